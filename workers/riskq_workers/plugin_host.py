"""The main of a plugin process: it runs one job after another for its worker.

Arguments: the channel's file descriptor, then the analyses not to warm up ("*" for all). With
`--template NAME` it warms up, and then forks such processes.
"""

import json
import logging
import socket
import sys
import threading
from contextlib import closing, suppress

from riskq.common.status import Progress
from riskq.errors import AnalysisError, RiskqError
from riskq.jobs import registry
from riskq.jobs.batches import Helped, Spread
from riskq.jobs.encoding import to_json
from riskq.jobs.execution import Attempt, execute, explain
from riskq.jobs.validation import validate_job
from riskq_workers import logs
from riskq_workers.channel import Channel, Kind
from riskq_workers.forking import serve_forks
from riskq_workers.garbage import exempt_loaded_objects, expect_loading
from riskq_workers.template import prepare_template, reseed_fork

log = logging.getLogger("riskq.plugin")

_PROGRESS_BYTES = 1 << 20
_PARTS_OF_A_JOB = (Kind.JOB_ID, Kind.JOB, Kind.CHECKPOINT, Kind.ROLE)


class Host:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._sending = threading.Lock()  # a plugin may report from its own threads

    def serve(self, unwarmed: list[str]) -> None:
        plugins = registry.working()
        for name, reason in registry.broken().items():
            log.warning("The analysis is broken: %s", reason, extra={"analysis": name})
        self._send(Kind.ANALYSES, json.dumps(list(plugins)))
        exempt_loaded_objects()
        cold = [] if "*" in unwarmed else [name for name in plugins if name not in unwarmed]
        parts: dict[Kind, str] = {}
        while True:
            # A pause before each warm-up lets a job that is about to come go first.
            message = self._channel.receive(0.2 if cold else 3600)
            if message is not None:
                parts[message[0]] = message[1].decode()
            if Kind.JOB in parts:
                self._run(*(parts.pop(kind) for kind in _PARTS_OF_A_JOB))
            elif cold and not parts:
                self._warm_up(plugins[cold.pop(0)])

    def _warm_up(self, plugin: registry.Plugin) -> None:
        self._send(Kind.WARMING, plugin.name)
        try:
            plugin.analysis.warm_up()
        except Exception:
            log.exception("Warm-up failed", extra={"analysis": plugin.name})
        exempt_loaded_objects()
        self._send(Kind.WARMING, "")

    def _run(self, job_id: str, document: str, checkpoint: str, role: str) -> None:
        self._send(Kind.STARTED, "")
        lane, helps_with = json.loads(role)
        spread = Spread(self._exchange, helps_with)
        try:
            if helps_with:
                attempt = Attempt(checkpoint, spread=spread)
            else:
                attempt = Attempt(
                    checkpoint,
                    on_progress=self._send_progress,
                    on_checkpoint=lambda saved: self._send(Kind.CHECKPOINT, saved),
                    # The short lane is kept free of batches, so that no quick job waits for one.
                    spread=spread if lane == "long" else None,
                )
            with closing(spread):
                outcome = execute(validate_job(json.loads(document), accepted=True), attempt)
            if helps_with:
                raise AnalysisError("This worker's run did not arrive at the map that was offered.")
        except Helped:
            self._send(Kind.HELPED, "")
        except (Exception, SystemExit) as error:
            if not isinstance(error, RiskqError):
                log.exception("The analysis raised an error", extra={"job": job_id})
            self._send(Kind.FAILURE, explain(error))
        else:
            # JSON text has no line break of its own.
            self._send(Kind.RESULT, f"{outcome.measures}\n{outcome.result}")

    def _exchange(self, message: str) -> str:
        self._send(Kind.BATCHES, message)
        while (reply := self._channel.receive(3600)) is None:
            pass
        return reply[1].decode()

    def _send_progress(self, progress: Progress) -> None:
        """Every poll carries the preview, and a bad one is no reason to fail a job."""
        text = ""
        with suppress(AnalysisError):
            text = to_json(progress)
        if not 0 < len(text) <= _PROGRESS_BYTES:
            text = to_json({**progress, "message": progress["message"][:1000], "preview": None})
        self._send(Kind.PROGRESS, text)

    def _send(self, kind: Kind, text: str) -> None:
        with self._sending:
            self._channel.post(kind, text.encode(errors="replace"))
            self._channel.flush()


if __name__ == "__main__":
    expect_loading()
    logs.configure("plugin")
    if sys.argv[1] == "--template":
        warmed = prepare_template()
        connection, unwarmed = serve_forks(sys.argv[2])
        unwarmed += warmed
        reseed_fork()
    else:
        connection, unwarmed = socket.socket(fileno=int(sys.argv[1])), sys.argv[2:]
    connection.set_inheritable(False)
    with suppress(EOFError):
        Host(Channel(connection)).serve(unwarmed)
