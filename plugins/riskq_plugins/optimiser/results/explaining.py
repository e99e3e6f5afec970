"""What the person who signs needs beside a plan of `decisions`."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from riskq.errors import AnalysisError
from riskq.plugin import Inputs, Job, Result
from riskq_plugins.optimiser.decisions.catalogue import Parallel
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import COST, Changes, Decision, DecisionSpace
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point, best_of
from riskq_plugins.optimiser.proof.branching import RISK, Solver, Work
from riskq_plugins.optimiser.proof.proving import WORK
from riskq_plugins.optimiser.proof.structures import proof_of
from riskq_plugins.optimiser.proof.tables import Tables, Unprovable
from riskq_plugins.optimiser.results.assurance import (
    assurance_of_decisions,
    assurance_of_event_trees,
    assurance_of_job,
)
from riskq_plugins.optimiser.results.decisions import point_fields
from riskq_plugins.optimiser.results.outlook import OUTLOOK_WORK, Solve, brief_search, outlook
from riskq_plugins.optimiser.risks.evaluations import Evaluations, QuickEvaluations
from riskq_plugins.optimiser.risks.job import JobRisk
from riskq_plugins.optimiser.risks.tabulated import quickest_risks, tables_of
from riskq_plugins.optimiser.risks.tree import Risk, TreeRisk
from riskq_plugins.optimiser.search.encoding import DecisionEncoding
from riskq_plugins.optimiser.search.genetic import settings_of

_MOST_ENUMERATED = 300
# With more plans than this, the whole front would take longer than the job's own answer.
_MOST_TRACED = 1e6
_RUNGS = 4


def explain(result: Result, chosen: Point, risk: Risk, inputs: Inputs, job: Job) -> None:
    """Add what each decision removes, the outlook, and the effect of uncertain inputs."""
    question: Question = inputs["question"]
    space = question.space
    job.progress(None, "Weighing the plan against others")
    active = [name for name, entry in result["decisions"].items() if entry["changes"]]
    once = [replace(each, changes=cache(each.changes)) for each in space.decisions]
    without = _risks_of([_changes_without(once, chosen, name) for name in active], risk)
    left = dict.fromkeys(result["decisions"], chosen.risk) | dict(zip(active, without, strict=True))
    result["removes"] = {
        name: each - chosen.risk if math.isfinite(each) else None for name, each in left.items()
    }
    solve = _solver(chosen, risk, inputs, job)
    result["outlook"] = outlook(solve, question.goal, chosen, lambda at: point_fields(space, at))
    result |= _assurance(space.changes(chosen.plan), risk, inputs, job)


def _assurance(changes: Changes, risk: Risk, inputs: Inputs, job: Job) -> Result:
    question: Question = inputs["question"]
    seed, limit = inputs["seed"], question.goal.max_risk
    if isinstance(risk, TreeRisk):
        models = question.variants.base.inputs["model"], risk.inputs(changes)["model"]
        return assurance_of_decisions(*models, risk, question.measure, limit, seed, job)
    if question.is_of_event_trees:
        return assurance_of_event_trees(question, changes, seed, job)
    assert isinstance(risk, JobRisk)
    runs = inputs["population"] * inputs["generations"]
    return assurance_of_job(question, risk, changes, runs, seed, job)


def _changes_without(decisions: Sequence[Decision], chosen: Point, name: str) -> Changes:
    kept = [at for at, decision in enumerate(decisions) if decision.name != name]
    return DecisionSpace([decisions[at] for at in kept], {}).changes(chosen.plan[kept])


def _risks_of(variants: Sequence[Changes], risk: Risk) -> list[float]:
    """Infinite where the other decisions cannot stand without the one that is left out."""
    if isinstance(risk, JobRisk):
        return risk.of_changes(variants)
    assert isinstance(risk, TreeRisk)

    def of(changes: Changes) -> float:
        try:
            return risk.of_model(risk.inputs(changes)["model"])
        except AnalysisError:
            return math.inf

    return [of(changes) for changes in variants]


def _solver(chosen: Point, risk: Risk, inputs: Inputs, job: Job) -> Solve:
    question: Question = inputs["question"]
    space, budget = question.space, question.goal.budget
    settings = settings_of(inputs, len(space.decisions))
    effort = min(_MOST_ENUMERATED, settings.population * settings.generations)
    # A catalogue has no designs that alone cost much more than the budget. One of those would be
    # a single part away from a design that it has, and so at most twice as dear.
    is_whole = budget is None or not any(
        isinstance(each, Parallel) and 2 * each.amounts[COST].max() > budget
        for each in space.decisions
    )

    if space.size > _MOST_TRACED and (tables := tables_of(question, risk)):
        return _ladder(tables, space, chosen, is_whole)

    @cache
    def known() -> Evaluations:
        if isinstance(risk, Evaluations):
            return risk
        return QuickEvaluations(quickest_risks(question, risk), job, "outlook")

    def solve(goal: Goal) -> tuple[Sequence[Point], bool]:
        if space.size < math.inf:
            with suppress(Unprovable):
                found = proof_of(replace(question, goal=goal), risk, job, OUTLOOK_WORK)
                if found.proven or len(found.points) > goal.is_front:
                    return found.points, found.proven and is_whole
        if space.size <= effort:
            plans = space.every_plan()
            plans = plans[space.allowed(plans)]
            points = best_of(goal, plans, space.costs(plans), known().risks(plans))
            return points, risk.exact and is_whole
        encoding = DecisionEncoding(space, goal, known(), effort)
        return brief_search(encoding, settings, encoding.population_of(chosen.plan[None])), False

    return solve


def _ladder(tables: Tables, space: DecisionSpace, chosen: Point, is_whole: bool) -> Solve:
    """Gives a front as the safest plans at a few budgets."""
    solver = Solver(tables.pruned(space.caps()), Work(WORK, lambda: None))

    def safest(budgets: Sequence[float]) -> tuple[list[Point], bool]:
        points, proven = [], is_whole
        for budget in budgets:
            start = chosen if chosen.cost <= budget else None
            caps = np.append(space.caps(budget), math.inf)
            outcome = solver.least(RISK, caps, start, OUTLOOK_WORK / len(budgets))
            points += [outcome.best] if outcome.best else []
            proven &= outcome.proven
        return points, proven

    def solve(goal: Goal) -> tuple[Sequence[Point], bool]:
        if goal.budget is not None:
            return safest([goal.budget])
        (last,), proven = safest([math.inf])
        cheapest = sum(block.amounts[:, 0].min() for block in solver.tables.blocks)
        points, are_proven = safest(np.linspace(cheapest, last.cost, _RUNGS + 1)[:-1].tolist())
        return [*points, last], proven and are_proven

    return solve
