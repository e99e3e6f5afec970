"""The order in which the methods are tried."""

from collections.abc import Callable
from functools import partial

from riskq_plugins.optimiser.found import Found
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.optimisation import Optimisation
from riskq_plugins.optimiser.points import best_points
from riskq_plugins.optimiser.proof.proving import WORK

# A proof that has run out of work once gets this share of it again.
_SECOND_SHARE = 0.25


def solve(
    problem: Optimisation, is_exact: bool, search: Callable[[], Found], share: float
) -> Found:
    """The proof; where it falls short, a search; and then the proof again, from the best so far.

    Unless the job `is_exact`, it begins with the search. The problem has `share` of the job's work.
    """
    goal, first = problem.goal, None
    work = WORK * share * (1 if is_exact else problem.proof_share())
    if is_exact and problem.is_provable:
        first = problem.prove(goal, work)
        if complete := first if first and first.proven else problem.enumerated(goal):
            return complete
        work *= _SECOND_SHARE if first else 0
    searched = search()
    if not work:
        return searched._replace(optimum=problem.optimum())
    known = best_points(goal, [*searched.points, *(first.points if first else ())])
    last = problem.prove(goal, work, known) or Found(known, "exact")
    floors = [each.floor for each in (first, last) if each and each.floor]
    floor = max(floors, key=partial(_height, goal), default=None)
    return Found(last.points, searched.method, last.proven, floor, searched.record)


def _height(goal: Goal, floor: list[tuple[float, float]]) -> float:
    """Larger for a better bound. Of a front's bounds, the one with more steps is taken."""
    return len(floor) if goal.is_front else min(pair[goal.budget is not None] for pair in floor)
