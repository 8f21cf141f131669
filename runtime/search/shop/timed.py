"""Annealing on true times, which serves every rule and objective.

It has two kinds of move. One changes a single order of all jobs, in which they then pass every
stage, each on the machine that is done with it first: that finds the rough shape of a good schedule
fast. The other changes the machines' queues themselves, so that any schedule can be reached.
"""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.plan import EarlierPlan
from runtime.model.shop import SHOP_OBJECTIVES, Shop
from runtime.model.shop_rules import NO_FAMILY
from runtime.search.jit import inline, kernel, shared
from runtime.search.reference import by_reference
from runtime.search.shop.queues import Data, Rows, empty_rows, position_of, put, take
from runtime.search.tools import Random, allowance, below, is_better, uniform

MAKESPAN, TARDINESS, FLOWTIME, CHANGES = range(4)
ENERGY, CHANGE, TRIED = range(3)  # In `Timed.totals`. The last two sum up how much moves lose.
SMOOTHING = 0.3  # Of the machines' mean end in the energy, since most moves leave the makespan.
SETUP_WEIGHT = 0.5  # In the choice of a machine, beside the job's end there.
NEAR = 6  # Most changes of the order move a job by no more places.


class Timed(NamedTuple):
    """The fields of `runtime.model.shop_rules.Rules` and of `Data`, and what the moves change."""

    time: F64  # [T, M] 0 where the machine does not work on the job
    first: Ints
    release: F64
    due: F64
    weight: F64
    family: Ints
    flat_setup: F64
    setups: F64
    downtime: F64
    objective: int
    has_setups: bool
    home: Ints  # [S, T] the machine in an earlier plan, or -1
    per_change: float
    order: Ints  # [T]
    # Before each place in the order, [2, T + 1, ...]: as it is, and as a move would make it.
    clock: F64  # [.., M]
    held: Ints  # [.., M] each machine's last family
    sums: F64  # [.., 4] by objective, and the price of changes, over the jobs so far
    rows: Rows
    machine: Ints  # [S, T] -1 where the job skips the stage
    ready: F64  # [2, S + 1, T] for each stage, likewise twice
    totals: F64  # [3]
    best: Rows
    score: F64  # [2] the best's cost and effort
    random: Random


def new_timed(
    shop: Shop,
    data: Data,
    unit: float,
    best: Rows,
    score: F64,
    random: Random,
    revision: EarlierPlan | None,
) -> Timed:
    """Times are in `unit`s, as those of `data`, and the mean weight is 1."""
    rules, (machines, jobs, stages) = shop.rules, shop.shape
    clock, held = np.zeros((2, jobs + 1, machines)), np.zeros((2, jobs + 1, machines), np.int64)
    clock[:, 0], held[:, 0] = rules.free_from / unit, rules.first_family
    ready = np.zeros((2, stages + 1, jobs))
    ready[:, 0] = rules.release / unit
    home, price = np.full((stages, jobs), -1, np.int64), revision.price if revision else 0.0
    for machine, queue in enumerate(revision.earlier if revision else ()):
        home[shop.stage_of[machine], queue] = machine
    return Timed(
        data.time.T.copy(),
        data.first,
        rules.release / unit,
        rules.due / unit,
        rules.weight / (rules.weight.mean() or 1),
        rules.family,
        rules.flat_setup / unit,
        rules.setups / unit,
        rules.downtime / unit,
        list(SHOP_OBJECTIVES).index(shop.objective),
        bool(rules.flat_setup.any() or rules.setups.any()),
        home,
        float(price / unit / (1 if shop.objective == "makespan" else rules.weight.mean() or 1)),
        np.arange(jobs, dtype=np.int64),
        clock,
        held,
        np.zeros((2, jobs + 1, 4)),
        empty_rows(data),
        np.full((stages, jobs), -1, np.int64),
        ready,
        np.zeros(3),
        best,
        score,
        random,
    )


@inline
def _setup(shop: Timed, stage: int, earlier: int, job: int) -> float:
    if not shop.has_setups or earlier == NO_FAMILY:
        return 0.0
    later, other = shop.family[job], shop.setups.shape[1] - 1
    named = shop.setups[stage, min(earlier, other), min(later, other)]
    return float(named + shop.flat_setup[stage] * (earlier != later))


@inline
def _change(shop: Timed, stage: int, job: int, machine: int) -> float:
    return float(shop.per_change * (0 <= shop.home[stage, job] != machine))


@inline
def _end(shop: Timed, machine: int, job: int, clock: float, ready: float, setup: float) -> float:
    start, time = max(clock + setup, ready), shop.time[job, machine]
    for index in range(shop.downtime.shape[1]):
        if start + time <= shop.downtime[machine, index, 0] + 1e-12:
            break
        if start - setup < shop.downtime[machine, index, 1]:
            start = shop.downtime[machine, index, 1] + setup
    return float(start + time)


