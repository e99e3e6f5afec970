"""Lets a caller hear from the long loops of the solvers, however deep they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LISTENER: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Inside the block, `listener` gets phrases such as "step 64 of 850", many times a second."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report(what: str, done: int, total: int = 0) -> None:
    if listener := _LISTENER.get():
        listener(f"{what} {done:,} of {total:,}" if total else f"{what} {done:,}")
