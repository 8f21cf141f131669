"""The cores that this process may use, and pools of threads on them."""

import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor


def _allowed_cores() -> list[int]:
    """The cores' numbers, or none where the system does not tell."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def available_cores() -> int:
    """How many cores this process may use."""
    return len(_allowed_cores()) or os.cpu_count() or 1


def cores_for(workers: int | None) -> int:
    """What `--workers` comes to: every core by default, and never more."""
    cores = available_cores()
    return min(workers or cores, cores)


def thread_pool(count: int) -> ThreadPoolExecutor:
    """Up to `count` threads. Once there are as many as cores, each keeps to a core of its own.

    Some kernels pack busy threads onto one core. Fewer threads stay free to move, or every process
    on the machine would choose the same few cores.
    """
    cores = _allowed_cores()
    threads: list[int] = []

    def register_thread() -> None:
        threads.append(threading.get_native_id())
        if len(threads) == len(cores) == count:
            for thread, core in zip(threads, cores, strict=True):
                with contextlib.suppress(OSError):  # A sandbox may forbid it.
                    os.sched_setaffinity(thread, {core})

    return ThreadPoolExecutor(count, initializer=register_thread)