@inline
def _rate(
    shop: Timed, makespan: float, tardiness: float, flowtime: float, mean: float
) -> tuple[float, float, float]:
    """The energy, cost and effort. `mean` is a mean end, which smooths the makespan."""
    if shop.objective == MAKESPAN:
        effort = tardiness + 1e-6 * flowtime
        return makespan + SMOOTHING * mean + 0.02 * tardiness / len(shop.order), makespan, effort
    if shop.objective == TARDINESS:
        return tardiness + 0.002 * flowtime, tardiness, 1e-6 * flowtime
    return flowtime, flowtime, tardiness


@shared
def _decode(shop: Timed, place: int, bar: float, fills: bool) -> tuple[float, float, float]:
    """Schedule the order from a place on. If it `fills` the queues, that place must be 0."""
    jobs, machines = shop.time.shape
    side = 0
    for index in range(place, jobs):
        job = shop.order[index]
        clock, held, sums = (
            shop.clock[1, index + 1],
            shop.held[1, index + 1],
            shop.sums[1, index + 1],
        )
        ready, changes = shop.release[job], 0.0
        for stage in range(len(shop.flat_setup)):
            least, chosen, soonest = math.inf, -1, ready
            for machine in range(shop.first[stage], shop.first[stage + 1]):
                free = clock[machine] = shop.clock[side, index, machine]
                family = held[machine] = shop.held[side, index, machine]
                if shop.time[job, machine] > 0:
                    setup = _setup(shop, stage, family, job)
                    end = _end(shop, machine, job, free, ready, setup)
                    # Of two machines that are done with it at once, the one that stood idle less.
                    value = end + SETUP_WEIGHT * (setup + shop.time[job, machine]) - 1e-4 * free
                    value += _change(shop, stage, job, machine)
                    if value < least:
                        least, chosen, soonest = value, machine, end
            if chosen >= 0:
                clock[chosen], held[chosen], ready = soonest, shop.family[job], soonest
                changes += _change(shop, stage, job, chosen)
                if fills:
                    put(shop.rows, chosen, shop.rows.size[chosen], job)
        before, side = shop.sums[side, index], 1
        sums[MAKESPAN] = max(before[MAKESPAN], ready)
        sums[TARDINESS] = before[TARDINESS] + shop.weight[job] * max(0.0, ready - shop.due[job])
        sums[FLOWTIME] = before[FLOWTIME] + shop.weight[job] * (ready - shop.release[job])
        sums[CHANGES] = before[CHANGES] + changes
        if sums[shop.objective] > bar:
            return math.inf, math.inf, math.inf
    mean, sums = 0.0, shop.sums[1, jobs]
    for machine in range(machines):
        mean += shop.clock[1, jobs, machine] / machines
    energy, cost, effort = _rate(shop, sums[MAKESPAN], sums[TARDINESS], sums[FLOWTIME], mean)
    return energy + sums[CHANGES], cost + sums[CHANGES], effort


@shared
def _retime(shop: Timed, first: int) -> tuple[float, float, float]:
    """Time the queues from a stage on."""
    stages, jobs = shop.machine.shape
    for stage in range(first, stages):
        before, after = shop.ready[int(stage > first), stage], shop.ready[1, stage + 1]
        for job in range(jobs):
            after[job] = before[job]
        for machine in range(shop.first[stage], shop.first[stage + 1]):
            clock, family = shop.clock[0, 0, machine], shop.held[0, 0, machine]
            for index in range(shop.rows.size[machine]):
                job = shop.rows.jobs[machine, index]
                setup = _setup(shop, stage, family, job)
                after[job] = clock = _end(shop, machine, job, clock, before[job], setup)
                family = shop.family[job]
    makespan = tardiness = flowtime = 0.0
    for job in range(jobs):
        end = shop.ready[1, stages, job]
        makespan, flowtime = (
            max(makespan, end),
            flowtime + shop.weight[job] * (end - shop.release[job]),
        )
        tardiness += shop.weight[job] * max(0.0, end - shop.due[job])
    changes = 0.0
    for stage in range(stages if shop.per_change else 0):
        for job in range(jobs):
            changes += _change(shop, stage, job, shop.machine[stage, job])
    energy, cost, effort = _rate(shop, makespan, tardiness, flowtime, flowtime / jobs)
    return energy + changes, cost + changes, effort


@inline
def _shift(order: Ints, origin: int, goal: int, swaps: bool) -> None:
    job, step = order[origin], 1 if goal > origin else -1
    if swaps:
        order[origin] = order[goal]
    else:
        for index in range(origin, goal, step):
            order[index] = order[index + step]
    order[goal] = job


@inline
def _note(shop: Timed, energy: float, bar: float) -> bool:
    """Gauge a move, and say whether it is accepted."""
    if shop.totals[ENERGY] < energy < math.inf:
        shop.totals[CHANGE] += math.log(energy - shop.totals[ENERGY] + 1e-3)
        shop.totals[TRIED] += 1
    return energy <= bar


@inline
def _record(shop: Timed, cost: float, effort: float) -> None:
    shop.score[0], shop.score[1] = cost, effort
    for machine in range(len(shop.rows.size)):
        shop.best.size[machine] = shop.rows.size[machine]
        for index in range(shop.rows.size[machine]):
            shop.best.jobs[machine, index] = shop.rows.jobs[machine, index]


