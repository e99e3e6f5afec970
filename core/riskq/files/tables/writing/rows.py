"""The rows that may stand for a piece of a model, under the headers that the readers know.

These are only proposals. A piece stays on its sheet only if it reads back the same from there.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from riskq.files.tables.remainder import as_text, fits_a_cell
from riskq.files.tables.writing.pieces import SETTINGS, Piece

#: Each cell under its column's title. The first is the id.
Row = dict[str, Any]
#: The rows of one piece.
Proposal = list[Row]

DESCRIPTION = "Description"
#: The title of each table's ids, and that of an entry that is one value.
_COLUMNS = {
    "probabilities": ("Event", "Probability"),
    "lifetimes": ("Event", "Value"),
    "beliefs": ("Event", "Value"),
    "costs": ("Event", "Value"),
    "dormancy": ("Event", "Dormancy"),
    "repairs": ("Event", "Value"),
}
_TITLES = {"mttr": "MTTR", "mttf": "MTTF", "cv": "CV", "interval": "Test interval"}
_LAWS = ("model", "distribution", "deviate")
_ONE_VALUE_OR_A_LAW = ("probabilities", "parameters")


def proposals(piece: Piece) -> list[Proposal]:
    """The most readable first."""
    try:
        found = list(_LAYOUTS.get(piece.table, _entry)(piece))
    except (TypeError, AttributeError, KeyError):  # the piece has another shape than the usual
        return []
    return [rows for rows in found if rows and all(map(_fits, rows))]


def _fits(row: Row) -> bool:
    texts = [*row, *(cell for cell in row.values() if isinstance(cell, str))]
    return all(map(fits_a_cell, texts))


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, dict | list) else value


def _title(key: str) -> str:
    return _TITLES.get(key) or key.replace("_", " ").capitalize()


def _cells(entry: Mapping[str, Any]) -> Row:
    return {_title(key): _cell(value) for key, value in entry.items()}


def _entry(piece: Piece) -> Iterator[Proposal]:
    entry, (ids, lone) = piece.value, _COLUMNS.get(piece.table, ("Id", "Value"))
    if piece.id is None:
        yield [_cells(each) for each in entry]
        return
    if isinstance(entry, dict):
        if list(entry) == ["options"]:
            yield [{ids: piece.id, **_cells(option)} for option in entry["options"]]
        if piece.table not in _ONE_VALUE_OR_A_LAW or any(law in entry for law in _LAWS):
            listed = (
                {"Members": ", ".join(map(str, entry["members"]))} if "members" in entry else {}
            )
            yield [{ids: piece.id, **_cells(entry), **listed}]
    yield [{ids: piece.id, lone: _cell(entry)}]


def _node(piece: Piece) -> Iterator[Proposal]:
    if piece.section[-1] == "house_events":
        yield [{"Gate": piece.id, "Type": as_text(piece.value), "Inputs": None}]
        return
    gate = dict(piece.value)
    row = {
        "Gate": piece.id,
        "Type": gate.pop("type"),
        "Inputs": ", ".join(gate.pop("inputs")) or None,
    }
    yield [row | _cells(gate)]


def _inspection(piece: Piece) -> Iterator[Proposal]:
    entry = {key.capitalize(): _cell(value) for key, value in piece.value.items()}
    listed = piece.value["events"]
    for events in (", ".join(map(str, listed)), as_text(listed)):
        yield [{"Inspection": piece.id, **entry, "Events": events}]


def _opinions(piece: Piece) -> Iterator[Proposal]:
    row: Row = {"Event": piece.id}
    for expert, said in piece.value.items():
        levels = said if isinstance(said, dict) else {"": said}
        row |= {f"{expert} {level}".strip(): _cell(text) for level, text in levels.items()}
    yield [row]


def _term(piece: Piece) -> Iterator[Proposal]:
    yield [{"Term": piece.id, **dict(zip("abcd", piece.value, strict=False))}]


def _event_tree(piece: Piece) -> Iterator[Proposal]:
    tree, start = piece.value, {"Initiator": piece.id, "Frequency": None, "Gate": None}
    first = start | _cells(tree["initiator"]) | {"Sequence": None}
    first |= {name: _cell(value) for name, value in tree["barriers"].items()}
    rows = [first | {"Outcome": None, DESCRIPTION: tree.get("label")}]
    for name, sequence in tree["sequences"].items():
        states = {each: state for state in ("works", "fails") for each in sequence.get(state, ())}
        rows.append(
            {**start, "Sequence": name, **states, "Outcome": _cell(sequence.get("outcome"))}
        )
    yield rows


def _setting(piece: Piece) -> Iterator[Proposal]:
    if piece.path not in (("name",), ("analysis",)):
        yield [{"Setting": ".".join(map(str, piece.path)), "Value": _cell(piece.value)}]


_LAYOUTS: dict[str, Callable[[Piece], Iterator[Proposal]]] = {
    "tree": _node,
    "inspections": _inspection,
    "opinions": _opinions,
    "scale": _term,
    "event_trees": _event_tree,
    SETTINGS: _setting,
}
