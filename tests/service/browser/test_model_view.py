"""The model view, driven in Chromium against a real service. Figures are from closed forms."""

import json
import math
import uuid

import pytest
import yaml
from playwright.sync_api import expect

from riskq.files.job import load_uploaded_model
from tests.proxy import Proxy
from tests.service.browser.steps import NARROW, button, download, fits_the_screen, link

MARKUP = "<img src=x onerror=alert(1)>"
PUMPS = {
    "tree": {
        "gates": {
            "top": {"type": "or", "inputs": ["power", "pumps"]},
            "pumps": {"type": "and", "inputs": ["A", "B"]},
        }
    },
    "probabilities": {"power": 0.01, "A": 0.1, "B": 0.2},
}
NOTE_QUESTIONS = """async () => {
    const { noteQuestion } = await import("./assets/asking.js");
    noteQuestion("bayes-fta", { evidence: { A: true } });
    noteQuestion("fta", {});
}"""


class Bench:
    def __init__(self, page, service):
        self.page, self.service, self.name = page, service, uuid.uuid4().hex
        self.tree = page.get_by_role("tree")

    def store(self, model):
        assert self.service.request("PUT", f"/v1/models/{self.name}", json=model).status < 300

    def stored(self):
        return self.service.request("GET", f"/v1/models/{self.name}").json()

    def open(self, model, url=None):
        self.store(model)
        self.page.goto(f"{url or self.service.url}/#model/{self.name}")

    def press(self, name):
        button(self.page, name).click()

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def enter(self, label, text):
        self.field(label).fill(text)
        self.page.keyboard.press("Enter")

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def node(self, name):
        return self.page.locator(f'[role=treeitem][aria-label^="{name},"] > .box')

    def paste(self, label, text):
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.field(label).focus()
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.keys("Control+v")

    def shows(self, probability):
        figure = self.page.locator(".bench:not(.stale) [data-measure=probability] dd")
        expect(figure).to_have_text(f"{probability:.5g}")

    def save(self, version):
        self.keys("Control+s", "Enter")
        expect(self.page.locator(".bench-head .badge")).to_have_text(f"version {version}")
        return self.stored()["model"]


@pytest.fixture
def bench(page, service):
    return Bench(page, service)


def test_a_tree_is_built_by_keyboard_on_a_phone_and_leaves_no_job(bench, page, service):
    jobs = [job["id"] for job in service.client.jobs()]
    page.set_viewport_size(NARROW)
    page.goto(f"{service.url}/#model")
    bench.enter("Top event", "top")
    for name, key in [(MARKUP, "Enter"), ("pumps", "Shift+Enter"), ("__proto__", "Enter")]:
        page.keyboard.insert_text(name)
        bench.keys(key)
    bench.keys("B", "Enter")
    bench.field("Logic").select_option("and")
    bench.keys("Escape", "/", *"proto", "Enter")
    bench.enter("Probability", "10%")
    bench.keys("Escape", "ArrowRight")
    bench.enter("Probability", "0,2")
    bench.keys("Escape", "Home", "ArrowDown")
    bench.enter("Probability", "1e-2")
    bench.shows(1 - 0.99 * (1 - 0.1 * 0.2))
    share = (0.0298 - 0.02) / 0.0298
    expect(page.get_by_role("treeitem", selected=True)).to_have_accessible_name(
        f"{MARKUP}, basic event, probability 0.01, importance {share:.0%}"
    )
    bench.keys("Escape", "x", "ArrowRight", "v")
    expect(page.locator("[data-measure=probability] dd")).to_have_text("2e-4")
    bench.keys("Delete")
    bench.shows(0.1 * 0.2)
    bench.keys("Control+z", "Control+z")
    bench.shows(0.0298)
    assert fits_the_screen(page)
    bench.tab("Failure data")
    assert fits_the_screen(page)
    assert page.locator(".bench img").count() == 0
    assert [job["id"] for job in service.client.jobs()] == jobs


