"""Reads what was copied from a spreadsheet: a table with its header, or only some cells."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from riskq.errors import InvalidJob
from riskq.files import catalogue
from riskq.files.decoding import Warn
from riskq.files.excerpt import Excerpt
from riskq.files.references import Reference
from riskq.files.sources import Uploads
from riskq.files.spelling import speller
from riskq.files.tables.delimited import read_delimited
from riskq.files.tables.numerals import read_numeral
from riskq.files.tables.reading import Context, heading_test, read_table
from riskq.files.tables.sheet import Cell, Row, Sheet, heading
from riskq.files.tables.table import BLANKS, SheetTable
from riskq.files.tables.vocabulary import meaning

_NAME = "pasted.txt"
# As `Sheet.place` writes it.
_PLACE = re.compile(r"\brow (\d+)(?:, column ([A-Z]+))?")
_ADVICE_FOR_JOBS = re.compile(r" in the job: \{file: .*?\}")
_MOST_TITLE_ROWS = 5


class Paste:
    """Text for the table at `path`. `ids` are the rows' names that the model already has."""

    def __init__(
        self, text: str, path: Sequence[str], ids: Collection[str], context: Context
    ) -> None:
        self._kind, self._context = catalogue.kind_at(path, None), context
        self._is_heading = heading_test(self._kind, context.experts)
        self._ids, self.spell = set(ids), speller(ids)
        # A spreadsheet copies with tabs. Without any, a comma parts cells only under a header.
        self._text = text
        self.sheet = read_delimited(text, _NAME, self._is_heading)
        if "\t" in text or not (self.sheet.delimiter == ";" or self._header(least_cells=2)):
            self._text = f"sep=\t\n{text}"
            self.sheet = read_delimited(self._text, _NAME, self._is_heading)
        if not self.sheet.rows:
            raise InvalidJob("There is nothing to paste.")

    @property
    def has_header(self) -> bool:
        return self._header(least_cells=1) is not None

    def has_id(self, cell: Cell) -> bool:
        return self.spell(cell.text) in self._ids

    def _header(self, least_cells: int) -> Row | None:
        for row in self.sheet.rows[:-1][:_MOST_TITLE_ROWS]:
            cells = list(row.cells.values())
            if any(read_numeral(cell.text).readings for cell in cells) or self.has_id(cells[0]):
                return None
            if len(cells) >= least_cells and any(self._is_heading(cell.text) for cell in cells):
                return row
        return None

    def table(self, warn: Warn, decimal: str | None) -> Excerpt:
        """The entries, read as a file's would be."""
        cells = [cell for row in self.sheet.rows for cell in row.cells.values()]
        if not any(self.has_id(c) or meaning("role", heading(c.text)) == "id" for c in cells):
            raise InvalidJob(
                "The table has no column of ids. Copy that too, or leave out the header."
            )
        source = Uploads({_NAME: self._text.encode(errors="replace")})
        reference = Reference(source, (_NAME,), encoding="utf-8", decimal=decimal)
        excerpt = read_table(reference, self._kind, warn, self._context)
        if isinstance(excerpt.value, dict):
            excerpt.respelt(self.spell)
        return excerpt

    def values(
        self, warn: Warn, decimal: str | None, words: Collection[int]
    ) -> dict[tuple[int, int], Any]:
        """Each cell's value, by row and column. The columns of `words` stay text."""
        width = max(max(row.cells) for row in self.sheet.rows)
        # The reader wants a header and a column of ids, so it is given both, outside the cells.
        titles = {at: Cell(0, at, "value" if at else "id") for at in range(width + 1)}
        rows = [
            Row(row.number, {0: Cell(row.number, 0, "row")} | _without(row.cells, words))
            for row in self.sheet.rows
        ]
        sheet = Sheet(_NAME, [Row(0, titles), *rows], self.sheet.delimiter)
        table = SheetTable(sheet, {"id", "value"}.__contains__, warn, decimal, of_words=True)
        values: dict[tuple[int, int], Any] = {}
        for row in self.sheet.rows:
            for at, cell in row.cells.items():
                if at in words:
                    values[row.number, at] = cell.text
                elif cell.text.casefold() not in BLANKS:
                    with table.noting_faults():
                        values[row.number, at] = table.value(row, at)
        table.finish()
        return values


def _without(cells: dict[int, Cell], columns: Collection[int]) -> dict[int, Cell]:
    return {at: cell for at, cell in cells.items() if at not in columns}


def places_in(message: str) -> list[tuple[int, int]]:
    """The rows and columns that a message names, from 1. Column 0 is the whole row."""
    return [(int(row), _column_number(letters)) for row, letters in _PLACE.findall(message)]


def without_file(message: str) -> str:
    text = message.removeprefix(_NAME).lstrip(",: ").replace(_NAME, "the pasted text")
    text = _ADVICE_FOR_JOBS.sub("", text)
    return text[:1].upper() + text[1:]


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**at for at, letter in enumerate(reversed(letters)))
