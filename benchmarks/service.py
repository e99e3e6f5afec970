"""The service beside a bare Flask + Celery + Redis app, and as its ledger grows.

python -m benchmarks.service [peer] [growth] [scaling] [footprint]
"""

import json
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from benchmarks.harness import on_two_workers_and_one, print_table, running_service
from benchmarks.load import Caller, encoded, jobs_per_second, median_seconds, requests_per_second
from riskq_workers.ledger import JobLedger, Store, Submission, WorkerCard, WorkLedger
from tests import cases
from tests.stack import Command, Front, Redis, Worker, environment, free_port, probe, until

NOTHING = encoded(probe())
ROUNDS = 11
WANTED = 50


@contextmanager
def riskq_side(folder, **settings):
    with (
        Redis(folder) as redis,
        Front(folder, RISKQ_REDIS_URL=redis.url, **settings) as front,
        Worker(folder, "short", redis.url, **settings),
    ):
        Caller(front.port).round_trip(NOTHING)
        yield front.port, redis


@contextmanager
def bare_side(folder):
    port = free_port()

    def listening():
        with suppress(OSError):
            return Caller(port).get("/v1/jobs/none")

    with Redis(folder) as redis:
        env = environment(BARE_REDIS_URL=redis.url)
        worker = [sys.executable, "-m", "celery", "-A", "benchmarks.bare", "worker", "-P", "solo"]
        with (
            Command([sys.executable, "-m", "benchmarks.bare", port], folder / "front.log", env),
            Command(worker, folder / "worker.log", env),
        ):
            until(listening)
            Caller(port).round_trip(NOTHING)
            yield port, redis


def side_by_side(measure, ports):
    """The median of several alternating rounds, for each side."""
    rounds = [[measure(port) for port in ports] for _ in range(ROUNDS)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def row(name, ours, other, unit, target):
    shown = [f"{v * 1000:.2f} ms" if unit == "s" else f"{v:,.0f}{unit}" for v in (ours, other)]
    return [name, *shown, f"{ours / other:.2f}", target]


def peer(scratch):
    def round_trip(port):
        caller = Caller(port)
        return median_seconds(lambda: caller.round_trip(NOTHING), 50)

    def polls(port):
        job_id = Caller(port).submit(NOTHING)
        Caller(port).await_result(job_id)
        return requests_per_second(port, f"/v1/jobs/{job_id}", 2000)

    with ExitStack() as running:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2)]
        sides = [riskq_side(folders[0]), bare_side(folders[1])]
        ports = [running.enter_context(side)[0] for side in sides]
        throughput = side_by_side(lambda port: jobs_per_second(port, NOTHING, 300), ports)
        return [
            row(
                "Submit to result, beside the bare app",
                *side_by_side(round_trip, ports),
                "s",
                "≤ 1.5",
            ),
            row("Jobs a second, beside the bare app", *throughput, "/s", "≥ 0.7"),
            row("Polls a second, beside `AsyncResult`", *side_by_side(polls, ports), "/s", "≥ 1"),
        ]


def fill(redis, count):
    """Store ended jobs through the ledger itself, without waiting for the disk each time."""
    redis.connection.config_set("appendfsync", "no")
    store = Store(redis.url)
    jobs, work = (
        JobLedger(store, "default"),
        WorkLedger(store, WorkerCard("fill", "long", ("probe",))),
    )
    ids = []
    for number in range(count):
        # The filters want the oldest jobs, which are the hardest to find.
        site = "north" if number < WANTED else "south"
        job = Submission(
            NOTHING.decode(), "probe", "long", f"Pump {number}, {site}", {"site": site}
        )
        ids.append(jobs.submit(job)["id"])
        if number == WANTED - 1:
            time.sleep(0.002)  # so that a time tells them from the rest
        work.settle(until(work.claim), "succeeded", "{}")
    redis.connection.config_set("appendfsync", "always")
    return ids


def growth(scratch):
    with ExitStack() as running:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2)]
        (large, redis), (small, other) = [running.enter_context(riskq_side(f)) for f in folders]
        empty = redis.connection.info("memory")["used_memory"]
        ids = {large: fill(redis, 100_000), small: fill(other, 100)}
        used = redis.connection.info("memory")["used_memory"] - empty
        print(
            f"A record with a name and a tag, without its input and result: {used / 100_000:,.0f} "
            "bytes\n"
        )
        until(lambda: not redis.connection.info("persistence")["aof_rewrite_in_progress"])

        def timed(path_of):
            def measure(port):
                caller, path = Caller(port), path_of(port)
                assert caller.get(path) == 200
                return median_seconds(lambda: caller.get(path), 100)

            return side_by_side(measure, [large, small])

        def filtered(query_of):
            for port in ids:
                page = Caller(port).read(f"/v1/jobs?{query_of(port)}")
                assert [job["id"] for job in page["jobs"]] == ids[port][:WANTED][::-1]
            return timed(lambda port: f"/v1/jobs?{query_of(port)}")

        def by_date(port):
            first_unwanted = Caller(port).read(f"/v1/jobs/{ids[port][WANTED]}")
            return f"created_before={first_unwanted['created']}"

        poll = timed(lambda port: f"/v1/jobs/{ids[port][50]}")
        batch = timed(lambda port: f"/v1/jobs?ids={','.join(ids[port][:100])}")
        return [
            row("100 statuses in one call, beside one poll", batch[1], poll[1], "s", "≤ 3"),
            row("A poll with 100,000 jobs stored, beside 100", *poll, "s", "≤ 1.5"),
            row("A page of the list, likewise", *timed(lambda _: "/v1/jobs"), "s", "≤ 1.5"),
            row("A page by tag, likewise", *filtered(lambda _: "tag=site:north"), "s", "≤ 2"),
            row("A page by name, likewise", *filtered(lambda _: "name=north"), "s", "≤ 2"),
            row("A page by date, likewise", *filtered(by_date), "s", "≤ 2"),
        ]


def scaling(_):
    search = cases.job("subsea-plan-ga")
    search["input"]["generations"] = 4000

    def searches_an_hour(service):
        began = time.perf_counter()
        for job in [service.client.submit(search) for _ in range(2)]:
            Caller(service.port).await_result(job["id"], pause=0.05)
        return 2 * 3600 / (time.perf_counter() - began)

    rates = on_two_workers_and_one(searches_an_hour)
    return [row("Searches an hour on two long workers, beside one", *rates, "/h", "≥ 1.8")]


def footprint(_):
    with running_service() as service:
        job = cases.job("subsea-fuzzy")
        redis = Store(service.redis_url).redis
        service.client.run(job)
        before = redis.info("memory")["used_memory"]
        results = [json.dumps(service.client.run(job)) for _ in range(200)]
        stored = (redis.info("memory")["used_memory"] - before) / len(results)
        print(f"A subsea-fuzzy job with its result: {stored:,.0f} bytes in Redis\n")
    return []


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peer, growth, scaling, footprint)}
    with tempfile.TemporaryDirectory(prefix="riskq-") as scratch:
        rows = [line for name in sys.argv[1:] or parts for line in parts[name](scratch)]
    print_table(["Measure", "riskq", "Compared with", "Ratio", "Target"], rows)
