"""A module as a product of small tables, and the product of two tables.

An index is a node's value, numbered as its literal, or a gate's count of inputs, numbered one more.
Each input gives a table that adds to its gate's count, and one more table reads the gate's value
from the count. Summing the product over every index but the output's gives its probability. All
entries are non-negative, so it keeps its relative precision.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.engine.graph import PARITY, Graph
from riskq.solvers.engine.jit import Longs, kernel
from riskq.solvers.engine.modules import Module

# The innermost loops cover about this many entries, which stay in the processor's cache.
_BLOCK = 512
_WORK_PER_CALL = 1 << 27


class Factor(NamedTuple):
    indices: tuple[int, ...]
    table: Floats
    #: The counts that it reads. Such an index stands for the count of the inputs outside it.
    reads: frozenset[int] = frozenset()

    def given(self, values: Mapping[int, int]) -> "Factor":
        """What is left where some indices have these values."""
        table = np.array(self.table[tuple(values.get(i, slice(None)) for i in self.indices)])
        return Factor(tuple(i for i in self.indices if i not in values), table, self.reads)


def is_count(index: int) -> bool:
    return bool(index & 1)


class Network:
    """`chances` gives each variable's probability of being false, and of being true."""

    def __init__(self, graph: Graph, module: Module, chances: Mapping[int, Floats]) -> None:
        self._graph = graph
        self.output = 2 * module.gates[-1]
        #: How many values each index has.
        self.sizes = {2 * node: 2 for node in (*module.variables, *module.gates)}
        self.factors = [Factor((2 * node,), np.array(chances[node])) for node in module.variables]
        for node in module.gates:
            self._add_gate(node)

    def holders(self, factors: Iterable[Factor]) -> Counter[int]:
        """How many of `factors` have each index. The output has one more, so it is never summed."""
        return Counter([self.output, *(index for factor in factors for index in factor.indices)])

    def multiply(
        self, a: Factor, b: Factor, holders: Counter[int], tick: Callable[[], None]
    ) -> Factor:
        """The product, summed over the indices that no other factor holds. Updates `holders`."""
        if a.table.size < b.table.size:
            a, b = b, a
        shared = [index for index in a.indices if index in b.indices]
        holders.subtract(shared)
        only_a = [index for index in a.indices if index not in shared]
        only_b = [index for index in b.indices if index not in shared]
        indices = (*(index for index in shared if holders[index] > 1), *only_b, *only_a)
        table = np.zeros([self.sizes[index] for index in indices])
        result = Factor(indices, table, (a.reads | b.reads).intersection(indices))
        strides = [dict(zip(x.indices, x.table.strides, strict=True)) for x in (a, b, result)]
        offsets: dict[int, Longs] = {
            index: self._terms(index, a, b, result)
            * np.array([x.get(index, 0) // table.itemsize for x in strides])
            for index in (*a.indices, *only_b)
        }
        run = _take(only_a, offsets, _BLOCK)
        near = _take(shared, offsets, _BLOCK)
        across = _take(only_b, offsets, math.inf)
        rest = [index for index in a.indices if index in only_a or index in shared]
        far = _take(rest, offsets, _WORK_PER_CALL / (len(run) * len(near) * len(across)))
        tables = a.table.ravel(), b.table.ravel(), table.reshape(-1), np.empty(len(run))
        for chosen in product(*(offsets[index] for index in rest)):
            _multiply(*tables, far + sum(chosen), near, across, run[:, 0].copy())
            tick()
        return result

    def _add_gate(self, node: int) -> None:
        inputs, count = self._graph.inputs[node], 2 * node + 1
        needed = abs(self._graph.threshold[node]) or len(inputs)
        # Where fewer false inputs settle the gate than true ones, those are counted.
        negated = int(len(inputs) - needed + 1 < needed)
        size = self.sizes[count] = 1 + (len(inputs) - needed + 1 if negated else needed)
        adds, reads = np.eye(2, size), np.zeros((2, size))
        reads[negated, :-1] = reads[1 - negated, -1] = 1.0
        tables = adds, adds[::-1].copy()
        self.factors += [Factor((x & ~1, count), tables[(x ^ negated) & 1]) for x in inputs]
        self.factors.append(Factor((2 * node, count), reads, frozenset([count])))

    def _terms(self, index: int, a: Factor, b: Factor, result: Factor) -> Longs:
        """For each term of the sum, the index's value in `a`, in `b` and in the result."""
        size = self.sizes[index]
        if not (is_count(index) and all(index in x.indices for x in (a, b, result))):
            return np.arange(size)[:, None]
        one, other = np.divmod(np.arange(size * size), size)
        is_parity = self._graph.threshold[index >> 1] == PARITY
        total = one ^ other if is_parity else np.minimum(one + other, size - 1)
        if index in a.reads:
            return np.column_stack((total, one, other))
        return np.column_stack((one, total, other) if index in b.reads else (one, other, total))


def _take(indices: list[int], offsets: Mapping[int, Longs], enough: float) -> Longs:
    """Pop `indices` until their terms are `enough`, and give the offsets of each combination."""
    combined = np.zeros((1, 3), np.int64)
    while indices and len(combined) < enough:
        combined = (offsets[indices.pop()][:, None] + combined).reshape(-1, 3)
    return combined


@kernel
def _multiply(
    a: Floats,
    b: Floats,
    result: Floats,
    gathered: Floats,
    far: Longs,
    near: Longs,
    across: Longs,
    run: Longs,
) -> None:
    """`run` lies side by side in the result. Logic leaves most entries 0, and those are skipped."""
    for i in range(len(far)):
        for j in range(len(near)):
            start, found = far[i, 0] + near[j, 0], False
            for at in range(len(run)):
                gathered[at] = value = a[np.uint64(start + run[at])]
                found |= value != 0
            for k in range(len(across) if found else 0):
                weight = b[np.uint64(far[i, 1] + near[j, 1] + across[k, 1])]
                if weight:
                    target = np.uint64(far[i, 2] + near[j, 2] + across[k, 2])
                    for lane in range(np.uint64(len(run))):
                        result[target + lane] += weight * gathered[lane]
