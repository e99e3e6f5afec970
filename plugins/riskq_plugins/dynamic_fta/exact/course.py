"""Sums over a chain's states at any times, across the inspections that come at fixed times.

Uniformisation gives p(t) = Σ Poisson(k; Λt) · pₖ, where pₖ follows the discrete chain I + Q/Λ. Only
the sums of each pₖ are kept, so that each further time costs next to nothing. With repair, pₖ soon
keeps its shape and only drains into failure, and the remaining steps then have a closed form. A
stiff chain that does not settle so goes to core's solver.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE
from riskq.errors import AnalysisError
from riskq.solvers.engine.jit import kernel
from riskq.solvers.markov import Transient
from riskq.solvers.markov.graph import Indices
from riskq.solvers.markov.mixtures import poisson
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.chain import Chain, merged

# Work is counted in multiplications, each about a nanosecond.
_WORK_BETWEEN_REPORTS = 100_000_000
_MOST_WORK = 60e9
_MOST_WORK_BEFORE_IMPLICIT_STEPS = 20e9
_MOST_STEPS = 2e7
_MOST_STORED = 20_000_000
_LARGEST_SQUARED = 1000
_WORK_BETWEEN_CHECKS, _LEAST_STEPS_BETWEEN_CHECKS = 500_000, 32
#: What a stiff chain may spend on settling, and the most steps that may follow from that.
_STEPS_TO_SETTLE, _WORK_TO_SETTLE, _MOST_SETTLED_STEPS = 1000, 10e9, 2e6
#: The relative error that the closed form may add: in all, or else in each step, as rounding does.
_SETTLED, _ROUNDING = 1e-11, 4e-15
#: The same for a chain that is followed until it has drained.
_DRAINED = 1e-7
_TOO_STIFF = "some of its rates are too fast for so many states and inspections"


@kernel
def _advance(
    source: Indices,
    target: Indices,
    shares: Floats,
    stays: Floats,
    watched: Floats,
    weights: Floats,
    vectors: Floats,
    sums: Floats,
) -> None:
    """Take a step for each row of `sums`. `vectors` has pₖ, scratch, and the weighted sum of pₖ."""
    for k in range(len(sums)):
        for state in range(len(stays)):
            # Subnormal numbers are slow.
            here = vectors[1, state] = vectors[0, state] * (vectors[0, state] > 1e-280)
            vectors[0, state] = here * stays[state]
            vectors[2, state] += here * weights[k]
            for column in range(sums.shape[1]):
                sums[k, column] += here * watched[state, column]
        for edge in range(len(source)):
            vectors[0, target[edge]] += vectors[1, source[edge]] * shares[edge]


def _weights(mean: float) -> tuple[int, Floats]:
    """The first step that counts, and Poisson's weights from there until they are below 1e-60."""
    first, (weights,) = poisson(mean)
    return first, weights[: np.flatnonzero(weights > 1e-60)[-1] + 1]


