"""The proof for a tree or for event trees: what it can cover, and what it has shown."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.plugin import Job
from riskq_plugins.optimiser.decisions.catalogue import Parallel
from riskq_plugins.optimiser.decisions.coupling import Group, groups_of
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import combinations, count_of
from riskq_plugins.optimiser.found import Found, best_among
from riskq_plugins.optimiser.points import Point, best_points
from riskq_plugins.optimiser.proof.boxes import Boxes, is_listed
from riskq_plugins.optimiser.proof.branching import Judge, Work
from riskq_plugins.optimiser.proof.proving import Proof, prove
from riskq_plugins.optimiser.proof.refining import FEW_BOXES, refined
from riskq_plugins.optimiser.proof.rules import MEAN_PRECISION
from riskq_plugins.optimiser.proof.subject import Subject
from riskq_plugins.optimiser.proof.tables import Unprovable
from riskq_plugins.optimiser.proof.tabulating import Tabulator
from riskq_plugins.optimiser.risks.tree import Reader, Risk

_MOST_STRUCTURES = 1024
_MOST_CANDIDATES = 5000
_MOST_CHECKED = 100
#: How many boxes a group has for the bound on a front, which is not refined.
_FRONT_BOXES, _TIMED_FRONT_BOXES = 300, 60
#: What the exact mean of one plan takes, in the units of `Work`.
_JUDGING_WORK = 3e6
#: The tables and the model itself must agree this closely on each plan that is given.
_AGREEMENT = 1e-6


def proof_of(
    question: Question, risk: Risk, job: Job, work: float, known: Sequence[Point] = ()
) -> Found:
    """The best that is found with this much `work`, the `known` plans included.

    Groups that change the structure are tried in every combination. The others are tabulated for
    each of those. Raises Unprovable.
    """
    if not (question.is_tree or question.is_of_event_trees) or not risk.exact:
        raise Unprovable
    reader = risk if isinstance(risk, Reader) else Reader(question, job)
    space = question.space
    groups = groups_of(space, question.variants.base)
    tabulated = tabulated_groups(question, groups)
    outer = [at for group in groups if group not in tabulated for at in group.columns]
    structures = math.prod(count_of(space.decisions[at]) for at in outer)
    if structures > _MOST_STRUCTURES or not tabulated:
        raise Unprovable
    points, proven, unshared = list(known), True, work

    def pause() -> None:
        used = min(1 - (unshared + share.left) / work, 1)
        job.progress(None, f"Proving the optimum, with {100 * used:.0f} % of its work used")

    floor: list[tuple[float, float]] = []
    for at, values in enumerate(combinations([space.decisions[at] for at in outer])):
        fixed = np.full(len(space.decisions), np.nan)
        fixed[outer] = values
        # A structure may take several times its share, but must leave the others enough to be read.
        share = Work(unshared * min(4 / (structures - at + 3), 1), pause)
        unshared -= share.left
        tabulator = Tabulator(question, reader, tabulated, fixed, share)
        proof = _structure(question, risk, tabulator, tabulated, share, points)
        unshared += max(share.left, 0)
        points = best_points(question.goal, [*points, *proof.points])
        floor, proven = floor + proof.floor, proven and proof.proven
    points = _checked(question, risk, points)
    return Found(points, "exact", proven and risk.exact, floor + [point[1:3] for point in points])


def _checked(question: Question, risk: Risk, points: list[Point]) -> list[Point]:
    """The points with the risks that the model itself gives; of a large front, only a sample's."""
    if not points:
        return []
    is_large = len(points) > _MOST_CHECKED
    sample = points[:: len(points) // 20] if is_large else points
    plans = np.array([point.plan for point in sample])
    if not np.allclose(risk.risks(plans), [x.risk for x in sample], rtol=_AGREEMENT, atol=0):
        raise Unprovable
    if not (checked := points if is_large else best_among(question, risk, plans)):
        raise Unprovable
    return checked


def tabulated_groups(question: Question, groups: Sequence[Group]) -> list[Group]:
    def fits(group: Group) -> bool:
        decisions = [question.space.decisions[at] for at in group.columns]
        if group.structural:
            return False
        if any(isinstance(each, Parallel) for each in decisions):
            return len(decisions) == 1
        sizes = (count_of(each) if is_listed(each) else 2 for each in decisions)
        return math.prod(sizes) <= _MOST_CANDIDATES

    return list(filter(fits, groups))


def _structure(
    question: Question,
    risk: Risk,
    tabulator: Tabulator,
    groups: Sequence[Group],
    work: Work,
    known: Sequence[Point],
) -> Proof:
    space, goal, subject = question.space, question.goal, tabulator.subject
    caps, count = space.caps(goal.budget), FEW_BOXES
    if goal.is_front:  # over a mission, each box adds test instants as well as a candidate
        count = _TIMED_FRONT_BOXES if subject.is_mean else _FRONT_BOXES
    boxes = [Boxes.of([space.decisions[at] for at in group.columns], count) for group in groups]
    if all(own.are_points for own in boxes):
        judge = _judge(question, risk, subject, work) if subject.is_mean else None
        return prove(tabulator.tables(boxes), goal, caps, work, judge, known)
    if not goal.is_front:
        sample = partial(_sample, question, risk, work)
        return refined(tabulator.tables, boxes, goal, caps, work, known, sample)
    # A hypervolume counts no plan that is riskier than these.
    ceiling = max(risk.unchanged(), *(x.risk for x in known)) if known else math.inf
    relaxed = prove(tabulator.tables(boxes, ceiling), goal, caps, work, None, known)
    return Proof([], relaxed.floor, relaxed.proven and not relaxed.points)


def _sample(question: Question, risk: Risk, work: Work, low: Floats, high: Floats) -> list[Point]:
    """The best of the box's cheapest corner, its middle and the opposite corner."""
    space, middle = question.space, (low + high) / 2
    costs = [space.costs(np.where(np.eye(len(low), dtype=bool), x, middle)) for x in (low, high)]
    cheap = np.where(costs[0] <= costs[1], low, high)
    plans = np.array([cheap, middle, np.where(cheap == low, high, low)])
    work.spend(_JUDGING_WORK / 4)
    return best_among(question, risk, np.where(space.integers, plans.round(), plans))


def _judge(question: Question, risk: Risk, subject: Subject, work: Work) -> Judge:
    """The tables give only a bound on a frequency, and a mean only to `MEAN_PRECISION`."""
    limit, judged = question.goal.max_risk, set()

    def judge(plan: Floats, tabulated: float) -> float:
        is_clear = limit is None or at_most(tabulated, limit * (1 - MEAN_PRECISION))
        if is_clear and not subject.rated:
            return tabulated
        if plan.tobytes() not in judged:
            judged.add(plan.tobytes())
            work.spend(_JUDGING_WORK)
        return float(risk.risks(plan[None])[0])

    return judge
