"""The engine against enumeration, on random trees with repeated events."""

import itertools
import math

import numpy as np
import pytest

from riskq.solvers.engine import builder, compile_tree
from riskq.solvers.engine.graph import graph_of
from riskq.solvers.engine.modules import Module, split
from riskq.solvers.engine.ordering import Shape
from riskq.solvers.engine.program import Program
from riskq.solvers.engine.pruning import enclose
from riskq.solvers.engine.race import race
from riskq.solvers.engine.separation import LineSearch
from riskq.solvers.engine.simplify import simplify
from riskq.tree import Gate, Tree, TreeField
from tests.enumeration import Enumeration, as_one_module, node_values, random_tree
from tests.subsystems import generated_tree

SEEDS = range(120)


def close(expected, rel=1e-12, abs=0.0):
    return pytest.approx(np.array(expected, float), rel=rel, abs=abs)


def extreme_probabilities(seed, count):
    choices = [0.0, 1.0, 1e-30, 1e-12, 1e-5, 0.3, 0.5, 1 - 1e-9]
    return np.random.default_rng(seed).choice(choices, count)


def test_every_gate_and_its_complement_keep_relative_precision():
    for seed in SEEDS:
        tree = random_tree(seed)
        truth, p = Enumeration(tree), extreme_probabilities(seed, len(tree.events))
        assert compile_tree(tree).probability(p) == close(truth.probability(p)), seed
        compiled = compile_tree(tree, gates=tree.gates)
        for gate, value in compiled.gate_probabilities(p).items():
            exact = truth.probability(p, gate)
            assert value == close(exact), seed
            assert compiled.complement(p, gate=gate) == close(1 - exact), seed


def test_rewriting_and_ordering_keep_the_function():
    # Larger trees, checked state by state: probabilities of 0 and 1 give the gates' values.
    for seed in SEEDS:
        tree = random_tree(seed, coherent=seed % 2 == 0, events=40, gates=50)
        rng = np.random.default_rng(seed)
        states = rng.random((30, len(tree.events))) < rng.random((30, 1))
        values = [node_values(tree, state) for state in states]
        compiled = compile_tree(tree, gates=list(tree.gates)[::7] if seed % 3 == 0 else ())
        for gate, found in compiled.gate_probabilities(states).items():
            assert found.tolist() == [value[gate] for value in values], seed


def test_a_batch_gives_what_its_rows_give():
    for seed in SEEDS[:40]:
        tree = random_tree(seed)
        compiled = compile_tree(tree, gates=tree.gates)
        p = np.random.default_rng(seed).random((37, len(tree.events)))
        for gate, values in compiled.gate_probabilities(p).items():
            assert values == close([compiled.probability(row, gate=gate) for row in p])
        assert compiled.complement(p) == close([compiled.complement(row) for row in p])
        assert compiled.birnbaum(p) == close([compiled.birnbaum(row) for row in p])
        assert compiled.gradient(p) == close(compiled.birnbaum(p), abs=1e-14)


@pytest.mark.parametrize("coherent", [True, False])
def test_conditionals_and_birnbaum(coherent):
    for seed in SEEDS:
        tree = random_tree(seed, coherent=coherent)
        truth, p = Enumeration(tree), extreme_probabilities(seed, len(tree.events))
        true, false = ([truth.given(p, i, on) for i in range(len(p))] for on in (True, False))
        compiled = compile_tree(tree, gates=tree.gates if seed % 2 else ())
        assert np.array(compiled.conditionals(p)) == close([true, false]), seed
        # Under negation, gains and losses can truly cancel.
        slopes = [a - b for a, b in zip(true, false, strict=True)]
        assert compiled.birnbaum(p) == close(slopes, 1e-10, 0 if coherent else 1e-15), seed


