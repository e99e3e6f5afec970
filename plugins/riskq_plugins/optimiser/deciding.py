"""Runs a job with `decisions`: chooses the method, and writes the result."""

import math
from functools import partial

import numpy as np

from riskq.common.rounding import at_most
from riskq.common.status import Measure
from riskq.plugin import Inputs, Job, Result
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.found import Found, best_among
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.proving import WORK
from riskq_plugins.optimiser.proof.structures import proof_of
from riskq_plugins.optimiser.proof.tables import Unprovable
from riskq_plugins.optimiser.results.decisions import result_of
from riskq_plugins.optimiser.results.explaining import explain
from riskq_plugins.optimiser.risks.job import JobRisk
from riskq_plugins.optimiser.risks.tree import Risk, TreeRisk
from riskq_plugins.optimiser.search.decisions import search_decisions

_FEW_PLANS = 4
_MOST_ENUMERATED = 2000


def decide(inputs: Inputs, job: Job) -> Result:
    question: Question = inputs["question"]
    risk: Risk = TreeRisk(question, job) if question.is_tree else JobRisk(question, job)
    unchanged = risk.unchanged()
    found = _solve(question, risk, inputs, job)
    result = result_of(question, found, unchanged, risk.unit, job)
    if isinstance(risk, JobRisk) and risk.has_intervals and "risk" in result["measures"]:
        _add_interval(
            result, question, risk.measure_under(question.space.changes(found.points[0].plan)), job
        )
    if found.points and not question.goal.is_front:
        explain(result, found.points[0], risk, inputs, job)
    return result


def _add_interval(result: Result, question: Question, own: Measure, job: Job) -> None:
    """The search took a sampled or bounded measure at its word. The result does not."""
    if "low" not in own:
        return
    result["measures"]["risk"] = own
    limit, high = question.goal.max_risk, own["high"]
    is_doubtful = limit is not None and (high is None or not at_most(high, limit))
    if own["basis"] == "sampled":
        job.warn(
            "The risk is sampled, and the search may have picked a plan whose samples were lucky."
            + " Its confidence interval reaches above max_risk." * is_doubtful
            + " Run that plan again with another seed."
        )
    elif is_doubtful:
        job.warn("The risk is only bounded, and its upper bound is above max_risk.")


def _solve(question: Question, risk: Risk, inputs: Inputs, job: Job) -> Found:
    """The proof; where it falls short, a search; and then the proof again, from the best so far."""
    space = question.space
    if inputs["method"] != "exact":
        return search_decisions(question, risk, inputs, job)
    first = None
    if _FEW_PLANS < space.size < math.inf:
        first = _prove(question, risk, job, WORK, [])
        if first and first.proven:
            return first
    if space.size <= _MOST_ENUMERATED:
        points = best_among(question, risk, space.every_plan())
        return Found(points, "exact", proven=risk.exact)
    searched = search_decisions(question, risk, inputs, job)
    if first is None and space.size < math.inf:
        return searched
    plans = [point.plan for point in (*searched.points, *(first.points if first else ()))]
    known = best_among(question, risk, np.array(plans)) if plans else []
    last = _prove(question, risk, job, WORK / (4 if first else 1), known) or Found(known, "exact")
    floors = [each.floor for each in (first, last) if each and each.floor]
    floor = max(floors, key=partial(_height, question.goal), default=None)
    return Found(last.points, searched.method, last.proven, floor, searched.record)


def _prove(
    question: Question, risk: Risk, job: Job, work: float, known: list[Point]
) -> Found | None:
    try:
        return proof_of(question, risk, job, work, known)
    except Unprovable:
        return None


def _height(goal: Goal, floor: list[tuple[float, float]]) -> float:
    """Larger for a better bound. Of a front's bounds, the one with more steps is taken."""
    return len(floor) if goal.is_front else min(pair[goal.budget is not None] for pair in floor)
