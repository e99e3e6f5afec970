"""Exact dynamic fault trees, against closed forms and a plain solver."""

import math
import random

import numpy as np
import pytest

import riskq
from riskq.errors import InvalidJob
from riskq.jobs.execution import Attempt, execute
from riskq.jobs.validation import validate_job
from riskq.testing import check_plugin
from riskq_plugins.dynamic_fta.exact.parts import HIGH, LOW, Parts
from riskq_plugins.dynamic_fta.states.exploration import Explorer
from tests.dynamic_trees import PlainSolver, erlang, gate, job, random_tree, rate

E = math.exp


def approx(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=1e-13)


def run(gates, events, **sections):
    return riskq.run(job(gates, events, **sections))


def ends(found):
    pair = (found.get(end, found["value"]) for end in ("low", "high"))
    return [math.inf if end is None else end for end in pair]


def pand(first, second, time=1.0):
    return first / (first + second) * -math.expm1(-(first + second) * time) + E(
        -second * time
    ) * math.expm1(-first * time)


AB = {"a": rate(1), "b": rate(2)}
TIE = {"x": gate("or", "a", "b"), "y": gate("or", "a", "c")}
NEVER = rate(0)


@pytest.mark.parametrize(
    ("gates", "events", "more", "probability", "mttf"),
    [
        ({"t": gate("csp", "a", "b")}, AB, {}, 1 - 2 * E(-1) + E(-2), 1.5),
        ({"t": gate("hsp", "a", "b")}, AB, {}, (1 - E(-1)) * (1 - E(-2)), 7 / 6),
        ({"t": gate("wsp", "a", "b")}, AB, {"dormancy": {"b": 0.5}}, 1 - E(-1) - E(-2), 1.25),
        ({"t": gate("seq", "a", "b")}, AB, {}, 1 - 2 * E(-1) + E(-2), 1.5),
        ({"t": gate("pand", "a", "b")}, AB, {}, pand(1, 2), None),
        ({"t": gate("por", "a", "b")}, AB, {}, (1 - E(-3)) / 3, None),
        # Every stage of a cold spare waits.
        ({"t": gate("csp", "a", "b")}, {**AB, "b": erlang(2, 1)}, {}, 1 - 2.5 * E(-1), 3),
        # One event fails both inputs at once.
        ({"t": gate("pand", "x", "y"), **TIE}, {**AB, "b": NEVER, "c": NEVER}, {}, 1 - E(-1), 1),
        ({"t": gate("pand-exclusive", "x", "y"), **TIE}, {**AB, "b": 0, "c": 0}, {}, 0, None),
        # A trigger fails before its dependent.
        ({"t": gate("pand", "b", "a"), "d": gate("fdep", "a", "b")}, {**AB, "b": 0}, {}, 0, None),
        # One draw serves both dependents.
        (
            {"t": gate("and", "b", "c"), "d": gate("pdep", "a", "b", "c", probability=0.3)},
            {"a": rate(1), "b": NEVER, "c": NEVER},
            {},
            0.3 * (1 - E(-1)),
            None,
        ),
        (
            {"t": gate("or", "a"), "m": gate("mutex", "a", "b")},
            AB,
            {},
            (1 - E(-3)) / 3,
            None,
        ),
    ],
)
def test_each_gate_has_its_closed_form(gates, events, more, probability, mttf):
    result = run(gates, events, **more)
    assert (result["method"], result["probability"]) == ("exact", approx(probability))
    assert result["measures"]["mttf"] == {"value": mttf and approx(mttf), "basis": "exact"}


def test_a_rare_failure_keeps_its_digits():
    events = {name: rate(1e-7) for name in "abc"}
    result = run({"t": gate("csp", *"abc")}, events, times=[0, 10])
    assert result["probability"] == pytest.approx(1e-21 / 6, rel=1e-6, abs=0)
    assert result["probability_over_time"] == [0, pytest.approx(1e-18 / 6, rel=1e-5, abs=0)]


