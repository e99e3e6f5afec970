"""Cuts a system into independent parts, under a static tree that the engine can solve."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from riskq.tree import Gate
from riskq.tree.gate_types import DEPENDENCIES, SPARES
from riskq_plugins.dynamic_fta.system import (
    CONSTRAINTS,
    STATIC,
    Event,
    System,
    closure,
    free_name,
)


@dataclass(frozen=True)
class Decomposition:
    """The inputs of `gates` that are no gates are the outputs of `parts`, and so may `top` be."""

    top: str
    gates: dict[str, Gate]
    parts: list[System]


def decompose(system: System, *, first_failure: bool, most_outputs: int = 1) -> Decomposition:
    """With `first_failure`, the top's first failure follows from that of each output.

    Without it, the top's state follows from theirs, also after repairs. A part with repair has one
    output, and any other up to `most_outputs`.
    """
    system = _without_idle_gates(_with_static_dependencies(system))
    # Only under OR gates is a repaired part's first failure all that counts.
    seeds = {
        name
        for name, gate in system.gates.items()
        if gate.type not in STATIC
        or (first_failure and name in system.reversible and not gate.is_series)
    }
    while True:
        inner = system.below(seeds).union(system.events)
        upper = {name: system.gates[name] for name in system.bottom_up if name not in inner}
        shown = {system.top, *(child for gate in upper.values() for child in gate.inputs)}
        parts = []
        for nodes in _groups(system, inner):
            outputs = [name for name in nodes if name in shown]
            if len(outputs) > (1 if system.repairable.intersection(nodes) else most_outputs):
                system, seed = _joined(system, upper, outputs)
                seeds.add(seed)
                break
            if outputs or not first_failure:
                parts.append((nodes, outputs))
        else:
            return Decomposition(system.top, upper, [system.part(*part) for part in parts])


def _groups(system: System, inner: set[str]) -> Iterable[dict[str, None]]:
    """The sets of `inner` nodes that act on each other, each in the system's order."""
    ties: dict[str, list[str]] = defaultdict(list)
    links = [(name, gate.inputs) for name, gate in system.gates.items() if name in inner]
    tying = filter(system.ties_its_events, system.inspections.values())
    links += [(each.events[0], each.events) for each in tying]
    links += [
        (name, tuple(roots)) for name, roots in system.activators.items() if system.sleeps(name)
    ]
    for name, others in links:
        for other in others:
            ties[name].append(other)
            ties[other].append(name)
    group_of: dict[str, dict[str, None]] = {}
    groups: list[dict[str, None]] = []
    for name in filter(inner.__contains__, (*system.events, *system.gates)):
        if name not in group_of:
            groups.append({})
            group_of.update((tied, groups[-1]) for tied in closure([name], ties))
        group_of[name][name] = None
    return groups


def _joined(system: System, upper: dict[str, Gate], outputs: list[str]) -> tuple[System, str]:
    """The least gate through which all of `outputs` reach the top. It may have to be made."""
    dominator: dict[str, str] = {}
    depth = {system.top: 0}

    def common(one: str, other: str) -> str:
        while one != other:
            one, other = (
                (dominator[one], other) if depth[one] > depth[other] else (one, dominator[other])
            )
        return one

    for name in reversed(upper):
        for child in upper[name].inputs:
            dominator[child] = common(dominator.get(child, name), name)
            depth[child] = depth[dominator[child]] + 1
    name = outputs[0]
    for output in outputs:
        name = common(name, output)
    gate, above = upper[name], system.above(outputs)
    own = tuple(child for child in gate.inputs if child in above)
    if gate.type == "atleast" or own == gate.inputs:
        return system, name
    group = free_name(f"{name}~tied", system.gates, system.events)
    others = (child for child in gate.inputs if child not in above)
    gates = {name: Gate(gate.type, (group, *others)), group: Gate(gate.type, own)}
    return replace(system, gates={**system.gates, **gates}), group


def _without_idle_gates(system: System) -> System:
    """A gate that nothing reads has no effect, unless it takes spares."""
    kept = system.below([system.top, *system.gates_of(*CONSTRAINTS, *SPARES)])
    if kept.issuperset(system.gates):
        return system
    return replace(
        system,
        gates={name: gate for name, gate in system.gates.items() if name in kept},
        activators={
            n: roots for n, roots in system.activators.items() if n in kept or n in system.events
        },
    )


def _with_static_dependencies(system: System) -> System:
    """Where no order can matter, a dependent is the OR of itself and its trigger.

    A power supply that fails fifty pumps then ties none of them into a Markov chain.
    """
    while dependencies := system.gates_of(*DEPENDENCIES):
        dynamic = (n for n, g in system.gates.items() if g.type not in (*STATIC, *DEPENDENCIES))
        in_order = system.below([*dynamic, *(gate.inputs[0] for gate in dependencies.values())])
        gates, events, chances = dict(system.gates), dict(system.events), dict(system.chances)
        causes: dict[str, list[str]] = defaultdict(list)
        for name, (kind, (trigger, *dependents), _) in dependencies.items():
            left = [dependent for dependent in dependents if dependent in in_order]
            if name in system.reversible or left == dependents or (left and kind == "pdep"):
                continue
            del gates[name]
            if left:
                gates[name] = Gate(kind, (trigger, *left))
            elif kind == "pdep":
                draw = free_name(f"{name}~draw", gates, events)
                events[draw], gates[name] = (
                    Event(at_start=chances.pop(name)),
                    Gate("and", (trigger, draw)),
                )
                trigger = name
            for dependent in dependents:
                if dependent not in in_order:
                    causes[dependent].append(trigger)
        if not causes:
            break
        either: dict[str, str] = {}
        for name in causes:
            either[name] = free_name(f"{name}~or", gates, events)
        for name, gate in gates.items():
            if gate.type in STATIC and not either.keys().isdisjoint(gate.inputs):
                gates[name] = gate._replace(inputs=tuple(either.get(x, x) for x in gate.inputs))
        gates |= {either[n]: Gate("or", (n, *dict.fromkeys(causes[n]))) for n in causes}
        top = either.get(system.top, system.top)
        system = replace(system, outputs=(top,), gates=gates, events=events, chances=chances)
    return system
