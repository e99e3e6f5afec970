"""The least and the greatest values on a state graph in which the order of events may be open."""

from functools import cached_property

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Flags, Floats
from riskq.errors import AnalysisError
from riskq.solvers.engine.jit import kernel
from riskq_plugins.dynamic_fta.states.expansion import (
    CHOICE,
    DRAWN,
    END_EDGE,
    FIRST_EDGE,
    ROLE,
    TIMED,
    UNEXPLORED,
)
from riskq_plugins.dynamic_fta.states.exploration import StateGraph
from riskq_plugins.dynamic_fta.states.rules import Ints

#: Past this many jumps of the fastest state, the equations are solved implicitly.
_STIFF = 3000.0
_MOST_STIFF_STATES = 3000


@kernel
def _sort(about: Ints, targets: Ints, included: Flags, entering: Ints, order: Ints) -> int:
    """List the included states, each before its successors, but none on or after a cycle."""
    for state in range(len(about)):
        for edge in range(about[state, FIRST_EDGE], about[state, END_EDGE] * included[state]):
            entering[targets[edge]] += 1
    count = done = 0
    for state in range(len(about)):
        if included[state] and not entering[state]:
            order[count] = state
            count += 1
    while done < count:
        state = order[done]
        done += 1
        for edge in range(about[state, FIRST_EDGE], about[state, END_EDGE]):
            entering[targets[edge]] -= 1
            if included[targets[edge]] and not entering[targets[edge]]:
                order[count] = targets[edge]
                count += 1
    return count


@kernel
def _sweep(
    about: Ints,
    targets: Ints,
    weights: Floats,
    order: Ints,
    reward: float,
    greatest: bool,
    values: Floats,
) -> None:
    """Bellman's equation, from the last of `order` back. `reward` is earned per unit of time."""
    for at in range(len(order) - 1, -1, -1):
        state = order[at]
        first, end = about[state, FIRST_EDGE], about[state, END_EDGE]
        if first == end:
            continue
        best, earned, total = values[targets[first]], reward * (about[state, ROLE] == TIMED), 0.0
        for edge in range(first, end):
            value = values[targets[edge]]
            best = max(best, value) if greatest else min(best, value)
            earned += weights[edge] * value
            total += weights[edge]
        values[state] = best if about[state, ROLE] == CHOICE else earned / total


@kernel
def _drift(about: Ints, targets: Ints, weights: Floats, values: Floats, slopes: Floats) -> None:
    for state in range(len(about)):
        slopes[state] = 0.0
        if about[state, ROLE] == TIMED:
            for edge in range(about[state, FIRST_EDGE], about[state, END_EDGE]):
                slopes[state] += weights[edge] * (values[targets[edge]] - values[state])


def in_order(graph: StateGraph, included: Flags) -> Ints | None:
    """The `included` states, each before its successors; None if they have a cycle."""
    entering, order = np.zeros((2, len(included)), np.int32)
    count = _sort(graph.about, graph.targets, included, entering, order)
    return order[:count] if count == included.sum() else None


def instants_in_order(graph: StateGraph) -> Ints:
    order = in_order(graph, (graph.roles == CHOICE) | (graph.roles == DRAWN))
    assert order is not None  # in no time, events only fail
    return order


class Automaton:
    """A graph with no inspection at fixed times. Unexplored states count on the side asked for."""

    def __init__(self, graph: StateGraph) -> None:
        self._graph = graph
        self._unexplored = graph.roles == UNEXPLORED

    @cached_property
    def _order(self) -> Ints | None:
        return in_order(self._graph, np.ones(len(self._unexplored), bool))

    @property
    def is_acyclic(self) -> bool:
        return self._order is not None

    def ending_in(self, outcome: int, greatest: bool) -> float:
        """The probability that an acyclic graph ends with these outputs failed."""
        values = np.where(self._unexplored, greatest, self._graph.outcomes == outcome)
        return self._from_the_end(values.astype(float), 0.0, greatest)

    def time_to_failure(self, greatest: bool) -> float:
        """The mean time until the one output of an acyclic graph fails."""
        is_failed = np.where(self._unexplored, not greatest, self._graph.outcomes == 1)
        return self._from_the_end(np.where(is_failed, 0.0, np.inf), 1.0, greatest)

    def _from_the_end(self, values: Floats, reward: float, greatest: bool) -> float:
        graph = self._graph
        assert self._order is not None
        _sweep(graph.about, graph.targets, graph.weights, self._order, reward, greatest, values)
        return float(values[0])

    def failed_by(self, times: Floats, weights: Floats, greatest: bool) -> Floats:
        """The probability that the one output has failed by each of the rising `times`.

        With v the value of each state when the time τ is left, dv/dτ = Σ rate × (v[target] − v).
        A state in which no time passes takes the best of its successors for that τ, so the order
        of events may change as time runs out.
        """
        from scipy.integrate import DOP853, LSODA

        graph, instants = self._graph, instants_in_order(self._graph)

        def settled(values: Floats) -> Floats:
            values = values.copy()
            _sweep(graph.about, graph.targets, weights, instants, 0.0, greatest, values)
            return values

        def slopes(left: float, values: Floats) -> Floats:
            found = np.empty_like(values)
            _drift(graph.about, graph.targets, weights, settled(values), found)
            return found

        values = np.where(self._unexplored, greatest, graph.outcomes == 1).astype(float)
        found = np.full(len(times), settled(values)[0])
        timed = (graph.roles == TIMED)[sources := graph.sources()]
        jumps = times[-1] * np.bincount(sources[timed], weights[timed], 1).max()
        if not jumps:
            return found
        is_stiff = jumps > _STIFF and len(values) <= _MOST_STIFF_STATES
        if not is_stiff and jumps * len(weights) > 2e10:
            raise AnalysisError(
                "The order of events is open, and the chain is too large and too stiff to find the "
                "least and the greatest value. Use method: simulation, which fixes one order."
            )
        method = LSODA if is_stiff else DOP853
        solver = method(slopes, 0.0, values, times[-1], rtol=1e-10, atol=1e-26)
        done = int(np.searchsorted(times, 0.0, "right"))
        while done < len(times):
            activity.report("time", done + 1, len(times))
            if problem := solver.step():
                raise AnalysisError(f"The equations for the open order were not solved: {problem}")
            if (reached := int(np.searchsorted(times, solver.t, "right"))) > done:
                between = solver.dense_output()
                found[done:reached] = [settled(between(time))[0] for time in times[done:reached]]
                done = reached
        return np.asarray(np.clip(found, 0.0, 1.0))
