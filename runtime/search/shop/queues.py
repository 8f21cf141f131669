"""A schedule as one queue of jobs a machine, and the edits of those queues."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.plan import Plan
from runtime.search.indices import Indices
from runtime.search.jit import inline
from runtime.search.shop.arrays import ShopArrays


class Queues(NamedTuple):
    """The jobs of each machine, in the order in which it works on them."""

    jobs: Indices  # [M, T + 1] with one spare slot
    length: Ints  # [M]


class BestSchedule(NamedTuple):
    """The best schedule seen so far."""

    queues: Queues
    score: F64  # [2] cost, tie-break cost


def empty_queues(arrays: ShopArrays) -> Queues:
    """Make an empty queue for each machine, with room for all jobs."""
    return Queues(
        jobs=np.zeros((arrays.num_machines, arrays.num_jobs + 1), np.uint32),
        length=np.zeros(arrays.num_machines, np.int64),
    )


def write_plan(queues: Queues, plan: Plan) -> None:
    """Make the queues those of a plan."""
    for machine, jobs in enumerate(plan):
        queues.jobs[machine, : len(jobs)] = jobs
        queues.length[machine] = len(jobs)


def read_plan(queues: Queues) -> Plan:
    """List each machine's jobs."""
    return [jobs[:length].tolist() for jobs, length in zip(queues.jobs, queues.length, strict=True)]


@inline
def copy_queues(source: Queues, target: Queues) -> None:
    """Make the queues of `target` equal to those of `source`."""
    for machine in range(len(source.length)):
        target.length[machine] = source.length[machine]
        for position in range(source.length[machine]):
            target.jobs[machine, position] = source.jobs[machine, position]


@inline
def position_of(queues: Queues, machine: int, job: int) -> int:
    """Where a job is in a machine's queue. It must be there."""
    position = 0
    while queues.jobs[machine, position] != job:
        position += 1
    return position


@inline
def relocate(
    queues: Queues, source: int, source_position: int, target: int, target_position: int
) -> None:
    """Move a job from a position on machine `source`, so that it ends up at one on `target`."""
    jobs = queues.jobs
    job = jobs[source, source_position]
    queues.length[source] -= 1
    for position in range(source_position, queues.length[source]):
        jobs[source, position] = jobs[source, position + 1]
    for position in range(queues.length[target], target_position, -1):
        jobs[target, position] = jobs[target, position - 1]
    jobs[target, target_position] = job
    queues.length[target] += 1
