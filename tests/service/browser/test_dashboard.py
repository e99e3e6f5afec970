"""The dashboard and the API docs, driven in Chromium against a real service."""

import csv
import json
import math
import re
import uuid
from datetime import date
from statistics import correlation

import openpyxl
import pytest
import yaml
from playwright.sync_api import expect

from riskq.common.bundled import EXAMPLES
from tests import cases
from tests.service.browser.steps import (
    NARROW,
    button,
    download,
    fits_the_screen,
    link,
    report,
    run,
    submit,
    upload,
)
from tests.stack import Front, Redis, Service, probe

PREFIX = "/tools/riskq/"
PUMPS = """\
analysis: fta
name: Two pumps
input:
  tree:
    gates:
      no-flow:
        type: and
        inputs:
          - A
          - B
  probabilities:
    A: 0.1
    B: 0.2
"""
MEF = """\
<opsa-mef><define-fault-tree name="pumps">
<define-gate name="top"><or><basic-event name="A"/><basic-event name="B"/></or></define-gate>
<define-basic-event name="A"><float value="0.1"/></define-basic-event>
<define-basic-event name="B"><float value="0.2"/></define-basic-event>
</define-fault-tree></opsa-mef>
"""


def editor(page):
    return page.get_by_label("Job, in YAML or JSON")


def behind_a_proxy(page, service, loses=lambda reply: False):
    """The service's address under a prefix, outside which nothing answers."""

    def proxy(route):
        if PREFIX not in route.request.url:
            return route.abort()
        reply = route.fetch(url=route.request.url.replace(PREFIX, "/"))
        return route.abort() if loses(reply) else route.fulfill(response=reply)

    page.route("**/*", proxy)
    return service.url + PREFIX


def test_a_job_is_downloaded_run_again_with_a_change_and_deleted(page, service):
    page.goto(f"{service.url}/#job/{submit(service, yaml.safe_load(PUMPS))}")
    expect(report(page).locator("#answer")).to_contain_text("0.02")
    first = page.url
    assert (
        json.loads(download(page, "Result (JSON)").read_text())["provenance"]["analysis"] == "fta"
    )
    assert "<svg" in download(page, "Report (HTML)").read_text()
    assert "no-flow" in download(page, "Job (YAML)").read_text()
    with download(page, "Workbook (XLSX)").open("rb") as workbook:
        assert openpyxl.load_workbook(workbook)["Summary"]["A1"].value == "Two pumps"

    button(page, "Edit as YAML").click()
    expect(editor(page)).to_be_visible()
    editor(page).fill(editor(page).input_value().replace("0.2", "0.7"))
    run(page, "Submit")
    expect(report(page).locator("#answer")).to_contain_text("0.07")
    second = page.url
    assert second != first

    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    page.goto(second)
    expect(page.get_by_role("heading", name="No such job")).to_be_visible()


def test_each_error_names_its_field_and_leads_to_its_line(page, service):
    page.goto(f"{service.url}/#new")
    editor(page).fill(PUMPS.replace("and", "amd").replace("0.2", "7"))
    button(page, "Submit").click()
    expect(page.get_by_text("The job has 2 errors.")).to_be_visible()
    expect(page.locator("#gutter .bad")).to_have_count(2)
    for field, value in [("tree.gates.no-flow.type", "amd"), ("probabilities.B", ": 7")]:
        page.get_by_role("button", name=f"input.{field} ").click()
        expect(editor(page)).to_be_focused()
        assert value in editor(page).evaluate(
            "a => a.value.slice(a.selectionStart, a.selectionEnd)"
        )

    editor(page).fill("analysis: fta\ninput: a: b\n")
    expect(button(page, "line 2")).to_be_visible()
    editor(page).fill(PUMPS)
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    expect(page.locator("#gutter .bad")).to_have_count(0)
    page.reload()
    expect(editor(page)).to_have_value(PUMPS)


