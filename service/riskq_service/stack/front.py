"""The main of the front: granian serving the Flask app. Arguments: host and port."""

import logging
import sys
from typing import Any

from granian import Granian
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels

from riskq_workers import logs
from riskq_workers.garbage import exempt_loaded_objects, expect_loading

_LOGGING = {"loggers": {"_granian": {"handlers": [], "propagate": True}}}


def serve(target: str, host: str, port: int) -> None:
    """Serve the WSGI app that the factory `target` makes."""
    Granian(
        target,
        address=host,
        port=port,
        interface=Interfaces.WSGI,
        factory=True,
        http=HTTPModes.http1,
        websockets=False,
        # Threads start as they are needed. The app limits how many of them work at a time.
        blocking_threads=512,
        workers_kill_timeout=3,
        log_level=LogLevels.error,
        log_dictconfig=_LOGGING,
    ).serve()


def application() -> Any:
    """Runs in granian's worker process, so that its parent stays small."""
    expect_loading()
    from riskq.jobs import registry
    from riskq_service.api import create_app

    logs.configure("front")
    for name, reason in registry.broken().items():
        log = logging.getLogger("riskq.front")
        log.warning("The analysis is broken: %s", reason, extra={"analysis": name})
    app = create_app()
    exempt_loaded_objects()
    return app


if __name__ == "__main__":
    logs.configure("front")
    serve("riskq_service.stack.front:application", sys.argv[1], int(sys.argv[2]))
