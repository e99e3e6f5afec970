"""Runs a `fuzzy-markov` job."""

import math
from typing import Any

import numpy as np

from riskq.common.activity import listening
from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.common.status import Measure
from riskq.common.wording import format_number
from riskq.model.panel import estimate, probability_cuts
from riskq.plugin import Inputs, Job, Result, measure
from riskq.solvers.markov.graph import Graph
from riskq.solvers.markov.long_run import LongRun
from riskq.solvers.markov.transient import LARGEST_SQUARED, TOLERANCE, Transient
from riskq.units import RATE, TimeUnit
from riskq_plugins.fuzzy_markov import incidents, sensitivity, structure
from riskq_plugins.fuzzy_markov.bands import bands
from riskq_plugins.fuzzy_markov.curves import Curves, Timeline, default_times, plot_times
from riskq_plugins.fuzzy_markov.model import NamedChain

_SOLUTIONS_FOR_A_LEVEL = 10
_LARGEST_WITH_CURVE_BANDS = 300


class Study:
    def __init__(self, inputs: Inputs, job: Job) -> None:
        self._inputs, self._job = inputs, job
        self._unit: TimeUnit = inputs["time_unit"]
        self._model: NamedChain = inputs["model"]
        model, self._panel = self._model, inputs.get("elicitation")
        used = set(model.rates)
        estimates = estimate(self._panel) if self._panel else {}
        self._events = {name: found for name, found in estimates.items() if name in used}
        elicited = {name: found.probability for name, found in self._events.items()}
        given = {**model.known, **elicited}
        self._named = {name: given[name] for name in model.rates}
        self._values = np.array(list(self._named.values()))
        self._rates = model.transition_rates(self._values)[:, 0]
        self._chain = LongRun(Graph(model.source, model.target, model.initial), model.up)
        self._phase = self._stage = ""
        self._transient = Transient(lambda time: self._reach(f"at {self._unit.format(time)}"))

    def result(self) -> Result:
        with listening(self._tell):
            return self._result()

    def _begin(self, phase: str) -> None:
        self._phase = phase
        self._reach("")

    def _reach(self, stage: str) -> None:
        self._stage = stage
        self._tell("")

    def _tell(self, detail: str) -> None:
        self._job.progress(None, ", ".join(filter(None, (self._phase, self._stage, detail))))

    def _result(self) -> Result:
        model, chain, job, outputs = self._model, self._chain, self._job, self._inputs["outputs"]
        self._begin("Finding the steady state")
        has_bands = "bands" in outputs and bool(self._events)
        slopes = "sensitivity" in outputs or has_bands
        steady = chain.steady(self._rates[:, None], slopes=slopes)
        self._begin("Finding the MTTF")
        stay = chain.before_failure(self._rates[:, None], slopes=slopes)
        limit, mttf = steady.states[:, 0], float(stay.states.sum())
        shape = structure.describe(model, chain, self._rates, limit, job.warn)
        times, grid = self._times(mttf)
        asked = np.searchsorted(grid, times)
        timeline = Timeline(chain, grid, self._transient)
        self._begin("Finding the availability")
        states = timeline.states(self._rates, limit)
        self._begin("Finding the reliability")
        curves = timeline.curves(states, timeline.survival(self._rates))
        result: Result = {
            **self._long_run(limit, mttf),
            **structure.cycle_figures(model, chain, self._rates, limit),
            "time_unit": self._unit.name,
            "times": times.tolist(),
            **curves.at(asked),
            "rates": self._named,
            "events": {
                name: {
                    "fuzzy_number": found.fuzzy_number,
                    "possibility": found.possibility,
                    "rate": found.probability,
                    "agreement": found.agreement,
                }
                for name, found in self._events.items()
            },
            "structure": shape,
            "curves": {"times": grid.tolist(), **curves.at(slice(None))},
        }
        if "states" in outputs:
            fields = ("up", "probability", "steady_probability", "time_before_failure")
            columns = (model.up, states[asked].T, limit, stay.states[:, 0])
            rows = zip(model.states, *(column.tolist() for column in columns), strict=True)
            result["states"] = {name: dict(zip(fields, row, strict=True)) for name, *row in rows}
        if "sensitivity" in outputs:
            found = sensitivity.elasticities(model, chain, steady, stay)
            options = self._inputs["sweep"]
            swept = sensitivity.sweeps(
                model, chain, self._values, found["ranking"], options, job.warn, self._begin
            )
            result["sensitivity"] = found | swept
        if has_bands:
            result["bands"] = self._bands(
                timeline, curves, (steady.elasticities, stay.elasticities)
            )
        if self._inputs["incidents"]:
            result |= self._incidents(timeline, asked)
        result["method"] = {
            "transient": list(self._transient.methods),
            "relative_error": TOLERANCE,
            "absolute_error": max(self._transient.state_error, self._transient.sum_error),
        }
        result["measures"] = self._measures(result)
        self._warn(result)
        return result

    def _measures(self, result: Result) -> dict[str, Measure]:
        measures = {
            "steady_unavailability": measure(result["steady_unavailability"]),
            "mttf": measure(result["mttf"], unit=self._unit.symbol()),
            "steady_frequency": measure(result["failure_frequency"], unit=self._unit.symbol(RATE)),
        }
        if "mission_time" in self._inputs:
            at = result["curves"]["times"].index(self._inputs["mission_time"])
            measures["probability"] = measure(result["curves"]["unavailability"][at])
        return measures

    def _times(self, mttf: float) -> tuple[Floats, Floats]:
        """The times asked for, and the rising times to compute at."""
        marks = [incident["time"] for incident in self._inputs["incidents"]]
        if "times" in self._inputs:
            times = np.array(self._inputs["times"])
        else:
            leaving = np.bincount(self._model.source, self._rates).astype(float)
            times = default_times(leaving, mttf, *marks)
        needed = np.append(times, self._inputs.get("mission_time", []))
        if len(self._model.states) >= LARGEST_SQUARED:
            return times, np.unique(needed)
        shown = [mark for mark in marks if mark < times.max()]
        return times, np.unique(np.concatenate([needed, plot_times(needed), shown]))

    def _long_run(self, limit: Floats, mttf: float) -> Result:
        up, down = self._chain.split(limit)
        return {
            "steady_availability": float(up),
            "steady_unavailability": float(down),
            "mttf": mttf,
        }

    def _bands(self, timeline: Timeline, curves: Curves, guides: tuple[Floats, Floats]) -> Result:
        model, chain = self._model, self._chain
        assert self._panel is not None
        self._begin("Finding the bands")
        quick = 11 * _SOLUTIONS_FOR_A_LEVEL * chain.work(self._rates > 0) < sensitivity.QUICK_WORK
        default = np.arange(11) / 10 if quick else [0.0, 1.0]
        levels = np.unique(self._inputs.get("alpha_levels", default))
        low, high = (np.repeat(self._values[:, None], len(levels), axis=1) for _ in range(2))
        column = {name: index for index, name in enumerate(self._panel.opinions)}
        rows = [index for index, name in enumerate(model.rates) if name in column]
        columns = [column[model.rates[row]] for row in rows]
        low[rows], high[rows] = (end.T[columns] for end in probability_cuts(self._panel, levels))
        found, steady_ends, mttf_ends = bands(model, chain, low, high, guides, self._reach)
        if not found["bounds"]:
            self._job.warn(
                "The bands are values that the rates can give, but are not proven bounds: at the "
                "ends of the α-cuts the chain changes shape, a figure is out of numeric range, or "
                "the search for the extremes did not settle."
            )
        if len(model.states) <= _LARGEST_WITH_CURVE_BANDS:
            ends = [
                timeline.curves(timeline.states(steady_rates), timeline.survival(mttf_rates))
                for steady_rates, mttf_rates in zip(steady_ends.T, mttf_ends.T, strict=True)
            ]
            least, most = np.min([curves, *ends], axis=0), np.max([curves, *ends], axis=0)
            found["curves"] = {"alpha": levels[0], "bounds": False} | {
                name: {"low": least[index], "high": most[index]}
                for index, name in enumerate(Curves._fields)
            }
        return {"alpha": levels.tolist(), **found}

    def _incidents(self, timeline: Timeline, asked: Any) -> Result:
        self._begin("Applying the incidents")
        chain, current = self._chain, dict(self._named)
        changes = incidents.changes(self._inputs["incidents"], current, self._panel, self._job.warn)
        stages = {0.0: self._rates}
        for time, changed in incidents.by_time(changes).items():
            current |= changed
            stages[time] = self._model.transition_rates(np.array(list(current.values())))[:, 0]
        final = stages[max(stages)]

        def scenario(curves: Curves, limit: Floats, mttf: float) -> Result:
            return (
                self._long_run(limit, mttf) | curves.at(asked) | {"curves": curves.at(slice(None))}
            )

        limit = chain.steady(final[:, None]).states[:, 0]
        return {
            "incidents": [change._asdict() for change in changes],
            "with_incidents": scenario(*timeline.with_changes(stages)),
            "new_rates_throughout": scenario(
                timeline.curves(timeline.states(final, limit), timeline.survival(final)),
                limit,
                float(chain.before_failure(final[:, None]).states.sum()),
            ),
        }

    def _warn(self, result: Result) -> None:
        warn, unit = self._job.warn, self._unit
        if result["mttf"] == math.inf:
            warn(structure.explain_infinite_mttf(self._model, self._chain, self._rates))
        years = result["mean_down_time"] / unit.year
        if years < math.inf and not at_most(years, 1):
            warn(
                f"The mean down time is {format_number(years, 3)} years, with rates "
                f"{unit.words(RATE)}. So slow a "
                "repair decides the steady availability: check the repair rates and `time_unit`."
            )
        if self._transient.sum_error:
            warn(
                f"Some very small availabilities or reliabilities, or their complements, could not "
                f"be found to a relative error of {TOLERANCE:g}. They are within about "
                f"{self._transient.sum_error:.1g} absolutely, and those below that may show as 0."
            )
