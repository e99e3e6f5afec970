"""Routes that say what can be asked, which analyses fit a model, and what to start from."""

import json
from collections.abc import Mapping
from typing import Any

from flask import Response, request
from marshmallow import fields

from riskq.common.bundled import EXAMPLES
from riskq.common.wording import shown
from riskq.errors import Fault, InvalidJob
from riskq.files import as_document
from riskq.jobs import registry
from riskq.jobs.nested import JobField
from riskq.jobs.registry import Plugin
from riskq.jobs.validation import validate_job
from riskq.schema import Choice, suggest
from riskq.schema.results import about
from riskq_service.api import guide, schemas
from riskq_service.api.bodies import document_work, parsed
from riskq_service.api.described import Blueprint, guarded
from riskq_service.api.problems import Problem, fault_document
from riskq_service.api.replies import JSON, Whole, json_reply
from riskq_service.reports import MEDIA_TYPES

routes = Blueprint(
    "questions", __name__, url_prefix="/v1", description="What can be asked, and examples."
)

_MOST_ERRORS = 5
# Nearly every analysis takes these, so they say nothing of whether it reads a model.
_SETTINGS = {"time_unit", "mission_time"}
_OBJECT = {"schema": {"type": "object"}}


class Example(schemas.Reply):
    file = fields.String(**about("Its name under /v1/examples."))
    name = fields.String(**about("What it is."))


class Question(schemas.Reply):
    analysis = fields.String(required=True)
    question = fields.String(**about("What the analysis answers."))
    summary = fields.String(required=True)
    options = fields.Dict(**about("Its main options, each with further JSON Schema annotations."))
    model_sections = fields.List(fields.String(), **about("The inputs that describe the system."))
    examples = fields.List(fields.Nested(Example), required=True)


class QuestionList(schemas.Reply):
    questions = fields.List(fields.Nested(Question), required=True)
    workbooks = fields.List(fields.Nested(Example), **about("Templates to fill in."))


class Fit(schemas.Reply):
    analysis = fields.String(required=True)
    fit = Choice(
        ("ready", "needs_input", "unfit"),
        "With needs_input, the errors are in the question. With unfit, the model is at odds.",
        required=True,
    )
    errors = fields.List(fields.Nested(schemas.Fault), **about("The first few reasons."))
    warnings = fields.List(fields.String(), required=True)


class FitList(schemas.Reply):
    fits = fields.List(fields.Nested(Fit), required=True)


@routes.route("/questions")
@routes.doc(operationId="list_questions", responses=guarded())
@routes.response(200, QuestionList)
def list_questions() -> Response:
    """List what each analysis answers, with its examples"""
    workbooks = [{"file": file, "name": name} for file, name in guide.WORKBOOKS.items()]
    return json_reply({"questions": guide.questions(), "workbooks": workbooks})


@routes.route("/questions", methods=["POST"])
@routes.doc(
    operationId="fit_questions",
    requestBody={"required": True, "content": {JSON: _OBJECT}},
    responses=guarded(400, 408, 413, 422, 503),
)
@routes.response(200, FitList)
def fit_questions() -> Response:
    """Judge which analyses fit a model

    The body has `model`, and may have `inputs`: for any analysis by name, the input to judge it
    with. Nothing is submitted.
    """
    data = request.get_data(cache=False)
    # Each analysis reads the model anew.
    size = len(data) * len(registry.working())
    return Whole(document_work.do(size, _fits, data, request.mimetype), content_type=JSON)


@routes.route("/examples/<file>")
@routes.doc(
    operationId="example_file",
    responses={
        200: {"description": "The example.", "content": {JSON: _OBJECT, MEDIA_TYPES["xlsx"]: {}}},
        **guarded(404),
    },
)
def example_file(file: str) -> Response:
    """Get an example as a self-contained job, or a template workbook"""
    if file in guide.WORKBOOKS:
        return Whole((EXAMPLES / file).read_bytes(), content_type=MEDIA_TYPES["xlsx"])
    if file in guide.example_jobs():
        return json_reply(as_document(EXAMPLES / file))
    hint = suggest(file, [*guide.WORKBOOKS, *guide.example_jobs()])
    raise Problem(404, f"There is no example {shown(file)}. {hint}")


def _fits(data: bytes, media_type: str) -> str:
    body, faults = parsed(data, media_type, "model")
    body = {"inputs": {}, **body} if isinstance(body, Mapping) else {"inputs": {}}
    for key in ("model", "inputs"):
        if not isinstance(body.get(key), Mapping):
            faults.append(Fault((key,), f"Must be a mapping, not {shown(body.get(key))}."))
    if faults:
        raise InvalidJob(faults)
    plugins = registry.working().values()
    fits = [_fit(each, body["model"], body["inputs"].get(each.name, {})) for each in plugins]
    return json.dumps({"fits": fits})


def _fit(plugin: Plugin, model: Mapping[str, Any], inputs: Any) -> dict[str, Any]:
    faults, warnings = list[Fault](), list[str]()
    try:
        job = {"analysis": plugin.name, "model": model, "input": inputs}
        warnings = validate_job(job).warnings
    except InvalidJob as error:
        faults = error.faults
    against = [_plain(each, plugin, inputs) for each in faults if _is_of_the_model(each, plugin)]
    if model.keys() - _SETTINGS and not _reads(plugin, model):
        against = [Fault((), "It reads none of this model's sections.")]
    return {
        "analysis": plugin.name,
        "fit": "unfit" if against else "needs_input" if faults else "ready",
        "errors": [fault_document(fault) for fault in (against or faults)[:_MOST_ERRORS]],
        "warnings": warnings,
    }


def _plain(fault: Fault, plugin: Plugin, inputs: Any) -> Fault:
    """A section that is needed and is nowhere gets plainer words than its schema has."""
    section = str(fault.path[-1])
    field = plugin.input_schema.load_fields.get(section)
    if fault.path == ("input", section) and field and field.required and section not in inputs:
        return Fault(("model",), f"The model has no {section.replace('_', ' ')}.")
    return fault


def _reads(plugin: Plugin, model: Mapping[str, Any]) -> bool:
    passes_on = any(isinstance(each, JobField) for each in plugin.input_schema.load_fields.values())
    return passes_on or not plugin.sections.isdisjoint(model.keys() - _SETTINGS)


def _is_of_the_model(fault: Fault, plugin: Plugin) -> bool:
    """True for what is wrong in the model, or lacking in a section that the form does not offer."""
    root, section, *_ = (*fault.path, None, None)
    [question] = (each for each in guide.questions() if each["analysis"] == plugin.name)
    return root == "model" or (
        section in question["model_sections"] and section not in question["options"]
    )
