"""A schedule with its soft makespan.

The makespan is the longest path through the operations, and most changes leave it where it is.
The search anneals `softness * log(sum over paths of exp(length / softness))` instead, which
also feels the paths that are nearly longest. Heads and tails are such path sums, so they take only
sums and products. A path crosses a stage on one machine: with the other stages held still, a change
to a queue is judged exactly by walking that queue alone.
"""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.jit import inline
from runtime.search.shop.arrays import NO_MACHINE, ShopArrays
from runtime.search.shop.queues import Queues, empty_queues


class SoftSchedule(NamedTuple):
    """The current queues, and the sums over the paths through them."""

    queues: Queues
    machine: Ints  # [S, T] `NO_MACHINE` where the job skips the stage
    factor: F64  # [S, T] exp(time / softness)
    head: F64  # [S + 1, T] paths that lead the job into the stage
    tail: F64  # [S + 1, T] paths that start with the job in this stage or later
    start: F64  # [S, T] paths that lead to the operation's start, by the job or by the machine
    machine_sum: F64  # [M] paths through the machine
    ready: F64  # [T] scratch for `true_score`


def empty_schedule(arrays: ShopArrays) -> SoftSchedule:
    """Make a schedule in which no operation has a machine yet."""
    num_stages = arrays.num_stages
    num_jobs = arrays.num_jobs
    return SoftSchedule(
        queues=empty_queues(arrays),
        machine=np.full((num_stages, num_jobs), NO_MACHINE),
        factor=np.ones((num_stages, num_jobs)),
        head=np.ones((num_stages + 1, num_jobs)),
        tail=np.ones((num_stages + 1, num_jobs)),
        start=np.ones((num_stages, num_jobs)),
        machine_sum=np.zeros(arrays.num_machines),
        ready=np.zeros(num_jobs),
    )


@inline
def assign(
    arrays: ShopArrays, schedule: SoftSchedule, stage: int, job: int, machine: int, softness: float
) -> None:
    """Note an operation's machine and the factor that goes with it. The queues stay as they are."""
    schedule.machine[stage, job] = machine
    schedule.factor[stage, job] = math.exp(arrays.time[machine, job] / softness)


@inline
def sum_machine_paths(schedule: SoftSchedule, stage: int, machine: int) -> float:
    """Sum over the paths through a machine, from the heads and tails of the stages around it."""
    queues = schedule.queues
    running_sum = 0.0
    path_sum = 0.0
    for position in range(queues.length[machine]):
        job = queues.jobs[machine, position]
        running_sum = (running_sum + schedule.head[stage, job]) * schedule.factor[stage, job]
        path_sum += running_sum * schedule.tail[stage + 1, job]
    return path_sum


@inline
def update_heads(arrays: ShopArrays, schedule: SoftSchedule, stage: int) -> None:
    """Work out the heads out of a stage, and its starts, from the heads into it."""
    queues = schedule.queues
    head = schedule.head
    for job in range(arrays.num_jobs):
        head[stage + 1, job] = head[stage, job]
    for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
        running_sum = 0.0
        for position in range(queues.length[machine]):
            job = queues.jobs[machine, position]
            start = running_sum + head[stage, job]
            schedule.start[stage, job] = start
            running_sum = start * schedule.factor[stage, job]
            head[stage + 1, job] = running_sum


@inline
def update_tails(arrays: ShopArrays, schedule: SoftSchedule, stage: int) -> None:
    """Work out the tails of a stage from those of the next."""
    queues = schedule.queues
    tail = schedule.tail
    for job in range(arrays.num_jobs):
        tail[stage, job] = tail[stage + 1, job]
    for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
        running_sum = 0.0
        for position in range(queues.length[machine] - 1, -1, -1):
            job = queues.jobs[machine, position]
            running_sum = (running_sum + tail[stage + 1, job]) * schedule.factor[stage, job]
            tail[stage, job] = running_sum


@inline
def sum_all_paths(arrays: ShopArrays, schedule: SoftSchedule) -> float:
    """Bring every head up to date, and sum over all paths."""
    for stage in range(arrays.num_stages):
        update_heads(arrays, schedule, stage)
    path_sum = 0.0
    for job in range(arrays.num_jobs):
        path_sum += schedule.head[arrays.num_stages, job]
    return path_sum


@inline
def count_starts_before(schedule: SoftSchedule, stage: int, machine: int, start: float) -> int:
    """How many of a machine's jobs start before `start`, a path sum, going by the latest heads."""
    queues = schedule.queues
    count = 0
    for position in range(queues.length[machine]):
        if schedule.start[stage, queues.jobs[machine, position]] < start:
            count += 1
    return count


@inline
def true_score(arrays: ShopArrays, schedule: SoftSchedule) -> tuple[float, float]:
    """The true makespan, and the total machine time."""
    queues = schedule.queues
    ready = schedule.ready
    for job in range(arrays.num_jobs):
        ready[job] = 0.0
    makespan = 0.0
    machine_time = 0.0
    for machine in range(arrays.num_machines):
        end = 0.0
        for position in range(queues.length[machine]):
            job = queues.jobs[machine, position]
            time = arrays.time[machine, job]
            end = max(end, ready[job]) + time
            ready[job] = end
            machine_time += time
        makespan = max(makespan, end)
    return makespan, machine_time
