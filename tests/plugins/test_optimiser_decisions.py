"""The ways to write a decision, and what is refused."""

import itertools
import math

import pytest

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.errors import InvalidJob
from riskq_plugins.optimiser import deciding
from tests import cases

SMALL = {"population": 10, "generations": 3}
PAIR = {"gates": {"top": {"type": "and", "inputs": ["A", "B"]}}}
ALONE = {"top": "A", "gates": {}}
VALVE = {"model": "periodic-test", "rate": "1e-8/h", "interval": "1 year"}


def optimise(**inputs):
    return riskq.run({"analysis": "optimiser", "input": inputs})


def either(cost, **changes):
    return {"options": [{"name": "no"}, {"name": "yes", "cost": cost, **changes}]}


def assert_proof_agrees_with_enumeration(monkeypatch, job):
    monkeypatch.setattr(deciding, "_FEW_PLANS", math.inf)
    monkeypatch.setattr(deciding, "_MOST_ENUMERATED", 2000)
    enumerated = riskq.run(job)
    monkeypatch.setattr(deciding, "_FEW_PLANS", 0)
    monkeypatch.setattr(deciding, "_MOST_ENUMERATED", 0)
    proven = riskq.run(job)
    assert proven["method"] == "exact"
    assert proven["proven_optimum"] == pytest.approx(enumerated["proven_optimum"], rel=1e-7)


def test_the_worked_case():
    result = riskq.run(cases.job("trip-plan"))
    cases.assert_expected("trip-plan", result)
    assert result["uses"] == {"crew-days": 16}
    assert result["decisions"]["XV1-test"] == {
        "cost": 3600,
        "uses": {"crew-days": 8},
        "changes": {"probabilities.XV1.interval": "3 months"},
    }


@pytest.mark.parametrize(("stagger", "factor"), [(False, 1 / 3), (True, 5 / 24)])
def test_a_test_interval_costs_its_tests(stagger, factor):
    """Two channels have a mean of (λT)² / 3, or 5 (λT)² / 24 when their tests alternate."""
    tests = {"test": ["A", "B"], "intervals": ["1 month", "6 months", "1 year"], "stagger": stagger}
    result = optimise(
        tree=PAIR,
        probabilities=dict.fromkeys("AB", VALVE),
        mission_time="20 years",
        measure="mean_unavailability",
        decisions={"tests": tests | {"cost_per_test": 5}},
        budget=500,
    )
    assert (result["choices"], result["cost"]) == ({"tests": "6 months"}, 400)
    assert result["risk"] == pytest.approx(factor * (1e-8 * 4380) ** 2, rel=0.02)


@pytest.mark.parametrize("needed", [1, 2])
def test_parts_in_parallel(needed):
    parts = {"cheap": (0.2, 1, 3), "good": (0.05, 3, 2)}
    catalogue = {
        name: {"probability": p, "cost": cost, "uses": {"kg": kg}}
        for name, (p, cost, kg) in parts.items()
    }
    result = optimise(
        tree=ALONE,
        decisions={"pumps": {"parallel": "A", "parts": catalogue, "needed": needed}},
        budget=9,
        limits={"kg": 12},
    )

    def risk(chosen):
        return sum(
            math.prod(1 - part[0] if up else part[0] for part, up in zip(chosen, ups, strict=True))
            for ups in itertools.product([0, 1], repeat=len(chosen))
            if sum(ups) < needed
        )

    designs = (
        chosen
        for count in range(needed, 7)
        for chosen in itertools.combinations_with_replacement(parts.values(), count)
        if sum(part[1] for part in chosen) <= 9 and sum(part[2] for part in chosen) <= 12
    )
    assert result["proven_optimum"] == pytest.approx(min(map(risk, designs)), rel=1e-12)
    assert result["choices"] == {"pumps": "2 × cheap + 2 × good"}


@pytest.mark.parametrize("measure", ["mean_unavailability", "frequency"])
def test_the_example_with_every_short_form(measure, monkeypatch):
    job = riskq.load_job(EXAMPLES / "trip-design.yaml")
    job["input"] |= {"measure": measure, "budget": 17_000, "mission_time": "2 years"}
    assert_proof_agrees_with_enumeration(monkeypatch, job)


