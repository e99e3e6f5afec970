"""The route that compares two jobs or two versions of a model."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from flask import Response

from riskq.common.status import Status
from riskq.comparison import Side, compare
from riskq.jobs.saved import parse_saved
from riskq_service import reports
from riskq_service.api import schemas
from riskq_service.api.backend import team_jobs, team_models
from riskq_service.api.bodies import document_work
from riskq_service.api.described import Blueprint, guarded
from riskq_service.api.jobs import report_reply, report_work
from riskq_service.api.model_bodies import split
from riskq_service.api.replies import JSON, Whole
from riskq_service.comparing import SAVED, drawn, job_side, model_side
from riskq_workers.ledger import JobFilter
from riskq_workers.ledger.models import StoredModel
from riskq_workers.ledger.records import digest_of

routes = Blueprint("compare", __name__, url_prefix="/v1", description="Compare two jobs or models.")

_JOBS_LOOKED_AT = 10
_NO_LIKE_JOBS = (
    "No recent job has asked the same question of both sides. For measures and importances, run "
    "one analysis with the same input on each, as `riskq diff --analysis NAME` does, and compare "
    "again."
)
_COMPARISON = {
    "description": "The comparison, or its report.",
    "content": {
        JSON: {"schema": schemas.Comparison},
        **{kind.partition(";")[0]: {} for kind in reports.MEDIA_TYPES.values()},
    },
}


class _Stored(NamedTuple):
    """One side, not yet parsed: a job, a saved model, or a model with a job that used it."""

    model: StoredModel | None = None
    status: Status | None = None
    job: str = ""
    result: str = ""

    @property
    def size(self) -> int:
        return len(self.job) + len(self.result) + len(self.model.text if self.model else "")


@routes.route("/compare")
@routes.doc(operationId="compare", responses={200: _COMPARISON, **guarded(404, 422, 503)})
@routes.arguments(schemas.CompareQuery, location="query")
def compared(query: dict[str, str]) -> Response:
    """Compare two jobs or two saved models

    The reply has the inputs that changed, and the measures and importances side by side. A saved
    model takes those from its latest job that asked the same question as one of the other side.
    """
    a, b, format = _named(query["a"]), _named(query["b"]), query["format"]
    warnings = []
    if a.model or b.model:
        if pair := next(_like_jobs(a, b), None):
            a, b = a._replace(status=pair[0]), b._replace(status=pair[1])
        else:
            warnings.append(_NO_LIKE_JOBS)
    a, b = _with_texts(a), _with_texts(b)
    body = report_work.do(a.size + b.size, _body, a, b, warnings, format)
    if format == "json":
        return Whole(body, content_type=JSON)
    return report_reply(body, "comparison", format)


def _named(side: str) -> _Stored:
    if side.startswith(SAVED):
        return _Stored(team_models().read(*parse_saved(side.removeprefix(SAVED))))
    return _Stored(status=team_jobs().status(side))


def _like_jobs(a: _Stored, b: _Stored) -> Iterator[tuple[Status, Status]]:
    """The pairs of jobs with the same analysis and input, the newest of B first."""

    @cache
    def question(job_id: str) -> str:
        text = team_jobs().text(job_id, "input")
        return document_work.do(len(text), _question, text)

    firsts = _jobs_of(a)
    for second in _jobs_of(b):
        for first in firsts:
            if first["analysis"] == second["analysis"] and (
                question(first["id"]) == question(second["id"])
            ):
                yield first, second


def _jobs_of(side: _Stored) -> list[Status]:
    if side.model is None:
        return [side.status] if side.status else []
    about = side.model.about
    wanted = JobFilter(statuses=["succeeded"], model=about["name"], model_version=about["version"])
    return team_jobs().page(_JOBS_LOOKED_AT, wanted=wanted, previews=False).jobs


def _question(job: str) -> str:
    return digest_of(json.dumps(json.loads(job).get("input", {}), sort_keys=True))


def _with_texts(side: _Stored) -> _Stored:
    if side.status is None:
        return side
    jobs, job_id = team_jobs(), side.status["id"]
    result = jobs.text(job_id, "result") if side.status["status"] == "succeeded" else ""
    return side._replace(job=jobs.text(job_id, "input"), result=result)


def _body(a: _Stored, b: _Stored, warnings: list[str], format: str) -> bytes:
    for letter, side in (("A", a), ("B", b)):
        if side.status and not side.result:
            warnings.append(f"{letter} has no result. Its status is {side.status['status']}.")
    sides = [_side(a), _side(b)]
    if a.model and b.model:
        # The jobs' input may cover a change in the model, which must still be listed.
        if (own := (sides[0].document or {}).get("input")) and a.status:
            warnings.append(f"Both jobs have an input on top of the model, in: {', '.join(own)}.")
        models = ({"model": split(model.text)[0]} for model in (a.model, b.model))
        sides = [replace(side, document=model) for side, model in zip(sides, models, strict=True)]
    comparison = compare(sides[0], sides[1], warnings)
    return json.dumps(comparison).encode() if format == "json" else drawn(comparison, format)


def _side(stored: _Stored) -> Side:
    if stored.status:
        return job_side(stored.status, json.loads(stored.job), json.loads(stored.result or "null"))
    assert stored.model is not None
    about, text = stored.model
    return model_side(about["name"], about["version"], split(text)[0])
