"""Moves of one operation within its stage, and of one job through all stages."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.jit import inline
from runtime.search.shop.queues import (
    Data,
    Queues,
    all_paths,
    assign,
    mass_of,
    position_of,
    put,
    take,
)
from runtime.search.tools import Random, allowance, below, uniform

MOST_DRAWS = 3  # Of machines, among which the fastest is tried.
SWAP_RATE, LEAP_RATE = 0.5, 0.2  # Of an operation's moves; a leap goes anywhere in the queue.
CROSS_RATE = 0.5  # Of those to a machine that takes as long.
TRADE_RATE, REASSIGN_RATE = 0.15, 0.3  # Of a job's moves, and of the stages in one.


class Context(NamedTuple):
    heat: F64  # [2] by the names below
    places: Ints  # [2, S, 2] for undoing a job's move: machine and position, before and after
    work: Ints  # [1]
    random: Random


SOFTNESS, TEMPERATURE = 0, 1


def new_context(data: Data, random: Random) -> Context:
    places = np.zeros((2, len(data.fastest), 2), np.int64)
    return Context(np.ones(2), places, np.zeros(1, np.int64), random)


@inline
def _accepts(context: Context, new: float, old: float) -> bool:
    """Judge sums over paths. One that overflowed is refused, as no comparison holds for it."""
    if new <= old:
        return True
    rise = context.heat[SOFTNESS] * math.log(new / old)
    return rise < allowance(context.random, context.heat[TEMPERATURE])


@inline
def _draw_machine(data: Data, context: Context, stage: int, job: int, present: int) -> int:
    """The fastest of a few random machines that can do the job, or else `present`."""
    first, best, chosen = data.first[stage], math.inf, present
    for _ in range(1 + below(context.random, MOST_DRAWS)):
        machine = first + below(context.random, data.first[stage + 1] - first)
        if 0 < data.time[machine, job] < best:
            best, chosen = data.time[machine, job], machine
    return chosen


@inline
def _position_at(queues: Queues, stage: int, machine: int, moment: float) -> int:
    """How many of the machine's jobs start before `moment`, going by the latest heads."""
    position = 0
    for index in range(queues.rows.size[machine]):
        position += queues.start[stage, queues.rows.jobs[machine, index]] < moment
    return position


@inline
def _nudge(context: Context, position: int, most: int) -> int:
    reach = most if uniform(context.random) < LEAP_RATE else 1
    return min(max(position - reach + below(context.random, 2 * reach + 1), 0), most)


@inline
def _are_alike(data: Data, queues: Queues, machine: int, first: int, other: int) -> bool:
    """Whether another machine would take as long over each job from a position on."""
    for index in range(first, queues.rows.size[machine]):
        job = queues.rows.jobs[machine, index]
        if data.time[machine, job] != data.time[other, job]:
            return False
    return True


@inline
def _swap_tails(queues: Queues, stage: int, one: int, cut: int, other: int, other_cut: int) -> None:
    """Exchange what two machines do from these positions on. A second call undoes it."""
    jobs, size = queues.rows.jobs, queues.rows.size
    length, other_length = size[one] - cut, size[other] - other_cut
    for step in range(max(length, other_length)):
        mine, theirs = jobs[one, cut + step], jobs[other, other_cut + step]
        jobs[one, cut + step], jobs[other, other_cut + step] = theirs, mine
        if step < length:
            queues.machine[stage, mine] = other
        if step < other_length:
            queues.machine[stage, theirs] = one
    size[one], size[other] = cut + other_length, other_cut + length


@inline
def _cross(
    data: Data, queues: Queues, context: Context, stage: int, job: int, target: int, total: float
) -> float:
    """Let like machines exchange their tails at a job's start. No single move could do that."""
    source, rows = queues.machine[stage, job], queues.rows
    cut = position_of(rows, source, job)
    other_cut = _position_at(queues, stage, target, queues.start[stage, job])
    other_cut = min(max(other_cut - below(context.random, 2), 0), rows.size[target])
    if not (
        _are_alike(data, queues, source, cut, target)
        and _are_alike(data, queues, target, other_cut, source)
    ):
        return total
    _swap_tails(queues, stage, source, cut, target, other_cut)
    source_mass, target_mass = mass_of(queues, stage, source), mass_of(queues, stage, target)
    new = total + (source_mass - queues.mass[source]) + (target_mass - queues.mass[target])
    context.work[0] += 12 + 2 * (rows.size[source] + rows.size[target])
    if _accepts(context, new, total):
        queues.mass[source], queues.mass[target] = source_mass, target_mass
        return max(new, source_mass, target_mass)
    _swap_tails(queues, stage, source, cut, target, other_cut)
    return total


