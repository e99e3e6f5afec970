"""XML as elements that know their line. No entity is expanded and nothing is fetched."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from riskq import limits
from riskq.errors import InvalidJob
from riskq.files.decoding import Warn, decode

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
# The elements that may hold text, at any depth.
_NOTE = re.compile(r"(.*:)?(label|attributes)", re.IGNORECASE)
# In a standalone document an unknown entity is an error. Otherwise expat would skip it.
_STANDALONE = '<?xml version="1.0" standalone="yes"?>'


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def refusal(self, problem: str) -> InvalidJob:
        return InvalidJob(f"{self.place}: {problem}")

    def attribute(self, name: str) -> str:
        if not (value := self.attributes.get(name)):
            raise self.refusal(f"<{self.tag}> needs the attribute `{name}`.")
        return value

    def notes(self) -> list[tuple[str, str]]:
        """The name and value of each <attribute>."""
        lists = (child.children for child in self.children if child.tag == "attributes")
        pairs = (note.attributes for notes in lists for note in notes)
        return [(pair.get("name", ""), pair.get("value", "")) for pair in pairs]

    def content(self, *counts: int) -> list["Element"]:
        """The children but for labels and attributes: as many as one of `counts`, if given."""
        children = [child for child in self.children if child.tag not in ("label", "attributes")]
        if counts and len(children) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.refusal(f"<{self.tag}> takes {wanted} element(s), not {len(children)}.")
        return children


def deepest() -> int:
    """An element becomes a mapping and a list in the job, which has a few levels of its own."""
    return limits.NESTING.value // 2 - 2


def not_mef(root: Element) -> str:
    return (
        "This is XML, but not Open-PSA MEF, which starts with <opsa-mef> or <open-psa>, not "
        f"<{root.tag}>."
    )


def parse_xml(data: bytes, name: str, warn: Warn) -> Element:
    declared = _DECLARED.match(data)
    text = decode(data, name, warn, declared[1].decode() if declared else None)
    if not text.strip():
        raise InvalidJob(f"{name} is empty.")
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser = expat.ParserCreate("utf-8")
    trail = [Element("", {}, name, 0)]
    most_levels = deepest()

    def refusal(problem: str) -> InvalidJob:
        return InvalidJob(f"{name}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(trail) > most_levels:
            raise refusal(limits.NESTING.refusal("Nested too deeply (an element is two levels)"))
        attributes = {key: value.strip() for key, value in attributes.items()}
        element = Element(tag, attributes, name, parser.CurrentLineNumber)
        trail[-1].children.append(element)
        trail.append(element)

    def characters(text: str) -> None:
        if text.isspace() and not trail[-1].text:
            return
        if note := next((e for e in trail if _NOTE.fullmatch(e.tag)), None):
            note.text += text
        else:
            problem = f"<{trail[-1].tag}> holds the text {text.strip()[:40]!r}."
            is_mef = "psa" in trail[1].tag.casefold()
            raise trail[-1].refusal(problem if is_mef else f"{not_mef(trail[1])} {problem}")

    def definition(*_: object) -> None:
        raise refusal("Entities and other DTD definitions are not read. Write the values out.")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: trail.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.AttlistDeclHandler = definition
    try:
        parser.Parse((_STANDALONE + text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise InvalidJob(f"{name}, line {error.lineno}: Broken XML: {problem}.") from None
    return trail[0].children[0]
