"""Plugin processes as forks of one warm template, with which they share most of their memory.

A worker connects to the template, and sends a request with its end of a channel. The fork answers
with its process id, and the template later with the fork's exit code. Only Linux has this.
"""

import json
import os
import select
import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import psutil

from riskq_workers.tether import Tether, ending_of

_ANSWER_SECONDS = 2.0
_REAP_SECONDS = 0.05
_MOST_BYTES = 1 << 16
_CREDENTIALS = struct.Struct("iII")


class Forked:
    """A fork of the template at `name`. Raises OSError if that is not there, or does not answer."""

    def __init__(self, name: str, channel: socket.socket, arguments: Sequence[str]) -> None:
        self._code: int | None = None
        self._control = _new_socket()
        self._tether: Tether | None = None
        try:
            self._control.settimeout(_ANSWER_SECONDS)
            self._control.connect(f"\0{name}")
            _check_peer(self._control)
            self._tether = Tether()
            request = json.dumps([self._tether.group, *arguments]).encode()
            socket.send_fds(self._control, [request], [channel.fileno()])
            self.pid: int = _receive(self._control)["pid"]
            self._process = psutil.Process(self.pid)
        except (OSError, KeyError, psutil.Error) as error:
            self._release()
            raise error if isinstance(error, OSError) else ChildProcessError() from None

    def ends_within(self, seconds: float) -> bool:
        if self._code is None and self._control.fileno() >= 0:
            if not select.select([self._control], [], [], seconds)[0]:
                return False
            with suppress(OSError, KeyError):
                self._code = _receive(self._control)["code"]
            self._control.close()
        # A fork outlives its template, and then nobody is told its exit code.
        return self._code is not None or self._is_gone()

    def is_orphan(self) -> bool:
        """Whether it lives on after its template."""
        return not self.ends_within(0) and self._control.fileno() < 0

    def kill(self) -> None:
        with suppress(psutil.Error):
            self._process.kill()
        self._release()
        while not self._is_gone():
            time.sleep(0.001)

    def ending(self) -> str:
        return "ended" if self._code is None else ending_of(self._code)

    def _is_gone(self) -> bool:
        with suppress(psutil.Error):
            return not self._process.is_running() or self._process.status() == psutil.STATUS_ZOMBIE
        return True

    def _release(self) -> None:
        self._control.close()
        if self._tether:
            self._tether.cut()


def serve_forks(name: str) -> tuple[socket.socket, list[str]]:
    """Be the template. This returns only in a fork, with its channel and its arguments."""
    listener = _new_socket()
    listener.bind(f"\0{name}")
    listener.listen()
    controls: dict[int, socket.socket] = {}
    while True:
        _report_endings(controls)
        if not select.select([listener], [], [], _REAP_SECONDS)[0]:
            continue
        control = listener.accept()[0]
        try:
            channel, group, arguments = _request(control)
        except (OSError, ValueError):
            control.close()
            continue
        if pid := os.fork():
            controls[pid] = control
            channel.close()
            continue
        for other in (listener, *controls.values()):
            other.close()
        try:
            with control:
                os.setpgid(0, group)  # so that it ends with its worker, and not with the template
                control.send(json.dumps({"pid": os.getpid()}).encode())
        except OSError:
            os._exit(1)  # The worker has given up on it.
        return channel, arguments


def _request(control: socket.socket) -> tuple[socket.socket, int, list[str]]:
    _check_peer(control)
    control.settimeout(_ANSWER_SECONDS)
    text, [descriptor], *_ = socket.recv_fds(control, _MOST_BYTES, 1)
    group, *arguments = json.loads(text)
    return socket.socket(fileno=descriptor), group, arguments


def _report_endings(controls: dict[int, socket.socket]) -> None:
    for pid in list(controls):
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            with controls.pop(pid) as control, suppress(OSError):
                control.send(json.dumps({"code": os.waitstatus_to_exitcode(status)}).encode())


def _receive(control: socket.socket) -> Any:
    return json.loads(control.recv(_MOST_BYTES) or b"{}")


def _new_socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def _check_peer(connection: socket.socket) -> None:
    """The socket has no file, which could be left behind, and so no file's permissions."""
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    if _CREDENTIALS.unpack(peer)[1] != os.geteuid():
        raise PermissionError("The other side is another user's.")
