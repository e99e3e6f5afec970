"""Turns genes into sound plans for belief risk.

A gene says how much of an event's cost to overlook. Each gate, from the leaves up, takes the inputs
that then look cheapest, and whatever the limit does not need is dropped. That choice is blind to
repeated events and shared gates, and is never shown the true costs: the search must find the genes.
"""

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import TOLERANCE
from riskq.solvers.beliefs import Logic, compiled, thin
from riskq_plugins.optimiser.goal import NEGLIGIBLE
from riskq_plugins.optimiser.reductions.costs import Costs, cost_at, plan_at, prices_at
from riskq_plugins.optimiser.reductions.problem import BeliefProblem

_LEAST_WEIGHT = 1e-3
# Among inputs that cost nothing, the lowest stays free the longest as the limit falls.
_TIE_BREAK = 1e-200
_BUDGET_ROUNDS = 2


def repair(problem: BeliefProblem, genes: Floats) -> tuple[Floats, Floats]:
    """The genes to pass on, and their plans. The last gene places a plan along the front."""
    low, high = problem.breaks[[0, -1]]
    max_risk, budget = problem.goal
    limits = np.where(genes[:, -1] == 1, low, np.maximum(high - genes[:, -1] * (high - low), low))
    if max_risk is not None:
        limits[:] = max_risk
    weights = _LEAST_WEIGHT + (1 - genes[:, :-1]) ** 2
    money = -1.0 if budget is None else budget
    plans = _decode(problem.success, problem.costs, weights, limits, money, problem.breaks)
    if budget is not None and high > low:
        genes = np.column_stack((genes[:, :-1], (high - limits) / (high - low)))
    return genes, plans


@compiled
def _decode(
    success: Logic,
    costs: Costs,
    weights: Floats,
    limits: Floats,
    budget: float,
    breaks: Floats,
) -> Floats:
    """With a `budget` of 0 or more, each of `limits` moves to the lowest that it pays for."""
    plans = np.zeros_like(weights)
    for row in range(len(plans)):
        chosen, seeming = _path_set(success, costs, weights[row], limits[row])
        for turn in range(_BUDGET_ROUNDS if budget >= 0 else 0):
            if turn:
                chosen, seeming = _path_set(success, costs, weights[row], limits[row])
            _thin_dearest_first(success, chosen, chosen.copy(), seeming)
            limits[row] = _lowest_limit(costs, chosen, budget, breaks)
        if limits[row] >= breaks[-1]:
            continue
        paid = np.empty_like(chosen)
        for event in range(len(chosen)):
            free = costs.events[event]["level"] <= limits[row]
            paid[event] = chosen[event] and not free
            chosen[event] |= free
        _thin_dearest_first(success, chosen, paid, seeming)
        plan = plan_at(costs, np.flatnonzero(chosen), limits[row])
        for event in range(len(plan)):
            plans[row, event] = plan[event]
    return plans


@compiled
def _path_set(success: Logic, costs: Costs, weights: Floats, limit: float) -> tuple[Flags, Floats]:
    """Events that, brought down to `limit`, bring the top down too; and what each seems to cost."""
    first, inputs, need = success.first_input, success.inputs, success.need
    seeming = np.zeros(len(need))
    prices = prices_at(costs, limit)
    for event in range(success.events):
        seeming[event] = prices[event] * weights[event] + _TIE_BREAK * costs.events[event]["level"]
    # Each gate's inputs, with the cheapest that it needs moved to the front.
    ranked = inputs.copy()
    for gate in range(success.events, len(need)):
        begin, end = first[gate], first[gate + 1]
        if need[gate] > end - begin:
            seeming[gate] = np.inf
            continue
        for place in range(begin, begin + need[gate]):
            for at in range(place + 1, end if need[gate] < end - begin else 0):
                if seeming[ranked[at]] < seeming[ranked[place]]:
                    ranked[at], ranked[place] = ranked[place], ranked[at]
            seeming[gate] += seeming[ranked[place]]
    chosen = np.zeros(len(need), dtype=np.bool_)
    chosen[success.top] = seeming[success.top] < np.inf
    for gate in range(len(need) - 1, success.events - 1, -1):
        for place in range(first[gate], first[gate] + (need[gate] if chosen[gate] else 0)):
            chosen[ranked[place]] = True
    return chosen[: success.events].copy(), seeming


@compiled
def _thin_dearest_first(success: Logic, chosen: Flags, among: Flags, seeming: Floats) -> None:
    events = np.flatnonzero(among)
    thin(success, chosen, events[np.argsort(-seeming[events])])


@compiled
def _lowest_limit(costs: Costs, chosen: Flags, budget: float, breaks: Floats) -> float:
    """The lowest limit to which the budget brings the `chosen` events, as in `exact.least_risk`."""
    events = np.flatnonzero(chosen)
    before, at = -1, len(breaks) - 1
    while at - before > 1:
        half = (before + at) // 2
        if cost_at(costs, events, breaks[half]) <= budget * (1 + TOLERANCE):
            at = half
        else:
            before = half
    low, high = float(breaks[before]), float(breaks[at]) * (1 - NEGLIGIBLE)
    if at == 0 or cost_at(costs, events, high) * (1 + TOLERANCE) >= budget:
        return float(breaks[at])
    while high - low > max(1e-12 * high, 1e-300):
        middle = (low + high) / 2
        if cost_at(costs, events, middle) <= budget:
            high = middle
        else:
            low = middle
    return high
