"""Writes a model as a file that reads back the same: JSON, YAML, a workbook, MEF or Galileo."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.decoding import Warn
from riskq.files.yaml_writer import to_yaml
from riskq.jobs.merging import merged_input
from riskq.jobs.reading_warnings import READING_WARNINGS, reading_warnings

#: Each format's suffix.
MODEL_FORMATS = {"json": "json", "yaml": "yaml", "xlsx": "xlsx", "mef": "xml", "galileo": "dft"}


def model_file(model: Mapping[str, Any], format: str, warn: Warn) -> bytes:
    """`model` may carry `reading_warnings`. MEF and Galileo tell `warn` what they leave out.

    Raises InvalidJob for a model that the format cannot hold.
    """
    if format in ("json", "yaml"):
        text = to_yaml(model) if format == "yaml" else json.dumps(model, indent=2) + "\n"
        return text.encode(errors="replace")
    sections = {key: value for key, value in model.items() if key != READING_WARNINGS}
    if format == "xlsx":
        return _workbook(sections, {}, reading_warnings(model))
    return _galileo(sections, warn).encode() if format == "galileo" else _mef(sections, warn)


def job_workbook(job: Mapping[str, Any], warn: Warn) -> bytes:
    """The job's model with its input on top, its analysis and its name."""
    sections = _sections_of(job, "a workbook")
    settings = {key: str(job[key]) for key in ("analysis", "name") if job.get(key)}
    if others := [
        k for k in job if k not in ("analysis", "name", "model", "input", READING_WARNINGS)
    ]:
        warn(f"A workbook has no place for these, so they were left out: {listing(others)}.")
    return _workbook(sections, settings, reading_warnings(job))


def job_galileo(job: Mapping[str, Any], warn: Warn) -> str:
    """The job's model with its input on top."""
    return _galileo(_sections_of(job, "a Galileo file"), warn)


def _sections_of(job: Mapping[str, Any], file: str) -> Mapping[str, Any]:
    model, own = job.get("model", {}), job.get("input", {})
    if not (isinstance(model, Mapping) and isinstance(own, Mapping)) or "saved" in model:
        raise InvalidJob(f"Only a job whose `model` and `input` are written out makes {file}.")
    sections: Mapping[str, Any] = merged_input(model, own, model)
    return sections


def _galileo(sections: Mapping[str, Any], warn: Warn) -> str:
    from riskq.files.galileo.writer import write_galileo  # it loads the plugins

    return write_galileo(sections, warn)


def _workbook(
    sections: Mapping[str, Any], settings: dict[str, str], doubts: Sequence[str]
) -> bytes:
    from riskq.files.tables.writing.writer import write_workbook  # it loads openpyxl

    notes = [f"When this model was first read: {doubt}" for doubt in doubts]
    return write_workbook(sections, settings, notes)


def _mef(sections: dict[str, Any], warn: Warn) -> bytes:
    """The warnings are also comments in the file, where whoever gets it will find them."""
    from riskq.files import catalogue
    from riskq.files.mef.writer import WRITTEN, refuse_dynamic_gates, write_mef

    refuse_dynamic_gates(sections)
    held = {key: value for key, value in sections.items() if key in WRITTEN}
    if not held.keys() & {"tree", "event_trees"}:
        raise InvalidJob("MEF holds fault trees and event trees, and this model has none.")
    warnings = []
    if left_out := [key for key in sections if key not in held]:
        warnings.append(f"MEF has no place for these, so they were left out: {listing(left_out)}.")
    analysis = catalogue.analysis_for(
        ["event_trees" if "event_trees" in held else "probabilities", "tree"]
    )
    head, body = write_mef({"analysis": analysis, "model": held}, warnings.append).split("\n", 1)
    for warning in warnings:
        warn(warning)
    comments = (
        f"<!-- Warning: {ascii(each)[1:-1].replace('-' * 2, '- - ')} -->" for each in warnings
    )
    return "\n".join([head, *comments, body]).encode()
