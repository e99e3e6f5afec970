"""Plans, fronts and their distance from the proven optimum, as the result gives them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point, hypervolume
from riskq_plugins.optimiser.reductions.costs import price, usable_options
from riskq_plugins.optimiser.reductions.model import Problems
from riskq_plugins.optimiser.reductions.problem import Problem

Fields = dict[str, Any]

_MOST_POINTS = 5000
_MOST_NUMBERS = 500_000


def reach(model: Problems, problem: Problem) -> Fields:
    return {
        "feasible": problem.is_feasible,
        "unmaintained_risk": problem.unmaintained_risk,
        "lowest_risk": problem.lowest_risk,
        "limiting_events": [model.tree.events[event] for event in problem.limiting_events()],
    }


def point_fields(model: Problems, point: Point) -> Fields:
    reductions = point.plan.tolist()
    plan = {name: reductions[at] for name, at in model.columns.items() if reductions[at] > 0}
    return {"plan": plan, "cost": point.cost, "risk": point.risk}


def plan_fields(model: Problems, problem: Problem, found: Point, proven: Point | None) -> Fields:
    fields = {**point_fields(model, found), "actions": _actions(model, problem, found.plan)}
    if proven is None:
        return {**fields, "proven_optimum": None, "gap": None}
    by_cost = problem.goal.budget is None
    value, optimum = (found.cost, proven.cost) if by_cost else (found.risk, proven.risk)
    return {**fields, "proven_optimum": optimum, "gap": _share(value - optimum, optimum)}


def front_fields(
    model: Problems,
    found: Sequence[Point],
    proven: Sequence[Point] | None,
    reference: tuple[float, float],
) -> Fields:
    area = hypervolume(found, reference)
    fields: Fields = {
        "front": [point_fields(model, point) for point in found],
        "reference_point": {"cost": reference[0], "risk": reference[1]},
        "hypervolume": area,
    }
    if proven is None:
        return {**fields, "proven_optimum": None, "gap": None}
    if proven is found:
        for entry, point in zip(fields["front"], proven, strict=True):
            entry["continuous"] = point.continuous
    else:
        fields["proven_front"] = [
            {"cost": point.cost, "risk": point.risk, "continuous": point.continuous}
            for point in proven
        ]
    optimum = hypervolume(proven, reference)
    return {**fields, "proven_optimum": optimum, "gap": _share(optimum - area, optimum)}


def listed(front: Sequence[Point], warn: Callable[[str], None]) -> Sequence[Point]:
    """All of a front; or if that would make too large a result, even steps along it."""
    most = min(_MOST_POINTS, max(_MOST_NUMBERS // max(len(front[0].plan), 1), 200))
    if len(front) <= most:
        return front
    warn(
        f"The front has {len(front):,} plans, of which {most:,} are listed. The hypervolume is "
        "that of all. For the best plan at one cost, give a budget."
    )
    return [front[at] for at in np.linspace(0, len(front) - 1, most).round().astype(int)]


def certainty(
    goal: Goal,
    found: Sequence[Point],
    proven: bool,
    floor: Sequence[tuple[float, float]] | None,
    reference: tuple[float, float] | None = None,
) -> Fields:
    """How good `found` is known to be. Every plan is at or above a (cost, risk) of `floor`."""
    objective = 0 if goal.budget is None else 1
    value = hypervolume(found, reference) if reference else found[0][1:3][objective]
    if proven:
        return {"proven_optimum": value, "gap": 0.0}
    if not floor:
        return {"proven_optimum": None, "gap": None}
    if reference:
        costs, risks = np.array(sorted(floor)).T
        lowest = np.minimum.accumulate(np.minimum(risks, reference[1])).tolist()
        steps = [Point(np.empty(0), *pair) for pair in zip(costs.tolist(), lowest, strict=True)]
        bound = max(hypervolume(steps, reference), value)
    else:
        bound = min(value, *(pair[objective] for pair in floor))
    return {"proven_optimum": None, "bound": bound, "gap": _share(abs(value - bound), bound)}


def _actions(model: Problems, problem: Problem, plan: Floats) -> dict[str, Fields]:
    actions: dict[str, Fields] = {}
    for name, at in model.columns.items():
        level, reduction = float(problem.levels[at]), float(plan[at])
        if reduction > 0:
            cost = price(problem.costs, at, reduction)
            actions[name] = {"before": level, "after": level - reduction, "cost": cost}
            for option in usable_options(model.costs[at], level, problem.goal.max_risk):
                if option.reduction == reduction and option.name is not None:
                    actions[name]["option"] = option.name
    return actions


def _share(shortfall: float, optimum: float) -> float | None:
    if shortfall <= 0:
        return 0.0
    return shortfall / optimum if optimum > 0 else None
