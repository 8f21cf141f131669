"""Turn the permutation into a schedule: each job in turn takes the best machine of every stage."""

import math

from runtime.search.jit import inline, subroutine
from runtime.search.shop.arrays import NO_MACHINE
from runtime.search.shop.timed.rules import change_cost, end_time, evaluate, setup_time
from runtime.search.shop.timed.state import (
    CANDIDATE,
    CHANGE_COST,
    CURRENT,
    FLOWTIME,
    MAKESPAN,
    TARDINESS,
    ScheduleEvaluation,
    TimedShop,
)

# In the choice of a machine, beside the job's end there.
BUSY_TIME_WEIGHT = 0.5
IDLE_TIME_WEIGHT = 1e-4  # Of two machines that are done at once, the one that stood idle less.


@subroutine
def decode(
    shop: TimedShop, first_position: int, threshold: float, fill_queues: bool
) -> ScheduleEvaluation:
    """Schedule the permutation from a position on, into the `CANDIDATE` state.

    It gives up, with infinite costs, once the objective is past `threshold`. To `fill_queues`, they
    must be empty and `first_position` must be 0.
    """
    side = CURRENT  # Where the state before the job is.
    for position in range(first_position, shop.num_jobs):
        job = shop.permutation[position]
        end, changes = _schedule_job(shop, side, position, fill_queues)
        before = shop.costs[side, position]
        after = shop.costs[CANDIDATE, position + 1]
        after[MAKESPAN] = max(before[MAKESPAN], end)
        after[TARDINESS] = before[TARDINESS] + shop.weight[job] * max(0.0, end - shop.due[job])
        after[FLOWTIME] = before[FLOWTIME] + shop.weight[job] * (end - shop.release[job])
        after[CHANGE_COST] = before[CHANGE_COST] + changes
        if after[shop.objective] > threshold:
            return ScheduleEvaluation(math.inf, math.inf, math.inf)
        side = CANDIDATE

    mean_end = 0.0
    for machine in range(shop.num_machines):
        mean_end += shop.free_from[CANDIDATE, shop.num_jobs, machine] / shop.num_machines
    costs = shop.costs[CANDIDATE, shop.num_jobs]
    return evaluate(
        shop, costs[MAKESPAN], costs[TARDINESS], costs[FLOWTIME], costs[CHANGE_COST], mean_end
    )


@inline
def _schedule_job(
    shop: TimedShop, side: int, position: int, fill_queues: bool
) -> tuple[float, float]:
    """Take the job at a position through all stages. Returns its end and its cost of changes."""
    job = shop.permutation[position]
    free_from_after = shop.free_from[CANDIDATE, position + 1]  # [M]
    last_family_after = shop.last_family[CANDIDATE, position + 1]  # [M]
    ready = shop.release[job]
    changes = 0.0
    for stage in range(shop.num_stages):
        best_rating = math.inf
        best_machine = NO_MACHINE
        best_end = ready
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            free_from = shop.free_from[side, position, machine]
            free_from_after[machine] = free_from
            last_family = shop.last_family[side, position, machine]
            last_family_after[machine] = last_family
            time = shop.time[job, machine]
            if time > 0:
                setup = setup_time(shop, stage, last_family, job)
                end = end_time(shop, machine, job, free_from, ready, setup)
                rating = end + BUSY_TIME_WEIGHT * (setup + time) - IDLE_TIME_WEIGHT * free_from
                rating += change_cost(shop, stage, job, machine)
                if rating < best_rating:
                    best_rating = rating
                    best_machine = machine
                    best_end = end
        if best_machine != NO_MACHINE:
            ready = best_end
            free_from_after[best_machine] = best_end
            last_family_after[best_machine] = shop.family[job]
            changes += change_cost(shop, stage, job, best_machine)
            if fill_queues:
                queues = shop.queues
                queues.jobs[best_machine, queues.length[best_machine]] = job
                queues.length[best_machine] += 1
    return ready, changes
