"""From a workbook, or from nothing, to a report and a maintenance plan, with no YAML in sight."""

import io
import itertools
import math
import uuid

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.service.browser.steps import (
    NARROW,
    button,
    download,
    fits_the_screen,
    link,
    report,
    run,
    upload,
)

# Each event's action, its cost, and the share of the probability that it removes.
ACTIONS = {
    "LCV-1": ("Overhaul the valve", 4, 0.6),
    "XV-2": ("Fit a new actuator", 5, 0.5),
    "BYPASS": ("Lock the bypass", 3, 0.9),
    "OPERATOR": ("Add a checklist", 2, 0.5),
}
BUDGET = 9


def overfill(maintained=()):
    """The template's top event by hand, after a year and just before its tests."""
    p = {
        "LCV-1": -math.expm1(-3.5e-6 * 8760),
        "AIR": 8 / (8 + 2 * 8760),
        "OPERATOR": 0.02,
        "LT": -math.expm1(-600e-9 * 8760),
        "XV-2": -math.expm1(-0.02 / 2),
        "BYPASS": 0.001,
    }
    p |= {event: p[event] * (1 - ACTIONS[event][2]) for event in maintained}
    sensors = 3 * p["LT"] ** 2 - 2 * p["LT"] ** 3
    demand = 1 - (1 - p["LCV-1"]) * (1 - p["AIR"]) * (1 - p["OPERATOR"])
    return demand * (1 - (1 - sensors) * (1 - p["XV-2"]) * (1 - p["BYPASS"]))


def filled_template(page):
    with download(page, "failure-data.xlsx").open("rb") as template:
        workbook = openpyxl.load_workbook(template)
    [row] = (row for row in workbook["Events"].iter_rows() if row[0].value == "OPERATOR")
    row[3].value = 0.02
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def paste(page, label, rows):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_label(label, exact=True).focus()
    text = "".join("\t".join(map(str, row)) + "\r\n" for row in rows)
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+v")


def probability(outcome):
    return outcome["measures"]["probability"]["value"]


def test_from_a_workbook_to_a_report_a_plan_and_a_study(page, service):
    page.goto(service.url)
    upload(page, {"tank.xlsx": filled_template(page)})
    expect(page.get_by_role("treeitem", name="The wrong tank")).to_contain_text("0.02")
    link(page, "Ask a question").click()
    link(page, "How likely is the system to fail").click()
    assert probability(service.client.result(run(page))) == pytest.approx(overfill())
    expect(report(page).locator("#answer")).to_contain_text("The tank overflows")

    link(page, "Ask another question").click()
    link(page, "Which maintenance plan").click()
    link(page, "Fill in the model's grid").click()
    rows = [(event, name, cost, f"{share:.0%}") for event, (name, cost, share) in ACTIONS.items()]
    paste(page, "Action of AIR", [("Event", "Action", "Cost", "Reduction"), *rows])
    expect(page.get_by_label("Cost of XV-2", exact=True)).to_have_value("5")
    button(page, "Save").click()
    page.get_by_role("dialog").get_by_label("Name").fill(name := f"tank-{uuid.uuid4().hex}")
    page.keyboard.press("Enter")
    expect(page.locator(".bench-head .badge")).to_have_text("version 1")
    link(page, "Ask a question").click()
    link(page, "Which maintenance plan").click()
    page.get_by_label("Budget", exact=True).fill(str(BUDGET))
    plan = service.client.result(run(page))
    plans = itertools.chain.from_iterable(itertools.combinations(ACTIONS, n) for n in range(5))
    affordable = [each for each in plans if sum(ACTIONS[event][1] for event in each) <= BUDGET]
    best = min(affordable, key=lambda each: overfill(each))
    assert plan["risk"] == pytest.approx(overfill(best))
    for event in best:
        expect(report(page).get_by_role("cell", name=ACTIONS[event][0]).first).to_be_visible()

    link(page, f"{name}, version 1").click()
    page.get_by_role("tab", name="Actions").click()
    page.get_by_label("Cost of XV-2", exact=True).focus()
    button(page, "Vary this").first.click()
    page.get_by_label("Values").fill("5, 50")
    cheap, dear = service.client.result(run(page, "Run the study"))["runs"]
    without = min(overfill(each) for each in affordable if "XV-2" not in each)
    risks = [each["measures"]["risk"]["value"] for each in (cheap, dear)]
    assert risks == pytest.approx([plan["risk"], without])

    link(page, "riskq").click()
    link(page, f"Jobs of {name}").click()
    expect(page.locator(".job-row")).to_contain_text(["2 runs", f"risk {plan['risk']:.4e}"[:9]])


def test_from_nothing_on_a_phone(page, service):
    page.set_viewport_size(NARROW)
    page.goto(service.url)
    button(page, "New model").click()
    enter(page, "Top event", "No cooling")
    for event in ("Pump stops", "Filter blocks"):
        enter(page, "New input", event)
    page.get_by_role("tab", name="Failure data").click()
    enter(page, "Probability of Pump stops", "0.1")
    enter(page, "Probability of Filter blocks", "20%")
    link(page, "Ask a question").click()
    link(page, "How likely is the system to fail").click()
    run(page)
    expect(page.locator("#job-title")).to_have_text("No cooling")
    expect(report(page).locator("#answer")).to_contain_text("No cooling is 0.28.")

    link(page, "Ask another question").click()
    link(page, "Which maintenance plan").click()
    page.get_by_label("Risk limit", exact=True).fill("0.2")
    for event, action, cost in [("Pump stops", "Overhaul", "3"), ("Filter blocks", "Clean", "5")]:
        button(page, "Add an event to maintain").click()
        page.keyboard.insert_text(event)
        row = page.locator(".entry", has=page.get_by_label("Event", exact=True)).last
        for label, text in {"Name": action, "Cost (needed)": cost, "Share removed": "0.5"}.items():
            row.get_by_label(label, exact=True).fill(text)
    assert fits_the_screen(page)
    plan = service.client.result(run(page))
    assert (plan["cost"], plan["risk"]) == pytest.approx((5, 1 - 0.9 * 0.9))
    assert fits_the_screen(page)

    link(page, "Open the model").click()
    expect(button(page, "Undo")).not_to_contain_class("idle")
    page.get_by_role("tree").press("ArrowDown")
    button(page, "Vary this").click()
    page.get_by_label("Question to repeat").select_option(index=0)
    runs = service.client.result(run(page, "Run the study"))["runs"]
    exact = [1 - 0.8 * (1 - pump) for pump in (0.025, 0.05, 0.1, 0.2, 0.4)]
    assert list(map(probability, runs)) == pytest.approx(exact)
