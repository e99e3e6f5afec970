"""The report of a bayes-fta job."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskq.common.wording import format_number, listing
from riskq.model import Model
from riskq.plugin import Result
from riskq.report import BarChart, Cell, Report, Table, TreeDiagram
from riskq.tree import Tree
from riskq_plugins.bayes_fta.network import Network, Noisy

_STATES = {True: "occurred", False: "did not occur", None: ""}
_TIED = 1e-9
_METHOD = (
    "The tree is a Bayesian network whose roots are its independent basic events. Every "
    "probability is computed exactly, on a binary decision diagram or by variable "
    "elimination.\n\nThe most probable "
    "explanation is the likeliest joint state of all the events and gates that agrees with the "
    "evidence. Many others may be nearly as likely, so read it beside the posteriors."
)


def report(model: Model, network: Network, result: Result) -> Report:
    tree = network.tree
    prior, posterior, ranking = result["prior"], result["posterior"], result["ranking"]
    explanation = result["most_probable_explanation"]
    figures: dict[str, Cell] = {
        "Probability of the evidence": result["evidence_probability"],
        "Top event, prior": prior[tree.top],
        "Top event, posterior": posterior[tree.top],
    }
    if not result["evidence_probability"]:
        del figures["Probability of the evidence"]
        figures["Probability of the evidence (log₁₀)"] = result["log10_evidence_probability"]
    if model.depends_on_time:
        figures[model.time_unit.heading("Mission time")] = model.mission_time
    if explanation:
        figures["Probability of the explanation"] = explanation["probability"]
    series = {name.title(): [entry[name] for entry in ranking] for name in ("prior", "posterior")}
    labels = [tree.describe(entry["event"]) for entry in ranking]
    bars = BarChart("Prior against posterior", "Probability", labels, series)
    diagram = TreeDiagram(
        "The tree, given the evidence",
        replace(tree, labels={**tree.labels, **_marked(network)}),
        values=posterior,
        importance=posterior,
        importance_name="posterior",
        path=_path_to(tree, ranking[0]["event"], posterior) if _raises(ranking) else (),
        note="A gate marked as noisy or as a table does not follow its symbol's logic."
        if network.random
        else "",
    )
    tables = [
        Table(
            "Events by how much the evidence raised them",
            ["Event", "Label", "Prior", "Posterior", "Increase", "Ratio"],
            [
                [entry["event"], tree.labels.get(entry["event"], "")]
                + [entry[key] for key in ("prior", "posterior", "increase", "ratio")]
                for entry in ranking
            ],
            summary_rows=8,
        ),
        Table(
            "Gates and observed events",
            ["Node", "Label", "Prior", "Posterior", "Observed", "In the explanation"],
            [
                [
                    name,
                    tree.labels.get(name, ""),
                    prior[name],
                    posterior[name],
                    _STATES[result["evidence"].get(name)],
                    _STATES[explanation["states"][name] if explanation else None],
                ]
                for name in dict.fromkeys([*result["evidence"], *tree.named_gates])
            ],
            summary_rows=6,
        ),
        Table(
            "Soft evidence",
            ["Node", "Likelihood if it occurred", "Likelihood if not", "Prior", "Posterior"],
            [
                [tree.describe(name), if_true, if_false, prior[name], posterior[name]]
                for name, (if_false, if_true) in network.soft.items()
            ],
            summary_rows=6,
        ),
    ]
    return Report(
        _answer(tree, result, explanation),
        figures=figures,
        charts=[bars, diagram] if ranking else [diagram],
        tables=[table for table in tables if table.rows],
        method=_METHOD,
    )


def _marked(network: Network) -> dict[str, str]:
    kinds = {x: "noisy" if isinstance(own, Noisy) else "table" for x, own in network.random.items()}
    return {x: f"({kind}) {network.tree.labels.get(x, '')}".strip() for x, kind in kinds.items()}


def _raises(ranking: list[dict[str, Any]]) -> bool:
    return bool(ranking) and ranking[0]["increase"] > 0


def _path_to(tree: Tree, event: str, posterior: Mapping[str, float]) -> list[str]:
    """From the top down to `event`, through the likeliest gates where there is a choice."""
    parents: dict[str, list[str]] = {}
    for name, gate in tree.gates.items():
        for child in gate.inputs:
            parents.setdefault(child, []).append(name)
    path = [event]
    while path[-1] in parents:
        path.append(max(parents[path[-1]], key=lambda name: posterior.get(name, 0)))
    return path[::-1]


def _answer(tree: Tree, result: Result, explanation: dict[str, Any] | None) -> str:
    if not result["evidence"] and "soft_evidence" not in result:
        top = format_number(result["prior"][tree.top], 3)
        return f"With no evidence, {tree.describe(tree.top)} has the probability {top}."
    answer = "The evidence raises none of the events that were not observed."
    if _raises(result["ranking"]):
        first = result["ranking"][0]
        change = (
            f"from {format_number(first['prior'], 3)} to {format_number(first['posterior'], 3)}"
        )
        answer = f"The evidence points most to {tree.describe(first['event'])}, raised {change}."
        level = first["increase"] * (1 - _TIED)
        tied = [tree.describe(x["event"]) for x in result["ranking"][1:] if x["increase"] >= level]
        if tied:
            answer = answer.removesuffix(".") + f", and just as much to {listing(tied, 5)}."
    if explanation:
        events = listing([tree.describe(name) for name in explanation["events"]], 5)
        what = f"{events}, and no other basic event" if events else "that no basic event occurred"
        if explanation["exact"]:
            answer += f" The most probable explanation, or one of several that tie, is {what}."
        else:
            answer += f" The most probable explanation that was found is {what}."
    return answer
