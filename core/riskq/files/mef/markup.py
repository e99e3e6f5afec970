"""What all parts of an MEF file are written with."""

import re
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element

_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_À-ÖØ-öø-ÿ-]|^-|-$|(?<=-)-")
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, *children: Element, **attributes: str) -> Element:
    made = Element(tag, {key: _NOT_IN_XML.sub(" ", value) for key, value in attributes.items()})
    made.extend(children)
    return made


def labelled(definition: Element, text: str) -> Element:
    if text := _NOT_IN_XML.sub(" ", text).strip():
        definition.insert(0, Element("label"))
        definition[0].text = text
    return definition


def noted(notes: Mapping[str, str]) -> list[Element]:
    entries = [element("attribute", name=k, value=v) for k, v in notes.items()]
    return [element("attributes", *entries)] if entries else []


class Identifiers:
    """MEF names for ids. An id that is a valid name keeps it."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._names = {name: name for name in ids if name == self._valid(name)}
        self._taken = set(self._names)

    def __getitem__(self, identifier: str) -> str:
        if identifier not in self._names:
            self._names[identifier] = self.fresh(identifier)
        return self._names[identifier]

    def fresh(self, like: str) -> str:
        name, count = (stem := self._valid(like)), len(self._taken)
        while name in self._taken:
            name, count = f"{stem}_{count}", count + 1
        self._taken.add(name)
        return name

    @staticmethod
    def _valid(identifier: str) -> str:
        name = _NOT_IN_A_NAME.sub("_", identifier)
        return f"_{name}" if name[:1].isdigit() or not name else name
