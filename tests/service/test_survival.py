"""Jobs outlive the death of every process. These are real processes and real signals."""

import hashlib
import os
import random
import re
import signal
import time
from contextlib import suppress

import psutil
import pytest

import riskq
from riskq_service.stack.whole import redis_on
from riskq_workers.ledger import JobLedger, Store
from tests import cases
from tests.stack import Front, Redis, Service, Worker, alive, cli, probe, until

LONG = probe(lane="long", steps=130, text="seed")


def preview(client, job):
    return client.status(job)["progress"]["preview"] or {}


def checkpointed(service, job):
    redis = Store(service.redis_url).redis
    until(lambda: redis.exists(f"riskq:checkpoint:{job['id']}"))


def kill(processes, how=signal.SIGKILL):
    assert processes
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(how)


@pytest.fixture
def digest():
    """What LONG gives."""
    text = "seed"
    for _ in range(130):
        text = hashlib.sha256(text.encode()).hexdigest()
    return text


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("target"), short=0) as service:
        yield service


@pytest.fixture
def own(target):
    """A service that the test may harm or stop, with no unfinished job and an empty log."""
    target.log.write_text("")
    if target.process.poll() is not None:
        target.start()
    for job in list(target.client.jobs(status=["queued", "running"])):
        target.client.cancel(job)
    return target


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A Redis, and a front that has no worker."""
    folder = tmp_path_factory.mktemp("site")
    with Redis(folder) as redis, Front(folder, RISKQ_REDIS_URL=redis.url) as front:
        assert front.request("GET", "/readyz").status == 503
        yield redis, front


def resumes(service):
    metrics = service.request("GET", "/metrics").data.decode()
    return sum(map(float, re.findall(r'riskq_resumes_total{lane="long"} (\S+)', metrics)))


@pytest.mark.parametrize("victim", ["plugin_host", "riskq_workers.worker"])
def test_a_job_resumes_from_its_checkpoint_when_its_process_is_killed(own, digest, victim):
    before, job = resumes(own), own.client.submit(LONG)
    checkpointed(own, job)
    plugin = psutil.Process(until(lambda: preview(own.client, job))["pid"])
    kill(own.members(victim))
    status = own.client.wait(job)
    result = own.client.result(job)
    assert (status["attempt"], result["digest"]) == (2, digest)
    assert result["resumed_at"] > 0
    assert not alive(plugin)
    assert resumes(own) == before + 1


def test_a_plugin_process_that_stays_frozen_is_replaced(service):
    job = service.client.submit(probe(lane="long", steps=30, text="frozen"))
    plugin = psutil.Process(until(lambda: preview(service.client, job))["pid"])
    kill([plugin], signal.SIGSTOP)
    assert service.client.wait(job)["status"] == "succeeded"
    assert not alive(plugin)


def test_a_job_runs_on_while_redis_is_killed_and_the_workers_still_consume(own, digest):
    job = own.client.submit(LONG)
    checkpointed(own, job)
    kill(own.members("valkey-server"))
    assert own.client.wait(job)["attempt"] == 1
    assert own.client.result(job)["digest"] == digest
    assert own.client.run(probe(lane="long", text="after"))["digest"] == "after"


def test_the_client_rides_out_a_killed_front(own):
    before = len(list(own.client.jobs()))
    job = own.client.submit(probe(lane="long", steps=20))
    kill(own.members("stack.front"))
    again = own.client.submit(probe(lane="long"))
    assert own.client.wait(job)["status"] == own.client.wait(again)["status"] == "succeeded"
    assert len(list(own.client.jobs())) == before + 2


@pytest.mark.kernels
def test_a_search_that_loses_every_process_ends_as_an_undisturbed_one(own):
    search = cases.job("subsea-plan-ga")
    search["input"]["generations"] = 1600
    ended = own.client.wait(own.client.submit(probe(lane="long", text="ended")))
    job = own.client.submit(search)
    queued = own.client.submit(probe(lane="long", text="queued"))
    checkpointed(own, job)
    family = own.family()
    own.kill()
    until(lambda: not any(map(alive, family)))

    own.start()
    undisturbed = riskq.run(search)
    assert own.client.wait(job)["attempt"] == 2
    resumed = own.client.result(job)
    del resumed["provenance"], undisturbed["provenance"]
    assert resumed == undisturbed
    assert any(line["message"] == "Job resumed" for line in own.log_lines())
    assert own.client.result(own.client.wait(queued))["digest"] == "queued"
    assert own.client.result(ended)["digest"] == "ended"


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "Ctrl-C"])
def test_a_stop_hands_the_job_back_and_leaves_no_process(own, how):
    job = own.client.submit(probe(lane="long", do="hold the GIL"))
    until(lambda: preview(own.client, job))
    family = own.family()
    assert own.stop(how) == 0
    assert not any(map(alive, family))
    assert "Traceback" not in own.log.read_text()
    # With no worker there is no reaper, so only the hand-back can have requeued it.
    with redis_on(own.data, os.environ) as (_, store):
        assert JobLedger(store, "default").status(job["id"])["status"] == "queued"


def test_a_frozen_worker_cannot_write_once_its_job_was_taken_over(site, tmp_path):
    redis, front = site
    with Worker(tmp_path, "long", redis.url, "first") as first:
        client = front.client
        job = client.submit(probe(lane="long", steps=5000))
        stale = psutil.Process(until(lambda: preview(client, job))["pid"])
        frozen = first.members("riskq_workers.worker")
        kill(frozen, signal.SIGSTOP)
        with Worker(tmp_path, "long", redis.url, "second"):
            until(lambda: preview(client, job)["pid"] != stale.pid)
            kill(frozen, signal.SIGCONT)

            def given_up():
                assert preview(client, job)["pid"] != stale.pid
                return not alive(stale)

            until(given_up)
            assert (client.status(job)["status"], client.status(job)["attempt"]) == ("running", 2)


def test_a_plugin_that_holds_the_gil_past_its_lease_starts_only_once(service):
    job = service.client.submit(probe(lane="long", do="hold the GIL", steps=6))
    status = service.client.wait(job)
    assert (status["status"], status["attempt"]) == ("succeeded", 1)


def test_cancel_kills_a_plugin_that_never_yields_and_a_queued_job_never_starts(service, tmp_path):
    client, witness = service.client, tmp_path / "started"
    running = client.submit(probe(lane="long", do="hold the GIL"))
    queued = client.submit(probe(lane="long", do="touch", text=str(witness)))
    best = until(lambda: preview(client, running))
    plugin = psutil.Process(best["pid"])
    assert client.run(probe(text="short"))["digest"] == "short"  # while the long lane is busy

    assert client.cancel(queued)["status"] == client.cancel(running)["status"] == "cancelled"
    until(lambda: not alive(plugin))
    client.run(probe(lane="long"))
    assert preview(client, running) == best
    assert (client.status(queued)["attempt"], witness.exists()) == (0, False)


@pytest.mark.kernels
def test_a_cancelled_search_keeps_its_best_plan(service):
    search = cases.job("subsea-plan-ga")
    search["input"]["generations"] = 1_000_000
    job = service.client.submit(search)
    until(lambda: preview(service.client, job).get("plan"))
    progress = service.client.cancel(job)["progress"]
    assert 0 <= progress["fraction"] < 1
    assert progress["preview"]["generation"] >= 0
    assert progress["preview"]["risk"] <= search["input"]["max_risk"]


@pytest.mark.kernels
def test_a_very_large_tree_reports_progress_from_the_long_lane_and_can_be_cancelled(service):
    rng = random.Random(1)
    events = [f"e{number}" for number in range(400)]
    gates = {f"g{n}": {"type": "and", "inputs": rng.sample(events, 3)} for n in range(800)}
    tree = {"gates": {"top": {"type": "or", "inputs": list(gates)}, **gates}}
    large = {
        "analysis": "fta",
        "input": {"tree": tree, "probabilities": dict.fromkeys(events, 0.01)},
    }
    client = service.client
    job = client.submit(large)
    until(lambda: (s := client.status(job))["status"] == "running" and s["progress"]["message"])
    assert client.run(probe(text="short"))["digest"] == "short"
    assert client.cancel(job)["status"] == "cancelled"
    assert client.run(probe(lane="long", text="next"))["digest"] == "next"


@pytest.mark.parametrize("behaviour", ["crash", "save and crash"])
def test_a_job_that_always_kills_its_process_fails_after_three_tries(service, behaviour):
    status = service.client.wait(service.client.submit(probe(do=behaviour)))
    assert (status["status"], status["attempt"]) == ("failed", 3)
    assert "three tries" in status["error"]
    assert "SIGKILL" in status["error"]
    assert service.client.run(probe(text="next"))["digest"] == "next"


def test_the_front_answers_503_while_redis_is_away_or_full_and_recovers(site, tmp_path):
    redis, front = site
    with Worker(tmp_path, "short", redis.url) as worker:
        job = front.client.wait(front.client.submit(probe()))

        redis.connection.config_set("maxmemory", 1)
        refused = front.request("POST", "/v1/jobs", json=probe())
        assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
        assert "full" in refused.json()["detail"]
        assert front.request("GET", "/readyz").status == 503
        assert front.client.status(job) == job
        front.client.delete(job)

        redis.kill()
        for path in ("/v1/jobs", "/readyz", "/metrics"):
            assert front.request("GET", path).status == 503
        assert front.request("GET", "/healthz").status == 200
        time.sleep(0.5)  # long enough for the worker to notice too

        redis.start()
        assert front.request("GET", f"/v1/jobs/{job['id']}").status == 404
        assert front.client.run(probe(text="back"))["digest"] == "back"
        until(lambda: front.request("GET", "/readyz").status == 200)
        assert "a-redis-password" not in front.log.read_text() + worker.log.read_text()


@pytest.mark.kernels
@pytest.mark.parametrize("warm_up", [pytest.param("crash", marks=pytest.mark.thorough), "hang"])
def test_a_bad_warm_up_costs_no_job(tmp_path, warm_up):
    witness = tmp_path / warm_up
    with Service(tmp_path, long=0, RISKQ_WARM_UP="true", PROBE_WARM_UP=str(witness)) as service:
        until(witness.exists, 200)
        status = service.client.wait(service.client.submit(probe()))
        assert (status["status"], status["attempt"]) == ("succeeded", 1)


def test_a_port_or_data_folder_in_use_is_named(service, tmp_path):
    port = cli("serve", "--port", service.port, "--data", tmp_path)
    assert (port.returncode, port.stderr.strip()) == (
        2,
        f"Port {service.port} is in use. Choose another with --port.",
    )
    folder = cli("serve", "--port", 0, "--data", service.data, RISKQ_REDIS_URL=service.redis_url)
    assert folder.returncode == 2
    assert folder.stderr.startswith("Warning: RISKQ_REDIS_URL is not used")
    assert f"{service.data} is in use by another riskq (process {service.pid})" in folder.stderr
