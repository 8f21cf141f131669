"""Compile kernels once, and keep them in a cache outside the installed package."""

import hashlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding
import numba
from numba.core import event

from runtime import files
from runtime.search.inner import inner

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they run without reference counting (`_nrt`), which would
# otherwise take most of their time. Inlining spares passing dozens of arrays in each call.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "nogil": True}
_decorating = threading.Lock()


def inline(function: F) -> F:
    """A kernel that other kernels call."""
    return inner(function, forceinline=True, **_OPTIONS)


def shared(function: F) -> F:
    """A large kernel that others call from several places. Inlining it would slow compiling."""
    return inner(function, forceinline=False, **_OPTIONS)


def kernel(function: F) -> F:
    """A kernel that Python calls. It releases the GIL, so threads search side by side."""
    with _decorating:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
        try:
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
            # The folder's name vouches for the source. Numba would ask for the same time of
            # change too, which a container's layers do not keep.
            compiled._cache._cache_file._source_stamp = 0
            return compiled
        finally:
            numba.config.CACHE_DIR = previous


@cache
def cache_folder() -> Path:
    """A folder named after the kernels' source: Numba itself misses changes in called files."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted(package.glob("**/*.py")):
        digest.update(path.read_bytes())
    return files.cache_folder(digest.hexdigest()[:16])


def done_mark(search: str) -> Path:
    """A file that says that a search is in the cache for this Python, Numba and processor."""
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    versions = f"{sys.implementation.cache_tag}-{numba.__version__}"
    place = hashlib.sha256(__file__.encode(errors="replace")).hexdigest()[:8]  # Numba's key too.
    return cache_folder() / f"{search}-{versions}-{processor}-{place}.done"


class _Notice(event.Listener):
    def __init__(self, what: str) -> None:
        self._what: str | None = what

    def on_start(self, event: Any) -> None:
        if self._what is not None:
            logging.getLogger("runtime").warning("Compiling %s. This happens once.", self._what)
        self._what = None

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def announced(what: str) -> Iterator[None]:
    """Tell the user if anything in the block has to be compiled."""
    with event.install_listener("numba:compile", _Notice(what)):
        yield
