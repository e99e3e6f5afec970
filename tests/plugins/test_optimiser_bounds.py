"""Proofs for event trees and bounds for ranges, held to plain runs of the analysis itself."""

import itertools

import numpy as np
import pytest

import riskq
from riskq.jobs.variants import Variants
from riskq.model.failures import tested
from riskq_plugins.optimiser import deciding
from riskq_plugins.optimiser.proof import refining
from riskq_plugins.optimiser.proof import tested as ranges
from tests.plugins.test_optimiser_proof import SMALL, front_of, optimise, random_gates


@pytest.fixture(autouse=True)
def no_enumeration(monkeypatch):
    monkeypatch.setattr(deciding, "_MOST_ENUMERATED", 0)


def random_test(rng):
    extras = {
        "repair_rate": 10 ** rng.uniform(-1, 1.5),
        "coverage": rng.uniform(0.3, 1),
        "test_duration": rng.uniform(0, 0.3),
        "available_in_test": 0.0,
        "test_failure": rng.uniform(0, 0.02),
        "rate_in_test": rng.uniform(0, 0.1),
    }
    return {key: value for key, value in extras.items() if rng.random() < 0.4}


@pytest.mark.parametrize("seed", range(40))
def test_a_tested_item_stays_within_its_range(seed):
    rng = np.random.default_rng(seed)
    extras, rate, phase = random_test(rng), 10 ** rng.uniform(-4, -1), rng.uniform(0.2, 1.5)
    longest, times = 2 + 10 ** rng.uniform(-3, 0), rng.uniform(0.01, 20, 500)

    def item(interval):
        return tested.Tested("", rate, interval, phase * interval, **extras)

    own, interval = ranges.TestedRange([item(2.0), item(longest)]), rng.uniform(2, longest)
    (low, high), true = (
        own.between(times - 0.01, times + 0.01),
        item(interval).unavailability(times),
    )
    assert (low <= true * (1 + 1e-9)).all()
    assert (true <= high * (1 + 1e-9)).all()
    if "test_duration" not in extras:
        later = item(interval).unavailability(times * interval / 2)
        assert (own.stretched(times) <= later * (1 + 1e-9)).all()


def random_event_trees(rng, timed):
    """Two initiators, whose barriers share events. The second is a bow-tie if `timed` is 2."""
    events = [f"E{at}" for at in range(5)]
    gates = random_gates(rng, events, negation=rng.random() < 0.3)
    gates["start"] = {"type": "or", "inputs": ["E0", {"type": "and", "inputs": ["E1", "E2"]}]}

    def entry():
        if timed and rng.random() < 0.7:
            rate = rng.random() / 30
            return {"model": "periodic-test", "rate": rate, "interval": int(rng.choice([4, 6]))}
        return float(rng.choice([0.6, 0.02]) * rng.random())

    def tree(initiator, last):
        first, second = map(str, rng.choice([*gates, *events], 2, replace=False))
        outcomes = map(str, rng.permutation(["spill", "fire", "spill", "safe"]))
        paths = [(["a"], []), (["b"], ["a"]), ([last], ["a", "b"]), ([], ["a", "b", last])]
        sequences = {
            f"S{at}": {"works": works, "fails": fails, "outcome": next(outcomes)}
            for at, (works, fails) in enumerate(paths)
        }
        barriers = {"a": first, "b": second, last: "chance" if last == "c" else 0.3}
        return {"initiator": initiator, "barriers": barriers, "sequences": sequences}

    probabilities = {name: entry() for name in events}
    if timed == 2:
        probabilities["E0"] = {"model": "glm", "rate": 0.01, "mttr": 20}
    second = {"gate": "start"} if timed == 2 else {"frequency": {"mul": [0.1, "chance"]}}
    return {
        "mission_time": 12,
        "tree": {"gates": gates},
        "parameters": {"chance": 0.4},
        "probabilities": probabilities,
        "event_trees": {"one": tree({"frequency": 0.02}, "c"), "two": tree(second, "d")},
        "outcomes": {"spill": {"cost": 10}, "fire": {"cost": 30}},
    }


