"""`riskq run`: one job, from its files to its summary."""

import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

import riskq
from riskq.jobs.execution import explain
from riskq.jobs.validation import validate_job
from riskq_service.cli import options
from riskq_service.cli.output import show, show_json, tell, warn_of_reading, write_file
from riskq_service.cli.progress import progress_display
from riskq_service.reporting import report_of

_FIRST_CONTACT_SECONDS = 2.0
_MOST_WORKERS = 8


@click.command()
@options.job_files
@options.json_option("the result alone")
@options.report_option
@click.option("--in-process", is_flag=True, help="Run in this process, with no queue.")
def run(document: dict[str, Any], as_json: bool, reports: Sequence[Path], in_process: bool) -> None:
    """Run a job and print a summary.

    FILES are a job or model file (YAML or JSON), a workbook, or Open-PSA MEF files. The job goes
    to the service at RISKQ_URL or, without that, to a service that lives as long as this command.

    \b
    Examples:
      riskq run subsea-fuzzy.yaml --report subsea.html
      riskq run plant.yaml --analysis risk-tree
      riskq run model.xml --set 'mission_time=30 days' --json
      riskq run job.yaml --vary 'mission_time=1 year,5 years' --vary 'probabilities.A*=0.5,2'
    """
    try:
        _run(document, as_json, reports, in_process)
    except (riskq.InvalidJob, riskq.JobFailed, riskq.AnalysisError, riskq.JobCancelled):
        warn_of_reading(document)  # There is no result to show them.
        raise


def _run(
    document: dict[str, Any], as_json: bool, reports: Sequence[Path], in_process: bool
) -> None:
    if in_process:
        _run_here(document, as_json, reports)
    elif os.environ.get("RISKQ_URL"):
        with connect() as client:
            status = client.submit(document)
            try:
                follow(client, status)
            except (KeyboardInterrupt, riskq.ServiceUnavailable):
                tell(f"The job goes on. See `riskq status {status['id']}`, or cancel it.")
                raise
            present(client, status["id"], as_json, reports)
    else:
        from riskq_service.stack.whole import private_service

        with private_service(_workers_for(document)) as (client, supervisor):
            status = client.submit(document)
            follow(client, status, supervisor.revive_or_give_up)
            present(client, status["id"], as_json, reports)


def _workers_for(document: dict[str, Any]) -> dict[str, int]:
    """A long job that runs another many times gets a worker for each core."""
    job = validate_job(document)
    lane = job.lane()
    is_spread = lane == "long" and "job" in job.plugin.sections and "job" in job.merged_input
    return {lane: min(_cores(), _MOST_WORKERS) if is_spread else 1}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def connect() -> riskq.Client:
    """A client that soon gives up on a service that was never there."""
    return riskq.Client(patience=_FIRST_CONTACT_SECONDS)


def follow(
    client: riskq.Client, status: riskq.Status, meanwhile: Callable[[], None] = lambda: None
) -> None:
    """Show progress until the job ends. Raises unless it succeeded."""
    client.patience = 120
    with progress_display(status["name"] or status["analysis"]) as display:

        def on_status(status: riskq.Status) -> None:
            meanwhile()
            display(status["progress"])

        status = client.wait(status, on_status=on_status)
    if status["status"] == "failed":
        raise riskq.JobFailed(status)
    if status["status"] == "cancelled":
        raise riskq.JobCancelled(status)


def present(client: riskq.Client, job_id: str, as_json: bool, reports: Sequence[Path]) -> None:
    _present(lambda: client.result(job_id), lambda f: client.report(job_id, f), as_json, reports)


def _run_here(document: dict[str, Any], as_json: bool, reports: Sequence[Path]) -> None:
    title = str(document.get("name") or document.get("analysis"))
    # What a plugin prints must not get into the JSON on standard output.
    with progress_display(title) as display, contextlib.redirect_stdout(sys.stderr):
        try:
            result = riskq.run(document, on_progress=display)
        except riskq.RiskqError:
            raise
        except Exception as error:
            raise riskq.AnalysisError(explain(error)) from error
    _present(lambda: result, lambda f: report_of(document, result, f), as_json, reports)


def _present(
    result: Callable[[], Any], report: Callable[[Any], bytes], as_json: bool, paths: Sequence[Path]
) -> None:
    if as_json:
        show_json(result())
    else:
        show(report("txt").decode())
    for path in paths:
        write_file(path, report(options.report_format(path)))
