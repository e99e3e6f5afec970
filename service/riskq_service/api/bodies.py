"""Reads the job in a request's body, and puts in the saved models that it names."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from flask import request

from riskq.errors import Fault, FieldPath, InvalidJob, ModelNotFound
from riskq.files import DuplicateKeys, parse_body
from riskq.jobs.saved import SavedModel, saved_models, with_models
from riskq.jobs.validation import ValidJob, validate_job
from riskq_service.api.backend import team_models
from riskq_service.api.capacity import LongWork
from riskq_service.api.problems import Problem
from riskq_workers.ledger import Submission
from riskq_workers.ledger.models import StoredModel

#: For reading and writing job documents.
document_work = LongWork(large=1 << 20)

# A workbook is a zip file, and holds about this many times its size.
_PACKED = 10


class PostedJob(NamedTuple):
    submission: Submission
    warnings: list[str]


class UnresolvedJob(NamedTuple):
    """A job that names saved models. `text` is its JSON."""

    text: str
    models: dict[FieldPath, SavedModel]

    @property
    def asked(self) -> str:
        """What is equal for two requests that ask the same."""
        return json.dumps(json.loads(self.text), sort_keys=True)


def posted_job() -> PostedJob:
    return resolved(job_in_body())


def job_in_body() -> PostedJob | UnresolvedJob:
    data = request.get_data(cache=False)
    return document_work.do(len(data), _read, data, request.mimetype)


def resolved(job: PostedJob | UnresolvedJob) -> PostedJob:
    if isinstance(job, PostedJob):
        return job
    models = stored_models(job.models)
    size = len(job.text) + sum(len(model.text) for model in models.values())
    return document_work.do(size, _with_models, job, models)


def stored_models(wanted: Mapping[FieldPath, SavedModel]) -> dict[FieldPath, StoredModel]:
    """Each is read once, so that the latest version is the same one throughout a job."""
    found: dict[SavedModel, StoredModel] = {}
    for path, saved in wanted.items():
        try:
            found[saved] = found.get(saved) or team_models().read(*saved)
        except ModelNotFound as error:
            raise InvalidJob([Fault((*path, "saved"), str(error))]) from None
    return {path: found[saved] for path, saved in wanted.items()}


def uploaded_files() -> dict[str, bytes]:
    uploads = request.files.getlist("files")
    files = {upload.filename or "": upload.read() for upload in uploads}
    if not files:
        raise Problem(400, "Upload one or more files in the form field `files`.")
    if len(files) < len(uploads):
        raise Problem(400, "Two of the files have the same name.")
    return files


def unpacked_size(files: Mapping[str, bytes]) -> int:
    return sum(len(data) * (_PACKED if data[:2] == b"PK" else 1) for data in files.values())


def parsed(data: bytes, media_type: str, what: str) -> tuple[Any, list[Fault]]:
    """The document in a body, and an error for each key that it repeats."""
    if not data.strip():
        raise Problem(400, f"The body is empty. Send a {what} as JSON or YAML.")
    # curl's default type says nothing of the content.
    is_json = "json" in media_type or ("yaml" not in media_type and data.lstrip()[:1] in b"{[")
    try:
        return parse_body(data, yaml=not is_json), []
    except DuplicateKeys as error:
        return error.document, error.faults
    except InvalidJob as error:
        raise Problem.of_faults(400, error.faults) from None


def _read(data: bytes, media_type: str) -> PostedJob | UnresolvedJob:
    document, repeated = parsed(data, media_type, "job")
    if not (models := saved_models(document)):
        return _posted(validate_job(document, earlier=repeated))
    if repeated:
        raise InvalidJob(repeated)
    return UnresolvedJob(json.dumps(document), models)


def _with_models(job: UnresolvedJob, models: dict[FieldPath, StoredModel]) -> PostedJob:
    sections = {path: json.loads(model.text) for path, model in models.items()}
    submission, warnings = _posted(validate_job(with_models(json.loads(job.text), sections)))
    # The innermost job is the one that is run.
    about = list(models.values())[-1].about
    used = submission._replace(
        model={"saved": about["name"], "version": about["version"]}, asked=job.asked
    )
    return PostedJob(used, warnings)


def _posted(job: ValidJob) -> PostedJob:
    submission = Submission(
        _stored_form(job), job.plugin.name, job.lane(), job.name, job.tags, job.priority, job.keep
    )
    return PostedJob(submission, job.warnings)


def _stored_form(job: ValidJob) -> str:
    try:
        return json.dumps(
            job.document, separators=(",", ":"), allow_nan=False, check_circular=False
        )
    except ValueError:
        raise InvalidJob([Fault(("input",), "Holds NaN or an infinite number.")]) from None
