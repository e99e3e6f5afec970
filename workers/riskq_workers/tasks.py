"""A worker's Celery tasks. A message wakes it; each attempt that it then claims is a task."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any
from uuid import uuid4

from celery import Celery, signals
from celery.app import trace
from celery.concurrency.solo import TaskPool
from celery.worker import state
from celery.worker.request import Request

from riskq_workers.ledger import Claim
from riskq_workers.ledger.wakes import WORK_TASK, queue_name
from riskq_workers.monitor import Events

ATTEMPT_TASK = "riskq.attempt"


class JobFailed(Exception):
    """Tells Celery's monitors of a failure that the ledger already has."""


def on_wake(app: Celery, work: Callable[[], None]) -> None:
    """Call `work` for each message. It is no task itself, so monitors list only attempts."""

    def handle(message: Any, *_: Any) -> None:
        message.ack()
        work()

    app.task(work, name=WORK_TASK, shared=False, lazy=False, Strategy=_given(handle))


def _given(handler: Callable[..., None]) -> Any:
    return staticmethod(lambda *_, **__: handler)


class Attempts:
    """Runs a claim as Celery's consumer runs a message: with its request, signals and events.

    It takes no trip through the broker, since the ledger has already chosen this worker.
    """

    def __init__(
        self, app: Celery, node: str, lane: str, events: Events, run: Callable[[Claim], str | None]
    ) -> None:
        self._node, self._lane, self._events = node, lane, events
        self._claims: dict[str, Claim] = {}

        def attempt(task: Any, job: str, **_: Any) -> str | None:
            if claim := self._claims.pop(task.request.id, None):
                return run(claim)
            raise JobFailed(f"Only the ledger starts an attempt. Submit {job!r} to riskq.")

        options = {"bind": True, "shared": False, "lazy": False, "throws": (JobFailed,)}
        self._task = app.task(attempt, name=ATTEMPT_TASK, **options)
        trace.setup_worker_optimizations(app, node)
        self._task.__trace__ = trace.build_tracer(ATTEMPT_TASK, self._task, hostname=node, app=app)
        self._pool = TaskPool(app=app)

    def run(self, claim: Claim) -> None:
        request = self._request(claim)
        self._claims[request.id] = claim
        signals.task_received.send(sender=self, request=request)
        about = {"name": request.name, "args": request.argsrepr, "kwargs": request.kwargsrepr}
        request.send_event("task-received", retries=claim.attempt - 1, **about)
        state.task_reserved(request)
        request.execute_using_pool(self._pool)

    def _request(self, claim: Claim) -> Any:
        args, kwargs = [claim.job_id], {"analysis": claim.analysis, "attempt": claim.attempt}
        queue = queue_name(self._lane, claim.analysis)
        headers = {"argsrepr": repr(args), "kwargsrepr": repr(kwargs)}
        return Request(
            SimpleNamespace(delivery_info={"exchange": "", "routing_key": queue}, properties={}),
            headers={"id": str(uuid4()), "task": ATTEMPT_TASK, **headers},
            body=(args, kwargs, {}),
            decoded=True,
            app=self._task.app,
            task=self._task,
            hostname=self._node,
            eventer=self._events,
        )
