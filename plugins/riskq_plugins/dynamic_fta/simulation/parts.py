"""A part whose figures are simulated. Its two sides are the ends of their confidence intervals."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.parts import HIGH, LOW, USEFUL_GAP, Part, gap
from riskq_plugins.dynamic_fta.simulation.histories import FIRST_FAILURE
from riskq_plugins.dynamic_fta.simulation.runs import Run, Simulator, Tally
from riskq_plugins.dynamic_fta.system import System


class SimulatedParts:
    """Makes the simulated parts of one system, whose intervals hold all at once.

    They answer only at `times`. Those past the mission have a run of their own, since the
    mission's failures may be rare among theirs.
    """

    def __init__(self, simulator: Simulator, mission: float, times: Sequence[float]) -> None:
        self._simulator, self._mission = simulator, mission
        within = tuple(sorted({mission, *(time for time in times if time < mission)}))
        beyond = tuple(sorted({time for time in times if time > mission}))
        self._spans = [span for span in (within, beyond) if span]
        self.known: dict[str, SimulatedPart] = {}

    def __call__(self, system: System, bounded: Part | None) -> Part:
        """Bounds are kept if they are narrow, or narrower than the simulation's interval."""
        if bounded is None:
            return self._simulated(system)
        if gap(bounded, self._mission) > USEFUL_GAP:
            with suppress(OutOfReach):
                return min(bounded, self._simulated(system), key=self._width)
        return bounded

    def _width(self, part: Part) -> float:
        low, high = (part.outcomes(np.array([self._mission]), side)[0, -1] for side in (LOW, HIGH))
        return float(high - low)

    def _simulated(self, system: System) -> Part:
        runs = [Run(system, span[-1], FIRST_FAILURE, times=span) for span in self._spans]
        if runs[0].name not in self.known:
            tallies = [(run.times, self._simulator.tally(run)) for run in runs]
            self.known[runs[0].name] = SimulatedPart(tallies, self)
        return self.known[runs[0].name]


class SimulatedPart(Part):
    is_sampled = True

    def __init__(
        self, tallies: Sequence[tuple[Sequence[float], Tally]], family: SimulatedParts
    ) -> None:
        self._family = family
        self._counts = {
            time: (tally, count)
            for times, tally in tallies
            for time, count in zip(times, tally.failed_by, strict=True)
        }
        self.histories = tallies[0][1].histories

    def _estimates(self, times: Floats, end: int) -> Floats:
        counts = (self._counts[time] for time in times.tolist())
        failed = np.array([tally.share(n, len(self._family.known))[end] for tally, n in counts])
        return np.column_stack([1 - failed, failed])

    def typical(self, times: Floats) -> Floats:
        return self._estimates(times, 0)

    def outcomes(self, times: Floats, side: int) -> Floats:
        return self._estimates(times, 1 + side)

    def in_the_end(self, side: int) -> Floats:
        raise OutOfReach("a part is simulated")

    def faster(self, event: int, factor: float, time: float) -> Floats:
        raise OutOfReach("a part is simulated")

    def work(self, time: float) -> float:
        return math.inf
