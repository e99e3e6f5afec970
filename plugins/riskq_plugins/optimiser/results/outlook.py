"""What other sums of money would buy: the front around a plan, and the next step of budget."""

from riskq.common.rounding import at_most
from riskq_plugins.optimiser.found import Fields
from riskq_plugins.optimiser.goal import NEXT_STEP, Goal
from riskq_plugins.optimiser.optimisation import Optimisation
from riskq_plugins.optimiser.points import Point, best_points

# A next step must lower the risk by more than this share of it.
_SAFER = 1e-6


def outlook(problem: Optimisation, chosen: Point) -> Fields:
    """The next step is the safest plan for a tenth more; failing that, the cheapest safer one."""
    more = (1 + NEXT_STEP) * max(chosen.cost, problem.goal.budget or 0.0)
    front, proven = problem.glance(Goal(), chosen)
    nearby, is_best = problem.glance(Goal(budget=more), chosen)
    points = best_points(Goal(), [chosen, *front, *nearby])
    level = chosen.risk - _SAFER * abs(chosen.risk)
    safer = [point for point in points if point.cost > chosen.cost and point.risk < level]
    within = [point for point in safer if at_most(point.cost, more)]
    step = None
    if point := within[-1] if within else next(iter(safer), None):
        step = problem.describe(point) | {"choices": problem.itemise(point)["choices"]}
    return {
        "front": [{"cost": point.cost, "risk": point.risk} for point in points],
        "next_step": step,
        "proven": proven and is_best,
    }
