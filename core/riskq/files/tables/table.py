"""Finds the table on a sheet, and reads its cells as text, numbers or lists."""

import copy
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from typing import Any

from riskq.common.wording import listing, shown
from riskq.errors import Fault, InvalidJob
from riskq.files.decoding import Warn
from riskq.files.excerpt import MOST_FAULTS, told_once
from riskq.files.tables.numerals import plain, read_numeral
from riskq.files.tables.sheet import Cell, Refusal, Row, Sheet, heading, remarks
from riskq.files.tables.units import read_unit
from riskq.files.tables.vocabulary import meaning, spellings
from riskq.files.yaml_text import parse_yaml
from riskq.units import parse_quantity, parse_unit

_NAMES = ("from", "to", "inputs", "input", "parent", "members")
_QUANTITY = re.compile(r"([\d.,' ]*\d(?:e[-+]?\d+)?) ?(\D.*)", re.IGNORECASE)
BLANKS = frozenset(spellings("cell", "blank")[1:])
_MOST_TITLE_ROWS = 50


class SheetTable:
    """The rows under the header, which is the row with the most cells that `is_heading` knows.

    `decimal` is the decimal mark, if the job names it. With `bare`, two columns need no header.
    A table `of_words` has no row of units, and keeps cells such as `-` and `n/a`.
    """

    def __init__(
        self,
        sheet: Sheet,
        is_heading: Callable[[str], bool],
        warn: Warn,
        decimal: str | None = None,
        *,
        bare: bool = False,
        of_words: bool = False,
    ) -> None:
        self.sheet, self.warn, self._decimal = sheet, warn, decimal
        #: The places of each problem, and of each doubt.
        self._faults: dict[str, dict[str, None]] = {}
        self._doubts: dict[str, dict[str, None]] = {}
        self.fault_count = 0
        rows = [row for row in sheet.rows if not _is_comment(row)]
        if not rows:
            raise InvalidJob(f"{sheet.name} is empty.")
        start, self.header = _find_header(sheet, rows, is_heading, bare, of_words)
        self.names = {column: heading(cell.text) for column, cell in self.header.items()}
        self.above = [row for row in sheet.rows if row.number < rows[max(start - 1, 0)].number]
        titles = [cell.text for cell in self.header.values()]
        self.rows = [row for row in rows[start:] if [c.text for c in row.cells.values()] != titles]
        for row in rows[: max(start - 1, 0)]:
            cells = set(row.cells.values())
            if len(cells) >= len(self.header) > 1 and any(map(_is_value, cells)):
                warn(f"{sheet.place(row.number)} is above the header, and was left out.")
        first = min(min(cells) for cells in (self.header, *(row.cells for row in self.rows)))
        ids = [column for name in spellings("role", "id") for column in self.columns(name)]
        self.id_column = ids[0] if ids else first
        # "Expert (A)" and "Expert (B)" are columns of opinions, not two columns of ids.
        if first in self.names and self.id_column != first and remarks(self.title(self.id_column)):
            self.id_column = first
        others = [c for c in ids if c != self.id_column and not remarks(self.title(c))]
        self.label_columns = [*self.meaning("role", "label"), *others]
        self.unread = {*self.meaning("role", "note"), *({first} - self.names.keys())}
        self.unread.discard(self.id_column)
        #: Unread columns that fill another section, and so are no notes.
        self.read_apart: set[int] = set()
        #: The cells of the row of units, by column.
        self.units: dict[int, Cell] = {}
        if not of_words:
            if self.rows and _states_units(self.rows[0], self.header, self.id_column):
                stated = self.rows.pop(0).cells
                self.units = {c: cell for c, cell in stated.items() if cell != self.header.get(c)}
            self.rows = [row for row in map(self._without_blanks, self.rows) if row.cells]

    def _without_blanks(self, row: Row) -> Row:
        if BLANKS.isdisjoint(cell.text.casefold() for cell in row.cells.values()):
            return row._replace(cells=dict(row.cells))
        names = (self.id_column, *self.label_columns, *self.columns("from", "to"))
        kept = {
            column: cell
            for column, cell in row.cells.items()
            if cell.text.casefold() not in BLANKS or column in names
        }
        return row._replace(cells=kept)

    def meaning(self, place: str, key: str) -> list[int]:
        """The columns whose name has this meaning in the vocabulary."""
        return [column for column, name in self.names.items() if meaning(place, name) == key]

    def cells(self, column: int) -> list[Cell]:
        """The column's cells, without the titles of sections."""
        return [r.cells[column] for r in self.rows if column in r.cells and not _is_title(r)]

    def has_numbers(self, column: int) -> bool:
        return any(
            _is_value(cell) or cell.text[0] in "[{=" or _quantity(cell.text)
            for cell in self.cells(column)
        )

    def leave_out(self, columns: Collection[int], advice: str = "") -> None:
        if titles := [self.title(column) for column in columns if self.cells(column)]:
            message = f"{self.sheet.name}: These columns were left out: {listing(titles)}."
            self.warn(f"{message} {advice}".strip())

    def columns(self, *names: str) -> list[int]:
        return [column for column, name in self.names.items() if name in names]

    def title(self, column: int) -> str:
        return self.header[column].text

    @property
    def value_columns(self) -> list[int]:
        taken = {self.id_column, *self.label_columns, *self.unread}
        return [column for column in self.header if column not in taken]

    def drop_total(self) -> None:
        last = self.rows[-1].cells.get(self.id_column) if self.rows else None
        if last and meaning("cell", heading(last.text)) == "total":
            self.warn(f"{self.sheet.place(self.rows.pop().number)} is a total, and was left out.")

    def records(self, *, overflow: bool = False) -> Iterator[Row]:
        """The rows of data. With `overflow`, they may go on to the right of the header."""
        last = max(self.header)
        for row in self.rows:
            if _is_title(row):
                continue
            with self.noting_faults():
                for column, cell in row.cells.items():
                    named = column in self.header or column in (self.id_column, *self.unread)
                    if not named and not (overflow and column > last):
                        raise self.sheet.refusal(cell, self._stray(cell))
                yield row

    def _stray(self, cell: Cell) -> str:
        if self.sheet.delimiter != ",":
            return "This is in a column with no name in the header."
        problem = f"{shown(cell.text)} is in a column with no name in the header."
        return f"{problem} A text or a number with a comma in it needs quotes."

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        """Go on after a refusal, so that `finish` can name them all."""
        try:
            yield
        except Refusal as refusal:
            self._faults.setdefault(refusal.problem, {})[refusal.place] = None
            self.fault_count += 1

    def refuse(self, cell: Cell, problem: str) -> None:
        """Note a fault, and go on."""
        with self.noting_faults():
            raise self.sheet.refusal(cell, problem)

    def doubt(self, cell: Cell, message: str) -> None:
        self._doubts.setdefault(message, {})[self.sheet.place(cell.row, cell.column)] = None

    def finish(self) -> None:
        """Warn of each doubt, and raise each problem, once for all the cells that have it."""
        while self._doubts:
            message = next(iter(self._doubts))
            self.warn(told_once(message, list(self._doubts.pop(message))))
        if faults := list(self._faults.items())[:MOST_FAULTS]:
            raise InvalidJob(Fault((), told_once(problem, list(at))) for problem, at in faults)

    def text(self, cell: Cell) -> str:
        if cell.problem:
            raise self.sheet.refusal(cell, cell.problem)
        if cell.doubt:
            self.doubt(cell, cell.doubt)
        return cell.text

    def identifier(self, row: Row) -> str:
        if self.id_column not in row.cells:
            raise Refusal(self.sheet.place(row.number, self.id_column), "The id is missing.")
        return self.text(row.cells[self.id_column])

    def label(self, row: Row) -> str | None:
        cell = next((row.cells[c] for c in self.label_columns if c in row.cells), None)
        return " ".join(self.text(cell).split()) if cell else None

    def with_rows(self, rows: list[Row], without: Collection[int]) -> "SheetTable":
        """The same table with only these rows, and with some more columns unread."""
        table = copy.copy(self)
        table.rows, table.unread = rows, {*self.unread, *without}
        return table

    def value(self, row: Row, column: int) -> Any:
        """A number, true or false, a list or mapping written as in YAML, or else the text."""
        cell = row.cells[column]
        text = self.text(cell)
        if isinstance(cell.number, bool) or text.lower() in ("true", "false"):
            return text.lower() == "true"
        if text[0] in "[{":
            try:
                return parse_yaml(text)
            except InvalidJob as error:
                raise self.sheet.refusal(cell, str(error)) from None
        if cell.number is not None:
            return cell.number
        if not (readings := read_numeral(text).readings):
            return self._with_plain_number(cell)
        self._check_unsplit(row, column)
        return plain(self._choose(cell, readings))

    def _with_plain_number(self, cell: Cell) -> str:
        """The text. If it is a quantity such as `1,5 h`, its number is read like any other."""
        if not (found := _quantity(cell.text)) or found[1].isdecimal():
            return cell.text
        number = self._choose(cell._replace(text=found[1]), read_numeral(found[1]).readings)
        written = f"{plain(number)!r} {found[2]}"
        return cell.text if parse_quantity(cell.text) == parse_quantity(written) else written

    def _check_unsplit(self, row: Row, column: int) -> None:
        """In `A,0,02` under `event,probability,note`, the note is the number's second half."""
        cell, beside = row.cells[column], row.cells.get(column + 1)
        if (
            self.sheet.delimiter == ","
            and beside
            and (column + 1 in self.unread or column + 1 in self.label_columns)
            and column + 1 not in self.read_apart
            and re.fullmatch(r"0,\d+|\d+,\d+(e-\d+|%)", both := f"{cell.text},{beside.text}", re.I)
        ):
            raise self.sheet.refusal(cell, f"Is {both} one number? Then put it in quotes.")

    def _choose(self, cell: Cell, readings: dict[str, Decimal]) -> Decimal:
        if self._decimal and self._decimal not in readings:
            problem = f"{cell.text} does not have the decimal mark {self._decimal!r}."
            raise self.sheet.refusal(cell, problem)
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if mark := self._decimal or self._usual_mark:
            if not self._decimal and mark not in cell.text:
                place = self.sheet.place(cell.row, cell.column)
                self.warn(f"{place}: {cell.text} was read as {plain(readings[mark])}.")
            return readings[mark]
        if "." in cell.text and self.sheet.delimiter != ";" and "," not in self._marks:
            return readings["."]
        either = " or ".join(str(plain(value)) for value in sorted(readings.values()))
        raise self.sheet.refusal(
            cell,
            f"{cell.text} could be {either}. Write it with no thousands mark or with four "
            "decimals, or name the decimal mark in the job: {file: ..., decimal: ','}.",
        )

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the numbers that can be read in only one way."""
        columns = [c for c in self.value_columns if self.names[c] not in _NAMES]
        cells = (row.cells[c] for row in self.rows for c in columns if c in row.cells)
        readings = (read_numeral(cell.text).readings for cell in cells if cell.number is None)
        return {mark for marks in readings if len(marks) == 1 for mark in marks}

    @property
    def _usual_mark(self) -> str | None:
        return next(iter(self._marks)) if len(self._marks) == 1 else None


def _is_comment(row: Row) -> bool:
    return next(iter(row.cells.values())).text.startswith("# ")


def _is_title(row: Row) -> bool:
    """True for one merged cell across the table, which is the title of a section."""
    return len(cells := list(row.cells.values())) > 1 and cells.count(cells[0]) == len(cells)


def _quantity(text: str) -> re.Match[str] | None:
    found = _QUANTITY.fullmatch(text[:100])
    return found if found and parse_unit(found[2]) and read_numeral(found[1]).readings else None


def _states_units(row: Row, header: dict[int, Cell], id_column: int) -> bool:
    """True for a row of units. It has no id, and may share merged cells with the header."""
    own = {c: cell.text for c, cell in row.cells.items() if cell != header.get(c)}
    first = own.pop(id_column, "-").casefold().strip("([:])")
    if meaning("role", first) == "unit":
        return not any(_is_value(row.cells[c]) and not read_unit(own[c]) for c in own)
    if first not in BLANKS or not own or any(_is_value(row.cells[column]) for column in own):
        return False
    # A single letter, such as H, may as well be an id.
    units = [text for text in own.values() if read_unit(text) or text[0] + text[-1] in ("()", "[]")]
    return len(units) == len(own) or any(not re.fullmatch(r"\w|\W+(?<!%)", text) for text in units)


def _is_value(cell: Cell) -> bool:
    truth = cell.text.lower() in ("true", "false")
    return truth or cell.number is not None or bool(read_numeral(cell.text).readings)


def _find_header(
    sheet: Sheet, rows: list[Row], is_heading: Callable[[str], bool], bare: bool, of_words: bool
) -> tuple[int, dict[int, Cell]]:
    """The index of the first row of data, and the header's cells."""
    top = rows[:_MOST_TITLE_ROWS]
    widths = [len(set(row.cells.values())) for row in top]
    known = [
        len({heading(c.text) for c in row.cells.values() if is_heading(c.text)}) for row in top
    ]
    wide = [index for index, width in enumerate(widths) if width > 1]
    if not wide:  # a single column: its name may also be its title
        index = max(range(len(top)), key=lambda index: (known[index], index if known[index] else 0))
        if not known[index]:
            raise InvalidJob(f"{sheet.name} has one column. Separate them with commas or tabs.")
    else:
        # With no known name to go by, it is the first row that is about as wide as the table.
        enough = max(widths) if any(known[index] for index in wide) else max(widths) // 2 + 1
        index = max(wide, key=lambda index: (known[index], min(widths[index], enough)))
    header = dict(top[index].cells)
    numbers = [cell for cell in header.values() if _is_value(cell)]
    if numbers and known[index] < 2 and (bare or not known[index]):
        if not bare or max(widths) != 2:
            problem = "The table needs a header row that names its columns."
            raise sheet.refusal(numbers[0], problem)
        first = top[wide[0]]
        names = zip(first.cells, ("id", "value"), strict=False)
        return wide[0], {column: Cell(first.number, column, name) for column, name in names}
    # A header on two lines: a name that is merged downwards, or one that stands on the upper line.
    if index + 1 < len(rows) and not set(header.values()).isdisjoint(
        rows[index + 1].cells.values()
    ):
        if of_words or not _states_units(rows[index + 1], header, min(header)):
            index += 1
            header |= rows[index].cells
    elif index and rows[index - 1].number + 1 == rows[index].number and widths[index - 1] > 1:
        upper = rows[index - 1].cells
        if min(upper) < min(header) and not any(
            meaning("role", heading(c.text)) == "id" for c in header.values()
        ):
            header = upper | header
    for cell in header.values():
        if cell.problem:
            raise sheet.refusal(cell, cell.problem)
    return index + 1, dict(sorted(header.items()))
