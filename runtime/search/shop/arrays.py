"""A shop's processing times as the kernels read them."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Array, Ints
from runtime.problems.ffsp.scaled import ScaledFfsp

NO_MACHINE = -1


class ShopArrays(NamedTuple):
    """T jobs, and M machines numbered stage by stage through S stages. Times are scaled."""

    num_jobs: int
    num_machines: int
    num_stages: int
    time: F64  # [M, T] 0 where the machine does not work on the job
    first_machine: Ints  # [S + 1] of each stage, and then M
    fastest_time: F64  # [S, T] 0 where the job skips the stage


def build_arrays(scaled: ScaledFfsp[Array]) -> ShopArrays:
    """Convert the policy's view of a shop."""
    time = scaled.exact_time
    num_machines, num_jobs = time.shape
    num_stages = len(scaled.next_stage) - 1
    first_machine = np.searchsorted(scaled.stage, np.arange(num_stages + 1))
    fastest_time = np.minimum.reduceat(np.where(time > 0, time, np.inf), first_machine[:-1])
    return ShopArrays(
        num_jobs=num_jobs,
        num_machines=num_machines,
        num_stages=num_stages,
        time=time,
        first_machine=first_machine,
        fastest_time=np.where(fastest_time < np.inf, fastest_time, 0),
    )
