"""Compile kernels once, and keep them in a cache outside the installed package."""

import hashlib
import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
from numba.core.event import Event, Listener, install_listener

from runtime import files
from runtime.search.inner import Function, inner_kernel

# Kernels allocate nothing, so they run without reference counting (`_nrt`), which would
# otherwise take most of their time.
_OPTIONS: dict[str, object] = {"_nrt": False, "error_model": "numpy", "nogil": True}
_cache_dir_lock = threading.Lock()  # Numba's `CACHE_DIR` is global.


def inline(function: Function) -> Function:
    """Mark a kernel that only other kernels call. Inlining spares passing dozens of arrays."""
    return inner_kernel(function, forceinline=True, **_OPTIONS)


def subroutine(function: Function) -> Function:
    """Mark a large kernel that others call from several places. Inlining would slow compiling."""
    return inner_kernel(function, forceinline=False, **_OPTIONS)


def kernel(function: Function) -> Function:
    """Mark a kernel that Python calls. It releases the GIL, so threads search side by side."""
    with _cache_dir_lock:
        previous_dir = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder())
        try:
            dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
            # The folder's name vouches for the source. Numba would ask for the same time of
            # change too, which a container's layers do not keep.
            dispatcher._cache._cache_file._source_stamp = 0
            return dispatcher
        finally:
            numba.config.CACHE_DIR = previous_dir


@cache
def cache_folder() -> Path:
    """A folder named after the kernels' source: Numba itself misses changes in called files."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("**/*.py")):
        digest.update(path.read_bytes())
    return files.cache_folder(digest.hexdigest()[:16])


def done_mark(search: str) -> Path:
    """A file that says that a search is in the cache for this Python, Numba and processor."""
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    versions = f"{sys.implementation.cache_tag}-{numba.__version__}"
    # Where the package is installed is part of Numba's key too.
    path_hash = hashlib.sha256(__file__.encode(errors="replace")).hexdigest()[:8]
    return cache_folder() / f"{search}-{versions}-{processor}-{path_hash}.done"


class _CompileListener(Listener):
    """Logs one warning, when Numba first starts to compile."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._has_warned = False

    def on_start(self, event: Event) -> None:
        if not self._has_warned:
            logging.getLogger("runtime").warning("Compiling %s. This happens once.", self._subject)
            self._has_warned = True

    def on_end(self, event: Event) -> None:
        pass


@contextmanager
def announced(subject: str) -> Iterator[None]:
    """Tell the user that `subject` is being compiled, if anything in the block has to be."""
    with install_listener("numba:compile", _CompileListener(subject)):
        yield
