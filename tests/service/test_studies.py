"""Studies through the service, the command line and the dashboard."""

import json

import pytest
from playwright.sync_api import expect

import riskq
from riskq.files import to_yaml
from tests import cases
from tests.stack import cli_here

RATE = "probabilities.LT1.rate"


def test_a_run_opens_as_a_job_of_its_own(service):
    client, document = service.client, cases.job("trip-study")
    document["input"]["vary"]["mission_time"] = {"factor": [1, 2]}
    status = client.wait(client.submit(document))
    runs = client.result(status)["runs"]
    assert runs == riskq.run(document)["runs"]
    job = client.run_input(status, 7)
    assert client.run(job)["measures"] == runs[7]["measures"]
    assert json.loads(cli_here("open", status["id"], 7, RISKQ_URL=client.url).stdout) == job
    reply = service.request("GET", f"/v1/jobs/{status['id']}/runs/7?format=yaml")
    assert reply.data.decode() == to_yaml(job)
    with pytest.raises(riskq.JobNotFound, match="no run 12"):
        client.run_input(status, 12)


def test_vary_makes_a_grid(tmp_path):
    (path := tmp_path / "job.json").write_text(json.dumps(cases.job("trip-study")["input"]["job"]))
    vary = ["--vary", "probabilities.XV1.interval=3 months, 1 year", "--vary", f"{RATE}*=0.5,1,2"]
    done = cli_here("run", path, *vary, "--in-process", "--json")
    cases.assert_expected("trip-study", json.loads(done.stdout))
    run = json.loads(cli_here("convert", path, *vary, "--run", 5).stdout)
    assert run["input"]["probabilities"]["LT1"]["rate"] == "1200 FIT"
    refused = cli_here("check", path, "--vary", "probabilities.LT1.rte=1,2")
    assert (refused.returncode, "Did you mean 'rate'?" in refused.stderr) == (2, True)


def test_the_dashboard_plots_the_runs_so_far(service, page):
    vary = {"probabilities.XV1.rate": {"factor": list(range(1, 301))}, RATE: ["1 FIT"] * 300}
    document = cases.job("trip-study")
    status = service.client.submit({**document, "input": {**document["input"], "vary": vary}})
    page.goto(f"{service.client.url}/#job/{status['id']}")
    preview = page.locator("#preview")
    expect(preview.get_by_role("heading", name="So far", exact=True)).to_be_visible()
    expect(preview.locator("circle").nth(3)).to_be_visible()
    service.client.cancel(status)
    expect(preview).to_contain_text("When it stopped")
    assert service.client.status(status)["progress"]["preview"]["runs_done"] > 3
