"""The special case of `costs` alone, for probability risk and for belief risk."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskq.common.wording import listing
from riskq.plugin import Inputs, Job, measure
from riskq.solvers.engine import CompiledTree
from riskq_plugins.optimiser.found import Fields, Found
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.optimisation import Optimisation
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.reductions.belief_front import true_front
from riskq_plugins.optimiser.reductions.belief_optimum import least_cost, least_risk
from riskq_plugins.optimiser.reductions.costs import DECADES, MOST_DECADES, price, usable_options
from riskq_plugins.optimiser.reductions.encoding import ReductionEncoding
from riskq_plugins.optimiser.reductions.model import Problems
from riskq_plugins.optimiser.reductions.problem import BeliefProblem, ProbabilityProblem
from riskq_plugins.optimiser.reductions.proof import is_discrete, prove_costs
from riskq_plugins.optimiser.reductions.schema import NO_ACTION
from riskq_plugins.optimiser.report.wording import held_up_by
from riskq_plugins.optimiser.results.assurance import assurance_at_one_time, omitted
from riskq_plugins.optimiser.search.genetic import settings_of

_NOTABLE_GAP = 0.02
# How much of the exact method's work goes into a proof that the job did not ask for.
# A bound on many continuous costs stays wide however long it takes, and so gets less.
_USUAL_SHARE, _LEAST_SHARE = 0.2, 0.01
_MOST_REFINED = 12
_USUAL_EVALUATIONS = 10_000
_RUNGS = 24


class _Costs(Optimisation):
    """A plan has a reduction for each of the tree's events."""

    _measure: str

    def __init__(self, model: Problems, time: float | None, inputs: Inputs, job: Job) -> None:
        self._model, self._time, self._inputs, self._job = model, time, inputs, job
        self.goal, self.settings = model.goal, settings_of(inputs, model.goal, len(model.columns))

    @cached_property
    def _problem(self) -> BeliefProblem | ProbabilityProblem:
        return self._model.problem_at(self._time)

    def reach(self) -> Fields:
        problem, events = self._problem, self._model.tree.events
        return {
            "feasible": problem.is_feasible,
            "unmaintained_risk": problem.unmaintained_risk,
            "lowest_risk": problem.lowest_risk,
            "limiting_events": [events[event] for event in problem.limiting_events()],
        }

    def encoding(self, goal: Goal, effort: int | None = None) -> ReductionEncoding:
        if goal == self.goal:
            return self._encoding
        return ReductionEncoding(replace(self._problem, goal=goal))

    @cached_property
    def _encoding(self) -> ReductionEncoding:
        return ReductionEncoding(self._problem)

    def corner(self) -> tuple[float, float]:
        problem, exact = self._problem, self.optimum()
        cost = exact[-1].cost if exact else problem.cost(self._encoding.fullest_plan)
        return cost, problem.unmaintained_risk

    def describe(self, point: Point) -> Fields:
        reductions, columns = point.plan.tolist(), self._model.columns
        plan = {name: reductions[at] for name, at in columns.items() if reductions[at] > 0}
        return {"plan": plan, "cost": point.cost, "risk": point.risk}

    def itemise(self, point: Point) -> Fields:
        actions: dict[str, Fields] = {}
        choices: dict[str, str | float] = {}
        for name, at in self._model.columns.items():
            level, reduction = float(self._problem.levels[at]), float(point.plan[at])
            offer = self._model.costs[at]
            choices[name] = NO_ACTION if offer.options else reduction
            if reduction > 0:
                cost = price(self._problem.costs, at, reduction)
                actions[name] = {"before": level, "after": level - reduction, "cost": cost}
                for option in usable_options(offer, level, self.goal.max_risk):
                    if option.reduction == reduction:
                        choices[name] = option.label
                        actions[name] |= {} if option.name is None else {"option": option.name}
        return {"choices": choices, "actions": actions}

    def removes(self, point: Point) -> dict[str, float | None]:
        plan, risk = point.plan, self._problem.risk
        left = risk(plan)
        return {
            name: max(risk(plan * (np.arange(len(plan)) != at)) - left, 0.0)
            for name, at in self._model.columns.items()
            if plan[at] > 0
        }

    def has_outlook(self) -> bool:
        return "times" not in self._inputs

    def review(self, found: Found | None) -> None:
        problem = self._problem
        plan = found.points[-1].plan if found else problem.most
        events: Iterable[int] = self._model.columns.values() if found else problem.limiting_events()
        curved = problem.costs.events["kind"] == DECADES
        floored = curved & (problem.levels - plan < 2 * 10.0**-MOST_DECADES * problem.levels)
        if names := [self._model.tree.events[event] for event in events if floored[event]]:
            self._job.warn(
                f"A cost per decade never reaches 0, and was followed for {MOST_DECADES} decades: "
                f"{listing(names)}. Give max_reduction or max_share to say how far these can "
                "really fall."
            )

    def summary(self, outcomes: Sequence[Fields]) -> Fields:
        """The system's own risk is at the mission time, as other analyses give it."""
        self._warn_of_misses(outcomes)
        last = max(outcomes, key=lambda outcome: outcome.get("time", 0))
        own = self._model.unmaintained_risk(self._inputs.get("mission_time", last.get("time")))
        measures = {"lowest_risk": measure(last["lowest_risk"]), self._measure: measure(own)}
        return {"measure": self._measure, "measures": measures}

    def _warn_of_misses(self, outcomes: Sequence[Fields]) -> None:
        if failed := [outcome for outcome in outcomes if not outcome["feasible"]]:
            first, unit = failed[0], self._inputs["time_unit"]
            times = listing([unit.format(each["time"]) for each in failed if "time" in each])
            self._job.warn(
                f"No plan meets max_risk {self.goal.max_risk!r}"
                f"{' at ' + times if times else ''}. The lowest risk within reach"
                f"{' at the first of these' if failed[1:] else ''} is {first['lowest_risk']!r}"
                f"{held_up_by(self._model.tree, first)}."
            )
        gaps = [each["gap"] for each in outcomes if each["proven_optimum"] is not None]
        gap = max((math.inf if gap is None else gap for gap in gaps), default=0.0)
        if gap > _NOTABLE_GAP:
            by = f"by {gap:.1%}" if gap < 100 else "by far"
            self._job.warn(f"The search falls short of the proven optimum {by}. Use method: exact.")


