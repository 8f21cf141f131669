"""A schedule as one queue of jobs a machine, and its soft makespan.

The makespan is the longest path through the operations, and most changes leave it where it is.
The search anneals `softness * log(sum over paths of exp(length / softness))` instead, which
also feels the paths that are nearly longest. Heads and tails are such sums of exponentials, so
they take only sums and products. A path crosses a stage on one machine: with the other stages
held still, a change to a queue is judged exactly by walking that queue alone.
"""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Array, Ints
from runtime.problems.ffsp.scaled import ScaledFfsp
from runtime.search.jit import inline
from runtime.search.tools import Indices


class Data(NamedTuple):
    time: F64  # [M, T] 0 where the machine does not work on the job
    first: Ints  # [S + 1] each stage's first machine
    fastest: F64  # [S, T] 0 where the job skips the stage


class Rows(NamedTuple):
    jobs: Indices  # [M, T + 1] in the order of work; one spare slot
    size: Ints  # [M]


class Queues(NamedTuple):
    rows: Rows
    machine: Ints  # [S, T] -1 where the job skips the stage
    weight: F64  # [S, T] exp(time / softness)
    head: F64  # [S + 1, T] paths that lead the job into the stage
    tail: F64  # [S + 1, T] paths that start with the job in this stage or later
    start: F64  # [S, T] paths that lead to the operation's start, by the job or by the machine
    mass: F64  # [M] paths through the machine
    ready: F64  # [T] scratch for true times


def prepare(scaled: ScaledFfsp[Array]) -> Data:
    first = np.searchsorted(scaled.stage, np.arange(len(scaled.next_stage)))
    time = scaled.exact_time
    fastest = np.minimum.reduceat(np.where(time > 0, time, np.inf), first[:-1])
    return Data(time, first, np.where(fastest < np.inf, fastest, 0))


def empty_rows(data: Data) -> Rows:
    machines, jobs = data.time.shape
    return Rows(np.zeros((machines, jobs + 1), np.uint32), np.zeros(machines, np.int64))


def empty_queues(data: Data) -> Queues:
    stages, jobs = data.fastest.shape
    return Queues(
        rows=empty_rows(data),
        machine=np.full((stages, jobs), -1),
        weight=np.ones((stages, jobs)),
        head=np.ones((stages + 1, jobs)),
        tail=np.ones((stages + 1, jobs)),
        start=np.ones((stages, jobs)),
        mass=np.zeros(len(data.time)),
        ready=np.zeros(jobs),
    )


@inline
def position_of(rows: Rows, machine: int, job: int) -> int:
    position = 0
    while rows.jobs[machine, position] != job:
        position += 1
    return position


@inline
def take(rows: Rows, machine: int, position: int) -> None:
    rows.size[machine] -= 1
    for index in range(position, rows.size[machine]):
        rows.jobs[machine, index] = rows.jobs[machine, index + 1]


@inline
def put(rows: Rows, machine: int, position: int, job: int) -> None:
    for index in range(rows.size[machine], position, -1):
        rows.jobs[machine, index] = rows.jobs[machine, index - 1]
    rows.jobs[machine, position] = job
    rows.size[machine] += 1


@inline
def assign(data: Data, queues: Queues, stage: int, job: int, machine: int, softness: float) -> None:
    queues.machine[stage, job] = machine
    queues.weight[stage, job] = math.exp(data.time[machine, job] / softness)


@inline
def mass_of(queues: Queues, stage: int, machine: int) -> float:
    through, total = 0.0, 0.0
    for index in range(queues.rows.size[machine]):
        job = queues.rows.jobs[machine, index]
        through = (through + queues.head[stage, job]) * queues.weight[stage, job]
        total += through * queues.tail[stage + 1, job]
    return total


@inline
def pass_heads(data: Data, queues: Queues, stage: int) -> None:
    """From the heads into `stage` to those out of it."""
    for job in range(len(queues.ready)):
        queues.head[stage + 1, job] = queues.head[stage, job]
    for machine in range(data.first[stage], data.first[stage + 1]):
        through = 0.0
        for index in range(queues.rows.size[machine]):
            job = queues.rows.jobs[machine, index]
            queues.start[stage, job] = start = through + queues.head[stage, job]
            queues.head[stage + 1, job] = through = start * queues.weight[stage, job]


@inline
def pass_tails(data: Data, queues: Queues, stage: int) -> None:
    for job in range(len(queues.ready)):
        queues.tail[stage, job] = queues.tail[stage + 1, job]
    for machine in range(data.first[stage], data.first[stage + 1]):
        through = 0.0
        for index in range(queues.rows.size[machine] - 1, -1, -1):
            job = queues.rows.jobs[machine, index]
            through = (through + queues.tail[stage + 1, job]) * queues.weight[stage, job]
            queues.tail[stage, job] = through


@inline
def all_paths(data: Data, queues: Queues) -> float:
    """Bring every head up to date, and sum over all paths."""
    stages, total = len(data.fastest), 0.0
    for stage in range(stages):
        pass_heads(data, queues, stage)
    for job in range(len(queues.ready)):
        total += queues.head[stages, job]
    return total


@inline
def true_times(data: Data, queues: Queues) -> tuple[float, float]:
    """The makespan and the total machine time."""
    makespan, work = 0.0, 0.0
    for job in range(len(queues.ready)):
        queues.ready[job] = 0.0
    for machine in range(len(data.time)):
        clock = 0.0
        for index in range(queues.rows.size[machine]):
            job = queues.rows.jobs[machine, index]
            queues.ready[job] = clock = max(clock, queues.ready[job]) + data.time[machine, job]
            work += data.time[machine, job]
        makespan = max(makespan, clock)
    return makespan, work
