"""Checks a job document against its analysis."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from marshmallow import ValidationError, fields, validate

from riskq.common.wording import listing, shown
from riskq.errors import Fault, InvalidJob
from riskq.jobs import registry
from riskq.jobs.expert_order import check_merged_experts
from riskq.jobs.merging import is_from_model, merged_input
from riskq.jobs.reading_warnings import reading_warnings
from riskq.jobs.registry import BrokenPlugin, Plugin
from riskq.jobs.saved import NEEDS_A_SERVICE, is_saved
from riskq.jobs.tags import Tags
from riskq.plugin import Inputs, Lane
from riskq.schema import Faults, Flag, Id, Integer, Schema, Text, suggest
from riskq.schema.base import flatten
from riskq.schema.fields import not_a_mapping
from riskq.schema.reading import Reading, reading
from riskq.units import TimeUnit

log = logging.getLogger("riskq.validation")


class JobSchema(Schema):
    analysis = Id("The name of an installed analysis.", required=True)
    name = Text("Your own name for the job.", allow_none=True, validate=validate.Length(max=500))
    tags = Tags("Your own keys and values, by which the list of jobs can be filtered.")
    priority = Integer(
        "Among your team's queued jobs, a higher one starts first. The default is 0.",
        minimum=-1_000_000,
        maximum=1_000_000,
    )
    keep = Flag("With true, the job never expires.")
    model = fields.Raw(
        metadata={
            "type": "object",
            "description": "The system, in the sections that `input` takes. Those that the "
            "analysis takes are merged under `input`, which wins key by key. Or a saved model, "
            "as {saved: NAME, version: N}; with no version, its latest.",
        }
    )
    input = fields.Raw(metadata={"type": "object"})
    reading_warnings = fields.List(
        fields.String(),
        metadata={
            "description": "Each doubt about how the job's files were read. riskq writes them, "
            "and repeats them in the result's `warnings`."
        },
    )

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        if "model" not in data:
            if "input" not in data:
                faults.add("input", "Is missing. A job needs an `input`, a `model` or both.")
            return
        for key in ("model", "input"):
            if key not in faults and not isinstance(data.get(key, {}), Mapping):
                faults.add(key, not_a_mapping(data[key]))
        if is_saved(data["model"]):
            faults.add("model", NEEDS_A_SERVICE)


_ENVELOPE = JobSchema()


@dataclass(frozen=True)
class ValidJob:
    """`inputs` is what the analysis's schema loaded from `merged_input`."""

    document: Mapping[str, Any]
    merged_input: Any
    plugin: Plugin
    name: str | None
    inputs: Inputs
    warnings: list[str]
    #: The unit in which its times and rates were loaded.
    time_unit: TimeUnit = field(default_factory=TimeUnit)
    tags: Mapping[str, str] = field(default_factory=dict)
    priority: int = 0
    keep: bool = False

    def lane(self) -> Lane:
        try:
            lane = self.plugin.analysis.lane(self.inputs)
        except Exception as error:
            raise _plugin_failure(self.plugin, error) from error
        return "short" if lane == "short" else "long"


def validate_job(
    document: Any,
    *,
    plugin: Plugin | None = None,
    earlier: Iterable[Fault] = (),
    accepted: bool = False,
    is_variant: bool = False,
) -> ValidJob:
    """Raise InvalidJob with every error, after the `earlier` ones found while parsing.

    A job that was once `accepted` may have sections for analyses that are not installed here. A
    variant differs from a valid job only inside its `input`.
    """
    if not isinstance(document, Mapping):
        raise InvalidJob(f"A job is a mapping with `analysis` and `input`, not {shown(document)}.")
    faults = list(earlier)
    try:
        envelope: Any = document if is_variant else _ENVELOPE.load(document)
    except ValidationError as error:
        faults += flatten(error.messages)
        envelope = error.valid_data
    if plugin is None and (name := envelope.get("analysis")) is not None:
        try:
            plugin = registry.find(name)
        except KeyError:
            hint = suggest(name, registry.names())
            faults.append(Fault(("analysis",), f"Unknown analysis {shown(name)}. {hint}"))
        except BrokenPlugin as error:
            faults.append(Fault(("analysis",), str(error)))
    if plugin is None or any(fault.path in (("model",), ("input",)) for fault in faults):
        raise _refusal(document, faults)
    model, own = envelope.get("model", {}), envelope.get("input", {})
    merged = merged_input(model, own, plugin.sections) if model else own
    if model and "elicitation" in plugin.sections:
        check_merged_experts(model, own, merged)
    if not accepted:
        faults += unknown_sections(model, plugin)
    with reading({**model, **own} if isinstance(own, Mapping) else {}) as state:
        state.model, state.accepted = model, accepted
        state.shared = [key for key in model if key not in own]
        state.picks_top = (
            "tree" in model and isinstance(tree := own.get("tree"), Mapping) and "top" in tree
        )
        try:
            inputs = plugin.input_schema.load(merged)
        except ValidationError as error:
            for fault in flatten(error.messages):
                root = "model" if model and is_from_model(fault.path, model, own) else "input"
                faults.append(Fault((root, *fault.path), fault.message))
        except RecursionError:
            faults.append(Fault(("input",), "Is nested too deeply."))
        except InvalidJob as error:
            faults += error.faults
        except Exception as error:
            raise _plugin_failure(plugin, error) from error
    if faults:
        raise _refusal(document, faults)
    warnings = [
        *reading_warnings(document),
        *_model_warnings(model, plugin, state),
        *state.warnings,
    ]
    options = {key: envelope[key] for key in ("tags", "priority", "keep") if key in envelope}
    return ValidJob(
        document, merged, plugin, envelope.get("name"), inputs, warnings, state.unit, **options
    )


def _refusal(document: Mapping[str, Any], faults: list[Fault]) -> InvalidJob:
    error = InvalidJob(faults)
    error.warnings = reading_warnings(document)
    return error


def unknown_sections(model: Mapping[str, Any], plugin: Plugin | None = None) -> Iterator[Fault]:
    own = plugin.sections if plugin else ()
    if not (others := [key for key in model if key not in own]):
        return
    known = sorted({*own, *(key for each in registry.working().values() for key in each.sections)})
    for key in others:
        if key not in known:
            message = f"No installed analysis takes this section. {suggest(key, known)}"
            yield Fault(("model", key), message)


def _model_warnings(model: Mapping[str, Any], plugin: Plugin, state: Reading) -> Iterator[str]:
    if state.passes_model_on:
        return
    if others := [key for key in model if key not in plugin.sections and model[key]]:
        analyses = (each.analysis for each in registry.working().values())
        essential = {"common_causes", *(key for a in analyses for key in a.essential_sections)}
        if left_out := [key for key in others if key in essential]:
            yield (
                f"The {plugin.name} analysis does not take these sections of the model, and its "
                f"answer leaves them out: {listing(left_out)}."
            )
    written_in = TimeUnit.named(model.get("time_unit"))
    if written_in.name and written_in != state.stated_unit and state.bare:
        yield (
            f"The model's time_unit is {written_in.name}, but the input changes it. These bare "
            f"numbers were taken in {state.unit.words()}: {listing(state.bare)}."
        )


def _plugin_failure(plugin: Plugin, error: Exception) -> InvalidJob:
    """A plugin that trips over an input refuses that job; it does not break the front."""
    log.error("The analysis could not read a job", exc_info=error, extra={"analysis": plugin.name})
    cause = f"{type(error).__name__}: {error}"[:500]
    return InvalidJob([Fault(("input",), f"The {plugin.name} plugin failed on it with {cause}")])
