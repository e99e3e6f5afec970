"""Diagnosis on a fault tree as a Bayesian network, after Soltanali et al. (2021)."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from riskq.common.bundled import EXAMPLES
from riskq.common.rounding import TOLERANCE
from riskq.plugin import Analysis, Inputs, InputTable, Job, Lane, Result, measure
from riskq.report import Report
from riskq_plugins.bayes_fta.explanation import Explanation, by_tables, from_events
from riskq_plugins.bayes_fta.export import export
from riskq_plugins.bayes_fta.inputs import BayesInput
from riskq_plugins.bayes_fta.network import Network
from riskq_plugins.bayes_fta.report import report
from riskq_plugins.bayes_fta.results import BayesResult

__all__ = ["BayesFaultTree"]


class BayesFaultTree(Analysis):
    """What probably failed, given what was observed. Gates may be noisy, or probability tables."""

    input_schema = BayesInput
    result_schema = BayesResult
    example = EXAMPLES / "filling-diagnosis.yaml"
    input_tables = (
        InputTable("evidence", selects=4, value_columns=("state", "observed")),
        InputTable("soft_evidence", selects=4),
    )
    essential_sections = ("noisy_gates", "probability_tables")

    def run(self, inputs: Inputs, job: Job) -> Result:
        from riskq_plugins.bayes_fta.inference import diagnose, priors

        network, evidence = Network.of(inputs), inputs["evidence"]
        tree = network.tree
        events = inputs["model"].event_order
        nodes = [*events, *tree.named_gates]
        # The posteriors come first, so that evidence which cannot be solved is refused at once.
        found = diagnose(network, evidence, lambda done: job.progress(done, "Posteriors"))
        prior = posterior = found.posterior
        if evidence or network.soft:
            prior = priors(network, lambda done: job.progress(done, "Priors"))
        log_evidence = found.log_probability
        if log_evidence < -700:
            job.warn("evidence_probability is too small to hold. Read log10_evidence_probability.")
        tick = partial(job.progress, None, "The most probable explanation")
        tick()
        best = (
            from_events(network, found.likeliest)
            if found.likeliest and not network.random
            else by_tables(network, evidence, tick)
        )
        job.progress(None, "Writing the network")
        file_format = inputs["export"]
        model, chance = inputs["model"], found.probability
        return {
            "measures": {
                "probability": measure(prior[tree.top]),
                "posterior": measure(posterior[tree.top]),
                "evidence_probability": measure(chance),
            },
            **({"mission_time": model.mission_time} if model.depends_on_time else {}),
            "top": tree.top,
            "evidence": evidence,
            **({"soft_evidence": inputs["soft_evidence"]} if network.soft else {}),
            "evidence_probability": chance,
            "log10_evidence_probability": log_evidence / math.log(10),
            "prior": {name: prior[name] for name in nodes},
            "posterior": {name: posterior[name] for name in nodes},
            "most_probable_explanation": _explanation(best, events, nodes, log_evidence, job),
            "ranking": _ranking(
                [name for name in events if name not in evidence], prior, posterior
            ),
            "network": None if file_format == "none" else export(network, file_format, job.warn),
        }

    def lane(self, inputs: Inputs) -> Lane:
        tree = inputs["tree"]
        links = sum(len(gate.inputs) for gate in tree.gates.values())
        repeats = links + 1 - len(tree.events) - len(tree.gates)
        rows = sum(map(len, inputs["probability_tables"].values()))
        searched = any(len(tree.gates[name].inputs) > 12 for name in inputs["noisy_gates"])
        repeats += len(inputs["soft_evidence"])
        large = links > 5000 or repeats > 40 or rows > 500 or len(inputs["evidence"]) > 500
        return "long" if large or searched else "short"

    def report(self, inputs: Inputs, result: Result) -> Report:
        return report(inputs["model"], Network.of(inputs), result)

    def warm_up(self) -> None:
        from riskq.solvers import engine

        engine.warm_up()


def _explanation(
    best: Explanation | None, events: list[str], nodes: list[str], log_evidence: float, job: Job
) -> dict[str, Any] | None:
    if best is None:
        job.warn("The network is too entangled to find the most probable explanation.")
        return None
    if not best.exact:
        job.warn("The explanation is the best found: the search stopped short of proving it.")
    return {
        "events": [name for name in events if best.states[name]],
        "states": {name: best.states[name] for name in nodes},
        "probability": min(math.exp(best.log_probability - log_evidence), 1.0),
        "joint_probability": math.exp(best.log_probability),
        "exact": best.exact,
    }


def _ranking(
    events: list[str], prior: Mapping[str, float], posterior: Mapping[str, float]
) -> list[dict[str, Any]]:
    ranking: list[dict[str, Any]] = [
        {
            "event": name,
            "prior": prior[name],
            "posterior": posterior[name],
            "increase": posterior[name] - prior[name],
            "ratio": posterior[name] / prior[name] if prior[name] else None,
        }
        for name in events
    ]
    for entry in ranking:
        if abs(entry["increase"]) < TOLERANCE * entry["prior"]:  # rounding, not evidence
            entry.update(increase=0.0, ratio=1.0)
    return sorted(ranking, key=lambda entry: -float(f"{entry['increase']:.11e}"))
