"""A file's name that stands, in a job file, for the tree or a table."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from riskq.errors import FieldPath
from riskq.files.sources import KINDS, Source

_SUFFIXES = "|".join(map(re.escape, KINDS))
_FILE = re.compile(rf"(.+?(?:{_SUFFIXES}))(?:\s*[#!:](.+))?", re.IGNORECASE)
OPTIONS = ("sheet", "encoding", "decimal", "votes")
_DEEPEST = 2


#: The setting that says what the k of a vote such as 1oo2 counts. It is no key of a job.
VOTES_SETTINGS = ("tree.votes", "votes")


class Setting(str):
    """The dotted key of a setting, which remembers the cell that it came from."""

    place = ""


class Addition(Setting):
    """The key of a value that goes to `path` as it is, and replaces nothing."""

    path: FieldPath = ()

    @classmethod
    def at(cls, path: FieldPath, place: str) -> "Addition":
        key = cls(".".join(map(str, path)))
        key.path, key.place = path, place
        return key


@dataclass(frozen=True)
class Reference:
    """`further` has the keys that stand beside `file`, such as a tree's `top`."""

    source: Source
    files: tuple[str, ...]
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    votes: str | None = None
    further: Mapping[str, Any] = field(default_factory=dict)


def with_references(value: Any, path: FieldPath, source: Source) -> Any:
    """`value`, which stands at `path` in `input`, with a Reference for each file that it names."""
    if len(path) > _DEEPEST or "labels" in path[:-1] or path == ("tree", "top"):
        return value
    if path and (reference := _reference(value, path, source)):
        return reference
    if isinstance(value, dict):
        return {key: with_references(item, (*path, key), source) for key, item in value.items()}
    return value


def _reference(value: Any, path: FieldPath, source: Source) -> Reference | None:
    given = value if isinstance(value, dict) else {"file": value}
    names = given.get("file")
    if not (isinstance(names, list) and names and path == ("tree",)):
        names = [names]
    if not all(isinstance(name, str) for name in names):
        return None
    found = [_FILE.fullmatch(name.strip()) for name in names]
    if not all(found) and (path != ("tree",) or isinstance(value, list)):
        return None
    files = tuple(match[1] if match else name for match, name in zip(found, names, strict=True))
    options = {"sheet": found[0][2] if found[0] else None}
    options |= {key: str(given[key]) for key in OPTIONS if given.get(key) is not None}
    beside = {key: item for key, item in given.items() if key not in ("file", *OPTIONS)}
    further = {key: with_references(item, (*path, key), source) for key, item in beside.items()}
    return Reference(source, files, further=further, **options)


def model_files(value: Any) -> list[str]:
    """The files that a job's `model` names; empty if it is written out."""
    names = value["file"] if isinstance(value, dict) and list(value) == ["file"] else value
    names = names if isinstance(names, list) else [names]
    return names if all(isinstance(name, str) for name in names) else []


def references_in(value: Any, path: FieldPath = ()) -> Iterator[tuple[FieldPath, Reference]]:
    if isinstance(value, Reference):
        yield path, value
    elif isinstance(value, dict) and len(path) < _DEEPEST:
        for key, item in value.items():
            yield from references_in(item, (*path, key))
