"""An outside plugin, from `riskq plugin new` to its report, and riskq installed from a wheel."""

import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from riskq.common.bundled import EXAMPLES
from tests.stack import ROOT, Front, Redis, Worker, cli, environment, until


def install(project, target):
    """As a separate distribution, from a wheel, with no network."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--no-build-isolation", "--target", target, project], check=True)
    return {"PYTHONPATH": str(target)}


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit")
    assert cli("plugin", "new", "spare-parts", cwd=folder).returncode == 0
    return folder / "spare-parts", install(folder / "spare-parts", folder / "installed")


@pytest.fixture(scope="module")
def site(kit, tmp_path_factory):
    """A Redis, and a front that has the new plugin."""
    folder = tmp_path_factory.mktemp("site")
    with Redis(folder) as redis, Front(folder, RISKQ_REDIS_URL=redis.url, **kit[1]) as front:
        yield redis, front


def test_a_new_plugin_passes_its_own_test_unchanged(kit):
    project, installed = kit
    command = [sys.executable, "-m", "pytest", "-q", project]
    done = subprocess.run(
        command,
        cwd=project.parent,
        env=environment(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", **installed),
    )
    assert done.returncode == 0
    again = cli("plugin", "new", "spare-parts", cwd=project.parent)
    assert (again.returncode, "exists" in again.stderr) == (2, True)


def test_it_reaches_the_queue_the_api_document_and_the_report(kit, site, tmp_path):
    (project, installed), (redis, front) = kit, site
    with Worker(tmp_path, "short", redis.url, "without"):
        client = front.client
        job = client.submit(project / "example.yaml")
        until(lambda: front.request("GET", "/readyz").status == 200)
        waiting = client.status(job)
        assert waiting["status"] == "queued"
        assert "has the plugin 'spare-parts'" in waiting["progress"]["message"]

        with Worker(tmp_path, "short", redis.url, "with", **installed):
            result = client.result(client.wait(job))
        # Three or more failures of a Poisson process with mean 0.876.
        assert result["shortage"]["valve"] == pytest.approx(0.058961, rel=1e-4)
        assert client.status(job)["measures"] == result["measures"] != {}
        assert front.request("GET", "/v1/analyses/spare-parts").json()["example"]["input"]["parts"]
        assert result["provenance"]["versions"]["riskq-spare-parts-plugin"] == "0.1.0"
        schemas = front.request("GET", "/openapi.json").json()["components"]["schemas"]
        assert "period" in schemas["spare-parts.input"]["properties"]
        assert "<svg" in client.report(job).decode()


def test_it_runs_from_the_dashboard(kit, site, tmp_path, page):
    redis, front = site
    with Worker(tmp_path, "short", redis.url, **kit[1]):
        page.goto(f"{front.url}/#new")
        page.get_by_label("Start from an example").select_option("spare-parts")
        page.get_by_role("button", name="Load example").click()
        expect(page.get_by_text("The job is valid.")).to_be_visible()
        page.get_by_role("button", name="Submit", exact=True).click()
        report = page.frame_locator("iframe")
        expect(report.locator("#answer")).to_contain_text("The stock of seal")
        expect(report.locator("svg").first).to_be_visible()


@pytest.mark.thorough
def test_a_wheel_runs_its_examples_outside_the_checkout(tmp_path):
    installed = install(ROOT, tmp_path / "installed")
    env = environment(**installed)

    def python(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True)

    assert python("-c", "import riskq; print(riskq.__file__)").startswith(installed["PYTHONPATH"])
    assert (tmp_path / "installed" / "riskq" / "py.typed").exists()
    python("-c", "import riskq.engine, riskq.panel, riskq.quantify, riskq.lifetimes")
    python("-m", "riskq_service", "examples")
    copied = (tmp_path / "riskq-examples").iterdir()
    assert {path.name for path in copied} == {path.name for path in EXAMPLES.iterdir()}
    example = next((tmp_path / "riskq-examples").glob("wellhead*.yaml"))
    assert json.loads(python("-m", "riskq_service", "run", example, "--json"))["mttf"] > 0
    python("-m", "riskq_service", "plugin", "new", "mine")
    assert (tmp_path / "mine" / "example.yaml").exists()
