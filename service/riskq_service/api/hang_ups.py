"""Tells whether a chunked upload ended because its client hung up.

granian gives such an end as it gives a proper one, and does not say which socket a request came on.
It closes a connection as soon as the client does, unless it was reading a request's body. So a
connection that stays open after its client has gone is that of an upload that was cut short.
"""

import os
import socket
import stat
import time
from contextlib import suppress
from pathlib import Path

_LINGERING_SECONDS = 0.5


def client_hung_up(server_port: int, client_host: str) -> bool:
    """It errs only towards True, if another upload from that host breaks at the same instant."""
    gone = _abandoned(server_port, client_host)
    deadline = time.monotonic() + _LINGERING_SECONDS
    while gone and time.monotonic() < deadline:
        time.sleep(0.02)
        gone &= _abandoned(server_port, client_host)
    return bool(gone)


def _abandoned(server_port: int, client_host: str) -> set[tuple[int, int]]:
    """The number and inode of each of this process's connections whose client has gone."""
    found = set()
    with suppress(OSError):
        for number in [int(path.name) for path in Path("/dev/fd").iterdir()]:
            with suppress(OSError):
                status = os.fstat(number)
                if stat.S_ISSOCK(status.st_mode) and _is_gone(number, server_port, client_host):
                    found.add((number, status.st_ino))
    return found


def _is_gone(number: int, server_port: int, client_host: str) -> bool:
    connection = socket.socket(fileno=number)
    try:
        if connection.family == socket.AF_UNIX or connection.getsockname()[1] != server_port:
            return False
        # A connection that was reset no longer has a peer.
        with suppress(OSError):
            if connection.getpeername()[0] != client_host:
                return False
        return connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT) == b""
    finally:
        connection.detach()
