"""The routes for drafts."""

import json
from typing import Any

from flask import Response, g, request

from riskq.common.wording import shown
from riskq.errors import InvalidJob
from riskq.files import to_yaml
from riskq_service.api.backend import ledger_store
from riskq_service.api.bodies import document_work, parsed
from riskq_service.api.described import Blueprint, guarded
from riskq_service.api.drafts import schemas
from riskq_service.api.drafts.figures import Review, review
from riskq_service.api.drafts.pasting import read_paste
from riskq_service.api.drafts.vocabulary import vocabulary
from riskq_service.api.replies import JSON, YAML, Whole, json_reply, yaml_reply
from riskq_service.api.schemas import DocumentQuery
from riskq_workers.ledger.drafts import submit_draft

routes = Blueprint(
    "drafts", __name__, url_prefix="/v1/drafts", description="What the model editor asks for."
)

_MOST_FAULTS = 1000
_MODEL = {"schema": {"type": "object"}}
_BODY = {"required": True, "content": {JSON: _MODEL, YAML: _MODEL}}
_PASTED = {"required": True, "content": {JSON: {"schema": schemas.Pasted}}}


@routes.route("/vocabulary")
@routes.doc(operationId="draft_vocabulary", responses=guarded())
@routes.response(200, schemas.Vocabulary)
def words() -> Response:
    """List the gate types, failure models and scales that a model can use"""
    return json_reply(vocabulary())


@routes.route("/figures", methods=["POST"])
@routes.doc(
    operationId="draft_figures", requestBody=_BODY, responses=guarded(400, 408, 413, 422, 503)
)
@routes.arguments(schemas.FiguresQuery, location="query")
@routes.response(200, schemas.Figures)
def figures(query: dict[str, Any]) -> Response:
    """Check a model, and start a short-lived job for its figures

    Read the job's status and result as any other's. It is in no list or backup, and is dropped
    after two minutes, or when the same draft comes again.
    """
    data = request.get_data(cache=False)
    found = document_work.do(len(data), _review, data, request.mimetype, query["top"])
    job_id = None
    if job := found.job:
        job_id = submit_draft(ledger_store(), g.team, query["draft"], job)
    errors = [{"path": f.path, "message": f.message} for f in found.faults[:_MOST_FAULTS]]
    return json_reply(
        {"analysis": found.analysis, "job": job_id, "errors": errors, "warnings": found.warnings}
    )


@routes.route("/text", methods=["POST"])
@routes.doc(
    operationId="draft_text",
    requestBody=_BODY,
    responses={
        200: {"description": "The same model.", "content": {JSON: _MODEL, YAML: {}}},
        **guarded(400, 408, 413, 422, 503),
    },
)
@routes.arguments(DocumentQuery, location="query")
def text(query: dict[str, str]) -> Response:
    """Write a model as YAML or JSON, however unfinished it is"""
    data, is_yaml = request.get_data(cache=False), query["format"] == "yaml"
    written = document_work.do(len(data), _written, data, request.mimetype, is_yaml)
    return yaml_reply(written) if is_yaml else Whole(written, content_type=JSON)


@routes.route("/paste", methods=["POST"])
@routes.doc(
    operationId="draft_paste", requestBody=_PASTED, responses=guarded(400, 408, 413, 422, 503)
)
@routes.response(200, schemas.PasteReading)
def paste() -> Response:
    """Read cells that were copied from a spreadsheet"""
    data = request.get_data(cache=False)
    return Whole(document_work.do(len(data), _pasted, data), content_type=JSON)


def _mapping(data: bytes, media_type: str) -> dict[str, Any]:
    document, repeated = parsed(data, media_type, "mapping")
    if repeated:
        raise InvalidJob(repeated)
    if not isinstance(document, dict):
        raise InvalidJob(f"Must be a mapping of names to values, not {shown(document)}.")
    _as_json(document)
    return document


def _as_json(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        raise InvalidJob("Holds NaN or an infinite number.") from None


def _review(data: bytes, media_type: str, top: str | None) -> Review:
    return review(_mapping(data, media_type), top)


def _written(data: bytes, media_type: str, is_yaml: bool) -> str:
    model = _mapping(data, media_type)
    return to_yaml(model) if is_yaml else json.dumps(model)


def _pasted(data: bytes) -> str:
    return _as_json(read_paste(_mapping(data, JSON)))
