"""Distribution functions as polynomials on panels of log time, refined until they fit.

In log time no density is unbounded, and twelve decades cost little more than one. A panel holds
the values at its 17 Gauss-Lobatto nodes. Those include both ends, and a distribution function
only rises, so no step can hide between the nodes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from riskq.common.arrays import Floats

Indices = NDArray[np.intp]
Tails = tuple[Floats, Floats]

SIZE = 17
_DEGREE = legendre.Legendre.basis(SIZE - 1)
NODES = np.concatenate([[-1.0], _DEGREE.deriv().roots().real, [1.0]])
WEIGHTS = 2 / (SIZE * (SIZE - 1) * _DEGREE(NODES) ** 2)
#: Values at the nodes, times one of these, give Chebyshev coefficients, slopes or integrals.
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, SIZE - 1)).T
_TO_SLOPES = TO_SERIES @ chebyshev.chebval(NODES, chebyshev.chebder(np.eye(SIZE)))
_TO_INTEGRALS = TO_SERIES @ chebyshev.chebval(NODES, chebyshev.chebint(np.eye(SIZE), lbnd=-1))

_ROUNDING = 16 * np.finfo(float).eps
_WIDEST_FOR_MOMENTS = 6.0
_ROUGH_FLOOR = 1.0
_MOST_VALUES = 15_000_000
_MOST_PANELS = 5000
# So many variables' values fit the processor's cache.
BATCH = 128
_CUTS = np.array(
    [
        [0, 1 / 2, 1, 1, 1],  # nearly fits
        [0, 1 / 4, 1 / 2, 3 / 4, 1],
        [0, 1 / 64, 1 / 16, 1 / 4, 1],  # starts where a density may be unbounded
    ]
)


class Precision(NamedTuple):
    """Each tail is fitted to `tolerance`, relative to itself or to `floor` if that is larger."""

    tolerance: float
    floor: float


@dataclass(frozen=True)
class Fit:
    """P(T <= t) and P(T > t) for some variables, in the shape (variables, panels, nodes)."""

    edges: Floats
    below: Floats
    above: Floats
    error: float


def nodes_of(left: Floats, right: Floats) -> Floats:
    nodes: Floats = np.outer(left, (1 - NODES) / 2) + np.outer(right, (1 + NODES) / 2)
    return nodes


def fit(
    tails: Callable[[Floats], Tails],
    span: tuple[float, float],
    breaks: Iterable[float],
    precision: Precision,
    rough: int = 0,
) -> Fit:
    """Fit `tails` over the log times `span`. It may jump or kink at the times `breaks`.

    The first `rough` variables need only absolute precision.
    """
    kinks = np.log([time for time in breaks if 0 < time < np.inf])
    inner = kinks[(kinks > span[0]) & (kinks < span[1])]
    edges = np.unique(np.concatenate([_first_edges(*span), inner]))
    left, right = edges[:-1], edges[1:]
    kept: list[tuple[Floats, Floats, Floats]] = []
    count, error = 0, 0.0
    peaks: dict[int, Floats] = {}
    while len(left):
        u = nodes_of(left, right)
        below, above = tails(u)
        misfit = np.zeros(len(u))
        for first in range(0, len(below), BATCH):
            part, earlier = slice(first, first + BATCH), peaks.get(first, np.zeros(1))
            own, peaks[first] = _misfit(
                u, below[part], above[part], earlier, precision, max(rough - first, 0)
            )
            misfit = np.maximum(misfit, own)
        done = misfit <= 1
        most = min(_MOST_PANELS, max(200, _MOST_VALUES // (SIZE * len(below))))
        if count + len(left) + 3 * np.count_nonzero(~done) > most:
            done[:] = True
        count += int(done.sum())
        error = max(error, min(1.0, precision.tolerance * misfit[done].max(initial=0)))
        kept.append((left[done], below.compress(done, 1), above.compress(done, 1)))
        del below, above
        left, right, misfit = left[~done], right[~done], misfit[~done]
        cuts = _CUTS[np.where(np.isin(left, kinks), 2, misfit > 1e4)]
        ends = left[:, None] * (1 - cuts) + right[:, None] * cuts
        real = ends[:, 1:] > ends[:, :-1]
        left, right = ends[:, :-1][real], ends[:, 1:][real]
    edges = np.append(np.sort(np.concatenate([starts for starts, _, _ in kept])), span[1])
    below, above = np.empty((2, len(kept[0][1]), count, SIZE))
    while kept:
        starts, *values = kept.pop()
        places = np.searchsorted(edges, starts)
        below[:, places], above[:, places] = values
    return Fit(edges, below, above, error)


def _first_edges(low: float, high: float) -> Floats:
    """Closer together toward the top, as an upper tail falls faster in log time than a lower."""
    edges: Floats = high - (high - low) * np.linspace(1, 0, 21) ** 2.5
    edges[0] = low
    return edges


def _misfit(
    u: Floats, below: Floats, above: Floats, peaks: Floats, precision: Precision, rough: int
) -> tuple[Floats, Floats]:
    """For each panel, the worst error over what is allowed; and the peaks of t·S and t²·S."""
    tail = np.where(below[..., SIZE // 2, None] < 0.5, below, above)
    residual = np.abs(tail @ TO_SERIES[:, -2:]) @ np.ones(2)
    width = u[:, -1] - u[:, 0]
    # A node's place is rounded, which is all the noise there is in a steep enough panel.
    blur = _ROUNDING * np.maximum(np.abs(u[:, 0]), 1) / width
    rise = np.abs(tail[..., -1] - tail[..., 0])
    # And the polynomial's own rounding must not swamp the smaller end of the panel.
    residual = np.maximum(residual - rise * blur, rise * _ROUNDING / 4)
    least = np.abs(np.minimum(below[..., 0], above[..., -1])) + precision.floor
    least[:rough] = _ROUGH_FLOOR
    misfit = residual / (precision.tolerance * least)
    # A far tail that is below the floor can still hold most of the mean or the variance.
    powers = np.exp(np.array([1.0, 2.0])[:, None, None] * u[:, 0])
    peaks = np.maximum(peaks, (powers * above[..., 0]).max(axis=-1, keepdims=True))
    unsure = np.where(width > _WIDEST_FOR_MOMENTS, above[..., 0], residual)
    weighted = unsure * np.exp(np.array([1.0, 2.0])[:, None, None] * u[:, -1])
    allowed = precision.tolerance * peaks + 1e-300
    misfit = np.maximum(misfit, (np.minimum(weighted, 1e9 * allowed) / allowed).max(axis=0))
    return np.where(blur < 0.1, misfit.max(axis=0), 0), peaks


def masses(below: Floats, above: Floats | None = None) -> Floats:
    """Weights at the nodes with which a sum of g is the integral of g dF.

    They add up to each panel's exact probability, however poorly the polynomial fits there.
    """
    rising = below if above is None else np.where(below[..., :1] < 0.5, below, -above)
    weights: Floats = (rising - rising[..., :1]) @ _TO_SLOPES * WEIGHTS
    return weights


def accumulate(weights: Floats) -> Floats:
    """The distribution function that has these `masses`."""
    within = weights / WEIGHTS @ _TO_INTEGRALS
    totals = within[..., -1:]
    values: Floats = within + np.cumsum(totals, axis=-2) - totals
    return values


def locate(edges: Floats, u: Floats) -> Indices:
    return np.clip(np.searchsorted(edges, u, side="right") - 1, 0, len(edges) - 2)


def place(edges: Floats, panel: Indices, u: Floats) -> Floats:
    """Where `u` is in its panel, from -1 to 1."""
    left = edges[panel]
    return np.clip(2 * (u - left) / (edges[panel + 1] - left) - 1, -1, 1)


def interpolate(edges: Floats, series: Floats, u: Floats) -> Floats:
    """Evaluate `series`, of the shape (functions, panels, coefficients), at every `u`."""
    panel = locate(edges, u)
    # Rounding must not carry a time past an edge: an unbounded density may start there.
    on_edge = u - edges[panel] < _ROUNDING / 4 * np.maximum(np.abs(edges[panel]), 1)
    basis = chebyshev.chebvander(np.where(on_edge, -1, place(edges, panel, u)), SIZE - 1)
    values = np.zeros((len(series), *u.shape))
    for degree in range(SIZE):
        values += series[:, panel, degree] * basis[..., degree]
    return values


def moments(edges: Floats, below: Floats, above: Floats) -> tuple[Floats, Floats]:
    """Each variable's mean and variance, taken about a time near its median."""
    times = np.exp(nodes_of(edges[:-1], edges[1:]))
    steps = times * np.outer(np.diff(edges) / 2, WEIGHTS)
    later = np.maximum.accumulate(below[..., -1] >= 0.5, axis=1)
    centre = np.exp(edges[np.argmax(later, axis=1)])
    signed = np.where(later[..., None], above, -below) * steps
    first = signed.sum(axis=(1, 2))
    second = 2 * (signed * (times - centre[:, None, None])).sum(axis=(1, 2))
    return centre + first, np.maximum(second - first**2, 0)


def crossings(edges: Floats, rising: Floats, target: float) -> Floats:
    """For each function, the least log time at which it reaches `target`."""
    panel = np.argmax(rising[..., -1] >= target, axis=1)
    values = rising[np.arange(len(rising)), panel]
    series = values @ TO_SERIES
    reached = np.argmax(values >= target, axis=1)
    low, high = NODES[np.maximum(reached - 1, 0)], NODES[reached]
    rows, steps = np.arange(len(rising)), np.linspace(0, 1, 17)
    for _ in range(4):
        x = low[:, None] + (high - low)[:, None] * steps
        basis = np.cos(np.arccos(np.clip(x, -1, 1))[..., None] * np.arange(SIZE))
        gap = np.einsum("fxk,fk->fx", basis, series) - target
        step = np.clip(np.count_nonzero(gap < 0, axis=1), 1, len(steps) - 1)
        low, high = x[rows, step - 1], x[rows, step]
    short, rise = -gap[rows, step - 1], gap[rows, step] - gap[rows, step - 1]
    root = low + (high - low) * np.clip(short / np.where(rise > 0, rise, np.inf), 0, 1)
    u: Floats = edges[panel] + (edges[panel + 1] - edges[panel]) * (root + 1) / 2
    return u
