"""Plans with their cost and risk: which are the best, and the area that a front dominates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq_plugins.optimiser.goal import Goal


class Point(NamedTuple):
    """`continuous`: every cost between the point before and this one is on the front too."""

    plan: Floats
    cost: float
    risk: float
    continuous: bool = False


def best_of(goal: Goal, plans: Floats, costs: Floats, risks: Floats) -> list[Point]:
    """Of plans that keep to the limits, the best for `goal`. Figures equal on paper tie."""
    meets = np.isfinite(risks) & at_most(risks, np.inf if goal.max_risk is None else goal.max_risk)
    rows = np.flatnonzero(meets & at_most(costs, np.inf if goal.budget is None else goal.budget))
    if not len(rows):
        return []
    rows = rows[np.lexsort((risks[rows], costs[rows]))]
    lowest = np.minimum.accumulate(risks[rows])
    rows = rows[np.append(True, ~at_most(lowest[:-1], lowest[1:]))]
    rows = rows[np.append(~at_most(costs[rows][1:], costs[rows][:-1]), True)]
    if not goal.is_front:
        rows = rows[:1] if goal.budget is None else rows[-1:]
    return [Point(plans[row], *goal.on_paper(float(costs[row]), float(risks[row]))) for row in rows]


def best_points(goal: Goal, points: Sequence[Point]) -> list[Point]:
    costs, risks = np.array([point[1:3] for point in points]).reshape(-1, 2).T
    return best_of(goal, np.array([point.plan for point in points]), costs, risks)


def hypervolume(points: Sequence[Point], reference: tuple[float, float]) -> float:
    """The area between a front and the (cost, risk) `reference`; stepped unless `continuous`."""
    cost, risk = reference
    inside = [point for point in points if point.cost <= cost]
    area = (cost - inside[-1].cost) * (risk - inside[-1].risk) if inside else 0.0
    for before, point in pairwise(inside):
        level = (before.risk + point.risk) / 2 if point.continuous else before.risk
        area += (point.cost - before.cost) * (risk - level)
    return area
