"""Reading Galileo files. The trees are invented."""

import math
import re
from pathlib import Path

import pytest

import riskq
from riskq.files import load_job, load_uploads
from riskq.jobs.validation import validate_job

SAMPLES = Path(__file__).parents[3] / "shared" / "models" / "dynamic"
MODEL = """toplevel "T";
"T" 2of3 "A" "B" "S";
"S" wsp "C" "D";
"F" pdep=0.25 "A" "B";
"I" 2insp4 "D";
"A" prob=0.125 dorm=1;
"B" rate=4 shape=2;
"C" mean=1 stddev=0.5;
"D" lambda=0.5 phases=3 dorm=0.25 interval=2 res=0.5 repair=8 cov=1 repl=1;
"""
SECTIONS = {
    "tree": {
        "top": "T",
        "gates": {
            "T": {"type": "atleast", "k": 2, "inputs": ["A", "B", "S"]},
            "S": {"type": "wsp", "inputs": ["C", "D"]},
            "F": {"type": "pdep", "probability": 0.25, "inputs": ["A", "B"]},
        },
    },
    "probabilities": {
        "A": 0.125,
        "B": {"distribution": "weibull", "shape": 2, "scale": 4},
        "C": {"distribution": "lognormal", "mu": 1, "sigma": 0.5},
        "D": {"distribution": "gamma", "shape": 3, "rate": 0.5},
    },
    "dormancy": {"D": 0.25},
    "repairs": {"D": {"repair_rate": 8, "harmless": 0.5, "visible_from": 2}},
    "inspections": {"I": {"events": ["D"], "interval": 0.5, "stages": 2}},
}
PAIR = 'toplevel "T";\n"T" and "A" "B";\n"A" lambda=1;\n"B" lambda=2;\n'


def read(text, warn=pytest.fail, name="m.dft", encoding="utf-8"):
    return load_uploads({name: text.encode(encoding)}, warn=warn)


@pytest.mark.parametrize(
    "text",
    [
        MODEL,
        MODEL.replace('"', ""),
        MODEL.replace("\n", ""),
        re.sub('"(.)"', "\u201c\\1\u201d", MODEL),
        MODEL.replace("\n", " // model: a; b\r"),
        MODEL.replace(" ", '/* " ;\n*/').replace("=", " = "),
        MODEL.replace("2of3", "VOT2").replace("lambda", "Lambda").replace(";", ";;"),
        MODEL.replace('"B" "S"', '"B" "S" "I"'),
        "\n".join(MODEL.splitlines()[::-1]),
    ],
)
def test_any_layout_gives_the_same_job(text):
    assert read(text) == {"analysis": "dynamic-fta", "name": "m", "input": SECTIONS}


