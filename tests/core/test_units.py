"""Times and rates with units: in jobs, in tables and in MEF."""

import json
import math
import random
from fractions import Fraction

import pytest

import riskq
from riskq.files import load_uploads, to_mef
from riskq.units import RATE, TIME, TimeUnit, parse_quantity
from tests import cases
from tests.workbooks import workbook

HOURS = {"seconds": Fraction(1, 3600), "minutes": Fraction(1, 60), "hours": 1, "days": 24}
HOURS |= {"weeks": 168, "months": 730, "years": 8760}


def lone(entry, **more):
    inputs = {"tree": {"top": "A", "gates": {}}, "probabilities": {"A": entry}, **more}
    return riskq.run({"analysis": "fta", "input": inputs})


def exponential(rate):
    return {"model": "exponential", "rate": rate}


def failed(exponent):
    return pytest.approx(-math.expm1(-exponent), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "hourly", "dimension"),
    [
        ("8 h", 8, TIME),
        ("12 months", 8760, TIME),
        ("1.5 Weeks", 252, TIME),
        ("90min", 1.5, TIME),
        ("2e-6/h", 2e-6, RATE),
        ("0.0876 per year", 1e-5, RATE),
        ("600 FIT", 6e-7, RATE),
        ("1.2 fpmh", 1.2e-6, RATE),
        ("3 per 10^6 h", 3e-6, RATE),
        ("3 failures per million hours", 3e-6, RATE),
        ("2 h^-1", 2, RATE),
        ("2e-6 1/h", 2e-6, RATE),
        ("240 EUR/day", 10, RATE),
    ],
)
def test_a_quantity_is_read(text, hourly, dimension):
    quantity = parse_quantity(text)
    assert (TimeUnit("hours").convert(quantity), quantity.dimension) == (hourly, dimension)


@pytest.mark.parametrize("text", ["8", "h", "8 m", "8 parsecs", "1,5 h", "1 per 0 h", "2 /demand"])
def test_anything_else_is_no_quantity(text):
    assert parse_quantity(text) is None


@pytest.mark.parametrize("text", ["3 per 10E6 h", "3 per 106 h", "3/1.000 h", "2 1/2 h"])
def test_a_unit_that_can_be_read_in_two_ways_is_none(text):
    assert parse_quantity(text) is None


@pytest.mark.parametrize(
    "entry",
    [
        {"model": "constant", "value": 0.01},
        {"distribution": "lognormal", "median": 1e-3, "sigma": 1},
        {"model": "exponential", "mttf": 1e-5},
    ],
)
def test_a_probability_or_a_rate_in_the_place_of_a_time_gets_a_warning(entry):
    assert "certain to fail in the mission's first tenth: A." in lone(entry)["warnings"][0]


def test_the_worked_case():
    cases.assert_expected("trip-units", riskq.run(cases.job("trip-units")))


def test_the_default_mission_is_a_year_where_there_is_a_unit():
    result = lone(exponential(0.1), time_unit="years")
    assert (result["probability"], result["mission_time"]) == (failed(0.1), 1)
    assert (result["time_unit"], result["warnings"]) == ("years", [])
    result = lone(exponential("0.1 per year"))
    assert (result["probability"], result["time_unit"]) == (failed(0.1), "hours")
    assert "time_unit" not in lone(exponential(1e-5))


@pytest.mark.parametrize(
    ("entry", "more", "named"),
    [
        (exponential(1e-5), {}, "A.rate = 1e-05"),
        (exponential("r"), {"parameters": {"r": 1e-5}}, "r = 1e-05"),
        (exponential({"mul": [2, "r"]}), {"parameters": {"r": 5e-6}}, "r = 5e-06"),
        (exponential({"deviate": "uniform", "min": 0, "max": 2e-5}), {}, "2e-05"),
        ({"mul": [1e-5, "mission_time"]}, {}, "1e-05"),
        ({"distribution": "gamma", "shape": 1, "scale": 1e5}, {}, "scale = 100000"),
    ],
)
def test_a_bare_number_beside_a_unit_gets_a_warning_unless_the_unit_is_stated(entry, more, named):
    result = lone(entry, mission_time="1 day", **more)
    assert result["probability"] == pytest.approx(24e-5, rel=1e-3)
    assert named in result["warnings"][0]
    assert lone(entry, mission_time="1 day", time_unit="h", **more)["warnings"] == []


