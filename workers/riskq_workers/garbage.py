"""Tunes Python's garbage collector for processes that load much code and read large documents."""

import atexit
import gc

_ALLOCATIONS_BETWEEN_COLLECTIONS = 20_000
_ALLOCATIONS_WHILE_LOADING = 1_000_000


def expect_loading() -> None:
    """Call it before the imports, which leave little garbage, and none that matters at exit."""
    gc.set_threshold(_ALLOCATIONS_WHILE_LOADING)
    atexit.register(gc.freeze)


def exempt_loaded_objects() -> None:
    """Call it after the imports. Scanning those again and again took a quarter of a large job."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
