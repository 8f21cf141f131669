"""A shop with all its rules, and the schedule under change."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.plan import EarlierPlan
from runtime.model.shop import SHOP_OBJECTIVES, Shop
from runtime.search.acceptance import COST, TIE_BREAK_COST
from runtime.search.jit import inline
from runtime.search.rng import Rng
from runtime.search.shop.arrays import NO_MACHINE, ShopArrays
from runtime.search.shop.queues import BestSchedule, Queues, copy_queues, empty_queues

# Times are kept twice, along the first axis: as they are, and as a move would make them.
CURRENT = 0
CANDIDATE = 1

# The last axis of `TimedShop.costs`. The first three are in the order of `SHOP_OBJECTIVES`.
MAKESPAN = 0
TARDINESS = 1
FLOWTIME = 2
CHANGE_COST = 3  # Of operations that are not on the machine that an earlier plan had for them.
NUM_COSTS = 4

# The entries of `TimedShop.totals`.
ENERGY = 0  # Of the current schedule.
SUM_LOG_DELTA = 1  # Over the moves that would raise the energy.
NUM_UPHILL_MOVES = 2

MIN_DELTA = 1e-3  # Added to what a move loses, so that near ties do not swamp the mean logarithm.


class TimedShop(NamedTuple):
    """All that the kernels read and change. Times are scaled, and the mean weight is 1."""

    # As in `ShopArrays`, but with `time` transposed.
    num_jobs: int
    num_machines: int
    num_stages: int
    time: F64  # [T, M] 0 where the machine does not work on the job
    first_machine: Ints  # [S + 1]

    # As in `runtime.model.shop_rules.ShopRules`.
    release: F64  # [T]
    due: F64  # [T]
    weight: F64  # [T]
    family: Ints  # [T]
    flat_setup: F64  # [S]
    setups: F64  # [S, F + 1, F + 1]
    downtime: F64  # [M, D, 2]
    has_setups: bool
    objective: int  # `MAKESPAN`, `TARDINESS` or `FLOWTIME`
    earlier_machine: Ints  # [S, T] in an earlier plan, or `NO_MACHINE`
    cost_per_change: float

    # The permutation, and the state before each position in it. Position 0 never changes.
    permutation: Ints  # [T]
    free_from: F64  # [2, T + 1, M]
    last_family: Ints  # [2, T + 1, M]
    costs: F64  # [2, T + 1, NUM_COSTS] over the jobs so far

    # The queues, and their times.
    queues: Queues
    machine: Ints  # [S, T] `NO_MACHINE` where the job skips the stage
    ready: F64  # [2, S + 1, T] when the job reaches each stage, and when it is done

    totals: F64  # [3]
    best_queues: Queues
    best_score: F64  # [2] cost, tie-break cost
    rng: Rng


class ScheduleEvaluation(NamedTuple):
    """How good a schedule is."""

    energy: float
    cost: float
    tie_break_cost: float


def new_timed_shop(
    shop: Shop,
    arrays: ShopArrays,
    unit: float,
    best: BestSchedule,
    rng: Rng,
    revision: EarlierPlan | None,
) -> TimedShop:
    """Scale the shop's rules by `unit`, as the times of `arrays` are. The queues start empty."""
    rules = shop.rules
    num_machines, num_jobs, num_stages = shop.shape
    mean_weight = rules.weight.mean() or 1

    free_from = np.zeros((2, num_jobs + 1, num_machines))
    free_from[:, 0] = rules.free_from / unit
    last_family = np.zeros((2, num_jobs + 1, num_machines), np.int64)
    last_family[:, 0] = rules.first_family
    ready = np.zeros((2, num_stages + 1, num_jobs))
    ready[:, 0] = rules.release / unit

    earlier_machine = np.full((num_stages, num_jobs), NO_MACHINE, np.int64)
    cost_per_change = 0.0
    if revision:
        for machine, jobs in enumerate(revision.earlier):
            earlier_machine[shop.stage_of[machine], jobs] = machine
        cost_per_change = revision.price / unit
        if shop.objective != "makespan":
            cost_per_change /= mean_weight

    return TimedShop(
        num_jobs=num_jobs,
        num_machines=num_machines,
        num_stages=num_stages,
        time=arrays.time.T.copy(),
        first_machine=arrays.first_machine,
        release=rules.release / unit,
        due=rules.due / unit,
        weight=rules.weight / mean_weight,
        family=rules.family,
        flat_setup=rules.flat_setup / unit,
        setups=rules.setups / unit,
        downtime=rules.downtime / unit,
        has_setups=bool(rules.flat_setup.any() or rules.setups.any()),
        objective=list(SHOP_OBJECTIVES).index(shop.objective),
        earlier_machine=earlier_machine,
        cost_per_change=float(cost_per_change),
        permutation=np.arange(num_jobs, dtype=np.int64),
        free_from=free_from,
        last_family=last_family,
        costs=np.zeros((2, num_jobs + 1, NUM_COSTS)),
        queues=empty_queues(arrays),
        machine=np.full((num_stages, num_jobs), NO_MACHINE, np.int64),
        ready=ready,
        totals=np.zeros(3),
        best_queues=best.queues,
        best_score=best.score,
        rng=rng,
    )


@inline
def sample_delta(shop: TimedShop, energy: float) -> None:
    """Count a move that would lead to `energy` toward `typical_delta`, if it goes uphill."""
    totals = shop.totals
    if totals[ENERGY] < energy < math.inf:
        totals[SUM_LOG_DELTA] += math.log(energy - totals[ENERGY] + MIN_DELTA)
        totals[NUM_UPHILL_MOVES] += 1


def typical_delta(shop: TimedShop) -> float:
    """What a move typically loses: the geometric mean over the uphill moves sampled."""
    return math.exp(shop.totals[SUM_LOG_DELTA] / max(1, shop.totals[NUM_UPHILL_MOVES]))


@inline
def record_best(shop: TimedShop, evaluation: ScheduleEvaluation) -> None:
    """Keep the queues as the best schedule."""
    shop.best_score[COST] = evaluation.cost
    shop.best_score[TIE_BREAK_COST] = evaluation.tie_break_cost
    copy_queues(shop.queues, shop.best_queues)
