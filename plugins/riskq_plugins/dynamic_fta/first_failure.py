"""The result's figures on the first failure: the unreliability, and the MTTF."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from riskq.common.status import Measure
from riskq.plugin import Result, measure
from riskq.solvers.sampling.estimates import Estimate
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.exact.parts import CLOSE, Part
from riskq_plugins.dynamic_fta.exact.reliability import Range, Reliability
from riskq_plugins.dynamic_fta.simulation.histories import FIRST_FAILURE
from riskq_plugins.dynamic_fta.simulation.runs import Run
from riskq_plugins.dynamic_fta.solver import Solver

#: Ends that are this close, relatively, differ only by the solver's own error.
_SAME = 1e-9


def method_of(solved: Part | Reliability) -> str:
    if solved.is_sampled:
        return "simulation"
    return "bounds" if not solved.is_whole else "open-order" if solved.is_open else "exact"


def over_time(
    reliability: Reliability, mission: float, asked: Sequence[float], drawn: Sequence[float]
) -> Result:
    times = np.array([mission, *asked, *drawn])
    low, high = reliability.unreliability(times)
    if reliability.is_sampled:
        has_value = reliability.is_whole and not reliability.is_open
        values = reliability.typical(times).tolist() if has_value else [None] * len(times)
        probability = measure(values[0], "sampled", low=float(low[0]), high=float(high[0]))
    else:
        measures = [ranged(Range(*ends)) for ends in zip(low.tolist(), high.tolist(), strict=True)]
        values, probability = [each["value"] for each in measures], measures[0]

    def series(rows: slice) -> Result:
        ends = {} if reliability.is_exact else {"low": low[rows], "high": high[rows]}
        return {"times": times[rows], "probability": values[rows], **ends}

    result: Result = {
        "method": method_of(reliability),
        "mission_time": mission,
        "probability": values[0],
        **({} if reliability.is_exact else {"low": float(low[0]), "high": float(high[0])}),
        "measures": {"probability": probability},
    }
    if asked:
        own = series(slice(1, 1 + len(asked)))
        result |= {"times": own.pop("times")}
        result |= {f"{name}_over_time": found for name, found in own.items()}
    if drawn:
        result["curve"] = series(slice(1 + len(asked), None))
    return result


def ranged(ends: Range, unit: str | None = None) -> Measure:
    if math.isclose(ends.low, ends.high, rel_tol=_SAME):
        return measure(ends.high if ends.high < math.inf else None, unit=unit)
    value = ends.high if math.isclose(ends.low, ends.high, rel_tol=CLOSE) else None
    return measure(value, "bounded", unit=unit, low=ends.low, high=ends.high)


def sampled(estimate: Estimate, unit: str | None = None) -> Measure:
    return measure(estimate.value, "sampled", unit=unit, low=estimate.low, high=estimate.high)


def in_the_long_run(reliability: Reliability, solver: Solver) -> Iterator[tuple[str, Measure]]:
    """The measures `probability_ever` and `mttf`. Raises OutOfReach, perhaps after the first."""
    unit = solver.model.time_unit.symbol()
    if not reliability.is_sampled:
        yield "probability_ever", ranged(reliability.ever)
        yield "mttf", ranged(reliability.mttf, unit)
        return
    tally = solver.simulator.tally(Run(solver.system, math.inf, FIRST_FAILURE))
    if tally.failing < tally.histories:
        yield "probability_ever", sampled(tally.share(tally.failing))
        yield "mttf", measure(None, unit=unit)
    elif solver.is_sure_to_fail():
        yield "probability_ever", measure(1.0)
        yield "mttf", sampled(tally.mean(FIRST_FAILURE), unit)
    else:
        yield "probability_ever", sampled(tally.share(tally.failing))
        raise OutOfReach("every simulated history failed, but a rare one may never do so")
