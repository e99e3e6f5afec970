"""When the outputs of one independent part first fail.

Each figure has two sides. LOW takes the order of events that fails least, and has the states that
were not explored never fail. HIGH does the opposite. For most parts the two are the same.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.wording import listing
from riskq.solvers.markov import Graph
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact import long_run
from riskq_plugins.dynamic_fta.exact.automaton import Automaton
from riskq_plugins.dynamic_fta.exact.chain import UNKNOWN, chain_of
from riskq_plugins.dynamic_fta.exact.course import Course, Flow
from riskq_plugins.dynamic_fta.states import rules as r
from riskq_plugins.dynamic_fta.states.encoding import Encoding
from riskq_plugins.dynamic_fta.states.exploration import Explorer
from riskq_plugins.dynamic_fta.system import Event, System

LOW, HIGH = 0, 1
#: Bounds that are this close, relatively, are as good as a value.
CLOSE = 1e-5
_TRIAL_STATES = (50_000, 250_000, np.inf)
#: Bounds that are wider than this, relatively, say less than a simulation.
USEFUL_GAP = 0.02
_LARGE = 1000


class Part(ABC):
    """Outcomes are as in `Assembly`, and events are numbered in the system's order."""

    #: 0 for a part that has a closed form.
    states = 0
    histories = 0
    is_open = False
    is_whole = True
    is_sampled = False

    @property
    def is_exact(self) -> bool:
        return self.is_whole and not self.is_open and not self.is_sampled

    @abstractmethod
    def outcomes(self, times: Floats, side: int) -> Floats:
        """The probability of each outcome, with a row for each time."""

    @abstractmethod
    def in_the_end(self, side: int) -> Floats:
        """The same as t → ∞, in one row. Raises OutOfReach."""

    @abstractmethod
    def faster(self, event: int, factor: float, time: float) -> Floats:
        """The HIGH outcomes at `time`, if all of the event's orbit aged `factor` times as fast."""

    def typical(self, times: Floats) -> Floats:
        """The best estimate of the outcomes. Where they have a range, its upper end."""
        return self.outcomes(times, HIGH)

    def orbit(self, event: int) -> list[int]:
        """The events that are interchangeable with this one."""
        return [event]

    def work(self, time: float) -> float:
        """About the nanoseconds that `faster` takes."""
        return 0.0


class LoneEvent(Part):
    def __init__(self, event: Event) -> None:
        self._event = event

    def outcomes(self, times: Floats, side: int) -> Floats:
        life, at_start = self._event.life, self._event.at_start
        failed, working = (life.cdf(times), life.sf(times)) if life else (0 * times, 1 + 0 * times)
        return np.column_stack([(1 - at_start) * working, at_start + (1 - at_start) * failed])

    def intensity(self, times: Floats) -> Floats:
        life = self._event.life
        return (1 - self._event.at_start) * life.density(times) if life else 0 * times

    def in_the_end(self, side: int) -> Floats:
        failed = 1.0 if self._event.life else self._event.at_start
        return np.array([[1 - failed, failed]])

    def faster(self, event: int, factor: float, time: float) -> Floats:
        return self.outcomes(np.array([time * factor]), HIGH)


def markov_encoding(system: System) -> Encoding:
    if ageing := [name for name, event in system.events.items() if not event.erlang]:
        raise OutOfReach(
            "these events under dynamic gates or repair are neither exponential nor Erlang: "
            + listing(ageing)
        )
    return Encoding(system)


