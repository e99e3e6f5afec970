"""Exact posteriors of a network, by variable elimination.

A decision diagram has to hold every link's noise as a variable, and fails on symptoms that share
their causes. Three facts keep the tables small instead (Heckerman 1989):

- A noisy gate seen in its quiet state is a product of one factor for each input, so it ties no
  causes together.
- An OR gate that no observation depends on needs no table. Its posterior is a question put to the
  rest afterwards. Such a gate is called loose here.
- One OR gate that was seen to occur, however wide, can be such a question too.
"""

import math
from collections.abc import Iterator

import numpy as np

from riskq.tree.modules import modules
from riskq_plugins.bayes_fta.elimination import Factor, elimination_order, within_memory
from riskq_plugins.bayes_fta.findings import (
    LEAST_PROBABILITY,
    Diagnosis,
    Evidence,
    Impossible,
    Progress,
)
from riskq_plugins.bayes_fta.known import Known
from riskq_plugins.bayes_fta.network import Network, Noisy
from riskq_plugins.bayes_fta.summation import BucketTree
from riskq_plugins.bayes_fta.tables import Key, nodes_of

# In table entries. All are kept between the passes, so the most is 512 MB.
_MOST_WORK = 1 << 26
_QUICK_WORK_PER_NODE = 300
# Without noise a diagram is quicker, but its work grows with the square of the gates that share
# events.
_FEW_TIED_GATES = 3000


def diagnose(network: Network, evidence: Evidence, progress: Progress) -> Diagnosis | None:
    """None where a diagram suits the network better, or the tables are too large.

    Raises Impossible.
    """
    plan = _best_plan(network, evidence, progress)
    return plan.solve(progress) if plan else None


def is_possible(network: Network, evidence: Evidence, progress: Progress) -> bool | None:
    """None where `diagnose` gives None."""
    try:
        plan = _best_plan(network, evidence, progress)
        return True if plan and plan.summed(progress)[1] else None
    except Impossible:
        return False


def _best_plan(network: Network, evidence: Evidence, progress: Progress) -> "_Plan | None":
    tree = network.tree
    if not network.random and len(tree.gates) - len(modules(tree)) <= _FEW_TIED_GATES:
        return None
    progress(None)
    known = Known(network, evidence)
    quick = _QUICK_WORK_PER_NODE * (len(network.priors) + len(tree.gates))
    if not network.random:
        plan = _Plan(network, known, set(), None)
        return plan if plan.work < quick else None
    best = None
    for plan in _plans(network, known):
        progress(None)
        if plan.work < (best.work if best else _MOST_WORK):
            best = plan
        if plan.work < quick:
            break
    return best


def _plans(network: Network, known: Known) -> Iterator["_Plan"]:
    yield _Plan(network, known, set(), None)
    if loose := _loose(network, known, None):
        yield _Plan(network, known, loose, None)
    present = (x for x in network.tree.gates if known.states.get(x) and x not in known.settled)
    options = [name for name in present if _is_or(network, name) and name not in network.random]
    if options:
        effect = max(options, key=lambda name: len(_under(network, name)))
        yield _Plan(network, known, _loose(network, known, effect), effect)


class _Plan:
    """The tables of all gates but the `loose` ones and `effect`, which was seen to occur."""

    def __init__(self, network: Network, known: Known, loose: set[str], effect: str | None) -> None:
        self._network, self._known, self._loose, self._effect = network, known, loose, effect
        self._fixed: dict[Key, int] = {name: int(state) for name, state in known.states.items()}
        with np.errstate(divide="ignore"):
            tables = within_memory(self._tables())
        self._factors = [factor.given(self._fixed) for factor in tables or ()]
        plan = None if tables is None else elimination_order(self._factors)
        self._order = plan[0] if plan else []
        self.work: float = plan[1] if plan else math.inf

    def _tables(self) -> Iterator[Factor]:
        network = self._network
        left_out = {*self._known.settled, *self._loose, self._effect}
        for name, noisy in network.random.items():
            if isinstance(noisy, Noisy) and self._fixed.get(name) == (not noisy.active):
                left_out.add(name)
                yield from (x._replace(values=-x.values) for x in self._hazards(name, noisy))
        for node in nodes_of(network, 3, left_out=left_out):
            yield Factor((*node.parents, node.key), np.log(node.table))
        yield from (Factor((name,), np.log(pair)) for name, pair in network.soft.items())

    def _hazards(self, name: str, noisy: Noisy) -> Iterator[Factor]:
        *links, leak = noisy.strengths
        yield Factor((), np.array(leak))
        for child, link in zip(self._network.tree.gates[name].inputs, links, strict=True):
            yield Factor((child,), np.array([0, link] if noisy.active else [link, 0]))

    def _causes(self, gate: str) -> list[Factor]:
        """The hazards of a loose gate, or of the effect."""
        causes: list[Factor] = []
        for name in _under(self._network, gate, self._loose):
            if name != gate and name not in self._loose:
                causes.append(Factor((name,), np.array([0, np.inf])))
            elif isinstance(noisy := self._network.random.get(name), Noisy):
                causes += self._hazards(name, noisy)
        return [cause.given(self._fixed) for cause in causes]

    def summed(self, progress: Progress) -> tuple[BucketTree, float]:
        """The tables summed, and the effect's probability given them. Raises Impossible."""
        tree = BucketTree(self._factors, self._order, progress)
        if tree.log_total == -math.inf:
            raise Impossible
        return tree, 1.0 if self._effect is None else tree.chance_of(self._causes(self._effect))

    def solve(self, progress: Progress) -> Diagnosis | None:
        """None if the effect is too unlikely to divide by."""
        tree, chance = self.summed(progress)
        if chance < LEAST_PROBABILITY:
            return None
        found, states = Diagnosis(factors=[chance], logs=[tree.log_total]), tree.posteriors
        if self._effect is not None:
            states = tree.posteriors_given(self._causes(self._effect))
        found.posterior = {x: float(own[1]) for x, own in states.items() if isinstance(x, str)}
        found.posterior |= {name: float(state) for name, state in self._known.states.items()}
        for done, name in enumerate(self._loose):
            progress(done / len(self._loose))
            # Each implies the effect, so its joint probability with the effect is its own.
            found.posterior[name] = min(tree.chance_of(self._causes(name)) / chance, 1.0)
        return found


def _is_or(network: Network, name: str) -> bool:
    if (random := network.random.get(name)) is not None:
        return isinstance(random, Noisy) and random.active
    return name in network.tree.gates and network.tree.gates[name].is_series


def _under(network: Network, gate: str, through: set[str] | None = None) -> list[str]:
    """`gate`, and the nodes that reach it through plain OR gates, or only those in `through`."""
    found, seen = [gate], {gate}
    for name in found:
        is_open = through is None or name == gate or name in through
        if is_open and name not in network.random and _is_or(network, name):
            new = [x for x in dict.fromkeys(network.tree.gates[name].inputs) if x not in seen]
            seen.update(new)
            found += new
    return found


def _loose(network: Network, known: Known, effect: str | None) -> set[str]:
    """The OR gates that no table needs. With an `effect`, only those that imply it."""
    gates = network.tree.gates
    allowed = set(gates if effect is None else _under(network, effect))
    needed, loose = {*known.states, *network.soft}, set()
    for name in reversed(network.tree.bottom_up):
        if name in allowed and name not in needed and _is_or(network, name):
            loose.add(name)
        passes_on = (name in loose and name not in network.random) or name == effect
        if not passes_on and name not in known.settled:
            needed.update(gates[name].inputs)
    return loose
