"""Tells from a sheet's headers whether it holds a tree, failure data, or both."""

from dataclasses import replace

from riskq.files.tables.columns import is_failure_data
from riskq.files.tables.sheet import Row, Sheet, heading
from riskq.files.tables.trees import is_gate_type
from riskq.files.tables.vocabulary import meaning

_WIDEST_HEADER, _MOST_TITLE_ROWS = 200, 50
#: Types of gates that are everyday names of columns too.
_ALSO_COLUMNS = ("priority", "sequence", "seq", "spare", "standby")


def parts(sheet: Sheet) -> dict[str, Sheet]:
    """The `tree` and the `probabilities` on a sheet, whether one above the other or side by side.

    Where one table has the columns of both, it is the tree.
    """
    headers: dict[str, Row] = {}
    for index, row in enumerate(sheet.rows):
        before = sheet.rows[index - 1]
        # A second table starts after an empty row or a title.
        is_start = row.number > before.number + 1 or len(set(before.cells.values())) == 1
        if (is_start or (not headers and index < _MOST_TITLE_ROWS)) and (name := _header_of(row)):
            headers.setdefault(name, row)
    if len(headers) == 2:
        upper, lower = sorted(headers, key=lambda name: headers[name].number)
        start = sheet.rows.index(headers[lower])
        while len(set(sheet.rows[start - 1].cells.values())) == 1:  # the lower table's title
            start -= 1
        rows = {upper: sheet.rows[:start], lower: sheet.rows[start:]}
        return {name: replace(sheet, rows=own) for name, own in rows.items()}
    if header := headers.get("tree"):
        for gap in (column for column in header.cells if column - 1 not in header.cells):
            sides = [_between(sheet, 0, gap), _between(sheet, gap, float("inf"))]
            names = [_header_of(_cut(header, 0, gap)), _header_of(_cut(header, gap, float("inf")))]
            if set(names) == {"tree", "probabilities"}:
                return dict(zip(names, sides, strict=True))
    return dict.fromkeys(headers, sheet)


def _header_of(row: Row) -> str:
    cells = row.cells.values()
    if not 1 < len(cells) < _WIDEST_HEADER or any(cell.number is not None for cell in cells):
        return ""
    names = [heading(cell.text) for cell in cells]
    of_a_tree = {meaning("tree", name) for name in names}
    if of_a_tree & {"input", "parent"} and ("type" in of_a_tree or "gate" in names):
        return "tree"
    # A gate called Node may have an input called Q.
    has_ids = any(meaning("role", name) in ("id", "label") for name in names)
    has_data = has_ids and any(is_failure_data(cell.text) for cell in cells)
    typed = (cell for cell in cells if heading(cell.text) not in _ALSO_COLUMNS)
    return "probabilities" if has_data and not any(map(is_gate_type, typed)) else ""


def _cut(row: Row, start: float, end: float) -> Row:
    return Row(row.number, {at: cell for at, cell in row.cells.items() if start <= at < end})


def _between(sheet: Sheet, start: float, end: float) -> Sheet:
    rows = (_cut(row, start, end) for row in sheet.rows)
    return replace(sheet, rows=[row for row in rows if row.cells])
