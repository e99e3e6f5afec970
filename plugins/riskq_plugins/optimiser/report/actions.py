"""What a plan buys: reductions of events, or decisions."""

from collections.abc import Mapping, Sequence

from riskq.common.wording import format_number, listing
from riskq.plugin import Result
from riskq.report import BarChart, Chart, Table, TreeDiagram
from riskq.tree import Tree
from riskq_plugins.optimiser.report.wording import (
    Outcome,
    choice_text,
    measure_words,
    risk_name,
    risk_text,
    with_unit,
)

_REMOVES = "Risk removed"
_REMOVES_NOTE = (
    "The risk removed is how much higher the risk would be with only that row left out, so the "
    "rows do not add up."
)


def plan_answer(tree: Tree, result: Result) -> str:
    before, actions = format_number(result["unmaintained_risk"]), _dearest_first(result["actions"])
    if not actions:
        why = "is within the limit" if result["goal"] == "least-cost" else "is not lowered"
        return f"The plan is to maintain nothing: the {measure_words(result)}, {before}, {why}."
    return (
        f"Maintaining {listing([tree.describe(name) for name, _ in actions], 4)}, at a cost of "
        f"{format_number(result['cost'])}, "
        f"lowers the {measure_words(result)} from {before} to {format_number(result['risk'])}."
    )


def plan_parts(tree: Tree, result: Result) -> tuple[list[Chart], list[Table]]:
    actions = _dearest_first(result["actions"])
    if not actions:
        return [], []
    names = [tree.describe(name) for name, _ in actions]
    columns = {
        "Event": names,
        "Before": [action["before"] for _, action in actions],
        "Reduction": [result["plan"][name] for name, _ in actions],
        "After": [action["after"] for _, action in actions],
        "Cost": [action["cost"] for _, action in actions],
    }
    is_weighed = "removes" in result
    if is_weighed:
        columns[_REMOVES] = [result["removes"][name] for name, _ in actions]
    if any("option" in action for _, action in actions):
        columns["Option"] = [action.get("option", "") for _, action in actions]
    rows = list(zip(*columns.values(), strict=True))
    chart = BarChart("Where the money goes", "Cost", names, {"Cost": columns["Cost"]})
    dearest = columns["Cost"][0] or 1.0
    diagram = TreeDiagram(
        "The maintained events",
        tree,
        values={name: action["after"] for name, action in actions} | {tree.top: result["risk"]},
        importance={name: action["cost"] / dearest for name, action in actions},
        importance_name="cost, as a share of the dearest",
        note="The values are those under the plan.",
    )
    table = Table("The plan", list(columns), rows, summary_rows=15, note=_REMOVES_NOTE * is_weighed)
    return [chart, *_removal_chart(names, columns.get(_REMOVES, []), result), diagram], [table]


def decision_answer(result: Result, units: Mapping[str, str], is_free: bool) -> str:
    choices = [(name, result["choices"][name]) for name, _ in _dearest_first(result["decisions"])]
    chosen = listing([f"{n}: {choice_text(x)} {units.get(n, '')}".strip() for n, x in choices], 4)
    before = result.get("unmaintained_risk")
    against = "" if before is None else f", against {format_number(before)} as the model is written"
    price = f"costs {format_number(result['cost'])}, and " * (not is_free)
    return (
        f"The plan is {chosen}. It {price}leaves the "
        f"{measure_words(result)} at {risk_text(result, result['risk'])}{against}."
    )


def decision_parts(
    result: Result, limits: Mapping[str, float], units: Mapping[str, str]
) -> tuple[list[Chart], list[Table]]:
    decisions = _dearest_first(result["decisions"])
    names, resources = [name for name, _ in decisions], list(result["uses"])
    costs = [entry["cost"] for _, entry in decisions]
    removed = [result["removes"][name] for name in names]
    rows = [
        [with_unit(name, units), result["choices"][name], entry["cost"]]
        + ["" if removes is None else removes]
        + [entry["uses"].get(resource, 0) for resource in resources]
        for (name, entry), removes in zip(decisions, removed, strict=True)
    ]
    note = _REMOVES_NOTE + " A negative one is riskier than the model as it is written." * any(
        each is not None and each < 0 for each in removed
    )
    columns = ["Decision", "Choice", "Cost", _REMOVES, *resources]
    tables = [Table("What to buy", columns, rows, summary_rows=15, note=note)]
    if used := [[name, used, limits.get(name, "")] for name, used in result["uses"].items()]:
        tables.append(Table("Resources", ["Resource", "Used", "Limit"], used, summary_rows=5))
    if len(names) < 2 or not any(costs):
        return [], tables
    chart = BarChart("Where the money goes", "Cost", names, {"Cost": costs})
    return [chart, *_removal_chart(names, removed, result)], tables


def _dearest_first(entries: Mapping[str, Outcome]) -> list[tuple[str, Outcome]]:
    return sorted(entries.items(), key=lambda item: -item[1]["cost"])


def _removal_chart(
    names: Sequence[str], removed: Sequence[float | None], result: Result
) -> list[Chart]:
    if len(names) < 2 or not any(removed):
        return []
    title = "What each action removes"
    return [BarChart(title, risk_name(result), names, {_REMOVES: removed}, note=_REMOVES_NOTE)]
