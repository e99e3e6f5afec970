"""The class that a plugin defines, and the job that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol

import marshmallow

from riskq.common.status import Lane, Result
from riskq.plugin.declarations import InputTable, PreviewChart
from riskq.report import Report

Inputs = Mapping[str, Any]


class Job(Protocol):
    """Lets a running analysis report progress, warn, save checkpoints and spread its work."""

    @property
    def checkpoint(self) -> Any:
        """The state that an earlier attempt at this job saved last, or None."""

    def checkpoint_due(self) -> bool:
        """True about once a second, and less often where saving is slow."""

    def save_checkpoint(self, state: Any) -> None:
        """Keep `state` (JSON data; numpy values become lists and numbers) for a later attempt.

        A run that resumes from it must end with the result of an uninterrupted run. That
        attempt may run a newer version of the plugin, so put a format number in `state`.
        """

    def progress(
        self,
        fraction: float | None = None,
        message: str = "",
        preview: Mapping[str, Any] | Callable[[], Mapping[str, Any]] | None = None,
    ) -> None:
        """Say how far the run is. Call it freely: at most a few calls a second are sent on.

        `preview` is the best answer so far, as JSON data under 1 MB, and stays readable after a
        cancel. Pass a function to have it built only when it is sent. The dashboard shows its
        numbers, and plots the points that `Analysis.preview_chart` names.
        """

    def warn(self, message: str) -> None:
        """Add a sentence to the result's `warnings`. Repeats are dropped."""

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], *, name: str = ""
    ) -> Iterator[Any]:
        """Yield `function(item)` for each item, in order. In the long lane, free workers help.

        Items and outputs are JSON data, and `items` may be a `range`. Finished outputs survive any
        kill, so no checkpoint is needed, or taken, until the map ends.

        A helper calls `run` again, from the last checkpoint, to arrive at this call. So `function`
        may be a closure, but its output must depend on the item and the job's input alone: seed
        its random numbers from those. It may call `warn`. If it raises, the job fails.

        Each map in a run needs its own `name`, which is the function's by default. A map inside
        another is not spread.
        """


class Analysis(ABC):
    """One kind of analysis. riskq makes one instance in each process, with no arguments.

    The class's docstring describes the analysis in the API and the dashboard.
    """

    #: Validates a job's `input`. Any marshmallow schema will do; `riskq.schema.Schema` adds
    #: spelling suggestions and checks across fields.
    input_schema: ClassVar[type[marshmallow.Schema]]

    #: Describes what `run` returns, for the OpenAPI document and `riskq.testing`.
    result_schema: ClassVar[type[marshmallow.Schema]]

    #: A whole job that runs in seconds: the path of a job file, or the document itself.
    example: ClassVar[Path | Mapping[str, Any]]

    #: The parts of the input that a workbook's sheets can fill, beside those of a `ModelField`.
    #: By default, every `Keyed` field and every list of mappings at the top of `input_schema`.
    input_tables: ClassVar[Sequence[InputTable] | None] = None

    #: The sections of the input that change how the system fails. Where a model has one and is
    #: given to an analysis that does not take it, that job gets a warning.
    essential_sections: ClassVar[Sequence[str]] = ()

    #: What the dashboard plots of a preview.
    preview_chart: ClassVar[PreviewChart | None] = PreviewChart("front", "cost", "risk")

    @abstractmethod
    def run(self, inputs: Inputs, job: Job) -> Result:
        """Compute the result from `inputs`, which is what `input_schema` loaded.

        Return JSON data; numpy values are converted. An infinite number becomes null, and a NaN
        fails the job. Put the headline numbers under `measures`, each made by `measure`; they
        reach the job's status too. riskq adds the keys `warnings` and `provenance`, which records
        `inputs["seed"]` if there is one.

        Raise `riskq.AnalysisError` where a valid job has no answer. Any other exception fails the
        job too, and is logged with its traceback.
        """

    def run_for_measures(self, inputs: Inputs, job: Job) -> Result:
        """A result with the same `measures` as `run` gives, which is all that a study reads.

        Override it to leave out costly outputs that no measure needs.
        """
        return self.run(inputs, job)

    def lane(self, inputs: Inputs) -> Lane:
        """ "long" if the run may take more than a few seconds. The front calls it: be quick."""
        return "short"

    def report(self, inputs: Inputs, result: Result) -> Report:
        """What to show a person. `result` is the stored JSON, so an infinite number is None.

        The default lists the result's values.
        """
        return Report.of_values(result)

    def job_of_run(
        self, inputs: Inputs, result: Result | None, number: int
    ) -> Mapping[str, Any] | None:
        """For an analysis that runs other jobs: the one with this number, counted from 0.

        Return a self-contained job, or None if there is no such run. `result` is None where this
        job has not been run.
        """
        return None

    def warm_up(self) -> None:  # noqa: B027 - optional
        """Import and compile what `run` needs. A worker calls it while it has nothing to do."""
