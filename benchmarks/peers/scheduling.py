"""CP-SAT through PyJobShop, and the paper's two dispatching rules."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from runtime.arrays import F64, Array
from runtime.model.plan import Plan
from runtime.model.shop import Shop


def cp_sat(instance: Shop, seconds: float) -> Plan | None:
    """A task for each job and stage, with a mode for each machine. One worker, as we have."""
    from pyjobshop import Model

    model, stages = Model(), len(instance.stage_ids)
    machines = [model.add_machine() for _ in instance.machine_ids]
    for times in instance.times.astype(int).tolist():
        job = model.add_job()
        tasks = [model.add_task(job) for _ in range(stages)]
        for machine, stage, time in zip(machines, instance.stage_of, times, strict=True):
            model.add_mode(tasks[stage], machine, time)
        for earlier, later in pairwise(tasks):
            model.add_end_before_start(earlier, later)
    # Interleaving lets the one worker run the whole portfolio, its neighbourhood search included.
    found = model.solve(
        time_limit=seconds, display=False, num_workers=1, interleave_search=seconds > 2
    )
    if not found.best.tasks:
        return None
    plan: Plan = [[] for _ in machines]
    for index, task in sorted(enumerate(found.best.tasks), key=lambda pair: pair[1].start):
        plan[task.resources[0]].append(index // stages)
    return plan


def dispatch(instance: Shop, rank: Callable[[F64], Array]) -> Plan:
    """Whenever a machine and a job are both free, start the pair of lowest `rank(times)`."""
    times, stage_of = instance.times, instance.stage_of
    plan: Plan = [[] for _ in stage_of]
    clock, ready, stage = np.zeros(len(plan)), np.zeros(len(times)), np.zeros(len(times), int)
    for _ in range(len(times) * len(instance.stage_ids)):
        start = np.where(stage[:, None] == stage_of, np.maximum(ready[:, None], clock), np.inf)
        job, machine = divmod(
            int(np.where(start == start.min(), rank(times), np.inf).argmin()), len(plan)
        )
        ready[job] = clock[machine] = start[job, machine] + times[job, machine]
        stage[job] += 1
        plan[machine].append(job)
    return plan