class Flow:
    """A chain between inspections. `watched` has a row for each state and a column for each sum."""

    def __init__(self, chain: Chain, rates: Floats, watched: Floats) -> None:
        graph, rates = merged(chain.graph, rates)
        self.chain, self._graph, self._rates = chain, graph, rates
        self.watched = np.ascontiguousarray(watched, float)
        leaving = np.bincount(graph.source, rates, graph.size)
        self._is_left = leaving > 0
        self.speed = float(leaving.max()) or 1e-300
        self._source, self._target = graph.source, graph.target
        self._stays, self._shares = 1 - leaving / self.speed, rates / self.speed
        self._step_work = len(rates) + watched.size + 3 * len(watched)
        stride = max(_WORK_BETWEEN_CHECKS // self._step_work, _LEAST_STEPS_BETWEEN_CHECKS)
        self._stride = max(min(stride, _WORK_BETWEEN_REPORTS // self._step_work), 1)
        self._steps_to_settle = int(min(_STEPS_TO_SETTLE, _WORK_TO_SETTLE / self._step_work))

    def work(self, duration: float) -> float:
        mean = self.speed * duration
        return (mean + 17 * math.sqrt(mean) + 25) * self._step_work

    def is_stiff(self, duration: float) -> bool:
        size = self.chain.graph.size
        if size <= _LARGEST_SQUARED:
            return self.work(duration) > 3e6 + 4 * size**3 or self.speed * duration > _MOST_STEPS
        return self.work(duration) > _MOST_WORK_BEFORE_IMPLICIT_STEPS

    def may_settle(self, duration: float) -> bool:
        """True where that is worth a try, before core's solver."""
        is_large = self.chain.graph.size > _LARGEST_SQUARED
        return is_large and self.speed * duration <= _MOST_SETTLED_STEPS

    def run(
        self, start: Floats, duration: float, *, must_settle: bool = False
    ) -> tuple[Floats, Floats]:
        """The sums of each pₖ that the `duration` needs, and the probabilities at its end.

        With `must_settle`, it raises OutOfReach rather than take many steps.
        """
        first, window = _weights(self.speed * duration)
        weights = np.append(np.zeros(first), window)
        vectors = np.zeros((3, len(start)))
        vectors[0] = start
        sums = np.zeros((len(weights), self.watched.shape[1]))
        size = self._stride
        for at in range(0, len(weights), size):
            if at and self._spread(vectors) <= max(_SETTLED / (len(weights) - at), _ROUNDING):
                factors, terms = self._draining(vectors[0], len(weights) - at)
                sums[at:] = factors @ (terms @ self.watched)
                return sums, vectors[2] + weights[at:] @ factors @ terms
            if must_settle and at > self._steps_to_settle:
                raise OutOfReach(_TOO_STIFF)
            activity.report("step", at, len(weights))
            steps = slice(at, at + size)
            self._step(weights[steps], vectors, sums[steps])
        return sums, vectors[2]

    def drained(self) -> tuple[Floats, Floats] | None:
        """Each state's probability as t → ∞, and the mean time in it; None unless it settles."""
        vectors = np.zeros((3, self._graph.size))
        vectors[0] = self._graph.initial
        for at in range(0, self._steps_to_settle, self._stride):
            activity.report("step", at)
            self._step(np.ones(self._stride), vectors, np.zeros((self._stride, 0)))
            if (spread := self._spread(vectors)) < 1:
                loss, (moving, ended, arriving) = self._outflow(vectors[0])
                if max(spread, _ROUNDING) <= _DRAINED * loss:
                    limit = ended + arriving / loss
                    stays = (vectors[2] + moving / loss) / self.speed
                    return limit / limit.sum(), np.where(limit > 0, np.inf, stays)
                if spread <= _ROUNDING:  # it drains more slowly than rounding can vouch for
                    break
        return None

    def _step(self, weights: Floats, vectors: Floats, sums: Floats) -> None:
        edges = self._source, self._target, self._shares
        _advance(*edges, self._stays, self.watched, weights, vectors, sums)

    def _spread(self, vectors: Floats) -> float:
        """The range of the factors by which the last step changed the states that can be left.

        No later step has a factor outside the range of this one's, since no share is negative.
        """
        now, before = vectors[:2]
        live = self._is_left & (np.maximum(before, now) > 1e-250)
        if not live.any() or not before[live].all():
            return math.inf
        return float(np.ptp(now[live] / before[live]))

    def _outflow(self, now: Floats) -> tuple[float, Floats]:
        """The share that a step drains, and by state: what moves, has ended, and ends next."""
        moving = now * self._is_left
        arriving = np.bincount(self._target, now[self._source] * self._shares, len(now))
        arriving *= ~self._is_left
        return float(arriving.sum() / moving.sum()), np.array([moving, now - moving, arriving])

    def _draining(self, now: Floats, steps: int) -> tuple[Floats, Floats]:
        """The settled pₖ from `now` on, as the product of (steps, 3) and (3, states)."""
        (loss, terms), counts = self._outflow(now), np.arange(steps)
        decay = counts * math.log1p(-loss)
        arrivals = -np.expm1(decay) / loss if loss else counts
        return np.column_stack([np.exp(decay), np.ones(steps), arrivals]), terms

    def at(self, sums: Floats, times: Iterable[float]) -> Floats:
        rows = []
        for time in times:
            first, weights = _weights(self.speed * time)
            steps = sums[first : first + len(weights)]
            rows.append(weights[: len(steps)] @ steps)
        return np.array(rows)

    def integral(self, sums: Floats, duration: float) -> Floats:
        """∫ p(u) du from 0 to the duration is Σ P(Poisson > k) · pₖ / Λ."""
        first, weights = _weights(self.speed * duration)
        if len(weights) == 1 and not first:
            return np.asarray(sums[0] * duration)
        beyond = np.append(np.ones(first), np.cumsum(weights[::-1])[::-1][1:])
        return np.asarray(beyond @ sums[: len(beyond)] / self.speed)

    def by_core(self, times: Floats) -> Floats:
        unique, places = np.unique(times, return_inverse=True)
        size = max(_MOST_STORED // self.chain.graph.size, 1)
        solver = Transient(lambda time: activity.listener()(f"at time {time:.3g}"))
        picked = (self.watched > 0).astype(float)
        solve = partial(solver.solve, self._graph, self._rates, watched=picked)
        blocks = [
            solve(unique[at : at + size]) @ self.watched for at in range(0, len(unique), size)
        ]
        return np.asarray(np.concatenate(blocks)[places])


def inspection_times(intervals: Mapping[int, float], until: float) -> list[tuple[float, list[int]]]:
    """The rising times up to `until`, each with the inspections that fall on it on paper."""
    every = sorted(
        (count * interval, node)
        for node, interval in intervals.items()
        for count in range(1, int(until / interval * (1 + TOLERANCE)) + 1)
    )
    instants: list[tuple[float, list[int]]] = []
    for time, node in every:
        if not instants or time > instants[-1][0] * (1 + TOLERANCE):
            instants.append((time, []))
        instants[-1][1].append(node)
    return [(time, sorted(nodes)) for time, nodes in instants]


class Course:
    """`intervals` has the time between the inspections of each of the chain's `jumps`.

    At the instant of an inspection, nothing is renewed yet.
    """

    def __init__(self, flow: Flow, intervals: Mapping[int, float]) -> None:
        self.flow, self._intervals = flow, intervals
        self._until, self._never_settles = -1.0, False
        self._starts = np.zeros(1)
        self._sums: list[Floats] = []
        #: What the inspections so far have cost in renewals, by the start of each span.
        self._spent = [0.0]

    def at(self, times: Floats) -> Floats:
        """A row of the watched sums for each time. Raises OutOfReach."""
        until = float(times.max())
        if until > self._until:
            if self._intervals or not self.flow.is_stiff(until):
                self._run(until)
            elif not self._settles(until):
                with suppress(AnalysisError):  # too richly linked: only small steps are left
                    return self.flow.by_core(times)
                self._run(until)
        spans = np.maximum(np.searchsorted(self._starts * (1 + TOLERANCE), times) - 1, 0)
        found = np.empty((len(times), self.flow.watched.shape[1]))
        for span in np.unique(spans).tolist():
            own = spans == span
            found[own] = self.flow.at(self._sums[span], (times[own] - self._starts[span]).tolist())
        return found

    def spent_at_inspections(self, until: float) -> float:
        """The expected cost of the renewals at fixed times, up to and including `until`."""
        if not self._intervals:
            return 0.0
        self.at(np.array([until]))
        return self._spent[int(np.searchsorted(self._starts, until * (1 + TOLERANCE))) - 1]

    def _settles(self, until: float) -> bool:
        if self._never_settles or not self.flow.may_settle(until):
            return False
        try:
            sums, _ = self.flow.run(self.flow.chain.graph.initial, until, must_settle=True)
        except OutOfReach:
            self._never_settles = True
            return False
        self._sums, self._until = [sums], until
        return True

    def _run(self, until: float) -> None:
        flow, instants = self.flow, inspection_times(self._intervals, until)
        self._starts = np.array([0.0, *(time for time, _ in instants)])
        durations = np.maximum(np.diff(self._starts, append=until), 0.0).tolist()
        if sum(map(flow.work, durations)) > _MOST_WORK or flow.speed * until > _MOST_STEPS:
            raise OutOfReach(_TOO_STIFF)
        self._sums, self._spent, self._until = [], [0.0], until
        probabilities = flow.chain.graph.initial
        for duration, (_, nodes) in zip(durations, [*instants, (until, [])], strict=True):
            sums, probabilities = flow.run(probabilities, duration)
            probabilities, cost = inspect(flow.chain, probabilities, nodes)
            self._sums.append(sums)
            self._spent.append(self._spent[-1] + cost)


def inspect(chain: Chain, probabilities: Floats, nodes: Iterable[int]) -> tuple[Floats, float]:
    """The probabilities after these inspections, and what their renewals cost."""
    cost = 0.0
    for jump in (chain.jumps[node] for node in nodes if node in chain.jumps):
        cost += float(probabilities @ jump.costs)
        probabilities = jump.apply(probabilities)
    return probabilities, cost
