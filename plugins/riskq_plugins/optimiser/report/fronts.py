"""Charts and tables of fronts, and of a search's convergence."""

from collections.abc import Mapping, Sequence

from riskq.common.wording import listing
from riskq.plugin import Result
from riskq.report import Chart, LineChart, Mark, Series, Table
from riskq.units import TimeUnit
from riskq_plugins.optimiser.report.wording import (
    OBJECTIVES,
    Outcome,
    choice_text,
    plan_text,
    risk_name,
    with_unit,
)

_SUMMARY_POINTS = 11
_MOST_CHOICE_COLUMNS = 30


def front_series(name: str, front: Sequence[Outcome]) -> Series:
    """A search's plans as points; an exact front as a line, with a step wherever it has one."""
    if "continuous" not in front[0] or len(front) == 1:
        return Series(name, [p["cost"] for p in front], [p["risk"] for p in front], "points")
    costs: list[float] = []
    risks: list[float] = []
    for point in front:
        if risks and not point["continuous"]:
            costs.append(point["cost"])
            risks.append(risks[-1])
        costs.append(point["cost"])
        risks.append(point["risk"])
    return Series(name, costs, risks)


def needs_log(series: Sequence[Series]) -> bool:
    """A log scale has no place for a risk of 0, and so is used only where little is lost."""
    risks = [risk for each in series for risk in each.y if risk is not None]
    positive = [risk for risk in risks if risk > 0]
    if len(positive) == len(risks):
        return bool(risks)
    return min(risks) == 0 and bool(positive) and min(positive) < 1e-3 * max(positive)


def front_chart(result: Result) -> Chart:
    front = result["front"]
    exact = result["method"] == "exact" and result["proven_optimum"] is not None
    front = [{"continuous": False, **point} for point in front] if exact else front
    series = [front_series("Proven front" if exact else "Plans found", front)]
    if "proven_front" in result:
        series.insert(0, front_series("Proven front", result["proven_front"]))
    title, risk = "The cost-risk front", risk_name(result)
    return LineChart(title, "Cost", risk, series, log_y=needs_log(series))


def outlook_chart(result: Result, max_risk: float | None, budget: float | None) -> list[Chart]:
    outlook = result.get("outlook")
    if not outlook or len(outlook["front"]) < 2:
        return []
    name = "Proven best plans" if outlook["proven"] else "Best plans found"
    series = [front_series(name, outlook["front"])]
    marks = [Mark("This plan", result["cost"], result["risk"])]
    marks += [Mark("Limit", y=float(max_risk))] if max_risk else []
    marks += [Mark("Budget", x=budget)] if budget and budget <= outlook["front"][-1]["cost"] else []
    note = "" if outlook["proven"] else "The other plans come from a brief search."
    log_y = needs_log(series) and result["risk"] > 0
    title, risk = "What other budgets buy", risk_name(result)
    return [LineChart(title, "Cost", risk, series, marks=marks, log_y=log_y, note=note)]


def front_tables(result: Result, units: Mapping[str, str]) -> list[Table]:
    front = result["front"]
    if "choices" not in front[0]:
        return _reduction_tables(front, risk_name(result))
    names = list(front[0]["choices"])
    columns = ["Cost", risk_name(result), *front[0]["uses"]]
    rows = [[point["cost"], point["risk"], *point["uses"].values()] for point in front]
    for row, point in zip(rows, front, strict=True):
        chosen = point["choices"]
        if len(names) <= _MOST_CHOICE_COLUMNS:
            row += chosen.values()
        else:
            row.append(listing([f"{name}: {choice_text(chosen[name])}" for name in names], 30))
    headings = [with_unit(name, units) for name in names]
    columns += headings if len(names) <= _MOST_CHOICE_COLUMNS else ["Choices"]
    if len(rows) <= _SUMMARY_POINTS:
        return [Table("The front", columns, rows, summary_rows=len(rows))]
    few = [rows[at] for at in _picks(len(rows))]
    summary = Table("Along the front", columns, few, summary_rows=len(few))
    return [summary, Table("The front", columns, rows)]


def _picks(count: int) -> list[int]:
    steps = range(_SUMMARY_POINTS)
    return sorted({round(step * (count - 1) / (_SUMMARY_POINTS - 1)) for step in steps})


def _reduction_tables(front: Sequence[Outcome], risk: str) -> list[Table]:
    rows = [[point["cost"], point["risk"], plan_text(point["plan"])] for point in front]
    whole = Table(
        "The front", ["Cost", risk, "Reductions"], rows, note="The result has more digits."
    )
    few = [[*rows[at][:2], listing(front[at]["plan"], 8)] for at in _picks(len(front))]
    columns = ["Cost", risk, "Maintained events"]
    return [Table("Along the front", columns, few, summary_rows=len(few)), whole]


def convergence(result: Result, outcomes: Sequence[Outcome], unit: TimeUnit) -> list[Chart]:
    key = OBJECTIVES[result["goal"]]
    series = [
        Series(
            f"At {unit.format(outcome['time'])}" if "by_time" in result else "Best so far",
            [entry["generation"] for entry in outcome["history"]],
            [float(f"{entry[key]:.6g}") for entry in outcome["history"]],
            "steps",
        )
        for outcome in outcomes
        if outcome["history"] and key in outcome["history"][0]
    ]
    optimum = result.get("proven_optimum")
    marks = [] if optimum is None else [Mark("Proven optimum", y=optimum)]
    name = risk_name(result) if key == "risk" else key.capitalize()
    chart = LineChart("Convergence", "Generation", name, series, marks=marks)
    return [chart] if series else []
