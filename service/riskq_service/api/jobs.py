"""Routes for jobs."""

import json
import logging
from functools import partial

from flask import Response, g, request

from riskq.common.status import Status
from riskq.files import to_yaml
from riskq_service import reports
from riskq_service.api import schemas
from riskq_service.api.backend import team_jobs
from riskq_service.api.bodies import UnresolvedJob, document_work, job_in_body, resolved
from riskq_service.api.capacity import LongWork
from riskq_service.api.described import (
    IDEMPOTENCY_KEY,
    JOB_BODY,
    JOB_REPLY,
    NOT_MODIFIED,
    RESULT_REPLY,
    Blueprint,
    guarded,
)
from riskq_service.api.job_list import JOB_PAGE, ListQuery, list_reply
from riskq_service.api.replies import JSON, Whole, json_reply, polled_reply, yaml_reply
from riskq_service.api.waiting import PREFER, awaited, prefers_to_wait
from riskq_service.reporting import report_of

log = logging.getLogger("riskq.front")

routes = Blueprint("jobs", __name__, url_prefix="/v1/jobs", description="Submit, poll and fetch.")

_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

report_work = LongWork(large=128 << 10)


@routes.route("", methods=["POST"])
@routes.doc(
    operationId="submit",
    requestBody=JOB_BODY,
    parameters=[IDEMPOTENCY_KEY],
    responses=guarded(400, 408, 413, 422, 429, 503),
)
@routes.response(202, schemas.Status, description="The job is on disk. Location is its status.")
def submit() -> Response:
    """Submit a job"""
    body, key = job_in_body(), request.headers.get("Idempotency-Key")
    # The model may have changed or gone since the first try, which made its job all the same.
    if key and isinstance(body, UnresolvedJob) and (first := team_jobs().repeated(body.asked, key)):
        return _accepted(first)
    job = resolved(body).submission
    status = team_jobs().submit(job, key)
    log.info("Job accepted", extra={"job": status["id"], "analysis": job.analysis, "team": g.team})
    return _accepted(status)


def _accepted(status: Status) -> Response:
    return json_reply(status, 202, {"Location": f"{request.script_root}/v1/jobs/{status['id']}"})


@routes.route("")
@routes.doc(
    operationId="list_jobs",
    parameters=[{"in": "query", "schema": ListQuery}],
    responses={200: JOB_PAGE, **NOT_MODIFIED, **guarded(422, 503)},
)
def list_jobs() -> Response:
    """List jobs, newest first

    One call refreshes a whole dashboard. A job must pass every filter.
    """
    return list_reply()


@routes.route("/<job_id>")
@routes.doc(operationId="status", parameters=[PREFER], responses=NOT_MODIFIED | guarded(404, 503))
@routes.response(200, schemas.Status)
def status(job_id: str) -> Response:
    """Get a job's status"""
    return polled_reply(awaited(partial(team_jobs().status, job_id)))


@routes.route("/<job_id>", methods=["DELETE"])
@routes.doc(operationId="delete", responses=guarded(404, 409, 503))
@routes.response(204)
def delete(job_id: str) -> Response:
    """Forget a job that has ended"""
    team_jobs().delete(job_id)
    log.info("Job deleted", extra={"job": job_id, "team": g.team})
    return Response(status=204)


@routes.route("/<job_id>/cancel", methods=["POST"])
@routes.doc(operationId="cancel", responses=guarded(404, 503))
@routes.response(200, schemas.Status)
def cancel(job_id: str) -> Response:
    """Cancel a job

    A job that has already ended stays as it is.
    """
    status = team_jobs().cancel(job_id)
    log.info("Cancel asked for", extra={"job": job_id, "team": g.team})
    return json_reply(status)


@routes.route("/<job_id>/result")
@routes.doc(
    operationId="result", parameters=[PREFER], responses=RESULT_REPLY | guarded(404, 409, 503)
)
def result(job_id: str) -> Response:
    """Get the result of a job that has succeeded"""
    if prefers_to_wait():
        awaited(partial(team_jobs().status, job_id))
    return Whole(team_jobs().text(job_id, "result"), content_type=JSON)


@routes.route("/<job_id>/input")
@routes.doc(operationId="input", responses=JOB_REPLY | guarded(404, 422, 503))
@routes.arguments(schemas.DocumentQuery, location="query")
def submitted(query: dict[str, str], job_id: str) -> Response:
    """Get the job as it was submitted"""
    text = team_jobs().text(job_id, "input")
    if query["format"] == "yaml":
        return yaml_reply(document_work.do(len(text), _as_yaml, text))
    return Whole(text, content_type=JSON)


def _as_yaml(text: str) -> str:
    return to_yaml(json.loads(text))


@routes.route("/<job_id>/report")
@routes.doc(
    operationId="report",
    responses={
        200: {
            "description": "A self-contained page, a workbook of the tables, or a text summary.",
            "content": {kind.partition(";")[0]: {} for kind in reports.MEDIA_TYPES.values()},
        },
        **guarded(404, 409, 422, 503),
    },
)
@routes.arguments(schemas.ReportQuery, location="query")
def report(query: dict[str, str], job_id: str) -> Response:
    """Get the report of a job that has succeeded"""
    jobs, format = team_jobs(), query["format"]
    result, job = jobs.text(job_id, "result"), jobs.text(job_id, "input")
    size = len(job) + len(result)
    body = report_work.do(size, _draw, job, result, format, jobs.status(job_id))
    return report_reply(body, job_id, format)


def report_reply(body: bytes, name: str, format: str) -> Response:
    disposition = "attachment" if format == "xlsx" else "inline"
    headers = {
        "Content-Security-Policy": _REPORT_POLICY,
        "Content-Disposition": f'{disposition}; filename="riskq-{name}.{format}"',
    }
    return Whole(body, headers=headers, content_type=reports.MEDIA_TYPES[format])


def _draw(job: str, result: str, format: str, status: Status) -> bytes:
    return report_of(json.loads(job), json.loads(result), format, status)
