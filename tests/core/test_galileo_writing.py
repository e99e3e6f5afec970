"""Writing dynamic trees as Galileo files and workbooks. The trees are invented."""

import io
import math

import openpyxl
import pytest

import riskq
from riskq.files import load_uploads, to_galileo, to_mef
from riskq.files.exporting import job_workbook, model_file
from riskq.tree.gate_types import DYNAMIC
from tests.core.test_galileo import SECTIONS, read

RATE = {"model": "exponential", "rate": 2}


def job(kind="and", gates=None, b=RATE, **sections):
    gates = {"T": {"type": kind, "inputs": ["A", "B"]}, **(gates or {})}
    model = {"tree": {"top": "T", "gates": gates}, "probabilities": {"A": RATE, "B": b}}
    return {"analysis": "dynamic-fta", "model": model, "input": sections}


def with_every_gate():
    gates = {kind: {"type": kind, "inputs": [f"{kind} a", f"{kind} b"]} for kind in DYNAMIC}
    gates["pdep"]["probability"] = 1 / 3
    events = [name for gate in gates.values() for name in gate["inputs"]]
    gates["T"] = {"type": "or", "inputs": [*DYNAMIC[:8], "seq", "fdep b", "pdep b", "mutex a"]}
    rates = {name: RATE | {"rate": 1 / n} for n, name in enumerate(events, 1)}
    return {
        "tree": {"top": "T", "gates": gates},
        "probabilities": rates,
        "dormancy": dict.fromkeys(events, 1) | {"csp b": 0, "wsp b": 0.3},
    }


@pytest.mark.parametrize(
    "sections", [SECTIONS | {"dormancy": {"B": 1, "C": 1, "D": 0.25}}, with_every_gate()]
)
def test_a_model_reads_back_the_same(sections):
    document = {"analysis": "dynamic-fta", "input": sections}
    assert read(to_galileo(document, warn=lambda _: None))["input"] == sections
    book = job_workbook(document, pytest.fail)
    assert load_uploads({"m.xlsx": book}, warn=pytest.fail)["model"] == sections
    assert openpyxl.load_workbook(io.BytesIO(book))["Rest of the model"].max_row == 1


def test_what_a_job_implies_is_spelt_out():
    gates = {
        "T": {"type": "csp", "inputs": ["A", {"type": "or", "inputs": ["B", "H"]}]},
    }
    document = job(
        gates=gates,
        b={"distribution": "gamma", "shape": 2, "mean": "8 years"},
        tree={"house_events": {"H": False}, "labels": {"A": 'A; "pump"\n/* new'}},
        repairs={"T": {"mttr": "3 months"}},
        inspections={"A": {"events": ["T"], "interval": "6 months"}},
        time_unit="years",
    )
    assert to_galileo(document, warn=pytest.fail).splitlines() == [
        "// Times and rates are in years.",
        "// The mission time is 1.",
        'toplevel "T";',
        '"T" csp "A" "T~1";',
        '"T~1" or "B" "H";',
        '"H" prob=0;',
        '"A_inspection" insp0.5 "A" "B";',
        '"A" lambda=2 dorm=1 interval=1 repair=4; // A; "pump" / * new',
        '"B" lambda=0.25 phases=2 dorm=0 interval=2 repair=4;',
    ]


def test_common_causes_become_events():
    group = {"model": "beta-factor", "members": ["A", "B"], "probability": RATE, "beta": 0.25}
    document = job(common_causes={"G": group})
    del document["model"]["probabilities"]
    back = read(to_galileo(document, warn=pytest.fail))
    back = back | {"analysis": "fta", "input": back["input"] | {"mission_time": 1}}
    expected = 1 - math.exp(-0.5) * (1 - math.expm1(-1.5) ** 2)
    assert riskq.run(back)["probability"] == pytest.approx(expected)
    document["model"]["tree"]["gates"]["T"]["type"] = "csp"
    with pytest.raises(riskq.InvalidJob, match=r"no common causes.*: G\."):
        to_galileo(document)


PANEL = {"scale": "cheliyan", "opinions": {"C": {"Ann": "low"}}}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (job(b={"distribution": "gamma", "shape": 1.5, "scale": 1}), "have another: B"),
        (job(b={"model": "weibull", "shape": 2, "scale": 1, "shift": 1}), "have another: B"),
        (job(b=RATE | {"model": "glm", "on_demand": 0.1, "mttr": 1}), "over two events: B"),
        (job(b=RATE | {"model": "periodic-test", "interval": 9}), "'B' is a periodic-test"),
        (job("xor"), "Uses XOR"),
        (job(gates={'F"': {"type": "fdep", "inputs": ["A", "B"]}}), "in a name: 'F\"'"),
        (job(delays={"T": 1}), "depends on them: delays"),
        (
            job(gates={"T": {"type": "or", "inputs": ["A", "B", "C"]}}, elicitation=PANEL),
            "It judged: C",
        ),
        (
            job(
                gates={"T": {"type": "pand", "inputs": ["H", "A", "B"]}},
                tree={"house_events": {"H": True}},
            ),
            "order of these open: H",
        ),
        ({"analysis": "fuzzy-markov", "input": {}}, "this model has none"),
    ],
)
def test_what_galileo_cannot_say_is_refused_by_name(document, expected):
    with pytest.raises(riskq.InvalidJob, match=expected):
        to_galileo(document, warn=pytest.fail)


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (job(times=[1], repairs={"A": {"mttr": 1, "cost": 5}}), "times, the costs in repairs."),
        (job(b={"deviate": "uniform", "min": 0, "max": 0.5}), "written as its mean."),
        (job("pand-exclusive"), "would misread these: T."),
        (job("seq"), "would misread these: T."),
        (job(gates={"U": {"type": "or", "inputs": ["C"]}}), "were left out: C, U."),
    ],
)
def test_what_is_left_out_is_named_in_the_file_too(document, expected):
    warnings = []
    text = to_galileo(document, warn=warnings.append)
    assert [warning[-len(expected) :] for warning in warnings] == [expected]
    assert text.startswith(f"// Warning: {warnings[0]}\n")


def test_mef_refuses_dynamic_gates_by_name():
    nested = {"type": "or", "inputs": ["A", {"type": "pand", "inputs": ["A", "B"]}]}
    document = job(gates={"T": nested, "F": {"type": "fdep", "inputs": ["A", "B"]}})
    expected = r"MEF has no dynamic gates.*: F \(fdep\), T \(pand\)"
    with pytest.raises(riskq.InvalidJob, match=expected):
        to_mef(document)
    with pytest.raises(riskq.InvalidJob, match=expected):
        model_file(document["model"], "mef", pytest.fail)
