"""Check a shop's plan and work out its times. Shares no code with the policy or the search."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from runtime.arrays import F64
from runtime.model.plan import Evaluation, Plan, require
from runtime.model.result import Late, Operation
from runtime.model.shop import Shop


def evaluate_shop(shop: Shop, plan: Plan) -> Evaluation:
    """Each operation starts as soon as it can. Raises `InfeasiblePlanError` for a broken plan."""
    require(len(plan) == len(shop.machine_ids), "each machine has a queue")
    least, stage_of = shop.fastest(), shop.stage_of.tolist()
    queued = np.zeros(least.shape, int)
    for machine, jobs in enumerate(plan):
        np.add.at(queued[:, stage_of[machine]], jobs, 1)
        require((shop.times[jobs, machine] < math.inf).all(), "a machine can do its jobs")
    needed = (least > 0) & (least < math.inf)
    require((queued == needed).all(), "each job passes each of its stages once")
    return evaluate_schedule(shop, schedule_queues(shop, plan))


def schedule_queues(
    shop: Shop, plan: Plan, held: Mapping[tuple[int, int], float] | None = None
) -> list[Operation]:
    """The operations of any queues that machines can do, and those of time 0 that are in none.

    Each starts as soon as it can, and no sooner than its job is `held` for its machine.
    """
    rules, ready, schedule = shop.rules, shop.rules.release.tolist(), list[Operation]()
    has_setups, families = bool(rules.flat_setup.any() or rules.setups.any()), rules.family.tolist()
    first = 0
    for stage, count in enumerate(shop.machines_per_stage.tolist()):
        machines, times = range(first, first + count), shop.times[:, first : first + count]
        first += count
        for machine, column in zip(machines, times.T.tolist(), strict=True):
            clock, family = float(rules.free_from[machine]), int(rules.first_family[machine])
            name, downtime = shop.machine_ids[machine], rules.downtime[machine].tolist()
            for job in plan[machine]:
                setup = rules.setup(stage, family, families[job]) if has_setups else 0.0
                start = max(clock + setup, ready[job], held.get((job, machine), 0) if held else 0)
                start = _clear_of(downtime, start, setup, column[job])
                ready[job] = clock = start + column[job]
                family = families[job]
                schedule.append(
                    Operation(
                        job=shop.job_ids[job],
                        machine=name,
                        start=start,
                        end=clock,
                        setup=setup or 0,
                    )
                )
        queued = {job for machine in machines for job in plan[machine]}
        for job in sorted(set(np.flatnonzero(times.min(1) == 0).tolist()) - queued):
            machine = machines[times[job].argmin()]
            now = ready[job] = max(ready[job], held.get((job, machine), 0) if held else 0)
            name = shop.machine_ids[machine]
            schedule.append(Operation(job=shop.job_ids[job], machine=name, start=now, end=now))
    return schedule


def _clear_of(
    downtime: Sequence[Sequence[float]], start: float, setup: float, time: float
) -> float:
    for begins, ends in downtime:
        if start - setup < ends and start + time > begins + 1e-10:
            start = ends + setup
    return start


def evaluate_schedule(shop: Shop, schedule: list[Operation]) -> Evaluation:
    """The cost of operations with any times. Among equal costs, being less late is less effort."""
    rules, ends = shop.rules, completion_times(shop, schedule)
    tardiness = float(rules.weight @ np.maximum(ends - rules.due, 0))
    cost = {
        "makespan": float(ends.max(initial=0)),
        "tardiness": tardiness,
        "flowtime": float(rules.weight @ (ends - rules.release)),
    }[shop.objective]
    work = sum(each.end - each.start + each.setup for each in schedule)
    if shop.is_plain:
        return Evaluation(cost, work, schedule=schedule)
    effort = (tardiness if shop.objective != "tardiness" else 0) + 1e-6 * float(ends.sum())
    return Evaluation(cost, effort, schedule=schedule)


def completion_times(shop: Shop, schedule: list[Operation]) -> F64:
    """When each job [T] is done."""
    ends = dict(zip(shop.job_ids, shop.rules.release.tolist(), strict=True))
    for each in schedule:
        ends[each.job] = max(ends[each.job], each.end)
    return np.array(list(ends.values()), float)


def late_jobs(shop: Shop, schedule: list[Operation]) -> list[Late] | None:
    """The latest first. None if no job has a due date."""
    if not (shop.rules.due < math.inf).any():
        return None
    jobs = zip(
        shop.job_ids,
        shop.rules.due.tolist(),
        completion_times(shop, schedule).tolist(),
        strict=True,
    )
    late = [Late(job=id_, due=due, end=end) for id_, due, end in jobs if end > due + 1e-9]
    return sorted(late, key=lambda each: each.due - each.end)