def test_a_field_is_found_in_lists_inline_mappings_and_json(page, service):
    lines = [
        "a:",
        "  a:",
        "  - k: 1",
        "    j: 2",
        "  # j: 0",
        "  - j: 3",
        "    k: 4",
        "  j: {'x.y': 5}",
    ]
    paths = {("a", "a"): 2, ("a", "a", 0, "j"): 4, ("a", "a", 1, "j"): 6, ("a", "a", 1, "k"): 7}
    paths |= {("a", "j", "x.y"): 8, ("a", "absent"): 1, ("absent",): None}
    page.goto(f"{service.url}/#new")
    script = """async ([paths, lines]) => {
        const { lineOf } = await import("./assets/locate.js");
        return paths.map((path) => lineOf({ path }, lines));
    }"""
    assert page.evaluate(script, [list(map(list, paths)), lines]) == list(paths.values())
    gates = {"no-flow": {"inputs": ["A", "B"], "type": "amd"}}
    lines = json.dumps({"gates": gates, "probabilities": {"A": 0.1, "B": 7}}, indent=2).splitlines()
    paths = [["gates", "no-flow", "type"], ["probabilities", "B"]]
    found = [lines[number - 1].strip() for number in page.evaluate(script, [paths, lines])]
    assert found == ['"type": "amd"', '"B": 7']


def test_each_kind_of_file_is_uploaded_with_its_errors_and_warnings(page, service):
    faults = page.locator("#faults li")
    page.goto(f"{service.url}/#new")
    broken = "# Lækage\nanalysis: fta\ninput: {tree: absent.csv}".encode("cp1252")
    upload(page, {"broken.yaml": broken})
    expect(faults).to_have_text([re.compile("Upload absent.csv"), re.compile("Warning: broken")])

    job = (PUMPS.partition("  probabilities")[0] + "  probabilities: pumps.csv\n").encode()
    table = b"event;probability\nA;0,5\nB;0,25\n"
    upload(page, {"job.yaml": job, "pumps.csv": table, "spare.csv": b""})
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    expect(faults).to_have_text([re.compile("Warning: .*spare.csv")])
    assert yaml.safe_load(editor(page).input_value())["input"]["probabilities"] == {
        "A": 0.5,
        "B": 0.25,
    }

    workbook = EXAMPLES / "subsea-panel.xlsx"
    upload(page, {workbook.name: workbook.read_bytes()})
    expect(editor(page)).to_have_value(re.compile("opinions"))
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    upload(page, {"pumps.xml": MEF.encode()})
    expect(editor(page)).not_to_have_value(re.compile("opinions"))
    run(page, "Submit")
    expect(report(page).locator("#answer")).to_contain_text("0.28")


def test_a_search_shows_its_front_improving_and_keeps_it_after_a_cancel(page, service):
    job = cases.job("subsea-plan-nsga2")
    job["input"]["generations"] = 10**7
    # The search takes a core until it is cancelled, so the page is loaded first.
    page.goto(f"{service.url}/#job/none")
    expect(page.get_by_role("heading", name="No such job")).to_be_visible()
    job_id = submit(service, job)
    try:
        page.goto(f"{service.url}/#job/{job_id}")
        expect(page.locator("#preview circle.now").first).to_be_visible()
        expect(page.locator("#preview circle.first").first).to_be_visible()
        button(page, "Cancel job").click()
        expect(page.locator("#job-status")).to_have_text("cancelled")
        page.reload()
        expect(page.get_by_role("heading", name="Best when it stopped")).to_be_visible()
        front = page.get_by_role("img", name="Front of risk against cost")
        expect(front).to_be_visible()
        page.get_by_label("Log scale for risk").check()
        expect(front).to_contain_text("Risk (log scale)")
        dots = front.locator("circle.now").evaluate_all(
            "dots => dots.map((dot) => [dot.textContent, dot.cy.baseVal.value])"
        )
        logs = [math.log(float(text.rpartition(" ")[2])) for text, _ in dots]
        assert correlation(logs, [height for _, height in dots]) == pytest.approx(-1, abs=1e-6)
    finally:
        service.client.cancel(job_id)


