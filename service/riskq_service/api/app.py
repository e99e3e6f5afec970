"""Assembles the Flask app."""

from flask import Flask

from riskq_service.api import (
    analyses,
    backend,
    capacity,
    compare,
    documents,
    drafts,
    jobs,
    models,
    openapi,
    probes,
    problems,
    questions,
    runs,
    uploads,
)
from riskq_service.api.guard import install_guard
from riskq_service.policy import Policy
from riskq_service.web import pages
from riskq_workers import settings


def create_app() -> Flask:
    """Reads its settings from the environment. Redis need not be up yet."""
    app = Flask("riskq_service", static_folder=None)
    app.url_map.merge_slashes = False
    backend.install(app, settings.redis_url())
    install_guard(app, Policy.from_environment())
    capacity.install(app)
    uploads.install(app)
    parts = (jobs, runs, models, compare, documents, drafts, analyses, questions, probes)
    openapi.install(app, [part.routes for part in parts])
    app.register_blueprint(pages)
    problems.install(app)
    return app
