"""Makes a failure model of a row that is written as other tools write it, or names no model."""

from collections.abc import Callable
from typing import Any

from riskq.files.tables.records import LONE
from riskq.files.tables.sheet import Refusal
from riskq.files.tables.vocabulary import meaning
from riskq.units import RATE, parse_quantity

_RATES = ("rate", "mttf")
_REPAIRS = ("mttr", "repair_rate")
_OF_A_RATE = ("rate", "repairable", "periodic-test", "exponential", "erlang")


def failure(
    record: dict[str, Any], place: str, doubt: Callable[[str], None], *, fixed: bool, is_open: bool
) -> Any:
    """The entry for a row's `record`. With `fixed`, it may be a probability.

    With `is_open`, the lone value is under a header that does not say whether it is a rate.
    """
    model = str(record.get("model", ""))
    word = meaning("model", model)
    if word == "fixed" and not fixed:
        return record
    if is_open and LONE in record:
        quantity = parse_quantity(str(record[LONE]))
        if "distribution" in record and "error_factor" not in record:
            record["value"] = record.pop(LONE)
        elif record.keys().isdisjoint(_RATES) and (
            word in (*_OF_A_RATE, "initiator")
            or model.lower() == "glm"
            or (quantity and quantity.dimension == RATE)
        ):
            is_time = meaning("column", model) in ("mttf", "mtbf")
            record["mttf" if is_time else "rate"] = record.pop(LONE)
    _gather_uncertainty(record, doubt, is_fixed=word == "fixed" or not model)
    has_law = not record.keys().isdisjoint(("model", "distribution", "deviate"))
    if word == "fixed" or (LONE in record and not has_law):
        if LONE not in record:
            raise Refusal(place, f"The {model} model needs a probability.")
        if unused := [k for k, v in record.items() if k not in (LONE, "model") and _is_set(v)]:
            doubt(f"The probability was used, and this was left out: {', '.join(unused)}.")
        return record[LONE]
    if LONE in record:
        if record.keys() <= {LONE, "model", "distribution"} and "distribution" in record:
            doubt("The distribution has no parameters, so only the probability was used.")
            return record[LONE]
        if _is_set(record.pop(LONE)):
            doubt("The failure model was used, and the row's probability was left out.")
    if str(record.get("model") or record.get("distribution")).lower() == "weibull":
        if "beta" in record and "shape" not in record:
            record["shape"] = record.pop("beta")
        return record
    if str(record.get("distribution")).lower() == "erlang" and word in ("", "rate", "erlang"):
        word = "erlang"
        del record["distribution"]
    if word != "erlang" and record.get("phases") == 1:
        del record["phases"]
    if word == "erlang" or "phases" in record:
        return _erlang(record, word, place, doubt)
    if word == "initiator":
        if "rate" in record and "frequency" not in record:
            record["frequency"] = record.pop("rate")
        return {**record, "model": word}
    if "frequency" in record and not has_law:
        problem = "A frequency is no probability. Give the row the model Initiator, or a Rate."
        raise Refusal(place, problem)
    if word in _OF_A_RATE or not (has_law or record.keys().isdisjoint(_RATES)):
        return _of_a_rate(record, word, place, doubt)
    return record


def _erlang(
    record: dict[str, Any], word: str, place: str, doubt: Callable[[str], None]
) -> dict[str, Any]:
    """A life of several exponential phases in turn."""
    if (record.pop("model", "") and word not in ("erlang", "rate", "repairable")) or (
        "distribution" in record or _is_set(record.pop("interval", 0))
    ):
        problem = "Phases are for an Erlang life, with a rate or an MTTF and no test interval."
        raise Refusal(place, f"{problem} Its inspections go in the table inspections.")
    phases = record.pop("phases") if "phases" in record else record.pop("shape", None)
    if not (type(phases) in (int, float) and phases >= 1 and phases % 1 == 0) or "shape" in record:
        raise Refusal(place, "An Erlang life needs Phases: a whole number, 1 or more.")
    if "mttf" in record and "mean" not in record:
        record["mean"] = record.pop("mttf")
    if word != "erlang":
        doubt("The phases were read as the stages of an Erlang life. The model Erlang says so.")
    if "rate" in record and phases > 1:
        doubt(
            "The rate was read as that of each phase, so the mean life is phases / rate. An MTTF "
            "gives the mean of the whole life."
        )
    kept = {key: value for key, value in record.items() if key not in _REPAIRS or _is_set(value)}
    return {"distribution": "gamma", "shape": phases, **kept}


def _of_a_rate(
    record: dict[str, Any], word: str, place: str, doubt: Callable[[str], None]
) -> dict[str, Any]:
    model = record.pop("model", "")
    if "beta" in record and _is_set(record.pop("beta")):
        raise Refusal(place, "A β factor is of a group, so it belongs in the table common_causes.")
    if word != "periodic-test":  # other tools export 0 for what a model does not use
        unset = [
            key for key in ("interval", *_REPAIRS) if key in record and not _is_set(record[key])
        ]
        if "mttr" in unset and word != "exponential":
            doubt("An MTTR of 0 was read as no repair.")
        record = {key: value for key, value in record.items() if key not in unset}
    is_tested, is_repaired = "interval" in record, not record.keys().isdisjoint(_REPAIRS)
    if word and is_tested != (word == "periodic-test"):
        wrong = "has no test interval. Call it Dormant" if is_tested else "needs a test interval"
        raise Refusal(place, f"The {model} model {wrong}.")
    if word in ("exponential", "repairable") and is_repaired != (word == "repairable"):
        wrong = "has no repair. Call it Repairable" if is_repaired else "needs an MTTR"
        raise Refusal(place, f"The {model} model {wrong}.")
    if is_tested:
        return {"model": "periodic-test", **record}
    if is_repaired or ("on_demand" in record and word != "exponential"):
        return {"model": "glm", **record}
    if not word:
        doubt("A rate with no model was read as a failure that is never tested or repaired.")
    return {"model": "exponential", **record}


def _gather_uncertainty(
    record: dict[str, Any], doubt: Callable[[str], None], *, is_fixed: bool
) -> None:
    """A lognormal distribution with an error factor is the uncertainty of the row's value."""
    if "error_factor" not in record:
        return
    key = "deviate" if "deviate" in record else "distribution"
    if key not in record:
        del record["error_factor"]
        doubt("The error factor was left out. To use it, add a column Distribution: lognormal.")
    elif str(record[key]).lower().replace("-", "").replace(" ", "") == "lognormal":
        names = (LONE, *_RATES) if is_fixed else _RATES
        name = next((name for name in names if name in record), None)
        if name is not None:
            del record[key]
            spread = record.pop("error_factor")
            record[name] = {"deviate": "lognormal", "mean": record[name], "error_factor": spread}
        else:
            record["deviate"] = record.pop(key)


def _is_set(value: Any) -> bool:
    quantity = parse_quantity(value) if isinstance(value, str) else None
    return bool(quantity.hourly if quantity else value)
