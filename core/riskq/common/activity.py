"""Lets a caller hear from long loops, however deep they are."""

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


@contextmanager
def phase(progress: Callable[[float | None, str], None], message: str) -> Iterator[None]:
    """Say `message` as `Job.progress` does, and again with each phrase from inside the block."""
    progress(None, message)
    with listening(lambda phrase: progress(None, f"{message}, {phrase}")):
        yield


def listener() -> Callable[[str], None]:
    """The present one, to hand to code that may set its own."""
    return _LISTENER.get() or (lambda phrase: None)


def report(what: str, done: int, total: int = 0) -> None:
    if tell := _LISTENER.get():
        tell(f"{what} {done:,} of {total:,}" if total else f"{what} {done:,}")
