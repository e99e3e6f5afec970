"""What a person is told of each analysis, and the examples that are installed with riskq."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from riskq.common.bundled import EXAMPLES
from riskq.errors import RiskqError
from riskq.files import as_document, catalogue, parse_body
from riskq.jobs import registry
from riskq.jobs.registry import Plugin
from riskq.model import ModelField

_GUIDE = tomllib.loads(Path(__file__).with_name("questions.toml").read_text(encoding="utf-8"))
_SHARED_SECTIONS = frozenset(ModelField().sections())

WORKBOOKS: dict[str, str] = _GUIDE["workbooks"]


@cache
def questions() -> list[dict[str, Any]]:
    plugins = registry.working()
    names = [name for name in dict.fromkeys([*_GUIDE["analyses"], *plugins]) if name in plugins]
    return [_question(plugins[name]) for name in names]


def model_sections(plugin: Plugin) -> frozenset[str]:
    """The part of an analysis's input that describes the system. The rest is the question."""
    tables = {table.path.partition(".")[0] for table in catalogue.tables_of(plugin).values()}
    own = tables.difference(_GUIDE["analyses"].get(plugin.name, {}).get("asked", ()))
    return plugin.sections & {*_SHARED_SECTIONS, *plugin.analysis.essential_sections, *own}


@cache
def example_jobs() -> dict[str, dict[str, Any]]:
    """Each job file as it is written, by its name."""
    paths = sorted(EXAMPLES.glob("*.yaml"))
    return {path.name: parse_body(path.read_bytes(), yaml=True) for path in paths}


def _question(plugin: Plugin) -> dict[str, Any]:
    entry = _GUIDE["analyses"].get(plugin.name, {})
    summary = " ".join(plugin.description.partition("\n\n")[0].split())
    options = entry.get("options") or {key: {} for key in _options_of_example(plugin)}
    return {
        "analysis": plugin.name,
        "question": entry.get("question") or summary or plugin.name,
        "summary": summary if entry else "",
        "options": {key: notes for key, notes in options.items() if key in plugin.sections},
        "model_sections": sorted(model_sections(plugin)),
        "examples": _examples(plugin),
    }


def _options_of_example(plugin: Plugin) -> list[str]:
    try:
        inputs = as_document(plugin.analysis.example).get("input", {})
    except RiskqError:
        return []
    return [key for key in inputs if key not in _SHARED_SECTIONS]


def _examples(plugin: Plugin) -> list[dict[str, str]]:
    """The analysis's own example comes first."""
    own = getattr(plugin.analysis.example, "name", None)
    jobs = sorted(example_jobs().items(), key=lambda entry: entry[0] != own)
    return [
        {"file": file, "name": job.get("name") or file}
        for file, job in jobs
        if job.get("analysis") == plugin.name
    ]