def test_the_probability_of_ever_failing_goes_with_an_infinite_mttf():
    measures = run({"t": gate("pand", "a", "b")}, AB)["measures"]
    assert measures["probability_ever"]["value"] == approx(1 / 3)


def test_an_open_order_gives_the_least_and_the_greatest_value():
    gates = {"t": gate("pand", "b", "c"), "d": gate("fdep", "a", "b", "c")}
    result = run(gates, {"a": rate(1), "b": NEVER, "c": NEVER})
    assert (result["method"], result["probability"]) == ("open-order", None)
    assert [result["low"], result["high"]] == [0, approx(1 - E(-1))]
    assert result["measures"]["probability"]["basis"] == "bounded"
    assert ends(result["measures"]["mttf"]) == [approx(1), math.inf]
    assert any("leaves open" in warning for warning in result["warnings"])


def test_the_equations_of_an_open_order_report_progress_under_their_phase():
    class Listening(Attempt):
        def progress(self, fraction=None, message="", preview=None):
            said.append(message)

    said = []
    gates = {"t": gate("pand", "a", "b"), "both": gate("fdep", "c", "a", "b")}
    execute(validate_job(job(gates, {**AB, "c": rate(1)}, outputs=[])), Listening())
    assert "Computing the unreliability, time 1 of 1" in said


def test_gates_that_race_for_a_spare_in_one_pass_are_an_open_order():
    gates = {
        "t": gate("or", "first"),
        "first": gate("csp", "x", "spare"),
        "second": gate("csp", "y", "spare"),
        "x": gate("or", "a"),
        "y": gate("or", "a"),
    }
    result = run(gates, {"a": rate(1), "spare": rate(2)})
    assert [result["low"], result["high"]] == approx([1 - 2 * E(-1) + E(-2), 1 - E(-1)])


@pytest.mark.parametrize("seed", range(4))
def test_random_trees_agree_with_the_plain_solver(seed):
    rng = random.Random(seed)
    for _ in range(8):
        gates, events, dormancy = random_tree(rng)
        plain = PlainSolver(gates, events, dormancy)
        measures = run(gates, events, dormancy=dormancy, outputs=["mttf"])["measures"]
        assert ends(measures["probability_ever"]) == approx([plain.ever(min), plain.ever(max)])
        assert ends(measures["mttf"]) == approx([plain.mttf(min), plain.mttf(max)])
        if len(events) <= 5:
            expected = [plain.unreliability(best, 1.0) for best in (min, max)]
            assert ends(measures["probability"]) == approx(expected, 1e-6)


def chain(system, **reductions):
    part = Parts(Explorer(30_000, 1.0, **reductions)).chain(system)
    return part, [part.outcomes(np.ones(1), side)[0, 1] for side in (LOW, HIGH)]


def test_each_reduction_and_the_modules_agree_with_the_unreduced_chain():
    rng, shrunk = random.Random(1), {"forgets": 0, "symmetric_from": 0}
    for _ in range(25):
        while len((tree := random_tree(rng, twins=True))[1]) > 8:
            pass
        document = job(*tree[:2], dormancy=tree[2], outputs=[])
        system = validate_job(document).inputs["system"]
        plain = {"forgets": False, "symmetric_from": math.inf}
        whole, expected = chain(system, **plain)
        assert whole.is_whole
        for reduction in ({"forgets": True}, {"symmetric_from": 0}):
            reduced, found = chain(system, **plain | reduction)
            assert found == approx(expected, 1e-7)
            shrunk[next(iter(reduction))] += reduced.states < whole.states
        assert chain(system, symmetric_from=0)[1] == approx(expected, 1e-7)
        assert ends(riskq.run(document)["measures"]["probability"]) == approx(expected, 1e-7)
    assert min(shrunk.values()) >= 10


