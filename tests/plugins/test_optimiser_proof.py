"""What the optimiser calls proven, held to the enumeration of every plan."""

import itertools
import math
import re

import numpy as np
import pytest

import riskq
from riskq_plugins.optimiser import deciding, planning, solving
from riskq_plugins.optimiser.found import Found
from riskq_plugins.optimiser.proof import branching, proving

MISSION = 24.0
# Gauss's rule on each hour. Every test falls on a whole hour.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
TIMES = (np.arange(MISSION)[:, None] + (1 + _NODES) / 2).ravel()
WEIGHTS = np.tile(_WEIGHTS, int(MISSION)) / (2 * MISSION)
SMALL = {"population": 8, "generations": 2}


def optimise(inputs):
    return riskq.run({"analysis": "optimiser", "input": inputs})


@pytest.fixture(autouse=True)
def no_enumeration(monkeypatch):
    monkeypatch.setattr(deciding, "_MOST_ENUMERATED", 0)


def random_gates(rng, events, negation):
    unused, gates = list(events), {}
    while len(unused) > 1:
        inputs = [unused.pop(rng.integers(len(unused))) for _ in range(min(len(unused), 3))]
        if rng.random() < 0.5:
            inputs = list(dict.fromkeys([*inputs, str(rng.choice(events))]))
        if negation and rng.random() < 0.5:
            gates[f"not{len(gates)}"] = {"type": "not", "inputs": inputs[:1]}
            inputs = [list(gates)[-1], *inputs[1:]]
        kind = str(rng.choice(["and", "or", "or", "atleast"]))
        vote = {"k": 2} if kind == "atleast" else {}
        gates[f"G{len(gates)}"] = {"type": kind, "inputs": inputs, **vote}
        unused.append(list(gates)[-1])
    return gates


def random_problem(seed, measure="probability", negation=False, decisions=5):
    rng = np.random.default_rng(seed)
    events = [f"E{at}" for at in range(7)]

    def values():
        if measure == "probability":
            return {"": float(rng.choice([0.5, 0.01]) * rng.random() * (rng.random() > 0.05))}
        return {".interval": int(rng.choice([3, 4, 6, 8])), ".first_test": int(rng.integers(1, 4))}

    def entry():
        own = {key[1:]: value for key, value in values().items()}
        return own.get("", {"model": "periodic-test", "rate": rng.random() / 30, **own})

    def option(at, targets):
        changes = {f"probabilities.{e}{key}": x for e in targets for key, x in values().items()}
        uses = {"crew": int(rng.integers(5)), "space": round(rng.random(), 1)}
        return {"name": f"o{at}", "cost": int(rng.integers(20)) / 10, "uses": uses, "set": changes}

    targets = np.array_split(rng.permutation(events), decisions)
    return {
        "tree": {"gates": random_gates(rng, events, negation)},
        "probabilities": {name: entry() for name in events},
        "mission_time": MISSION,
        "measure": measure,
        "decisions": {
            f"D{at}": {"options": [option(number, own) for number in range(3)]}
            for at, own in enumerate(targets)
        },
        "limits": {"crew": 2.4 * decisions, "space": 0.6 * decisions},
    }


def risk_by_truth_table(inputs):
    """A function from the entries of `probabilities` to the risk."""
    names = list(inputs["probabilities"])
    states = np.array(list(itertools.product([0, 1], repeat=len(names))), bool)
    holds = dict(zip(names, states.T, strict=True))
    for name, gate in inputs["tree"]["gates"].items():
        count = sum(holds[child].astype(int) for child in gate["inputs"])
        need = {"and": len(gate["inputs"]), "or": 1}.get(gate["type"], gate.get("k"))
        top = holds[name] = count == 0 if gate["type"] == "not" else count >= need
    rows = np.arange(len(states))
    starts = np.array([~top & top[rows | 1 << bit] for bit in reversed(range(len(names)))])

    def unavailability(entry):
        if not isinstance(entry, dict):
            return np.array([entry])
        since = TIMES - entry["first_test"]
        return -np.expm1(-entry["rate"] * np.where(since < 0, TIMES, since % entry["interval"]))

    def risk(entries):
        chances = np.ones((1, 1))
        for name in names:
            p = unavailability(entries[name])
            chances = (chances[:, None] * np.array([1 - p, p])).reshape(-1, len(p))
        if inputs["measure"] == "frequency":
            return np.array([entries[name]["rate"] for name in names]) @ starts @ chances @ WEIGHTS
        values = top @ chances
        return values @ WEIGHTS if len(values) > 1 else values[0]

    return risk


