"""The sheet that holds, as YAML, whatever of a model has no place on another sheet.

A row has a section's dotted name, the id of one entry if it is not the whole section, and the
value. A row with neither goes on with the value above it, since a cell's length is bounded.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from riskq.errors import FieldPath, InvalidJob
from riskq.files.json_text import parse_json
from riskq.files.references import Addition
from riskq.files.tables.sheet import Refusal, Sheet, heading, tidy
from riskq.files.yaml_text import parse_yaml
from riskq.files.yaml_writer import to_yaml_line

TITLE = "Rest of the model"
HEADER = ("Section", "Id", "Value (YAML)")

_CELL_LETTERS = 32_000
# Excel reads _x0041_ as an escape for "A".
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def read_remainder(sheet: Sheet) -> dict[str, Any]:
    """Each value, under the key that adds it to the model."""
    header, rows = next(iter(sheet.rows), None), sheet.rows[1:]
    found = [heading(cell.text) for cell in header.cells.values()] if header else []
    if header is None or found[:3] != [heading(name) for name in HEADER]:
        raise InvalidJob(f"{sheet.name} must start with the columns {', '.join(HEADER)}.")
    columns = list(header.cells)[:3]
    texts: dict[str, str] = {}
    key = None
    for row in filter(None, rows):
        place, cells = sheet.place(row.number), [row.cells.get(column) for column in columns]
        if spoilt := next((cell for cell in cells if cell and cell.problem), None):
            raise sheet.refusal(spoilt, spoilt.problem)
        section, name, value = (cell.text if cell else "" for cell in cells)
        if section:
            steps = [str(_parsed(name, place)) if name[0] == '"' else name] if name else []
            key = Addition.at((*section.split("."), *steps), place)
            if key in texts:
                raise Refusal(place, f"{key} is there twice.")
        elif name or key is None:
            raise Refusal(place, "The section is missing.")
        texts[key] = texts.get(key, "") + value
    return {key: _parsed(text, getattr(key, "place", "")) for key, text in texts.items()}


def _parsed(text: str, place: str) -> Any:
    if not text:
        raise Refusal(place, "The value is missing.")
    with suppress(InvalidJob):
        return parse_json(text)
    try:
        return parse_yaml(text)
    except InvalidJob as error:
        raise Refusal(place, str(error)) from None


def remainder_rows(section: FieldPath, name: str | None, value: Any) -> Iterator[list[str | None]]:
    if name is not None and not (fits_a_cell(name) and name[0] != '"'):
        name = _escaped(name)
    text = as_text(value)
    for start in range(0, len(text), _CELL_LETTERS):
        head = [None, None] if start else [".".join(map(str, section)), name]
        yield [*head, text[start : start + _CELL_LETTERS]]


def fits_a_cell(text: str) -> bool:
    """True for text that a cell gives back as it is."""
    is_plain = text.isprintable() and text == tidy(text) and not _ESCAPE.search(text)
    return is_plain and 0 < len(text) <= _CELL_LETTERS // 2


def as_text(value: Any) -> str:
    """As a person would write it if that reads back the same, and else as JSON."""
    with suppress(InvalidJob, UnicodeError):
        if fits_a_cell(text := to_yaml_line(value)) and repr(_parsed(text, "")) == repr(value):
            return text
    return _escaped(value)


def _escaped(value: Any) -> str:
    """With no spaces, which a cell would lose at its ends."""
    text = (
        json.dumps(value, separators=(",", ":")).replace(" ", r"\u0020").replace("\x7f", r"\u007f")
    )
    return _ESCAPE.sub(r"\\u005f", text)


def as_cell(text: str) -> str:
    """Text for people to read, with whatever a cell cannot hold written as an escape."""
    return text if fits_a_cell(text) else ascii(text)[1:-1][:_CELL_LETTERS]
