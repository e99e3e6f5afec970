"""The probability of each marker's condition, from one pass down and one up a diagram.

Only the paths through the diagram with exactly one flip and one marker have a meaning. They are
laid out as sums of products, so nothing is subtracted, and what cannot happen is exactly 0.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.engine.bdd import HIGH, LEVEL, LOW
from riskq.solvers.engine.jit import Ints, kernel
from riskq.solvers.engine.modules import Module
from riskq.solvers.engine.program import Program
from riskq.solvers.engine.race import race
from riskq.solvers.lifetimes.panels import Tails
from riskq.tree import Gate, Tree
from riskq_plugins.risk_tree.marking import Marking, Outline

# A variable's kind. A path's mode has the bits of those that it has yet to pass.
_STATE, _FLIP, _MARKER = 0, 1, 2
_MODES = 4
_ZERO, _ONE = 0, 1
_MOST_LANES = 32
_MOST_VALUES = 1 << 24


class MarkedDiagram:
    """Built under the first of the variable `orders` to finish. Raises TooLarge past `room`."""

    def __init__(
        self, marking: Marking, orders: Iterable[list[int]], room: int, tick: Callable[[], None]
    ) -> None:
        graph, self._tick = marking.graph, tick
        roots = [root for root in (*marking.cause_roots, *marking.route_roots) if root]
        module = Module(roots, graph.gates_under(roots), [])

        def programs() -> Iterator[Program]:
            for order in orders:
                tick()
                program = Program(graph, bytearray(len(graph)))
                program.add(module, order)
                yield program

        kept = [root >> 1 for root in roots]
        program, self._nodes, edges = race(programs(), kept, room, lambda *_: tick(), len(roots))
        self._edges = {x: edge ^ (x & 1) for x, edge in zip(roots, edges[1:].tolist(), strict=True)}
        self._variables = np.array(program.variables, np.int32)
        self._kinds = np.minimum((self._variables - 1) // marking.units, _MARKER).astype(np.int32)
        self._units = (self._variables - 1) % marking.units

    def chances(self, roots: list[int], tails: Tails) -> dict[int, Floats]:
        """For each marker of `roots`, the chance of its condition if its unit occurs, by column.

        `tails` have a row for each unit. A marker whose condition cannot hold may be left out.
        """
        markers, parts = self._evaluate(roots, tails, np.broadcast_to(1.0, tails[0].shape))
        found = np.empty((len(markers), tails[0].shape[1]))
        for columns, values in parts:
            found[:, columns] = values
        return dict(zip(markers, found, strict=True))

    def totals(self, roots: list[int], tails: Tails, masses: Floats) -> dict[int, float]:
        """The sums of `chances` over the columns, each weighted by its unit's `masses`."""
        markers, parts = self._evaluate(roots, tails, masses)
        found = sum((values.sum(axis=1) for _, values in parts), np.zeros(len(markers)))
        return dict(zip(markers, found.tolist(), strict=True))

    def _evaluate(
        self, roots: list[int], tails: Tails, flips: Floats
    ) -> tuple[list[int], Iterator[tuple[slice, Floats]]]:
        edges = np.array([self._edges.get(root, 0) for root in roots], np.int32)
        slots = np.zeros(2 * _MODES * len(self._nodes), np.int32)
        starts = _MODES * edges + (_FLIP | _MARKER)
        slots[starts] = 1
        sums = np.empty((_find_needed(self._nodes, self._kinds, slots), 4), np.int32)
        sums = sums[: _lay_out(self._nodes, self._kinds, slots, sums)]
        # For each level, the rows of `table` that weigh its low and its high branch.
        count, columns = flips.shape
        table = np.ones((1, columns)), tails[1], tails[0], flips
        rows = np.zeros((len(self._kinds), 2), np.int32)
        for kind, side, first in (
            (_STATE, 0, 1),
            (_STATE, 1, 1 + count),
            (_FLIP, 1, 1 + 2 * count),
        ):
            rows[self._kinds == kind, side] = first + self._units[self._kinds == kind]
        levels = np.unique(sums[self._kinds[sums[:, 0]] == _MARKER, 0])
        lanes = max(min(_MOST_LANES, _MOST_VALUES // (len(sums) + 2)), 1)

        def parts() -> Iterator[tuple[slice, Floats]]:
            work, totals = np.empty((len(sums) + 2, lanes)), np.empty((len(rows), lanes))
            weights = np.zeros((1 + 3 * count, lanes))
            for start in range(0, columns, lanes):
                self._tick()
                part, width = slice(start, start + lanes), min(lanes, columns - start)
                np.concatenate([own[:, part] for own in table], out=weights[:, :width])
                work[:], totals[levels] = 0, 0
                work[slots[starts]] = 1
                work[_ZERO], work[_ONE] = 0, 1
                _play(sums, self._kinds, rows, weights, work, totals)
                yield part, totals[levels, :width]

        return self._variables[levels].tolist(), parts()


def warm_up() -> None:
    """Compile the kernels, or read them from numba's cache."""
    units = ("a", "b")
    marking = Marking(Outline(Tree("top", {"top": Gate("and", units)})), units, (), ())
    diagram = MarkedDiagram(marking, [marking.order(units, markers_last=False)], 1000, lambda: None)
    diagram.chances(marking.cause_roots, (np.ones((2, 1)), np.zeros((2, 1))))


@kernel
def _find_needed(nodes: Ints, kinds: Ints, slots: Ints) -> int:
    """Spread the 1s in `slots`, which has an entry for each edge in each mode, and count them."""
    needed = 0
    for at in range(len(slots) - 1, 2 * _MODES - 1, -1):
        if slots[at]:
            needed += 1
            edge, mode = at // _MODES, at % _MODES
            kind = kinds[nodes[edge >> 1, LEVEL]]
            slots[_MODES * (nodes[edge >> 1, LOW] ^ (edge & 1)) + mode] = 1
            if mode & kind == kind:
                slots[_MODES * (nodes[edge >> 1, HIGH] ^ (edge & 1)) + (mode ^ kind)] = 1
    return needed


@kernel
def _lay_out(nodes: Ints, kinds: Ints, slots: Ints, sums: Ints) -> int:
    """Give each needed entry its working row. A sum is a level, two rows, and a mode."""
    for at in range(2 * _MODES):
        slots[at] = _ONE if at == _MODES else _ZERO
    count = 0
    for at in range(2 * _MODES, len(slots)):
        if slots[at]:
            edge, mode = at // _MODES, at % _MODES
            level = nodes[edge >> 1, LEVEL]
            kind = kinds[level]
            low, high = slots[_MODES * (nodes[edge >> 1, LOW] ^ (edge & 1)) + mode], np.int32(_ZERO)
            if mode & kind == kind:
                high = slots[_MODES * (nodes[edge >> 1, HIGH] ^ (edge & 1)) + (mode ^ kind)]
            if (low == high) if kind == _STATE else (high == _ZERO):
                slots[at] = low
            else:
                sums[count, 0], sums[count, 1], sums[count, 2] = level, low, high
                sums[count, 3] = mode
                slots[at] = count + 2
                count += 1
    return count


@kernel
def _play(sums: Ints, kinds: Ints, rows: Ints, table: Floats, work: Floats, totals: Floats) -> None:
    """A row below the marker holds the chance of going on from it; one above, that of coming."""
    for at in range(len(sums)):
        if not sums[at, 3] & _MARKER:
            level, low, high = (
                np.uint32(sums[at, 0]),
                np.uint32(sums[at, 1]),
                np.uint32(sums[at, 2]),
            )
            own, q, p = np.uint32(at + 2), np.uint32(rows[level, 0]), np.uint32(rows[level, 1])
            for i in range(work.shape[1]):
                work[own, i] = table[q, i] * work[low, i] + table[p, i] * work[high, i]
    for at in range(len(sums) - 1, -1, -1):
        if sums[at, 3] & _MARKER:
            level, low, high = (
                np.uint32(sums[at, 0]),
                np.uint32(sums[at, 1]),
                np.uint32(sums[at, 2]),
            )
            own, q, p = np.uint32(at + 2), np.uint32(rows[level, 0]), np.uint32(rows[level, 1])
            for i in range(work.shape[1]):
                work[low, i] += table[q, i] * work[own, i]
            if kinds[level] == _MARKER:
                for i in range(work.shape[1]):
                    totals[level, i] += work[own, i] * work[high, i]
            else:
                for i in range(work.shape[1]):
                    work[high, i] += table[p, i] * work[own, i]
