"""Uncertainty distributions of an event's failure time (B. Liu, Uncertainty Theory, 2010)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskq.common.arrays import Floats
from riskq.common.rounding import same


class Belief(ABC):
    """The degree of belief, at each time, that an event has occurred."""

    @abstractmethod
    def cdf(self, times: ArrayLike) -> Floats:
        """The belief at each of `times`."""

    @abstractmethod
    def quantile(self, levels: ArrayLike) -> Floats:
        """When the belief first reaches each of `levels`."""

    def age_at(self, level: float) -> float:
        """The last time at which the belief is no more than `level`."""
        return float(self.quantile(level))

    @property
    def tail(self) -> float:
        """The power of the odds at which the quantile grows. From 1 on, the mean is infinite."""
        return 0.0

    @abstractmethod
    def mean_integrand(self, log_odds: Floats) -> Floats:
        """The quantile times dα/dz at z = ln(α / (1 − α)). Its integral over z is the mean."""


@dataclass(frozen=True)
class _Logistic(Belief):
    e: float
    sigma: float

    @property
    def scale(self) -> float:
        return self.sigma * math.sqrt(3) / math.pi


class Normal(_Logistic):
    """Uncertainty theory's normal distribution: a logistic curve, not the Gaussian."""

    def cdf(self, times: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return _level((np.asarray(times, dtype=float) - self.e) / self.scale)

    def quantile(self, levels: ArrayLike) -> Floats:
        return self.e + self.scale * _log_odds(levels)

    def mean_integrand(self, log_odds: Floats) -> Floats:
        return (self.e + self.scale * log_odds) * _level_slope(log_odds)


class Lognormal(_Logistic):
    """The logarithm of the time is normal, with `e` and `sigma`."""

    def cdf(self, times: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return _level((np.log(np.maximum(times, 0.0)) - self.e) / self.scale)

    def quantile(self, levels: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.e + self.scale * _log_odds(levels))

    @property
    def tail(self) -> float:
        return self.scale

    def mean_integrand(self, log_odds: Floats) -> Floats:
        # One exponent, since the quantile overflows long before the product has died away.
        exponent = self.e + (self.scale - 1) * log_odds - 2 * np.logaddexp(0, -log_odds)
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(exponent))


@dataclass(frozen=True)
class Piecewise(Belief):
    """Straight lines through points; 0 before the first and 1 after the last.

    The linear, zigzag and empirical distributions are all of this form.
    """

    times: tuple[float, ...]
    levels: tuple[float, ...]

    def cdf(self, times: ArrayLike) -> Floats:
        at = np.asarray(times, dtype=float)
        at = _snapped(at, self.times)
        return np.asarray(np.interp(at, self.times, self.levels, left=0.0, right=1.0))

    def quantile(self, levels: ArrayLike) -> Floats:
        at = np.asarray(levels, dtype=float)
        # np.interp takes the last of equal levels, so the first is found in the mirror image.
        mirrored = [-level for level in reversed(self.levels)]
        return np.asarray(np.interp(-at, mirrored, self.times[::-1]))

    def age_at(self, level: float) -> float:
        return float(np.interp(_snapped(np.asarray(level), self.levels), self.levels, self.times))

    def mean_integrand(self, log_odds: Floats) -> Floats:
        # Rounding must not carry a level to 0 or 1, which belong to the ends of a flat stretch.
        levels = np.clip(_level(log_odds), np.finfo(float).tiny, np.nextafter(1.0, 0.0))
        return self.quantile(levels) * _level_slope(log_odds)


def _snapped(values: Floats, points: tuple[float, ...]) -> Floats:
    """Each value, or the point that it is on paper: at a jump, the last bit would decide."""
    after = np.searchsorted(points, values).clip(1, len(points) - 1)
    for nearby in np.take(points, [after - 1, after]):
        values = np.where(same(values, nearby), nearby, values)
    return values


def _level(log_odds: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-log_odds)))


def _level_slope(log_odds: Floats) -> Floats:
    lesser = np.exp(-np.abs(log_odds))
    return np.asarray(lesser / (1 + lesser) ** 2)


def _log_odds(levels: ArrayLike) -> Floats:
    at = np.asarray(levels, dtype=float)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(at) - np.log1p(-at))
