"""A file in a format that riskq does not read is named as such."""

import io
import zipfile

import pytest

import riskq
from riskq.files import load_job, load_uploads

JOB = b"analysis: fta\ninput: {tree: {top: A, gates: {}}, probabilities: {A: 0.1}}"


def zipped(member):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(member, "text")
    return buffer.getvalue()


FILES = {
    "tree.json": (b'{"nodes": [], "toplevel": "1"}', "Storm"),
    "plant.FTL": (b"PLANT, AIR =\nAIR OR FAN BELT\n^EOS", "SAPHIRE"),
    "plant.json": (b'{"version": "1.0", "saphiresolveinput": {}}', "SAPHIRE"),
    "plant.rsa": (b"@FTR\n", "RiskSpectrum"),
    "air.fta": (b"air.ped\nS NULL 0\n", "OpenFTA"),
    "air.caf": (b"\x01\x00\x02", "CAFTA"),
    "air": (b"gate top = fan or belt;\nbasic-event fan = 0.1;", "S2ML"),
    "out.xml": (b'<?xml version="1.0"?>\n<!-- a > b -->\n<report><results/></report>', "SCRAM"),
    "project.xml": (b"<scram><model><file>m.xml</file></model></scram>", "SCRAM project"),
    "script.xml": (b"<!DOCTYPE xfta><xfta><load/></xfta>", "XFTA script"),
    "saved.xml": (b"<!DOCTYPE html>\n<html><br>", "web page"),
    "study.xlsx": (b"%PDF-1.7\n\xe2\xe3", "PDF"),
    "study.docx": (zipped("word/document.xml"), "Word"),
    "study.doc": (b"\xd0\xcf\x11\xe0\xa1\xb1", "Word"),
    "study.zip": (zipped("m.xml"), "archive"),
    "tree.png": (b"\x89PNG\r\n", "image"),
}


@pytest.mark.parametrize("name", FILES)
def test_the_format_is_named(name, tmp_path):
    data, format_name = FILES[name]
    (tmp_path / name).write_bytes(data)
    job = f"{{analysis: fta, input: {{tree: {name}}}}}".encode()
    for load in (
        lambda: load_job(tmp_path / name),
        lambda: load_uploads({name: data}),
        lambda: load_uploads({name: data, "job.yaml": job}),
    ):
        with pytest.raises(riskq.InvalidJob, match=f"{name} is .*{format_name}.* does not read"):
            load()


def test_other_xml_is_said_not_to_be_mef():
    with pytest.raises(riskq.InvalidJob, match=r"not Open-PSA MEF.*<FaultTree>"):
        load_uploads({"m.xml": b"<FaultTree><Gate>Loss of air</Gate></FaultTree>"})


def test_a_job_may_have_any_suffix_and_a_document_may_be_uploaded_beside_it():
    notes = []
    job = load_uploads({"air.fta": JOB, "notes.pdf": b"%PDF-1.7"}, warn=notes.append)
    assert job["analysis"] == "fta"
    assert "left out: notes.pdf" in notes[0]
