"""What a route needs beyond its request: the ledger."""

from flask import Flask, current_app, g

from riskq_workers.ledger import JobLedger, ModelLedger, Store


class Backend:
    def __init__(self, redis_url: str) -> None:
        self.store = Store(redis_url, replicated=True)

    def install(self, app: Flask) -> None:
        app.extensions["riskq"] = self


def backend() -> Backend:
    installed: Backend = current_app.extensions["riskq"]
    return installed


def team_jobs() -> JobLedger:
    """The jobs of the team that made this request."""
    return JobLedger(backend().store, g.team)


def team_models() -> ModelLedger:
    return ModelLedger(backend().store, g.team)
