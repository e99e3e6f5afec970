"""Routes that work on a job document without running it."""

import json

from flask import Response

from riskq.common.version import __version__
from riskq.files import load_uploads, to_yaml
from riskq_service.api import schemas
from riskq_service.api.bodies import document_work, posted_job, unpacked_size, uploaded_files
from riskq_service.api.described import JOB_BODY, UPLOAD, Blueprint, guarded
from riskq_service.api.replies import JSON, YAML, Whole, json_reply, yaml_reply
from riskq_service.reports import printable

routes = Blueprint("documents", __name__, url_prefix="/v1", description="Check and convert jobs.")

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
    reply = {"analysis": job.analysis, "lane": job.lane, "warnings": warnings}
    return json_reply({**reply, "model": job.model} if job.model else reply)


@routes.route("/convert", methods=["POST"])
@routes.doc(
    operationId="convert",
    requestBody={"required": True, "content": UPLOAD},
    responses={200: _CONVERTED, **guarded(400, 408, 413, 422, 503)},
)
@routes.arguments(schemas.DocumentQuery, location="query")
def convert(query: dict[str, str]) -> Response:
    """Make one self-contained job from uploaded files

    Upload a job file with the tables and MEF files that it names, a workbook, or MEF files.
    Names are looked up among the uploads alone.
    """
    files = uploaded_files()
    text = document_work.do(unpacked_size(files), _converted, files, query["format"])
    return yaml_reply(text) if query["format"] == "yaml" else Whole(text, content_type=JSON)


def _converted(files: dict[str, bytes], format: str) -> str:
    warnings: list[str] = []
    document = load_uploads(files, warn=warnings.append)
    if format == "json":
        return json.dumps({"job": document, "warnings": warnings, "version": __version__})
    comments = "".join(f"# Warning: {printable(warning)}\n" for warning in warnings)
    return comments + to_yaml(document)
