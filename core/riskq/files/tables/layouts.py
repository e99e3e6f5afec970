"""How the rows of keyed tables, listed tables and settings become a job's data."""

from collections.abc import Callable
from typing import Any

from marshmallow import fields

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.catalogue import TableKind, entry_field, field_at
from riskq.files.excerpt import Excerpt
from riskq.files.tables.columns import (
    Column,
    Header,
    Keys,
    apply_remark,
    dimension_by_name,
    splits,
)
from riskq.files.tables.entries import dimension_at, entry_keys, is_failure, is_probability
from riskq.files.tables.failures import failure
from riskq.files.tables.records import LONE, Records
from riskq.files.tables.sheet import Cell, Refusal, Row, without_unit
from riskq.files.tables.table import SheetTable
from riskq.files.tables.units import read_unit
from riskq.files.tables.vocabulary import SYNONYMS, meaning, spellings

_LAWS = (("distribution",), ("model",), ("deviate",))
_OVER_TIME = (("rate",), ("mttf",), ("frequency",))
_NO_PROBABILITY = ("success", "rrf", "rate", "mttf", "mtbf", "mttr", "frequency", "pfh")
_FAILURE_COLUMNS = (
    "Failure data goes in columns such as Probability, Availability, Rate, MTTF, MTTR and Test "
    "interval."
)


def keys_of(table: SheetTable, kind: TableKind, *, single: bool = False) -> Keys:
    declared = kind.declared
    lone = ("value", declared.name, *(declared.value_columns or ("state",))) if single else ()
    aliases = {name: key for name, key in declared.aliases.items() if not table.columns(key)}
    if declared.name in ("repairs", "inspections") and not kind.is_outside:
        keys = SYNONYMS[declared.name].keys() - {"id"}
        aliases |= {name: key for key in keys for name in spellings(declared.name, key)}
    if is_failure(entry_field(kind.field)) and any(
        map(table.has_numbers, table.meaning("column", "phases"))
    ):
        aliases["phases"] = "phases"
    return Keys(entry_field(kind.field), lone, aliases, is_outside=kind.is_outside)


def read_keyed(table: SheetTable, kind: TableKind, *, single: bool, again: bool = False) -> Excerpt:
    """An entry for each id: a mapping of the row's columns, or with `single` a lone value.

    With `again`, an id may have further rows that say the same.
    """
    keys = keys_of(table, kind, single=single)
    header = Header(table, keys, table.value_columns)
    if not single and header.unknown and (options := _read_options(table, header)):
        return options
    if single:
        _choose_lone(header, kind)
    if is_failure(keys.entry):
        _find_models(header)
    header.settle(_FAILURE_COLUMNS if is_failure(keys.entry) else "")
    if not header.columns:
        table.finish()
    records, is_sound = Records(header), not table.fault_count

    def entry(row: Row, name: str, excerpt: Excerpt) -> Any:
        faults = table.fault_count if is_sound else 0
        record = records.read(row, (name,), excerpt)
        lone_place = excerpt.places.pop((name, LONE), None)
        if not record or table.fault_count > faults:
            return None
        value: Any = record
        if is_failure(keys.entry):
            at = Cell(row.number, 0, name)
            value = failure(
                record,
                table.sheet.place(row.number),
                lambda message: table.doubt(at, message),
                fixed=is_probability(keys.entry),
                is_open=any(header.columns[c].dimension is None for c in header.lone()),
            )
        elif list(record) == [LONE]:
            value = record[LONE]
        elif LONE in record:
            record["value"] = record.pop(LONE)
        if lone_place:
            steps = ("value",) if isinstance(value, dict) and "value" in value else ()
            if steps or not isinstance(value, dict):
                excerpt.places[name, *steps] = lone_place
        return value

    return by_id(table, entry, again=again)


