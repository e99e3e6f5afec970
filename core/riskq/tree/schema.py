"""The `tree` of a job."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

from marshmallow import ValidationError, fields

from riskq import limits
from riskq.common.wording import listing
from riskq.schema import Faults, Flag, Id, Keyed, Schema, Text, suggest
from riskq.schema.fields import are_plain_ids, not_a_mapping
from riskq.schema.reading import current_reading, read_once
from riskq.tree.formulas import CONNECTIVES, FormulaReader, constant
from riskq.tree.model import Gate, Tree, inputs_of, walk

# Gates are read by FormulaReader, which is several times faster than a nested schema.
GATE: dict[str, Any] = {
    "type": "object",
    "required": ["type", "inputs"],
    "additionalProperties": False,
    "properties": {
        "type": {"type": "string", "enum": list(CONNECTIVES)},
        "inputs": {
            "type": "array",
            "minItems": 1,
            "items": {"type": ["string", "integer", "object"]},
            "description": "Ids of events and gates, or nested gates.",
        },
        "k": {"type": "integer", "minimum": 1, "description": "For atleast."},
        "min": {"type": "integer", "minimum": 0, "description": "For cardinality."},
        "max": {"type": "integer", "minimum": 0, "description": "For cardinality."},
    },
}


class _Formulas(Keyed):
    """Leaves its entries to FormulaReader."""

    def _are_plain(self, entries: Collection[Any]) -> bool:
        return all(entry is not None for entry in entries)

    def _entry(self, entry: Any, name: str) -> Any:
        return super()._entry(entry, name) if entry is None else entry


class _Labels(Keyed):
    def _are_plain(self, entries: Collection[Any]) -> bool:
        return are_plain_ids(entries)


class TreeSchema(Schema):
    _reader = FormulaReader

    top = Id("Optional where only one gate has no parent.")
    gates: Keyed = _Formulas(
        fields.Raw(metadata=GATE), "Any other input is a basic event.", required=True
    )
    house_events = Keyed(Flag(), "Events that are fixed as true or false.")
    labels: Keyed = _Labels(Text(), "Descriptions of events and gates, for reports.")

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        if data["gates"] is None:
            return
        reader = self._read_gates(data["gates"], data.get("house_events") or {}, faults)
        gates = reader.gates
        inputs = set(inputs_of(gates))
        if (size := len(inputs | gates.keys())) > limits.NODES.value:
            faults.add("gates", limits.NODES.refusal(f"The tree has {size:,} nodes"))
            return
        cycles = walk(gates, gates)[1]
        for cycle in cycles:
            named = [name for name in cycle if name not in reader.implicit]
            shown = named if len(named) <= 40 else [*named[:20], "...", *named[-20:]]
            faults.add(("gates", named[0]), f"The gates form a cycle: {' -> '.join(shown)}.")
        top = self._top(data, self._roots(data["gates"], gates, inputs), faults)
        has_other_roots = not cycles and gates.keys() - inputs != {top}
        used = self._bearing_on(top, gates) if top and has_other_roots else set(gates)
        kept = {name: gate for name, gate in gates.items() if name in used}
        known = {*kept, *(inputs if len(kept) == len(gates) else inputs_of(kept)), top}
        dropped = [name for name in data["gates"] if name not in used]
        if dropped and not current_reading().picks_top:
            faults.warn(f"These gates are not under {top} and were left out: {listing(dropped)}.")
        labels = data.get("labels") or {}
        if stray := [n for n in labels if n not in known and n not in inputs and n not in gates]:
            faults.warn(f"The tree has no node for these labels: {listing(stray)}.")
        data["tree"] = Tree(
            top or next(iter(kept), ""),
            kept,
            labels,
            implicit=frozenset(reader.implicit & used),
            unused=frozenset((inputs | gates.keys()) - known),
            house_events=frozenset(data.get("house_events") or ()),
            chances=reader.chances,
        )

    def _read_gates(
        self, formulas: Mapping[str, Any], house_events: Mapping[str, bool], faults: Faults
    ) -> FormulaReader:
        taken = cache(lambda: {*formulas, *house_events, *_names_with_tilde(formulas)})
        reader = self._reader(taken, faults)
        reader.read_gates(formulas)
        for name, value in house_events.items():
            if name in formulas:
                faults.add(("house_events", name), "Is also a gate.")
            else:
                reader.gates[name] = constant(value)
                reader.implicit.add(name)
        return reader

    def _roots(
        self, named: Iterable[str], gates: Mapping[str, Gate], inputs: Collection[str]
    ) -> list[str]:
        return [name for name in named if name not in inputs]

    def _bearing_on(self, top: str, gates: Mapping[str, Gate]) -> set[str]:
        return set(walk(gates, [top])[0])

    def _top(self, data: Mapping[str, Any], roots: list[str], faults: Faults) -> str | None:
        return _choose_top(data, roots, faults)

    def build(self, data: dict[str, Any]) -> Any:
        return data["tree"]


class ForestSchema(TreeSchema):
    top = Id("Not used here: all gates are kept.")
    gates = _Formulas(
        fields.Raw(metadata=GATE), "Any other input is a basic event.", load_default=dict
    )

    def _top(self, data: Mapping[str, Any], roots: list[str], faults: Faults) -> None:
        return None


def _names_with_tilde(formulas: Mapping[str, Any]) -> set[str]:
    """The user's inputs that could clash with the names given to nested gates."""
    names = set()
    pending = list(formulas.values())
    for entry in pending:
        if isinstance(entry, str):
            if "~" in entry:
                names.add(entry)
        elif isinstance(entry, (dict, Mapping)) and isinstance(entry.get("inputs"), (list, tuple)):
            pending += entry["inputs"]
    return names


def _choose_top(data: Mapping[str, Any], roots: list[str], faults: Faults) -> str | None:
    top: str | None = data.get("top")
    if "top" in faults:
        return None
    if top is not None:
        # With no gates, the top is the tree's only event.
        if top in data["gates"] or not (data["gates"] or data.get("house_events")):
            return top
        faults.add("top", f"{top!r} is not a gate. {suggest(top, data['gates'])}")
    elif len(roots) == 1:
        return roots[0]
    elif roots:
        faults.add("top", f"Several gates have no parent. Set top to one of: {listing(roots, 40)}.")
    elif not data["gates"]:
        faults.add("gates", "A tree needs at least one gate.")
    return None


class TreeField(fields.Nested):
    """Loads a job's `tree` as a `Tree`.

    Where the tree has errors, `Schema.check` still gets one that lists its `events`, but that
    may have cycles. A `forest` keeps all its gates, and its `top` means nothing.
    """

    _schema_class = TreeSchema

    def __init__(self, *, required: bool = True, forest: bool = False) -> None:
        super().__init__(ForestSchema if forest else self._schema_class, required=required)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValidationError(not_a_mapping(value))
        try:
            return read_once(id(self), value, lambda: self.schema.load(value))
        except ValidationError as error:
            partial = error.valid_data.get("tree") if isinstance(error.valid_data, dict) else None
            error.valid_data = partial if partial and partial.top else None
            raise
