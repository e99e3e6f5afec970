"""The report of `dynamic-fta`."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskq.common.wording import between, format_number, listing, percent
from riskq.model import Model
from riskq.model.panel import panel_method, panel_tables
from riskq.plugin import Result
from riskq.report import Band, BarChart, Cell, Chart, LineChart, Report, Series, Table, TreeDiagram
from riskq.units import RATE, TIME

_FIGURES = {
    "probability": ("Unreliability", None),
    "mttf": ("Mean time to failure", TIME),
    "probability_ever": ("Probability of ever failing", None),
    "mean_unavailability": ("Mean unavailability", None),
    "peak_unavailability": ("Peak unavailability", None),
    "steady_unavailability": ("Steady unavailability", None),
    "expected_failures": ("Expected failures", None),
    "cost": ("Expected cost", None),
}
_RANGES = {
    "open-order": "Least to greatest, over the open orders",
    "bounds": "Proven bounds",
    "simulation": "95 % confidence interval",
}
_COLUMNS = {
    "fussell_vesely": "Fussell-Vesely",
    "elasticity": "Elasticity",
    "birnbaum": "Birnbaum",
    "raw": "RAW",
    "rrw": "RRW",
}
_NOTABLE = 1e-4
_OUTPUTS = {"mttf": "MTTF", "membership": "panel's band"}
_PARTS = (
    "The tree is cut into parts that do not act on each other, and a binary decision diagram "
    "combines them."
)
_METHODS = {
    "exact": "A part with exponential and Erlang lives is solved exactly, as a Markov chain.",
    "open-order": "Where failures at one instant could come in several orders, the least and the "
    "greatest value are found over every way to choose, which may change as time runs out.",
    "bounds": "In a part with too many states, the likeliest are explored. The bounds take the "
    "others as never failing, and as failed.",
    "simulation": "A simulated part plays only the histories in which it could fail, and weights "
    "them by the exact probability of that. Its interval is Clopper and Pearson's.",
}
_IMPORTANCE = (
    "With F the unreliability, F1 that with an event failed from the start and F0 that where it "
    "never fails alone: Fussell-Vesely is (F - F0) / F, Birnbaum is F1 - F0, RAW is F1 / F and RRW "
    "is F / F0. The elasticity is the percentage by which F rises if the event ages 1 % faster."
)


def dynamic_report(model: Model, result: Result) -> Report:
    events = _ranked(result.get("events", {}))
    used = {part["method"] for part in result["parts"]}
    method = [" ".join([_PARTS, *(words for name, words in _METHODS.items() if name in used)])]
    method += [_IMPORTANCE] if events else []
    method += [panel_method(model.panel)] if model.panel else []
    return Report(
        " ".join(_sentences(model, result, events)),
        figures=dict(_figures(model, result["measures"])),
        charts=list(_charts(model, result, events)),
        tables=list(_tables(model, result, events)),
        method="\n\n".join(method),
    )


def _ranked(events: Mapping[str, Any]) -> dict[str, Any]:
    def weight(event: Mapping[str, Any]) -> tuple[float, ...]:
        return tuple(-round(event[key] or 0, 9) for key in ("fussell_vesely", "elasticity"))

    known = [x for x in events.items() if any(x[1].get(key) is not None for key in _COLUMNS)]
    return dict(sorted(known, key=lambda item: weight(item[1])))


def _in_words(found: Mapping[str, Any]) -> str:
    """A measure. Null stands for infinity, except as the value of one that has a range."""
    if "low" not in found:
        return "infinite" if found["value"] is None else format_number(found["value"])
    if found["high"] is None:
        return f"at least {format_number(found['low'])}"
    if found["value"] is None or found["basis"] == "bounded":
        return between(found["low"], found["high"])
    value, low, high = (format_number(found[key]) for key in ("value", "low", "high"))
    return f"{value} (95 % interval {low} to {high})"


def _sentences(model: Model, result: Result, events: Mapping[str, Any]) -> Iterator[str]:
    measures, describe = result["measures"], model.tree.describe
    yield (
        f"The probability of {describe(model.tree.top)} within "
        f"{model.time_unit.format(result['mission_time'])} is {_in_words(measures['probability'])}."
    )
    if result["probability"] is None and result["method"] == "open-order":
        yield "It depends on the order of failures at one instant, which the tree leaves open."
    if "mean_unavailability" in measures:
        yield f"Its mean unavailability is {_in_words(measures['mean_unavailability'])}."
    for name, event in list(events.items())[:1]:
        if (event["fussell_vesely"] or 0) > _NOTABLE:
            is_partial = "importance" in result.get("omitted", {})
            lead = "Of the events that could be ranked, none" if is_partial else "No event"
            yield (
                f"{lead} matters more than {describe(name)}: ruling it out would remove "
                f"{percent(event['fussell_vesely'])} of the risk."
            )
    if helpful := [describe(n) for n, e in events.items() if (e["elasticity"] or 0) < -_NOTABLE]:
        yield f"A longer life would raise the risk for: {listing(helpful, 3)}."
    for name, why in result.get("omitted", {}).items():
        yield f"The {_OUTPUTS.get(name, name)} is {why[0].lower()}{why[1:]}"


def _figures(model: Model, measures: Mapping[str, Any]) -> Iterator[tuple[str, Cell]]:
    for name, (heading, dimension) in _FIGURES.items():
        found = measures.get(name)
        if found is None or (name == "probability_ever" and found["value"] == 1):
            continue
        heading = model.time_unit.heading(heading, dimension) if dimension else heading
        yield (
            heading,
            found["value"]
            if found["value"] is not None and "low" not in found
            else _in_words(found),
        )


def _charts(model: Model, result: Result, events: Mapping[str, Any]) -> Iterator[Chart]:
    tree, time = model.tree, model.time_unit.heading("Time")
    if curve := result.get("curve"):
        x, y = curve["times"], curve["probability"]
        yield LineChart(
            "Unreliability",
            time,
            "Probability of a failure so far",
            [] if None in y else [Series("Unreliability", x, y)],
            bands=[Band(_RANGES[result["method"]], x, curve["low"], curve["high"])]
            if "low" in curve
            else [],
        )
    if curve := result.get("unavailability"):
        series = Series("Unavailability", curve["times"], curve["unavailability"])
        yield LineChart("Unavailability", time, "Probability of being failed", [series])
    shares = {n: e["fussell_vesely"] for n, e in events.items() if e["fussell_vesely"] is not None}
    yield TreeDiagram(
        "Dynamic fault tree",
        tree,
        values={} if result["probability"] is None else {tree.top: result["probability"]},
        importance={name: max(share, 0) for name, share in shares.items()},
        importance_name="Fussell-Vesely",
    )
    if any(shares.values()):
        yield BarChart(
            "Importance of the events",
            "Fraction of the unreliability that goes with the event",
            [tree.describe(name) for name in shares],
            {"Fussell-Vesely": list(shares.values())},
        )
    if band := result.get("membership"):
        searched = [tree.describe(name) for name in band["not_monotone"]]
        x = [*band["low"], *reversed(band["high"])]
        yield LineChart(
            "What the panel's vagueness allows",
            "Unreliability",
            "Membership",
            [Series("Unreliability", x, [*band["alpha"], *reversed(band["alpha"])])],
            log_x=min(x) > 0,
            note="No rates within the experts' ranges give a value outside this band."
            if band["is_bound"]
            else "This band is no bound. It has the values that a search reached, since a longer "
            f"life may raise the risk for: {listing(searched)}.",
        )


def _tables(model: Model, result: Result, events: Mapping[str, Any]) -> Iterator[Table]:
    describe, unit = model.tree.describe, model.time_unit
    if ranges := [
        (_FIGURES[name][0], "" if x["value"] is None else x["value"], x["low"], x["high"])
        for name, x in result["measures"].items()
        if "low" in x and name in _FIGURES
    ]:
        note = "A simulated figure has a 95 % confidence interval. Any other range is proven."
        yield Table("Ranges", ["Figure", "Estimate", "Low", "High"], ranges, note=note)
    if "times" in result:
        ends = ("probability", "low", "high") if "low" in result else ("probability",)
        columns = (["" if x is None else x for x in result[f"{end}_over_time"]] for end in ends)
        rows = list(zip(result["times"], *columns, strict=True))
        headings = [unit.heading("Time"), *map(str.capitalize, ends)]
        yield Table("Unreliability over time", headings, rows, summary_rows=10)
    if costs := result.get("costs"):
        rows = [(name.capitalize(), cost) for name, cost in costs.items()]
        yield Table("Expected cost over the mission", ["For", "Cost"], rows, summary_rows=4)
    if events:
        yield Table(
            "Most important events",
            ["Event", *_COLUMNS.values()],
            [
                (describe(name), *("" if event[key] is None else event[key] for key in _COLUMNS))
                for name, event in events.items()
            ],
            note="Where the unreliability has a range, these are for its upper end."
            * (result["probability"] is None),
            summary_rows=5,
        )
    if parts := result["parts"]:
        yield Table(
            "Parts that were solved apart",
            ["Events", "Method", "States or histories"],
            [
                (
                    listing(list(map(describe, part["events"]))),
                    part["method"],
                    part.get("states", part.get("histories")),
                )
                for part in parts
            ],
        )
    if model.panel:
        heading = unit.heading("Rate", RATE)
        yield from panel_tables(model.panel, result["events"], describe, "rate", heading)
