"""The proof for a question on a tree: what it can cover, and what it has shown."""

import math
from collections.abc import Sequence

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.model import Model
from riskq.plugin import Job
from riskq.tree.senses import senses
from riskq_plugins.optimiser.decisions.catalogue import Parallel
from riskq_plugins.optimiser.decisions.coupling import Group, groups_of
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import combinations, count_of
from riskq_plugins.optimiser.found import Found, best_among
from riskq_plugins.optimiser.points import Point, best_of
from riskq_plugins.optimiser.proof.boxes import Boxes, is_listed
from riskq_plugins.optimiser.proof.branching import Judge, Solver, Work
from riskq_plugins.optimiser.proof.proving import Proof, prove
from riskq_plugins.optimiser.proof.tables import Unprovable
from riskq_plugins.optimiser.proof.tabulating import MEAN_PRECISION, Tabulator
from riskq_plugins.optimiser.risks.tree import TreeRisk

_MOST_STRUCTURES = 1024
_MOST_CANDIDATES = 5000
_MOST_CHECKED = 100
_BOXES, _TIMED_BOXES = 300, (240, 60)
_REFINEMENTS = 3
#: What the exact mean of one plan takes, in the units of `Work`.
_JUDGING_WORK = 3e6
#: The tables and the model itself must agree this closely on each plan that is given.
_AGREEMENT = 1e-6


def proof_of(
    question: Question, risk: TreeRisk, job: Job, work: float, known: Sequence[Point] = ()
) -> Found:
    """The best that is found with this much `work`, the `known` plans included.

    Groups that change the tree, or an event with which the risk can both rise and fall, are tried
    in every combination. The others are tabulated for each of those. Raises Unprovable.
    """
    space = question.space
    groups = groups_of(space, question.variants.base.merged_input)
    tabulated = tabulated_groups(question, groups)
    outer = [at for group in groups if group not in tabulated for at in group.columns]
    structures = math.prod(count_of(space.decisions[at]) for at in outer)
    if structures > _MOST_STRUCTURES or not tabulated:
        raise Unprovable
    budget = Work(work, lambda: job.progress(None, "Proving the optimum"))
    points, proven = list(known), True
    floor: list[tuple[float, float]] = []
    for at, values in enumerate(combinations([space.decisions[at] for at in outer])):
        fixed = np.full(len(space.decisions), np.nan)
        fixed[outer] = values
        # A structure may take several times its share, but must leave the others enough to be read.
        share = Work(budget.left * min(4 / (structures - at + 3), 1), budget.pause)
        budget.left -= share.left
        proof = _structure(question, risk, tabulated, fixed, share, points)
        budget.left += max(share.left, 0)
        points = _best(question, [*points, *proof.points])
        floor, proven = floor + proof.floor, proven and proof.proven
    points = _checked(question, risk, points)
    return Found(points, "exact", proven, floor + [point[1:3] for point in points])


def _checked(question: Question, risk: TreeRisk, points: list[Point]) -> list[Point]:
    """The points with the risks that the model itself gives; of a large front, only a sample's."""
    if not points:
        return []
    is_large = len(points) > _MOST_CHECKED
    sample = points[:: len(points) // 20] if is_large else points
    plans = _plans(question, sample)
    if not np.allclose(risk.risks(plans), [x.risk for x in sample], rtol=_AGREEMENT, atol=0):
        raise Unprovable
    if not (checked := points if is_large else best_among(question, risk, plans)):
        raise Unprovable
    return checked


def _plans(question: Question, points: Sequence[Point]) -> Floats:
    return np.array([point.plan for point in points]).reshape(-1, len(question.space.decisions))


def _best(question: Question, points: Sequence[Point]) -> list[Point]:
    costs, risks = np.array([point[1:3] for point in points]).reshape(-1, 2).T
    return best_of(question.goal, _plans(question, points), costs, risks)


def tabulated_groups(question: Question, groups: Sequence[Group]) -> list[Group]:
    model: Model = question.variants.base.inputs["model"]
    if question.measure == "frequency" and not model.tree.coherent:
        return []
    mixed = {name for name, s in zip(model.tree.events, senses(model.tree), strict=True) if not s}

    def fits(group: Group) -> bool:
        decisions = [question.space.decisions[at] for at in group.columns]
        if group.structural or (mixed and not mixed.isdisjoint(group.events(model))):
            return False
        if any(isinstance(each, Parallel) for each in decisions):
            return len(decisions) == 1
        sizes = (count_of(each) if is_listed(each) else 2 for each in decisions)
        return math.prod(sizes) <= _MOST_CANDIDATES

    return list(filter(fits, groups))


def _structure(
    question: Question,
    risk: TreeRisk,
    groups: Sequence[Group],
    fixed: Floats,
    work: Work,
    known: Sequence[Point],
) -> Proof:
    space, goal = question.space, question.goal
    tabulator, caps = Tabulator(question, risk, groups, fixed, work), space.caps(goal.budget)
    # Over a mission, each box adds test instants as well as a candidate.
    first, later = (_BOXES, _BOXES) if question.measure == "probability" else _TIMED_BOXES
    boxes = [Boxes.of([space.decisions[at] for at in group.columns], first) for group in groups]
    tables = tabulator.tables(boxes)
    if question.measure == "frequency" and not tables.diagram.tree.coherent:
        raise Unprovable
    if all(own.are_points for own in boxes):
        return prove(tables, goal, caps, work, _judge(question, risk, work), known)
    # Boxes that cannot hold a plan as good as the known one are dropped, and the others cut finer.
    for _ in range(_REFINEMENTS if known and not goal.is_front else 0):
        every = np.append(caps, known[0].risk if goal.max_risk is None else goal.max_risk)
        every[0] = known[0].cost if goal.budget is None else goal.budget
        alive = Solver(tables, work).survivors(every)
        if not alive[0].any():
            return Proof([], [], False)
        boxes = [
            own if own.are_points else own.take(kept).cut(later)
            for own, kept in zip(boxes, alive, strict=False)
        ]
        try:
            tables = tabulator.tables(boxes)
        except Unprovable:
            break
    relaxed = prove(tables, goal, caps, work, None, known)
    return Proof([], relaxed.floor, relaxed.proven and not relaxed.points)


def _judge(question: Question, risk: TreeRisk, work: Work) -> Judge | None:
    """The tables give only a bound on a frequency, and a mean only to `MEAN_PRECISION`."""
    limit, judged = question.goal.max_risk, set()

    def judge(plan: Floats, tabulated: float) -> float:
        is_clear = limit is None or at_most(tabulated, limit * (1 - MEAN_PRECISION))
        if is_clear and question.measure != "frequency":
            return tabulated
        if plan.tobytes() not in judged:
            judged.add(plan.tobytes())
            work.spend(_JUDGING_WORK)
        return float(risk.risks(plan[None])[0])

    return None if question.measure == "probability" else judge
