"""Routes that work on a job document without running it."""

import json

from flask import Response, request

from riskq.common.version import __version__
from riskq.files import load_uploads, to_yaml
from riskq_service.api import schemas
from riskq_service.api.bodies import document_work, posted_job
from riskq_service.api.described import JOB_BODY, Blueprint, guarded
from riskq_service.api.problems import Problem
from riskq_service.api.replies import JSON, YAML, Whole, json_reply, yaml_reply
from riskq_service.reports import printable

routes = Blueprint("documents", __name__, url_prefix="/v1", description="Check and convert jobs.")

# A workbook is a zip file, and holds about this many times its size.
_PACKED = 10
_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_UPLOAD = {"type": "object", "required": ["files"], "properties": {"files": _FILES}}
_CONVERTED = {
    "description": "The job, with its warnings in it. As YAML, they are also comments on top.",
    "content": {JSON: {"schema": schemas.Converted}, YAML: {}},
}


@routes.route("/check", methods=["POST"])
@routes.doc(operationId="check", requestBody=JOB_BODY, responses=guarded(400, 408, 413, 422, 503))
@routes.response(200, schemas.Checked)
def check() -> Response:
    """Validate a job without submitting it"""
    job, warnings = posted_job()
    return json_reply({"analysis": job.analysis, "lane": job.lane, "warnings": warnings})


@routes.route("/convert", methods=["POST"])
@routes.doc(
    operationId="convert",
    requestBody={"required": True, "content": {"multipart/form-data": {"schema": _UPLOAD}}},
    responses={200: _CONVERTED, **guarded(400, 408, 413, 422, 503)},
)
@routes.arguments(schemas.DocumentQuery, location="query")
def convert(query: dict[str, str]) -> Response:
    """Make one self-contained job from uploaded files

    Upload a job file with the tables and MEF files that it names, a workbook, or MEF files.
    Names are looked up among the uploads alone.
    """
    uploads = request.files.getlist("files")
    files = {upload.filename or "": upload.read() for upload in uploads}
    if not files:
        raise Problem(400, "Upload one or more files in the form field `files`.")
    if len(files) < len(uploads):
        raise Problem(400, "Two of the files have the same name.")
    size = sum(len(data) * (_PACKED if data[:2] == b"PK" else 1) for data in files.values())
    text = document_work.do(size, _converted, files, query["format"])
    return yaml_reply(text) if query["format"] == "yaml" else Whole(text, content_type=JSON)


def _converted(files: dict[str, bytes], format: str) -> str:
    warnings: list[str] = []
    document = load_uploads(files, warn=warnings.append)
    if format == "json":
        return json.dumps({"job": document, "warnings": warnings, "version": __version__})
    comments = "".join(f"# Warning: {printable(warning)}\n" for warning in warnings)
    return comments + to_yaml(document)
