"""Commands for the API's verbs, against the service at RISKQ_URL."""

import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import click

from riskq.client.job_table import jobs_as_csv
from riskq.common.status import State, Status
from riskq_service.cli import options
from riskq_service.cli.following import connect, follow, present
from riskq_service.cli.output import show, show_json, show_rows, warn_of_reading
from riskq_service.cli.reading import JobFiles
from riskq_service.reports.text import printable, shown


@click.command()
@options.unread_job_files
@options.tag_option("Tag the job. May be repeated.")
@click.option("--priority", type=int, help="Among your team's jobs, a higher one starts first.")
@click.option("--keep/--no-keep", default=None, help="Whether the job never expires.")
@options.json_option("the status")
def submit(
    given: JobFiles,
    tags: Sequence[tuple[str, str]],
    priority: int | None,
    keep: bool | None,
    as_json: bool,
) -> None:
    """Submit a job and print its id.

    \b
    Example:
      id=$(riskq submit plan.yaml --tag site:north) && riskq result --wait $id
    """
    client = connect()
    document = given.read_for(client)
    warn_of_reading(document)
    status = client.submit(document, tags=dict(tags), priority=priority, keep=keep)
    if as_json:
        show_json(status)
    else:
        show(status["id"])


@click.command()
@click.argument("job_id")
@options.json_option("the status")
def status(job_id: str, as_json: bool) -> None:
    """Print a job's status."""
    _show_status(connect().status(job_id), as_json)


@click.command()
@click.argument("job_id")
@options.json_option("the status")
def cancel(job_id: str, as_json: bool) -> None:
    """Stop a job. Its status keeps the best answer so far."""
    _show_status(connect().cancel(job_id), as_json)


@click.command()
@click.argument("job_id")
def delete(job_id: str) -> None:
    """Forget a job that has ended."""
    connect().delete(job_id)


@click.command()
@click.argument("job_id")
@click.option("--wait", is_flag=True, help="Wait for the job to end, showing its progress.")
@options.json_option("the result alone")
@options.report_option
def result(job_id: str, wait: bool, as_json: bool, reports: Sequence[Path]) -> None:
    """Print the summary of a job that has succeeded.

    \b
    Example:
      riskq result 3f9c0a --wait --report plan.html --report plan.xlsx
    """
    with connect() as client:
        if wait:
            follow(client, client.status(job_id))
        present(client, job_id, as_json, reports)


@click.command()
@click.option(
    "--status",
    type=click.Choice(get_args(State)),
    multiple=True,
    help="Only jobs with this status. Repeat it for any of several.",
)
@click.option("--analysis", multiple=True, help="Only jobs of this analysis, likewise.")
@options.tag_option("Only jobs with this tag. Repeat it for all of several.")
@click.option("--name", help="Only jobs with this text in their name.")
@options.time_option("--created-after", "Only later jobs. TIME is ISO 8601, by default in UTC.")
@options.time_option("--created-before", "Only earlier jobs.")
@click.option(
    "--limit", type=click.IntRange(min=1), help="The most jobs.  [default: 50, or all as CSV]"
)
@click.option("--previews/--no-previews", default=True, help="Whether --json has the previews.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with the tags and the measures.")
@options.json_option("the statuses")
def jobs(limit: int | None, previews: bool, as_csv: bool, as_json: bool, **filters: Any) -> None:
    """List jobs, newest first.

    \b
    Example:
      riskq jobs --tag site:north --status succeeded --created-after 2030-01-01 --csv > north.csv
    """
    if as_csv and as_json:
        raise click.UsageError("Choose either --csv or --json.")
    given = {name: value for name, value in filters.items() if value}
    every = connect().jobs(previews=previews and as_json, **given)
    found = list(itertools.islice(every, limit or (None if as_csv else 50)))
    if as_json:
        show_json(found)
    elif as_csv:
        _show_csv(jobs_as_csv(found))
    else:
        header = ["ID", "STATUS", "ANALYSIS", "CREATED (UTC)", "NAME", "TAGS"]
        width = len(header) if any(job.get("tags") for job in found) else -1
        show_rows([row[:width] for row in (header, *map(_row, found))])


@click.command()
@options.json_option("the list")
def analyses(as_json: bool) -> None:
    """List the analyses of the service at RISKQ_URL, or else those installed here."""
    if os.environ.get("RISKQ_URL"):
        found = connect().analyses()
    else:
        from riskq.jobs import registry

        found = registry.summaries()
    if as_json:
        show_json(found)
        return
    about = [f"BROKEN: {a['broken']}" if a["broken"] else a["description"] for a in found]
    lines = [" ".join(text.partition("\n\n")[0].split()) for text in about]
    show_rows([[analysis["name"], line] for analysis, line in zip(found, lines, strict=True)])


def _row(job: Status) -> list[str]:
    created = job["created"][:19]
    return [job["id"], _state(job), job["analysis"], created, job["name"] or "", _tags(job)]


def _tags(status: Status) -> str:
    return ", ".join(f"{key}:{value}" for key, value in status.get("tags", {}).items())


def _show_csv(text: str) -> None:
    """A file gets the text as it is. A terminal must not read it as escape codes."""
    if sys.stdout.isatty():
        show("\n".join(map(printable, text.splitlines())))
    else:
        click.echo(text.encode(errors="replace"), nl=False)


def _state(status: Status) -> str:
    fraction = status["progress"]["fraction"]
    shows_fraction = status["status"] == "running" and fraction is not None
    return f"running {fraction:.0%}" if shows_fraction else status["status"]


def _show_status(status: Status, as_json: bool) -> None:
    if as_json:
        show_json(status)
        return
    progress = status["progress"]
    rows = {**status, "status": _state(status), "progress": progress["message"]}
    rows["tags"] = _tags(status)
    rows["model"] = "{saved}@{version}".format(**status["model"]) if "model" in status else None
    rows["priority"] = status.get("priority") or None
    rows["keep"] = "yes" if status.get("keep") else None
    numbers = {k: v for k, v in (progress["preview"] or {}).items() if isinstance(v, int | float)}
    rows["so far"] = ", ".join(f"{name} {shown(value, 6)}" for name, value in numbers.items())
    rows["measures"] = ", ".join(
        f"{name} {shown(entry['value'], 6)} {entry.get('unit', '')}".strip()
        for name, entry in (status.get("measures") or {}).items()
    )
    show_rows([[name, str(value)] for name, value in rows.items() if value not in (None, "")])
