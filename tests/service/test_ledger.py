"""The ledger's scripts, on the embedded Redis and on the system's redis-server."""

import json
import random
import shutil
import time
from datetime import datetime

import pytest

from riskq import JobNotFinished, JobNotFound, RiskqError
from riskq_workers.ledger import (
    JobFilter,
    JobLedger,
    KeyReused,
    Store,
    Submission,
    WorkerCard,
    WorkLedger,
    backup,
)
from riskq_workers.ledger.drafts import MOST_OF_A_TEAM, submit_draft
from tests.stack import Redis

MONTH = 30 * 86400


@pytest.fixture(scope="module", params=["embedded", "redis-server"])
def server(request, tmp_path_factory):
    binary = None if request.param == "embedded" else shutil.which("redis-server")
    if request.param != "embedded" and binary is None:
        pytest.skip("redis-server is not installed")
    with Redis(tmp_path_factory.mktemp("ledger"), binary) as redis:
        yield redis


@pytest.fixture
def store(server):
    server.connection.flushall()
    return Store(server.url)


@pytest.fixture
def jobs(store):
    return JobLedger(store, "wells")


@pytest.fixture
def work(store):
    ledger = WorkLedger(store, WorkerCard("one", "long", ("a", "b")))
    ledger._born -= 60  # a worker of a millisecond could take its own lease for a dead one's
    return ledger


def submit(jobs, analysis="a", key=None, text='{"input":{}}', name="naïve / name", **options):
    return jobs.submit(Submission(text, analysis, "long", name, **options), key)["id"]


def expire_lease(store, work, job_id):
    work.reap(MONTH)
    store.redis.zadd("riskq:leases", {job_id: 1})
    assert work.reap(MONTH)[0] == [job_id]


def test_a_worker_claims_the_oldest_job_that_it_has_a_plugin_for(jobs, work):
    ids = [submit(jobs, analysis) for analysis in ("other", "b", "a", "b")]
    assert work.reap(MONTH)[1] == ["b"]
    assert "has the plugin 'other'" in jobs.status(ids[0])["progress"]["message"]
    assert "its turn" in jobs.status(ids[1])["progress"]["message"]
    assert [work.claim().job_id for _ in range(3)] == ids[1:]
    assert work.claim() is None


def test_only_the_current_attempt_may_write(store, jobs, work):
    job_id = submit(jobs)
    first = work.claim()
    assert work.renew(first, checkpoint=b"first", digest=b"1")
    expire_lease(store, work, job_id)
    second = work.claim()
    assert (second.attempt, second.checkpoint) == (2, "first")

    assert not work.renew(first, b'{"message":"stale"}', b"stale", b"2")
    assert work.settle(first, "succeeded", "stale") is None
    assert store.redis.get(f"riskq:checkpoint:{job_id}") == "first"
    assert work.settle(second, "succeeded", "{}") == "succeeded"
    assert work.settle(second, "failed", "again") is None
    assert jobs.cancel(job_id)["status"] == "succeeded"
    assert jobs.text(job_id, "result") == "{}"


def test_headway_and_hand_backs_do_not_count_towards_the_three_tries(store, jobs, work):
    job_id = submit(jobs)
    for step in range(4):
        work.renew(work.claim(), checkpoint=b"state", digest=str(step).encode())
        expire_lease(store, work, job_id)
        assert work.settle(work.claim(), "handed back") == "queued"
    assert [work.settle(work.claim(), "lost", "it died") for _ in range(2)] == ["queued", "failed"]
    with pytest.raises(JobNotFinished, match="three tries"):
        jobs.text(job_id, "result")


def test_after_redis_was_away_a_worker_gets_time_to_renew(store, jobs, work):
    job_id = submit(jobs)
    claim = work.claim()
    store.redis.zadd("riskq:leases", {job_id: 1})
    store.redis.set("riskq:reaped", 1)
    assert work.reap(MONTH)[0] == []
    assert work.renew(claim)


