"""The routes behind the dashboard's first page and its choice of a question."""

from riskq.common.bundled import EXAMPLES

GATES = {"top": {"type": "and", "inputs": ["A", "B"]}}
PUMPS = {"tree": {"gates": GATES}, "probabilities": {"A": 0.1, "B": 0.2}}


def fits(service, model, **inputs):
    reply = service.request("POST", "/v1/questions", json={"model": model, "inputs": inputs})
    return {each["analysis"]: each for each in reply.json()["fits"]}


def test_an_analysis_is_ready_needs_input_or_is_unfit_with_its_reason(service):
    found = fits(service, PUMPS)
    kinds = [
        found[name]["fit"] for name in ("fta", "optimiser", "risk-tree", "event-tree", "probe")
    ]
    assert kinds == ["ready", "needs_input", "unfit", "unfit", "unfit"]
    assert "no lifetime" in found["risk-tree"]["errors"][0]["message"]
    plan = {"budget": 1, "costs": {"A": {"options": [{"cost": 1, "share": 0.5}]}}}
    assert fits(service, PUMPS, optimiser=plan)["optimiser"]["fit"] == "ready"

    broken = fits(service, {**PUMPS, "probabilities": {"A": 7, "B": 0.2}})["fta"]
    assert (broken["fit"], broken["errors"][0]["field"]) == ("unfit", "model.probabilities.A")
    assert service.request("POST", "/v1/questions", json={"model": []}).status == 422


def test_only_dynamic_fta_is_ready_for_a_spare(service):
    rate = {"model": "exponential", "rate": "1e-5/h"}
    tree = {"gates": {"top": {"type": "csp", "inputs": ["A", "B"]}}}
    found = fits(service, {"tree": tree, "probabilities": {"A": rate, "B": rate}})
    assert [name for name, each in found.items() if each["fit"] == "ready"] == ["dynamic-fta"]


def test_each_note_on_a_form_is_of_a_field_that_exists(service):
    def check(notes, schema, path):
        for key, note in notes.get("properties", {}).items():
            assert key in schema["properties"], (*path, key)
            check(note, schema["properties"][key], (*path, key))
        for part in {"items", "additionalProperties"} & notes.keys():
            check(notes[part], schema[part], path)
        for keys in notes.get("x-forms", {}).values():
            entry = schema.get("items") or schema["additionalProperties"]
            assert set(keys) <= entry["properties"].keys(), path

    for question in service.request("GET", "/v1/questions").json()["questions"]:
        name = question["analysis"]
        schema = service.request("GET", f"/v1/analyses/{name}").json()["input_schema"]
        check({"properties": question["options"]}, schema, (name,))


def test_only_the_installed_examples_are_served(service):
    workbook = service.request("GET", "/v1/examples/failure-data.xlsx")
    assert workbook.data == (EXAMPLES / "failure-data.xlsx").read_bytes()
    job = service.request("GET", "/v1/examples/subsea-panel.yaml").json()
    assert service.request("POST", "/v1/check", json=job).status == 200
    assert service.request("GET", "/v1/examples/models").status == 404
