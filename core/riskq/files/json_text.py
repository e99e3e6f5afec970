"""JSON, refusing duplicate keys and endless nesting."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from riskq import limits
from riskq.errors import Fault, FieldPath, InvalidJob


class FaultyJob(InvalidJob):
    """`document` is the job as it was read, to be mended."""

    def __init__(self, faults: Iterable[Fault], document: Any) -> None:
        super().__init__(faults)
        self.document = document


class DuplicateKeys(FaultyJob):
    """Only these are in `faults`. Validating `document` finds the job's other faults."""


class _Repeating(dict[str, Any]):
    repeated: list[str]


_CONTAINERS = frozenset((dict, list, _Repeating))


def too_deep() -> InvalidJob:
    return InvalidJob(limits.NESTING.refusal("The job is nested too deeply"))


def parse_json(text: str) -> Any:
    """NaN and Infinity are let through, so that validation can name their field."""
    repeats = False

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeats
        plain = dict(pairs)
        if len(plain) == len(pairs):
            return plain
        repeats = True
        marked = _Repeating(plain)
        marked.repeated = [key for key, count in Counter(k for k, _ in pairs).items() if count > 1]
        return marked

    try:
        document = json.loads(text, object_pairs_hook=mapping)
    except RecursionError:
        raise too_deep() from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InvalidJob(f"Broken JSON at {where}: {error.msg}.") from None
    except ValueError:
        raise InvalidJob("Broken JSON: a number has thousands of digits.") from None
    _check_depth(document)
    if repeats:
        raise DuplicateKeys(_duplicates(document, ()), document)
    return document


def _check_depth(document: Any) -> None:
    level = [document] if type(document) in _CONTAINERS else []
    for _ in range(limits.NESTING.value + 1):
        if not level:
            return
        level = [
            value
            for container in level
            for value in (container if type(container) is list else container.values())
            if type(value) in _CONTAINERS
        ]
    raise too_deep()


def _duplicates(value: Any, path: FieldPath) -> Iterator[Fault]:
    if isinstance(value, _Repeating):
        yield from (Fault((*path, key), "Duplicate key.") for key in value.repeated)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _duplicates(item, (*path, key))


def as_json(value: Any) -> str:
    """A caller's data, which may hold paths and numpy's values."""
    try:
        return json.dumps(value, separators=(",", ":"), default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidJob(f"The job is not JSON data: {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}.")
