"""The safest plans at a few budgets, in place of a front that would take too long to trace."""

import math
from collections.abc import Sequence

import numpy as np

from riskq_plugins.optimiser.decisions.space import DecisionSpace
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.branching import COST, RISK, Solver, Work
from riskq_plugins.optimiser.proof.tables import Tables

_RUNGS = 4


class Ladder:
    """Each list of budgets gets `work`."""

    def __init__(self, tables: Tables, space: DecisionSpace, work: float) -> None:
        self._space, self._work = space, work
        self._solver = Solver(tables.pruned(space.caps()), Work(1e4 * work, lambda: None))

    def plans(self, goal: Goal, known: Point) -> tuple[list[Point], bool]:
        """For a budget or the front; and whether each is proven the safest for its cost."""
        if goal.budget is not None:
            return self._safest([goal.budget], known)
        (last,), proven = self._safest([math.inf], known)
        cheapest = sum(block.amounts[:, COST].min() for block in self._solver.tables.blocks)
        budgets = np.linspace(cheapest, last.cost, _RUNGS + 1)[:-1].tolist()
        points, are_proven = self._safest(budgets, known)
        return [*points, last], proven and are_proven

    def _safest(self, budgets: Sequence[float], known: Point) -> tuple[list[Point], bool]:
        points, proven = [], True
        for budget in budgets:
            start = known if known.cost <= budget else None
            caps = np.append(self._space.caps(budget), math.inf)
            outcome = self._solver.least(RISK, caps, start, self._work / len(budgets))
            points += [outcome.best] if outcome.best else []
            proven &= outcome.proven
        return points, proven
