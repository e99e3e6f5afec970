"""A job's inputs as they were understood, for its report.

The analysis's schema says which inputs there are, their defaults, and which are times and rates.
So this works for any plugin, with no help from it.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from marshmallow import Schema, ValidationError, fields, missing

from riskq.jobs.validation import ValidJob
from riskq.jobs.variants import Variants
from riskq.model import Model, ModelField
from riskq.model.description import (
    SECTIONS,
    bounded_table,
    gate_table,
    model_tables,
    spell,
)
from riskq.model.expressions.reading import ExpressionField
from riskq.model.expressions.syntax import LawUse, Operation
from riskq.model.lifetimes import Lifetime
from riskq.report import Cell, Table
from riskq.schema import Rate, Time
from riskq.schema.quantities import dimension_of
from riskq.schema.reading import current_reading, reading
from riskq.tree import Tree
from riskq.tree.naming import describe
from riskq.units import TIME, TimeUnit

_MOST_ITEMS = 30
_MOST_LETTERS = 1000
_EXPRESSIONS = Lifetime | LawUse | Operation


class Setting(NamedTuple):
    """One value. `source` is "default", "derived", how a quantity was written, or else empty."""

    name: str
    value: Cell
    unit: str = ""
    source: str = ""


class Understood(NamedTuple):
    settings: list[Setting]
    tables: list[Table]


class _Input(NamedTuple):
    """A part of the input, as it was loaded and as it was written. `field` may be None."""

    field: Any
    loaded: Any
    written: Any
    dimension: int = 0


def describe_inputs(job: ValidJob, most: int) -> Understood:
    """The single values, and a table of up to `most` rows for each section that has entries."""
    model = _model_of(job)
    inner = {k: v.base for k, v in _members(job.inputs).items() if isinstance(v, Variants)}
    walk = _Walk(_unit_of(job), labels_of(job), most)
    with reading(job.merged_input):
        parts = dict(_fields_of(job.plugin.input_schema, job.inputs, job.merged_input))
        if model:
            parts = {key: part for key, part in parts.items() if key not in SECTIONS}
            if "mission_time" not in parts and _has_default_mission(job, model):
                parts["mission_time"] = _Input(
                    Time(load_default=0), model.mission_time, missing, TIME
                )
        # The unit and the mission come first, since all else is read in their light.
        for key in sorted(parts, key=lambda key: (key != "time_unit", key != "mission_time")):
            if key not in inner:
                walk.add(key, parts[key])
    # The terminal shows the model's tables or, where there are none, the first of the others.
    only_lives = any(job.inputs.get(name) for name in job.plugin.analysis.essential_sections)
    own = list(model_tables(model, most, only_lives=only_lives)) if model else []
    others = [
        dataclasses.replace(table, summary_rows=0) if own or at > 1 else table
        for at, table in enumerate(walk.tables)
    ]
    understood = Understood(walk.settings, [*own, *others])
    for key, nested in inner.items():
        settings, tables = describe_inputs(nested, most)
        understood.settings.append(Setting(f"{key}.analysis", nested.plugin.name))
        understood.settings.extend(each._replace(name=f"{key}.{each.name}") for each in settings)
        understood.tables.extend(tables)
    return understood


def labels_of(job: ValidJob) -> dict[str, str]:
    """Each id's label, from the job's trees and from its section `labels`."""
    inputs, labels = _members(job.inputs), dict[str, str]()
    for value in inputs.values():
        if isinstance(tree := value.tree if isinstance(value, Model) else value, Tree):
            labels |= tree.labels
    if isinstance(own := inputs.get("labels"), Mapping):
        labels |= {key: text for key, text in own.items() if isinstance(text, str)}
    return labels


def _model_of(job: ValidJob) -> Model | None:
    values = [job.inputs, *_members(job.inputs).values()]
    return next((value for value in values if isinstance(value, Model)), None)


def _unit_of(job: ValidJob) -> TimeUnit:
    unit = _members(job.inputs).get("time_unit")
    return unit if isinstance(unit, TimeUnit) else job.time_unit


def _has_default_mission(job: ValidJob, model: Model) -> bool:
    """False where no time matters, or the analysis has a `mission_time` with its own default."""
    schema = type(job.plugin.input_schema)
    groups = (
        each for each in getattr(schema, "_groups", {}).values() if isinstance(each, ModelField)
    )
    declared = schema._declared_fields.get("mission_time")
    is_the_models = any(group.sections()["mission_time"] is declared for group in groups)
    return is_the_models and (model.states_mission or model.depends_on_time)


def _members(value: Any) -> Mapping[str, Any]:
    """A mapping itself, or the fields of what a schema has built."""
    if isinstance(value, Mapping):
        return value
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    return dict(value._asdict()) if hasattr(value, "_asdict") else {}


def _fields_of(schema: Schema, loaded: Any, written: Any) -> Iterator[tuple[str, _Input]]:
    """Where the schema has built something else of its fields, each is loaded again by itself."""
    written = written if isinstance(written, Mapping) else {}
    values = loaded if isinstance(loaded, Mapping) else {} if written else _members(loaded)
    for name, field in schema.load_fields.items():
        key = field.data_key or name
        value = values.get(field.attribute or name, missing)
        if value is missing:
            value = _loaded(field, written.get(key, missing), key, written)
        if value is missing or value is None:
            continue
        dimension = _dimension(field, value, key, written)
        yield key, _Input(field, value, written.get(key, missing), dimension)


def _loaded(field: Any, written: Any, key: Any = None, beside: Any = None) -> Any:
    try:
        return field.deserialize(written, key, beside)
    except ValidationError:  # The schema reshapes it before its field sees it.
        return written


def _dimension(field: Any, value: Any, key: Any = None, beside: Any = None) -> int:
    if isinstance(field, ExpressionField):
        return field.domain.dimension or 0
    dimension = dimension_of(field)
    if dimension and type(field) not in (Time, Rate) and isinstance(value, float):
        # A field's own kind of time may be a plain number here, such as a logarithm.
        try:
            unit = TimeUnit(current_reading().unit.name or "hours")
            field.deserialize(f"{value!r} {unit.words(dimension)}", key, beside or {})
        except ValidationError:
            return 0
    return dimension


def _parts(part: _Input) -> Iterator[tuple[str, _Input]]:
    """What a mapping or a list holds. A list's items are numbered from 1."""
    field, loaded, written, _ = part
    if isinstance(field, fields.Nested) and not isinstance(loaded, list):
        yield from _fields_of(field.schema, loaded, written)
    elif isinstance(loaded, Mapping):
        inner = getattr(field, "value_field", None)
        for key, value in loaded.items():
            own = written.get(key, missing) if isinstance(written, Mapping) else missing
            yield str(key), _Input(inner, value, own, _dimension(inner, value))
    else:
        is_as_written = isinstance(written, list) and len(written) == len(loaded)
        for at, value in enumerate(loaded):
            inner = _item_field(field, at)
            own = written[at] if is_as_written else missing
            yield str(at + 1), _Input(inner, value, own, _dimension(inner, value))