def test_one_poll_keeps_every_job_live(page, service):
    jobs = [submit(service, probe(lane="long", steps=5000)) for _ in range(3)]
    links = [page.locator(f"a[href='#job/{job_id}']") for job_id in jobs]
    rows = [page.get_by_role("listitem").filter(has=each) for each in links]
    try:
        page.goto(f"{service.url}/#jobs")
        expect(rows[0]).to_contain_text("Step")
        expect(rows[1]).to_contain_text("Next in the queue")
        expect(rows[2]).to_contain_text("Number 2 in the queue")
        asked = set()
        page.on(
            "request", lambda request: request.resource_type == "fetch" and asked.add(request.url)
        )
        links[2].focus()
        service.client.cancel(jobs[0])
        expect(rows[0]).to_contain_text("cancelled")
        expect(rows[1].locator("progress")).to_be_visible()
        expect(rows[2]).to_contain_text("Next in the queue")
        expect(links[2]).to_be_focused()
        assert asked == {f"{service.url}/v1/jobs?limit=20&previews=false"}

        page.get_by_label("Status").select_option("running")
        expect(rows[2]).to_have_count(0)
        links[1].click()
        expect(page.locator("#preview")).to_contain_text("step")
    finally:
        for job_id in jobs:
            service.client.cancel(job_id)


def test_jobs_are_found_by_name_tag_and_date_and_two_are_compared(page, service):
    site = uuid.uuid4().hex
    for name, pump in [("Old pump", 0.2), ("New pump", 0.05)]:
        job = yaml.safe_load(PUMPS.replace("0.2", str(pump)))
        submit(service, {**job, "name": name, "tags": {"site": site}})
    page.set_viewport_size(NARROW)
    page.goto(f"{service.url}/#jobs")
    page.get_by_label("Tag").fill(f"site: {site}")
    figures = page.locator("#job-list strong")
    expect(figures).to_have_text(["0.005", "0.02"])
    assert fits_the_screen(page)
    page.get_by_label("Name").fill("OLD")
    expect(figures).to_have_text(["0.02"])
    page.get_by_label("To", exact=True).fill("2001-01-01")
    expect(page.get_by_text("No jobs match.")).to_be_visible()
    page.get_by_label("To", exact=True).fill(date.today().isoformat())
    page.reload()
    expect(figures).to_have_text(["0.02"])
    [row] = csv.DictReader(download(page, "Download as CSV").read_text("utf-8-sig").splitlines())
    assert (row["name"], float(row["probability"])) == ("Old pump", pytest.approx(0.02))

    link(page, "Old pump").click()
    link(page, "Compare…").click()
    page.get_by_label("Compare New pump").first.check()
    button(page, "Compare").click()
    expect(report(page).locator("#answer")).to_contain_text("from 0.02 in A to 0.005 in B")
    expect(report(page).get_by_role("row", name="probabilities.B")).to_contain_text("0.05")
    assert fits_the_screen(page)


def test_two_versions_are_compared_by_one_question(page, service):
    name = f"pumps-{uuid.uuid4().hex}"
    for pump in (0.2, 0.4):
        model = yaml.safe_load(PUMPS.replace("0.2", str(pump)))["input"]
        service.request("PUT", f"/v1/models/{name}", json=model)
    page.goto(service.url)
    link(page, f"Compare versions of {name}").click()
    expect(report(page).locator("#answer")).to_contain_text("from 0.02 in A to 0.04 in B")
    comparison = json.loads(download(page, "Comparison (JSON)").read_text())
    assert [side["model"]["version"] for side in (comparison["a"], comparison["b"])] == [1, 2]
    link(page, "Swap A and B").click()
    expect(report(page).locator("#answer")).to_contain_text("from 0.04 in A to 0.02 in B")


