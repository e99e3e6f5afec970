"""`riskq models`: the saved models of the service at RISKQ_URL."""

import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from riskq.common.status import ModelVersion
from riskq.files.exporting import MODEL_FORMATS, model_file
from riskq.files.job import load_model
from riskq.jobs.reading_warnings import READING_WARNINGS
from riskq.jobs.saved import parse_saved, saved_models, with_models
from riskq_service.cli import options
from riskq_service.cli.exits import refusing
from riskq_service.cli.following import connect
from riskq_service.cli.output import show, show_json, show_rows, warn
from riskq_service.reports import printable

_MOST_JOBS = 50


@click.group(invoke_without_command=True)
@click.pass_context
def models(context: click.Context) -> None:
    """Save models in the service at RISKQ_URL, and read them back.

    \b
    Examples:
      riskq models save plant plant.xlsx --note 'After the review'
      riskq models list
      riskq models get plant@3 > plant.yaml

    A job names one as `model: {saved: plant, version: 3}`.
    """
    if context.invoked_subcommand is None:
        context.invoke(list_models, as_json=False)


@models.command()
@click.argument("name")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--note", help="What changed in this version.")
@click.option(
    "--if-version",
    type=click.IntRange(min=0),
    help="Save only if this version is still the latest. With 0, only if the model is new.",
)
@options.json_option("the new version")
def save(
    name: str, files: Sequence[Path], note: str | None, if_version: int | None, as_json: bool
) -> None:
    """Save FILES as the next version of NAME.

    FILES are a model or job file (YAML or JSON), a workbook, or MEF or Galileo files.
    """
    with refusing("The model was not saved:"):
        model = load_model(*files, check=_check_known_sections, warn=warn)
        saved = connect().models.save(name, model, note=note, if_version=if_version)
    for warning in saved["warnings"]:
        if warning not in model.get(READING_WARNINGS, ()):
            warn(warning)
    if as_json:
        show_json(saved)
    else:
        show(printable(f"{saved['name']}@{saved['version']}"))


def _check_known_sections(model: dict[str, Any]) -> None:
    """Only here are the cells of errors known. The service may have further analyses."""
    from riskq.files.model_check import check_model  # it loads the plugins

    check_model(model, every_section=False)


@models.command("list")
@options.json_option("the list")
def list_models(as_json: bool) -> None:
    """List the models, each with its latest version."""
    _show_versions(connect().models.latest(), as_json)


@models.command()
@click.argument("name")
@options.json_option("the list")
def versions(name: str, as_json: bool) -> None:
    """List the versions of NAME, newest first."""
    _show_versions(connect().models.versions(name), as_json)


@models.command()
@click.argument("model", metavar="NAME[@VERSION]")
@click.option(
    "--to", "format", type=click.Choice(list(MODEL_FORMATS)), default="yaml", show_default=True
)
def get(model: str, format: str) -> None:
    """Print a model, by default its latest version.

    \b
    Example:
      riskq models get plant --to xlsx > plant.xlsx
    """
    sections = _with_its_warnings(connect().models.get(*parse_saved(model)))
    show_file(model_file(sections, format, warn), format)


def show_file(content: bytes, format: str) -> None:
    if format == "xlsx" and sys.stdout.isatty():
        raise click.UsageError("A workbook is no text. Send it to a file: > model.xlsx")
    click.echo(content, nl=False)


@models.command()
@click.argument("model", metavar="NAME[@VERSION]")
@click.option("--limit", type=click.IntRange(min=1), default=_MOST_JOBS, show_default=True)
@options.json_option("the statuses")
def jobs(model: str, limit: int, as_json: bool) -> None:
    """List the jobs that used a model, newest first."""
    name, version = parse_saved(model)
    every = connect().jobs(model=name, model_version=version, previews=False)
    found = list(itertools.islice(every, limit))
    if as_json:
        show_json(found)
        return
    rows = [["ID", "VERSION", "STATUS", "ANALYSIS", "CREATED (UTC)", "NAME"]]
    for job in found:
        about = [job["status"], job["analysis"], job["created"][:19], job["name"] or ""]
        rows.append([job["id"], str(job["model"]["version"]), *about])
    show_rows(rows)


@models.command()
@click.argument("name")
@click.confirmation_option(prompt="Delete this model with all its versions?")
def delete(name: str) -> None:
    """Delete NAME with all its versions. Jobs keep their own copies."""
    connect().models.delete(name)


def self_contained(document: dict[str, Any]) -> dict[str, Any]:
    """The job with the saved models that it names. With no RISKQ_URL, it stays as it is."""
    if not (os.environ.get("RISKQ_URL") and (wanted := saved_models(document))):
        return document
    with connect() as client:
        found = {saved: client.models.get(*saved) for saved in set(wanted.values())}
    return with_models(document, {at: _with_its_warnings(found[s]) for at, s in wanted.items()})


def _with_its_warnings(saved: ModelVersion) -> dict[str, Any]:
    return ({READING_WARNINGS: saved["warnings"]} if saved["warnings"] else {}) | saved["model"]


def _show_versions(found: Sequence[ModelVersion], as_json: bool) -> None:
    if as_json:
        show_json(found)
        return
    rows = [[v["name"], str(v["version"]), v["created_at"][:19], v["note"] or ""] for v in found]
    show_rows([["NAME", "VERSION", "SAVED (UTC)", "NOTE"], *rows])
