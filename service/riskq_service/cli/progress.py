"""Shows a job's progress on standard error: a bar on a terminal, else a line now and then."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from riskq.common.status import Progress
from riskq_service.cli.output import tell
from riskq_service.reports import printable

_LINE_SECONDS = 5.0
# A job that ends sooner needs no bar, and is spared the time that loading one takes.
_BAR_SECONDS = 0.5


@contextmanager
def progress_display(title: str) -> Iterator[Callable[[Progress], None]]:
    if not sys.stderr.isatty():
        yield _Lines(title)
        return
    bar = _Bar(title)
    try:
        yield bar.update
    finally:
        bar.close()


class _Bar:
    def __init__(self, title: str) -> None:
        self._title = title
        self._fraction: float | None = None
        self._message = "Starting"
        self._closed = threading.Event()
        self._drawing = threading.Thread(target=self._draw, daemon=True)
        self._drawing.start()

    def update(self, progress: Progress) -> None:
        self._fraction = progress["fraction"] or self._fraction
        self._message = printable(progress["message"])

    def close(self) -> None:
        self._closed.set()
        self._drawing.join()

    def _draw(self) -> None:
        if self._closed.wait(_BAR_SECONDS):
            return
        from rich import progress as rich
        from rich.console import Console

        with rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.TaskProgressColumn(),
            rich.TimeElapsedColumn(),
            rich.TextColumn("{task.fields[message]}", markup=False),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task(printable(self._title)[:40], total=None, message="")
            while not self._closed.wait(0.1):
                if self._fraction:
                    bar.update(task, total=1.0, completed=self._fraction)
                bar.update(task, message=self._message, refresh=True)


class _Lines:
    def __init__(self, title: str) -> None:
        self._title = title
        self._next = time.monotonic() + _LINE_SECONDS

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + _LINE_SECONDS
            done = "" if progress["fraction"] is None else f"{progress['fraction']:.0%} "
            tell(f"{self._title}: {done}{progress['message'] or 'running'}")
