"""Commands that work on job documents without running them."""

import shutil
from pathlib import Path
from typing import Any

import click

from riskq import files
from riskq.common.bundled import EXAMPLES
from riskq.errors import InvalidJob, RiskqError
from riskq.files.exporting import MODEL_FORMATS, job_workbook
from riskq.jobs.runs import job_of_run
from riskq.jobs.validation import validate_job
from riskq_service.cli import options
from riskq_service.cli.following import connect
from riskq_service.cli.models import self_contained, show_file
from riskq_service.cli.output import show, show_json, warn, warn_of_reading


@click.command()
@options.job_files
def check(document: dict[str, Any]) -> None:
    """Validate a job, and name every error in it.

    \b
    Example:
      riskq check job.yaml
    """
    try:
        job = validate_job(self_contained(document))
    except InvalidJob:
        warn_of_reading(document)
        raise
    for warning in job.warnings:
        warn(warning)
    show(f"The job is valid: {job.plugin.name}, in the {job.lane()} lane.")


@click.command()
@options.job_files
@click.option(
    "--to",
    "format",
    type=click.Choice(list(MODEL_FORMATS)),
    default="json",
    show_default=True,
    help="mef writes the tree and its probabilities as an Open-PSA model, and galileo as a "
    "dynamic fault tree (.dft). xlsx writes a workbook that reads back the same.",
)
@click.option(
    "--run", "number", type=click.IntRange(min=0), help="Print this one of a study's runs instead."
)
def convert(document: dict[str, Any], format: str, number: int | None) -> None:
    """Print a job as one self-contained document.

    \b
    Examples:
      riskq convert tree.xml events.xml > job.json
      riskq convert job.yaml --to mef > model.xml
    """
    document = self_contained(document)
    warn_of_reading(document)
    _print(document if number is None else job_of_run(document, None, number), format)


@click.command("open")
@click.argument("job_id")
@click.argument("number", type=click.IntRange(min=0))
@click.option(
    "--to", "format", type=click.Choice(["json", "yaml"]), default="json", show_default=True
)
def open_run(job_id: str, number: int, format: str) -> None:
    """Print one run of a study at RISKQ_URL as a job of its own.

    Runs are counted from 0, as in the study's result and report.

    \b
    Example:
      riskq open 3f9c0a 17 > run.json && riskq run run.json --report run.html
    """
    _print(connect().run_input(job_id, number), format)


def _print(document: dict[str, Any], format: str) -> None:
    if format == "json":
        show_json(document)
    elif format == "xlsx":
        show_file(job_workbook(document, warn), format)
    else:
        write = files.to_mef if format == "mef" else files.to_galileo
        text = files.to_yaml(document) if format == "yaml" else write(document, warn=warn)
        click.echo(text.encode(), nl=not text.endswith("\n"))


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), required=False)
def examples(folder: Path | None) -> None:
    """Copy the example jobs to FOLDER (default: ./riskq-examples).

    Files that are already there are left as they are.
    """
    folder = folder or Path("riskq-examples")
    try:
        for source in sorted(path for path in EXAMPLES.rglob("*") if path.is_file()):
            target = folder / source.relative_to(EXAMPLES)
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
            show(str(target))
    except OSError as error:
        raise RiskqError(f"Cannot write to {folder}: {error.strerror}.") from None
