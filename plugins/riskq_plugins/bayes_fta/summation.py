"""Posteriors from a product of small tables, by two passes over their bucket tree (Dechter 1999).

The pass up sums each variable out, and leaves its distribution given the variables that follow it.
The pass down multiplies those out. Tables are joined in logarithms, so that many observations
cannot underflow, and no probability is found by subtraction.

Causes of one effect are given as hazards: tables of −log P(no effect | variables), which add up.
The effect is then no variable of any table, however many causes it has.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.bayes_fta.elimination import Factor, aligned
from riskq_plugins.bayes_fta.tables import Key


@dataclass
class _Bucket:
    """`given_rest` is the distribution of the first variable of `scope`, given the others.

    `rest` is the posterior of those others. The root has no variable, and an axis of length 1.
    """

    scope: list[Key]
    parent: int
    given_rest: Floats
    children: list[int]
    rest: Floats = field(default_factory=lambda: np.ones(()))

    def hazard(self, causes: Iterable[Factor]) -> Floats:
        return np.asarray(sum(aligned(cause, self.scope) for cause in causes))

    def passed_up(self, causes: Iterable[Factor]) -> Factor:
        """The hazard of `causes`, once this bucket's variable is summed out."""
        chance = (self.given_rest * -np.expm1(-self.hazard(causes))).sum(axis=0)
        with np.errstate(divide="ignore"):
            return Factor(tuple(self.scope[1:]), -np.log1p(-np.minimum(chance, 1)))

    def summed_to(self, table: Floats, child: "_Bucket") -> Floats:
        wanted = child.scope[1:]
        others = (axis for axis, key in enumerate(self.scope) if key not in wanted)
        return np.asarray(table.sum(axis=tuple(others) if self.scope else None))


class BucketTree:
    """`log_total` is the logarithm of the product's sum. If that is −∞, nothing else has meaning.

    `posteriors` has each variable's distribution. `order` has every variable of `factors`, as they
    are to be summed out. `progress` is called with the share done of each pass.
    """

    def __init__(
        self, factors: Iterable[Factor], order: list[Key], progress: Callable[[float], None]
    ) -> None:
        self._order, self._progress = order, progress
        self._turn = {key: index for index, key in enumerate(order)}
        self._buckets: list[_Bucket] = []
        waiting = self._filed(factors)
        children: list[list[int]] = [[] for _ in range(len(order) + 1)]
        for index in range(len(order)):
            progress(index / len(order))
            own = sorted(waiting.pop(index), key=lambda factor: len(factor.scope))
            scope = sorted({key for x in own for key in x.scope}, key=self._turn.__getitem__)
            given_rest, logs = _normalised(sum(aligned(factor, scope) for factor in own))
            message = Factor(tuple(scope[1:]), logs)
            waiting.setdefault(parent := self._home(message), []).append(message)
            children[parent].append(index)
            self._buckets.append(_Bucket(scope, parent, given_rest, children[index]))
        self._buckets.append(_Bucket([], len(order), np.ones(1), children[-1]))
        self.log_total = math.fsum(float(x.values) for x in waiting.get(len(order), ()))
        self.posteriors = self._pass_down() if self.log_total > -np.inf else {}

    def chance_of(self, causes: Iterable[Factor]) -> float:
        """The posterior of an effect with these hazards."""
        waiting = self._filed(causes)
        queue = sorted(waiting)
        while len(queue) > 1:
            bucket = self._buckets[index := heapq.heappop(queue)]
            if bucket.parent not in waiting:
                heapq.heappush(queue, bucket.parent)
            waiting.setdefault(bucket.parent, []).append(bucket.passed_up(waiting.pop(index)))
        if not queue:
            return 0.0
        bucket = self._buckets[queue[0]]
        chances = -np.expm1(-bucket.hazard(waiting[queue[0]]))
        return min(float((bucket.given_rest * bucket.rest * chances).sum()), 1.0)

    def posteriors_given(self, causes: Iterable[Factor]) -> dict[Key, Floats]:
        """Each variable's distribution, given also that an effect with these hazards occurred."""
        own = self._filed(causes)
        below: list[Factor] = []
        for index, bucket in enumerate(self._buckets[:-1]):
            self._progress(index / len(self._order))
            heard = [below[child] for child in bucket.children]
            below.append(bucket.passed_up([*own.get(index, ()), *heard]))
        # The joint probability of a bucket's other variables and of an effect from outside the
        # bucket's subtree; and the same with no such effect.
        outside: dict[int, tuple[Any, Any]] = {len(self._order): (0.0, 1.0)}
        found = {}
        for index, bucket in zip(itertools.count(len(self._order), -1), self._downward()):
            caused, quiet = (bucket.given_rest * part for part in outside.pop(index))
            heard_from = [aligned(below[child], bucket.scope) for child in bucket.children]
            hazard = bucket.hazard(own.get(index, ()))
            for child, others in zip(bucket.children, _all_but_one(heard_from), strict=True):
                parts = (
                    caused - quiet * np.expm1(-hazard - others),
                    quiet * np.exp(-hazard - others),
                )
                with_effect, without = (bucket.summed_to(x, self._buckets[child]) for x in parts)
                outside[child] = with_effect, without
            if bucket.scope:
                joint = caused - quiet * np.expm1(-hazard - sum(heard_from))
                found[bucket.scope[0]] = _first_marginal(joint)
        return found

    def _pass_down(self) -> dict[Key, Floats]:
        found = {}
        for bucket in self._downward():
            joint = bucket.given_rest * bucket.rest
            for child in self._children(bucket):
                child.rest = bucket.summed_to(joint, child)
            if bucket.scope:
                found[bucket.scope[0]] = _first_marginal(joint)
        return found

    def _home(self, factor: Factor) -> int:
        return min((self._turn[key] for key in factor.scope), default=len(self._order))

    def _filed(self, factors: Iterable[Factor]) -> dict[int, list[Factor]]:
        filed: dict[int, list[Factor]] = {}
        for factor in factors:
            filed.setdefault(self._home(factor), []).append(factor)
        return filed

    def _children(self, bucket: _Bucket) -> list[_Bucket]:
        return [self._buckets[child] for child in bucket.children]

    def _downward(self) -> Iterator[_Bucket]:
        for done, bucket in enumerate(reversed(self._buckets)):
            self._progress(done / len(self._buckets))
            yield bucket


def _normalised(logs: Any) -> tuple[Floats, Floats]:
    """The distribution along the first axis, and the logarithm of the sum along it."""
    top = logs.max(axis=0)
    weights = logs - np.where(top > -np.inf, top, 0)
    total = np.maximum(np.exp(weights, out=weights).sum(axis=0), 1)
    weights /= total
    return weights, top + np.log(total)


def _first_marginal(joint: Floats) -> Floats:
    sums: Floats = joint.reshape(len(joint), -1).sum(axis=1)
    return sums / float(sums.sum())


def _all_but_one(terms: Sequence[Floats], outside: Any = 0.0) -> Iterator[Any]:
    """For each term, the sum of the others. Halving needs no subtraction, and few tables."""
    if len(terms) == 1:
        yield outside
    elif terms:
        first, second = terms[: len(terms) // 2], terms[len(terms) // 2 :]
        yield from _all_but_one(first, sum(second, outside))
        yield from _all_but_one(second, sum(first, outside))
