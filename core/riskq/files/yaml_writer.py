"""Writes a job as YAML that a person can edit and that reads back the same."""

import math
import re
from collections.abc import Mapping
from typing import Any

import yaml

from riskq.files.yaml_text import is_plain_text

_LINE_BREAKS = re.compile("[\n\r\x85\u2028\u2029]")
_MOST_INLINE = 200


def to_yaml(document: Mapping[str, Any]) -> str:
    """Short entries, such as a gate or an event's opinions, are written inline."""
    events = [
        yaml.StreamStartEvent(),
        yaml.DocumentStartEvent(),
        *_events(document, 0),
        yaml.DocumentEndEvent(),
        yaml.StreamEndEvent(),
    ]
    text: str = yaml.emit(events, allow_unicode=True, width=100)
    return text


def to_yaml_line(value: Any) -> str:
    """Any value on one line, as for a cell."""
    # All that stands in an inline list is inline too.
    opening = yaml.SequenceStartEvent(None, None, True, flow_style=True)
    events = [yaml.StreamStartEvent(), yaml.DocumentStartEvent(), opening, *_events(value, 0)]
    events += [yaml.SequenceEndEvent(), yaml.DocumentEndEvent(), yaml.StreamEndEvent()]
    text: str = yaml.emit(events, allow_unicode=True, width=2**30)
    return text.strip()[1:-1]


def _events(value: Any, depth: int) -> list[yaml.Event]:
    if isinstance(value, Mapping):
        inline = depth > 2 and _length(value) < _MOST_INLINE
        pairs = [e for k, v in value.items() for e in (_scalar(str(k)), *_events(v, depth + 1))]
        start = yaml.MappingStartEvent(None, None, True, flow_style=inline)
        return [start, *pairs, yaml.MappingEndEvent()]
    if isinstance(value, list | tuple):
        inline = depth > 1 and not any(isinstance(item, Mapping) for item in value)
        items = [event for item in value for event in _events(item, depth + 1)]
        opening = yaml.SequenceStartEvent(None, None, True, flow_style=inline)
        return [opening, *items, yaml.SequenceEndEvent()]
    return [_scalar(value)]


def _length(value: Any) -> int:
    if isinstance(value, Mapping):
        return sum(len(str(key)) + 4 + _length(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return sum(2 + _length(item) for item in value)
    return len(str(value))


def _scalar(value: Any) -> yaml.ScalarEvent:
    if isinstance(value, str):
        style = '"' if _LINE_BREAKS.search(value) else None
        return yaml.ScalarEvent(None, None, (is_plain_text(value), True), value, style=style)
    if value is None or isinstance(value, bool):
        text = {None: "null", True: "true", False: "false"}[value]
    elif isinstance(value, float) and not math.isfinite(value):
        text = repr(value).replace("inf", ".inf").replace("nan", ".nan")
    else:
        text = repr(value)
    return yaml.ScalarEvent(None, None, (True, False), text)
