"""Backups as JSON lines, which any later riskq can restore into any Redis."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from riskq.errors import RiskqError
from riskq_workers.ledger.migration import job_ids, migrate
from riskq_workers.ledger.records import FORMAT, STATUSES, as_json, digest_of, folded
from riskq_workers.ledger.store import Store

_PARTS = ("input", "result", "checkpoint", "outputs")
_NEEDED = ("id", "format", "team", "analysis", "lane", "created", "attempt", "losses", "spent")


def export_lines(store: Store) -> Iterator[str]:
    """A header, every version of a saved model, every job oldest first, and their counts.

    Each job is read whole, at one instant.
    """
    migrate(store)
    ids = job_ids(store)  # first, so that the backup has every model that these jobs used
    yield json.dumps({"riskq_backup": FORMAT})
    counts = {"jobs": 0, "versions": 0}
    for version in _versions(store):
        counts["versions"] += 1
        yield json.dumps(version)
    for job_id in ids:
        if reply := store.run("export", job_id):
            record, *texts = reply
            parts = {part: text for part, text in zip(_PARTS, texts, strict=True) if text}
            counts["jobs"] += 1
            yield json.dumps({"record": json.loads(record), **parts})
    yield json.dumps(counts)


def _versions(store: Store) -> Iterator[dict[str, Any]]:
    """A deleted version is there too, with no `model`, so that its number stays taken."""
    with store.reachable():
        keys = sorted(set(store.redis.scan_iter("riskq:numbered:*", count=1000)))
    for key in keys:
        _, _, team, name = key.split(":", 3)
        with store.reachable():
            numbers: Any = store.redis.zrange(key, 0, -1)
        for version, digest in (number.split(":") for number in numbers):
            _, entry, text = store.run("fetch_model", team, name, version)
            if entry and text:
                yield {"team": team, "version": json.loads(entry), "model": text}
            else:
                about = {"name": name, "version": int(version), "digest": digest}
                yield {"team": team, "version": about}


def read_lines(lines: Iterable[bytes]) -> Iterator[dict[str, Any]]:
    """A backup's versions and jobs. Raises where the file is damaged or cut short."""
    counts = {"jobs": 0, "versions": 0}
    for number, line in enumerate(lines, 1):
        try:
            entry = json.loads(line)
            if number == 1:
                if entry["riskq_backup"] > FORMAT:
                    raise RiskqError("This backup is from a newer riskq. Upgrade.")
                continue
            if "jobs" in entry and all(entry.get(key, 0) == n for key, n in counts.items()):
                return
            if not (_is_whole_job(entry) if is_job(entry) else _is_whole_version(entry)):
                raise ValueError
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise RiskqError(f"Line {number} is not part of a whole riskq backup.") from None
        counts["jobs" if is_job(entry) else "versions"] += 1
        yield entry
    raise RiskqError(f"The backup is cut short after {counts['jobs']:,} jobs.")


def is_job(entry: dict[str, Any]) -> bool:
    return "record" in entry


def _is_whole_job(entry: dict[str, Any]) -> bool:
    record = entry["record"]
    texts = [entry.get("input", ""), *(record[name] for name in _NEEDED)]
    return record["status"] in STATUSES and all(isinstance(text, str) for text in texts)


def _is_whole_version(entry: dict[str, Any]) -> bool:
    about = entry["version"]
    texts = [entry["team"], about["name"], about["digest"]]
    if "model" in entry:
        is_described = about["created"].isdecimal() and about.keys() >= {"note", "bytes"}
        if not is_described or digest_of(entry["model"]) != about["digest"]:
            return False
    is_numbered = isinstance(about["version"], int) and about["version"] > 0
    return is_numbered and all(isinstance(text, str) for text in texts)


def import_job(store: Store, entry: dict[str, Any]) -> bool:
    """False if the job is already there. One that was running is queued, with its checkpoint."""
    texts = [entry.get(part, "") for part in _PARTS]
    record = entry["record"] | {"format": FORMAT}
    record["folded_name"] = folded(record.get("name", ""))
    migrate(store)
    return bool(store.run("import", json.dumps(record), *texts))


def clashes(store: Store, entry: dict[str, Any]) -> bool:
    """True if this name and number mean, or once meant, another model here."""
    about = entry["version"]
    key, number = f"riskq:numbered:{entry['team']}:{about['name']}", about["version"]
    with store.reachable():
        taken: Any = store.redis.zrange(key, number, number, byscore=True)
    return taken not in ([], [f"{number}:{about['digest']}"])


def import_version(
    store: Store, entry: dict[str, Any]
) -> Literal["added", "there", "deleted", "clash"]:
    """A restore is not held to the limits on saved models."""
    migrate(store)
    about, text = as_json(entry["version"]), entry.get("model", "")
    outcome: Literal["added"] = store.run("import_model", entry["team"], about, text, FORMAT)
    return outcome
