"""What routes share for describing themselves in the OpenAPI document."""

from collections.abc import Callable
from typing import Any, TypeVar

import flask_smorest

from riskq_service.api.replies import JSON, YAML

_View = TypeVar("_View")


class Blueprint(flask_smorest.Blueprint):  # type: ignore[misc]
    """flask-smorest's, which has no annotations, with types for its decorators."""

    route: Callable[..., Callable[[_View], _View]]
    doc: Callable[..., Callable[[_View], _View]]
    arguments: Callable[..., Callable[[_View], _View]]
    response: Callable[..., Callable[[_View], _View]]


PROBLEMS = {
    400: "The body is not JSON or YAML.",
    401: "The service needs a bearer token, or another one.",
    403: "The Host or Origin is not allowed.",
    404: "Unknown, expired, or another team's.",
    408: "The upload stalled.",
    409: "The job is not in a state for this.",
    412: "The saved model is not at the version that was expected; `version` is its latest.",
    413: "The body is too large.",
    422: "Fields are wrong; `errors` names each.",
    429: "The team's queue is full; see Retry-After.",
    503: "Redis is away or full, the front is busy, or no worker is there; see Retry-After.",
}

_TWO_PUMPS = {
    "analysis": "fta",
    "name": "Two pumps, with invented data",
    "input": {
        "tree": {"gates": {"no-flow": {"type": "and", "inputs": ["A", "B"]}}},
        "probabilities": {"A": 0.1, "B": 0.2},
    },
}
_JOB = {"schema": {"$ref": "#/components/schemas/Job"}, "example": _TWO_PUMPS}
JOB_BODY = {"required": True, "content": {JSON: _JOB, YAML: _JOB}}
_FILE = {"type": "string", "format": "binary"}
_FILES = {"files": {"type": "array", "items": _FILE}}
UPLOAD = {
    "multipart/form-data": {
        "schema": {"type": "object", "required": ["files"], "properties": _FILES}
    }
}
_MODEL = {"schema": {"type": "object", "description": "The sections of a model, such as `tree`."}}
MODEL_BODY = {
    "required": True,
    "description": "A model as JSON or YAML, a workbook, MEF or Galileo, or several files.",
    "content": {
        JSON: _MODEL,
        YAML: _MODEL,
        "application/octet-stream": {"schema": _FILE},
        **UPLOAD,
    },
}
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "schema": {"type": "string"},
    "description": "The same key and body give the first job, or the first version, back.",
}
JOB_REPLY = {
    200: {
        "description": "A job document.",
        "content": {JSON: {"schema": {"type": "object"}}, YAML: {}},
    }
}
RESULT_REPLY = {
    200: {
        "description": "The result. Its `provenance.analysis` says which of these it is.",
        "content": {JSON: {"schema": {"$ref": "#/components/schemas/JobResult"}}},
    }
}
NOT_MODIFIED = {304: {"description": "Unchanged since the ETag in If-None-Match."}}


def problems(*statuses: int) -> dict[int, Any]:
    return {status: f"Problem{status}" for status in sorted(statuses)}


def guarded(*statuses: int) -> dict[int, Any]:
    """The problems of a /v1 route: `statuses`, and those of access."""
    return problems(401, 403, *statuses)