class ProbabilityCosts(_Costs):
    _measure = "probability"
    _problem: ProbabilityProblem

    @property
    def is_provable(self) -> bool:
        return is_discrete(self._problem)

    def prove(self, goal: Goal, work: float, known: Sequence[Point] = ()) -> Found:
        budget = Work(work, lambda: self._job.progress(None))
        proof = prove_costs(replace(self._problem, goal=goal), budget, known)
        return Found(proof.points, "exact", proof.proven, proof.floor)

    def proof_share(self) -> float:
        """None if the job names its search. One that asks for a brief search gets a brief bound."""
        if not self._inputs["chooses"]:
            return 0.0
        if self.is_provable:
            return _USUAL_SHARE
        if self.goal.is_front or len(self._model.columns) > _MOST_REFINED:
            return _LEAST_SHARE
        effort = self.settings.population * self.settings.generations / _USUAL_EVALUATIONS
        return max(_USUAL_SHARE * min(effort, 1), _LEAST_SHARE)

    def assurance(self, point: Point) -> Fields:
        model, diagram = self._inputs["model"], self._problem.diagram
        plan = self.describe(point)["plan"]
        limit, seed = self.goal.max_risk, self.settings.seed
        return assurance_at_one_time(
            model, model, diagram, plan, self._time, limit, seed, self._job
        )


class BeliefCosts(_Costs):
    """`fraction` gives the job's progress when a share of this problem is done."""

    _measure = "belief"
    _problem: BeliefProblem

    def __init__(
        self,
        model: Problems,
        time: float | None,
        inputs: Inputs,
        job: Job,
        fraction: Callable[[float], float],
    ) -> None:
        super().__init__(model, time, inputs, job)
        self._fraction = fraction

    @property
    def is_provable(self) -> bool:
        return self._model.proving_diagram is not None

    def prove(self, goal: Goal, work: float, known: Sequence[Point] = ()) -> Found | None:
        """The exact method always ends, and so counts no work."""
        if (diagram := self._model.proving_diagram) is None:
            return None
        points = self._exact(replace(self._problem, goal=goal), diagram)
        return Found(points, "exact", proven=True, is_traced=True)

    def optimum(self) -> list[Point] | None:
        return self._optimum

    @cached_property
    def _optimum(self) -> list[Point] | None:
        return found.points if (found := self.prove(self.goal, math.inf)) else None

    def glance(self, goal: Goal, chosen: Point) -> tuple[Sequence[Point], bool]:
        problem, diagram = self._problem, self._model.proving_diagram
        if diagram is None or not goal.is_front:
            return super().glance(goal, chosen)
        ends = problem.lowest_risk, problem.unmaintained_risk
        limits = np.geomspace(*ends, _RUNGS) if ends[0] > 0 else np.linspace(*ends, _RUNGS)
        plans = [least_cost(problem, diagram, limit) for limit in limits.clip(*ends).tolist()]
        return [Point(plan, problem.cost(plan), problem.risk(plan)) for plan in plans], True

    def assurance(self, point: Point) -> Fields:
        reason = "A degree of belief is itself the uncertainty, and has no samples."
        return {} if self.goal.max_risk is None else omitted(reason)

    def _exact(self, problem: BeliefProblem, diagram: CompiledTree) -> list[Point]:
        def progress(share: float) -> None:
            if self._inputs["method"] == "exact":
                self._job.progress(self._fraction(share), "Tracing the exact front")

        max_risk, budget = problem.goal
        if max_risk is not None:
            plan = least_cost(problem, diagram, max_risk)
        elif budget is not None:
            plan = least_risk(problem, diagram, budget)
        else:
            progress(0.0)
            return true_front(problem, diagram, progress)
        return [Point(plan, *problem.goal.on_paper(problem.cost(plan), problem.risk(plan)))]
