"""CP-SAT through PyJobShop, and the paper's two dispatching rules."""

from collections.abc import Callable
from itertools import pairwise, permutations

import numpy as np

from runtime.arrays import F64, Array
from runtime.model.plan import Plan
from runtime.model.shop import Shop

_OBJECTIVES = {
    "makespan": "makespan",
    "tardiness": "total_tardiness",
    "flowtime": "total_flow_time",
}


def cp_sat(instance: Shop, seconds: float) -> Plan | None:
    """A task for each job and stage, with a mode for each machine. One worker, as we have.

    Only its sequences are used. They are timed by our rules, in which no setup overlaps downtime.
    """
    from pyjobshop import Model

    model, stages, rules = Model(), len(instance.stage_ids), instance.rules
    down = [[(a, b) for a, b in own if b > a] for own in rules.downtime.astype(int).tolist()]
    machines, tasks = [model.add_machine(breaks=own) for own in down], []
    for index, times in enumerate(instance.times.astype(int).tolist()):
        due = int(rules.due[index]) if np.isfinite(rules.due[index]) else None
        job = model.add_job(int(rules.weight[index]), int(rules.release[index]), due_date=due)
        tasks.append([model.add_task(job) for _ in range(stages)])
        for machine, stage, time in zip(machines, instance.stage_of, times, strict=True):
            model.add_mode(tasks[-1][stage], machine, time)
        for earlier, later in pairwise(tasks[-1]):
            model.add_end_before_start(earlier, later)
    for machine, stage in zip(machines, instance.stage_of.tolist(), strict=True):
        for one, other in permutations(range(len(tasks)), 2):
            if setup := int(rules.setup(stage, rules.family[one], rules.family[other])):
                model.add_setup_time(machine, tasks[one][stage], tasks[other][stage], setup)
    model.set_objective(**{f"weight_{_OBJECTIVES[instance.objective]}": 1})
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
