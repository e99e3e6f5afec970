"""inspection-interval: the optimum is global or says so, and a line's loss is counted once."""

import math

import numpy as np
import pytest

import riskq
from riskq.testing import check_plugin
from tests.risk_histories import peer

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WEAR = {"distribution": "weibull", "shape": 4, "scale": 10}
TWO_MINIMA = {"lifetime": WEAR, "inspection_cost": 10, "repair_cost": 100, "downtime_cost": 100}
LIVES = {
    "a": {"distribution": "weibull", "mean": 30, "cv": 0.3},
    "b": {"distribution": "gamma", "mean": 60, "cv": 1.5},
    "c": {"distribution": "exponential", "mean": 90},
}


def run(**inputs):
    return riskq.run({"analysis": "inspection-interval", "input": inputs})


def best(result):
    return result["inspections"], result["cost"], result["measures"]["cost"]["basis"]


def test_a_local_optimum_is_passed():
    result = run(horizon=1000, components={"A": TWO_MINIMA})
    assert best(result) == (644, pytest.approx(24_421, abs=1), "exact")
    assert (result["components"]["A"]["proven"], result["warnings"]) == (True, [])


@pytest.mark.parametrize("objective", ["cost", "cost-rate"])
def test_a_range_that_misses_the_optimum_says_so(objective):
    inputs = {"horizon": 100, "components": {"A": TWO_MINIMA}, "objective": objective}
    count = run(**inputs)["inspections"]
    for key, end, advice in (("max", 10, "Raise"), ("min", count + 5, "Lower")):
        result = run(**inputs, **{f"{key}_inspections": end})
        assert (result["proven"], best(result)[2]) == (False, "searched")
        assert f"{advice} {key}_inspections" in result["warnings"][0]
    result = run(**inputs, min_inspections=count - 1, max_inspections=count + 1)
    assert (result["inspections"], result["proven"], result["warnings"]) == (count, True, [])


@pytest.mark.parametrize("objective", ["cost", "cost-rate"])
@pytest.mark.parametrize("model", ["renewal", "published"])
def test_a_proven_optimum_is_the_least_of_a_far_longer_curve(model, objective):
    lives = {**LIVES, "d": {"distribution": "constant", "value": 7.3}}
    inputs = {
        "horizon": 100,
        "components": {name: {"lifetime": life} for name, life in lives.items()},
        "defaults": {"inspection_cost": 1, "repair_cost": 40, "downtime_cost": 20},
        "model": model,
        "objective": objective,
    }
    found, far = run(**inputs), run(**inputs, max_inspections=450)
    key = "total" if objective == "cost" else "cost_rate"
    for own, wide in zip(
        [found, *found["components"].values()], [far, *far["components"].values()], strict=True
    ):
        least = min(value for value in wide["curve"][key] if value is not None)
        assert not own["proven"] or own["curve"][key][own["inspections"] - 1] == pytest.approx(
            least
        )
    assert found["proven"]


@pytest.mark.parametrize(
    ("event", "count", "cost"),
    [
        ({"model": "periodic-test", "rate": 1e-4, "interval": 730}, 193, 202_978),
        ({"model": "weibull", "scale": 4e4, "shape": 4}, 92, 94_308),
    ],
)
def test_a_failure_model_gives_its_own_lifetime(event, count, cost):
    result = run(
        horizon=87600,
        period=8760,
        tree={"top": "A", "gates": {}},
        probabilities={"A": event},
        defaults={"inspection_cost": 500, "repair_cost": 1000, "downtime_cost": 50},
    )
    assert best(result) == (count, pytest.approx(cost, abs=1), "exact")


def test_a_shifted_weibull():
    life = {"distribution": "weibull", "shape": 3, "scale": 300, "shift": 50}
    seal = {"lifetime": life, "inspection_cost": 1, "repair_cost": 5, "downtime_cost": 1}
    result = run(horizon=1000, components={"seal": seal})
    assert best(result) == (35, pytest.approx(84.804, abs=1e-3), "exact")


def test_one_stop_for_a_line():
    inputs = {
        "horizon": 1000,
        "tree": {"gates": {"line": {"type": "or", "inputs": list("abcdefghij")}}},
        "period": 100,
        "probabilities": dict.fromkeys("abcdefghij", 0.2),
        "defaults": {"inspection_duration": 8, "repair_cost": 0, "production_loss": 100},
    }
    assert "joint_stop: true" in run(**inputs)["warnings"][0]
    assert run(**inputs, joint_stop=False)["warnings"] == []
    job = {"analysis": "inspection-interval", "input": inputs | {"joint_stop": True}}
    result = check_plugin("inspection-interval", job)
    assert best(result) == (29, pytest.approx(53_445, abs=1), "exact")
    with pytest.raises(riskq.InvalidJob, match="one production_loss"):
        run(**inputs, joint_stop=True, components={"a": {}, "b": {"production_loss": 5}})


def simulated_downtime(draws, n, count=40_000):
    """The time for which any of the parts is failed in 100, and its standard error."""
    fails_at = np.array([draw(count) for draw in draws])
    downtime = np.zeros(count)
    for now in np.arange(1, n + 1) * 100 / n:
        downtime += np.maximum(now - fails_at.min(axis=0), 0)
        for row, draw in zip(fails_at, draws, strict=True):
            row[row <= now] = now + draw((row <= now).sum())
    return pytest.approx(downtime.mean(), abs=4 * downtime.std() / math.sqrt(count))


@pytest.mark.parametrize("n", [1, 7])
def test_a_line_of_ageing_parts_against_a_simulation(n):
    rng = np.random.default_rng(n)
    draws = [lambda size, life=life: peer(life).rvs(size, rng) for life in LIVES.values()]
    lives = {**LIVES, "d": {"distribution": "constant", "value": 37}}
    result = run(
        horizon=100,
        components={name: {"lifetime": life} for name, life in lives.items()},
        defaults={"inspection_duration": 20, "repair_cost": 0, "production_loss": 1},
        joint_stop=True,
        min_inspections=n,
        max_inspections=n,
    )
    assert result["costs"]["inspection"] == 20 * n
    draws.append(lambda size: np.full(size, 37.0))
    assert result["costs"]["downtime"] == simulated_downtime(draws, n)


@pytest.mark.parametrize("n", [1, 7])
def test_a_gate_over_lifetimes_against_a_simulation(n):
    rng = np.random.default_rng(n)
    result = run(
        horizon=100,
        tree={"gates": {"vote": {"type": "atleast", "k": 2, "inputs": list(LIVES)}}},
        lifetimes=LIVES,
        components={"vote": {"inspection_cost": 5, "repair_cost": 0, "downtime_cost": 1}},
        min_inspections=n,
        max_inspections=n,
    )

    def second_failure(size):
        return np.sort([peer(life).rvs(size, rng) for life in LIVES.values()], axis=0)[1]

    assert result["costs"]["downtime"] == simulated_downtime([second_failure], n)


def test_a_line_that_fails_long_before_its_one_inspection():
    """Weibull parts of one shape, in series, are a Weibull part."""
    life = {"distribution": "weibull", "shape": 2, "scale": 1}
    result = run(
        horizon=100,
        components={name: {"lifetime": life} for name in "abcd"},
        defaults={"inspection_cost": 100, "repair_cost": 0, "production_loss": 1},
        joint_stop=True,
        max_inspections=3,
    )
    uptime = 0.5 * math.gamma(1.5)
    expected = [100 - n * uptime for n in (1, 2, 3)]
    assert result["curve"]["downtime"] == pytest.approx(expected, rel=1e-8)