def _choose_lone(header: Header, kind: TableKind) -> None:
    """Find the column of lone values. Where it is all that the rows need, leave out the others."""
    table, entry = header.table, header.keys.entry
    others = [*header.columns, *header.unknown]
    if not header.lone() and len(others) == 1 and not is_probability(entry):
        (at,) = others
        if at in header.columns:
            del header.columns[at]
            header.unknown.append(at)
        own, named = dimension_at(entry, ()), dimension_by_name(table.title(at))
        column = Column((), named if own is None else own)
        is_opposite = meaning("column", table.names[at]) in ("success", "rrf")
        if is_opposite or named not in (None, column.dimension):
            wanted = (*kind.declared.value_columns, "value")[0]
            problem = f"{table.title(at)!r} is something else than this table's {wanted}."
            raise table.sheet.refusal(table.header[at], problem)
        header.take(at, column)
        if kind.declared.value_columns and own is not None:
            wanted = kind.declared.value_columns[0]
            table.doubt(table.header[at], f"The column was read as the {wanted}.")
    # A name of the table's own comes before a synonym.
    lone = sorted(header.lone(), key=lambda at: table.names[at] not in header.keys.lone)
    header.columns = {at: header.columns[at] for at in (*lone, *header.columns)}
    if not lone or any(column.key in _LAWS for column in header.columns.values()):
        return
    if is_probability(entry):
        is_open = any(header.columns[at].dimension is None for at in lone)
        if is_open:
            _check_kinds(header)
        has_rates = any(header.columns[at].key in _OVER_TIME for at in header.columns)
        rows = (row for row in table.rows if row.cells.keys() & header.columns.keys())
        if (has_rates and any(row.cells.keys().isdisjoint(lone) for row in rows)) or (
            is_open and (header.has_units or _model_column(header))
        ):
            return
    header.keep_only(lone)


def _check_kinds(header: Header) -> None:
    """Beside a column called Value, another may say that a row's value is no probability."""
    table = header.table
    described = {table.id_column, *table.meaning("role", "label"), *table.unread}
    for at in table.header.keys() - {*described, *header.columns, _model_column(header)}:
        for cell in table.cells(at):
            if meaning("column", cell.text) in _NO_PROBABILITY and not read_unit(cell.text):
                problem = "This is no probability of failure. Give it a column of its own name."
                table.refuse(cell, problem)


def _model_column(header: Header) -> int | None:
    """A column such as `Type` holds the failure models if it has nothing else."""
    for at in header.unknown:
        texts = [cell.text for cell in header.table.cells(at)]
        named = [text for text in texts if meaning("gate", text) != "basic"]
        is_known = (meaning("model", text) or text.lower() in ("glm", "weibull") for text in named)
        if meaning("column", header.table.names[at]) == "type" and named and all(is_known):
            return at
    return None


def _find_models(header: Header) -> None:
    table, keys = header.table, [column.key for column in header.columns.values()]
    if ("model",) not in keys and (at := _model_column(header)):
        header.take(at, Column(("model",)))
        for row in table.rows:
            if at in row.cells and meaning("gate", row.cells[at].text) == "basic":
                del row.cells[at]
    for at, column in header.columns.items():
        if column.sense == "mtbf" and ("mttr",) in keys:
            table.doubt(table.header[at], "The MTBF was read as the MTTF, with no repair in it.")


def _read_options(table: SheetTable, header: Header) -> Excerpt | None:
    """Where an entry has a list of `options`, the table may have a row for each of them."""
    option = entry_field(field_at(header.keys.entry, ["options"]))
    if not isinstance(option, fields.Nested):
        return None
    own = Header(table, Keys(option), [*table.value_columns, *table.label_columns[:1]])
    required = {(name,) for name, field in option.schema.fields.items() if field.required}
    if header.columns or not required <= {column.key for column in own.columns.values()}:
        return None
    own.unknown = [at for at in own.unknown if at not in table.label_columns]
    own.settle()
    records, excerpt = Records(own), Excerpt({})
    for row in table.records():
        with table.noting_faults():
            name, place = table.identifier(row), table.sheet.place(row.number)
            options = excerpt.value.setdefault(name, {"options": []})["options"]
            path = (name, "options", len(options))
            excerpt.places[path] = place
            excerpt.places.setdefault((name,), place)
            options.append(records.read(row, path, excerpt))
    table.finish()
    return excerpt


