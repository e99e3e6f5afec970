"""Dynamic trees in sheets, and their refusal by static analyses. All data is invented."""

import pytest

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.files import load_job, load_uploads
from riskq.jobs import registry
from riskq.jobs.validation import validate_job
from riskq.tree.gate_types import DYNAMIC
from tests.core.test_table_meaning import faults, from_book, from_csv

PAIR = "gate,type,inputs\nT,and,A B"
SPARE = PAIR.replace("and", "Warm spare")
RATES = "event,model,rate\nA,Rate,1\nB,Rate,2"


def sections(tree=PAIR, probabilities=RATES, **tables):
    job, notes = from_csv(tree=tree, probabilities=probabilities, **tables)
    assert (job["analysis"], notes) == ("dynamic-fta", [])
    return job["input"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Priority AND (PAND)", "pand"),
        ("PAND gate", "pand"),
        ("pand<", "pand-exclusive"),
        ("POR (exclusive)", "por-exclusive"),
        ("Spare (cold)", "csp"),
        ("Hot standby", "hsp"),
        ("Sequence enforcing", "seq"),
    ],
)
def test_names_of_gates(written, meant):
    assert sections(PAIR.replace("and", written))["tree"]["gates"]["T"]["type"] == meant


@pytest.mark.parametrize(
    "tree",
    [
        PAIR + "\nF,PDEP=0.25,A B",
        PAIR + "\nF,PDEP (25%),A B",
        "gate,type,inputs,probability\nT,and,A B\nF,PDEP,A B,0.25",
        "gate,type,inputs,trigger,probability (%)\nT,and,A B\nF,PDEP,B,A,25",
    ],
)
def test_a_dependency_has_its_trigger_and_probability(tree):
    expected = {"type": "pdep", "probability": 0.25, "inputs": ["A", "B"]}
    assert sections(tree)["tree"]["gates"]["F"] == expected


@pytest.mark.parametrize(
    "tables",
    [
        {"probabilities": "event,model,rate,dormancy factor\nA,Rate,1\nB,Rate,2,25%"},
        {"dormancy": "event,dormancy\nb,0.25"},
        {"dormancy": "event,value (%)\nB,25"},
    ],
)
def test_dormancy_is_a_column_or_a_table(tables):
    assert sections(SPARE, **tables)["dormancy"] == {"B": 0.25}


def test_a_cold_spare_is_not_taken_for_half_a_number():
    data = "event,model,rate,dormancy,MTTR\nA,Rate,1\nB,Rate,2,0,72"
    assert sections(SPARE, data)["dormancy"] == {"B": 0}


def test_one_sheet_may_hold_it_all():
    rows = (
        "id|type|inputs|MTTF|dormancy|MTTR|phases\nT|spare|A, B\nA|Erlang||8||2|4\nB|Rate||5|cold"
    )
    job, notes = from_book({"Sheet1": rows})
    assert notes == []
    assert job["input"]["probabilities"]["A"] == {"distribution": "gamma", "shape": 4, "mean": 8}
    assert (job["input"]["dormancy"], job["input"]["repairs"]) == ({"B": 0}, {"A": {"mttr": 2}})


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ("inspection,events,interval (months),cost\nROV,a; B,6,100", "ROV"),
        ("components,name,every,inspection cost\nA B,ROV,6 months,100", "ROV"),
        ("components,interval [months],cost\nA; B,6,100", "A; B"),
    ],
)
def test_inspections(table, name):
    expected = {"events": ["A", "B"], "interval": "6 months", "cost": 100}
    assert sections(inspections=table)["inspections"] == {name: expected}


def test_repairs():
    found = sections(repairs="event,MTTR (days),repair cost,res\nT,2,50,10%")
    assert found["repairs"] == {"T": {"mttr": "2 days", "cost": 50, "harmless": 0.1}}


def test_a_log_of_repairs_leaves_a_static_tree_static():
    job, notes = from_csv(tree=PAIR, probabilities=RATES, repairs="event,by,hours\nA,yard,3")
    assert job["analysis"] == "fta"
    assert notes[0].endswith("left out: repairs.")


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"tree": "id,type,inputs,dormancy\nT,wsp,A B\nB,,,0.5\nTotal,,,0.5"}, "is a total"),
        ({"inspections": "inspection,events,interval,cost\nI,A,1,5\nTotal,,,5"}, "is a total"),
        ({"tree": "id,type,parent\nT,pand\nA,,T\nB,,T"}, "order of their rows"),
        ({"probabilities": "event,model,rate,phases\nA,Erlang,1,2\nB,Rate,2"}, "of each phase"),
        ({"probabilities": "event,model,MTTF,phases\nA,Rate,1,3\nB,Rate,2"}, "an Erlang life"),
    ],
)
def test_doubts(tables, expected):
    [note] = from_csv(**{"tree": PAIR, "probabilities": RATES} | tables)[1]
    assert expected in note


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"tree": SPARE}, "how fast does the spare 'B' age"),
        ({"tree": SPARE, "dormancy": "event,dormancy\nB,warm"}, "dormancy.csv, row 2"),
        ({"tree": PAIR.replace("and", "Sequential AND")}, "as one of: pand"),
        ({"tree": PAIR + "\nF,PDEP,A B"}, "row 3: Missing: how likely"),
        ({"inspections": "id,events,interval\nI,A C,1"}, "row 2, column B"),
    ],
)
def test_refusals(tables, expected):
    assert expected in faults(from_csv, **{"tree": PAIR, "probabilities": RATES} | tables)[0]


def test_the_template_reads_without_a_doubt():
    job = load_job(EXAMPLES / "dynamic-tree.xlsx", warn=pytest.fail)
    assert (job["analysis"], validate_job(job).warnings) == ("dynamic-fta", [])
    assert job["input"]["tree"]["gates"]["FLOODING"]["inputs"] == ["SEAL", "SEM-A", "SEM-B"]
    assert job["input"]["dormancy"] == {"PUMP-B": 0.1}


@pytest.mark.parametrize(
    "analysis", [name for name in registry.names() if name not in ("dynamic-fta", "study")]
)
def test_every_static_analysis_refuses_every_dynamic_gate(analysis):
    gates = {kind: {"type": kind, "inputs": ["A", "B"]} for kind in DYNAMIC}
    gates["pdep"]["probability"] = 0.5
    tree = {"top": "T", "gates": gates | {"T": {"type": "or", "inputs": ["A", "B"]}}}
    with pytest.raises(riskq.InvalidJob) as refusal:
        validate_job({"analysis": analysis, "model": {"tree": tree}})
    told = {f.path[-2]: f.message for f in refusal.value.faults if f.path[1:3] == ("tree", "gates")}
    assert told.keys() == set(DYNAMIC)
    for kind, message in told.items():
        assert message.startswith(f"'{kind}' is a dynamic gate")
        assert message.endswith("the analysis dynamic-fta.")


def test_a_static_analysis_says_which_columns_it_leaves_out():
    data = "event,model,rate,dormancy\nA,Rate,1\nB,Rate,2,0"
    notes = []
    files = {"tree.csv": PAIR.encode(), "probabilities.csv": data.encode()}
    files["settings.csv"] = b"setting,value\nanalysis,fta"
    assert "dormancy" not in load_uploads(files, warn=notes.append)["input"]
    assert notes[0].endswith("dormancy. They are for the analysis dynamic-fta.")
