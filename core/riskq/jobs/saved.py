"""A job's `model: {saved: NAME, version: N}`, which a service replaces by the model itself."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskq.common.wording import shown
from riskq.errors import Fault, FieldPath, InvalidJob
from riskq.jobs.reading_warnings import READING_WARNINGS

LONGEST_NAME = 200
LAST_VERSION = 10**9
NEEDS_A_SERVICE = (
    "A saved model is kept by a service, so this job cannot run by itself or in process. Send it "
    "to the service at RISKQ_URL, or name the file that `riskq models get` writes."
)

_NOT_IN_A_NAME = re.compile(r"[/\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffd]")


class SavedModel(NamedTuple):
    """With no `version`, the latest."""

    name: str
    version: int | None = None


def model_name(value: Any) -> str:
    """The name as it is stored, with accents in one form. Raises InvalidJob."""
    # YAML makes a number of the name 2030, which can be undone, and of 1.10, which cannot.
    if type(value) not in (str, int) or value == "":
        raise InvalidJob(f"A model's name is text, not {shown(value)}.")
    name = unicodedata.normalize("NFC", str(value))
    if len(name) > LONGEST_NAME:
        raise InvalidJob(f"A model's name may have {LONGEST_NAME} characters.")
    # Browsers and proxies read these as parts of the path.
    if _NOT_IN_A_NAME.search(name) or name in (".", ".."):
        raise InvalidJob(
            f"A model's name is UTF-8 text with no slash or control character, and is more than "
            f"one or two dots, so {shown(name)} will not do."
        )
    if name != name.strip():
        raise InvalidJob("A model's name cannot start or end with a space.")
    return name


def parse_saved(text: str) -> SavedModel:
    """The model that `NAME`, `NAME@VERSION` or `NAME@latest` names. Raises InvalidJob."""
    found = re.fullmatch(r"(.+)@(?:([0-9]+)|latest)", text)
    written = {"saved": found[1], "version": found[2]} if found else {"saved": text}
    try:
        return _read(written, ())
    except InvalidJob as error:
        raise InvalidJob(f"{shown(text)}: {error.faults[0].message}") from None


def is_saved(model: Any) -> bool:
    return isinstance(model, Mapping) and "saved" in model


def saved_models(document: Any) -> dict[FieldPath, SavedModel]:
    """What the job and the jobs inside it name, by place, outermost first. Raises InvalidJob."""
    found, faults = {}, []
    for path, job in _jobs_in(document):
        if is_saved(job.get("model")):
            try:
                found[*path, "model"] = _read(job["model"], (*path, "model"))
            except InvalidJob as error:
                faults += error.faults
    if faults:
        raise InvalidJob(faults)
    return found


def names_a_saved_model(document: Any) -> bool:
    return any(is_saved(job.get("model")) for _, job in _jobs_in(document))


def with_models(
    document: Mapping[str, Any], models: Mapping[FieldPath, Mapping[str, Any]]
) -> dict[str, Any]:
    """The job with each model in its place. A model's `reading_warnings` become the job's."""
    whole = dict(document)
    for path, model in models.items():
        owner = whole
        for step in path[:-1]:
            owner[str(step)] = inner = dict(owner[str(step)])
            owner = inner
        owner["model"] = sections = dict(model)
        carried, own = sections.pop(READING_WARNINGS, []), whole.get(READING_WARNINGS, [])
        if carried and isinstance(own, list):
            whole[READING_WARNINGS] = [*own, *(each for each in carried if each not in own)]
    return whole


def _jobs_in(job: Any) -> Iterator[tuple[FieldPath, Mapping[str, Any]]]:
    path: FieldPath = ()
    while isinstance(job, Mapping):
        yield path, job
        own = job.get("input")
        job, path = own.get("job") if isinstance(own, Mapping) else None, (*path, "input", "job")


def _read(written: Mapping[str, Any], path: FieldPath) -> SavedModel:
    unknown = "Unknown key. Only `version` goes beside `saved`, and changes go in `input`."
    faults = [Fault((*path, key), unknown) for key in written if key not in ("saved", "version")]
    version = written.get("version")
    if version is not None and not re.fullmatch(r"[1-9][0-9]{0,8}", str(version)):
        message = f"A version is a whole number from 1, not {shown(version)}."
        faults.append(Fault((*path, "version"), message))
    try:
        name = model_name(written["saved"])
    except InvalidJob as error:
        raise InvalidJob([Fault((*path, "saved"), str(error)), *faults]) from None
    if faults:
        raise InvalidJob(faults)
    return SavedModel(name, None if version is None else int(version))
