"""A YAML or JSON file's content."""

from typing import Any

from riskq.errors import InvalidJob
from riskq.files.decoding import Warn, decode
from riskq.files.json_text import DuplicateKeys, parse_json
from riskq.files.sources import File
from riskq.files.yaml_text import parse_yaml


def read_structured(file: File, warn: Warn) -> Any:
    text = decode(file.data, file.name, warn)
    try:
        if file.kind == "json":
            return parse_json(text)
        return parse_yaml(text, lambda doubt: warn(f"{file.name}: {doubt}"))
    except DuplicateKeys:
        raise
    except InvalidJob as error:
        raise InvalidJob(f"{file.name}: {error}") from None


def is_job(document: dict[str, Any]) -> bool:
    """False for a model file, which has a job's sections at its top."""
    return "analysis" in document or "input" in document or list(document) == ["model"]
