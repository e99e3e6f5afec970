"""A worker's handle on its plugin process, which it can kill and replace at any time."""

import json
import os
import socket
import sys
import time
from contextlib import suppress

import psutil

from riskq.errors import RiskqError
from riskq_workers import settings
from riskq_workers.channel import Channel, Kind
from riskq_workers.forking import Forked
from riskq_workers.ledger import Claim
from riskq_workers.tether import Tethered, python_module

_WARM_UP_PATIENCE = 3.0
_FROZEN_TEMPLATE_SECONDS = 60.0


class ProcessLost(Exception):
    """The plugin process ended while it had a job. The message says how."""


class PluginProcess:
    """With the name of a `template`, it is a fork of that whenever the template is ready."""

    def __init__(self, template: str = "") -> None:
        self._template = template
        self._template_due = 0.0
        self._unwarmed = [] if settings.warms_up() else ["*"]
        self._unstarted: Claim | None = None
        self._sent_at = 0.0
        self._warming = ""
        self._spawn()

    def analyses(self) -> tuple[str, ...]:
        """Wait for the new process to say which analyses it could load."""
        with suppress(EOFError):
            if message := self._channel.receive(300):
                return tuple(json.loads(message[1]))
        self.kill()
        raise RiskqError(f"While it loaded the plugins, their process {self._child.ending()}.")

    def begin(self, claim: Claim) -> None:
        if self._child.ends_within(0):
            self._catch_up()
            self._replace_idle()
        self._unstarted, self._sent_at = claim, time.monotonic()
        self._channel.post(Kind.JOB_ID, claim.job_id.encode())
        self._channel.post(Kind.CHECKPOINT, claim.checkpoint.encode())
        self._channel.post(Kind.ROLE, json.dumps([claim.lane, claim.helps_with]).encode())
        self._channel.post(Kind.JOB, claim.document.encode())

    def reply(self, kind: Kind, text: str) -> None:
        self._channel.post(kind, text.encode())

    def receive(self, timeout: float) -> tuple[Kind, bytes] | None:
        """The job's next message, or None if there is none yet. Raises ProcessLost."""
        try:
            ended = self._child.ends_within(0)
            message = self._channel.receive(timeout)
            if message is None and ended:  # a child of the plugin may still hold the channel open
                raise EOFError
        except EOFError:
            if not self._warming:
                self._child.ends_within(1)  # so that its own ending is reported, not ours
                self._child.kill()
                raise ProcessLost(f"the plugin process {self._child.ending()}") from None
            self._skip_warm_up()
            return None
        if message is None:
            if self._warming and time.monotonic() - self._sent_at > _WARM_UP_PATIENCE:
                self._skip_warm_up()
            return None
        if message[0] == Kind.WARMING:
            self._warming = message[1].decode()
        elif message[0] == Kind.STARTED:
            self._unstarted = None
        return message

    def memory(self) -> int:
        """Resident bytes of the process; 0 once it is gone."""
        try:
            return int(psutil.Process(self._child.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def is_frozen(self) -> bool:
        """Stopped by a signal. A plugin that merely computes without a word is not."""
        try:
            return bool(psutil.Process(self._child.pid).status() == psutil.STATUS_STOPPED)
        except psutil.Error:
            return False

    def replace(self) -> None:
        self.kill()
        self._spawn()

    def share_memory(self) -> None:
        """Swap an idle process for a fork, if a template has become ready since it started."""
        is_apart = isinstance(self._child, Tethered) or self._child.is_orphan()
        if is_apart and (fork := self._forked()):
            self.kill()
            self._take(*fork)

    def kill(self) -> None:
        self._child.kill()
        self._channel.close()

    def _spawn(self) -> None:
        self._take(*(self._forked() or self._started()))

    def _forked(self) -> tuple[Forked, socket.socket] | None:
        if not self._template or time.monotonic() < self._template_due:
            return None
        ours, theirs = socket.socketpair()
        try:
            with theirs:
                return Forked(self._template, theirs, self._unwarmed), ours
        except OSError as error:
            ours.close()
            if isinstance(error, TimeoutError):
                self._template_due = time.monotonic() + _FROZEN_TEMPLATE_SECONDS
            return None

    def _started(self) -> tuple[Tethered, socket.socket]:
        # One that only stands in for a fork leaves the warming up to the template.
        unwarmed = ["*"] if self._template else self._unwarmed
        ours, theirs = socket.socketpair()
        with theirs:
            command = python_module("riskq_workers.plugin_host", str(theirs.fileno()), *unwarmed)
            environment = settings.plugin_environment(os.environ)
            child = Tethered(
                command, pass_fds=[theirs.fileno()], stdout=sys.stderr, env=environment
            )
        return child, ours

    def _take(self, child: Tethered | Forked, connection: socket.socket) -> None:
        self._child = child
        self._channel = Channel(connection)
        self._warming = ""

    def _catch_up(self) -> None:
        """Read what a dead process said last."""
        with suppress(EOFError):
            while message := self._channel.receive(0):
                if message[0] == Kind.WARMING:
                    self._warming = message[1].decode()

    def _replace_idle(self) -> None:
        if self._warming:
            self._unwarmed.append(self._warming)
        self.replace()

    def _skip_warm_up(self) -> None:
        """A warm-up that crashes or drags must not cost the job that waits behind it."""
        claim = self._unstarted
        assert claim is not None
        self._replace_idle()
        self.begin(claim)
