"""State probabilities over time for a small chain, by squaring its transition matrix.

Every number stays non-negative and nothing is subtracted, so each probability keeps its relative
precision however stiff the chain. A general matrix exponential does not.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.solvers.markov.graph import Graph, adjacency


def by_squaring(graph: Graph, rates: Floats, times: Floats) -> Floats:
    """A row of state probabilities for each time."""
    size = graph.size
    leaving = np.bincount(graph.source, rates, size)
    # A power of two, so that each time splits exactly into doubled steps and a remainder.
    step = 2.0 ** np.floor(np.log2(0.125 / leaving.max()))
    states = np.arange(size)
    source, target = np.append(graph.source, states), np.append(graph.target, states)
    weights = np.append(rates * step, 0.25 - leaving * step)
    shifted: Any
    if size < 100:
        shifted = np.bincount(source * size + target, weights).reshape(size, size)
    else:
        shifted = adjacency(size, source, target, weights)
    steps, remainder = np.divmod(times / step, 1)
    start = np.vstack([np.eye(size), np.tile(graph.initial, (len(times), 1))])
    spans = np.append(np.ones(size), remainder)[:, None]
    matrix, found = np.split(_exponential(start, lambda rows: rows @ shifted * spans), [size])
    digits = np.floor(steps / 2.0 ** np.arange(np.frexp(steps.max())[1])[:, None]) % 2 == 1
    for done, odd in enumerate(digits):
        activity.report("squaring", done, len(digits))
        found[odd] = found[odd] @ matrix
        matrix = _normalised(matrix @ matrix)
    return _normalised(found)


def _exponential(start: Floats, advance: Callable[[Floats], Floats]) -> Floats:
    """Taylor's series, until even the smallest entry has settled."""
    total, term, order = start.copy(), start, 0
    while (term > 1e-17 * total + 1e-320).any():
        order += 1
        activity.report("term", order)
        term = advance(term) / order
        total += term
    return _normalised(total)


def _normalised(rows: Floats) -> Floats:
    rows /= rows.sum(axis=1, keepdims=True)
    return rows
