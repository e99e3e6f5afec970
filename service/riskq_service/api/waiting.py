"""Holds a poll for a moment, so that a quick job's end is known at once and from one request."""

import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from flask import request

from riskq.common.status import Status
from riskq_service.api.capacity import aside
from riskq_service.api.problems import Problem

PREFER = {
    "name": "Prefer",
    "in": "header",
    "schema": {"type": "string"},
    "description": "With `wait=1`, the reply may wait a quarter of a second for the job to end.",
}

_HOLD_SECONDS = 0.25
_ASKS_TO_WAIT = re.compile(r"(^|,)\s*wait\s*=\s*0*[1-9]", re.IGNORECASE)
# Further polls are answered at once, which leaves the front's threads to uploads and reports.
_holding = threading.Semaphore(16)


def prefers_to_wait() -> bool:
    return bool(_ASKS_TO_WAIT.search(request.environ.get("HTTP_PREFER", "")))


def awaited(read: Callable[[], Status]) -> Status:
    """The status that `read` gives: now, or if the caller prefers it, once the job has ended."""
    status = read()
    if status["finished"] or not prefers_to_wait() or not _holding.acquire(blocking=False):
        return status
    began = time.monotonic()
    try:
        with suppress(Problem), aside():
            while not status["finished"] and (held := time.monotonic() - began) < _HOLD_SECONDS:
                time.sleep(max(held / 25, 0.001))
                status = read()
    finally:
        _holding.release()
    return status
