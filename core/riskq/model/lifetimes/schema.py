"""A lifetime as a job gives it: by mean and cv, or by its family's usual parameters."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from marshmallow import ValidationError, fields

from riskq.common.wording import listing, shown
from riskq.model.lifetimes.families import (
    FAMILIES,
    Constant,
    Exponential,
    Gamma,
    Lifetime,
    Lognormal,
    Shifted,
    Weibull,
    from_moments,
)
from riskq.schema import Choice, Faults, Number, Rate, Schema, Time
from riskq.schema.quantities import note_bare

# The range over which the special functions keep their precision and a variance stays finite.
LEAST_CV, MOST_CV = 1e-6, 1e3
_LEAST_MEAN, _MOST_MEAN = 1e-100, 1e100


def _from_rate(rate: float) -> Lifetime:
    return Exponential(1 / rate)


FORMS: dict[str, dict[tuple[str, ...], Callable[..., Lifetime]]] = {
    "exponential": {
        ("mean",): Exponential,
        ("mttf",): Exponential,
        ("rate",): _from_rate,
        ("scale",): Exponential,
    },
    "gamma": {
        ("mean", "cv"): lambda mean, cv: from_moments("gamma", mean, cv),
        ("shape", "scale"): Gamma,
        ("shape", "rate"): lambda shape, rate: Gamma(shape, 1 / rate),
        ("shape", "mean"): lambda shape, mean: Gamma(shape, mean / shape),
    },
    "weibull": {
        ("mean", "cv"): lambda mean, cv: from_moments("weibull", mean, cv),
        ("shape", "scale"): Weibull,
        ("shape", "mean"): lambda shape, mean: Weibull(shape, mean / math.gamma(1 + 1 / shape)),
    },
    "lognormal": {
        ("mean", "cv"): lambda mean, cv: from_moments("lognormal", mean, cv),
        ("mu", "sigma"): Lognormal,
        ("median", "sigma"): lambda median, sigma: Lognormal(math.log(median), sigma),
    },
    "constant": {("value",): Constant, ("mean",): Constant},
}
_TOO_LARGE = "These parameters give a mean or a cv too large to hold."
_LOCATIONS = ("mean", "mttf", "median", "value")
FIXED_CV = {"exponential": 1.0, "constant": 0.0}
_WRITTEN_AS = {
    "erlang": "Write gamma, with the number of phases as `shape`, and either the `rate` of each "
    "phase or the `mean` of them all.",
    "rayleigh": "Write weibull, with a `shape` of 2 and a `scale` of σ√2.",
}


class FamilyChoice(Choice):
    """A choice of distributions, which says how to write those that have another name here."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> str:
        if advice := _WRITTEN_AS.get(str(value).strip().casefold()):
            raise ValidationError(f"Unknown value {shown(value)}. {advice}")
        return super()._deserialize(value, attr, data, **kwargs)


class _MagnitudeSchema(Schema):
    """The distribution of something that is no time, such as a damage."""

    distribution = FamilyChoice(FAMILIES, "The family.")
    model = FamilyChoice(FAMILIES, "Another name for `distribution`.")
    mean = Number("The mean, in any family.", minimum=0)
    cv = Number("The standard deviation over the mean.", minimum=0)
    rate = Number("For exponential and gamma: 1 / scale.", above=0)
    shape = Number("For gamma and weibull.", above=0)
    scale = Number("For exponential, gamma and weibull.", above=0)
    mu = Number("For lognormal: the mean of the natural logarithm.")
    sigma = Number("For lognormal: the standard deviation of the natural logarithm.", above=0)
    median = Number("For lognormal.", above=0)
    value = Number("For constant.", minimum=0)
    shift = Number("Added to every value.", minimum=0, maximum=_MOST_MEAN)

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        if ("distribution" in data) == ("model" in data):
            problem = "Give it or `model`, not both." if "model" in data else "Missing."
            faults.add("distribution", f"{problem} Choose from: {listing(FAMILIES)}.")
            return
        if (family := data.get("distribution") or data.get("model")) is None:
            return
        given = [name for name in data if name not in ("distribution", "model", "shift")]
        _check_moments(family, data, faults)
        if family in FIXED_CV and "cv" in given:
            given.remove("cv")
        if data.get("shift") and (located := [name for name in given if name in _LOCATIONS]):
            message = f"It is unclear whether the {located[0]} includes it. Give the scale instead."
            faults.add("shift", message)
        form = next((form for form in FORMS[family] if set(form) == set(given)), None)
        if form is None:
            ways = ", or ".join(" and ".join(form) for form in FORMS[family])
            has = ", ".join(given) or "none of them"
            faults.add((), f"The {family} distribution takes {ways}. This has {has}.")
        elif not faults:
            lifetime = _made(FORMS[family][form], *(data[name] for name in form))
            data["lifetime"] = Shifted.by(data.get("shift", 0.0), lifetime)

    def build(self, data: dict[str, Any]) -> Any:
        return data["lifetime"]


