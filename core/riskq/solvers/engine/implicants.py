"""Prime implicants, after Coudert and Madre (1992).

Take a decision on x with the branches f₁ and f₀, and their consensus f₁ ∧ f₀. Its prime implicants
are those of the consensus, with x those of f₁ that are not among them, and with ¬x likewise those
of f₀. So each decision becomes two, on "x failed" and on "x working", in the form that
`minimal_solutions` takes.
"""

from functools import partial

import numpy as np

from riskq import limits
from riskq.solvers.engine import bdd
from riskq.solvers.engine.bdd import HIGH, LEAF_LEVEL, LEVEL, LOW, STEP, TEST
from riskq.solvers.engine.builder import Builder, Progress
from riskq.solvers.engine.cut_sets import CutSets
from riskq.solvers.engine.diagram import Diagram
from riskq.solvers.engine.errors import TooLarge
from riskq.solvers.engine.family import minimal_solutions
from riskq.solvers.engine.jit import Ints

_WHAT = "The diagram of the prime implicants"
_SLICE = 500_000
# For each node that a diagram may have: work on consensus, and functions to find the primes of.
_WORK_PER_NODE, _FUNCTIONS_PER_NODE = 2, 0.25
_EDGE, _LEVEL, _IF_TRUE, _IF_FALSE, _CONSENSUS = range(5)


def prime_implicants(diagram: Diagram, root: int, senses: list[int], progress: Progress) -> CutSets:
    """Column i stands for event i failed, and column n + i for the same event working.

    `senses` is 1 for an event that the function only rises with, -1 for one that it only falls
    with, and 0 for any other.
    """
    doubled, edge = _Closure(diagram, senses, progress).doubled(root)
    try:
        family, (row,) = minimal_solutions(doubled, [edge], True, progress, "prime implicants")
    except TooLarge:
        raise TooLarge(_WHAT) from None
    return CutSets(family, row)


class _Closure(Builder):
    """A copy of a diagram, which gains the consensus of each decision that a root needs."""

    def __init__(self, diagram: Diagram, senses: list[int], progress: Progress) -> None:
        self._diagram = diagram
        self._report = partial(progress, None, "Finding the prime implicants")
        self._senses = _senses_by_level(diagram, senses)
        rows = diagram.nodes.copy()
        # A module that can never occur decides nothing.
        rows[:, HIGH] = np.where(rows[:, TEST], rows[:, HIGH], rows[:, LOW])
        most = max(limits.DIAGRAM_NODES.value, len(rows))
        super().__init__(np.zeros(1, np.int32), len(diagram.tests), most, capacity=len(rows))
        self._copies = np.empty(2 * len(rows), np.int32)
        bdd.load(rows, self._copies, self.nodes, self._buckets, self._state)

    def doubled(self, root: int) -> tuple[Diagram, int]:
        """The diagram with two variables for each event and module, and the root's edge in it."""
        diagram = self._diagram
        found = self._decisions(root)
        # Inner modules first, and in each the deepest level first.
        modules = np.searchsorted(diagram.starts, np.arange(len(diagram.tests)), side="right")
        ranks = np.argsort(np.lexsort((-np.arange(len(modules)), modules)))
        found = found[np.argsort(ranks[found[:, _LEVEL]], kind="stable")]
        self._report()
        events, first = diagram.first - 1, 2 * diagram.first - 1
        renamed = np.zeros(2 * self.count, np.int32)
        renamed[1] = 1
        renamed[found[:, _EDGE]] = own = 2 * first + 2 + 4 * np.arange(len(found), dtype=np.int32)

        def doubled_edges(edges: Ints) -> Ints:
            is_event = (edges > 1) & (edges < 2 * diagram.first)
            stated = (edges & ~1) + 2 * events * (edges & 1)
            return np.where(is_event, stated, renamed[self._copies[edges]]).astype(np.int32)

        tests = doubled_edges(np.column_stack((diagram.tests, diagram.tests ^ 1)).ravel())
        nodes = np.full((first + 2 * len(found), 4), (LEAF_LEVEL, 0, 0, 0), np.int32)
        working, failed = nodes[first::2], nodes[first + 1 :: 2]
        working[:, LOW], failed[:, LOW] = renamed[found[:, _CONSENSUS]], own - 2
        for side, (rows, branch) in enumerate(((failed, _IF_TRUE), (working, _IF_FALSE))):
            self._report()
            rows[:, LEVEL] = levels = 2 * found[:, _LEVEL] + side
            rows[:, HIGH], rows[:, TEST] = renamed[found[:, branch]], tests[levels]
        edges = doubled_edges(np.array([root], np.int32))
        return Diagram(nodes, first, tests, 2 * diagram.starts, edges), int(edges[0])

    def _decisions(self, root: int) -> Ints:
        """A row for each function whose prime implicants those of `root` are made from."""
        tests, found = self._diagram.tests, [np.empty((0, 5), np.int32)]
        seen, count = np.ones(2, np.bool_), 0
        edges = self._copies[[root]]
        while True:
            if len(seen) < 2 * len(self.nodes):
                seen = np.pad(seen, (0, 2 * len(self.nodes) - len(seen)))
            edges = np.sort(edges[~seen[edges]])
            if not len(edges := edges[np.diff(edges, prepend=0) > 0]):
                return np.concatenate(found)
            seen[edges] = True
            count += len(edges)
            if count > _FUNCTIONS_PER_NODE * self.most_nodes + len(self._copies):
                raise TooLarge(_WHAT)
            self._report()
            rows = self.nodes[edges >> 1]
            levels, high, low = rows[:, LEVEL], rows[:, HIGH] ^ edges & 1, rows[:, LOW] ^ edges & 1
            both = np.where(self._senses[levels] > 0, low, high)
            mixed = self._senses[levels] == 0
            both[mixed] = self._conjoin(high[mixed], low[mixed])
            found.append(np.column_stack((edges, levels, high, low, both)))
            # A module's own prime implicants are needed only for the states that appear.
            stated = np.append(tests[levels[high != both]], tests[levels[low != both]] ^ 1)
            edges = np.concatenate((high, low, both, self._copies[stated]))

    def _conjoin(self, left: Ints, right: Ints) -> Ints:
        given = 2 * len(left)
        self.registers = np.concatenate((left, right, np.empty_like(left)))
        self._steps = np.zeros((len(self.registers), 2), np.int32)
        self._steps[given:] = 2 * np.arange(given).reshape(2, -1).T
        self._state[STEP] = given
        while not self.done:
            if (
                not self.advance(_SLICE, self._report)
                or self.work > _WORK_PER_NODE * self.most_nodes
            ):
                raise TooLarge(_WHAT)
            self._report()
        return self.registers[given:]

    def _make_room(self) -> bool:
        # Every node may still be needed, under its number.
        return len(self.nodes) < self.most_nodes and super()._make_room()

    def _run(self, until: int) -> None:
        bdd.run_steps(self._steps, *self._tables, self._state, until)


def _senses_by_level(diagram: Diagram, senses: list[int]) -> Ints:
    """A module is false with no event, so it has the sense that all of its variables share."""
    known = {2 * event: sense for event, sense in enumerate(senses, 1)}
    tests, starts = diagram.tests.tolist(), diagram.starts.tolist()
    for module, output in enumerate(diagram.outputs[:-1].tolist()):
        own = {known.get(test, 0) for test in tests[starts[module] : starts[module + 1]]}
        known[output] = own.pop() if len(own) == 1 else 0
    return np.array([known.get(test, 0) for test in tests], np.int32)
