"""The probabilities of a tree that is too large for one diagram: exact, or proven bounds.

Each module is solved by a diagram of its own or by elimination, if it can be. For any other,
the program of ANDs is run on pairs of diagrams: one implies a gate, the other its negation. A
diagram that passes a set size is pruned, which keeps that true. The size then grows, round by
round, until the work allowed is spent.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskq import limits
from riskq.common.arrays import Floats
from riskq.solvers.engine.bdd import LEAF_LEVEL, find_last_uses
from riskq.solvers.engine.builder import Conjunction, Progress, unreported
from riskq.solvers.engine.elimination import Spread, eliminate, one_by_one
from riskq.solvers.engine.errors import TooLarge
from riskq.solvers.engine.graph import Graph, graph_of
from riskq.solvers.engine.jit import as_rows
from riskq.solvers.engine.modules import Module, split
from riskq.solvers.engine.ordering import is_simple
from riskq.solvers.engine.program import VARIABLE, Program
from riskq.solvers.engine.pruning import Piece, enclose, prune, variable
from riskq.solvers.engine.race import programs, race
from riskq.solvers.engine.simplify import simplify
from riskq.tree import Tree

# One module or more has already passed the whole limit, so each is tried with a part of it.
_TRIAL_SHARE = 16
_FIRST_SIZE, _GROWTH = 300, 5
_WORK_PER_NODE = 5
# An AND may take this much work for each node allowed, before its operands are pruned further.
_EFFORT = 12
# What Python spends on a step, as work.
_STEP_WORK = 1000
# However low the budget, a few orders are tried.
_LEAST_WORK = 1_000_000
_MOST_STEPS = 1_000_000
# More than all rounding errors of a pass over the deepest diagram.
_ROUNDING = 1e-10

_LEAF = np.array([[LEAF_LEVEL, 0, 0, 0]], np.int32)
# A node's range is its least and greatest probability, then the complement of each.
_UNKNOWN = np.array([0.0, 1.0, 1.0, 0.0])


class Enclosure(NamedTuple):
    """`lower` equals `upper` where the probability is exact."""

    lower: float
    upper: float


class _Pair(NamedTuple):
    implies: Piece
    refutes: Piece
    #: 1 if the function rises with every variable, -1 if it falls, otherwise 0.
    trend: int
    exact: bool

    def negated(self) -> "_Pair":
        return _Pair(self.refutes, self.implies, -self.trend, self.exact)


def bound_tree(
    tree: Tree,
    p: ArrayLike,
    q: ArrayLike | None = None,
    *,
    gates: Iterable[str] = (),
    progress: Progress | None = None,
) -> dict[str, Enclosure]:
    """Bounds on the probability of the top and of `gates`, for one vector.

    The arguments are as for `compile_tree` and `CompiledTree`. It never raises TooLarge: the
    bounds of a gate that can be solved are equal, and those of any other are as close as fits.
    """
    return enclose_tree(tree, p, q, gates, progress or unreported, one_by_one)


def enclose_tree(
    tree: Tree,
    p: ArrayLike,
    q: ArrayLike | None,
    gates: Iterable[str],
    progress: Progress,
    spread: Spread,
) -> dict[str, Enclosure]:
    """`bound_tree`, with the parts of an elimination going through `spread`."""
    graph, literals = graph_of(tree)
    names = list(dict.fromkeys([tree.top, *gates]))
    roots = simplify(graph, [literals[name] for name in names], progress)
    p = as_rows(p, len(tree.events))[0]
    q = 1 - p if q is None else as_rows(q, len(p))[0]
    ranges = np.tile(_UNKNOWN, (len(graph), 1))
    ranges[0], ranges[1 : graph.first_gate] = (0, 0, 1, 1), np.column_stack([p, p, q, q])
    no_event = graph.values_with_no_event(graph.gates_under(roots))
    # The many gates matter less than the top, and get less work.
    budget = _WORK_PER_NODE * limits.DIAGRAM_NODES.value / (1 if len(names) == 1 else 4)
    modules = [module for module in split(graph, roots) if module.gates]
    wanted = {root >> 1 for root in roots}
    shares = sum(len(module.gates) ** 2 for module in modules)
    for module in modules:
        kept = [node for node in module.gates if node in wanted or node == module.gates[-1]]
        if len(kept) == 1 and (exact := _solve(graph, no_event, module, ranges, progress, spread)):
            false, true = exact
            ranges[kept] = true, true, false, false
            continue
        share = budget * len(module.gates) ** 2 / shares
        doing = "solving a small module" if is_simple(module) else "narrowing proven bounds"
        for fraction in _narrow(graph, no_event, module, kept, ranges, share):
            progress(fraction, f"Too large for one diagram: {doing}")
    found = (_of_literal(ranges, root) for root in roots)
    return {name: _widened(*limit[:2].tolist()) for name, limit in zip(names, found, strict=True)}


def _of_literal(ranges: Floats, literal: int) -> Floats:
    return ranges[literal >> 1, :: -1 if literal & 1 else 1]


def _widened(lower: float, upper: float) -> Enclosure:
    if lower == upper:
        return Enclosure(min(lower, 1.0), min(upper, 1.0))
    return Enclosure(min(lower, upper) * (1 - _ROUNDING), min(upper * (1 + _ROUNDING), 1.0))


def _solve(
    graph: Graph,
    no_event: bytearray,
    module: Module,
    ranges: Floats,
    progress: Progress,
    spread: Spread,
) -> tuple[float, float] | None:
    """The exact probabilities that a large module is false and true, if they can be had."""
    known = ranges[module.variables]
    if is_simple(module) or (known[:, ::2] != known[:, 1::2]).any():
        return None
    room = limits.DIAGRAM_NODES.value // _TRIAL_SHARE
    with suppress(TooLarge):
        entrants = programs(graph, no_event, [module])
        program, rows, edges = race(entrants, module.gates[-1:], room, progress)
        values = enclose(rows, _chances(program, no_event, ranges))[:, 0]
        return values[edges[-1] ^ 1], values[edges[-1]]
    chances = dict(zip(module.variables, known[:, [2, 0]], strict=True))
    return eliminate(graph, module, chances, progress, spread)


def _chances(program: Program, no_event: bytearray, ranges: Floats) -> Floats:
    """The range of the variable at each level."""
    return np.array([_of_literal(ranges, 2 * v + no_event[v]) for v in program.variables])


def _narrow(
    graph: Graph,
    no_event: bytearray,
    module: Module,
    kept: list[int],
    ranges: Floats,
    budget: float,
) -> Iterator[float]:
    """Narrow the `ranges` of the gates `kept`, and yield the share of the budget spent."""
    last = module.gates[-1]
    k, inputs = graph.threshold[last], graph.inputs[last]
    if k > 0 and len(module.gates) == 1 and len(inputs) == len(module.variables):
        ranges[last] = _vote(k, [_of_literal(ranges, literal) for literal in inputs])
        return
    try:
        entrants = takewhile(
            lambda x: len(x.steps) <= _MOST_STEPS, programs(graph, no_event, [module])
        )
        runs = [_Run(program, kept, no_event, ranges) for program in entrants]
    except TooLarge:
        return
    size, spent = min(_FIRST_SIZE, limits.DIAGRAM_NODES.value), 0
    largest = limits.DIAGRAM_NODES.value // (2 * _EFFORT)
    while runs:
        for run in runs:
            for work in run.narrow(size):
                spent += work
                yield min(spent / budget, 1.0)
            if not run.pruned or spent > budget + _LEAST_WORK:
                return
        # Orders compete while they are cheap to try.
        runs = sorted(runs, key=lambda run: run.gap)[: len(runs) // 3 + (len(runs) < 3)]
        affordable = (budget - spent) / sum(run.work for run in runs)
        larger = min(int(size * min(affordable, _GROWTH)), largest)
        if larger < 2 * size:
            return
        size = larger


def _vote(k: int, inputs: list[Floats]) -> Floats:
    """The range of k out of independent inputs, which needs no diagram."""
    found = np.empty(4)
    for side in range(2):
        counts = np.zeros(k)
        counts[0], reached = 1.0, 0.0
        for chances in inputs:
            reached += counts[-1] * chances[side]
            counts[1:] = counts[1:] * chances[side + 2] + counts[:-1] * chances[side]
            counts[0] *= chances[side + 2]
        found[side], found[side + 2] = reached, counts.sum()
    return found


class _Run:
    """A module's program under one order."""

    def __init__(self, program: Program, kept: list[int], no_event: bytearray, ranges: Floats):
        self._steps, self._ranges = program.steps, ranges
        self._chances = _chances(program, no_event, ranges)
        self._kept: dict[int, list[tuple[int, int]]] = {}
        for node in kept:
            self._kept.setdefault(program.gates[node] >> 1, []).append(
                (node, program.gates[node] & 1)
            )
        self._last_use = np.zeros(len(self._steps), np.int32)
        find_last_uses(self._steps, np.empty(0, np.int32), self._last_use)
        self.work, self.gap, self.pruned = 0, 0.0, False

    def narrow(self, size: int) -> Iterator[int]:
        """Run with diagrams of about `size` nodes, and yield the work of each step."""
        self.work, self.gap, self.pruned = 0, 0.0, False
        pairs = {0: _Pair((_LEAF, 0), (_LEAF, 1), 1, True)}
        for step, (left, right) in enumerate(self._steps[1:].tolist(), 1):
            before = self.work
            if left == VARIABLE:
                rows, edge = variable(right)
                pairs[step] = _Pair((rows, edge), (rows, edge ^ 1), 1, True)
            else:
                a, b = (pairs[x >> 1].negated() if x & 1 else pairs[x >> 1] for x in (left, right))
                pairs[step] = self._both(a, b, size)
                for register in {left >> 1, right >> 1} - {0}:
                    if self._last_use[register] == step:
                        del pairs[register]
            for node, negated in self._kept.get(step, ()):
                self._record(node, pairs[step].negated() if negated else pairs[step])
            yield self.work - before

    def _record(self, node: int, pair: _Pair) -> None:
        (rows, edge), (other_rows, other) = pair.implies, pair.refutes
        true, false = enclose(rows, self._chances), enclose(other_rows, self._chances)
        found = np.array([true[edge, 0], false[other ^ 1, 1], true[edge ^ 1, 1], false[other, 0]])
        # Relative to the probability or its complement, whichever is the smaller.
        lower, upper = found[:2] if found[1] < found[2] else found[:1:-1]
        self.gap += (upper - lower) / upper if upper else 0.0
        known = self._ranges[node]
        if not pair.exact:
            found[0::3] = np.maximum(found[0::3], known[0::3])
            found[1:3] = np.minimum(found[1:3], known[1:3])
        known[:] = found

    def _both(self, a: _Pair, b: _Pair, size: int) -> _Pair:
        trend = a.trend if a.trend == b.trend else 0
        # A constant has either trend.
        for constant, other in (a, b), (b, a):
            if constant.exact and constant.implies[1] < 2:
                return other if constant.implies[1] else constant
        piece, whole = self._join([a.implies, b.implies], [a.trend, b.trend], 0, size)
        if exact := whole and a.exact and b.exact:
            negation = piece[0], piece[1] ^ 1
        else:
            negation, _ = self._join([a.refutes, b.refutes], [-a.trend, -b.trend], 1, size)
        if len(piece[0]) > size:
            piece, exact = prune(piece, self._chances, trend, size), False
        if len(negation[0]) > size:
            negation = prune(negation, self._chances, -trend, size)
        self.pruned |= not exact
        return _Pair(piece, negation, trend, exact)

    def _join(
        self, pieces: list[Piece], trends: list[int], either: int, size: int
    ) -> tuple[Piece, bool]:
        """The AND of two diagrams, or with `either` 1 their OR, and whether neither was pruned."""
        whole, kept = True, size
        while True:
            operands = [(rows, edge ^ either) for rows, edge in pieces]
            builder = Conjunction(operands, len(self._chances))
            builder.advance(_EFFORT * size)
            self.work += _STEP_WORK + builder.work + builder.count
            if builder.done:
                rows, edge = builder.result()
                return (rows, edge ^ either), whole
            whole, kept = False, kept // 2
            pieces = [
                prune(piece, self._chances, trend, kept) if len(piece[0]) > kept else piece
                for piece, trend in zip(pieces, trends, strict=True)
            ]
