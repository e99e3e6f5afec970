"""The columns of a dynamic tree that fill other sections than their own sheet's."""

from typing import Any

from riskq.files import catalogue
from riskq.files.catalogue import TableKind
from riskq.files.excerpt import Excerpt
from riskq.files.tables.columns import Header, Keys, splits
from riskq.files.tables.layouts import read_keyed
from riskq.files.tables.records import LONE, Records
from riskq.files.tables.sheet import Row
from riskq.files.tables.table import SheetTable
from riskq.files.tables.trees import gate_kind, split_ids
from riskq.files.tables.vocabulary import meaning
from riskq.schema import Probability
from riskq.tree.gate_types import is_dynamic

_REPAIR = ("mttr", "repair_rate")
_DORMANCY_OF = {"cold": 0.0, "hot": 1.0}


def is_dynamic_table(table: SheetTable) -> bool:
    """True for a tree or failure data that a static analysis could not take whole."""
    if table.meaning("tree", "input") or table.meaning("tree", "parent"):
        named = {*table.meaning("tree", "type"), *table.columns("gate")} - {table.id_column}
        cells = {cell.text: cell for at in named for cell in table.cells(at)}.values()
        if any(is_dynamic(gate_kind(cell)) for cell in cells):
            return True
    own = [*_dormancy_columns(table), *_columns(table, "repairs", "harmless", "visible_from")]
    ageing = _columns(table, "column", "phases", "shape")
    repairs = _columns(table, "column", *_REPAIR)
    return any(map(table.cells, own)) or any(
        _has_other_than(row, ageing, "1") and _has_other_than(row, repairs, "0")
        for row in table.rows
    )


def _has_other_than(row: Row, columns: list[int], text: str) -> bool:
    return any(row.cells[at].text != text for at in columns if at in row.cells)


def _columns(table: SheetTable, place: str, *keys: str) -> list[int]:
    return [
        at
        for at in table.value_columns
        if any(meaning(place, name) in keys for name, _ in splits(table.title(at)))
    ]


def _dormancy_columns(table: SheetTable) -> list[int]:
    return _columns(table, "column", "dormancy")


def take_dynamic_columns(table: SheetTable, *, wanted: bool) -> dict[str, Excerpt]:
    """The `dormancy` and `repairs` beside a tree or failure data. Their columns count as read."""
    repairs = _columns(table, "repairs", "harmless", "visible_from", "cost", "preventive_cost")
    # Beside failure data, a plain Cost may be that of anything.
    repairs = [at for at in repairs if next(splits(table.title(at)))[0] != "cost"]
    sections = {}
    for section, columns in {"dormancy": _dormancy_columns(table), "repairs": repairs}.items():
        if not columns:
            continue
        kind = catalogue.kind_at([section], None)
        if wanted and kind.field is not None:
            own = _only(table, columns, table.rows)
            sections[section] = read_keyed(own, kind, single=section == "dormancy", again=True)
        else:
            table.leave_out(columns, "They are for the analysis dynamic-fta.")
        table.unread |= set(columns)
        table.read_apart |= set(columns)
    if "dormancy" in sections:
        read_dormancy_words(sections["dormancy"])
    return sections


def _only(table: SheetTable, columns: list[int], rows: list[Row]) -> SheetTable:
    """The table of these columns, with the rows that fill any of them."""
    filled = [row for row in rows if not row.cells.keys().isdisjoint(columns)]
    others = set(table.value_columns) - set(columns)
    own = table.with_rows(filled, others)
    own.read_apart = table.read_apart | others
    return own


def read_dormancy_words(excerpt: Excerpt) -> None:
    for name, value in excerpt.value.items():
        excerpt.value[name] = _DORMANCY_OF.get(str(value).casefold(), value)


def move_repairs(failures: Excerpt) -> None:
    """A lifetime has no key for its repair, which therefore goes to the section `repairs`."""
    for name, entry in failures.value.items():
        if not isinstance(entry, dict) or entry.keys().isdisjoint(_REPAIR):
            continue
        if "distribution" not in entry and str(entry.get("model")).lower() != "weibull":
            continue
        repairs = failures.beside.setdefault("repairs", Excerpt({}))
        for key in entry.keys() & _REPAIR:
            repairs.value.setdefault(name, {})[key] = entry.pop(key)
            repairs.places.setdefault((name,), failures.places[name,])
            repairs.places[name, key] = failures.places.pop((name, key), failures.places[name,])


def take_chances(table: SheetTable, rows: dict[str, Row], *, among: list[int]) -> Excerpt:
    """The probability in each of `rows`, those of PDEP gates. Its cell is then emptied."""
    chances = Excerpt({})
    columns = [at for at in _columns(table, "column", "probability") if at in among]
    if not (own := _only(table, columns, list(rows.values()))).rows:
        return chances
    header = Header(own, Keys(Probability(), ("probability",)), columns)
    header.settle()
    records = Records(header)
    for name, row in rows.items():
        record: dict[str, Any] = records.read(row, (name,), chances)
        if LONE in record:
            chances.value[name] = record[LONE]
        for at in columns:
            row.cells.pop(at, None)
    return chances


def has_header_of(section: str, table: SheetTable) -> bool:
    """A sheet called Repairs or Inspections may as well be a log, or notes."""
    if section == "inspections":
        intervals = _columns(table, "inspections", "interval") + _columns(
            table, "column", "interval"
        )
        return bool(intervals and table.meaning("inspections", "events"))
    return section != "repairs" or bool(
        _columns(table, "column", *_REPAIR)
        or _columns(table, "repairs", "harmless", "visible_from")
    )


def read_inspections(table: SheetTable, kind: TableKind) -> Excerpt:
    """A column such as Events lists what is inspected. It names the rows if no other does."""
    listed = table.meaning("inspections", "events")
    named = table.meaning("inspections", "id") or table.columns("id", "name")
    if named and named[0] != table.id_column:
        table.id_column = named[0]
        table.drop_total()
    table.label_columns = [at for at in table.label_columns if at not in (*listed, *named[:1])]
    excerpt = read_keyed(table, kind, single=False)
    for name, entry in excerpt.value.items() if table.id_column in listed else ():
        entry.setdefault("events", split_ids(name))
    return excerpt
