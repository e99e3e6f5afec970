"""What the attributes of a Galileo event mean."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from riskq.common.wording import listing, shown
from riskq.files.galileo.statements import Refuse, Word
from riskq.model.expressions.reading import NUMERAL
from riskq.schema import suggest

#: The attributes that say how an event fails. It has those of exactly one row.
_LAWS = (("lambda",), ("lambda", "phases"), ("prob",), ("rate", "shape"), ("mean", "stddev"))
_OF_LAWS = tuple(dict.fromkeys(key for law in _LAWS for key in law))
_NOT_NEGATIVE = (lambda x: x >= 0, "0 or more")
_POSITIVE = (lambda x: x > 0, "above 0")
_SHARE = (lambda x: 0 <= x <= 1, "from 0 to 1")
_COUNT = (lambda x: x >= 1 and x.is_integer(), "a whole number, 1 or more")
_RANGES: dict[str, tuple[Callable[[float], bool], str]] = {
    **dict.fromkeys(("lambda", "dorm", "repair"), _NOT_NEGATIVE),
    **dict.fromkeys(("rate", "shape", "stddev"), _POSITIVE),
    **dict.fromkeys(("prob", "res", "cov"), _SHARE),
    **dict.fromkeys(("phases", "interval", "repl"), _COUNT),
    "mean": (math.isfinite, "a number"),
}
#: Attributes that riskq takes only with the value 1, at which they have no effect.
_ONLY_ONE = {
    "cov": "Imperfect coverage is not supported. Add the uncovered share of the rate as an event "
    "of its own under the top, or remove cov= if it is not meant to count.",
    "repl": "Replication is not supported. Write each copy as an event of its own.",
}
NO_CREWS = "Shared repair crews are not supported: each event is repaired by a crew of its own."


def read_attributes(words: list[Word], refuse: Refuse) -> dict[str, float] | None:
    """The numbers in `key=value ...`, or None once all that is wrong with them is refused."""
    values: dict[str, float] = {}
    problems: list[tuple[int, str]] = []
    for at in range(0, len(words), 3):
        key, *rest = words[at : at + 3]
        if len(rest) < 2 or key.quoted or rest[0].keyword != "=":
            stray = f"Expected key=value, not {shown(key.text)}. Is a semicolon missing?"
            problems.append((key.line, stray))
            break
        if problem := _fault_in(key.keyword, rest[1].text, values):
            problems.append((key.line, problem))
        else:
            values[key.keyword] = float(rest[1].text)
    if not problems and (problem := _fault_in_law(values)):
        problems.append((words[0].line, problem))
    for line, problem in problems:
        refuse(line, problem)
    return None if problems else values


def _fault_in(key: str, text: str, earlier: Mapping[str, float]) -> str | None:
    if key == "prio":
        return f"prio= is a place in a crew's queue. {NO_CREWS}"
    if key not in _RANGES:
        return f"The attribute {shown(key)} is unknown. {suggest(key, _RANGES)}"
    if key in earlier:
        return f"{key}= is given twice."
    if not (NUMERAL.fullmatch(text) and math.isfinite(float(text))):
        return f"{key}= must be a number such as 0.5, not {shown(text)}."
    fits, wanted = _RANGES[key]
    if not fits(float(text)):
        return f"{key}= must be {wanted}, not {text}."
    return f"{key}={text}: {_ONLY_ONE[key]}" if key in _ONLY_ONE and float(text) != 1 else None


def _fault_in_law(values: Mapping[str, float]) -> str | None:
    given = tuple(key for key in _OF_LAWS if key in values)
    if {"lambda", "prob"} <= values.keys():
        return (
            "prob= with lambda= is not supported. For a failure that comes after an exponential "
            "time and only with that probability, use an and gate over two events."
        )
    if given not in _LAWS:
        has = listing([f"{key}=" for key in given]) or "none of them"
        return (
            "An event takes lambda= (with phases= for an Erlang life), or prob=, or rate= and "
            f"shape=, or mean= and stddev=. This one has {has}."
        )
    if values.get("prob") and values.get("res"):
        return "res= with prob= is not supported. Multiply prob by 1 - res instead."
    if values.get("interval", 1) > (phases := values.get("phases", 1)):
        return f"interval= counts phases, so it must be at most {phases:.0f}."
    return None


def has_life(values: Mapping[str, float]) -> bool:
    """True for an event that fails by itself as time passes."""
    return "prob" not in values and values.get("lambda") != 0


def hides_wear(values: Mapping[str, float]) -> bool:
    """True for a life that can be worse than new while an inspection sees nothing."""
    return "lambda" not in values or values.get("interval", values.get("phases", 1)) > 1


def failure_of(values: Mapping[str, float]) -> Any:
    """The event's entry in `probabilities`."""
    if not has_life(values):
        return values.get("prob", 0.0)
    if "shape" in values:
        return {"distribution": "weibull", "shape": values["shape"], "scale": values["rate"]}
    if "mean" in values:
        return {"distribution": "lognormal", "mu": values["mean"], "sigma": values["stddev"]}
    if values.get("phases", 1) > 1:
        return {"distribution": "gamma", "shape": int(values["phases"]), "rate": values["lambda"]}
    return {"model": "exponential", "rate": values["lambda"]}


def repair_of(values: Mapping[str, float]) -> dict[str, float]:
    """The event's entry in `repairs`, which may be empty."""
    entry = {"repair_rate": values.get("repair", 0)}
    if has_life(values):
        entry |= {"harmless": values.get("res", 0), "visible_from": int(values.get("interval", 0))}
    return {key: value for key, value in entry.items() if value}
