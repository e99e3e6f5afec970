"""The risk that a plan leaves, as a measure of any analysis."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.common.status import Measure
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq.jobs.variants import Variants
from riskq.plugin import Job, measure
from riskq.plugin.measures import Basis
from riskq.schema import suggest
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import Changes
from riskq_plugins.optimiser.risks.evaluations import Evaluations

_NUMBERS = re.compile(r"\d[\d,.]*(e[-+]?\d+)?")
_MOST_WARNINGS = 50
_PROBES = 9
_RECIPROCAL, _COMPLEMENT = "1/", "1-"
_MORE_IS_BETTER = re.compile(r"mttf|mtbf|(?<!un)(availability|reliability)")


class JobRisk(Evaluations):
    """Runs the job for each plan. A plan whose run fails has no risk, and the search goes on."""

    def __init__(self, question: Question, job: Job) -> None:
        super().__init__(job)
        self.exact = True
        #: True once some run's measure had a `low` and a `high`.
        self.has_intervals = False
        #: Of the risk, once `unchanged` has run.
        self.unit: str | None = None
        self._question = question
        forms = (form for form in (_RECIPROCAL, _COMPLEMENT) if question.measure.startswith(form))
        self._form = next(forms, "")
        self._name = question.measure.removeprefix(self._form).strip()
        self._warned: list[str] = []
        self._runs_begun = 0

    def unchanged(self) -> float:
        """Infinite if it has none. Raises AnalysisError if a few plans have none either."""
        return self._unchanged

    @cached_property
    def _unchanged(self) -> float:
        (written,) = self._job.map(self._run, [{}], name="unchanged")
        run = self._any_run(written["error"]) if "error" in written else written
        if not self._form and _MORE_IS_BETTER.search(self._name):
            form = _RECIPROCAL if "mt" in self._name else _COMPLEMENT
            self._job.warn(
                f"The measure {self._name} was made as low as possible. To make it high, give "
                f"the measure {form}{self._name}."
            )
        if (unit := run.get("unit")) and self._form == _RECIPROCAL:
            unit = unit.removeprefix("1/") if unit.startswith("1/") else f"1/{unit}"
        self.unit = unit
        return self._take(run) if run is written else math.inf

    def _any_run(self, error: str) -> Mapping[str, Any]:
        """A measure may exist only under some decision, such as the cost of an inspection."""
        space = self._question.space
        plans = np.linspace(space.low, space.high, _PROBES)
        plans = np.unique(np.where(space.integers, plans.round(), plans), axis=0)
        for run in list(self._job.map(self._run, list(map(space.changes, plans)), name="probes")):
            if "error" not in run:
                self._job.warn(f"The job, as it is written, gives no risk to compare. {error}")
                return dict(run)
        raise AnalysisError(f"The job gives no risk, as it is written or with changes. {error}")

    def of_changes(self, variants: Sequence[Changes]) -> list[float]:
        """The risks of variants that are no plans, so their warnings are not the job's."""
        return [self._value(run) for run in self._job.map(self._run, variants, name="variants")]

    def of_samples(self, document: Mapping[str, Any], samples: Sequence[Changes]) -> Floats:
        """The risks of variants of another job. Raises AnalysisError unless all have one."""
        variants = Variants(document, accepted=True)
        runs = list(self._job.map(partial(self._run, variants=variants), samples, name="samples"))
        risks = np.array([self._value(run) for run in runs])
        if failed := [run for run, risk in zip(runs, risks, strict=True) if math.isinf(risk)]:
            reason = failed[0].get("error", "The measure is infinite.")
            raise AnalysisError(f"{len(failed):,} of {len(runs):,} samples gave none. {reason}")
        return risks

    def measure_under(self, changes: Changes) -> Measure:
        """The risk as a measure, with the basis and the interval that the job itself gives it."""
        (run,) = self._job.map(self._run, [changes], name="chosen")
        ends = sorted(self._formed(run[key]) for key in ("low", "high")) if "low" in run else []
        low, high = [end if math.isfinite(end) else None for end in ends] or (None, None)
        basis: Basis = run["basis"] if low is not None else "approximate"
        return measure(self._value(run), basis, unit=self.unit, low=low, high=high)

    def saved(self) -> dict[str, Any]:
        own = {"exact": self.exact, "warned": self._warned, "intervals": self.has_intervals}
        return super().saved() | own

    def restore(self, saved: Mapping[str, Any]) -> None:
        super().restore(saved)
        self.exact, self._warned = saved["exact"], saved["warned"]
        self.has_intervals = saved.get("intervals", not self.exact)

    def _new_risks(self, plans: Floats) -> list[float]:
        space = self._question.space
        runs = self._map(lambda row: self._run(space.changes(plans[row])), len(plans), plans)
        risks = []
        for plan, run in zip(plans, runs, strict=True):
            if "error" in run:
                choices = listing(
                    [f"{key} = {value}" for key, value in space.choices(plan).items()]
                )
                message = (
                    f"Plans whose runs failed were left out, such as {choices}. {run['error']}"
                )
                self._warn(message, run["error"])
            risks.append(self._take(run))
        return risks

    def _run(self, changes: Changes, variants: Variants | None = None) -> dict[str, Any]:
        self._runs_begun += 1
        tell, name = activity.listener(), f"run {self._runs_begun:,}"
        tell(name)
        run = (variants or self._question.variants).run(changes, lambda x: tell(f"{name}. {x}"))
        if run.error:
            return {"error": run.error}
        if self._name not in run.measures:
            known = suggest(self._name, run.measures) if run.measures else "It gives none."
            return {"error": f"The job has no measure {self._name!r}. {known}".strip()}
        return {**run.measures[self._name], "warnings": run.warnings}

    def _take(self, run: Mapping[str, Any]) -> float:
        for warning in run.get("warnings", ()):
            self._warn(warning, warning)
        self.exact &= run.get("basis") == "exact"
        self.has_intervals |= "low" in run
        return self._value(run)

    def _value(self, run: Mapping[str, Any]) -> float:
        """Of a measure that is only bounded, the risk is the worse end."""
        if "error" in run:
            return math.inf
        if run["value"] is None and run["basis"] == "bounded":
            return max(self._formed(run.get(key)) for key in ("low", "high"))
        return self._formed(run["value"])

    def _formed(self, value: float | None) -> float:
        value = math.inf if value is None else value
        if self._form == _RECIPROCAL:
            return 1 / value if value > 0 else math.inf
        return 1 - value if self._form and math.isfinite(value) else value

    def _warn(self, message: str, kind: str) -> None:
        """Of the messages that differ only in their numbers, the first stands for all."""
        kind = _NUMBERS.sub("", kind)
        if kind not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.append(kind)
            self._job.warn(message)
