"""A module with no diagram is solved by elimination, in parts if need be."""

import json
from itertools import product

import numpy as np
import pytest

from riskq.jobs.execution import Attempt, execute
from riskq.jobs.validation import validate_job
from riskq.solvers import engine
from riskq.solvers.engine import elimination
from riskq.solvers.engine.builder import unreported
from riskq.solvers.engine.elimination import Parts, one_by_one
from riskq.solvers.engine.factors import Network
from riskq.solvers.engine.planning import plan
from riskq.testing import check_plugin
from tests.enumeration import Enumeration, as_one_module, random_tree


@pytest.mark.parametrize("room", [10**6, 40])
def test_both_outcomes_keep_their_relative_precision(room):
    solved = split = 0
    for seed in range(60):
        tree = random_tree(seed, coherent=seed % 3 == 0, events=8, gates=16)
        p = np.random.default_rng(seed).choice([0, 1e-12, 0.01, 0.3, 1 - 2**-40], len(tree.events))
        graph, module = as_one_module(tree)
        if not module.gates:
            continue
        network = Network(graph, module, dict(enumerate(np.column_stack([1 - p, p]), 1)))
        if found := plan(network, room, 1e10, lambda: None):
            outcomes = Parts(network, found, unreported).total(one_by_one)[
                :: -1 if module.outputs[0] & 1 else 1
            ]
            exact = Enumeration(tree).probability(p)
            assert outcomes == pytest.approx((float(1 - exact), float(exact)), 1e-12, 0), seed
            solved, split = solved + 1, split + bool(found.splits)
    assert solved > 30
    assert bool(split) == (room == 40)


SIDE, CHANCE = 7, 0.01


@pytest.fixture
def grid(monkeypatch):
    """A job whose top is any two neighbours in a grid, with too little room for its diagram."""
    monkeypatch.setenv("RISKQ_MAX_DIAGRAM_NODES", "150")
    monkeypatch.setattr(elimination, "_WORK_PER_NODE", 10**8)
    cells = {cell: f"e{cell[0]}{cell[1]}" for cell in product(range(SIDE), repeat=2)}
    gates = {
        name + cells[other]: {"type": "and", "inputs": [name, cells[other]]}
        for (x, y), name in cells.items()
        for other in ((x + 1, y), (x, y + 1))
        if other in cells
    }
    tree = {"top": "top", "gates": {"top": {"type": "or", "inputs": list(gates)}, **gates}}
    probabilities = dict.fromkeys(cells.values(), CHANCE)
    inputs = {"tree": tree, "probabilities": probabilities, "outputs": ["probability", "cut_sets"]}
    return {"analysis": "fta", "input": inputs}


def by_transfer_matrix():
    rows = np.array([row for row in range(2**SIDE) if not row & row >> 1])
    failed = np.bitwise_count(rows)
    chances = CHANCE**failed * (1 - CHANCE) ** (SIDE - failed)
    step = (rows[:, None] & rows == 0) * chances
    return 1 - (chances @ np.linalg.matrix_power(step, SIDE - 1)).sum()


def test_other_workers_can_do_the_parts(grid):
    result = check_plugin("fta", grid)
    assert result["method"] == "exact"
    assert result["probability"] == pytest.approx(by_transfer_matrix(), rel=1e-11)
    assert list(result["omitted"]) == ["cut_sets"]


def test_a_later_attempt_does_not_try_the_diagram_again(grid, monkeypatch):
    saved, reports = [], []
    attempt = Attempt(on_checkpoint=saved.append)
    attempt.progress = lambda fraction, message: reports.append((fraction, message))
    execute(validate_job(grid), attempt)
    assert len({fraction for fraction, message in reports if "solving it in parts" in message}) > 2
    with monkeypatch.context() as patch:
        patch.setattr(engine, "compile_tree", None)
        result = json.loads(execute(validate_job(grid), Attempt(saved[-1])).result)
    assert result["probability"] == pytest.approx(by_transfer_matrix(), rel=1e-11)
    monkeypatch.delenv("RISKQ_MAX_DIAGRAM_NODES")
    result = json.loads(execute(validate_job(grid), Attempt(saved[-1])).result)
    assert result["cut_sets"]["count"] == 2 * SIDE * (SIDE - 1)
