"""A study's report."""

import math
from collections.abc import Iterator, Sequence

from riskq.common.wording import format_number, listing, percent
from riskq.jobs.variants import factor_of
from riskq.plugin import Inputs, Result
from riskq.report import Cell, Chart, Report, Table
from riskq_plugins.study import charts
from riskq_plugins.study.designs import GRID, ONE_AT_A_TIME, SOBOL, Grid
from riskq_plugins.study.labels import (
    as_numbers,
    cell_of,
    changes_of,
    measure_heading,
    spelt,
    with_unit,
)
from riskq_plugins.study.results import measure_names, units_of, value_of, values_of

Column = tuple[str, Sequence[Cell]]

_MOST_DRAWN = 6
_METHODS = {
    GRID: "Every combination of the values was run, in each scenario if there are any.",
    ONE_AT_A_TIME: "Run 0 is the job as it is. Each further run changes one path, so effects that "
    "need several changes together do not show.",
    SOBOL: "The paths were drawn independently, from a scrambled Sobol sequence. The indices are "
    "Saltelli's (2010) estimates, so one near 0 may come out negative. Their 95 % intervals come "
    "from resampling the runs.",
}


def study_report(inputs: Inputs, result: Result) -> Report:
    runs = result["runs"]
    names = measure_names(runs)
    comparable = [n for n in names if len(units_of(runs, n)) == 1 and values_of(runs, n)]
    drawn = comparable[:_MOST_DRAWN] if inputs.get("measures") else _leading(runs, comparable)
    figures = {"Runs": len(runs), "Failed runs": sum(bool(run["error"]) for run in runs)}
    return Report(
        _answer(result, drawn[0]) if drawn else _no_answer(result, names),
        figures=figures,
        charts=[chart for name in drawn for chart in _charts(inputs, result, name)],
        tables=[*_sensitivity_tables(result, drawn), _run_table(inputs, runs, names)],
        method=f"{_METHODS[result['design']]} Each run gives the measures that its own "
        f"{result['analysis']} job would give. Runs are counted from 0.",
    )


def _leading(runs: Sequence[Result], names: list[str]) -> list[str]:
    """The first measure that the study moves. A cost comes with the next, which is what it buys."""
    spans = {name: values_of(runs, name).values() for name in names}
    moving = [name for name, own in spans.items() if not math.isclose(min(own), max(own))]
    return moving[: 2 if moving[:1] == ["cost"] else 1] or names[:1]


def _answer(result: Result, name: str) -> str:
    runs = result["runs"]
    values = values_of(runs, name)
    low, high = (pick(values, key=values.__getitem__) for pick in (min, max))

    def end(number: int) -> str:
        run, own = runs[number], changes_of(runs[number])
        changes = listing([_change(*each) for each in own.items()], 3)
        which = f"run {number}"
        if result["design"] != SOBOL:
            which += f": {run.get('scenario') or changes or 'the job as it is'}"
        return f"{format_number(values[number])} ({which})"

    among = f"{len(runs):,} runs" if len(runs) > 1 else "the one run"
    if len(values) < len(runs):
        among = f"the {len(values):,} of {among} that have a value for it"
    span = f"is {format_number(values[low])}"
    if values[low] < values[high]:
        span = f"ranges from {end(low)} to {end(high)}"
    answer = f"In {among}, {measure_heading(runs, name)} {span}."
    if (swings := result.get("tornado", {}).get(name)) and values[low] < values[high]:
        answer += f" {next(iter(swings))} moves it most."
    if indices := result.get("sensitivity", {}).get(name):
        path = max(indices, key=lambda path: indices[path]["total"])
        share = percent(min(indices[path]["total"], 1), 2)
        answer += f" {path} matters most, with a part in about {share} of the variance."
    return answer


def _change(key: str, change: object) -> str:
    return f"{key} {'= ' if factor_of(change) is None else ''}{spelt(change)[:60]}"