@pytest.mark.parametrize(
    ("entry", "more", "message"),
    [
        (exponential("8 h"), {}, "Must be a rate, but '8 h' is a time"),
        (exponential(1e-5), {"mission_time": "600 FIT"}, "Must be a time, but"),
        ("0.1 per year", {}, "Must be a probability, but"),
        ("r", {"parameters": {"r": "0.1/yr"}}, "must be a plain number, but 'r' is a rate"),
        (exponential("r"), {"parameters": {"r": "8 h"}}, "must be a rate, but 'r' is a time"),
        (exponential({"add": ["1/h", "2 h"]}), {}, "must be a rate, but it is a time"),
        ({"mul": ["1e-9/h", "2/h"]}, {}, "the result of mul is a time to the power -2"),
        (exponential({"deviate": "normal", "mean": "1 h", "sigma": 0}), {}, "is a time"),
        ({"model": "weibull", "scale": 1, "shape": "2 h"}, {}, "Must be a plain number"),
        ({"model": "glm", "rate": 1, "repair_rate": 1, "mttr": 1}, {}, "not both"),
        (exponential("5 per fortnight"), {}, "a time or a rate as in '8 h'"),
    ],
)
def test_a_time_or_a_rate_in_the_wrong_place_is_refused(entry, more, message):
    with pytest.raises(riskq.InvalidJob, match=message):
        lone(entry, **more)


def test_units_pass_through_operations_and_mean_times():
    product = lone({"mul": ["r", "30 days", 0.5]}, parameters={"r": "2 fpmh"})
    assert (product["probability"], product["warnings"]) == (pytest.approx(7.2e-4), [])
    repaired = lone({"model": "glm", "mttf": "992 h", "mttr": "t"}, parameters={"t": "480 min"})
    assert (repaired["probability"], repaired["warnings"]) == (pytest.approx(0.008), [])


def test_a_parameters_name_wins_over_a_quantity():
    assert lone("2a", parameters={"2a": 0.25})["probability"] == 0.25


def restated(value, rng):
    """Each time or rate in a random unit."""
    if isinstance(value, dict):
        return {key: restated(item, rng) for key, item in value.items()}
    if isinstance(value, list):
        return [restated(item, rng) for item in value]
    if not (isinstance(value, str) and (quantity := parse_quantity(value))):
        return value
    unit = rng.choice(list(HOURS))
    number = float(quantity.hourly / Fraction(HOURS[unit]) ** quantity.dimension)
    return f"{number!r} {unit}" if quantity.dimension == TIME else f"{number!r} per {unit[:-1]}"


def in_hours(result):
    def hourly(measure):
        unit = measure.get("unit", "hours")
        return measure["value"] * float(HOURS[unit.removeprefix("1/")]) ** (
            -1 if "/" in unit else 1
        )

    return {name: hourly(measure) for name, measure in result["measures"].items()}


PLANT = riskq.load_job(cases.PLANT, analysis="fta")["model"]
BELIEFS = {
    "A": {"distribution": "normal", "e": "3 years", "sigma": "8 months"},
    "B": {"distribution": "zigzag", "a": "100 days", "b": "2 years", "c": "9 years"},
}
CYCLE = {
    "modes": {"leak": "2 fpmh", "jam": "0.1 per year"},
    "repair": "0.5 per day",
    "periodic_test": {"start": "4 per year", "completion": "1/h"},
}
JOBS = {
    "trip": {**cases.job("trip-units"), "input": {"times": ["6 months", "3 years"]}},
    **{name: {"analysis": name, "model": PLANT} for name in ("fta", "bayes-fta", "fuzzy-fta")},
    "inspection": {"analysis": "inspection-interval", "model": PLANT},
    "risk-tree": {
        "analysis": "risk-tree",
        "model": PLANT,
        "input": {"delays": {"line": "3 weeks"}},
    },
    "optimiser": {"analysis": "optimiser", "model": PLANT, "input": {"generations": 5}},
    "beliefs": {
        "analysis": "uncertain-fta",
        "model": {"tree": {"gates": {"T": {"type": "and", "inputs": ["A", "B"]}}}},
        "input": {"beliefs": BELIEFS, "mission_time": "30 months"},
    },
    "markov": {
        "analysis": "fuzzy-markov",
        "model": {"life_cycle": CYCLE, "mission_time": "1 week"},
        "input": {"incidents": [{"time": "2 days", "mode": "jam", "rate": "1 per month"}]},
    },
}


@pytest.mark.parametrize("name", JOBS)
def test_restating_a_job_in_other_units_changes_no_answer(name):
    rng, first = random.Random(name), riskq.run(JOBS[name])
    for unit in rng.sample(list(HOURS), 4):
        job = restated(JOBS[name], rng)
        job["model"]["time_unit"] = unit
        result = riskq.run(job)
        assert result["time_unit"] == unit
        # The last digit of an input can send a search another way.
        tolerance = {"risk-tree": 2e-6, "optimiser": 1e-3}.get(name, 1e-9)
        assert in_hours(result) == pytest.approx(in_hours(first), rel=tolerance)
        assert result.get("probability_over_time") == pytest.approx(
            first.get("probability_over_time")
        )


def from_tables(probabilities, **others):
    files = {"tree": "gate,type,inputs\nT,or,A", "probabilities": probabilities, **others}
    uploads = {f"{name}.csv": text.encode() for name, text in files.items()}
    return riskq.run(load_uploads(uploads, warn=pytest.fail))


