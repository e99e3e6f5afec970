"""Turns a model and its dynamic sections into a `System`, and refuses what has no meaning."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskq.common.wording import listing
from riskq.errors import FieldPath
from riskq.model import Failure, Model, Unanswerable
from riskq.model.failures import Repaired
from riskq.schema import Faults, suggest
from riskq.tree import Gate, Tree
from riskq.tree.gate_types import DEPENDENCIES
from riskq_plugins.dynamic_fta import checks
from riskq_plugins.dynamic_fta.spares import SpareModules
from riskq_plugins.dynamic_fta.system import (
    CONSTRAINTS,
    Event,
    Inspection,
    System,
    exponential,
    free_name,
)

_REFUSALS = {
    "tested": "is a periodic-test. Give it a lifetime, and list it in `inspections`.",
    "initiator": "is an initiator, which does not last. Give it a lifetime.",
    "formula": "has a probability that a formula computes from the time. Give it a lifetime.",
}
_DORMANCY_OF = {"csp": 0.0, "hsp": 1.0}


def read_system(data: Mapping[str, Any], faults: Faults) -> System:
    """`data` is what the input schema loaded. The result means nothing if `faults` has any."""
    model: Model = data["model"]
    tree = model.tree
    system = System((tree.top,), tree.gates, _events(model, data, faults), tree.chances)
    system = _with_repairs(system, data.get("repairs", {}), tree, faults)
    system = _with_inspections(system, data.get("inspections", {}), tree, faults)
    system = _with_events_as_dependents(_with_sequences_split(system))
    system = _with_dormancy(system, data.get("dormancy", {}), tree, faults)
    checks.check_system(system, data, faults)
    return system


def _events(model: Model, data: Mapping[str, Any], faults: Faults) -> dict[str, Event]:
    try:
        failures = model.failures_by_rate
    except Unanswerable as error:
        faults.add("common_causes", str(error))
        return dict.fromkeys(model.tree.events, Event())
    events = {}
    for name, failure in failures.items():
        if failure.kind in _REFUSALS:
            faults.add(model.path_of(name), f"The event {name!r} {_REFUSALS[failure.kind]}")
            events[name] = Event()
        elif name in model.estimates:
            rate = panel_rate(model.estimates[name].probability, data)
            if rate == math.inf:
                faults.add(model.path_of(name), "A certain failure within the mission has no rate.")
            events[name] = Event(exponential(rate if rate < math.inf else 0.0))
        else:
            events[name] = replace(_event(failure), is_shared_cause=name in model.shared_causes)
    return events


def panel_rate(estimate: float, data: Mapping[str, Any]) -> float:
    """The failure rate that a panel's estimate stands for."""
    if data.get("panel_gives") != "probabilities":
        return estimate
    mission = data["model"].mission_time
    return -math.log1p(-estimate) / mission if estimate < 1 and mission else math.inf


def _event(failure: Failure) -> Event:
    if isinstance(failure, Repaired):
        life = exponential(float(failure.rate))
        return Event(life, float(failure.on_demand), repair_rate=float(failure.repair_rate))
    if failure.kind == "fixed":
        return Event(at_start=float(failure.unavailability(0.0)))
    life = failure.lifetime()
    return Event(life if life.mean < math.inf else None)


def _events_under(
    name: str, system: System, tree: Tree, path: FieldPath, faults: Faults
) -> list[str]:
    """The events that a key stands for, in the tree's order.

    A gate does not stand for a fixed probability: one renewal would remove that for good.
    """
    if name in system.events:
        return [name]
    if name in system.gates and system.gates[name].type not in CONSTRAINTS:
        below = system.below([name])
        return [x for x in tree.events if x in below and not _is_fixed(system.events[x])]
    if name not in tree.unused:
        hint = suggest(name, (*tree.events, *tree.named_gates))
        faults.add(path, f"The tree has no event or gate {name!r} that can fail. {hint}")
    return []


def _is_fixed(event: Event) -> bool:
    return event.life is None and event.at_start > 0


def _by_event(
    section: str, table: Mapping[str, Any], system: System, tree: Tree, faults: Faults
) -> dict[str, str]:
    """The key of `table` that speaks for each event. A key wins over the gates above it."""
    under = {key: _events_under(key, system, tree, (section, key), faults) for key in table}
    below = {key: system.below([key]) for key in table}
    covering: dict[str, list[str]] = {}
    for key in sorted(table, key=lambda key: len(below[key])):
        for event in under[key]:
            covering.setdefault(event, []).append(key)
    disputed: dict[tuple[str, str], list[str]] = {}
    for event, (own, *others) in covering.items():
        for key in others:
            is_lowest = not any(other in below[key] for other in (own, *others) if other != key)
            if is_lowest and table[key] != table[own]:
                disputed.setdefault((key, own), []).append(event)
    for (key, own), events in disputed.items():
        faults.add(
            (section, key),
            f"This entry and that of {own!r} differ, and both stand for {listing(events)}. Give "
            "each such event an entry of its own.",
        )
    return {event: keys[0] for event, keys in covering.items()}


