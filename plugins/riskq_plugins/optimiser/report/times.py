"""The report of a job with `times`."""

from collections.abc import Sequence
from typing import Any

from riskq.common.wording import format_number, listing
from riskq.plugin import Result
from riskq.report import Chart, LineChart, Report, Series, Table
from riskq.tree import Tree
from riskq.units import TimeUnit
from riskq_plugins.optimiser.report.fronts import convergence, front_series, needs_log
from riskq_plugins.optimiser.report.wording import (
    Outcome,
    certainty,
    measure_words,
    plan_text,
    reach,
    risk_name,
)

_MOST_FRONTS = 8


def over_time(tree: Tree, result: Result, method: str, unit: TimeUnit) -> Report:
    outcomes = sorted(result["by_time"], key=lambda outcome: outcome["time"])
    solved = [outcome for outcome in outcomes if outcome["feasible"]]
    shown = solved[:: 1 + (len(solved) - 1) // _MOST_FRONTS or 1]
    ends = [outcome["front"][-1] if "front" in outcome else outcome for outcome in outcomes]
    sentences = []
    if solved:
        found = [end for end in ends if end["plan"] is not None]
        costs, risks = ([end[key] for end in found] for key in ("cost", "risk"))
        sentences += [
            f"From {unit.format(solved[0]['time'])} to {unit.format(solved[-1]['time'])}, the "
            f"{'safest' if result['goal'] == 'front' else 'best'} plan's cost goes from "
            f"{format_number(costs[0])} to {format_number(costs[-1])}, and the "
            f"{measure_words(result)} from "
            f"{format_number(risks[0])} to "
            f"{format_number(risks[-1])}.",
            certainty(result, solved),
        ]
    if failed := [outcome for outcome in outcomes if not outcome["feasible"]]:
        times = listing([unit.format(outcome["time"]) for outcome in failed], 6)
        sentences.append(f"No plan meets the limit at {times}.")
        sentences.append(f"At {unit.format(failed[0]['time'])}: {reach(tree, failed[0])}")
    rows = [
        [outcome["time"], outcome["unmaintained_risk"], outcome["lowest_risk"]]
        + (
            [end["risk"], end["cost"], plan_text(end["plan"])]
            if outcome["feasible"]
            else ["", "", "No plan meets the limit"]
        )
        for outcome, end in zip(outcomes, ends, strict=True)
    ]
    columns = [
        unit.heading("Time"),
        "Unmaintained risk",
        "Lowest risk",
        "Risk",
        "Cost",
        "Reductions",
    ]
    if any("meets_limit" in outcome.get("uncertainty", ()) for outcome in outcomes):
        columns += ["Chance of meeting the limit", "Its low end (95 %)", "Its high end (95 %)"]
        for row, outcome in zip(rows, outcomes, strict=True):
            chance = outcome.get("uncertainty", {}).get("meets_limit", {})
            row += [chance.get(key, "") for key in ("value", "low", "high")]
    title = "The safest plan at each time" if result["goal"] == "front" else "The plan at each time"
    return Report(
        " ".join(sentences),
        charts=[*_time_charts(result, outcomes, shown, unit), *convergence(result, shown, unit)],
        tables=[Table(title, columns, rows, summary_rows=12)],
        method=method,
    )


def _time_charts(
    result: Result, outcomes: Sequence[Outcome], shown: Sequence[Outcome], unit: TimeUnit
) -> list[Chart]:
    if result["goal"] == "front":
        series = [front_series(f"At {unit.format(each['time'])}", each["front"]) for each in shown]
        note = f"{len(shown)} of {len(outcomes)} times." if len(shown) < len(outcomes) else ""
        return [
            LineChart(
                "The cost-risk front at each time",
                "Cost",
                risk_name(result),
                series,
                log_y=needs_log(series),
                note=note,
            )
        ]

    def curve(name: str, key: str) -> Series:
        known = [each for each in outcomes if each[key] is not None]
        style: Any = "line" if len(known) > 1 else "points"
        return Series(name, [each["time"] for each in known], [each[key] for each in known], style)

    risks = [
        curve("No maintenance", "unmaintained_risk"),
        curve("With the plan", "risk"),
        curve("Lowest within reach", "lowest_risk"),
    ]
    chart = LineChart(
        "Risk at each time",
        unit.heading("Time"),
        risk_name(result),
        [each for each in risks if each.x],
    )
    cost = LineChart("Cost at each time", unit.heading("Time"), "Cost", [curve("Cost", "cost")])
    return [cost, chart] if shown else [chart]