@pytest.mark.parametrize(
    "table",
    [
        "event,model,rate (per year)\nA,exponential,0.0876",
        "event,model,Rate [1/h]\nA,exponential,1e-5",
        "event,model,rate (FIT)\nA,exponential,10000",
        "event,model,rate (per 10^6 h)\nA,exponential,10",
        "event,model,Rate per year\nA,exponential,0.0876",
        "event,model,rate (year)\nA,exponential,0.0876",
        "event,model,rate,Unit\nA,exponential,10,fpmh",
        "event;model;rate\nA;exponential;0,0876 per year",
        "event,model,MTTF (h)\nA,exponential,1e5",
        "event,distribution,mean,unit\nA,exponential,1e5,hours",
        "event,model,rate.deviate,rate.mean (FIT),rate.error_factor\nA,exponential,lognormal,1e4,3",
    ],
)
def test_a_tables_units_are_honoured(table):
    result = from_tables(table)
    assert (result["probability"], result["warnings"]) == (failed(0.0876), [])


def test_a_rows_unit_goes_to_the_columns_that_it_fits():
    result = from_tables("event,model,rate,mttr,unit\nA,glm,8.76,10,per year")
    assert result["probability"] == pytest.approx(1 / 101)
    assert "A.mttr = 10" in result["warnings"][0]


@pytest.mark.parametrize(
    "settings",
    ["setting,value\nMission time (years),2", "setting,value,unit\nmission_time,24,months"],
)
def test_settings_and_parameters_take_units(settings):
    parameters = "name,value,unit\nr,0.1,per year"
    result = from_tables(
        "event,model,rate\nA,exponential,r", settings=settings, parameters=parameters
    )
    assert (result["probability"], result["warnings"]) == (failed(0.2), [])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("event,model,rate,unit\nA,exponential,1,per fortnight", "column D: 'per fortnight' is no"),
        ("event,model,rate (FIT),unit\nA,exponential,1,per year", "but the header's is 'fit'"),
        ("event,probability,unit\nA,0.1,per year", "unit of a rate, but the row has none"),
        ("event,model,mttf (FIT)\nA,exponential,1", "column C: Must be a time"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_with_its_cell(table, message):
    with pytest.raises(riskq.InvalidJob, match=message):
        from_tables(table)


def test_other_analyses_tables_take_units():
    components = [
        [
            "Component",
            "Distribution",
            "Mean (years)",
            "Inspection cost",
            "Repair cost",
            "Downtime cost (per day)",
        ],
        ["A", "exponential", 2, 1, 0, 24],
    ]
    settings = [["Setting", "Value"], ["Horizon (years)", 1]]
    job = load_uploads({"b.xlsx": workbook({"Components": components, "Settings": settings})})
    result = riskq.run(job)
    assert (result["horizon"], result["measures"]["mttf"]["value"]) == (8760, 17520)
    assert result["warnings"] == []


def mef(argument, *parameters):
    model = f"""<opsa-mef><define-fault-tree name="F">
        <define-gate name="T"><basic-event name="A"/></define-gate>
        <define-basic-event name="A"><exponential>{argument}<system-mission-time/></exponential>
        </define-basic-event>{"".join(parameters)}</define-fault-tree></opsa-mef>"""
    notes = []
    return load_uploads({"m.xml": model.encode()}, warn=notes.append), notes


def parameter(name, content, unit=""):
    return f'<define-parameter name="{name}" unit="{unit}">{content}</define-parameter>'


R, YEARLY = '<parameter name="r"/>', '<float value="0.0876"/>'


@pytest.mark.parametrize(
    "parts",
    [
        (R, parameter("r", YEARLY, "years-1")),
        (R, parameter("r", '<float value="1e4"/>', "fit")),
        (R, parameter("r", '<float value="1e-5"/>', "hours-1")),
        ('<parameter name="r" unit="years-1"/>', parameter("r", YEARLY)),
        (R, parameter("r", f"<uniform-deviate>{YEARLY}{YEARLY}</uniform-deviate>", "years-1")),
        (R, parameter("r", '<parameter name="s"/>'), parameter("s", YEARLY, "years-1")),
    ],
)
def test_an_mef_unit_counts_on_a_failure_models_argument(parts):
    job, notes = mef(*parts)
    result = riskq.run(job)
    assert (result["probability"], result["warnings"], notes) == (failed(0.0876), [], [])
    job["input"]["time_unit"] = "weeks"
    assert riskq.run(job)["probability"] == failed(0.0876)


def test_inside_arithmetic_an_mef_unit_is_left_to_the_author():
    job, notes = mef(f'<div>{R}<int value="8760"/></div>', parameter("r", YEARLY, "years-1"))
    assert riskq.run(job)["probability"] == failed(0.0876)
    assert "r (years-1)" in notes[0]


@pytest.mark.parametrize("unit", ["hours", "years"])
def test_a_model_with_units_and_lifetimes_is_exported_whole(unit):
    job = json.loads(json.dumps(JOBS["fta"])) | {"input": {"time_unit": unit}}
    exported = load_uploads({"m.xml": to_mef(job, warn=lambda _: None).encode()})
    assert riskq.run(exported)["probability"] == pytest.approx(riskq.run(job)["probability"])
