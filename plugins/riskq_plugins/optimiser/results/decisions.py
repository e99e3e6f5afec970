"""The result of a job with `decisions`."""

import math

from riskq.common.status import Measure
from riskq.plugin import Job, Result, measure
from riskq.plugin.measures import Basis
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import DecisionSpace, changes_of
from riskq_plugins.optimiser.found import Found
from riskq_plugins.optimiser.points import Point, hypervolume
from riskq_plugins.optimiser.results.reductions import Fields, certainty, listed

_REFERENCE_COST = 1.1


def result_of(
    question: Question, found: Found, unchanged: float, unit: str | None, job: Job
) -> Result:
    """`unchanged` is the risk of the model as it is written."""
    goal, points = question.goal, found.points
    result: Result = {"goal": goal.name, "method": found.method, "measure": question.measure}
    result |= {"feasible": bool(points)} | ({"risk_unit": unit} if unit else {})
    if math.isfinite(unchanged):
        result["unmaintained_risk"] = unchanged
    if not points:
        job.warn(_no_plan(question, found))
        result |= dict.fromkeys(("plan", "choices", "cost", "risk", "proven_optimum", "gap"))
    elif goal.is_front:
        worst = max(points[0].risk, result.get("unmaintained_risk", 0.0))
        reference = (_REFERENCE_COST * points[-1].cost, worst)
        result["front"] = [
            point_fields(question.space, point) for point in listed(points, job.warn)
        ]
        result["reference_point"] = {"cost": reference[0], "risk": reference[1]}
        result["hypervolume"] = hypervolume(points, reference)
        result |= certainty(goal, points, found.proven, found.floor, reference)
    else:
        result |= point_fields(question.space, points[0])
        result["decisions"] = _decisions(question.space, points[0])
        result |= certainty(goal, points, found.proven, found.floor)
    result |= {"history": [], **found.record}
    return result | {"measures": _measures(question, result, found.proven)}


def point_fields(space: DecisionSpace, point: Point) -> Fields:
    uses = dict(zip(space.resources, space.uses(point.plan[None])[0].tolist(), strict=True))
    figures = {"cost": point.cost, "risk": point.risk}
    return {"plan": {}, "choices": space.choices(point.plan), **figures, "uses": uses}


def _decisions(space: DecisionSpace, point: Point) -> dict[str, Fields]:
    rows = zip(space.decisions, point.plan.tolist(), space.parts(point.plan[None])[0], strict=True)
    return {
        decision.name: {
            "cost": float(amounts[0]),
            "uses": {
                name: used
                for name, used in zip(space.resources, amounts[1:].tolist(), strict=True)
                if used
            },
            "changes": changes_of(decision, value),
        }
        for decision, value, amounts in rows
    }


def _measures(question: Question, result: Result, proven: bool) -> dict[str, Measure]:
    basis: Basis = "exact" if proven else "searched"
    unit = result.get("risk_unit")
    measures = {
        key: measure(result[key], basis, unit=unit if key == "risk" else None)
        for key in ("cost", "risk", "hypervolume")
        if result.get(key) is not None
    }
    if question.is_tree:
        measures[question.measure] = measure(result["unmaintained_risk"], unit=unit)
    return measures


def _no_plan(question: Question, found: Found) -> str:
    max_risk, budget = question.goal
    wanted = [f"max_risk {max_risk!r}"] * (max_risk is not None)
    wanted += [f"the budget of {budget!r}"] * (budget is not None)
    wanted += ["the limits"] * bool(question.space.limits)
    what = " and ".join(wanted) or "the job"
    if found.proven:
        return f"No plan meets {what}."
    return f"No plan was found that meets {what}. That does not prove that there is none."
