"""Sheets of plain values, as an XLSX file or as a workbook in memory."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from riskq.files.tables.workbook import Grid, Workbook, value_cell

#: Each sheet's rows by its title. The first row is the header.
Sheets = Mapping[str, Sequence[Sequence[Any]]]

_NARROWEST, _WIDEST = 10, 110
_BOLD = Font(name="Calibri", size=11, bold=True)
_SHADE = PatternFill("solid", fgColor="E3EAF2")


class InMemory(Workbook):
    """What the readers would find in the file, without the time that it takes to write one."""

    def __init__(self, sheets: Sheets, name: str) -> None:
        self._rows = sheets
        super().__init__(b"", name)

    def _open(self, data: bytes) -> dict[str, bool]:
        return dict.fromkeys(self._rows, True)

    def _grid(self, title: str) -> Grid:
        grid = Grid()
        for number, row in enumerate(self._rows[title], 1):
            for column, value in enumerate(row, 1):
                if value is not None:
                    grid.add(value_cell((number, column), value))
        return grid


def as_xlsx(sheets: Sheets) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "riskq"
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for at, column in enumerate(zip(*rows, strict=False), 1):
            width = max(len(str(value or "")) for value in column) + 2
            sheet.column_dimensions[get_column_letter(at)].width = min(
                max(width, _NARROWEST), _WIDEST
            )
        header = [_cell(sheet, value) for value in rows[0]]
        for cell in header:
            cell.font, cell.fill = _BOLD, _SHADE
        sheet.append(header)
        for row in rows[1:]:
            sheet.append([None if value is None else _cell(sheet, value) for value in row])
    written = io.BytesIO()
    book.save(written)
    return written.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, bool):
        return WriteOnlyCell(sheet, value)
    if not isinstance(value, str):
        # openpyxl writes 16 digits of a number, and some floats need 17.
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
        return cell
    # Text is no formula, and 007 stays an id, also when someone edits the cell.
    cell = WriteOnlyCell(sheet, value)
    cell.data_type, cell.number_format = "s", "@"
    return cell
