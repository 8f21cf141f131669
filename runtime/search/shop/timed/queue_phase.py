"""The second phase: relocate an operation within its stage, or swap two jobs in some stages."""

import math
from typing import NamedTuple

from runtime.search.acceptance import draw_slack, is_better
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.shop.arrays import NO_MACHINE
from runtime.search.shop.queues import position_of, relocate
from runtime.search.shop.timed.retime import retime
from runtime.search.shop.timed.state import (
    CANDIDATE,
    CURRENT,
    ENERGY,
    TimedShop,
    record_best,
    sample_delta,
)

ADJACENT_RATE = 0.7  # Of moves that stray by one position at most, and not by `MAX_REACH`.
MAX_REACH = 6
SWAP_RATE = 0.55
ONE_STAGE_RATE = 0.4  # Of swaps. The others go on to the last stage.
ALL_STAGES_RATE = 0.4  # Of swaps that reach the last stage: these begin at the first.


class QueueMove(NamedTuple):
    """Either a swap of two jobs in a range of stages, or a relocation within `first_stage`."""

    is_swap: bool
    job: int
    first_stage: int
    # Of a swap.
    other_job: int
    end_stage: int
    # Of a relocation.
    source: int
    source_position: int
    target: int
    target_position: int


@inline
def anneal_queues(shop: TimedShop, work: int, temperature: float) -> None:
    """Try random moves until `work` is spent."""
    rng = shop.rng
    work_per_stage = 2 * shop.num_jobs if shop.has_setups else shop.num_jobs
    _note_machines(shop)
    shop.totals[ENERGY] = math.inf
    work_done = 0
    while work_done <= work:
        # The first move changes nothing and is always accepted: it times the queues as they are.
        is_first = work_done == 0
        stage = 0 if is_first else randrange(rng, shop.num_stages)
        job = randrange(rng, shop.num_jobs)
        first_machine = shop.first_machine[stage]
        target = first_machine + randrange(rng, shop.first_machine[stage + 1] - first_machine)
        work_done += 10
        if not is_first and (shop.machine[stage, job] == NO_MACHINE or shop.time[job, target] == 0):
            continue

        move = _draw_move(shop, stage, job, target, is_first)
        _apply(shop, move, False)
        threshold = shop.totals[ENERGY] + draw_slack(rng, temperature)
        evaluation = retime(shop, move.first_stage)
        work_done += 20 + (shop.num_stages - move.first_stage + 1) * work_per_stage
        sample_delta(shop, evaluation.energy)
        if evaluation.energy <= threshold:
            shop.totals[ENERGY] = evaluation.energy
            _keep_candidate(shop, move.first_stage)
            if is_better(evaluation.cost, evaluation.tie_break_cost, shop.best_score):
                record_best(shop, evaluation)
        else:
            _apply(shop, move, True)


@inline
def _note_machines(shop: TimedShop) -> None:
    """Fill `shop.machine` from the queues."""
    queues = shop.queues
    for stage in range(shop.num_stages):
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            for position in range(queues.length[machine]):
                shop.machine[stage, queues.jobs[machine, position]] = machine


@inline
def _draw_move(shop: TimedShop, stage: int, job: int, target: int, is_null: bool) -> QueueMove:
    """Draw a move of an operation to machine `target`. A null move swaps the job with itself."""
    rng = shop.rng
    queues = shop.queues
    length = queues.length[target]
    is_swap = is_null
    other_job = job
    position = 0
    if not is_null:
        position = _draw_position(shop, stage, job, target)
        if length > 0 and uniform(rng) < SWAP_RATE:
            is_swap = True
            other_job = queues.jobs[target, min(position, length - 1)]
    end_stage = stage + 1 if uniform(rng) < ONE_STAGE_RATE else shop.num_stages

    source = shop.machine[stage, job]
    source_position = 0
    if not is_swap:
        source_position = position_of(queues, source, job)
        position = min(position, length - 1 if target == source else length)
    elif end_stage == shop.num_stages and uniform(rng) < ALL_STAGES_RATE:
        stage = 0
    return QueueMove(
        is_swap, job, stage, other_job, end_stage, source, source_position, target, position
    )


@inline
def _draw_position(shop: TimedShop, stage: int, job: int, target: int) -> int:
    """A position on `target` at about the time of the operation. It may be past the end."""
    queues = shop.queues
    end = shop.ready[CURRENT, stage + 1]  # [T]
    num_earlier = 0
    for position in range(queues.length[target]):
        if end[queues.jobs[target, position]] < end[job]:
            num_earlier += 1
    reach = 1 if uniform(shop.rng) < ADJACENT_RATE else MAX_REACH
    return max(num_earlier + randrange(shop.rng, 2 * reach + 1) - reach, 0)


@inline
def _apply(shop: TimedShop, move: QueueMove, undo: bool) -> None:
    """Make the move, or take it back."""
    if move.is_swap:
        _swap_jobs(shop, move.first_stage, move.end_stage, move.job, move.other_job)
    elif undo:
        relocate(shop.queues, move.target, move.target_position, move.source, move.source_position)
        shop.machine[move.first_stage, move.job] = move.source
    else:
        relocate(shop.queues, move.source, move.source_position, move.target, move.target_position)
        shop.machine[move.first_stage, move.job] = move.target


@inline
def _swap_jobs(shop: TimedShop, first_stage: int, end_stage: int, job: int, other_job: int) -> None:
    """Swap two jobs in those of the stages where both machines allow it. Twice undoes it."""
    queues = shop.queues
    for stage in range(first_stage, end_stage):
        machine = shop.machine[stage, job]
        other_machine = shop.machine[stage, other_job]
        if machine == NO_MACHINE or other_machine == NO_MACHINE:
            continue
        if shop.time[job, other_machine] > 0 and shop.time[other_job, machine] > 0:
            position = position_of(queues, machine, job)
            other_position = position_of(queues, other_machine, other_job)
            queues.jobs[machine, position] = other_job
            queues.jobs[other_machine, other_position] = job
            shop.machine[stage, job] = other_machine
            shop.machine[stage, other_job] = machine


@inline
def _keep_candidate(shop: TimedShop, first_stage: int) -> None:
    """Make the times that `retime` worked out from a stage on the current ones."""
    ready = shop.ready
    for stage in range(first_stage + 1, shop.num_stages + 1):
        for job in range(shop.num_jobs):
            ready[CURRENT, stage, job] = ready[CANDIDATE, stage, job]
