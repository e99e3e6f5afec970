"""Turns genes into sound plans for probability risk.

A gene is an event's reduction. The plan then trades, by the risk's exact gradient, the reductions
that give least for their cost against those that give most, until it just meets its limit or its
budget. Only a random part of the events may be given up at once: two events that guard the same
cut set each look useless beside the other.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE, at_most
from riskq.solvers.beliefs import compiled
from riskq_plugins.optimiser.reductions.costs import Costs, round_up, totals
from riskq_plugins.optimiser.reductions.problem import ProbabilityProblem
from riskq_plugins.optimiser.reductions.trading import trade

# Genes this near to 0 or 1 mean nothing or all, so that crossover keeps those choices whole.
_END = 0.15
_TRADES = 3
_MOST_PURCHASES = 8
# Plans aim this far inside their target, where no order of summing can carry them over it.
_MARGIN = 1e-12


def repair(
    problem: ProbabilityProblem, genes: Floats, top_cost: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The genes to pass on, and their plans. The last gene places a plan along the front.

    A plan may still miss its limit or budget; it then loses to every plan that does not.
    """
    shares = np.clip((genes[:, :-1] - _END) / (1 - 2 * _END), 0.0, 1.0)
    plans = _on_offer(problem.costs, shares * problem.most)
    max_risk, budget = problem.goal
    if max_risk is not None:
        plans = _meet_limit(
            problem, plans, problem.most, max_risk, _TRADES, partial(_freedom, rng=rng)
        )
    else:
        budgets = top_cost * genes[:, -1] ** 2 if budget is None else np.full(len(plans), budget)
        plans = _meet_budgets(problem, plans, budgets, rng)
    shares = np.divide(plans, problem.most, out=np.zeros_like(plans), where=plans > 0)
    kept = np.where((shares == 0) | (shares == 1), shares, _END + shares * (1 - 2 * _END))
    return np.column_stack((kept, genes[:, -1])), plans


def _meet_limit(
    problem: ProbabilityProblem,
    plans: Floats,
    highs: Floats,
    limit: float,
    trades: int,
    freedom: Callable[[Floats], tuple[Floats, Floats]],
) -> Floats:
    risks = problem.least_risks(plans)
    highs = np.tile(highs, (len(plans), 1))
    rows = np.arange(len(plans))
    for turn in range(trades + _MOST_PURCHASES):
        if turn >= trades and not len(rows := rows[~at_most(risks[rows], limit)]):
            break
        part = plans[rows]
        lows, dampings = freedom(part)
        gaps = risks[rows] - limit * (1 - _MARGIN)
        # A gap that is far larger than the limit has a rounding error of its own.
        slacks = limit * (_MARGIN + TOLERANCE / 2) + 4 * np.spacing(risks[rows])
        lows = lows if turn < trades else part
        gains = problem.gains(part)
        plans[rows] = trade(problem.costs, part, gains, lows, highs, dampings, gaps, slacks, False)
        risks[rows] = problem.least_risks(plans[rows])
    return plans


def _meet_budgets(
    problem: ProbabilityProblem, plans: Floats, budgets: Floats, rng: np.random.Generator
) -> Floats:
    highs = np.tile(problem.most, (len(plans), 1))
    best, least = np.zeros_like(plans), np.full(len(plans), problem.unmaintained_risk)
    slacks = TOLERANCE / 2 * budgets
    for _ in range(_TRADES):
        lows, dampings = _freedom(plans, rng)
        lows[totals(problem.costs, lows) > budgets + slacks] = 0.0
        gains = problem.gains(plans)
        plans = trade(problem.costs, plans, gains, lows, highs, dampings, budgets, slacks, True)
        risks = problem.risks(plans)
        better = (risks < least) & at_most(totals(problem.costs, plans), budgets)
        best[better], least[better] = plans[better], risks[better]
    return best


def _freedom(plans: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """How far each reduction may be given up, and how bold a step each plan takes."""
    free = rng.random(plans.shape) < 10 ** rng.uniform(-1.0, 0.3, (len(plans), 1))
    return np.where(free, 0.0, plans), 10 ** rng.uniform(-1.0, 0.0, len(plans))


def purchases(problem: ProbabilityProblem, plans: Floats, highs: Floats, limit: float) -> Floats:
    """The plans with more bought, up to `highs`, until they meet `limit`."""
    return _meet_limit(problem, plans, highs, limit, 0, lambda part: (part, np.ones(len(part))))


@compiled
def _on_offer(costs: Costs, plans: Floats) -> Floats:
    for row in range(len(plans)):
        for event in range(plans.shape[1]):
            # A hair less, so that an option's own gene does not round up to the next option.
            offered = round_up(costs, event, plans[row, event] * (1 - _MARGIN))
            exact = round_up(costs, event, plans[row, event])
            plans[row, event] = exact if exact == plans[row, event] else offered
    return plans