class ChainPart(Part):
    def __init__(
        self,
        rules: r.Rules,
        intervals: Mapping[int, float],
        explorer: Explorer,
    ) -> None:
        self._graph = explorer.explore(rules, absorbs=len(rules.outputs) == 1)
        self._chain = chain_of(self._graph, rules.first_inspection)
        self._automaton = Automaton(self._graph)
        self._intervals = intervals
        self._latest: tuple[Floats, Floats] | None = None
        self._count = 1 << len(rules.outputs)
        self.is_open, self.is_whole = self._chain is None, self._graph.is_whole
        self.states = self._chain.graph.size if self._chain else len(self._graph.about)
        if self.is_open and intervals:
            raise OutOfReach("the order of events is open, and inspections come at fixed times")
        # If it is too much work, that has to show while the part can still be simulated.
        if intervals or (rules.has_repair and self.states > _LARGE and not self.is_open):
            self.outcomes(np.array([explorer.horizon]), HIGH)

    def outcomes(self, times: Floats, side: int) -> Floats:
        if self._chain is None:
            return self._by_automaton(times, self._graph.weights, side)
        if self._latest is None or not np.array_equal(self._latest[0], times):
            self._latest = times, self._course.at(times)  # the other side is asked for next
        return _on_side(self._latest[1], side)

    def faster(self, event: int, factor: float, time: float) -> Floats:
        times, orbit = np.array([time]), self.orbit(event)
        if self._chain is None:
            factors = np.where(np.isin(self._graph.labels, orbit), factor, 1.0)
            return self._by_automaton(times, self._graph.weights * factors, HIGH)
        factors = np.where(np.isin(self._chain.labels, orbit), factor, 1.0)
        return _on_side(self._course_with(factors).at(times), HIGH)

    def orbit(self, event: int) -> list[int]:
        orbit: list[int] = np.flatnonzero(self._graph.orbits == self._graph.orbits[event]).tolist()
        return orbit

    def work(self, time: float) -> float:
        if not self._graph.has_labels:
            return np.inf
        if self._chain is None:
            return 2e7 + 3000.0 * len(self._graph.weights)
        work = self._course.flow.work(time) + 50.0 * len(self._chain.rates)
        return work if self._intervals else min(work, 5e6 + 4.0 * self.states**3)

    def in_the_end(self, side: int) -> Floats:
        if self._is_acyclic:
            # The order that makes a failure likeliest makes survival least likely.
            sides = [side != HIGH, *[side == HIGH] * (self._count - 1)]
            return np.array([[self._automaton.ending_in(*each) for each in enumerate(sides)]])
        graph, rates, outcomes, _ = self._long_run
        limit = self._drained[0] if self._drained else long_run.limit(graph, rates)
        return _on_side(limit[None] @ self._indicators(outcomes), side)

    def mttf(self, side: int) -> float:
        """Of a part with one output. The LOW side fails least, so its MTTF is the greater."""
        if self._is_acyclic:
            return self._automaton.time_to_failure(side == LOW)
        graph, rates, outcomes, up_times = self._long_run
        is_up = (outcomes == 0) | ((outcomes == UNKNOWN) & (side == LOW))
        if self._drained:
            stays = np.where(is_up, self._drained[1], 0.0)
        else:
            stays = long_run.stays(graph, rates, is_up)
        return float(stays @ up_times) if np.isfinite(stays).all() else np.inf

    @property
    def _is_acyclic(self) -> bool:
        return not self._intervals and self._automaton.is_acyclic

    @cached_property
    def _drained(self) -> tuple[Floats, Floats] | None:
        """For a large chain, following it until it settles is quicker than eliminating states."""
        is_worth_trying = self.states > _LARGE and self._count == 2 and not self._intervals
        return self._course.flow.drained() if is_worth_trying else None

    @cached_property
    def _long_run(self) -> tuple[Graph, Floats, r.Ints, Floats]:
        """A graph with its rates and outcomes, and the working time in a unit of stay."""
        if (chain := self._chain) is None:
            raise OutOfReach("the order of events is open, and parts are repaired")
        if not self._intervals:
            return chain.graph, chain.rates, chain.outcomes, np.ones(chain.graph.size)
        cycles = long_run.Cycles(self._course.flow, self._intervals)
        return cycles.graph, cycles.shares, cycles.outcomes, cycles.up_times

    @cached_property
    def _course(self) -> Course:
        return self._course_with(1.0)

    def _course_with(self, factors: Floats | float) -> Course:
        assert self._chain is not None
        watched = self._indicators(self._chain.outcomes)
        flow = Flow(self._chain, self._chain.rates * factors, watched)
        return Course(flow, self._intervals)

    def _indicators(self, outcomes: r.Ints) -> Floats:
        """A column for each outcome, and a last one for UNKNOWN."""
        return np.eye(self._count + 1)[outcomes]

    def _by_automaton(self, times: Floats, weights: Floats, side: int) -> Floats:
        unique, places = np.unique(times, return_inverse=True)
        failed = self._automaton.failed_by(unique, weights, side == HIGH)[places]
        return np.column_stack([1 - failed, failed])


def _on_side(sums: Floats, side: int) -> Floats:
    outcomes = sums[:, :-1].copy()
    outcomes[:, -1 if side == HIGH else 0] += sums[:, -1]
    return outcomes


class Parts:
    """Makes parts. Those that differ only in their names are solved once."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self._known: dict[object, ChainPart] = {}

    def of(self, system: System, *, keep: bool = True) -> Part:
        """Raises OutOfReach."""
        if system.fails_first_by_its_lifetime:
            return LoneEvent(system.events[system.top])
        return self.chain(system, keep=keep)

    def chain(self, system: System, *, keep: bool = True) -> ChainPart:
        encoding = markov_encoding(system)
        part = self._known.get(encoding.signature)
        if part is None:
            part = self._solved(encoding)
        if keep:
            self._known[encoding.signature] = part
        return part

    def _solved(self, encoding: Encoding) -> ChainPart:
        """Repair keeps most states improbable, so such a chain grows until its bounds meet."""
        rules, intervals, explorer = encoding.rules, encoding.fixed_intervals, self.explorer
        if not rules.has_repair:
            return ChainPart(rules, intervals, explorer)
        part = None
        for most in sorted({min(most, explorer.most_states) for most in _TRIAL_STATES}):
            smaller = replace(explorer, most_states=int(most))
            try:
                part = ChainPart(rules, intervals, smaller)
            except OutOfReach:
                if part is None or gap(part, explorer.horizon) > USEFUL_GAP:
                    raise
                break
            if part.is_whole or gap(part, explorer.horizon) <= CLOSE / 10:
                break
        assert part is not None
        return part


def gap(part: Part, time: float) -> float:
    low, high = (part.outcomes(np.array([time]), side)[0, -1] for side in (LOW, HIGH))
    return float(1 - low / high) if high else 0.0