def read_listed(table: SheetTable, kind: TableKind) -> Excerpt:
    """A mapping for each row. The first column is like any other, or only names the rows."""
    keys = keys_of(table, kind)
    # A name that usually marks a label or a note is a value where the entry has such a field.
    named = table.columns(*(entry_keys(keys.entry) or ()))
    among = [c for c in table.header if c in (table.id_column, *table.value_columns, *named)]
    header = Header(table, keys, among)
    header.unknown = [at for at in header.unknown if at != table.id_column]
    header.settle()
    return by_row(table, Records(header))


def read_settings(table: SheetTable) -> Excerpt:
    """A value for each setting. Its unit may follow its name, or stand in a column of units."""
    header = Header(table, Keys(None, ("value", "settings"), known=[]), table.value_columns)
    if not (values := header.lone()[:1]):
        raise InvalidJob(f"{table.sheet.name} needs a header with the columns setting and value.")
    header.keep_only(values)
    at = values[0]
    header.columns[at].dimension = None
    header.settle()
    shared, records = header.columns[at], Records(header)
    names: dict[str, str] = {}
    notes = {
        cell.row for cell in table.cells(table.id_column) if meaning("setting", cell.text) == "note"
    }
    table.rows = [row for row in table.rows if row.number not in notes]

    def entry(row: Row, title: str, excerpt: Excerpt) -> Any:
        ways = list(splits(title))
        name, stated = next((way for way in ways if meaning("setting", way[0])), ways[0])
        names[title] = name if name != ways[0][0] else without_unit(title)
        if at not in row.cells:
            return None
        header.columns[at] = column = Column((), None, "", shared.unit, shared.unit_column)
        for remark in stated:
            apply_remark(table, row.cells[table.id_column], column, remark, is_strict=True)
        excerpt.places[title,] = table.sheet.place(row.number, at)
        return records.read(row, (title,), excerpt).get(LONE)

    found = by_id(table, entry)
    return Excerpt(
        {names[title]: value for title, value in found.value.items()},
        places={(names[title],): found.places[title,] for title in found.value},
    )


def read_labels(table: SheetTable) -> Excerpt:
    table.label_columns += table.value_columns
    return by_id(table, lambda row, *_: table.label(row))


def by_row(table: SheetTable, records: Records) -> Excerpt:
    excerpt = Excerpt([])
    for row in table.records():
        path = (len(excerpt.value),)
        excerpt.places[path] = table.sheet.place(row.number)
        excerpt.value.append(records.read(row, path, excerpt))
    table.finish()
    return excerpt


def by_id(
    table: SheetTable, entry: Callable[[Row, str, Excerpt], Any], *, again: bool = False
) -> Excerpt:
    excerpt = Excerpt({})
    rows: dict[str, int] = {}
    for row in table.records():
        with table.noting_faults():
            name, place = table.identifier(row), table.sheet.place(row.number)
            twice = Refusal(place, f"{name!r} is also in row {rows.setdefault(name, row.number)}.")
            if rows[name] != row.number and not again:
                raise twice
            excerpt.places.setdefault((name,), place)
            value = entry(row, name, excerpt)
            if value is not None and excerpt.value.setdefault(name, value) != value:
                raise twice
            if label := table.label(row):
                excerpt.labels[name] = label
    table.finish()
    if blank := [name[:40] for name in rows if name not in excerpt.value]:
        table.warn(f"{table.sheet.name}: These rows have no values: {listing(blank)}.")
    return excerpt
