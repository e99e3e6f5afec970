"""Takes the actions that do not matter out of a plan for probability risk."""

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE, at_most
from riskq_plugins.optimiser.goal import NEGLIGIBLE
from riskq_plugins.optimiser.reductions.costs import price
from riskq_plugins.optimiser.reductions.probability_repair import purchases
from riskq_plugins.optimiser.reductions.problem import ProbabilityProblem
from riskq_plugins.optimiser.reductions.trading import trade

# A reduction below this share of its event is a search's leftover, unless the plan is worse
# without it by more than the second share.
_TINY = 1e-4
_NO_WORSE = 1e-7


def tidy(problem: ProbabilityProblem, plan: Floats) -> Floats:
    """A plan that meets the goal as well, in which every action counts."""
    plan = _without_leftovers(problem, plan)
    if problem.goal.max_risk is None:
        return strip(problem, plan, problem.risk(plan) * (1 + NEGLIGIBLE))
    return strip(problem, plan, problem.goal.max_risk * (1 + TOLERANCE))


def _without_leftovers(problem: ProbabilityProblem, plan: Floats) -> Floats:
    """The plan with the work of its tiny reductions handed to the others, if they can take it."""
    kept = np.where(plan < _TINY * problem.levels, 0.0, plan)[None]
    if (kept == plan).all():
        return plan
    highs, cost = np.where(kept > 0, problem.most, 0.0), problem.cost(plan)
    if (limit := problem.goal.max_risk) is not None:
        trial = purchases(problem, kept, highs[0], limit)
        is_sound = problem.within_limit(trial, problem.risks(trial))[0]
        return trial[0] if is_sound and problem.cost(trial[0]) <= cost * (1 + _NO_WORSE) else plan
    gains, budget = problem.gains(kept), np.array([cost])
    trial = trade(problem.costs, kept, gains, kept, highs, np.ones(1), budget, np.zeros(1), True)
    is_no_worse = problem.risk(trial[0]) <= problem.risk(plan) * (1 + _NO_WORSE)
    return trial[0] if is_no_worse and at_most(problem.cost(trial[0]), cost) else plan


def strip(problem: ProbabilityProblem, plan: Floats, ceiling: float) -> Floats:
    """The plan without the reductions that `ceiling` does not need, the dearest first."""

    def risk(plan: Floats) -> float:
        return float(problem.least_risks(plan[None])[0])

    needed = np.zeros(len(plan), dtype=bool)
    at_once = len(plan)
    while True:
        spare = (plan > 0) & ~needed & (problem.shares(plan, plan) <= ceiling - risk(plan))
        events = np.flatnonzero(spare).tolist()
        events.sort(key=lambda at: -price(problem.costs, at, float(plan[at])))
        if not events:
            return plan
        at_once = min(at_once, len(events))
        trial = plan.copy()
        trial[events[:at_once]] = 0.0
        if risk(trial) <= ceiling:
            plan, at_once = trial, 2 * at_once
        elif at_once > 1:
            at_once //= 2
        else:
            needed[events[0]] = True
