"""The front and the workers as parts for a supervisor."""

import errno
import secrets
import socket
import sys
from collections.abc import Mapping

from riskq import limits
from riskq.errors import RiskqError
from riskq_service.stack.supervisor import Part
from riskq_workers import logs, settings
from riskq_workers.tether import python_module


def check_settings() -> None:
    """Find a bad setting now, with a plain message, and not later in a child process."""
    for limit in limits.ALL:
        _ = limit.value
    logs.level()
    settings.retention_seconds()
    settings.warms_up()
    settings.is_monitored()


def reserve_address(host: str, port: int) -> tuple[str, int]:
    """The numeric address to listen on; port 0 picks a free one.

    granian shares a port with whoever else has it, so a clash must be found here.
    """
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        with socket.socket(family, kind) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(address)
            probe.listen()
            bound = probe.getsockname()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise RiskqError(f"Port {port} is in use. Choose another with --port.") from None
        raise RiskqError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    return bound[0], bound[1]


def url_of(host: str, port: int) -> str:
    """Where a client on this machine reaches a front that listens on `host`."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def front(host: str, port: int) -> Part:
    return Part("front", python_module("riskq_service.stack.front", host, str(port)))


def workers(counts: Mapping[str, int], *, warm: bool) -> list[Part]:
    """Several warm workers get a template, so that they hold the analyses' code only once."""
    lanes = [lane for lane, count in counts.items() for _ in range(count)]
    name, shared = "", []
    if warm and len(lanes) > 1 and sys.platform == "linux":
        name = f"riskq-{secrets.token_hex(16)}"
        command = python_module("riskq_workers.plugin_host", "--template", name)
        shared = [Part("plugin template", command, environment=settings.plugin_environment)]
    return [
        *(
            Part(f"{lane} worker", python_module("riskq_workers.worker", lane, name))
            for lane in lanes
        ),
        *shared,
    ]
