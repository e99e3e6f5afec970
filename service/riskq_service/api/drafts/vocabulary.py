"""The words that a model can use with the installed analyses."""

from typing import Any

from riskq.jobs import registry
from riskq.jobs.registry import Plugin
from riskq_service.api.json_schema import json_schema


def _described(plugin: Plugin, *path: str) -> dict[str, Any]:
    """The JSON Schema at `path` in the input. A step `*` leads to a table's entries."""
    schema = json_schema(plugin.analysis.input_schema)
    for step in path:
        inner = schema.get("additionalProperties" if step == "*" else "properties")
        inner = inner.get(step) if step != "*" and inner else inner
        schema = inner if isinstance(inner, dict) else {}
    return schema


def _choices(*path: str) -> list[str]:
    plugins = registry.working().values()
    return list(dict.fromkeys(x for p in plugins for x in _described(p, *path).get("enum", ())))


def gate_types(plugin: Plugin) -> list[str]:
    return list(_described(plugin, "tree", "gates", "*", "type").get("enum", ()))


def vocabulary() -> dict[str, Any]:
    # These load numpy.
    from riskq.files.tables.entries import ARGUMENTS
    from riskq.model.expressions.vocabulary import MODELS, RECIPROCALS
    from riskq.model.lifetimes.schema import FORMS
    from riskq.model.panel.scales import PRESET_SCALES

    models: dict[str, dict[str, Any]] = {}
    for name, law in MODELS.items():
        means = [mean for mean, rate in RECIPROCALS.items() if rate in law.arguments]
        models[name] = {"arguments": [*law.arguments, *means], "needs": law.forms[0]}
    for name, forms in FORMS.items():
        model = models.setdefault(name, {"arguments": [], "needs": next(iter(forms))})
        keys = (key for form in forms for key in form)
        model["arguments"] = list(dict.fromkeys([*model["arguments"], *keys, "shift"]))
    return {
        "gate_types": _choices("tree", "gates", "*", "type"),
        "failure_models": models,
        "reciprocals": RECIPROCALS,
        "times_and_rates": [name for name, dimension in ARGUMENTS.items() if dimension],
        "common_cause_models": _choices("common_causes", "*", "model"),
        "time_units": _choices("time_unit"),
        "scales": {name: list(next(iter(by.values()))) for name, by in PRESET_SCALES.items()},
    }