def test_an_outage_does_not_count_as_running_time(store, jobs, work):
    job_id = submit(jobs)
    work.claim()
    store.redis.hincrby(f"riskq:job:{job_id}", "since", -MONTH * 1000)
    expire_lease(store, work, job_id)
    assert work.claim().earlier_seconds <= 5


def test_a_dead_workers_successor_takes_up_its_job_before_a_younger_one(store, jobs, work):
    interrupted, _younger = submit(jobs), submit(jobs)
    work.claim()
    time.sleep(0.02)
    successor = WorkLedger(store, WorkerCard("two", "long", ("a",)))
    assert successor.claim() is None
    expire_lease(store, successor, interrupted)
    assert successor.claim().job_id == interrupted


def test_ended_jobs_expire_and_leave_no_keys_but_unfinished_ones_stay(store, jobs, work):
    ended = [submit(jobs, key=str(number), tags={"well": "A"}) for number in range(3)]
    work.settle(work.claim(), "succeeded", "{}")
    work.renew(work.claim(), b'{"fraction":0.5}', b"state", b"1")
    jobs.cancel(ended[1])
    jobs.cancel(ended[2])
    work.reap(MONTH)
    assert len(jobs.page(10).jobs) == 3

    time.sleep(0.01)
    work.reap(0.001)
    with pytest.raises(JobNotFound):
        jobs.status(ended[0])
    shared = {"riskq:format", "riskq:metrics", "riskq:reaped", "riskq:workers"}
    assert set(store.redis.keys()) == {*shared, "riskq:turns:long", "riskq:celery:riskq.long.a"}

    unfinished = [submit(jobs), submit(jobs)]
    work.claim()
    time.sleep(0.01)
    work.reap(0.001)
    assert [jobs.status(job_id)["status"] for job_id in unfinished] == ["running", "queued"]


def test_wake_messages_do_not_pile_up_while_no_worker_takes_them(store, jobs):
    for _ in range(12):
        submit(jobs)
    assert store.redis.llen("riskq:celery:riskq.long.a") == 4


def test_a_backup_restores_every_job_and_a_running_one_resumes(store, jobs, work):
    ids = [submit(jobs, key=str(number)) for number in range(3)]
    work.settle(work.claim(), "succeeded", '{"answer":1}')
    work.renew(work.claim(), checkpoint=b"state", digest=b"1")
    before = jobs.status(ids[0])
    lines = [line.encode() for line in backup.export_lines(store)]
    store.redis.flushall()

    for expected in (True, False):
        assert [backup.import_job(store, job) for job in backup.read_lines(lines)] == [expected] * 3
    assert [job["id"] for job in jobs.page(10).jobs] == ids[::-1]
    assert (jobs.status(ids[0]), jobs.text(ids[0], "result")) == (before, '{"answer":1}')
    assert submit(jobs, key="2") == ids[2]
    claim = work.claim()
    assert (claim.job_id, claim.attempt, claim.checkpoint) == (ids[1], 2, "state")

    with pytest.raises(RiskqError, match="cut short after 3 jobs"):
        list(backup.read_lines(lines[:-1]))
    with pytest.raises(RiskqError, match="Line 2"):
        list(backup.read_lines([lines[0], lines[1][:-9]]))
    with pytest.raises(RiskqError, match="newer"):
        list(backup.read_lines([json.dumps({"riskq_backup": 99}).encode()]))


def test_data_from_a_newer_version_is_refused(store):
    assert store.check() == []
    store.redis.set("riskq:format", 99)
    with pytest.raises(RiskqError, match="newer riskq"):
        store.check()


def finish(work, claim):
    assert work.settle(claim, "succeeded", "{}") == "succeeded"
    return claim.job_id


