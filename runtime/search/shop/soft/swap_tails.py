"""Let two like machines swap the tails of their queues, as 2-opt* does with routes.

No move of a single operation could do that.
"""

from runtime.search.jit import inline
from runtime.search.rng import randrange
from runtime.search.shop.arrays import ShopArrays
from runtime.search.shop.queues import Queues, position_of
from runtime.search.shop.soft.context import MoveContext, judge_queues
from runtime.search.shop.soft.state import SoftSchedule, count_starts_before


@inline
def try_swap_tails(
    arrays: ShopArrays,
    schedule: SoftSchedule,
    context: MoveContext,
    stage: int,
    job: int,
    target: int,
    path_sum: float,
) -> float:
    """Cut the job's machine and `target` at about the job's start. Returns the new path sum."""
    queues = schedule.queues
    source = schedule.machine[stage, job]
    source_cut = position_of(queues, source, job)
    target_cut = count_starts_before(schedule, stage, target, schedule.start[stage, job])
    target_cut = min(max(target_cut - randrange(context.rng, 2), 0), queues.length[target])
    if not (
        _takes_as_long(arrays, queues, source, source_cut, target)
        and _takes_as_long(arrays, queues, target, target_cut, source)
    ):
        return path_sum

    _swap_tails(schedule, stage, source, source_cut, target, target_cut)
    context.work[0] += 12 + 2 * (queues.length[source] + queues.length[target])
    is_accepted, path_sum = judge_queues(schedule, context, stage, source, target, path_sum)
    if not is_accepted:
        _swap_tails(schedule, stage, source, source_cut, target, target_cut)
    return path_sum


@inline
def _takes_as_long(
    arrays: ShopArrays, queues: Queues, machine: int, cut: int, other_machine: int
) -> bool:
    """Whether another machine would take as long over each job of a machine from `cut` on."""
    for position in range(cut, queues.length[machine]):
        job = queues.jobs[machine, position]
        if arrays.time[machine, job] != arrays.time[other_machine, job]:
            return False
    return True


@inline
def _swap_tails(
    schedule: SoftSchedule, stage: int, source: int, source_cut: int, target: int, target_cut: int
) -> None:
    """Exchange what two machines do from these positions on. A second call undoes it."""
    jobs = schedule.queues.jobs
    length = schedule.queues.length
    source_tail_length = length[source] - source_cut
    target_tail_length = length[target] - target_cut
    for offset in range(max(source_tail_length, target_tail_length)):
        source_job = jobs[source, source_cut + offset]
        target_job = jobs[target, target_cut + offset]
        jobs[source, source_cut + offset] = target_job
        jobs[target, target_cut + offset] = source_job
        if offset < source_tail_length:
            schedule.machine[stage, source_job] = target
        if offset < target_tail_length:
            schedule.machine[stage, target_job] = source
    length[source] = source_cut + target_tail_length
    length[target] = target_cut + source_tail_length
