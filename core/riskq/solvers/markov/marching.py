"""State probabilities over time for a large sparse chain.

Early times come from uniformisation, later ones from long implicit steps, and the rest from the
steady state once the chain has reached it. Where the steps are dear, a Krylov projection crosses
the gaps between the times. Work is counted, not timed, so that results repeat.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq.errors import AnalysisError
from riskq.solvers.markov import krylov, mixtures
from riskq.solvers.markov.elimination import Elimination
from riskq.solvers.markov.graph import Graph, adjacency
from riskq.solvers.markov.ordering import Plan, plan_elimination
from riskq.solvers.markov.spectrum import may_oscillate, settled_by

#: No relative precision is sought for a probability below this.
FLOOR = 1e-30

# In nanoseconds, roughly.
_FIRST_WORK = 2e9
_REFINING_WORK = 20e9
_OVERLAPPING_WORK = 20e9

_LEAST_STEPS = 128
_SPAN = 4
_MOST_ERROR = 2e-8
_PROVEN = 5e-7


class Unresolved(AnalysisError):
    """The error could not be brought down within the work allowed."""


class March:
    """`found` and `errors` get a row for each of the rising `times`.

    The sums of states that the columns of `watched` pick out are refined to relative precision.
    Where a row was projected, `bounds` has a bound on the sum of its errors, and `refined` says
    whether implicit steps have since given it relative precision.
    """

    def __init__(
        self,
        graph: Graph,
        rates: Floats,
        times: Floats,
        watched: Floats,
        progress: Callable[[float], None],
    ) -> None:
        self._graph, self._rates, self._times = graph, rates, times
        self._watched, self._progress = watched, progress
        self.found = np.tile(graph.initial, (len(times), 1))
        self.errors = np.zeros_like(self.found)
        self.bounds = np.zeros(len(times))
        self.refined = np.zeros(len(times), dtype=bool)
        self._open = times > 0
        self._proven = np.zeros_like(self._open)
        self._limit: Floats | None = None
        self._now, self._state = 0.0, graph.initial
        leaving = np.bincount(graph.source, rates, graph.size)
        self._moving = leaving > 0
        self._pace = 1.02 * float(leaving.max())
        states = np.arange(graph.size)
        self._jumps: Any = adjacency(
            graph.size,
            np.append(graph.target, states),
            np.append(graph.source, states),
            np.append(rates, self._pace - leaving) / self._pace,
        )
        self._work_per_time = self._pace * (5000 + len(rates) + 3 * graph.size)

    def run(
        self, limit: Callable[[], Floats], work: float, *, may_project: bool, sums_only: bool
    ) -> None:
        """Raises Unresolved rather than do much more than `work`.

        With `sums_only`, a projected row is not refined for the sake of single states.
        """
        if self._times[-1] * self._work_per_time > _FIRST_WORK:
            self._limit = limit()
            self._settle(settled_by(self._graph, self._rates, self._limit))
        self._uniformise(_FIRST_WORK / self._work_per_time)
        if not self._open.any():
            return
        now, state = self._now, self._state
        graph, allowed = self._graph, min(self._last * self._work_per_time, work)
        # In each of the many solves, a small core is quicker than further rounds.
        plan = plan_elimination(graph.size, graph.source, graph.target, 0, core_size=200)
        # Long steps smooth an oscillation away without a trace. So where there can be one, the
        # spans leave no gaps, and each must reproduce the end of the one before. If that is too
        # much work, a projection vouches for the times instead.
        overlap = may_oscillate(graph, self._rates)
        spans = math.ceil(math.log(self._last / now, _SPAN))
        overlapping = min(
            spans * _work(plan, _SPAN * _LEAST_STEPS), self._last * self._work_per_time
        )
        if overlap and may_project and overlapping > _OVERLAPPING_WORK and self._project(plan):
            if sums_only:
                self._open &= ~self._proven
            self._step_implicitly(plan, allowed, overlap=False)
            return
        self._step_implicitly(plan, allowed, overlap=overlap)
        if self._open.any() and self._last * self._work_per_time > work:
            raise Unresolved(
                f"The probabilities at time {self._times[self._open][0]:g} cannot be vouched for. "
                f"The chain has {self._graph.size:,} states, and is still changing too sharply "
                f"after time {self._now:.3g} to follow. Ask for earlier `times`, or lump states."
            )
        self._now, self._state = now, state
        self._uniformise(np.inf)

    @property
    def _last(self) -> float:
        return float(self._times[self._open][-1])

    def _uniformise(self, until: float) -> None:
        while self._open.any() and self._now < until:
            jumps = min(1000 + self._pace * self._now, 20_000)
            end = min(self._now + jumps / self._pace, until, self._last)
            due = self._open & (self._times <= end)
            spans = np.append(self._times[due], end) - self._now
            windows = [mixtures.poisson(self._pace * span) for span in spans]
            values = mixtures.mix(self._jumps.__matmul__, self._state, windows)[:, 0]
            self.found[due], self._open[due] = values[:-1], False
            self._arrive(end, values[-1], np.zeros_like(self._state))

    def _project(self, plan: Plan) -> bool:
        """Fill in every open time, and note those whose watched sums have all their digits."""
        due = np.flatnonzero(self._open)
        found = krylov.follow(
            partial(self._solver, plan), self._now, self._state, self._times[due], self._progress
        )
        if found is None or found[1].max() > _MOST_ERROR:
            return False
        self.found[due], self.bounds[due] = found
        sums = self.found[due] @ self._watched[:, self._watched.any(axis=0)]
        self._proven[due] = self.bounds[due] <= _PROVEN * sums.min(axis=1, initial=1)
        return True

    def _step_implicitly(self, plan: Plan, work: float, *, overlap: bool) -> None:
        """Cover spans of time with one factorisation each, until done or out of `work`."""
        steps = _LEAST_STEPS
        while self._open.any():
            start = self._now if overlap else float(self._times[self._open][0])
            end = min(_SPAN * start, self._last)
            due = self._open & (self._times <= end)
            times = np.concatenate([[start], self._times[due], [end] if overlap else []])
            rows = slice(1, 1 + due.sum())
            while True:
                work -= _work(plan, steps * times[-1] / start)
                if work < 0:
                    return
                values, errors, moving = self._span(plan, start / steps, times)
                if moving < FLOOR and self._limit is not None:
                    self._settle(start)
                    return
                if overlap:
                    errors[0] = np.maximum(errors[0], np.abs(values[0] - self._state))
                elif self.bounds.any():
                    apart = np.abs(values[rows] - self.found[due]) - self.bounds[due, None]
                    errors[rows] = np.maximum(errors[rows], apart)
                finer = _work(plan, 4 * steps * times[-1] / start)
                is_dear = finer > min(_REFINING_WORK, work / 4)
                is_close = errors.sum(axis=1).max() < _MOST_ERROR
                is_precise = is_close and self._precise(values, errors)
                is_proven = self._proven[due].all() and not overlap
                if is_precise or (is_dear and (is_close or is_proven)):
                    break
                steps *= 4
            self._open[due] = False
            if is_precise or not is_proven:
                self.found[due] = np.where(values[rows] > errors[rows], values[rows], 0)
                self.errors[due], self.refined[due] = errors[rows], True
                self._arrive(times[-1], values[-1], errors[-1])
            steps = max(steps // 4, _LEAST_STEPS) if overlap else _LEAST_STEPS

    def _solver(self, plan: Plan, step: float) -> krylov.Solve:
        return Elimination(plan, self._rates[:, None] * step, leak=1).solver()

    def _span(self, plan: Plan, step: float, times: Floats) -> tuple[Floats, Floats, float]:
        """Values and errors; and at the first time, a bound on what is yet to be absorbed."""
        windows = [mixtures.corrected_poisson(time / step) for time in times]
        # So many steps more likely than not end before that time, and the unabsorbed only falls.
        windows.append(mixtures.Window(int(times[0] / step), np.full((3, 1), 2.0)))
        sums = mixtures.mix(self._solver(plan, step), self._graph.initial, windows)
        moving = float(sums[-1, 0, self._moving].sum())
        return sums[:-1, 0], np.abs(sums[:-1, 1]) + sums[:-1, 2], moving

    def _precise(self, values: Floats, errors: Floats) -> bool:
        sums, slack = values @ self._watched, errors @ self._watched
        return bool(((slack <= 1e-7 * sums) | (np.abs(sums) + slack < FLOOR)).all())

    def _arrive(self, time: float, state: Floats, errors: Floats) -> None:
        self._now, self._state = time, state
        self._progress(time)
        if self._limit is not None:
            # Once this holds it holds for good: a step of the chain only averages the ratios.
            excess = np.abs(state - self._limit) + errors - 5e-8 * self._limit
            if np.maximum(excess, 0).sum() < FLOOR:
                self._settle(time)

    def _settle(self, time: float) -> None:
        due = self._open & (self._times >= time)
        self.found[due], self._open[due], self.bounds[due] = self._limit, False, 0


def _work(plan: Plan, mean_steps: float) -> float:
    arms = sum(len(step.out) for step in plan.rounds)
    solve = 15_000 * (1 + len(plan.rounds)) + 10 * plan.size + 3 * arms + len(plan.core) ** 2 / 2
    return plan.work + solve * mixtures.corrected_steps(mean_steps)