def test_teams_take_turns_and_priority_counts_within_a_team(store, jobs, work):
    pipes = JobLedger(store, "pipes")
    sweep = [submit(jobs) for _ in range(4)]
    assert finish(work, work.claim()) == sweep[0]
    low, high = submit(pipes, priority=-1), submit(pipes, "b", priority=5)
    urgent = submit(jobs, priority=1)
    order = [high, urgent, low, *sweep[1:]]
    listed = [*jobs.page(10).jobs, *pipes.page(10).jobs]
    positions = {job["id"]: job["position"] for job in listed}
    assert [positions[job_id] for job_id in (sweep[0], *order)] == [None, 1, 2, 3, 4, 5, 6]
    assert [finish(work, work.claim()) for _ in order] == order


def test_the_team_that_holds_the_fewest_workers_goes_first(store, jobs, work):
    pipes = JobLedger(store, "pipes")
    long_searches = [submit(jobs) for _ in range(2)]
    assert work.claim().job_id == long_searches[0]
    quick = [submit(pipes) for _ in range(3)]
    assert [finish(work, work.claim()) for _ in quick] == quick


def test_a_job_gives_way_only_to_a_team_that_holds_fewer_workers(store, jobs, work):
    pipes = JobLedger(store, "pipes")
    search, _own = submit(jobs), submit(jobs)
    claim = work.claim()
    submit(pipes, "other")
    assert not work.give_way(claim)
    waiting, _second = submit(pipes), submit(pipes)
    work.renew(claim, checkpoint=b"state", digest=b"1")
    assert work.give_way(claim)
    work.settle(claim, "handed back")
    assert work.claim().job_id == waiting
    resumed = work.claim()
    assert (resumed.job_id, resumed.checkpoint) == (search, "state")
    assert not work.give_way(resumed)


def test_a_job_that_redis_lost_part_of_blocks_nothing(store, jobs, work):
    ended, running, no_record, no_input, sound = (submit(jobs) for _ in range(5))
    finish(work, work.claim())
    work.claim()
    store.redis.delete(*(f"riskq:job:{job_id}" for job_id in (ended, running, no_record)))
    store.redis.delete(f"riskq:input:{no_input}")
    assert work.claim().job_id == sound
    assert "input is gone" in jobs.status(no_input)["error"]
    lines = [line.encode() for line in backup.export_lines(store)]
    assert [job["record"]["id"] for job in backup.read_lines(lines)] == [no_input, sound]
    expire_lease(store, work, running)
    time.sleep(0.01)
    work.reap(0.001)
    assert [job["id"] for job in jobs.page(10).jobs] == [sound]
    assert store.redis.keys("riskq:input:*") == [f"riskq:input:{sound}"]


def test_a_kept_job_does_not_expire_but_can_be_deleted(jobs, work):
    kept = submit(jobs, keep=True)
    finish(work, work.claim())
    time.sleep(0.01)
    work.reap(0.001)
    assert jobs.status(kept)["keep"] is True
    jobs.delete(kept)
    assert jobs.page(10).jobs == []


def test_an_idempotency_key_ignores_the_order_of_keys(jobs):
    first = submit(jobs, key="k", text='{"a":1,"b":{"c":1,"d":2}}')
    assert submit(jobs, key="k", text='{"b":{"d":2,"c":1},"a":1}') == first
    with pytest.raises(KeyReused):
        submit(jobs, key="k", text='{"a":true,"b":{"c":1,"d":2}}')


def test_a_list_may_leave_out_previews(jobs, work):
    submit(jobs)
    progress = {"fraction": 0.5, "message": 'a,"preview":,', "preview": {"preview": 1}}
    work.renew(work.claim(), json.dumps(progress, separators=(",", ":")).encode())
    assert jobs.page(1).jobs[0]["progress"] == progress
    assert jobs.page(1, previews=False).jobs[0]["progress"] == progress | {"preview": None}


