"""What the person who signs is told: each action's worth, the next step, and the odds."""

import math

import numpy as np
import pytest
from scipy import stats

import riskq
from riskq.jobs.validation import validate_job
from riskq.testing import check_plugin
from tests import cases
from tests.maintenance import optimise

SERIES = {"gates": {"T": {"type": "or", "inputs": ["A", "B"]}}}
ALONE = {"top": "A", "gates": {}}
SMALL = {"population": 6, "generations": 2}


def checked(inputs):
    """The result, and its report."""
    document = {"analysis": "optimiser", "input": inputs}
    result, job = check_plugin("optimiser", document), validate_job(document)
    return result, job.plugin.analysis.report(job.inputs, result)


def upgrade(name, cost, probability):
    better = {"name": "better", "cost": cost, "set": {f"probabilities.{name}": probability}}
    return {"options": [{"name": "as is"}, better]}


def test_decisions_say_what_each_removes_and_what_more_money_buys():
    decisions = {"a": upgrade("A", 10, 0.01), "b": upgrade("B", 7, 0.1)}
    inputs = {"tree": SERIES, "probabilities": {"A": 0.3, "B": 0.2}, "decisions": decisions}
    result, report = checked(inputs | {"budget": 12})
    assert result["removes"] == pytest.approx({"a": 0.29 * 0.8, "b": 0})
    outlook = result["outlook"]
    assert [point["cost"] for point in outlook["front"]] == [0, 7, 10, 17]
    assert outlook["proven"]
    assert outlook["next_step"]["choices"] == {"a": "better", "b": "better"}
    assert "A budget of 17 would lower the risk to 0.109." in report.answer
    chart = report.charts[0]
    assert chart.log_y
    assert (chart.marks[0].x, chart.marks[0].y) == (10, pytest.approx(1 - 0.99 * 0.8))
    assert "More money buys no safer plan." in checked(inputs | {"budget": 17})[1].answer


def test_costs_say_the_same_and_an_older_result_is_still_drawn():
    costs = {"A": {"slope": 100}, "B": {"options": [{"reduction": 0.1, "cost": 1}]}}
    inputs = {"tree": SERIES, "probabilities": {"A": 0.3, "B": 0.2}, "costs": costs, "budget": 11}
    result, report = checked(inputs | SMALL)
    assert report.answer.startswith("Maintaining A, B, at a cost of 11,")
    assert result["removes"] == pytest.approx({"A": 0.1 * 0.9, "B": 0.1 * 0.8})
    assert result["outlook"]["next_step"]["risk"] == pytest.approx(1 - 0.9 * (0.8 + 0.011))
    del result["outlook"], result["removes"]
    job = validate_job({"analysis": "optimiser", "input": inputs})
    assert "Risk removed" not in job.plugin.analysis.report(job.inputs, result).tables[0].columns


def test_the_outlook_for_beliefs_is_proven():
    inputs = cases.job("subsea-plan-exact")["input"]
    outlook = optimise(inputs)["outlook"]
    assert outlook["proven"]
    for point in (outlook["front"][5], outlook["next_step"]):
        assert optimise(inputs, max_risk=point["risk"])["cost"] == pytest.approx(point["cost"])


def assert_chance(result, expected):
    chance = result["uncertainty"]["meets_limit"]
    assert chance["low"] < expected < chance["high"]
    count = result["uncertainty"]["samples"]
    interval = stats.binomtest(round(chance["value"] * count), count).proportion_ci()
    assert (chance["low"], chance["high"]) == pytest.approx(tuple(interval))


def test_the_chance_of_meeting_the_limit_under_a_deviate():
    doubted = {"deviate": "lognormal", "mean": 1e-3, "error_factor": 3}
    inputs = {"tree": ALONE, "probabilities": {"A": doubted}, "costs": {"A": {"per_decade": 1}}}
    result, report = checked(inputs | SMALL | {"max_risk": 1e-4})
    assert_chance(result, stats.norm.cdf(math.log(3) / stats.norm.ppf(0.95) / 2))
    assert "meets its limit in 63.1 % of the samples" in report.answer


