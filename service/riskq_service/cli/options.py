"""Arguments and options that several commands share."""

import functools
import re
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from riskq_service.cli.reading import JobFiles
from riskq_service.reports import MEDIA_TYPES

Command = Callable[..., None]


def job_files(command: Command) -> Command:
    """Gives the command `document`: the job in FILES, with each --set and --vary applied.

    The document carries the warnings from reading, and the command decides where they appear.
    """

    @unread_job_files
    @functools.wraps(command)
    def with_document(given: JobFiles, **options: Any) -> None:
        command(given.read(), **options)

    return with_document


def unread_job_files(command: Command) -> Command:
    """Gives the command FILES and their options as `JobFiles`, for it to read."""

    @click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
    @click.option(
        "--analysis", metavar="NAME", help="Take FILES as a model, and ask this analysis of it."
    )
    @click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a key of the job's input, as in probabilities.A=1e-3. VALUE is YAML.",
    )
    @click.option(
        "--vary",
        multiple=True,
        metavar="PATH=V1,V2,…",
        help="Run the job with each of these values at a key as in --set. PATH*=F1,F2,… scales "
        "the job's own value. Repeat it for a grid.",
    )
    @functools.wraps(command)
    def with_files(
        files: tuple[Path, ...],
        analysis: str | None,
        changes: tuple[str, ...],
        vary: tuple[str, ...],
        **options: Any,
    ) -> None:
        command(JobFiles(files, analysis, changes, vary), **options)

    return with_files


def report_format(path: Path) -> Any:
    return path.suffix.lower().removeprefix(".")


def _check_reports(_: object, __: object, paths: tuple[Path, ...]) -> tuple[Path, ...]:
    """Before the job runs: an hour's result must not be lost to a slip in a file name."""
    for path in paths:
        if report_format(path) not in MEDIA_TYPES:
            raise click.BadParameter(f"{path.name!r} must end in .html, .xlsx or .txt.")
        if not path.parent.is_dir():
            raise click.BadParameter(f"the folder {str(path.parent)!r} does not exist.")
    return paths


report_option = click.option(
    "--report",
    "reports",
    multiple=True,
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_check_reports,
    help="Also write the report to this .html, .xlsx or .txt file. May be repeated.",
)


def json_option(what: str) -> Callable[[Command], Command]:
    return click.option("--json", "as_json", is_flag=True, help=f"Print {what} as JSON.")


def _read_tags(_: object, __: object, texts: tuple[str, ...]) -> list[tuple[str, str]]:
    if not texts:
        return []
    from marshmallow import ValidationError

    from riskq.jobs.tags import read_tag

    try:
        # As with --set, the key may also end at an equals sign.
        return [read_tag(re.sub("[:=]", ":", text, count=1)) for text in texts]
    except ValidationError as error:
        raise click.BadParameter(" ".join(map(str, error.messages))) from None


def tag_option(purpose: str) -> Callable[[Command], Command]:
    return click.option(
        "--tag", "tags", multiple=True, metavar="KEY:VALUE", callback=_read_tags, help=purpose
    )


def time_option(flag: str, purpose: str) -> Callable[[Command], Command]:
    return click.option(flag, type=datetime.fromisoformat, metavar="TIME", help=purpose)
