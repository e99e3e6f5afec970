"""The Markov chain of a state graph: what is left once the states that take no time are gone."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskq.common.arrays import Floats
from riskq.solvers.markov import Graph
from riskq.solvers.markov.graph import Indices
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

Shares = dict[int, float]


@dataclass(frozen=True)
class Jump:
    """What an inspection at a fixed time does to the states, and what it costs in each."""

    source: Indices
    target: Indices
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
    sources = graph.sources()
    edges = np.flatnonzero(is_timed[sources])
    costs = graph.costs[edges] * graph.weights[edges] if len(graph.costs) else None
    spent = number[sources[edges]], graph.labels[edges]

    def cost_by_state(chosen: NDArray[np.bool_]) -> Floats:
        if costs is None:
            return np.zeros(size)
        return np.bincount(spent[0][chosen], costs[chosen], size).astype(float)

    edges, targets, weights = _through_instants(graph, edges, onward)
    source, target, labels = number[sources[edges]], number[targets], graph.labels[edges]
    jumps = {}
    for node in np.unique(labels[labels >= first_inspection]).tolist():
        own = labels == node
        jumps[node] = Jump(source[own], target[own], weights[own], cost_by_state(spent[1] == node))
    kept = (labels < first_inspection) & (source != target)
    initial = np.zeros(size)
    for state, share in onward.get(0, {0: 1.0}).items():
        initial[number[state]] += share
    return Chain(
        Graph(source[kept], target[kept], initial),
        weights[kept],
        labels[kept],
        np.append(graph.outcomes[is_timed], [UNKNOWN] * (not is_whole)).astype(np.int32),
        cost_by_state(spent[1] < first_inspection),
        jumps,
    )


def _where_instants_lead(graph: StateGraph, any_order: bool) -> dict[int, Shares] | None:
    onward: dict[int, Shares] = {}
    for state in instants_in_order(graph)[::-1].tolist():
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
    graph: StateGraph, edges: Indices, onward: dict[int, Shares]
) -> tuple[Indices, Indices, Floats]:
    """The edges, targets and weights, with an edge into an instant split over where it leads."""
    leads_on = np.zeros(len(graph.about), bool)
    leads_on[list(onward)] = True
    is_split = leads_on[graph.targets[edges]]
    direct, split = edges[~is_split], edges[is_split]
    rows = [
        (edge, state, share)
        for edge, target in zip(split.tolist(), graph.targets[split].tolist(), strict=True)
        for state, share in onward[target].items()
    ]
    more, states, shares = np.array(rows).reshape(-1, 3).T
    more = more.astype(np.intp)
    return (
        np.append(direct, more),
        np.append(graph.targets[direct], states.astype(np.intp)),
        np.append(graph.weights[direct], graph.weights[more] * shares),
    )
