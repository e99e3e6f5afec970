"""Finds the installed analyses. One that fails to load is kept as broken, with the reason."""

import inspect
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import marshmallow

from riskq.common.distributions import name_and_version
from riskq.errors import RiskqError
from riskq.plugin import Analysis

GROUP = "riskq.analyses"
_FIRST_CHOICES = "riskq.first_choices"


class BrokenPlugin(RiskqError):
    """An analysis is installed but does not load, or does not keep the contract."""


@dataclass(frozen=True)
class Plugin:
    name: str
    analysis: Analysis
    distribution: str = ""
    version: str = ""

    @cached_property
    def input_schema(self) -> marshmallow.Schema:
        return self.analysis.input_schema()

    @property
    def description(self) -> str:
        return inspect.cleandoc(type(self.analysis).__doc__ or "")

    @cached_property
    def sections(self) -> frozenset[str]:
        """The keys that a job's input may have."""
        loaded = self.input_schema.load_fields
        return frozenset(field.data_key or name for name, field in loaded.items())


def names() -> list[str]:
    return list(_entry_points())


def own_names() -> list[str]:
    """Those that come with riskq. This loads none of them."""
    return [
        name
        for name, entries in _entry_points().items()
        if all(entry.dist and name_and_version(entry.dist)[0] == "riskq" for entry in entries)
    ]


def find(name: str) -> Plugin:
    """The analysis called `name`. Raises KeyError if there is none, and BrokenPlugin."""
    if name not in _entry_points():
        raise KeyError(name)
    loaded = _load(name)
    if isinstance(loaded, str):
        raise BrokenPlugin(f"The analysis {name!r} is installed but broken: {loaded}")
    return loaded


def working() -> dict[str, Plugin]:
    return {name: plugin for name in names() if isinstance(plugin := _load(name), Plugin)}


def candidates_for(table: str) -> dict[str, Plugin]:
    """The working analyses that this table alone could call for.

    Where riskq declares which of its own that is, its others need not be loaded.
    """
    own = {name: _entry_points()[name][0] for name in own_names()}
    package = next((entry.dist for entry in own.values()), None)
    declared = package.entry_points.select(group=_FIRST_CHOICES, name=table) if package else ()
    first = [name for name, entry in own.items() if entry.value in (e.value for e in declared)]
    wanted = [name for name in names() if name in first or name not in own]
    found = {name: plugin for name in wanted if isinstance(plugin := _load(name), Plugin)}
    return working() if found.keys().isdisjoint(first) else found


def broken() -> dict[str, str]:
    return {name: reason for name in names() if isinstance(reason := _load(name), str)}


def summaries() -> list[dict[str, Any]]:
    """Each analysis's `name`, `description` and `preview_chart`, and why it is `broken`."""
    plugins, reasons = working(), broken()
    charts = {name: plugin.analysis.preview_chart for name, plugin in plugins.items()}
    return [
        {
            "name": name,
            "description": plugins[name].description if name in plugins else "",
            "broken": reasons.get(name),
            "preview_chart": asdict(chart) if (chart := charts.get(name)) else None,
        }
        for name in names()
    ]


def instantiate(declared: object) -> Analysis:
    """Make the analysis, if its class keeps the contract."""
    if not (isinstance(declared, type) and issubclass(declared, Analysis)):
        raise BrokenPlugin(f"{declared!r} is not a subclass of riskq.Analysis.")
    for attribute in ("input_schema", "result_schema"):
        schema = getattr(declared, attribute, None)
        if not (isinstance(schema, type) and issubclass(schema, marshmallow.Schema)):
            raise BrokenPlugin(f"{declared.__name__}.{attribute} must be a Schema class.")
    example = getattr(declared, "example", None)
    if not (isinstance(example, Mapping) or (isinstance(example, Path) and example.is_file())):
        raise BrokenPlugin(f"{declared.__name__}.example must be a job, or the Path of a job file.")
    return declared()


@cache
def _entry_points() -> dict[str, list[EntryPoint]]:
    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        found.setdefault(entry.name, []).append(entry)
    return found


@cache
def _load(name: str) -> Plugin | str:
    entry, *rivals = _entry_points()[name]
    if any(rival.value != entry.value for rival in rivals):
        return f"several classes claim the name: {', '.join(e.value for e in (entry, *rivals))}."
    try:
        analysis = instantiate(entry.load())
    except BrokenPlugin as error:
        return str(error)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    if entry.dist is None:
        return Plugin(name, analysis)
    return Plugin(name, analysis, *name_and_version(entry.dist))
