"""Runs a node-making kernel in slices, and gives it memory as it asks."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from riskq.solvers.engine import bdd
from riskq.solvers.engine.bdd import COUNT, DEPTH, LEAF_LEVEL, STEP, WORK
from riskq.solvers.engine.jit import Ints

Progress = Callable[[float | None, str], None]
#: Shows that a long step is alive.
Tick = Callable[[], None]

_FIRST_CAPACITY = 1 << 14
_LARGEST_CACHE = 1 << 23
# The cache grows with the work done: one that is too small makes an operation exponential.
_WORK_PER_ENTRY = 4
#: A pass over so many nodes is worth a report of progress.
MANY_NODES = 1 << 21


def unreported(fraction: float | None, message: str) -> None:
    """The `Progress` of a caller who wants none."""


def silent() -> None:
    """The `Tick` of a caller who wants none."""


class Builder(ABC):
    """A table of nodes, and steps that each put an edge in a register.

    A register's diagram is kept until the step `last_use` gives for it.
    """

    def __init__(
        self, last_use: Ints, levels: int, most_nodes: int, first_step: int = 1, capacity: int = 0
    ) -> None:
        self.most_nodes = max(most_nodes, 1)
        self.registers = np.zeros(len(last_use), np.int32)
        self.nodes = np.array([[LEAF_LEVEL, 0, 0, 0]], np.int32)
        self._last_use = last_use
        self._stack = np.empty((levels + 1, 6), np.int32)
        self._state = np.array([first_step, 1, 0, 0], np.int64)
        self._cache = np.zeros((_FIRST_CAPACITY, 4), np.int32)
        self._stuck_at = 0
        self._tick: Tick = silent
        self._resize(max(_FIRST_CAPACITY, len(last_use), capacity))

    @property
    def step(self) -> int:
        return int(self._state[STEP])

    @property
    def work(self) -> int:
        """How many pairs of nodes were expanded: a measure of time that every machine shares."""
        return int(self._state[WORK])

    @property
    def count(self) -> int:
        return int(self._state[COUNT])

    @property
    def done(self) -> bool:
        return self.step == len(self.registers)

    def advance(self, work: int, tick: Tick = silent) -> bool:
        """Run until done, or until about `work` more is spent. False if the nodes ran out.

        `tick` is called while a large table is moved.
        """
        until, self._tick = self.work + work, tick
        while not self.done and self.work < until:
            if self.count + self._state[DEPTH] + 2 >= len(self.nodes):
                if not self._make_room():
                    return False
            elif len(self._cache) == _LARGEST_CACHE:
                self._run(until)
            elif self.work < _WORK_PER_ENTRY * len(self._cache):
                self._run(min(until, _WORK_PER_ENTRY * len(self._cache)))
            else:
                # A slot is the hash's low bits, so every entry is found again in one of its copies.
                self._cache = np.tile(self._cache, (2, 1))
        return True

    def finish(self) -> Ints:
        """The nodes that the registers still in use need."""
        self._collect()
        return self.nodes[: self.count].copy()

    @abstractmethod
    def _run(self, until: int) -> None:
        """Call the kernel."""

    @property
    def _tables(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        return self.registers, self.nodes, self._buckets, self._cache, self._stack

    def _collect(self) -> None:
        if self.count > MANY_NODES:
            self._tick()
        self._state[COUNT] = bdd.collect(self.nodes, self.registers, self._last_use, self._state)

    def _make_room(self) -> bool:
        capacity = len(self.nodes)
        if capacity < self.most_nodes:
            self._resize(capacity * (8 if capacity <= 1 << 20 else 2))
            return True
        self._collect()
        if self.count > 0.7 * capacity or self._stuck_at == self.step:
            return False
        # Nodes have new numbers, so the operation in progress starts again.
        self._stuck_at, self._state[DEPTH], self._cache[:] = self.step, 0, 0
        self._resize(capacity)
        return True

    def _resize(self, capacity: int) -> None:
        capacity = min(capacity, self.most_nodes)
        count = self.count
        if capacity != len(self.nodes):
            nodes = np.empty((capacity, 4), np.int32)
            nodes[:count] = self.nodes[:count]
            self.nodes = nodes
        size = 1 << (capacity // 4).bit_length()
        self._buckets = np.zeros(size + 2 * capacity, np.int32)
        for start in range(1, count, MANY_NODES):
            if count > MANY_NODES:
                self._tick()
            bdd.rehash(self.nodes, start, min(start + MANY_NODES, count), self._buckets)


class ProgramRun(Builder):
    """Builds the diagrams of a program's operands `kept`."""

    def __init__(self, steps: Ints, kept: list[int], most_nodes: int) -> None:
        self._steps = steps
        self._kept = np.array(kept, np.int32)
        last_use = np.zeros(len(steps), np.int32)
        bdd.find_last_uses(steps, self._kept, last_use)
        super().__init__(last_use, int(np.count_nonzero(steps[:, 0] < 0)), most_nodes)

    def result(self) -> tuple[Ints, Ints]:
        """The nodes, and an edge for each kept operand."""
        return self.finish(), self.registers[self._kept >> 1] ^ (self._kept & 1)

    def _run(self, until: int) -> None:
        bdd.run_steps(self._steps, *self._tables, self._state, until)


class Conjunction(Builder):
    """The AND of two free-standing diagrams, each given as its rows and its edge."""

    _STEPS = np.array([[0, 0], [0, 0], [0, 0], [2, 4]], np.int32)

    def __init__(self, operands: list[tuple[Ints, int]], levels: int) -> None:
        capacity = 4 * sum(len(rows) for rows, _ in operands)
        super().__init__(np.array([0, 3, 3, 4], np.int32), levels, 2**30, 3, capacity)
        for register, (rows, edge) in enumerate(operands, 1):
            edges = np.empty(2 * len(rows), np.int32)
            bdd.load(rows, edges, self.nodes, self._buckets, self._state)
            self.registers[register] = edges[edge]

    def result(self) -> tuple[Ints, int]:
        return self.finish(), int(self.registers[3])

    def _run(self, until: int) -> None:
        bdd.run_steps(self._STEPS, *self._tables, self._state, until)
