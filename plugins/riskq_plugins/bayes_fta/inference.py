"""Chooses the method of inference, and says why a network has no answer."""

from dataclasses import replace

import numpy as np

from riskq import limits
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq.solvers.engine import TooLarge
from riskq_plugins.bayes_fta import by_diagram, by_elimination
from riskq_plugins.bayes_fta.elimination import Factor, elimination_order
from riskq_plugins.bayes_fta.findings import Diagnosis, Evidence, Impossible, Progress
from riskq_plugins.bayes_fta.known import Known
from riskq_plugins.bayes_fta.network import BooleanNetwork, Network, Noisy

_MOST_TO_NARROW_DOWN = 40
# A diagram holds the noise too, so it is wider than a table over the same nodes.
_HOPELESS_ENTRIES = 1 << 27


def priors(network: Network, progress: Progress) -> dict[str, float]:
    """The probability of every event and named gate."""
    unseen = replace(network, soft={})
    if found := by_elimination.diagnose(unseen, {}, progress):
        return found.posterior
    try:
        return by_diagram.priors(BooleanNetwork(unseen), network.tree.named_gates, progress)
    except TooLarge:
        raise _too_large("priors") from None


def diagnose(network: Network, evidence: Evidence, progress: Progress) -> Diagnosis:
    """The posteriors, given the network's soft evidence too. Raises AnalysisError."""
    try:
        if found := by_elimination.diagnose(network, evidence, progress):
            return found
        _refuse_overlapping_symptoms(network, evidence)
        logic = BooleanNetwork(network)
        return by_diagram.diagnose(logic, evidence, network.tree.named_gates, progress)
    except Impossible:
        raise _impossible(network, evidence, progress) from None
    except TooLarge:
        raise _too_large("posteriors") from None


def _refuse_overlapping_symptoms(network: Network, evidence: Evidence) -> None:
    """Spares the user a diagram that would fill the memory before it failed."""
    known = Known(network, evidence).states
    present = [
        name
        for name, noisy in network.random.items()
        if isinstance(noisy, Noisy) and known.get(name) == noisy.active
    ]
    pair = np.empty((2, 2))
    links = [
        (x, name) for name in present for x in network.tree.gates[name].inputs if x not in known
    ]
    factors = (Factor((cause, (name, 0)), pair) for cause, name in links)
    if elimination_order(factors, _HOPELESS_ENTRIES) is None:
        raise AnalysisError(
            f"The evidence is too entangled to solve: {len(present):,} noisy gates that were "
            f"observed, such as {present[0]}, share their {len({x for x, _ in links}):,} "
            "unobserved inputs in too many ways. Observe some of those inputs, drop weak links, or "
            "give fewer of these gates as evidence. Symptoms that are absent cost nothing."
        )


def _too_large(what: str) -> AnalysisError:
    return AnalysisError(
        limits.DIAGRAM_NODES.refusal(
            f"The gates share their inputs in too many ways to find the {what}: their decision "
            "diagram needs too many nodes"
        )
    )


def _is_possible(network: Network, evidence: Evidence, progress: Progress) -> bool:
    """True also where that is too hard to tell."""
    possible = by_elimination.is_possible(network, evidence, progress)
    if possible is not None:
        return possible
    try:
        return by_diagram.is_possible(BooleanNetwork(network), evidence, progress)
    except TooLarge:
        return True


def _impossible(network: Network, evidence: Evidence, progress: Progress) -> AnalysisError:
    """Names observations that conflict, with none to spare."""
    hard, soft = dict(evidence), dict(network.soft)
    if len(hard) + len(soft) <= _MOST_TO_NARROW_DOWN:
        for name in evidence:
            fewer = {x: state for x, state in hard.items() if x != name}
            if not _is_possible(replace(network, soft=soft), fewer, progress):
                hard = fewer
        for name in network.soft:
            softer = {x: pair for x, pair in soft.items() if x != name}
            if not _is_possible(replace(network, soft=softer), hard, progress):
                soft = softer
    named = [f"{name} = {str(state).lower()}" for name, state in hard.items()]
    named += [f"the soft evidence on {name}" for name in soft]
    verb = "cannot all hold" if len(named) > 1 else "cannot hold"
    return AnalysisError(
        f"The evidence is impossible: {listing(named, 20)} {verb} with these gates and "
        "probabilities. Check the observations, or let a gate have other causes through a leak in "
        "noisy_gates."
    )
