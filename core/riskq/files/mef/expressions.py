"""Reads MEF's stochastic layer into a job's expressions."""

import math
from typing import Any, NamedTuple

from riskq.errors import InvalidJob
from riskq.files.decoding import Warn
from riskq.files.mef.built_ins import BUILT_INS
from riskq.files.mef.elements import Element
from riskq.files.mef.names import Names, Scope
from riskq.files.mef.settings import Settings
from riskq.files.mef.units import ParameterUnits
from riskq.model.expressions.operators import OPERATORS
from riskq.model.expressions.reading import NUMERAL
from riskq.model.expressions.vocabulary import MISSION_TIME, MODELS
from riskq.schema import suggest
from riskq.tree.gate_types import dynamic_refusal, is_dynamic

_UNSUPPORTED = {
    "define-mission": "Missions (write a <define-alignment>)",
    "set-gate": "Instructions that change a gate",
    "set-basic-event": "Instructions that change a basic event",
    "set-parameter": "Instructions that change a parameter",
    "define-extern-library": "Extern libraries",
    "define-extern-function": "Extern functions",
    "extern-function": "Extern functions",
}
_TAGS = ("float", "int", "bool", "constant", "pi", "parameter", "system-mission-time", "histogram")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class PathTest(NamedTuple):
    """In an expression: whether the path took this fork in this `state`, or had this initiator."""

    name: str
    state: str | None


def unexpected(element: Element, expected: tuple[str, ...]) -> InvalidJob:
    if feature := _UNSUPPORTED.get(element.tag):
        name = f" name={element.attributes['name']!r}" if "name" in element.attributes else ""
        return element.refusal(f"{feature} are not supported: <{element.tag}{name}>.")
    if "and" in expected and is_dynamic(element.tag):
        return element.refusal(dynamic_refusal(element.tag))
    return element.refusal(f"<{element.tag}> is not MEF here. {suggest(element.tag, expected)}")


def truth(element: Element) -> bool:
    element.content(0)
    value = element.attribute("value")
    if value.lower() not in _TRUTH:
        raise element.refusal(f"The value must be true or false, not {value[:40]!r}.")
    return _TRUTH[value.lower()]


def number(element: Element, attribute: str) -> float:
    text = element.attribute(attribute)
    if not (NUMERAL.fullmatch(text) and math.isfinite(float(text))):
        raise element.refusal(f"The {attribute} must be a number such as 0.5, not {text[:40]!r}.")
    return float(text)


def whole_number(element: Element, attribute: str) -> int:
    if not (value := number(element, attribute)).is_integer():
        raise element.refusal(f"The {attribute} must be a whole number, not {value}.")
    return int(value)


def unit_of(element: Element) -> str | None:
    return element.attributes.get("unit", "").casefold() or None


def _looks_like_mean_and_factor(law: dict[str, Any]) -> bool:
    mu, sigma = law.get("mu"), law.get("sigma")
    return isinstance(mu, float) and isinstance(sigma, int | float) and 0 < mu < 1 <= sigma


class ExpressionReader:
    def __init__(self, parameters: Names, settings: Settings, warn: Warn) -> None:
        self.settings = settings
        self._parameters = parameters
        self._warn = warn
        self.units = ParameterUnits()

    def parameter_name(self, identifier: str) -> str:
        """A model's own parameter called `mission_time` is not the job's, unless riskq wrote it."""
        if identifier == self.settings.mission_time:
            return MISSION_TIME
        name = identifier
        while name == MISSION_TIME or (name != identifier and name in self._parameters.by_id):
            name += "_"
        return name

    def read(self, element: Element, scope: Scope) -> Any:
        tag = element.tag
        if tag in BUILT_INS:
            key, name, forms = BUILT_INS[tag]
            children = element.content(*(len(form) for form in forms))
            form = next(form for form in forms if len(form) == len(children))
            law: dict[str, Any] = {key: name}
            for argument, child in zip(form, children, strict=True):
                has_unit = key == "model" and MODELS[name].arguments[argument].dimension
                if has_unit and child.tag == "parameter":
                    law[argument] = self._parameter(child, scope)
                    self.units.note_argument(law, argument, unit_of(child))
                else:
                    law[argument] = self.read(child, scope)
            if _looks_like_mean_and_factor(law):
                self._warn(
                    f"{element.place}: A lognormal deviate's two numbers are the mean and the "
                    "deviation of its logarithm. If these are a mean and an error factor, add "
                    "the level, such as 0.95, as a third."
                )
            if law.get("time") == MISSION_TIME:
                del law["time"]
            return law
        if tag == "switch":
            *cases, default = element.content() or element.content(1)
            return {tag: [*self._pairs(cases, "case", scope), self.read(default, scope)]}
        if tag in OPERATORS:
            return {tag: self._all(element.content(), scope)}
        if tag == "histogram":
            return self._histogram(element, scope)
        if tag in ("test-initiating-event", "test-functional-event"):
            state = element.attribute("state") if tag == "test-functional-event" else None
            return PathTest(element.attribute("name"), state)
        if tag not in _TAGS:
            raise unexpected(element, (*_TAGS, *BUILT_INS, *OPERATORS))
        element.content(0)
        match tag:
            case "parameter":
                self.units.note_use(name := self._parameter(element, scope), unit_of(element))
                return name
            case "system-mission-time":
                if (unit := unit_of(element)) not in (None, "hours"):
                    raise element.refusal(f"The mission time is in hours, not {unit}.")
                if "value" in element.attributes:
                    raise element.refusal("The mission time takes no value here. Set mission_time.")
                return MISSION_TIME
            case "pi":
                return math.pi
            case "bool" | "constant":
                return int(truth(element))
            case "int":
                return whole_number(element, "value")
        return number(element, "value")

    def read_rate(self, key: str, element: Element, scope: Scope) -> dict[str, Any]:
        """`{key: the rate}`. If that is a parameter, it gets its unit with the others."""
        if element.tag != "parameter":
            return {key: self.read(element, scope)}
        entry = {key: self._parameter(element, scope)}
        self.units.note_argument(entry, key, unit_of(element))
        return entry

    def _all(self, elements: list[Element], scope: Scope) -> list[Any]:
        return [self.read(element, scope) for element in elements]

    def _pairs(self, elements: list[Element], tag: str, scope: Scope) -> list[Any]:
        if stray := next((element for element in elements if element.tag != tag), None):
            raise unexpected(stray, (tag,))
        return self._all([child for pair in elements for child in pair.content(2)], scope)

    def _histogram(self, element: Element, scope: Scope) -> dict[str, Any]:
        low, *bins = element.content() or element.content(2)
        pairs = self._pairs(bins, "bin", scope)
        self._warn(
            f"{element.place}: a histogram's bins were read as SCRAM reads them, as an upper edge "
            "and a weight. Some editions of MEF give the second number another meaning."
        )
        edges = [self.read(low, scope), *pairs[::2]]
        return {"deviate": "histogram", "edges": edges, "weights": pairs[1::2]}

    def _parameter(self, element: Element, scope: Scope) -> str:
        name = element.attribute("name")
        if not (found := next(self._parameters.visible(name, scope), None)):
            raise element.refusal(f"The parameter {name!r} is not defined.")
        own, wanted = unit_of(found.element), unit_of(element)
        if own and wanted and own != wanted:
            raise element.refusal(f"The parameter {name!r} is defined in {own}, not {wanted}.")
        return self.parameter_name(found.id)
