"""Numbers a system's nodes, and writes its `Rules`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, chain

import numpy as np

from riskq.common.arrays import Flags
from riskq.errors import AnalysisError
from riskq.tree import Gate
from riskq.tree.gate_types import DEPENDENCIES, PRIORITIES, SPARES
from riskq_plugins.dynamic_fta.states import rules as r
from riskq_plugins.dynamic_fta.system import RESTRICTIONS, System, closure, free_name

_MOST_NODES = 30_000
_KINDS = {
    **dict.fromkeys(("and", "or", "atleast"), r.VOTE),
    **dict.fromkeys(("pand", "pand-exclusive"), r.PAND),
    **dict.fromkeys(("por", "por-exclusive"), r.POR),
    **dict.fromkeys(SPARES, r.SPARE),
    **dict.fromkeys(DEPENDENCIES, r.DEPENDENCY),
    "seq": r.SEQ,
    "mutex": r.MUTEX,
}


class Encoding:
    """`names` has the name of each node but the inspections, which follow in the system's order."""

    def __init__(self, system: System) -> None:
        self.system = system = _with_draws_at_start(system)
        self._spares = system.gates_of(*SPARES)
        self._holders: dict[str, list[str]] = {}
        for name, gate in self._spares.items():
            for child in gate.inputs:
                self._holders.setdefault(child, []).append(name)
        self._dependencies = system.gates_of(*DEPENDENCIES)
        self._restrictions = system.gates_of(*RESTRICTIONS)
        gates = sorted(system.bottom_up, key=self._runs.__getitem__)
        self.names = [*system.events, *gates, *self._dependencies, *self._restrictions]
        self._number = {name: number for number, name in enumerate(self.names)}
        self._size = len(self.names) + len(system.inspections)
        if self._size > _MOST_NODES:
            raise AnalysisError(
                f"Dynamic gates tie {self._size:,} nodes together; the limit is {_MOST_NODES:,}."
            )

    @cached_property
    def rules(self) -> r.Rules:
        system, number = self.system, self._number
        forcings = [(n, d) for n, gate in self._dependencies.items() for d in gate.inputs[1:]]
        lists = self._lists()
        ends = list(accumulate((len(own) for each in lists for own in each), initial=0))
        starts = [ends[at * self._size : (at + 1) * self._size + 1] for at in range(len(lists))]
        first_restriction = len(self.names) - len(self._restrictions)
        return r.Rules(
            nodes=np.array(self._nodes(), np.int32),
            values=np.array(self._values(), float),
            starts=np.array(starts, np.int32),
            items=np.array([number[x] for each in lists for own in each for x in own], np.int32),
            forcings=np.array([number[x] for x in chain(*forcings)], np.int32).reshape(-1, 2),
            conflicts=self._conflicts(forcings),
            outputs=np.array([number[name] for name in system.outputs], np.int32),
            blank=self._blank({dependent for _, dependent in forcings}),
            first_gate=len(system.events),
            first_dependency=first_restriction - len(self._dependencies),
            first_restriction=first_restriction,
            first_inspection=len(self.names),
            has_repair=bool(system.repairable),
            has_draws=any(0 < chance < 1 for chance in system.chances.values()),
        )

    @cached_property
    def fixed_intervals(self) -> dict[int, float]:
        """The time between the inspections that come at fixed times, by their nodes."""
        inspections = enumerate(self.system.inspections.values(), len(self.names))
        return {node: each.interval for node, each in inspections if not each.stages}

    @property
    def signature(self) -> tuple[object, ...]:
        """The same for two Markov systems that differ only in their names."""
        arrays = (each.tobytes() for each in self.rules if isinstance(each, np.ndarray))
        return (*arrays, *self.fixed_intervals.values())

    @cached_property
    def _sharing(self) -> dict[str, int]:
        """For each spare gate, a number that it has in common with those that share its spares."""
        rivals = {
            name: [rival for child in gate.inputs for rival in self._holders[child]]
            for name, gate in self._spares.items()
        }
        groups: dict[str, int] = {}
        for name in rivals:
            if name not in groups:
                groups |= dict.fromkeys(closure([name], rivals), len(groups) + 1)
        return groups

    @cached_property
    def _runs(self) -> dict[str, tuple[int, int]]:
        """A key that sorts each gate after its inputs, and gates that share spares together.

        A gate that is under one of its rivals cannot stand beside it. Then only those of equal
        height do.
        """
        sharing, floors = self._sharing, dict.fromkeys(self._sharing.values(), 0)

        def heights() -> dict[str, tuple[int, int]]:
            keys = dict.fromkeys(self.system.events, (0, 0))
            for name in self.system.bottom_up:
                below = max((keys[x][0] for x in self.system.gates[name].inputs), default=0)
                group = sharing.get(name, 0)
                keys[name] = max(below + 1, floors.get(group, 0)), group
            return keys

        plain = keys = heights()
        for _ in range(len(floors) + 1):
            for name, group in sharing.items():
                floors[group] = max(floors[group], keys[name][0])
            if all(keys[name][0] == floors[group] for name, group in sharing.items()):
                return keys
            keys = heights()
        return plain

    def _nodes(self) -> list[tuple[int, int, bool, int]]:
        system = self.system
        inspected = {name for each in system.inspections.values() for name in each.events}
        run_ends = {self._runs[n]: at + 1 for n, at in self._number.items() if n in self._spares}
        rows = []
        for name in self.names:
            visible = 0
            if event := system.events.get(name):
                # An ageing life has a first stage of no length, so that it counts as worn.
                kind, limit = r.EVENT, event.stages if event.erlang else 2
                visible = (event.visible_from if event.erlang else None) or limit
                visible *= name in inspected
            else:
                gate = system.gates[name]
                kind, limit = _KINDS[gate.type], int(gate.type.endswith("exclusive"))
                if kind in (r.VOTE, r.SPARE):
                    limit = gate.threshold if kind == r.VOTE else run_ends[self._runs[name]]
            rows.append((kind, limit, name in system.reversible, visible))
        return rows + [(r.INSPECTION, each.stages, True, 0) for each in system.inspections.values()]

    def _values(self) -> list[tuple[float, ...]]:
        system = self.system
        rows: list[tuple[float, ...]] = [
            (
                e.erlang[1] if e.erlang else 0.0,
                *(e.dormancy, e.harmless, e.repair_rate, e.repair_cost, e.preventive_cost),
            )
            for e in system.events.values()
        ]
        rows += [(0, 1, system.chances.get(n, 1), 0, 0, 0) for n in self.names[len(rows) :]]
        return rows + [
            (i.stages / i.interval, 1, 0, 0, i.cost, 0) for i in system.inspections.values()
        ]

    @cached_property
    def _modules(self) -> dict[str, list[str]]:
        modules: dict[str, list[str]] = {}
        for node in filter(self.system.sleeps, self.names):
            for root in self.system.activators[node]:
                modules.setdefault(root, []).append(node)
        return modules

    def _lists(self) -> list[list[list[str]]]:
        system = self.system
        ties: dict[str, list[str]] = {}
        for name, gate in self._dependencies.items():
            for dependent in gate.inputs[1:]:
                ties.setdefault(dependent, []).append(name)
        for name in self._restrictions:
            for event in system.below([name]).intersection(system.events):
                ties.setdefault(event, []).append(name)
        wakers = {
            node: [holder for root in system.activators[node] for holder in self._holders[root]]
            for node in filter(system.sleeps, self.names)
        }

        def for_each(lists: Mapping[str, Iterable[str]]) -> list[list[str]]:
            return [list(lists.get(name, ())) for name in self.names]

        inputs = for_each({name: gate.inputs for name, gate in system.gates.items()})
        inspected = [list(each.events) for each in system.inspections.values()]
        return [
            inputs + inspected,
            *(
                for_each(lists) + [[] for _ in inspected]
                for lists in (self._holders, self._modules, wakers, ties)
            ),
        ]

    def _blank(self, dependents: set[str]) -> r.State:
        system, number = self.system, self._number
        blank = np.zeros(self._size, np.int16)
        for name in (*system.events, *self._spares):
            blank[number[name]] = 0 if system.sleeps(name) else r.ACTIVE
        for name, event in system.events.items():
            if event.life is None and name not in dependents and name not in system.repairable:
                blank[number[name]] = r.SAFE
        for gate in self._spares.values():
            blank[number[gate.inputs[0]]] |= r.CLAIMED
        for name in self._dependencies:
            blank[number[name]] = {0.0: r.SAFE, 1.0: 1}.get(system.chances.get(name, 1.0), 0)
            if system.chances.get(name) == 1 and len(system.gates[name].inputs) == 2:
                blank[number[name]] = 0  # drawn, so that it is spent and a repair can follow
        return blank

    def _conflicts(self, forcings: list[tuple[str, str]]) -> Flags:
        """Two forcings conflict if, in no time, both can reach a gate for which order counts."""
        system = self.system
        zones: dict[str, object] = {n: n for n in system.gates_of(*PRIORITIES, *RESTRICTIONS)}
        onward = {name: list(parents) for name, parents in system.parents.items()}
        for name, gate in self._spares.items():
            woken = [n for x in gate.inputs for n in self._modules.get(x, ()) if n != x]
            onward[name] += (
                node
                for x in gate.inputs
                for node in self._modules.get(x, ())
                if node in self._spares
            )
            if woken or any(len(self._holders[x]) > 1 or x in self._spares for x in gate.inputs):
                zones[name] = self._sharing[name]
        for name, gate in self._dependencies.items():
            for dependent in gate.inputs[1:]:
                onward[dependent].remove(name)
            onward[name] += gate.inputs[1:]
        dependents = {dependent for _, dependent in forcings}
        for name in self._restrictions:
            onward[name] += system.below([name]) & dependents  # it may hold them back
        column = {zone: at for at, zone in enumerate(dict.fromkeys(zones.values()))}
        reaches = np.zeros((len(forcings), len(column)), np.float32)
        for row, (dependency, dependent) in enumerate(forcings if zones else ()):
            start = dependency if dependency in system.chances else dependent
            reaches[row, [column[zones[n]] for n in closure([start], onward) if n in zones]] = 1
        conflicts: Flags = reaches @ reaches.T > 0
        return conflicts


def _with_draws_at_start(system: System) -> System:
    """An event that may be failed from time 0 depends on a trigger that is."""
    gates, chances = dict(system.gates), dict(system.chances)
    for name, event in system.events.items():
        if event.at_start:
            start = free_name(f"{name}~start", gates, system.events)
            draw = free_name(f"{name}~draw", gates, system.events)
            gates[start], gates[draw] = Gate("and", ()), Gate("pdep", (start, name))
            chances[draw] = event.at_start
    if len(gates) == len(system.gates):
        return system
    return replace(system, gates=gates, chances=chances)
