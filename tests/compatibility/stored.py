"""Writes the data folder of this version's format, as a fixture for every later version.

It is Redis's append-only file as plain commands, which any Redis can read, and a backup of it.
"""

import json
import shutil
import tempfile
from pathlib import Path

from riskq_workers.ledger import Store
from riskq_workers.ledger.records import FORMAT
from tests import cases
from tests.stack import Service, cli, until

HERE = Path(__file__).parent
MODEL_VERSIONS = [
    {"tree": {"top": "A", "gates": {}}, "probabilities": {"A": p}} for p in (0.25, 0.5)
]


def write(fixture):
    fixture.mkdir()  # a released fixture is never replaced
    search = cases.job("subsea-plan-ga")
    search["input"]["generations"] = 1500
    with tempfile.TemporaryDirectory() as folder:
        with Service(folder, short=1, long=0) as service:
            for model in MODEL_VERSIONS:
                service.client.models.save("plant", model, note="Invented")
            jobs = {"finished": service.client.submit(cases.job("subsea-fuzzy"))}
            result = service.client.result(service.client.wait(jobs["finished"]))
        with Service(folder, short=0, long=1) as service:
            jobs["queued"] = service.client.submit(cases.job("wellhead-markov"))
            jobs["checkpointed"] = service.client.submit(search)
            redis = Store(service.redis_url).redis
            until(lambda: redis.exists(f"riskq:checkpoint:{jobs['checkpointed']['id']}"))
            service.kill()
        with Service(folder, short=0, long=0) as service:
            redis = Store(service.redis_url).redis
            # Celery's messages and the workers' cards name this machine, and are not data.
            redis.delete("riskq:workers", *redis.keys("riskq.*"), *redis.keys("_kombu*"))
            redis.config_set("aof-use-rdb-preamble", "no")
            redis.bgrewriteaof()
            until(lambda: redis.info("persistence")["aof_rewrites"])
            until(lambda: not redis.info("persistence")["aof_rewrite_in_progress"])
            assert cli("backup", fixture / "backup.jsonl", "--data", service.data).returncode == 0
        shutil.copytree(service.data / "appendonlydir", fixture / "appendonlydir")
    expected = {"ids": {name: job["id"] for name, job in jobs.items()}, "result": result}
    expected["models"] = {"plant": MODEL_VERSIONS}
    (fixture / "expected.json").write_text(json.dumps(expected))


if __name__ == "__main__":
    write(HERE / f"format-{FORMAT}")
