"""The proof for `costs` that lower probabilities: each event's reductions are one block."""

from collections.abc import Sequence

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.optimiser.points import Point, best_of
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.proving import Proof, prove
from riskq_plugins.optimiser.proof.tables import Block, Tables
from riskq_plugins.optimiser.reductions.costs import OPTIONS, price
from riskq_plugins.optimiser.reductions.problem import MOST_ROUNDING, ProbabilityProblem

_CUTS = 32


def is_discrete(problem: ProbabilityProblem) -> bool:
    return bool((problem.costs.events["kind"] == OPTIONS)[problem.most > 0].all())


def prove_costs(problem: ProbabilityProblem, work: Work, known: Sequence[Point] = ()) -> Proof:
    """The best plans, the `known` ones included. With a continuous cost, only their floor."""
    goal, columns = problem.goal, np.flatnonzero(problem.most > 0)
    if not len(columns):
        return Proof([Point(problem.most, 0.0, problem.unmaintained_risk)], [], True)
    blocks = [_block(problem, at, int(event)) for at, event in enumerate(columns)]
    states = np.array([problem.levels, problem.complements])[:, None]
    tables = Tables(problem.diagram, np.ones(1), states, blocks)
    caps = np.array([np.inf if goal.budget is None else goal.budget])
    starts = [point._replace(plan=point.plan[columns]) for point in known]
    proof = prove(tables, goal, caps, work, known=starts)
    floor = proof.floor + [point[1:3] for point in known]
    if not is_discrete(problem):
        return Proof(list(known), floor, False)
    found = [*proof.points, *starts]
    plans = np.zeros((len(found), len(problem.levels)))
    plans[:, columns] = np.array([point.plan for point in found]).reshape(-1, len(columns))
    costs, risks = np.array([problem.cost(plan) for plan in plans]), problem.risks(plans)
    if goal.max_risk is not None:
        risks = np.where(
            problem.within_limit(plans, risks), np.minimum(risks, goal.max_risk), risks
        )
    points = best_of(goal, plans, costs, risks)
    return Proof(points or list(known), floor, proof.proven and bool(points))


def _block(problem: ProbabilityProblem, column: int, event: int) -> Block:
    """A continuous cost is cut into steps, each priced at its start and credited with its end."""
    own, level = problem.costs.events[event], problem.levels[event]
    if own["kind"] == OPTIONS:
        reductions = priced = problem.costs.steps[own["first"] : own["end"], 0]
    else:
        reductions = _edges(level, own["most"])
        priced = np.append(0.0, np.maximum(reductions[:-1], np.finfo(float).tiny))
    amounts = np.array([[price(problem.costs, event, reduction)] for reduction in priced])
    # As in `least_risks`, a plan that meets a limit on paper must not be ruled out by rounding.
    rounding = 2 * np.spacing(level) * (reductions > 0) * (problem.goal.max_risk is not None)
    left = level - reductions
    left = np.where(rounding < MOST_ROUNDING * left, left - rounding, left)
    states = np.array([left, np.minimum(problem.complements[event] + reductions, 1.0)])
    name = problem.diagram.tree.events[event]
    return Block((column,), reductions[:, None], amounts, (name,), states[..., None, None])


def _edges(level: float, most: float) -> Floats:
    """Even steps of the reduction, and even ratios of what it leaves."""
    left = np.geomspace(level, max(level - most, 1e-6 * level), _CUTS)
    return np.unique(np.append(np.linspace(0, most, _CUTS), np.clip(level - left, 0, most)))
