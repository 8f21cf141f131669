"""Work out the true times of the machines' queues."""

from runtime.search.jit import subroutine
from runtime.search.shop.timed.rules import change_cost, end_time, evaluate, setup_time
from runtime.search.shop.timed.state import CANDIDATE, CURRENT, ScheduleEvaluation, TimedShop


@subroutine
def retime(shop: TimedShop, first_stage: int) -> ScheduleEvaluation:
    """Time the queues from a stage on, into `shop.ready[CANDIDATE]`."""
    queues = shop.queues
    side = CURRENT  # Where the times before the stage are.
    for stage in range(first_stage, shop.num_stages):
        ready = shop.ready[side, stage]  # [T]
        ready_after = shop.ready[CANDIDATE, stage + 1]  # [T]
        for job in range(shop.num_jobs):
            ready_after[job] = ready[job]
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            free_from = shop.free_from[CURRENT, 0, machine]
            last_family = shop.last_family[CURRENT, 0, machine]
            for position in range(queues.length[machine]):
                job = queues.jobs[machine, position]
                setup = setup_time(shop, stage, last_family, job)
                free_from = end_time(shop, machine, job, free_from, ready[job], setup)
                ready_after[job] = free_from
                last_family = shop.family[job]
        side = CANDIDATE

    makespan = 0.0
    tardiness = 0.0
    flowtime = 0.0
    for job in range(shop.num_jobs):
        end = shop.ready[CANDIDATE, shop.num_stages, job]
        makespan = max(makespan, end)
        flowtime += shop.weight[job] * (end - shop.release[job])
        tardiness += shop.weight[job] * max(0.0, end - shop.due[job])
    changes = 0.0
    if shop.cost_per_change:
        for stage in range(shop.num_stages):
            for job in range(shop.num_jobs):
                changes += change_cost(shop, stage, job, shop.machine[stage, job])
    return evaluate(shop, makespan, tardiness, flowtime, changes, flowtime / shop.num_jobs)
