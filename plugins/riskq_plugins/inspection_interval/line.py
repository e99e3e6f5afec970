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
    renewed: Floats  # at each inspection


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
    """Integrates by Gauss's rule, whose order rises for each count until its sums settle.

    Only the longest intervals need a fine rule, and their rows are the shortest.
    """
    parts = []
    for lifetime in (first, *others):
        tick()
        failed = lifetime.cdf(times)
        failed[:, 0] = 0
        parts.append(_Part(lifetime, failed, renewals(np.diff(failed, prepend=0))))
    sums, rows = np.full((2, len(times)), np.inf), np.arange(len(times))
    for order in _ORDERS:
        kept = np.s_[rows, : counts[rows].max() + 1]
        own = [_Part(x.lifetime, x.failed[kept], x.renewed[kept]) for x in parts]
        before, found = sums[:, rows], _integrals(own, times[kept], counts[rows], order, tick)
        sums[:, rows] = found
        # No uptime at all may only mean that the line fails before the rule's first node.
        rows = rows[~np.isclose(found, before, _TOLERANCE, 0).all(axis=0) | (found[1] == 0)]
        if not len(rows):
            break
    return Expected(np.zeros(len(times)), *sums)


def _integrals(
    parts: list[_Part], times: Floats, counts: Counts, order: int, tick: Callable[[], None]
) -> Floats:
    """The downtime and the uptime, as integrals over the time since the last inspection."""
    interval = times[:, 1:2]
    # A part's first possible failure is a kink or a jump, so a panel starts there.
    splits = (part.lifetime.split() for part in parts)
    shifts = {shift + (rest.mean if isinstance(rest, Constant) else 0) for shift, rest in splits}
    edges = np.sort(np.hstack([*(shift % interval for shift in shifts | {0.0}), interval]))
    made = np.arange(times.shape[1]) < counts
    spectra = [np.fft.rfft(part.renewed, _length(times)) for part in parts]
    nodes, weights = np.polynomial.legendre.leggauss(order)
    sums = np.zeros((2, len(times)))
    for start, width in zip(edges.T[:-1], np.diff(edges).T, strict=True):
        # Squaring the nodes crowds them where a young part's hazard may be infinite.
        for node, weight in zip((nodes + 1) / 2, weights, strict=True):
            tick()
            chances = _down_and_up(parts, spectra, times, (start + width * node**2)[:, None])
            sums += weight * node * width * (chances * made).sum(axis=2)
    return sums


def _down_and_up(
    parts: list[_Part], spectra: list[NDArray[np.complex128]], times: Floats, since: Floats
) -> Floats:
    """The chances that the line is down, and up, at `since` after each inspection.

    A part is down if it was renewed at some inspection i, and has failed since the latest one, k:
    U = Σ u(i) [F((k − i)τ + since) − F((k − i)τ)]. `spectra` are those of each part's u.
    """
    down, up = np.zeros_like(times), np.ones_like(times)
    for (lifetime, failed, _), spectrum in zip(parts, spectra, strict=True):
        fresh = np.fft.rfft(lifetime.cdf(times + since) - failed, _length(times))
        own = np.fft.irfft(spectrum * fresh)[:, : times.shape[1]].clip(0, 1)
        down, up = down + up * own, up * (1 - own)
    return np.array([down, up])


def _length(times: Floats) -> int:
    return 1 << (2 * len(times.T) - 1).bit_length()