@pytest.mark.parametrize(("name", "encoding"), [("m.txt", "utf-16"), ("m", "utf-8-sig")])
def test_the_content_tells_the_format(name, encoding):
    assert read(MODEL, name=name, encoding=encoding)["input"] == SECTIONS


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("pand<=", "pand"),
        ("pand-excl", "pand-exclusive"),
        ("por<", "por-exclusive"),
        ("sand", "seq"),
    ],
)
def test_spellings_of_gates(written, meant):
    assert read(PAIR.replace("and", written))["input"]["tree"]["gates"]["T"]["type"] == meant


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("=2", "=2 cov=0.9", "line 4: cov=0.9"),
        ("=2", "=2 repl=2", "line 4: repl=2"),
        ("=2", "=2 prob=0.5", "line 4: prob= with lambda="),
        ("=2", "=2 prio=1", "line 4: prio="),
        ("=2", "=2 drom=1", "line 4: .*'drom' is unknown.*dorm"),
        ("=2", "=2 lambda=2", "line 4: lambda= is given twice"),
        ("=2", "=2 shape=2", "line 4: An event takes"),
        ("=2", "=2 interval=2", "line 4: interval= counts phases"),
        ("=2", "=2 phases=1.5", "line 4: phases= must be a whole"),
        ("=2", "=2,5", "line 4: lambda= must be a number"),
        ("=2", "=-2", "line 4: lambda= must be 0 or more"),
        ("=2;", "=2", "line 4: .*no semicolon"),
        ("=2;", "=2; param x;", "line 4: A symbolic param"),
        ("=2;", "=2; R ru_f A B;", "line 4: ru_f is a repair crew"),
        ("=2;", "=2; I insp A;", "line 4: 'insp' needs numbers"),
        ("=2;", "=2; I insp1 X;", "line 4: The tree has no event or gate 'X'"),
        ("=2;", "=2 phases=2; C lambda=1; I insp1 B C;", "line 4: No gate lists C"),
        ("=2;", "=2; A prob=1;", "line 4: 'A' is already defined, on line 3"),
        ("=2;", "=2; toplevel A;", "line 4: The top is already named"),
        ("=2;", "=2; F pdep A B;", "line 4: A pdep needs"),
        ("=2;", "=2; F pdep=2 A B;", "line 4: Must be"),
        ("=2;", "=2; /*", "line 4: A comment is opened"),
        ("=1;", "=1", "line 4: Expected key=value.*semicolon"),
        ('"B";', '"B"', "line 3: .*semicolon missing"),
        ('"B";', '"B" G or A;', "line 2: .*semicolon missing"),
        ('"B";', '"B" "X";', "line 2: "),
        ('"A" "B"', '"A", "B"', "line 2: Inputs are separated by spaces"),
        ("top", "# Pumps\ntop", "line 1: A comment starts with //"),
        ('"B";', '"B;', "line 2: A quote is opened"),
        ("and", "2of3", "line 2: 2of3 needs 3 inputs, not 2"),
        ("and", "nand", "line 2: 'nand' is no type"),
        ("and", "wsp", "line 4, with no dorm=: Missing"),
        ('l "T"', 'l "U"', "line 1: 'U' is neither"),
        ('toplevel "T";', "", "names no top event"),
    ],
)
def test_refusals_name_the_line(old, new, expected):
    with pytest.raises(riskq.InvalidJob, match=f"m.dft,? {expected}"):
        read(PAIR.replace(old, new), lambda _: None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PAIR.replace("and", "csp"), "Storm reads them as hot, with dorm=1: B."),
        (PAIR.replace("and", "hsp"), "DFTCalc reads them as cold, with dorm=0: B."),
        (PAIR + "I insp1 T;", "sees only their failure, and no wear before it: A, B."),
        (PAIR + "C lambda=1 dorm=0;", "No gate lists these events: C."),
    ],
)
def test_doubts_are_warned_of(text, expected):
    warnings = []
    read(text, warnings.append)
    assert [warning[-len(expected) :] for warning in warnings] == [expected]


def test_an_accent_may_be_composed_or_not():
    text = PAIR.replace("B", "a\u030a", 1).replace("B", "å")
    assert list(read(text)["input"]["probabilities"]) == ["A", "å"]


def test_a_static_file_serves_a_static_analysis(tmp_path):
    (path := tmp_path / "m.dft").write_text(PAIR.replace("=2", "=2 repair=3 dorm=0"))
    job = load_job(path, analysis="fta", overrides={"mission_time": 1})
    expected = -math.expm1(-1) * 0.4 * -math.expm1(-5)
    assert riskq.run(job)["probability"] == pytest.approx(expected)
    path.write_text(PAIR.replace("and", "pand"))
    with pytest.raises(riskq.InvalidJob, match=r"line 2: 'pand' is a dynamic gate.*dynamic-fta"):
        load_job(path, analysis="fta")


@pytest.mark.parametrize("naming", ["model: m.dft", "input: {tree: m.dft}", None])
def test_a_job_changes_the_files_entries(tmp_path, naming):
    (tmp_path / "m.dft").write_text(MODEL)
    (tmp_path / "job.yaml").write_text(f"analysis: dynamic-fta\n{naming}")
    changes = {"mission_time": 1, "dormancy.D": 0.5, "inspections.I.interval": 2}
    job = load_job(tmp_path / ("job.yaml" if naming else "m.dft"), overrides=changes)
    inputs = validate_job(job).inputs
    assert inputs["dormancy"] == {"D": 0.5}
    assert (inputs["inspections"]["I"]["interval"], inputs["inspections"]["I"]["stages"]) == (2, 2)


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the public models are absent")
def test_every_public_file_loads():
    for path in SAMPLES.glob("*/*.dft"):
        assert load_job(path, warn=lambda _: None)["analysis"] == "dynamic-fta"
