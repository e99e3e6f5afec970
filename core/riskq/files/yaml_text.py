"""YAML with the scalars of version 1.2, built from the parser's events.

Building the values here keeps ids as they were typed (`NO`, `007`, `1.10`), finds duplicate keys,
and bounds nesting and aliases before they can cost anything.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import yaml

from riskq import limits
from riskq.errors import Fault, FieldPath, InvalidJob
from riskq.files.json_text import DuplicateKeys, too_deep
from riskq.files.yaml_commas import checked_for_commas, may_split_a_number

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,300})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+\.[0-9]*|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {
    spelling: value
    for word, value in {"null": None, "true": True, "false": False}.items()
    for spelling in (word, word.title(), word.upper())
} | {"": None, "~": None}
# Against the limit on aliases, a long text counts as many values.
_CHARACTERS_IN_A_VALUE = 32
_NOT_FINITE = {".nan": "nan", ".inf": "inf", "+.inf": "inf", "-.inf": "-inf"}
# Under these keys 1.10 is a name, and not the number 1.1.
_NAME_KEYS = frozenset(
    ("name", "top", "inputs", "labels", "members", "from", "to", "initial", "up", "event")
)


def parse_yaml(text: str, warn: Callable[[str], None] = lambda _: None) -> Any:
    events = yaml.parse(text, Loader=_LOADER)
    builder = _Builder(checked_for_commas(events, warn) if may_split_a_number(text) else events)
    try:
        document = builder.document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml reads ahead, and has its own limit
            raise too_deep() from None
        problem = f"{error.problem} {error.context or ''}".strip()
        line = text.split("\n")[error.problem_mark.line :][:1] if error.problem_mark else []
        if any("\t" in one or "\xa0" in one for one in line):
            problem += ". The line has a tab or a no-break space: use plain spaces"
        raise _broken(error.problem_mark, problem) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InvalidJob(f"Broken YAML: {str(error).splitlines()[0]}.") from None
    if builder.duplicates:
        raise DuplicateKeys(builder.duplicates, document)
    return document


def is_plain_text(text: str) -> bool:
    """True if `text` needs no quotes to be read as text."""
    return text != "<<" and isinstance(_scalar(text, ()), str)


def _broken(mark: Any, problem: str) -> InvalidJob:
    where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
    return InvalidJob(f"Broken YAML{where}: {problem.strip()}.")


def _scalar(text: str, path: FieldPath) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        # Number fields read such text too, so keeping it loses nothing.
        may_be_name = not _NAME_KEYS.isdisjoint(path[-2:])
        return text if may_be_name and repr(float(text)) != text else float(text)
    return float(_NOT_FINITE[text.lower()]) if text.lower() in _NOT_FINITE else text


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.duplicates: list[Fault] = []
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._aliased = 0
        self._deepest = 0
        self._most_depth = limits.NESTING.value

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if value is not None:
                    documents.append(value)
                if len(documents) > 1:
                    raise _broken(event.start_mark, "a job file holds one document")
        return documents[0] if documents else None

    def _value(self, event: Any, path: FieldPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise _broken(event.start_mark, f"the tag {event.tag} is not supported")
        values_before, deepest_before = self._values, self._deepest
        self._values += 1
        self._deepest = len(path)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            plain = not (event.style or event.tag)
            value = _scalar(event.value, path) if plain else event.value
            self._values += len(event.value) // _CHARACTERS_IN_A_VALUE
        elif len(path) >= self._most_depth:
            raise too_deep()
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.append(self._value(item, (*path, len(value))))
        else:
            value = self._mapping(path)
        if event.anchor:
            height = self._deepest - len(path)
            self._anchors[event.anchor] = (value, self._values - values_before, height)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _mapping(self, path: FieldPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise _broken(key.start_mark, "a key must be plain text")
            self._values += len(key.value) // _CHARACTERS_IN_A_VALUE
            value = self._value(next(self._events), (*path, key.value))
            if key.value == "<<" and not key.style:
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise _broken(key.start_mark, "only mappings can be merged with <<")
                    merged = source | merged
                continue
            if key.value in mapping:
                line = key.start_mark.line + 1 if key.start_mark else "?"
                self.duplicates.append(Fault((*path, key.value), f"Duplicate key (line {line})."))
            mapping[key.value] = value
        return merged | mapping if merged else mapping

    def _alias(self, event: Any, path: FieldPath) -> Any:
        if event.anchor not in self._anchors:
            raise _broken(event.start_mark, f"*{event.anchor} is not defined before it is used")
        value, size, height = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        self._deepest = max(self._deepest, len(path) + height)
        if self._aliased > limits.YAML_ALIAS_VALUES.value:
            raise InvalidJob(limits.YAML_ALIAS_VALUES.refusal("Aliases stand for too many values"))
        if self._deepest > self._most_depth:
            raise too_deep()
        return value
