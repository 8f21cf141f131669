"""Build the first schedule by list scheduling."""

import numpy as np

from runtime.model.plan import Plan
from runtime.search.shop.arrays import ShopArrays


def complete_plan(arrays: ShopArrays, partial_plan: Plan | None) -> Plan:
    """Append the operations that a plan lacks: in order of arrival, where each ends first."""
    if not partial_plan:
        plan: Plan = [[] for _ in range(arrays.num_machines)]
    elif sum(map(len, partial_plan)) == np.count_nonzero(arrays.fastest_time):
        return partial_plan
    else:
        plan = [list(jobs) for jobs in partial_plan]

    free_from = np.zeros(arrays.num_machines)
    ready = np.zeros(arrays.num_jobs)  # When each job left its last stage.
    for stage, fastest_time in enumerate(arrays.fastest_time):
        first, end = arrays.first_machine[stage : stage + 2]
        is_missing = fastest_time > 0  # [T]
        for machine in range(first, end):
            for job in plan[machine]:
                ready[job] = max(free_from[machine], ready[job]) + arrays.time[machine, job]
                free_from[machine] = ready[job]
                is_missing[job] = False

        stage_time = arrays.time[first:end].T  # [T, the stage's machines]
        stage_time = np.where(stage_time > 0, stage_time, np.inf)
        for job in np.lexsort((fastest_time, ready)).tolist():
            if is_missing[job]:
                end_times = np.maximum(free_from[first:end], ready[job]) + stage_time[job]
                machine = first + end_times.argmin()
                ready[job] = end_times.min()
                free_from[machine] = ready[job]
                plan[machine].append(job)
    return plan
