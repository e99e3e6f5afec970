"""Warms up the process that plugin processes are forked from."""

import ctypes
import logging
import mmap
import os
import sys
from contextlib import suppress
from itertools import pairwise

import psutil

from riskq.jobs import registry
from riskq_workers.garbage import exempt_loaded_objects

log = logging.getLogger("riskq.plugin")

_AGAIN = "--again"


def prepare_template() -> list[str]:
    """Load and warm up riskq's own analyses, and return their names.

    An outside plugin may start threads or open connections, which do not survive a fork.
    """
    from riskq.solvers import kernel_cache

    for name in (names := registry.own_names()):
        try:
            registry.find(name).analysis.warm_up()
        except Exception:
            log.exception("Warm-up failed", extra={"analysis": name})
    if kernel_cache.has_saved() and _AGAIN not in sys.argv:
        # Compiling leaves far more in memory than loading from the cache does.
        os.execv(sys.executable, [*sys.orig_argv, _AGAIN])
    exempt_loaded_objects()
    _release_memory()
    return names


def reseed_fork() -> None:
    """Python reseeds its own global generator in a fork, but numpy's would repeat in each."""
    if generators := sys.modules.get("numpy.random"):
        generators.seed()


def _release_memory() -> None:
    """Give back the freed heap, and the libraries' pages, most of which only loading has needed.

    Those pages stay in the system's cache, from which a fork maps the ones that it runs.
    """
    libc = ctypes.CDLL(None)
    with suppress(AttributeError):  # only glibc has it
        libc.malloc_trim(0)
    for region, following in pairwise(psutil.Process().memory_maps(grouped=False)):
        # The loader writes to the part just before a library's data, and then protects it.
        was_writable = "w" in region.perms or "w" in following.perms
        if ".so" in region.path and not (was_writable or region.anonymous or region.swap):
            start = ctypes.c_void_p(int(region.addr.partition("-")[0], 16))
            libc.madvise(start, ctypes.c_size_t(region.size), mmap.MADV_DONTNEED)
