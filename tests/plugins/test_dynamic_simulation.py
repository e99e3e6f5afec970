"""Simulated dynamic fault trees, against integrals and the exact chain."""

import math
import random

import pytest
from scipy import integrate, stats

import riskq
from riskq.errors import AnalysisError
from riskq.jobs.validation import validate_job
from riskq.testing import check_plugin
from tests.dynamic_trees import gate, job, random_tree, rate, weibull

SPARE = {"t": gate("csp", "a", "b")}


def run(gates, events, **sections):
    return riskq.run(job(gates, events, **{"histories": 20_000, "outputs": [], **sections}))


def assert_near(found, expected, within=0.1):
    """Within twice the interval's reach, which must itself be narrow."""
    assert found["basis"] == "sampled"
    assert abs(found["value"] - expected) <= found["high"] - found["low"] <= within * expected


def integral(function, end=1.0):
    return integrate.quad(function, 0, end, epsabs=0, epsrel=1e-8)[0]


@pytest.mark.parametrize("scale", [1, 1e4])
def test_a_cold_weibull_spare_is_a_convolution_however_rare(scale):
    life = stats.weibull_min(2, scale=scale)
    result = run(SPARE, dict.fromkeys("ab", weibull(2, scale)), outputs=["mttf"])
    expected = integral(lambda t: life.pdf(t) * life.cdf(1 - t))
    assert_near(result["measures"]["probability"], expected)
    assert_near(result["measures"]["mttf"], 2 * life.mean())


def test_a_warm_spare_ages_at_its_dormancy():
    first, spare = stats.lognorm(0.8, scale=0.5), stats.weibull_min(3)
    events = {"a": {"distribution": "lognormal", "mu": math.log(0.5), "sigma": 0.8}}
    result = run({"t": gate("wsp", "a", "b")}, events | {"b": weibull(3, 1)}, dormancy={"b": 0.4})
    expected = integral(lambda t: first.pdf(t) * spare.cdf(0.4 * t + 1 - t))
    assert_near(result["measures"]["probability"], expected)


def test_a_blocked_event_does_not_age():
    life = stats.weibull_min(3, scale=0.5)
    gates = {"t": gate("and", "a", "b"), "order": gate("seq", "a", "b")}
    result = run(gates, dict.fromkeys("ab", weibull(3, 0.5)))
    expected = integral(lambda t: life.pdf(t) * life.cdf(1 - t))
    assert_near(result["measures"]["probability"], expected)


def test_only_the_ageing_part_is_simulated_and_its_mttf_may_be_infinite():
    gates = {"t": gate("and", "order", "c"), "order": gate("pand", "a", "b")}
    events = {"a": weibull(2, 1), "b": weibull(2, 1), "c": rate(1e-9)}
    result = run(gates, events, outputs=["mttf", "importance"], times=[3])
    assert_near(result["measures"]["probability"], 1e-9 * (1 - math.exp(-1)) ** 2 / 2)
    assert result["low_over_time"][0] < 3e-9 / 2 * 1.02 < result["high_over_time"][0] * 1.04
    assert [part["events"] for part in result["parts"]] == [["a", "b"]]
    assert_near(result["measures"]["probability_ever"], 0.5)
    assert result["measures"]["mttf"]["value"] is None
    assert result["events"]["a"]["birnbaum"] is None
    assert result["events"]["c"]["fussell_vesely"] == pytest.approx(1)


def test_the_summary_does_not_rank_an_event_above_the_simulated_ones():
    gates = {"t": gate("or", "pumps", "c"), "pumps": SPARE["t"]}
    events = {"a": weibull(2, 1), "b": weibull(2, 1), "c": rate(0.01)}
    document = job(gates, events, histories=1000, outputs=["importance"])
    valid = validate_job(document)
    summary = valid.plugin.analysis.report(valid.inputs, riskq.run(document)).answer
    assert "Of the events that could be ranked, none matters more than c" in summary
    assert "left out for events that are simulated: a, b." in summary


def test_with_no_failure_seen_the_interval_still_holds():
    names = list("abcde")
    result = run({"t": gate("csp", *names)}, dict.fromkeys(names, weibull(4, 10)), histories=1000)
    assert result["probability"] == result["low"] == 0
    assert 24**5 / math.factorial(20) * 1e-20 < result["high"] < 1e-22
    assert any("upper end of its interval" in warning for warning in result["warnings"])


def test_the_intervals_cover_at_their_level():
    events = {"a": rate(1e-3), "b": rate(2e-3)}
    exact = run(SPARE, events)["probability"]
    results = [run(SPARE, events, method="simulation", histories=100, seed=n) for n in range(60)]
    assert sum(each["low"] <= exact <= each["high"] for each in results) >= 54
    assert len({each["probability"] for each in results}) > 10


def test_random_trees_lie_within_the_exact_range_also_when_rare():
    rng = random.Random(2)
    for mission in (1.0, 0.01) * 10:
        gates, events, dormancy = random_tree(rng)
        exact = run(gates, events, dormancy=dormancy, mission_time=mission)
        more = {"method": "simulation", "histories": 3000, "mission_time": mission}
        sampled = run(gates, events, dormancy=dormancy, **more)
        reach = (sampled["high"] - sampled["low"]) / 2 + 1e-15
        assert sampled["low"] - reach <= exact.get("high", exact["probability"])
        assert sampled["high"] + reach >= exact.get("low", exact["probability"])


def test_an_open_order_is_fixed_and_said():
    gates = {"t": gate("pand", "b", "c"), "d": gate("fdep", "a", "b", "c")}
    result = run(gates, {"a": weibull(2, 1), "b": rate(0), "c": rate(0)})
    assert_near(result["measures"]["probability"], 1 - math.exp(-1))
    assert any("order in which they are written" in warning for warning in result["warnings"])


def test_an_inspection_renews_an_ageing_part_with_the_one_that_failed():
    """The clock `b` has failed by each inspection, so `a` starts anew each time."""
    result = run(
        {"t": gate("and", "a", "b")},
        {"a": weibull(3, 1), "b": {"distribution": "constant", "value": 0.01}},
        mission_time=3,
        inspections={"round": {"events": ["t"], "interval": 1}},
        repairs={"a": {"cost": 5, "preventive_cost": 1}},
        outputs=["availability"],
    )
    life = stats.weibull_min(3)
    assert_near(result["measures"]["probability"], 1 - life.sf(1) ** 3)
    assert_near(result["measures"]["mean_unavailability"], integral(life.cdf))
    assert_near(result["measures"]["cost"], 3 * (5 * life.cdf(1) + life.sf(1)))


def test_it_resumes_and_spreads_to_the_same_result():
    gates = {"t": gate("or", "x", "y"), "x": gate("csp", "a", "b"), "y": gate("csp", "c", "d")}
    events = {name: weibull(2, 1 + at) for at, name in enumerate("abcd")}
    result = check_plugin("dynamic-fta", job(gates, events, histories=1000))
    assert [part["method"] for part in result["parts"]] == ["simulation"] * 2


def test_the_exact_method_says_why_it_cannot():
    with pytest.raises(AnalysisError, match="neither exponential nor Erlang: a"):
        run(SPARE, {"a": weibull(2, 1), "b": rate(1)}, method="exact")
