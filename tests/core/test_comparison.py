"""Comparisons of two jobs, with expected values worked out by hand."""

import copy

import pytest

import riskq
from riskq.comparison import Side, compare
from riskq_service.comparing import drawn

PLANT = {
    "mission_time": "1 year",
    "tree": {
        "gates": {
            "top": {"type": "or", "inputs": ["C", "pumps"]},
            "pumps": {"type": "and", "inputs": ["A", "B"]},
            "guard": {"type": "imply", "inputs": ["A", "B"]},
        },
    },
    "probabilities": {"A": 0.1, "B": {"model": "exponential", "rate": "600 FIT"}, "C": 0.05},
}


def edited(model, **changes):
    model = copy.deepcopy(model)
    for key, value in changes.items():
        *steps, last = key.split("__")
        owner = model
        for step in steps:
            owner = owner.setdefault(step, {})
        owner[last] = value
    return model


def between(a, b):
    return compare(Side("a", {"model": a}), Side("b", {"model": b}))


def kinds(entries):
    return {entry["field"]: entry["kind"] for entry in entries}


def test_another_order_of_keys_is_a_change_only_where_it_counts():
    def model(names):
        return {
            "probabilities": dict.fromkeys(names, 0.1),
            "lifetimes": {name: {"distribution": "constant", "value": 1} for name in names},
            "elicitation": {"experts": dict.fromkeys(names, 1)},
            "event_trees": {"leak": {"barriers": dict.fromkeys(names, 0.1)}},
        }

    changes = between(model("AB"), model("BA"))["changes"]
    assert set(kinds(changes)) == {"lifetimes", "elicitation.experts", "event_trees.leak.barriers"}
    assert [each["after"] for each in changes] == [["B", "A"]] * 3


def test_the_same_value_in_other_words_is_no_change():
    other = edited(
        PLANT,
        mission_time="12 months",
        tree__gates__pumps={"type": "AND", "inputs": ["B", "A"]},
        probabilities__B__rate=6e-7,
    )
    found = between(PLANT, other)
    assert found["changes"] == []
    assert set(kinds(found["reworded"])) == {
        *(
            "mission_time",
            "tree.gates.pumps.type",
            "tree.gates.pumps.inputs",
            "probabilities.B.rate",
        )
    }


def test_each_real_change_has_its_path_and_both_values():
    other = edited(
        PLANT,
        tree__gates__guard__inputs=["B", "A"],
        tree__gates__top__inputs=["D", "pumps"],
        probabilities__A=0.1 + 1e-15,
        probabilities__C=None,
        lifetimes__D={"distribution": "exponential", "mean": "5 years"},
    )
    changes = between(PLANT, other)["changes"]
    assert kinds(changes) == {
        "tree.gates.top.inputs": "changed",
        "tree.gates.guard.inputs": "changed",
        "probabilities.A": "changed",
        "probabilities.C": "removed",
        "lifetimes.D": "added",
    }
    assert changes[0]["note"] == "Added D. Removed C."
    assert (changes[3]["path"], changes[3]["before"]) == (["probabilities", "C"], 0.05)


def test_the_order_of_a_gates_inputs_counts_under_a_probability_table():
    before = edited(PLANT, probability_tables__pumps=[0, 0.3, 0.2, 1])
    found = between(before, edited(before, tree__gates__pumps__inputs=["B", "A"]))
    assert kinds(found["changes"]) == {"tree.gates.pumps.inputs": "changed"}


def test_a_bare_number_changes_with_the_time_unit():
    hours = edited(PLANT, time_unit="h", mission_time=8760, probabilities__B__rate=0.01)
    found = between(hours, edited(hours, time_unit="years", mission_time=1))
    assert set(kinds(found["changes"])) == {"time_unit", "probabilities.B.rate"}
    assert set(kinds(found["reworded"])) == {"mission_time"}
    # In a job with no units, 8760 may be anything.
    assert between({"mission_time": 8760}, {"mission_time": "1 year"})["changes"]


def test_it_makes_no_difference_whether_a_value_is_in_the_model_or_the_input():
    inner = {"analysis": "fta", "input": {"probabilities": {"A": 0.2}}}
    a = {"analysis": "study", "model": PLANT, "input": {"job": inner}}
    b = {"analysis": "study", "input": {"job": {"analysis": "fta", "input": PLANT}}}
    (change,) = compare(Side("a", a), Side("b", b))["changes"]
    assert (change["field"], change["before"], change["after"]) == ("job.probabilities.A", 0.2, 0.1)


def test_measures_are_converted_and_never_divided_across_unknown_units():
    def result(**measures):
        entries = {name: {"basis": "exact", **entry} for name, entry in measures.items()}
        return Side("", None, {"measures": entries})

    sampled = {"basis": "sampled", "low": 0.5, "high": 2.5}
    a = result(mttf={"value": 8760, "unit": "hours"}, f={"value": 1, "unit": "1/hours"})
    a.result["measures"] |= result(own={"value": 3}, p={"value": 1, **sampled}).result["measures"]
    b = result(
        mttf={"value": 2, "unit": "years"},
        f={"value": 12, "unit": "1/days"},
        own={"value": 3, "unit": "hours"},
        p={"value": 2},
        new={"value": None},
    )
    found = compare(a, b)
    pairs = {pair["name"]: pair for pair in found["measures"]}
    ratios = {"mttf": 2, "f": 0.5, "own": None, "p": 2, "new": None}
    assert {name: pair["ratio"] for name, pair in pairs.items()} == ratios
    assert pairs["mttf"]["b"] == {"value": 17520, "unit": "hours", "basis": "exact"}
    assert "overlap" in pairs["p"]["note"]
    assert "from 8,760 in A to 17,520 in B" in " ".join(drawn(found, "txt").decode().split())


def test_importances_stand_side_by_side_with_their_ranks():
    def side(c):
        tree = {"top": "top", "labels": {"C": "=1+1 <b>"}, **PLANT["tree"]}
        model = {"tree": tree, "probabilities": {"A": 0.1, "B": 0.1, "C": c}}
        job = {"analysis": "fta", "model": model}
        return Side(str(c), job, riskq.run(job))

    found = compare(side(0.05), side(0.001))
    before, after = 1 - 0.95 * 0.99, 1 - 0.999 * 0.99
    assert found["measures"][0]["ratio"] == pytest.approx(after / before)
    table = found["importances"][0]
    assert (table["table"], table["name"]) == ("events", "fussell_vesely")
    rows = {row["id"]: row for row in table["rows"]}
    ranks = {name: (row["rank_a"], row["rank_b"]) for name, row in rows.items()}
    assert ranks == {"A": (2, 1), "B": (2, 1), "C": (1, 3)}
    assert [rows["C"][key] for key in "ab"] == pytest.approx([1 - 0.01 / before, 1 - 0.01 / after])
    assert b"=1+1 &lt;b&gt;" in drawn(found, "html")
    assert drawn(found, "xlsx").startswith(b"PK")
