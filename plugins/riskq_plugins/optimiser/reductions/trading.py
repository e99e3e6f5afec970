"""The best change to a plan if the risk were a straight line in every reduction.

That is a knapsack problem. A unit of risk is given a worth, each event responds to it alone, and
the worth is bisected until the plan just meets its target. One event then closes the last gap.
"""

import math

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.beliefs import Indices, compiled
from riskq.solvers.engine.jit import kernel
from riskq_plugins.optimiser.reductions.costs import (
    DECADES,
    LN10,
    OPTIONS,
    Costs,
    afford,
    price,
    round_up,
)

_LOG_WORTHS = 700.0
_LOG_WORTH_TOLERANCE = 1e-7


@compiled
def trade(
    costs: Costs,
    plans: Floats,
    gains: Floats,
    lows: Floats,
    highs: Floats,
    dampings: Floats,
    targets: Floats,
    slacks: Floats,
    within_budget: bool,
) -> Floats:
    """New plans between `lows` and `highs`, given each event's `gains` in risk per reduction.

    Each target is a budget to spend, or else how much further the risk must fall. It may be missed
    by its slack, so that stated prices and reductions that meet it on paper do meet it.
    """
    traded = np.empty_like(plans)
    dear = np.empty(plans.shape[1])
    for row in range(len(plans)):
        plan, gain, low, high, cheap = plans[row], gains[row], lows[row], highs[row], traded[row]
        for event in range(len(plan)):
            cheap[event] = low[event]
            dear[event] = high[event] if gain[event] > 0 else low[event]
        slack = slacks[row]
        target = targets[row] + (slack if within_budget else -slack)
        left = _bisect(costs, plan, gain, cheap, dear, dampings[row], target, within_budget)
        if within_budget:
            _spend_rest(costs, gain, cheap, high, left - slack, slack)
        elif left > 0:
            _close_gap(costs, gain, cheap, dear, high, left + slack, slack)
    return traded


@kernel
def _uses(
    costs: Costs, event: int, reduction: float, plan: Floats, gain: Floats, within_budget: bool
) -> float:
    """What an event at this reduction counts towards the target."""
    if within_budget:
        return price(costs, event, reduction)
    return float(gain[event] * (reduction - plan[event]))


@compiled
def _bisect(
    costs: Costs,
    plan: Floats,
    gain: Floats,
    cheap: Floats,
    dear: Floats,
    damping: float,
    target: float,
    within_budget: bool,
) -> float:
    """Move `cheap` and `dear` together around the target. Gives what `cheap` leaves of it."""
    undecided = np.flatnonzero(cheap < dear)
    count, trial = len(undecided), np.empty(len(plan))
    left = target
    for event in range(len(plan)):
        left -= _uses(costs, event, cheap[event], plan, gain, within_budget)
    low, high = -_LOG_WORTHS, _LOG_WORTHS
    middle, stride = _typical_log_worth(costs, gain, dear, undecided), 1.0
    while count > 1 and left >= 0 and high - low > _LOG_WORTH_TOLERANCE:
        worth, more = math.exp(middle), 0.0
        for event in undecided[:count]:
            trial[event] = _respond(
                costs, event, worth * gain[event], cheap[event], dear[event], plan[event], damping
            )
            if trial[event] > cheap[event]:
                more += _uses(costs, event, trial[event], plan, gain, within_budget)
                more -= _uses(costs, event, cheap[event], plan, gain, within_budget)
        short = more <= left
        low, high, left = (middle, high, left - more) if short else (low, middle, left)
        # Stride outwards until the target is passed: every step then settles many events.
        stride = min(2 * stride, (high - low) / 2)
        middle = low + stride if short else high - stride
        moved, before, count = cheap if short else dear, count, 0
        for at in range(before):
            event = undecided[at]
            moved[event] = trial[event]
            if cheap[event] < dear[event]:
                undecided[count] = event
                count += 1
    # Events that tie at the last worth are taken one by one.
    for event in undecided[:count]:
        more = _uses(costs, event, dear[event], plan, gain, within_budget)
        more -= _uses(costs, event, cheap[event], plan, gain, within_budget)
        if more <= left and (within_budget or left > 0):
            cheap[event], left = dear[event], left - more
    return left


@kernel
def _typical_log_worth(costs: Costs, gain: Floats, dear: Floats, events: Indices) -> float:
    """Where to start: the middling cost of a unit of risk, from a few of the events."""
    total, count = 0.0, 0
    for at in range(0, len(events), 1 + len(events) // 16):
        event = events[at]
        worth = price(costs, event, dear[event]) / (gain[event] * dear[event])
        if 1e-300 < worth < 1e300:
            total, count = total + math.log(worth), count + 1
    return total / max(count, 1)


@kernel
def _respond(
    costs: Costs, event: int, worth: float, low: float, high: float, now: float, damping: float
) -> float:
    """The reduction from `low` to `high` that profits most, if each unit of it has this `worth`."""
    own = costs.events[event]
    if own["kind"] == DECADES:
        # The events of a cut set all move at once, and would overshoot with a full step.
        left = own["level"] - now
        left *= (own["per_decade"] / (LN10 * worth * left + 1e-300)) ** damping
        high = min(max(own["level"] - left, low), high)
        if low > 0 or own["fixed"] == 0:
            return high
    best, base = low, price(costs, event, low)
    profit = 0.0
    for at in range(own["first"] + 1, own["end"] + 1):
        reduction = min(costs.steps[at, 0], high) if at < own["end"] else high
        if reduction > best:
            made = worth * (reduction - low) - (price(costs, event, reduction) - base)
            if made > profit:
                best, profit = reduction, made
    return float(best)


@kernel
def _close_gap(
    costs: Costs, gain: Floats, plan: Floats, dear: Floats, high: Floats, gap: float, slack: float
) -> None:
    """Lower the risk by `gap` through the one event that does it most cheaply."""
    best, reduction, least = -1, 0.0, np.inf
    for event in range(len(plan)):
        enough = plan[event] + (gap - slack) / gain[event]
        if gain[event] > 0 and enough <= high[event]:
            is_option = costs.events[event]["kind"] == OPTIONS
            wanted = enough if is_option else plan[event] + gap / gain[event]
            wanted = round_up(costs, event, min(np.nextafter(wanted, 2.0), high[event]))
            extra = price(costs, event, wanted) - price(costs, event, plan[event])
            if extra < least:
                best, reduction, least = event, wanted, extra
    if best >= 0:
        plan[best] = reduction
        return
    for event in range(len(plan)):
        plan[event] = dear[event]


@kernel
def _spend_rest(
    costs: Costs, gain: Floats, plan: Floats, high: Floats, money: float, slack: float
) -> None:
    """Spend `money` on the event that gives most for it, and again with what that leaves."""
    while money >= -slack:
        best, reduction, most = -1, 0.0, 0.0
        for event in range(len(plan)):
            if gain[event] > 0 and plan[event] < high[event]:
                bought = afford(costs, event, price(costs, event, plan[event]) + money, slack)
                bought = min(bought, high[event])
                if gain[event] * (bought - plan[event]) > most:
                    best, reduction, most = event, bought, gain[event] * (bought - plan[event])
        if best < 0:
            return
        extra = price(costs, best, reduction) - price(costs, best, plan[best])
        plan[best] = reduction
        if money - extra <= 1e-9 * abs(money):
            return
        money -= extra
