"""The dashboard and the API docs, driven in Chromium against a real service."""

import json
import re
import uuid

import openpyxl
import pytest
from playwright.sync_api import expect

from riskq.common.bundled import EXAMPLES
from tests import cases
from tests.stack import Service, probe

NARROW = {"width": 360, "height": 740}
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


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def editor(page):
    return page.get_by_label("Job, in YAML or JSON")


def report(page):
    return page.frame_locator("iframe")


def submit(service, job):
    return service.request("POST", "/v1/jobs", json=job).json()["id"]


def run(page):
    button(page, "Submit").click()
    expect(page.locator("#job-status")).to_have_text(re.compile("succeeded|failed"))
    expect(report(page).locator("#answer")).to_be_visible()


def upload(page, files):
    with page.expect_file_chooser() as chooser:
        button(page, "Upload files…").click()
    chooser.value.set_files(
        [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    )


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path()


def tab_to(page, target):
    for _ in range(30):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    pytest.fail(f"The Tab key does not reach {target}")


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_an_example_runs_by_keyboard_alone_on_a_narrow_screen(page, service):
    page.set_viewport_size(NARROW)
    page.goto(service.url)
    choice = page.get_by_label("Start from an example")
    expect(choice).to_contain_text("uncertain-fta")
    tab_to(page, choice)
    page.keyboard.type("uncertain-fta")
    tab_to(page, button(page, "Load example"))
    page.keyboard.press("Enter")
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    assert fits_the_screen(page)
    tab_to(page, editor(page))
    page.keyboard.press("Control+Enter")
    expect(page.locator("#job-title")).to_be_focused()
    expect(report(page).locator("svg").first).to_be_visible()
    assert fits_the_screen(page)
    tab_to(page, page.get_by_role("link", name="Open report"))
    with page.expect_popup() as popup:
        page.keyboard.press("Enter")
    popup.value.set_viewport_size(NARROW)
    expect(popup.value.get_by_role("heading", name="Provenance")).to_be_visible()
    assert fits_the_screen(popup.value)


def test_a_job_is_downloaded_run_again_with_a_change_and_deleted(page, service):
    page.goto(service.url)
    editor(page).fill(PUMPS)
    run(page)
    expect(report(page).locator("#answer")).to_contain_text("0.02")
    first = page.url
    assert (
        json.loads(download(page, "Result (JSON)").read_text())["provenance"]["analysis"] == "fta"
    )
    assert "<svg" in download(page, "Report (HTML)").read_text()
    assert "no-flow" in download(page, "Job (YAML)").read_text()
    with download(page, "Workbook (XLSX)").open("rb") as workbook:
        assert openpyxl.load_workbook(workbook)["Summary"]["A1"].value == "Two pumps"

    button(page, "Run again with changes").click()
    expect(editor(page)).to_be_visible()
    editor(page).fill(editor(page).input_value().replace("0.2", "0.7"))
    run(page)
    expect(report(page).locator("#answer")).to_contain_text("0.07")
    second = page.url
    assert second != first

    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(editor(page)).to_be_visible()
    page.goto(second)
    expect(page.get_by_role("heading", name="No such job")).to_be_visible()


@pytest.mark.parametrize("as_json", [False, True])
def test_each_error_names_its_field_and_leads_to_its_line(page, service, as_json):
    text = PUMPS.replace("and", "amd").replace("0.2", "7")
    if as_json:
        gates = {"no-flow": {"inputs": ["A", "B"], "type": "amd"}}
        inputs = {"tree": {"gates": gates}, "probabilities": {"A": 0.1, "B": 7}}
        text = json.dumps({"analysis": "fta", "input": inputs}, indent=2)
    page.goto(service.url)
    editor(page).fill(text)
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


def test_a_field_is_found_in_lists_and_inline_mappings(page, service):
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
    page.goto(service.url)
    script = """async ([paths, lines]) => {
        const { lineOf } = await import("./assets/locate.js");
        return paths.map((path) => lineOf({ path }, lines));
    }"""
    assert page.evaluate(script, [list(map(list, paths)), lines]) == list(paths.values())


def test_a_job_file_is_uploaded_with_its_table(page, service):
    job = (PUMPS.partition("  probabilities")[0] + "  probabilities: pumps.csv\n").encode()
    page.goto(service.url)
    upload(page, {"job.yaml": job})
    expect(page.locator("#faults")).to_contain_text("pumps.csv")
    upload(page, {"job.yaml": job, "pumps.csv": b"event;probability\nA;0,5\nB;0,25\n"})
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    run(page)
    expect(report(page).locator("#answer")).to_contain_text("0.125")


def test_a_workbook_and_a_mef_model_are_uploaded(page, service):
    workbook = EXAMPLES / "subsea-panel.xlsx"
    page.goto(service.url)
    upload(page, {workbook.name: workbook.read_bytes()})
    expect(editor(page)).to_have_value(re.compile("opinions"))
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    upload(page, {"pumps.xml": MEF.encode()})
    expect(editor(page)).not_to_have_value(re.compile("opinions"))
    run(page)
    expect(report(page).locator("#answer")).to_contain_text("0.28")


def test_a_search_shows_its_front_improving_and_keeps_it_after_a_cancel(page, service):
    job = cases.job("subsea-plan-nsga2")
    job["input"]["generations"] = 10**7
    job_id = submit(service, job)
    try:
        page.goto(f"{service.url}/#job/{job_id}")
        expect(page.locator("#preview circle.now").first).to_be_visible()
        expect(page.locator("#preview circle.first").first).to_be_visible()
        button(page, "Cancel job").click()
        expect(page.locator("#job-status")).to_have_text("cancelled")
        page.reload()
        expect(page.get_by_role("heading", name="Best when it stopped")).to_be_visible()
        expect(page.get_by_role("img", name="Front of risk against cost")).to_be_visible()
    finally:
        service.client.cancel(job_id)


def test_one_poll_keeps_every_job_live(page, service):
    jobs = [submit(service, probe(lane="long", steps=5000)) for _ in range(3)]
    rows = [page.locator(f"a[href='#job/{job_id}']") for job_id in jobs]
    try:
        page.goto(f"{service.url}/#job/{jobs[1]}")
        expect(page.locator("#job-status")).to_have_text("queued")
        expect(page.locator("#job-message")).not_to_be_empty()
        expect(rows[0]).to_contain_text("Step")
        expect(page.get_by_label("Filter by analysis")).to_contain_text("probe")
        asked = set()
        page.on("request", lambda request: asked.add(request.url))
        rows[2].focus()
        service.client.cancel(jobs[0])
        expect(rows[0]).to_contain_text("cancelled")
        expect(rows[1].locator("progress")).to_be_visible()
        expect(page.locator("#preview")).to_contain_text("step")
        expect(rows[2]).to_be_focused()
        assert asked == {f"{service.url}/v1/jobs?limit=20"}

        page.get_by_label("Filter by status").select_option("queued")
        expect(rows[1]).to_have_count(0)
        service.client.cancel(jobs[1])
        expect(page.locator("#job-status")).to_have_text("cancelled")
    finally:
        for job_id in jobs:
            service.client.cancel(job_id)


def test_older_jobs_are_a_page_away_and_a_failure_gives_its_reason(page, service):
    name = f'<img src=x onerror="alert(1)"> {uuid.uuid4()}'
    submit(service, {**probe(do="refuse"), "name": name})
    for _ in range(20):
        submit(service, probe())
    page.goto(service.url)
    button(page, "Older").click()
    page.get_by_role("link", name=name).click()
    expect(page.locator("#job-title")).to_have_text(name)
    expect(page.locator("#job-error")).to_contain_text("The evidence is impossible.")
    expect(page.locator("main img")).to_have_count(0)
    button(page, "Newer").click()
    expect(page.get_by_role("link", name=name)).to_have_count(0)


def test_an_outside_plugin_runs_under_a_proxy_prefix_and_a_lost_reply_makes_no_second_job(
    page, service
):
    accepted = []

    def proxy(route):
        if "/tools/riskq/" not in route.request.url:
            return route.abort()
        reply = route.fetch(url=route.request.url.replace("/tools/riskq/", "/"))
        if reply.status == 202:
            accepted.append(reply.json()["id"])
            if len(accepted) == 1:
                return route.abort()
        return route.fulfill(response=reply)

    page.route("**/*", proxy)
    page.goto(f"{service.url}/tools/riskq/")
    page.get_by_label("Start from an example").select_option("unloadable")
    expect(page.get_by_text("This analysis failed to load")).to_be_visible()
    page.get_by_label("Start from an example").select_option("probe")
    button(page, "Load example").click()
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    button(page, "Submit").click()
    expect(page.get_by_text("The service cannot be reached.")).to_be_visible()
    run(page)
    expect(report(page).get_by_role("cell", name="digest")).to_be_visible()
    assert accepted == [accepted[0]] * 2
    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("/v1/jobs/{job_id}/cancel")).to_be_visible()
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

    expect(page.get_by_text("The service is away.")).to_be_visible()


