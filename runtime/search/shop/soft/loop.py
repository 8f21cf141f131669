"""The loop that anneals the soft makespan, by turns moving operations and whole jobs."""

from runtime.search.acceptance import COST, TIE_BREAK_COST, is_better
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.shop.arrays import NO_MACHINE, ShopArrays
from runtime.search.shop.queues import BestSchedule, copy_queues
from runtime.search.shop.soft.context import SOFTNESS, TEMPERATURE, MoveContext
from runtime.search.shop.soft.move_job import move_job
from runtime.search.shop.soft.move_operation import move_operation
from runtime.search.shop.soft.state import (
    SoftSchedule,
    assign,
    sum_all_paths,
    sum_machine_paths,
    true_score,
    update_heads,
    update_tails,
)

MAX_EXPONENT = 400  # Of makespan over softness. float64 ends at 709, and paths are many.
MAX_MOVES_PER_STAGE = 200  # In one sweep.


@kernel
def anneal_soft(
    state: tuple[ShopArrays, SoftSchedule, MoveContext, BestSchedule],
    work: int,
    temperature: float,
    softness: float,
    job_move_ratio: float,
) -> None:
    """Move operations and jobs until `work` is spent.

    `job_move_ratio` is the work on whole jobs for each unit of work on operations, whatever the
    size of the shop.
    """
    arrays = by_reference(state[0])
    schedule = by_reference(state[1])
    context = by_reference(state[2])
    best = by_reference(state[3])

    makespan = _record_if_best(arrays, schedule, best)
    softness = max(softness, makespan / MAX_EXPONENT)
    context.params[TEMPERATURE] = temperature
    context.params[SOFTNESS] = softness
    queues = schedule.queues
    for stage in range(arrays.num_stages):
        for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
            for position in range(queues.length[machine]):
                assign(arrays, schedule, stage, queues.jobs[machine, position], machine, softness)

    context.work[0] = 0
    while context.work[0] < work:
        work_before = context.work[0]
        _sweep(arrays, schedule, context)
        _record_if_best(arrays, schedule, best)
        sweep_work = context.work[0] - work_before
        work_limit = context.work[0] + sweep_work * job_move_ratio
        path_sum = sum_all_paths(arrays, schedule)
        while context.work[0] < work_limit:
            path_sum = move_job(arrays, schedule, context, path_sum)
        _record_if_best(arrays, schedule, best)


@inline
def _sweep(arrays: ShopArrays, schedule: SoftSchedule, context: MoveContext) -> None:
    """Move operations stage by stage. A change touches only later heads and earlier tails."""
    for stage in range(arrays.num_stages - 1, 0, -1):
        update_tails(arrays, schedule, stage)
    for stage in range(arrays.num_stages):
        update_heads(arrays, schedule, stage)
        # Each path either skips the stage with its job, or crosses it on one machine.
        path_sum = 0.0
        for job in range(arrays.num_jobs):
            if schedule.machine[stage, job] == NO_MACHINE:
                path_sum += schedule.head[stage, job] * schedule.tail[stage + 1, job]
        for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
            machine_sum = sum_machine_paths(schedule, stage, machine)
            schedule.machine_sum[machine] = machine_sum
            path_sum += machine_sum
        for _ in range(min(arrays.num_jobs, MAX_MOVES_PER_STAGE)):
            path_sum = move_operation(arrays, schedule, context, stage, path_sum)
        update_heads(arrays, schedule, stage)
    context.work[0] += 5 * arrays.num_stages * arrays.num_jobs


@inline
def _record_if_best(arrays: ShopArrays, schedule: SoftSchedule, best: BestSchedule) -> float:
    """Keep the schedule if it is the best yet, and return its makespan."""
    makespan, machine_time = true_score(arrays, schedule)
    if is_better(makespan, machine_time, best.score):
        best.score[COST] = makespan
        best.score[TIE_BREAK_COST] = machine_time
        copy_queues(schedule.queues, best.queues)
    return makespan
