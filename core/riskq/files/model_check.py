"""Checks a model on its own, with no analysis. What is wrong is refused; what is missing is not."""

from collections.abc import Iterator, Mapping
from typing import Any

from marshmallow import ValidationError, fields

from riskq.common.wording import listing, shown
from riskq.errors import Fault, InvalidJob
from riskq.files.resolution import described_events
from riskq.files.spelling import node_ids
from riskq.jobs import registry
from riskq.jobs.paths import follow
from riskq.jobs.validation import unknown_sections
from riskq.model.field import ModelField
from riskq.schema import Schema
from riskq.schema.base import flatten
from riskq.schema.reading import reading
from riskq.tree import TreeField

_MOST_WARNINGS = 20


class _Rooted(Schema):
    model = ModelField(required=False, complete=False)


class _Forest(_Rooted):
    """For a model that leaves the choice of the top gate to its jobs."""

    tree = TreeField(required=False, forest=True)


_ROOTED, _FOREST = _Rooted(), _Forest()


def check_model(model: Any, *, every_section: bool = True) -> list[str]:
    """The warnings of an unfinished model. Raises InvalidJob, with paths that start at `model`.

    Without `every_section`, one that no installed analysis takes is passed over.
    """
    if not isinstance(model, Mapping):
        raise InvalidJob(f"A model is a mapping of sections, such as `tree`, not {shown(model)}.")
    tree = model.get("tree")
    shared = _ROOTED if isinstance(tree, Mapping) and "top" in tree else _FOREST
    with reading(model) as state:
        state.model, state.shared, state.picks_top = model, list(model), True
        found = _shared_faults(model, shared)
        for key in model:
            if key not in shared.fields or any(fault.path[:1] == (key,) for fault in found):
                own = _own_faults(model, key, shared)
                if key not in shared.fields:
                    found += own or []
                elif own == []:  # an analysis takes more here than the shared field does
                    found = [fault for fault in found if fault.path[:1] != (key,)]
    wrong = [Fault(("model", *f.path), f.message) for f in found if not _is_a_gap(model, f)]
    if errors := [*(unknown_sections(model) if every_section else ()), *wrong]:
        raise InvalidJob(errors)
    warnings = [f"The model is unfinished at {fault}" for fault in found[:_MOST_WARNINGS]]
    if bare := _events_without_data(model):
        warnings.append(f"These events have no data yet: {listing(bare)}.")
    return warnings


def _shared_faults(model: Mapping[str, Any], schema: Schema) -> list[Fault]:
    try:
        schema.load({key: value for key, value in model.items() if key in schema.fields})
    except ValidationError as error:
        return list(flatten(error.messages))
    except RecursionError:
        return [Fault((), "Is nested too deeply.")]
    return []


def _own_faults(model: Mapping[str, Any], key: str, shared: Schema) -> list[Fault] | None:
    """The errors in a section, for the analysis that it suits best. None if there is no such one.

    In a shared section, an analysis can allow only what the shared field refuses by itself.
    """
    if key in shared.fields and not _field_faults(shared.fields[key], model, key):
        return None
    best = None
    for field in _fields_for(key):
        faults = _field_faults(field, model, key)
        if best is None or _gravity(model, faults) < _gravity(model, best):
            best = faults
        if not best:
            break
    return best


def _fields_for(key: str) -> Iterator[fields.Field[Any]]:
    for plugin in registry.working().values():
        for name, field in plugin.input_schema.load_fields.items():
            if (field.data_key or name) == key:
                yield field


def _field_faults(field: fields.Field[Any], model: Mapping[str, Any], key: str) -> list[Fault]:
    try:
        field.deserialize(model[key], key, model)
    except ValidationError as error:
        return list(flatten(error.messages, (key,)))
    except Exception as error:  # a plugin's field that trips over a value refuses it
        return [Fault((key,), f"Cannot be read: {type(error).__name__}: {error}"[:500])]
    return []


def _gravity(model: Mapping[str, Any], faults: list[Fault]) -> tuple[int, int]:
    return sum(not _is_a_gap(model, fault) for fault in faults), len(faults)


def _is_a_gap(model: Mapping[str, Any], fault: Fault) -> bool:
    """True where the error is about something that is not there, or is empty."""
    value, depth = follow(model, fault.path)
    if depth < len(fault.path):
        return isinstance(value, Mapping)
    return depth > 1 and value in ([], {})


def _events_without_data(model: Mapping[str, Any]) -> list[str]:
    tree = model.get("tree")
    if not isinstance(tree, Mapping):
        return []
    known = {*(tree.get("gates") or ()), *(tree.get("house_events") or ())}
    known.update(described_events(model))
    return sorted(set(node_ids(tree)) - known)
