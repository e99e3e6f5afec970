"""Variants of a job: the same question, with some of its input changed.

    variants = Variants(document)
    changes = {"probabilities.XV1.interval": "6 months", "probabilities.LT1.rate": {"factor": 2}}
    variants.check(changes)
    variants.run(changes).measures

A key is a dotted path into the merged input, as for `--set`. Its value replaces what is there,
null removes it, and `{"factor": f}` multiplies it. Changes are made in their order.
"""

import json
import logging
import pickle
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from marshmallow import ValidationError

from riskq.common.reuse import Store, reused
from riskq.common.status import Measure, Progress
from riskq.common.wording import listing, shown
from riskq.errors import AnalysisError, Fault, FieldPath, InvalidJob, RiskqError
from riskq.jobs.encoding import to_json
from riskq.jobs.execution import Attempt, explain
from riskq.jobs.expert_order import check_changed_experts
from riskq.jobs.merging import merged_input, split
from riskq.jobs.paths import follow, place_of
from riskq.jobs.validation import ValidJob, validate_job
from riskq.plugin.measures import measure_errors
from riskq.schema import suggest
from riskq.schema.fields import read_number
from riskq.units import split_quantity

_QUIET_SECONDS = 0.5

log = logging.getLogger("riskq.variants")

Changes = Mapping[str, Any]

FACTOR = "factor"
#: An entry of one of these counts only where something else names it.
_NAMED_TABLES = ("probabilities", "lifetimes", "parameters", "beliefs", "opinions", "gates")
_NUMBER = re.compile(r"(?<=: )[-+.e\d]+")
_NO_SUCH_KEY = "riskq: no such key"


class Run(NamedTuple):
    """What a variant gave. `error` is why it has no measures, if it failed."""

    measures: dict[str, Measure]
    warnings: list[str]
    error: str | None = None


class Variants:
    """The variants of one job, which must itself be valid. Raises InvalidJob if it is not."""

    def __init__(self, document: Mapping[str, Any], *, accepted: bool = False) -> None:
        #: The job with no changes.
        self.base = validate_job(document, accepted=accepted)
        self._has_logged = False
        self._store = Store()
        self._model = document.get("model") or {}
        self._whole = merged_input(self._model, document.get("input", {}), self._model)

    def check(self, changes: Changes) -> None:
        """Raise InvalidJob for each key that leads nowhere. A fault's path is that key alone.

        A key may add what the job does not have yet, if the analysis would read it.
        """
        faults, whole, added = [], dict(self._whole), {}
        for key, change in changes.items():
            try:
                before, whole = whole, dict(whole)
                path = _apply(whole, key, change)
            except InvalidJob as error:
                said = (_relative(fault).removeprefix(f"{key}: ") for fault in error.faults)
                faults += [Fault((key,), message) for message in said]
                whole = before
                continue
            if path[0] in self._model and path[0] not in self.base.plugin.sections:
                what = f"the {self.base.plugin.name} analysis does not take the model's {path[0]}"
                faults.append(Fault((key,), f"Leads nowhere: {what}."))
            elif (depth := follow(before, path)[1]) < len(path):
                added[key] = (path, depth)
        for key, (path, depth) in added.items():
            if reason := self._why_unread(whole, path, depth):
                faults.append(Fault((key,), reason))
        if faults:
            raise InvalidJob(faults)

    def value(self, key: str) -> Any:
        """What the job has at `key`, as it is written; None if it has nothing there."""
        path = place_of(dict(self._whole), key)[1]
        value, depth = follow(self._whole, path)
        return value if depth == len(path) else None

    def values(self, changes: Changes) -> dict[str, Any]:
        """The changes, with each factor worked out. Raises InvalidJob."""
        whole = dict(self._whole)
        return {
            key: change if change is None else follow(whole, path)[0]
            for key, change in changes.items()
            for path in [_apply(whole, key, change)]
        }

    def document(self, changes: Changes) -> dict[str, Any]:
        """The variant as a job of its own, which shares its unchanged parts. Raises InvalidJob."""
        whole = dict(self._whole)
        for key, change in changes.items():
            _apply(whole, key, change)
        return self._document(whole)

    def validate(self, changes: Changes) -> ValidJob:
        """Raises InvalidJob."""
        # A plugin may change what it is given. This copy is several times faster than deepcopy.
        return self._validate(pickle.loads(pickle.dumps(self.document(changes))))

    def run(self, changes: Changes, progress: Callable[[str], None] | None = None) -> Run:
        """The variant's measures and warnings, or the reason why it failed.

        `progress` gets the run's messages, once it has lasted half a second.
        """

        def pass_on(said: Progress) -> None:
            if progress and attempt.seconds > _QUIET_SECONDS:
                progress(said["message"])

        attempt = Attempt(on_progress=pass_on)
        try:
            job = self.validate(changes)
            attempt.warnings |= dict.fromkeys(job.warnings)
            with self._store.in_use():
                result = job.plugin.analysis.run_for_measures(job.inputs, attempt)
            if not isinstance(result, Mapping):
                raise AnalysisError(f"The analysis returned a {type(result).__name__}, not a dict.")
            attempt.warnings |= dict.fromkeys(map(str, result.get("warnings", ())))
            measures = json.loads(to_json(result.get("measures", {}), "measures"))
        except (Exception, SystemExit) as error:
            if not (isinstance(error, RiskqError) or self._has_logged):
                self._has_logged = True
                log.warning("A variant of a job failed", exc_info=error)
            return Run({}, list(attempt.warnings), explain(error))
        return Run(measures if self._are_measures(measures) else {}, list(attempt.warnings))

    def _are_measures(self, measures: Any) -> bool:
        """A plugin may have a field of its own by that name. Each form is checked only once."""
        form = _NUMBER.sub("", repr(measures))
        with self._store.in_use():
            return reused("measures", form, lambda: not measure_errors(measures))

    def _document(self, whole: dict[str, Any]) -> dict[str, Any]:
        check_changed_experts(self._whole, whole)
        parts = split(self._model, whole) if self._model else {"input": whole}
        return {**self.base.document, **parts}

    def _validate(self, document: Mapping[str, Any]) -> ValidJob:
        with self._store.in_use():
            return validate_job(document, plugin=self.base.plugin, accepted=True, is_variant=True)

    def _why_unread(self, whole: dict[str, Any], path: FieldPath, depth: int) -> str:
        """Why the analysis would not read `path`, whose steps from `depth` on are new."""
        faults = self._faults_under(whole, path[: depth + 1])
        if faults and (depth in (0, len(path) - 1)):
            said = " ".join(map(_relative, faults[:3]))
            return f"Is not in the job, and cannot be added. {said}"
        if faults or follow(whole, path)[1] < len(path):
            return _lacking(self._whole, path)
        for count in range(depth + 1, len(path) + 1):
            *parents, name = path[:count]
            is_named = bool(parents) and parents[-1] in _NAMED_TABLES
            stands_alone = isinstance(follow(whole, path[:count])[0], dict) and not is_named
            if stands_alone or str(name) in _texts(whole):
                continue
            # Where any key is taken, this one is an id that nothing refers to.
            if not self._faults_under(_renamed(whole, path[:count], _NO_SUCH_KEY), tuple(parents)):
                return _lacking(self._whole, path)
        return ""

    def _faults_under(self, whole: dict[str, Any], path: FieldPath) -> list[Fault]:
        try:
            self._validate(self._document(whole))
        except InvalidJob as error:
            return [fault for fault in error.faults if fault.path[1 : len(path) + 1] == path]
        return []


