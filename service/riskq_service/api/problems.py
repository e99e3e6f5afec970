"""Every error reply, as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from riskq import errors, limits
from riskq.errors import Fault
from riskq.schema.base import flatten
from riskq_service.api.replies import json_reply
from riskq_workers.ledger import KeyReused, LedgerAway

log = logging.getLogger("riskq.front")

MEDIA_TYPE = "application/problem+json"

_MOST_FAULTS = 1000
_FAULTS_IN_DETAIL = 3
_STATUSES: dict[type[Exception], tuple[int, dict[str, str]]] = {
    errors.JobNotFound: (404, {}),
    errors.JobNotFinished: (409, {}),
    KeyReused: (422, {}),
    errors.QueueFull: (429, {"Retry-After": "5"}),
    LedgerAway: (503, {"Retry-After": "1"}),
}


class Problem(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
        warnings: Sequence[str] = (),
        further: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.faults = faults
        self.headers = dict(headers or {})
        self.warnings = warnings
        self.further = dict(further or {})

    def __reduce__(self) -> tuple[Any, ...]:
        rest = (self.faults, self.headers, self.warnings, self.further)
        return Problem, (self.status, str(self), *rest)

    @classmethod
    def of_faults(
        cls, status: int, faults: Sequence[Fault], warnings: Sequence[str] = ()
    ) -> "Problem":
        detail = " ".join(str(fault) for fault in faults[:_FAULTS_IN_DETAIL])
        if len(faults) > _FAULTS_IN_DETAIL:
            detail += f" ({len(faults):,} faults in all.)"
        return cls(status, detail, faults[:_MOST_FAULTS], warnings=warnings[:_MOST_FAULTS])

    @classmethod
    def too_large(cls) -> "Problem":
        return cls(413, limits.BODY_BYTES.refusal("The job has too many bytes"))


def install(app: Flask) -> None:
    app.register_error_handler(Exception, problem_reply)
    app.register_error_handler(HTTPException, problem_reply)


def problem_reply(error: Exception) -> Response:
    problem = _as_problem(error)
    document = {
        "type": "about:blank",
        "title": HTTPStatus(problem.status).phrase,
        "status": problem.status,
        "detail": str(problem),
        "errors": [fault_document(fault) for fault in problem.faults],
        **problem.further,
    }
    if problem.warnings:
        document["warnings"] = problem.warnings
    return json_reply(document, problem.status, problem.headers, MEDIA_TYPE)


def _as_problem(error: Exception) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, errors.InvalidJob):
        return Problem.of_faults(422, error.faults, error.warnings)
    if isinstance(error, errors.ModelNotFound):
        return Problem(404, str(error), further={"missing": "model"})
    if isinstance(error, errors.ModelChanged):
        tag = {"ETag": f'"{error.version}"'} if error.version else {}
        return Problem(412, str(error), headers=tag, further={"version": error.version})
    if type(error) in _STATUSES:
        status, headers = _STATUSES[type(error)]
        return Problem(status, str(error), headers=headers)
    if isinstance(error, HTTPException) and error.code is not None:
        if error.code == 413:
            return Problem.too_large()
        if messages := getattr(error, "data", {}).get("messages"):
            return Problem.of_faults(422, list(flatten(messages.get("query", messages))))
        allowed = error.valid_methods if isinstance(error, MethodNotAllowed) else None
        headers = {"Allow": ", ".join(allowed)} if allowed else {}
        return Problem(error.code, error.description or error.name, headers=headers)
    log.error("Unexpected error", exc_info=error, extra={"path": request.path})
    return Problem(500, "riskq failed on this request. The front's log has the cause.")


def fault_document(fault: Fault) -> dict[str, object]:
    pointer = "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in fault.path)
    return {"field": fault.field, "path": fault.path, "pointer": pointer, "message": fault.message}
