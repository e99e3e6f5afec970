"""Rare causes and heavy tails in a risk tree's simulation, and what its report may claim."""

import math

import numpy as np
import pytest

import riskq
from riskq.jobs.validation import validate_job
from riskq.testing import check_plugin
from tests.sampled_cases import coverage, exponential, gate, risk_tree, risk_trees

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUICK = {"half_width": 0.02, "relative_half_width": 0.05}
RUPTURE = {
    "tree": {
        "gates": {
            "T": gate("or", "G1", "G2", "rupture"),
            "G1": gate("and", "A", "B"),
            "G2": gate("and", "A", "C"),
        }
    },
    "lifetimes": dict.fromkeys("ABC", exponential(1)) | {"rupture": exponential(1e6)},
    "damages": dict.fromkeys("ABC", 1e3) | {"rupture": 1e10},
    "delays": {"T": 0.01},
}


def run(**inputs):
    return riskq.run({"analysis": "risk-tree", "input": {"simulation": QUICK, **inputs}})


def report(**inputs):
    job = {"analysis": "risk-tree", "input": {"simulation": QUICK, **inputs}}
    valid = validate_job(job)
    return valid.plugin.analysis.report(valid.inputs, check_plugin("risk-tree", job))


def constant(value):
    return {"distribution": "constant", "value": value}


def test_a_delay_above_the_repeated_events_needs_no_simulation():
    result = run(**RUPTURE)
    assert result["method"] == "convolution"
    assert result["mean_damage"] == pytest.approx(12_666.65, rel=1e-5)


def test_a_simulation_meets_the_rare_damage_too():
    found = run(**RUPTURE, method="simulation")["measures"]["damage"]
    assert found["low"] < 12_666.65 < found["high"] < 1.11 * found["low"]


@pytest.mark.parametrize("name", [x for x in risk_trees() if "leaves" not in x])
def test_the_intervals_hold(name):
    found = coverage(risk_tree, risk_trees()[name], range(3))
    held, _, widths = np.transpose(list(found.values()))
    assert held.mean() >= 0.75 and widths.max() < 0.25


def test_every_way_to_a_rare_vote_is_counted():
    job, known = risk_trees()["two of six rare leaves"]
    assert risk_tree(job, 0)["mean_damage"] == pytest.approx(known["mean_damage"], rel=0.08)


def test_a_costly_cause_that_no_history_reaches_is_named():
    gates = {"top": gate("or", "a", "g"), "g": gate("and", "a", "b")}
    lifetimes = dict.fromkeys("ab", exponential(1))
    job = {"tree": {"gates": gates}, "lifetimes": lifetimes, "delays": {"g": 1}}
    result = run(**job, damages={"a": 1, "b": 1e12})
    assert result["mean_damage"] == 1 < 2 < result["confidence_intervals"]["mean_damage"][1]
    assert "Too few histories have b among their causes" in result["warnings"][-1]


def test_a_simulated_study_has_intervals():
    job = {"tree": {"gates": {"top": gate("or", "a", "b")}}, "method": "simulation"}
    job["lifetimes"] = dict.fromkeys("ab", exponential(1))
    job["sensitivity"] = {"cvs": [0.5**0.5], "leaves": ["a"], "scope": "each"}
    study = run(**job)["sensitivity"]
    # With a gamma of shape 2, the mean of the first is 1/3 + 2/9, against 1/2.
    for key, entry in (("change", study["scenarios"][0]), ("effect", study["ranking"][0])):
        low, high = entry["confidence_intervals"][key]
        assert 0 < low < 1 / 9 < high
    assert study["scenarios"][0]["path_uncertain"]
    assert "cannot tell its likeliest root cause" in report(**job).answer


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize("minutes", [(5, 20), (1, 4), (7, 13), (10, 25), (2, 23)])
@pytest.mark.parametrize("first", "ab")
def test_sums_with_no_decimal_form_tie_as_on_paper(minutes, first, method):
    total = f"{sum(minutes)} min"
    lifetimes = {"a": constant(f"{minutes[0]} min"), "b": constant(total)}
    result = run(
        tree={"gates": {"top": gate("or", "a", "b")}},
        lifetimes={first: None} | lifetimes,
        delays={"a": f"{minutes[1]} min"},
        damages={first: minutes[0] / 60, "top": minutes[1] / 60},
        times=[total],
        damage_levels=[sum(minutes) / 60],
        method=method,
    )
    assert result["causes"][first] == 1
    assert (result["unreliability"], result["damage_distribution"]) == ([1], [1])


def test_one_event_behind_equal_delays_counts_for_the_first_input():
    gates = {"top": gate("or", "y", "x"), "y": gate("or", "z"), "z": gate("or", "a")}
    result = run(
        tree={"gates": gates | {"x": gate("or", "a")}},
        lifetimes={"a": exponential(1)},
        delays={"z": 0.1, "y": 0.2, "x": 0.3},
    )
    assert result["causes"] == {"y": 1, "x": 0}


def test_equal_causes_are_reported_as_equal():
    lifetimes = dict.fromkeys("abc", exponential(1)) | {"d": exponential(math.pi)}
    answer = report(tree={"gates": {"top": gate("or", *"abcd")}}, lifetimes=lifetimes).answer
    assert "root causes are a, b, c, each in 30.1 %" in answer
    assert "one of the most dangerous paths" in answer


def test_a_path_that_cannot_happen_whole_says_so():
    # `inner` is the top's likeliest cause, and `late` its own, but only after `stop`.
    gates = {"top": gate("or", "inner", "stop"), "inner": gate("or", "late", *"abcd")}
    lifetimes = dict.fromkeys("abcd", exponential(4)) | {"late": constant(1.1), "stop": constant(1)}
    assert "never all happen together" in report(tree={"gates": gates}, lifetimes=lifetimes).answer


def test_among_many_rare_causes_only_the_grave_one_is_tilted():
    minor = [f"minor{i}" for i in range(60)]
    rates = {"usual": 1, "rupture": 1e-6} | dict.fromkeys(minor, 1e-3)
    damages = {"usual": 1, "rupture": 1e6} | dict.fromkeys(minor, 3)
    result = run(
        tree={"gates": {"T": gate("or", *rates)}},
        lifetimes={name: exponential(1 / rate) for name, rate in rates.items()},
        damages=damages,
        method="simulation",
    )
    found = result["measures"]["damage"]
    exact = sum(rates[name] * damages[name] for name in rates) / sum(rates.values())
    assert found["low"] < exact < found["high"] < 1.3 * found["low"]
    assert 0 < result["simulation"]["tilts"] <= 5  # one aim, in slices
