"""Reads what a job may write for a probability or a parameter."""

import re
from collections.abc import Mapping
from typing import Any

from marshmallow import ValidationError, fields

from riskq.common.wording import listing, shown
from riskq.errors import FieldPath
from riskq.model.expressions.operators import OPERATORS
from riskq.model.expressions.syntax import Expression, LawUse, Operation, WithDimension
from riskq.model.expressions.vocabulary import (
    ANY,
    DEVIATES,
    MISSION_TIME,
    MODELS,
    PROBABILITY,
    RECIPROCALS,
    SPAN,
    Domain,
    Law,
)
from riskq.model.lifetimes import FAMILIES, LifetimeField
from riskq.model.lifetimes.schema import FamilyChoice
from riskq.schema import Choice, Faults, suggest
from riskq.schema.fields import read_id, read_number
from riskq.schema.quantities import convert_quantity, dimension_name, note_bare
from riskq.schema.reading import current_reading
from riskq.schema.suggestions import did_you_mean
from riskq.units import RATE, parse_quantity

NUMERAL = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*")
_MODEL, _FAMILY = FamilyChoice([*MODELS, *FAMILIES]), FamilyChoice(FAMILIES)
_DEVIATE = Choice(DEVIATES)
_LIFETIME = LifetimeField()
_ELSEWHERE = {
    "lambda": "Write `rate`.",
    "mtbf": "Write `mttf`, which leaves out the time in repair.",
    "dormancy": "A spare's dormancy goes in the section `dormancy`.",
    "mttr": "For repair, use the model glm, or in dynamic-fta the section `repairs`.",
}


class ExpressionField(fields.Raw):
    """A number, a parameter's name, a failure model, a deviate or an operation."""

    def __init__(self, domain: Domain = ANY, doc: str = "", **options: Any) -> None:
        self.domain = domain
        forms = (
            "A number, a parameter's name, a failure model such as {model: exponential, rate: "
            "1e-5}, a deviate such as {deviate: lognormal, mean: 1e-3, error_factor: 3}, or an "
            "operation such as {mul: [2, lambda]}."
        )
        types = ["number", "string", "object", *(() if domain is PROBABILITY else ["boolean"])]
        metadata = {"type": types, "description": f"{doc} {forms}".strip()}
        super().__init__(metadata=metadata, **options)

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Expression:
        if not isinstance(value, Mapping):
            return _leaf(value, self.domain, attr, truth=self.domain is not PROBABILITY)
        return _Reader(attr).whole(value, self.domain)


class EventLifetimeField(LifetimeField):
    """An entry of `lifetimes`: a distribution, or any failure model that `probabilities` takes."""

    def _deserialize(self, value: Any, attr: Any = None, *args: Any, **kwargs: Any) -> Any:
        if isinstance(value, Mapping) and ("model" in value or "distribution" in value):
            return _Reader(attr).whole(value, PROBABILITY)
        return super()._deserialize(value, attr)


def _is_name(value: Any) -> bool:
    """True for a parameter's name, which wins over a reading as a quantity."""
    if not isinstance(value, str) or NUMERAL.fullmatch(value):
        return False
    return value in current_reading().parameters or parse_quantity(value) is None


def _leaf(value: Any, domain: Domain, name: object, *, truth: bool) -> float | str:
    if _is_name(value):
        return read_id(value)
    if quantity := convert_quantity(value):
        number: float = WithDimension(*quantity)
        if domain.dimension not in (None, quantity[1]):
            wanted = "a probability" if domain is PROBABILITY else dimension_name(domain.dimension)
            found = dimension_name(quantity[1])
            raise ValidationError(f"Must be {wanted}, but {shown(value)} is {found}.")
    else:
        number = float(value) if truth and isinstance(value, bool) else read_number(value)
        if domain.dimension:
            note_bare(name, number)
            number = WithDimension(number, domain.dimension)
    if not domain.low <= number <= domain.high:
        raise ValidationError(f"Must be {domain.words}, not {shown(value)}.")
    return number


