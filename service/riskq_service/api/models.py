"""Routes for saved models."""

import json
import logging
import re
from typing import Any
from urllib.parse import quote

from flask import Response, g, request

from riskq.common.status import ModelVersion
from riskq.common.wording import shown
from riskq.jobs.saved import model_name
from riskq_service.api import schemas
from riskq_service.api.backend import team_models
from riskq_service.api.bodies import document_work
from riskq_service.api.described import (
    IDEMPOTENCY_KEY,
    MODEL_BODY,
    NOT_MODIFIED,
    Blueprint,
    guarded,
)
from riskq_service.api.downloads import FILE_TYPES, model_download
from riskq_service.api.job_list import JOB_PAGE, ListQuery, list_reply
from riskq_service.api.model_bodies import posted_model, split
from riskq_service.api.problems import Problem
from riskq_service.api.replies import JSON, Whole, json_reply, polled_reply
from riskq_workers.ledger.models import ANY_VERSION, NO_VERSION

log = logging.getLogger("riskq.front")

routes = Blueprint(
    "models", __name__, url_prefix="/v1/models", description="Save models, and read them back."
)

# A proxy that compresses a reply makes its ETag weak.
_VERSION_TAG = re.compile(r'(?:W/)?("?)([1-9][0-9]{0,9})\1')
_MODEL = {
    "description": "The version with its sections, or the model as a file.",
    "content": {JSON: {"schema": schemas.SavedModel}, **{kind: {} for kind in FILE_TYPES.values()}},
}
_IF_MATCH = {
    "name": "If-Match",
    "in": "header",
    "schema": {"type": "string"},
    "description": 'The version that you last read, as "3". If it is not the latest, 412.',
}
_IF_NONE_MATCH = {
    "name": "If-None-Match",
    "in": "header",
    "schema": {"type": "string"},
    "description": "With *, 412 if the model exists.",
}


@routes.route("")
@routes.doc(operationId="list_models", responses=NOT_MODIFIED | guarded(503))
@routes.response(200, schemas.ModelList)
def list_models() -> Response:
    """List the saved models by name, each with its latest version"""
    return polled_reply({"models": team_models().latest()})


# `path` lets a name with a slash be refused in words.
@routes.route("/<path:name>", methods=["PUT"])
@routes.doc(
    operationId="save_model",
    requestBody=MODEL_BODY,
    parameters=[_IF_MATCH, _IF_NONE_MATCH, IDEMPOTENCY_KEY],
    responses={
        201: {"description": "A new model.", "content": {JSON: {"schema": schemas.ModelSaved}}},
        **guarded(400, 404, 408, 412, 413, 422, 503),
    },
)
@routes.arguments(schemas.SaveQuery, location="query")
@routes.response(200, schemas.ModelSaved, description="A further version.")
def save_model(query: dict[str, str], name: str) -> Response:
    """Save a model, or a new version of it

    The reply comes once the version is on disk. An unfinished model is saved, with warnings.
    """
    name, expected = model_name(name), _expected_version()
    text, warnings = posted_model()
    key = request.headers.get("Idempotency-Key")
    about, is_new = team_models().save(name, text, query.get("note"), expected, key)
    log.info("Model saved", extra={"team": g.team})
    path = f"{request.script_root}/v1/models/{quote(name, safe='')}?version={about['version']}"
    headers = {"ETag": _tag(about), "Location": path}
    return json_reply({**about, "warnings": warnings}, 201 if is_new else 200, headers)


@routes.route("/<path:name>")
@routes.doc(operationId="model", responses={200: _MODEL, **NOT_MODIFIED, **guarded(404, 422, 503)})
@routes.arguments(schemas.ModelQuery, location="query")
def model(query: dict[str, Any], name: str) -> Response:
    """Get a saved model, by default its latest version"""
    about, text = team_models().read(model_name(name), query.get("version"))
    # The tag is the same for another service's or team's model, so a browser must keep no copy.
    headers = {"ETag": _tag(about), "Cache-Control": "no-store"}
    if request.if_none_match.contains_weak(str(about["version"])):
        return Whole(status=304, headers=headers)
    if query["format"] != "json":
        reply = model_download(text, f"{about['name']}-v{about['version']}", query["format"])
        reply.headers.update(headers)
        return reply
    body = document_work.do(len(text), _as_json, about, text)
    return Whole(body, headers=headers, content_type=JSON)


def _as_json(about: ModelVersion, text: str) -> str:
    sections, warnings = split(text)
    return json.dumps({**about, "warnings": warnings, "model": sections})


@routes.route("/<path:name>", methods=["DELETE"])
@routes.doc(
    operationId="delete_model", parameters=[_IF_MATCH], responses=guarded(400, 404, 412, 422, 503)
)
@routes.response(204)
def delete_model(name: str) -> Response:
    """Delete a model with all its versions

    Jobs keep their own copies. If the name is used again, its versions count on from the last.
    """
    team_models().delete(model_name(name), _expected_version())
    log.info("Model deleted", extra={"team": g.team})
    return Response(status=204)


@routes.route("/<name>/versions")
@routes.doc(operationId="model_versions", responses=NOT_MODIFIED | guarded(404, 422, 503))
@routes.response(200, schemas.VersionList)
def model_versions(name: str) -> Response:
    """List a model's versions, newest first"""
    return polled_reply({"versions": team_models().versions(model_name(name))})


@routes.route("/<name>/jobs")
@routes.doc(
    operationId="model_jobs",
    parameters=[{"in": "query", "schema": ListQuery(exclude=["model"])}],
    responses={200: JOB_PAGE, **NOT_MODIFIED, **guarded(404, 422, 503)},
)
def model_jobs(name: str) -> Response:
    """List the jobs that used a model, newest first"""
    name = model_name(name)
    team_models().versions(name)
    return list_reply(model=name)


def _tag(about: ModelVersion) -> str:
    return f'"{about["version"]}"'


def _expected_version() -> int | None:
    """A guard that cannot be read is refused, since going on without it could lose an update."""
    match, none_match = (request.headers.get(name) for name in ("If-Match", "If-None-Match"))
    if none_match is not None:
        if none_match.strip() != "*" or match is not None:
            raise Problem(400, "Here If-None-Match can only be *, and does not go with If-Match.")
        return NO_VERSION
    if match is None:
        return None
    if match.strip() == "*":
        return ANY_VERSION
    if not (found := _VERSION_TAG.fullmatch(match.strip())):
        raise Problem(400, f'If-Match takes one version, such as "3", not {shown(match)}.')
    return int(found[2])
