"""`riskq backup` and `riskq restore`."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from riskq.common.wording import listing
from riskq.errors import RiskqError
from riskq_service.cli.output import tell
from riskq_service.cli.serving import data_option
from riskq_workers import settings

if TYPE_CHECKING:
    from riskq_workers.ledger import Store


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_option
def backup(file: Path, folder: Path | None) -> None:
    """Write every saved model, job, result and checkpoint to FILE. The service may be running.

    It reads --data, or else the Redis at RISKQ_REDIS_URL, or else the default data folder.
    """
    from riskq_workers.ledger.backup import export_lines

    partial = file.with_name(f"{file.name}.partial")
    try:
        with _ledger(folder, must_exist=True) as store, open(partial, "w", opener=_private) as out:
            for line in export_lines(store):
                out.write(line + "\n")
            out.flush()
            os.fsync(out.fileno())
        partial.replace(file)
    except OSError as error:
        raise RiskqError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)
    counts = json.loads(line)
    models = f" and {counts['versions']:,} versions of models" if counts["versions"] else ""
    tell(f"Wrote {counts['jobs']:,} jobs{models} to {file}")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@data_option
def restore(file: Path, folder: Path | None) -> None:
    """Add the saved models and jobs of a backup. Those that are already there are left as they are.

    It writes to --data, or else the Redis at RISKQ_REDIS_URL, or else the default data folder.
    """
    from riskq_workers.ledger.backup import clashes, import_job, import_version, is_job, read_lines

    jobs: Counter[bool] = Counter()
    versions: Counter[str] = Counter()
    with file.open("rb") as lines:
        # A damaged file changes nothing.
        saved: list[Any] = [
            {**entry, "model": None} for entry in read_lines(lines) if not is_job(entry)
        ]
        lines.seek(0)
        with _ledger(folder, must_exist=False) as store:
            _refuse_clashes([entry["version"] for entry in saved if clashes(store, entry)])
            for entry in read_lines(lines):
                if is_job(entry):
                    jobs[import_job(store, entry)] += 1
                elif (outcome := import_version(store, entry)) == "clash":
                    _refuse_clashes([entry["version"]])  # someone has saved it meanwhile
                else:
                    versions[outcome] += 1
    tell(f"Restored {jobs[True]:,} jobs; {jobs[False]:,} were already there.")
    if added_or_not := versions["added"] + versions["there"]:
        tell(f"Restored {versions['added']:,} of {added_or_not:,} versions of models.")


def _refuse_clashes(versions: list[dict[str, Any]]) -> None:
    if names := [f"{each['name']}@{each['version']}" for each in versions]:
        raise RiskqError(
            f"In the backup, these are other models than here: {listing(names)}. A version never "
            "changes, so restore it into another data folder or Redis, and copy models from there."
        )


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


@contextmanager
def _ledger(folder: Path | None, *, must_exist: bool) -> Iterator["Store"]:
    from riskq_service.stack.data_folder import FolderInUse, default_folder
    from riskq_service.stack.whole import redis_on
    from riskq_workers.ledger import Store

    with ExitStack() as cleanup:
        if folder is None and os.environ.get("RISKQ_REDIS_URL"):
            store = Store(settings.redis_url(), timeout=30)
        else:
            folder = folder or default_folder()
            if must_exist and not (folder / "appendonlydir").is_dir():
                raise RiskqError(f"{folder} is not a riskq data folder.")
            try:
                store = cleanup.enter_context(redis_on(folder, os.environ))[1]
            except FolderInUse as running:
                store = Store(running.redis_url, timeout=30)
        store.check()
        yield store
