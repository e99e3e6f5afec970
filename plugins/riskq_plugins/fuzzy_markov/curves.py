"""Availability and reliability over time, with and without incidents."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.markov.graph import Graph
from riskq.solvers.markov.long_run import LongRun
from riskq.solvers.markov.transient import Transient
from riskq_plugins.fuzzy_markov.schema import MOST_DEFAULT_TIMES

_PLOT_POINTS = 61


class Curves(NamedTuple):
    availability: Floats
    unavailability: Floats
    reliability: Floats
    unreliability: Floats

    def at(self, rows: Any) -> dict[str, list[float]]:
        return {name: values[rows].tolist() for name, values in self._asdict().items()}


def default_times(leaving: Floats, *spans: float) -> Floats:
    """Powers of ten from before the briefest stay in a state to after the longest of `spans`."""
    scales = [*(1 / leaving[leaving > 1e-30]), *(span for span in spans if 0 < span < 1e30)] or [1]
    first, last = math.floor(math.log10(min(scales))) - 1, math.ceil(math.log10(max(scales))) + 1
    stride = math.ceil((last - first + 1) / MOST_DEFAULT_TIMES)
    return np.array([float(f"1e{power}") for power in range(last, first - 1, -stride)][::-1])


def plot_times(times: Floats) -> Floats:
    """Enough points to draw a curve through: even steps, or even ratios over a wide range."""
    last, first = times.max(), times.min(initial=np.inf, where=times > 0)
    if last > 100 * first:
        return np.geomspace(first, last, _PLOT_POINTS)
    return np.linspace(0, last, _PLOT_POINTS)


class Timeline:
    """Evaluates a chain at the rising `times`, for whichever rates."""

    def __init__(self, chain: LongRun, times: Floats, transient: Transient) -> None:
        self._chain, self._times, self._transient = chain, times, transient
        self._sides = np.column_stack([chain.up, ~chain.up]).astype(float)

    def states(self, rates: Floats, limit: Floats | None = None) -> Floats:
        return self._transient.solve(self._chain.graph, rates, self._times, self._sides, limit)

    def survival(self, rates: Floats) -> Floats:
        """Two columns: reliability and unreliability."""
        sides = self._failing_sides()
        failing = self._chain.failing
        return self._transient.solve(failing, rates, self._times, sides, sums_only=True) @ sides

    def curves(self, states: Floats, survival: Floats) -> Curves:
        return Curves(*self._chain.split(states.T), *(survival.T / survival.sum(axis=1)))

    def with_changes(self, stages: Mapping[float, Floats]) -> tuple[Curves, Floats, float]:
        """The curves, long-run probabilities and MTTF under the rates from each time, 0 first."""
        chain, last = self._chain, max(stages)
        final = stages[last][:, None]
        states, then = self._piecewise(chain.graph, stages, self._sides)
        steady = LongRun(replace(chain.graph, initial=then), chain.up).steady(final).states[:, 0]
        # A further absorbing state, entered from the up states too slowly to disturb them,
        # measures the time up before the last change without a subtraction.
        tick, up, size = 1e-10 / max(last, 1e-100), np.flatnonzero(chain.up), chain.failing.size
        clocked = Graph(
            np.append(chain.failing.source, up),
            np.append(chain.failing.target, np.full(len(up), size)),
            np.append(chain.failing.initial, 0),
        )
        ticking = {
            time: np.append(rates, np.full(len(up), tick if time < last else 0))
            for time, rates in stages.items()
        }
        sides = np.pad(self._failing_sides(), (0, 1))
        sides[-1, -1] = 1
        survival, then = self._piecewise(clocked, ticking, sides)
        mttf, alive = then[-1] / tick, then[:-2].sum()
        if alive > 0:
            rest = LongRun(replace(chain.graph, initial=then[:-2] / alive), chain.up)
            mttf += alive * rest.before_failure(final).states.sum()
        return self.curves(states, survival @ sides[:, :2]), steady, float(mttf)

    def _failing_sides(self) -> Floats:
        return np.vstack([self._sides * [1, 0], [0, 1]])

    def _piecewise(
        self, graph: Graph, stages: Mapping[float, Floats], watched: Floats
    ) -> tuple[Floats, Floats]:
        """The probabilities at each time, and at the start of the last stage."""
        found = np.empty((len(self._times), graph.size))
        starts = list(stages)
        for start, end in zip(starts, [*starts[1:], math.inf], strict=True):
            due = (self._times >= start) & (self._times < end)
            spans = np.append(self._times[due], [end] if end < math.inf else []) - start
            if len(spans):
                values = self._transient.solve(graph, stages[start], spans, watched)
                found[due] = values[: due.sum()]
            if end < math.inf:
                graph = replace(graph, initial=values[-1])
        return found, graph.initial
