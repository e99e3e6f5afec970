"""The events' cost functions at one time, as arrays, and the compiled functions that read them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE, same
from riskq.solvers.beliefs import Indices, compiled
from riskq.solvers.engine.jit import kernel
from riskq_plugins.optimiser.reductions.schema import MOST_DECADES as MOST_DECADES
from riskq_plugins.optimiser.reductions.schema import Cost, Step

CURVE, DECADES, OPTIONS = 0, 1, 2
LN10 = math.log(10)

EVENT = np.dtype(
    [
        ("level", "f8"),  # the belief or probability with no maintenance
        ("most", "f8"),  # the largest reduction
        ("fixed", "f8"),
        ("per_decade", "f8"),
        ("kind", "i8"),
        ("first", "i8"),  # its steps are steps[first:end], and begin with (0, 0)
        ("end", "i8"),
    ]
)


class Costs(NamedTuple):
    """`events` is an array of EVENT; each row of `steps` is a reduction and its cost."""

    events: np.ndarray
    steps: Floats


def tabulate(costs: Sequence[Cost | None], levels: Floats, limit: float | None = None) -> Costs:
    """The cost functions of events that stand at `levels`. None cannot be maintained."""
    events = np.zeros(len(costs), dtype=EVENT)
    steps: list[tuple[float, float]] = []
    for index, (given, level) in enumerate(zip(costs, levels.tolist(), strict=True)):
        cost = given.at(level) if given and level else Cost(slope=0.0, max_reduction=0.0)
        most = _stretched(min(cost.max_reduction, level), level, limit)
        if cost.options:
            kind, own = OPTIONS, [step[:2] for step in usable_options(cost, level, limit)]
            most = own[-1][0] if own else 0.0
        elif cost.per_decade is not None:
            kind, own = DECADES, []
            most = min(most, level - level * 10.0**-MOST_DECADES)
            most = most if most < level else 0.0
        elif cost.curve:
            kind = CURVE
            own = [step[:2] for step in cost.curve if step.reduction > 0]
            most = min(most, _stretched(own[-1][0], level, limit))
        else:
            kind, own = CURVE, [(1.0, cost.slope or 0.0)]
        first = len(steps)
        steps += [(0.0, 0.0), *own]
        events[index] = (level, most, cost.fixed, cost.per_decade or 0, kind, first, len(steps))
    return Costs(events, np.array(steps).reshape(-1, 2))


def usable_options(cost: Cost, level: float, limit: float | None) -> list[Step]:
    """The options that no other beats, by rising reduction. None removes more than there is."""
    cost = cost.at(level)
    cut = [step._replace(reduction=min(step.reduction, level)) for step in cost.options]
    kept: list[Step] = []
    for step in sorted(cut, key=lambda step: (-step.reduction, step.cost)):
        if cost.allows(step) and (not kept or step.cost < kept[-1].cost):
            kept.append(step._replace(reduction=_stretched(step.reduction, level, limit)))
    return kept[::-1]


def _stretched(reduction: float, level: float, limit: float | None) -> float:
    """0.4 − 0.1 is just above 0.3 in floating point. Such a reduction is meant to reach `limit`.

    Likewise, one that is the whole level on paper leaves nothing.
    """
    if same(reduction, level):
        return level
    if limit is None or not reduction:
        return reduction
    is_meant = 0 < level - reduction - limit <= 2 * math.ulp(level) + TOLERANCE * limit
    return reduction_to(level, limit) if is_meant else reduction


@kernel
def reduction_to(level: float, limit: float) -> float:
    """A reduction that leaves no more than `limit`, in floating point too."""
    reduction = level - limit
    return reduction if level - reduction <= limit else float(np.nextafter(reduction, 2.0))


@kernel
def step_at(costs: Costs, event: int, reduction: float) -> int:
    """The event's first step with at least this reduction, or else its last."""
    low, high = costs.events[event]["first"] + 1, costs.events[event]["end"] - 1
    while low < high:
        middle = (low + high) // 2
        if costs.steps[middle, 0] < reduction:
            low = middle + 1
        else:
            high = middle
    return int(high)


