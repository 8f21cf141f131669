"""The paper's two dispatching rules, for flow shops in which every job passes every stage."""

from collections.abc import Callable

import numpy as np

from runtime.arrays import F64
from runtime.model.plan import Plan
from runtime.model.shop import Shop


def shortest_job_first(shop: Shop) -> Plan:
    """Of the operations that can start soonest, always start the shortest."""
    return _dispatch(shop, lambda: shop.times)


def random_dispatch(shop: Shop, rng: np.random.Generator) -> Plan:
    """Of the operations that can start soonest, always start a random one."""
    return _dispatch(shop, lambda: rng.random(shop.times.shape))


def _dispatch(shop: Shop, get_ranks: Callable[[], F64]) -> Plan:
    """Whenever machines and jobs are free, start the pair of lowest rank [jobs, machines]."""
    num_jobs, num_machines = shop.times.shape
    plan: Plan = [[] for _ in range(num_machines)]
    machine_free_at = np.zeros(num_machines)
    job_free_at = np.zeros(num_jobs)
    next_stage = np.zeros(num_jobs, int)
    for _ in range(num_jobs * len(shop.stage_ids)):
        is_next = next_stage[:, None] == shop.stage_of  # [jobs, machines]
        both_free_at = np.maximum(job_free_at[:, None], machine_free_at)
        start = np.where(is_next, both_free_at, np.inf)
        ranks = np.where(start == start.min(), get_ranks(), np.inf)
        job, machine = divmod(int(ranks.argmin()), num_machines)
        end = start[job, machine] + shop.times[job, machine]
        job_free_at[job] = end
        machine_free_at[machine] = end
        next_stage[job] += 1
        plan[machine].append(job)
    return plan
