"""Reads a job's gates, and rewrites every connective in the five types that analyses know."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any

from marshmallow import ValidationError

from riskq.common.wording import listing, shown
from riskq.errors import FieldPath
from riskq.schema import Choice, Faults, Integer, suggest
from riskq.schema.fields import are_plain_ids, read_id
from riskq.tree.gate_types import dynamic_refusal, is_dynamic
from riskq.tree.model import Gate

CONNECTIVES = (
    *("and", "or", "atleast", "not", "xor"),
    *("inhibit", "nand", "nor", "iff", "imply", "cardinality"),
)
_COUNTS = {"atleast": ("k",), "cardinality": ("min", "max")}
_HINTS = {
    "k": "Only an atleast gate takes k.",
    "trigger": "A dependency's trigger is the first of its inputs.",
}
_ARITY = {"not": 1, "imply": 2}
_COUNT = Integer(minimum=0)


def constant(value: bool) -> Gate:
    return Gate("and" if value else "or", ())


def _plain_gate(formula: Any) -> Gate | None:
    """A short cut for nearly all of a large tree: an `and` or `or` of ids, with no fault."""
    if type(formula) is not dict or len(formula) != 2:
        return None
    kind, inputs = formula.get("type"), formula.get("inputs")
    if kind not in ("and", "or") or type(inputs) is not list or not inputs:
        return None
    return Gate(kind, tuple(dict.fromkeys(inputs))) if are_plain_ids(inputs) else None


class FormulaReader:
    """Collects `gates`, among them the `implicit` ones that nested formulas need.

    `taken` gives the names that those cannot have.
    """

    types = Choice(CONNECTIVES, required=True)

    def __init__(self, taken: Callable[[], Collection[str]], faults: Faults) -> None:
        self.gates: dict[str, Gate] = {}
        self.implicit: set[str] = set()
        self.chances: dict[str, float] = {}
        self._taken = taken
        self._faults = faults
        self._parts: Counter[str] = Counter()

    def read_gates(self, formulas: Mapping[str, Any]) -> None:
        for name, formula in formulas.items():
            if formula is None:
                self.gates[name] = constant(False)  # already refused by its field
            else:
                self.read_gate(name, formula, ("gates", name))

    def read_gate(self, name: str, formula: Any, path: FieldPath) -> None:
        # A subclass may read the inputs in a way of its own.
        if type(self) is FormulaReader and (gate := _plain_gate(formula)):
            self.gates[name] = gate
            return
        self.gates[name] = constant(False)  # keeps the user's order, ahead of the gate's parts
        self.gates[name] = self._formula(name, formula, path)

    def _formula(self, owner: str, formula: Any, path: FieldPath) -> Gate:
        if not isinstance(formula, Mapping):
            self._faults.add(path, f"Must be {{type, inputs}}, not {shown(formula)}.")
            return constant(False)
        inputs = self._inputs(owner, formula.get("inputs"), (*path, "inputs"))
        try:
            if formula.get("type") is None:
                raise ValidationError(f"Missing. Choose from: {listing(self.types.choices)}.")
            kind: str = formula["type"]
            if kind not in CONNECTIVES:
                kind = self._other_type(kind)
        except ValidationError as error:
            self._faults.add((*path, "type"), error.messages)
            if not is_dynamic(formula.get("type")):
                self._check_keys(formula, ("k", "min", "max"), path)
            return Gate("or", inputs)
        self._check_keys(formula, _COUNTS.get(kind, ()), path)
        if inputs and len(inputs) != _ARITY.get(kind, len(inputs)):
            wanted = "one input" if kind == "not" else "two inputs"
            self._faults.add((*path, "inputs"), f"A {kind} gate takes {wanted}, not {len(inputs)}.")
            return Gate("or", inputs)
        if kind == "inhibit" and len(formula["inputs"] if inputs else ()) == 1:
            message = "An inhibit gate takes its condition as a further input, after the event."
            self._faults.add((*path, "inputs"), message)
        if kind in ("and", "or", "inhibit", "nand", "nor"):
            inputs = tuple(dict.fromkeys(inputs))
        elif kind != "imply" and len(set(inputs)) < len(inputs):
            twice = [name for name, count in Counter(inputs).items() if count > 1]
            message = f"Lists {listing(twice)} twice, which would be counted twice in {kind}."
            self._faults.add((*path, "inputs"), message)
        counts = [self._count(formula, key, len(inputs), path) for key in _COUNTS.get(kind, ())]
        if kind == "cardinality" and counts[0] > counts[1]:
            self._faults.add((*path, "min"), "Must not be above max.")
        return self._rewrite(owner, kind, inputs, counts) if inputs else constant(False)

    def _other_type(self, written: Any) -> str:
        if is_dynamic(written):
            raise ValidationError(dynamic_refusal(written))
        kind: str = self.types.deserialize(written)
        return kind

    def _check_keys(
        self, formula: Mapping[str, Any], counts: tuple[str, ...], path: FieldPath
    ) -> None:
        known = ("type", "inputs", *counts)
        for key in formula:
            if key not in known:
                hint = _HINTS.get(key) or suggest(key, known)
                self._faults.add((*path, str(key)), f"Unknown key. {hint}")

    def _inputs(self, owner: str, inputs: Any, path: FieldPath) -> tuple[str, ...]:
        if not isinstance(inputs, list | tuple) or not inputs:
            self._faults.add(path, "Must be a list of one or more events or gates.")
            return ()
        names = []
        for index, entry in enumerate(inputs):
            if not isinstance(entry, str) and isinstance(entry, Mapping):
                names.append(self._part(owner, self._formula(owner, entry, (*path, index))))
                continue
            try:
                names.append(read_id(entry))
            except ValidationError as error:
                self._faults.add((*path, index), error.messages)
        return tuple(names)

    def _count(self, formula: Mapping[str, Any], key: str, size: int, path: FieldPath) -> int:
        least = 1 if key == "k" else 0
        try:
            if formula.get(key) is None:
                raise ValidationError("Missing: how many of the inputs?")
            count: int = _COUNT.deserialize(formula[key])
            if size and not least <= count <= size:
                raise ValidationError(f"Must be from {least} to the {size} inputs, not {count}.")
        except ValidationError as error:
            self._faults.add((*path, key), error.messages)
            return size if key == "max" else least
        return count

    def _rewrite(self, owner: str, kind: str, inputs: tuple[str, ...], counts: list[int]) -> Gate:
        def negation(gate: Gate) -> Gate:
            return Gate("not", (self._part(owner, gate),))

        match kind:
            case "and" | "or" | "not" | "xor":
                return Gate(kind, inputs)
            case "atleast":
                return Gate("atleast", inputs, counts[0])
            case "inhibit":
                return Gate("and", inputs)
            case "nand":
                return negation(Gate("and", inputs))
            case "nor":
                return negation(Gate("or", inputs))
            case "imply":
                return Gate("or", (self._part(owner, Gate("not", inputs[:1])), inputs[1]))
            case "iff":
                # A chain of n - 1 equivalences is a parity, negated once for each of them.
                return Gate("xor", inputs) if len(inputs) % 2 else negation(Gate("xor", inputs))
        least, most = counts
        if least:
            bounds = [Gate("atleast", inputs, least)]
        else:  # always true, but it keeps the inputs in the tree
            bounds = [Gate("or", (self._part(owner, constant(True)), *inputs))]
        if most < len(inputs):
            bounds.append(negation(Gate("atleast", inputs, most + 1)))
        return Gate("and", tuple(self._part(owner, bound) for bound in bounds))

    def _part(self, owner: str, gate: Gate) -> str:
        while True:
            self._parts[owner] += 1
            name = f"{owner}~{self._parts[owner]}"
            if name not in self._taken() and name not in self.gates:
                self.gates[name] = gate
                self.implicit.add(name)
                return name
