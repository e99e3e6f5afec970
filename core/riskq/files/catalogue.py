"""The tables that the installed analyses take, and the fields that stand behind them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import marshmallow
from marshmallow import fields

from riskq.errors import InvalidJob
from riskq.jobs import registry
from riskq.jobs.paths import follow
from riskq.jobs.registry import Plugin
from riskq.model.field import TABLES as MODEL_TABLES
from riskq.plugin import InputTable
from riskq.tree.dynamic import DynamicTreeField
from riskq.tree.gate_types import is_dynamic


class TableKind(NamedTuple):
    """`field` is the table's field in an input schema; None if no analysis here has it."""

    declared: InputTable
    field: Any
    #: True for a table of a plugin that is not riskq's own.
    is_outside: bool = False


def installed(analysis: object) -> Plugin | None:
    """None where the analysis is not installed here. The service may still have it."""
    try:
        return registry.find(str(analysis))
    except (KeyError, registry.BrokenPlugin):
        return None


def field_at(owner: Any, path: Sequence[object]) -> Any:
    """The field that `path` leads to from a schema or a nested field, or None."""
    for step in path:
        schema = owner.schema if isinstance(owner, fields.Nested) else owner
        own = schema.fields.items() if isinstance(schema, marshmallow.Schema) else ()
        owner = next((field for name, field in own if (field.data_key or name) == step), None)
    return owner


def entry_field(table: Any) -> Any:
    """The field for one row of a keyed or a listed table, or None."""
    return getattr(table, "value_field", None) or getattr(table, "inner", None)


def tables_of(plugin: Plugin) -> dict[str, InputTable]:
    """The analysis's tables, by their dotted paths."""
    schema = plugin.input_schema
    tables = {t.path: t for t in MODEL_TABLES if field_at(schema, t.path.split(".")) is not None}
    declared = plugin.analysis.input_tables
    for table in _default_tables(schema) if declared is None else declared:
        shared = tables.get(table.path)
        tables[table.path] = replace(shared, selects=table.selects) if shared else table
    return tables


def _default_tables(schema: marshmallow.Schema) -> Iterator[InputTable]:
    for name, field in schema.load_fields.items():
        if isinstance(field, fields.Mapping) or isinstance(entry_field(field), fields.Nested):
            yield InputTable(field.data_key or name)


def kind_at(path: Sequence[object], analysis: object) -> TableKind:
    """What a table at `path` holds: for `analysis`, or else for any other that takes it."""
    dotted = ".".join(map(str, path))
    for plugin in _own_first(analysis):
        if (field := field_at(plugin.input_schema, path)) is not None:
            declared = tables_of(plugin).get(dotted, InputTable(dotted))
            return TableKind(declared, field, is_outside=plugin.distribution != "riskq")
    return TableKind(InputTable(dotted), None, is_outside=True)


def sheet_paths(analysis: object = None) -> dict[str, str]:
    """For each name that makes a sheet or a file a table, the table's dotted path."""
    paths: dict[str, str] = {}
    for plugin in _own_first(analysis):
        for name, table in _sheets(plugin).items():
            paths.setdefault(name, table.path)
    return paths


def sheet_path(name: str, analysis: object) -> str:
    """One of `sheet_paths`. It loads other analyses only if this one has no such table."""
    return next(own[name].path for own in map(_sheets, _own_first(analysis)) if name in own)


def analysis_for(sheets: Collection[str], *, dynamic: bool = False) -> str:
    """The analysis that these tables call for. Raises InvalidJob if that is not clear.

    A `dynamic` tree calls for one that takes dynamic gates, where such a one is installed.
    """
    is_alone = len(sheets) == 1 and not dynamic
    plugins = registry.candidates_for(*sheets) if is_alone else registry.working()
    if dynamic:
        trees = {name: field_at(plugin.input_schema, ["tree"]) for name, plugin in plugins.items()}
        able = {n: plugins[n] for n, tree in trees.items() if isinstance(tree, DynamicTreeField)}
        plugins = able or plugins
    taken = {name: _sheets(plugin) for name, plugin in plugins.items()}
    takers = Counter(sheet for own in taken.values() for sheet in own)
    # A table that only one analysis takes calls for that one, even if it does not say so.
    claims = {
        name: max(own[sheet].selects or takers[sheet] == 1 for sheet in sheets if sheet in own)
        for name, own in taken.items()
        if not own.keys().isdisjoint(sheets)
    }
    claims = {
        n: claim for n, claim in claims.items() if claim and taken[n].keys() >= set(sheets)
    } or claims
    chosen = [name for name, claim in claims.items() if claim == max(claims.values())]
    if len(chosen) != 1:
        raise InvalidJob(
            f"These tables could be for {' or '.join(chosen)}. Name the analysis with --analysis, "
            "in a sheet called settings with the row `analysis`, or in a job file."
        )
    return chosen[0]


def analysis_of(model: Mapping[str, Any]) -> str:
    """The analysis that answers a model's first question: how likely the system is to fail.

    Raises InvalidJob if that is not clear.
    """
    paths = {name: tuple(path.split(".")) for name, path in sheet_paths().items()}
    held = {name for name, at in paths.items() if follow(model, at)[1] == len(at)}
    if "tree" in held and "transitions" not in held:
        kinds = ("event_trees", "beliefs", "opinions")
        sheets = ["tree", next((k for k in kinds if k in held), "probabilities")]
        return analysis_for(sheets, dynamic=is_dynamic_model(model))
    return analysis_for(held)


def is_dynamic_model(model: Mapping[str, Any]) -> bool:
    """True for sections, as they are written, with dynamic gates, repairs or inspections."""
    return bool(dynamic_gates(model) or model.get("repairs") or model.get("inspections"))


def dynamic_gates(model: Mapping[str, Any]) -> dict[str, str]:
    """The gates that are written with a dynamic type, or nest one, and that type."""
    gates = follow(model, ("tree", "gates"))[0]
    pending = list(gates.items()) if isinstance(gates, Mapping) else []
    found: dict[str, str] = {}
    for name, gate in pending:
        if isinstance(gate, Mapping) and isinstance(gate.get("inputs"), list):
            if (kind := gate.get("type")) not in ("and", "or") and is_dynamic(kind):
                found.setdefault(str(name), str(kind))
            pending += ((name, each) for each in gate["inputs"] if not isinstance(each, str))
    return found


def _sheets(plugin: Plugin) -> dict[str, InputTable]:
    return {table.name: table for table in tables_of(plugin).values() if table.found_by_name}


def _own_first(analysis: object) -> Iterator[Plugin]:
    if own := installed(analysis):
        yield own
    yield from registry.working().values()
