"""Applies the access policy to every request, and CORS to every reply."""

from flask import Flask, Response, g, request

from riskq_service.api.problems import Problem
from riskq_service.policy import OPEN_TEAM, Policy

_PROBES = ("/healthz", "/readyz")
_EXPOSED = "ETag, Link, Location, Retry-After, Content-Disposition, Riskq-Warnings"
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST, PUT, DELETE",
    "Access-Control-Allow-Headers": (
        "Authorization, Content-Type, Idempotency-Key, If-Match, If-None-Match"
    ),
    "Access-Control-Max-Age": "600",
}


def install_guard(app: Flask, policy: Policy) -> None:
    @app.before_request
    def admit() -> Response | None:
        environ, path = request.environ, request.path
        if path in _PROBES:
            return None
        origin = environ.get("HTTP_ORIGIN")
        if not policy.teams:
            _refuse_other_sites(policy, environ.get("HTTP_HOST", "localhost"), origin)
        if environ["REQUEST_METHOD"] == "OPTIONS" and origin and policy.shares_with(origin):
            return Response(status=204, headers=_PREFLIGHT)
        if path.startswith("/v1"):
            g.team = _team(policy, environ.get("HTTP_AUTHORIZATION", ""))
        return None

    @app.after_request
    def label(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        if policy.cors_origins:
            response.vary.add("Origin")
            if (origin := request.environ.get("HTTP_ORIGIN")) and policy.shares_with(origin):
                response.headers["Access-Control-Allow-Origin"] = origin
                response.headers["Access-Control-Expose-Headers"] = _EXPOSED
        return response


def _refuse_other_sites(policy: Policy, host: str, origin: str | None) -> None:
    """With no tokens, a page that the user happens to visit could otherwise act as the user."""
    if not policy.trusts_host(host):
        raise Problem(403, "This host name is not allowed. Add it to RISKQ_ALLOWED_HOSTS.")
    own = not origin or origin.lower().partition("://")[2] == host.lower()
    if not (own or policy.shares_with(origin or "")):
        raise Problem(403, "This origin is not allowed. Add it to RISKQ_CORS_ORIGINS.")


def _team(policy: Policy, authorization: str) -> str:
    if not policy.teams:
        return OPEN_TEAM
    scheme, _, token = authorization.partition(" ")
    team = policy.team_of(token.strip()) if scheme.lower() == "bearer" else None
    if team is None:
        detail = "The token is not valid." if token else "This service needs a bearer token."
        raise Problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
    return team