def test_decisions_that_meet_in_a_parameter_a_group_or_a_gate(monkeypatch):
    gates = {
        "top": {"type": "or", "inputs": ["pumps", "C", "D"]},
        "pumps": {"type": "and", "inputs": ["A", "B"]},
    }
    group = {"model": "beta-factor", "members": ["A", "B"], "probability": "wear", "beta": 0.1}
    spare = {"tree.gates.top.inputs": ["pumps", "C", "both"], "probabilities.E": "dirt"}
    spare["tree.gates.both"] = {"type": "and", "inputs": ["D", "E"]}
    inputs = {
        "tree": {"gates": gates},
        "parameters": {"dirt": 0.05, "wear": {"mul": [2, "dirt"]}},
        "probabilities": {"C": 0.01, "D": 0.02},
        "common_causes": {"twins": group},
        "decisions": {
            "filter": either(3, set={"parameters.dirt": {"factor": 0.2}}),
            "separate": either(2, set={"common_causes.twins.beta": 0.01}),
            "train": either(1, reduce={"C": 0.5}),
            "check": either(2, reduce={"C": 0.8}),
            "seal": either(2, reduce={"D": 0.5}),
        },
    }
    whole = optimise(**inputs, budget=10)["decisions"]
    assert whole["check"]["changes"] == {"probabilities.C": {"factor": 0.2}}
    assert_proof_agrees_with_enumeration(monkeypatch, {"analysis": "optimiser", "input": inputs})
    inputs["decisions"]["filter"] = either(3, set=spare)
    assert_proof_agrees_with_enumeration(monkeypatch, {"analysis": "optimiser", "input": inputs})


@pytest.mark.parametrize(
    ("entry", "left"),
    [
        (0.2, 0.05),
        ({"model": "exponential", "rate": 0.4}, -math.expm1(-0.1)),
        ({"distribution": "exponential", "mean": 2.5}, -math.expm1(-0.1)),
        ({"model": "glm", "rate": 0.4, "on_demand": 0.2}, 1 - 0.95 * math.exp(-0.1)),
        ({"model": "glm", "mttf": 2.5, "on_demand": 0.2}, 1 - 0.95 * math.exp(-0.1)),
        ({"distribution": "weibull", "shape": 2, "scale": 2}, -math.expm1(-1 / 16)),
    ],
)
def test_a_share_is_of_a_fixed_probability_or_of_a_rate(entry, left):
    halve = either(1, reduce={"A": 0.5})
    model = {"tree": ALONE, "probabilities": {"A": entry}, "mission_time": 1}
    result = optimise(**model, decisions={"first": halve, "second": halve}, budget=2)
    assert result["risk"] == pytest.approx(left, rel=1e-12)


def test_the_replacement_age_of_least_cost():
    """The root of h(T) ∫R − F(T) = planned / (failure − planned), found apart from riskq."""
    age = {"replace": "A", "min": 10, "max": 5000, "planned_cost": 1, "failure_cost": 5}
    result = optimise(
        tree=ALONE,
        lifetimes={"A": {"distribution": "weibull", "shape": 2.5, "scale": 1000}},
        mission_time=1000,
        decisions={"age": age},
        max_risk=1,
        **SMALL,
    )
    assert result["choices"]["age"] == pytest.approx(493.047, abs=5e-3)
    assert result["cost"] == pytest.approx(3.462042739, rel=1e-8)
    assert 0.98 * result["cost"] < result["bound"] <= result["cost"]


def test_a_whole_numbered_range_with_a_cost_formula():
    spares = {"set": "parameters.n", "min": 1, "max": 9, "integer": True, "cost": {"pow": ["n", 2]}}
    model = {"tree": ALONE, "parameters": {"n": 1}, "probabilities": {"A": {"pow": [0.1, "n"]}}}
    result = optimise(**model, decisions={"n": spares}, max_risk=1e-4)
    assert (result["choices"], result["proven_optimum"]) == ({"n": 4}, 16)
    assert optimise(**model, decisions={"n": spares}, budget=0.5)["feasible"] is False


