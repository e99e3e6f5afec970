"""Runs a job with no service at hand: in this process, or on a service of its own."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskq import limits
from riskq.errors import AnalysisError, RiskqError
from riskq.files import as_document
from riskq.jobs.execution import Attempt, execute, explain
from riskq.jobs.validation import ValidJob, validate_job
from riskq_service.cli.following import follow, present, present_outcome
from riskq_service.cli.progress import progress_display
from riskq_service.reporting import report_of

_MOST_WORKERS = 8
_HELD_BY_A_SERVICE = (limits.BODY_BYTES, limits.JOB_SECONDS, limits.JOB_MEMORY_BYTES)


def run(document: dict[str, Any], in_process: bool, as_json: bool, reports: Sequence[Path]) -> None:
    job = validate_job(as_document(document))
    if in_process or _needs_no_service(job):
        result = _result_of(job)
        present_outcome(lambda: result, lambda f: report_of(document, result, f), as_json, reports)
        return
    with _on_own_service(job) as (client, job_id):
        present(client, job_id, as_json, reports)


def result(document: dict[str, Any]) -> Any:
    job = validate_job(as_document(document))
    if _needs_no_service(job):
        return _result_of(job)
    with _on_own_service(job) as (client, job_id):
        return client.result(job_id)


@contextlib.contextmanager
def _on_own_service(job: ValidJob) -> Iterator[tuple[Any, str]]:
    """A client, and the id of the job once it has succeeded."""
    from riskq_service.stack.whole import private_service

    with private_service(_workers_for(job)) as (client, supervisor):
        status = client.submit(job.document)
        follow(client, status, supervisor.revive_or_give_up)
        yield client, status["id"]


def _needs_no_service(job: ValidJob) -> bool:
    """An outside plugin keeps its own process, in which it may crash, and sees no secrets."""
    is_limited = any(limit.value != limit.default for limit in _HELD_BY_A_SERVICE)
    is_own = all(each.plugin.distribution == "riskq" for each in _with_inner(job))
    return is_own and not is_limited and job.lane() == "short"


def _with_inner(job: ValidJob) -> list[ValidJob]:
    """The job, and any that it runs many times."""
    inner = job.inputs.get("job") if isinstance(job.inputs, Mapping) else None
    base = getattr(inner, "base", None)
    return [job, *_with_inner(base)] if isinstance(base, ValidJob) else [job]


def _workers_for(job: ValidJob) -> dict[str, int]:
    """A long job that runs another many times gets a worker for each core."""
    lane = job.lane()
    is_spread = lane == "long" and "job" in job.plugin.sections and "job" in job.merged_input
    return {lane: min(_cores(), _MOST_WORKERS) if is_spread else 1}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _result_of(job: ValidJob) -> Any:
    # What a plugin prints must not get into the JSON on standard output.
    with (
        progress_display(job.name or job.plugin.name) as display,
        contextlib.redirect_stdout(sys.stderr),
    ):
        try:
            return json.loads(execute(job, Attempt(on_progress=display)).result)
        except RiskqError:
            raise
        except Exception as error:
            raise AnalysisError(explain(error)) from error
