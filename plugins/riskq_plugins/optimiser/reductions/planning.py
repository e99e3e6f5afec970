"""Runs a job: each time's problem, with progress and checkpoints."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.status import Measure
from riskq.common.wording import listing
from riskq.plugin import Inputs, Job, Result, measure
from riskq.plugin.measures import Basis
from riskq.units import TimeUnit
from riskq_plugins.optimiser.points import Point, hypervolume
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.proving import WORK, Proof
from riskq_plugins.optimiser.reductions.belief_front import true_front
from riskq_plugins.optimiser.reductions.belief_optimum import least_cost, least_risk
from riskq_plugins.optimiser.reductions.costs import DECADES, MOST_DECADES
from riskq_plugins.optimiser.reductions.encoding import ReductionEncoding
from riskq_plugins.optimiser.reductions.model import Problems
from riskq_plugins.optimiser.reductions.problem import BeliefProblem, ProbabilityProblem, Problem
from riskq_plugins.optimiser.reductions.proof import is_discrete, prove_costs
from riskq_plugins.optimiser.report.wording import held_up_by
from riskq_plugins.optimiser.results import reductions as answers
from riskq_plugins.optimiser.results.assurance import assurance_of_costs, omitted
from riskq_plugins.optimiser.results.outlook import outlook, solver_of_costs
from riskq_plugins.optimiser.results.reductions import Fields
from riskq_plugins.optimiser.search.evolution import Evolution
from riskq_plugins.optimiser.search.genetic import Search, settings_of

_CHECKPOINT_FORMAT = 1
_HISTORY_STEPS = 1000
_HISTORY_STEPS_IN_ALL = 20_000
_REFERENCE_COST = 1.1
_NOTABLE_GAP = 0.02
# How much of the exact method's work goes into a proof that the job did not ask for.
# A bound on many continuous costs stays wide however long it takes, and so gets less.
_USUAL_SHARE, _LEAST_SHARE = 0.2, 0.01
_MOST_REFINED = 12
_USUAL_EVALUATIONS = 10_000
# A search breeds about this many genes in a minute. Each plan takes as long as a few more.
_MOST_SPREAD_GENES = 30_000_000
_OVERHEAD_GENES = 20


class Planner:
    def __init__(self, inputs: Inputs, job: Job) -> None:
        self._inputs, self._job = inputs, job
        self._model = Problems(inputs, job)
        self._unit: TimeUnit = inputs["time_unit"]
        self._times: list[float | None] = inputs.get("times") or [inputs.get("time")]
        self._time = self._times[0]
        self._is_exact = inputs["method"] == "exact"
        # For probability risk, a search stands by in case the proof falls short.
        search = "nsga2" if self._model.goal.is_front else "ga"
        method = search if self._is_exact and "beliefs" not in inputs else inputs["method"]
        self._settings = settings_of({**inputs, "method": method}, len(self._model.columns))
        saved = job.checkpoint or {}
        saved = saved if saved.get("format") == _CHECKPOINT_FORMAT else {}
        self._done: list[Fields] = saved.get("done", [])
        self._paused: Fields | None = saved.get("search")

    def run(self) -> Result:
        while times := self._times[len(self._done) :]:
            if self._paused is None and times[1:] and self._is_brief():
                self._spread(times)
                break
            if self._done and self._paused is None and self._job.checkpoint_due():
                self._save(None)
            self._done.append(self._solve_at(times[0]))
        self._warn()
        goal, settings = self._model.goal, self._settings._asdict()
        method = settings.pop("method")
        is_searched = not self._is_exact or any(outcome["history"] for outcome in self._done)
        result: Result = {
            "goal": goal.name,
            "method": method if is_searched else "exact",
            "measure": "belief" if "beliefs" in self._inputs else "probability",
        }
        result |= {"by_time": self._done} if "times" in self._inputs else self._done[0]
        result["measures"] = self._measures(result["measure"])
        return result if result["method"] == "exact" else {**result, "search": settings}

    def _is_brief(self) -> bool:
        """A map's item takes no checkpoint, so longer searches are run one after another."""
        method, population, generations, *_ = self._settings
        genes = population * generations * (len(self._model.tree.events) + _OVERHEAD_GENES)
        return method == "exact" or genes <= _MOST_SPREAD_GENES

    def _spread(self, times: Sequence[float | None]) -> None:
        if self._done:
            self._save(None)
        if any(self._model.problem_at(time).is_feasible for time in times):
            # It warns only once, which must not depend on who solves which time.
            _ = self._model.proving_diagram
        for outcome in self._job.map(self._solve_at, times, name="times"):
            self._done.append(outcome)

    def _solve_at(self, time: float | None) -> Fields:
        self._time = time
        dated = {} if time is None else {"time": time}
        return dated | self._solve(self._model.problem_at(time))

    def _measures(self, kind: str) -> dict[str, Measure]:
        """The plan at the latest time; then the system's own risk, as other analyses give it."""
        last = max(self._done, key=lambda outcome: outcome.get("time", 0))
        is_proven = "beliefs" not in self._inputs and last["proven_optimum"] is not None
        basis: Basis = "exact" if is_proven or self._settings.method == "exact" else "searched"
        keys = ("hypervolume",) if "front" in last else ("cost", "risk") * last["feasible"]
        measures = {key: measure(last[key], basis) for key in keys}
        measures["lowest_risk"] = measure(last["lowest_risk"])
        mission = self._inputs.get("mission_time", last.get("time"))
        return measures | {kind: measure(self._model.unmaintained_risk(mission))}

    def _solve(self, problem: BeliefProblem | ProbabilityProblem) -> Fields:
        model = self._model
        fields = answers.reach(model, problem)
        if not fields["feasible"]:
            self._warn_of_floor(problem, problem.most, problem.limiting_events())
            nothing = dict.fromkeys(("plan", "cost", "risk", "proven_optimum", "gap"))
            return fields | nothing | {"history": []}
        if isinstance(problem, ProbabilityProblem) and (self._is_exact or self._inputs["chooses"]):
            return fields | self._solve_with_proof(problem)
        proven = self._prove(problem)
        encoding = ReductionEncoding(problem)
        reference = None
        if problem.goal.is_front:
            top_cost = proven[-1].cost if proven else problem.cost(encoding.fullest_plan)
            reference = (_REFERENCE_COST * top_cost, problem.unmaintained_risk)
        record: Fields
        if proven and self._settings.method == "exact":
            found, record = proven, {"history": []}
        else:
            found, record = self._search(Search(encoding, self._settings), reference)
        self._warn_of_floor(problem, found[-1].plan, self._model.columns.values())
        if reference:
            return fields | answers.front_fields(model, found, proven, reference) | record
        best = proven[0] if proven else None
        fields |= answers.plan_fields(model, problem, found[0], best) | record
        return fields | self._explanation(problem, found[0])

    def _explanation(self, problem: BeliefProblem | ProbabilityProblem, chosen: Point) -> Fields:
        """What each action removes, the outlook, and the effect of uncertain inputs."""
        inputs, plan, risk = self._inputs, chosen.plan, problem.risk(chosen.plan)
        removes = {
            name: max(problem.risk(plan * (np.arange(len(plan)) != at)) - risk, 0.0)
            for name, at in self._model.columns.items()
            if plan[at] > 0
        }
        fields: Fields = {"removes": removes}
        if "times" not in inputs:
            solve = solver_of_costs(problem, self._model.proving_diagram, self._settings)
            describe = partial(answers.point_fields, self._model)
            fields["outlook"] = outlook(solve, problem.goal, chosen, describe)
        if isinstance(problem, ProbabilityProblem):
            model, seed = inputs["model"], inputs["seed"]
            fields |= assurance_of_costs(model, self._time, problem, plan, seed, self._job)
        elif problem.goal.max_risk is not None:
            fields |= omitted("A degree of belief is itself the uncertainty, and has no samples.")
        return fields

    def _solve_with_proof(self, problem: ProbabilityProblem) -> Fields:
        """Probability risk: a search, and a proof that starts from its best plans.

        The method exact tries the proof first, and takes much longer over it.
        """
        model, goal, discrete = self._model, problem.goal, is_discrete(problem)
        share = 1 if self._is_exact else _USUAL_SHARE if discrete else self._bounding_share()

        def attempt(known: Sequence[Point]) -> Proof:
            work = Work(WORK * share / len(self._times), lambda: self._job.progress(None))
            return prove_costs(problem, work, known)

        record: Fields = {"history": []}
        proof = attempt([]) if self._is_exact and discrete else Proof([], [], False)
        encoding = ReductionEncoding(problem)
        top_cost = proof.points[-1].cost if proof.proven else problem.cost(encoding.fullest_plan)
        reference = (_REFERENCE_COST * top_cost, problem.unmaintained_risk)
        corner = reference if goal.is_front else None
        if not proof.proven:
            found, record = self._search(Search(encoding, self._settings), corner)
            proof = attempt([*found, *proof.points])
        points = proof.points
        self._warn_of_floor(problem, points[-1].plan, model.columns.values())
        if corner:
            fields = answers.front_fields(
                model, answers.listed(points, self._job.warn), None, corner
            )
            fields["hypervolume"] = hypervolume(points, corner)
        else:
            fields = answers.plan_fields(model, problem, points[0], None)
            fields |= self._explanation(problem, points[0])
        return fields | answers.certainty(goal, points, proof.proven, proof.floor, corner) | record

    def _bounding_share(self) -> float:
        """A job that asks for a brief search gets a brief bound."""
        if self._model.goal.is_front or len(self._model.columns) > _MOST_REFINED:
            return _LEAST_SHARE
        effort = self._settings.population * self._settings.generations / _USUAL_EVALUATIONS
        return max(_USUAL_SHARE * min(effort, 1), _LEAST_SHARE)

    def _prove(self, problem: Problem) -> list[Point] | None:
        diagram = self._model.proving_diagram
        if diagram is None or not isinstance(problem, BeliefProblem):
            return None
        exact = self._settings.method == "exact"

        def progress(share: float) -> None:
            if exact:
                self._job.progress(self._fraction(share), "Tracing the exact front")

        progress(0.0)
        max_risk, budget = problem.goal
        if max_risk is not None:
            plan = least_cost(problem, diagram, max_risk)
        elif budget is not None:
            plan = least_risk(problem, diagram, budget)
        else:
            return true_front(problem, diagram, progress)
        return [Point(plan, *problem.goal.on_paper(problem.cost(plan), problem.risk(plan)))]

    def _search(
        self, search: Search, reference: tuple[float, float] | None
    ) -> tuple[list[Point], Fields]:
        evolution = Evolution(
            search,
            self._job,
            self._save,
            partial(answers.point_fields, self._model),
            min(_HISTORY_STEPS, max(_HISTORY_STEPS_IN_ALL // len(self._times), 1)),
            reference,
            self._fraction,
            f", at {self._unit.format(self._time or 0)}" if self._times[1:] else "",
            {"time": self._time} if "times" in self._inputs else {},
        )
        paused, self._paused = self._paused, None
        found, history = evolution.run(paused)
        evaluations = (self._settings.generations + 1) * self._settings.population
        return found, {"history": history, "evaluations": evaluations}

    def _save(self, search: Fields | None) -> None:
        state = {"format": _CHECKPOINT_FORMAT, "done": self._done, "search": search}
        self._job.save_checkpoint(state)

    def _fraction(self, share: float) -> float:
        return (len(self._done) + share) / len(self._times)

    def _warn_of_floor(self, problem: Problem, plan: Floats, events: Iterable[int]) -> None:
        curved = problem.costs.events["kind"] == DECADES
        floored = curved & (problem.levels - plan < 2 * 10.0**-MOST_DECADES * problem.levels)
        if names := [self._model.tree.events[event] for event in events if floored[event]]:
            self._job.warn(
                f"A cost per decade never reaches 0, and was followed for {MOST_DECADES} decades: "
                f"{listing(names)}. Give max_reduction or max_share to say how far these can "
                "really fall."
            )

    def _warn(self) -> None:
        warn, tree = self._job.warn, self._model.tree
        failed = [outcome for outcome in self._done if not outcome["feasible"]]
        if failed:
            first = failed[0]
            times = listing(
                [self._unit.format(outcome["time"]) for outcome in failed if "time" in outcome]
            )
            warn(
                f"No plan meets max_risk {self._model.goal.max_risk!r}"
                f"{' at ' + times if times else ''}. The lowest risk within reach"
                f"{' at the first of these' if failed[1:] else ''} is {first['lowest_risk']!r}"
                f"{held_up_by(tree, first)}."
            )
        gaps = [each["gap"] for each in self._done if each["proven_optimum"] is not None]
        gap = max((math.inf if gap is None else gap for gap in gaps), default=0.0)
        if gap > _NOTABLE_GAP:
            by = f"by {gap:.1%}" if gap < 100 else "by far"
            warn(f"The search falls short of the proven optimum {by}. Use method: exact.")
