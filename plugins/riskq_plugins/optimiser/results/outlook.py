"""What other sums of money would buy: the front around a plan, and the next step of budget."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from riskq.common.rounding import at_most
from riskq.solvers.engine import CompiledTree
from riskq_plugins.optimiser.goal import NEXT_STEP, Goal
from riskq_plugins.optimiser.points import Point, best_of
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.proving import WORK
from riskq_plugins.optimiser.reductions.belief_optimum import least_cost, least_risk
from riskq_plugins.optimiser.reductions.encoding import ReductionEncoding
from riskq_plugins.optimiser.reductions.problem import BeliefProblem, ProbabilityProblem
from riskq_plugins.optimiser.reductions.proof import is_discrete, prove_costs
from riskq_plugins.optimiser.results.reductions import Fields
from riskq_plugins.optimiser.search.genetic import Search, Settings
from riskq_plugins.optimiser.search.population import Encoding, Population

#: Gives good plans for a goal, and whether each is proven the best for its cost.
Solve = Callable[[Goal], tuple[Sequence[Point], bool]]

#: What a proof may take for the outlook, which the job did not ask for.
OUTLOOK_WORK = WORK / 400

_BRIEF_POPULATION = 30
_BRIEF_GENERATIONS = 10
_RUNGS = 24
# A next step must lower the risk by more than this share of it.
_SAFER = 1e-6


def outlook(solve: Solve, goal: Goal, chosen: Point, describe: Callable[[Point], Fields]) -> Fields:
    """The next step is the safest plan for a tenth more; failing that, the cheapest safer one."""
    more = (1 + NEXT_STEP) * max(chosen.cost, goal.budget or 0.0)
    (front, proven), (step, is_best) = solve(Goal()), solve(Goal(budget=more))
    plans, costs, risks, _ = map(np.array, zip(chosen, *front, *step, strict=True))
    points = best_of(Goal(), plans, costs, risks)
    level = chosen.risk - _SAFER * abs(chosen.risk)
    safer = [point for point in points if point.cost > chosen.cost and point.risk < level]
    within = [point for point in safer if at_most(point.cost, more)]
    return {
        "front": [{"cost": point.cost, "risk": point.risk} for point in points],
        "next_step": describe(within[-1] if within else safer[0]) if safer else None,
        "proven": proven and is_best,
    }


def brief_search(
    encoding: Encoding, settings: Settings, known: Population | None = None
) -> list[Point]:
    """With at most a tenth of the generations of the job's own search, and no checkpoint."""
    generations = min(settings.generations // 10, _BRIEF_GENERATIONS)
    method, size = "nsga2" if encoding.goal.is_front else "ga", settings.population
    search = Search(
        encoding, settings._replace(method=method, population=min(size, _BRIEF_POPULATION))
    )
    population = search.first_generation(known)
    for generation in range(generations):
        population = search.next_generation(population, generation + 1)
    return search.best(population)


def solver_of_costs(
    problem: BeliefProblem | ProbabilityProblem, diagram: CompiledTree | None, settings: Settings
) -> Solve:
    """`diagram` is the exact method's, if it applies."""

    def solve(goal: Goal) -> tuple[Sequence[Point], bool]:
        if isinstance(problem, ProbabilityProblem) and is_discrete(problem):
            proof = prove_costs(replace(problem, goal=goal), Work(OUTLOOK_WORK, lambda: None), [])
            if proof.proven:
                return proof.points, True
        if diagram is None or not isinstance(problem, BeliefProblem):
            return brief_search(ReductionEncoding(replace(problem, goal=goal)), settings), False
        if goal.budget is not None:
            plans = [least_risk(problem, diagram, goal.budget)]
        else:
            ends = problem.lowest_risk, problem.unmaintained_risk
            limits = np.geomspace(*ends, _RUNGS) if ends[0] > 0 else np.linspace(*ends, _RUNGS)
            plans = [least_cost(problem, diagram, limit) for limit in limits.clip(*ends).tolist()]
        return [Point(plan, problem.cost(plan), problem.risk(plan)) for plan in plans], True

    return solve