def test_older_jobs_are_a_page_away_and_a_failure_gives_its_reason(page, service):
    name = f'<img src=x onerror="alert(1)"> {uuid.uuid4()}'
    submit(service, {**probe(do="refuse"), "name": name})
    for _ in range(20):
        submit(service, probe())
    page.goto(f"{service.url}/#jobs")
    button(page, "Older").click()
    expect(link(page, name)).to_be_visible()
    button(page, "Newer").click()
    expect(link(page, name)).to_have_count(0)
    button(page, "Older").click()
    link(page, name).click()
    expect(page.locator("#job-title")).to_have_text(name)
    expect(page.locator("#job-error")).to_contain_text("The evidence is impossible.")
    expect(page.locator("main img")).to_have_count(0)


def test_an_outside_plugin_runs_under_a_proxy_prefix_and_a_lost_reply_makes_no_second_job(
    page, service
):
    accepted = []

    def loses_the_first(reply):
        if reply.status == 202:
            accepted.append(reply.json()["id"])
        return reply.status == 202 and len(accepted) == 1

    page.goto(f"{behind_a_proxy(page, service, loses_the_first)}#new")
    page.get_by_label("Start from an example").select_option("unloadable")
    expect(page.get_by_text("This analysis failed to load")).to_be_visible()
    page.get_by_label("Start from an example").select_option("probe")
    button(page, "Load example").click()
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    button(page, "Submit").click()
    expect(page.get_by_text("The service cannot be reached.")).to_be_visible()
    run(page, "Submit")
    expect(report(page).get_by_role("cell", name="digest")).to_be_visible()
    assert accepted == [accepted[0]] * 2
    assert link(page, "API").evaluate("link => link.pathname") == f"{PREFIX}docs"
    page.unroute_all(behavior="ignoreErrors")


def test_it_asks_for_a_token_and_says_when_the_service_is_away(page, tmp_path):
    secret = "a-long-enough-secret"
    with Service(tmp_path, long=0, RISKQ_TOKENS=f"wells:{secret}", token=secret) as service:
        page.goto(f"{service.url}/#job/{submit(service, probe())}")
        page.get_by_label("Your team's token").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("That token was refused.")).to_be_visible()
        page.get_by_label("Your team's token").fill(secret)
        page.keyboard.press("Enter")
        expect(report(page).locator("#answer")).to_be_visible()
        assert "digest" in json.loads(download(page, "Result (JSON)").read_text())
        with page.expect_popup() as popup:
            page.get_by_role("link", name="Open report").click()
        expect(popup.value.get_by_role("heading", name="Provenance")).to_be_visible()
        assert secret not in popup.value.url
        popup.value.close()
        link(page, "Jobs").click()
        expect(link(page, "probe")).to_be_visible()

    expect(page.get_by_text("The service is away.")).to_be_visible()


def test_it_passes_on_why_the_service_is_unavailable_and_recovers(page, tmp_path):
    with Redis(tmp_path) as redis, Front(tmp_path, RISKQ_REDIS_URL=redis.url) as front:
        redis.stop()
        page.goto(f"{front.url}/#jobs")
        expect(page.get_by_role("alert")).to_contain_text(re.compile("The service is away.*Redis"))
        redis.start()
        expect(page.get_by_text("No jobs yet.")).to_be_visible()
        expect(page.get_by_role("alert")).to_be_hidden()


def test_swagger_ui_shows_every_route_and_sends_a_request_under_a_proxy_prefix(page, service):
    spec = service.request("GET", "/openapi.json").json()
    page.set_viewport_size(NARROW)
    policy = page.goto(f"{behind_a_proxy(page, service)}docs").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    page.locator("[data-path='/readyz']").click()
    listed = page.locator("[data-path]").evaluate_all("all => all.map((each) => each.dataset.path)")
    assert set(listed) == set(spec["paths"])
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"workers"')
    assert fits_the_screen(page)
    body = spec["paths"]["/v1/check"]["post"]["requestBody"]["content"]["application/json"]
    assert service.request("POST", "/v1/check", json=body["example"]).status == 200
    page.unroute_all(behavior="ignoreErrors")
