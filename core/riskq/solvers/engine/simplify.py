"""Rewrites a graph into an equivalent one whose diagram is cheaper to build."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property

from riskq.solvers.engine.builder import Progress, unreported
from riskq.solvers.engine.graph import ALL, FALSE, TRUE, Graph
from riskq.solvers.engine.modules import independent_gates

_MOST_ROUNDS = 6
# A round that leaves more than this share of the inputs is the last.
_LITTLE_GAIN = 0.97
# What is known of shared nodes is a bit set at every gate, so their number is bounded.
_MOST_FACTS = 4096
# Any order finds the separate parts of a narrower AND.
_MANY_INPUTS = 8
# A rule takes long enough on so many to be worth a report of progress.
_MANY_NODES = 10_000

_Renew = Callable[[Iterable[int]], list[int]]
#: Gives a gate's new inputs, with the help of a function from old literals to new ones.
_Rule = Callable[[int, _Renew], list[int]]


class _Survey:
    """The gates under some roots, and how often each node is used."""

    def __init__(self, graph: Graph, roots: list[int]) -> None:
        self.graph, self.roots = graph, roots
        self.gates = graph.gates_under(roots)
        self.uses = uses = [0] * len(graph)
        for root in roots:
            uses[root >> 1] += 1
        for node in self.gates:
            for literal in graph.inputs[node]:
                uses[literal >> 1] += 1

    @cached_property
    def independent(self) -> set[int]:
        return independent_gates(self.graph, self.gates, self.roots)

    def rewritten(self, gates: Collection[int], rule: _Rule) -> "_Survey":
        """The graph with `rule` applied to `gates`, and the gates above them made anew."""
        graph = self.graph
        new: dict[int, int] = {}

        def renewed(literals: Iterable[int]) -> list[int]:
            return [new.get(literal, literal) for literal in literals]

        for node in self.gates if gates else ():
            if node in gates:
                inputs = rule(node, renewed)
            elif new.keys().isdisjoint(graph.inputs[node]):
                continue
            else:
                inputs = renewed(graph.inputs[node])
            literal = graph.gate(graph.threshold[node], inputs)
            if literal != 2 * node:
                new[2 * node], new[2 * node + 1] = literal, literal ^ 1
        return _Survey(graph, renewed(self.roots)) if new else self


def simplify(graph: Graph, roots: list[int], progress: Progress = unreported) -> list[int]:
    """Literals for the same functions as `roots`."""

    def apply(rule: Callable[[_Survey], _Survey], survey: _Survey) -> _Survey:
        if len(graph) > _MANY_NODES:
            progress(None, "Simplifying the tree")
        return rule(survey)

    survey = apply(_coalesce, _Survey(graph, roots))
    for _ in range(_MOST_ROUNDS):
        size = sum(survey.uses)
        for rule in _absorb, _factor:
            result = apply(rule, survey)
            survey = result if result is survey else apply(_coalesce, result)
        if sum(survey.uses) > _LITTLE_GAIN * size:
            break
    return apply(_group, apply(_separate, survey)).roots


def _coalesce(survey: _Survey) -> _Survey:
    """(a ∧ b) ∧ c = a ∧ b ∧ c, where nothing else uses a ∧ b."""
    graph, uses = survey.graph, survey.uses
    ands = [node for node in survey.gates if graph.threshold[node] == ALL]
    merged = {2 * node for node in ands if uses[node] == 1}
    merged &= {literal for node in ands for literal in graph.inputs[node]}
    changed: dict[int, list[int]] = {}
    for node in ands:
        if 2 * node not in merged and not merged.isdisjoint(graph.inputs[node]):
            inputs = changed[node] = []
            pending = list(graph.inputs[node][::-1])
            while pending:
                literal = pending.pop()
                if literal in merged:
                    pending += graph.inputs[literal >> 1][::-1]
                else:
                    inputs.append(literal)
    return survey.rewritten(changed, lambda node, renewed: renewed(changed[node]))


def _absorb(survey: _Survey) -> _Survey:
    """a ∧ f(a) = a ∧ f(true), in each gate that is reached only through ANDs that have a."""
    graph = survey.graph
    shared = [node for node, uses in enumerate(survey.uses) if uses > 1][:_MOST_FACTS]
    bits = {2 * node + sign: 1 << 2 * i + sign for i, node in enumerate(shared) for sign in (0, 1)}
    facts = {root >> 1: 0 for root in survey.roots}
    changed = {}
    for node in reversed(survey.gates):
        if node not in facts:
            continue
        known = passed = facts.pop(node)
        inputs: Sequence[int] = graph.inputs[node]
        values = {}
        for literal in bits.keys() & inputs:
            if known & (bits[literal] | bits[literal ^ 1]):
                values[literal] = TRUE if known & bits[literal] else FALSE
            elif graph.threshold[node] == ALL:
                passed |= bits[literal]
        if values:
            inputs = changed[node] = [values.get(literal, literal) for literal in inputs]
        for literal in inputs:
            if literal >> 1 >= graph.first_gate:
                facts[literal >> 1] = facts.get(literal >> 1, passed) & passed
    return survey.rewritten(changed, lambda node, renewed: renewed(changed[node]))


def _factor(survey: _Survey) -> _Survey:
    """(a ∧ b) ∨ (a ∧ c) = a ∧ (b ∨ c), taking the commonest input first."""
    graph, uses = survey.graph, survey.uses
    private = {2 * n + 1 for n in survey.gates if uses[n] == 1 and graph.threshold[n] == ALL}

    def factored(node: int, renewed: _Renew) -> list[int]:
        merged = _merge_terms(graph, renewed(x for x in graph.inputs[node] if x in private))
        return [merged.get(literal, literal) for literal in renewed(graph.inputs[node])]

    ands = (node for node in survey.gates if graph.threshold[node] == ALL)
    sums = {node for node in ands if len(private.intersection(graph.inputs[node])) > 1}
    return survey.rewritten(sums, factored)


def _merge_terms(graph: Graph, terms: list[int]) -> dict[int, int]:
    """For the negated ANDs that share an input, the one literal that replaces each group."""
    users = defaultdict(list)
    for term in dict.fromkeys(terms):
        if term & 1 and graph.is_and(term >> 1):
            for literal in graph.inputs[term >> 1]:
                users[literal].append(term)
    heap = [(-len(group), i, group) for i, group in enumerate(users.values()) if len(group) > 1]
    heapq.heapify(heap)
    merged: dict[int, int] = {}
    while heap:
        size, position, group = heapq.heappop(heap)
        group = [term for term in group if term not in merged]
        if len(group) == -size:
            parts = [graph.inputs[term >> 1] for term in group]
            common = set(parts[0]).intersection(*parts)
            rest = graph.any_of([graph.all_of([x for x in xs if x not in common]) for xs in parts])
            factored = graph.all_of([*(x for x in parts[0] if x in common), rest])
            merged |= dict.fromkeys(group, factored ^ 1)
        elif len(group) > 1:
            heapq.heappush(heap, (-len(group), position, group))
    return merged


def _separate(survey: _Survey) -> _Survey:
    """Make a module of each part of a module's AND that shares nothing with its other parts."""
    graph, independent = survey.graph, survey.independent
    changed = {}
    for node in independent:
        if graph.threshold[node] == ALL and len(graph.inputs[node]) >= _MANY_INPUTS:
            parts = _connected_inputs(graph, node, independent)
            if sum(len(part) > 1 for part in parts) > 1:
                changed[node] = parts
    return survey.rewritten(
        changed, lambda node, renewed: [graph.all_of(renewed(part)) for part in changed[node]]
    )


