"""Keeps those of a family's sets that are small and heavy enough, without listing them."""

import numpy as np

from riskq import limits
from riskq.common.arrays import Floats
from riskq.solvers.engine.errors import TooLarge
from riskq.solvers.engine.family import EMPTY_SET, FACTOR, NO_SET, REST, WITH, Family
from riskq.solvers.engine.jit import Ints, Longs, kernel, subroutine

# Weights are rounded to multiples of 1 / _GRID. Their sums are then exact in any order, so that
# paths of equal weight meet again.
_GRID = 2.0**38
_FULL = -1
_PENDING = -1
_FEWEST, _MOST, _LIGHTEST, _HEAVIEST = range(4)
# A row here takes about this many times the memory of a diagram's node.
_ROW_COST = 8


def truncate(
    family: Family, root: int, largest: int, weights: Floats, least: float
) -> tuple[Family, int]:
    """The sets of at most `largest` events whose `weights` (logarithms) sum to `least` or more."""
    known = len(family.terms)
    sizes = family.extremes(np.ones(family.events))
    totals = family.extremes(np.rint(weights * _GRID))
    room = 1 << 14
    while True:
        family.begin_pass()
        terms, ranges = np.empty((known + room, 3), np.int32), np.empty((known + room, 4))
        terms[:known], ranges[:known, :2], ranges[:known, 2:] = family.terms, sizes, totals
        memo, count = np.zeros((2 * room, 5), np.int64), np.array([known, 0], np.int64)
        stack = np.empty((room, 5), np.int64)
        limit = largest, round(least * _GRID)
        kept = _truncate(terms, ranges, family.first, root, EMPTY_SET, *limit, memo, count, stack)
        if kept != _FULL:
            return Family(terms[: count[0]].copy(), family.first, family.tick), kept
        room *= 2 if room >= 1 << 20 else 8
        if room * _ROW_COST > limits.DIAGRAM_NODES.value:
            raise TooLarge("The diagram of the cut sets within these limits")


@subroutine
def _find(memo: Longs, row: int, after: int, size: int, weight: int) -> int:
    """The entry of `memo` that holds this key, or the free one for it."""
    mixed = ((row << 32) + after + (size << 20)) * 0x2545F4914F6CDD1D + weight * 0x5851F42D4C957F2D
    at = (mixed >> 36) & (len(memo) - 1)
    while memo[at, 0] and not (
        memo[at, 0] == row
        and memo[at, 1] == after
        and memo[at, 2] == size
        and memo[at, 3] == weight
    ):
        at = (at + 1) & (len(memo) - 1)
    return at


@subroutine
def _note(memo: Longs, count: Longs, at: int, key: tuple[int, int, int, int], value: int) -> None:
    memo[at, 0], memo[at, 1], memo[at, 2], memo[at, 3] = key
    memo[at, 4] = value
    count[1] += 1


@subroutine
def _term(terms: Ints, count: Longs, factor: int, other: int, rest: int) -> int:
    at = count[0]
    terms[at, FACTOR], terms[at, WITH], terms[at, REST] = factor, other, rest
    count[0] += 1
    return int(at)


@subroutine
def _product(terms: Ints, ranges: Floats, memo: Longs, count: Longs, row: int, after: int) -> int:
    if row == EMPTY_SET:
        return after
    at = _find(memo, row, after, -1, 0)
    if not memo[at, 0]:
        new = _term(terms, count, row, after, NO_SET)
        _note(memo, count, at, (row, after, -1, 0), new)
        for column in range(4):
            ranges[new, column] = ranges[row, column] + ranges[after, column]
    return int(memo[at, 4])


@kernel
def _truncate(
    terms: Ints,
    ranges: Floats,
    first: int,
    row: int,
    after: int,
    size: int,
    weight: int,
    memo: Longs,
    count: Longs,
    stack: Longs,
) -> int:
    """Truncate the product of `row` and `after`, a chain of the factors that are still to come."""
    depth = 0
    while True:
        if 2 * (count[1] + depth + 2) > len(memo):
            return _FULL
        if (
            ranges[row, _FEWEST] + ranges[after, _FEWEST] > size
            or ranges[row, _HEAVIEST] + ranges[after, _HEAVIEST] < weight
        ):
            result = NO_SET
        elif (
            ranges[row, _MOST] + ranges[after, _MOST] <= size
            and ranges[row, _LIGHTEST] + ranges[after, _LIGHTEST] >= weight
        ):
            result = _product(terms, ranges, memo, count, row, after)
        elif row == EMPTY_SET:
            row, after = terms[after, FACTOR], terms[after, WITH]
            continue
        elif memo[_find(memo, row, after, size, weight), 0]:
            result = memo[_find(memo, row, after, size, weight), 4]
        else:
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = row, after, size
            stack[depth, 3], stack[depth, 4] = weight, _PENDING
            depth += 1
            if row < first:
                size, weight = size - 1, weight - int(ranges[row, _HEAVIEST])
                row = EMPTY_SET
            else:
                after = _product(terms, ranges, memo, count, terms[row, WITH] + 0, after)
                row = terms[row, FACTOR]
            continue
        while depth:
            row, after, size = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
            weight, taken = stack[depth - 1, 3], stack[depth - 1, 4]
            if row >= first and taken == _PENDING:
                break
            factor, other, rest = EMPTY_SET, taken, result
            if row < first:
                factor, other, rest = row, result, NO_SET
            if other == NO_SET or (factor == EMPTY_SET and rest == NO_SET):
                result = other + rest
            else:
                result = _term(terms, count, factor, other, rest)
            at = _find(memo, row, after, size, weight)
            _note(memo, count, at, (row, after, size, weight), result)
            depth -= 1
        if depth == 0:
            return result
        stack[depth - 1, 4] = result
        row = terms[row, REST]