def test_birnbaum_of_an_inner_gate():
    for seed in SEEDS[:40]:
        tree = random_tree(seed)
        truth, p = Enumeration(tree), np.random.default_rng(seed).random(len(tree.events))
        gate = list(tree.gates)[len(tree.gates) // 2]
        slopes = [truth.given(p, i, 1, gate) - truth.given(p, i, 0, gate) for i in range(len(p))]
        found = compile_tree(tree, gates=[gate]).birnbaum(p, gate=gate)
        assert found == close(slopes, abs=1e-14), seed


@pytest.mark.parametrize("value", [True, False])
def test_cheapest_assignment(value):
    for seed in SEEDS:
        tree = random_tree(seed)
        costs = np.random.default_rng(seed).choice(
            [0, 1, 2.5, 7, -1, np.inf], (2, len(tree.events))
        )
        totals = [
            np.where(state, costs[1], costs[0]).sum()
            for state, values in Enumeration(tree).table.items()
            if values[tree.top] == value
        ]
        cost, states = compile_tree(tree).cheapest(*costs, value)
        assert cost == min(totals, default=math.inf), seed
        assert cost == math.inf or node_values(tree, states)[tree.top] == value


def test_a_line_of_pairs_listed_in_no_order_has_a_small_diagram():
    # Two neighbours out of n + 1 fair coins: the other outcomes are a Fibonacci number.
    n = 300
    pairs = {f"p{i}": Gate("and", (f"e{i}", f"e{i + 1}")) for i in range(n)}
    top = Gate("or", tuple(np.random.default_rng(0).permutation(list(pairs)).tolist()))
    compiled = compile_tree(Tree("top", {"top": top, **pairs}))
    before, count = 1, 2
    for _ in range(n):
        before, count = count, before + count
    assert compiled.complement(np.full(n + 1, 0.5)) == close(count / 2 ** (n + 1))


def test_a_searched_order_gives_the_exact_probability():
    searched = 0
    for seed in range(12):
        tree = random_tree(seed, events=8, gates=16)
        graph, module = as_one_module(tree)
        if not module.gates:
            continue
        p = np.random.default_rng(seed).random(len(tree.events))
        exact = float(Enumeration(tree).probability(p))
        for order, _ in Shape(graph, module).searched_orders():
            program = Program(graph, bytearray(len(graph)))
            program.add(module, order)
            _, rows, (edge,) = race(iter([program]), [], 10_000, lambda *_: None)
            chances = np.column_stack([p, p, 1 - p, 1 - p])[np.array(order) - 1]
            assert enclose(rows, chances)[edge, 0] == pytest.approx(exact, rel=1e-12), seed
            searched += 1
    assert searched > 15


def test_the_search_untangles_a_shuffled_ladder():
    rungs = 60
    children = {2 * i + side: [2 * i + 2, 2 * i + 3] for i in range(rungs - 1) for side in (0, 1)}
    shuffled = np.random.default_rng(0).permutation(2 * rungs).tolist()
    line = LineSearch(children, shuffled).narrowed(16, 48)
    assert sorted(line) == sorted(shuffled)
    place = {node: at for at, node in enumerate(line)}
    reach = dict(place)
    for gate, inputs in children.items():
        for one, other in itertools.chain(*(((gate, x), (x, gate)) for x in inputs)):
            reach[one] = max(reach[one], place[other])
    # Rung by rung, the widest gap has 3.
    assert max(sum(place[x] < gap <= reach[x] for x in line) for gap in range(len(line))) == 3


def _any_of_subsystems(count, seed):
    """Each subsystem is any of four ANDs over five events of its own, all in one shuffled OR."""
    rng = np.random.default_rng(seed)
    cuts = [(i, rng.choice(5, 2, replace=False)) for i in range(count) for _ in range(4)]
    gates = {
        f"g{at}": Gate("and", tuple(f"e{cuts[at][0]}.{x}" for x in cuts[at][1]))
        for at in rng.permutation(len(cuts))
    }
    return Tree("top", {"top": Gate("or", tuple(gates)), **gates})


def test_the_unconnected_parts_of_a_wide_gate_become_modules():
    tree = _any_of_subsystems(200, 0)
    graph, literals = graph_of(tree)
    assert max(len(x.gates) for x in split(graph, simplify(graph, [literals["top"]]))) < 10
    survives = 1
    for i in range(200):
        own = {name: gate for name, gate in tree.gates.items() if f"e{i}." in gate.inputs[0]}
        part = Tree("top", {"top": Gate("or", tuple(own)), **own})
        survives *= 1 - float(Enumeration(part).probability([0.01] * len(part.events)))
    found = compile_tree(tree).probability(np.full(len(tree.events), 0.01))
    assert found == pytest.approx(1 - survives, rel=1e-11)


def test_a_large_table_reports_while_it_moves(monkeypatch):
    pairs = {f"g{i}": Gate("and", (f"a{i}", f"b{i}")) for i in range(15)}
    graph, literals = graph_of(Tree("top", {"top": Gate("or", tuple(pairs)), **pairs}))
    top, program = literals["top"], Program(graph, bytearray(len(graph)))
    order = [literals[f"{side}{i}"] >> 1 for side in "ab" for i in range(15)]
    program.add(Module([top], graph.gates_under([top]), order), order)
    monkeypatch.setattr(builder, "MANY_NODES", 1000)
    run, ticks = builder.ProgramRun(program.steps, program.operands([]), 10**6), []
    assert run.advance(10**6, lambda: ticks.append(run.count))
    rows, (edge,) = run.result()
    assert len(ticks) > 10
    assert len(rows) == 2**16 - 1
    assert enclose(rows, np.full((30, 4), 0.5))[edge, 0] == pytest.approx(1 - 0.75**15)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_searched_order_does_not_win_with_a_huge_diagram(seed):
    written, _, rng = generated_tree(seed)
    rng.shuffle(written["gates"]["top"]["inputs"])
    # A depth-first order gives at most 50,000 nodes, and a searched one about a million.
    assert compile_tree(TreeField().deserialize(written)).size < 100_000
