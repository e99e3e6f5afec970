"""The risk curves of an uncertain fault tree, before and after maintenance."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.common.wording import listing
from riskq.model.beliefs import Belief
from riskq.plugin import Inputs, Job, Result, measure
from riskq.solvers.beliefs import (
    Logic,
    critical_cut_set,
    logic_of,
    node_beliefs,
    top_belief,
    top_time,
)
from riskq.tree import Tree
from riskq_plugins.uncertain_fta.expectation import expected_time
from riskq_plugins.uncertain_fta.schema import DEFAULT_TIMES

_BATCH_VALUES = 4_000_000
_NOTABLE_START = 0.01


class Maintained:
    """A maintained event is put back to the age at which its belief was what the plan leaves."""

    def __init__(self, belief: Belief, time: float, reduction: float) -> None:
        self.belief, self.time = belief, time
        before = float(belief.cdf(time))
        self.left = 0.0 if at_most(before, reduction) else before - reduction
        self.age = min(belief.age_at(self.left), time) if reduction > 0 else time

    @property
    def is_better_than_new(self) -> bool:
        return self.age < 0 and not at_most(float(self.belief.cdf(0.0)), self.left)

    def cdf(self, times: Floats) -> Floats:
        later = self.belief.cdf(self.age + (times - self.time))
        earlier = np.where(at_most(self.time, times), self.left, self.belief.cdf(times))
        return np.where(at_most(times, self.time), earlier, later)

    def quantile(self, levels: Floats) -> Floats:
        """When the belief first reaches each level, from the maintenance on."""
        wait = np.maximum(self.belief.quantile(levels) - self.age, 0.0)
        return self.time + np.where(at_most(levels, self.left), 0.0, wait)


def assess(inputs: Inputs, job: Job) -> Result:
    tree: Tree = inputs["tree"]
    job.progress(0, "Finding the risk curves")
    logic = logic_of(tree)
    beliefs: list[Belief] = [inputs["beliefs"][name] for name in tree.events]
    times = np.array(inputs["times"]) if "times" in inputs else _default_times(logic, beliefs)
    result: Result = {
        "top": tree.top,
        "times": times,
        **_curves(inputs, logic, beliefs, times, 0.0),
    }
    tick = partial(job.progress, 0.4, "Integrating the expected failure time")
    result["expected_failure_time"] = expected_time(logic, beliefs, tick)
    unit = inputs["time_unit"]
    result["measures"] = {}
    last = unit.year if unit.name else max(inputs.get("times", [None]))
    if (mission := inputs.get("mission_time", last)) is not None:
        result["mission_time"] = mission
        result["measures"]["belief"] = measure(_risk_at(logic, beliefs, mission))
    result["measures"]["mttf"] = measure(result["expected_failure_time"], unit=unit.symbol())
    start = _risk_at(logic, beliefs, 0.0)
    if not at_most(start, _NOTABLE_START):
        job.warn(
            f"The risk is already {start:.3g} at time 0. Where a distribution reaches before "
            "time 0, as the normal does, the expected failure time counts that part too."
        )
    if "maintenance" in inputs:
        job.progress(0.7, "Applying the maintenance plan")
        result["after_maintenance"] = _after_maintenance(inputs, logic, beliefs, times, job)
    return result


def _after_maintenance(
    inputs: Inputs, logic: Logic, beliefs: Sequence[Belief], times: Floats, job: Job
) -> dict[str, Any]:
    time: float = inputs["maintenance"]["time"]
    plan: Mapping[str, float] = inputs["maintenance"]["plan"]
    events = {
        name: Maintained(belief, time, plan.get(name, 0.0))
        for name, belief in zip(inputs["tree"].events, beliefs, strict=True)
    }
    if renewed := [name for name in plan if events[name].is_better_than_new]:
        job.warn(
            f"The plan leaves these events less likely than they were at time 0: "
            f"{listing(renewed)}. Their curves after it assume parts that are better than new."
        )
    maintained = list(events.values())
    return {
        "time": time,
        "model": "virtual-age",
        "risk_before": _risk_at(logic, beliefs, time),
        "risk_after": _risk_at(logic, maintained, time),
        "virtual_ages": {name: events[name].age for name in plan},
        **_curves(inputs, logic, maintained, times, time),
    }


def _curves(
    inputs: Inputs, logic: Logic, events: Sequence[Belief | Maintained], times: Floats, since: float
) -> dict[str, Any]:
    tree: Tree = inputs["tree"]
    column = {name: at for at, name in enumerate((*tree.events, *tree.bottom_up))}
    shown = [column[name] for name in (tree.top, *tree.named_gates)]
    curves, cut_sets = [], []
    for batch in _batches(logic, times):
        beliefs = _rows([event.cdf(batch) for event in events], batch)
        curves.append(node_beliefs(logic, beliefs)[:, shown])
        cut_sets += [[tree.events[at] for at in critical_cut_set(logic, row)] for row in beliefs]
    risk, *gates = np.concatenate(curves).T
    rank = {name: at for at, name in enumerate(inputs["beliefs"])}
    reached = _level_times(logic, events, np.array(inputs["levels"]))
    return {
        "risk": risk,
        "gates": dict(zip(tree.named_gates, gates, strict=True)),
        "critical_events": [names[0] if names else None for names in cut_sets],
        "critical_cut_sets": [sorted(names, key=rank.__getitem__) for names in cut_sets],
        "levels": [
            {"level": level, "time": max(time, since)}
            for level, time in zip(inputs["levels"], reached, strict=True)
        ],
    }


def _level_times(logic: Logic, events: Sequence[Belief | Maintained], levels: Floats) -> Floats:
    return np.concatenate(
        [
            top_time(logic, _rows([event.quantile(batch) for event in events], batch))
            for batch in _batches(logic, levels)
        ]
    )


def _default_times(logic: Logic, beliefs: Sequence[Belief]) -> Floats:
    end = _level_times(logic, beliefs, np.array([0.99]))[0]
    if not 1e-300 < end < 1e300:
        return np.linspace(0.0, 1.0, DEFAULT_TIMES)
    # A step of two significant digits, so that the times read well.
    digits = 1 - math.floor(math.log10(end / (DEFAULT_TIMES - 1)))
    step = math.ceil(end / (DEFAULT_TIMES - 1) * 10.0**digits)
    return np.array([float(f"{step * count}e{-digits}") for count in range(DEFAULT_TIMES)])


def _risk_at(logic: Logic, events: Sequence[Belief | Maintained], time: float) -> float:
    at = np.array([time])
    return float(top_belief(logic, _rows([event.cdf(at) for event in events], at))[0])


def _rows(columns: list[Floats], points: Floats) -> Floats:
    return np.array(columns).reshape(len(columns), len(points)).T.copy()


def _batches(logic: Logic, points: Floats) -> list[Floats]:
    size = 1 + _BATCH_VALUES // len(logic.need)
    return [points[start : start + size] for start in range(0, len(points), size)]
