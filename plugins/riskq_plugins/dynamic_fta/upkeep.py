"""The result's figures on a system that is repaired: unavailability, failures and cost."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from riskq import Job
from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE
from riskq.common.status import Measure
from riskq.plugin import Inputs, Result, measure
from riskq.plugin.measures import Basis
from riskq.solvers.markov.mixtures import poisson
from riskq.solvers.sampling.estimates import Estimate
from riskq.units import RATE
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.availability import UNAVAILABILITY
from riskq_plugins.dynamic_fta.simulation.histories import DOWNTIME, FAILURES, RENEWAL_COST
from riskq_plugins.dynamic_fta.simulation.runs import Run, Tally
from riskq_plugins.dynamic_fta.solver import Solver
from riskq_plugins.dynamic_fta.system import Inspection, System

_CURVE_POINTS = 600
#: With fewer failing histories than this, their mean is not near enough to normal.
_FEW_FAILURES = 100


def has_upkeep(inputs: Inputs) -> bool:
    return bool(inputs["system"].repairable) or _has_costs(inputs)


def _has_costs(inputs: Inputs) -> bool:
    system: System = inputs["system"]
    has_own = any(each.cost for each in system.inspections.values()) or _renewals_cost(system)
    return has_own or "failure_cost" in inputs or "downtime_cost" in inputs


def _renewals_cost(system: System) -> bool:
    events = (system.events[name] for name in system.repairable)
    return any(event.repair_cost or event.preventive_cost for event in events)


class _Totals(NamedTuple):
    """Over the mission. Each has a value, and the two ends of its interval."""

    basis: Basis
    downtime: Floats
    failures: Floats
    renewals: Floats

    def measure(self, figure: Floats, unit: str | None = None) -> Measure:
        value, low, high = figure.tolist()
        ends = {"low": low, "high": high} if self.basis == "sampled" else {}
        return measure(value, self.basis, unit=unit, **ends)


def upkeep(inputs: Inputs, solver: Solver, job: Job) -> Result:
    """The result's fields, and further `measures`. Raises OutOfReach."""
    mission = solver.mission
    if not mission:
        raise OutOfReach("the mission has no length")
    totals, result = _exact(solver, job) or (_simulated(solver, job), {"measures": {}})
    result["measures"] = {
        "mean_unavailability": totals.measure(totals.downtime / mission),
        **result["measures"],
        "expected_failures": totals.measure(totals.failures),
        "frequency": totals.measure(totals.failures / mission, solver.model.time_unit.symbol(RATE)),
    }
    if _has_costs(inputs):
        inspections = solver.system.inspections.values()
        costs = {
            "inspections": np.full(3, sum(x.cost * _count(x, mission) for x in inspections)),
            "renewals": totals.renewals,
            "failures": totals.failures * inputs.get("failure_cost", 0.0),
            "downtime": totals.downtime * inputs.get("downtime_cost", 0.0),
        }
        result["costs"] = {name: float(cost[0]) for name, cost in costs.items()}
        result["measures"]["cost"] = totals.measure(np.sum(list(costs.values()), axis=0))
    return result


def _exact(solver: Solver, job: Job) -> tuple[_Totals, Result] | None:
    """With the fields that only an exact solution gives. None where the job is to simulate."""
    if solver.must_simulate:
        return None
    try:
        availability = solver.availability()
        profile = availability.profile
    except OutOfReach:
        if solver.may_simulate:
            return None
        raise
    basis: Basis = "approximate" if availability.is_open else "exact"
    if availability.is_open:
        job.warn(
            "The unavailability, the failures and the costs are for one of the open orders: that "
            "in which the dependents and the spare gates are written."
        )
    measures = {"peak_unavailability": measure(profile.peak(UNAVAILABILITY)[0], basis)}
    with suppress(OutOfReach):
        if solver.system.repairable and (steady := availability.steady) is not None:
            measures["steady_unavailability"] = measure(steady, basis)
    times, curve = profile.outline(UNAVAILABILITY, _CURVE_POINTS)
    downtime = profile.means[UNAVAILABILITY] * solver.mission
    totals = (np.full(3, x) for x in (downtime, availability.failures, availability.renewal_cost))
    drawing = {"times": times, "unavailability": curve}
    return _Totals(basis, *totals), {"measures": measures, "unavailability": drawing}


def _simulated(solver: Solver, job: Job) -> _Totals:
    system, mission = solver.system, solver.mission
    tally = solver.simulator.tally(Run(system, mission, DOWNTIME))
    downtime, failures = tally.mean(DOWNTIME), tally.mean(FAILURES)
    if tally.weight and tally.failing < _FEW_FAILURES:
        job.warn(
            f"Only {tally.failing} of {tally.histories:,} simulated histories had a failure, so "
            "the unavailability is known only roughly. Raise `histories`."
        )
        downtime = _widened(downtime, tally, mission)._replace(low=0.0)
        failures = _widened(failures, tally, 1 + failures.value * tally.histories / tally.weight)
    renewals = Estimate(0.0, 0.0, 0.0)
    if _renewals_cost(system):
        every = solver.simulator.tally(Run(system, mission, RENEWAL_COST, of_failures=False))
        renewals = every.mean(RENEWAL_COST)
    return _Totals("sampled", *(np.array(each[:3]) for each in (downtime, failures, renewals)))


def _widened(estimate: Estimate, tally: Tally, most: float) -> Estimate:
    """As if each history that may fail, by the binomial interval, had the `most` of the figure."""
    share = tally.share(tally.failing)
    return Estimate(estimate.value, share.low, max(estimate.high, share.high * most))


def _count(inspection: Inspection, mission: float) -> float:
    """The expected number of inspections. One at the mission's very end counts."""
    if not inspection.stages:
        return math.floor(mission / inspection.interval * (1 + TOLERANCE))
    first, (weights,) = poisson(mission / inspection.interval * inspection.stages)
    return float(weights @ ((first + np.arange(len(weights))) // inspection.stages))
