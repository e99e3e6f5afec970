"""Risk trees without delays, against closed forms, enumeration and quadrature."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import integrate, stats

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.testing import check_plugin
from tests import cases
from tests.risk_histories import by_orderings, peer, random_tree

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(**inputs):
    return riskq.run({"analysis": "risk-tree", "input": inputs})


def gate(kind, *inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


def one_gate(kind, lifetimes, **inputs):
    return run(tree={"gates": {"top": gate(kind, *lifetimes)}}, lifetimes=lifetimes, **inputs)


def law(family, mean, cv=None):
    return {"distribution": family, "mean": mean, **({} if cv is None else {"cv": cv})}


def exact(value):
    return pytest.approx(value, rel=1e-7, abs=0)


@pytest.mark.parametrize("name", [name for name in cases.NAMES if name.startswith("pipeline")])
def test_worked_case(name):
    result = riskq.run(cases.job(name))
    cases.assert_expected(name, result)
    assert (result["method"], result["warnings"]) == ("exact", [])


def test_the_examples_keep_the_contract():
    job = riskq.load_job(EXAMPLES / "pipeline-risk-tree.yaml")
    job["input"]["sensitivity"]["leaves"] = ["E1142"]
    check_plugin("risk-tree", job)
    check_plugin("risk-tree", riskq.load_job(EXAMPLES / "cooling-risk-tree.yaml"))


def test_the_first_runner_up_is_the_papers_second_path():
    paths = riskq.run(cases.job("pipeline-gamma-antenna"))["paths"]
    assert paths["gate_by_gate"][1]["path"] == ["E0", "E1", "E11", "E114", "E1141"]
    assert [path["path"][-1] for path in paths["by_probability"][:2]] == ["E312", "E1142"]
    assert [path["mean_time"] for path in paths["by_time"][:2]] == [2, 3]


@pytest.mark.parametrize("seed", range(16))
def test_repeated_events_against_every_ordering(seed, monkeypatch):
    if seed % 4 == 3:  # a diagram for each leaf
        monkeypatch.setattr("riskq_plugins.risk_tree.blocks._MOST_MARKED_NODES", 1)
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 5 + seed % 2, repeats=seed % 7)
    rates = {f"e{index}": 10 ** rng.uniform(-2, 2) for index in range(5 + seed % 2)}
    damages = {name: int(rng.integers(1, 50)) for name in (*rates, *tree["gates"])}
    lifetimes = {name: law("exponential", 1 / rate) for name, rate in rates.items()}
    result = run(tree=tree, lifetimes=lifetimes, damages=damages, runners_up=1000)
    means, chances = by_orderings(tree["gates"], rates)
    assert result["method"] == "exact"
    for name, found in result["gates"].items():
        assert found["mean_time"] == exact(means[name])
        for child, share in found["causes"].items():
            assert share == exact(sum(p for path, p in chances[name].items() if path[1] == child))
        totals = np.array([sum(damages[node] for node in path) for path in chances[name]])
        weights = np.array(list(chances[name].values()))
        mean = weights @ totals
        assert found["mean_damage"] == exact(mean)
        assert found["damage_variance"] == pytest.approx(weights @ (totals - mean) ** 2)
        below = [weights[totals <= level].sum() for level in result["damage_levels"]]
        assert found["damage_distribution"] == exact(below)
    paths = chances[tree["top"]]
    for leaf, share in result["root_causes"].items():
        assert share == exact(sum(p for path, p in paths.items() if path[-1] == leaf))
    for criterion, sign, key in [
        ("by_probability", -1, "probability"),
        ("by_time", 1, "mean_time"),
        ("by_damage", -1, "mean_damage"),
    ]:
        listed = result["paths"][criterion]
        assert {tuple(path["path"]): path["probability"] for path in listed} == exact(dict(paths))
        assert np.all(np.diff([sign * path[key] for path in listed]) > -1e-7)


def test_a_vote_of_mixed_families_against_quadrature():
    lifetimes = {"a": law("gamma", 2, 3), "b": law("weibull", 1, 0.05), "c": law("lognormal", 9, 2)}
    result = run(tree={"gates": {"top": gate("atleast", *lifetimes, k=2)}}, lifetimes=lifetimes)
    a, b, c = map(peer, lifetimes.values())

    def over_time(function):
        cuts = [-300, -30, -5, -0.3, 0, 0.2, 3, 9]
        return integrate.tanhsinh(lambda u: np.exp(u) * function(np.exp(u)), cuts[:-1], cuts[1:])

    def one_of(x, y, t):
        return x.cdf(t) * y.sf(t) + x.sf(t) * y.cdf(t)

    def reliability(t):
        return a.sf(t) * one_of(b, c, t) + b.sf(t) * c.sf(t)

    mean = over_time(reliability).integral.sum()
    second = over_time(lambda t: 2 * t * reliability(t)).integral.sum()
    assert result["mean_time"] == exact(mean)
    assert result["time_variance"] == exact(second - mean**2)
    assert result["causes"]["a"] == exact(
        over_time(lambda t: a.pdf(t) * one_of(b, c, t)).integral.sum()
    )
    assert result["reliability"] == exact(reliability(np.array(result["times"])))
    assert reliability(np.array(result["quantiles"])) == exact([0.9, 0.99, 0.999])


@pytest.mark.parametrize("cv", [1e-6, 1e-3, 0.3, 3, 10, 1000])
@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
def test_one_event_keeps_its_moments(family, cv):
    result = run(tree={"top": "a", "gates": {}}, lifetimes={"a": law(family, 7e5, cv)})
    assert result["mean_time"] == exact(7e5)
    assert result["time_variance"] == exact((7e5 * cv) ** 2)
    assert (result["root_causes"], result["dangerous_path"]) == ({"a": 1}, ["a"])
    assert result["warnings"] == []


@pytest.mark.parametrize("shape", [0.15, 0.5, 4, 1e4])
def test_weibulls_of_one_shape_to_the_furthest_quantiles(shape):
    hazards = np.array([1, 3, 1e-9])
    lifetimes = {
        name: {"distribution": "weibull", "shape": shape, "scale": hazard ** (-1 / shape)}
        for name, hazard in zip("abc", hazards, strict=True)
    }
    result = one_gate("or", lifetimes, reliability_levels=[0.999999999999, 0.999999999, 1e-12])
    needed = np.array([1e-12, -math.log1p(-1e-9), -math.log(1e-12)])
    assert result["quantiles"] == exact((needed / hazards.sum()) ** (1 / shape))
    assert list(result["causes"].values()) == exact(hazards / hazards.sum())


@pytest.mark.parametrize("cv", [1e-4, 3, 30])
def test_two_gammas_race_as_a_beta(cv):
    ratio = 1 + cv
    result = one_gate("or", {"a": law("gamma", 1, cv), "b": law("gamma", ratio, cv)})
    assert result["causes"]["b"] == exact(stats.beta(cv**-2, cv**-2).cdf(1 / (1 + ratio)))


def test_means_eighteen_orders_apart():
    lifetimes = {"fast": law("exponential", 1e-6), "slow": law("exponential", 1e12)}
    either, both = one_gate("or", lifetimes), one_gate("and", lifetimes, times=[1e-9, 1e14])
    assert [either["mean_time"], either["causes"]["slow"]] == exact([1e-6, 1e-18])
    assert [both["mean_time"], both["causes"]["fast"]] == exact([1e12, 1e-18])
    assert both["unreliability"][0] == exact(-math.expm1(-1e-3) * 1e-21)
    assert both["reliability"][1] == exact(math.exp(-100))


def test_a_constant_is_an_atom():
    lifetimes = {"wear": law("constant", 3), "shock": law("exponential", 2)}
    result = one_gate("or", lifetimes, times=[2.9, 3], reliability_levels=[0.5, 0.2, 0.01])
    assert result["causes"]["wear"] == exact(math.exp(-1.5))
    assert result["mean_time"] == exact(2 * -math.expm1(-1.5))
    assert result["reliability"] == exact([math.exp(-1.45), 0])
    assert result["quantiles"] == [exact(2 * math.log(2)), 3, 3]


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize(("k", "cause"), [(1, "c"), (2, "a"), (3, "b")])
def test_constants_that_tie_occur_in_the_order_of_lifetimes(k, cause, method):
    result = run(
        tree={"gates": {"top": gate("atleast", "a", "b", "c", k=k)}},
        lifetimes=dict.fromkeys("cab", law("constant", 5)),
        method=method,
        simulation={"half_width": 0.1},
    )
    assert (result["mean_time"], result["time_variance"], result["quantiles"]) == (5, 0, [5] * 3)
    assert result["root_causes"][cause] == 1
    assert "share a constant lifetime" in result["warnings"][-1]


def test_one_event_that_completes_two_inputs_counts_for_the_first():
    gates = {"top": gate("or", "y", "x"), "x": gate("and", "a", "b"), "y": gate("and", "a", "c")}
    result = run(tree={"gates": gates}, lifetimes=dict.fromkeys("abc", law("weibull", 1, 2)))
    assert result["causes"] == exact({"y": 2 / 3, "x": 1 / 3})
    assert result["root_causes"] == exact({"a": 2 / 3, "b": 1 / 6, "c": 1 / 6})


@pytest.mark.parametrize("nested", [False, True])
def test_a_long_chain_of_overlapping_pairs(nested):
    count = 150
    pairs = [f"g{i}" for i in range(count - 1)]
    gates = {name: gate("and", f"e{i}", f"e{i + 1}") for i, name in enumerate(pairs)}
    if nested:
        onward = [*(f"rest{i}" for i in range(1, count - 2)), pairs[-1]]
        for name, pair, rest in zip(["top", *onward[:-1]], pairs, onward, strict=False):
            gates[name] = gate("or", pair, rest)
    else:
        gates["top"] = gate("or", *pairs)
    lifetimes = {f"e{i}": law("exponential", 1) for i in range(count)}
    result = run(tree={"gates": gates}, lifetimes=lifetimes, runners_up=2 * count)
    # With p the chance of a failure, clear[n] is that of no two neighbours among n leaves.
    p, weights = np.polynomial.legendre.leggauss(count)
    p, weights = (p + 1) / 2, weights / 2
    clear = [np.ones_like(p)] * 2
    for _ in range(count):
        clear.append((1 - p) * (clear[-1] + p * clear[-2]))

    def side(leaves, failed):
        """The leaves on one side have no pair, and the nearest has failed or has not."""
        if not leaves:
            return float(not failed)
        return p * side(leaves - 1, False) if failed else (1 - p) * clear[leaves - 1]

    expected = {}
    for i in range(count):
        after = count - 1 - i
        expected[f"g{i - 1}", f"e{i}"] = np.sum(weights * side(i, True) * clear[after])
        expected[f"g{i}", f"e{i}"] = np.sum(weights * side(i, False) * side(after, True))
    found = {tuple(x["path"][-2:]): x["probability"] for x in result["paths"]["by_probability"]}
    assert found == exact({path: chance for path, chance in expected.items() if chance})
    assert result["causes"]["g0"] == exact(expected["g0", "e0"] + expected["g0", "e1"])
    assert result["simulation"] is None


def test_a_supply_that_many_trains_share():
    gates = {f"t{i}": gate("and", f"e{i}", "supply") for i in range(40)}
    gates["top"] = gate("or", *gates)
    lifetimes = {"supply": law("exponential", 1 / 3)}
    lifetimes |= {f"e{i}": law("exponential", 1) for i in range(40)}
    result = run(tree={"gates": gates}, lifetimes=lifetimes)
    # The supply fails first; or later, when train i is the first whose own part has failed.
    causes = {f"t{i}": 3 / 43 / 40 + 3 / (3 + i) - 3 / (4 + i) for i in range(40)}
    assert result["causes"] == exact(causes)
    assert result["root_causes"]["supply"] == exact(40 / 43)


def test_a_deep_chain_of_gates():
    gates = {f"g{i}": gate("or", f"g{i + 1}", f"e{i}") for i in range(1100)}
    lifetimes = dict.fromkeys(["g1100", *(f"e{i}" for i in range(1100))], law("exponential", 1))
    result = run(tree={"gates": gates}, lifetimes=lifetimes, times=[1], runners_up=0)
    assert result["root_causes"] == exact(dict.fromkeys(lifetimes, 1 / 1101))
    assert result["gates"]["g1000"]["causes"]["e1000"] == exact(1 / 101)
    assert len(result["dangerous_path"]) == 1101


def test_shared_gates_with_more_paths_than_can_be_listed():
    gates = {"g0": gate("or", "a", "b")}
    for level in range(65):
        gates[f"l{level}"], gates[f"r{level}"] = gate("or", f"g{level}"), gate("or", f"g{level}")
        gates[f"g{level + 1}"] = gate("and", f"r{level}", f"l{level}")
    result = run(
        tree={"gates": gates},
        lifetimes={"a": law("exponential", 1), "b": law("exponential", 3)},
        damages={"a": 4, "r7": 1, "l7": 100},
        simulation={"half_width": 0.02, "relative_half_width": 0.02},
    )
    assert result["method"] == "exact"
    assert result["root_causes"] == exact({"a": 0.75, "b": 0.25})
    assert result["gates"]["g9"]["causes"] == {"r8": 1, "l8": 0}
    assert result["mean_damage"] == pytest.approx(4, rel=0.03)
    assert result["paths"]["by_probability"][0]["probability"] == pytest.approx(0.75, abs=0.03)
    simulated = {"mean_damage", "damage_variance", "damage_distribution"}
    assert set(result["confidence_intervals"]) == simulated
    assert "whole paths and the damages are simulated" in result["warnings"][0]


def test_a_diagram_past_the_limit_is_simulated(monkeypatch):
    monkeypatch.setenv("RISKQ_MAX_DIAGRAM_NODES", "2")
    gates = {"top": gate("or", "y", "x"), "x": gate("and", "a", "b"), "y": gate("and", "a", "c")}
    result = run(tree={"gates": gates}, lifetimes=dict.fromkeys("abc", law("exponential", 1)))
    assert result["method"] == "simulation"
    assert result["root_causes"]["a"] == pytest.approx(2 / 3, abs=0.004)


def test_a_grid_past_its_bound_is_simulated(monkeypatch):
    monkeypatch.setattr("riskq.solvers.lifetimes.panels._MOST_PANELS", 21)
    result = one_gate("or", {"a": law("gamma", 1, 1e-5), "b": law("exponential", 1)})
    assert result["method"] == "simulation"
    assert result["causes"]["a"] == pytest.approx(math.exp(-1), abs=0.004)


def test_damages_are_mixed_over_whole_paths():
    # `late` often causes `inner`, but never in time to cause the top.
    result = run(
        tree={"gates": {"top": gate("or", "inner", "stop"), "inner": gate("or", "early", "late")}},
        lifetimes={
            "early": law("exponential", 4),
            "late": law("constant", 2),
            "stop": law("constant", 1),
        },
        damages={"early": law("gamma", 2, 2), "late": 1000, "stop": 3, "top": law("gamma", 8, 1)},
        damage_levels=[0, 1e-3, 3, 10, 60],
    )
    early, x = -math.expm1(-0.25), np.array(result["damage_levels"])
    assert result["mean_damage"] == exact(8 + 2 * early + 3 * (1 - early))
    assert result["damage_variance"] == exact(64 + 16 * early + early * (1 - early))
    below = early * stats.gamma(1.25, scale=8).cdf(x) + (1 - early) * stats.expon(3, 8).cdf(x)
    assert result["damage_distribution"] == pytest.approx(below, abs=1e-7)
    assert result["dangerous_path_by_damage"] == ["top", "stop"]


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize(
    ("kind", "fixed", "mean"),
    [("and", True, 2), ("or", False, 2), ("or", True, 0), ("and", False, None)],
)
def test_house_events(kind, fixed, mean, method):
    job = {
        "tree": {"gates": {"top": gate(kind, "a", "h")}, "house_events": {"h": fixed}},
        "lifetimes": {"a": law("exponential", 2)},
        "method": method,
        "simulation": {"half_width": 0.02, "relative_half_width": 0.02},
    }
    result = check_plugin("risk-tree", {"analysis": "risk-tree", "input": job})
    assert result["mean_time"] == (mean and pytest.approx(mean, rel=0.04))
    assert result["root_causes"]["a"] == bool(mean)


def test_a_scenario_is_the_job_with_that_change():
    job = cases.job("pipeline-gamma")
    job["input"]["sensitivity"] = {"cvs": [1.5], "leaves": ["E1142", "E111"], "scope": "each"}
    study = riskq.run(job)["sensitivity"]
    antenna, computer = study["scenarios"]
    assert antenna["mean_time"] == exact(0.9780808158)
    assert antenna["change"] == exact(0.9780808158 / 1.164673872 - 1)
    assert (antenna["path_changed"], computer["dangerous_path"][-1]) == (False, "E111")
    assert [(x["leaf"], x["path_changed"]) for x in study["ranking"]] == [
        ("E111", True),
        ("E1142", False),
    ]
    job["input"]["sensitivity"] = {
        "distributions": ["weibull", "exponential"],
        "cvs": [1.5],
        "scope": "all",
    }
    rate = sum(1 / given["mean"] for given in job["input"]["lifetimes"].values())
    means = [case["mean_time"] for case in riskq.run(job)["sensitivity"]["scenarios"]]
    assert means == exact([0.0580452839, 1 / rate])


def test_the_default_study_varies_an_exponential_as_a_gamma():
    result = one_gate("or", {"a": law("exponential", 1), "b": law("constant", 2)}, sensitivity={})
    tried = Counter((x["leaf"], x["distribution"]) for x in result["sensitivity"]["scenarios"])
    assert tried == {(None, None): 3, ("a", "gamma"): 2, ("a", "exponential"): 1, ("b", "gamma"): 3}


def test_every_fault_is_named_at_once():
    gates = {"top": gate("xor", "a", "g"), "g": gate("or", "b", gate("not", "a"))}
    with pytest.raises(riskq.InvalidJob) as refusal:
        run(
            tree={"gates": gates},
            lifetimes={"a": law("gamma", -1, 1)},
            delays={"topp": 1},
            damages={"a": -1},
            reliability_levels=[1],
            sensitivity={"leaves": ["g"]},
        )
    faults = {fault.field.removeprefix("input."): fault.message for fault in refusal.value.faults}
    assert "uses XOR" in faults.pop("tree.gates.top")
    assert "uses NOT" in faults.pop("tree.gates.g")
    assert "Did you mean 'top'" in faults.pop("delays.topp")
    assert set(faults) == {
        "lifetimes.a.mean",
        "lifetimes.b",
        "damages.a",
        "reliability_levels.0",
        "sensitivity.leaves.0",
    }
