"""Spare modules: what stays dormant until a spare gate takes which input into use."""

from functools import cached_property

from riskq.tree.gate_types import SPARES
from riskq_plugins.dynamic_fta.system import System, closure


class SpareModules:
    """A module is a spare gate's input, and all that gates other than spare gates tie to it.

    `activators` has, for each node of a module, the inputs whose use makes it active. All other
    nodes are active from the start. Where two inputs share a module, they are `overlapping`, and
    each activates what is under it.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self.gates = system.gates_of(*SPARES)
        #: For each input of a spare gate, the spare gates that list it.
        self.holders: dict[str, list[str]] = {}
        for name, gate in self.gates.items():
            for child in gate.inputs:
                self.holders.setdefault(child, []).append(name)
        self.activators: dict[str, list[str]] = {}
        self.overlapping: list[list[str]] = []
        if self.gates:
            self._find_activators()

    def _find_activators(self) -> None:
        system = self._system
        causes = {name for name, event in system.events.items() if event.is_shared_cause}
        down = {
            name: [child for child in system.gates[name].inputs if child not in causes]
            for name in system.bottom_up
            if name not in self.gates
        }
        ties = {name: list(children) for name, children in down.items()}
        for name, children in down.items():
            for child in children:
                ties.setdefault(child, []).append(name)
        seen = closure(system.outputs, ties)
        for first in self.holders:
            if first in seen:
                continue
            module = closure([first], ties)
            seen |= module
            inputs = (
                [name for name in self.holders if name in module] if module - {first} else [first]
            )
            under = {name: closure([name], down) for name in inputs}
            for node in module:
                self.activators[node] = [name for name in inputs if node in under[name]] or inputs
            if len(inputs) > 1:
                self.overlapping.append(inputs)

    @cached_property
    def dormant_at_start(self) -> set[str]:
        dormant = set(self.activators)
        while True:
            in_use = {gate.inputs[0] for name, gate in self.gates.items() if name not in dormant}
            woken = {node for node in dormant if in_use.intersection(self.activators[node])}
            if not woken:
                return dormant
            dormant -= woken

    def kept_dormant_by(self, node: str) -> set[str]:
        """The spare gates for which the node is a spare, itself or inside a larger one."""
        keepers, pending, seen = set(), [node], {node}
        while pending:
            for root in self.activators.get(pending.pop(), ()):
                for holder in self.holders[root]:
                    if self.gates[holder].inputs[0] != root:
                        keepers.add(holder)
                    elif holder not in seen:
                        seen.add(holder)
                        pending.append(holder)
        return keepers

    @property
    def inside_themselves(self) -> list[str]:
        """The gates that only their own inputs could activate, which is never."""
        return [
            name
            for name, gate in self.gates.items()
            if name in self.activators and set(self.activators[name]) <= set(gate.inputs)
        ]
