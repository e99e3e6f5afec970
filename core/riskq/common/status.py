"""A job's status and a saved model's version, as the API and the client give them."""

from typing import Any, Literal, NotRequired, TypedDict

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Lane = Literal["short", "long"]
Result = dict[str, Any]


class Progress(TypedDict):
    fraction: float | None
    message: str
    preview: dict[str, Any] | None


class Measure(TypedDict):
    value: float | None
    basis: str
    unit: NotRequired[str]
    low: NotRequired[float | None]
    high: NotRequired[float | None]


class ModelUsed(TypedDict):
    saved: str
    version: int


class ModelVersion(TypedDict):
    """Only a save, and the reading of one version, give `warnings`. The latter gives `model`."""

    name: str
    version: int
    created_at: str
    note: str | None
    bytes: int
    warnings: NotRequired[list[str]]
    model: NotRequired[dict[str, Any]]


class Status(TypedDict):
    """`attempt` counts starts. Times are ISO 8601, in UTC. Only a success has `measures`."""

    id: str
    analysis: str
    name: str | None
    status: State
    progress: Progress
    attempt: int
    created: str
    started: str | None
    finished: str | None
    error: str | None
    measures: dict[str, Measure] | None
    tags: dict[str, str]
    priority: int
    keep: bool
    #: A queued job's place in its lane, if the teams take one job each in turn. 1 is next.
    position: int | None
    #: Only a job that named a saved model has this.
    model: NotRequired[ModelUsed]
