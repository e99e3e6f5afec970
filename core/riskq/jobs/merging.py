"""Puts a job's `model` under its `input`, which wins key by key."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from riskq.errors import FieldPath

#: An entry that has one of these keys says what kind it is, and so is whole.
_KIND_KEYS = ("model", "distribution", "deviate")
#: An event stands in only one of these tables.
_EVENT_TABLES = (("probabilities",), ("lifetimes",), ("elicitation", "opinions"))


def merged_input(
    model: Mapping[str, Any], inputs: Mapping[str, Any], sections: Collection[str]
) -> dict[str, Any]:
    """The `sections` of `model`, with `inputs` on top. Neither is changed."""
    taken = {key: value for key, value in model.items() if key in sections}
    # An event that the input describes in one table loses the model's entry in another.
    for path in (path for path in _EVENT_TABLES if path[0] in taken):
        elsewhere = {
            name for other in _EVENT_TABLES if other != path for name in _ids(inputs, other)
        }
        for name in elsewhere.intersection(_ids(taken, path)):
            taken = merge(taken, _nested((*path, name), None))
    whole: dict[str, Any] = merge(taken, inputs)
    return whole


def merge(base: Any, changes: Any, path: FieldPath = ()) -> Any:
    """`base` with `changes`. Mappings merge, null removes a key, and all else replaces."""
    if not _merges(base, changes, path):
        return changes
    whole = dict(base)
    for key, change in changes.items():
        if change is None and key in base:
            del whole[key]
        else:
            whole[key] = merge(base.get(key), change, (*path, key))
    return whole


def split(model: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    """The `model` and the least `input` that merge into `wanted`, with its order of keys."""
    model = _without_reordered(model, wanted)
    return {"model": model, "input": _difference(model, wanted)}


def _without_reordered(base: Any, wanted: Any, path: FieldPath = ()) -> Any:
    """`merge` keeps the order of `base`, so a mapping in another order must all be in the input."""
    if base is wanted or not _merges(base, wanted, path):
        return base
    if path and [key for key in {**base, **wanted} if key in wanted] != list(wanted):
        return {}
    return {
        key: _without_reordered(value, wanted.get(key), (*path, key)) for key, value in base.items()
    }


def _difference(base: Any, wanted: Any, path: FieldPath = ()) -> Any:
    if not _merges(base, wanted, path):
        return wanted
    changes = dict.fromkeys(key for key in base if key not in wanted)
    for key, value in wanted.items():
        if key not in base or not _is_same(base[key], value):
            changes[key] = _difference(base.get(key), value, (*path, key))
    return changes


def _is_same(one: Any, other: Any) -> bool:
    """`==` alone overlooks the order of keys, and takes true for 1."""
    return one is other or (one == other and repr(one) == repr(other))


def is_from_model(path: FieldPath, model: Mapping[str, Any], inputs: Mapping[str, Any]) -> bool:
    """True if the model has more of `path`, which leads into the merged input, than the input."""
    return _depth(model, path) > _depth(inputs, path)


def _merges(base: Any, changes: Any, path: FieldPath) -> bool:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return False
    # The keys of a section, and of a tree's tables, are the user's ids: they may be anything.
    if len(path) < 2 or (len(path) == 2 and path[0] in ("tree", "elicitation")):
        return True
    is_gate = "type" in changes and "inputs" in changes
    return not (is_gate or any(key in changes for key in _KIND_KEYS) or _is_operation(changes))


def _is_operation(entry: Mapping[str, Any]) -> bool:
    from riskq.model.expressions.operators import OPERATORS  # it loads numpy

    if len(entry) != 1 or (name := next(iter(entry))) not in OPERATORS:
        return False
    # `mean`, `min` and `max` are also arguments, which are never lists.
    return OPERATORS[name].operands is not None or isinstance(entry[name], list)


def _ids(sections: Any, path: tuple[str, ...]) -> Iterator[str]:
    for step in path:
        sections = sections.get(step) if isinstance(sections, Mapping) else None
    if isinstance(sections, Mapping):
        yield from (name for name, entry in sections.items() if entry is not None)


def _nested(path: tuple[str, ...], value: Any) -> Any:
    return {path[0]: _nested(path[1:], value)} if path else value


def _depth(value: Any, path: FieldPath) -> int:
    for depth, step in enumerate(path):
        if not isinstance(value, Mapping):
            return len(path)  # a list or a single value is taken whole
        if step not in value:
            return depth
        value = value[step]
    return len(path)
