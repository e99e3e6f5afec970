"""`--vary`, which runs a job for every combination of some values."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from riskq.errors import InvalidJob
from riskq.files.yaml_text import parse_yaml
from riskq.jobs import registry
from riskq.jobs.reading_warnings import READING_WARNINGS

#: These say how a job is handled, and so belong to the outer one.
_OUTER_KEYS = (READING_WARNINGS, "tags", "priority", "keep")
_GROUPED_DIGITS = re.compile(r"\d,0\d\d(?![\d.])")


def varied(document: dict[str, Any], texts: Sequence[str]) -> dict[str, Any]:
    """The job that varies `document`. One that already varies a job gets further paths."""
    axes: dict[str, Any] = {}
    for key, axis in map(_axis, texts):
        if axes.setdefault(key, axis) is not axis:
            raise InvalidJob(f"--vary names {key} twice. Give all its values at once.")
    analyses = [name for name, p in registry.working().items() if {"job", "vary"} <= p.sections]
    if not analyses:
        raise InvalidJob("--vary needs an analysis that takes `job` and `vary`. None is installed.")
    own = document.get("input")
    if document.get("analysis") in analyses and isinstance(own, Mapping):
        earlier = own["vary"] if isinstance(own.get("vary"), Mapping) else {}
        return {**document, "input": {**own, "vary": {**earlier, **axes}}}
    outer = {key: document[key] for key in ("name", *_OUTER_KEYS) if key in document}
    inner = {key: value for key, value in document.items() if key not in _OUTER_KEYS}
    return {"analysis": analyses[0], **outer, "input": {"job": inner, "vary": axes}}


def _axis(text: str) -> tuple[str, Any]:
    written, _, listed = text.partition("=")
    key = written.strip().removesuffix("*").strip()
    if not (key and listed.strip()):
        raise InvalidJob(f"--vary takes PATH=V1,V2,… or PATH*=F1,F2,…, not {text!r}.")
    if _GROUPED_DIGITS.search(listed):
        raise InvalidJob(f"--vary {key}: A comma separates values. Write 1000, not 1,000.")
    try:
        values = parse_yaml(f"[{listed}]")
    except InvalidJob as error:
        raise InvalidJob(f"--vary {key}: {error}") from None
    return key, {"factor": values} if written.strip().endswith("*") else values
