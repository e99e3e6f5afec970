"""Programs written against a release keep working, and what they stored keeps opening."""

import json
import shutil
from datetime import datetime

import pytest

from riskq_workers.ledger import (
    JobFilter,
    JobLedger,
    ModelLedger,
    Store,
    WorkerCard,
    WorkLedger,
    backup,
)
from tests import cases
from tests.compatibility import stored, surface
from tests.stack import Redis, Service

FIXTURES = sorted(stored.HERE.glob("format-*"))


def test_nothing_public_is_taken_away_and_nothing_is_added_by_accident():
    current, recorded = surface.current(), surface.recorded()
    lost = {line for line in recorded - current if not line.endswith(surface.DEMAND)}
    # A field that had no type may gain one.
    lost -= {line.partition(" may be ")[0] for line in current}
    assert sorted(lost) == [], "This breaks programs that use riskq."
    hint = "If these are meant to be public for good, run `python -m tests.compatibility.surface`."
    assert sorted(current - recorded) == [], hint


def test_this_versions_format_has_a_fixture():
    assert stored.HERE / f"format-{stored.FORMAT}" in FIXTURES


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_released_data_folder_opens_whole(fixture, tmp_path):
    expected = json.loads((fixture / "expected.json").read_text())
    ids = expected["ids"]
    shutil.copytree(fixture / "appendonlydir", tmp_path / "data" / "appendonlydir")
    with Service(tmp_path, RISKQ_RETENTION_DAYS="100000") as service:
        client = service.client
        assert client.result(ids["finished"]) == expected["result"]
        assert client.status(ids["finished"])["measures"] == expected["result"].get("measures", {})
        assert client.input(ids["finished"]) == cases.job("subsea-fuzzy")
        assert b"could not draw" not in client.report(ids["finished"])
        cases.assert_expected("wellhead-markov", client.result(client.wait(ids["queued"])))
        assert client.wait(ids["checkpointed"])["attempt"] == 2
        resumed = client.result(ids["checkpointed"])
        cases.assert_expected("subsea-plan-ga", resumed)
        assert not any("checkpoint" in warning for warning in resumed["warnings"])
        resumes = [line["job"] for line in service.log_lines() if line["message"] == "Job resumed"]
        assert resumes == [ids["checkpointed"]]
        for name, versions in expected.get("models", {}).items():
            for number, model in enumerate(versions, 1):
                assert client.models.get(name, number)["model"] == model


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_released_backup_restores_whole(fixture, tmp_path):
    expected = json.loads((fixture / "expected.json").read_text())
    with Redis(tmp_path) as redis, (fixture / "backup.jsonl").open("rb") as lines:
        store = Store(redis.url)
        entries = list(backup.read_lines(lines))
        assert [backup.import_job(store, e) for e in entries if backup.is_job(e)] == [True] * 3
        assert all(backup.import_version(store, e) == "added" for e in entries[:-3])
        for name, versions in expected.get("models", {}).items():
            assert json.loads(ModelLedger(store, "default").read(name).text) == versions[-1]
        result = JobLedger(store, "default").text(expected["ids"]["finished"], "result")
        assert json.loads(result) == expected["result"]
        assert redis.connection.exists(f"riskq:checkpoint:{expected['ids']['checkpointed']}")


def test_format_1_is_migrated_with_its_order_names_and_late_comers(tmp_path):
    fixture = stored.HERE / "format-1"
    ids = json.loads((fixture / "expected.json").read_text())["ids"]
    shutil.copytree(fixture / "appendonlydir", tmp_path / "redis" / "appendonlydir")
    with Redis(tmp_path) as redis:
        store = Store(redis.url)
        old_queue = store.redis.zrange("riskq:queue:short:fuzzy-markov", 0, -1)
        jobs = JobLedger(store, "default")
        listed = jobs.page(10).jobs
        assert [job["id"] for job in listed] == [
            ids[name] for name in ("checkpointed", "queued", "finished")
        ]
        assert [job["position"] for job in listed] == [None, 1, None]
        assert store.redis.get("riskq:format") == str(stored.FORMAT)
        name, created = listed[1]["name"], datetime.fromisoformat(listed[2]["created"])
        assert jobs.page(10, wanted=JobFilter(name=name[2:].upper())).jobs == listed[1:2]
        assert jobs.page(10, wanted=JobFilter(created_after=created)).jobs == listed[:2]

        # As a front of the release would queue it, if one were left running.
        store.redis.delete(*store.redis.keys("riskq:waiting:*"))
        store.redis.zadd("riskq:queue:short:fuzzy-markov", dict.fromkeys(old_queue, 2))
        store.redis.sadd("riskq:queues", "riskq:queue:short:fuzzy-markov")
        work = WorkLedger(store, WorkerCard("one", "short", ("fuzzy-markov",)))
        work.reap(1e10)
        assert work.claim().job_id == ids["queued"]
        assert store.redis.keys("riskq:queue*") == []
