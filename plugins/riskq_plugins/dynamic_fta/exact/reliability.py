"""The time to the top event's first failure."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.solvers.mission.profile import fit_profile
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.assembly import Assembly
from riskq_plugins.dynamic_fta.exact.decomposition import Decomposition, decompose
from riskq_plugins.dynamic_fta.exact.parts import HIGH, LOW, ChainPart, Part, Parts
from riskq_plugins.dynamic_fta.system import System

#: A part may show the static tree this many outputs, if its chain has at most so many states.
_MOST_OUTPUTS, _MOST_JOINT_STATES = 4, 20_000
#: Of the MTTF, the share that its integral may leave out.
_TAIL = 1e-10
_GROWTH = 4.0


class Range(NamedTuple):
    low: float
    high: float


class Reliability:
    """`simulate` makes the parts that have no exact solution; with `as_a_whole`, the only part.

    It is also given each repaired part that has only bounds, which it may keep.
    Raises OutOfReach, as may each figure.
    """

    def __init__(
        self,
        system: System,
        parts: Parts,
        simulate: Callable[[System, Part | None], Part] | None = None,
        *,
        as_a_whole: bool = False,
    ) -> None:
        self.system, self.maker, self._simulate = system, parts, simulate
        known: dict[int, Part] | None
        if simulate and as_a_whole:
            self.decomposition = Decomposition(system.top, {}, [system])
            known = {0: simulate(system, None)}
        else:
            self.decomposition = decompose(system, first_failure=True, most_outputs=_MOST_OUTPUTS)
            if (known := self._joint_parts()) is None:
                self.decomposition, known = decompose(system, first_failure=True), {}
        self.parts = [
            known.get(at) or self._part(part) for at, part in enumerate(self.decomposition.parts)
        ]
        self.assembly = Assembly(self.decomposition)
        self.is_open = any(part.is_open for part in self.parts)
        self.is_whole = all(part.is_whole for part in self.parts)
        self.is_sampled = any(part.is_sampled for part in self.parts)
        self.is_exact = all(part.is_exact for part in self.parts)

    def _part(self, system: System) -> Part:
        try:
            part = self.maker.of(system)
        except OutOfReach:
            if self._simulate is None:
                raise
            return self._simulate(system, None)
        if self._simulate and system.repairable and not part.is_whole:
            return self._simulate(system, part)
        return part

    def _joint_parts(self) -> dict[int, Part] | None:
        """Those with several outputs; None if one of them has only bounds, which do not combine."""
        explorer = self.maker.explorer
        most = min(explorer.most_states, _MOST_JOINT_STATES)
        maker = Parts(replace(explorer, most_states=most))
        found = {}
        for at, system in enumerate(self.decomposition.parts):
            if len(system.outputs) > 1:
                if not system.is_markov:
                    return None
                found[at] = maker.of(system)
                if not found[at].is_exact:
                    return None
        return found

    def of_each_part(self, figure: Callable[[Part], Floats]) -> list[Floats]:
        found = {}
        for number, part in enumerate(dict.fromkeys(self.parts), 1):
            activity.report("part", number)
            found[part] = figure(part)
        return [found[part] for part in self.parts]

    def _tails(self, times: Floats, side: int) -> tuple[Floats, Floats]:
        outcomes = self.of_each_part(lambda part: part.outcomes(times, side))
        return self.assembly.tails(outcomes, len(times))

    def unreliability(self, times: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest probability of a failure by each time."""
        high = self._tails(times, HIGH)[0]
        if self.is_exact:
            return high, high
        return np.minimum(self._tails(times, LOW)[0], high), high

    def typical(self, times: Floats) -> Floats:
        outcomes = self.of_each_part(lambda part: part.typical(times))
        return self.assembly.tails(outcomes, len(times))[0]

    def _in_the_end(self, side: int) -> tuple[float, float]:
        failed, working = self.assembly.tails(self.of_each_part(lambda p: p.in_the_end(side)), 1)
        return float(failed[0]) if working[0] else 1.0, float(working[0])

    @cached_property
    def ever(self) -> Range:
        """The probability that the top fails at any time."""
        high = self._in_the_end(HIGH)[0]
        return Range(high if self.is_exact else min(self._in_the_end(LOW)[0], high), high)

    @cached_property
    def mttf(self) -> Range:
        if self._in_the_end(HIGH)[1] > 0:
            return Range(math.inf, math.inf)
        whole = self.parts[0] if not self.decomposition.gates else None
        if not isinstance(whole, ChainPart):
            has_clocks = any(not each.stages for each in self.system.inspections.values())
            if not self.is_whole:
                raise OutOfReach("a part has more states than the limit")
            if not self.is_open and not has_clocks:
                return Range(*[self._integral_of_survival()] * 2)
            # No one order is the worst for every time, so the parts' curves do not give the mean.
            whole = self.maker.chain(self.system)
        least = whole.mttf(HIGH)
        return Range(least, least if whole.is_exact else whole.mttf(LOW))

    def _integral_of_survival(self) -> float:
        def survival(times: Floats) -> Floats:
            return self._tails(times, HIGH)[1]

        lives = [(e.life.mean, e.dormancy or 1) for e in self.system.events.values() if e.life]
        if not lives or not survival(np.zeros(1))[0]:
            return 0.0
        # Whatever has survived is not expected to last longer than all lives in a row.
        longest = sum(mean / min(dormancy, 1) for mean, dormancy in lives)
        edges = [0.0, 1 / sum(max(dormancy, 1) / mean for mean, dormancy in lives)]
        least = 0.0
        while edges[-1] < 1e290:
            left = float(survival(np.array(edges[-1:]))[0])
            least += left * (edges[-1] - edges[-2])
            if left * max(edges[-1], longest) <= _TAIL * least:
                break
            edges.append(edges[-1] * (_GROWTH if left > 0.01 else 1.5))
        profile = fit_profile(
            lambda times: survival(times)[:, None],
            np.array(edges[:-1]),
            np.array(edges[1:]),
            edges[-1],
        )
        return float(profile.means[0]) * edges[-1]
