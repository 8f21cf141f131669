"""The first phase: relocate a job within the permutation, or swap two."""

import math

from runtime.arrays import Ints
from runtime.search.acceptance import draw_slack, is_better
from runtime.search.indices import move_item
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.shop.timed.decode import decode
from runtime.search.shop.timed.state import (
    CANDIDATE,
    CURRENT,
    ENERGY,
    NUM_COSTS,
    TimedShop,
    record_best,
    sample_delta,
)

SWAP_RATE = 0.35
NEAR_RATE = 0.6  # Of moves that go no further than `NEAR_REACH` positions.
NEAR_REACH = 6


@inline
def anneal_permutation(shop: TimedShop, work: int, temperature: float) -> None:
    """Try random moves until `work` is spent."""
    rng = shop.rng
    num_jobs = shop.num_jobs
    work_per_job = shop.num_machines + 4
    if shop.has_setups:
        work_per_job *= 2

    # The first move changes nothing and is always accepted: it times the permutation as it is.
    source = 0
    target = 0
    is_swap = False
    shop.totals[ENERGY] = math.inf
    work_done = 0
    while work_done <= work:
        threshold = shop.totals[ENERGY] + draw_slack(rng, temperature)
        first_changed = min(source, target)
        _move_job(shop.permutation, source, target, is_swap)
        # At no temperature, moves are being sampled, so even bad ones are timed in full.
        evaluation = decode(shop, first_changed, threshold if temperature else math.inf, False)
        work_done += 20 + (num_jobs - first_changed) * work_per_job
        sample_delta(shop, evaluation.energy)
        if evaluation.energy <= threshold:
            shop.totals[ENERGY] = evaluation.energy
            _keep_candidate(shop, first_changed)
            if is_better(evaluation.cost, evaluation.tie_break_cost, shop.best_score):
                for machine in range(shop.num_machines):
                    shop.queues.length[machine] = 0
                decode(shop, 0, math.inf, True)
                record_best(shop, evaluation)
        else:
            _move_job(shop.permutation, target, source, is_swap)

        source = randrange(rng, num_jobs)
        target = randrange(rng, num_jobs)
        if uniform(rng) < NEAR_RATE:
            distance = 1 + randrange(rng, NEAR_REACH)
            direction = 2 * randrange(rng, 2) - 1
            target = min(max(source + direction * distance, 0), num_jobs - 1)
        is_swap = uniform(rng) < SWAP_RATE


@inline
def _move_job(permutation: Ints, source: int, target: int, is_swap: bool) -> None:
    if is_swap:
        permutation[source], permutation[target] = permutation[target], permutation[source]
    else:
        move_item(permutation, source, target)


@inline
def _keep_candidate(shop: TimedShop, first_changed: int) -> None:
    """Make the state that `decode` worked out from a position on the current one."""
    free_from = shop.free_from
    last_family = shop.last_family
    costs = shop.costs
    for position in range(first_changed + 1, shop.num_jobs + 1):
        for machine in range(shop.num_machines):
            free_from[CURRENT, position, machine] = free_from[CANDIDATE, position, machine]
            last_family[CURRENT, position, machine] = last_family[CANDIDATE, position, machine]
        for index in range(NUM_COSTS):
            costs[CURRENT, position, index] = costs[CANDIDATE, position, index]
