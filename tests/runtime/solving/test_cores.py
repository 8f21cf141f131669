import os
import threading

import pytest

from runtime.solving.cores import available_cores, thread_pool

pytestmark = pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or available_cores() < 2, reason="needs Linux and 2 cores"
)


def masks(size, busy):
    """The cores open to each of `busy` threads that work at once in a pool of `size`."""
    barrier = threading.Barrier(busy)

    def mask(_):
        barrier.wait(60)
        return sorted(os.sched_getaffinity(0))

    with thread_pool(size) as pool:
        return sorted(pool.map(mask, range(busy)))


def test_threads_that_fill_the_machine_get_a_core_each():
    cores = sorted(os.sched_getaffinity(0))
    assert masks(len(cores), len(cores)) == [[core] for core in cores]
    assert sorted(os.sched_getaffinity(0)) == cores


@pytest.mark.parametrize(("spare", "idle"), [(-1, 0), (0, 1), (1, 0)])
def test_other_threads_stay_free(spare, idle):
    cores = sorted(os.sched_getaffinity(0))
    size = len(cores) + spare
    assert masks(size, size - idle) == [cores] * (size - idle)
