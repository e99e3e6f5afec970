"""The whole service on one machine: embedded Redis, the front and the workers."""

import os
import secrets
import socket
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import riskq
from riskq.errors import RiskqError
from riskq_service.stack import data_folder, parts
from riskq_service.stack.supervisor import Supervisor
from riskq_workers import settings
from riskq_workers.ledger import LedgerAway, Store


@dataclass(frozen=True)
class Running:
    supervisor: Supervisor
    url: str


@contextmanager
def redis_on(
    folder: Path, environment: Mapping[str, str], output: IO[bytes] | int = 2
) -> Iterator[tuple[Supervisor, Store]]:
    """The folder's Redis, loaded, under a supervisor whose further parts will use it."""
    with (
        data_folder.claim(folder) as redis,
        Supervisor({**environment, "RISKQ_REDIS_URL": redis.url}, output) as supervisor,
    ):
        supervisor.start(redis.part)
        store = Store(redis.url)
        _wait(supervisor, store.check)
        yield supervisor, store


@contextmanager
def whole_service(
    folder: Path,
    host: str,
    port: int,
    worker_counts: Mapping[str, int],
    environment: Mapping[str, str],
    output: IO[bytes] | int = 2,
) -> Iterator[Running]:
    """Yields once the front listens. Jobs can be submitted from then on."""
    parts.check_settings()
    host, port = parts.reserve_address(host, port)
    with redis_on(folder, environment, output) as (supervisor, _):
        workers = parts.workers(worker_counts, warm=settings.warms_up(environment))
        supervisor.start(parts.front(host, port), *workers)
        _wait(supervisor, lambda: socket.create_connection((host, port), timeout=1).close())
        yield Running(supervisor, parts.url_of(host, port))


@contextmanager
def private_service(
    worker_counts: Mapping[str, int],
) -> Iterator[tuple["riskq.Client", Supervisor]]:
    """A service for one command, which leaves no process and no file behind."""
    token = secrets.token_hex(16)
    environment = {**os.environ, "RISKQ_TOKENS": f"default:{token}", "RISKQ_WARM_UP": "false"}
    environment.setdefault("RISKQ_LOG_LEVEL", "error")
    with (
        tempfile.TemporaryDirectory(prefix="riskq-") as folder,
        whole_service(Path(folder), "127.0.0.1", 0, worker_counts, environment) as service,
        riskq.Client(service.url, token) as client,
    ):
        yield client, service.supervisor


def _wait(supervisor: Supervisor, attempt: Callable[[], object], seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(LedgerAway, OSError):
            attempt()
            return
        supervisor.revive_or_give_up()
        time.sleep(0.02)
    raise RiskqError(f"The service did not start within {seconds:g} s.")
