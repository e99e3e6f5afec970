"""From `Tables` to the proven best plan or the exact front; failing that, to a proven bound."""

import math
from bisect import bisect_right, insort
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.optimiser.goal import NEGLIGIBLE, Goal
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.branching import COST, RISK, Judge, Outcome, Solver, Work
from riskq_plugins.optimiser.proof.merging import merged
from riskq_plugins.optimiser.proof.tables import Tables

#: The work of a job, which is about half a minute.
WORK = 1e9
#: Most problems need no more, and then merging their modules would only take time.
_QUICK_WORK = 1e7
_BOUNDED_BUDGETS = 40
_NEIGHBOURS = 200


class Proof(NamedTuple):
    """Every plan that meets the goal is at or above one of the (cost, risk) pairs of `floor`.

    If `proven`, `points` hold the best plan or the whole front, and perhaps others.
    """

    points: list[Point]
    floor: list[tuple[float, float]]
    proven: bool


def prove(
    tables: Tables,
    goal: Goal,
    caps: Floats,
    work: Work,
    judge: Judge | None = None,
    known: Sequence[Point] = (),
) -> Proof:
    """`caps` are for the amounts, the budget included. The `known` plans meet them and the goal."""
    tables = tables.pruned(caps)
    if not all(len(block.plans) for block in tables.blocks):
        return Proof([], [], True)
    every = np.append(caps, math.inf if goal.max_risk is None else goal.max_risk)
    if goal.is_front:
        return _front(Solver(merged(tables, caps, work), work, judge), every, known)
    sought, other = (COST, RISK) if goal.budget is None else (RISK, COST)
    solver = Solver(tables, work, judge)
    start = min(known, key=lambda point: point.cost if sought == COST else point.risk, default=None)
    outcome = solver.least(sought, every, start, _QUICK_WORK)
    if not outcome.proven:
        solver = Solver(merged(tables, caps, work), work, judge)
        later = solver.least(sought, every, outcome.best)
        outcome = later._replace(bound=max(outcome.bound, later.bound))
    best = outcome.best
    floor = [(outcome.bound, 0.0) if sought == COST else (0.0, outcome.bound)]
    if best is None:
        return Proof([], [] if outcome.proven else floor, outcome.proven)
    if outcome.proven:  # of equal plans, the one that is better in the other figure
        every[sought] = outcome.bound
        best = solver.least(other, every, best, _QUICK_WORK).best or best
    return Proof([best], floor, outcome.proven)


def _front(solver: Solver, caps: Floats, known: Sequence[Point]) -> Proof:
    """The least risk at any cost; then the least for less than that plan costs, and so on down."""
    tables = solver.tables
    if len(tables.blocks) == 1 and not tables.has_jumps:
        points = solver.candidates(caps)
        return Proof(points, [point[1:3] for point in points], True)

    archive = sorted(known, key=_cost)

    def least_risk(budget: float, most_work: float) -> Outcome:
        # A plan that was passed on the way to a dearer one is often the best for this budget.
        for point in solver.seen:
            insort(archive, point, key=_cost)
        solver.seen.clear()
        within = archive[: bisect_right(archive, budget, key=_cost)][-_NEIGHBOURS:]
        start = min(within, key=lambda point: point.risk, default=None)
        return solver.least(RISK, np.array([budget, *caps[1:]]), start, most_work)

    points, budget, reserve = [], math.inf, solver.work.left / 3
    while (outcome := least_risk(budget, solver.work.left - reserve)).proven:
        points += [outcome.best] if outcome.best else []
        if outcome.best is None or outcome.best.cost <= 0:
            return Proof(points, [point[1:3] for point in points], True)
        budget = outcome.best.cost * (1 - NEGLIGIBLE)
    # What is left of the front is bounded in steps: each by the least risk at its upper end.
    floor = [point[1:3] for point in points]
    cheapest = sum(block.amounts[:, COST].min() for block in tables.blocks)
    dearest = min(budget, sum(block.amounts[:, COST].max() for block in tables.blocks))
    edges = cheapest + (dearest - cheapest) * np.linspace(0, 1, _BOUNDED_BUDGETS + 1) ** 2
    for low, high in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        outcome = least_risk(high, reserve / _BOUNDED_BUDGETS)
        points += [outcome.best] if outcome.best else []
        floor += [(low, outcome.bound)] * math.isfinite(outcome.bound)
    return Proof([*points, *archive], floor, False)


def _cost(point: Point) -> float:
    return point.cost
