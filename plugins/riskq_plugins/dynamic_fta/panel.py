"""The band of the unreliability while each rate that a panel judged keeps to its α-cut.

A better part can make a worse system. So the ends of the cuts give bounds only for the events in
parts where that is ruled out. The other rates are searched, which gives values that can be reached.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskq.common.arrays import Floats
from riskq.model import Model
from riskq.model.panel import probability_cuts
from riskq.plugin import Inputs, Result
from riskq.tree.gate_types import DEPENDENCIES, PRIORITIES, SPARES
from riskq_plugins.dynamic_fta.exact.parts import HIGH, LOW
from riskq_plugins.dynamic_fta.exact.reliability import Reliability
from riskq_plugins.dynamic_fta.reading import panel_rate
from riskq_plugins.dynamic_fta.solver import Solver
from riskq_plugins.dynamic_fta.system import RESTRICTIONS, STATIC, System, exponential

_LEVELS, _FEW_LEVELS = np.linspace(0, 1, 5), np.array([0.0, 1.0])
#: What all solutions together may explore. Each costs as much as some states before it has any.
_MOST_STATES, _STATES_FOR_A_SOLUTION = 600_000, 1000
_TRIED_RATES = 4
#: A certain failure within the mission comes this many times as fast as the mission ends.
_FASTEST = 1e9


def judged_events(inputs: Inputs) -> dict[str, Result]:
    return {
        name: {
            "fuzzy_number": found.fuzzy_number,
            "possibility": found.possibility,
            "rate": panel_rate(found.probability, inputs),
            "agreement": found.agreement,
        }
        for name, found in inputs["model"].estimates.items()
    }


def is_monotone(part: System) -> bool:
    """True where a higher rate cannot make any output fail later.

    That holds, history by history, if nothing depends on an order, a failure can only wake a spare
    sooner, and a spare that is never woken is missed by nothing else.
    """
    if part.repairable:
        is_static = all(gate.type in STATIC for gate in part.gates.values())
        is_simple = all(event.erlang and event.stages == 1 for event in part.events.values())
        return is_static and is_simple and not part.inspections
    inputs = [child for gate in part.gates_of(*SPARES).values() for child in gate.inputs]
    triggers = part.below(gate.inputs[0] for gate in part.gates_of(*DEPENDENCIES).values())
    return not (
        part.gates_of(*PRIORITIES, *RESTRICTIONS)
        or len(set(inputs)) < len(inputs)
        or any(len(roots) > 1 for roots in part.activators.values())
        or any(event.dormancy > 1 for event in part.events.values())
        or any(map(part.sleeps, triggers))
    )


def membership(reliability: Reliability, solver: Solver, inputs: Inputs) -> Result:
    model: Model = inputs["model"]
    assert model.panel is not None
    parts = reliability.decomposition.parts
    unsure = {name for part in parts if not is_monotone(part) for name in part.events}
    searched = [name for name in model.estimates if name in unsure]
    states = sum(part.states for part in set(reliability.parts)) + _STATES_FOR_A_SOLUTION
    solutions = 0 if reliability.is_sampled else _MOST_STATES // states
    levels = _LEVELS if solutions >= 2 * len(_LEVELS) else _FEW_LEVELS
    can_search = solutions >= 2 * len(levels) * (1 + _TRIED_RATES * len(searched))
    cuts = [_rates(cut, inputs) for cut in probability_cuts(model.panel, levels)]

    def value(rates: Mapping[str, float], side: int) -> float:
        system = solver.system
        changed = {n: replace(system.events[n], life=exponential(r)) for n, r in rates.items()}
        solved = solver.reliability(replace(system, events={**system.events, **changed}))
        return float(solved.unreliability(np.array([solver.mission]))[side][0])

    ends = []
    for side, best in ((LOW, min), (HIGH, max)):
        found: list[float] = []
        for level in reversed(range(len(levels))):
            rates = dict(zip(model.estimates, cuts[side][level].tolist(), strict=True))
            reached = value(rates, side)
            for name in searched if can_search else ():
                at = list(model.estimates).index(name)
                tried = _spread(cuts[LOW][level, at], cuts[HIGH][level, at]) - {rates[name]}
                others = ((value({**rates, name: rate}, side), rate) for rate in sorted(tried))
                reached, rates[name] = best([(reached, rates[name]), *others])
            found.append(best([reached, *found[-1:]]))
        ends.append(found[::-1])
    return {
        "alpha": levels,
        "low": ends[LOW],
        "high": ends[HIGH],
        "is_bound": not searched,
        "not_monotone": searched,
    }


def _rates(estimates: Floats, inputs: Inputs) -> Floats:
    fastest = _FASTEST / (inputs["model"].mission_time or 1.0)
    return np.array([[min(panel_rate(x, inputs), fastest) for x in row] for row in estimates])


def _spread(low: float, high: float) -> set[float]:
    inner = np.geomspace(max(low, high * 1e-8), high, _TRIED_RATES + 1)[1:-1] if low < high else ()
    return {float(rate) for rate in (low, *inner, high)}
