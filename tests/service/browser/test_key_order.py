"""JavaScript sorts keys such as "3", but the order of a model's keys carries meaning."""

import json
import re
from pathlib import Path

import pytest

import riskq
from riskq_service import web
from tests.service.browser.steps import link, run, upload

PANEL = {
    "tree": {"gates": {"top": {"type": "or", "inputs": ["A"]}}},
    "elicitation": {
        "experts": {"3": 8, "1": 1, "2": 1},
        "scale": "cheliyan",
        "opinions": {"A": ["VH", "L", "VL"]},
    },
}
# Data crosses as text, since Playwright would sort its keys too.
CALL = """async ([module, name, text]) => {
    const { parseJson } = await import("./assets/mappings.js");
    const called = (await import(`./assets/${module}.js`))[name];
    return JSON.stringify(called(...parseJson(text), (clash) => clash.mine));
}"""
THROUGH_A_FORM = """async (text) => {
    const { parseJson } = await import("./assets/mappings.js");
    const { optionsForm } = await import("./assets/form/options.js");
    const { analysis, input } = parseJson(text);
    return JSON.stringify((await optionsForm(analysis, input, { model: {} })).read([]));
}"""


def panel(experts, **opinions):
    return {"elicitation": {"experts": experts, "opinions": opinions}}


def test_numbered_experts_keep_their_opinions_from_upload_to_result(page, service):
    page.goto(service.url)
    upload(page, {"panel.json": json.dumps(PANEL).encode()})
    page.get_by_label("Name", exact=True).filter(visible=True).fill("7")
    page.keyboard.press("Enter")
    link(page, "Ask a question").click()
    page.reload()
    link(page, "How likely is the system to fail").click()
    found = service.client.result(run(page))["measures"]["probability"]["value"]
    named = {**PANEL["elicitation"], "experts": {"C": 8, "A": 1, "B": 1}}
    job = {"analysis": "fuzzy-fta", "input": {**PANEL, "elicitation": named}}
    assert found == pytest.approx(riskq.run(job)["measures"]["probability"]["value"])


def test_edits_forms_and_merges_keep_the_order_of_keys(page, service):
    def call(module, name, *arguments):
        return json.loads(page.evaluate(CALL, [module, name, json.dumps(arguments)]))

    page.goto(f"{service.url}/#new")
    odd = {"b": '"1": \\', "3": [{"__proto__": 1, "0": None}], "1": 2, '"': {}}
    assert json.dumps(call("model/paths", "getIn", odd, [])) == json.dumps(odd)
    assert list(call("model/paths", "setIn", {"b": 1}, ["1"], 2)) == ["b", "1"]
    assert list(call("model/paths", "setIn", odd, ["2"], 2)) == [*odd, "2"]
    assert list(call("model/paths", "dropIn", odd, ["b"])) == ["3", "1", '"']
    long = [12345678901234567891, "a, 12345678901234567891]", 0.1234567890123456, 2**53]
    assert call("model/paths", "getIn", long, []) == [str(long[0]), *long[1:]]
    renamed = call("model/mentions", "renameNode", {"lifetimes": {"A": 1, "B": 2}}, "B", "5")
    assert list(renamed["model"]["lifetimes"]) == ["A", "5"]

    tree = {"barriers": {"2": 0.1, "1": 0.2}, "sequences": {"9": {"fails": ["2"]}, "8": {}}}
    job = {"analysis": "event-tree", "input": {"event_trees": {"leak": tree}}}
    read = json.loads(page.evaluate(THROUGH_A_FORM, json.dumps(job)))["event_trees"]["leak"]
    assert (list(read["barriers"]), list(read["sequences"])) == (["2", "1"], ["9", "8"])

    # One person swaps the experts, while the other adds a row in the old order.
    base = panel({"2": 3, "1": 1}, A=["L", "H"])
    mine = panel({"1": 1, "2": 3}, A=["H", "L"]) | {"decisions": {"y": 1, "x": 1}}
    theirs = panel({"2": 3, "1": 1}, A=["L", "H"], B=["M", None]) | {"decisions": {"x": 2, "y": 1}}
    base["decisions"] = {"x": 1, "y": 1}
    both = call("model/saving/merge", "merged", base, mine, theirs)
    assert both["elicitation"]["opinions"] == {"A": {"2": "L", "1": "H"}, "B": {"2": "M"}}
    assert list(both["decisions"].items()) == [("y", 1), ("x", 2)]


def test_only_one_script_parses_json_or_builds_a_mapping():
    scripts = Path(web.__file__).parent.rglob("*.js")
    sorting = re.compile(r"JSON\.parse|\.json\(\)|Object\.fromEntries|structuredClone")
    assert [path.name for path in scripts if sorting.search(path.read_text())] == ["mappings.js"]