@inline
def move_operation(data: Data, queues: Queues, context: Context, stage: int, total: float) -> float:
    """Move an operation, or swap two, at about the same time. Gives the new sum over paths."""
    rows, softness = queues.rows, context.heat[SOFTNESS]
    job = below(context.random, len(queues.ready))
    source = queues.machine[stage, job]
    context.work[0] += 12
    if source < 0:
        return total
    target = _draw_machine(data, context, stage, job, source)
    alike = target != source and data.time[target, job] == data.time[source, job]
    if alike and uniform(context.random) < CROSS_RATE:
        return _cross(data, queues, context, stage, job, target, total)
    origin = position_of(rows, source, job)
    swaps = rows.size[target] > 0 and uniform(context.random) < SWAP_RATE
    most = rows.size[target] - (swaps or target == source)
    goal = _nudge(context, _position_at(queues, stage, target, queues.start[stage, job]), most)
    other = int(rows.jobs[target, goal]) if swaps else job
    if data.time[source, other] == 0 or (target == source and goal == origin):
        return total

    weight, other_weight = queues.weight[stage, job], queues.weight[stage, other]
    if swaps:
        rows.jobs[source, origin], rows.jobs[target, goal] = other, job
        assign(data, queues, stage, other, source, softness)
    else:
        take(rows, source, origin)
        put(rows, target, goal, job)
    assign(data, queues, stage, job, target, softness)
    source_mass = target_mass = mass_of(queues, stage, source)
    new = total + (source_mass - queues.mass[source])
    if target != source:
        target_mass = mass_of(queues, stage, target)
        new += target_mass - queues.mass[target]
    context.work[0] += 12 + rows.size[source] + rows.size[target]
    if _accepts(context, new, total):
        queues.mass[source], queues.mass[target] = source_mass, target_mass
        return max(new, source_mass, target_mass)  # Rounding must not take it under its parts.

    if swaps:
        rows.jobs[source, origin], rows.jobs[target, goal] = job, other
        queues.machine[stage, other], queues.weight[stage, other] = target, other_weight
    else:
        take(rows, target, goal)
        put(rows, source, origin, job)
    queues.machine[stage, job], queues.weight[stage, job] = source, weight
    return total


@inline
def _relocate(data: Data, queues: Queues, context: Context, job: int, side: int) -> None:
    """Take the job from the places noted on the other side to those on `side`."""
    for stage in range(len(data.fastest)):
        if queues.machine[stage, job] >= 0:
            machine = context.places[side, stage, 0]
            take(
                queues.rows, context.places[1 - side, stage, 0], context.places[1 - side, stage, 1]
            )
            put(queues.rows, machine, context.places[side, stage, 1], job)
            assign(data, queues, stage, job, machine, context.heat[SOFTNESS])


@inline
def _plan_shift(data: Data, queues: Queues, context: Context, job: int, guide: int) -> None:
    """Note places for the job in every stage, just before or after the job `guide`."""
    behind = 1.0 + 1e-9 * below(context.random, 2)
    for stage in range(len(data.fastest)):
        source = target = queues.machine[stage, job]
        if source < 0:
            continue
        if uniform(context.random) < REASSIGN_RATE:
            target = _draw_machine(data, context, stage, job, source)
        origin = position_of(queues.rows, source, job)
        skips = queues.machine[stage, guide] < 0
        moment = queues.head[stage, guide] if skips else queues.start[stage, guide]
        goal = _position_at(queues, stage, target, moment * behind)
        goal -= target == source and origin < goal
        context.places[0, stage, 0], context.places[0, stage, 1] = source, origin
        context.places[1, stage, 0], context.places[1, stage, 1] = target, goal


@inline
def _trade(data: Data, queues: Queues, context: Context, job: int, other: int) -> None:
    """Swap two jobs in each stage where both machines allow it. A second call undoes it."""
    for stage in range(len(data.fastest)):
        mine, theirs = queues.machine[stage, job], queues.machine[stage, other]
        if min(mine, theirs) >= 0 and min(data.time[theirs, job], data.time[mine, other]) > 0:
            here, there = (
                position_of(queues.rows, mine, job),
                position_of(queues.rows, theirs, other),
            )
            queues.rows.jobs[mine, here], queues.rows.jobs[theirs, there] = other, job
            assign(data, queues, stage, job, theirs, context.heat[SOFTNESS])
            assign(data, queues, stage, other, mine, context.heat[SOFTNESS])


@inline
def move_job(data: Data, queues: Queues, context: Context, total: float) -> float:
    """Move a whole job beside another, or swap the two. Gives the new sum over paths."""
    job, other = below(context.random, len(queues.ready)), below(context.random, len(queues.ready))
    trades = uniform(context.random) < TRADE_RATE
    if trades:
        _trade(data, queues, context, job, other)
    else:
        _plan_shift(data, queues, context, job, other)
        _relocate(data, queues, context, job, 1)
    context.work[0] += queues.machine.size + 30 * len(data.fastest)
    new = all_paths(data, queues)
    if _accepts(context, new, total):
        return new
    if trades:
        _trade(data, queues, context, job, other)
    else:
        _relocate(data, queues, context, job, 0)
    return total
