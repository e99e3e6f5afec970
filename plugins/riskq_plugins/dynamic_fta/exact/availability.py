"""A repaired system over its mission: how much it is down, how often it fails, and its renewals.

The top's unavailability U(t) follows from the parts' own. Its failure intensity is the sum over
the parts of Birnbaum's importance times the part's intensity.
"""

from functools import cached_property

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE
from riskq.solvers.mission.profile import Profile, fit_profile
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact import long_run
from riskq_plugins.dynamic_fta.exact.assembly import Assembly
from riskq_plugins.dynamic_fta.exact.chain import chain_of
from riskq_plugins.dynamic_fta.exact.course import Course, Flow, inspection_times
from riskq_plugins.dynamic_fta.exact.decomposition import decompose
from riskq_plugins.dynamic_fta.exact.parts import (
    HIGH,
    LoneEvent,
    Parts,
    markov_encoding,
)
from riskq_plugins.dynamic_fta.states.encoding import Encoding
from riskq_plugins.dynamic_fta.system import Event, System

#: The columns of a part's figures, and the functions of the top's profile.
_WORKING, _FAILED, _FAILING, _SPENDING = range(4)
UNAVAILABILITY, INTENSITY, SPENDING = range(3)
#: A time this close to an inspection, relatively, is just before or just after it.
_GAP = 4 * TOLERANCE


def _fails_on_the_dot(event: Event) -> bool:
    """Such a failure has no intensity."""
    return event.life is not None and event.life.family == "constant"


class _Unrepaired:
    is_open, states = False, 0

    def __init__(self, system: System) -> None:
        self._event = LoneEvent(next(iter(system.events.values())))

    def figures(self, times: Floats) -> Floats:
        outcomes = self._event.outcomes(times, HIGH)
        return np.column_stack([outcomes, self._event.intensity(times), 0 * times])

    def steady(self) -> Floats:
        return self._event.in_the_end(HIGH)

    def spent_at_inspections(self, until: float) -> float:
        return 0.0


class _Repaired:
    def __init__(self, encoding: Encoding, maker: Parts) -> None:
        rules = encoding.rules
        graph = maker.explorer.explore(rules, absorbs=False)
        if not graph.is_whole:
            raise OutOfReach("a repaired part has more states than the limit")
        chain = chain_of(graph, rules.first_inspection)
        self.is_open = chain is None
        chain = chain or chain_of(graph, rules.first_inspection, any_order=True)
        assert chain is not None
        self._chain, self.states = chain, chain.graph.size
        is_failed = chain.outcomes == 1
        into_failure = chain.rates * is_failed[chain.graph.target]
        failing = np.bincount(chain.graph.source, into_failure, self.states) * ~is_failed
        watched = np.column_stack([~is_failed, is_failed, failing, chain.cost_rates])
        flow = Flow(chain, chain.rates, watched)
        self._course = Course(flow, encoding.fixed_intervals)

    def figures(self, times: Floats) -> Floats:
        return self._course.at(times)

    def steady(self) -> Floats:
        states = long_run.limit(self._chain.graph, self._chain.rates)
        return np.asarray(states[None] @ self._course.flow.watched[:, :_FAILING])

    def spent_at_inspections(self, until: float) -> float:
        return self._course.spent_at_inspections(until)


class Availability:
    """Raises OutOfReach, as may each figure. Where `is_open`, one order of events was taken."""

    def __init__(self, system: System, duration: float, maker: Parts) -> None:
        self._duration = duration
        self._intervals = [each.interval for each in system.inspections.values() if not each.stages]
        decomposition = decompose(system, first_failure=False)
        known: dict[object, _Repaired] = {}
        self._parts: list[_Repaired | _Unrepaired] = []
        for part in decomposition.parts:
            if part.is_lone_event and not any(map(_fails_on_the_dot, part.events.values())):
                self._parts.append(_Unrepaired(part))
                continue
            encoding = markov_encoding(part)
            if (key := encoding.signature) not in known:
                known[key] = _Repaired(encoding, maker)
            self._parts.append(known[key])
        self._assembly = Assembly(decomposition)
        self.is_open = any(part.is_open for part in self._parts)

    def _top(self, times: Floats) -> Floats:
        of_part = {part: part.figures(times) for part in dict.fromkeys(self._parts)}
        figures = np.array([of_part[part] for part in self._parts])
        outcomes = list(figures[..., :_FAILING])
        slopes = self._assembly.slopes(outcomes, len(times))
        return np.column_stack(
            [
                self._assembly.tails(outcomes, len(times))[0],
                (slopes.T * figures[..., _FAILING]).sum(axis=0),
                figures[..., _SPENDING].sum(axis=0),
            ]
        )

    def unavailability(self, times: Floats) -> Floats:
        return self._top(times)[:, UNAVAILABILITY]

    @cached_property
    def profile(self) -> Profile:
        """The functions UNAVAILABILITY, INTENSITY and SPENDING. The duration must be above 0."""
        end = self._duration
        instants = inspection_times(dict(enumerate(self._intervals)), end * (1 - 4 * _GAP))
        edges = np.array([0.0, *(time for time, _ in instants), end])
        left = np.maximum(edges[:-1] * (1 + _GAP), edges[1] * _GAP)
        return fit_profile(self._top, left, edges[1:], end)

    @property
    def failures(self) -> float:
        """The expected number, with one for a top that is failed from the start."""
        at_start = float(self.unavailability(self.profile.left[:1])[0])
        return at_start + float(self.profile.means[INTENSITY]) * self._duration

    @property
    def renewal_cost(self) -> float:
        at_once = sum(part.spent_at_inspections(self._duration) for part in self._parts)
        return float(self.profile.means[SPENDING]) * self._duration + at_once

    @property
    def steady(self) -> float | None:
        """None where inspections come at fixed times, since there is then no limit."""
        if self._intervals:
            return None
        of_part = {part: part.steady() for part in dict.fromkeys(self._parts)}
        return float(self._assembly.tails([of_part[part] for part in self._parts], 1)[0][0])
