"""CP-SAT, through PyJobShop. What we call an operation, a job at one stage, is its *task*."""

from itertools import pairwise, permutations

import numpy as np
from pyjobshop import Machine, Model, Task

from runtime.model.plan import Plan
from runtime.model.shop import Shop

# The argument of `Model.set_objective` for each of our objectives.
_OBJECTIVE_WEIGHTS = {
    "makespan": "weight_makespan",
    "tardiness": "weight_total_tardiness",
    "flowtime": "weight_total_flow_time",
}
# With more time than this, interleaving lets the one worker run CP-SAT's whole portfolio, its
# neighbourhood search included.
INTERLEAVE_ABOVE_SECONDS = 2


def solve_shop(shop: Shop, seconds: float) -> Plan | None:
    """Solve a shop of whole numbers on one worker, as we have. None without a plan.

    Only its sequences are used. They are timed by our rules, in which no setup overlaps downtime.
    """
    model = Model()
    machines = _add_machines(model, shop)
    tasks_by_job = [_add_job(model, shop, job, machines) for job in range(len(shop.times))]
    _add_setup_times(model, shop, machines, tasks_by_job)
    model.set_objective(**{_OBJECTIVE_WEIGHTS[shop.objective]: 1})
    result = model.solve(
        time_limit=seconds,
        display=False,
        num_workers=1,
        interleave_search=seconds > INTERLEAVE_ABOVE_SECONDS,
    )
    scheduled_tasks = result.best.tasks  # In the order in which they were added: job by job.
    if not scheduled_tasks:
        return None
    num_stages = len(shop.stage_ids)
    plan: Plan = [[] for _ in machines]
    for index in sorted(range(len(scheduled_tasks)), key=lambda i: scheduled_tasks[i].start):
        machine = scheduled_tasks[index].resources[0]
        job = index // num_stages
        plan[machine].append(job)
    return plan


def _add_machines(model: Model, shop: Shop) -> list[Machine]:
    machines = []
    for downtime in shop.rules.downtime.astype(int).tolist():
        breaks = [(start, end) for start, end in downtime if end > start]  # The rest is padding.
        machines.append(model.add_machine(breaks=breaks))
    return machines


def _add_job(model: Model, shop: Shop, job: int, machines: list[Machine]) -> list[Task]:
    """Add a task for each stage, with a mode for each of its machines. Returns those tasks."""
    rules = shop.rules
    model_job = model.add_job(
        weight=int(rules.weight[job]),
        release_date=int(rules.release[job]),
        due_date=int(rules.due[job]) if np.isfinite(rules.due[job]) else None,
    )
    tasks = [model.add_task(model_job) for _ in shop.stage_ids]
    durations = shop.times[job].astype(int).tolist()
    for machine, stage, duration in zip(machines, shop.stage_of, durations, strict=True):
        model.add_mode(tasks[stage], machine, duration)
    for earlier, later in pairwise(tasks):
        model.add_end_before_start(earlier, later)
    return tasks


def _add_setup_times(
    model: Model, shop: Shop, machines: list[Machine], tasks_by_job: list[list[Task]]
) -> None:
    rules = shop.rules
    for machine, stage in zip(machines, shop.stage_of.tolist(), strict=True):
        for before, after in permutations(range(len(tasks_by_job)), 2):
            setup = int(rules.setup(stage, rules.family[before], rules.family[after]))
            if setup:
                model.add_setup_time(
                    machine, tasks_by_job[before][stage], tasks_by_job[after][stage], setup
                )
