"""What the ledger's records mean."""

import hashlib
import json
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple, get_args

from riskq.common.status import Lane, Progress, State, Status

#: The version of the stored records. Raise it only together with a migration.
FORMAT = 2

LANES: tuple[Lane, ...] = get_args(Lane)
STATUSES: tuple[State, ...] = get_args(State)


class WorkerCard(NamedTuple):
    """What a live worker says of itself."""

    name: str
    lane: str
    analyses: tuple[str, ...]

    def encode(self) -> str:
        return json.dumps(self)

    @staticmethod
    @lru_cache(maxsize=1024)
    def decode(text: str) -> "WorkerCard":
        name, lane, analyses, *_ = json.loads(text)
        return WorkerCard(name, lane, tuple(analyses))


#: The fields of a record that a status is made from. A row is their values, id and position.
SHOWN = (
    *("team", "status", "serial", "analysis", "lane", "name", "attempt"),
    *("created", "started", "finished", "error", "progress", "measures"),
    *("tags", "priority", "keep", "model"),
)
_MOST_CACHED_LETTERS = 2000


def folded(name: str) -> str:
    """A name as it is searched."""
    return unicodedata.normalize("NFKC", name).casefold()


def as_json(value: Any) -> str:
    """Redis refuses half of a surrogate pair, so that becomes a question mark."""
    return json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def read_rows(reply: str) -> list[tuple[int, Status]]:
    """What `status_of` makes of each row that a script gave. Callers must not change them."""
    cards, *rows = reply.split("\n")
    return [
        (_cached_row if len(row) <= _MOST_CACHED_LETTERS else _read_row)(row, cards) for row in rows
    ]


def _read_row(row: str, cards: str) -> tuple[int, Status]:
    return status_of(json.loads(row), _read_cards(cards))


# Dashboards ask for the same jobs again and again.
_cached_row = lru_cache(maxsize=8192)(_read_row)


@lru_cache(maxsize=16)
def _read_cards(cards: str) -> list[WorkerCard]:
    return [WorkerCard.decode(card) for card in json.loads(cards)]


def status_of(row: Sequence[Any], workers: Iterable[WorkerCard]) -> tuple[int, Status]:
    """The job's place in the order of submission, and its status. A missing field is falsy."""
    _, state, serial, analysis, lane, name, attempt, created, started, finished, *rest = row
    error, saved, measures, tags, priority, keep, model, job_id, position = rest
    progress: Progress = {"fraction": None, "message": "", "preview": None}
    if saved:
        progress = json.loads(saved)
    if state == "succeeded":
        progress["fraction"] = 1.0
    elif state == "queued":
        progress["fraction"] = progress["fraction"] or 0.0
        progress["message"] = _waiting_for(lane, analysis, workers)
    status: Status = {
        "id": job_id,
        "analysis": analysis,
        "name": name if isinstance(name, str) else None,
        "status": state,
        "progress": progress,
        "attempt": int(attempt),
        "created": timestamp(created),
        "started": timestamp(started) if started else None,
        "finished": timestamp(finished) if finished else None,
        "error": error or None,
        "measures": json.loads(measures or "{}") if state == "succeeded" else None,
        "tags": json.loads(tags) if tags else {},
        "priority": int(priority or 0),
        "keep": bool(keep),
        "position": position or None,
    }
    if model:
        status["model"] = json.loads(model)
    return int(serial), status


def _waiting_for(lane: str, analysis: str, workers: Iterable[WorkerCard]) -> str:
    if any(worker.lane == lane and analysis in worker.analyses for worker in workers):
        return f"Waiting for its turn in the {lane} lane."
    return f"Waiting for a worker in the {lane} lane that has the plugin {analysis!r}."


@lru_cache(maxsize=8192)
def timestamp(milliseconds: str) -> str:
    seconds, rest = divmod(int(milliseconds), 1000)
    return f"{datetime.fromtimestamp(seconds, UTC).isoformat()[:19]}.{rest:03}Z"
