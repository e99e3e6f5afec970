"""Repair, inspection and cost in dynamic fault trees."""

import math
import random

import numpy as np
import pytest
from scipy.linalg import expm

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.errors import InvalidJob
from riskq.testing import check_plugin
from tests.dynamic_trees import erlang, gate, job, random_repaired_job, rate, weibull

E = math.exp
ONE = {"t": gate("or", "a")}


def approx(value, rel=1e-7):
    return pytest.approx(value, rel=rel)


def figures(gates, events, **sections):
    result = riskq.run(job(gates, events, **sections))
    return {name: found["value"] for name, found in result["measures"].items()}


def test_a_repaired_pair_has_the_textbook_mttf_and_unavailability():
    pair = {"a": rate(1), "b": rate(1)}
    repairs = {"t": {"repair_rate": 10}}
    hot = figures({"t": gate("and", "a", "b")}, pair, repairs=repairs)
    assert (hot["mttf"], hot["steady_unavailability"]) == (approx(13 / 2), approx(1 / 121))
    cold = figures({"t": gate("csp", "a", "b")}, pair, repairs=repairs)
    assert (cold["mttf"], cold["steady_unavailability"]) == (approx(12), approx(1 / 221))


def test_a_repaired_static_tree_has_the_mission_figures_of_fta():
    gates = {"t": gate("atleast", "x", "b", "c", k=2), "x": gate("or", "a", "b")}
    events = {n: {"model": "glm", "rate": at + 1, "repair_rate": 7} for at, n in enumerate("abc")}
    theirs = riskq.run({**job(gates, events), "analysis": "fta"})["measures"]
    ours = figures(gates, events)
    for name in ("mean_unavailability", "steady_unavailability", "expected_failures", "frequency"):
        assert ours[name] == approx(theirs[name]["value"], 1e-6)


def test_a_repaired_pand_counts_only_the_order_of_the_present_failures():
    found = figures(
        {"t": gate("pand", "a", "b")}, {"a": rate(1), "b": rate(1)}, repairs={"t": {"mttr": 0.25}}
    )
    assert found["steady_unavailability"] == approx(1 / 25 / 2)


def test_an_inspection_at_fixed_times_gives_the_saw_tooth_and_its_costs():
    document = job(
        ONE,
        {"a": rate(0.5)},
        mission_time=6,
        inspections={"round": {"events": ["a"], "interval": 2, "cost": 3}},
        repairs={"a": {"cost": 10}},
        failure_cost=100,
        downtime_cost=7,
    )
    result, each = check_plugin("dynamic-fta", document), 1 - E(-1)
    assert result["measures"]["mean_unavailability"]["value"] == approx(E(-1))
    assert result["measures"]["peak_unavailability"]["value"] == approx(each)
    assert result["measures"]["mttf"]["value"] == approx(2)
    costs = {"inspections": 9, "renewals": 30 * each, "failures": 300 * each, "downtime": 42 / E(1)}
    assert result["costs"] == approx(costs)
    assert result["measures"]["cost"]["value"] == approx(sum(costs.values()))


def test_visible_wear_is_renewed_before_it_fails():
    found = figures(
        ONE,
        {"a": erlang(2, 1)},
        mission_time=3,
        inspections={"round": {"events": ["a"], "interval": 1}},
        repairs={"a": {"visible_from": 1, "cost": 5, "preventive_cost": 2}},
    )
    survives = 2 * E(-1)
    assert found["probability"] == approx(1 - survives**3)
    assert found["mttf"] == approx((2 - 3 * E(-1)) / (1 - survives))
    assert found["cost"] == approx(3 * (5 * (1 - survives) + 2 * E(-1)))


def test_an_exponential_inspection_is_a_repair_and_is_paid_for_each_time():
    inspections = {"round": {"events": ["a"], "interval": 0.25, "stages": 1, "cost": 2}}
    found = figures(ONE, {"a": rate(1)}, mission_time=5, inspections=inspections)
    assert (found["steady_unavailability"], found["cost"]) == (approx(1 / 5), approx(40))


def test_a_shared_event_takes_the_lowest_entry_and_is_not_left_between_two():
    gates = {"t": gate("or", "x", "y"), "x": gate("or", "a", "b"), "y": gate("or", "b", "c", "d")}
    events = {name: rate(1) for name in "abcd"}
    repairs = {"t": {"mttr": 9}, "x": {"mttr": 1}, "y": {"mttr": 3}}
    with pytest.raises(InvalidJob, match="both stand for b"):
        figures(gates, events, repairs=repairs)
    found = figures(gates, events, repairs={**repairs, "b": {"repair_rate": 0.5}})
    assert found["steady_unavailability"] == approx(1 - 1 / (2 * 3 * 4 * 4))


