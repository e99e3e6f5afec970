"""Commands that run the service, whole or in parts."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from riskq_service.cli.options import Command
from riskq_service.cli.output import warn
from riskq_service.policy import Policy
from riskq_workers import logs, settings

if TYPE_CHECKING:
    from riskq_service.stack.supervisor import Part

data_option = click.option(
    "--data",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="RISKQ_DATA",
    help="Where the embedded Redis keeps jobs.  [default: ~/.local/share/riskq]",
)


def _address_options(command: Command) -> Command:
    host = click.option("--host", default="127.0.0.1", show_default=True)
    port = click.option(
        "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0: any."
    )
    return host(port(command))


def _count_option(lane: str, default: int) -> Callable[[Command], Command]:
    return click.option(
        f"--{lane}-workers",
        type=click.IntRange(0, 256),
        default=default,
        show_default=True,
        help=f"How many {lane} jobs can run at once.",
    )


@click.command()
@_address_options
@data_option
@_count_option("short", 2)
@_count_option("long", 1)
def serve(host: str, port: int, folder: Path | None, short_workers: int, long_workers: int) -> None:
    """Run the whole service: front, workers and embedded Redis.

    A part that dies is restarted. Ctrl-C or SIGTERM stops everything; running jobs resume at the
    next start.

    \b
    Examples:
      riskq serve --port 8080 --data ./jobs
      RISKQ_TOKENS=wells:$SECRET riskq serve --host 0.0.0.0 --long-workers 4
    """
    from riskq_service.stack.data_folder import default_folder
    from riskq_service.stack.whole import whole_service

    Policy.from_environment().check_listening_on(host)
    if os.environ.get("RISKQ_REDIS_URL", "").strip():
        warn(
            "RISKQ_REDIS_URL is not used: `riskq serve` keeps its jobs in a Redis of its own. "
            "To use yours, run `riskq front` and `riskq worker`."
        )
    logs.configure("supervisor")
    folder = folder or default_folder()
    counts = {"short": short_workers, "long": long_workers}
    with whole_service(folder, host, port, counts, os.environ) as service:
        stop = _stop_signal()
        click.echo(f"riskq is serving at {service.url} with its data in {folder}. Ctrl-C stops it.")
        service.supervisor.run_until(stop)


@click.command()
@_address_options
def front(host: str, port: int) -> None:
    """Run the API and the dashboard alone, on the Redis at RISKQ_REDIS_URL."""
    from riskq_service.stack import parts

    Policy.from_environment().check_listening_on(host)
    settings.redis_url()
    host, port = parts.reserve_address(host, port)
    _supervise([parts.front(host, port)], f"The front is starting at {parts.url_of(host, port)}")


@click.command()
@click.option("--lane", type=click.Choice(["short", "long"]), help="[default: both]")
@click.option(
    "--count",
    type=click.IntRange(1, 256),
    default=1,
    show_default=True,
    help="Workers in each lane. Each runs one job at a time.",
)
@click.option("--check", is_flag=True, help="Only check that this machine has a live worker.")
def worker(lane: str | None, count: int, check: bool) -> None:
    """Run workers alone, on the Redis at RISKQ_REDIS_URL.

    \b
    Example:
      RISKQ_REDIS_URL=redis://:$PASSWORD@ledger:6379/0 riskq worker --lane long --count 4
    """
    from riskq_service.stack import parts

    counts = dict.fromkeys([lane] if lane else ["short", "long"], count)
    if check:
        return _check_workers(counts)
    chosen = parts.workers(counts, warm=settings.warms_up())
    return _supervise(chosen, f"Workers are starting for: {', '.join(counts)}")


def _check_workers(lanes: Collection[str]) -> None:
    from riskq_workers.ledger import Store, census

    workers = census.take(Store(settings.redis_url())).workers
    here = [card for card in workers if card.name.startswith(f"{socket.gethostname()}:")]
    if not any(card.lane in lanes for card in here):
        raise click.ClickException("No worker of this machine is alive.")


def _supervise(chosen: Sequence["Part"], greeting: str) -> None:
    from riskq_service.stack.parts import check_settings
    from riskq_service.stack.supervisor import Supervisor
    from riskq_workers.ledger import Store

    check_settings()
    Store(settings.redis_url())  # refuses a malformed URL
    logs.configure("supervisor")
    stop = _stop_signal()
    with Supervisor(os.environ) as supervisor:
        supervisor.start(*chosen)
        click.echo(greeting)
        supervisor.run_until(stop)


def _stop_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
