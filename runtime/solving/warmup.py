"""Compile the searches side by side, each in a process of its own, into the cache on disk."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from runtime.search.jit import cache_folder, done_mark
from runtime.solving.searches import SEARCHES

POLL_SECONDS = 0.05
_CODE = "import sys; from runtime.solving.searches import load_search; load_search(sys.argv[1])"


def missing(names: Iterable[str] = SEARCHES) -> list[str]:
    """Those of the searches that are not in the cache, the slowest to compile first."""
    wanted = set(names)
    return [name for name in SEARCHES if name in wanted and not done_mark(name).exists()]


class _Compilation:
    """A process that compiles one search."""

    def __init__(self, name: str) -> None:
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.getenv("PYTHONPATH")])]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CODE, name],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
            stderr=subprocess.DEVNULL,
        )
        self._expected_seconds = SEARCHES[name].compile_seconds
        self._began = time.monotonic()

    def is_running(self) -> bool:
        return self.process.poll() is None

    def seconds_done(self) -> float:
        """How much of its expected time to show as done. It is never all before the end."""
        if not self.is_running():
            return self._expected_seconds
        return min(time.monotonic() - self._began, 0.95 * self._expected_seconds)


def compile_searches(
    names: Iterable[str], cores: int, report: Callable[[float], None] = lambda share: None
) -> None:
    """Fill the cache. A search that fails here is compiled, or tells why not, when it is loaded."""
    if cache_folder().name.startswith("parco-"):
        return  # No folder could be kept, so another process would fill another one.
    waiting = missing(names)
    total_seconds = sum(SEARCHES[name].compile_seconds for name in waiting)
    started: list[_Compilation] = []
    num_running = 0
    try:
        while waiting or num_running:
            if waiting and num_running < cores:
                started.append(_Compilation(waiting.pop(0)))
                num_running += 1
                continue
            time.sleep(POLL_SECONDS)
            num_running = sum(compilation.is_running() for compilation in started)
            report(sum(compilation.seconds_done() for compilation in started) / total_seconds)
    finally:
        for compilation in started:
            compilation.process.kill()
            compilation.process.wait()
