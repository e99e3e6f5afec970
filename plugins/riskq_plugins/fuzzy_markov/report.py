"""The report of `fuzzy-markov`."""

from collections.abc import Callable, Iterator
from typing import Any

from riskq.common.wording import format_number, percent
from riskq.model.panel import panel_method, panel_tables
from riskq.plugin import Inputs, Result
from riskq.report import Cell, Report, Table
from riskq.tree import naming
from riskq.units import RATE, TimeUnit
from riskq_plugins.fuzzy_markov.charts import markov_charts

_TRANSIENT = {
    "squaring": "repeated squaring of the non-negative transition matrix",
    "uniformisation": "uniformisation",
    "krylov": "a Krylov projection with a bound on its error",
    "implicit-steps": "long implicit steps with an estimate of their error",
}


def markov_report(inputs: Inputs, result: Result) -> Report:
    labels = {**(inputs["tree"].labels if "tree" in inputs else {}), **inputs["labels"]}

    def describe(name: str) -> str:
        return naming.describe(name, labels)

    unit = result["time_unit"]
    figures = {
        "Steady availability": result["steady_availability"],
        "Steady unavailability": result["steady_unavailability"],
        f"MTTF ({unit})": _or_infinite(result["mttf"]),
        f"Failures per {unit[:-1]}": result["failure_frequency"],
    }
    if result["failure_frequency"]:
        figures[f"Mean down time ({unit})"] = _or_infinite(result["mean_down_time"])
    tables = list(_tables(result, describe))
    if result["events"]:
        rate = TimeUnit(unit).heading("Rate", RATE)
        tables += panel_tables(inputs["elicitation"], result["events"], describe, "rate", rate)
    return Report(
        " ".join(_sentences(result, describe)),
        figures=figures,
        charts=list(markov_charts(result, describe)),
        tables=tables,
        method="\n\n".join(_method(inputs, result)),
    )


def _or_infinite(value: float | None) -> Cell:
    return "infinite" if value is None else value


def _outlook(figures: Result, unit: str) -> str:
    up, down, mttf = (figures[k] for k in ("steady_availability", "steady_unavailability", "mttf"))
    if up == 0 or down == 0:
        share = "up" if up else "down"
    elif down > 1e-3:
        share = f"up {percent(up)} of the time"
    else:
        share = f"down for {format_number(down * TimeUnit('minutes').year, 3)} minutes a year"
    life = "infinite" if mttf is None else TimeUnit(unit).format(mttf)
    return f"the system is {share} in the long run, and its mean time to failure is {life}."


def _sentences(result: Result, describe: Callable[[str], str]) -> Iterator[str]:
    unit = result["time_unit"]
    if "with_incidents" in result:
        yield f"Without incidents, {_outlook(result, unit)}"
        yield f"With them, {_outlook(result['with_incidents'], unit)}"
    else:
        yield "T" + _outlook(result, unit)[1:]
    if found := result.get("sensitivity"):
        for name in found["ranking"]["mttf"][:1]:
            if slope := found["elasticities"][name]["mttf"]:
                yield (
                    f"No rate moves the MTTF more than {describe(name)}: 1 % more of it "
                    f"{'adds' if slope > 0 else 'takes off'} {abs(slope):.2g} %."
                )


def _tables(result: Result, describe: Callable[[str], str]) -> Iterator[Table]:
    unit = result["time_unit"]
    per = TimeUnit(unit).words(RATE)
    fields = ["availability", "unavailability", "reliability", "unreliability"]
    heads = [f"Time ({unit})", *(field.capitalize() for field in fields)]
    rows: list[Any]
    for title, figures in (
        ("Over time", result),
        ("Over time, with incidents", result.get("with_incidents")),
    ):
        if figures:
            rows = list(zip(result["times"], *(figures[field] for field in fields), strict=True))
            yield Table(title, heads, rows, summary_rows=8)
    if "sensitivity" in result:
        yield _elasticities(result, describe)
    if "incidents" in result:
        rows = [
            (i["time"], describe(i["mode"]), i["rate_before"], i["rate"])
            for i in result["incidents"]
        ]
        yield Table(
            "Incidents",
            [f"Time ({unit})", "Mode", f"Rate before ({per})", f"Rate after ({per})"],
            rows,
        )
    if bands := result.get("bands"):
        ends = [*bands["steady_availability"].values()]
        ends += [list(map(_or_infinite, end)) for end in bands["mttf"].values()]
        heads = [
            "α",
            "Least availability",
            "Greatest availability",
            f"Least MTTF ({unit})",
            f"Greatest MTTF ({unit})",
        ]
        rows = list(zip(bands["alpha"], *ends, strict=True))
        yield Table("Bands from the panel's vagueness", heads, rows, note=_band_claim(bands))
    if "states" in result:
        rows = [
            (
                describe(name),
                "up" if state["up"] else "down",
                state["steady_probability"],
                _or_infinite(state["time_before_failure"]) if state["up"] else "",
            )
            for name, state in result["states"].items()
        ]
        rows.sort(key=lambda row: -row[2])
        heads = ["State", "System", "Steady probability", f"Time in it before failure ({unit})"]
        yield Table("States", heads, rows)


def _elasticities(result: Result, describe: Callable[[str], str]) -> Table:
    def effect(item: tuple[str, Any]) -> float:
        return max(abs(slope or 0.0) for slope in item[1].values())

    ranked = sorted(result["sensitivity"]["elasticities"].items(), key=effect, reverse=True)
    return Table(
        "Elasticities",
        [
            "Rate",
            TimeUnit(result["time_unit"]).heading("Value", RATE),
            "Availability",
            "Unavailability",
            "MTTF",
        ],
        [(describe(name), result["rates"][name], *slopes.values()) for name, slopes in ranked],
        note="The change in per cent of each long-run figure, for 1 % more of the rate.",
        summary_rows=5,
    )


def _band_claim(bands: Result) -> str:
    if not bands["bounds"]:
        return "These are not proven bounds."
    claim = "No choice of rates within their α-cuts gives a value outside"
    return (
        f"{claim}, and the ends are reached." if bands["tight"] else f"{claim}; they may be wide."
    )


def _method(inputs: Inputs, result: Result) -> Iterator[str]:
    ways = " and ".join(_TRANSIENT[way] for way in result["method"]["transient"])
    yield (
        "The system is a continuous-time Markov chain: all rates are constant, and all stays "
        "exponential. The steady state and the MTTF come from elimination without subtraction. "
        + (f"Probabilities over time come from {ways}. " if ways else "")
        + "Reliability is the probability of not yet having entered a down state."
    )
    if result["events"]:
        yield panel_method(inputs["elicitation"])
    if "bands" in result:
        yield (
            "The bands let each elicited rate range over its α-cut, and find the extremes of the "
            f"long-run figures by policy iteration. {_band_claim(result['bands'])} They show how "
            "vague the experts' terms are, and are not confidence intervals. The point estimate "
            "can lie outside the narrowest, since a possibility score can lie off its peak."
        )
    if "incidents" in result:
        yield (
            "An incident changes a rate from its own time on. The dashed curves have the last "
            "rates from time 0. Elasticities, sweeps and bands are without incidents."
        )