def test_repair_leaves_the_first_failure_of_ageing_parts_in_series_exact():
    events = {"a": weibull(2, 3), "b": weibull(2, 4)}
    more = {"repairs": {"t": {"mttr": 0.1}}, "outputs": ["mttf"], "method": "exact"}
    found = figures({"t": gate("or", "a", "b")}, events, **more)
    assert found["probability"] == approx(1 - E(-1 / 2.4**2))
    assert found["mttf"] == approx(2.4 * math.gamma(1.5))


def vote(count, k, failure_rate, repair_rate, time, **more):
    """The job, and its unreliability from the chain that only counts the failed events.

    The rates differ by a hair, so that riskq finds no symmetry.
    """
    events = {f"e{at}": rate(failure_rate * (1 + 1e-13 * at)) for at in range(count)}
    gates = {"t": gate("atleast", *events, k=k)}
    repairs = {"t": {"repair_rate": repair_rate}}
    rates = np.diag((count - np.arange(k)) * failure_rate, 1)
    rates += np.diag(np.append(np.arange(1, k), 0) * repair_rate, -1)
    expected = expm((rates - np.diag(rates.sum(axis=1))) * time)[0, -1]
    return job(gates, events, time, repairs=repairs, **{"outputs": [], **more}), expected


@pytest.mark.parametrize(("failure_rate", "time"), [(1e-2, 500), (1e-6, 500), (1e-3, 3e5)])
def test_a_large_repaired_chain_is_right_long_after_it_has_settled(failure_rate, time):
    document, expected = vote(22, 4, failure_rate, 1.0, time)
    result = riskq.run(document)
    assert result["parts"][0]["states"] > 1000
    assert result["probability"] == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_large_repaired_chain_has_the_mttf_of_its_birth_and_death_process():
    found = riskq.run(vote(22, 4, 0.01, 1.0, 1, outputs=["mttf"])[0])["measures"]
    passage = mttf = 0.0
    for failed in range(4):
        passage = (1 + failed * passage) / ((22 - failed) * 0.01)
        mttf += passage
    assert (found["mttf"]["value"], found["probability_ever"]["value"]) == (approx(mttf), 1)


def test_wide_bounds_on_a_repaired_part_give_way_to_a_simulation():
    document, expected = vote(12, 4, 0.1, 1.0, 5, max_states=40, histories=4000)
    result = riskq.run(document)
    assert result["method"] == "simulation"
    assert result["probability"] == pytest.approx(expected, abs=result["high"] - result["low"])
    document["input"]["method"] = "exact"
    result = riskq.run(document)
    assert result["method"] == "bounds"
    assert result["low"] < expected < result["high"]


def test_a_harmless_failure_only_renews():
    assert figures(ONE, {"a": erlang(2, 1)}, repairs={"a": {"harmless": 0.75}})["mttf"] == approx(8)


def test_simulation_agrees_with_the_chain_on_random_policies():
    rng = random.Random(3)
    for _ in range(12):
        document = random_repaired_job(rng)
        exact = riskq.run(document)["measures"]
        document["input"] |= {"method": "simulation", "histories": 4000}
        sampled = riskq.run(document)["measures"]
        for name in ("probability", "mean_unavailability", "expected_failures", "cost"):
            if exact[name]["basis"] == "exact":
                width = sampled[name]["high"] - sampled[name]["low"]
                assert abs(sampled[name]["value"] - exact[name]["value"]) <= width + 1e-9


def test_the_optimiser_finds_the_cheapest_policy_of_a_sweep():
    search = riskq.load_job(EXAMPLES / "inspection-policy-search.yaml")
    search["input"]["decisions"]["months-between-surveys"] |= {"min": 16, "max": 20}
    sweep = riskq.load_job(EXAMPLES / "inspection-policy-study.yaml")
    sweep["input"]["vary"] = {
        "repairs.pumps.visible_from": [2, 3],
        "inspections.survey.interval": list(range(16, 21)),
    }
    costs = [run["measures"]["cost"]["value"] for run in riskq.run(sweep)["runs"]]
    assert riskq.run(search)["risk"] == approx(min(costs))


def test_exponential_parts_under_one_inspection_stay_independent():
    events = {f"e{at}": rate(0.01 * (1 + at)) for at in range(30)}
    inspections = {"round": {"events": ["t"], "interval": 0.5}}
    result = riskq.run(job({"t": gate("or", *events)}, events, inspections=inspections))
    total = sum(own["rate"] for own in events.values()) * 0.5
    expected = {"value": approx(1 + math.expm1(-total) / total), "basis": "exact"}
    assert result["measures"]["mean_unavailability"] == expected


def test_an_inspection_of_a_gate_leaves_a_fixed_probability_as_it_is():
    inspections = {"round": {"events": ["t"], "interval": 1}}
    events = {"a": rate(0.1), "b": 0.01}
    result = riskq.run(job({"t": gate("and", "a", "b")}, events, 5, inspections=inspections))
    assert result["probability"] == approx(0.01 * (1 - E(-0.5)))
    assert any("drawn once" in warning for warning in result["warnings"])
