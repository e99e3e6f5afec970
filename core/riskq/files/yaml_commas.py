"""Finds a number with a comma in a YAML list, where `[1,000, 2,5]` would be four numbers."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import yaml

from riskq.errors import InvalidJob

_COMMA_IN_DIGITS = re.compile(r"\d,\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},0\d\d(\.\d+)?( ?[A-Za-z/].*)?")
_ONE_NUMBER = re.compile(r"[-+]?\d{1,3},\d+( ?[A-Za-z/].*)?")
_LISTS_OF_IDS = ("inputs", "members", "enablers", "events", "states", "up")


def may_split_a_number(text: str) -> bool:
    return bool(_COMMA_IN_DIGITS.search(text))


def checked_for_commas(events: Iterator[Any], warn: Callable[[str], None]) -> Iterator[Any]:
    """The same parser events. Raises InvalidJob for a comma that surely groups thousands."""
    items: list[Any] | None = None
    last = None
    for event in events:
        if isinstance(event, yaml.SequenceStartEvent):
            holds_ids = getattr(last, "value", None) in _LISTS_OF_IDS
            items = [] if event.flow_style and not holds_ids else None
        elif items is not None and isinstance(event, yaml.ScalarEvent):
            items.append(event)
        else:
            _check(items or [], warn)
            items = None
        yield (last := event)


def _check(items: list[Any], warn: Callable[[str], None]) -> None:
    tight = [
        (one.start_mark.line + 1, f"{one.value},{other.value}")
        for one, other in pairwise(items)
        if other.start_mark.index == one.end_mark.index + 1 and not (one.style or other.style)
    ]
    for line, text in tight:
        if _THOUSANDS.fullmatch(text):
            raise InvalidJob(
                f"In line {line}, the comma in {text} separates two values. Leave it out of a "
                "number, or put a space after it."
            )
    # Where the other commas have a space, one with none may be meant as part of a number.
    doubtful = [(line, text) for line, text in tight if _ONE_NUMBER.fullmatch(text)]
    if doubtful and len(tight) < len(items) - 1:
        line, text = doubtful[0]
        warn(f"In line {line}, {text} was read as two values. A decimal mark is a point.")
