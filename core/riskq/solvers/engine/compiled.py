"""A tree compiled once, to be evaluated on any number of probability vectors."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskq.common.arrays import Flags, Floats
from riskq.solvers.engine import evaluate, sensitivity
from riskq.solvers.engine.builder import Progress, unreported
from riskq.solvers.engine.cut_sets import CutSets
from riskq.solvers.engine.diagram import Diagram, build
from riskq.solvers.engine.family import Family, minimal_solutions
from riskq.solvers.engine.graph import graph_of
from riskq.solvers.engine.implicants import prime_implicants
from riskq.solvers.engine.jit import as_rows
from riskq.solvers.engine.simplify import simplify
from riskq.tree import Tree
from riskq.tree.senses import senses

_NEARLY_CERTAIN = 0.01


def compile_tree(
    tree: Tree, *, gates: Iterable[str] = (), progress: Progress | None = None
) -> "CompiledTree":
    """Compile the top event of `tree`, and the `gates` that are named beside it.

    `progress` is called with a fraction and a message, as `Job.progress` is. Raises TooLarge where
    the diagram would pass `RISKQ_MAX_DIAGRAM_NODES`, ValueError for a gate type that is dynamic or
    unknown, and KeyError for a name in `gates` that the tree lacks.
    """
    graph, literals = graph_of(tree)
    names = list(dict.fromkeys([tree.top, *gates]))
    progress = progress or unreported
    roots = simplify(graph, [literals[name] for name in names], progress)
    diagram, edges = build(graph, roots, progress)
    return CompiledTree(tree, diagram, dict(zip(names, edges, strict=True)), progress)


class CompiledTree:
    """A tree's binary decision diagram. `compile_tree` makes it.

    `p` holds the events' probabilities in the order of `tree.events`, with the shape (n,) for one
    answer or (m, n) for m of them. `q` is 1 - p: give it where it is known to more digits than
    the subtraction leaves. `gate` is the top, or one of the gates that were compiled beside it.

    The methods raise ValueError for an array of another shape, and KeyError for another gate.
    """

    def __init__(
        self, tree: Tree, diagram: Diagram, edges: dict[str, int], progress: Progress
    ) -> None:
        self.tree = tree
        self._diagram = diagram
        self._edges = edges
        self._progress = progress
        self._tapes: dict[tuple[int, ...], evaluate.Tape] = {}

    @property
    def size(self) -> int:
        """The number of decision nodes."""
        return len(self._diagram.nodes) - self._diagram.first

    def probability(
        self, p: ArrayLike, q: ArrayLike | None = None, *, gate: str | None = None
    ) -> Any:
        """The exact probability of the gate: a float, or an array of m."""
        return self._probabilities((self._edge(gate),), p, q)[0]

    def complement(
        self, p: ArrayLike, q: ArrayLike | None = None, *, gate: str | None = None
    ) -> Any:
        """The probability that the gate does not occur, precise even where it is tiny."""
        return self._probabilities((self._edge(gate) ^ 1,), p, q)[0]

    def gate_probabilities(self, p: ArrayLike, q: ArrayLike | None = None) -> dict[str, Any]:
        """`probability` for the top and every gate compiled beside it, in one pass."""
        values = self._probabilities(tuple(self._edges.values()), p, q)
        return dict(zip(self._edges, values, strict=True))

    def birnbaum(
        self, p: ArrayLike, q: ArrayLike | None = None, *, gate: str | None = None
    ) -> Floats:
        """P(gate | event) - P(gate | no event) for every event, in the shape of `p`."""
        slopes = sensitivity.birnbaum(self._diagram, self._edge(gate), *self._both(p, q))
        return slopes.reshape(np.shape(p))

    def gradient(self, p: ArrayLike) -> Floats:
        """The top's `birnbaum` for a search: faster on a batch, but with plain subtraction.

        A value that is below about 1e-15 of the top's probability is lost in rounding.
        """
        slopes = sensitivity.gradient(self._diagram, self._edge(None), self._rows(p))
        return slopes.reshape(np.shape(p))

    def conditionals(self, p: ArrayLike, q: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """P(top | event) and P(top | no event) for every event, each in the shape of `p`."""
        chances, complements = self._both(p, q)
        true, false = np.empty_like(chances), np.empty_like(chances)
        for row, pair in enumerate(zip(chances, complements, strict=True)):
            true[row], false[row] = sensitivity.conditionals(self._diagram, *pair)
        shape = np.shape(p)
        return np.minimum(true, 1.0).reshape(shape), np.minimum(false, 1.0).reshape(shape)

    def cheapest(
        self, cost_if_false: ArrayLike, cost_if_true: ArrayLike, value: bool
    ) -> tuple[Any, Flags]:
        """The least total cost of event states that give the top `value`, and those states.

        An infinite cost forbids a state. Where nothing is left the total is infinite, and the
        states mean nothing. An event whose state makes no difference is false.
        """
        if_false, if_true = np.broadcast_arrays(cost_if_false, cost_if_true)
        edge = self._edge(None) ^ (not value)
        costs, states = evaluate.cheapest(
            self._diagram, edge, self._rows(if_false), self._rows(if_true)
        )
        return (costs, states) if if_false.ndim == 2 else (float(costs[0]), states[0])

    def cut_sets(self, *, gate: str | None = None) -> CutSets:
        """The minimal sets of events that make the gate occur while no others do.

        Raises TooLarge.
        """
        family, roots = self._solutions
        return CutSets(family, roots[self._edge(gate)])

    def prime_implicants(self, *, gate: str | None = None) -> CutSets:
        """The minimal sets of failed and working events that make the gate occur.

        Their methods take `p` and `q` joined into one vector: with n events, column i is event i
        failed, and column n + i the same event working. Raises TooLarge.
        """
        return prime_implicants(
            self._diagram, self._edge(gate), senses(self.tree, gate), self._progress
        )

    def gate_rare_events(self, p: ArrayLike) -> dict[str, Any]:
        """`CutSets.rare_event` for the top and every gate compiled beside it, in one pass."""
        family, roots = self._solutions
        sums = family.sums(self._rows(p), [roots[edge] for edge in self._edges.values()])
        return dict(zip(self._edges, sums.T if np.ndim(p) == 2 else sums[0].tolist(), strict=True))

    @cached_property
    def _solutions(self) -> tuple[Family, dict[int, int]]:
        edges = list(self._edges.values())
        family, roots = minimal_solutions(self._diagram, edges, self.tree.coherent, self._progress)
        return family, dict(zip(edges, roots, strict=True))

    def _edge(self, gate: str | None) -> int:
        name = self.tree.top if gate is None else gate
        if name not in self._edges:
            raise KeyError(f"{name!r} was not among the gates given to compile_tree.")
        return self._edges[name]

    def _rows(self, values: ArrayLike) -> Floats:
        return as_rows(values, len(self.tree.events))

    def _both(self, p: ArrayLike, q: ArrayLike | None) -> tuple[Floats, Floats]:
        if q is not None and np.shape(q) != np.shape(p):
            raise ValueError(f"p has the shape {np.shape(p)}, but q has {np.shape(q)}.")
        chances = self._rows(p)
        return chances, 1.0 - chances if q is None else self._rows(q)

    def _probabilities(self, edges: tuple[int, ...], p: ArrayLike, q: ArrayLike | None) -> Any:
        chances, complements = self._both(p, q)
        if np.ndim(p) == 1:
            values = evaluate.edge_values(self._diagram, chances[0], complements[0])
            direct, opposite = values[list(edges)], values[np.bitwise_xor(edges, 1)]
            # Near 1, a long sum has more rounding error than its small complement.
            return np.where(opposite < _NEARLY_CERTAIN, 1.0 - opposite, direct).tolist()
        if edges not in self._tapes:
            self._tapes[edges] = evaluate.Tape(self._diagram, np.array(edges, np.int32))
        # Rounding can carry a sum just past 1.
        return np.minimum(self._tapes[edges].run(chances, complements).T, 1.0, order="C")