def every_plan(inputs):
    """The costs and the risks of all plans within the limits."""
    risk, found = risk_by_truth_table(inputs), []
    for options in itertools.product(*(each["options"] for each in inputs["decisions"].values())):
        used = {key: sum(option["uses"][key] for option in options) for key in inputs["limits"]}
        if all(used[key] <= limit + 1e-9 for key, limit in inputs["limits"].items()):
            entries = dict(inputs["probabilities"])
            for path, value in (pair for option in options for pair in option["set"].items()):
                _, event, *key = path.split(".")
                entries[event] = {**entries[event], key[0]: value} if key else value
            found.append((round(sum(option["cost"] for option in options), 9), risk(entries)))
    return np.array(found).reshape(-1, 2).T


def front_of(costs, risks):
    front = []
    for cost, risk in sorted(zip(costs, risks, strict=True)):
        if not front or risk < front[-1][1] * (1 - 1e-11):
            front.append((cost, risk))
    return np.array(front)


def check_every_goal(inputs):
    costs, risks = every_plan(inputs)
    whole = optimise(inputs)
    if not len(costs):
        assert (whole["feasible"], whole["method"]) == (False, "exact")
        return
    front = front_of(costs, risks)
    assert (whole["method"], whole["gap"]) == ("exact", 0)
    found = front_of(*np.array([(x["cost"], x["risk"]) for x in whole["front"]]).T)
    np.testing.assert_allclose(found, front, rtol=1e-7)
    cost, risk = front[len(front) // 2]
    for goal, optimum in (
        ({"budget": cost}, risk),
        ({"max_risk": min(risk * (1 + 1e-9), 1)}, cost),
    ):
        result = optimise(inputs | goal)
        assert result["method"] == "exact"
        assert result["proven_optimum"] == pytest.approx(optimum, rel=1e-7, abs=0)
        assert (result["cost"], result["risk"]) == pytest.approx((cost, risk), rel=1e-7, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_the_proof_finds_what_enumeration_finds(seed, monkeypatch):
    if seed % 2:  # merge the modules for every goal
        monkeypatch.setattr(proving, "_QUICK_WORK", 1e5 * (seed % 4 == 1))
    monkeypatch.setattr(deciding, "_MOST_ENUMERATED", 243 * (seed % 3 == 0))
    check_every_goal(random_problem(seed, negation=seed % 3 == 0))


@pytest.mark.parametrize("measure", ["mean_unavailability", "frequency"])
@pytest.mark.parametrize("seed", range(2))
def test_a_mean_over_the_mission_is_proven_too(measure, seed):
    check_every_goal(random_problem(seed, measure, decisions=3))


@pytest.mark.parametrize("seed", range(4))
def test_a_proof_that_runs_out_of_work_gives_a_true_bound(seed, monkeypatch):
    inputs = random_problem(seed, decisions=7)
    inputs["limits"] = {"crew": 14}
    inputs["decisions"].popitem()
    costs, risks = every_plan(inputs)
    monkeypatch.setattr(
        branching._Search, "advance", _at_most_two_rounds(branching._Search.advance)
    )
    monkeypatch.setattr(solving, "WORK", 4e6)
    monkeypatch.setattr(proving, "merged", lambda tables, *_: tables)
    budget = float(np.median(costs))
    result, optimum = optimise(inputs | SMALL | {"budget": budget}), risks[costs <= budget].min()
    assert result["risk"] >= optimum * (1 - 1e-9)
    assert result.get("bound", result["proven_optimum"]) <= optimum * (1 + 1e-9)
    whole, front = optimise(inputs | SMALL), front_of(costs, risks)
    corner = whole["reference_point"]
    widths = np.diff(np.minimum([*front[:, 0], math.inf], corner["cost"]))
    area = widths @ np.maximum(corner["risk"] - front[:, 1], 0)
    assert whole["hypervolume"] <= area * (1 + 1e-9)
    assert area <= whole.get("bound", whole["proven_optimum"]) * (1 + 1e-9)
    if whole["proven_optimum"] is None:
        claimed = re.search(r"(\d+) are proven the safest", " ".join(whole["warnings"]))
        least = (risks[costs <= x["cost"] + 1e-9].min() for x in whole["front"])
        best = np.isclose([x["risk"] for x in whole["front"]], list(least), rtol=1e-7, atol=0)
        assert int(claimed[1]) <= best.sum()


def _at_most_two_rounds(advance):
    def limited(search, allowance):
        if search._rounds < 2:
            return advance(search, 1)
        search._solver.work.spend(allowance)
        return False

    return limited


@pytest.mark.parametrize("seed", range(3))
def test_options_of_costs_are_proven(seed):
    inputs, rng = random_problem(seed), np.random.default_rng(seed)
    levels = inputs["probabilities"]
    offers = {name: rng.random((2, 2)).round(2).tolist() for name in list(levels)[:5]}
    risk, found = risk_by_truth_table(inputs), []
    for taken in itertools.product(*([(0, 0), *own] for own in offers.values())):
        left = {name: levels[name] * (1 - x) for name, (x, _) in zip(offers, taken, strict=True)}
        found.append((round(sum(cost for _, cost in taken), 9), risk(levels | left)))
    front = front_of(*np.array(found).T)
    costs = {e: {"options": [{"share": s, "cost": c} for s, c in x]} for e, x in offers.items()}
    problem = {"tree": inputs["tree"], "probabilities": levels, "costs": costs}
    for way in (SMALL, {"method": "exact"}, {"decisions": {}}):
        result = optimise(problem | way)
        np.testing.assert_allclose([(x["cost"], x["risk"]) for x in result["front"]], front, 1e-9)
        assert (result["gap"], result["measures"]["hypervolume"]["basis"]) == (0, "exact")
        cost, least = front[len(front) // 2]
        assert optimise(problem | way | {"max_risk": least})["proven_optimum"] == pytest.approx(
            cost
        )


@pytest.mark.parametrize("repair", [{}, {"mttr": 0.5}])
def test_no_test_interval_beats_the_bound(repair):
    """The mean is saw-toothed in the interval, since the second valve is tested every 6 hours."""
    valve = {"model": "periodic-test", "rate": 0.004, "interval": 6}
    model = {
        "tree": {"gates": {"top": {"type": "and", "inputs": ["A", "B"]}}},
        "probabilities": {"A": valve | repair, "B": valve},
        "mission_time": MISSION,
    }
    decision = {"test": "A", "min": 3, "max": 20, "cost_per_test": 1}
    goal = {"measure": "mean_unavailability", "budget": 4.5, "decisions": {"A": decision}}
    result = optimise(model | goal | SMALL)

    def mean(interval):
        events = {"A": valve | repair | {"interval": interval}, "B": valve}
        job = {"analysis": "fta", "input": model | {"probabilities": events}}
        return riskq.run(job)["measures"]["mean_unavailability"]["value"]

    assert result["proven_optimum"] is None
    least = min(map(mean, np.linspace(MISSION / 4.5, 9, 12).tolist()))
    assert 0.7 * least < result["bound"] <= min(least, result["risk"])


def test_a_bound_allows_for_a_formula_that_is_not_monotone():
    """The risk has a narrow dip at 0.3137, which no edge of a box shows."""
    distance = {"mul": [1e6, {"pow": [{"sub": ["x", 0.3137]}, 2]}]}
    inputs = {
        "tree": {"top": "A", "gates": {}},
        "parameters": {"x": 0},
        "probabilities": {"A": {"min": [0.5, {"add": [0.01, distance]}]}},
        "decisions": {"x": {"set": "parameters.x", "min": 0, "max": 1, "cost": "x"}},
    }
    result = optimise(inputs | SMALL | {"budget": 1})
    assert 0.0099 < result["bound"] <= 0.01 <= result["risk"] < 0.0101


@pytest.mark.parametrize("budget", [3.5, 5.5])
def test_a_range_beside_parts_in_parallel_gets_a_true_bound(budget, monkeypatch):
    """As the range is cut finer, designs drop out. With n parts, B is 0.01 / (budget − n)."""
    parts = {"parallel": "A", "max": 6, "parts": {"p": {"probability": 0.2, "cost": 1}}}
    rest = {"set": "probabilities.B", "min": 1e-3, "max": 0.5, "cost": {"div": [0.01, "rest"]}}
    inputs = {
        "tree": {"gates": {"top": {"type": "or", "inputs": ["A", "B"]}}},
        "probabilities": {"B": 0.5},
        "decisions": {"parts": parts, "rest": rest},
    }
    monkeypatch.setattr(planning.Planner, "_search", lambda *_: Found([], "ga"))  # a poor start
    result = optimise(inputs | {"budget": budget})
    least = min(1 - (1 - 0.2**n) * (1 - 0.01 / (budget - n)) for n in range(1, int(budget) + 1))
    assert 0.97 * least < result["bound"] <= least


def test_continuous_costs_get_a_bound():
    """For A AND B, every decade goes to the cheaper event: 0.01 × 10^(−3 / 2)."""
    inputs = {
        "tree": {"gates": {"top": {"type": "and", "inputs": ["A", "B"]}}},
        "probabilities": {"A": 0.1, "B": 0.1},
        "costs": {"A": {"per_decade": 2}, "B": {"per_decade": 3}},
    }
    result = optimise(inputs | SMALL | {"budget": 3})
    assert result["proven_optimum"] is None
    assert 0.4 * 10**-3.5 < result["bound"] <= 10**-3.5
    assert result["gap"] == pytest.approx(result["risk"] / result["bound"] - 1)