@pytest.mark.parametrize("form", [{}, {"limits": {}}])
def test_an_action_keeps_the_spread_of_its_failure_model(form):
    """Half of 1 − exp(−rate) is at most 0.2 up to the rate −ln 0.6."""
    entry = {"model": "exponential", "rate": {"deviate": "uniform", "min": 0, "max": 1}}
    inputs = {"tree": ALONE, "probabilities": {"A": entry}, "mission_time": 1, "max_risk": 0.2}
    costs = {"A": {"options": [{"share": 0.5, "cost": 1}]}}
    assert_chance(optimise(inputs | form | SMALL, costs=costs), -math.log(0.6))


def test_the_chance_over_a_mission():
    rate = {"deviate": "uniform", "min": 1e-7, "max": 3e-7}
    often = {"name": "often", "cost": 1, "set": {"probabilities.A.interval": 100}}
    inputs = {
        "tree": ALONE,
        "probabilities": {"A": {"model": "periodic-test", "rate": rate, "interval": 200}},
        "mission_time": 200,
        "decisions": {"tests": {"options": [{"name": "as is"}, often]}},
        "measure": "mean_unavailability",
    }
    assert_chance(optimise(inputs, max_risk=2.5e-7 * 100 / 2), 0.75)


@pytest.mark.parametrize("form", ["costs", "decisions"])
def test_the_chance_under_a_panel(form):
    panel = {
        "experts": [{"name": "E", "weight": 1}],
        "scale": {"L": [0, 0.1, 0.3], "M": [0.3, 0.5, 0.7]},
        "reference_rate": 1e-3,
        "opinions": {"A": ["M"]},
    }
    # The plan leaves a tenth of A, which is within the limit up to a score of 0.6.
    limit = 0.1 * 1e-3 ** np.cbrt(0.4 / 0.6)
    changes = {"elicitation.opinions.A": None, "probabilities.A": 1e-4}
    offers = {
        "costs": {"A": {"options": [{"share": 0.9, "cost": 1}]}},
        "decisions": {
            "a": {"options": [{"name": "no"}, {"name": "yes", "cost": 1, "set": changes}]}
        },
    }
    panel["opinions"]["B"] = ["L"]
    tree = {"gates": {"T": {"type": "or", "inputs": ["A", {"type": "and", "inputs": ["B", "C"]}]}}}
    inputs = {"tree": tree, "probabilities": {"C": 0}, "elicitation": panel, form: offers[form]}
    result = riskq.run({"analysis": "optimiser", "input": inputs | SMALL | {"max_risk": limit}})
    assert result["uncertainty"]["sources"] == ["panel"]
    assert_chance(result, stats.triang(0.5, 0.3, 0.4).cdf(0.6))


def test_the_outlook_of_very_many_plans_against_dynamic_programming():
    prices = [3 + at % 5 for at in range(21)]
    chances = {f"E{at}": 0.01 + 0.003 * at for at in range(21)}
    decisions = {
        name: upgrade(name, price, 1e-4) for name, price in zip(chances, prices, strict=True)
    }
    tree = {"gates": {"T": {"type": "or", "inputs": list(chances)}}}
    inputs = {"tree": tree, "probabilities": chances, "decisions": decisions}
    outlook = optimise(inputs, budget=30)["outlook"]
    best = np.ones(sum(prices) + 1)
    for price, chance in zip(prices, chances.values(), strict=True):
        bought = np.append(np.zeros(price), best[:-price] * (1 - 1e-4))
        best = np.maximum(best * (1 - chance), bought)
    assert outlook["proven"]
    assert outlook["front"][-1]["cost"] == sum(prices)
    assert outlook["next_step"]["risk"] == pytest.approx(1 - best[33])
    for point in outlook["front"]:
        assert point["risk"] == pytest.approx(1 - best[round(point["cost"])])


