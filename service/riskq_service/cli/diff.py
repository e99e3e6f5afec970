"""`riskq diff`: two jobs, models or results, side by side."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from riskq.comparison import Side, compare
from riskq.errors import AnalysisError, InvalidJob, JobFailed
from riskq.files import catalogue
from riskq.files.job import load_model
from riskq.files.sources import Folder
from riskq.files.structured import is_job, read_structured
from riskq.jobs.reading_warnings import READING_WARNINGS
from riskq.jobs.saved import parse_saved
from riskq.plugin.measures import measure_errors
from riskq_service.cli import local, options
from riskq_service.cli.exits import refusing
from riskq_service.cli.following import connect, follow, present_outcome
from riskq_service.cli.models import self_contained
from riskq_service.cli.reading import JobFiles
from riskq_service.comparing import SAVED, drawn, job_side, model_side

_JOB_ID = re.compile(r"[0-9a-f]+")


@click.command()
@click.argument("a")
@click.argument("b")
@click.option("--analysis", metavar="NAME", help="Ask this analysis of each file or saved model.")
@click.option("--no-run", is_flag=True, help="Run nothing, and compare only what is there.")
@options.json_option("the comparison")
@options.report_option
def diff(
    a: str, b: str, analysis: str | None, no_run: bool, as_json: bool, reports: Sequence[Path]
) -> None:
    """Show which inputs differ from A to B, and their measures and importances.

    Each is a job's id, a saved model as model:NAME or model:NAME@VERSION, or a file: a job, a
    model, a workbook, or a result as JSON. A file is run as `riskq run` runs it.

    \b
    Examples:
      riskq diff before.yaml after.yaml --report changes.html
      riskq diff model:plant@2 model:plant@3 --analysis fta
    """
    if not (analysis or any(map(_is_file, (a, b)))):
        comparison = connect().compare(a, b)
    else:
        warnings: list[str] = []
        sides = []
        for letter, name in (("A", a), ("B", b)):
            with refusing(f"{letter} is not valid:"):
                side = _file_side(name, analysis) if _is_file(name) else _stored_side(name)
                sides.append(side if no_run else _with_result(side, analysis, warnings))
        comparison = compare(sides[0], sides[1], warnings)
    present_outcome(lambda: comparison, lambda f: drawn(comparison, f), as_json, reports)


def _is_file(name: str) -> bool:
    return os.path.exists(name) or not (name.startswith(SAVED) or _JOB_ID.fullmatch(name))  # noqa: PTH110


def _stored_side(name: str) -> Side:
    with connect() as client:
        if name.startswith(SAVED):
            saved = client.models.get(*parse_saved(name.removeprefix(SAVED)))
            return model_side(saved["name"], saved["version"], saved["model"])
        status = client.status(name)
        result = client.result(name) if status["status"] == "succeeded" else None
        return job_side(status, client.input(name), result)


def _file_side(name: str, analysis: str | None) -> Side:
    file = Folder(Path()).open(name)
    content = read_structured(file, lambda _: None) if file.is_structured else None
    if isinstance(content, dict) and isinstance(content.get("provenance"), dict):
        if measure_errors(content.get("measures", {})) or not _are_texts(content.get("warnings")):
            raise InvalidJob(f"{name} is not a result as riskq writes it.")
        return Side(name, None, content)
    if isinstance(content, dict) and not is_job(content):
        model = load_model(name, warn=lambda _: None)
        carried = {READING_WARNINGS: model.pop(READING_WARNINGS, [])}
        return Side(name, {**carried, "model": model})
    job = self_contained(JobFiles([Path(name)], analysis, (), ()).read())
    if not all(isinstance(job.get(part, {}), dict) for part in ("model", "input")):
        raise InvalidJob(f"In {name}, `model` and `input` must be mappings.")
    return Side(name, job)


def _are_texts(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


def _with_result(side: Side, analysis: str | None, warnings: list[str]) -> Side:
    """A model with no `analysis` is asked how likely it is to fail."""
    if side.document is None or side.result is not None:
        return side
    if "job" in side.about:
        warnings.append(f"The job {side.about['job']} has no result.")
        return side
    job = dict(side.document)
    is_chosen = "analysis" in job or analysis is not None
    try:
        if "analysis" not in job:
            job["analysis"] = analysis or catalogue.analysis_of(job["model"])
        asked = job | {"model": side.about["model"]} if "model" in side.about else job
        return replace(side, document=job, result=_result_of(asked))
    except (InvalidJob, AnalysisError, JobFailed) as error:
        if is_chosen and isinstance(error, InvalidJob):
            raise
        reason = str(error).partition("\n")[0]
        advice = "" if is_chosen else " --analysis chooses the analysis."
        warnings.append(f"{side.label} has no result. {reason}{advice}")
        return side


def _result_of(job: dict[str, Any]) -> Any:
    if not (os.environ.get("RISKQ_URL") or "saved" in job.get("model", ())):
        return local.result(job)
    with connect() as client:
        status = client.submit(job)
        follow(client, status)
        return client.result(status)
