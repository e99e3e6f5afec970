"""The exact probability of a module whose diagram is too large, by variable elimination.

A diagram must cut a module along one line. Elimination cuts it along a tree, which is far narrower
where subsystems share only a few supports. Where its tables would still not fit, the sum is split
on the values of the most shared nodes, into parts that need nothing from each other.
"""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

from riskq import limits
from riskq.common.arrays import Floats
from riskq.solvers.engine.builder import Progress
from riskq.solvers.engine.factors import Factor, Network
from riskq.solvers.engine.graph import Graph
from riskq.solvers.engine.modules import Module
from riskq.solvers.engine.planning import Plan, plan

# For each node that a diagram may have: entries of 8 bytes in memory, and multiplications.
_ROOM_PER_NODE, _WORK_PER_NODE = 3, 25_000
# A product that is the same in every part is kept, if it has no more entries than this.
_KEPT_ENTRIES = 1 << 12
# Adding two counts of a vote's inputs takes the square of this.
_MOST_COUNTED = 64


class Spread(Protocol):
    """What `Job.map` does."""

    def __call__(
        self, function: Callable[[Any], Any], items: Sequence[Any], *, name: str
    ) -> Iterator[Any]: ...


def one_by_one(function: Callable[[Any], Any], items: Sequence[Any], *, name: str) -> Iterator[Any]:
    return map(function, items)


def eliminate(
    graph: Graph, module: Module, chances: Mapping[int, Floats], progress: Progress, spread: Spread
) -> tuple[float, float] | None:
    """The probabilities that the module's last gate is false and true; None if it is too wide."""
    counted = (
        min(graph.threshold[x], len(graph.inputs[x]) - graph.threshold[x]) for x in module.gates
    )
    if max(counted) > _MOST_COUNTED:
        return None
    network, nodes = Network(graph, module, chances), limits.DIAGRAM_NODES.value
    found = plan(
        network,
        _ROOM_PER_NODE * nodes,
        _WORK_PER_NODE * nodes,
        lambda: progress(None, "Too large for one diagram: planning an exact solution in parts"),
    )
    return None if found is None else Parts(network, found, progress).total(spread)


class Parts:
    def __init__(self, network: Network, found: Plan, progress: Progress) -> None:
        self._network, self._plan, self._progress = network, found, progress
        self._count = 2 ** len(found.splits)
        self._done = 0

    def total(self, spread: Spread) -> tuple[float, float]:
        # Under this name, workers that came to different plans can never mix their parts.
        digest = hashlib.sha256(repr((self._network.output, self._plan)).encode()).hexdigest()
        sums = []
        for part in spread(self._solve, range(self._count), name=f"parts {digest}"):
            sums.append(part)
            self._done = len(sums)
            self._tick()
        return math.fsum(false for false, _ in sums), math.fsum(true for _, true in sums)

    def _tick(self) -> None:
        self._progress(self._done / self._count, "Too large for one diagram: solving it in parts")

    @cached_property
    def _common(self) -> tuple[dict[int, Factor], dict[int, tuple[int, int]]]:
        """The factors that every part starts from, and the products that are left, by number."""
        network, splits = self._network, set(self._plan.splits)
        factors, holders = dict(enumerate(network.factors)), network.holders(network.factors)
        holders.update(splits)
        left = {}
        for number, (a, b) in enumerate(self._plan.pairs, len(factors)):
            both = {i for x in (a, b) if x in factors for i in factors[x].indices}
            if (
                a in left
                or b in left
                or math.prod(map(network.sizes.__getitem__, both)) > _KEPT_ENTRIES
            ):
                left[number] = a, b
            else:
                factors[number] = network.multiply(
                    factors.pop(a), factors.pop(b), holders, self._tick
                )
        return factors, left

    def _solve(self, part: int) -> list[float]:
        values = {index: part >> bit & 1 for bit, index in enumerate(self._plan.splits)}
        common, left = self._common
        factors = {number: factor.given(values) for number, factor in common.items()}
        holders = self._network.holders(factors.values())
        for number, (a, b) in left.items():
            factors[number] = self._network.multiply(
                factors.pop(a), factors.pop(b), holders, self._tick
            )
        (last,) = factors.values()
        return [float(value) for value in last.table]
