"""Every analysis at a usual size and at ten times that: time, memory, and the longest silence.

python -m benchmarks.growth [--all] [NAME ...]

A NAME picks the rows of an analysis, or `baseline`, which compares with the first release. `--all`
adds that, and the rows that take a minute. Each row runs in a process of its own, after a small job
has loaded its code. A time is CPU time from document to result, the median of up to five rounds.
"""

import argparse
import itertools
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import riskq

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
ENOUGH_SECONDS, ROUNDS, MOST_SECONDS = 0.5, 5, 25


class Row(NamedTuple):
    what: str
    build: Callable[[int], dict]
    size: int
    is_slow: bool = False


def rows():
    from benchmarks import growth_jobs as jobs

    return [
        Row("events", jobs.fta, 1000),
        Row("events with proof tests", jobs.proof_tests, 100),
        Row("gates in a chain", jobs.fta_chain, 1000),
        Row("events", jobs.standby_units, 100),
        Row("events, with an initiator for each 50", jobs.event_tree, 500),
        Row("events", jobs.fuzzy_fta, 100),
        Row("events", jobs.uncertain_fta, 100),
        Row("decisions", jobs.optimiser, 10),
        Row("events", jobs.diagnosis, 100),
        Row("events in overlapping pairs", jobs.paired_diagnosis, 100),
        Row("overlapping noisy symptoms", jobs.symptoms, 50),
        Row("components", jobs.inspections, 30),
        Row("states in a row, with bands", jobs.markov_bands, 1000),
        Row("states linked at random", jobs.markov_random, 1000, is_slow=True),
        Row("runs", jobs.study, 100),
        Row("events", jobs.risk_tree, 100),
        Row("events in overlapping pairs", jobs.overlapping_pairs, 100),
        Row("gates in a chain", jobs.gate_chain, 1000),
    ]


def run_here(job):
    """The seconds in all, and of the longest silence, with the message that began it."""
    heard = [(time.process_time(), "the start")]
    riskq.run(job, on_progress=lambda said: heard.append((time.process_time(), said["message"])))
    heard.append((time.process_time(), ""))
    gaps = [(end - start, message) for (start, message), (end, _) in itertools.pairwise(heard)]
    return heard[-1][0] - heard[0][0], *max(gaps)


def child():
    """This runs on the first release too, so it uses nothing but `riskq.run`."""
    small, *jobs = json.load(sys.stdin)
    run_here(small)
    rounds, peaks = [[] for _ in jobs], []
    # The sizes take turns, since a shared machine's speed drifts.
    while len(rounds[0]) < ROUNDS and time.process_time() < MOST_SECONDS:
        for job, own in zip(jobs, rounds, strict=True):
            runs = [run_here(job)]
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
            while sum(run[0] for run in runs) < ENOUGH_SECONDS:
                runs.append(run_here(job))
            own.append((statistics.fmean(run[0] for run in runs), max(run[1:] for run in runs)))
    for own, peak in zip(rounds, peaks, strict=False):
        seconds, silences = zip(*own, strict=True)
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        print(json.dumps([statistics.median(seconds), megabytes, *max(silences)]))


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    silence: float
    after: str

    @property
    def text(self):
        return f"{self.seconds:.{2 if self.seconds < 10 else 3}g} s, {self.megabytes:.0f} MB"


def costs(small, *jobs, settings=None):
    """Give the smallest job first, since a process knows only its peak memory so far."""
    command = [sys.executable, "-P", Path(__file__), "--child"]
    env = {**os.environ, **ONE_THREAD, **(settings or {})}
    output = subprocess.check_output(command, input=json.dumps([small, *jobs]).encode(), env=env)
    return [Cost(*json.loads(line)) for line in output.splitlines()]


def growth(names, with_slow):
    for row in rows():
        small = row.build(min(row.size, 50))
        if (names and small["analysis"] not in names) or (row.is_slow and not with_slow):
            continue
        usual, large = costs(small, row.build(row.size), row.build(10 * row.size))
        longest = max(usual, large, key=lambda found: found.silence)
        yield [
            f"`{small['analysis']}`",
            f"{row.size:,} {row.what}",
            usual.text,
            large.text,
            f"{large.seconds / usual.seconds:.1f}",
            f"{longest.silence:.1f} s" + (f", after {longest.after!r}" * (longest.silence > 2)),
        ]


def beside_the_baseline():
    from benchmarks.baseline import baseline
    from benchmarks.growth_jobs import overlapping_pairs

    jobs = overlapping_pairs(20), overlapping_pairs(600)
    with baseline() as old:
        before, now = costs(*jobs, settings=old.settings)[0].seconds, costs(*jobs)[0].seconds
    print(
        f"\nA risk tree of 600 events in overlapping pairs takes {now:.2f} s, and {before:.2f} s "
        f"in the first release: {before / now:.1f} times as fast (target ≥ 3)."
    )


def main():
    from benchmarks.harness import print_table

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--all", action="store_true")
    options = parser.parse_args()
    header = ["Analysis", "Usual size", "At that size", "At ten times", "Growth", "Longest silence"]
    print_table(header, list(growth(options.names, options.all)))
    if "baseline" in options.names or (options.all and not options.names):
        beside_the_baseline()


if __name__ == "__main__":
    child() if "--child" in sys.argv else main()
