"""Runs a job: each time's problem, with progress and checkpoints."""

from collections.abc import Sequence
from functools import partial

from riskq.common.status import Measure
from riskq.plugin import Inputs, Job, Result, measure
from riskq.plugin.measures import Basis
from riskq_plugins.optimiser.deciding import Decisions
from riskq_plugins.optimiser.found import Fields, Found
from riskq_plugins.optimiser.optimisation import Optimisation
from riskq_plugins.optimiser.reductions.model import Problems
from riskq_plugins.optimiser.reductions.optimisation import BeliefCosts, ProbabilityCosts
from riskq_plugins.optimiser.results.outcome import outcome_of, reference_at
from riskq_plugins.optimiser.search.evolution import Evolution
from riskq_plugins.optimiser.search.genetic import Search
from riskq_plugins.optimiser.solving import solve

# A checkpoint of the second has no `done`.
_CHECKPOINT_FORMATS = (1, 2)
_HISTORY_STEPS = 1000
_HISTORY_STEPS_IN_ALL = 20_000
# A search breeds about this many genes in a minute. Each plan takes as long as a few more.
_MOST_SPREAD_GENES = 30_000_000
_OVERHEAD_GENES = 20


class Planner:
    def __init__(self, inputs: Inputs, job: Job) -> None:
        self._inputs, self._job = inputs, job
        self._times: list[float | None] = inputs.get("times") or [inputs.get("time")]
        self._is_exact = inputs["method"] == "exact"
        #: The tree and its costs, which are the same at all times.
        self._costs = None if "question" in inputs else Problems(inputs, job)
        self._first = self._problem_at(self._times[0])
        saved = job.checkpoint or {}
        saved = saved if saved.get("format") in _CHECKPOINT_FORMATS else {}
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
        settings = self._first.settings._asdict()
        result: Result = {"goal": self._first.goal.name, "method": settings.pop("method")}
        if self._is_exact and not any("evaluations" in outcome for outcome in self._done):
            result["method"] = "exact"
        summary = self._first.summary(self._done)
        result |= summary | ({"by_time": self._done} if "times" in self._inputs else self._done[0])
        result["measures"] = self._measures(result) | summary["measures"]
        return result if result["method"] == "exact" else {**result, "search": settings}

    def _problem_at(self, time: float | None) -> Optimisation:
        if self._costs is None:
            return Decisions(self._inputs, self._job)
        if "beliefs" not in self._inputs:
            return ProbabilityCosts(self._costs, time, self._inputs, self._job)
        return BeliefCosts(self._costs, time, self._inputs, self._job, self._fraction)

    def _is_brief(self) -> bool:
        """A map's item takes no checkpoint, so longer searches are run one after another."""
        _, population, generations, *_ = self._first.settings
        genes = population * generations * (len(self._inputs["tree"].events) + _OVERHEAD_GENES)
        return (self._is_exact and "beliefs" in self._inputs) or genes <= _MOST_SPREAD_GENES

    def _spread(self, times: Sequence[float | None]) -> None:
        if self._done:
            self._save(None)
        if self._costs and any(self._costs.problem_at(time).is_feasible for time in times):
            # It warns only once, which must not depend on who solves which time.
            _ = self._costs.proving_diagram
        for outcome in self._job.map(self._solve_at, times, name="times"):
            self._done.append(outcome)

    def _solve_at(self, time: float | None) -> Fields:
        problem = self._first if time == self._times[0] else self._problem_at(time)
        reach, found = problem.reach(), None
        if reach.get("feasible", True):
            search = partial(self._search, problem, time)
            found = solve(problem, self._is_exact, search, 1 / len(self._times))
        problem.review(found)
        dated = {"time": time} if self._costs and time is not None else {}
        return dated | outcome_of(problem, reach, found, self._job)

    def _search(self, problem: Optimisation, time: float | None) -> Found:
        corner = problem.corner() if problem.goal.is_front else None
        evolution = Evolution(
            Search(problem.encoding(problem.goal), problem.settings),
            self._job,
            self._save,
            problem.describe,
            min(_HISTORY_STEPS, max(_HISTORY_STEPS_IN_ALL // len(self._times), 1)),
            reference_at(corner) if corner else None,
            self._fraction,
            f", at {self._inputs['time_unit'].format(time or 0)}" if self._times[1:] else "",
            {"time": time} if "times" in self._inputs else {},
        )
        paused, self._paused = self._paused, None
        points, history = evolution.run(paused)
        record = {"history": history, "evaluations": problem.evaluations()}
        return Found(points, problem.settings.method, record=record)

    def _measures(self, result: Result) -> dict[str, Measure]:
        """Of the plan or the front at the latest time."""
        last = max(self._done, key=lambda outcome: outcome.get("time", 0))
        is_compared = "beliefs" in self._inputs and self._costs and not self._is_exact
        is_proven = last["proven_optimum"] is not None and not is_compared
        basis: Basis = "exact" if is_proven else "searched"
        return {
            key: measure(last[key], basis, unit=result.get("risk_unit") if key == "risk" else None)
            for key in ("cost", "risk", "hypervolume")
            if last.get(key) is not None
        }

    def _save(self, search: Fields | None) -> None:
        state = {"format": _CHECKPOINT_FORMATS[0], "done": self._done, "search": search}
        self._job.save_checkpoint(state)

    def _fraction(self, share: float) -> float:
        return (len(self._done) + share) / len(self._times)
