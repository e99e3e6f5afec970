"""Cuts a model into the pieces that each go on one sheet: an entry, a label, a setting."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskq.errors import FieldPath

SETTINGS, LABELS = "settings", "labels"
_OF_A_TREE = {"gates": "tree", "house_events": "tree", "labels": LABELS}
_WORD = re.compile(r"[a-z][a-z0-9_]*")
_DEEPEST_SETTING = 3


class Piece(NamedTuple):
    """`table` is the one that may take it. With an `id`, it is an entry of its `section`."""

    table: str
    section: FieldPath
    id: str | None
    value: Any

    @property
    def path(self) -> FieldPath:
        return self.section if self.id is None else (*self.section, self.id)


def pieces_of(model: Mapping[str, Any], tables: Mapping[str, str]) -> dict[FieldPath, Piece]:
    """`tables` has each table's dotted path."""
    names: dict[FieldPath, str] = {tuple(path.split(".")): name for name, path in tables.items()}
    del names["tree",]
    names |= {("tree", key): table for key, table in _OF_A_TREE.items()}
    found = (piece for key, value in model.items() for piece in _cut((key,), value, names))
    return {piece.path: piece for piece in found}


def _cut(path: FieldPath, value: Any, names: Mapping[FieldPath, str]) -> Iterator[Piece]:
    table, has_entries = names.get(path), isinstance(value, dict) and bool(value)
    if table and has_entries and table != "experts":
        yield from (Piece(table, path, name, entry) for name, entry in value.items())
    elif table and isinstance(value, list):
        yield Piece(table, path, None, value)
    elif not has_entries or len(path) == _DEEPEST_SETTING:
        yield Piece(SETTINGS, path, None, value)
    elif all(map(_WORD.fullmatch, value)):
        for key, inner in value.items():
            yield from _cut((*path, key), inner, names)
    else:
        yield from (Piece("", path, name, entry) for name, entry in value.items())
