"""Reads a tree that may have dynamic gates."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, cast

from marshmallow import ValidationError, fields

from riskq.common.wording import listing, shown
from riskq.errors import FieldPath
from riskq.schema import Choice, Faults, Keyed, Probability
from riskq.tree.formulas import CONNECTIVES, FormulaReader
from riskq.tree.gate_types import DEPENDENCIES, DYNAMIC, WITHOUT_OUTPUT, is_dynamic
from riskq.tree.model import Gate, GateType
from riskq.tree.schema import GATE, TreeField, TreeSchema

_TYPES = (*CONNECTIVES, *DYNAMIC)
_CHANCE = Probability(required=True)
_DYNAMIC_GATE = {
    **GATE,
    "properties": {
        **GATE["properties"],
        "type": {"type": "string", "enum": list(_TYPES)},
        "probability": {"type": "number", "minimum": 0, "maximum": 1, "description": "For pdep."},
    },
}


def _type_of(formula: Any) -> str:
    return str(formula.get("type")).strip().casefold() if isinstance(formula, Mapping) else ""


class _DynamicReader(FormulaReader):
    types = Choice(_TYPES, required=True)
    _without_output: Collection[str] = ()

    def read_gates(self, formulas: Mapping[str, Any]) -> None:
        self._without_output = {
            name for name, formula in formulas.items() if _type_of(formula) in WITHOUT_OUTPUT
        }
        super().read_gates(formulas)

    def _other_type(self, written: Any) -> str:
        if is_dynamic(written):
            message = f"Write {shown(written)} as one of: {listing(DYNAMIC, len(DYNAMIC))}."
            raise ValidationError(message)
        return super()._other_type(written)

    def _formula(self, owner: str, formula: Any, path: FieldPath) -> Gate:
        if (kind := _type_of(formula)) not in DYNAMIC:
            return super()._formula(owner, formula, path)
        inputs = self._inputs(owner, formula.get("inputs"), (*path, "inputs"))
        self._check_keys(formula, ("probability",) if kind == "pdep" else (), path)
        if kind in WITHOUT_OUTPUT and len(path) > 2:
            self._faults.add(path, f"A {kind} gate has no output. Make it a gate of its own.")
        if twice := [name for name, count in Counter(inputs).items() if count > 1]:
            self._faults.add((*path, "inputs"), f"Lists {listing(twice)} twice.")
        elif kind in DEPENDENCIES and len(inputs) == 1:
            message = "A dependency takes its trigger, and then what fails with it."
            self._faults.add((*path, "inputs"), message)
        if kind == "pdep":
            try:
                if formula.get("probability") is None:
                    raise ValidationError("Missing: how likely is the trigger to fail the others?")
                self.chances[owner] = _CHANCE.deserialize(formula["probability"])
            except ValidationError as error:
                self._faults.add((*path, "probability"), error.messages)
        return Gate(cast(GateType, kind), inputs)

    def _inputs(self, owner: str, inputs: Any, path: FieldPath) -> tuple[str, ...]:
        """Other tools' files list dependencies among a gate's inputs, to show where they act."""
        listed = super()._inputs(owner, inputs, path)
        kept = tuple(name for name in listed if name not in self._without_output)
        if listed and not kept:
            self._faults.add(path, f"Has no input that can fail: {listing(listed)} have no output.")
        return kept


class _DynamicTreeSchema(TreeSchema):
    _reader = _DynamicReader

    gates = Keyed(
        fields.Raw(metadata=_DYNAMIC_GATE), "Any other input is a basic event.", required=True
    )

    def _roots(
        self, named: Iterable[str], gates: Mapping[str, Gate], inputs: Collection[str]
    ) -> list[str]:
        """The likeliest tops. A trigger has no parent either, and a lone `seq` is a gate."""
        constraints = (*WITHOUT_OUTPUT, "seq")
        below = {x for gate in gates.values() if gate.type not in constraints for x in gate.inputs}
        triggers = {x for g in gates.values() if g.type in DEPENDENCIES for x in g.inputs[:1]}
        parentless = [n for n in named if n not in below and gates[n].type not in constraints]
        return (
            [name for name in parentless if name not in triggers]
            or parentless
            or [name for name in named if name not in inputs and gates[name].type == "seq"]
        )

    def _top(self, data: Mapping[str, Any], roots: list[str], faults: Faults) -> str | None:
        top, gates = data.get("top"), data["gates"]
        if _type_of(gates.get(top)) in WITHOUT_OUTPUT:
            faults.add("top", f"{top!r} has no output, so it cannot be the top event.")
            return None
        if top is None and gates and not roots and "top" not in faults:
            faults.add("top", "No gate has an output that could be the top event. Set top.")
            return None
        listed = (gate.get("inputs") for gate in gates.values() if isinstance(gate, Mapping))
        if top is not None and any(top in each for each in listed if isinstance(each, list)):
            return str(top)  # it may be a basic event, on which other gates act
        return super()._top(data, roots, faults)

    def _bearing_on(self, top: str, gates: Mapping[str, Gate]) -> set[str]:
        """A gate that is not under the top can still force or block a failure, or take a spare."""
        if not any(gate.type in DYNAMIC for gate in gates.values()):
            return super()._bearing_on(top, gates)
        neighbours = {name: list(gate.inputs) for name, gate in gates.items()}
        for name, gate in gates.items():
            for child in gate.inputs:
                neighbours.setdefault(child, []).append(name)
        found, pending = {top}, [top]
        while pending:
            new = set(neighbours.get(pending.pop(), ())) - found
            found |= new
            pending += new
        return found.intersection(gates)


class DynamicTreeField(TreeField):
    """A `TreeField` that also takes dynamic gates, and keeps every gate that is tied to the top."""

    _schema_class = _DynamicTreeSchema
