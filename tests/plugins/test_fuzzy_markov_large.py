"""Sparse chains against closed forms. Lowered thresholds let small ones take the same paths."""

import functools
import itertools

import mpmath
import numpy as np
import pytest
from scipy import stats

import riskq
from riskq.errors import AnalysisError
from riskq.solvers.markov import Graph, Transient, marching, ordering, transient


@pytest.fixture(autouse=True)
def _little_uniformisation(monkeypatch):
    monkeypatch.setattr(marching, "_FIRST_WORK", 2e6)


@pytest.fixture
def no_squaring(monkeypatch):
    monkeypatch.setattr(transient, "LARGEST_SQUARED", 0)
    monkeypatch.setattr(transient, "_LARGEST_SQUARED_IN_NEED", 0)


def run(moves, up, times, **options):
    transitions = [{"from": i, "to": j, "rate": rate} for i, j, rate in moves]
    chain = {"initial": 0, "up": list(up), "transitions": transitions}
    inputs = {"chain": chain, "times": times, "outputs": ["states"], **options}
    return riskq.run({"analysis": "fuzzy-markov", "input": inputs})


def assert_states(result, expected):
    found = [result["states"][str(state)]["probability"] for state in range(len(expected[0]))]
    slack = max(10 * result["method"]["absolute_error"], 1e-29)
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-6, atol=slack)
    assert slack < 1e-7


def test_ten_thousand_states_of_a_stiff_birth_death_chain(monkeypatch):
    parts, failure, repair, times = 9999, 1e-6, 1e-3, [1, 3e3, 1e12]
    moves = [(i, i + 1, (parts - i) * failure) for i in range(parts)]
    moves += [(i + 1, i, (i + 1) * repair) for i in range(parts)]
    monkeypatch.setattr(ordering, "_LARGEST_CORE", 200)
    result = run(moves, range(30), times)
    down = [failure / (failure + repair) * -np.expm1(-(failure + repair) * t) for t in times]
    assert_states(result, [stats.binom.pmf(np.arange(parts + 1), parts, p) for p in down])
    assert result["unavailability"][1:] == pytest.approx(stats.binom.sf(29, parts, down[1:]))
    assert "implicit-steps" in result["method"]["transient"]


def test_a_long_drift_away_from_the_start():
    moves = [(i, i + 1, 10) for i in range(1999)] + [(i + 1, i, 0.01) for i in range(1999)]
    result = run(moves, range(1995), [1])
    assert result["steady_availability"] == pytest.approx(1e-15, rel=1e-9, abs=0)
    assert result["mttf"] == pytest.approx((1995 - 1 / 999) / 9.99, rel=1e-9)


@pytest.mark.parametrize("kind", ["reversible", "cyclic"])
def test_a_stiff_product_of_components(kind, no_squaring):
    if kind == "reversible":
        parts = [[[0, m / 100], [m, 0]] for m in np.geomspace(10, 1e-10, 9).tolist()]
    else:
        parts = [[[0, m / 100, 0], [0, 0, m], [m / 3, 0, 0]] for m in (10, 1e-1, 1e-3, 1e-4)]
    states = {s: n for n, s in enumerate(itertools.product(*(range(len(p)) for p in parts)))}
    moves = [
        (number, states[(*state[:k], to, *state[k + 1 :])], rate)
        for state, number in states.items()
        for k, part in enumerate(parts)
        for to, rate in enumerate(part[state[k]])
        if rate
    ]
    times = [1, 1e4, 1e8, 1e12]
    result = run(moves, [n for state, n in states.items() if sum(state) < 3], times)

    def alone(part, time):
        q = mpmath.matrix(part) - mpmath.diag([mpmath.fsum(row) for row in part])
        return np.array([float(p) for p in mpmath.expm(q * time)[0, :]])

    with mpmath.workdps(40):
        expected = [functools.reduce(np.kron, [alone(p, time) for p in parts]) for time in times]
    assert_states(result, expected)
    assert result["warnings"] == []


def test_elasticities_through_sparse_rounds_and_a_blocked_core():
    failures = [10.0**-k for k in range(1, 10)]
    moves = [
        (state, state ^ 1 << k, f"repair{k}" if state >> k & 1 else f"failure{k}")
        for state in range(512)
        for k in range(9)
    ]
    rates = {f"failure{k}": rate for k, rate in enumerate(failures)}
    rates |= {f"repair{k}": rate * (k + 1) for k, rate in enumerate(failures)}
    options = {"rates": rates, "outputs": ["sensitivity"], "sweep": {"rates": []}}
    found = run(moves, [0], [0], **options)["sensitivity"]["elasticities"]
    for k, rate in enumerate(failures):
        assert found[f"failure{k}"]["availability"] == pytest.approx(-1 / (k + 2), rel=1e-9)
        assert found[f"failure{k}"]["mttf"] == pytest.approx(-rate / sum(failures), rel=1e-9)