def _no_answer(result: Result, names: Sequence[str]) -> str:
    if all(run["error"] for run in result["runs"]):
        return "Every run failed. The table has the reasons."
    if names:
        return "The runs have no measure with values that can be compared."
    return f"The runs of the {result['analysis']} analysis gave no measures to compare."


def _charts(inputs: Inputs, result: Result, name: str) -> Iterator[Chart]:
    if result["design"] == GRID:
        grid = Grid(inputs["vary"], inputs["scenarios"])
        yield from charts.grid_charts(grid, result["runs"], name)
    elif swings := result.get("tornado", {}).get(name):
        yield from charts.tornado(result["runs"], name, swings)
    elif indices := result.get("sensitivity", {}).get(name):
        yield charts.index_bars(name, indices)


def _sensitivity_tables(result: Result, drawn: Sequence[str]) -> Iterator[Table]:
    """The terminal shows the rows of the leading measure."""
    rows: list[Sequence[Cell]]
    if by_measure := result.get("tornado"):
        title, columns = "Swings", ["Least", "In run", "Greatest", "In run"]
        rows = [
            (key, name, own["low"], own["low_run"], own["high"], own["high_run"])
            for name, swings in by_measure.items()
            for key, own in swings.items()
        ]
    elif by_measure := result.get("sensitivity"):
        title = "Sobol indices, with 95 % intervals"
        columns = ["First order", "First order, low", "First order, high"]
        columns += ["Total", "Total, low", "Total, high"]
        rows = [
            (
                *(key, name),
                *(own["first_order"], *own["first_order_interval"]),
                *(own["total"], *own["total_interval"]),
            )
            for name, indices in by_measure.items()
            for key, own in sorted(indices.items(), key=lambda entry: -entry[1]["total"])
        ]
    else:
        return
    leading = sum(row[1] in drawn for row in rows)
    yield Table(title, ["Path", "Measure", *columns], rows, summary_rows=min(leading, 12))


def _run_table(inputs: Inputs, runs: Sequence[Result], names: Sequence[str]) -> Table:
    columns: list[Column] = [("Run", range(len(runs))), *_change_columns(inputs, runs)]
    for name in names:
        entries = [run["measures"].get(name, {}) for run in runs]
        columns.append((measure_heading(runs, name), [value_of(run, name) for run in runs]))
        details = ["low", "high"] if any("low" in entry for entry in entries) else []
        details += ["unit"] if len(units_of(runs, name)) > 1 else []
        details += ["basis"] if any(e.get("basis", "exact") != "exact" for e in entries) else []
        columns += [(f"{name}, {key}", [e.get(key, "") for e in entries]) for key in details]
    if any(run["error"] for run in runs):
        columns.append(("Error", [run["error"] or "" for run in runs]))
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    shown = 20 if inputs["design"] == GRID else 0
    return Table("Runs", [heading for heading, _ in columns], rows, summary_rows=shown)


def _change_columns(inputs: Inputs, runs: Sequence[Result]) -> Iterator[Column]:
    if inputs["design"] == ONE_AT_A_TIME:
        keys = [next(iter(run["values"]), "") for run in runs]
        pairs = list(zip(runs, keys, strict=True))
        yield "Path", [key or "the job as it is" for key in keys]
        yield "Value", [cell_of(run["values"][key]) if key else "" for run, key in pairs]
        if any("factors" in run for run in runs):
            yield "Factor", [run.get("factors", {}).get(key, "") for run, key in pairs]
        return
    if inputs["scenarios"]:
        yield "Scenario", [run["scenario"] for run in runs]
    for key in inputs["vary"]:
        if any(key in run.get("factors", ()) for run in runs):
            yield f"{key}, factor", [run.get("factors", {}).get(key, "") for run in runs]
        values = [run["values"][key] for run in runs]
        if all(key in run.get("factors", ()) for run in runs) and isinstance(values[0], dict):
            continue  # A scaled expression says no more than its factor.
        if scale := as_numbers(values, converted=False):
            yield with_unit(key, scale[1]), scale[0]
        else:
            yield key, [cell_of(value) for value in values]