@inline
def _reorder(shop: Timed, work: int, temperature: float) -> None:
    jobs, machines = shop.time.shape
    done, origin, goal, swaps = 0, 0, 0, False
    shop.totals[ENERGY] = math.inf
    while done <= work:
        bar, place = shop.totals[ENERGY] + allowance(shop.random, temperature), min(origin, goal)
        _shift(shop.order, origin, goal, swaps)
        energy, cost, effort = _decode(shop, place, bar if temperature else math.inf, False)
        done += 20 + (jobs - place) * (machines + 4) * (1 + shop.has_setups)
        if _note(shop, energy, bar):
            shop.totals[ENERGY] = energy
            for index in range(place + 1, jobs + 1):
                for machine in range(machines):
                    shop.clock[0, index, machine] = shop.clock[1, index, machine]
                    shop.held[0, index, machine] = shop.held[1, index, machine]
                for part in range(4):
                    shop.sums[0, index, part] = shop.sums[1, index, part]
            if is_better(cost, effort, shop.score):
                for machine in range(machines):
                    shop.rows.size[machine] = 0
                _decode(shop, 0, math.inf, True)
                _record(shop, cost, effort)
        else:
            _shift(shop.order, goal, origin, swaps)
        origin, goal = below(shop.random, jobs), below(shop.random, jobs)
        if uniform(shop.random) < 0.6:
            step = (1 + below(shop.random, NEAR)) * (2 * below(shop.random, 2) - 1)
            goal = min(max(origin + step, 0), jobs - 1)
        swaps = uniform(shop.random) < 0.35


@inline
def _trade(shop: Timed, first: int, last: int, job: int, other: int) -> None:
    """Swap two jobs in those of some stages where both machines allow it. Twice undoes it."""
    for stage in range(first, last):
        mine, theirs = shop.machine[stage, job], shop.machine[stage, other]
        if min(mine, theirs) >= 0 and min(shop.time[job, theirs], shop.time[other, mine]) > 0:
            here, there = position_of(shop.rows, mine, job), position_of(shop.rows, theirs, other)
            shop.rows.jobs[mine, here], shop.rows.jobs[theirs, there] = other, job
            shop.machine[stage, job], shop.machine[stage, other] = theirs, mine


@inline
def _requeue(shop: Timed, work: int, temperature: float) -> None:
    (stages, jobs), rows, random = shop.machine.shape, shop.rows, shop.random
    for stage in range(stages):
        for machine in range(shop.first[stage], shop.first[stage + 1]):
            for index in range(rows.size[machine]):
                shop.machine[stage, rows.jobs[machine, index]] = machine
    done, shop.totals[ENERGY] = 0, math.inf
    while done <= work:
        stage, job = below(random, stages) if done else 0, below(random, jobs)
        source = shop.machine[stage, job]
        target = shop.first[stage] + below(random, shop.first[stage + 1] - shop.first[stage])
        moves, other, origin, goal = done > 0, job, 0, 0
        done += 10
        if moves and (source < 0 or shop.time[job, target] == 0):
            continue
        if moves:  # To about the same time.
            for index in range(rows.size[target]):
                goal += (
                    shop.ready[0, stage + 1, rows.jobs[target, index]]
                    < shop.ready[0, stage + 1, job]
                )
            reach = 1 if uniform(random) < 0.7 else NEAR
            goal += below(random, 2 * reach + 1) - reach
            if rows.size[target] and uniform(random) < 0.55:
                other, moves = rows.jobs[target, min(max(goal, 0), rows.size[target] - 1)], False
        last = stage + 1 if uniform(random) < 0.4 else stages
        if moves:
            origin = position_of(rows, source, job)
            take(rows, source, origin)
            goal = min(max(goal, 0), rows.size[target])
            put(rows, target, goal, job)
            shop.machine[stage, job] = target
        else:
            stage = 0 if last == stages and uniform(random) < 0.4 else stage
            _trade(shop, stage, last, job, other)
        bar = shop.totals[ENERGY] + allowance(random, temperature)
        energy, cost, effort = _retime(shop, stage)
        done += 20 + jobs * (stages - stage + 1) * (1 + shop.has_setups)
        if _note(shop, energy, bar):
            shop.totals[ENERGY] = energy
            for later in range(stage + 1, stages + 1):
                for each in range(jobs):
                    shop.ready[0, later, each] = shop.ready[1, later, each]
            if is_better(cost, effort, shop.score):
                _record(shop, cost, effort)
        elif moves:
            take(rows, target, goal)
            put(rows, source, origin, job)
            shop.machine[stage, job] = source
        else:
            _trade(shop, stage, last, job, other)


@kernel
def iterate(whole: Timed, by_order: bool, work: int, temperature: float) -> None:
    """Anneal the order, or else the queues. With no work it only judges what there is."""
    shop = by_reference(whole)
    if by_order:
        _reorder(shop, work, temperature)
    else:
        _requeue(shop, work, temperature)