def test_an_outcome_of_an_event_tree_is_a_risk():
    job = cases.job("leak-event-tree")
    sections = job.get("model", {}) | job.get("input", {})
    sections = {key: sections[key] for key in sections if key not in ("outputs", "cut_sets")}
    event = next(iter(sections["probabilities"]))
    removed = {**sections["probabilities"], event: 0}
    expected = riskq.run({**job, "input": sections | {"probabilities": removed}})["measures"]
    decisions = {"fix": either(1, set={f"probabilities.{event}": 0})}
    for measure in [name for name in expected if name.startswith(("freq", "expected"))][:2]:
        result = optimise(**sections, decisions=decisions, measure=measure, budget=1)
        least = min(expected[measure]["value"], result["unmaintained_risk"])
        assert result["proven_optimum"] == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"decisions": {"d": either(1, set={"probabilities.Z": 0})}}, "Leads nowhere"),
        ({"decisions": {"d": either(1, set={"probabilities.A": 2})}}, "between 0 and 1"),
        ({"decisions": {"d": either(1, reduce={"AA": 0.5})}}, "no entry for 'AA'"),
        ({"decisions": {"d": {"min": 1, "max": 2}}}, "Needs one of"),
        ({"decisions": {"d": {"set": "probabilities.A", "min": 1, "max": 0}}}, "at least min"),
        ({"decisions": {"d": {"test": "A", "intervals": [1], "cost_per_test": 1}}}, "periodic"),
        ({"decisions": {"d": {"parallel": "A", "parts": {"p": {"probability": 0}}}}}, "max"),
        (
            {"decisions": {"d": {"set": "probabilities.A", "min": 0, "max": 1, "cost": "e"}}},
            "not a range",
        ),
        (
            {
                "decisions": {
                    "d": {"set": "probabilities.A", "min": 0, "max": 1, "cost": {"log": "d"}}
                }
            },
            "must be finite",
        ),
        ({"decisions": dict.fromkeys("de", either(1, set={"probabilities.A": 0}))}, "would undo"),
        (
            {"parameters": {"v": {"model": "glm", "rate": 1}}, "probabilities": {"A": "v", "B": 1}},
            "cannot be scaled so",
        ),
        (
            {
                "decisions": {
                    "d": {"set": "mission_time", "min": 1, "max": 2, "cost": "mission_time"}
                }
            },
            "the model's as it is written",
        ),
        (
            {
                "tree": {"gates": {"top": {"type": "or", "inputs": ["A", "A[2]"]}}},
                "probabilities": {"A[2]": 0.1},
                "decisions": {
                    "d": {
                        "parallel": "A",
                        "max": 2,
                        "parts": {"p": {"probability": {"mul": [0.1, 1]}}},
                    }
                },
            },
            "Its parts need the id",
        ),
        ({"limits": {"crews": 1}}, "No decision uses this"),
        ({"measure": "frequncy"}, "frequency"),
        ({"costs": {"A": {"slope": 1}}}, "can change this event too"),
        ({"max_risk": "1e-3/h"}, "has no unit"),
    ],
)
def test_refusals(changes, words):
    inputs = {"tree": PAIR, "probabilities": {"A": 0.1, "B": 0.1}}
    inputs["decisions"] = {"d": either(1, reduce={"A": 0.5}, uses={"crew": 1})}
    with pytest.raises(InvalidJob, match=words):
        optimise(**inputs | changes)


def test_a_range_is_read_in_the_unit_of_its_job():
    model = {"tree": ALONE, "probabilities": {"A": {"model": "exponential", "rate": 0.1}}}
    span = {"set": "mission_time", "min": "6 months", "max": "6 months"}
    job = {"analysis": "fta", "input": model | {"time_unit": "years"}}
    result = optimise(job=job, measure="probability", decisions={"span": span}, budget=0)
    assert (result["choices"], result["time_unit"]) == ({"span": 0.5}, "years")
    assert result["risk"] == pytest.approx(-math.expm1(-0.05))


