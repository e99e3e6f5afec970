"""Where a chain with cycles ends up, and how long it takes to fail."""

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

import numpy as np

from riskq.common.arrays import Floats
from riskq.errors import AnalysisError
from riskq.solvers.markov import Graph, LongRun
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.chain import Chain, merged
from riskq_plugins.dynamic_fta.exact.course import Flow, inspect, inspection_times

# In nanoseconds, roughly.
_MOST_WORK = 10e9
_MOST_STATES = 50_000
_MOST_INSTANTS_IN_A_CYCLE = 400
_MOST_CYCLE_STARTS = 1500
_TOO_LARGE = "its chain is too large to solve for the long run"


def limit(graph: Graph, rates: Floats) -> Floats:
    """Each state's probability as t → ∞. Raises OutOfReach."""
    if not len(rates):
        return graph.initial
    solver, rates = _solver(graph, rates, np.ones(graph.size, bool))
    return solver.steady(rates[:, None]).states[:, 0]


def stays(graph: Graph, rates: Floats, is_up: np.ndarray) -> Floats:
    """The mean time in each state before the first failure. Raises OutOfReach."""
    if not len(rates):
        return np.where(is_up & (graph.initial > 0), np.inf, 0.0)
    solver, rates = _solver(graph, rates, is_up)
    return solver.before_failure(rates[:, None]).states[:, 0]


def _solver(graph: Graph, rates: Floats, is_up: np.ndarray) -> tuple[LongRun, Floats]:
    """With the rates of its own transitions."""
    if graph.size <= _MOST_STATES:
        graph, rates = merged(graph, rates)
        solver = LongRun(graph, is_up)
        with suppress(AnalysisError):
            if solver.work(rates > 0) <= _MOST_WORK:
                return solver, rates
    raise OutOfReach(_TOO_LARGE)


def _cycle(intervals: Mapping[int, float]) -> float:
    """The time after which the pattern of inspections repeats."""
    first, *others = intervals.values()
    ratios = [
        Fraction(other / first).limit_denominator(_MOST_INSTANTS_IN_A_CYCLE) for other in others
    ]
    cycle = first * math.lcm(*(ratio.numerator for ratio in ratios))
    counts = [cycle / interval for interval in intervals.values()]
    if (
        not cycle
        or max(counts) > _MOST_INSTANTS_IN_A_CYCLE
        or any(not math.isclose(count, round(count), rel_tol=1e-10) for count in counts)
    ):
        raise OutOfReach("its inspections do not repeat in a short cycle")
    return cycle


class Cycles:
    """A chain that is inspected at fixed times, seen only at the start of each cycle of them.

    `graph` has the states in which a cycle can start, and `shares` its transitions' probabilities.
    Read as rates, those give each state the mean stay that is its number of cycles. `flow` must
    watch the working states in its first column.
    """

    def __init__(self, flow: Flow, intervals: Mapping[int, float]) -> None:
        chain: Chain = flow.chain
        instants = inspection_times(intervals, _cycle(intervals))
        durations = np.diff([0.0, *(time for time, _ in instants)]).tolist()
        most = min(_MOST_WORK / sum(map(flow.work, durations)), _MOST_CYCLE_STARTS)
        starts = np.flatnonzero(chain.graph.initial).tolist()
        number = {state: at for at, state in enumerate(starts)}
        edges, up_times = [], []
        for start in starts:
            if len(starts) > most:
                raise OutOfReach(_TOO_LARGE)
            probabilities, up_time = np.zeros(chain.graph.size), 0.0
            probabilities[start] = 1.0
            for duration, (_, nodes) in zip(durations, instants, strict=True):
                sums, probabilities = flow.run(probabilities, duration)
                up_time += flow.integral(sums, duration)[0]
                probabilities = inspect(chain, probabilities, nodes)[0]
            up_times.append(up_time)
            for state in np.flatnonzero(probabilities).tolist():
                if state not in number:
                    number[state] = len(starts)
                    starts.append(state)
                if state != start:
                    edges.append((number[start], number[state], probabilities[state]))
        source, target, self.shares = np.array(edges).reshape(-1, 3).T
        self.graph = Graph(
            source.astype(np.intp), target.astype(np.intp), chain.graph.initial[starts]
        )
        self.outcomes = chain.outcomes[starts]
        #: The mean working time in a cycle that starts in each state.
        self.up_times = np.array(up_times)
