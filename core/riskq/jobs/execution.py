"""Runs a valid job's analysis, the same way in a worker and in the caller's process."""

import hashlib
import json
import math
import platform
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from importlib.metadata import distribution
from typing import Any, NamedTuple

from riskq import limits
from riskq.common.distributions import name_and_version
from riskq.common.status import Progress
from riskq.errors import AnalysisError, RiskqError
from riskq.jobs.batches import Spread
from riskq.jobs.encoding import to_json, to_lossless_json
from riskq.jobs.validation import ValidJob
from riskq.plugin.measures import measure_errors
from riskq.units import TimeUnit

_PROGRESS_SECONDS = 0.2
_PROGRESS_BURST = 3
_CHECKPOINT_SECONDS = 1.0
_CHECKPOINT_SHARE = 0.03


class Attempt:
    """The `Job` that a plugin gets: one try at a job, from its start or from a checkpoint.

    Checkpoints go out and come in as JSON text, which also holds the warnings and the time
    spent so far. Without a `spread`, maps are worked through here.
    """

    def __init__(
        self,
        saved: str | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        on_checkpoint: Callable[[str], None] | None = None,
        spread: Spread | None = None,
    ) -> None:
        earlier = json.loads(saved) if saved else {}
        self.checkpoint: Any = earlier.get("state")
        self.warnings: dict[str, None] = dict.fromkeys(earlier.get("warnings", ()))
        self._on_progress = on_progress
        self._on_checkpoint = on_checkpoint
        now = time.monotonic()
        self._began = now - float(earlier.get("seconds", 0))
        self._next_progress = -math.inf
        self._next_checkpoint = now + _CHECKPOINT_SECONDS
        self._asked_at: float | None = None
        self._spread = spread
        self.map_names: set[str] = set()
        self._is_mapping = False
        #: Of the analysis. Workers with different versions never mix their outputs.
        self.version = ""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def warn(self, message: str) -> None:
        self.warnings[str(message)] = None

    def progress(
        self,
        fraction: float | None = None,
        message: str = "",
        preview: Mapping[str, Any] | Callable[[], Mapping[str, Any]] | None = None,
    ) -> None:
        if self._on_progress is None or time.monotonic() < self._next_progress:
            return
        if fraction is not None:
            fraction = min(max(float(fraction), 0.0), 1.0) if math.isfinite(fraction) else None
        shown = preview() if callable(preview) else preview
        self._on_progress(
            {
                "fraction": fraction,
                "message": str(message),
                "preview": dict(shown) if shown else None,
            }
        )
        # A short burst is let through, so that the name of a long, silent stage is not dropped.
        earliest = time.monotonic() - _PROGRESS_BURST * _PROGRESS_SECONDS
        self._next_progress = max(self._next_progress, earliest) + _PROGRESS_SECONDS

    def checkpoint_due(self) -> bool:
        now = time.monotonic()
        due = bool(self._on_checkpoint) and not self._is_mapping and now >= self._next_checkpoint
        self._asked_at = now if due else None
        return due

    def save_checkpoint(self, state: Any) -> None:
        # A helper starts from the checkpoint, and must arrive at the map that is open.
        if self._on_checkpoint is None or self._is_mapping:
            return
        # Timing from checkpoint_due counts the plugin's work of building the state too.
        began, self._asked_at = self._asked_at or time.monotonic(), None
        saved = {"state": state, "warnings": list(self.warnings), "seconds": self.seconds}
        self._on_checkpoint(_within_limit(to_lossless_json(saved), "checkpoint"))
        now = time.monotonic()
        self._next_checkpoint = now + max(_CHECKPOINT_SECONDS, (now - began) / _CHECKPOINT_SHARE)

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], *, name: str = ""
    ) -> Iterator[Any]:
        def compute(index: int) -> str:
            # An item's warnings travel with its output, so their order is the same on any worker.
            earlier, self.warnings = self.warnings, {}
            try:
                output = function(items[index])
                return to_lossless_json([output, *self.warnings])
            finally:
                self.warnings = earlier

        key = "" if self._is_mapping else self._key(function, items, name)
        if key and self._spread:
            outputs = self._spread.outputs(key, len(items), compute)
        else:
            outputs = (json.loads(compute(index)) for index in range(len(items)))
        was_mapping, self._is_mapping = self._is_mapping, True
        try:
            for output, *warnings in outputs:
                self.warnings |= dict.fromkeys(warnings)
                yield output
        finally:
            self._is_mapping = was_mapping
            outputs.close()

    def _key(self, function: Callable[[Any], Any], items: Sequence[Any], name: str) -> str:
        name = name or getattr(getattr(function, "func", function), "__qualname__", "")
        if name in self.map_names:
            raise ValueError(
                f"job.map was already called for {name!r}. Give each call its own name."
            )
        self.map_names.add(name)
        listed = repr(items) if isinstance(items, range) else items
        return hashlib.sha256(to_lossless_json([self.version, name, listed]).encode()).hexdigest()[
            :16
        ]


def explain(error: BaseException) -> str:
    """Why a job failed, for its status."""
    if isinstance(error, RiskqError):
        return str(error)[:4000]
    if isinstance(error, MemoryError):
        return limits.JOB_MEMORY_BYTES.refusal("The analysis asked for more memory than there is")
    return f"The analysis raised {type(error).__name__}: {error}"[:4000]


class Outcome(NamedTuple):
    """JSON texts: the whole result, and for the job's status its measures, if it has any."""

    result: str
    measures: str


def execute(job: ValidJob, attempt: Attempt) -> Outcome:
    """Run the analysis, and add the time unit, the warnings and the provenance to its result."""
    for warning in job.warnings:
        attempt.warn(warning)
    versions = dict(_library_versions())
    if job.plugin.distribution:
        versions[job.plugin.distribution] = job.plugin.version
    attempt.version = json.dumps(versions)
    result = job.plugin.analysis.run(job.inputs, attempt)
    if not isinstance(result, Mapping):
        raise AnalysisError(f"The analysis returned a {type(result).__name__}, not a dict.")
    canonical = json.dumps(
        job.merged_input, sort_keys=True, separators=(",", ":"), check_circular=False
    )
    provenance = {
        "analysis": job.plugin.name,
        "versions": versions,
        "input_hash": "sha256:" + hashlib.sha256(canonical.encode()).hexdigest(),
        "seed": job.inputs.get("seed") if isinstance(job.inputs, Mapping) else None,
        "seconds": attempt.seconds,
    }
    warnings = list(dict.fromkeys([*attempt.warnings, *result.get("warnings", ())]))
    added: dict[str, Any] = {"measures": {}}
    unit = job.inputs.get("time_unit") if isinstance(job.inputs, Mapping) else None
    if isinstance(unit, TimeUnit) and unit.name:
        added["time_unit"] = unit.name
    text = to_json({**added, **result, "warnings": warnings, "provenance": provenance})
    # A plugin may have a field of its own called `measures`. It stays out of the status.
    measures = to_json(result.get("measures", {}))
    is_shown = measures != "{}" and not measure_errors(json.loads(measures))
    return Outcome(_within_limit(text, "result"), measures if is_shown else "")


def _within_limit(text: str, what: str) -> str:
    if len(text) > limits.RESULT_BYTES.value:
        raise AnalysisError(limits.RESULT_BYTES.refusal(f"The {what} has {len(text):,} bytes"))
    return text


@cache
def _library_versions() -> dict[str, str]:
    names = ("riskq", "numpy", "scipy", "numba", "deap")
    libraries = {name: name_and_version(distribution(name))[1] for name in names}
    return {**libraries, "python": platform.python_version()}
