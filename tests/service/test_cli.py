"""The command line, as a user runs it."""

import json
import subprocess

import psutil
import pytest

from riskq.common.bundled import EXAMPLES
from tests.stack import RISKQ, alive, cli, environment, free_port, probe, until

PUMPS = """
analysis: fta
name: "Two pumps \\e[31m"
input:
  tree:
    gates:
      no-flow: {type: or, inputs: [power, pumps]}
      pumps: {type: atleast, k: 2, inputs: [A, B, C]}
    labels: {power: "Loss of power \\e]0;title\\a"}
  probabilities: {power: 1e-4, A: 0.2, B: 0.2, C: 0.2}
"""


@pytest.fixture
def write(tmp_path):
    def written(job):
        path = tmp_path / "job.yaml"
        path.write_text(job if isinstance(job, str) else json.dumps(job))
        return path

    return written


def test_run_starts_its_own_service_and_leaves_nothing_behind(write, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = [RISKQ, "run", write(probe(do="print", steps=15)), "--json", "--set", "steps=20"]
    env = environment(TMPDIR=str(scratch))
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:

        def family():
            children = psutil.Process(process.pid).children(recursive=True)
            return children if len(children) >= 9 else None

        started = until(family)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, len(result["digest"])) == (0, 64)
    assert not any(map(alive, started))
    assert list(scratch.iterdir()) == []


def test_the_service_and_this_process_give_the_same_summary_and_reports(service, write, tmp_path):
    job, page, book = write(PUMPS), tmp_path / "r.html", tmp_path / "r.xlsx"
    remote = cli("run", job, "--set", "probabilities.power=0", RISKQ_URL=service.url)
    here = cli(
        "run",
        job,
        "--set",
        "probabilities.power=0",
        "--in-process",
        "--report",
        page,
        "--report",
        book,
    )
    assert (remote.returncode, here.returncode) == (0, 0)
    assert remote.stdout == here.stdout
    assert "0.104" in here.stdout
    assert "Loss of power" in here.stdout
    assert "\x1b" not in here.stdout + here.stderr
    assert "<svg" in page.read_text()
    assert book.read_bytes().startswith(b"PK")


def test_the_verbs_of_the_api(service, write):
    def remote(*arguments):
        return cli(*arguments, RISKQ_URL=service.url)

    job = remote("submit", write(probe(text="hello"))).stdout.strip()
    assert json.loads(remote("result", job, "--wait", "--json").stdout)["digest"] == "hello"
    assert json.loads(remote("cancel", job, "--json").stdout)["status"] == "succeeded"
    assert job in remote("jobs", "--analysis", "probe", "--limit", 1).stdout
    assert "BROKEN" in remote("analyses").stdout
    assert remote("delete", job).returncode == 0
    unknown = remote("status", job)
    assert (unknown.returncode, job in unknown.stderr) == (2, True)


def test_exit_codes_tell_the_three_kinds_of_trouble_apart(service, write):
    bad = cli("check", write(PUMPS.replace("1e-4", "7").replace("atleast", "atlest")))
    assert bad.returncode == 2
    assert "input.probabilities.power: Must be between 0 and 1" in bad.stderr
    assert "Did you mean 'atleast'" in bad.stderr

    job = write(probe(do="raise"))
    for failed in (cli("run", job, RISKQ_URL=service.url), cli("run", job, "--in-process")):
        assert (failed.returncode, failed.stdout) == (1, "")
        assert "the pump has no flow" in failed.stderr
        assert "Traceback" not in failed.stderr

    away = cli("run", job, RISKQ_URL=f"http://127.0.0.1:{free_port()}")
    assert away.returncode == 3
    assert "riskq serve" in away.stderr


def test_a_slip_in_a_reports_name_is_found_before_the_job_runs(write):
    done = cli("run", write(probe(steps=10**6)), "--in-process", "--report", "report.pdf")
    assert done.returncode == 2
    assert ".html" in done.stderr


def test_examples_are_copied_without_overwriting_and_convert_to_plain_jobs(tmp_path):
    (tmp_path / "filling-fuzzy.yaml").write_text("my own edits")
    assert cli("examples", tmp_path).returncode == 0
    assert (tmp_path / "filling-fuzzy.yaml").read_text() == "my own edits"
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in EXAMPLES.iterdir()}
    converted = json.loads(cli("convert", tmp_path / "subsea-fuzzy.yaml").stdout)
    assert converted["analysis"] == "fuzzy-fta"


def test_backup_of_a_running_service_restores_into_a_new_folder(service, tmp_path):
    job = service.client.wait(service.client.submit(probe(text="kept")))
    first, second, folder = tmp_path / "first", tmp_path / "second", tmp_path / "a new folder"
    assert cli("backup", first, "--data", service.data).returncode == 0
    assert cli("restore", first, "--data", folder).returncode == 0
    assert cli("backup", second, "--data", folder).returncode == 0

    def saved(path):
        entries = map(json.loads, path.read_text().splitlines())
        return next(entry for entry in entries if entry.get("record", {}).get("id") == job["id"])

    assert saved(second)["result"] == saved(first)["result"]
    assert json.loads(saved(second)["result"])["digest"] == "kept"
