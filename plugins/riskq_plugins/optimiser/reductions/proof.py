"""The proof for `costs` that lower probabilities: each event's reductions are one block."""

from collections.abc import Sequence

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.optimiser.points import Point, best_of
from riskq_plugins.optimiser.proof.boxes import Boxes
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.functions import TopProbability
from riskq_plugins.optimiser.proof.proving import Proof, prove
from riskq_plugins.optimiser.proof.refining import refined
from riskq_plugins.optimiser.proof.tables import Block, Tables
from riskq_plugins.optimiser.reductions.costs import OPTIONS, price
from riskq_plugins.optimiser.reductions.problem import MOST_ROUNDING, ProbabilityProblem

_CUTS = 32
#: What it takes to price a box, in the units of `Work`.
_BOX_WORK = 100


def is_discrete(problem: ProbabilityProblem) -> bool:
    return bool((problem.costs.events["kind"] == OPTIONS)[problem.most > 0].all())


def prove_costs(problem: ProbabilityProblem, work: Work, known: Sequence[Point] = ()) -> Proof:
    """The best plans, the `known` ones included. With a continuous cost, only their floor."""
    goal, columns = problem.goal, np.flatnonzero(problem.most > 0)
    if not len(columns):
        return Proof([Point(problem.most, 0.0, problem.unmaintained_risk)], [], True)
    states = np.array([problem.levels, problem.complements])[:, None]
    function, events = TopProbability(problem.diagram), columns.tolist()

    def tabulate(boxes: Sequence[Boxes], ceiling: float = np.inf) -> Tables:
        work.spend(_BOX_WORK * sum(len(own.low) for own in boxes))
        blocks = [_block(problem, at, events[at], own) for at, own in enumerate(boxes)]
        return Tables(function, np.ones(1), states, blocks)

    boxes = [_boxes(problem, event) for event in events]
    caps = np.array([np.inf if goal.budget is None else goal.budget])
    starts = [point._replace(plan=point.plan[columns]) for point in known]
    if is_discrete(problem) or goal.is_front:
        proof = prove(tabulate(boxes), goal, caps, work, known=starts)
    else:
        proof = refined(tabulate, boxes, goal, caps, work, starts)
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


def _boxes(problem: ProbabilityProblem, event: int) -> Boxes:
    own = problem.costs.events[event]
    if own["kind"] == OPTIONS:
        reductions = problem.costs.steps[own["first"] : own["end"], :1]
        return Boxes(reductions, reductions)
    edges = _edges(problem.levels[event], own["most"])[:, None]
    return Boxes(edges[:-1], edges[1:])


def _block(problem: ProbabilityProblem, column: int, event: int, boxes: Boxes) -> Block:
    """A box of reductions is priced at its start, and credited with its end."""
    level, priced, reductions = problem.levels[event], boxes.low[:, 0], boxes.high[:, 0]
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
