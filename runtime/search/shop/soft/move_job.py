"""Relocate a whole job through all stages, or swap two."""

from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.shop.arrays import NO_MACHINE, ShopArrays
from runtime.search.shop.queues import position_of, relocate
from runtime.search.shop.soft.context import SOFTNESS, MoveContext, accepts, draw_machine
from runtime.search.shop.soft.state import SoftSchedule, assign, count_starts_before, sum_all_paths

SWAP_RATE = 0.15
REASSIGN_RATE = 0.3  # Of the stages in which a relocated job may change machines.

# The first and the last axis of `MoveContext.slots`.
OLD = 0
NEW = 1
MACHINE = 0
POSITION = 1


@inline
def move_job(
    arrays: ShopArrays, schedule: SoftSchedule, context: MoveContext, path_sum: float
) -> float:
    """Try to put a random job beside another, or to swap the two. Returns the new path sum."""
    job = randrange(context.rng, arrays.num_jobs)
    other_job = randrange(context.rng, arrays.num_jobs)
    is_swap = uniform(context.rng) < SWAP_RATE
    if is_swap:
        _swap_jobs(arrays, schedule, context, job, other_job)
    else:
        _choose_slots(arrays, schedule, context, job, other_job)
        _relocate_job(arrays, schedule, context, job, OLD, NEW)
    context.work[0] += (arrays.num_jobs + 30) * arrays.num_stages
    new_sum = sum_all_paths(arrays, schedule)
    if accepts(context, new_sum, path_sum):
        return new_sum

    if is_swap:
        _swap_jobs(arrays, schedule, context, job, other_job)
    else:
        _relocate_job(arrays, schedule, context, job, NEW, OLD)
    return path_sum


@inline
def _choose_slots(
    arrays: ShopArrays, schedule: SoftSchedule, context: MoveContext, job: int, other_job: int
) -> None:
    """Note the job's slot in every stage, and a new one just before or after `other_job`."""
    slots = context.slots
    # A start that is a trifle later counts the other job as starting before it.
    start_factor = 1.0 + 1e-9 * randrange(context.rng, 2)
    for stage in range(arrays.num_stages):
        source = schedule.machine[stage, job]
        if source == NO_MACHINE:
            continue
        target = source
        if uniform(context.rng) < REASSIGN_RATE:
            target = draw_machine(arrays, context, stage, job, source)
        if schedule.machine[stage, other_job] == NO_MACHINE:
            start = schedule.head[stage, other_job]
        else:
            start = schedule.start[stage, other_job]
        source_position = position_of(schedule.queues, source, job)
        target_position = count_starts_before(schedule, stage, target, start * start_factor)
        if target == source and source_position < target_position:
            target_position -= 1  # The job itself was counted.
        slots[OLD, stage, MACHINE] = source
        slots[OLD, stage, POSITION] = source_position
        slots[NEW, stage, MACHINE] = target
        slots[NEW, stage, POSITION] = target_position


@inline
def _relocate_job(
    arrays: ShopArrays,
    schedule: SoftSchedule,
    context: MoveContext,
    job: int,
    from_side: int,
    to_side: int,
) -> None:
    """Take the job from its `OLD` slots to its `NEW` ones, or back."""
    slots = context.slots
    for stage in range(arrays.num_stages):
        if schedule.machine[stage, job] != NO_MACHINE:
            source = slots[from_side, stage, MACHINE]
            source_position = slots[from_side, stage, POSITION]
            target = slots[to_side, stage, MACHINE]
            target_position = slots[to_side, stage, POSITION]
            relocate(schedule.queues, source, source_position, target, target_position)
            assign(arrays, schedule, stage, job, target, context.params[SOFTNESS])


@inline
def _swap_jobs(
    arrays: ShopArrays, schedule: SoftSchedule, context: MoveContext, job: int, other_job: int
) -> None:
    """Swap two jobs in each stage where both machines allow it. A second call undoes it."""
    queues = schedule.queues
    softness = context.params[SOFTNESS]
    for stage in range(arrays.num_stages):
        machine = schedule.machine[stage, job]
        other_machine = schedule.machine[stage, other_job]
        if machine == NO_MACHINE or other_machine == NO_MACHINE:
            continue
        if arrays.time[other_machine, job] > 0 and arrays.time[machine, other_job] > 0:
            position = position_of(queues, machine, job)
            other_position = position_of(queues, other_machine, other_job)
            queues.jobs[machine, position] = other_job
            queues.jobs[other_machine, other_position] = job
            assign(arrays, schedule, stage, job, other_machine, softness)
            assign(arrays, schedule, stage, other_job, machine, softness)