def test_subtrees_with_different_triggers_are_not_taken_as_symmetric():
    gates = {"t": gate("atleast", "s0", "s1", "s2", k=2)}
    events = {"spare": rate(1)}
    for at in range(3):
        gates |= {
            f"s{at}": gate("csp", f"p{at}", "spare"),
            f"d{at}": gate("fdep", f"n{at}", f"p{at}"),
        }
        events |= {f"p{at}": rate(1), f"n{at}": rate(1 + (at == 2))}
    system = validate_job(job(gates, events)).inputs["system"]
    assert chain(system, symmetric_from=0)[1] == approx(chain(system, symmetric_from=math.inf)[1])


def test_a_dependency_with_no_order_ties_nothing_into_a_chain():
    pumps = [f"p{at}" for at in range(60)]
    gates = {"t": gate("and", *pumps), "d": gate("fdep", "power", *pumps)}
    result = run(gates, {"power": rate(0.1), **dict.fromkeys(pumps, rate(5))}, outputs=[])
    assert result["probability"] == approx(1 - E(-0.1) * (1 - (1 - E(-5)) ** 60))
    assert result["parts"] == []


def test_past_the_limit_on_states_the_bounds_hold_and_narrow():
    gates = {"t": gate("atleast", *(f"s{at}" for at in range(6)), k=3)}
    events = {"x": rate(0.03), "y": rate(0.04)}
    for at in range(6):
        gates[f"s{at}"] = gate("hsp", f"p{at}", "x", "y")
        events[f"p{at}"] = rate(0.01 * (1 + at))
    exact, widths = run(gates, events)["measures"], []
    for most in (20, 200):
        result = run(gates, events, max_states=most)
        assert (result["method"], result["probability"]) == ("bounds", None)
        for name in ("probability", "mttf"):
            low, high = ends(result["measures"][name])
            assert low <= exact[name]["value"] <= high
        widths.append(result["high"] - result["low"])
    assert widths[1] < widths[0] / 10


def test_importances_of_a_pand_have_their_closed_forms():
    events = run({"t": gate("pand", "a", "b")}, {"a": rate(1), "b": rate(5)})["events"]
    top, step = pand(1, 5), 1e-5
    assert events["a"]["birnbaum"] == approx(1 - E(-5))
    assert events["a"]["raw"] == approx((1 - E(-5)) / top)
    assert (events["b"]["birnbaum"], events["b"]["fussell_vesely"]) == (0, approx(1))
    slope = math.log(pand(1, 5 * E(step)) / pand(1, 5 * E(-step))) / (2 * step)
    assert events["b"]["elasticity"] == approx(slope, 1e-5)
    assert slope < 0


def test_a_static_tree_has_the_figures_of_fta():
    gates = {"t": gate("atleast", "x", "b", "c", k=2), "x": gate("or", "a", "b")}
    document = job(gates, {**AB, "c": 0.2})
    ours, theirs = riskq.run(document), riskq.run({**document, "analysis": "fta"})
    assert ours["probability"] == approx(theirs["probability"])
    for name, event in theirs["events"].items():
        for key in ("birnbaum", "fussell_vesely", "raw"):
            assert ours["events"][name][key] == approx(event[key])


def test_a_common_cause_strikes_a_cold_spare():
    group = {"model": "beta-factor", "members": ["a", "b"], "beta": 0.1, "probability": rate(1)}
    result = run({"t": gate("csp", "a", "b")}, {}, common_causes={"pumps": group})
    assert result["probability"] == approx(1 - E(-1) * 1.9)


