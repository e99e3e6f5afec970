"""Every error that riskq raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass

from riskq.common.status import Status

FieldPath = tuple[str | int, ...]


class RiskqError(Exception):
    """The base of riskq's errors. The message is meant for a person."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a job. `path` leads from the job's root to the field."""

    path: FieldPath
    message: str

    @property
    def field(self) -> str:
        return ".".join(str(step) for step in self.path)

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.path else self.message


class InvalidJob(RiskqError):
    """The job, or a file that it names, is refused. `faults` lists every reason.

    `warnings` are the doubts about how its files were read, which may explain a fault.
    """

    def __init__(self, faults: str | Iterable[Fault]) -> None:
        self.faults = [Fault((), faults)] if isinstance(faults, str) else list(faults)
        self.warnings: list[str] = []
        super().__init__("\n".join(str(fault) for fault in self.faults))


class AnalysisError(RiskqError):
    """A valid job that has no answer, such as a diagnosis from impossible evidence."""


class JobFailed(RiskqError):
    """The job ended as `failed`. The message is its `error`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status["error"])
        self.status = status


class JobCancelled(RiskqError):
    """The job was cancelled. `status["progress"]["preview"]` has its best answer so far."""

    def __init__(self, status: Status) -> None:
        super().__init__(f"The job {status['id']} was cancelled.")
        self.status = status


class JobNotFound(RiskqError):
    """The job is unknown, expired, deleted, or another team's."""


class JobNotFinished(RiskqError):
    """The job has no result, or cannot be deleted yet."""


class ModelNotFound(RiskqError):
    """The saved model or its version is unknown, deleted, or another team's."""


class ModelChanged(RiskqError):
    """The saved model is not at the version that was expected. `version` is its latest, if any."""

    def __init__(self, message: str, version: int | None = None) -> None:
        super().__init__(message)
        self.version = version


class WaitTimeout(RiskqError, TimeoutError):
    """The wait ran out. The job itself goes on."""


class AccessDenied(RiskqError):
    """The service wants a token, or another one."""


class ServiceUnavailable(RiskqError):
    """The service could not be reached, or could not take the request, in the time allowed."""


class QueueFull(ServiceUnavailable):
    """The team has as many queued jobs as it may."""