class _Reader:
    """Reads the expression of the entry called `owner`."""

    def __init__(self, owner: object) -> None:
        self._owner = owner
        self._faults = Faults()

    def whole(self, value: Mapping[str, Any], domain: Domain) -> Expression:
        expression = self._read(value, domain, ())
        self._faults.raise_any()
        return expression

    def _read(self, value: Any, domain: Domain, path: FieldPath) -> Expression:
        try:
            if not isinstance(value, Mapping):
                truth = domain is ANY or path[-1] == "available_in_test"
                return _leaf(value, domain, f"{self._owner}.{path[-1]}", truth=truth)
            if "model" in value or "distribution" in value:
                return self._failure_model(value, path)
            if "deviate" in value:
                name = self._choice(_DEVIATE, "deviate", value)
                return self._law_use("deviate", name, DEVIATES[name], value, path)
            if len(value) == 1 and (name := next(iter(value))) in OPERATORS:
                return self._operation(name, value[name], (*path, name))
            hint = did_you_mean(next(iter(value)), OPERATORS) if len(value) == 1 else ""
            raise ValidationError(
                f"Needs a `model` ({listing(MODELS)}), a `deviate` ({listing(DEVIATES)}), or one "
                f"operation such as {{mul: [2, x]}}. {hint}".strip()
            )
        except ValidationError as error:
            self._faults.add(path, error.messages)
            return 0.0

    @staticmethod
    def _choice(choice: Choice, key: str, given: Mapping[str, Any]) -> str:
        try:
            return str(choice.deserialize(given[key]))
        except ValidationError as error:
            raise ValidationError({key: error.messages}) from None

    def _failure_model(self, given: Mapping[str, Any], path: FieldPath) -> Expression:
        """`model` and `distribution` are two spellings. The arguments tell how to read it."""
        key = "model" if "model" in given else "distribution"
        name = self._choice(_MODEL if key == "model" else _FAMILY, key, given)
        if name == "lognormal" and "error_factor" in given:
            raise ValidationError(
                f"`{key}: lognormal` is a lifetime, which has no error_factor. For an uncertain "
                "value, write `deviate: lognormal`."
            )
        if law := MODELS.get(name):
            arguments = {RECIPROCALS.get(k, k): value for k, value in given.items() if k != key}
            others = arguments.keys() - law.arguments.keys()
            if key == "model":
                is_law = name not in FAMILIES or others.isdisjoint(_LIFETIME.schema.fields)
            else:  # a distribution's own fields take neither parameters nor deviates
                symbolic = (isinstance(v, Mapping) or _is_name(v) for v in arguments.values())
                is_law = not others and any(symbolic)
            if is_law:
                return self._law_use(key, name, law, given, path)
        lifetime: Expression = _LIFETIME.deserialize(given)
        return lifetime

    def _operation(self, name: str, operands: Any, path: FieldPath) -> Operation:
        operands = operands if isinstance(operands, list | tuple) else [operands]
        wanted, count = OPERATORS[name].operands, len(operands)
        if name == "switch" and count % 2 == 0:
            self._faults.add(
                path, "Takes pairs of a condition and a value, and then a default value."
            )
        elif not operands or count != (wanted or count):
            self._faults.add(path, f"Takes {wanted or 'at least 1'} operand(s), not {count}.")
        read = (self._read(operand, ANY, (*path, at)) for at, operand in enumerate(operands))
        return Operation(name, tuple(read))

    def _law_use(
        self, kind: str, name: str, law: Law, given: Mapping[str, Any], path: FieldPath
    ) -> LawUse:
        arguments: dict[str, Any] = dict(law.defaults)
        if "time" in law.arguments:
            arguments["time"] = MISSION_TIME
        means = {mean: rate for mean, rate in RECIPROCALS.items() if rate in law.arguments}
        for key, value in given.items():
            at = (*path, str(key))
            if key == kind:
                continue
            if key in means and means[key] in given:
                self._faults.add(at, f"Give it or {means[key]}, not both.")
            elif key == "mttr" and name == "periodic-test" and _is_zero(value):
                continue  # immediate repair, which is the default
            elif key in means:
                arguments[means[key]] = _reciprocal(self._read(value, SPAN, at))
            elif key not in law.arguments:
                hint = _ELSEWHERE.get(key) or suggest(key, [*law.arguments, *means])
                self._faults.add(at, f"Unknown key. {hint}")
            elif not law.lists:
                arguments[key] = self._read(value, law.arguments[key], at)
            elif isinstance(value, list | tuple) and value:
                items = enumerate(value)
                arguments[key] = tuple(
                    self._read(x, law.arguments[key], (*at, i)) for i, x in items
                )
            else:
                self._faults.add(at, "Must be a list of one or more numbers.")
        written = {means.get(key, key) for key in given}
        chosen = {key for form in law.forms for key in form if key in written}
        if not any(chosen == set(form) for form in law.forms):
            forms = "; or ".join(" and ".join(form) for form in law.forms)
            self._faults.add(path, f"The {name} {kind} needs {forms}.")
        return LawUse(name, law, arguments)


def _is_zero(value: Any) -> bool:
    quantity = parse_quantity(value) if isinstance(value, str) and not _is_name(value) else None
    return (quantity.hourly if quantity else value) == 0 and value is not False


def _reciprocal(mean_time: Expression) -> Expression:
    if isinstance(mean_time, float) and mean_time > 1e-300:
        return WithDimension(1 / mean_time, RATE)
    return Operation("div", (WithDimension(1.0, 0), mean_time))