def test_filtered_pages_agree_with_a_filter_by_hand(store, jobs, monkeypatch):
    monkeypatch.setattr("riskq_workers.ledger.jobs._MOST_LOOKED_AT", 30)
    rng = random.Random(1)
    names = ["Straße 1", "STRASSE 12", "Pump ÅB", "pump", "", None]
    submit(JobLedger(store, "pipes"), name="pump", tags={"well": "A"})
    for number in range(200):
        tags = {key: rng.choice(["A", "B:1"]) for key in ("well", "rev") if rng.random() < 0.7}
        name = rng.choice(names) if number else "xy"
        job_id = submit(jobs, rng.choice("abc"), name=name, tags=tags)
        if rng.random() < 0.3:
            jobs.cancel(job_id)
    every = jobs.page(300).jobs
    assert len(every) == 200
    times = [datetime.fromisoformat(job["created"]) for job in every]

    def passes(job, time, wanted):
        return (
            job["status"] in (wanted.statuses or [job["status"]])
            and job["analysis"] in (wanted.analyses or [job["analysis"]])
            and set(wanted.tags) <= job["tags"].items()
            and (wanted.name or "").casefold() in (job["name"] or "").casefold()
            and (wanted.created_after is None or time > wanted.created_after)
            and (wanted.created_before is None or time < wanted.created_before)
            and (wanted.ids is None or job["id"] in wanted.ids)
        )

    choices = {
        "ids": [[job["id"] for job in every[::9]]],
        "statuses": [["cancelled"], ["queued", "cancelled", "queued"]],
        "analyses": [["a"], ["c", "b"]],
        "tags": [[("well", "A")], [("well", "B:1"), ("rev", "A")], [("well", "C")]],
        "name": ["strasse", "åb", "e 12", "p"],
        "created_after": times[130::10],
        "created_before": times[:130:10],
    }
    filters = [
        JobFilter(**{key: rng.choice(choices[key]) for key in rng.sample(list(choices), 3)})
        for _ in range(25)
    ]
    for wanted in [JobFilter(name="XY"), *filters]:
        page = jobs.page(12, wanted=wanted)
        found = list(page.jobs)
        while page.next:
            page = jobs.page(12, int(page.next), wanted)
            found += page.jobs
        assert found == [
            job for job, time in zip(every, times, strict=True) if passes(job, time, wanted)
        ]


def test_statuses_by_id_are_those_of_single_polls_and_only_the_teams(store, jobs, work):
    ids = [submit(jobs, tags={"well": "A"}) for _ in range(3)]
    work.settle(work.claim(), "succeeded", "{}", b'{"cost":{"value":1,"basis":"exact"}}')
    work.claim()
    wanted = JobFilter(ids=[*ids, "unknown"])
    assert jobs.page(10, wanted=wanted).jobs == [jobs.status(job_id) for job_id in ids[::-1]]
    assert JobLedger(store, "well").page(10, wanted=wanted).jobs == []
    jobs.delete(ids[0])
    assert len(jobs.page(10, wanted=wanted).jobs) == 2


def test_a_drafts_job_goes_first_is_in_no_list_and_leaves_nothing(store, jobs, work):
    real, job = submit(jobs), Submission('{"input":{}}', "a", "long")
    replaced, current = (submit_draft(store, "wells", "tab", job) for _ in range(2))
    with pytest.raises(JobNotFound):
        jobs.status(replaced)
    assert work.claim().job_id == current
    assert json.loads(list(backup.export_lines(store))[-1])["jobs"] == 1
    others = [submit_draft(store, "wells", f"tab-{n}", job) for n in range(2 * MOST_OF_A_TEAM)]
    assert len(store.redis.keys("riskq:input:*")) == 1 + MOST_OF_A_TEAM
    store.redis.zadd("riskq:fleeting", dict.fromkeys(others, 1), xx=True)
    work.reap(MONTH)
    assert store.redis.keys("riskq:job:*") == [f"riskq:job:{real}"]
    assert not store.redis.exists("riskq:fleeting", "riskq:drafts:wells", "riskq:leases")
    assert (work.claim().job_id, work.claim()) == (real, None)
