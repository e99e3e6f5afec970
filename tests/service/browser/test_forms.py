"""The first page, the forms that are built from schemas, and "Vary this"."""

import json
import math
import re

import pytest
import yaml
from playwright.sync_api import expect

from riskq.common.bundled import EXAMPLES
from riskq.files import as_document
from tests.service.browser.steps import (
    NARROW,
    button,
    fits_the_screen,
    link,
    report,
    run,
    submit,
    tab_to,
    upload,
)

# Opens each example as the first page does, and reads the job back from its form.
READ_BACK = """async (jobs) => {
    const { split } = await import("./assets/asking.js");
    const { optionsForm } = await import("./assets/form/options.js");
    const pairs = [];
    for (const job of jobs) {
        const { model, input } = await split(job);
        const [form, faults] = [await optionsForm(job.analysis, input, { model }), []];
        pairs.push([input, form.read(faults), faults.length]);
    }
    return JSON.stringify(pairs);
}"""
VALVES = {
    "tree": {
        "gates": {"top": {"type": "and", "inputs": ["V-1.2", "B"]}},
        "labels": {"V-1.2": "<b>Valve</b>"},
    },
    "probabilities": {"V-1.2": {"model": "exponential", "rate": "2e-6/h"}, "B": 0.5},
    "mission_time": "1000 h",
}


def stored(service, job_id):
    return service.request("GET", f"/v1/jobs/{job_id}/input").json()


def probabilities(service, study_id):
    runs = service.client.result(study_id)["runs"]
    return [each["measures"]["probability"]["value"] for each in runs]


def test_an_example_runs_by_keyboard_alone_on_a_narrow_screen(page, service):
    page.set_viewport_size(NARROW)
    page.goto(service.url)
    tab_to(page, button(page, "Loss of cooling water"))
    assert fits_the_screen(page)
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Mission time", exact=True))
    assert fits_the_screen(page)
    page.keyboard.press("Control+Enter")
    expect(page.locator("#job-title")).to_be_focused()
    top = report(page).locator("figure.tree g:has(> title:text-matches('^no-cooling')) > rect")
    top.scroll_into_view_if_needed()
    expect(top).to_be_in_viewport(ratio=1)
    assert fits_the_screen(page)
    tab_to(page, link(page, "Open report"))
    with page.expect_popup() as popup:
        page.keyboard.press("Enter")
    popup.value.set_viewport_size(NARROW)
    expect(popup.value.get_by_role("heading", name="Provenance")).to_be_visible()
    assert fits_the_screen(popup.value)


def test_a_form_gives_back_every_example_as_it_was(page, service):
    jobs = [as_document(path) for path in sorted(EXAMPLES.glob("*.yaml"))]
    page.goto(service.url)
    for job, (given, read, faults) in zip(
        jobs, json.loads(page.evaluate(READ_BACK, jobs)), strict=True
    ):
        assert (read, faults) == (given, 0), job["name"]


def test_an_outside_plugin_gets_a_form_with_errors_on_its_fields(page, service):
    page.goto(service.url)
    button(page, "An example of probe").click()
    steps = page.get_by_label("Steps", exact=True)
    steps.fill("1,5")
    button(page, "Run").click()
    expect(steps).to_be_focused()
    expect(steps).to_have_accessible_description(re.compile("integer|whole"))
    steps.fill("1")
    page.get_by_text("More options").click()
    page.get_by_label("Text", exact=True).fill("007")
    page.reload()
    assert stored(service, run(page))["input"] == {"steps": 1, "text": "007"}


def test_a_number_is_varied_from_a_form_and_from_a_job(page, service):
    page.goto(service.url)
    upload(page, {"valves.json": json.dumps(VALVES).encode()})
    link(page, "Ask a question").click()
    link(page, "How likely is the system to fail").click()
    button(page, "Vary this: Mission time").click()
    values = page.get_by_label("Values")
    expect(values).to_have_value("250 h, 500 h, 1000 h, 2000 h, 4000 h")
    values.fill("1 year, 500 h")
    study = run(page, "Run the study")
    exact = [-0.5 * math.expm1(-2e-6 * hours) for hours in (8760, 500)]
    assert probabilities(service, study) == pytest.approx(exact)

    link(page, "Vary a number").click()
    page.get_by_label("Find a number").fill("valve")
    button(page, "Vary this: probabilities.V-1.2.rate").click()
    expect(page.get_by_role("group", name="<b>Valve</b> (V-1.2): rate")).to_be_visible()
    expect(values).to_have_value("5e-7/h, 1e-6/h, 2e-6/h, 4e-6/h, 8e-6/h")
    button(page, "More options").click()
    expect(page.get_by_label("Path")).to_have_value("probabilities.V-1.2.rate")
    exact = [-0.5 * math.expm1(-2e-3 * factor) for factor in (0.25, 0.5, 1, 2, 4)]
    assert probabilities(service, run(page)) == pytest.approx(exact)


def test_an_unfinished_model_opens_and_a_broken_file_says_why_not(page, service):
    page.goto(service.url)
    upload(page, {"tank.xlsx": b"no workbook"})
    expect(page.locator("#faults")).to_contain_text("tank.xlsx is damaged")
    upload(
        page, {"tank.yaml": b"tree: {gates: {top: {type: or, inputs: [A]}}}\nprobabilities: {A: 7}"}
    )
    link(page, "Ask a question").click()
    expect(page.get_by_text("No question fits this model yet.")).to_be_visible()
    expect(page.locator(".reason").first).to_contain_text("between 0 and 1, not 7")


def test_a_stored_job_is_asked_again_with_other_settings_or_as_yaml(page, service):
    first = submit(service, {"analysis": "fta", "input": VALVES, "tags": {"site": "north"}})
    page.goto(f"{service.url}/#job/{first}")
    link(page, "Change settings").click()
    page.get_by_label("Mission time", exact=True).fill("2 years")
    button(page, "Edit as YAML").click()
    expect(page.get_by_label("Job, in YAML")).to_have_value(re.compile("mission_time: 2 years"))
    again = yaml.safe_load(page.get_by_label("Job, in YAML").input_value())
    assert (again["model"], again["tags"]) == (VALVES, {"site": "north"})
    assert again["input"] == {"mission_time": "2 years"}
