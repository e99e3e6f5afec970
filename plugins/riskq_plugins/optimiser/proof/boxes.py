"""The values of a group's decisions, cut into boxes. A box of discrete choices is one point."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq_plugins.optimiser.decisions.space import Decision, Options, combinations, count_of

#: A whole-numbered range with more values than this is cut like a continuous one.
_MOST_VALUES = 1000
_MOST_CUTS = 128


class Boxes(NamedTuple):
    """A row for each box, and a column for each decision. Both ends belong to the box."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, decisions: Sequence[Decision], most: int) -> "Boxes":
        """All that the decisions can be; ranges are cut so as to give about `most` boxes."""
        listed = np.array([is_listed(each) for each in decisions])
        points = combinations([each for each in decisions if is_listed(each)])
        low, high = (
            np.tile([getattr(each, end) for each in decisions], (len(points), 1)).astype(float)
            for end in ("low", "high")
        )
        low[:, listed] = high[:, listed] = points
        return cls(low, high).cut(most)

    @property
    def are_points(self) -> bool:
        return bool((self.low == self.high).all())

    def take(self, rows: Flags) -> "Boxes":
        return Boxes(self.low[rows], self.high[rows])

    def cut(self, most: int, least: int = 1) -> "Boxes":
        """The same space in about `most` boxes, with each range in at least `least` pieces.

        A range of several decades is cut in equal ratios.
        """
        wide = np.flatnonzero((self.low < self.high).any(axis=0))
        low, high = self
        count = int((most / max(len(low), 1)) ** (1 / max(len(wide), 1)))
        count = min(max(count, least), _MOST_CUTS)
        for column in wide:
            first, last = low[:, column], high[:, column]
            edges = np.linspace(first, last, count + 1, axis=1)
            is_long = (first > 0) & (last > 3 * first)
            edges[is_long] = np.geomspace(first[is_long], last[is_long], count + 1, axis=1)
            low, high = np.repeat(low, count, axis=0), np.repeat(high, count, axis=0)
            low[:, column], high[:, column] = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        return Boxes(low, high)

    def corners(self, box: int) -> list[tuple[tuple[float, float], ...]]:
        """Each has, for each decision, its value there and its value at the opposite corner."""
        ends = zip(self.low[box].tolist(), self.high[box].tolist(), strict=True)
        return list(itertools.product(*(sorted({pair, pair[::-1]}) for pair in ends)))


def is_listed(decision: Decision) -> bool:
    return isinstance(decision, Options) or count_of(decision) <= _MOST_VALUES
