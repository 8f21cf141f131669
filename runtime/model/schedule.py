"""Check a shop's plan and work out its times. Shares no code with the policy or the search."""

import math

import numpy as np

from runtime.model.plan import Evaluation, Plan, require
from runtime.model.result import Operation
from runtime.model.shop import FfspInstance


def evaluate(instance: FfspInstance, plan: Plan) -> Evaluation:
    require(len(plan) == len(instance.machine_ids), "each machine has a queue")
    ready = [0.0] * len(instance.job_ids)
    schedule, work, first = [], 0.0, 0
    for count in instance.machines_per_stage.tolist():
        machines = range(first, first + count)
        times = instance.times[:, first : first + count]  # [jobs, machines of the stage]
        first += count
        least = times.min(1)
        needed = np.flatnonzero((least > 0) & (least < math.inf)).tolist()
        queued = sorted(job for machine in machines for job in plan[machine])
        require(queued == needed, "each job passes each of its stages once")
        for machine, column in zip(machines, times.T.tolist(), strict=True):
            name, clock = instance.machine_ids[machine], 0.0
            for job in plan[machine]:
                require(column[job] < math.inf, "a machine can do its jobs")
                start = max(clock, ready[job])
                ready[job] = clock = start + column[job]
                work += column[job]
                schedule.append(
                    Operation(job=instance.job_ids[job], machine=name, start=start, end=clock)
                )
        for job in np.flatnonzero(least == 0).tolist():
            name, now = instance.machine_ids[machines[times[job].argmin()]], ready[job]
            schedule.append(Operation(job=instance.job_ids[job], machine=name, start=now, end=now))
    return Evaluation(max(ready, default=0.0), work, schedule=schedule)
