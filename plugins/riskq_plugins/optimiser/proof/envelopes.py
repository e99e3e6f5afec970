"""The least and the most that an event's probability can be, over a box of decisions' values.

The model is read at each corner of the box. A number that differs between the corners is taken as
an interval, and carried through the event's formula or failure model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from riskq.common.arrays import Floats, Value
from riskq.model import Failure
from riskq.model.expressions.syntax import LawUse, Operation
from riskq.model.expressions.vocabulary import MISSION_TIME
from riskq.model.failures.kinds import Fixed, Repaired, Share, Unrepaired
from riskq.model.failures.tested import Tested
from riskq.model.lifetimes import Lifetime, Weibull
from riskq_plugins.optimiser.decisions.intervals import ANYTHING, Interval, operate

#: The loaded input at each corner.
Corners = Sequence[Mapping[str, Any]]

_UNKNOWN = Interval(0.0, 1.0)


def envelope(event: str, corners: Corners, failures: Sequence[Failure], times: Floats) -> Interval:
    """`failures` are the event's at the `corners`."""
    places = [corner["model"].path_of(event)[:2] for corner in corners]
    if any(table == "elicitation" for table, _ in places):
        return _UNKNOWN
    entries = [corner[table][name] for corner, (table, name) in zip(corners, places, strict=True)]
    parameters = [corner.get("parameters", {}) for corner in corners]
    walk = _Walk(parameters, times)
    if places[0][0] == "common_causes":
        factors = zip(*(group.factors for group in entries), strict=True)
        if any(map(walk.varies, factors)):
            return _UNKNOWN
        entries = [group.probability for group in entries]
    elif not walk.is_direct(entries):
        low, high = walk.span(entries)
        return Interval(np.clip(low, 0, 1), np.clip(high, 0, 1))
    return _of_failures(failures, times) if walk.is_direct(entries) else _UNKNOWN


class _Walk:
    """Follows one expression through all the corners at once."""

    def __init__(self, parameters: Corners, times: Floats) -> None:
        self._parameters, self._times = parameters, times

    def _meant(self, alike: Sequence[Any]) -> Sequence[Any]:
        while isinstance(alike[0], str) and alike[0] != MISSION_TIME:
            alike = [own[name] for own, name in zip(self._parameters, alike, strict=True)]
        return alike

    @staticmethod
    def _inner(alike: Sequence[Any]) -> list[Sequence[Any]]:
        def inside(part: Any) -> Sequence[Any]:
            if isinstance(part, LawUse):
                return list(part.arguments.values())
            return part.operands if isinstance(part, Operation) else part

        is_leaf = not isinstance(alike[0], LawUse | Operation | tuple)
        return [] if is_leaf else list(zip(*map(inside, alike), strict=True))

    def varies(self, alike: Sequence[Any]) -> bool:
        alike = self._meant(alike)
        if inner := self._inner(alike):
            return any(map(self.varies, inner))
        return any(part != alike[0] for part in alike)

    def _is_timed(self, alike: Sequence[Any]) -> bool:
        alike = self._meant(alike)
        is_time = isinstance(alike[0], str | Lifetime)
        return is_time or any(map(self._is_timed, self._inner(alike)))

    def is_direct(self, alike: Sequence[Any]) -> bool:
        """True if every number of the event's `Failure` is at its extremes in corners."""
        alike = self._meant(alike)
        first = alike[0]
        if isinstance(first, float | Lifetime) or not self.varies(alike):
            return True
        inner = self._inner(alike)
        if isinstance(first, LawUse):
            return first.arguments.get("time") == MISSION_TIME and all(map(self.is_direct, inner))
        if not isinstance(first, Operation) or self._is_timed(alike):
            return False
        varying = [each for each in inner if self.varies(each)]
        if not all(isinstance(self._meant(each)[0], float) for each in varying):
            return False
        if first.name == "div" and first.operands[0] == 1.0:  # a mean time in a rate's place
            return len(varying) == 1 and bool(self.span(varying[0]).low > 0)
        return first.name in ("mul", "add") and len(varying) == 1

    def span(self, alike: Sequence[Any]) -> Interval:
        alike = self._meant(alike)
        if isinstance(alike[0], float):
            return _hull(alike)
        if isinstance(alike[0], Operation):
            return operate(alike[0].name, [self.span(each) for each in self._inner(alike)])
        return Interval(self._times, self._times) if alike[0] == MISSION_TIME else ANYTHING


def _hull(values: Sequence[Value]) -> Interval:
    return Interval(np.min(values, axis=0), np.max(values, axis=0))


def _of_failures(failures: Sequence[Any], times: Floats) -> Interval:
    first = failures[0]
    if isinstance(first, Share):
        whole = _of_failures([each.whole for each in failures], times)
        return Interval(first.share * whole.low, first.share * whole.high)
    if all(isinstance(each, Tested) for each in failures):
        return _of_tested(failures, times)
    if all(isinstance(each, Fixed) for each in failures):
        return _hull([each.probability for each in failures])
    if all(isinstance(each, Repaired) for each in failures):
        rate, repair, start = (
            _hull([getattr(each, key) for each in failures])
            for key in ("rate", "repair_rate", "on_demand")
        )
        ends = (rate.low, repair.high, start.low), (rate.high, repair.low, start.high)
        return Interval(*(Repaired("", *end).unavailability(times) for end in ends))
    if all(isinstance(each, Unrepaired) for each in failures):
        shifts, lives = zip(*(each.life.split() for each in failures), strict=True)
        if all(isinstance(life, Weibull) and life.shape == lives[0].shape for life in lives):
            by_scale = sorted(lives, key=lambda life: life.scale)
            ends_ = (by_scale[-1], max(shifts)), (by_scale[0], min(shifts))
            return Interval(*(life.cdf(np.maximum(times - shift, 0)) for life, shift in ends_))
    return _UNKNOWN


def _of_tested(failures: Sequence[Tested], times: Floats) -> Interval:
    """A shorter interval is not lower at every instant: only the time since a test counts."""
    plain = Tested("", 0.0, 1.0)
    extras = {
        field.name
        for field in fields(Tested)[4:]
        if any(getattr(each, field.name) != getattr(plain, field.name) for each in failures)
    }
    if extras - {"coverage", "test_failure"} and extras != {"repair_rate"}:
        return _UNKNOWN
    rate, interval = _hull([f.rate for f in failures]), _hull([f.interval for f in failures])
    first = _hull([f.interval if f.first_test is None else f.first_test for f in failures])

    def last_test(first: float, interval: float) -> tuple[Floats, Floats]:
        """How many tests lie before each time, and when the last of them was."""
        count = np.maximum(np.ceil((times - first) / interval), 0)
        return count, np.where(count > 0, first + (count - 1) * interval, 0.0)

    # The slack keeps a test at the very time from being counted one way here, and another there.
    most, earliest = last_test(first.low * (1 - 1e-9), interval.low * (1 - 1e-9))
    fewest, latest = last_test(first.high * (1 + 1e-9), interval.high * (1 + 1e-9))
    longest = max(first.high, interval.high)
    low = -np.expm1(-rate.low * np.where(most == fewest, np.maximum(times - latest, 0), 0.0))
    high = -np.expm1(-rate.high * np.where(most == fewest, times - earliest, longest))
    if "repair_rate" in extras:
        # At most this share is in repair at a test, and may so be younger than the test.
        with np.errstate(divide="ignore", invalid="ignore"):
            repaired = -np.expm1(-min(f.repair_rate for f in failures) * interval.low)
            low = low * np.fmax(1 - rate.high * longest / repaired, 0.0)
    return Interval(low, 1.0 if extras else high)
