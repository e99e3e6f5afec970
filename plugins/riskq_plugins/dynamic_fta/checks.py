"""Refuses the rules that `dynamic-fta` leaves out, and warns where a tree may surprise."""

from collections.abc import Iterable, Mapping
from typing import Any

from riskq import limits
from riskq.common.wording import format_number, listing
from riskq.errors import FieldPath
from riskq.model import Model
from riskq.schema import Faults
from riskq.tree.gate_types import DEPENDENCIES, PRIORITIES, SPARES
from riskq_plugins.dynamic_fta.spares import SpareModules
from riskq_plugins.dynamic_fta.system import MOST_STAGES, RESTRICTIONS, System

#: A state has a bit for the order of each pair of neighbouring inputs.
_MOST_REPAIRED_IN_ORDER = 11


def check_system(system: System, data: Mapping[str, Any], faults: Faults) -> None:
    model: Model = data["model"]
    for name, gate in system.gates_of("not", "xor").items():
        faults.add(
            _path(name, model),
            f"Uses {gate.type.upper()}. Under negation the top event can cease without a repair, "
            "so it has no time of first failure. Use fta, or mutex for rival failure modes.",
        )
    _check_repair_rules(system, model, faults)
    _check_inspections(system, max([model.mission_time, *(data.get("times") or ())]), faults)
    _warn_of_readings(system, data, faults)


def _path(gate: str, model: Model) -> FieldPath:
    """Where the user wrote the gate, or the one that it was split from."""
    while gate not in model.tree.named_gates and "~" in gate:
        gate = gate.rpartition("~")[0]
    return ("tree", "gates", gate)


def _check_repair_rules(system: System, model: Model, faults: Faults) -> None:
    def refuse(name: str, rule: str, nodes: Iterable[str]) -> None:
        repaired = [event for event in system.events if event in system.below(nodes)]
        repaired = [event for event in repaired if event in system.repairable]
        faults.add(
            _path(name, model),
            f"Repair {rule} is not supported, since it has no agreed meaning. Repaired or "
            f"inspected here: {listing(repaired) or 'a shared spare'}.",
        )

    for name, gate in system.gates.items():
        for event in system.below([name]) if gate.type in RESTRICTIONS else ():
            if event in system.events and system.events[event].harmless:
                message = f"A harmless failure of {event!r} under a {gate.type} is not supported."
                faults.add(_path(name, model), message)
        if name not in system.reversible:
            continue
        if gate.type in ("por", "por-exclusive", "pdep", *RESTRICTIONS):
            refuse(name, f"under a {gate.type} gate", gate.inputs)
        elif gate.type == "fdep" and gate.inputs[0] in system.reversible:
            if not set(gate.inputs[1:]) <= set(model.tree.events):
                refuse(name, "of a trigger whose dependent is a gate", gate.inputs[:1])
        elif gate.type in PRIORITIES and len(gate.inputs) > _MOST_REPAIRED_IN_ORDER:
            message = f"With repair, a pand gate takes at most {_MOST_REPAIRED_IN_ORDER} inputs."
            faults.add(_path(name, model), message)


def _check_inspections(system: System, horizon: float, faults: Faults) -> None:
    for name, inspection in system.inspections.items():
        if (count := horizon / inspection.interval) > limits.TEST_INSTANTS.value:
            what = f"The mission has about {format_number(count)} inspections"
            faults.add(("inspections", name, "interval"), limits.TEST_INSTANTS.refusal(what))


