"""Routes for load balancers and monitoring. They need no token."""

from flask import Response

from riskq.errors import RiskqError
from riskq.jobs import registry
from riskq_service.api import metrics, schemas
from riskq_service.api.backend import ledger_store
from riskq_service.api.described import Blueprint, problems
from riskq_service.api.problems import Problem
from riskq_service.api.replies import json_reply
from riskq_workers.ledger import LANES, census

routes = Blueprint("probes", __name__, description="Health, readiness and metrics.")


@routes.route("/healthz")
@routes.doc(operationId="health", security=[])
@routes.response(200, {"type": "object"})
def health() -> Response:
    """The front is up"""
    return json_reply({})


@routes.route("/readyz")
@routes.doc(operationId="readiness", security=[], responses=problems(503))
@routes.response(200, schemas.Readiness)
def readiness() -> Response:
    """A job could run now

    Redis takes writes and allows riskq's commands, and a live worker has one of this front's
    analyses.
    """
    store = ledger_store()
    try:
        store.check_format()
        store.check_rights()
    except RiskqError as error:
        raise Problem(503, str(error), headers={"Retry-After": "1"}) from None
    known = set(registry.working())
    able = [w.lane for w in census.ready_workers(store) if known.intersection(w.analyses)]
    if not able:
        raise Problem(503, "No worker is running.", headers={"Retry-After": "1"})
    return json_reply({"workers": {lane: able.count(lane) for lane in LANES}})


@routes.route("/metrics")
@routes.doc(
    operationId="metrics",
    security=[],
    responses={200: {"description": "OK", "content": {"text/plain": {}}}, **problems(403, 503)},
)
def prometheus() -> Response:
    """Prometheus metrics of the whole service"""
    return Response(metrics.exposition(census.take(ledger_store())), content_type=metrics.TEXT)
