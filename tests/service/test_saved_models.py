"""Saved models: versions, guards, jobs that name them, limits and backups."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import pytest

import riskq
from riskq_workers.ledger import ModelLedger, Store
from tests.stack import ROOT, Redis, cli_here

PUMPS = {
    "tree": {"gates": {"top": {"type": "and", "inputs": ["A", "B"]}}},
    "probabilities": {"A": 0.1, "B": 0.2},
}


def pumps(a):
    return {**PUMPS, "probabilities": {"A": a, "B": 0.2}}


@pytest.fixture
def name():
    return f"Pümpe 7: <b>{uuid.uuid4().hex[:8]}?#%"


def path(name, rest=""):
    return f"/v1/models/{quote(name, safe='')}{rest}"


def put(service, name, model, rest="", **headers):
    headers = {key.replace("_", "-"): value for key, value in headers.items()}
    body = {"body" if isinstance(model, bytes) else "json": model}
    return service.request("PUT", path(name, rest), headers, **body)


def test_versions_count_from_one_and_never_change(service, name):
    first, second = put(service, name, PUMPS), put(service, name, pumps(0.3), "?note=Worse+A")
    assert (first.status, first.headers["ETag"], first.json()["warnings"]) == (201, '"1"', [])
    assert (second.status, second.headers["ETag"]) == (200, '"2"')
    assert service.request("GET", first.headers["Location"]).json()["model"] == PUMPS
    latest = service.request("GET", path(name))
    assert latest.headers["ETag"] == '"2"'
    assert latest.json() == second.json() | {"name": name, "note": "Worse A", "model": pumps(0.3)}
    assert service.request("GET", path(name), {"If-None-Match": '"2"'}).status == 304
    versions = service.request("GET", path(name, "/versions")).json()["versions"]
    assert [(each["version"], each["note"]) for each in versions] == [(2, "Worse A"), (1, None)]
    assert versions[0] in service.request("GET", "/v1/models").json()["models"]
    for missing in (path(name, "?version=3"), path("none"), path("none", "/jobs")):
        assert service.request("GET", missing).status == 404


def test_guards_refuse_a_lost_update(service, name):
    assert put(service, name, PUMPS, If_Match="*").status == 412
    assert put(service, name, PUMPS, If_None_Match="*").status == 201
    assert put(service, name, PUMPS, If_None_Match="*").status == 412
    assert put(service, name, PUMPS, If_Match="1").status == 200
    late = put(service, name, PUMPS, If_Match='"1"')
    assert (late.status, late.json()["version"]) == (412, 2)
    assert "version 2" in late.json()["detail"]
    assert put(service, name, PUMPS, If_Match="two").status == 400
    assert service.request("DELETE", path(name), {"If-Match": '"1"'}).status == 412


def test_people_who_save_at_once_lose_nothing(service, name):
    values = [n / 10 for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        saved = list(pool.map(lambda a: put(service, name, pumps(a)).json()["version"], values))
        guarded = pool.map(lambda a: put(service, name, pumps(a), If_Match='"8"').status, values)
    assert sorted(guarded) == [200] + [412] * 7
    for a, version in zip(values, saved, strict=True):
        assert service.request("GET", path(name, f"?version={version}")).json()["model"] == pumps(a)


def test_a_repeated_save_makes_one_version(service, name):
    for _ in range(2):
        reply = put(service, name, PUMPS, If_None_Match="*", Idempotency_Key="k")
        assert reply.json()["version"] == 1
    assert put(service, name, pumps(0.5), Idempotency_Key="k").status == 422


def test_a_deleted_models_numbers_are_not_used_again(service, name):
    put(service, name, PUMPS)
    assert service.request("DELETE", path(name)).status == 204
    again = put(service, name, pumps(0.5))
    assert (again.status, again.json()["version"]) == (201, 2)
    assert service.request("GET", path(name, "?version=1")).status == 404


def test_what_is_wrong_is_refused_by_place(service, name):
    bad = {"tree": {"gates": {"G": {"type": "nd", "inputs": ["A"]}}}, "probabilities": {"A": 7}}
    reply = put(service, name, bad | {"costs": 3, "lifetimez": {}})
    assert {error["field"] for error in reply.json()["errors"]} == {
        *("model.tree.gates.G.type", "model.probabilities.A", "model.costs", "model.lifetimez")
    }
    assert [put(service, name, body).status for body in (b"", b"{", [1])] == [400, 400, 422]
    assert [put(service, bad, PUMPS).status for bad in ("a/b", " a", "a\tb", "a" * 201)] == [
        422
    ] * 4
    assert service.request("GET", path(name)).status == 404


def test_an_unfinished_model_is_saved_with_warnings(service, name):
    gates = {**PUMPS["tree"]["gates"], "new": {"type": "or", "inputs": []}}
    reply = put(service, name, {"tree": {"gates": gates}, "probabilities": {"A": 0.1}})
    empty, bare = reply.json()["warnings"]
    assert "tree.gates.new.inputs" in empty
    assert bare == "These events have no data yet: B."


def test_a_workbook_or_mef_file_is_saved_as_a_model(service, name):
    book = (ROOT / "tests/data/tables/tank-gates-and-events.xlsx").read_bytes()
    assert put(service, name, book).status == 201
    assert service.request("PUT", path(name), fields={"files": ("t.xlsx", book)}).status == 200
    one, two = (service.request("GET", path(name, f"?version={n}")).json() for n in (1, 2))
    assert one["model"] == two["model"] and {"tree", "probabilities"} <= one["model"].keys()
    assert put(service, name, (ROOT / "tests/data/sil/row05-1oo2.xml").read_bytes()).status == 200
    tables = [("tree.csv", "gate,type,inputs\nT,or,A\n"), ("probabilities.csv", "id,p\nA,7\n")]
    refused = service.request("PUT", path(name), fields=[("files", each) for each in tables])
    assert "probabilities.csv" in refused.json()["errors"][0]["message"]


def test_a_version_downloads_in_each_format_and_saves_again(service, name):
    models = service.client.models
    models.save(name, PUMPS | {"seed": 3})
    for format in ("yaml", "xlsx", "mef"):
        put(service, name, models.download(name, 1, format))
        assert models.get(name)["model"] == PUMPS | ({} if format == "mef" else {"seed": 3})
    assert len(models.versions(name)) == 4
    put(service, name, models.download(name, 1, "galileo"))
    assert models.get(name)["model"] == PUMPS | {"tree": PUMPS["tree"] | {"top": "top"}}
    headers = service.request("GET", path(name, "?version=1&format=mef")).headers
    assert headers["Content-Disposition"].endswith(quote(f"{name}-v1.xml", safe=""))
    assert "seed" in json.loads(headers["Riskq-Warnings"])[0]
    book = service.request("POST", "/v1/convert?to=xlsx", json=PUMPS).data
    assert service.request("POST", "/v1/convert?to=json", body=book).json()["model"] == PUMPS


def test_a_backup_has_every_version_and_a_restore_changes_none(tmp_path, name):
    def riskq_(verb, redis):
        return cli_here(verb, tmp_path / "backup.jsonl", RISKQ_REDIS_URL=redis.url)

    with Redis(tmp_path, name="old") as old, Redis(tmp_path, name="new") as new:
        before, after = (ModelLedger(Store(redis.url), "wells") for redis in (old, new))
        for each, a in ((name, 0.1), (name, 0.2), ("gone", 0.3)):
            before.save(each, json.dumps(pumps(a)), note="Invented")
        before.delete("gone")
        assert riskq_("backup", old).returncode == 0
        after.save(name, json.dumps(pumps(0.9)))
        assert "other models than here" in riskq_("restore", new).stderr
        assert len(after.versions(name)) == 1
        new.connection.flushall()
        assert [riskq_("restore", new).returncode for _ in range(2)] == [0, 0]
        assert [after.read(name, n) for n in (1, 2)] == [before.read(name, n) for n in (1, 2)]
        assert after.latest() == before.latest()
        assert after.save("gone", "{}")[0]["version"] == 2


def test_a_job_holds_and_names_the_version_that_it_used(service, name):
    client = service.client
    put(service, name, PUMPS)
    put(service, name, pumps(0.5))
    old = client.submit({"analysis": "fta", "model": {"saved": name, "version": 1}})
    latest = {"analysis": "fta", "model": {"saved": name}}
    new = client.submit(latest, idempotency_key=name)
    vary = {"probabilities.B": [0.4]}
    study = client.submit({"analysis": "study", "input": {"job": latest, "vary": vary}})
    assert [job["model"]["version"] for job in (old, new, study)] == [1, 2, 2]
    assert service.request("POST", "/v1/check", json=latest).json()["model"] == new["model"]

    def listed(url):
        return [job["id"] for job in service.request("GET", url).json()["jobs"]]

    assert listed(path(name, "/jobs")) == [study["id"], new["id"], old["id"]]
    assert listed(f"/v1/jobs?model={quote(name)}&model_version=1") == [old["id"]]
    service.request("DELETE", path(name))
    assert client.submit(latest, idempotency_key=name)["id"] == new["id"]
    assert client.wait(old)["measures"]["probability"]["value"] == pytest.approx(0.02)
    assert client.wait(new)["model"] == {"saved": name, "version": 2}
    assert client.input(new) == {"analysis": "fta", "model": pumps(0.5)}
    (run,) = client.result(client.wait(study))["runs"]
    assert run["measures"]["probability"]["value"] == pytest.approx(0.2)
    refused = service.request("POST", "/v1/jobs", json=latest)
    assert (refused.status, refused.json()["errors"][0]["field"]) == (422, "model.saved")


def test_two_versions_are_compared_with_the_results_of_like_jobs(service, name):
    client = service.client
    sides = [f"model:{name}@{client.models.save(name, pumps(a))['version']}" for a in (0.1, 0.4)]
    alone = client.compare(*sides)
    assert [(c["field"], c["before"], c["after"]) for c in alone["changes"]] == [
        ("probabilities.A", 0.1, 0.4)
    ]
    assert (alone["measures"], len(alone["warnings"])) == ([], 1)
    jobs = [{"analysis": "fta", "model": {"saved": name, "version": n}} for n in (1, 2)]
    unlike = jobs[1] | {"input": {"probabilities": {"B": 0.9}}}
    first, second, _ = (client.wait(client.submit(job)) for job in (*jobs, unlike))
    for pair in (sides, (first, second), (first, f"model:{name}")):
        found = client.compare(*pair)
        assert (found["a"]["job"], found["b"]["job"]) == (first["id"], second["id"])
        assert found["changes"] == alone["changes"]
        assert found["measures"][0]["ratio"] == pytest.approx(4)
    assert b"probabilities.A" in client.compare_report(first, second)
    with pytest.raises(riskq.JobNotFound):
        client.compare(first, "0")
    with pytest.raises(riskq.ModelNotFound):
        client.compare(first, f"model:{name}@3")


def test_the_command_line_saves_runs_and_compares(service, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RISKQ_URL", service.url)
    Path("old.yaml").write_text(json.dumps(PUMPS))
    Path("new.yaml").write_text(json.dumps(pumps(0.3)))
    Path("job.yaml").write_text(json.dumps({"analysis": "fta", "model": {"saved": name}}))
    assert cli_here("models", "save", name, "old.yaml").stdout == f"{name}@1\n"
    assert cli_here("models", "save", name, "new.yaml", "--if-version", 0).returncode == 2
    assert name in cli_here("models").stdout
    assert json.loads(cli_here("models", "get", f"{name}@1", "--to", "json").stdout) == PUMPS
    assert cli_here("check", "job.yaml").returncode == 0
    ran = cli_here("run", "job.yaml", "--set", "probabilities.B=0.5", "--json")
    assert json.loads(ran.stdout)["probability"] == pytest.approx(0.05)
    assert len(json.loads(cli_here("models", "jobs", name, "--json").stdout)) == 1
    refused = cli_here("run", "job.yaml", "--in-process")
    assert (refused.returncode, "RISKQ_URL" in refused.stderr) == (2, True)

    def ratio(*words):
        return json.loads(cli_here("diff", *words, "--json").stdout)["measures"][0]["ratio"]

    assert ratio(f"model:{name}", "new.yaml") == pytest.approx(3)
    monkeypatch.delenv("RISKQ_URL")
    Path("result.json").write_text(ran.stdout)
    assert ratio("result.json", "new.yaml", "--report", "diff.html") == pytest.approx(1.2)
    assert Path("diff.html").exists()