def _warn_of_readings(system: System, data: Mapping[str, Any], faults: Faults) -> None:
    def warn(names: Iterable[str], message: str) -> None:
        if listed := list(names):
            faults.warn(f"{message}: {listing(listed)}.")

    model: Model = data["model"]
    events = system.events.items()
    if not model.states_mission:
        faults.warn(
            "No mission_time is given, so the probability is for "
            f"{format_number(model.mission_time)} units of time."
        )
    if model.panel and "panel_gives" not in data:
        faults.warn(
            "The panel's estimates were read as failure rates per unit of time. Set panel_gives to "
            "rates or to probabilities."
        )
    if model.is_uncertain:
        faults.warn("Uncertain values are taken at their means. A study can vary them.")
    if model.enablers:
        faults.warn("`enablers` is not used: any event may be the last to fail. Use a pand gate.")
    ordered = system.below(system.gates_of(*PRIORITIES, *RESTRICTIONS))
    warn(
        (name for name, event in events if name in ordered and event.at_start),
        "The order of failures counts for these events with a fixed probability, which is taken as "
        "that of being failed from time 0",
    )
    warn(
        (name for name, event in events if event.at_start and system.repairable),
        "A fixed or on-demand probability is drawn once, at time 0, and not again at each demand "
        "or after a renewal. With repair, that can understate the risk from",
    )
    feeding = {system.top}.union(
        *(g.inputs[:1] if g.type in DEPENDENCIES else g.inputs for g in system.gates.values())
    )
    warn(
        (n for n, g in system.gates_of(*DEPENDENCIES).items() if feeding.isdisjoint(g.inputs[1:])),
        "A dependency's first input is its trigger. These have no effect, since their dependents "
        "feed nothing",
    )
    if not system.gates_of(*SPARES):
        slowed = (name for name, share in data.get("dormancy", {}).items() if share != 1)
        warn(slowed, "The tree has no spare gate, so the dormancy has no effect on")
    else:
        fixed = (name for name, event in events if event.at_start and not event.life)
        warn(
            (name for name in fixed if name in data.get("dormancy", {})),
            "A fixed probability is no failure rate, so the dormancy has no effect on",
        )
        if not any(event.life for _, event in events):
            faults.warn(
                "No event has a failure rate or a lifetime, so nothing fails after time 0. A plain "
                "number is a fixed probability. Write a rate as {model: exponential, rate: ...}."
            )
    warn(
        (name for name, event in events if event.harmless and not event.life),
        "`harmless` acts on the end of a lifetime, so it has no effect on",
    )
    restricted = system.below(system.gates_of(*RESTRICTIONS))
    warn(
        (name for name, event in events if name in restricted and event.stages > 1),
        "A seq or mutex gate holds back only the last stage of these Erlang lives",
    )
    inspected = {name for each in system.inspections.values() for name in each.events}
    warn(
        (n for n, e in events if n not in inspected and (e.visible_from or e.stages) < e.stages),
        "These events have a `visible_from`, but no inspection looks for their wear",
    )
    warn(
        (name for name, event in events if name in inspected and event.repair_rate),
        "The repair of these events starts only when an inspection finds damage",
    )
    warn(
        (
            n
            for n, e in events
            if (e.repair_cost or e.preventive_cost) and n not in system.repairable
        ),
        "These events have a repair cost, but no repair rate and no inspection, so they stay "
        "failed",
    )
    forced = (
        dependent
        for gate in system.gates_of(*DEPENDENCIES).values()
        for dependent in gate.inputs[1:]
        if (gate.inputs[0] in system.reversible) != (dependent in system.repairable)
    )
    warn(
        dict.fromkeys(forced),
        "A dependent works again only after both its trigger's repair and its own, so these stay "
        "failed once they are forced",
    )


def warn_of_replaced_repairs(
    system: System, table: Mapping[str, Any], keys: Mapping[str, str], faults: Faults
) -> None:
    """`keys` has the key of `table` that speaks for each event."""

    def settings(key: str) -> set[str]:
        return {"mttr" if name == "repair_rate" else name for name in table[key]}

    used = set(keys.values())
    for gate in filter(system.gates.__contains__, table):
        below = system.below([gate]) & used
        if poorer := [key for key in table if key in below and settings(gate) - settings(key)]:
            faults.warn(
                f"An entry of `repairs` takes nothing from that of a gate above it. These lack "
                f"settings that {gate!r} has: {listing(poorer)}."
            )


def check_spares(
    system: System, modules: SpareModules, stated: Mapping[str, float], faults: Faults
) -> None:
    """`stated` is the dormancy that the job gives for each event."""
    for name, holders in modules.holders.items():
        if len(sharing := [gate for gate in holders if modules.gates[gate].inputs[0] == name]) > 1:
            faults.add(
                ("tree", "gates", sharing[1]),
                f"{name!r} is the first input of {listing(sharing)}, but only one spare gate can "
                "start on it.",
            )
    for name, gate in modules.gates.items():
        if len(gate.inputs) > MOST_STAGES:
            faults.add(("tree", "gates", name), f"Takes at most {MOST_STAGES:,} inputs.")
    for inputs in modules.overlapping:
        faults.warn(
            f"The spare modules {listing(inputs)} overlap. What they share is active as soon as "
            "one of them is in use."
        )
    if never := modules.inside_themselves:
        faults.warn(
            "These spare gates are inside the module of one of their own inputs, so they never "
            f"activate any: {listing(never)}."
        )
    spares = (name for gate in modules.gates.values() for name in gate.inputs[1:])
    awake = [name for name in dict.fromkeys(spares) if name not in modules.activators]
    if any(stated.get(name) != 1 for name in system.below(awake) if name in system.events):
        faults.warn(
            "These spares also feed the tree outside their spare gates, so they are active from "
            f"the start, and not dormant: {listing(awake)}."
        )
    if fast := [name for name, event in system.events.items() if event.dormancy > 1]:
        faults.warn(f"These spares age faster while they wait than in use: {listing(fast)}.")
