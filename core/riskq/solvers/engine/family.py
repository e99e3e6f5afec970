"""Families of sets of events, held as a ZBDD whose variables may be modules.

Row 0 is the family with no set, row 1 holds the empty set alone, and row 2 + i holds event i
alone. Each later row is a term: every union of a set of FACTOR with a set of WITH, and besides
those the sets of REST. No set arises twice, so sums and counts follow the rows.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from riskq import limits
from riskq.common.arrays import Floats
from riskq.solvers.engine import bdd
from riskq.solvers.engine.bdd import HIGH, LEVEL, LOW
from riskq.solvers.engine.builder import MANY_NODES, Builder, Progress, Tick, silent
from riskq.solvers.engine.diagram import Diagram
from riskq.solvers.engine.errors import TooLarge
from riskq.solvers.engine.jit import Ints, kernel

FACTOR, WITH, REST = range(3)
NO_SET, EMPTY_SET = 0, 1

_SLICE = 2_000_000
_TERMS_PER_CALL = 1 << 25
# A job that hits it would otherwise run on for hours, making few new nodes.
_WORK_PER_NODE = 25


@dataclass(frozen=True)
class Family:
    terms: Ints
    #: The row of the first term.
    first: int
    tick: Tick = silent

    @property
    def events(self) -> int:
        return self.first - 2

    def begin_pass(self) -> None:
        """Report progress, if a pass over the terms is long."""
        if len(self.terms) > MANY_NODES:
            self.tick()

    def sums(self, weights: Floats, roots: list[int]) -> Floats:
        """For each row of event weights and each root, the sum over its sets of their product."""
        results, values = np.empty((len(weights), len(roots))), np.empty(len(self.terms))
        wanted, step = np.array(roots, np.int32), 1 + _TERMS_PER_CALL // len(self.terms)
        for start in range(0, len(weights), step):
            self.begin_pass()
            rows = slice(start, start + step)
            _sums(self.terms, weights[rows], wanted, values, results[rows])
        return results

    def gradient(self, weights: Floats, root: int) -> Floats:
        """The derivative of a root's sum by each weight of one vector."""
        self.begin_pass()
        values, slopes = np.empty(len(self.terms)), np.zeros(len(self.terms))
        _sums(self.terms, weights[None], np.empty(0, np.int32), values, np.empty((1, 0)))
        slopes[root] = 1.0
        _slopes(self.terms, self.first, values, slopes)
        return slopes[2 : self.first]

    def extremes(self, weights: Floats) -> Floats:
        """For each row, the least and the greatest total weight of one of its sets."""
        self.begin_pass()
        extremes = np.empty((len(self.terms), 2))
        extremes[:2] = (np.inf, -np.inf), (0.0, 0.0)
        extremes[2 : self.first] = weights[:, None]
        _extremes(self.terms, self.first, extremes)
        return extremes


class _Minimiser(Builder):
    def __init__(self, diagram: Diagram, edges: Ints, monotone: bool) -> None:
        self._decisions, self._monotone = diagram.nodes, monotone
        last_use = np.zeros(len(diagram.nodes), np.int32)
        last_use[edges[edges & 1 == 0] >> 1] = len(last_use)
        bdd.find_last_minimised(diagram.nodes, last_use)
        super().__init__(last_use, len(diagram.tests), limits.DIAGRAM_NODES.value, diagram.first)

    def _run(self, until: int) -> None:
        problem = self._decisions, self._last_use, self._monotone
        bdd.minimise(*problem, *self._tables, self._state, until)


def minimal_solutions(
    diagram: Diagram,
    edges: list[int],
    monotone: bool,
    progress: Progress,
    what: str = "minimal cut sets",
) -> tuple[Family, list[int]]:
    """The minimal sets of true events that make each edge true, and each edge's row."""
    wanted, message = np.array(edges, np.int32), f"Finding the {what}"
    if len(diagram.nodes) > MANY_NODES:
        progress(None, message)
    builder = _Minimiser(diagram, wanted, monotone)

    def tick() -> None:
        progress(builder.step / len(diagram.nodes), message)

    while not builder.done:
        if not builder.advance(_SLICE, tick) or builder.work > _WORK_PER_NODE * builder.most_nodes:
            raise TooLarge("The diagram of the cut sets")
        tick()
    nodes = builder.finish()[1:]
    first = diagram.first + 1

    def rows(found: Ints) -> Ints:
        return np.where(found > 1, (found >> 1) + (first - 1), found)

    def solved(decided: Ints) -> Ints:
        event = (decided > 1) & (decided < 2 * diagram.first)
        own = np.where(event, (decided >> 1) + 1, rows(builder.registers[decided >> 1]))
        return np.where(decided & 1, EMPTY_SET, own)

    terms = np.zeros((first + len(nodes), 3), np.int32)
    terms[first:, FACTOR] = solved(diagram.tests)[nodes[:, LEVEL]]
    terms[first:, WITH], terms[first:, REST] = rows(nodes[:, HIGH]), rows(nodes[:, LOW])
    family = Family(terms, first, partial(progress, None, f"Going through the {what}"))
    return family, solved(wanted).tolist()


@kernel
def _sums(terms: Ints, weights: Floats, roots: Ints, values: Floats, results: Floats) -> None:
    values[NO_SET], values[EMPTY_SET] = 0.0, 1.0
    for row in range(len(weights)):
        for event in range(weights.shape[1]):
            values[event + 2] = weights[row, event]
        for at in range(weights.shape[1] + 2, len(terms)):
            product = values[terms[at, FACTOR]] * values[terms[at, WITH]]
            # Zero times a sum that overflowed is still zero.
            values[at] = values[terms[at, REST]] + (product if product > 0 else 0.0)
        for column in range(len(roots)):
            results[row, column] = values[roots[column]]


@kernel
def _slopes(terms: Ints, first: int, values: Floats, slopes: Floats) -> None:
    for at in range(len(terms) - 1, first - 1, -1):
        if slopes[at]:
            slopes[terms[at, FACTOR]] += slopes[at] * values[terms[at, WITH]]
            slopes[terms[at, WITH]] += slopes[at] * values[terms[at, FACTOR]]
            slopes[terms[at, REST]] += slopes[at]


@kernel
def _extremes(terms: Ints, first: int, extremes: Floats) -> None:
    for at in range(first, len(terms)):
        factor, other, rest = terms[at, FACTOR], terms[at, WITH], terms[at, REST]
        extremes[at, 0] = min(extremes[factor, 0] + extremes[other, 0], extremes[rest, 0])
        extremes[at, 1] = max(extremes[factor, 1] + extremes[other, 1], extremes[rest, 1])
