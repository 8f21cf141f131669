"""The final check of a shop's plan, which also works out its times."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from runtime.arrays import F64
from runtime.model.plan import Evaluation, Plan, require
from runtime.model.result import Late, Operation
from runtime.model.shop import Shop

EarliestStarts = Mapping[tuple[int, int], float]  # By job and machine.


def evaluate_shop(shop: Shop, plan: Plan) -> Evaluation:
    """Start each operation as soon as it can. Raises `InfeasiblePlanError` for a broken plan."""
    require(len(plan) == len(shop.machine_ids), "each machine has a queue")
    needs_machine = shop.needs_machine()  # [T, S]
    times_queued = np.zeros(needs_machine.shape, int)
    for machine, stage in enumerate(shop.stage_of.tolist()):
        np.add.at(times_queued[:, stage], plan[machine], 1)
        require((shop.times[plan[machine], machine] < math.inf).all(), "a machine can do its jobs")
    require((times_queued == needs_machine).all(), "each job passes each of its stages once")
    return evaluate_schedule(shop, schedule_queues(shop, plan))


def schedule_queues(
    shop: Shop, plan: Plan, earliest_starts: EarliestStarts | None = None
) -> list[Operation]:
    """Time any queues that the machines can do, and add the operations that take no time.

    Each starts as soon as it can, and no sooner than `earliest_starts` says.
    """
    scheduler = _Scheduler(shop, earliest_starts or {})
    schedule: list[Operation] = []
    first_machine = 0
    for stage, num_machines in enumerate(shop.machines_per_stage.tolist()):
        machines = range(first_machine, first_machine + num_machines)
        for machine in machines:
            schedule += scheduler.run_queue(stage, machine, plan[machine])
        queued = {job for machine in machines for job in plan[machine]}
        schedule += scheduler.pass_instantly(machines, queued)
        first_machine += num_machines
    return schedule


class _Scheduler:
    """Times a shop's operations stage by stage, and keeps track of when each job is ready."""

    def __init__(self, shop: Shop, earliest_starts: EarliestStarts) -> None:
        self._shop = shop
        self._earliest_starts = earliest_starts
        self._ready: list[float] = shop.rules.release.tolist()
        self._family: list[int] = shop.rules.family.tolist()
        self._has_setups = bool(shop.rules.flat_setup.any() or shop.rules.setups.any())

    def run_queue(self, stage: int, machine: int, jobs: Sequence[int]) -> Iterator[Operation]:
        """Time one machine's jobs, in order."""
        shop = self._shop
        processing_time = shop.times[:, machine].tolist()
        downtime = shop.rules.downtime[machine].tolist()
        clock = float(shop.rules.free_from[machine])
        family = int(shop.rules.first_family[machine])
        for job in jobs:
            setup = shop.rules.setup(stage, family, self._family[job]) if self._has_setups else 0.0
            start = max(clock + setup, self._earliest_start(job, machine))
            start = after_downtime(downtime, start, setup, processing_time[job])
            clock = self._ready[job] = start + processing_time[job]
            family = self._family[job]
            yield Operation(
                job=shop.job_ids[job],
                machine=shop.machine_ids[machine],
                start=start,
                end=clock,
                setup=setup or 0,
            )

    def pass_instantly(self, machines: range, queued: set[int]) -> Iterator[Operation]:
        """Time the jobs that need no time on one of a stage's machines, and so are in no queue."""
        shop = self._shop
        times = shop.times[:, machines.start : machines.stop]  # [T, machines]
        for job in np.flatnonzero(times.min(1) == 0).tolist():
            if job not in queued:
                machine = machines[times[job].argmin()]
                now = self._ready[job] = self._earliest_start(job, machine)
                yield Operation(
                    job=shop.job_ids[job], machine=shop.machine_ids[machine], start=now, end=now
                )

    def _earliest_start(self, job: int, machine: int) -> float:
        return max(self._ready[job], self._earliest_starts.get((job, machine), 0))


def after_downtime(
    downtime: Sequence[Sequence[float]], start: float, setup: float, processing_time: float
) -> float:
    """Put off a start until neither the operation nor its setup overlaps a downtime."""
    for down_from, down_until in downtime:
        if start - setup < down_until and start + processing_time > down_from + 1e-10:
            start = down_until + setup
    return start


def evaluate_schedule(shop: Shop, schedule: list[Operation]) -> Evaluation:
    """Work out the cost of operations with any times."""
    rules = shop.rules
    completion = completion_times(shop, schedule)
    tardiness = float(rules.weight @ np.maximum(completion - rules.due, 0))
    if shop.objective == "makespan":
        cost = float(completion.max(initial=0))
    elif shop.objective == "tardiness":
        cost = tardiness
    else:
        cost = float(rules.weight @ (completion - rules.release))

    # Among equal costs a plain shop prefers less machine time; others less lateness, then haste.
    if shop.is_plain:
        tie_break_cost = sum(op.end - op.start + op.setup for op in schedule)
    else:
        tie_break_cost = 1e-6 * float(completion.sum())
        if shop.objective != "tardiness":
            tie_break_cost += tardiness
    return Evaluation(cost, tie_break_cost, schedule=schedule)


def completion_times(shop: Shop, schedule: list[Operation]) -> F64:
    """When each job [T] is done."""
    completion = dict(zip(shop.job_ids, shop.rules.release.tolist(), strict=True))
    for operation in schedule:
        completion[operation.job] = max(completion[operation.job], operation.end)
    return np.array(list(completion.values()), float)


def late_jobs(shop: Shop, schedule: list[Operation]) -> list[Late] | None:
    """List the jobs that end after they are due, the latest first. None if none is ever due."""
    if not shop.rules.has_due_dates:
        return None
    ends = completion_times(shop, schedule).tolist()
    late = [
        Late(job=id_, due=due, end=end)
        for id_, due, end in zip(shop.job_ids, shop.rules.due.tolist(), ends, strict=True)
        if end > due + 1e-9
    ]
    return sorted(late, key=lambda job: job.due - job.end)
