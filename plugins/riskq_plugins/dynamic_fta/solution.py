"""The result of `dynamic-fta`: each output that the job asks for, or why it is left out."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from riskq import Job
from riskq.common.activity import phase
from riskq.common.wording import listing
from riskq.plugin import Inputs, Result
from riskq_plugins.dynamic_fta import first_failure, panel
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.importance import importances
from riskq_plugins.dynamic_fta.exact.reliability import Reliability
from riskq_plugins.dynamic_fta.solver import Solver
from riskq_plugins.dynamic_fta.upkeep import has_upkeep, upkeep

_CURVE_POINTS = 41
#: The ratio of an interval's ends from which its estimate could mislead.
_WIDE = 2


def solve(inputs: Inputs, outputs: Collection[str], job: Job) -> Result:
    solver = Solver(inputs, job)
    model, mission = solver.model, solver.mission
    asked = inputs.get("times", [])
    drawn = np.linspace(0, mission, _CURVE_POINTS).tolist() if "curve" in outputs else []
    with phase(job.progress, "Computing the unreliability"):
        reliability = solver.reliability(solver.system, [*asked, *drawn])
        result = first_failure.over_time(reliability, mission, asked, drawn)
    result["parts"] = _parts(reliability, solver)
    omitted: dict[str, str] = {}

    @contextmanager
    def computing(output: str, message: str) -> Iterator[None]:
        try:
            with phase(job.progress, message):
                yield
        except OutOfReach as error:
            omitted[output] = f"Left out, since {error.reason}."

    if "mttf" in outputs:
        with computing("mttf", "Computing the mean time to failure"):
            for name, found in first_failure.in_the_long_run(reliability, solver):
                result["measures"][name] = found
    if "availability" in outputs and has_upkeep(inputs):
        with computing("availability", "Computing the unavailability and the costs"):
            kept = upkeep(inputs, solver, job)
            result["measures"] |= kept.pop("measures")
            result |= {key: x for key, x in kept.items() if key != "unavailability" or drawn}
    events: dict[str, dict[str, Any]] = panel.judged_events(inputs)
    if "importance" in outputs:
        with computing("importance", "Ranking the events"):
            for name, own in importances(reliability, mission, model.event_order).items():
                events[name] = {**own, **events.get(name, {})}
            if lacking := [name for name, own in events.items() if own["birnbaum"] is None]:
                omitted["importance"] = _why_unranked(lacking, result["parts"])
                if any(events[name]["elasticity"] is not None for name in lacking):
                    omitted["importance"] += " Where it could be found, the elasticity is given."
    if "membership" in outputs and model.panel:
        with computing("membership", "Computing the panel's band"):
            result["membership"] = panel.membership(reliability, solver, inputs)
    _warn(reliability, solver, result, job)
    result |= {"events": events} if events else {}
    result |= {"omitted": omitted} if omitted else {}
    result |= {"time_unit": model.time_unit.name} if model.time_unit.name else {}
    return result


def _parts(reliability: Reliability, solver: Solver) -> list[Result]:
    """Those that are more than one event with a closed form."""
    known = set(solver.model.tree.events)
    return [
        {
            "events": [name for name in system.events if name in known],
            "method": first_failure.method_of(part),
            **({"histories": part.histories} if part.is_sampled else {"states": part.states}),
        }
        for system, part in zip(reliability.decomposition.parts, reliability.parts, strict=True)
        if part.states or part.is_sampled
    ]


def _why_unranked(events: list[str], parts: list[Result]) -> str:
    simulated = {name for part in parts if "histories" in part for name in part["events"]}
    reasons = {
        "that are simulated": [name for name in events if name in simulated],
        "whose chain is too large to solve again for each": [
            name for name in events if name not in simulated
        ],
    }
    clauses = (f"for events {why}: {listing(own, 5)}" for why, own in reasons.items() if own)
    return f"Left out {'; and '.join(clauses)}."


def _warn(reliability: Reliability, solver: Solver, result: Result, job: Job) -> None:
    if reliability.is_open:
        job.warn(
            "Some failures happen at one instant, in an order that the tree leaves open and that "
            "changes the answer. So the least and the greatest value are given."
        )
    if not reliability.is_whole and result["probability"] is None:
        job.warn(
            "A part has more states than the limit, so the answer is a pair of proven bounds. "
            "Raise max_states to narrow them, or use method: simulation for an estimate."
        )
    if reliability.is_sampled and result["high"] > _WIDE * result["low"]:
        job.warn(
            "Few simulated histories had a failure, so the unreliability is known only roughly. "
            "Go by the upper end of its interval, or raise `histories`."
        )
    if any(tally.open_steps for tally in solver.simulator.tallies.values()):
        job.warn(
            "Some simulated failures happen at one instant, where their order may matter. "
            "Dependents then fail, and spare gates claim, in the order in which they are written. "
            "Another order may give a value outside the interval."
        )
