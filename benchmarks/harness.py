"""What the benchmarks share: a warm service, timing in turns, and Markdown tables."""

import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import psutil

from tests.stack import Command, Service, probe

MOST_REPEATS = 21
ENOUGH_SECONDS = 30


@contextmanager
def running_service(short: int = 1, long: int = 1, **settings: str) -> Iterator[Service]:
    """`riskq serve` on a new data folder, once its workers have warmed up."""
    with (
        tempfile.TemporaryDirectory(prefix="riskq-") as folder,
        Service(folder, short=short, long=long, RISKQ_WARM_UP="true", **settings) as service,
    ):
        wait_until_idle(service)
        service.client.run(probe(lane="short" if short else "long"))
        yield service


def on_two_workers_and_one(measure):
    """The median of `measure(service)` on each. They take turns, to meet the same load."""
    with running_service(short=0, long=2) as two, running_service(short=0, long=1) as one:
        rounds = [(measure(two), measure(one)) for _ in range(5)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


def wait_until_idle(command: Command) -> None:
    def cpu_seconds() -> float:
        while True:
            with suppress(psutil.NoSuchProcess):
                return sum(sum(process.cpu_times()[:2]) for process in command.family())

    before = -1.0
    while abs((now := cpu_seconds()) - before) > 0.1:  # it falls when a process is replaced
        before = now
        time.sleep(2.5)


def timed(*runs):
    """Each run's median seconds and mean result. They take turns, to meet the same load."""
    seconds, means = [[] for _ in runs], [[] for _ in runs]
    deadline = time.perf_counter() + ENOUGH_SECONDS
    for seed in range(MOST_REPEATS):
        for index, run in enumerate(runs):
            began = time.perf_counter()
            means[index].append(run(seed))
            seconds[index].append(time.perf_counter() - began)
        if time.perf_counter() > deadline:
            break
    return map(statistics.median, seconds), map(statistics.fmean, means)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