def _connected_inputs(graph: Graph, gate: int, independent: set[int]) -> list[list[int]]:
    """The gate's inputs, in groups with no node in common."""
    inputs = graph.inputs[gate]
    leaders = list(range(len(inputs)))

    def leader(position: int) -> int:
        while leaders[position] != position:
            leaders[position] = leaders[leaders[position]]
            position = leaders[position]
        return position

    met_under: dict[int, int] = {}
    for position, literal in enumerate(inputs):
        pending = [literal]
        while pending:
            node = pending.pop() >> 1
            if node not in met_under:
                met_under[node] = position
                if node not in independent:
                    pending += graph.inputs[node]
            elif met_under[node] != position:
                leaders[leader(met_under[node])] = position
    parts = defaultdict(list)
    for position, literal in enumerate(inputs):
        parts[leader(position)].append(literal)
    return list(parts.values())


def _group(survey: _Survey) -> _Survey:
    """Make one module of the events and modules that only ever appear together in ANDs."""
    graph, independent = survey.graph, survey.independent
    parents = defaultdict(list)
    for node in survey.gates:
        if graph.threshold[node] == ALL:
            for literal in graph.inputs[node]:
                if literal >> 1 < graph.first_gate or literal >> 1 in independent:
                    parents[literal].append(node)
    roots = {root >> 1 for root in survey.roots}
    groups = defaultdict(list)
    for literal, nodes in parents.items():
        if len(nodes) + (literal >> 1 in roots) == survey.uses[literal >> 1]:
            groups[tuple(nodes)].append(literal)
    group_of = {
        literal: group
        for nodes, group in groups.items()
        if len(group) > 1 and (len(nodes) > 1 or len(group) < len(graph.inputs[nodes[0]]))
        for literal in group
    }

    def grouped(node: int, renewed: _Renew) -> list[int]:
        parts = ((literal, group_of.get(literal, [literal])) for literal in graph.inputs[node])
        return [graph.all_of(renewed(part)) for literal, part in parts if literal == part[0]]

    return survey.rewritten({node for literal in group_of for node in parents[literal]}, grouped)
