"""The plans that were found and how good they are known to be, as a result gives them."""

from collections.abc import Sequence

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE
from riskq.plugin import Job
from riskq_plugins.optimiser.found import Fields, Found
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.optimisation import Optimisation
from riskq_plugins.optimiser.points import Point, hypervolume
from riskq_plugins.optimiser.proof.rules import MEAN_PRECISION
from riskq_plugins.optimiser.results.outlook import outlook

_REFERENCE_COST = 1.1
_MOST_POINTS = 5000
_MOST_NUMBERS = 500_000

Pair = tuple[float, float]


def outcome_of(problem: Optimisation, reach: Fields, found: Found | None, job: Job) -> Fields:
    fields = {"feasible": bool(found and found.points), **reach}
    if not (found and found.points):
        fields |= dict.fromkeys(("plan", "choices", "cost", "risk", "proven_optimum", "gap"))
    elif problem.goal.is_front:
        fields |= _front(problem, found, reach.get("unmaintained_risk", 0.0), job)
    else:
        chosen = found.points[0]
        fields |= problem.describe(chosen) | problem.itemise(chosen)
        fields |= _certainty(problem.goal, found)
        job.progress(None, "Weighing the plan against others")
        fields["removes"] = problem.removes(chosen)
        if problem.has_outlook():
            fields["outlook"] = outlook(problem, chosen)
        fields |= problem.assurance(chosen)
    return fields | {"history": [], **(found.record if found else {})}


def reference_at(corner: Pair) -> Pair:
    """From where a hypervolume is measured, so that the dearest plan counts too."""
    return _REFERENCE_COST * corner[0], corner[1]


def _front(problem: Optimisation, found: Found, unchanged: float, job: Job) -> Fields:
    points = found.points
    corner = problem.corner() if found.record else None
    reference = reference_at(corner or (points[-1].cost, max(points[0].risk, unchanged)))
    if found.is_traced:
        front = [problem.describe(point) | {"continuous": point.continuous} for point in points]
    else:
        front = list(map(problem.describe, _listed(points, problem.settings.population, job)))
    fields: Fields = {
        "front": front,
        "reference_point": {"cost": reference[0], "risk": reference[1]},
        "hypervolume": hypervolume(points, reference),
    }
    if found.floor and not found.proven and problem.is_provable:
        job.warn(
            f"The proof of the front did not finish. Of {len(points):,} plans, "
            f"{_count_proven(points, found.floor):,} are proven the safest for their cost. The "
            "others are the best found, and some may be missing. To prove one, give its budget."
        )
    if found.optimum:
        fields["proven_front"] = [
            {"cost": point.cost, "risk": point.risk, "continuous": point.continuous}
            for point in found.optimum
        ]
    return fields | _certainty(problem.goal, found, reference)


def _steps(floor: Sequence[Pair]) -> tuple[Floats, Floats]:
    """The floor's costs, rising; and from each on, the least that the risk can be."""
    costs, risks = np.array(sorted(floor)).T
    return costs, np.minimum.accumulate(risks)


def _count_proven(points: Sequence[Point], floor: Sequence[Pair]) -> int:
    edges, lowest = _steps(floor)
    costs, risks = np.array([point[1:3] for point in points]).T
    steps = np.searchsorted(edges, costs * (1 + TOLERANCE), side="right") - 1
    return int((risks * (1 - MEAN_PRECISION) <= lowest[steps]).sum())


def _listed(front: Sequence[Point], fewest: int, job: Job) -> Sequence[Point]:
    """All of a front; or if that would make too large a result, even steps along it."""
    most = max(min(_MOST_POINTS, _MOST_NUMBERS // max(len(front[0].plan), 1)), 200, fewest)
    if len(front) <= most:
        return front
    job.warn(
        f"The front has {len(front):,} plans, of which {most:,} are listed. The hypervolume is "
        "that of all. For the best plan at one cost, give a budget."
    )
    return [front[at] for at in np.linspace(0, len(front) - 1, most).round().astype(int)]


def _certainty(goal: Goal, found: Found, reference: Pair | None = None) -> Fields:
    objective = 0 if goal.budget is None else 1

    def worth(points: Sequence[Point]) -> float:
        return hypervolume(points, reference) if reference else points[0][1:3][objective]

    value = worth(found.points)
    if found.proven:
        return {"proven_optimum": value, "gap": 0.0}
    if found.optimum:
        optimum = worth(found.optimum)
        shortfall = optimum - value if reference else value - optimum
        return {"proven_optimum": optimum, "gap": _share(shortfall, optimum)}
    if not found.floor:
        return {"proven_optimum": None, "gap": None}
    if reference:
        costs, risks = _steps(found.floor)
        lowest = np.minimum(risks, reference[1]).tolist()
        steps = [Point(np.empty(0), *pair) for pair in zip(costs.tolist(), lowest, strict=True)]
        bound = max(worth(steps), value)
    else:
        bound = min(value, *(pair[objective] for pair in found.floor))
    return {"proven_optimum": None, "bound": bound, "gap": _share(abs(value - bound), bound)}


def _share(shortfall: float, optimum: float) -> float | None:
    if shortfall <= 0:
        return 0.0
    return shortfall / optimum if optimum > 0 else None