def _with_repairs(system: System, table: Mapping[str, Any], tree: Tree, faults: Faults) -> System:
    events = dict(system.events)
    keys = _by_event("repairs", table, system, tree, faults)
    checks.warn_of_replaced_repairs(system, table, keys, faults)
    for name, key in keys.items():
        entry, event = table[key], events[name]
        rate = 1 / entry["mttr"] if "mttr" in entry else entry.get("repair_rate", 0.0)
        if rate and event.repair_rate:
            message = f"The failure model of {name!r} has a repair rate too. Keep one of the two."
            faults.add(("repairs", key), message)
        if entry.get("visible_from", 0) > event.stages:
            message = f"Must be at most the number of stages of {name!r}, which is {event.stages}."
            faults.add(("repairs", key, "visible_from"), message)
        events[name] = replace(
            event,
            repair_rate=rate or event.repair_rate,
            harmless=entry.get("harmless", 0.0),
            visible_from=entry.get("visible_from"),
            repair_cost=entry.get("cost", 0.0),
            preventive_cost=entry.get("preventive_cost", entry.get("cost", 0.0)),
        )
        if entry.get("harmless") == 1 and event.stages == 1:
            events[name] = replace(events[name], life=None, harmless=0.0)
    return replace(system, events=events)


def _with_inspections(
    system: System, table: Mapping[str, Any], tree: Tree, faults: Faults
) -> System:
    inspections = {}
    for name, entry in table.items():
        path = ("inspections", name, "events")
        if not entry["events"]:
            faults.add(path, "Must list one or more events.")
        events = dict.fromkeys(
            event
            for at, key in enumerate(entry["events"])
            for event in _events_under(key, system, tree, (*path, at), faults)
        )
        if events:
            inspections[name] = Inspection(
                tuple(events), entry["interval"], entry.get("stages", 0), entry["cost"]
            )
        else:
            faults.warn(
                f"The inspection {name!r} has no event of the tree with a lifetime, so it and its "
                "cost are left out."
            )
    return replace(system, inspections=inspections)


def _with_sequences_split(system: System) -> System:
    """A `seq` that has an output becomes a gate whose inputs start in turn, and a restriction."""
    gates = dict(system.gates)
    for name, gate in system.gates_of("seq").items():
        if system.parents[name] or name == system.top:
            is_flat = all(child in system.events for child in gate.inputs)
            gates[name] = Gate("and" if is_flat else "csp", gate.inputs)
            gates[free_name(f"{name}~order", gates, system.events)] = gate
    return replace(system, gates=gates)


def _with_events_as_dependents(system: System) -> System:
    """A gate that is a dependent becomes the OR of itself and an event that can be forced."""
    gates, events = dict(system.gates), dict(system.events)
    forced: dict[str, str] = {}
    for name, dependency in system.gates_of(*DEPENDENCIES).items():
        for dependent in dependency.inputs[1:]:
            if dependent in system.gates and dependent not in forced:
                own = free_name(f"{dependent}~own", gates, events)
                forced[dependent] = free_name(f"{dependent}~forced", gates, events)
                gates[own], events[forced[dependent]] = gates[dependent], Event()
                gates[dependent] = Gate("or", (own, forced[dependent]))
        dependents = (forced.get(dependent, dependent) for dependent in dependency.inputs[1:])
        gates[name] = Gate(dependency.type, (dependency.inputs[0], *dependents))
    return replace(system, gates=gates, events=events)


def _with_dormancy(
    system: System, table: Mapping[str, float], tree: Tree, faults: Faults
) -> System:
    """Dormancy is kept only where it has an effect, so that like events stay alike."""
    keys = _by_event("dormancy", table, system, tree, faults)
    modules = SpareModules(system)
    events = dict(system.events)
    against_the_gate = []
    for name in (name for name in tree.events if name in modules.activators and events[name].life):
        is_dormant = name in modules.dormant_at_start
        keepers = modules.kept_dormant_by(name) if is_dormant else set()
        implied = {_DORMANCY_OF.get(system.gates[keeper].type) for keeper in keepers}
        default = implied.pop() if len(implied) == 1 else None
        if name in keys and (is_dormant or system.repairable):
            events[name] = replace(events[name], dormancy=table[keys[name]])
            if default not in (None, events[name].dormancy):
                against_the_gate.append(name)
        elif default is not None:
            events[name] = replace(events[name], dormancy=default)
        elif is_dormant:
            faults.add(
                ("dormancy", name),
                f"Missing: how fast does the spare {name!r} age while it waits? Give a share from "
                "0 (cold) to 1 (hot), or use a csp or an hsp gate.",
            )
    if against_the_gate:
        faults.warn(
            "These spares are under a cold or a hot spare gate, but have another dormancy of their "
            f"own, which was used: {listing(against_the_gate)}."
        )
    system = replace(system, events=events, activators=modules.activators)
    checks.check_spares(system, modules, {name: table[key] for name, key in keys.items()}, faults)
    return system
