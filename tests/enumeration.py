"""Random trees, and their answers by listing every state in exact arithmetic."""

import itertools
import math
import random
from fractions import Fraction

from riskq.solvers.engine.graph import graph_of
from riskq.solvers.engine.modules import Module
from riskq.tree import Gate, Tree


def random_tree(seed: int, *, coherent: bool = False, events: int = 7, gates: int = 9) -> Tree:
    """A tree with repeated events, shared gates and, unless coherent, negation and constants."""
    rng = random.Random(seed)
    types = ["and", "or"] * 3 + ["atleast"] + ([] if coherent else ["not", "not", "xor"])
    nodes = [f"e{i}" for i in range(rng.randint(2, events))]
    unused, made = list(nodes), {}
    count = rng.randint(1, gates)
    for index in range(count):
        kind = rng.choice(types)
        pool = unused if len(unused) > 1 and rng.random() < 0.4 else nodes
        inputs = rng.sample(pool, 1 if kind == "not" else rng.randint(2, min(4, len(pool))))
        if index == count - 1:
            kind = "or" if kind == "not" else kind
            inputs = list(dict.fromkeys(inputs + unused))
        elif not coherent and kind in ("and", "or") and rng.random() < 0.05:
            inputs = []
        k = rng.randint(1, len(inputs)) if kind == "atleast" else 0
        made[f"g{index}"] = Gate(kind, tuple(inputs), k)
        unused = [node for node in unused if node not in inputs] + [f"g{index}"]
        nodes.append(f"g{index}")
    return Tree(nodes[-1], made)


def node_values(tree: Tree, state) -> dict[str, bool]:
    values = dict(zip(tree.events, map(bool, state), strict=True))
    for name in tree.bottom_up:
        gate = tree.gates[name]
        true = sum(values[child] for child in gate.inputs)
        values[name] = {
            "and": true == len(gate.inputs),
            "or": true > 0,
            "atleast": true >= gate.k,
            "not": true == 0,
            "xor": true % 2 == 1,
        }[gate.type]
    return values


class Enumeration:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        states = itertools.product((False, True), repeat=len(tree.events))
        self.table = {state: node_values(tree, state) for state in states}

    def true_states(self, gate=None):
        return [state for state, values in self.table.items() if values[gate or self.tree.top]]

    def probability(self, p, gate=None) -> Fraction:
        ratios = [float(chance).as_integer_ratio() for chance in p]
        total = sum(
            math.prod(a if on else b - a for on, (a, b) in zip(state, ratios, strict=True))
            for state in self.true_states(gate)
        )
        return Fraction(total, math.prod(b for _, b in ratios))

    def given(self, p, event: int, value: bool, gate=None) -> Fraction:
        return self.probability([*p[:event], value, *p[event + 1 :]], gate)

    def cut_sets(self, gate=None) -> list[frozenset[int]]:
        """The minimal sets of failed events, as columns."""
        minimal = []
        for state in sorted(self.true_states(gate), key=sum):
            failed = frozenset(column for column, on in enumerate(state) if on)
            if not any(smaller <= failed for smaller in minimal):
                minimal.append(failed)
        return minimal


def last_gate_value(gates, names, state) -> bool:
    """`gates` are each `(type, *inputs)`, with the types that a `Tree` has rewritten too."""
    values = dict(zip(names, state, strict=True))
    for name, (kind, *inputs) in gates.items():
        true = sum(values[x] for x in inputs)
        every = true == len(inputs)
        values[name] = {
            "and": every,
            "or": true > 0,
            "xor": true % 2,
            "nand": not every,
            "nor": not true,
        }[kind]
    return bool(values[name])


def as_one_module(tree):
    graph, literals = graph_of(tree)
    gates = graph.gates_under([literals[tree.top]])
    read = {literal >> 1 for node in gates for literal in graph.inputs[node]}
    return graph, Module([literals[tree.top]], gates, sorted(read.difference(gates)))
