"""Relocate one operation within its stage, or swap two."""

from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.shop.arrays import NO_MACHINE, ShopArrays
from runtime.search.shop.queues import position_of, relocate
from runtime.search.shop.soft.context import SOFTNESS, MoveContext, draw_machine, judge_queues
from runtime.search.shop.soft.state import SoftSchedule, assign, count_starts_before
from runtime.search.shop.soft.swap_tails import try_swap_tails

SWAP_RATE = 0.5
FAR_RATE = 0.2  # Of moves that go anywhere in the queue, and not to about the same time.
SWAP_TAILS_RATE = 0.5  # Of moves to a machine that takes as long.


@inline
def move_operation(
    arrays: ShopArrays, schedule: SoftSchedule, context: MoveContext, stage: int, path_sum: float
) -> float:
    """Try a move of a random operation of the stage. Returns the new sum over all paths."""
    job = randrange(context.rng, arrays.num_jobs)
    source = schedule.machine[stage, job]
    context.work[0] += 12
    if source == NO_MACHINE:
        return path_sum
    target = draw_machine(arrays, context, stage, job, source)
    takes_as_long = target != source and arrays.time[target, job] == arrays.time[source, job]
    if takes_as_long and uniform(context.rng) < SWAP_TAILS_RATE:
        return try_swap_tails(arrays, schedule, context, stage, job, target, path_sum)

    last_position = schedule.queues.length[target]
    is_swap = last_position > 0 and uniform(context.rng) < SWAP_RATE
    if is_swap or target == source:
        last_position -= 1  # The queue does not grow.
    position = count_starts_before(schedule, stage, target, schedule.start[stage, job])
    reach = last_position if uniform(context.rng) < FAR_RATE else 1
    position += randrange(context.rng, 2 * reach + 1) - reach
    position = min(max(position, 0), last_position)
    return _try_move(arrays, schedule, context, stage, job, target, position, is_swap, path_sum)


@inline
def _try_move(
    arrays: ShopArrays,
    schedule: SoftSchedule,
    context: MoveContext,
    stage: int,
    job: int,
    target: int,
    target_position: int,
    is_swap: bool,
    path_sum: float,
) -> float:
    """Relocate the operation to a position on `target`, or swap it with the one that is there."""
    queues = schedule.queues
    source = schedule.machine[stage, job]
    source_position = position_of(queues, source, job)
    other_job = int(queues.jobs[target, target_position]) if is_swap else job
    stays = target == source and target_position == source_position
    if stays or arrays.time[source, other_job] == 0:
        return path_sum

    old_factor = schedule.factor[stage, job]
    other_old_factor = schedule.factor[stage, other_job]
    softness = context.params[SOFTNESS]
    if is_swap:
        queues.jobs[source, source_position] = other_job
        queues.jobs[target, target_position] = job
        assign(arrays, schedule, stage, other_job, source, softness)
    else:
        relocate(queues, source, source_position, target, target_position)
    assign(arrays, schedule, stage, job, target, softness)
    context.work[0] += 12 + queues.length[source] + queues.length[target]
    is_accepted, path_sum = judge_queues(schedule, context, stage, source, target, path_sum)
    if is_accepted:
        return path_sum

    if is_swap:
        queues.jobs[source, source_position] = job
        queues.jobs[target, target_position] = other_job
        schedule.machine[stage, other_job] = target
        schedule.factor[stage, other_job] = other_old_factor
    else:
        relocate(queues, target, target_position, source, source_position)
    schedule.machine[stage, job] = source
    schedule.factor[stage, job] = old_factor
    return path_sum
