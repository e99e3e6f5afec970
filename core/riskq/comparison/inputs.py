"""The differences between two sides' inputs, and which of them only reword the same thing."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from riskq.common.rounding import same
from riskq.common.wording import listing
from riskq.comparison.sides import Side, unit_of
from riskq.errors import FieldPath
from riskq.files import catalogue
from riskq.files.nested import NESTED_KEY
from riskq.files.tables.entries import dimension_at
from riskq.units import HOURS_IN, TimeUnit, parse_quantity

#: The gates whose inputs have no order. Any other, such as a dynamic one, keeps its order.
_SYMMETRIC = ("and", "or", "atleast", "xor", "nand", "nor", "iff", "cardinality")
_SETS_OF_IDS = ("members", "enablers", "works", "fails")
_KINDS = ("model", "distribution", "deviate")
_TEXTS = ("top", "name", "label", "gate", "outcome")


class Difference(NamedTuple):
    """`kind` is added, removed, changed or reworded. A value that is not there is None."""

    path: FieldPath
    kind: str
    before: Any
    after: Any
    note: str = ""


class _Scope(NamedTuple):
    """What gives meaning to the values of one job, which may stand in another."""

    analysis: object
    unit: TimeUnit
    parameters: Any
    #: The gates whose probability tables go by the order of their inputs.
    tabulated: Any

    @classmethod
    def of(cls, analysis: object, sections: Mapping[str, Any]) -> "_Scope":
        tables = (sections.get(name) for name in ("parameters", "probability_tables"))
        return cls(analysis, unit_of(sections), *(x if isinstance(x, dict) else () for x in tables))


def differences(a: Side, b: Side) -> Iterator[Difference]:
    if a.analysis and b.analysis and a.analysis != b.analysis:
        yield Difference(("analysis",), "changed", a.analysis, b.analysis)
    yield from _of_jobs(a.analysis, a.sections, b.analysis, b.sections)


def _of_jobs(
    first: object, before: Mapping[str, Any], second: object, after: Mapping[str, Any]
) -> Iterator[Difference]:
    walk = _Walk(_Scope.of(first, before), _Scope.of(second, after))
    plugins = [catalogue.installed(name) for name in (first, second)]
    for key in {**before, **after}:
        old, new = before.get(key), after.get(key)
        if key == NESTED_KEY and isinstance(old, dict) and isinstance(new, dict):
            inner = _of_jobs(old.get("analysis"), old, new.get("analysis"), new)
            yield from (each._replace(path=(key, *each.path)) for each in inner)
            continue
        is_unused = key != "analysis" and all(p and key not in p.sections for p in plugins)
        for each in walk.between(old, new, (key,)):
            yield each._replace(note="Neither analysis takes this section.") if is_unused else each


class _Walk:
    def __init__(self, first: _Scope, second: _Scope) -> None:
        self._scopes = first, second
        self._units_differ = bool(
            first.unit.name and second.unit.name and first.unit != second.unit
        )

    def between(self, old: Any, new: Any, path: FieldPath) -> Iterator[Difference]:
        # A whole table that comes or goes is told entry by entry.
        if _is_table(path) and all(isinstance(each, dict | None) for each in (old, new)):
            old, new = old or {}, new or {}
        if old is None or new is None:
            if old is not new:
                yield Difference(path, "added" if old is None else "removed", old, new)
        elif isinstance(old, dict) and isinstance(new, dict):
            yield from self._mappings(old, new, path)
        elif isinstance(old, list) and isinstance(new, list):
            yield from self._lists(old, new, path)
        else:
            yield from self._values(old, new, path)

    def _mappings(
        self, old: dict[str, Any], new: dict[str, Any], path: FieldPath
    ) -> Iterator[Difference]:
        if not _is_table(path) and _kind(old) != _kind(new):
            yield Difference(path, "changed", old, new)
            return
        first, second = _in_order(old, new, path), _in_order(new, old, path)
        if first != second:
            yield Difference(path, "changed", first, second, "The order differs, and it counts.")
        is_symmetric = all(str(each.get("type")).casefold() in _SYMMETRIC for each in (old, new))
        is_symmetric &= not any(path[-1] in scope.tabulated for scope in self._scopes)
        for key in {**old, **new}:
            before, after = old.get(key), new.get(key)
            if key == "inputs" and isinstance(before, list) and isinstance(after, list):
                yield from _ids(before, after, (*path, key), is_ordered=not is_symmetric)
            else:
                yield from self.between(before, after, (*path, key))

    def _lists(self, old: list[Any], new: list[Any], path: FieldPath) -> Iterator[Difference]:
        if path[-1] in _SETS_OF_IDS:
            yield from _ids(old, new, path, is_ordered=False)
        elif len(old) != len(new):
            yield Difference(path, "changed", old, new)
        else:
            for index, pair in enumerate(zip(old, new, strict=True)):
                yield from self.between(*pair, (*path, index))

    def _values(self, old: Any, new: Any, path: FieldPath) -> Iterator[Difference]:
        is_alike = old == new and isinstance(old, bool) == isinstance(new, bool)
        if is_alike and not self._units_differ:
            return
        first, second = (
            _meaning(value, path, scope)
            for value, scope in zip((old, new), self._scopes, strict=True)
        )
        if not _mean_the_same(first, second):
            units = " to ".join(str(scope.unit.name) for scope in self._scopes)
            note = f"Its unit changed with time_unit, from {units}." if is_alike else ""
            yield Difference(path, "changed", old, new, note)
        elif not is_alike:
            yield Difference(path, "reworded", old, new, "It is the same value.")


def _is_table(path: FieldPath) -> bool:
    """True where the keys are the user's ids."""
    return len(path) == 1 or (len(path) == 2 and path[0] in ("tree", "elicitation"))


