"""`riskq backup` and `riskq restore`."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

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
    """Write every job, result and checkpoint to FILE. The service may be running.

    It reads --data, or else the Redis at RISKQ_REDIS_URL, or else the default data folder.
    """
    from riskq_workers.ledger.backup import export_lines

    partial = file.with_name(f"{file.name}.partial")
    try:
        with _ledger(folder, must_exist=True) as store, open(partial, "w", opener=_private) as out:
            lines = 0
            for line in export_lines(store):
                out.write(line + "\n")
                lines += 1
            out.flush()
            os.fsync(out.fileno())
        partial.replace(file)
    except OSError as error:
        raise RiskqError(f"Cannot write {file}: {error.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)
    tell(f"Wrote {lines - 2:,} jobs to {file}")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@data_option
def restore(file: Path, folder: Path | None) -> None:
    """Add the jobs of a backup. Jobs that are already there are left as they are.

    It writes to --data, or else the Redis at RISKQ_REDIS_URL, or else the default data folder.
    """
    from riskq_workers.ledger.backup import import_job, read_lines

    with file.open("rb") as lines:
        total = sum(1 for _ in read_lines(lines))  # a damaged file changes nothing
        lines.seek(0)
        with _ledger(folder, must_exist=False) as store:
            added = sum(import_job(store, entry) for entry in read_lines(lines))
    tell(f"Restored {added:,} jobs; {total - added:,} were already there.")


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
