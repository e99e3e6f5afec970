"""What a route needs beyond its request: the ledger."""

from flask import Flask, current_app, g

from riskq_workers.ledger import JobLedger, ModelLedger, Store


def install(app: Flask, redis_url: str) -> None:
    app.extensions["riskq"] = Store(redis_url, replicated=True)


def ledger_store() -> Store:
    installed: Store = current_app.extensions["riskq"]
    return installed


def team_jobs() -> JobLedger:
    """The jobs of the team that made this request."""
    return JobLedger(ledger_store(), g.team)


def team_models() -> ModelLedger:
    return ModelLedger(ledger_store(), g.team)
