"""Puts a job together from its job file, its model and the files that those name."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from riskq.errors import Fault, InvalidJob
from riskq.files.decoding import Warn
from riskq.files.json_text import DuplicateKeys
from riskq.files.nested import NESTED_KEY, Nested, take_nested
from riskq.files.overrides import apply_overrides
from riskq.files.references import model_files, references_in, with_references
from riskq.files.sources import File, Source
from riskq.files.structured import is_job, read_structured
from riskq.jobs.expert_order import check_changed_experts, check_merged_experts
from riskq.jobs.merging import merged_input, split
from riskq.jobs.reading_warnings import READING_WARNINGS, reading_warnings
from riskq.jobs.saved import is_saved, names_a_saved_model

if TYPE_CHECKING:
    from riskq.files.implied import Sheets
    from riskq.files.resolution import Resolution

_DEEPEST_MODEL = 8


class Assembly:
    """Builds one job. `analysis` is the one to run, whichever the files name."""

    def __init__(self, analysis: str | None, warn: Warn) -> None:
        self._analysis, self._warn = analysis, warn
        self._duplicates: list[Fault] = []
        self._has_files = False
        self._inner: dict[str, Any] | None = None
        #: For a job inside another: how deep it is, and what the outer job file gave it.
        self._depth = 0
        self._written: dict[str, Any] | None = None
        self._outer_model: tuple[Any, Source] | None = None

    def job(
        self, files: Sequence[File], source: Source, overrides: dict[str, Any], here: Source
    ) -> dict[str, Any]:
        """`source` has the files that the job names, and `here` those that `overrides` name."""
        job: dict[str, Any]
        if files[0].is_structured:
            job, overrides = self._from_job_file(files[0], source, overrides, here)
        else:
            from riskq.files import catalogue
            from riskq.files.implied import Sheets

            sheets = Sheets(files, source, self._warn)
            if self._analysis or sheets.is_model:
                self._analysis = self._analysis or sheets.analysis
                model = sheets.sections(self._analysis)
                # The scale that opinions need may be among the overrides.
                own = {
                    k: v for k, v in sheets.settings_with(overrides).items() if k not in overrides
                }
                self._resolve("model", model, own, source)
                analysis = self._analysis or catalogue.analysis_of(model)
                job = {"analysis": analysis, "name": sheets.name, "model": model}
            else:
                job = sheets.job(overrides)
                self._analysis = job["analysis"]
                self._resolve("input", job["input"], sheets.settings_with(overrides), here)
                overrides = {}
        if overrides and isinstance(job.get("model"), dict):
            model = {} if is_saved(job["model"]) else job["model"]
            merged = merged_input(model, _mapping(job.get("input")), model)
            self._resolve("input", merged, overrides, here)
            job |= split(model, merged) if model else {"input": merged}
        if self._inner is not None:
            job["input"] = {NESTED_KEY: self._inner, **job["input"]}
        if self._duplicates:
            raise DuplicateKeys(self._duplicates, job)
        if self._has_files:
            self._resolution.check(job)
        return job

    def model(
        self, files: Sequence[File], source: Source, check: Callable[[dict[str, Any]], object]
    ) -> dict[str, Any]:
        """The model in `files`, once it has passed `check`, whose errors get their places."""
        if files[0].is_structured:
            document = self._document(files[0])
            self._analysis = document.get("analysis")
            model = self._model_in(document, source, 0)
        else:
            from riskq.files.implied import Sheets

            sheets = Sheets(files, source, self._warn)
            self._analysis = sheets.analysis
            model = self._of_sheets(sheets, source)
        if self._duplicates:
            raise InvalidJob(self._duplicates)
        if self._has_files:
            self._resolution.check({"model": model}, lambda: check(model))
        else:
            check(model)
        return model

    def _from_job_file(
        self, file: File, source: Source, overrides: dict[str, Any], here: Source
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The job, and the overrides that are still to be applied."""
        job = self._document(file) if self._written is None else self._written
        if not is_job(job) and not self._analysis:
            raise InvalidJob(
                f"{file.name} is not a job: it needs `analysis`, and `input` or `model`. To ask a "
                "question of a model file, name the analysis: --analysis NAME."
            )
        if self._analysis and (
            not is_job(job) or job.get("analysis") not in (None, self._analysis)
        ):
            name = job.get("name") or file.stem[:200]
            is_whole = is_saved(job.get("model")) and not job.get("input")
            model = job["model"] if is_whole else self._model_in(job, source, 0)
            return {"analysis": self._analysis, "name": name, "model": model}, overrides
        if self._analysis:
            job["analysis"] = self._analysis
        self._analysis = job.get("analysis")
        overrides = dict(overrides)
        if nested := take_nested(job, file, source, overrides, here):
            self._inner = self._inner_job(nested, job, source, here)
        elif "model" in job:
            job["model"] = self._model(job["model"], source, 0)
        elif self._outer_model:
            job["model"], self._outer_model = self._model(*self._outer_model, 0), None
        if isinstance(job.get("input"), dict):
            job["input"] = with_references(job["input"], (), source)
            now, overrides = ({}, overrides) if "model" in job else (overrides, {})
            self._resolve("input", job["input"], now, here, _mapping(job.get("model")))
        return job, overrides

    def _inner_job(
        self, nested: Nested, outer: dict[str, Any], source: Source, here: Source
    ) -> dict[str, Any]:
        """Also reads the outer `model`: for the inner job's analysis, if that is to take it."""
        if self._depth > _DEEPEST_MODEL:
            raise InvalidJob(
                f"The job {nested.file.name} names itself, directly or through others."
            )
        inner = Assembly(None, self._warn)
        inner._depth, inner._written = self._depth + 1, nested.written
        if offers_model := nested.takes_model and "model" in outer:
            inner._outer_model = (outer["model"], source)
        try:
            job = inner.job([nested.file], nested.source, nested.overrides, here)
        except InvalidJob as error:
            faults = [Fault(("input", NESTED_KEY, *f.path), f.message) for f in error.faults]
            raise InvalidJob(error.faults if self._depth else faults) from None
        if offers_model and inner._outer_model is None:
            outer["model"] = job.pop("model")
        elif "model" in outer:
            outer["model"] = self._model(outer["model"], source, 0)
        return job

    def _model(self, value: Any, source: Source, depth: int) -> Any:
        """The sections that a job's `model` gives: itself, or the files that it names."""
        if is_saved(value):
            return value
        if not (names := model_files(value)):
            return self._sections(value, source) if isinstance(value, dict) else value
        if depth > _DEEPEST_MODEL:
            raise InvalidJob(f"The model {names[0]} names itself, through other files or directly.")
        files = [source.open(name) for name in names]
        if len(files) == 1 and files[0].is_structured:
            return self._model_in(self._document(files[0]), source.beside(names[0]), depth + 1)
        if structured := [file.name for file in files if file.is_structured]:
            raise InvalidJob(
                f"{structured[0]} is a whole model, so it names its other files itself."
            )
        from riskq.files.implied import Sheets

        return self._of_sheets(Sheets(files, source, self._warn), source)

    def _of_sheets(self, sheets: "Sheets", source: Source) -> dict[str, Any]:
        model = sheets.sections(self._analysis)
        self._resolve("model", model, sheets.settings_with({}), source)
        return model

    def _model_in(self, document: dict[str, Any], source: Source, depth: int) -> dict[str, Any]:
        """A model file's sections, or all that a job file says of its system and its question."""
        if names_a_saved_model(document) or names_a_saved_model({"input": document}):
            raise InvalidJob(
                "A job that names a saved model cannot serve as a model. Name the saved one itself."
            )
        if not is_job(document):
            return self._sections({k: v for k, v in document.items() if k != "name"}, source)
        model = _mapping(self._model(document.get("model"), source, depth))
        own = self._sections(_mapping(document.get("input")), source, model)
        merged = merged_input(model, own, model)
        check_merged_experts(model, own, merged)
        return merged

    def _sections(
        self, written: dict[str, Any], source: Source, under: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        sections: dict[str, Any] = with_references(written, (), source)
        self._resolve("model", sections, {}, source, under)
        return sections

    def _document(self, file: File) -> dict[str, Any]:
        try:
            document = read_structured(file, self._warn)
        except DuplicateKeys as error:
            document = error.document
            self._duplicates += error.faults
        if not isinstance(document, dict):
            raise InvalidJob(
                f"{file.name} is not a job: it needs `analysis`, and `input` or `model`."
            )
        # A converted job keeps its warnings, even where it serves as another job's model.
        if carried := reading_warnings(document):
            del document[READING_WARNINGS]
            for warning in carried:
                self._warn(warning)
        elif document.get(READING_WARNINGS) == []:
            del document[READING_WARNINGS]
        return document

    def _resolve(
        self,
        part: str,
        sections: dict[str, Any],
        overrides: dict[str, Any],
        here: Source,
        under: Mapping[str, Any] | None = None,
    ) -> None:
        """Apply `overrides` to `sections`, and put in the data of the files that they name."""
        before = dict(sections)
        if not (names_files := any(references_in(sections))):
            overrides = apply_overrides(sections, overrides, here)
        if names_files or any(references_in(sections)):
            self._has_files = True
            self._resolution.complete(part, sections, under or {}, overrides, here)
        check_changed_experts(before, sections)

    @cached_property
    def _resolution(self) -> "Resolution":
        from riskq.files.resolution import Resolution  # it loads numpy and the plugins

        return Resolution(self._analysis, self._warn)


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