def factor_of(change: Any) -> Any:
    """The factor of a change that scales; None for one that sets a value."""
    return change.get(FACTOR) if isinstance(change, Mapping) and len(change) == 1 else None


def _apply(whole: dict[str, Any], key: str, change: Any) -> FieldPath:
    container, path = place_of(whole, key)
    if (factor := factor_of(change)) is not None:
        value, depth = follow(whole, path)
        try:
            if depth < len(path):
                raise ValidationError(_lacking(whole, path))
            change = scaled(value, read_number(factor), whole.get("parameters") or ())
        except ValidationError as error:
            raise InvalidJob([Fault(("input", *path), str(error.messages[0]))]) from None
    if change is None and isinstance(container, dict):
        container.pop(path[-1], None)
    else:
        container[path[-1]] = change
    return path


def scaled(value: Any, factor: float, parameters: Any) -> Any:
    """In decimals, so that 3 times 0.1 is the 0.3 that a person would write."""

    def product(number: object) -> float:
        return read_number(Decimal(str(number)) * Decimal(repr(factor)))

    if isinstance(value, list):
        return [scaled(item, factor, parameters) for item in value]
    if isinstance(value, str) and value in parameters:
        return {"mul": [factor, value]}
    if isinstance(value, Mapping):
        from riskq.model.expressions.operators import OPERATORS  # it loads numpy

        if "deviate" in value or (len(value) == 1 and next(iter(value)) in OPERATORS):
            return {"mul": [factor, value]}
        raise ValidationError(f"Is a mapping. Scale one of its numbers: {listing(value)}.")
    if isinstance(value, str) and (parts := split_quantity(value)):
        return f"{product(parts[0])!r}".removesuffix(".0") + parts[1]
    with suppress(ValidationError):
        result = product(read_number(value))
        return int(result) if isinstance(value, int) and result.is_integer() else result
    raise ValidationError(f"Is {shown(value)}, which cannot be scaled by {factor:g}.")


def _lacking(whole: dict[str, Any], path: FieldPath) -> str:
    beside, depth = follow(whole, path)
    is_table = 0 < depth < len(path) and isinstance(beside, Mapping)
    hint = suggest(path[depth], list(beside)) if is_table else ""
    missing = ".".join(map(str, path[: depth + 1]))
    return f"Leads nowhere: the job has no {missing}. {hint}".strip()


def _texts(value: Any) -> Iterator[str]:
    """Every single value, as text."""
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
    else:
        yield str(value)


def _renamed(value: Any, path: FieldPath, name: str) -> Any:
    if len(path) == 1:
        return {name if key == path[0] else key: item for key, item in value.items()}
    copy = value.copy()
    copy[path[0]] = _renamed(value[path[0]], path[1:], name)
    return copy


def _relative(fault: Fault) -> str:
    return str(Fault(fault.path[1:], fault.message))
