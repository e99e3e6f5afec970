"""Reads the table that a reference names."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from marshmallow import fields

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files import catalogue
from riskq.files.catalogue import TableKind
from riskq.files.decoding import Warn, decode
from riskq.files.excerpt import Excerpt
from riskq.files.mef.merging import DYNAMIC_SECTIONS
from riskq.files.references import Reference
from riskq.files.sources import File
from riskq.files.tables import dynamics, layouts, panels
from riskq.files.tables.columns import is_failure_data
from riskq.files.tables.delimited import read_delimited
from riskq.files.tables.entries import entry_keys, is_failure, is_plain
from riskq.files.tables.event_trees import read_event_trees
from riskq.files.tables.parts import parts
from riskq.files.tables.records import LONE
from riskq.files.tables.sheet import Sheet, heading
from riskq.files.tables.table import SheetTable
from riskq.files.tables.trees import VOTES, TreeTable
from riskq.files.tables.vocabulary import meaning
from riskq.plugin import InputTable
from riskq.schema import suggest

_TREE = TableKind(InputTable("tree"), None)
_COMMON = ("distribution", "model", "deviate", "value", "mean", "weight", "state")


@dataclass(frozen=True)
class Context:
    """What the rest of the job says that a table needs. `ids` are those in its other tables.

    With `dynamic`, the job can take `dormancy` and `repairs`.
    """

    experts: Sequence[str] = ()
    weighting: Any = None
    ids: Collection[str] = ()
    votes: str | None = None
    dynamic: bool = False


def read_table(
    reference: Reference, kind: TableKind, warn: Warn, context: Context | None = None
) -> Excerpt:
    context = context or Context()
    if reference.decimal not in (None, ".", ","):
        raise InvalidJob(f"The decimal mark must be '.' or ',', not {reference.decimal!r}.")
    name, is_heading = kind.declared.name, heading_test(kind, context.experts)
    sheet = _sheet(reference, name, is_heading, warn)
    found = parts(sheet) if name in ("tree", "probabilities") else {}
    if name == "tree":
        return _read_tree(found.get("tree", sheet), found, reference, warn, context)
    if list(found) == ["tree"]:
        table = SheetTable(sheet, heading_test(_TREE, ()), warn, reference.decimal)
        tree = TreeTable(table)
        dynamics.take_chances(table, tree.rows_of_pdeps, among=tree.other_columns)
        return _read_failures(tree.events(), kind, context, single=True, again=True)
    entry = catalogue.entry_field(kind.field)
    is_listed = name == "experts" or isinstance(kind.field, fields.List)
    single = (is_plain(entry) and not is_listed) or bool(kind.declared.value_columns)
    table = SheetTable(
        found.get(name, sheet),
        is_heading,
        warn,
        reference.decimal,
        bare=single or name == "settings",
        of_words=name in ("opinions", "labels"),
    )
    table.drop_total()
    match name:
        case "experts":
            return panels.read_experts(table, context.weighting)
        case "opinions":
            return panels.read_opinions(table, context.experts)
        case "scale":
            return panels.read_scale(table)
        case "event_trees":
            return read_event_trees(table)
        case "labels":
            return layouts.read_labels(table)
        case "settings":
            return layouts.read_settings(table)
        case "inspections" if not kind.is_outside:
            return dynamics.read_inspections(table, kind)
    if is_failure(entry) and name in ("probabilities", "lifetimes"):
        return _read_failures(table, kind, context, single=single)
    if is_listed:
        return layouts.read_listed(table, kind)
    excerpt = layouts.read_keyed(table, kind, single=single)
    if not single and isinstance(entry, fields.Nested) and "label" in entry.schema.fields:
        for key in excerpt.labels.keys() & excerpt.value.keys():
            excerpt.value[key]["label"] = excerpt.labels[key]
    if name == "dormancy" and not kind.is_outside:
        dynamics.read_dormancy_words(excerpt)
    return excerpt


def _read_failures(
    table: SheetTable, kind: TableKind, context: Context, *, single: bool, again: bool = False
) -> Excerpt:
    beside = dynamics.take_dynamic_columns(table, wanted=context.dynamic)
    excerpt = layouts.read_keyed(table, kind, single=single, again=again)
    excerpt.beside = beside
    if context.dynamic:
        dynamics.move_repairs(excerpt)
    return excerpt


def holds_dynamics(reference: Reference, name: str) -> bool:
    """True if the sheet of the table `name` calls for a dynamic analysis."""

    def test(name: str) -> Callable[[str], bool]:
        return heading_test(_TREE if name == "tree" else catalogue.kind_at([name], None), ())

    try:
        sheet = _sheet(reference, name, test(name), lambda _: None)
        if name in DYNAMIC_SECTIONS:
            return dynamics.has_header_of(name, SheetTable(sheet, test(name), lambda _: None))
        return any(
            dynamics.is_dynamic_table(SheetTable(part, test(own), lambda _: None, None))
            for own, part in (parts(sheet) or {name: sheet}).items()
        )
    except InvalidJob:
        return False


def tables_on(reference: Reference) -> list[str]:
    """Which of `tree` and `probabilities` a sheet or a file has the header of."""
    try:
        is_heading = heading_test(_TREE, ())
        return list(parts(_sheet(reference, "tree", is_heading, lambda _: None)))
    except InvalidJob:
        return []


def _read_tree(
    sheet: Sheet, found: dict[str, Sheet], reference: Reference, warn: Warn, context: Context
) -> Excerpt:
    votes = context.votes or reference.votes
    if votes is not None and (votes := votes.strip().casefold()) not in VOTES:
        raise InvalidJob(f"The setting votes says what 1oo2 counts. {suggest(votes, VOTES)}")
    table = SheetTable(sheet, heading_test(_TREE, ()), warn, reference.decimal)
    apart, known = found.get("probabilities"), list(context.ids)
    if apart:
        known += [cell.text for row in apart.rows for cell in row.cells.values()]
    tree = TreeTable(table, known, votes)
    tree.drop_total()
    beside = dynamics.take_dynamic_columns(table, wanted=context.dynamic)
    chances = dynamics.take_chances(table, tree.rows_of_pdeps, among=tree.other_columns)
    columns = [at for at in tree.other_columns if table.cells(at) or not tree.is_dynamic]
    has_data = any(is_failure_data(table.title(column)) for column in columns)
    if apart or not has_data:
        table.leave_out(tree.other_columns)
    excerpt = tree.read()
    excerpt.beside = beside
    for name, chance in chances.value.items():
        place = excerpt.places["gates", name, "probability"] = chances.places[name, LONE]
        if excerpt.value["gates"][name].setdefault("probability", chance) != chance:
            raise InvalidJob(f"{place}: The gate's type gives another probability.")

    def failure_data(events: Collection[str]) -> Excerpt:
        kind = catalogue.kind_at(["probabilities"], None)
        if not events:
            if len(excerpt.mentions) > len(excerpt.value["gates"]):
                warn(
                    f"{sheet.name}: The sheet's failure data was left out, as the job has other "
                    "data."
                )
            return Excerpt({})
        if not apart:
            return _read_failures(tree.events(), kind, context, single=True, again=True)
        own = SheetTable(apart, heading_test(kind, ()), warn, reference.decimal)
        own.drop_total()
        return _read_failures(own, kind, context, single=True)

    excerpt.failure_data = failure_data if apart or has_data else None
    return excerpt


def heading_test(kind: TableKind, experts: Collection[str]) -> Callable[[str], bool]:
    """A test for the names that mark the header row in a table of this kind."""
    declared, entry = kind.declared, catalogue.entry_field(kind.field)
    own = {*declared.value_columns, *_COMMON, *map(heading, experts)}
    if isinstance(entry, fields.Nested):
        own |= {*(entry_keys(entry) or ())}

    def is_heading(text: str) -> bool:
        name = heading(text[:200])
        if meaning("role", name):
            return True
        if declared.name == "tree":
            return bool(meaning("tree", name))
        if declared.name == "event_trees":
            return bool(meaning("event_tree", name))
        return (
            name in own
            or meaning("column", name) in own
            or (is_failure(entry) and is_failure_data(text))
        )

    return is_heading


def _sheet(reference: Reference, name: str, is_heading: Callable[[str], bool], warn: Warn) -> Sheet:
    file = reference.source.open(reference.files[0])
    if file.kind == "workbook":
        return file.workbook.sheet(_title(file, reference.sheet, name))
    if reference.sheet:
        raise InvalidJob(f"{file.name} is not a workbook, so it has no sheet {reference.sheet!r}.")
    return read_delimited(
        decode(file.data, file.name, warn, reference.encoding), file.name, is_heading
    )


def _title(file: File, wanted: str | None, kind: str) -> str:
    """The sheet that is asked for, or else the one named for the table, or else the only one."""
    titles, visible = file.workbook.titles, file.workbook.visible
    if wanted is not None:
        wanted = wanted.strip().strip("'")
        alike = [title for title in titles if title.strip().casefold() == wanted.casefold()]
        if wanted in titles or len(alike) == 1:
            return wanted if wanted in titles else alike[0]
        raise InvalidJob(f"{file.name} has no sheet {wanted!r}. {suggest(wanted, titles)}")
    named = [title for title in visible if heading(title) == kind]
    named = named or [title for title in visible if meaning("sheet", heading(title)) == kind]
    if not named and kind in ("tree", "probabilities") and len(visible) > 1:
        named = [title for title in visible if kind in parts(file.workbook.sheet(title))]
    if not named and not any(heading(title) in catalogue.sheet_paths() for title in visible):
        others = (title for title in visible if meaning("sheet", heading(title)) != "notes")
        named = [title for title in others if file.workbook.sheet(title).rows]
    if len(named) != 1:
        raise InvalidJob(
            f"{file.name} has no one sheet called {kind!r}. Write {file.name}#SHEET with one of: "
            f"{listing(titles)}."
        )
    return named[0]
