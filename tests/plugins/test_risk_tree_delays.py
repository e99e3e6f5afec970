"""Risk trees with delays, against closed forms and a simulation that shares no code with them."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import riskq
from riskq.testing import check_plugin
from tests.risk_histories import random_distribution, random_tree, simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAIR = {"gates": {"top": {"type": "or", "inputs": ["a", "b"]}}}
SHARED = {
    "gates": {
        "top": {"type": "or", "inputs": ["g", "a"]},
        "g": {"type": "or", "inputs": ["a", "b"]},
    }
}
UNIT = {"distribution": "exponential", "mean": 1}


def run(**inputs):
    return riskq.run({"analysis": "risk-tree", "input": inputs})


def gamma(shape, scale=1):
    return {"distribution": "gamma", "shape": shape, "scale": scale}


def close(value):
    return pytest.approx(value, rel=1e-5, abs=0)


@pytest.mark.parametrize("shapes", [(0.1, 0.2, 0.15), (1, 4, 0.44), (1e8, 0.3, 1e4), (0.3, 1e6, 2)])
def test_gammas_add_up_along_a_path(shapes):
    result = run(
        tree={"gates": {"top": {"type": "or", "inputs": ["a"]}}},
        lifetimes={"a": gamma(shapes[0])},
        delays={"a": gamma(shapes[1]), "top": gamma(shapes[2])},
        reliability_levels=[0.999999999, 0.5, 1e-9],
    )
    total = stats.gamma(sum(shapes))
    assert (result["method"], result["warnings"]) == ("convolution", [])
    assert result["quantiles"] == close([total.ppf(1e-9), total.median(), total.isf(1e-9)])
    assert [result["mean_time"], result["time_variance"]] == close([sum(shapes)] * 2)


@pytest.mark.parametrize("delay", [1e-7, 0.5, 1e7])
def test_a_delayed_leaf_in_a_race(delay):
    result = run(tree=PAIR, lifetimes=dict.fromkeys("ab", UNIT), delays={"a": gamma(0.5, delay)})
    first = (1 + delay) ** -0.5 / 2  # the Laplace transform of the sum, at b's rate
    assert result["causes"]["a"] == close(first)
    assert result["mean_time"] == close(1 - first)


def test_a_constant_delay_moves_an_unbounded_density():
    result = run(
        tree=PAIR,
        lifetimes={"a": gamma(0.1), "b": UNIT},
        delays={"a": 2, "top": 0.5},
        times=[0.5, 2.5, 2.501],
    )
    assert result["causes"]["a"] == close(math.exp(-2) * 2**-0.1)
    late = math.exp(-2.001) * stats.gamma(0.1).sf(0.001)
    assert result["reliability"] == close([1, math.exp(-2), late])
    assert result["unreliability"][0] == 0


def test_root_causes_keep_their_timing_through_a_delay():
    result = run(
        tree={"gates": {"top": {"type": "or", "inputs": ["g", "c"]}, "g": PAIR["gates"]["top"]}},
        lifetimes={"a": gamma(0.5), "b": {"distribution": "constant", "value": 1}, "c": UNIT},
        delays={"g": gamma(0.5, 3)},
    )
    a = stats.gamma(0.5)
    early = integrate.quad(lambda t: a.pdf(t) * math.exp(-t), 0, 1)[0]
    assert result["root_causes"]["a"] == close(early / 2)
    assert result["root_causes"]["b"] == close(a.sf(1) * math.exp(-1) / 2)


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_constant_delays_add_up_as_on_paper(method):
    constant = {
        name: {"distribution": "constant", "value": x} for name, x in [("a", 0.1), ("b", 0.3)]
    }
    result = run(tree=PAIR, lifetimes=constant, delays={"a": 0.2}, times=[0.29, 0.3], method=method)
    assert (result["causes"], result["reliability"]) == ({"a": 1, "b": 0}, [1, 0])


def test_warns_where_floats_cannot_tell_which_is_first():
    job = {"lifetimes": {"a": gamma(0.01), "b": gamma(0.03)}, "delays": {"a": 1, "b": 1}}
    result = run(tree=PAIR, **job)
    assert result["error_estimate"] > abs(result["causes"]["a"] - 0.75)
    assert "The error may be as large as" in result["warnings"][0]
    assert (
        "too short to be told apart"
        in run(tree=SHARED, method="simulation", simulation={"max_samples": 999}, **job)[
            "warnings"
        ][2]
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_trees_against_an_independent_simulation(seed):
    rng = np.random.default_rng(seed)
    repeats, delayed = [(0, 4), (3, 0), (3, 4)][seed % 3]
    tree = random_tree(rng, 6, repeats)
    leaves = [f"e{index}" for index in range(6)]

    def table(count, mean):
        nodes = rng.permutation([*leaves, *tree["gates"]])[:count]
        return {str(name): random_distribution(rng, mean) for name in nodes}

    job = {
        "tree": tree,
        "lifetimes": {name: random_distribution(rng, 2) for name in leaves},
        "delays": table(delayed, 1),
        "damages": table(4, 8),
        "times": [0.5, 2, 4],
        "damage_levels": [4, 8, 20],
        "simulation": {"max_samples": 200_000},
    }
    result = check_plugin("risk-tree", {"analysis": "risk-tree", "input": job})
    assert result["method"] in [["convolution"], ["exact"], ["convolution", "simulation"]][seed % 3]
    count = 12_000
    histories = simulate(job, rng, count)

    def agrees(found, values):
        values = np.array(values, dtype=float)
        assert abs(found - values.mean()) <= 4.5 * values.std() / math.sqrt(count) + 8 / count

    for name, (times, paths, damages) in histories.items():
        found = result["gates"][name]
        agrees(found["mean_time"], times)
        agrees(found["mean_damage"], damages)
        for time, reliability in zip(job["times"], found["reliability"], strict=True):
            agrees(reliability, np.greater(times, time))
        for level, below in zip(job["damage_levels"], found["damage_distribution"], strict=True):
            agrees(below, np.less_equal(damages, level))
        for child, share in found["causes"].items():
            agrees(share, [path[1] == child for path in paths])
    paths = histories[tree["top"]][1]
    for leaf, share in result["root_causes"].items():
        agrees(share, [path[-1] == leaf for path in paths])
    for listed in result["paths"]["by_probability"]:
        agrees(listed["probability"], [path == tuple(listed["path"]) for path in paths])


def shared(**options):
    """The top is the first of a and b, plus 1."""
    delays = dict.fromkeys(("g", "h"), 1)
    gates = {**SHARED["gates"], "h": {"type": "or", "inputs": ["a"]}}
    gates["top"] = {"type": "or", "inputs": ["g", "h"]}
    return run(tree={"gates": gates}, lifetimes=dict.fromkeys("ab", UNIT), delays=delays, **options)


def test_a_simulation_says_so_and_meets_its_default_widths():
    result = shared(times=[1.35], reliability_levels=[0.9, 0.999999999])
    assert result["method"] == "simulation"
    assert "Delays meet repeated events: a" in result["warnings"][0]
    for node in (result, result["gates"]["g"]):
        intervals = node["confidence_intervals"]
        assert np.ptp(intervals["reliability"][0]) / 2 <= 0.002
        assert np.ptp(intervals["mean_time"]) / 2 <= 0.005 * node["mean_time"]
    assert result["quantiles"] == [pytest.approx(1 - math.log(0.9) / 2, rel=1e-3), None]
    assert "0.999999999" in result["warnings"][1]


def test_the_intervals_cover_the_truth_as_often_as_they_claim():
    settings = {
        "half_width": 0.02,
        "relative_half_width": 0.1,
        "confidence": 0.8,
        "max_samples": 2000,
    }
    truths = np.array([1.5, math.exp(-1), 0.5, 1 - math.log(0.9) / 2])
    covered = 0
    for seed in range(150):
        found = shared(times=[1.5], simulation=settings, seed=seed)["confidence_intervals"]
        low, high = np.transpose(
            [
                found["mean_time"],
                found["reliability"][0],
                found["root_causes"]["a"],
                found["quantiles"][0],
            ]
        )
        covered += (low <= truths) & (truths <= high)
    assert np.all((covered > 105) & (covered < 140))


def test_a_seed_repeats_and_a_short_run_warns():
    first, again, other = (shared(seed=seed, simulation={"max_samples": 500}) for seed in (1, 1, 2))
    assert first["mean_time"] == again["mean_time"] != other["mean_time"]
    assert "stopped at max_samples, 500" in first["warnings"][1]
