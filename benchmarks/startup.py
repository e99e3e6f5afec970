"""Starting, idling and the cost of a job that does nothing, beside the first release.

python -m benchmarks.startup [shell] [idle] [jobs]
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.baseline import baseline
from benchmarks.harness import print_table, running_service, wait_until_idle
from benchmarks.load import Caller, jobs_per_second, median_seconds
from benchmarks.service import NOTHING, bare_side, riskq_side, row, side_by_side
from riskq.common.bundled import EXAMPLES
from riskq.files import load_job
from tests.stack import PROBES, RISKQ, Service, environment

SMALL = Path(__file__).parents[2] / "shared" / "models" / "mef" / "two_train.xml"
ROUNDS, STARTS = 7, 5
FIRST_JOBS = ("cooling-pumps", "subsea-fuzzy", "subsea-uncertain", "wellhead-markov")


def process_seconds(command, env):
    """Wall time, and the processor's time over all the command's processes."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
    wall, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def in_turns(*commands):
    """Each command's median wall and processor time, after a run that fills the caches."""
    rounds = [[process_seconds(*each) for each in commands] for _ in range(1 + ROUNDS)][1:]
    return [
        [statistics.median(times) for times in zip(*runs, strict=True)]
        for runs in zip(*rounds, strict=True)
    ]


def shell(old, _):
    run = [RISKQ, "run", os.environ.get("SMALL_MODEL", SMALL)]
    scram = ["scram", "--probability", "true", "--importance", "true", run[-1]]
    ours, first = in_turns((run, environment()), (run, environment(**old.settings)))
    with running_service() as service:
        sent, peer = in_turns((run, environment(RISKQ_URL=service.url)), (scram, None))
    return [
        row(
            "`riskq run` with no service, beside the first release",
            ours[0],
            first[0],
            "s",
            "≤ 0.33",
        ),
        row("Its processor time, likewise", ours[1], first[1], "s", "≤ 0.33"),
        row("`riskq run` on a running service, beside SCRAM", sent[0], peer[0], "s", "≤ 5"),
    ]


def megabytes(processes):
    """Each page once. Proportional sizes alone would shrink if other programs used a library."""
    own, files = 0, Counter()
    for process in processes:
        rollup = Path(f"/proc/{process.pid}/smaps_rollup").read_text()
        own += int(rollup.partition("Pss_Anon:")[2].split()[0]) << 10
        mapped = (region for region in process.memory_maps() if region.path.startswith("/"))
        files |= Counter({region.path: region.rss - region.anonymous for region in mapped})
    return (own + files.total()) / 2**20


def cpu_seconds(processes):
    """psutil's times come in steps of 10 ms."""
    files = (f for p in processes for f in Path(f"/proc/{p.pid}/task").glob("*/schedstat"))
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def idle(old, scratch):
    def measure(**settings):
        folder = tempfile.mkdtemp(dir=scratch)
        with Service(folder, short=2, long=1, RISKQ_WARM_UP="true", **settings) as service:
            wait_until_idle(service)
            family = service.family()
            memory, used, began = megabytes(family), cpu_seconds(family), time.perf_counter()
            for job in jobs:
                service.client.run(job)
            return memory, time.perf_counter() - began, cpu_seconds(family) - used

    jobs = [load_job(old.folder / EXAMPLES.name / f"{name}.yaml") for name in FIRST_JOBS]
    measure(**old.settings)  # A process that has compiled the kernels holds more.
    starts = [(measure(), measure(**old.settings)) for _ in range(STARTS)]
    memory, first, used = np.median(starts, axis=0).T
    return [
        row("An idle `riskq serve`, beside the first release", *memory, " MB", "< 400 MB"),
        row(f"Its first {len(jobs)} jobs", *first, "s", "≤ 1"),
        row("Their processor time", *used, "s", "≤ 1"),
    ]


def jobs(old, scratch):
    def round_trip(port):
        caller = Caller(port)
        return median_seconds(lambda: caller.round_trip(NOTHING), 50)

    probes = old.folder / PROBES.relative_to(PROBES.parents[1])
    path = os.pathsep.join([str(probes), old.settings["PYTHONPATH"]])
    with ExitStack() as running:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3)]
        sides = (
            riskq_side(folders[0]),
            riskq_side(folders[1], PYTHONPATH=path),
            bare_side(folders[2]),
        )
        ports = [running.enter_context(side)[0] for side in sides]
        trips = side_by_side(round_trip, ports)
        rates = side_by_side(lambda port: jobs_per_second(port, NOTHING, 200), ports)
    return [
        row("Submit to result, beside the first release", *trips[:2], "s", "≤ 1"),
        row("The same, beside the bare app", *trips[::2], "s", "≤ 1.5"),
        row("Jobs a second, beside the first release", *rates[:2], "/s", "≥ 1"),
        row("The same, beside the bare app", *rates[::2], "/s", "≥ 0.7"),
    ]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (shell, idle, jobs)}
    with baseline() as old, tempfile.TemporaryDirectory(prefix="riskq-") as scratch:
        rows = [line for name in sys.argv[1:] or parts for line in parts[name](old, scratch)]
    print_table(["Measure", "riskq", "Compared with", "Ratio", "Target"], rows)
