"""Whatever a file holds, reading it gives a job or a refusal: no traceback and no hang."""

import contextlib
import json
import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.files import load_job, load_uploads, parse_body, to_mef, to_yaml
from riskq.jobs.validation import validate_job
from tests.workbooks import rewritten, workbook

ROUNDS = 60
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
TREE = "gate,type,k,inputs,label\ntop,or,,A G,Top\nG,atleast,2,B C D,\nH,true,,,\n"
OPINIONS = "Event\tLabel\tAnn\tBo\nA\tPump\tH\tlow\nB\t\tM\t\n"
PROBABILITIES = "Title\n\nevent;probability;model;rate\nC;0,5;;\nD;;exponential;1e-5\n"
SETTINGS = "setting,value\nname,Test\nelicitation.scale,cheliyan\nelicitation.experts.0.weight,2\n"
TABLES = {
    "tree.csv": TREE,
    "experts.csv": "name,weight\nAnn,1\nBo,2\n",
    "opinions.tsv": OPINIONS,
    "probabilities.csv": PROBABILITIES,
    "settings.csv": SETTINGS,
}
ONE_SHEET = (
    "ID,Type,Vote,Parent,Availability,Rate (x1e-6),Unit,MTTR,Test interval,Dist,EF\n"
    ",,,,%,,,h,months,,\nT,Vote,2oo3,-,,,,,,,\nA,Fixed,,T,99,,,,,,\n"
    "B,Rate,,T,,2,/h,8,,lognormal,3\nC,Dormant,,T,,900,/yr,0,12,,\n"
)
ACTIONS = "Event,Action,Cost (k€),Reduction (%)\nA,Test,1,50\nA,Replace,3,90\n"
NAMING = (
    "analysis: fuzzy-fta\ninput:\n  tree: {file: tree.csv, top: top, labels: {A: a}}\n"
    "  probabilities: {file: probabilities.csv, decimal: ',', encoding: cp1252}\n"
    "  elicitation: {scale: cheliyan, experts: experts.csv, opinions: opinions.tsv}\n"
)
PIECES = [
    *"\n\t,;\"'[]{}:&*#<>/%.-\0é ",
    *("", "", "0", "-1", "1e999", "nan", "9" * 400, "null", "true", "[]", "{}", "\\ud800", "id"),
]


def damaged(data, r):
    """A few words or marks swapped for odd ones or for the file's own, or lines moved."""
    parts = re.findall(rb"[\w.-]+|.", data, re.DOTALL)
    if r.random() < 0.25:
        parts = data.splitlines(keepends=True)
    for _ in range(r.randint(1, 3)):
        odd = r.choice(PIECES).encode(r.choice(["utf-8", "cp1252"]))
        parts[r.randrange(len(parts))] = r.choice([odd, r.choice(parts)])
    return b"".join(parts)


def survives(files):
    with contextlib.suppress(riskq.InvalidJob):
        document = load_uploads(files, warn=lambda _: None)
        json.dumps(document)
        validate_job(document)


def samples():
    job = load_job(EXAMPLES / "overpressure-protection.yaml")
    tables = {name: text.encode() for name, text in TABLES.items()}
    return {
        "typed": {"plant.csv": ONE_SHEET.encode(), "costs.csv": ACTIONS.encode()},
        "yaml": {"job.yaml": to_yaml(job).encode()},
        "json": {"job.json": json.dumps(job, indent=1).encode()},
        "mef": {"model.xml": to_mef(job, warn=lambda _: None).encode()},
        "tables": tables,
        "references": {"job.yaml": NAMING.encode(), **tables},
    }


@pytest.mark.parametrize("kind", ["yaml", "json", "mef", "tables", "references", "typed"])
def test_damaged_text_files(kind):
    files, r = samples()[kind], random.Random(kind)
    validate_job(load_uploads(files, warn=lambda _: None))
    for _ in range(ROUNDS):
        name = "job.yaml" if kind == "references" else r.choice(list(files))
        survives({**files, name: damaged(files[name], r)})


def test_damaged_workbooks():
    rows = [["Event", "Probability"], ["A", 0.5], ["B", "=B2"]]
    sheets = {"Tree": [["Gate", "Type", "Inputs"], ["top", "or", "A"]], "Probabilities": rows}
    data, r = workbook(sheets, lambda book: book["Tree"].merge_cells("C2:D3")), random.Random(0)
    for _ in range(ROUNDS // 4):
        part = r.choice(["sheet1", "sheet2", "sheet2", "workbook", "styles", "Strings"])
        book = rewritten(
            data, lambda name, xml, part=part: damaged(xml, r) if part in name else xml
        )
        survives({"book.xlsx": book})
        survives({"book.xlsx": damaged(data, r)})


@pytest.mark.parametrize("name", ["odd.ods", "odd.xls"])
def test_damaged_workbooks_of_other_formats(name):
    data, r = (Path(__file__).parents[1] / "data" / "tables" / name).read_bytes(), random.Random(0)
    for _ in range(ROUNDS // 4):
        if name.endswith(".ods"):
            book = rewritten(data, lambda part, xml: damaged(xml, r) if "content" in part else xml)
        else:
            book = bytearray(data)
            book[r.randrange(len(data))] = r.randrange(256)
        survives({name: bytes(book)})


@seeded
@given(st.binary(max_size=60), st.sampled_from(["a.yaml", "a.json", "a.xml", "tree.csv", "a.xlsx"]))
def test_any_bytes(data, name):
    survives({name: data})


TEXT = st.text(max_size=8) | st.sampled_from(
    ["1e3", "NO", "null", "007", "<<", "~", ".inf", "a: b"]
)
LEAVES = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT
VALUES = st.recursive(
    LEAVES, lambda v: st.lists(v, max_size=3) | st.dictionaries(TEXT, v, max_size=3), max_leaves=8
)


@seeded
@given(st.dictionaries(TEXT | st.just("name"), VALUES, max_size=4))
def test_yaml_reads_back_as_it_was_written(document):
    assert json.dumps(parse_body(to_yaml(document).encode(), yaml=True)) == json.dumps(document)


@seeded
@given(st.floats(0, 1), st.sampled_from([",.", ";,", ";.", "\t,", "\t."]))
def test_a_number_in_a_table_keeps_every_digit(number, marks):
    separator, decimal = marks
    row = f"A{separator}{repr(number).replace('.', decimal)}"
    files = {"tree.csv": b"gate,type,inputs\nT,or,A", "probabilities.csv": row.encode()}
    assert load_uploads(files)["input"]["probabilities"] == {"A": number}
