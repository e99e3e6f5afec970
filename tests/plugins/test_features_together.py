"""Failure models keep their meaning in common causes, formulas, event trees and sheets."""

import math

import pytest
from scipy.integrate import quad

import riskq
from riskq.files import load_uploads, to_mef

TESTED = {"model": "periodic-test", "rate": "1e-5/h", "interval": "1 week"}
DEMAND = {"model": "initiator", "frequency": "0.5/yr"}
EITHER = {"gates": {"G": {"type": "or", "inputs": ["A", "B"]}}}
#: A mission of whole intervals but for its last instant, which is just after a test.
WEEKS = f"{168 * 200 + 1e-5} h"


def sawtooth_mean(rate):
    return 1 + math.expm1(-168 * rate) / (168 * rate)


def run(analysis="fta", **inputs):
    return riskq.run({"analysis": analysis, "input": inputs})


def one_barrier(barrier, **more):
    sequences = {"ok": {"works": ["b"]}, "bad": {"fails": ["b"]}}
    return {"I": {"barriers": {"b": barrier}, "sequences": sequences, **more}}


def group(probability):
    members = {"model": "beta-factor", "members": ["A", "B"], "beta": 0.1}
    return {"g": {**members, "probability": probability}}


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"common_causes": group(TESTED)}, sawtooth_mean(1.9e-5)),
        ({"probabilities": {"A": {"mul": [0.5, TESTED]}, "B": 0}}, sawtooth_mean(1e-5) / 2),
        (
            {"parameters": {"u": TESTED}, "probabilities": {"A": {"add": ["u", "u"]}, "B": 0}},
            sawtooth_mean(1e-5) * 2,
        ),
    ],
)
def test_a_test_inside_a_group_or_a_formula_gives_the_mean(sections, expected):
    model = {"tree": EITHER, "mission_time": WEEKS, **sections}
    assert run(**model)["mission"]["mean_unavailability"] == pytest.approx(expected, rel=1e-6)
    outcomes = run("event-tree", event_trees=one_barrier("G"), **model)["outcomes"]
    assert outcomes["bad"]["probability"] == pytest.approx(expected, rel=1e-6)


def test_a_formula_with_an_uncertain_interval_is_sampled():
    interval = {"deviate": "uniform", "min": "167.99 h", "max": "168.01 h"}
    events = {"A": {"mul": [0.5, {**TESTED, "interval": interval}]}, "B": 0}
    result = run(
        tree=EITHER, probabilities=events, mission_time="4 weeks", uncertainty={"samples": 10}
    )
    mean = result["mission"]["uncertainty"]["mean_unavailability"]["mean"]
    assert mean == pytest.approx(sawtooth_mean(1e-5) / 2, rel=1e-3)


def test_a_sharp_wear_out_starts_a_bow_tie_once():
    result = run(
        "event-tree",
        time_unit="years",
        lifetimes={"A": {"distribution": "lognormal", "mean": "1234 h", "cv": 1e-4}},
        event_trees=one_barrier(0.1, initiator={"gate": "A"}),
    )
    assert result["outcomes"]["bad"]["frequency"] == pytest.approx(0.1, rel=1e-6)


@pytest.mark.parametrize("entry", [{"mul": [0.5, DEMAND]}, {"mul": [2, "d"]}, DEMAND | {"time": 1}])
def test_an_initiator_is_never_taken_for_a_probability_of_0(entry):
    with pytest.raises(riskq.InvalidJob, match=r"probabilities\.A: An initiator has no prob"):
        run(tree=EITHER, parameters={"d": DEMAND}, probabilities={"A": entry, "B": 0.1})


def test_bayes_refuses_a_group_of_initiators():
    with pytest.raises(riskq.InvalidJob, match="An initiator has a frequency"):
        run("bayes-fta", tree=EITHER, common_causes=group(DEMAND))


@pytest.mark.parametrize(
    ("first", "enablers", "warning"),
    [
        (TESTED | {"time": "169 h"}, [], "have a `time` of their own"),
        (
            {"model": "exponential", "rate": "1e-5/h", "time": "1 year"},
            [],
            "cut set A has no event",
        ),
        (DEMAND, ["A"], "initiators are among the enablers"),
    ],
)
def test_what_adds_nothing_to_a_mean_or_a_frequency_is_told(first, enablers, warning):
    result = run(tree=EITHER, probabilities={"A": first, "B": TESTED}, enablers=enablers)
    assert warning in " ".join(result["warnings"])


def test_a_top_that_nothing_starts_has_no_band_in_high_demand():
    result = run(tree=EITHER, probabilities={"A": TESTED, "B": 0.2}, enablers=["A"])
    assert result["mission"]["sil"]["high_demand"] is None


def test_export_warns_that_repaired_events_lose_their_mean():
    events = {"A": {"model": "glm", "rate": "1e-4/h", "mttr": "8 h"}, "B": 0.1}
    inputs, warnings = {"tree": EITHER, "probabilities": events, "mission_time": "5 years"}, []
    to_mef({"analysis": "fta", "input": inputs}, warn=warnings.append)
    assert "no means over the mission" in warnings[0]


def sheet(frequency, barrier, number, units=""):
    rows = f"Initiator;{frequency};Sequence;{barrier}\n{units}leak;2;;{number}\n"
    warnings = []
    files = {"event_trees.csv": f"{rows};;safe;works\n;;fire;fails\n".encode()}
    job = load_uploads(files, warn=warnings.append)
    return riskq.run(job)["outcomes"]["fire"]["frequency"] * 8760, warnings


