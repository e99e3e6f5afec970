"""Puts what a model may write in several ways into the one that a sheet gives back."""

from collections.abc import Mapping
from typing import Any

from riskq.model.panel.experts import flat_experts


def in_sheet_form(model: Mapping[str, Any]) -> dict[str, Any]:
    """The same model, with ids as text, gate types in lower case, and each opinion by name."""
    formed = dict(model)
    if isinstance(tree := model.get("tree"), dict) and isinstance(tree.get("gates"), dict):
        formed["tree"] = tree | {"gates": {n: _gate(gate) for n, gate in tree["gates"].items()}}
    if isinstance(trees := model.get("event_trees"), dict):
        formed["event_trees"] = {name: _event_tree(each) for name, each in trees.items()}
    return with_named_opinions(formed)


def with_named_opinions(model: Mapping[str, Any]) -> dict[str, Any]:
    """The same model, with its experts as a list, and every expert in each row of opinions."""
    panel = model.get("elicitation")
    if not (isinstance(panel, dict) and isinstance(rows := panel.get("opinions"), dict)):
        return dict(model)
    panel = dict(panel)
    if isinstance(panel.get("experts"), list | dict):
        experts = list(flat_experts(panel["experts"]).values())
        if not all(isinstance(expert.get("name"), str | int) for expert in experts):
            return dict(model)
        panel["experts"] = [expert | {"name": _text(expert["name"])} for expert in experts]
        names = [expert["name"] for expert in panel["experts"]]
    else:
        names = list({name: None for row in rows.values() if isinstance(row, dict) for name in row})
    panel["opinions"] = {e: _opinions(row, names, "experts" in panel) for e, row in rows.items()}
    return {**model, "elicitation": panel}


def _opinions(row: Any, names: list[str], are_listed: bool) -> Any:
    if isinstance(row, list) and are_listed and len(row) == len(set(names)) == len(names):
        row = dict(zip(names, row, strict=True))
    if not (isinstance(row, dict) and row.keys() <= set(names)):
        return row
    said = {name: row.get(name) for name in names}
    return {
        name: {k: _text(v) for k, v in each.items()} if isinstance(each, dict) else _text(each)
        for name, each in said.items()
    }


def _text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _gate(gate: Any) -> Any:
    if not (isinstance(gate, dict) and isinstance(gate.get("inputs"), list)):
        return gate
    kind = {"type": gate["type"].lower()} if isinstance(gate.get("type"), str) else {}
    return gate | kind | {"inputs": [_text(each) for each in gate["inputs"]]}


def _event_tree(tree: Any) -> Any:
    """A sheet lists the barriers of a sequence in the order of its columns."""
    parts = [tree.get(key) if isinstance(tree, dict) else None for key in ("barriers", "sequences")]
    barriers, sequences = parts
    if not (isinstance(barriers, dict) and isinstance(sequences, dict)):
        return tree

    def ordered(key: str, value: Any) -> Any:
        is_known = isinstance(value, list) and all(
            isinstance(n, str) and n in barriers for n in value
        )
        return sorted(value, key=list(barriers).index) if key != "outcome" and is_known else value

    return tree | {
        "sequences": {
            name: {k: ordered(k, v) for k, v in each.items() if v != []}
            if isinstance(each, dict)
            else each
            for name, each in sequences.items()
        }
    }