def slow_ring(stages, rate):
    """A ring of slow stages beside a fast flicker: stiff, and it oscillates for many laps."""
    moves = [(i, (i + 2) % (2 * stages), rate) for i in range(2 * stages)]
    return moves + [(i, i ^ 1, 10) for i in range(2 * stages)]


def test_a_projection_keeps_its_bound_on_a_random_stiff_chain(monkeypatch):
    rng, size = np.random.default_rng(0), 250
    source = np.tile(np.arange(size), 3)
    target = (source + np.append(np.ones(size, int), rng.integers(1, size, 2 * size))) % size
    graph, rates = Graph(source, target, np.eye(size)[0]), 10 ** rng.uniform(-12, 1, 3 * size)
    times = np.array([1e3, 1e6, 3e9, 1e12])
    expected = Transient().solve(graph, rates, times)  # by squaring, which mpmath has checked
    rare = np.eye(size)[:, [expected[1].argmin()]]
    monkeypatch.setattr(transient, "LARGEST_SQUARED", 0)
    monkeypatch.setattr(transient, "_LARGEST_SQUARED_IN_NEED", 0)
    monkeypatch.setattr(marching, "_OVERLAPPING_WORK", 0)
    solver = Transient()
    found = solver.solve(graph, rates, times, sums_only=True)
    assert list(solver.methods) == ["uniformisation", "krylov"]
    assert np.abs(found - expected).sum(axis=1).max() <= solver.state_error < 1e-9
    found = solver.solve(graph, rates, times[1:2], rare, sums_only=True)
    assert found[0] @ rare == pytest.approx(expected[1] @ rare, rel=1e-6, abs=1e-30)
    assert solver.solve(graph, rates, times) == pytest.approx(expected, rel=1e-6, abs=1e-30)


@pytest.mark.parametrize("overlapping", [0, 1e12])
def test_an_oscillation_is_not_smoothed_away(no_squaring, monkeypatch, overlapping):
    monkeypatch.setattr(marching, "_OVERLAPPING_WORK", overlapping)
    stages, jumps = 60, np.arange(3000)
    result = run(slow_ring(stages, 1e-3), range(stages), [1.5e6])
    laps = np.bincount(jumps % stages, stats.poisson.pmf(jumps, 1500))
    assert np.ptp(laps) > 1e-4 * laps.mean()
    assert_states(result, [np.repeat(laps, 2) / 2])


def test_what_cannot_be_vouched_for_is_refused_or_squared(no_squaring, monkeypatch):
    monkeypatch.setattr(transient, "_MOST_WORK", 1e7)
    with pytest.raises(AnalysisError, match="cannot be vouched for"):
        run(slow_ring(60, 1e-3), range(60), [1.5e6])
    assert run(slow_ring(60, 1e-3), range(120), [1e12])["availability"] == [1]
    monkeypatch.setattr(transient, "_LARGEST_SQUARED_IN_NEED", 200)
    assert "squaring" in run(slow_ring(60, 1e-3), range(60), [1.5e6])["method"]["transient"]


def test_a_tiny_reliability_is_precise_or_flagged(no_squaring, monkeypatch):
    moves = [(0, 1, 10), (1, 0, 10), (0, 2, 1e-6), (1, 2, 1e-6), (2, 0, 1)]
    expected = pytest.approx([np.exp(-55)], rel=1e-6, abs=0)
    assert run(moves, [0, 1], [5.5e7])["reliability"] == expected
    monkeypatch.setattr(marching, "_REFINING_WORK", 0)
    result = run(moves, [0, 1], [5.5e7])
    assert "could not be found to a relative error" in result["warnings"][0]
    assert abs(result["reliability"][0] - np.exp(-55)) < 10 * result["method"]["absolute_error"]


def test_a_reliability_below_the_floor_needs_no_warning(no_squaring):
    moves = [(0, 1, 10), (1, 0, 10), (0, 2, 1e-6), (1, 2, 1e-6), (2, 0, 1)]
    result = run(moves, [0, 1], [1.5e8, 1e12])
    assert (result["reliability"], result["warnings"]) == ([0, 0], [])


def test_incidents_on_a_sparse_chain(no_squaring):
    moves = [(0, 1, 10), (1, 0, 10), (0, 2, "wear"), (1, 2, "wear"), (2, 0, 1)]
    incidents = [{"time": 1e6, "mode": "wear", "rate": 2e-6}]
    result = run(moves, [0, 1], [2e6], rates={"wear": 1e-6}, incidents=incidents)["with_incidents"]
    assert result["reliability"] == pytest.approx([np.exp(-3)])
    assert result["mttf"] == pytest.approx(1e6 * (1 - np.exp(-1) / 2))


def test_a_chain_that_fills_in_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(ordering, "_LARGEST_CORE", 20)
    with pytest.raises(AnalysisError, match="too richly linked"):
        run([(i, j, 1) for i, j in itertools.permutations(range(30), 2)], [0], [1])