def test_it_passes_on_why_the_service_is_unavailable_and_recovers(page, service):
    problem = {"title": "Service Unavailable", "status": 503, "detail": "Redis is away."}
    page.route("**/v1/jobs?*", lambda route: route.fulfill(status=503, json=problem))
    page.goto(service.url)
    expect(page.get_by_role("alert")).to_contain_text("The service is away. Redis is away.")
    page.unroute_all()
    expect(page.get_by_role("alert")).to_be_hidden()
    expect(page.get_by_label("Start from an example")).to_contain_text("probe")


def test_the_api_docs_show_every_route_and_schema_and_send_a_request(page, service):
    spec = service.request("GET", "/openapi.json").json()
    page.set_viewport_size(NARROW)
    policy = page.goto(f"{service.url}/docs").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    expect(page.get_by_role("heading", name="Schemas")).to_be_visible()
    listed = set(page.locator(".entry > summary code").all_inner_texts())
    assert listed == {*spec["paths"], *spec["components"]["schemas"]}

    check = page.locator(".entry", has=page.get_by_text("/v1/check", exact=True))
    check.locator("summary").click()
    editor(check).fill(PUMPS)
    button(check, "Send").click()
    expect(check.get_by_role("status")).to_contain_text('"lane": "short"')
    page.locator(".entry").evaluate_all("entries => entries.forEach((e) => (e.open = true))")
    expect(page.locator(".entry:not(:has(> div))")).to_have_count(0)
    assert fits_the_screen(page)


def test_warnings_about_uploaded_files_are_shown(page, service):
    converted = f"# Warning: The sheet 'Notes' was not read.\n{PUMPS}"
    page.route("**/v1/convert?*", lambda route: route.fulfill(body=converted))
    page.goto(service.url)
    upload(page, {"pumps.xlsx": b""})
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    expect(page.locator("#faults")).to_have_text("Warning: The sheet 'Notes' was not read.")


def test_a_failed_upload_shows_its_warnings_beside_its_errors(page, service):
    page.goto(service.url)
    upload(page, {"pumps.yaml": PUMPS.encode(), "spare.csv": b""})
    expect(page.get_by_text("The job is valid.")).to_be_visible()
    expect(page.locator("#faults li")).to_have_text([re.compile("Warning: .*spare.csv")])
    broken = "# Lækage\nanalysis: fta\ninput: {tree: absent.csv}".encode("cp1252")
    upload(page, {"broken.yaml": broken})
    notices = [re.compile("Upload absent.csv"), re.compile("Warning: broken.yaml")]
    expect(page.locator("#faults li")).to_have_text(notices)
