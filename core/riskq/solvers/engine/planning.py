"""Chooses the order in which to multiply a network's tables, and the nodes to split on.

The order is a binary tree over the tables. It starts from eliminating the index with the fewest
neighbours, and is improved by simulated annealing on rotations, after Kalachev, Panteleev and Yung
(2021). A set of indices is a row of bits, with as many for an index as its values need.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic

from riskq.common.arrays import Floats
from riskq.solvers.engine.factors import Network, is_count
from riskq.solvers.engine.jit import Longs, kernel, next_random, subroutine

# Work is counted in multiplications. These are the prices of all else, in that unit.
_ENTRY_WORK, _PRODUCT_WORK, _WORD_WORK = 4, 200_000, 10
_PART_WORK = 2.0**32
# Annealing does not bring a first order that is wider than this within reach.
_MOST_NEIGHBOURS = 64
_MOST_FACTORS = 30_000
_SWEEPS = (30, 300, 3_000, 10_000)
_HOT, _WARM, _COLD = 3.0, 12.0, 20.0
_WORDS_PER_CALL = 1 << 24

_Pairs = list[tuple[int, int]]


class Plan(NamedTuple):
    #: The factors to multiply. Each product takes the next number after the network's factors.
    pairs: _Pairs
    #: The indices to split on. Each combination of their values is a part.
    splits: list[int]


def plan(network: Network, room: int, budget: float, tick: Callable[[], None]) -> Plan | None:
    """A plan within `budget`, with about `room` entries in memory at most, if one is found."""
    if len(network.factors) > min(_MOST_FACTORS, budget / _PRODUCT_WORK):
        return None
    greedy = _Greedy(network)
    greedy.absorb()
    greedy.eliminate(2, tick)
    greedy.absorb()
    settled, leaves = len(greedy.pairs), sorted(greedy.left)
    if not greedy.eliminate(_MOST_NEIGHBOURS, tick):
        return None
    order = _Order(network, greedy, settled, leaves)
    for sweeps in _SWEEPS:
        if sweeps * order.sweep_work < min(order.work, budget / 50):
            order.anneal(sweeps, _HOT, tick)
    splits: list[int] = []
    while (order.work + _PRODUCT_WORK * len(leaves)) * 2 ** len(splits) <= budget:
        if order.work <= _PART_WORK and order.peak() <= room:
            return Plan(greedy.pairs[:settled] + order.pairs(), splits)
        if (index := order.split()) is None:
            break
        splits.append(index)
        order.anneal(_SWEEPS[1], _WARM, tick)
    return None


class _Greedy:
    """The first order."""

    def __init__(self, network: Network) -> None:
        self.indices = [set(factor.indices) for factor in network.factors]
        self.left = set(range(len(self.indices)))
        self.pairs: _Pairs = []
        self._output = network.output
        self._holders: dict[int, set[int]] = defaultdict(set)
        for factor, indices in enumerate(self.indices):
            for index in indices:
                self._holders[index].add(factor)

    def absorb(self) -> None:
        """Multiply each factor into one that has all of its indices."""
        for factor in sorted(self.left):
            if factor in self.left:
                hosts = set.intersection(*(self._holders[i] for i in self.indices[factor]))
                if len(hosts) > 1:
                    self._join(factor, min(hosts - {factor}))

    def eliminate(self, most: int, tick: Callable[[], None]) -> bool:
        """Sum out the indices with up to `most` neighbours. True if one factor is left."""
        heap = sorted((self._neighbours(index), index) for index in self._holders)
        while heap and heap[0][0] <= most:
            tick()
            known, index = heapq.heappop(heap)
            holders = self._holders[index]
            if len(holders) < 2:
                continue
            if (count := self._neighbours(index)) > known:
                heapq.heappush(heap, (count, index))
                continue
            joined, *others = sorted(holders, key=lambda x: (len(self.indices[x]), x))
            for other in others:
                joined = self._join(joined, other)
            for other in self.indices[joined]:
                # Counting a hub's neighbours at each change would be quadratic.
                is_hub = len(self._holders[other]) > _MOST_NEIGHBOURS
                heapq.heappush(heap, (most if is_hub else self._neighbours(other), other))
        return len(self.left) == 1

    def _neighbours(self, index: int) -> int:
        return len(set().union(*(self.indices[factor] for factor in self._holders[index]))) - 1

    def _join(self, a: int, b: int) -> int:
        new, kept = len(self.indices), set()
        for index in self.indices[a] | self.indices[b]:
            holders = self._holders[index]
            holders -= {a, b}
            if holders or index == self._output:
                holders.add(new)
                kept.add(index)
        self.indices.append(kept)
        self.pairs.append((a, b))
        self.left ^= {a, b, new}
        return new


class _Order:
    """The tree of products over the `leaves`, which the first `settled` products have left."""

    def __init__(self, network: Network, greedy: _Greedy, settled: int, leaves: list[int]) -> None:
        self._leaves, self._first = leaves, len(network.factors) + settled
        factors = [*leaves, *range(self._first, len(greedy.indices))]
        row = {factor: number for number, factor in enumerate(factors)}
        products = [(row[a], row[b]) for a, b in greedy.pairs[settled:]]
        self._children = np.array([(0, 0)] * len(leaves) + products, np.int64)
        self._masks, bits = {}, 0
        for index in sorted(set().union(*(greedy.indices[leaf] for leaf in leaves))):
            width = (network.sizes[index] - 1).bit_length()
            self._masks[index] = ((1 << width) - 1) << bits
            bits += width
        self._words = bits // 64 + 1
        # The last row is the kernel's own.
        self._sets = np.array([*(self._row(greedy.indices[x]) for x in factors), self._row(())])
        self._counts = self._row(filter(is_count, self._masks))
        self._values = [x for x in self._masks if not is_count(x) and x != network.output]
        self._costs = np.zeros(len(factors))
        self._random = np.ones(1, np.int64)
        self.sweep_work = _WORD_WORK * self._sets.size
        self._sweep(0, _COLD, _COLD)

    @property
    def work(self) -> float:
        return math.fsum(self._costs)

    def anneal(self, sweeps: int, start: float, tick: Callable[[], None]) -> None:
        """Cool from the inverse temperature `start`, and keep the outcome if it is better."""
        work, before = self.work, (self._children.copy(), self._sets.copy(), self._costs.copy())
        calls = min(sweeps, 1 + sweeps * self._sets.size // _WORDS_PER_CALL)
        for call in range(calls):
            step = (_COLD - start) / calls
            self._sweep(sweeps // calls, start + call * step, start + (call + 1) * step)
            tick()
        if self.work > work:
            self._children, self._sets, self._costs = before

    def split(self) -> int | None:
        """Take out the node's value that the most work and the largest tables depend on."""
        entries, total = self._entries(), self.work
        shares = self._costs / total + entries**2 / (entries**2).sum()
        spans = self._sets[self._children[:, 0]] | self._sets[self._children[:, 1]]
        weights = np.zeros(64 * self._words)
        for row in np.argsort(-shares, kind="stable")[:200]:
            weights += shares[row] * np.unpackbits(spans[row].view(np.uint8), bitorder="little")
        by_index = {index: weights[self._masks[index].bit_length() - 1] for index in self._values}
        if not any(by_index.values()):
            return None
        index = max(by_index, key=by_index.__getitem__)
        self._sets &= ~self._row([index])
        self._sweep(0, _COLD, _COLD)
        return index

    def peak(self) -> float:
        """The most entries that the products hold at one time."""
        entries, held, most = self._entries(), 0.0, 0.0
        entries[: len(self._leaves)] = 0
        for row in self._products():
            most = max(most, held + entries[row])
            held += entries[row] - entries[self._children[row]].sum()
        return most

    def pairs(self) -> _Pairs:
        rows = self._products()
        numbers = dict(enumerate(self._leaves))
        numbers |= {row: number for number, row in enumerate(rows, self._first)}
        return [(numbers[a], numbers[b]) for a, b in self._children[rows].tolist()]

    def _products(self) -> list[int]:
        """Depth first, so that few tables wait."""
        rows, pending = [], [len(self._children) - 1]
        while pending:
            if (row := pending.pop()) >= len(self._leaves):
                rows.append(row)
                pending += self._children[row].tolist()
        return rows[::-1]

    def _entries(self) -> Floats:
        bits = np.bitwise_count(self._sets[:-1].view(np.uint64)).sum(axis=1)
        return np.asarray(2.0 ** np.minimum(bits, 400))

    def _row(self, indices: Iterable[int]) -> Longs:
        mask = sum(self._masks[index] for index in indices)
        return np.frombuffer(mask.to_bytes(8 * self._words, "little"), np.int64).copy()

    def _sweep(self, sweeps: int, start: float, end: float) -> None:
        tree = self._children, self._sets, self._counts, self._costs
        _anneal(*tree, self._random, len(self._leaves), sweeps, start, end)


