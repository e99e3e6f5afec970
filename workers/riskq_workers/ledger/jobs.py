"""The front's side of the ledger: a team submits, reads, cancels and deletes its jobs."""

import json
import secrets
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from riskq import limits
from riskq.common.status import ModelUsed, Status
from riskq.errors import JobNotFinished, JobNotFound, QueueFull, RiskqError
from riskq_workers.ledger.migration import migrate
from riskq_workers.ledger.records import FORMAT, as_json, digest_of, folded, read_rows, status_of
from riskq_workers.ledger.store import Store
from riskq_workers.ledger.wakes import wake

_EPOCH = datetime.fromtimestamp(0, UTC)
_SERIALS_IN_A_MILLISECOND = 1000
_MOST_LOOKED_AT = 2000  # in one script, while Redis serves nobody else


class KeyReused(RiskqError):
    """An Idempotency-Key came again with another job."""


class Submission(NamedTuple):
    """`text` is the job document, as JSON.

    A job that named a saved `model` was `asked` for in other words than `text`. Those decide
    whether an Idempotency-Key comes with the same job, since the latest version may have moved on.
    """

    text: str
    analysis: str
    lane: str
    name: str | None = None
    tags: Mapping[str, str] = {}
    priority: int = 0
    keep: bool = False
    model: ModelUsed | None = None
    asked: str | None = None


class JobFilter(NamedTuple):
    """A job must have one of the statuses and analyses, and all the tags.

    `name` is any part of a name, in any case. Both times are exclusive.
    """

    ids: Sequence[str] | None = None
    statuses: Sequence[str] = ()
    analyses: Sequence[str] = ()
    tags: Sequence[tuple[str, str]] = ()
    name: str | None = None
    created_after: datetime | None = None
    created_before: datetime | None = None
    model: str | None = None
    model_version: int | None = None


class JobPage(NamedTuple):
    jobs: list[Status]
    next: str | None


_EVERY_JOB = JobFilter()


class JobLedger:
    """Another team's job is treated as one that does not exist."""

    def __init__(self, store: Store, team: str) -> None:
        migrate(store)
        self._store = store
        self._team = team

    def submit(self, job: Submission, idempotency_key: str | None = None) -> Status:
        """Store and queue the job and wake a worker, or return the one that has the same key."""
        record = {"format": FORMAT, "team": self._team, "analysis": job.analysis, "lane": job.lane}
        if job.name is not None:
            record |= {"name": job.name, "folded_name": folded(job.name)}
        options = {
            "tags": job.tags and as_json(dict(job.tags)),
            "priority": job.priority,
            "keep": int(job.keep),
            "model": job.model and as_json(job.model),
        }
        record |= {field: value for field, value in options.items() if value}
        if idempotency_key:
            record["idempotency"] = digest_of(idempotency_key)
            record["digest"] = digest_of(job.asked or job.text)
        stored = secrets.token_hex(12), as_json(record), job.text, *wake(job.lane, job.analysis)
        reply = self._store.run("submit", *stored, limits.QUEUED_JOBS.value)
        if reply[0] == "full":
            raise QueueFull(limits.QUEUED_JOBS.refusal("Your team's queue is full"))
        status = read_rows(reply[1])[0][1]
        if reply[0] == "differs" and (
            status.get("model") != job.model
            or _sorted(job.text) != _sorted(self.text(status["id"], "input"))
        ):
            raise KeyReused("This Idempotency-Key was already used for a different job.")
        return status

    def repeated(self, asked: str, idempotency_key: str) -> Status | None:
        """The job that this key has already made of what was `asked`."""
        reply = self._store.run("repeat", self._team, digest_of(idempotency_key), digest_of(asked))
        return read_rows(reply)[0][1] if reply else None

    def status(self, job_id: str) -> Status:
        team, state, *_ = row = self._store.read_shown(f"riskq:job:{job_id}")
        if team != self._team:
            raise _unknown(job_id)
        if state != "queued":
            return status_of([*row, job_id, None], ())[1]
        return _only(self._store.run("status", self._team, job_id), job_id)

    def page(
        self,
        limit: int,
        cursor: int | None = None,
        wanted: JobFilter = _EVERY_JOB,
        previews: bool = True,
    ) -> JobPage:
        """Newest first. Unknown ids are left out."""
        oldest, newest = _serials(wanted, cursor)
        query = {
            "statuses": list(set(wanted.statuses)),
            "analyses": list(set(wanted.analyses)),
            "tags": wanted.tags,
            "name": folded(wanted.name or ""),
            "previews": previews,
            "oldest": oldest,
            "most_looked_at": _MOST_LOOKED_AT,
        }
        if wanted.model is not None:
            query["model"] = {"saved": wanted.model, "version": wanted.model_version or False}
        if wanted.ids is not None:
            query["ids"] = list(set(wanted.ids))
            query["only_ids"] = cursor is None and not any(wanted[1:])
        found: list[tuple[int, Status]] = []
        unfinished = [newest]
        while unfinished:
            query |= {"newest": unfinished[0], "size": limit + 1 - len(found)}
            rows, *unfinished = self._store.run("page", self._team, as_json(query))
            found += read_rows(rows)
        found.sort(key=lambda entry: entry[0], reverse=True)
        more = len(found) > limit
        return JobPage(
            [job for _, job in found[:limit]], str(found[limit - 1][0]) if more else None
        )

    def text(self, job_id: str, part: Literal["input", "result"]) -> str:
        """The job document or its result, as the JSON that was stored."""
        reply = self._store.run("fetch", self._team, job_id, part)
        if not reply:
            raise _unknown(job_id)
        status, error, text = reply
        if not text:
            because = f": {error}" if error else "."
            raise JobNotFinished(f"The job has no result. Its status is {status}{because}")
        return str(text)

    def cancel(self, job_id: str) -> Status:
        """A job that has already ended stays as it is."""
        return _only(self._store.run("cancel", self._team, job_id), job_id)

    def delete(self, job_id: str) -> None:
        status = self._store.run("delete", self._team, job_id)
        if not status:
            raise _unknown(job_id)
        if status in ("queued", "running"):
            raise JobNotFinished(f"The job is {status}. Cancel it before you delete it.")


def _serials(wanted: JobFilter, cursor: int | None) -> tuple[int, int]:
    """The least and the greatest serial that pass. A job's time is a whole millisecond."""
    millisecond = timedelta(milliseconds=1)
    oldest, beyond = 0, 2**53 if cursor is None else cursor
    if after := wanted.created_after:
        oldest = ((_in_utc(after) - _EPOCH) // millisecond + 1) * _SERIALS_IN_A_MILLISECOND
    if before := wanted.created_before:
        rounded_up = -((_EPOCH - _in_utc(before)) // millisecond)
        beyond = min(beyond, rounded_up * _SERIALS_IN_A_MILLISECOND)
    return oldest, beyond - 1


def _in_utc(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _only(reply: str, job_id: str) -> Status:
    found = read_rows(reply)
    if not found:
        raise _unknown(job_id)
    return found[0][1]


def _unknown(job_id: str) -> JobNotFound:
    return JobNotFound(f"There is no job {job_id[:64]!r}. It may have expired or been deleted.")


def _sorted(text: str) -> str:
    return json.dumps(json.loads(text), sort_keys=True)
