"""The general case: a job with `decisions`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from riskq.common.rounding import at_most
from riskq.common.status import Measure
from riskq.plugin import Inputs, Job, measure
from riskq.solvers.quantify.safety import warn_of_default_mission
from riskq_plugins.optimiser.decisions.catalogue import Parallel
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import COST, DecisionSpace, changes_of
from riskq_plugins.optimiser.found import Fields, Found, best_among
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.optimisation import GLANCE_WORK, Optimisation
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.ladder import Ladder
from riskq_plugins.optimiser.proof.structures import proof_of
from riskq_plugins.optimiser.proof.tables import Unprovable
from riskq_plugins.optimiser.results.assurance import (
    assurance_of_decisions,
    assurance_of_event_trees,
    assurance_of_job,
)
from riskq_plugins.optimiser.risks.evaluations import Evaluations, QuickEvaluations
from riskq_plugins.optimiser.risks.job import JobRisk
from riskq_plugins.optimiser.risks.tabulated import quickest_risks, tables_of
from riskq_plugins.optimiser.risks.tree import TreeRisk
from riskq_plugins.optimiser.search.encoding import DecisionEncoding
from riskq_plugins.optimiser.search.genetic import settings_of
from riskq_plugins.optimiser.search.population import Encoding

_FEW_PLANS = 4
_MOST_ENUMERATED = 2000
# With more plans than this, the whole front would take longer than the job's own answer.
_MOST_TRACED = 1e6
# What a tree's search may spend on trying each option alone, or on polishing.
_TREE_EFFORT = 50_000


class Decisions(Optimisation):
    def __init__(self, inputs: Inputs, job: Job) -> None:
        question: Question = inputs["question"]
        self._question, self._space, self._job = question, question.space, job
        self._risk = TreeRisk(question, job) if question.is_tree else JobRisk(question, job)
        self._measures: dict[str, Measure] = {}
        self.goal = question.goal
        self.settings = settings_of(inputs, self.goal, len(self._space.decisions))

    @property
    def is_provable(self) -> bool:
        return self._space.size < math.inf

    def reach(self) -> Fields:
        unchanged = self._risk.unchanged()
        return {"unmaintained_risk": unchanged} if math.isfinite(unchanged) else {}

    def prove(self, goal: Goal, work: float, known: Sequence[Point] = ()) -> Found | None:
        if self._space.size <= _FEW_PLANS:
            return None
        question = replace(self._question, goal=goal)
        try:
            return proof_of(question, self._risk, self._job, work, known)
        except Unprovable:
            return None

    def enumerated(self, goal: Goal, most: int | None = None) -> Found | None:
        if self._space.size > (most or _MOST_ENUMERATED):
            return None
        question = replace(self._question, goal=goal)
        points = best_among(question, self._risk, self._space.every_plan())
        return Found(points, "exact", proven=self._risk.exact)

    def encoding(self, goal: Goal, effort: int | None = None) -> Encoding:
        if effort is None:
            effort = max(super().evaluations() // 4, _TREE_EFFORT * self._question.is_tree)
        return DecisionEncoding(self._space, goal, self._evaluations, effort)

    def evaluations(self) -> int:
        return self._evaluations.count

    def describe(self, point: Point) -> Fields:
        space = self._space
        uses = dict(zip(space.resources, space.uses(point.plan[None])[0].tolist(), strict=True))
        plan = space.reductions(point.plan)
        figures = {"cost": point.cost, "risk": point.risk}
        return {"plan": plan, "choices": space.choices(point.plan), **figures, "uses": uses}

    def itemise(self, point: Point) -> Fields:
        space, decisions = self._space, {}
        parts = space.parts(point.plan[None])[0].tolist()
        for each, value, (cost, *uses) in zip(
            space.decisions, point.plan.tolist(), parts, strict=True
        ):
            used = {name: x for name, x in zip(space.resources, uses, strict=True) if x}
            decisions[each.name] = {"cost": cost, "uses": used, "changes": changes_of(each, value)}
        return {"choices": space.choices(point.plan), "decisions": decisions}

    def removes(self, point: Point) -> dict[str, float | None]:
        """None where the other decisions cannot stand without the one that is left out."""
        once = [replace(each, changes=cache(each.changes)) for each in self._space.decisions]
        space, values = DecisionSpace(once, {}), point.plan.tolist()
        active = [at for at, each in enumerate(once) if changes_of(each, values[at])]
        plans = np.where(np.eye(len(once), dtype=bool)[active], np.nan, point.plan)
        removes: dict[str, float | None] = {each.name: 0.0 for each in once}
        risks = self._risk.of_changes([space.changes(plan) for plan in plans])
        for at, risk in zip(active, risks, strict=True):
            removes[once[at].name] = risk - point.risk if math.isfinite(risk) else None
        return removes

    def assurance(self, point: Point) -> Fields:
        question, risk, job = self._question, self._risk, self._job
        changes, seed = self._space.changes(point.plan), self.settings.seed
        if isinstance(risk, TreeRisk):
            return assurance_of_decisions(question, risk, point.plan, seed, job)
        if question.is_of_event_trees:
            return assurance_of_event_trees(question, changes, seed, job)
        runs = self.settings.population * self.settings.generations
        return assurance_of_job(question, risk, changes, runs, seed, job)

    def has_outlook(self) -> bool:
        return not self._question.is_free

    def glance(self, goal: Goal, chosen: Point) -> tuple[Sequence[Point], bool]:
        ladder, budget = self._ladder, self.goal.budget
        points, proven = ladder.plans(goal, chosen) if ladder else super().glance(goal, chosen)
        # A catalogue has no designs that alone cost much more than the budget. One of those would
        # be a single part away from a design that it has, and so at most twice as dear.
        is_whole = budget is None or not any(
            isinstance(each, Parallel) and 2 * each.amounts[COST].max() > budget
            for each in self._space.decisions
        )
        return points, proven and is_whole

    def review(self, found: Found | None) -> None:
        if not (found and found.points):
            self._job.warn(self._no_plan(bool(found and found.proven)))
        elif isinstance(self._risk, JobRisk) and self._risk.has_intervals:
            self._review_interval(self._risk, found.points[-1])
        elif isinstance(self._risk, TreeRisk) and self._question.measure != "probability":
            cheapest = self._risk.inputs(self._space.changes(found.points[0].plan))
            warn_of_default_mission(cheapest["model"], self._job)

    def summary(self, outcomes: Sequence[Fields]) -> Fields:
        name, unit = self._question.measure, self._risk.unit
        if self._question.is_tree:
            self._measures[name] = measure(outcomes[0]["unmaintained_risk"], unit=unit)
        return {"measure": name, "measures": self._measures} | ({"risk_unit": unit} if unit else {})

    @cached_property
    def _evaluations(self) -> Evaluations:
        if isinstance(self._risk, Evaluations):
            return self._risk
        return QuickEvaluations(quickest_risks(self._question, self._risk), self._job)

    @cached_property
    def _ladder(self) -> Ladder | None:
        tables = tables_of(self._question, self._risk) if self._space.size > _MOST_TRACED else None
        return Ladder(tables, self._space, GLANCE_WORK) if tables else None

    def _review_interval(self, risk: JobRisk, safest: Point) -> None:
        """The search took a sampled or bounded measure at its word. The result does not."""
        own, limit = risk.measure_under(self._space.changes(safest.plan)), self.goal.max_risk
        if "low" not in own:
            return
        if not self.goal.is_front:
            self._measures["risk"] = own
        high = math.inf if own["high"] is None else own["high"]
        is_doubtful = limit is not None and not at_most(high, limit)
        if own["basis"] == "sampled":
            self._job.warn(
                "The risk is sampled, and the search may have picked a plan whose samples were "
                + "lucky."
                + " Its confidence interval reaches above max_risk." * is_doubtful
                + " Run that plan again with another seed."
            )
        elif is_doubtful:
            self._job.warn("The risk is only bounded, and its upper bound is above max_risk.")

    def _no_plan(self, is_proven: bool) -> str:
        max_risk, budget = self.goal
        wanted = [f"max_risk {max_risk!r}"] * (max_risk is not None)
        wanted += [f"the budget of {budget!r}"] * (
            budget is not None and not self._question.is_free
        )
        wanted += ["the limits"] * bool(self._space.limits)
        what = " and ".join(wanted) or "the job"
        if is_proven:
            return f"No plan meets {what}."
        return f"No plan was found that meets {what}. That does not prove that there is none."
