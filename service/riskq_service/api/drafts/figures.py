"""Checks a draft, and makes the job that gives the figures on its tree."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskq.errors import Fault, InvalidJob
from riskq.jobs import registry
from riskq.jobs.paths import follow
from riskq.jobs.registry import Plugin
from riskq.jobs.validation import validate_job
from riskq_service.api.drafts.vocabulary import gate_types
from riskq_workers.ledger import Submission

#: The fields of a result that are drawn on the tree.
_DRAWN = frozenset({"probability", "gates", "events", "cut_sets"})
_EVENT_DATA = frozenset({"probabilities", "lifetimes", "elicitation", "beliefs"})
#: A model may carry these options, which would only delay the figures or leave some out.
_UNWANTED = ("times", "uncertainty", "outputs", "approximation", "robustness", "evidence")


class Review(NamedTuple):
    """`job` is None where a fault keeps the analysis from running."""

    analysis: str | None
    job: Submission | None
    faults: list[Fault]
    warnings: list[str]


def review(model: Mapping[str, Any], top: str | None) -> Review:
    if (plugin := _best_fit(model)) is None:
        return Review(None, None, _faults_alone(model), [])
    kept = {key: section for key, section in model.items() if key not in _UNWANTED}
    question = {"tree": {"top": top}} if top else {}
    document = {"analysis": plugin.name, "model": kept, "input": question}
    others = list(_faults_elsewhere(document, plugin))
    try:
        job = validate_job(document)
    except InvalidJob as error:
        return Review(plugin.name, None, [*error.faults, *others], error.warnings)
    submission = Submission(json.dumps(document, separators=(",", ":")), plugin.name, job.lane())
    return Review(plugin.name, submission, others, job.warnings)


def _faults_alone(model: Mapping[str, Any]) -> list[Fault]:
    from riskq.files.model_check import check_model  # it loads numpy

    try:
        check_model(model)
    except InvalidJob as error:
        return list(error.faults)
    return []


def _best_fit(model: Mapping[str, Any]) -> Plugin | None:
    """The analysis that takes all that bears on how the system fails, and has the most to draw."""
    plugins = registry.working().values()
    essential = {key for p in plugins for key in p.analysis.essential_sections if model.get(key)}
    used, data = set(_types_in(model)), _EVENT_DATA.intersection(k for k in model if model[k])

    def misfit(plugin: Plugin) -> tuple[int, ...]:
        taken = gate_types(plugin)
        drawn = _DRAWN.intersection(plugin.analysis.result_schema().fields)
        return (
            len(used.difference(taken)),
            bool(data) and data.isdisjoint(plugin.sections),
            len(essential.difference(plugin.sections)),
            -len(drawn),
            len(taken),
            len(plugin.sections),
        )

    able = (
        plugin
        for plugin in plugins
        if gate_types(plugin)
        and all(key in model for key, f in plugin.input_schema.load_fields.items() if f.required)
    )
    return min(able, key=misfit, default=None) if "tree" in model else None


def _types_in(model: Mapping[str, Any]) -> Iterator[str]:
    gates, depth = follow(model, ("tree", "gates"))
    pending = list(gates.values()) if depth == 2 and isinstance(gates, Mapping) else []
    while pending:
        if isinstance(gate := pending.pop(), Mapping):
            yield str(gate.get("type")).strip().casefold()
            pending += gate["inputs"] if isinstance(gate.get("inputs"), list) else ()


def _faults_elsewhere(document: Mapping[str, Any], chosen: Plugin) -> Iterator[Fault]:
    """The faults in sections, such as `costs`, that only one other analysis takes."""
    owned: dict[str, list[tuple[str, str]]] = {}
    for key in document["model"]:
        takers = [name for name, plugin in registry.working().items() if key in plugin.sections]
        if len(takers) == 1 and key not in chosen.sections:
            owned.setdefault(takers[0], []).append(("model", key))
    for name, sections in owned.items():
        try:
            validate_job({**document, "analysis": name})
        except InvalidJob as error:
            yield from (fault for fault in error.faults if fault.path[:2] in sections)