@kernel
def price(costs: Costs, event: int, reduction: float) -> float:
    """The least that this reduction, or a larger one, costs."""
    own, steps = costs.events[event], costs.steps
    if reduction <= 0:
        return 0.0
    if reduction > own["most"]:
        return np.inf
    if own["kind"] == DECADES:
        decades = math.log1p(reduction / (own["level"] - reduction)) / LN10
        return float(own["fixed"] + own["per_decade"] * decades)
    at = step_at(costs, event, reduction)
    if own["kind"] == OPTIONS or reduction >= steps[at, 0]:
        return float(own["fixed"] + steps[at, 1])
    share = (reduction - steps[at - 1, 0]) / (steps[at, 0] - steps[at - 1, 0])
    return float(own["fixed"] + (steps[at - 1, 1] + share * (steps[at, 1] - steps[at - 1, 1])))


@kernel
def round_up(costs: Costs, event: int, reduction: float) -> float:
    """The nearest reduction on offer that is no smaller; at most the event's largest."""
    own = costs.events[event]
    if reduction <= 0 or own["most"] == 0:
        return 0.0
    if own["kind"] == OPTIONS:
        return float(costs.steps[step_at(costs, event, reduction), 0])
    return float(min(reduction, own["most"]))


@kernel
def bring_down(costs: Costs, event: int, limit: float) -> float:
    """The cheapest reduction that takes an event to `limit` or below; infinite if none does."""
    own = costs.events[event]
    if own["level"] <= limit:
        return 0.0
    if own["level"] - own["most"] > limit:
        return np.inf
    reduction = round_up(costs, event, reduction_to(own["level"], limit))
    if own["kind"] == OPTIONS:
        # Rounding may let the option before it reach the limit too.
        before = costs.steps[step_at(costs, event, reduction) - 1, 0]
        if own["level"] - before <= limit:
            return float(before)
    return reduction


@kernel
def afford(costs: Costs, event: int, money: float, slack: float) -> float:
    """The largest reduction that `money` buys. A stated price may be above it by `slack`."""
    own, steps = costs.events[event], costs.steps
    if price(costs, event, own["most"]) <= money + slack:
        return float(own["most"])
    if money + slack < own["fixed"]:
        return 0.0
    # Just short, so that rounding cannot overspend. What only rounding leaves buys nothing.
    spend = (money - own["fixed"]) * (1 - 1e-12) if money - own["fixed"] > slack else 0.0
    if own["kind"] == DECADES:
        left = own["level"] * 10.0 ** (-spend / own["per_decade"])
        return max(float(np.nextafter(own["level"] - left, -1.0)), 0.0)
    at = own["first"]
    while at + 2 < own["end"] and own["fixed"] + steps[at + 1, 1] <= money + slack:
        at += 1
    if own["kind"] == OPTIONS or spend <= steps[at, 1] + slack:
        return float(min(steps[at, 0], own["most"]))
    share = (spend - steps[at, 1]) / (steps[at + 1, 1] - steps[at, 1])
    return float(min(steps[at, 0] + share * (steps[at + 1, 0] - steps[at, 0]), own["most"]))


@compiled
def totals(costs: Costs, plans: Floats) -> Floats:
    """The cost of each row of reductions."""
    total = np.zeros(len(plans))
    for row in range(len(plans)):
        for event in range(plans.shape[1]):
            if plans[row, event] > 0:
                total[row] += price(costs, event, plans[row, event])
    return total


@compiled
def prices_at(costs: Costs, limit: float) -> Floats:
    """What it costs to take each event to `limit`."""
    prices = np.empty(len(costs.events))
    for event in range(len(prices)):
        prices[event] = price(costs, event, bring_down(costs, event, limit))
    return prices


@compiled
def plan_at(costs: Costs, chosen: Indices, limit: float) -> Floats:
    """The plan that takes the `chosen` events to `limit`."""
    plan = np.zeros(len(costs.events))
    for event in chosen:
        plan[event] = bring_down(costs, event, limit)
    return plan


@kernel
def cost_at(costs: Costs, chosen: Indices, limit: float) -> float:
    """The cost of `plan_at`. With `chosen` in rising order it is `totals` to the last bit."""
    total = 0.0
    for event in chosen:
        total += price(costs, event, bring_down(costs, event, limit))
    return total
