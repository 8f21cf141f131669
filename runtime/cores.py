"""The cores that this process may use, and pools of threads on them."""

import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_pool(count: int) -> ThreadPoolExecutor:
    """Up to `count` threads. Once there are as many as cores, each keeps to a core of its own.

    Some kernels pack busy threads onto one core. Fewer threads stay free to move, or every process
    on the machine would choose the same few cores.
    """
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    threads: list[int] = []

    def join() -> None:
        threads.append(threading.get_native_id())
        if len(threads) == len(cores) == count:
            for thread, core in zip(threads, cores, strict=True):
                with contextlib.suppress(OSError):  # A sandbox may forbid it.
                    os.sched_setaffinity(thread, {core})

    return ThreadPoolExecutor(count, initializer=join)