def test_the_chance_for_an_expected_loss_and_its_name_in_the_report():
    """The loss is 1000 × f × 0.01, and the frequency f is uniform from 0.1 to 0.3 a year."""
    frequency = {"deviate": "uniform", "min": "0.1 per year", "max": "0.3 per year"}
    sequences = {"held": {"works": ["trip"]}, "fire": {"fails": ["trip"]}}
    tree = {
        "initiator": {"frequency": frequency},
        "barriers": {"trip": "A"},
        "sequences": sequences,
    }
    inputs = {
        "time_unit": "years",
        "probabilities": {"A": 0.1},
        "event_trees": {"leak": tree},
        "outcomes": {"fire": {"cost": 1000}},
        "measure": "expected_loss",
        "decisions": {"a": upgrade("A", 1, 0.01)},
    }
    result, report = checked(inputs | {"max_risk": 2.5})
    assert_chance(result, 0.75)
    assert "the expected loss at 2 per year" in report.answer
    assert checked(inputs)[1].charts[0].y_label == "Expected loss (per year)"


def test_the_chance_for_any_job_with_a_deviate_that_names_another():
    """The rate is uniform from 0 to a bound, which is uniform from 1 to 3 a million hours."""
    bound = {"deviate": "uniform", "min": "1e-6/h", "max": "3000 FIT"}
    rate = {"deviate": "uniform", "min": 0, "max": "bound"}
    model = {
        "tree": ALONE,
        "parameters": {"bound": bound},
        "probabilities": {"A": {"model": "exponential", "rate": rate}},
        "mission_time": "10 h",
    }
    shorter = {"name": "shorter", "cost": 1, "set": {"mission_time": "1 h"}}
    inputs = {
        "job": {"analysis": "fta", "model": model},
        "measure": "probability",
        "decisions": {"run": {"options": [{"name": "as is"}, shorter]}},
    }
    assert_chance(optimise(inputs | SMALL, max_risk=1e-6), math.log(3) / 2)


def test_a_result_says_why_it_has_no_chance():
    job = cases.job("wellhead-markov")
    decisions = {"none": {"options": [{"name": "as is"}]}}
    inputs = {"job": job, "measure": "steady_unavailability", "decisions": decisions, "max_risk": 1}
    result, report = checked(inputs | SMALL)
    assert "takes no deviates" in result["uncertainty_omitted"]
    assert result["uncertainty_omitted"] in report.method


def test_a_sampled_risk_keeps_its_interval_and_proves_nothing():
    doubted = {"deviate": "uniform", "min": 0.1, "max": 0.3}
    model = {"tree": SERIES, "probabilities": {"A": doubted, "B": 0.2}}
    job = {"analysis": "fta", "input": model | {"uncertainty": {"samples": 1000}}}
    name = next(k for k, x in riskq.run(job)["measures"].items() if x["basis"] == "sampled")
    inputs = {"job": job, "measure": name, "decisions": {"b": upgrade("B", 1, 0)}, "budget": 1}
    result = optimise(inputs | SMALL)
    risk = result["measures"]["risk"]
    assert (risk["basis"], result["proven_optimum"]) == ("sampled", None)
    assert risk["low"] < 0.2 < risk["high"]


@pytest.mark.parametrize("form", [{}, {"limits": {}}])
def test_one_instant_is_no_risk_for_tests_and_initiators(form):
    inputs = {"tree": SERIES, "costs": {"A": {"options": [[0.1, 1]]}}, "budget": 1} | form | SMALL
    tested = {"model": "periodic-test", "rate": 1e-5, "interval": 100}
    warnings = optimise(inputs, probabilities={"A": 0.2, "B": tested})["warnings"]
    assert any("mean_unavailability" in warning for warning in warnings)
    with pytest.raises(riskq.InvalidJob, match="An initiator has a frequency"):
        optimise(inputs, probabilities={"A": 0.2, "B": {"model": "initiator", "frequency": 1e-5}})
