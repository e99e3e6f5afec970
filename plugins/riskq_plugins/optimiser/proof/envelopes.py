"""The least and the most that an event's probability can be, over a box of decisions' values.

The model is read at each corner of the box. A number that differs between the corners is taken as
an interval, and carried through the event's formula or failure model.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from riskq.common.arrays import Floats, Value
from riskq.errors import FieldPath
from riskq.model import Failure
from riskq.model.common_causes import Group
from riskq.model.expressions.syntax import LawUse, Operation
from riskq.model.expressions.vocabulary import MISSION_TIME
from riskq.model.failures.kinds import Fixed, Initiator, Repaired, Share, Unrepaired
from riskq.model.failures.tested import Tested
from riskq.model.lifetimes import Lifetime, Weibull
from riskq_plugins.optimiser.decisions.event_trees import inline_numbers
from riskq_plugins.optimiser.decisions.intervals import ANYTHING, Interval, hull, operate
from riskq_plugins.optimiser.proof.tested import TestedRange

#: The loaded input at each corner.
Corners = Sequence[Mapping[str, Any]]

_UNKNOWN = Interval(0.0, 1.0)


class Envelope:
    """One event over a box. `failures` are the event's at the `corners`."""

    def __init__(self, event: str, corners: Corners, failures: Sequence[Failure]) -> None:
        self.failures = failures
        self._walk = walk = _Walk([corner.get("parameters", {}) for corner in corners])
        self._entries: list[Any] = [_entry(event, corner) for corner in corners]
        #: True if every number of the event's `Failure` is at its extremes in corners.
        self.is_direct = False
        if isinstance(self._entries[0], Group):
            wholes = [group.probability for group in self._entries]
            factors = list(zip(*(group.factors for group in self._entries), strict=True))
            # Only under a beta factor does each cause's share go one way with the factor.
            is_beta = self._entries[0].model == "beta-factor" and not walk.varies(wholes)
            is_steady = (
                walk.is_direct(factors[0]) if is_beta else not any(map(walk.varies, factors))
            )
            self.is_direct, self._entries = is_steady and walk.is_direct(wholes), []
        elif self._entries[0] is None:
            self._entries = []
        else:
            self.is_direct = walk.is_direct(self._entries)

    @cached_property
    def drifting(self) -> TestedRange | None:
        """For a tested item whose tests are not at the same times all over the box."""
        tested = [each for each in self.failures if isinstance(each, Tested)]
        if not self.is_direct or len(tested) < len(self.failures):
            return None
        return own if (own := TestedRange(tested)).drift else None

    def probability(self, times: Floats) -> Interval:
        if self.is_direct:
            return _of_failures(self.failures, times)
        low, high = self._walk.span(self._entries, times) if self._entries else _UNKNOWN
        return Interval(np.clip(low, 0, 1), np.clip(high, 0, 1))

    def least_hazard(self, times: Floats) -> Value:
        """The least failure intensity, given that the event has not occurred."""
        failures: Sequence[Any] = self.failures if self.is_direct else ()
        kinds = {type(each) for each in failures}
        if kinds == {Tested}:
            rates = [each.rate for each in failures]
            return min(rates + [x.rate_in_test for x in failures if x.rate_in_test is not None])
        if kinds == {Repaired}:
            return min(each.rate for each in failures)
        if kinds == {Initiator}:
            return min(each.frequency for each in failures)
        if kinds == {Unrepaired} and (ends := _weibull_ends(failures)):
            (life, shift), (_, other_shift) = ends
            if shift == other_shift:
                ages = np.maximum(times - shift, 0)
                return (ages > 0) * life.density(ages) / np.maximum(life.sf(ages), 1e-250)
        return 0.0


def least_figure(path: FieldPath, corners: Corners) -> float:
    """The least that an initiator's frequency or a factor can be."""
    entries = [next(x.expression for x in inline_numbers(own) if x.path == path) for own in corners]
    walk = _Walk([corner.get("parameters", {}) for corner in corners])
    if walk.is_direct(entries) and not walk.is_timed(entries):
        return float(min(corner["model"].figures[path] for corner in corners))
    return max(float(walk.span(entries, corners[0]["model"].mission_time).low), 0.0)


