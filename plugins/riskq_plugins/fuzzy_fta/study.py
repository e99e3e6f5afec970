"""Runs a `fuzzy-fta` job."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq.model import Model
from riskq.model.panel import (
    across_settings,
    probability_cuts,
    without_each_expert,
)
from riskq.plugin import Inputs, Job, Result
from riskq.solvers.quantify import Quantifier, quantify_model
from riskq.solvers.quantify.ranges import End, Evaluate, Range, ranges
from riskq_plugins.fuzzy_fta.robustness import robustness


def fuzzy_weighted_index(
    p: Floats, q: Floats, birnbaum: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Cheliyan and Bhattacharyya (2018), Table 7 and Eq. 13.

    The top is linear in each event, so ruling one out lowers it by probability × Birnbaum.
    """
    bands = [~at_most(p, 0.01), at_most(0.001, p)]
    low, high = p / np.select(bands, [5, 3], 10), p * np.select(bands, [2, 3], 10)
    triangle = np.array([low, p, np.minimum(high, 1)])
    complements = np.array([1 - low, q, 1 - triangle[2]])
    left, middle, right = np.abs(triangle * birnbaum(triangle, complements))
    index: Floats = (np.maximum(left, right) + middle) / 2
    return index


class Study:
    def __init__(self, inputs: Inputs, job: Job) -> None:
        self._inputs, self._job = inputs, job
        self._model: Model = inputs["model"]
        self._tree, self._panel = self._model.tree, self._model.panel
        self._estimates = self._model.estimates
        self._p, self._q = self._model.probabilities()
        self._quantifier = Quantifier(self._tree, inputs, job)
        column = {name: index for index, name in enumerate(self._tree.events)}
        self._elicited = [column[name] for name in self._estimates]
        self._levels = np.unique(inputs["alpha_levels"])

    def result(self) -> Result:
        result = quantify_model(self._model, self._quantifier, self._inputs, self._job)
        result["spread"] = self._inputs["spread"]._asdict()
        self._add_panel(result)
        for name, add in self._extras():
            self._job.progress(None, f"Computing {name.replace('_', ' ')}")
            try:
                add(result)
            except AnalysisError as error:
                result.setdefault("omitted", {})[name] = str(error)
                self._job.warn(f"The tree is too large for a diagram, so {name} was left out.")
        return result

    def _extras(self) -> Iterator[tuple[str, Callable[[Result], None]]]:
        outputs, experts = self._quantifier.outputs, self._panel.experts if self._panel else ()
        if "importance" in outputs:
            yield "fwi", self._add_fwi
        if "gates" in outputs:
            yield "spread", self._add_spreads
        if "probability" in outputs:
            yield "membership", self._add_memberships
            if self._inputs["leave_one_out"] and len(experts) > 1:
                yield "leave_one_out", self._add_left_out
        if self._inputs["robustness"] and self._panel:
            yield "robustness", self._add_robustness

    def _add_panel(self, result: Result) -> None:
        if self._panel is None:
            return
        result["experts"] = {name: {"weight": share} for name, share in self._panel.experts.items()}
        events = result.setdefault("events", {})
        for name, found in self._estimates.items():
            events[name] = found._asdict() | events.get(name, {})
        for value, word in ((0, "impossible"), (1, "certain")):
            if names := [name for name, e in self._estimates.items() if e.probability == value]:
                self._job.warn(
                    f"With `{self._panel.defuzzify}`, the panel's terms make these events {word}: "
                    f"{listing(names)}."
                )

    def _add_fwi(self, result: Result) -> None:
        values: list[float | None] = [None] * len(self._p)
        if self._tree.coherent:
            values = fuzzy_weighted_index(self._p, self._q, self._quantifier.birnbaum).tolist()
        else:
            self._job.warn(
                "The fuzzy weighted index (fwi) is null: it takes the top to rise with every "
                "event, which NOT and XOR gates break."
            )
        for name, value in zip(self._tree.events, values, strict=True):
            if name in result.get("events", ()):
                result["events"][name]["fwi"] = value

    def _add_spreads(self, result: Result) -> None:
        cuts = self._spread_cuts(np.zeros(1))
        for name, found in self._ranges(self._quantifier.gate_probabilities, *cuts).items():
            gate = result["gates"][name]
            middle = gate["probability"]
            low, high = min(found.low[0], middle), max(found.high[0], middle)
            gate["spread"] = {
                "left": (middle - low) / middle if middle else None,
                "right": (high - middle) / middle if middle else None,
                "low": low,
                "high": high,
                "tight": found.tight,
            }

    def _add_memberships(self, result: Result) -> None:
        top, levels = self._tree.top, self._levels
        cuts = {"membership": self._spread_cuts(levels)}
        if self._panel:
            low, high = probability_cuts(self._panel, levels)
            cuts["panel_membership"] = self._elicited_end(low), self._elicited_end(high)
        for key, ends in cuts.items():
            found = self._ranges(lambda p, q: {top: self._quantifier.probability(p, q)}, *ends)
            result[key] = {"alpha": levels, **found[top]._asdict()}

    def _add_left_out(self, result: Result) -> None:
        assert self._panel is not None
        whole = self._quantifier.probability(self._p, self._q)
        for expert, elicited, kept in without_each_expert(self._panel):
            top = self._top_with(elicited)
            change = top / whole - 1 if whole else None
            result["experts"][expert]["left_out"] = {
                "probability": top,
                "change": change,
                "kept": kept,
            }

    def _add_robustness(self, result: Result) -> None:
        assert self._panel is not None
        settings, rows = [], []
        for setting, row in across_settings(self._panel):
            settings.append(setting)
            rows.append(row)
            self._job.progress(None, f"Computing robustness, setting {len(rows)}")
        top = self._top_with(np.array(rows))
        result["robustness"] = robustness([s._asdict() for s in settings], np.array(rows), top)

    def _spread_cuts(self, levels: Floats) -> tuple[End, End]:
        spread, reach = self._inputs["spread"], (1 - levels)[:, None]
        p, q, fall, rise = self._p, self._q, reach * spread.left, reach * spread.right
        low = End(p * (1 - fall), np.minimum(q + p * fall, 1))
        return low, End(np.minimum(p * (1 + rise), 1), np.maximum(q - p * rise, 0))

    def _elicited_end(self, elicited: Floats) -> End:
        return End(self._with_elicited(elicited), self._with_elicited(1 - elicited, self._q))

    def _with_elicited(self, rows: Floats, others: Floats | None = None) -> Floats:
        p = np.tile(self._p if others is None else others, (*rows.shape[:-1], 1))
        p[..., self._elicited] = rows
        return p

    def _top_with(self, elicited: Floats) -> Any:
        return self._quantifier.probability(*self._elicited_end(elicited))

    def _ranges(self, evaluate: Evaluate, low: End, high: End) -> dict[str, Range]:
        rising = self._tree.coherent or self._inputs["approximation"] != "exact"
        found = ranges(self._tree, evaluate, low, high, rising=rising)
        if not all(one.tight for one in found.values()):
            self._job.warn(
                "Many events stand under NOT or XOR gates, so the spreads and α-cuts marked "
                "`tight: false` are outer bounds: sound, but wider than the true range."
            )
        return found
