"""Lays a model's pieces out as sheets, and reads such sheets back."""

from collections.abc import Iterable, Mapping
from typing import Any

from riskq.errors import FieldPath
from riskq.files.assembly import Assembly
from riskq.files.sources import File, Uploads
from riskq.files.tables import remainder
from riskq.files.tables.writing.cells import InMemory, Sheets
from riskq.files.tables.writing.pieces import LABELS, Piece
from riskq.files.tables.writing.rows import DESCRIPTION, Proposal, Row

#: The rows of each piece that stands on its table's sheet. A label has none of its own.
Placed = dict[FieldPath, Proposal]

_NAME = "model.xlsx"
_WITH_LABELS = ("tree", "probabilities", "lifetimes", "opinions", "beliefs")
_LAST = ("Outcome", DESCRIPTION)


def laid_out(
    pieces: Iterable[Piece], placed: Placed, settings: Mapping[str, str] = {}
) -> dict[str, list[list[Any]]]:
    """The sheets. Whatever is not `placed` is on the last."""
    tables: dict[str, list[Row]] = {}
    labels: dict[Any, str] = {}
    rest: list[list[Any]] = [list(remainder.HEADER)]
    for piece in pieces:
        if piece.path not in placed:
            rest += remainder.remainder_rows(piece.section, piece.id, piece.value)
        elif piece.table == LABELS:
            labels[piece.id] = piece.value
        else:
            tables.setdefault(piece.table, []).extend(map(dict, placed[piece.path]))
    for row in (row for name in _WITH_LABELS for row in tables.get(name, ())):
        if label := labels.pop(next(iter(row.values())), None):
            row[DESCRIPTION] = label
    for name, label in labels.items():
        row = {"Gate": name, "Type": None, "Inputs": None, DESCRIPTION: label}
        tables.setdefault("tree", []).append(row)
    given = [{"Setting": key, "Value": value} for key, value in settings.items()]
    tables["settings"] = given + tables.pop("settings", [])
    order = sorted(tables, key=lambda name: name != "tree")
    sheets = {_title(name): _grid(tables[name]) for name in order if tables[name]}
    return sheets | {remainder.TITLE: rest}


def _title(table: str) -> str:
    return table.replace("_", " ").capitalize()


def _grid(rows: list[Row]) -> list[list[Any]]:
    titles = sorted({title: None for row in rows for title in row}, key=_LAST.__contains__)
    return [list(titles), *([row.get(title) for title in titles] for row in rows)]


def read_back(sheets: Sheets | bytes) -> tuple[dict[str, Any], list[str]]:
    """The model that the readers find, and their warnings. Raises InvalidJob."""
    source = Uploads({_NAME: sheets if isinstance(sheets, bytes) else b"PK\x03\x04"})
    file: File = source.open(_NAME)
    if not isinstance(sheets, bytes):
        file.workbook = InMemory(sheets, _NAME)
    warnings: list[str] = []
    return Assembly(None, warnings.append).model([file], source, len), warnings
