"""Routes that work on a job document without running it."""

import json

from flask import Response

from riskq.common.version import __version__
from riskq.files import load_uploads, to_yaml
from riskq_service.api import schemas
from riskq_service.api.bodies import document_work, posted_job, unpacked_size, uploaded_files
from riskq_service.api.described import JOB_BODY, MODEL_BODY, Blueprint, guarded
from riskq_service.api.downloads import FILE_TYPES, model_download
from riskq_service.api.model_bodies import PostedModel, posted_model, split
from riskq_service.api.problems import Problem
from riskq_service.api.replies import JSON, Whole, json_reply, yaml_reply
from riskq_service.reports import printable

routes = Blueprint("documents", __name__, url_prefix="/v1", description="Check and convert jobs.")

_CONVERTED = {
    "description": "The job, with its warnings in it. As YAML, they are also comments on top. "
    "With `to`, the model.",
    "content": {JSON: {"schema": schemas.Converted}, **{kind: {} for kind in FILE_TYPES.values()}},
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
    requestBody=MODEL_BODY,
    responses={200: _CONVERTED, **guarded(400, 408, 413, 422, 503)},
)
@routes.arguments(schemas.ConvertQuery, location="query")
def convert(query: dict[str, str]) -> Response:
    """Make one self-contained job from uploaded files, or convert a model

    Upload a job file with the tables and MEF files that it names, a workbook, or MEF files.
    Names are looked up among the uploads alone. With `to`, the body is whatever can be saved as a
    model, and the reply is that model as JSON, YAML, a workbook, MEF or Galileo.
    """
    if "to" in query:
        if "format" in query:
            raise Problem(422, "Give `format` for a job or `to` for a model, and not both.")
        model = posted_model()
        if query["to"] != "json":
            return model_download(model.text, "model", query["to"])
        return Whole(document_work.do(len(model.text), _as_json, model), content_type=JSON)
    format = query.get("format", "json")
    files = uploaded_files()
    text = document_work.do(unpacked_size(files), _converted, files, format)
    return yaml_reply(text) if format == "yaml" else Whole(text, content_type=JSON)


def _as_json(model: PostedModel) -> str:
    sections = split(model.text)[0]
    return json.dumps({"model": sections, "warnings": model.warnings, "version": __version__})


def _converted(files: dict[str, bytes], format: str) -> str:
    warnings: list[str] = []
    document = load_uploads(files, warn=warnings.append)
    if format == "json":
        return json.dumps({"job": document, "warnings": warnings, "version": __version__})
    comments = "".join(f"# Warning: {printable(warning)}\n" for warning in warnings)
    return comments + to_yaml(document)
