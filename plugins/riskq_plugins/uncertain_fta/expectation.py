"""The expected failure time: the integral of the top event's quantile over all levels."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.model.beliefs import Belief
from riskq.solvers.beliefs import Logic, top_time

# For each panel, as a share of the whole.
_TOLERANCE = 1e-10
_MOST_HALVINGS = 60
_BATCH_VALUES = 4_000_000
# The five-point Lobatto rule. It samples a panel's ends, so no kink or jump can hide near them,
# as it can from the open rules of scipy.integrate.
_NODES = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180


def expected_time(logic: Logic, beliefs: Sequence[Belief], tick: Callable[[], None]) -> float:
    """Infinite where the top may never occur or its tail is too heavy; 0 where it always holds."""
    tail = top_time(logic, np.array([[belief.tail for belief in beliefs]]))[0]
    if tail == -math.inf:
        return 0.0
    if at_most(1, tail):
        return math.inf

    def integrand(log_odds: Floats) -> Floats:
        # The weight is the same for all events and positive, so it passes through min and max.
        batches = np.array_split(log_odds, 1 + len(log_odds) * len(logic.need) // _BATCH_VALUES)
        found = []
        for batch in batches:
            tick()
            columns = [belief.mean_integrand(batch) for belief in beliefs]
            found.append(top_time(logic, np.column_stack(columns)))
        return np.concatenate(found)

    far = 2.0 ** np.arange(5, math.log2(2000 / (1 - tail)) + 1)
    return _integrate(integrand, np.concatenate(([-128, -64], np.arange(-32.0, 32), far)))


def _integrate(integrand: Callable[[Floats], Floats], edges: Floats) -> float:
    """Halve every panel until its halves agree with it."""

    def areas(starts: Floats, widths: Floats) -> Floats:
        points = starts[:, None] + widths[:, None] * _NODES
        return np.asarray(integrand(points.ravel()).reshape(points.shape) @ _WEIGHTS * widths)

    starts, widths = edges[:-1], np.diff(edges)
    whole = areas(starts, widths)
    total = size = 0.0
    for _ in range(_MOST_HALVINGS):
        starts, widths = np.concatenate((starts, starts + widths / 2)), np.tile(widths / 2, 2)
        halves = areas(starts, widths)
        if not np.isfinite(halves).all():
            return math.inf
        error = np.abs(halves.reshape(2, -1).sum(axis=0) - whole)
        rough = np.tile(error > _TOLERANCE * (size + np.abs(halves).sum()), 2)
        total += halves[~rough].sum()
        size += np.abs(halves[~rough]).sum()
        starts, widths, whole = starts[rough], widths[rough], halves[rough]
        if not rough.any():
            break
    return float(total + whole.sum())
