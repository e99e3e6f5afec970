"""Takes a plan's continuous values to the nearest optimum, by SLSQP with central differences."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import minimize

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most

_STEP = 1e-6
_MOST_ITERATIONS = 50
_PRECISION = 1e-15
# The optimum is sought this far inside the caps, since SLSQP may end just outside its constraints.
_MARGIN = 1e-10
_RETREATS = (0.0, *(10.0**power for power in range(-9, 0)))


class _NoValue(Exception):
    """A plan on the way has no risk."""


def polish(
    figures: Callable[[Floats], Floats], start: Floats, objective: int, caps: Floats
) -> Floats:
    """The best point that was seen in the unit cube, from `start` on.

    `figures` gives a row for each point. Its column `objective` is to be least, while each column
    is at most its entry of `caps`. A figure that is positive at the start is taken on a log scale.
    """
    first = figures(start[None])[0]
    if not np.isfinite(first).all():
        return start
    is_capped = np.isfinite(caps)
    is_log = (first > 0) & (caps > 0)
    best = (first[objective] if at_most(first, caps).all() else np.inf), start

    def scaled(values: Floats) -> Floats:
        logs = np.log(np.maximum(values, np.finfo(float).tiny))
        return np.where(is_log, logs, values / np.where(first, np.abs(first), 1.0))

    def at(points: Floats) -> Floats:
        if not np.isfinite(values := figures(points)).all():
            raise _NoValue
        return values

    def value(point: Floats) -> Floats:
        nonlocal best
        values = at((point := point.clip(0, 1))[None])[0]
        if values[objective] < best[0] and at_most(values, caps).all():
            best = values[objective], point
        return scaled(values)

    def slopes(point: Floats) -> Floats:
        steps = _STEP * np.eye(len(point))
        ends = np.clip([point + steps, point - steps], 0, 1)
        above, below = np.split(scaled(at(np.concatenate(ends))), 2)
        return np.asarray((above - below).T / np.diagonal(ends[0] - ends[1]))

    def sought(point: Floats, /, *_: Any, **__: Any) -> float:
        return float(value(point)[objective])

    room = scaled(caps)[is_capped] - _MARGIN * (caps[is_capped] > 0)
    within = {
        "type": "ineq",
        "fun": lambda point: room - value(point)[is_capped],
        "jac": lambda point: -slopes(point)[is_capped],
    }
    settings: dict[str, Any] = {
        "jac": lambda point: slopes(point)[objective].copy(),
        "bounds": [(0, 1)] * len(start),
        "constraints": within,
        "options": {"maxiter": _MOST_ITERATIONS, "ftol": _PRECISION},
    }
    with suppress(_NoValue):
        end = minimize(sought, start, method="SLSQP", **settings).x.clip(0, 1)
        # If it ends outside all the same, a short step back towards a sound point is enough.
        sound = best[1]
        for share in _RETREATS:
            if at_most(at((point := end + share * (sound - end))[None])[0], caps).all():
                value(point)
                break
    return best[1]