@pytest.mark.parametrize("goal", [{"budget": 5}, {"max_risk": 0.2}])
def test_costs_are_one_case_of_decisions(goal):
    options = [{"share": 0.5, "cost": 2, "name": "half"}, {"reduction": 0.29, "cost": 9}]
    inputs = {
        "tree": {"gates": {"top": {"type": "or", "inputs": ["A", "B", "C"]}}},
        "probabilities": {"A": 0.3, "B": 0.2, "C": 0.01},
        "costs": {"A": {"options": options}, "B": {"slope": 20}, "C": {"options": [[0.01, 50]]}},
        "population": 12,
        "generations": 5,
    }
    alone, general = (
        riskq.run({"analysis": "optimiser", "input": inputs | goal | form})
        for form in ({}, {"limits": {}})
    )
    cut = 0.15 if "budget" in goal else 0.8 / (0.85 * 0.99) - 0.8
    for result in (alone, general):
        assert result["choices"] == pytest.approx({"A": "half", "B": cut, "C": "none"})
        assert result["plan"] == pytest.approx({"A": 0.15, "B": cut})


def test_rows_of_actions_lower_a_mean_unavailability_within_the_crews_days(tmp_path):
    sheets = {
        "tree": "Gate,Type,Inputs\ntop,or,A B",
        "probabilities": "Event,Model,Rate,Interval\nA,periodic-test,2e-6,10\n"
        "B,periodic-test,1e-6,10",
        "costs": "Event,Action,Cost,Reduction (%),uses.crew\nA,Overhaul,1,90,5\nA,Grease,1,50,1\n"
        "B,Seal,1,20,1",
        "settings": "Setting,Value\nmeasure,mean_unavailability\nbudget,2\nlimits.crew,3\n"
        "mission_time,100",
    }
    for name, text in sheets.items():
        (tmp_path / f"{name}.csv").write_text(text)
    result = riskq.run(riskq.load_job(*sorted(tmp_path.iterdir())))
    assert (result["choices"], result["uses"]) == ({"A": "Grease", "B": "Seal"}, {"crew": 2})
    assert result["proven_optimum"] == pytest.approx((1e-6 + 0.8e-6) * 10 / 2, rel=1e-4)


WEARS = {"model": "weibull", "shape": 2, "scale": "life"}
AGE = {"replace": "A", "min": 1, "max": 9, "planned_cost": 1, "failure_cost": 5}


@pytest.mark.parametrize(
    ("changes", "later"),
    [
        ({"parameters.life": 50}, AGE),
        ({"mission_time": 20}, AGE),
        ({"mission_time": 20}, {"test": "B", "intervals": [1, 2], "cost_per_test": 1}),
        (
            {"mission_time": 20},
            {"set": "parameters.life", "min": 1, "max": 2, "cost": "mission_time"},
        ),
        ({"probabilities.A.shape": 4}, either(1, reduce={"A": 0.5})),
        ({"probabilities.A": 0.1}, either(1, reduce={"A": 0.5})),
    ],
)
def test_a_decision_may_not_change_what_another_was_worked_out_from(changes, later):
    entries = {"A": WEARS, "B": {"model": "periodic-test", "rate": 0.01, "interval": 1}}
    model = {"tree": PAIR, "parameters": {"life": 5}, "probabilities": entries, "mission_time": 9}
    with pytest.raises(InvalidJob, match=r"later: Is worked out .* 'first' can change"):
        optimise(**model, decisions={"first": either(1, set=changes), "later": later})


def test_a_share_is_of_the_event_as_its_option_sets_it():
    model = {"tree": ALONE, "probabilities": {"A": WEARS | {"scale": 2}}, "mission_time": 1}
    better = either(1, set={"probabilities.A.shape": 4}, reduce={"A": 0.5})
    result = optimise(**model, decisions={"better": better}, budget=1)
    assert result["risk"] == pytest.approx(-math.expm1(-0.5 / 2**4), rel=1e-12)


def test_an_interval_that_outlasts_the_default_mission_gets_a_warning():
    """Over one year, a test every ten looks as good as a yearly one."""
    tests = {"test": "A", "intervals": ["1 year", "10 years"], "cost_per_test": 1}
    model = {"tree": ALONE, "probabilities": {"A": VALVE}, "measure": "mean_unavailability"}
    result = optimise(**model, decisions={"tests": tests}, max_risk=1e-4)
    assert any("It may be far too low" in warning for warning in result["warnings"])
