"""Tokens, teams, CORS and limits, on one service that has them all set."""

import pytest

import riskq
from tests.stack import Service, cli, probe, until

WELLS, PIPES = "secret-of-wells", "secret-of-pipes"
DASHBOARD = "https://dashboard.example"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Service(
        tmp_path_factory.mktemp("guarded"),
        long=0,
        token=WELLS,
        RISKQ_TOKENS=f"wells:{WELLS}, pipes:{PIPES}",
        RISKQ_CORS_ORIGINS=DASHBOARD,
        RISKQ_MAX_BODY_BYTES="100000",
        RISKQ_MAX_QUEUED_JOBS="3",
        RISKQ_MAX_MODELS="2",
        RISKQ_MAX_MODEL_VERSIONS="3",
        RISKQ_MAX_MODEL_BYTES="2000",
        RISKQ_MAX_TEAM_MODEL_BYTES="3000",
        RISKQ_MAX_RESULT_BYTES="50000",
        RISKQ_MAX_JOB_SECONDS="5",
        RISKQ_MAX_JOB_MEMORY_BYTES=str(250 * 2**20),
    ) as service:
        yield service


def test_every_v1_route_needs_a_token_and_probes_do_not(guarded):
    paths = guarded.request("GET", "/openapi.json").json()["paths"]
    for path, methods in paths.items():
        for method in methods.keys() - {"parameters"}:
            for login in ("", "Bearer wrong", f"Basic {WELLS}", "Bearer é"):
                reply = guarded.request(method.upper(), path, {"Authorization": login})
                assert reply.status == (401 if path.startswith("/v1") else 200), path
    with pytest.raises(riskq.AccessDenied):
        riskq.Client(guarded.url).submit(probe())


def test_a_team_sees_only_its_own_jobs(guarded):
    job = guarded.client.wait(guarded.client.submit(probe(), idempotency_key="shared"))
    other = riskq.Client(guarded.url, PIPES)
    for verb in (other.status, other.result, other.input, other.report, other.cancel, other.delete):
        with pytest.raises(riskq.JobNotFound):
            verb(job)
    assert list(other.jobs(ids=[job["id"]])) == []
    assert job["id"] not in [listed["id"] for listed in other.jobs()]
    assert other.submit(probe(), idempotency_key="shared")["id"] != job["id"]
    assert guarded.client.status(job) == job


def labelled(size):
    return {"tree": {"top": "A", "gates": {}, "labels": {"A": "x" * size}}}


def test_a_team_sees_only_its_own_models(guarded):
    own, other = guarded.client, riskq.Client(guarded.url, PIPES)
    own.models.save("plant", labelled(1))
    assert other.models.latest() == []
    for verb in ("get", "versions", "download", "delete"):
        with pytest.raises(riskq.ModelNotFound):
            getattr(other.models, verb)("plant")
    with pytest.raises(riskq.ModelNotFound):
        other.compare("model:plant", "model:plant")
    with pytest.raises(riskq.InvalidJob, match="no saved model"):
        other.submit({"analysis": "fta", "model": {"saved": "plant"}})
    assert other.models.save("plant", labelled(2), if_version=0)["version"] == 1
    other.models.delete("plant")
    assert own.models.get("plant")["model"] == labelled(1)
    own.models.delete("plant")


def test_models_past_a_limit_are_refused_until_one_is_deleted(guarded):
    models = guarded.client.models
    for name, size in (("a", 1), ("a", 2), ("a", 3), ("b", 1500)):
        models.save(name, labelled(size))
    refused = {"MODEL_VERSIONS": ("a", 1), "MODELS": ("c", 1), "MODEL_BYTES": ("b", 2000)}
    for limit, (name, size) in (refused | {"TEAM_MODEL_BYTES": ("b", 1500)}).items():
        with pytest.raises(riskq.InvalidJob, match=f"RISKQ_MAX_{limit}"):
            models.save(name, labelled(size))
    models.delete("b")
    models.save("c", labelled(1900))
    assert [(each["name"], each["version"]) for each in models.latest()] == [("a", 3), ("c", 1)]
    models.delete("a")
    models.delete("c")


def test_only_a_listed_origin_may_read_replies(guarded):
    asking = {"Authorization": "", "Access-Control-Request-Method": "POST"}
    preflight = guarded.request("OPTIONS", "/v1/jobs", {"Origin": DASHBOARD, **asking})
    assert preflight.status == 204
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    for origin, allowed in ((DASHBOARD, DASHBOARD), ("https://other.example", None)):
        reply = guarded.request("GET", "/v1/jobs", {"Origin": origin})
        assert reply.headers.get("Access-Control-Allow-Origin") == allowed


def test_a_full_queue_refuses_that_team_alone_and_says_what_jobs_wait_for(guarded):
    waiting = [guarded.client.submit(probe(lane="long")) for _ in range(3)]
    assert (
        "worker in the long lane that has the plugin 'probe'" in waiting[0]["progress"]["message"]
    )
    reply = guarded.request("POST", "/v1/jobs", json=probe())
    assert (reply.status, reply.headers["Retry-After"]) == (429, "5")
    assert "RISKQ_MAX_QUEUED_JOBS" in reply.json()["detail"]
    with pytest.raises(riskq.QueueFull):
        riskq.Client(guarded.url, WELLS, patience=0).submit(probe())
    assert riskq.Client(guarded.url, PIPES).run(probe(text="other"))["digest"] == "other"
    for job in waiting:
        guarded.client.cancel(job)


def test_a_chunked_body_past_the_limit_is_refused_and_not_cut_short(guarded):
    chunks = iter([b"analysis: probe\ninput:\n  text: ", b"x" * 100_000])
    reply = guarded.request("POST", "/v1/jobs", {"Content-Type": "application/yaml"}, body=chunks)
    assert reply.status == 413
    assert "RISKQ_MAX_BODY_BYTES" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("job", "limit"),
    [
        (probe(size=60_000), "RISKQ_MAX_RESULT_BYTES"),
        (probe(do="hoard", size=300 * 2**20), "RISKQ_MAX_JOB_MEMORY_BYTES"),
        (probe(do="hold the GIL"), "RISKQ_MAX_JOB_SECONDS"),
    ],
    ids=["result", "memory", "time"],
)
def test_a_job_past_a_limit_fails_naming_it_and_the_worker_lives_on(guarded, job, limit):
    with pytest.raises(riskq.JobFailed, match=limit):
        guarded.client.run(job)
    assert guarded.client.run(probe(text="next"))["digest"] == "next"


def test_a_token_reaches_no_log(guarded):
    job = guarded.client.wait(guarded.client.submit(probe(do="raise")))
    until(lambda: any(line.get("job") == job["id"] for line in guarded.log_lines()))
    assert "secret-of" not in guarded.log.read_text()


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["serve", "--host", "0.0.0.0"], {}, "RISKQ_TOKENS"),
        (["serve"], {"RISKQ_TOKENS": "hush-hush"}, "Entry 1 of RISKQ_TOKENS"),
        (["serve"], {"RISKQ_CORS_ORIGINS": "*"}, "needs RISKQ_TOKENS"),
        (["serve"], {"RISKQ_MAX_NODES": "many"}, "RISKQ_MAX_NODES"),
        (["worker"], {"RISKQ_REDIS_URL": "hush-hush"}, "redis://"),
        (["front"], {}, "RISKQ_REDIS_URL"),
    ],
)
def test_a_bad_setting_is_refused_without_quoting_a_secret(tmp_path, arguments, settings, cause):
    done = cli(*arguments, RISKQ_DATA=str(tmp_path), **settings)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "hush-hush" not in done.stderr