def test_a_large_tree_opens_is_searched_and_lights_a_cut_set(bench, page):
    gates = {f"G{g}": {"type": "and", "inputs": [f"a{g}", f"b{g}"]} for g in range(150)}
    chances = dict.fromkeys((name for gate in gates.values() for name in gate["inputs"]), 0.01)
    top = {"type": "or", "inputs": list(gates)}
    bench.open({"tree": {"gates": {"top": top, **gates}}, "probabilities": chances | {"a140": 0.5}})
    page.locator(".cut-sets").get_by_role("button", name="a140 · b140").click()
    expect(page.locator("[role=treeitem].lit .name")).to_contain_text(["G140", "a140", "b140"])
    expect(bench.node("a140")).to_be_in_viewport()
    bench.keys("Escape")
    bench.enter("Find a gate or an event", "b77")
    expect(bench.node("b77")).to_be_in_viewport()
    before = bench.node("b77").bounding_box()
    bench.tree.hover(position={"x": 5, "y": 5})
    page.mouse.wheel(0, -100)
    bench.keys("+")
    assert bench.node("b77").bounding_box()["width"] > 1.2 * before["width"]
    bench.node("b77").drag_to(bench.node("G78"))
    bench.shows(1 - (1 - 1e-4) ** 147 * (1 - 0.005) * (1 - 0.01) * (1 - 1e-6))
    bench.keys("ArrowUp", "Space")
    expect(bench.node("b77")).to_have_count(0)


def test_grids_take_pastes_and_mark_errors_and_the_yaml_follows(bench, page):
    bench.open(PUMPS)
    bench.tab("Failure data")
    bench.paste("Probability of A", "0,3\r\n7\r\n")
    expect(bench.field("Probability of B")).to_have_attribute("aria-invalid", "true")
    expect(bench.field("Probability of A")).not_to_have_attribute("aria-invalid", "true")
    expect(page.locator("[data-measure]")).to_have_count(0)
    bench.paste("Fails by of B", "constant rate\t\t0,5 per year\n")
    bench.press("Paste")
    bench.shows(1 - 0.99 * (1 - 0.3 * (1 - math.exp(-0.5))))
    bench.paste("Probability of A", "Event\tRate (per year)\tMTTR (h)\nb\t0,5\t876\n")
    repaired = 0.5 / 10.5 * (1 - math.exp(-10.5))
    bench.shows(1 - 0.99 * (1 - 0.3 * repaired))
    bench.field("MTTR of B").fill("")
    page.keyboard.press("Enter")
    expect(page.get_by_text("With no MTTR, B is never repaired.").first).to_be_visible()
    bench.press("Undo")

    bench.paste("Failure rate of A", "1,250\t8\n")
    expect(page.locator("dialog .refused")).to_have_text("1,250")
    bench.press("Cancel")
    bench.tab("YAML")
    text = bench.field("Model, in YAML")
    expect(text).to_be_editable()
    written = text.input_value()
    text.fill(written + "  A: [")
    expect(page.get_by_role("button", name="Discard these edits")).to_be_visible()
    expect(page.locator(".bench")).to_contain_class("stale")
    text.fill(written.replace("power: 0.01", "power: 0.5"))
    bench.shows(1 - 0.5 * (1 - 0.3 * repaired))

    bench.tab("Actions")
    bench.paste("Event of A", "A\tOverhaul\t10\t50%\nA\tReplace\t1 200\t90%\n")
    bench.press("Paste")
    bench.tab("Opinions")
    bench.paste("Event of A", "Event\tAnn\tBo\npower\tL\thihg\n")
    bench.press("Paste")
    bench.enter("Scale", "cheliyan")
    expect(bench.field("Bo of power")).to_have_attribute("aria-invalid", "true")
    bench.enter("Bo of power", "H")
    bench.enter("Expert of Ann", "Anna")
    model = bench.save(2)
    assert model["elicitation"]["opinions"] == {"power": {"Anna": "L", "Bo": "H"}}
    assert model["probabilities"].keys() == {"A", "B"}
    assert model["costs"]["A"]["options"] == [
        {"name": "Overhaul", "cost": 10, "share": 0.5},
        {"name": "Replace", "cost": 1200, "share": 0.9},
    ]
    page.get_by_text("Download", exact=True).click()
    files = {"model.xlsx": download(page, "Workbook (XLSX)").read_bytes()}
    assert load_uploaded_model(files, warn=lambda _: None) == model


