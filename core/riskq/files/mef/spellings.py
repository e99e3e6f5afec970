"""Rewrites the spellings of XFTA and other programs as those of the MEF specification."""

from functools import lru_cache

from riskq.common.wording import listing
from riskq.files.decoding import Warn
from riskq.files.mef.built_ins import BUILT_INS
from riskq.files.mef.elements import Element

ROOT = "opsa-mef"
_XFTA_ROOT = "open-psa"
_TIME = "system-mission-time"
_TAGS = {
    _XFTA_ROOT: ROOT,
    "mission-time": _TIME,
    **{tag.casefold(): tag for tag in (*BUILT_INS, "define-CCF-group")},
}
#: How many arguments a failure model has where only its last one, the time, is left out.
_WITHOUT_TIME = {"exponential": 1, "GLM": 3, "Weibull": 3, "periodic-test": 3}


@lru_cache(maxsize=256)
def canonical_tag(tag: str) -> str:
    plain = _plain(tag)
    return _TAGS.get(plain, plain)


def respell(root: Element, warn: Warn) -> list[Element]:
    """Change the elements in place, and return those that hold an <include>."""
    is_xfta = _plain(root.tag) == _XFTA_ROOT
    root.tag = canonical_tag(root.tag)
    elements = [root]
    for element in elements:
        for child in element.children:
            child.tag = canonical_tag(child.tag)
        if element.children and element.tag != "include":
            elements += element.content()
    timeless = []
    for element in elements:
        if element.tag in ("true", "false"):
            element.tag, element.attributes = "constant", {"value": element.tag}
        elif element.tag == "exponential" and "lambda" in element.attributes:
            element.content(0)
            rate = {"value": element.attributes["lambda"]}
            element.children += [_below(element, "float", rate), _below(element, _TIME, {})]
        elif is_xfta and element.tag in _WITHOUT_TIME and _complete(element):
            timeless.append(str(element.line))
    if timeless:
        warn(
            f"{root.file}: The failure models on these lines name no time, and were taken at the "
            f"mission time: {listing(timeless)}."
        )
    return [
        e for e in elements if e.children and any(child.tag == "include" for child in e.children)
    ]


def _complete(law: Element) -> bool:
    """Add the arguments that a short form leaves out. True if the time was one of them."""
    arguments = law.content()
    has_time = bool(arguments) and arguments[-1].tag == _TIME
    if law.tag == "Weibull" and len(arguments) - has_time == 2:
        arguments.insert(2, _below(law, "float", {"value": "0"}))
    elif law.tag == "Weibull":  # a third number could be the shift or the time
        return False
    if lacks_time := not has_time and len(arguments) == _WITHOUT_TIME[law.tag]:
        arguments.append(_below(law, _TIME, {}))
    law.children = arguments
    return lacks_time


def _below(parent: Element, tag: str, attributes: dict[str, str]) -> Element:
    return Element(tag, attributes, parent.file, parent.line)


def _plain(tag: str) -> str:
    """The tag in lower case, with no prefix of a name space."""
    return tag.rpartition(":")[2].casefold().replace("_", "-")
