"""Follows a job to its end, and presents its result."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import riskq
from riskq_service.cli import options
from riskq_service.cli.output import show, show_json, write_file
from riskq_service.cli.progress import progress_display

_FIRST_CONTACT_SECONDS = 2.0


def connect() -> "riskq.Client":
    """A client that soon gives up on a service that was never there."""
    return riskq.Client(patience=_FIRST_CONTACT_SECONDS)


def follow(
    client: "riskq.Client", status: riskq.Status, meanwhile: Callable[[], None] = lambda: None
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


def present(client: "riskq.Client", job_id: str, as_json: bool, reports: Sequence[Path]) -> None:
    present_outcome(
        lambda: client.result(job_id), lambda f: client.report(job_id, f), as_json, reports
    )


def present_outcome(
    result: Callable[[], Any], report: Callable[[Any], bytes], as_json: bool, paths: Sequence[Path]
) -> None:
    if as_json:
        show_json(result())
    else:
        show(report("txt").decode())
    for path in paths:
        write_file(path, report(options.report_format(path)))
