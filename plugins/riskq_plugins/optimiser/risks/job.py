"""The risk that a plan leaves, as a measure of any analysis."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from riskq.common.arrays import Floats
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq.plugin import Job
from riskq.schema import suggest
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import Changes
from riskq_plugins.optimiser.risks.evaluations import Evaluations

_NUMBERS = re.compile(r"\d[\d,.]*(e[-+]?\d+)?")
_MOST_WARNINGS = 50
_RECIPROCAL, _COMPLEMENT = "1/", "1-"
_MORE_IS_BETTER = re.compile(r"mttf|mtbf|(?<!un)(availability|reliability)")


class JobRisk(Evaluations):
    """Runs the job for each plan. A plan whose run fails has no risk, and the search goes on."""

    def __init__(self, question: Question, job: Job) -> None:
        super().__init__(job)
        self.exact = True
        #: Of the risk, once `unchanged` has run.
        self.unit: str | None = None
        self._question = question
        forms = (form for form in (_RECIPROCAL, _COMPLEMENT) if question.measure.startswith(form))
        self._form = next(forms, "")
        self._name = question.measure.removeprefix(self._form).strip()
        self._warned: list[str] = []

    def unchanged(self) -> float:
        """Raises AnalysisError if the job fails as it is written, or lacks the measure."""
        (run,) = self._job.map(self._run, [{}], name="unchanged")
        if "error" in run:
            raise AnalysisError(f"The job, as it is written, gives no risk. {run['error']}")
        if not self._form and _MORE_IS_BETTER.search(self._name):
            form = _RECIPROCAL if "mt" in self._name else _COMPLEMENT
            self._job.warn(
                f"The measure {self._name} was made as low as possible. To make it high, give "
                f"the measure {form}{self._name}."
            )
        if (unit := run.get("unit")) and self._form == _RECIPROCAL:
            unit = unit.removeprefix("1/") if unit.startswith("1/") else f"1/{unit}"
        self.unit = unit
        return self._take(run)

    def of_changes(self, variants: Sequence[Changes]) -> list[float]:
        """The risks of variants that are no plans, so their warnings are not the job's."""
        return [self._value(run) for run in self._job.map(self._run, variants, name="variants")]

    def saved(self) -> dict[str, Any]:
        return super().saved() | {"exact": self.exact, "warned": self._warned}

    def restore(self, saved: Mapping[str, Any]) -> None:
        super().restore(saved)
        self.exact, self._warned = saved["exact"], saved["warned"]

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

    def _run(self, changes: Changes) -> dict[str, Any]:
        run = self._question.variants.run(changes)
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
        return self._value(run)

    def _value(self, run: Mapping[str, Any]) -> float:
        # A null is infinite, unless the measure is only bounded.
        if "error" in run or (run["value"] is None and run["basis"] == "bounded"):
            return math.inf
        value: float = math.inf if run["value"] is None else run["value"]
        if self._form == _RECIPROCAL:
            return 1 / value if value > 0 else math.inf
        return 1 - value if self._form and math.isfinite(value) else value

    def _warn(self, message: str, kind: str) -> None:
        """Of the messages that differ only in their numbers, the first stands for all."""
        kind = _NUMBERS.sub("", kind)
        if kind not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.append(kind)
            self._job.warn(message)
