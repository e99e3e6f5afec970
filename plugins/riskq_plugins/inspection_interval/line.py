"""The time for which a production line stands still because any of its parts has failed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskq.common.arrays import Floats
from riskq.model.lifetimes import Constant, Exponential, Lifetime
from riskq_plugins.inspection_interval.models import Counts, Expected, in_blocks, renewal, renewals

_ORDERS = (4, 8, 16, 32, 64, 128, 256)
_TOLERANCE = 1e-6


class _Part(NamedTuple):
    lifetime: Lifetime
    failed: Floats  # by each inspection, if it is never renewed
    #: The spectrum of its chances of being renewed at each inspection.
    renewed: NDArray[np.complex128]


def line(
    lifetimes: Sequence[Lifetime], horizon: float, counts: Counts, tick: Callable[[], None]
) -> Expected:
    """The downtime and uptime of independent parts in series. Its `failures` are not used."""
    parts = [each for each in lifetimes if not isinstance(each, Exponential)]
    if rate := sum(1 / each.mean for each in lifetimes if isinstance(each, Exponential)):
        parts.append(Exponential(1 / rate))
    if not parts:
        return Expected(*np.outer([0.0, 0.0, horizon], np.ones(len(counts))))
    if len(parts) == 1:
        return renewal(parts[0], horizon, counts, tick)
    return in_blocks(partial(_in_series, parts[1:], tick), parts[0], horizon, counts, tick)


def _in_series(
    others: list[Lifetime], tick: Callable[[], None], first: Lifetime, times: Floats, counts: Counts
) -> Expected:
    """Integrates over the time since the last inspection, by Gauss's rule of rising order."""
    parts = []
    for lifetime in (first, *others):
        tick()
        failed = lifetime.cdf(times)
        failed[:, 0] = 0
        renewed = renewals(np.diff(failed, prepend=0))
        parts.append(_Part(lifetime, failed, np.fft.rfft(renewed, _length(times))))
    interval = times[:, 1:2]
    # A part's first possible failure is a kink or a jump, so a panel starts there.
    splits = (part.lifetime.split() for part in parts)
    shifts = {shift + (rest.mean if isinstance(rest, Constant) else 0) for shift, rest in splits}
    edges = np.sort(np.hstack([*(shift % interval for shift in shifts | {0.0}), interval]))
    made = np.arange(times.shape[1]) < counts
    sums = np.full((2, len(times)), np.inf)
    for order in _ORDERS:
        before, sums = sums, np.zeros_like(sums)
        nodes, weights = np.polynomial.legendre.leggauss(order)
        for start, width in zip(edges.T[:-1], np.diff(edges).T, strict=True):
            # Squaring the nodes crowds them where a young part's hazard may be infinite.
            for node, weight in zip((nodes + 1) / 2, weights, strict=True):
                tick()
                chances = _down_and_up(parts, times, (start + width * node**2)[:, None])
                sums += weight * node * width * (chances * made).sum(axis=2)
        if np.allclose(sums, before, _TOLERANCE, 0):
            break
    return Expected(np.zeros(len(times)), *sums)


def _down_and_up(parts: list[_Part], times: Floats, since: Floats) -> Floats:
    """The chances that the line is down, and up, at `since` after each inspection.

    A part is down if it was renewed at some inspection i, and has failed since the latest one, k:
    U = Σ u(i) [F((k − i)τ + since) − F((k − i)τ)].
    """
    down, up = np.zeros_like(times), np.ones_like(times)
    for lifetime, failed, renewed in parts:
        fresh = np.fft.rfft(lifetime.cdf(times + since) - failed, _length(times))
        own = np.fft.irfft(renewed * fresh)[:, : times.shape[1]].clip(0, 1)
        down, up = down + up * own, up * (1 - own)
    return np.array([down, up])


def _length(times: Floats) -> int:
    return 1 << (2 * len(times.T) - 1).bit_length()
