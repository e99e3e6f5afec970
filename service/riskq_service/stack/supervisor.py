"""Keeps a set of processes running, and stops them in order."""

import logging
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import TracebackType
from typing import IO, Self

from riskq.errors import RiskqError
from riskq_workers.tether import Tethered

log = logging.getLogger("riskq.supervisor")

_STOP_SECONDS = 8.0
_HEALTHY_SECONDS = 15.0
_LONGEST_PAUSE = 5


@dataclass
class Part:
    name: str
    command: Sequence[str]
    #: Redis outlives the others, so that workers can hand their jobs back.
    stops_last: bool = False
    pass_fds: Sequence[int] = ()
    #: Makes the part's environment from the supervisor's.
    environment: Callable[[Mapping[str, str]], dict[str, str]] = dict
    child: Tethered | None = None
    started: float = 0.0
    failures: int = 0
    due: float = 0.0


class Supervisor:
    """A context manager: leaving it stops every part."""

    def __init__(self, environment: Mapping[str, str], output: IO[bytes] | int = 2) -> None:
        self._environment = dict(environment)
        self._output = output
        self._parts: list[Part] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for last in (False, True):
            self._stop([part for part in self._parts if part.stops_last == last])

    def start(self, *parts: Part) -> None:
        for part in parts:
            self._parts.append(part)
            self._spawn(part)

    def revive(self) -> None:
        """Restart the parts that died; one that keeps failing as it starts, ever more slowly."""
        now = time.monotonic()
        for part in self._parts:
            if part.child is not None and (code := part.child.process.poll()) is not None:
                log.warning("The %s %s; restarting it", part.name, part.child.ending())
                part.child.kill()
                part.child = None
                failed = code > 0 and now - part.started < _HEALTHY_SECONDS
                part.failures = part.failures + 1 if failed else 0
                part.due = now + min(max(part.failures - 2, 0), _LONGEST_PAUSE)
            if part.child is None and now >= part.due:
                self._spawn(part)

    def revive_or_give_up(self) -> None:
        """For when a person is waiting on the parts."""
        self.revive()
        for part in self._parts:
            if part.failures >= 3:
                raise RiskqError(f"The {part.name} cannot start. Its log says why.")

    def run_until(self, stop: threading.Event) -> None:
        # Not stop.wait(): a signal handler that sets `stop` could deadlock on its lock.
        while not stop.is_set():
            self.revive()
            time.sleep(0.1)

    def _spawn(self, part: Part) -> None:
        part.started = time.monotonic()
        part.child = Tethered(
            part.command,
            env=part.environment(self._environment),
            stdout=self._output,
            stderr=self._output,
            pass_fds=part.pass_fds,
        )

    @staticmethod
    def _stop(parts: Sequence[Part]) -> None:
        children = [part.child for part in parts if part.child is not None]
        for child in children:
            child.process.terminate()
        deadline = time.monotonic() + _STOP_SECONDS
        for child in children:
            try:
                child.process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                log.warning("Process %d did not stop in time; killing it", child.process.pid)
            child.kill()
