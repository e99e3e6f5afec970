"""Means, standard deviations and quantiles of samples, each with a confidence interval.

The intervals are those of independent samples. The variance of a Latin hypercube's mean is never
more than n / (n − 1) times theirs (Owen, 1997), so they err on the wide side.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most

CONFIDENCE = 0.95
Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
#: A quantile needs this many samples on each side of it.
LEAST_BEYOND = 10


class Estimate(NamedTuple):
    """`support` is how many samples, in effect, the width of the interval rests on."""

    value: float
    low: float
    high: float
    support: float = math.inf

    @property
    def error(self) -> float:
        """About one standard error."""
        return (self.high - self.low) / (2 * Z)


def mean_of(terms: Floats) -> Estimate:
    """Student's interval, lengthened on the side of the skew by its Cornish-Fisher term."""
    from scipy.special import stdtrit

    count, mean = len(terms), float(terms.mean())
    # Scaled, since the powers of a very small probability would underflow.
    scale = float(max(terms.max() - mean, mean - terms.min()))
    if not 0 < scale < math.inf:
        return Estimate(mean, mean, mean)
    offsets = terms - mean
    offsets /= scale
    squares = offsets * offsets
    second = float(squares.sum())
    support = second**2 / _dot(squares, squares)
    error = scale * math.sqrt(second / (count * (count - 1)))
    reach = float(stdtrit(min(2 * support, count - 1), (1 + CONFIDENCE) / 2))
    skew = _dot(squares, offsets) / second**1.5 * (2 * Z * Z + 1) / 6
    low, high = mean - error * (reach - min(skew, 0)), mean + error * (reach + max(skew, 0))
    return Estimate(mean, low, high, support)


def share_of(hits: int, count: int, among: int = 1) -> Estimate:
    """Clopper and Pearson's interval. It holds at once for `among` such estimates."""
    from scipy.special import betaincinv

    tail, misses = (1 - CONFIDENCE) / 2 / among, count - hits
    low = float(betaincinv(hits, misses + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - tail)) if misses else 1.0
    return Estimate(hits / count, low, high)


def weighted_mean(values: Floats, weights: Floats, centre: float) -> Estimate:
    """From likelihood ratios. The part `centre` is not sampled, so it adds no noise."""
    rest = mean_of(weights * (values - centre))
    return Estimate(centre + rest.value, centre + rest.low, centre + rest.high, rest.support)


def deviation_of(values: Floats, mean: float, weights: Floats | None = None) -> Estimate:
    """The standard deviation about `mean`."""
    offsets = values - mean if weights is None else (values - mean) * np.sqrt(weights)
    scale = float(max(offsets.max(), -offsets.min()))
    if not 0 < scale < math.inf:
        return Estimate(scale, scale, scale)
    offsets /= scale
    *variances, support = mean_of(np.square(offsets, out=offsets))
    bessel = len(values) / (len(values) - 1)
    value, low, high = (scale * math.sqrt(max(x, 0) * bessel) for x in variances)
    return Estimate(value, low, high, support)


def reaches(count: float, level: float) -> bool:
    """Whether `count` samples are enough for the quantile at `level`."""
    return bool(at_most(LEAST_BEYOND, count * min(level, 1 - level)))


def quantile_of(ordered: Floats, level: float) -> Estimate:
    """Between two order statistics. An end that lies beyond the samples is infinite."""
    count = len(ordered)
    reach = Z * math.sqrt(count * level * (1 - level)) + 1
    low, high = math.floor(count * level - reach) - 1, math.ceil(count * level + reach)
    below, part = divmod(level * (count - 1), 1)
    first, second = ordered[int(below)], ordered[min(int(below) + 1, count - 1)]
    return Estimate(
        float(first + part * (second - first) if second > first else first),
        float(ordered[low]) if low >= 0 else -math.inf,
        float(ordered[high]) if high < count else math.inf,
        count * min(level, 1 - level),
    )


def weighted_quantile(values: Floats, weights: Floats, level: float) -> Estimate:
    """Woodruff's interval: that of the nearer tail's probability, read back as values."""
    order = np.argsort(values if level < 0.5 else -values)
    inward, weights = values[order], weights[order]
    tails, tail = np.cumsum(weights) / len(weights), min(level, 1 - level)

    def rank(probability: float) -> int:
        return min(int(np.searchsorted(tails, probability)), len(tails) - 1)

    beyond = mean_of(np.where(np.arange(len(weights)) <= rank(tail), weights, 0))
    reach = beyond.high - beyond.value
    low, high = sorted(float(inward[rank(tail + side * reach)]) for side in (-1, 1))
    return Estimate(float(inward[rank(tail)]), low, high, beyond.support if reach < tail else 0)


def _dot(first: Floats, second: Floats) -> float:
    """Without BLAS, whose threads cost more than they save here."""
    return float(np.einsum("i,i", first, second))
