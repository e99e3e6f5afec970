"""Doubts about how files were read reach the result, and are printed once."""

import json

import pytest
import yaml

import riskq
from riskq.files import load_job, load_uploads, to_mef
from tests.stack import cli_here

# Saved in a Windows code page, which riskq has to guess.
JOB = """
analysis: fta
input:
  tree: {gates: {top: {type: or, inputs: [A, B]}}, labels: {A: Lækage}}
  probabilities: {A: 0.1, B: 0.2}
""".encode("cp1252")
BROKEN = JOB.replace(b"{A: 0.1, B: 0.2}", b"absent.csv")


def quiet(_):
    pass


@pytest.fixture
def path(tmp_path):
    (tmp_path / "job.yaml").write_bytes(JOB)
    return tmp_path / "job.yaml"


@pytest.fixture
def warning(path):
    [message] = load_job(path, warn=quiet)["reading_warnings"]
    return message


def test_a_job_carries_its_warnings_into_the_result(path):
    heard = []
    job = load_job(path, warn=heard.append)
    assert len(heard) == 1
    assert riskq.run(job)["warnings"] == job["reading_warnings"] == heard
    assert to_mef(job, warn=quiet)


def test_a_job_with_no_warnings_has_no_key_for_them():
    assert "reading_warnings" not in load_uploads({"job.yaml": JOB.decode("cp1252").encode()})


def test_a_converted_job_keeps_them_even_as_a_model(path, warning):
    converted = path.with_name("converted.json")
    converted.write_text(json.dumps(load_job(path, warn=quiet)))
    other = path.with_name("other.yaml")
    other.write_text("{analysis: bayes-fta, model: converted.json}")
    for file, analysis in [(converted, None), (converted, "bayes-fta"), (other, None)]:
        assert load_job(file, analysis=analysis, warn=quiet)["reading_warnings"] == [warning]


@pytest.mark.parametrize("carried", ["text", [1], {"a": "b"}])
def test_malformed_warnings_are_refused(path, carried):
    with pytest.raises(riskq.InvalidJob, match="reading_warnings"):
        riskq.run(load_job(path, warn=quiet) | {"reading_warnings": carried})


@pytest.mark.parametrize(
    ("command", "content", "code"),
    [
        (["run", "--in-process"], JOB, 0),
        (["run", "--in-process", "--set", "probabilities.A=7"], JOB, 2),
        (["check"], JOB, 0),
        (["check"], BROKEN, 2),
    ],
    ids=["run", "invalid", "check", "unreadable"],
)
def test_the_command_line_prints_each_once(path, warning, command, content, code):
    path.write_bytes(content)
    done = cli_here(*command, path)
    assert done.returncode == code
    assert " ".join((done.stdout + done.stderr).split()).count(warning) == 1


def convert(service, content, format):
    files = [("files", ("job.yaml", content))]
    return service.request("POST", f"/v1/convert?format={format}", fields=files)


def test_they_travel_through_the_service(service):
    reply = convert(service, JOB, "json").json()
    [warning] = reply["warnings"]
    assert yaml.safe_load(convert(service, JOB, "yaml").data) == reply["job"]
    status = service.client.wait(service.client.submit(reply["job"]))
    assert service.client.result(status)["warnings"] == [warning]
    assert warning in " ".join(service.client.report(status, "txt").decode().split())

    problem = convert(service, BROKEN, "json").json()
    assert (problem["status"], problem["warnings"]) == (422, [warning])
