"""Studies: beside separate jobs, on two workers beside one, and on many workers.

python -m benchmarks.studies [--small] [runs] [searches] [workers]

`--small` only tries the benchmark. Its figures mean little.
"""

import copy
import math
import sys
import tempfile
import time

from benchmarks.harness import on_two_workers_and_one, print_table, running_service
from benchmarks.load import Caller, encoded, in_parallel
from riskq.jobs.variants import Variants
from riskq_workers.ledger import Store
from tests import cases
from tests.stack import Service, probe, until

IS_SMALL = "--small" in sys.argv
RUNS, SEARCHES, WORKERS, SLEEP = (200, 4, 3, 4) if IS_SMALL else (10_000, 8, 32, 30)
SLEEP_SECONDS = 0.1


def study(job, vary):
    return {"analysis": "study", "input": {"job": job, "vary": vary}}


def seconds_for(service, job):
    """From submission to the result in hand."""
    began = time.perf_counter()
    caller = Caller(service.port)
    path = f"/v1/jobs/{caller.submit(encoded(job))}"
    while not caller.read(path)["finished"]:
        time.sleep(0.05)
    assert caller.read(f"{path}/result")["measures"]["failed_runs"]["value"] == 0
    return time.perf_counter() - began


def small_models():
    """One tree of six events, with three kinds of data, and the path to vary in each."""
    tested = cases.job("trip-study")["input"]["job"]
    fixed, rates = copy.deepcopy(tested), copy.deepcopy(tested)
    events = tested["model"]["probabilities"]
    fixed["model"]["probabilities"] = dict.fromkeys(events, 0.01)
    rates["model"]["probabilities"] = {
        name: {"model": "exponential", "rate": entry["rate"]} for name, entry in events.items()
    }
    yield "fixed probabilities", fixed, "probabilities.LT1"
    yield "failure rates", rates, "probabilities.LT1.rate"
    yield "proof tests", tested, "probabilities.LT1.rate"


def runs():
    """Each side has one worker. The jobs come over four connections, and each result is read."""
    factors = [1 + number / RUNS for number in range(RUNS)]
    with running_service(RISKQ_MAX_QUEUED_JOBS=str(2 * RUNS)) as service:
        for name, job, path in small_models():
            seconds_for(service, study(job, {path: {"factor": factors[:20]}}))
            together = seconds_for(service, study(job, {path: {"factor": factors}}))
            variants = Variants(job)
            bodies = [encoded(variants.document({path: {"factor": each}})) for each in factors]
            began = time.perf_counter()
            ids = in_parallel(service.port, lambda own, left=bodies: own.submit(left.pop()), RUNS)
            caller = Caller(service.port)
            for job_id in ids:
                caller.await_result(job_id, pause=0.05)
            apart = time.perf_counter() - began
            what = f"{RUNS:,} `fta` runs with {name}, beside separate jobs"
            yield [what, f"{together:.1f} s", f"{apart:.1f} s", f"{together / apart:.3f}", "≤ 0.1"]


def searches():
    search = cases.job("subsea-plan-ga")
    search["input"]["generations"] = 300 if IS_SMALL else 2000
    job = study(search, {"seed": list(range(SEARCHES))})
    two, one = on_two_workers_and_one(lambda service: seconds_for(service, job))
    what = f"{SEARCHES} searches on two workers, beside one"
    yield [what, f"{two:.1f} s", f"{one:.1f} s", f"{one / two:.2f} times as fast", "≥ 1.8"]


def workers():
    """Redis runs on one core. Its share of that core tells how many workers it could feed."""

    def sleepers(seconds):
        texts = list(map(str, range(round(WORKERS * seconds / SLEEP_SECONDS))))
        return study(probe(steps=1, step_seconds=SLEEP_SECONDS), {"text": texts})

    with (
        tempfile.TemporaryDirectory(prefix="riskq-") as folder,
        Service(folder, short=0, long=WORKERS) as service,
    ):
        until(lambda: service.request("GET", "/readyz").json()["workers"]["long"] == WORKERS, 600)
        # Until every worker has imported the plugins.
        for _ in range(10):
            if seconds_for(service, sleepers(SLEEP / 10)) < SLEEP / 10 * 1.3 + 0.5:
                break
        redis = Store(service.redis_url).redis
        before = _cpu_seconds(redis)
        seconds = seconds_for(service, sleepers(SLEEP))
        share = (_cpu_seconds(redis) - before) / seconds
    what = f"Runs that sleep {SLEEP_SECONDS} s, on {WORKERS} workers, beside the ideal"
    yield [what, f"{seconds:.1f} s", f"{SLEEP:.1f} s", f"{SLEEP / seconds:.0%}", "≥ 80%"]
    fed = math.floor(WORKERS * 0.5 / share)
    yield ["Redis's share of a core meanwhile", f"{share:.1%}", "50%", f"{fed:,} workers", ""]


def _cpu_seconds(redis):
    used = redis.info("cpu")
    return used["used_cpu_sys"] + used["used_cpu_user"]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (runs, searches, workers)}
    chosen = [name for name in sys.argv[1:] if name != "--small"] or parts
    rows = [row for name in chosen for row in parts[name]()]
    print_table(["Measure", "Study", "Compared with", "Ratio", "Target"], rows)
