"""The greatest sum of small tables over discrete variables, by variable elimination."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.bayes_fta.tables import Key

_MOST_ENTRIES = 1 << 24


class Factor(NamedTuple):
    """Logarithms, with an axis for each variable of `scope`."""

    scope: tuple[Key, ...]
    values: Floats

    def given(self, fixed: Mapping[Key, int]) -> "Factor":
        index = tuple(fixed.get(key, slice(None)) for key in self.scope)
        return Factor(tuple(key for key in self.scope if key not in fixed), self.values[index])


def within_memory(factors: Iterable[Factor]) -> list[Factor] | None:
    """None once they have too many entries, as the counters of a very wide vote do."""
    kept, entries = [], 0
    for factor in factors:
        kept.append(factor)
        if (entries := entries + factor.values.size) > 4 * _MOST_ENTRIES:
            return None
    return kept


def elimination_order(
    factors: Iterable[Factor], most_entries: int = _MOST_ENTRIES
) -> tuple[list[Key], int] | None:
    """An order that makes the smallest table next, and the work it takes. None if too much."""
    states: dict[Key, int] = {}
    linked: dict[Key, dict[Key, None]] = {}
    for scope, values in factors:
        states.update(zip(scope, np.shape(values), strict=True))
        for key in scope:
            linked.setdefault(key, {}).update(dict.fromkeys(scope))

    def size(key: Key) -> int:
        return math.prod(states[other] for other in itertools.islice(linked[key], 64))

    serial = itertools.count()
    queue = sorted((size(key), next(serial), key) for key in linked)
    order, work = [], 0
    while queue:
        entries, _, key = heapq.heappop(queue)
        if key not in linked or entries != size(key):
            continue
        work += entries
        if entries > most_entries or work > 16 * most_entries:
            return None
        order.append(key)
        others = linked.pop(key)
        del others[key]
        for other in others:
            del linked[other][key]
            linked[other].update(others)
            heapq.heappush(queue, (size(other), next(serial), other))
    return order, work


def maximise(
    factors: Iterable[Factor], order: list[Key], tick: Callable[[], None]
) -> tuple[float, dict[Key, int]]:
    """The greatest sum, and the states that give it. In a tie the lower state is taken."""
    turn = {key: index for index, key in enumerate(order)}
    buckets: list[list[Factor]] = [[] for _ in range(len(order) + 1)]

    def file(factor: Factor) -> None:
        buckets[min((turn[key] for key in factor.scope), default=-1)].append(factor)

    for factor in factors:
        file(factor)
    choices = []
    for key, bucket in zip(order, buckets, strict=False):
        if not bucket:
            continue
        tick()
        scope = sorted({other for factor in bucket for other in factor.scope}, key=turn.__getitem__)
        total = np.asarray(sum(aligned(factor, scope) for factor in bucket))
        choices.append((key, scope[1:], total.argmax(axis=0).astype(np.int16)))
        file(Factor(tuple(scope[1:]), total.max(axis=0)))
        bucket.clear()
    states: dict[Key, int] = {}
    for key, others, best in reversed(choices):
        states[key] = int(best[tuple(states[other] for other in others)])
    return float(sum(factor.values for factor in buckets[-1])), states


def aligned(factor: Factor, scope: list[Key]) -> Floats:
    """The factor's values, with an axis for each variable of `scope`."""
    axes = [factor.scope.index(key) for key in scope if key in factor.scope]
    spread = tuple(slice(None) if key in factor.scope else None for key in scope)
    return factor.values.transpose(axes)[spread]
