"""A model that is written as a workbook, YAML or MEF reads back the same."""

import io

import openpyxl
import pytest

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.files import load_uploads
from riskq.files.exporting import MODEL_FORMATS, job_workbook, model_file
from riskq.files.job import load_model, load_uploaded_model
from tests import cases

FILES = [
    *sorted(EXAMPLES.glob("*.*")),
    cases.PLANT,
    *(cases.FOLDER / f"{name}.job.json" for name in cases.NAMES if name[:4] in ("leak", "trip")),
]
ODD_TEXTS = ["=1+1", "007", "1e3", "TRUE", " a  b ", "a, b", "_x0041_", "two\nlines", "é'\"<&", "-"]


def ignore(_):
    pass


def read_back(model, format, warn=pytest.fail):
    files = {f"model.{MODEL_FORMATS[format]}": model_file(model, format, warn)}
    return load_uploaded_model(files, warn=warn)


def spoken(model):
    """With each event's opinions as a list of words, since a sheet names every expert."""
    if "elicitation" not in model:
        return model
    rows = model["elicitation"]["opinions"].items()
    said = {e: list(map(str, row.values() if isinstance(row, dict) else row)) for e, row in rows}
    return model | {"elicitation": model["elicitation"] | {"opinions": said}}


def measures(model):
    analysis = "event-tree" if "event_trees" in model else "fta"
    found = riskq.run({"analysis": analysis, "model": model})["measures"]
    return {(name, own.get("unit")): own["value"] for name, own in found.items()}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_an_example_reads_back_the_same(path):
    model = load_model(path, warn=pytest.fail)
    assert read_back(model, "yaml") == model
    assert spoken(read_back(model, "xlsx")) == spoken(model)
    if "tree" not in model or "dormancy" in model:
        with pytest.raises(riskq.InvalidJob, match=r"has none|has no dynamic gates"):
            model_file(model, "mef", pytest.fail)
        return
    warnings = []
    back = read_back(model, "mef", warnings.append)
    assert back["tree"].get("labels", {}).items() >= model["tree"].get("labels", {}).items()
    assert len(warnings) == len(set(warnings))
    named = "".join(warnings)
    kept = {key: value for key, value in model.items() if key in back or key not in named}
    assert measures(back) == pytest.approx(measures(kept), rel=1e-9)


def test_a_job_as_a_workbook_gives_the_cases_figures():
    job = load_uploads({"a.xlsx": job_workbook(cases.job("subsea-fuzzy"), pytest.fail)})
    cases.assert_expected("subsea-fuzzy", riskq.run(job))


@pytest.mark.parametrize("format", ["yaml", "xlsx"])
def test_users_text_stays_text(format):
    tree = {"gates": {"top": {"type": "or", "inputs": ODD_TEXTS}}}
    tree["labels"] = dict(zip(ODD_TEXTS, reversed(ODD_TEXTS), strict=True))
    model = {"tree": tree, "probabilities": dict.fromkeys(ODD_TEXTS, 0.1 + 0.2)}
    assert read_back(model, format) == model
    if format == "xlsx":
        book = openpyxl.load_workbook(io.BytesIO(model_file(model, format, pytest.fail)))
        assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_a_job_may_change_the_mission_time_of_an_exported_model_and_is_warned_of_its_unit():
    model = {
        "tree": {"gates": {"top": {"type": "or", "inputs": ["A"]}}},
        "probabilities": {"A": {"model": "exponential", "rate": "0.1/year"}},
        "time_unit": "years",
        "mission_time": 5,
    }
    exported = model_file(model, "mef", ignore)

    def job(own, text=exported):
        question = f"analysis: fta\ninput: {{tree: m.xml, {own}}}".encode()
        return load_uploads({"job.yaml": question, "m.xml": text}, warn=ignore)

    assert riskq.run(job("mission_time: 10"))["probability"] == pytest.approx(0.63212056)
    assert "The file has them in years" in job("time_unit: hours")["reading_warnings"][0]
    with pytest.raises(riskq.InvalidJob, match="riskq-time-unit is a unit"):
        job("", exported.replace(b'"years"', b'"moons"'))