def _in_order(own: dict[str, Any], other: dict[str, Any], path: FieldPath) -> list[str]:
    """The keys that both have, where their order carries meaning."""
    match path:
        case ("elicitation", "experts") | ("event_trees", _, "barriers") | ("decisions" | "vary",):
            return [key for key in own if key in other]
        case ("lifetimes",):
            # It breaks ties, and only constants can tie.
            return [key for key in own if _is_constant(own[key]) and _is_constant(other.get(key))]
    return []


def _is_constant(lifetime: Any) -> bool:
    return isinstance(lifetime, dict) and _kind(lifetime) == ["constant"]


def _kind(entry: Mapping[str, Any]) -> list[str]:
    return [str(entry[key]).casefold() for key in _KINDS if key in entry]


def _ids(
    old: list[Any], new: list[Any], path: FieldPath, *, is_ordered: bool
) -> Iterator[Difference]:
    before, after = ([_spelt(each) for each in side] for side in (old, new))
    if before == after:
        return
    if not is_ordered and sorted(before) == sorted(after):
        yield Difference(path, "reworded", old, new, "Only the order differs.")
        return
    notes = [
        f"{verb} {listing(names)}."
        for verb, own, others in (("Added", after, set(before)), ("Removed", before, set(after)))
        if (names := [name for name in own if name not in others])
    ]
    yield Difference(path, "changed", old, new, " ".join(notes))


def _spelt(entry: Any) -> str:
    """An id, or a gate that has no name, in one form."""
    if not isinstance(entry, dict) or not isinstance(entry.get("inputs"), list):
        return str(entry)
    kind, inputs = str(entry.get("type")).casefold(), [_spelt(each) for each in entry["inputs"]]
    counts = [f"{key}={entry[key]}" for key in sorted(entry) if key not in ("type", "inputs")]
    listed = json.dumps(sorted(inputs) if kind in _SYMMETRIC else inputs, ensure_ascii=False)
    return " ".join([kind, *counts, listed])


def _meaning(value: Any, path: FieldPath, scope: _Scope) -> Any:
    """Text, or a number with its dimension. Where their unit is known, times are in hours."""
    if isinstance(value, dict | list | bool):
        return [value]
    if path == ("time_unit",):
        return TimeUnit.named(value).name or str(value)
    if "labels" in path[:2] or path[-1] in _TEXTS or value in scope.parameters:
        return str(value)
    if path[-1] in ("type", *_KINDS) and isinstance(value, str):
        return value.casefold()
    with suppress(OverflowError, ValueError):
        if isinstance(value, str) and (quantity := parse_quantity(value)):
            return float(quantity.hourly), quantity.dimension
        number = float(value)
        if scope.unit.name and (dimension := _dimension(path, scope.analysis)):
            return number * float(HOURS_IN[scope.unit.name] ** dimension), dimension
        return number, 0
    return str(value)


def _mean_the_same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple):
        # Only a conversion rounds. A seed, or a probability near 1, differs in its last digit.
        return first == second or bool(first[1] == second[1] != 0 and same(first[0], second[0]))
    return bool(first == second)


def _dimension(path: FieldPath, analysis: object) -> int | None:
    field = catalogue.kind_at(path[:1], analysis).field
    keys = [step for step in path[1:] if isinstance(step, str)]
    if getattr(field, "value_field", None) is not None:
        field, keys = field.value_field, keys[1:]
    return dimension_at(field, keys)