def test_an_unsaved_edit_survives_an_outage_a_reload_and_a_colleagues_save(bench, page, service):
    with Proxy(service.port) as proxy:
        bench.open(PUMPS, f"http://127.0.0.1:{proxy.port}")
        bench.shows(0.0298)
        proxy.cut()
        bench.enter("New input", "undone")
        expect(page.locator(".bench-summary")).to_contain_text("The service is away")
        bench.press("Undo")
        expect(button(page, "Try again")).to_be_hidden()
        bench.enter("New input", "valve")
        bench.tab("Failure data")
        bench.enter("Probability of valve", "0.5")
        expect(page.locator(".bench-summary")).to_contain_text("The service is away")
        expect(page.locator("[data-measure]")).to_have_count(0)
        proxy.mend()
        bench.shows(1 - 0.5 * (1 - 0.0298))
        bench.field("Probability of A").fill("0.4")
        page.reload()
        bench.shows(1 - 0.5 * 0.99 * (1 - 0.4 * 0.2))

        gates = PUMPS["tree"]["gates"] | {"top": {"type": "or", "inputs": ["pumps", "pipe"]}}
        bench.store({"tree": {"gates": gates}, "probabilities": {"A": 0.3, "B": 0.6, "pipe": 0.7}})
        bench.keys("Control+s", "Enter")
        bench.press("Merge and save")
        assert bench.stored()["version"] == 2
        page.get_by_label("Mine: 0.4").check()
        bench.press("Merge and save")
        expect(page.locator(".bench-head .badge")).to_have_text("version 3")
    model = bench.stored()["model"]
    assert model["tree"]["gates"]["top"]["inputs"] == ["pumps", "pipe", "valve"]
    assert model["probabilities"] == {"A": 0.4, "B": 0.6, "pipe": 0.7, "valve": 0.5}


def test_questions_follow_a_renaming_outlast_an_undo_and_a_deleted_model(bench, page, service):
    def ask(question):
        link(page, "Ask a question").click()
        link(page, question).click()

    table = {"TT": 1, "TF": 0.5, "FT": 0, "FF": 0}
    bench.open(PUMPS | {"probability_tables": {"pumps": table}})
    expect(bench.node("A")).to_be_visible()
    page.evaluate(NOTE_QUESTIONS)
    bench.node("A").click()
    bench.keys("]")
    expect(page.locator(".bench-status")).to_contain_text("follows the order of its inputs")
    bench.enter("Name", "C")
    ask("Given what we have seen")
    expect(bench.field("Event or gate")).to_have_value("C")
    bench.field("Mission time").fill("3 years")
    page.get_by_role("link", name="Model", exact=True).click()
    bench.press("Undo")

    link(page, "riskq").click()
    page.once("dialog", lambda dialog: dialog.accept())
    bench.press(f"Delete {bench.name}")
    expect(button(page, f"Delete {bench.name}")).to_have_count(0)
    assert service.request("GET", f"/v1/models/{bench.name}").status == 404
    link(page, "Go on with").click()
    expect(page.locator(".bench-head .badge")).to_have_text("not saved")
    ask("Given what we have seen")
    expect(bench.field("Event or gate")).to_have_value("A")
    expect(bench.field("Mission time")).to_have_value("3 years")


def test_dynamic_gates_keep_their_order_and_data_through_edits(bench, page):
    def model(spare, order):
        gates = {
            "top": {"type": "pand", "inputs": order},
            "pumps": {"type": "spare", "inputs": ["A", spare]},
            "surge": {"type": "pdep", "inputs": ["power", spare], "probability": 0.3},
        }
        life = {"distribution": "exponential", "rate": 1}
        return {
            "mission_time": 1,
            "tree": {"gates": gates},
            "lifetimes": dict.fromkeys(["A", spare, "power"], life),
            "dormancy": {spare: 0.5},
            "inspections": {"B": {"events": [spare], "interval": 2}},
        }

    page.goto(f"{bench.service.url}/#model")
    bench.tab("YAML")
    bench.field("Model, in YAML").fill(json.dumps(model("B", ["power", "pumps"])))
    bench.tab("Tree")
    expect(page.get_by_role("treeitem", name="power, basic event, trigger")).to_be_visible()
    page.get_by_role("treeitem", name="B, basic event, spare 1").locator(".box").click()
    expect(bench.field("Dormancy")).to_have_value("0.5")
    bench.enter("Name", "C")
    bench.keys("Escape", "ArrowUp", "[")
    page.get_by_text("Download", exact=True).click()
    edited = yaml.safe_load(download(page, "YAML").read_text())
    assert edited == model("C", ["pumps", "power"])

    del edited["inspections"]  # dynamic-fta refuses them under a pdep
    bench.open(edited)
    expect(page.locator(".bench-head .badge")).to_have_text("version 1")
    link(page, "Ask a question").click()
    bench.press("Start that job")
    job = yaml.safe_load(bench.field("Job, in YAML or JSON").input_value())
    job["input"]["decisions"] = {"care": {"min": 0, "max": 1, "set": "dormancy.C"}}
    assert job["input"]["job"]["model"] == edited
    assert bench.service.request("POST", "/v1/check", json=job).status == 200