def _item_field(field: Any, at: int) -> Any:
    if isinstance(field, fields.Tuple):
        return field.tuple_fields[at]
    return field if isinstance(field, fields.Nested) else getattr(field, "inner", None)


def _has_entries(part: _Input) -> bool:
    """True for what makes a table: a mapping, or a list of mappings."""
    if not isinstance(part.loaded, list):
        return isinstance(part.loaded, Mapping)
    first = next(_parts(part))[1]
    return _is_record(first) or isinstance(first.loaded, Mapping)


def _is_record(part: _Input) -> bool:
    """True for a nested schema's fields."""
    if not isinstance(part.field, fields.Nested) or isinstance(part.loaded, _EXPRESSIONS | list):
        return False
    return (
        isinstance(part.loaded, Mapping)
        or isinstance(part.written, Mapping)
        or part.written is missing
    )


class _Walk:
    def __init__(self, unit: TimeUnit, labels: Mapping[str, str], most: int) -> None:
        self._unit, self._labels, self._most = unit, labels, most
        self.settings: list[Setting] = []
        self.tables: list[Table] = []

    def add(self, name: str, part: _Input) -> None:
        loaded = part.loaded
        if isinstance(loaded, Tree):
            self.settings.append(Setting(f"{name}.top", loaded.describe(loaded.top)))
            self.tables += [gate_table(loaded, self._most)] if loaded.gates else []
        elif isinstance(loaded, TimeUnit):
            source = "default" if part.written is missing else ""
            self.settings.append(Setting(name, loaded.name or "your own, unnamed", "", source))
        elif _is_record(part):
            for key, inner in _parts(part):
                self.add(f"{name}.{key}", inner)
        elif name == "labels" or (isinstance(loaded, Mapping | list) and not loaded):
            return
        elif _has_entries(part):
            self.tables.append(self._table(name, part))
        else:
            self.settings.append(Setting(name, *self._cell(part), self._source(part)))

    def _table(self, name: str, part: _Input) -> Table:
        first = "Id" if isinstance(part.loaded, Mapping) else "Number"

        def row(entry: tuple[str, _Input]) -> dict[str, Cell]:
            key, inner = entry
            cells: dict[str, Cell] = {
                first: describe(key, self._labels) if first == "Id" else int(key)
            }
            for heading, each in _parts(inner) if _is_record(inner) else [("Value", inner)]:
                value, unit = self._cell(each)
                cells[f"{heading} ({unit})" if unit else heading] = value
            return cells

        return bounded_table(name, list(_parts(part)), row, self._most)

    def _cell(self, part: _Input) -> tuple[Cell, str]:
        """The value and its unit. All but a number or a flag becomes text."""
        if isinstance(part.loaded, bool | int | float):
            return part.loaded, self._unit.words(part.dimension) if part.dimension else ""
        dimension = dimension_of(getattr(part.field, "inner", None))
        if is_uniform := dimension and all(isinstance(item, float) for item in part.loaded):
            part = _Input(None, part.loaded, missing)  # The unit is given once.
        text = self._text(part)
        text = text if len(text) <= _MOST_LETTERS else text[:_MOST_LETTERS] + "…"
        return text, self._unit.words(dimension) if is_uniform else ""

    def _text(self, part: _Input, nested: bool = False) -> str:
        loaded = part.loaded
        if loaded is None or isinstance(loaded, bool):
            return {None: "none", True: "yes", False: "no"}[loaded]
        if isinstance(loaded, int) and not part.dimension:
            return str(loaded)
        if isinstance(loaded, Real):
            return spell(float(loaded), self._unit, part.dimension)
        if isinstance(loaded, str | _EXPRESSIONS):
            return spell(loaded, self._unit, part.dimension)
        is_data = type(loaded) in (list, tuple) or isinstance(loaded, Mapping)
        if not (is_data or _is_record(part)):
            if part.written is not missing:  # An object of the plugin's own says less than the job.
                return self._text(_Input(None, part.written, missing), nested)
            if not _members(loaded):
                return str(loaded)
            part = _Input(None, _members(loaded), missing)
        is_list = type(part.loaded) in (list, tuple)
        inner = list(_parts(part))
        texts = [
            ("" if is_list else f"{key} = ") + self._text(each, True)
            for key, each in inner[:_MOST_ITEMS]
        ]
        more = f" and {len(inner) - _MOST_ITEMS:,} more" if len(inner) > _MOST_ITEMS else ""
        # A comma would be lost among those that group digits.
        text = "; ".join(texts) + more
        return f"({text})" if nested else text

    def _source(self, part: _Input) -> str:
        if part.written is missing:
            return "derived" if part.field.load_default is missing else "default"
        is_quantity = (
            part.dimension and isinstance(part.written, str) and part.written != part.loaded
        )
        return f"written as {part.written}" if is_quantity else ""
