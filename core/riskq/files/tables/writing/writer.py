"""Decides what goes on which sheet, by having the readers read it back.

So the writer repeats none of the readers' rules, and a section or key that it has never heard of
still survives: whatever does not come back the same goes to the sheet for the rest of the model.
"""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from riskq.common.wording import listing
from riskq.errors import FieldPath, InvalidJob
from riskq.files import catalogue
from riskq.files.tables import remainder
from riskq.files.tables.remainder import fits_a_cell
from riskq.files.tables.writing.cells import Sheets, as_xlsx
from riskq.files.tables.writing.forms import in_sheet_form
from riskq.files.tables.writing.layout import Placed, laid_out, read_back
from riskq.files.tables.writing.pieces import LABELS, Piece, pieces_of
from riskq.files.tables.writing.rows import proposals

# Each trial halves a set of rows that the readers refuse.
_MOST_TRIALS = 400
_MOST_ROUNDS = 4
_NOTE_LETTERS = 105
_NOTES = (
    "This workbook is a riskq model. Edit it, and upload it again or give it to the riskq command.",
    "A time or a rate may carry its unit, such as 12 months or 600 FIT. A gate's K counts the "
    "inputs that have failed.",
    f"The sheet {remainder.TITLE} has, as YAML, whatever has no place on another sheet. It is part "
    "of the model. Keep it even if it is empty.",
)


def write_workbook(
    model: Mapping[str, Any], settings: Mapping[str, str] = {}, notes: Sequence[str] = ()
) -> bytes:
    """`settings` are a job's `analysis` and `name`. Raises InvalidJob for what would be lost."""
    writer = _Writer(in_sheet_form(model))
    pieces, placed = writer.pieces, writer.placed()
    told = (line for note in (*_NOTES, *notes) for line in textwrap.wrap(note, _NOTE_LETTERS))
    about = {"Notes": [["Notes"], *([remainder.as_cell(line)] for line in told)]}
    given = {key: remainder.as_cell(text) for key, text in settings.items()}
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        data = as_xlsx(laid_out(pieces.values(), placed, given) | about)
        lost = writer.lost(data, pieces)
        if lost == set():
            return data
        is_mendable = rounds_left > 1 and lost and lost & placed.keys()
        placed = {at: placed[at] for at in placed if at not in lost} if lost and is_mendable else {}
    names = sorted(".".join(map(str, path))[:100] for path in lost or pieces)
    raise InvalidJob(f"A workbook cannot hold these as they are: {listing(names)}. Use YAML.")


class _Writer:
    def __init__(self, model: Mapping[str, Any]) -> None:
        self._tables = catalogue.sheet_paths()
        self.pieces = pieces_of(model, self._tables)
        self._trials = 0

    def placed(self) -> Placed:
        by_table: dict[str, list[Piece]] = {}
        for piece in self.pieces.values():
            by_table.setdefault(piece.table, []).append(piece)
        by_table.pop("", None)
        placed: Placed = {piece.path: [] for piece in by_table.pop(LABELS, ()) if _is_plain(piece)}
        for pieces in by_table.values():
            placed |= self._fitted(pieces)
        return placed

    def _fitted(self, pieces: list[Piece]) -> Placed:
        """For each piece of one table, the first proposal that reads back among the others."""
        offered = {piece.path: proposals(piece) for piece in pieces}
        self._trials = 0
        kept: Placed = {}
        for rank in range(max(map(len, offered.values()))):
            new = {at: own[rank] for at, own in offered.items() if own[rank:] and at not in kept}
            if not (new := self._survivors(new)):
                continue
            both = {at: kept.get(at) or new[at] for at in offered if at in kept or at in new}
            if kept and self._trial(both) != set():
                continue  # the two layouts do not go on one sheet
            kept = both
        return kept

    def _survivors(self, placed: Placed) -> Placed:
        """Those that read back, also together."""
        for _ in range(_MOST_ROUNDS):
            kept = self._sifted(placed)
            if len(kept) == len(placed):
                return kept
            placed = kept
        return {}

    def _sifted(self, placed: Placed) -> Placed:
        if not placed:
            return {}
        if (lost := self._trial(placed)) is not None:
            return {at: rows for at, rows in placed.items() if at not in lost}
        if len(placed) == 1 or self._trials > _MOST_TRIALS:
            return {}
        items, half = list(placed.items()), len(placed) // 2
        first, second = self._sifted(dict(items[:half])), self._sifted(dict(items[half:]))
        # Halves that are refused only together, as two layouts may be, cannot both stay.
        return first | second if len(first) + len(second) < len(placed) else second

    def _trial(self, placed: Placed) -> set[FieldPath] | None:
        """Which of these pieces are lost. None if the readers refuse or doubt their sheet."""
        self._trials += 1
        section = next(iter(placed))[0]
        # Opinions and experts are read in the light of the panel's other parts.
        needed = {
            at: piece
            for at, piece in self.pieces.items()
            if at in placed or (at[0] == section == "elicitation" and piece.table != "opinions")
        }
        lost = self.lost(laid_out(needed.values(), placed), needed)
        return lost if lost is not None and lost <= placed.keys() else None

    def lost(
        self, sheets: Sheets | bytes, sent: Mapping[FieldPath, Piece]
    ) -> set[FieldPath] | None:
        """The pieces that do not come back as they were sent, and those that come back unsent."""
        try:
            model, warnings = read_back(sheets)
        except InvalidJob:
            return None
        back = pieces_of(model, self._tables)
        if ("tree", "gates") not in sent and back.get(("tree", "gates"), _NONE).value == {}:
            del back["tree", "gates"]
        lost = {
            at for at, piece in sent.items() if not _same(piece.value, back.get(at, _NONE).value)
        }
        return None if warnings else lost | (back.keys() - sent.keys())


_NONE = Piece("", (), None, NotImplemented)


def _is_plain(label: Piece) -> bool:
    texts = (label.id, label.value)
    return all(isinstance(text, str) and fits_a_cell(text) and "  " not in text for text in texts)


def _same(sent: Any, back: Any) -> bool:
    """Equal, with true apart from 1, and with barriers in their order."""
    if isinstance(sent, dict) and isinstance(back, dict):
        barriers = [each.get("barriers") for each in (sent, back)]
        if all(isinstance(b, dict) for b in barriers) and list(sent["barriers"]) != list(
            back["barriers"]
        ):
            return False
        return sent.keys() == back.keys() and all(_same(sent[key], back[key]) for key in sent)
    if isinstance(sent, list) and isinstance(back, list):
        return len(sent) == len(back) and all(map(_same, sent, back))
    return bool(sent == back) and isinstance(sent, bool) == isinstance(back, bool)