@pytest.mark.parametrize(
    "typed",
    [
        ("Frequency per year", "Pump (D)", 0.005),
        ("Frequency /yr", "Trip (%)", 0.5),
        ("Frequency (1/yr)", "Trip (×1e-3)", 5),
        ("Frequency (1/yr)", "Trip (RRF)", 200),
        ("Frequency (1/yr)", "Trip (availability)", 0.995),
        ("Frequency", "Trip", 0.5, ";per year;;%\n"),
    ],
)
def test_an_event_tree_sheet_honours_units_and_senses(typed):
    assert sheet(*typed) == (pytest.approx(2 * 0.005), [])


def test_an_event_tree_sheet_tells_what_it_cannot_be_sure_of():
    period, sense = sheet("Frequency (years)", "Trip reliability", 0.9)[1]
    assert "time between events" in period
    assert "probability of failing" in sense
    with pytest.raises(riskq.InvalidJob, match="unit of a rate"):
        sheet("Frequency (1/yr)", "Trip (per year)", 0.1)


def test_a_setting_may_list_its_items_as_any_cell_does():
    files = {
        "tree.csv": b"gate;type;inputs\nG;and;A, B\n",
        "events.csv": b"event;model;rate (1/h)\nA;rate;0.1\nB;rate;0.1\n",
        "settings.csv": b"setting;value\nenablers;B\ntimes;1, 2 h\ntime_unit;hours\n",
    }
    result = riskq.run(load_uploads(files))
    assert result["times"] == [1, 2]
    assert result["mission"]["expected_failures"] == pytest.approx(0.5)  # B fails first


def test_a_quantile_that_few_samples_reach_is_given_but_not_trusted():
    events = {"A": {"deviate": "uniform", "min": 0, "max": 1}, "B": 0}
    options = {"samples": 50, "levels": [0.05, 0.001]}
    found = run(tree=EITHER, probabilities=events, uncertainty=options)["uncertainty"]
    given = dict(zip(found["levels"], found["quantiles"], strict=True))
    assert given == {0.05: pytest.approx(0.05, abs=0.03), 0.001: None}
    assert "quantiles" in found["untrusted"]


HOURLY = """<model-data><define-basic-event name="A">
<exponential><float value="1e-5"/><system-mission-time/></exponential>
</define-basic-event></model-data>"""


@pytest.mark.parametrize(
    ("job", "warning"),
    [
        ("input: {tree: years.yaml, probabilities: years.yaml}", "in years, but"),
        ("input: {tree: years.yaml, probabilities: years.yaml, time_unit: years}", None),
        ("input: {tree: hours.xml, time_unit: years}", "usually in hours"),
        ("model: hours.xml\ninput: {time_unit: years}", "usually in hours"),
        ("model: hours.xml\ninput: {time_unit: hours}", None),
    ],
)
def test_bare_rates_from_another_file_do_not_change_unit_in_silence(tmp_path, job, warning):
    (tmp_path / "years.yaml").write_text(
        "analysis: fta\ninput:\n  time_unit: years\n  tree: {top: A, gates: {}}\n"
        "  probabilities: {A: {model: exponential, rate: 0.1}}"
    )
    (tmp_path / "hours.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="G"><basic-event name="A"/>'
        f"</define-gate></define-fault-tree>{HOURLY}</opsa-mef>"
    )
    (tmp_path / "job.yaml").write_text(f"analysis: fta\n{job}")
    warnings = []
    riskq.load_job(tmp_path / "job.yaml", warn=warnings.append)
    assert [warning in each for each in warnings] == ([True] if warning else [])


def test_a_bare_frequency_beside_hourly_rates_is_told():
    text = f"""<opsa-mef>
    <define-initiating-event name="I" event-tree="T"><float value="2"/></define-initiating-event>
    <define-initiating-event name="K" event-tree="T"><basic-event name="A"/>
    </define-initiating-event><define-event-tree name="T"><define-sequence name="s"/>
    <initial-state><sequence name="s"/></initial-state></define-event-tree>{HOURLY}</opsa-mef>"""
    warnings = []
    load_uploads({"m.xml": text.encode()}, warn=warnings.append)
    assert "The frequency of I has no unit" in warnings[0]


def test_samples_that_fail_sooner_than_the_mean_parameters_are_integrated():
    """An item with no repair fails at most once, so its expected failures are its probability."""
    shape = {"deviate": "uniform", "min": 0.5, "max": 1.5}
    model = {
        "mission_time": 1,
        "probabilities": {"A": {"model": "weibull", "scale": 10, "shape": shape}},
        "uncertainty": {"samples": 99},
    }
    expected = quad(lambda b: -math.expm1(-(0.1**b)), 0.5, 1.5)[0]
    spreads = run(tree={"top": "A", "gates": {}}, over_mission=True, **model)["mission"]
    bow_tie = run("event-tree", event_trees=one_barrier(1, initiator={"gate": "A"}), **model)
    for found in (
        spreads["uncertainty"]["expected_failures"],
        bow_tie["outcomes"]["bad"]["uncertainty"],
    ):
        assert found["mean"] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("flaw", [{"interval": "10 years"}, {"coverage": 0.6}])
def test_a_default_mission_that_hides_the_worst_is_told(flaw):
    def is_told(result):
        return "over the default mission" in " ".join(result["warnings"])

    model = {"tree": EITHER, "probabilities": {"A": TESTED | flaw, "B": 0}}
    assert is_told(run(**model))
    assert is_told(run("event-tree", event_trees=one_barrier("G"), **model))
    assert not is_told(run(mission_time="1 year", **model))


def test_an_initiators_frequency_is_no_failure_model():
    trees = one_barrier(0.1, initiator={"frequency": {"model": "initiator", "frequency": 2}})
    with pytest.raises(riskq.InvalidJob, match="not a failure model"):
        run("event-tree", event_trees=trees)
