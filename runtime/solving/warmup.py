"""Compile the searches side by side, each in a process of its own, into the cache on disk."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from runtime.search.jit import cache_folder, done_mark

SECONDS = {"routes": 25.0, "shop": 15.0, "trips": 12.0}  # About; they pace the progress bar.
_CODE = "import sys; from runtime.solving.improve import load_search; load_search(sys.argv[1])"


def missing(names: Iterable[str] = SECONDS) -> list[str]:
    """Those of the searches that are not in the cache, the slowest to compile first."""
    wanted = set(names)
    return [name for name in SECONDS if name in wanted and not done_mark(name).exists()]


def compile_searches(
    names: Iterable[str], cores: int, report: Callable[[float], None] = lambda share: None
) -> None:
    """Fill the cache. One that fails here is compiled, or tells why not, when it is loaded."""
    waiting, running = missing(names), dict[str, tuple[subprocess.Popen[bytes], float]]()
    total, done = sum(SECONDS[name] for name in waiting), 0.0
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.getenv("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    if cache_folder().name.startswith("parco-"):
        return  # No folder could be kept, so another process would fill another one.
    try:
        while waiting or running:
            if waiting and len(running) < cores:
                command = [sys.executable, "-P", "-c", _CODE, waiting[0]]
                process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
                running[waiting.pop(0)] = process, time.monotonic()
                continue
            time.sleep(0.05)
            for name in [name for name, (each, _) in running.items() if each.poll() is not None]:
                done += SECONDS[name]
                del running[name]
            now = time.monotonic()
            begun = sum(min(now - at, 0.95 * SECONDS[name]) for name, (_, at) in running.items())
            report((done + begun) / total)
    finally:
        for process, _ in running.values():
            process.kill()
            process.wait()
