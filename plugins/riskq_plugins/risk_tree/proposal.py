"""Importance sampling of histories: lifetimes and delays drawn from other parts of their range.

Each variable's range is cut into bins of known probability, ever rarer toward both ends. A tilt
gives some variables other probabilities for their bins. Within a bin the variable keeps its own
distribution, so a history's likelihood ratio depends only on the bins that it falls in.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskq.common.arrays import Floats
from riskq.model.lifetimes import Continuous
from riskq.solvers.lifetimes.panels import Indices

_TAILS = np.append(0, np.exp(-np.array([*range(60, 20, -2), *range(20, 2, -1), 2.1, 1.4])))
#: The probability beyond each bin, on its own side of the median.
_BEYOND = np.concatenate([_TAILS, _TAILS[::-1]])
_HALF = np.diff(_TAILS, append=0.5)
#: Each bin's own probability.
NATURAL = np.concatenate([_HALF, _HALF[::-1]])
BINS = len(NATURAL)
#: The share of histories that are drawn as the model has them. No weight exceeds its reciprocal.
UNTILTED = 0.5

#: For some variables, by number, the probability of each bin.
Tilt = Mapping[int, Floats]


@dataclass(frozen=True)
class Proposal:
    """A mixture of `tilts`. The share of histories that `shares` leaves over is not tilted.

    In a tilted history, every variable is also now and then drawn from any bin alike. So a way to
    a rare cause that the tilts have missed is still met.
    """

    variables: int
    tilts: Sequence[Tilt]
    shares: Sequence[float]

    @property
    def stray(self) -> float:
        """The probability of that."""
        return min(0.1, 0.5 / max(self.variables, 1))

    @cached_property
    def tables(self) -> dict[int, dict[int, Floats]]:
        """For each variable that is tilted, its bins' probabilities in each tilt that has it."""
        found: dict[int, dict[int, Floats]] = {}
        for index, tilt in enumerate(self.tilts):
            for number, table in tilt.items():
                found.setdefault(number, {})[index] = table
        return found


class Batch:
    """The tilted histories of one batch come first, tilt by tilt. Their weights are collected."""

    def __init__(self, proposal: Proposal, size: int, random: np.random.Generator) -> None:
        self._proposal, self._random = proposal, random
        self._untilted = max(1 - sum(proposal.shares), 0.0)
        counts = random.multinomial(size, [*proposal.shares, self._untilted])
        self._starts = np.append(0, np.cumsum(counts[:-1]))
        self._log_common, self._log_own = np.zeros(size), np.zeros((len(proposal.tilts), size))
        self.bins = np.zeros((proposal.variables, size), np.uint8)
        self._common = (1 - proposal.stray) * NATURAL + proposal.stray / BINS
        self._log_ratios = np.log(self._common / NATURAL)

    def redraw(self, number: int, law: Continuous, shift: float, values: Floats) -> None:
        """Replaces those of the variable's natural `values` that the proposal draws otherwise."""
        random, stray, common = self._random, self._proposal.stray, self._common
        bins = _edges(law).searchsorted(values - shift)
        moved = np.zeros(len(values), bool)
        tables = self._proposal.tables.get(number, {})
        for index, table in tables.items():
            rows = slice(self._starts[index], self._starts[index + 1])
            bins[rows], moved[rows] = random.choice(BINS, rows.stop - rows.start, p=table), True
        strays = np.flatnonzero(random.random(self._starts[-1]) < stray)
        if len(strays):
            bins[strays], moved[strays] = random.integers(BINS, size=len(strays)), True
        if len(rows_moved := np.flatnonzero(moved)):
            places = 1 - random.random(len(rows_moved))
            values[rows_moved] = shift + _within(law, bins[rows_moved], places)
        self.bins[number] = bins
        self._log_common += self._log_ratios[bins]
        for index, table in tables.items():
            self._log_own[index] += np.log(((1 - stray) * table + stray / BINS) / common)[bins]

    def weights(self) -> Floats:
        """Each history's likelihood ratio, once every variable has been drawn."""
        ratios = np.exp(np.minimum(self._log_own + self._log_common, 600))
        return np.asarray(1 / (self._untilted + np.array(self._proposal.shares) @ ratios))


def fit_tilt(bins: NDArray[Any], weights: Floats, earlier: Tilt | None = None) -> Tilt:
    """The cross-entropy fit to weighted histories, whose `bins` have a row for each variable.

    A variable is left as it is unless the histories set it apart by more than chance would. The
    noise of many such fits would otherwise multiply in the weights. A part of the `earlier` tilt is
    kept, so that one round's bad luck loses no way to the aim.
    """
    bins, weights = bins[:, weights > 0], weights[weights > 0]
    # Truncated, so that a few histories do not decide the tilt.
    weights = np.minimum(weights, np.sort(weights)[-min(len(weights), 4)])
    weights = weights / weights.sum()
    count = 1 / np.square(weights).sum()
    tilt = {}
    for number, own in enumerate(bins):
        seen = np.bincount(own, weights, BINS)
        met = seen > 0
        before = (earlier or {}).get(number, NATURAL)
        was_far = before @ np.log(before / NATURAL) > 0.1
        if was_far or 2 * count * seen[met] @ np.log(seen[met] / NATURAL[met]) > 35:  # the G-test
            smooth = np.convolve(seen, [0.02, 0.13, 0.7, 0.13, 0.02], "same")
            tilt[number] = 0.8 * smooth / smooth.sum() + 0.17 * before + 0.03 * NATURAL
    return tilt


@lru_cache(maxsize=4096)
def _edges(law: Continuous) -> Floats:
    from scipy.special import ndtri

    lower = ndtri(_TAILS[1:])
    return np.exp(law.log_time_quantile(np.concatenate([lower, [0], -lower[::-1]])))


def _within(law: Continuous, bins: Indices, places: Floats) -> Floats:
    from scipy.special import ndtri

    scores = ndtri(_BEYOND[bins] + places * NATURAL[bins])
    return np.exp(law.log_time_quantile(np.where(bins < BINS // 2, scores, -scores)))
