"""The proven optimum for belief risk.

At a limit, an event is either left alone or brought down to the limit, and those left above it must
hold no cut set. So the optimum is the cheapest path to the 0 leaf of the tree's decision diagram.
"""

from bisect import bisect_left

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.solvers.beliefs import Indices, thin
from riskq.solvers.engine import CompiledTree
from riskq_plugins.optimiser.goal import NEGLIGIBLE
from riskq_plugins.optimiser.reductions.costs import cost_at, plan_at, prices_at
from riskq_plugins.optimiser.reductions.problem import BeliefProblem


def cheapest_events(problem: BeliefProblem, diagram: CompiledTree, limit: float) -> Indices:
    """The events to bring down to `limit`, which must be within reach."""
    prices = prices_at(problem.costs, limit)
    chosen = ~diagram.cheapest(prices, np.zeros_like(prices), False)[1]
    above = problem.levels > limit
    chosen = np.where(above, chosen, True)
    # A reduction that costs nothing may be on the path without being needed.
    thin(problem.success, chosen, np.flatnonzero(above & chosen))
    return np.flatnonzero(above & chosen)


def least_cost(problem: BeliefProblem, diagram: CompiledTree, limit: float) -> Floats:
    return plan_at(problem.costs, cheapest_events(problem, diagram, limit), limit)


def least_risk(problem: BeliefProblem, diagram: CompiledTree, budget: float) -> Floats:
    """The least cost falls as the limit rises, so bisect for the lowest limit within the budget.

    Stated prices can add up to the budget on paper only at a break, so those are tried first.
    """

    def cost(limit: float) -> float:
        return cost_at(problem.costs, cheapest_events(problem, diagram, limit), limit)

    breaks = problem.breaks.tolist()
    at = bisect_left(breaks, True, key=lambda limit: at_most(cost(limit), budget))
    below = breaks[at] * (1 - NEGLIGIBLE)
    if at == 0 or at_most(budget, cost(below)):
        return least_cost(problem, diagram, breaks[at])
    # Read as integers, non-negative floats keep their order, so 63 steps reach the last bit.
    low, high = np.abs([breaks[at - 1], below]).view(np.int64).tolist()
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if cost(_as_float(middle)) <= budget else (middle, high)
    return least_cost(problem, diagram, _as_float(high))


def _as_float(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))
