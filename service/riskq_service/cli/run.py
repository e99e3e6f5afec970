"""`riskq run`: one job, from its files to its summary."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

import riskq
from riskq_service.cli import options
from riskq_service.cli.following import connect, follow, present
from riskq_service.cli.output import tell, warn_of_reading
from riskq_service.cli.reading import JobFiles
from riskq_workers.settings import ONE_THREAD


@click.command()
@options.unread_job_files
@options.json_option("the result alone")
@options.report_option
@click.option("--in-process", is_flag=True, help="Run in this process, with no queue.")
def run(given: JobFiles, as_json: bool, reports: Sequence[Path], in_process: bool) -> None:
    """Run a job and print a summary.

    FILES are a job or model file (YAML or JSON), a workbook, or MEF or Galileo files. The job goes
    to the service at RISKQ_URL or, without that, to a service that lives as long as this command.
    A quick job needs none, and runs in this process.

    \b
    Examples:
      riskq run subsea-fuzzy.yaml --report subsea.html
      riskq run plant.yaml --analysis risk-tree
      riskq run model.xml --set 'mission_time=30 days' --json
      riskq run job.yaml --vary 'mission_time=1 year,5 years' --vary 'probabilities.A*=0.5,2'
    """
    if os.environ.get("RISKQ_URL") and not in_process:
        _run_there(given, as_json, reports)
        return
    if not in_process:
        os.environ.update({**ONE_THREAD, **os.environ})  # as in a worker, before numpy is loaded
    from riskq_service.cli import local

    document = given.read()
    with _warning_on_failure(document):
        local.run(document, in_process, as_json, reports)


def _run_there(given: JobFiles, as_json: bool, reports: Sequence[Path]) -> None:
    with connect() as client:
        document = given.read_for(client)
        with _warning_on_failure(document):
            status = client.submit(document)
            try:
                follow(client, status)
            except (KeyboardInterrupt, riskq.ServiceUnavailable):
                tell(f"The job goes on. See `riskq status {status['id']}`, or cancel it.")
                raise
            present(client, status["id"], as_json, reports)


@contextlib.contextmanager
def _warning_on_failure(document: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except (riskq.InvalidJob, riskq.JobFailed, riskq.AnalysisError, riskq.JobCancelled):
        warn_of_reading(document)  # There is no result to show them.
        raise