def _count_bits(typing_context: Any, word: Any) -> Any:
    return numba.int64(word), lambda context, builder, signature, words: builder.ctpop(words[0])


_bit_count: Callable[[int], int] = intrinsic(_count_bits)


@subroutine
def _cost(sets: Longs, counts: Longs, a: int, b: int, result: int) -> float:
    terms = entries = 0
    for word in range(len(counts)):
        # Two parts of one count are added, which takes every pair of their values.
        added = sets[a, word] & sets[b, word] & sets[result, word] & counts[word]
        terms += _bit_count(sets[a, word] | sets[b, word]) + _bit_count(added)
        entries += _bit_count(sets[result, word])
    return math.ldexp(1.0, min(terms, 900)) + math.ldexp(float(_ENTRY_WORK), min(entries, 900))


@kernel
def _anneal(
    children: Longs,
    sets: Longs,
    counts: Longs,
    costs: Floats,
    random: Longs,
    leaves: int,
    sweeps: int,
    start: float,
    end: float,
) -> None:
    """Try (a b) c → (a c) b at each product, and judge it by the cost of those two products."""
    trial = len(children)
    for top in range(leaves, trial):
        costs[top] = _cost(sets, counts, children[top, 0], children[top, 1], top)
    for sweep in range(sweeps):
        coldness = start + (end - start) * sweep / sweeps
        for top in range(leaves, trial):
            random[0] = drawn = next_random(random[0])
            side, other_side = (drawn >> 62) & 1, (drawn >> 61) & 1
            inner, c = children[top, side], children[top, 1 - side]
            if inner < leaves:
                inner, c = c, inner
            if inner < leaves:
                continue
            a, b = children[inner, other_side], children[inner, 1 - other_side]
            for word in range(len(counts)):
                outside = sets[b, word] | sets[top, word]
                sets[trial, word] = (sets[a, word] | sets[c, word]) & outside
            first, second = _cost(sets, counts, a, c, trial), _cost(sets, counts, trial, b, top)
            ratio = (costs[inner] + costs[top]) / (first + second)
            if ratio >= 1 or ((drawn >> 30) & (2**30 - 1)) < 2**30 * ratio**coldness:
                children[inner, 0], children[inner, 1], costs[inner] = a, c, first
                children[top, 0], children[top, 1], costs[top] = inner, b, second
                for word in range(len(counts)):
                    sets[inner, word] = sets[trial, word]
