"""Makes a study's runs, on as many workers as are free."""

import json
from collections import defaultdict
from contextlib import suppress
from typing import Any

from riskq import AnalysisError, InvalidJob, Job, limits
from riskq.jobs.variants import Variants, factor_of
from riskq.plugin import Inputs, Result
from riskq.schema import suggest
from riskq_plugins.study.designs import design_of
from riskq_plugins.study.notes import run_warnings, which_runs
from riskq_plugins.study.results import value_of

_ERROR_LETTERS = 1000
# Every poll carries the preview.
_PREVIEW_RUNS, _PREVIEW_LETTERS = 200, 200


class Runner:
    def __init__(self, inputs: Inputs, job: Job) -> None:
        self._variants: Variants = inputs["job"]
        self._design, self._job = design_of(inputs), job
        self._wanted: list[str] = inputs.get("measures", [])
        self._runs: list[Result] = []
        self._failed: list[int] = []
        self._lead: str | None = None
        self._range: list[float] = []

    def runs(self) -> list[Result]:
        """Every run's entry of the result. Their warnings go to the job."""
        base, count = self._variants.base, self._design.count
        warnings: defaultdict[str, list[int]] = defaultdict(list)
        offered: dict[str, None] = {}
        # Workers with different versions of the analysis must not mix their runs.
        outputs = self._job.map(self._output, range(count), name=f"runs {base.plugin.version}")
        for number, (measures, notes, error, left_out) in enumerate(outputs):
            self._add(self._described(number) | {"measures": measures, "error": error})
            offered |= dict.fromkeys(left_out)
            for note in notes:
                warnings[base.warnings[note] if isinstance(note, int) else note].append(number)
            self._job.progress(
                (number + 1) / count, f"{number + 1:,} of {count:,} runs", self._seen
            )
        self._warn_of_gaps(list(offered))
        for warning in run_warnings(warnings, count):
            self._job.warn(warning)
        return self._runs

    def _output(self, number: int) -> list[Any]:
        """What is stored of a run. A warning that the job itself has is given by its index."""
        count = self._design.count

        def progress(message: str) -> None:
            done = len(self._runs)
            self._job.progress(done / count, f"{done:,} of {count:,} runs. {message}", self._seen)

        measures, warnings, error = self._variants.run(self._design.point(number).changes, progress)
        known = self._variants.base.warnings
        notes = [known.index(each) if each in known else each for each in warnings]
        kept = {name: measures[name] for name in self._wanted or measures if name in measures}
        left_out = list(measures) if len(kept) < len(set(self._wanted)) else []
        return [kept, notes, error and error[:_ERROR_LETTERS], left_out]

    def _described(self, number: int) -> Result:
        changes, scenario = self._design.point(number)
        run: Result = {} if scenario is None else {"scenario": scenario}
        run["values"] = changes
        if factors := {k: f for k, each in changes.items() if (f := factor_of(each)) is not None}:
            with suppress(InvalidJob):  # The run's error has the reason.
                run["values"] = self._variants.values(changes)
                run["factors"] = {key: float(factor) for key, factor in factors.items()}
        return run

    def _add(self, run: Result) -> None:
        if run["error"]:
            self._failed.append(len(self._runs))
        self._runs.append(run)
        if self._lead is None and run["measures"]:
            self._lead = next(iter(run["measures"]))
            size = len(json.dumps(run, separators=(",", ":"))) * self._design.count
            if size > limits.RESULT_BYTES.value:
                refusal = limits.RESULT_BYTES.refusal(f"The result would have {size:,} bytes")
                raise AnalysisError(f"{refusal} Make fewer runs, or name fewer `measures`.")
        if self._lead and (value := value_of(run, self._lead)) is not None:
            self._range = [min([value, *self._range]), max([value, *self._range])]

    def _seen(self) -> Result:
        """The preview. Of many runs, it has a selection at even steps."""
        seen: Result = {"runs_done": len(self._runs), "runs_failed": len(self._failed)}
        if self._lead and self._range:
            seen |= {"measure": self._lead, "least": self._range[0], "greatest": self._range[1]}
            seen["runs"] = []
            for number in range(0, len(self._runs), -(-len(self._runs) // _PREVIEW_RUNS)):
                run = self._runs[number]
                point: Result = {"run": number, "value": value_of(run, self._lead)}
                is_brief = len(repr(run["values"])) <= _PREVIEW_LETTERS
                seen["runs"].append(point | {"values": run["values"]} if is_brief else point)
        return seen

    def _warn_of_gaps(self, offered: list[str]) -> None:
        runs, failed, analysis = self._runs, self._failed, self._variants.base.plugin.name
        if failed:
            self._job.warn(
                f"{len(failed):,} of the {len(runs):,} runs failed: {which_runs(failed)}. The "
                f"reason for run {failed[0]}: {runs[failed[0]]['error']}"
            )
        if len(failed) < len(runs) and not (self._lead or offered):
            self._job.warn(
                f"The {analysis} analysis gives no measures for this job, so the runs cannot be "
                "compared. Open a run as a job of its own to see its result."
            )
        for name in self._wanted if offered else ():
            if not any(name in run["measures"] for run in runs):
                self._job.warn(f"No run has the measure {name!r}. {suggest(name, offered)}")
