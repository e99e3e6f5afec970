"""A report's tree as Chromium sets it, in whatever font this machine falls back to."""

from riskq.report import TreeDiagram
from riskq.tree import Gate, Tree
from riskq_service.reports.charts import draw
from tests.stack import until

OUTSIDE_THEIR_BOX = """() => [...document.querySelectorAll("g:has(> title) > text")]
    .filter((text) => {
        const [own, box] = [text.getBBox(), text.parentNode.querySelector("rect")?.getBBox()];
        return box && (own.x < 0 || own.x + own.width > box.width);
    }).map((text) => text.textContent)"""
# Whether each number's top corners lie inside its triangle. Digits are 0.73 em high.
NUMBERS_ARE_CLEAR = """() => [...document.querySelectorAll("path + text")]
    .filter((text) => /^\\d+$/.test(text.textContent)).map((text) => {
        const { x, width } = text.getBBox();
        const y = text.getAttribute("y") - 0.73 * text.getAttribute("font-size");
        return [x, x + width].every((x) => text.previousSibling.isPointInFill({ x, y }));
    })"""
SHARED = [f"SHARED_BUS_NUMBER_{number}" for number in range(12)]
GATES = {
    "top": {"type": "or", "inputs": [f"train-{number}" for number in range(4)]},
    **{f"train-{number}": {"type": "and", "inputs": SHARED} for number in range(4)},
    **{
        name: {"type": "or", "inputs": [f"transmitter-fitting-{at}", f"WWMM00000000{at}"]}
        for at, name in enumerate(SHARED)
    },
}


def test_text_keeps_inside_its_box_and_numbers_clear_of_their_triangles(page):
    gates = {name: Gate(gate["type"], tuple(gate["inputs"])) for name, gate in GATES.items()}
    tree = Tree("top", gates, labels=dict.fromkeys(SHARED, "The first three starters trip at rest"))
    figure = draw(TreeDiagram("", tree, values=dict.fromkeys([*gates, *tree.events], 1.234e-100)))
    for font in ("Helvetica", "DejaVu Sans"):
        page.set_content(f"<div style='font-family: {font}'>{''.join(figure.panels)}</div>")
        assert page.evaluate(OUTSIDE_THEIR_BOX) == []
        assert set(page.evaluate(NUMBERS_ARE_CLEAR)) == {True}


def test_a_phone_starts_at_the_top_event_and_can_scroll_away(page, service):
    events = {name for gate in GATES.values() for name in gate["inputs"]} - set(GATES)
    inputs = {"tree": {"gates": GATES}, "probabilities": dict.fromkeys(events, 0.01)}
    job = service.request("POST", "/v1/jobs", json={"analysis": "fta", "input": inputs}).json()
    until(lambda: service.client.status(job["id"])["status"] == "succeeded", 120)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{service.url}/v1/jobs/{job['id']}/report")
    page.evaluate("Promise.all(document.getAnimations().map((each) => each.finished))")
    panel = page.locator("figure.tree .panel").first
    box = panel.locator("g:has(> title:text-matches('^top')) > rect").bounding_box()
    assert 0 < box["x"] < 360 - box["width"]
    assert panel.evaluate("panel => (panel.scrollLeft = 7, panel.scrollLeft)") == 7
    [chart, *_] = page.locator("figure.chart svg:visible").all()
    assert chart.bounding_box()["width"] < 360