class LifetimeSchema(_MagnitudeSchema):
    mean = Time("The mean, in any family.", minimum=0)
    mttf = Time("For exponential: the mean.", above=0)
    rate = Rate("For exponential and gamma: 1 / scale.", above=0)
    scale = Time("For exponential, gamma and weibull.", above=0)
    median = Time("For lognormal.", above=0)
    value = Time("For constant.", minimum=0)
    shift = Time("A first span in which nothing fails.", minimum=0, maximum=_MOST_MEAN)

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        if data.get("mu") is not None:
            note_bare("mu", data["mu"], even_zero=True)
        super().check(data, faults)


def _check_moments(family: str, data: Mapping[str, Any], faults: Faults) -> None:
    if data.get("mean") == 0 and family != "constant":
        faults.add("mean", "Must be above 0. Only a constant can be 0.")
    if (cv := data.get("cv")) is None:
        return
    if family in FIXED_CV:
        if cv != FIXED_CV[family]:
            own = f"The {family} distribution has a cv of {FIXED_CV[family]:g}, not {cv:g}."
            faults.add("cv", f"{own} Leave it out, or use gamma, weibull or lognormal.")
    elif not LEAST_CV <= cv <= MOST_CV:
        hint = " For no spread, use the distribution constant." if cv < LEAST_CV else ""
        faults.add("cv", f"Must be between {LEAST_CV:g} and {MOST_CV:g}, not {cv:g}.{hint}")


def _made(make: Callable[..., Lifetime], *parameters: float) -> Lifetime:
    try:
        return check_range(make(*parameters))
    except (OverflowError, ZeroDivisionError):
        raise ValidationError(_TOO_LARGE) from None


def check_range(lifetime: Lifetime) -> Lifetime:
    """`lifetime`, if the solvers can work with it. Raises ValidationError."""
    try:
        mean, cv = lifetime.mean, lifetime.cv
    except (OverflowError, ZeroDivisionError):
        raise ValidationError(_TOO_LARGE) from None
    constant = isinstance(lifetime, Constant)
    if not _LEAST_MEAN <= mean <= _MOST_MEAN and not (constant and mean == 0):
        raise ValidationError(
            f"Has a mean of {mean:g}, which must be between {_LEAST_MEAN:g} and {_MOST_MEAN:g}."
        )
    if not constant and not 0.999 * LEAST_CV <= cv <= 1.001 * MOST_CV:
        raise ValidationError(
            f"Has a cv of {cv:g}, which must be between {LEAST_CV:g} and {MOST_CV:g}."
        )
    return lifetime


class LifetimeField(fields.Nested):
    """Loads a `Lifetime`. Its times may carry units, unless `is_time` is false, as for a damage.

    With `plain_numbers`, a number stands for a constant. That suits a delay or a damage. A
    lifetime of 5000 could as well be meant as a mean.
    """

    def __init__(
        self, doc: str = "", *, plain_numbers: bool = False, is_time: bool = True, **options: Any
    ) -> None:
        self.plain_numbers = plain_numbers
        #: The field that reads a plain number, if one is allowed.
        self._constant = (Time if is_time else Number)(minimum=0) if plain_numbers else None
        metadata = {"description": doc} if doc else {}
        schema = LifetimeSchema if is_time else _MagnitudeSchema
        super().__init__(schema, metadata=metadata, **options)

    def _deserialize(self, value: Any, attr: Any = None, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(value, Mapping):
            if self._constant is not None:
                constant: Any = self._constant.deserialize(value, attr)
                return check_range(Constant(constant))
            example = "{distribution: exponential, mean: 5000}"
            raise ValidationError(f"Must be a distribution such as {example}, not {shown(value)}.")
        try:
            return self.schema.load(value)
        except ValidationError as error:
            raise ValidationError(error.messages) from None
