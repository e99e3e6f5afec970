"""Child processes that cannot outlive their parent."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any


def python_module(name: str, *arguments: str) -> list[str]:
    # -P keeps a user's numpy.py in the current folder from being imported.
    return [sys.executable, "-P", "-m", name, *arguments]


class Tether:
    """A process group, which is killed whole when this process ends.

    The group's leader is a shell that waits on a pipe from here. Unlike a watching thread, it
    works while a member holds the GIL or is not Python; unlike prctl, it works on macOS and
    takes the members' own children along.
    """

    def __init__(self) -> None:
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -s KILL 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self.group = self._guard.pid

    def cut(self) -> None:
        """Kill the group now."""
        if self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.group, signal.SIGKILL)
            self._guard.communicate()


class Tethered:
    """A command on a tether of its own."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self._tether = Tether()
        try:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, process_group=self._tether.group, **options
            )
        except BaseException:
            self._tether.cut()
            raise
        self.pid = self.process.pid

    def ends_within(self, seconds: float) -> bool:
        if seconds:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(seconds)
        return self.process.poll() is not None

    def kill(self) -> None:
        self._tether.cut()
        self.process.kill()
        self.process.wait()

    def ending(self) -> str:
        return ending_of(self.process.wait())


def ending_of(code: int) -> str:
    """How a process ended, in words."""
    if code >= 0:
        return f"exited with code {code}"
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-code).name}"
    return f"was killed by signal {-code}"
