"""The optimiser's result for the person who signs. An older result lacks some fields."""

from collections.abc import Callable
from functools import partial

from riskq.common.wording import format_number
from riskq.plugin import Inputs, Result
from riskq.report import Cell, Chart, Report, Table
from riskq_plugins.optimiser.report.actions import (
    decision_answer,
    decision_parts,
    plan_answer,
    plan_parts,
)
from riskq_plugins.optimiser.report.fronts import (
    convergence,
    front_chart,
    front_tables,
    outlook_chart,
)
from riskq_plugins.optimiser.report.outlook import (
    assurance_figures,
    assurance_method,
    assurance_sentence,
    next_step_sentence,
    next_step_tables,
)
from riskq_plugins.optimiser.report.times import over_time
from riskq_plugins.optimiser.report.wording import (
    certainty,
    choice_units,
    measure_words,
    method_text,
    reach,
    risk_name,
    risk_text,
    with_unit,
)
from riskq_plugins.optimiser.result_schema import MOST_LIMITING


def report(inputs: Inputs, result: Result) -> Report:
    outcomes = result.get("by_time", [result])
    sampled = next(filter(None, map(assurance_method, outcomes)), "")
    method = "\n\n".join(filter(None, [method_text(inputs, result), sampled]))
    if "by_time" in result:
        return over_time(inputs["model"].tree, result, method, inputs["time_unit"])
    figures = _figures(inputs, result)
    if not result["feasible"]:
        answer, tables = _no_plan(inputs, result)
        return Report(answer, figures=figures, tables=tables, method=method)
    sentences, charts, tables = (_front if "front" in result else _plan)(inputs, result)
    return Report(
        " ".join(filter(None, sentences)),
        figures=figures,
        charts=[*charts, *convergence(result, [result], inputs["time_unit"])],
        tables=tables,
        method=method,
    )


def _figures(inputs: Inputs, result: Result) -> dict[str, Cell]:
    figures: dict[str, Cell] = {"Measure of risk": risk_name(result)}
    if result.get("cost") is not None:
        figures |= {"Cost": result["cost"], "Risk": result["risk"], **assurance_figures(result)}
        if (own := result.get("measures", {}).get("risk", {})).get("low") is not None:
            figures |= {f"Risk, {end} end ({own['basis']})": own[end] for end in ("low", "high")}
    goals = {"Budget": "budget", "Limit on the risk": "max_risk"}
    figures |= {label: float(inputs[key]) for label, key in goals.items() if key in inputs}
    if "question" in inputs:
        figures["Risk as the model is written"] = result.get("unmaintained_risk")
    else:
        figures["Risk with no maintenance"] = result["unmaintained_risk"]
        figures["Lowest risk within reach"] = result["lowest_risk"]
        if "time" in result or inputs["model"].depends_on_time:
            time = result.get("time", inputs["model"].mission_time)
            figures[inputs["time_unit"].heading("Time")] = time
    sought = {"least-cost": "least cost", "least-risk": "least risk", "front": "hypervolume"}
    if result["method"] != "exact" and result["proven_optimum"] is not None:
        figures[f"Proven {sought[result['goal']]}"] = result["proven_optimum"]
        figures["Relative gap"] = result["gap"]
    elif "bound" in result:
        figures[f"Proven bound on the {sought[result['goal']]}"] = result["bound"]
        figures["Relative gap"] = result["gap"]
    return figures


def _no_plan(inputs: Inputs, result: Result) -> tuple[str, list[Table]]:
    if "question" in inputs:
        return "No plan was found that meets all that the job asks. See the warning.", []
    tree = inputs["model"].tree
    rows = [[name, tree.labels.get(name, "")] for name in result["limiting_events"]]
    note = "There may be more." if len(rows) >= MOST_LIMITING else ""
    title = "Events that hold the risk up"
    table = Table(title, ["Event", "Label"], rows, summary_rows=10, note=note)
    answer = f"No plan meets the limit of {inputs['max_risk']!r}. {reach(tree, result)}"
    return answer, [table] if rows else []


def _front(inputs: Inputs, result: Result) -> tuple[list[str], list[Chart], list[Table]]:
    first, last = result["front"][0], result["front"][-1]
    safest = f"{risk_text(result, last['risk'])}, at a cost of {format_number(last['cost'])}."
    if "question" in inputs:
        answer = (
            f"The cheapest plan costs {format_number(first['cost'])}, and leaves the "
            f"{measure_words(result)} at {format_number(first['risk'])}. The safest lowers that to "
            f"{safest}"
        )
    else:
        before = format_number(result["unmaintained_risk"])
        answer = f"The {measure_words(result)} can be lowered from {before} to {safest}"
    tables = front_tables(result, choice_units(inputs))
    return [answer, certainty(result, [result])], [front_chart(result)], tables


def _plan(inputs: Inputs, result: Result) -> tuple[list[str], list[Chart], list[Table]]:
    units = choice_units(inputs)
    describe: Callable[[str], str] = partial(with_unit, units=units)
    if "question" in inputs:
        answer = decision_answer(result, units, inputs["question"].is_free)
        charts, tables = decision_parts(result, inputs.get("limits", {}), units)
    else:
        answer, describe = plan_answer(inputs["model"].tree, result), inputs["model"].tree.describe
        charts, tables = plan_parts(inputs["model"].tree, result)
    sentences = [answer, certainty(result, [result]), assurance_sentence(result)]
    sentences.append(next_step_sentence(result, inputs.get("budget")))
    charts = [*outlook_chart(result, inputs.get("max_risk"), inputs.get("budget")), *charts]
    return sentences, charts, [*tables, *next_step_tables(result, risk_name(result), describe)]