@pytest.mark.parametrize(
    ("gates", "more", "words"),
    [
        ({"t": gate("wsp", "a", "b")}, {}, "how fast does the spare 'b' age"),
        ({"t": gate("xor", "a", "b")}, {}, "Uses XOR"),
        ({"t": gate("por", "a", "b")}, {"repairs": {"a": {"mttr": 1}}}, "Repair under a por gate"),
        ({"t": gate("seq", "a", "b")}, {"repairs": {"a": {"harmless": 0.5}}}, "harmless failure"),
        ({"t": gate("and", "a", "b")}, {"dormancy": {"c": 0}}, "no event or gate 'c'"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(gates, more, words):
    with pytest.raises(InvalidJob, match=words):
        run(gates, AB, **more)


def test_what_has_no_effect_gets_a_warning():
    gates = {"t": gate("and", "a", "b"), "reversed": gate("fdep", "a", "power")}
    warnings = run(gates, {**AB, "power": rate(1)}, dormancy={"b": 0})["warnings"]
    assert [warning.split(": ")[-1] for warning in warnings] == ["reversed.", "b."]


@pytest.mark.parametrize(
    ("events", "more", "words"),
    [
        ({"a": 1e-3, "b": 1e-3}, {}, "nothing fails after time 0"),
        ({**AB, "b": 1e-3}, {"dormancy": {"b": 0.2}}, "the dormancy has no effect on: b."),
        ({**AB, "b": 0.1}, {"repairs": {"b": {"harmless": 0.5}}}, "has no effect on: b."),
        ({**AB, "b": erlang(3, 1)}, {"repairs": {"b": {"visible_from": 2}}}, "their wear: b."),
        (AB, {"repairs": {"t": {"mttr": 1}, "b": {"harmless": 0.5}}}, "that 't' has: b."),
        (
            {"a": 0.1, "b": 0.1},
            {"inspections": {"round": {"events": ["t"], "interval": 1, "cost": 5}}},
            "its cost are left out",
        ),
    ],
)
def test_a_setting_that_does_less_than_it_seems_to_gets_a_warning(events, more, words):
    assert words in " ".join(
        validate_job(job({"t": gate("csp", "a", "b")}, events, **more)).warnings
    )


def panel_job(kind, **more):
    panel = {"scale": "cheliyan", "opinions": {"a": ["H", "VH"], "b": ["M", "H"]}}
    sections = {"elicitation": panel, "panel_gives": "rates", "mission_time": 300, **more}
    return job({"t": gate(kind, "a", "b")}, {}, **sections)


def rate_cut(event, level):
    inputs = {"tree": {"top": event, "gates": {}}, "alpha_levels": [level]}
    inputs["elicitation"] = panel_job("and")["input"]["elicitation"]
    cut = riskq.run({"analysis": "fuzzy-fta", "input": inputs})["panel_membership"]
    return cut["low"][0], cut["high"][0]


def test_a_panels_band_is_a_bound_for_a_cold_spare():
    band = check_plugin("dynamic-fta", panel_job("csp"))["membership"]
    assert (band["is_bound"], band["alpha"][2]) == (True, 0.5)
    for side, a, b in zip(("low", "high"), rate_cut("a", 0.5), rate_cut("b", 0.5), strict=True):
        assert band[side][2] == approx(1 - (b * E(-300 * a) - a * E(-300 * b)) / (b - a))


def test_a_panels_band_is_no_bound_under_a_pand_and_goes_past_the_corners():
    band = check_plugin("dynamic-fta", panel_job("pand"))["membership"]
    assert (band["is_bound"], band["not_monotone"]) == (False, ["a", "b"])
    a, b = (np.geomspace(*rate_cut(event, 0), 60) for event in "ab")
    values = [pand(x, y, 300) for x in a for y in b]
    assert pand(a[-1], b[-1], 300) < band["high"][0] <= max(values) * 1.001
    assert band["low"][0] == approx(min(values))


def test_a_panels_probabilities_become_rates():
    document = panel_job("and", panel_gives="probabilities")
    ours = riskq.run(document)["probability"]
    del document["input"]["panel_gives"]
    assert ours == approx(riskq.run({**document, "analysis": "fuzzy-fta"})["probability"])
