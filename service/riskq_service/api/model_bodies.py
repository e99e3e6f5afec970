"""Reads the model in a request's body: JSON, YAML, a workbook, MEF, or several uploaded files."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from flask import request

from riskq.errors import Fault, InvalidJob
from riskq.files.job import load_uploaded_model
from riskq.files.model_check import check_model
from riskq.files.sources import File
from riskq.jobs.reading_warnings import READING_WARNINGS, reading_warnings
from riskq_service.api.bodies import document_work, parsed, unpacked_size, uploaded_files

_SUFFIXES = {"workbook": ".xlsx", "mef": ".xml", "ftap": ".ftp", "galileo": ".dft"}


class PostedModel(NamedTuple):
    text: str
    warnings: list[str]


def posted_model() -> PostedModel:
    if request.mimetype == "multipart/form-data":
        files = uploaded_files()
        return document_work.do(unpacked_size(files), _of_files, files)
    data = request.get_data(cache=False)
    return document_work.do(unpacked_size({"": data}), _of_body, data, request.mimetype)


def _of_body(data: bytes, media_type: str) -> PostedModel:
    kind = File("model", data).kind
    if kind not in ("json", "yaml") or "csv" in media_type:
        return _of_files({"model" + _SUFFIXES.get(kind, ".csv"): data})
    document, repeated = parsed(data, media_type, "model")
    if repeated:
        raise InvalidJob(repeated)
    if not isinstance(document, dict):
        check_model(document)
    return _of_files({"model.json": json.dumps(document).encode()})


def _of_files(files: Mapping[str, bytes]) -> PostedModel:
    warnings: list[str] = []

    def check(model: dict[str, Any]) -> None:
        warnings[:] = check_model(model)

    model = load_uploaded_model(files, check=check, warn=lambda _: None)
    try:
        text = json.dumps(model, separators=(",", ":"), allow_nan=False)
    except ValueError:
        raise InvalidJob([Fault(("model",), "Holds NaN or an infinite number.")]) from None
    return PostedModel(text, [*reading_warnings(model), *warnings])


def split(text: str) -> tuple[dict[str, Any], list[str]]:
    """A stored model's sections, and the doubts about how its files were read."""
    model = json.loads(text)
    return model, model.pop(READING_WARNINGS, [])