def paths_of(model):
    """Numbers of the model, each with its value."""
    paths = {}
    for name, entry in model["probabilities"].items():
        key = ("interval" if "interval" in entry else "rate") if isinstance(entry, dict) else ""
        paths[f"probabilities.{name}.{key}".rstrip(".")] = entry[key] if key else entry
    if "event_trees" in model:
        paths["event_trees.one.initiator.frequency"] = 0.02
        paths |= {"event_trees.two.barriers.d": 0.3, "parameters.chance": 0.4}
    return paths


def risks_by(analysis, model, measure):
    variants = Variants({"analysis": analysis, "input": model | {"outputs": ["probability"]}})
    return lambda changes: variants.run(changes).measures[measure]["value"]


def check_event_trees(seed, count=3):
    rng = np.random.default_rng(seed)
    model = random_event_trees(rng, seed % 3)
    measure = str(rng.choice(["expected_loss", "frequency:fire", "frequency:spill"]))
    paths, decisions = paths_of(model), {}
    risk = risks_by("event-tree", model, measure)
    for path in map(str, rng.permutation(list(paths))[:count]):
        values = (paths[path] * rng.choice([0.25, 0.5, 1, 1.5], 3, replace=False)).tolist()
        options = [{"name": str(x), "cost": int(rng.integers(9)), "set": {path: x}} for x in values]
        decisions[f"D{len(decisions)}"] = {"options": options}
    plans = list(itertools.product(*(each["options"] for each in decisions.values())))
    front = front_of(
        [sum(option["cost"] for option in plan) for plan in plans],
        [risk({k: v for option in plan for k, v in option["set"].items()}) for plan in plans],
    )
    inputs = model | {"measure": measure, "decisions": decisions}
    for cost, least in front[:: max(len(front) // 2, 1)]:
        result = optimise(inputs | {"budget": cost})
        assert result["proven_optimum"] == pytest.approx(least, rel=1e-7, abs=0)
    limit = least * (1 + 1e-6)
    assert (
        optimise(inputs | {"max_risk": limit})["proven_optimum"]
        == front[front[:, 1] <= limit][0, 0]
    )


@pytest.mark.parametrize("seed", range(2))
def test_an_outcome_of_event_trees_is_proven(seed):
    check_event_trees(seed)


def check_ranges(seed, measure, steps=7):
    """Two ranges, each dearer as it is lower. Gives the result."""
    rng = np.random.default_rng(seed)
    is_tree = measure != "expected_loss"
    model = random_event_trees(rng, 2 if measure == "frequency" else 1 if is_tree else seed % 3)
    if is_tree:
        gates = random_gates(rng, list(model["probabilities"]), negation=False)
        model = {key: model[key] for key in ("mission_time", "probabilities")}
        model["tree"] = {"gates": gates}
    paths = paths_of(model)
    ends = {str(x): (paths[x] / 2, paths[x] * 1.5) for x in rng.permutation(list(paths))[:2]}
    decisions = {
        name: {"set": path, "min": low, "max": high, "cost": {"div": [high, name]}}
        for name, (path, (low, high)) in zip("xy", ends.items(), strict=True)
    }
    result = optimise(model | SMALL | {"measure": measure, "decisions": decisions, "budget": 4})
    risk = risks_by("fta" if is_tree else "event-tree", model, measure)
    (first, (_, one)), (second, (_, other)) = ends.items()
    spent = [(x, y) for x in np.linspace(1, 3, steps).tolist() for y in (1, 2.5 - x / 2, 4 - x)]
    least = min(risk({first: one / x, second: other / y}) for x, y in spent)
    assert result["bound"] <= least * (1 + 1e-9)
    return result


@pytest.mark.parametrize(
    ("seed", "measure"),
    [(0, "expected_loss"), (1, "frequency"), (2, "probability"), (0, "mean_unavailability")],
)
def test_a_range_gets_a_close_bound(seed, measure, monkeypatch):
    monkeypatch.setattr(refining, "GAP", 0.02)
    assert check_ranges(seed, measure, steps=5)["gap"] < 0.021


def test_many_tests_of_parts_in_series_get_a_close_bound():
    """The mean is Σ λT / 2, so for a budget B it is (Σ √(λ c M))² / 2B."""
    rates, prices, mission = {"A": 2e-6, "B": 5e-6}, {"A": 3, "B": 1}, 400
    inputs = {
        "tree": {"gates": {"top": {"type": "or", "inputs": list(rates)}}},
        "probabilities": {
            name: {"model": "periodic-test", "rate": rate, "interval": 1}
            for name, rate in rates.items()
        },
        "mission_time": mission,
        "measure": "mean_unavailability",
        "decisions": {
            name: {"test": name, "min": 2, "max": 20, "cost_per_test": price}
            for name, price in prices.items()
        },
    }
    result = optimise(inputs | SMALL | {"budget": 300})
    least = sum(np.sqrt(rates[name] * prices[name] * mission) for name in rates) ** 2 / 600
    assert 0.985 * least < result["bound"] < least
    assert result["gap"] < 0.01


def test_the_age_of_a_lognormal_life_gets_a_bound():
    life = {"distribution": "lognormal", "mean": 1000, "cv": 0.4}
    age = {"replace": "A", "min": 100, "max": 2000, "planned_cost": 1, "failure_cost": 2}
    inputs = {"tree": {"top": "A", "gates": {}}, "lifetimes": {"A": life}, "mission_time": 1000}
    job = {
        "analysis": "optimiser",
        "input": inputs | SMALL | {"decisions": {"A": age}, "budget": 2},
    }
    assert 0 <= riskq.run(job)["gap"] < 0.01


def check_redundant_tests(seed):
    """Two valves whose tests drift past each other, in series with a sensor. Gives the result."""
    rng, mission, budget = np.random.default_rng(seed), 12, 9
    rates, prices = 10 ** rng.uniform([-3, -3, -5], [-2, -2, -4]), rng.uniform(0.5, 1.5, 3)
    first = rng.uniform(1, 3)
    events = {
        name: {"model": "periodic-test", "rate": rate, "interval": 4}
        for name, rate in zip("ABS", rates.tolist(), strict=True)
    }
    events["B"]["first_test"] = first
    gates = {"top": {"type": "or", "inputs": [{"type": "and", "inputs": ["A", "B"]}, "S", "F"]}}
    decisions = {
        name: {"test": name, "min": 2, "max": 8, "cost_per_test": price}
        for name, price in zip("ABS", prices.tolist(), strict=True)
    }
    inputs = {"tree": {"gates": gates}, "probabilities": events | {"F": 1e-5}, "budget": budget}
    inputs |= {"mission_time": mission, "measure": "mean_unavailability", "decisions": decisions}
    result = optimise(inputs | SMALL)
    times, grid = (np.arange(2000) + 0.5) * mission / 2000, np.linspace(2, 8, 37)[:, None]
    ages = np.where(times < first, times, (times - first) % grid)
    means = []
    for interval in grid.ravel():
        left = budget - mission * (prices[0] / interval + prices[1] / grid)
        sensor = np.maximum(mission * prices[2] / np.maximum(left, 1e-9), 2)
        valves = np.expm1(-rates[0] * (times % interval)) * np.expm1(-rates[1] * ages)
        top = 1 - (1 - valves) * np.exp(-rates[2] * (times % sensor)) * (1 - 1e-5)
        means += top.mean(axis=1)[sensor.ravel() <= 8].tolist()
    assert result["bound"] <= min(means) * 1.001
    return result


def test_tests_that_drift_past_each_other_get_a_close_bound(monkeypatch):
    monkeypatch.setattr(refining, "GAP", 0.02)
    assert check_redundant_tests(2)["gap"] < 0.021
