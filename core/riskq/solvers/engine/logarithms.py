"""Probabilities in logarithms, for gates that are too unlikely for floating-point numbers."""

import math
from collections.abc import Iterable

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.engine.bdd import HIGH, LOW, TEST
from riskq.solvers.engine.builder import unreported
from riskq.solvers.engine.diagram import build
from riskq.solvers.engine.graph import graph_of
from riskq.solvers.engine.jit import Ints, kernel
from riskq.solvers.engine.simplify import simplify
from riskq.tree import Tree

_ROUNDING = 1e-13


class LogTree:
    """The top of `tree` and its `gates`, where the events have the probabilities `p` and `q`."""

    def __init__(self, tree: Tree, p: Floats, q: Floats, gates: Iterable[str] = ()) -> None:
        graph, literals = graph_of(tree)
        names = list(dict.fromkeys([tree.top, *gates]))
        roots = simplify(graph, [literals[name] for name in names])
        self._diagram, edges = build(graph, roots, unreported)
        self._p, self._top = p, edges[0]
        self._logs = np.empty(2 * len(self._diagram.nodes))
        with np.errstate(divide="ignore"):
            leaves = np.log(np.column_stack((np.append(0.0, p), np.append(1.0, q))))
        self._logs[: leaves.size] = leaves.ravel()
        _evaluate(self._diagram.nodes, self._diagram.first, self._logs)
        #: The natural logarithm of the probability of the top, and of each of `gates`.
        self.logs = dict(zip(names, self._logs[edges].tolist(), strict=True))

    def posteriors(self) -> Floats:
        """P(event | top) for every event. The top must be possible."""
        shares = np.zeros_like(self._logs)
        shares[self._top] = 1.0
        _share_out(self._diagram.nodes, self._diagram.first, self._logs, shares)
        true, false = shares[2 : 2 * self._diagram.first].reshape(-1, 2).T
        # On a path that does not test an event, it keeps its own probability.
        untested = 1 - true - false
        return np.asarray(np.minimum(true + self._p * untested * (untested > _ROUNDING), 1.0))


@kernel
def _evaluate(nodes: Ints, first: int, logs: Floats) -> None:
    for edge in range(2 * first, len(logs)):
        at, negated = edge >> 1, edge & 1
        high = logs[nodes[at, TEST]] + logs[nodes[at, HIGH] ^ negated]
        low = logs[nodes[at, TEST] + 1] + logs[nodes[at, LOW] ^ negated]
        logs[edge] = np.logaddexp(high, low)


@kernel
def _share_out(nodes: Ints, first: int, logs: Floats, shares: Floats) -> None:
    """From the top down, the share of its probability that passes through each edge."""
    for edge in range(len(logs) - 1, 2 * first - 1, -1):
        if shares[edge] > 0:
            at, negated = edge >> 1, edge & 1
            test, high, low = nodes[at, TEST], nodes[at, HIGH] ^ negated, nodes[at, LOW] ^ negated
            log_odds = logs[test] + logs[high] - (logs[test + 1] + logs[low])
            if_true = shares[edge] / (1 + math.exp(-log_odds))
            if_false = shares[edge] / (1 + math.exp(log_odds))
            shares[test] += if_true
            shares[high] += if_true
            shares[test + 1] += if_false
            shares[low] += if_false
