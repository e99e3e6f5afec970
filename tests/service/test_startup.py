"""What each way into riskq loads. Loading is nearly all the time that a small job takes."""

import json
import subprocess
import sys

import pytest

import riskq
from riskq.client.converting import converted
from riskq.files import catalogue
from riskq.jobs import registry
from tests.stack import cli, environment

PUMPS = """<opsa-mef><define-fault-tree name="pumps">
<define-gate name="top"><and><basic-event name="A"/><basic-event name="B"/></and></define-gate>
<define-basic-event name="A"><float value="0.1"/></define-basic-event>
<define-basic-event name="B"><float value="0.3"/></define-basic-event>
</define-fault-tree></opsa-mef>"""
JOB = {
    "analysis": "fta",
    "input": {
        "tree": {"gates": {"top": {"type": "and", "inputs": ["A", "B"]}}},
        "probabilities": {"A": 0.1, "B": 0.3},
    },
}
MATHEMATICS = {"numpy", "scipy", "numba", "riskq_plugins"}
SERVERS = {"flask", "celery", "redis", "granian"}
LISTING = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"


def loaded_by(script, *arguments, **settings):
    """The script's output, and the modules that it loaded."""
    command = [sys.executable, "-c", LISTING + script, *map(str, arguments)]
    done = subprocess.run(command, env=environment(**settings), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, set(done.stderr.splitlines()[-1].split())


def run(folder, name, text, **settings):
    (folder / name).write_text(text)
    script = "from riskq_service.cli import main; main()"
    output, modules = loaded_by(script, "run", folder / name, "--json", **settings)
    assert json.loads(output)["probability"] == pytest.approx(0.03)
    return modules


@pytest.mark.parametrize("file", [("pumps.xml", PUMPS), ("pumps.yaml", json.dumps(JOB))])
def test_a_job_for_a_running_service_needs_no_schema_and_no_plugin(service, tmp_path, file):
    modules = run(tmp_path, *file, RISKQ_URL=service.url)
    assert not modules & {*MATHEMATICS, *SERVERS, "marshmallow", "rich"}


@pytest.mark.parametrize("file", [("pumps.xml", PUMPS), ("pumps.json", json.dumps(JOB))])
def test_a_quick_job_needs_no_service_no_compiler_and_no_other_plugin(tmp_path, file):
    riskq.run(JOB)  # compiles the kernels, if no test has
    modules = run(tmp_path, *file)
    assert not modules & {*SERVERS, "urllib3", "scipy.linalg", "scipy.special", "numba.np.linalg"}
    assert {name for name in modules if name.startswith("riskq_plugins.")} == {"riskq_plugins.fta"}


def test_the_first_choice_for_a_tree_is_the_one_that_all_analyses_would_give(monkeypatch):
    assert list(registry.candidates_for("tree")) == ["fta"]
    monkeypatch.setattr(registry, "candidates_for", lambda _: registry.working())
    assert catalogue.analysis_for(["tree"]) == "fta"


def test_a_limit_that_a_worker_holds_applies_to_a_quick_job_too(tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(JOB))
    refused = cli("run", tmp_path / "job.json", RISKQ_MAX_BODY_BYTES="50")
    assert (refused.returncode, "RISKQ_MAX_BODY_BYTES" in refused.stderr) == (2, True)


def test_the_supervisor_and_the_worker_load_no_schema_and_no_plugin():
    _, modules = loaded_by("import riskq_service.cli.serving, riskq_service.stack.whole")
    assert not modules & {*MATHEMATICS, "marshmallow", "flask", "celery"}
    _, modules = loaded_by("import riskq_workers.worker")
    assert not modules & {*MATHEMATICS, "marshmallow", "flask"}


def test_the_front_loads_no_compiler_and_no_search():
    script = """
from riskq.files import as_document
from riskq.jobs import registry, validation
from riskq_service.api import create_app

create_app().test_client().get("/openapi.json")
for plugin in registry.working().values():
    validation.validate_job(as_document(plugin.analysis.example)).lane()
"""
    _, modules = loaded_by(script, RISKQ_REDIS_URL="unix:///nowhere")
    assert not modules & {"numba", "deap", "moocore"}


def test_a_packages_modules_are_its_attributes():
    output, _ = loaded_by("import riskq; print(riskq.report.Table.__name__, 'run' in dir(riskq))")
    assert output == "Table True\n"
    assert not hasattr(riskq, "nothing")


def test_the_service_reads_files_only_where_it_gives_the_same_job(service, tmp_path, monkeypatch):
    path = tmp_path / "two pumps.xml"
    path.write_bytes(PUMPS.replace("<and>", "<label>Pumpe läuft</label><and>").encode("cp1252"))
    here = riskq.load_job(path, warn=lambda _: None)
    assert str(path) in here["reading_warnings"][0]
    assert converted(service.client, [path]) == here

    with monkeypatch.context() as patch:
        patch.setattr("riskq.client.converting.__version__", "0.1")
        assert converted(service.client, [path]) is None
    (tmp_path / "all.xml").write_text('<opsa-mef><include file="two pumps.xml"/></opsa-mef>')
    assert converted(service.client, [tmp_path / "all.xml", path]) is None
    path.write_text(PUMPS.replace("0.3", "7"))
    assert converted(service.client, [path]) is None
