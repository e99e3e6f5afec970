"""The dashboard and the API docs: static pages that do all their work through the API."""

from pathlib import Path

import flask_swagger_ui
from flask import Blueprint, Response, send_from_directory

__all__ = ["pages"]

pages = Blueprint("pages", __name__, static_folder="static", static_url_path="/assets")

# Only the package's files are used. Its own page has an inline script, which the policy forbids.
_SWAGGER_UI = Path(flask_swagger_ui.__file__).with_name("dist")


def _policy(styles: str = "'self'", images: str = "'self'", parents: str = "'none'") -> str:
    return (
        f"default-src 'none'; script-src 'self'; style-src {styles}; img-src {images}; "
        f"connect-src 'self'; frame-src 'self'; frame-ancestors {parents}; "
        "base-uri 'none'; form-action 'none'"
    )


@pages.get("/")
def dashboard() -> Response:
    return pages.send_static_file("dashboard.html")


@pages.get("/docs")
def api_docs() -> Response:
    response = pages.send_static_file("docs.html")
    # Swagger UI's icons are written into its stylesheet.
    response.headers["Content-Security-Policy"] = _policy(images="'self' data:")
    return response


@pages.get("/swagger-ui/<any('swagger-ui-bundle.js', 'swagger-ui.css'):name>")
def swagger_ui(name: str) -> Response:
    return send_from_directory(_SWAGGER_UI, name)


@pages.get("/report")
def report_viewer() -> Response:
    """Shows the report of `#<job id>`. A plain link to the API could not carry a token."""
    response = pages.send_static_file("report.html")
    # A report is self-contained, so its styles are inline; and the dashboard frames it.
    policy = _policy(styles="'self' 'unsafe-inline'", parents="'self'")
    response.headers["Content-Security-Policy"] = policy
    return response


@pages.after_request
def _secure(response: Response) -> Response:
    response.headers.setdefault("Content-Security-Policy", _policy())
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    return response
