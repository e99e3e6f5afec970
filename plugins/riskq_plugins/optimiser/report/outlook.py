"""What the next step of budget buys, and how sure the plan is to meet its limit."""

from collections.abc import Callable

from riskq.common.wording import format_number, percent
from riskq.plugin import Result
from riskq.report import Cell, Table
from riskq_plugins.optimiser.goal import NEXT_STEP
from riskq_plugins.optimiser.report.wording import Outcome, choice_text, risk_text

_DEVIATES = "the uncertain values were drawn from their distributions"
_PANEL = (
    "each judged event was drawn, independently of the others, from the panel's pooled fuzzy "
    "number read as a density. That reflects how vague the terms are, not how much the experts "
    "disagree"
)


def next_step_sentence(result: Result, budget: float | None) -> str:
    if "outlook" not in result:
        return ""
    if (step := result["outlook"]["next_step"]) is None:
        within = " within the limits" * bool(result.get("uses"))
        if result["outlook"]["proven"]:
            return f"More money buys no safer plan{within}."
        return f"No safer plan was found{within}, even for more money."
    more = f"A further {format_number(step['cost'] - result['cost'])}"
    if budget is not None:
        more = f"A budget of {format_number(step['cost'])}"
    return f"{more} would lower the risk to {risk_text(result, step['risk'])}."


def next_step_tables(result: Result, name: str, describe: Callable[[str], str]) -> list[Table]:
    if not (step := result.get("outlook", {}).get("next_step")):
        return []
    rows: list[list[Cell]] = [
        ["Cost", result["cost"], step["cost"]],
        [name, result["risk"], step["risk"]],
    ]
    rows += [[key, result["uses"][key], used] for key, used in step.get("uses", {}).items()]
    key = "choices" if "choices" in step else "plan"
    for each in result[key] | step[key]:
        now, then = result[key].get(each, 0), step[key].get(each, 0)
        if choice_text(now) != choice_text(then):
            is_reduction = each in result["plan"] | step["plan"] and not isinstance(now, str)
            rows.append(["Reduction of " * is_reduction + describe(each), now, then])
    note = (
        f"The next step is the safest plan for {percent(NEXT_STEP)} more money, or else the "
        "cheapest safer plan on the front. Only what differs is listed."
    )
    if not result["outlook"]["proven"]:
        note += " It is the best found, and a better one may exist."
    columns = ["What", "This plan", "The next step"]
    return [Table("The next step of budget", columns, rows, note=note, summary_rows=10)]


def assurance_sentence(result: Result) -> str:
    if not (found := result.get("uncertainty")):
        return ""
    if chance := found.get("meets_limit"):
        value, low, high = (percent(chance[key], 3) for key in ("value", "low", "high"))
        return (
            f"The inputs are uncertain, and the plan meets its limit in {value} of the samples "
            f"(95 % interval: {low} to {high})."
        )
    low, high = (format_number(found[f"{k}_percentile"], 2) for k in ("fifth", "ninety_fifth"))
    return f"The inputs are uncertain: in 90 % of the samples, the risk is from {low} to {high}."


def assurance_figures(result: Result) -> dict[str, Cell]:
    if not (found := result.get("uncertainty")):
        return {}
    chance = found.get("meets_limit")
    figures = {"Chance of meeting the limit": chance["value"]} if chance else {}
    return figures | {"Risk, 95th percentile": found["ninety_fifth_percentile"]}


def assurance_method(outcome: Outcome) -> str:
    if not (found := outcome.get("uncertainty")):
        reason = outcome.get("uncertainty_omitted")
        return f"The risk under uncertain inputs is not given. {reason}" if reason else ""
    drawn = [{"deviates": _DEVIATES, "panel": _PANEL}[source] for source in found["sources"]]
    text = (
        "The plan was chosen with each input at its single estimate. Then, in each of "
        f"{found['samples']:,} samples, {', and '.join(drawn)}."
    )
    if "actions" in outcome:
        text += " An action removes the same share of its event in every sample."
    return text + " The interval is Clopper and Pearson's." * ("meets_limit" in found)
