"""Receives a request's whole body before its route runs, and gives up on one that stalls."""

import io
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO

from flask import Flask, Response, request

from riskq import limits
from riskq_service.api.capacity import MOST_WAITING, aside
from riskq_service.api.hang_ups import client_hung_up
from riskq_service.api.problems import Problem, problem_reply

#: An upload has stalled if the next piece takes longer than this.
STALLED_SECONDS = 30.0

_PIECE = 8 << 10
_MOST_IN_MEMORY = 1 << 20
_MOST_DRAINED = 512 << 20

# The server's reads have no timeout, so they are made in threads that can be left behind. Such a
# read ends when the reply closes the connection.
_readers = ThreadPoolExecutor(2 * MOST_WAITING, "upload")


def install(app: Flask) -> None:
    """Call this after the guard's, so that nothing is kept of a request that is refused."""
    app.before_request(_receive)


def _receive() -> Response | None:
    environ = request.environ
    if environ["REQUEST_METHOD"] not in ("POST", "PUT") or request.url_rule is None:
        return None
    announced, most = request.content_length, limits.BODY_BYTES.value
    if not (announced or "HTTP_TRANSFER_ENCODING" in environ):
        return None
    if announced and announced > most:
        return _too_large()
    body = _store_for(announced)
    with aside():
        size = _copy(environ["wsgi.input"], body.write, announced or most + 1)
    if size > most:
        return _too_large()
    # The first half of a YAML job can be a valid job.
    if announced and size < announced:
        raise Problem(400, f"The upload ended after {size:,} of its {announced:,} bytes.")
    if not announced and _lacks_its_last_chunk():
        raise Problem(400, f"A connection broke before the upload's last chunk, at {size:,} bytes.")
    body.seek(0)
    environ["wsgi.input"] = body
    return None


def _lacks_its_last_chunk() -> bool:
    if request.is_json or request.mimetype == "multipart/form-data":
        return False  # their readers see it
    with aside():
        return client_hung_up(int(request.environ["SERVER_PORT"]), request.remote_addr or "")


def _store_for(size: int | None) -> IO[bytes]:
    with suppress(OSError):
        if not size or size > _MOST_IN_MEMORY:
            return tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY, dir=tempfile.gettempdir())
    return io.BytesIO()


def _copy(upload: IO[bytes], write: Callable[[bytes], object], most: int) -> int:
    """Pass on the upload until it ends or has had `most` bytes, and return how many it had."""
    size = 0

    def read() -> None:
        nonlocal size
        while size < most and (piece := upload.read(_PIECE)):
            write(piece)
            size += len(piece)

    reading = _readers.submit(read)
    while True:
        before = size
        try:
            reading.result(STALLED_SECONDS)
            return size
        except TimeoutError:
            if size == before:
                detail = f"The upload stalled for {STALLED_SECONDS:g} s."
                raise Problem(408, detail, headers={"Connection": "close"}) from None
        except OSError as error:
            detail = f"The front could not keep the upload: {error.strerror or error}."
            raise Problem(503, detail, headers={"Retry-After": "5"}) from None


def _too_large() -> Response:
    """Many clients read no reply until they have sent everything, and would see a broken pipe."""
    reply = problem_reply(Problem.too_large())
    reply.response = _then_drain(reply.get_data(), request.environ["wsgi.input"])
    return reply


def _then_drain(body: bytes, upload: IO[bytes]) -> Iterator[bytes]:
    yield body
    with suppress(Problem):
        _copy(upload, len, _MOST_DRAINED)
