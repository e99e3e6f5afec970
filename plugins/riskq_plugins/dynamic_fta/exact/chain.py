"""The Markov chain of a state graph: what is left once the states that take no time are gone."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.solvers.markov import Graph
from riskq.solvers.markov.graph import adjacency
from riskq_plugins.dynamic_fta.exact.automaton import instants_in_order
from riskq_plugins.dynamic_fta.states.expansion import (
    CHOICE,
    END_EDGE,
    FIRST_EDGE,
    TIMED,
    UNEXPLORED,
)
from riskq_plugins.dynamic_fta.states.exploration import StateGraph
from riskq_plugins.dynamic_fta.states.rules import Ints

#: The outcome of the one state that stands for all that were not explored.
UNKNOWN = -1

_BETWEEN_REPORTS = 10_000
_MOST_EDGES_APART = 10_000

Shares = dict[int, float]


@dataclass(frozen=True)
class Jump:
    """What an inspection at a fixed time does to the states, and what it costs in each."""

    source: Ints
    target: Ints
    share: Floats
    costs: Floats

    def apply(self, probabilities: Floats) -> Floats:
        kept = probabilities.copy()
        kept[self.source] = 0.0
        return kept + np.bincount(self.target, probabilities[self.source] * self.share, len(kept))


@dataclass(frozen=True)
class Chain:
    graph: Graph
    rates: Floats
    #: The event that ages on each transition, if any.
    labels: NDArray[np.int16]
    outcomes: Ints
    #: What renewals cost in each state, per unit of time.
    cost_rates: Floats
    #: By the inspection's node.
    jumps: dict[int, Jump]


def chain_of(graph: StateGraph, first_inspection: int, *, any_order: bool = False) -> Chain | None:
    """None if the order of events makes a difference; with `any_order`, the first is then taken."""
    if (onward := _where_instants_lead(graph, any_order)) is None:
        return None
    is_timed, is_whole = graph.roles == TIMED, graph.is_whole
    size = int(is_timed.sum()) + (not is_whole)
    number = np.where(graph.roles == UNEXPLORED, size - 1, is_timed.cumsum() - 1)
    # A large chain has millions of edges, so its indexes are narrow until the end.
    number = number.astype(np.int32)
    sources = graph.sources()
    takes_time = is_timed[sources]
    sources = number[sources]

    def cost_by_state(chosen: NDArray[np.bool_]) -> Floats:
        if not len(graph.costs):
            return np.zeros(size)
        paid = np.flatnonzero(chosen & takes_time & (graph.costs > 0))
        costs = graph.costs[paid] * graph.weights[paid]
        return np.bincount(sources[paid], costs, size).astype(float)

    edges, target, weights = _through_instants(graph, takes_time, onward)
    activity.report("linking transition", len(edges))
    source, target, labels = sources[edges], number[target], graph.labels[edges]
    jumps = {}
    for node in np.unique(labels[labels >= first_inspection]).tolist():
        own = labels == node
        jumps[node] = Jump(
            source[own], target[own], weights[own], cost_by_state(graph.labels == node)
        )
    kept = (labels < first_inspection) & (source != target)
    initial = np.zeros(size)
    for state, share in onward.get(0, {0: 1.0}).items():
        initial[number[state]] += share
    return Chain(
        Graph(source[kept].astype(np.intp), target[kept].astype(np.intp), initial),
        weights[kept],
        labels[kept],
        np.append(graph.outcomes[is_timed], [UNKNOWN] * (not is_whole)).astype(np.int32),
        cost_by_state(graph.labels < first_inspection),
        jumps,
    )


def merged(graph: Graph, rates: Floats) -> tuple[Graph, Floats]:
    """Many events lead from a state to the one failed state. In a large chain, one edge does."""
    if len(rates) < _MOST_EDGES_APART or 3 * np.bincount(graph.target).max() < len(rates):
        return graph, rates
    matrix = adjacency(graph.size, graph.source, graph.target, rates).tocoo()
    return Graph(matrix.row.astype(np.intp), matrix.col.astype(np.intp), graph.initial), matrix.data


def _where_instants_lead(graph: StateGraph, any_order: bool) -> dict[int, Shares] | None:
    onward: dict[int, Shares] = {}
    for done, state in enumerate(instants_in_order(graph)[::-1].tolist()):
        if not done % _BETWEEN_REPORTS:
            activity.report("ordering instant", done)
        edges = slice(graph.about[state, FIRST_EDGE], graph.about[state, END_EDGE])
        branches = [onward.get(each) or {each: 1.0} for each in graph.targets[edges].tolist()]
        if graph.roles[state] == CHOICE:
            if not any_order and not all(_agree(branches[0], other) for other in branches[1:]):
                return None
            onward[state] = branches[0]
            continue
        shares = onward[state] = {}
        for weight, branch in zip(graph.weights[edges].tolist(), branches, strict=True):
            for target, share in branch.items():
                shares[target] = shares.get(target, 0.0) + weight * share
    return onward


def _agree(one: Shares, other: Shares) -> bool:
    return one.keys() == other.keys() and all(
        math.isclose(share, other[state], rel_tol=1e-12) for state, share in one.items()
    )


def _through_instants(
    graph: StateGraph, chosen: NDArray[np.bool_], onward: dict[int, Shares]
) -> tuple[Ints, Ints, Floats]:
    """The edges, targets and weights, with an edge into an instant split over where it leads."""
    leads_on = np.zeros(len(graph.about), bool)
    leads_on[list(onward)] = True
    is_split = leads_on[graph.targets]
    direct, split = chosen & ~is_split, np.flatnonzero(chosen & is_split)
    rows = [
        (edge, state, share)
        for edge, target in zip(split.tolist(), graph.targets[split].tolist(), strict=True)
        for state, share in onward[target].items()
    ]
    more, states, shares = np.array(rows).reshape(-1, 3).T
    more = more.astype(np.int32)
    return (
        np.append(np.flatnonzero(direct).astype(np.int32), more),
        np.append(graph.targets[direct], states.astype(np.int32)),
        np.append(graph.weights[direct], graph.weights[more] * shares),
    )
