"""Annealing on the soft makespan of `queues.py`, for shops that have no more rules than times."""

from typing import NamedTuple

from runtime.arrays import F64
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.shop import moves
from runtime.search.shop.moves import SOFTNESS, TEMPERATURE, Context
from runtime.search.shop.queues import (
    Data,
    Queues,
    Rows,
    all_paths,
    assign,
    mass_of,
    pass_heads,
    pass_tails,
    true_times,
)
from runtime.search.tools import is_better

LARGEST_EXPONENT = 400  # Of makespan over softness. float64 ends at 709, and paths are many.


class Best(NamedTuple):
    rows: Rows
    score: F64  # [2] makespan, total machine time


@inline
def _record(data: Data, queues: Queues, best: Best) -> float:
    """Keep the schedule if it is the best yet, and give its makespan."""
    makespan, work = true_times(data, queues)
    if is_better(makespan, work, best.score):
        best.score[0], best.score[1] = makespan, work
        for machine in range(len(data.time)):
            best.rows.size[machine] = queues.rows.size[machine]
            for index in range(queues.rows.size[machine]):
                best.rows.jobs[machine, index] = queues.rows.jobs[machine, index]
    return makespan


@inline
def _sweep(data: Data, queues: Queues, context: Context) -> None:
    """Move operations stage by stage. A change touches only later heads and earlier tails."""
    stages, jobs = data.fastest.shape
    for stage in range(stages - 1, 0, -1):
        pass_tails(data, queues, stage)
    for stage in range(stages):
        pass_heads(data, queues, stage)
        total = 0.0
        for job in range(jobs):
            if queues.machine[stage, job] < 0:
                total += queues.head[stage, job] * queues.tail[stage + 1, job]
        for machine in range(data.first[stage], data.first[stage + 1]):
            queues.mass[machine] = mass_of(queues, stage, machine)
            total += queues.mass[machine]
        for _ in range(min(jobs, 200)):
            total = moves.move_operation(data, queues, context, stage, total)
        pass_heads(data, queues, stage)
    context.work[0] += 5 * queues.machine.size


@kernel
def iterate(
    state: tuple[Data, Queues, Context, Best],
    work: int,
    temperature: float,
    softness: float,
    job_moves: float,
) -> None:
    """`job_moves` is the work on whole jobs, for each unit of work on operations."""
    data, queues, context = by_reference(state[0]), by_reference(state[1]), by_reference(state[2])
    best = by_reference(state[3])
    makespan = _record(data, queues, best)
    context.heat[TEMPERATURE] = temperature
    context.heat[SOFTNESS] = max(softness, makespan / LARGEST_EXPONENT)
    for stage in range(len(data.fastest)):
        for machine in range(data.first[stage], data.first[stage + 1]):
            for index in range(queues.rows.size[machine]):
                job = queues.rows.jobs[machine, index]
                assign(data, queues, stage, job, machine, context.heat[SOFTNESS])
    context.work[0] = 0
    while context.work[0] < work:
        before = context.work[0]
        _sweep(data, queues, context)
        _record(data, queues, best)
        # The two kinds of move share the work in a fixed ratio, whatever the instance's size.
        until = context.work[0] + (context.work[0] - before) * job_moves
        total = all_paths(data, queues)
        while context.work[0] < until:
            total = moves.move_job(data, queues, context, total)
        _record(data, queues, best)
