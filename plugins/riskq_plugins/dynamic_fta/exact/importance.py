"""How much each event matters to the unreliability. Where that has a range, to its upper end."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.parts import HIGH, Part
from riskq_plugins.dynamic_fta.exact.reliability import Reliability
from riskq_plugins.dynamic_fta.system import System

#: The relative change of speed for a central difference.
_STEP = 1e-3
# In nanoseconds, roughly: what one part's figures may take, and what exploring a state takes.
_MOST_WORK = 20e9
_WORK_FOR_A_STATE = 30_000.0

Importance = dict[str, float | None]


def importances(
    reliability: Reliability, time: float, wanted: Collection[str]
) -> dict[str, Importance]:
    """For the `wanted` events. A figure that is undefined, or too much work, is None.

    `elasticity` is d log F / d log (the event's speed of ageing). The others compare F with F₁,
    where the event is failed from the start and for good, and F₀, where it never fails alone.
    """
    outcomes = reliability.of_each_part(lambda part: part.typical(np.array([time])))
    top = float(reliability.assembly.tails(outcomes, 1)[0][0])
    effects = reliability.assembly.given_outcomes(outcomes)
    changes: dict[Part, _Changes] = {}
    found = {}
    for system, part, (own,), (base, gains) in zip(
        reliability.decomposition.parts, reliability.parts, outcomes, effects, strict=True
    ):
        if part not in changes:
            changes[part] = _Changes(reliability, system, part, time)
        for number, name in enumerate(system.events):
            if name in wanted:
                slope, failed, perfect = changes[part].of(number)
                found[name] = {
                    "elasticity": None if slope is None else _ratio(slope @ gains, top),
                    **_compared(top, base, gains, own, failed, perfect),
                }
    # An event in no part cannot affect the top.
    idle = _compared(top, top, *np.zeros((4, 1)))
    return {name: found.get(name) or {"elasticity": _ratio(0.0, top), **idle} for name in wanted}


def _ratio(value: float | Floats, whole: float | Floats) -> float | None:
    return float(value / whole) + 0.0 if whole > 0 else None


def _compared(
    top: float,
    base: float,
    gains: Floats,
    own: Floats,
    failed: Floats | None,
    perfect: Floats | None,
) -> Importance:
    if failed is None or perfect is None:
        return dict.fromkeys(("birnbaum", "fussell_vesely", "raw", "rrw"))
    return {
        "birnbaum": float((failed - perfect) @ gains) + 0.0,
        "fussell_vesely": _ratio((own - perfect) @ gains, top),
        "raw": _ratio(base + failed @ gains, top),
        "rrw": _ratio(top, base + perfect @ gains),
    }


class _Changes:
    """One part's outcomes with each event changed. Interchangeable events are solved once."""

    def __init__(self, reliability: Reliability, system: System, part: Part, time: float) -> None:
        self._maker, self._system, self._part, self._time = reliability.maker, system, part, time
        self._names = list(system.events)
        orbits = {
            part.orbit(number)[0]: len(part.orbit(number)) for number in range(len(self._names))
        }
        self._has_slopes = 2 * len(orbits) * part.work(time) <= _MOST_WORK
        # Changing one event of an orbit breaks a symmetry, which gives more states.
        solving = (part.work(time) + _WORK_FOR_A_STATE * part.states) * 2 * sum(orbits.values())
        self._solves_again = part.is_whole and solving <= _MOST_WORK
        self._known: dict[int, tuple[Floats | None, Floats | None, Floats | None]] = {}

    def of(self, number: int) -> tuple[Floats | None, Floats | None, Floats | None]:
        """The outcomes' slope over log speed, and the outcomes for F₁ and for F₀."""
        orbit = self._part.orbit(number)
        if orbit[0] not in self._known:
            activity.report("event", number + 1, len(self._names))
            name = self._names[number]
            event, slope = self._system.events[name], None
            if self._has_slopes and event.life:
                slower, faster = (
                    self._part.faster(number, np.exp(step), self._time) for step in (-_STEP, _STEP)
                )
                slope = (faster - slower)[0] / (2 * _STEP * len(orbit))
            never = replace(event, life=None, at_start=0.0, visible_from=None, harmless=0.0)
            failed = _never_inspected(self._system, name).with_event(
                name, replace(never, at_start=1.0, repair_rate=0.0)
            )
            if (
                self._solves_again
                and self._part.is_exact
                and len(orbit) == 1
                and not event.at_start
            ):
                perfect: Floats | None = self._part.faster(number, 0.0, self._time)[0]
            else:
                perfect = self._solved(self._system.with_event(name, never))
            self._known[orbit[0]] = slope, self._solved(failed), perfect
        return self._known[orbit[0]]

    def _solved(self, system: System) -> Floats | None:
        if not self._solves_again:
            return None
        try:
            part = self._maker.of(system, keep=False)
            if not part.is_whole or (part.is_open and len(system.outputs) > 1):
                return None
            return np.asarray(part.outcomes(np.array([self._time]), HIGH)[0])
        except OutOfReach:
            return None


def _never_inspected(system: System, name: str) -> System:
    inspections = {
        key: replace(each, events=others)
        for key, each in system.inspections.items()
        if (others := tuple(event for event in each.events if event != name))
    }
    return replace(system, inspections=inspections)
