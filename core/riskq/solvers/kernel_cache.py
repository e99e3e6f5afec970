"""The disk cache of every compiled kernel.

A kernel holds the code of the kernels that it calls, and the values of the constants that it
reads, but numba's own cache notices only a change to the kernel's file. Here the names of the
cache's files carry a digest of every source that the kernel's module imports.
"""

import hashlib
import os
import stat
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import psutil
from numba.core import caching
from numba.core.runtime import rtsys
from numba.cpython import hashing  # noqa: F401 - see load_overload

from riskq.common.sources import sources_of

_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"
# In a fork, this stays the process that loaded the code.
_LOADER = psutil.Process()


def cached_njit(function: Any, **options: Any) -> Any:
    """Use this in place of `numba.njit(cache=True)`.

    Where no cache can be kept or trusted, the kernel is compiled anew in each process.
    """
    dispatcher = numba.njit(**options)(function)
    # numba raises RuntimeError if it can write to no folder.
    with suppress(OSError, RuntimeError):
        if _digest(function.__module__):
            dispatcher._cache = _Cache(function)
    return dispatcher


def has_saved() -> bool:
    """Whether this process has compiled a kernel, and put it in the cache."""
    return _Cache.has_saved


@cache
def _digest(module: str) -> str | None:
    """None if the files may differ from the code that this process has loaded."""
    sources = sources_of(module)
    # The system gives a process's start up to a second early.
    started, now = _LOADER.create_time() + 1, time.time()
    if not sources or any(started < path.stat().st_mtime <= now for path in sources.values()):
        return None
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    digest = hashlib.sha256(repr(versions).encode())
    for name, path in sorted(sources.items()):
        digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:20]


class _TemporaryLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """The last resort: a folder of this user's own, in the system's temporary folder."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._root = Path(tempfile.gettempdir(), f"riskq-kernels-{os.getuid()}")
        self._folder = self._root / self.get_suitable_cache_subpath(file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        """Loading a cache runs its code, so no other user may be able to write or swap it."""
        self._root.mkdir(mode=0o700, exist_ok=True)
        own, parent = self._root.lstat(), self._root.parent.stat()
        private = stat.S_ISDIR(own.st_mode) and own.st_uid == os.getuid()
        fixed = parent.st_mode & stat.S_ISVTX or not parent.st_mode & stat.S_IWOTH
        if not (private and fixed) or own.st_mode & 0o077:
            raise PermissionError(f"{self._root} is open to other users.")
        super().ensure_cache_path()


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)

    def __init__(self, function: Any) -> None:
        self._digest = _digest(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self._digest}"

    def delete_outdated(self) -> None:
        """Delete what this Python compiled from other versions of the module."""
        module = self.filename_base.partition(".")[0]
        for path in Path(self.locator.get_cache_path()).glob(f"{module}.*.{_PYTHON}*.nb[ic]*"):
            if f".{self._digest}." not in path.name:
                path.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, and never a job."""

    _impl_class = _Files
    has_saved = False

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if isinstance(self._impl.locator, _TemporaryLocator):
                self._impl.locator.ensure_cache_path()
            # numba's own method would first load its whole compiler, which takes a third of a
            # second. Compiled code needs only the symbols of the runtime, and of hashing.
            rtsys.initialize(context)
            loaded = self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self._impl.locator.ensure_cache_path()
                self.flush()
            return None
        # Two processes that save different signatures at once can pick the same file.
        return loaded if loaded and loaded.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
            _Cache.has_saved = True
            self._impl.delete_outdated()
