"""What the operators share: the temperature, the draw of a machine, and accepting a move."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.acceptance import draw_slack
from runtime.search.jit import inline
from runtime.search.rng import Rng, randrange
from runtime.search.shop.arrays import ShopArrays
from runtime.search.shop.soft.state import SoftSchedule, sum_machine_paths

MAX_MACHINE_DRAWS = 3

# The entries of `MoveContext.params`.
SOFTNESS = 0
TEMPERATURE = 1


class MoveContext(NamedTuple):
    """What the operators need beside the schedule."""

    params: F64  # [2]
    slots: Ints  # [2, S, 2] before and after a job is relocated: its machine and position
    work: Ints  # [1] since the kernel was called
    rng: Rng


def new_context(arrays: ShopArrays, rng: Rng) -> MoveContext:
    """Make a context, whose parameters `anneal_soft` sets."""
    return MoveContext(
        params=np.ones(2),
        slots=np.zeros((2, arrays.num_stages, 2), np.int64),
        work=np.zeros(1, np.int64),
        rng=rng,
    )


@inline
def draw_machine(
    arrays: ShopArrays, context: MoveContext, stage: int, job: int, fallback: int
) -> int:
    """The fastest of a few random machines that can do the job, or else `fallback`."""
    first_machine = arrays.first_machine[stage]
    num_machines = arrays.first_machine[stage + 1] - first_machine
    best_time = math.inf
    best_machine = fallback
    for _ in range(1 + randrange(context.rng, MAX_MACHINE_DRAWS)):
        machine = first_machine + randrange(context.rng, num_machines)
        time = arrays.time[machine, job]
        if 0 < time < best_time:
            best_time = time
            best_machine = machine
    return best_machine


@inline
def accepts(context: MoveContext, new_sum: float, old_sum: float) -> bool:
    """Judge a move by its path sums. One that overflowed is refused, as no comparison holds."""
    if new_sum <= old_sum:
        return True
    delta_cost = context.params[SOFTNESS] * math.log(new_sum / old_sum)
    return delta_cost < draw_slack(context.rng, context.params[TEMPERATURE])


@inline
def judge_queues(
    schedule: SoftSchedule,
    context: MoveContext,
    stage: int,
    source: int,
    target: int,
    path_sum: float,
) -> tuple[bool, float]:
    """Judge a change to the queues of two machines of a stage, which may be the same one.

    Returns whether it is accepted, and the sum over all paths from now on. If it is not accepted,
    the caller must undo it.
    """
    source_sum = sum_machine_paths(schedule, stage, source)
    target_sum = source_sum
    new_sum = path_sum + (source_sum - schedule.machine_sum[source])
    if target != source:
        target_sum = sum_machine_paths(schedule, stage, target)
        new_sum += target_sum - schedule.machine_sum[target]
    if not accepts(context, new_sum, path_sum):
        return False, path_sum
    schedule.machine_sum[source] = source_sum
    schedule.machine_sum[target] = target_sum
    return True, max(new_sum, source_sum, target_sum)  # Rounding must not take it under its parts.
