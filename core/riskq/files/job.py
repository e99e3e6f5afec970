"""Turns files, a request body or a caller's mapping into a self-contained job document.

What only some jobs need (numpy, openpyxl, the plugins) is imported once such a job is met.
"""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.assembly import Assembly
from riskq.files.decoding import Warn, decode
from riskq.files.json_text import DuplicateKeys, FaultyJob, as_json, parse_json
from riskq.files.nested import NESTED_KEY
from riskq.files.sources import File, Folder, Uploads
from riskq.files.structured import read_structured
from riskq.files.yaml_text import parse_yaml
from riskq.jobs.paths import follow
from riskq.jobs.reading_warnings import READING_WARNINGS

PathLike = str | os.PathLike[str]
ModelCheck = Callable[[dict[str, Any]], object]


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def load_job(
    path: PathLike,
    *more_paths: PathLike,
    analysis: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    warn: Warn = _warn,
) -> dict[str, Any]:
    """Read a job file with the files that it names, or make a job of MEF files and workbooks.

    With `analysis`, the files are a model, and the job asks that analysis of it. `overrides` maps
    dotted keys of the input to values; a file that one names is relative to the current folder.
    `warn` is given a sentence for each doubt about how a file was read, and by default issues a
    Python warning. The job carries them too, as `reading_warnings`, to its result. Raises
    InvalidJob, whose `warnings` are those given until then.
    """
    here = Folder(Path())
    files, source = _opened((path, *more_paths), here)
    changes = parse_json(as_json(overrides or {}))
    return _with_warnings(
        lambda note: Assembly(analysis, note).job(files, source, changes, here), warn
    )


def load_uploads(files: Mapping[str, bytes], *, warn: Warn = _warn) -> dict[str, Any]:
    """As `load_job`, with names resolved among `files` alone. The disk is never read."""
    return _with_warnings(lambda note: _from_uploads(files, note), warn)


def load_model(*paths: PathLike, check: ModelCheck = len, warn: Warn = _warn) -> dict[str, Any]:
    """The sections in a model's files, or in a job's, with any `reading_warnings`.

    `check` is given the sections. Where it raises InvalidJob, the errors get their cells or lines.
    """
    files, source = _opened(paths, Folder(Path()))
    return _with_warnings(lambda note: Assembly(None, note).model(files, source, check), warn)


def load_uploaded_model(
    files: Mapping[str, bytes], *, check: ModelCheck = len, warn: Warn = _warn
) -> dict[str, Any]:
    """As `load_model`, with names resolved among `files` alone."""
    return _with_warnings(lambda note: _from_uploads(files, note, check), warn)


def _opened(paths: Sequence[PathLike], here: Folder) -> tuple[list[File], Folder]:
    """The files, and where those are that they name."""
    files = [here.open(os.fspath(name)) for name in paths]
    if paths[1:] and (job := next((file for file in files if file.is_structured), None)):
        raise InvalidJob(f"{job.name} is a job file, so it names its other files itself.")
    return files, Folder(Path(paths[0]).parent) if files[0].is_structured else here


def _with_warnings(read: Callable[[Warn], dict[str, Any]], warn: Warn) -> dict[str, Any]:
    """The job that `read` gives. Its warnings go to `warn` once each, and into the job or error."""
    noted: dict[str, None] = {}

    def note(message: str) -> None:
        if message not in noted:
            noted[message] = None
            warn(message)

    def carrying(job: dict[str, Any]) -> dict[str, Any]:
        # They stand above the data, where a person who opens the job sees them.
        head: dict[str, Any] = {key: job[key] for key in ("analysis", "name") if key in job}
        return {**head, READING_WARNINGS: list(noted), **job} if noted else job

    try:
        return carrying(read(note))
    except InvalidJob as error:
        error.warnings = list(noted)
        if isinstance(error, FaultyJob) and isinstance(error.document, dict):
            error.document = carrying(error.document)
        raise


def _from_uploads(
    files: Mapping[str, bytes], warn: Warn, check: ModelCheck | None = None
) -> dict[str, Any]:
    """A job or, with a `check` for it, a model."""
    if not files:
        raise InvalidJob("No file was uploaded.")
    source = Uploads(files)
    opened = [File(name, data) for name, data in files.items()]
    jobs = [file for file in opened if file.is_structured]
    if len(jobs) > 1:
        jobs = _outermost(jobs, source) or jobs
    if len(jobs) > 1:
        raise InvalidJob(f"Upload one job file at a time, not {listing([j.name for j in jobs])}.")
    if check:
        document = Assembly(None, warn).model(jobs or opened, source, check)
    else:
        document = Assembly(None, warn).job(jobs or opened, source, {}, source)
    if unused := [name for name in files if jobs and name not in {jobs[0].name, *source.used}]:
        warn(f"{jobs[0].name} does not name these uploads, which were left out: {listing(unused)}.")
    return document


def parse_body(data: bytes, *, yaml: bool) -> Any:
    """The document in a request body. No path in it is opened. Raises InvalidJob."""
    text = decode(data, "The body", _warn, "utf-8")
    return parse_yaml(text) if yaml else parse_json(text)


def as_document(job: Mapping[str, Any] | PathLike) -> dict[str, Any]:
    """A job file's content, or a caller's mapping as plain JSON data."""
    if isinstance(job, str | os.PathLike):
        return load_job(job)
    document: dict[str, Any] = parse_json(as_json(job))
    return document


def to_mef(document: Mapping[str, Any], *, warn: Warn = _warn) -> str:
    """A job's tree and probabilities as an Open-PSA MEF file. Raises InvalidJob."""
    from riskq.files.mef.writer import write_mef

    return write_mef(document, warn)


def to_galileo(document: Mapping[str, Any], *, warn: Warn = _warn) -> str:
    """A job's tree, events, repairs and inspections as a Galileo file. Raises InvalidJob."""
    from riskq.files.exporting import job_galileo

    return job_galileo(document, warn)


def _outermost(files: list[File], source: Uploads) -> list[File]:
    """Those that name an analysis, and are not the job of another's study."""
    jobs, nested = [], set()
    for file in files:
        try:
            document = read_structured(file, lambda _: None)
        except DuplicateKeys as error:
            document = error.document
        if isinstance(document, dict) and "analysis" in document:
            jobs.append(file)
            if isinstance(name := follow(document, ("input", NESTED_KEY))[0], str):
                with suppress(InvalidJob):
                    nested.add(source.identity(name))
    return [file for file in jobs if file.name not in nested]
