"""p(t) as a weighted sum of the steps of a discrete chain.

Uniformisation weighs the steps of I + Q/Λ by Poisson(Λt), and is exact. It needs Λt steps, which
a stiff chain cannot afford. The steps of the resolvent R = (I − hQ)⁻¹ can be as long as one likes.
With W = I − R and s = t/h,

    exp(tQ) = exp(−sW) · exp(−sW²/(1 − W)).

The first factor is a Poisson(s) mixture of the powers of R. Each power of W in the series of the
second multiplies the Poisson weights by a Charlier polynomial. Two truncations of that series
give a value and an estimate of its error.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats

_ORDER, _LOWER_ORDER = 32, 26
_BLOCK = 32


class Window(NamedTuple):
    """Rows of weights for the steps from `start` on."""

    start: int
    weights: Floats


def poisson_steps(mean: float) -> int:
    """The steps that hold all but 1e-60 of a Poisson distribution."""
    return int(mean + 17 * math.sqrt(mean) + 200)


def corrected_steps(mean: float) -> int:
    return int(mean + 13 * math.sqrt(mean) + 40)


def poisson(mean: float, end: int | None = None) -> Window:
    """By ratios from the mode: logarithms of factorials would lose digits."""
    mode, start = int(mean), max(int(mean - 17 * math.sqrt(mean)), 0)
    rising = np.cumprod(mean / np.arange(mode + 1, end or poisson_steps(mean)))
    falling = np.cumprod(np.arange(mode, start, -1) / mean)
    weights = np.concatenate([falling[::-1], [1], rising])
    return Window(start, weights[None] / weights.sum())


def corrected_poisson(mean: float) -> Window:
    """Three rows: for the value, for its truncation error, and for its rounding error."""
    start, weights = poisson(mean, corrected_steps(mean))
    gap = mean - (start + np.arange(weights.shape[1]))
    series = [1.0, 0.0]
    for order in range(2, _ORDER + 1):
        series.append(-mean * sum(j * series[order - j] for j in range(2, order + 1)) / order)
    before, charlier = np.zeros_like(gap), np.ones_like(gap)
    terms = []
    for order, coefficient in enumerate(series):
        terms.append(coefficient * charlier)
        before, charlier = charlier, ((order + gap) * charlier - order * before) / mean
    whole, last = np.sum(terms, axis=0), np.sum(terms[_LOWER_ORDER + 1 :], axis=0)
    return Window(start, weights * np.array([whole, last, 1e-15 * np.abs(whole)]))


def mix(advance: Callable[[Floats], Floats], start: Floats, windows: Sequence[Window]) -> Floats:
    """The weighted sums of start, advance(start) and so on: by window, weight row and state."""
    sums = np.zeros((len(windows), len(windows[0].weights), len(start)))
    firsts = np.array([window.start for window in windows])
    ends = firsts + [window.weights.shape[1] for window in windows]
    block, current = np.empty((_BLOCK, len(start))), start
    total = math.ceil(ends.max() / _BLOCK) * _BLOCK
    for base in range(0, total, _BLOCK):
        for done, row in enumerate(block, base):
            if done % 8 == 0:
                activity.report("step", done, total)
            row[:] = current
            current = advance(current)
        for index in np.flatnonzero((firsts < base + _BLOCK) & (ends > base)).tolist():
            first, weights = windows[index]
            low, high = max(first, base), min(ends[index], base + _BLOCK)
            sums[index] += weights[:, low - first : high - first] @ block[low - base : high - base]
    return sums