def _entry(event: str, inputs: Mapping[str, Any]) -> Any:
    """The event's expression, or its common-cause group. A judged event has none."""
    table, name = inputs["model"].path_of(event)[:2]
    if table == "elicitation":
        return None
    if name in inputs[table]:
        return inputs[table][name]
    return next(each.expression for each in inline_numbers(inputs) if each.event == event)


class _Walk:
    """Follows one expression through all the corners at once."""

    def __init__(self, parameters: Corners) -> None:
        self._parameters = parameters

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

    def is_timed(self, alike: Sequence[Any]) -> bool:
        alike = self._meant(alike)
        is_time = isinstance(alike[0], str | Lifetime)
        return is_time or any(map(self.is_timed, self._inner(alike)))

    def is_direct(self, alike: Sequence[Any]) -> bool:
        """True if every number of the event's `Failure` is at its extremes in corners."""
        alike = self._meant(alike)
        first = alike[0]
        if isinstance(first, float | Lifetime) or not self.varies(alike):
            return True
        inner = self._inner(alike)
        if isinstance(first, LawUse) and first.law.quantile:  # a deviate stands for its mean
            named = zip(first.arguments, inner, strict=True)
            return all(self.is_direct(x) if k == "mean" else not self.varies(x) for k, x in named)
        if isinstance(first, LawUse):
            return first.arguments.get("time") == MISSION_TIME and all(map(self.is_direct, inner))
        if not isinstance(first, Operation) or self.is_timed(alike):
            return False
        varying = [each for each in inner if self.varies(each)]
        if not all(isinstance(self._meant(each)[0], float) for each in varying):
            return False
        if first.name == "div" and first.operands[0] == 1.0:  # a mean time in a rate's place
            return len(varying) == 1 and bool(min(self._meant(varying[0])) > 0)
        return first.name in ("mul", "add") and len(varying) == 1

    def span(self, alike: Sequence[Any], times: Value) -> Interval:
        alike = self._meant(alike)
        if isinstance(alike[0], float):
            return hull(alike)
        if isinstance(alike[0], Operation):
            return operate(alike[0].name, [self.span(each, times) for each in self._inner(alike)])
        return Interval(times, times) if alike[0] == MISSION_TIME else ANYTHING


def _of_failures(failures: Sequence[Any], times: Floats) -> Interval:
    first = failures[0]
    if isinstance(first, Share):
        whole = _of_failures([each.whole for each in failures], times)
        share = hull([each.share for each in failures])
        return Interval(share.low * whole.low, share.high * whole.high)
    if all(isinstance(each, Initiator) for each in failures):
        return Interval(0.0, 0.0)
    if all(isinstance(each, Tested) for each in failures):
        return TestedRange(failures).between(times, times)
    if all(isinstance(each, Fixed) for each in failures):
        return hull([each.probability for each in failures])
    if all(isinstance(each, Repaired) for each in failures):
        rate, repair, start = (
            hull([getattr(each, key) for each in failures])
            for key in ("rate", "repair_rate", "on_demand")
        )
        ends = (rate.low, repair.high, start.low), (rate.high, repair.low, start.high)
        return Interval(*(Repaired("", *end).unavailability(times) for end in ends))
    if all(isinstance(each, Unrepaired) for each in failures) and (pair := _weibull_ends(failures)):
        return Interval(*(life.cdf(np.maximum(times - shift, 0)) for life, shift in pair))
    return _UNKNOWN


def _weibull_ends(failures: Sequence[Unrepaired]) -> list[tuple[Weibull, Value]]:
    """The longest and the shortest life, each with its shift, if all have one Weibull shape."""
    shifts, rests = zip(*(each.life.split() for each in failures), strict=True)
    lives = sorted((x for x in rests if isinstance(x, Weibull)), key=lambda life: life.scale)
    if len(lives) < len(rests) or any(life.shape != lives[0].shape for life in lives):
        return []
    return [(lives[-1], max(shifts)), (lives[0], min(shifts))]
