"""The Python client of a riskq service."""

import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from types import TracebackType
from typing import Any, Literal, Self
from urllib.parse import quote, urlencode

from riskq import files
from riskq.client.job_table import jobs_as_csv
from riskq.client.models import SavedModels
from riskq.client.transport import Transport
from riskq.common.status import Result, State, Status
from riskq.errors import JobCancelled, JobFailed, JobNotFinished, ServiceUnavailable, WaitTimeout
from riskq.files.json_text import as_json

DEFAULT_URL = "http://127.0.0.1:8000"

JobSource = Mapping[str, Any] | str | os.PathLike[str]
JobRef = str | Status

_PAGE = 200
_HELD_SECONDS = 2.5
_WAIT = {"Prefer": "wait=1"}


class Client:
    """Submits jobs and fetches their results. One client may be shared between threads.

    `url` and `token` default to `RISKQ_URL` and `RISKQ_TOKEN`. A request is tried again for
    `patience` seconds while the service is away, restarting or full; a submit that is tried
    again never makes a second job. Wherever a job is named, its id or its status will do.
    """

    def __init__(
        self, url: str | None = None, token: str | None = None, *, patience: float = 60.0
    ) -> None:
        self.url = (url or os.environ.get("RISKQ_URL") or DEFAULT_URL).rstrip("/")
        self.patience = patience
        self._transport = Transport(self.url, token or os.environ.get("RISKQ_TOKEN"))
        #: The team's saved models.
        self.models = SavedModels(self._request)

    def run(
        self,
        job: JobSource,
        *,
        timeout: float | None = None,
        on_status: Callable[[Status], None] | None = None,
    ) -> Result:
        """Submit a job or a job file, wait, and return its result.

        Raises InvalidJob, JobFailed, JobCancelled or WaitTimeout.
        """
        status = self.submit(job)
        if timeout is None and on_status is None:
            with suppress(JobNotFinished):  # a quick job needs no poll
                result: Result = json.loads(
                    self._request("GET", f"{_path(status)}/result", None, _WAIT)
                )
                return result
        status = self.wait(status, timeout=timeout, on_status=on_status)
        if status["status"] == "failed":
            raise JobFailed(status)
        if status["status"] == "cancelled":
            raise JobCancelled(status)
        return self.result(status)

    def submit(
        self,
        job: JobSource,
        *,
        idempotency_key: str | None = None,
        tags: Mapping[str, str] | None = None,
        priority: int | None = None,
        keep: bool | None = None,
    ) -> Status:
        """Returns once the job is on disk. The same `idempotency_key` gives the same job.

        `tags` are added to the job's own. `priority` and `keep` replace the job's own.
        """
        document = dict(job if isinstance(job, Mapping) else files.as_document(job))
        if tags and isinstance(own := document.get("tags", {}), Mapping):
            document["tags"] = {**own, **tags}
        document |= _given({"priority": priority, "keep": keep})
        body = as_json(document).encode()
        key = quote(idempotency_key or os.urandom(16).hex())
        headers = {"Content-Type": "application/json", "Idempotency-Key": key}
        status: Status = json.loads(self._request("POST", "/v1/jobs", body, headers))
        return status

    def wait(
        self,
        job: JobRef,
        *,
        timeout: float | None = None,
        on_status: Callable[[Status], None] | None = None,
    ) -> Status:
        """Poll until the job ends, in whatever way, and return its last status."""
        began = time.monotonic()
        while True:
            asked = time.monotonic()
            # The service holds such a poll until the job ends, for up to a quarter of a second.
            may_wait = asked - began < min(
                _HELD_SECONDS, math.inf if timeout is None else timeout - 1
            )
            headers = _WAIT if may_wait else None
            status: Status = json.loads(self._request("GET", _path(job), None, headers))
            if on_status is not None:
                on_status(status)
            if status["finished"] is not None:
                return status
            waited = time.monotonic() - began
            if timeout is not None and waited >= timeout:
                raise WaitTimeout(f"After {timeout:g} s, job {status['id']} is {status['status']}.")
            # Polling adds at most a tenth to the wait.
            pause = min(max(waited / 10, 0.001), 1.0)
            pause = max(pause - (time.monotonic() - asked), 0) if may_wait else pause
            time.sleep(pause if timeout is None else min(pause, timeout - waited))

    def status(self, job: JobRef) -> Status:
        status: Status = json.loads(self._request("GET", _path(job)))
        return status

    def jobs(
        self,
        *,
        ids: Iterable[str] | None = None,
        status: State | Iterable[State] | None = None,
        analysis: str | Iterable[str] | None = None,
        tags: Mapping[str, str] | Iterable[tuple[str, str]] | None = None,
        name: str | None = None,
        created_after: date | str | None = None,
        created_before: date | str | None = None,
        model: str | None = None,
        model_version: int | None = None,
        previews: bool = True,
    ) -> Iterator[Status]:
        """The team's jobs, newest first, fetched a page at a time. Unknown `ids` are left out.

        A job must have one of the statuses and analyses, all of `tags`, and `name` somewhere in
        its name. A time is a date, a datetime or ISO 8601 text, in UTC unless it has a zone.
        `model` is the saved model that a job used. Without `previews`, each `progress.preview` is
        None.
        """
        pairs = tags.items() if isinstance(tags, Mapping) else tags or ()
        query = {
            "limit": _PAGE,
            "status": _several(status),
            "analysis": _several(analysis),
            "tag": [f"{key}:{value}" for key, value in pairs] or None,
            "name": name,
            "created_after": _instant(created_after),
            "created_before": _instant(created_before),
            "model": model,
            "model_version": model_version,
            "previews": None if previews else "false",
        }
        if [] in query.values():
            return
        if ids is None:
            yield from self._pages(query)
            return
        wanted = list(dict.fromkeys(ids))
        batches = (",".join(wanted[at : at + _PAGE]) for at in range(0, len(wanted), _PAGE))
        found = [job for batch in batches for job in self._pages({**query, "ids": batch})]
        yield from sorted(found, key=lambda job: job["created"], reverse=True)

    def jobs_csv(self, **filters: Any) -> str:
        """All that `jobs(**filters)` gives as one table, with columns for tags and measures."""
        return jobs_as_csv(self.jobs(**{**filters, "previews": False}))

    def result(self, job: JobRef) -> Result:
        """Raises JobNotFinished unless the job has succeeded."""
        result: Result = json.loads(self._request("GET", f"{_path(job)}/result"))
        return result

    def input(self, job: JobRef) -> dict[str, Any]:
        """The job as it was submitted."""
        document: dict[str, Any] = json.loads(self._request("GET", f"{_path(job)}/input"))
        return document

    def run_input(self, job: JobRef, number: int) -> dict[str, Any]:
        """One of the result's `runs`, counted from 0, as a job that can be submitted by itself."""
        document: dict[str, Any] = json.loads(self._request("GET", f"{_path(job)}/runs/{number:d}"))
        return document

    def report(self, job: JobRef, format: Literal["html", "xlsx", "txt"] = "html") -> bytes:
        return self._request("GET", f"{_path(job)}/report?{urlencode({'format': format})}")

    def compare(self, a: JobRef, b: JobRef) -> dict[str, Any]:
        """The inputs that differ from `a` to `b`, and their measures and importances.

        Each is a job, or a saved model as "model:NAME" or "model:NAME@VERSION".
        """
        comparison: dict[str, Any] = json.loads(self._request("GET", _comparing(a, b, "json")))
        return comparison

    def compare_report(
        self, a: JobRef, b: JobRef, format: Literal["html", "xlsx", "txt"] = "html"
    ) -> bytes:
        return self._request("GET", _comparing(a, b, format))

    def cancel(self, job: JobRef) -> Status:
        """A job that has already ended stays as it is."""
        status: Status = json.loads(self._request("POST", f"{_path(job)}/cancel"))
        return status

    def delete(self, job: JobRef) -> None:
        """Forget a job that has ended."""
        self._request("DELETE", _path(job))

    def analyses(self) -> list[dict[str, Any]]:
        """The installed analyses: `name`, `description`, and `broken` with a reason or None."""
        return list(json.loads(self._request("GET", "/v1/analyses"))["analyses"])

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _pages(self, query: Mapping[str, Any]) -> Iterator[Status]:
        query = _given(query)
        while True:
            page = json.loads(self._request("GET", f"/v1/jobs?{urlencode(query, True, ',')}"))
            # An older service ignores what it does not know, and would give every job.
            if "warnings" not in page and _is_beyond_first_release(query):
                raise ServiceUnavailable(f"The service at {self.url} is too old for these filters.")
            yield from page["jobs"]
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    def _request(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> bytes:
        return self._transport.request(method, path, body, headers or {}, self.patience)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _several(values: str | Iterable[str] | None) -> list[str] | None:
    return None if values is None else [values] if isinstance(values, str) else list(values)


def _instant(time: date | str | None) -> str | None:
    return time.isoformat() if isinstance(time, date) else time


def _is_beyond_first_release(query: Mapping[str, Any]) -> bool:
    repeats = any(len(query.get(name, ())) > 1 for name in ("status", "analysis"))
    return repeats or not query.keys().isdisjoint(
        ("tag", "name", "created_after", "created_before", "model")
    )


def _comparing(a: JobRef, b: JobRef, format: str) -> str:
    return f"/v1/compare?{urlencode({'a': _id(a), 'b': _id(b), 'format': format})}"


def _path(job: JobRef) -> str:
    return f"/v1/jobs/{quote(_id(job), safe='')}"


def _id(job: JobRef) -> str:
    return job if isinstance(job, str) else job["id"]
