"""Asks a job's plugin for its report, adds the job's inputs to it, and has it drawn."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskq.common.status import Status
from riskq.errors import InvalidJob
from riskq.jobs.validation import ValidJob, validate_job
from riskq.plugin import Result
from riskq.report import Report
from riskq.tree.naming import naming_by
from riskq_service.reports import Document, render
from riskq_service.reports.names import Names

log = logging.getLogger("riskq.front")

#: How many rows of each table of inputs a format lists.
_INPUT_ROWS = {"txt": 3, "html": 300, "xlsx": 10_000}


def report_of(
    job: Mapping[str, Any], result: Result, format: str, status: Status | None = None
) -> bytes:
    """A stored result always has a report, even if its plugin has since gone or changed."""
    analysis, provenance = str(job["analysis"]), dict(result["provenance"])
    if status is not None:
        provenance |= {"job": status["id"], "finished": status["finished"]}
        if used := status.get("model"):
            provenance["model"] = f"{used['saved']}, version {used['version']}"
    title = str(job.get("name") or analysis)
    document = Document(title, analysis, Report(""), result["warnings"], provenance)
    try:
        valid = validate_job(job, accepted=True)
        document = _with_inputs(document, valid, _INPUT_ROWS[format])
        report = valid.plugin.analysis.report(valid.inputs, result)
        names = _names(valid, result) if format == "xlsx" else Names()
        return render(replace(document, report=report, names=names), format)
    except Exception as error:
        note = "The analysis could not draw its report, so values are listed"
        document = _with_warning(document, note, error)
        return render(replace(document, report=Report.of_values(result)), format)


def _with_inputs(document: Document, job: ValidJob, rows: int) -> Document:
    from riskq.jobs.description import describe_inputs  # it loads numpy

    try:
        settings, tables = describe_inputs(job, rows)
    except Exception as error:  # A plugin's own fields run here, and must not cost the report.
        return _with_warning(document, "The inputs could not be listed", error)
    return replace(document, settings=settings, input_tables=tables)


def _names(job: ValidJob, result: Result) -> Names:
    from riskq.jobs.description import labels_of

    if not (labels := labels_of(job)):
        return Names()
    with naming_by("id"):
        by_id = job.plugin.analysis.report(job.inputs, result)
    with naming_by("label"):
        by_label = job.plugin.analysis.report(job.inputs, result)
    return Names(labels, by_id.tables, by_label.tables)


def _with_warning(document: Document, note: str, error: Exception) -> Document:
    if not isinstance(error, InvalidJob):
        log.error(note, exc_info=error, extra={"job": document.provenance.get("job")})
    cause = str(error).partition("\n")[0] or type(error).__name__
    return replace(document, warnings=[*document.warnings, f"{note}: {cause}"])
