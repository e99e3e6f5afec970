"""Replies that hold a model as a file."""

import json
from urllib.parse import quote

from flask import Response

from riskq.files.exporting import MODEL_FORMATS, model_file
from riskq_service.api.bodies import document_work
from riskq_service.api.replies import YAML, Whole
from riskq_service.reports import MEDIA_TYPES

FILE_TYPES = {
    "yaml": YAML,
    "xlsx": MEDIA_TYPES["xlsx"],
    "mef": "application/xml",
    "galileo": "text/plain; charset=utf-8",
}
WARNINGS_HEADER = "Riskq-Warnings"

# A workbook is read back as it is written, and that takes far longer than reading a job.
_WORKBOOK_WORK = 30
_MOST_WARNINGS, _MOST_LETTERS = 8, 300


def model_download(text: str, name: str, format: str) -> Response:
    """`text` is a model as it is stored."""
    size = len(text) * (_WORKBOOK_WORK if format == "xlsx" else 1)
    body, warnings = document_work.do(size, _file, text, format)
    file = quote(f"{name}.{MODEL_FORMATS[format]}", safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{file}"}
    if warnings:
        headers[WARNINGS_HEADER] = json.dumps(
            [w[:_MOST_LETTERS] for w in warnings[:_MOST_WARNINGS]]
        )
    return Whole(body, headers=headers, content_type=FILE_TYPES[format])


def _file(text: str, format: str) -> tuple[bytes, list[str]]:
    warnings: list[str] = []
    return model_file(json.loads(text), format, warnings.append), warnings
