"""Progress that keeps its words while the solvers only say that they are still at work."""

from riskq import Job


class Progress:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._latest: tuple[float | None, str] = None, ""

    def __call__(self, fraction: float | None = None, message: str = "") -> None:
        if message:
            self._latest = fraction, message
        self._job.progress(*self._latest)
