"""The rest of a shop's day as a shop of its own, and the whole day again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.arrays import Bools
from runtime.model.plan import Evaluation, Plan
from runtime.model.record import Record, Run
from runtime.model.result import Operation, Unassigned
from runtime.model.shop import Shop
from runtime.model.shop_evaluation import evaluate_schedule
from runtime.model.shop_items import Job
from runtime.model.shop_rules import MachineState
from runtime.model.types import Id
from runtime.replan.shop.given import Numbers


class RestOfDay:
    """What may still change of a day.

    Attributes:
        shop: Has the day's jobs and machines in their order, and the operations not yet begun.
        earlier_plan: The order that the given plan had for those.
        blocked: The jobs that cannot be finished, since a machine is out.
    """

    def __init__(self, numbers: Numbers, record: Record, ahead: Sequence[Run]) -> None:
        day = numbers.shop
        self._numbers = numbers
        self._record = record
        next_stage = np.zeros(len(day.jobs), int)  # [T]
        done: dict[int, float] = {}  # By job: when it is free after all that it has begun.
        for run in record.operations:
            if (job := numbers.job(run)) is not None:
                done[job] = max(run.end, run.retry or 0.0, done.get(job, 0.0))
                if not run.failed:
                    next_stage[job] = max(next_stage[job], numbers.stage(run) + 1)

        is_able = (day.stage_of >= next_stage[:, None]) & (day.times < math.inf)  # [T, M]
        self.blocked = self._take_out_machines(is_able)
        jobs = [
            self._job(job, is_able[job], done.get(job, release))
            for job, release in enumerate(day.rules.release.tolist())
        ]
        self.shop: Shop = replace(day, jobs=jobs, under_way=self._machine_states())

        needs_machine = self.shop.needs_machine()  # [T, S]
        self.earlier_plan: Plan = [[] for _ in day.machine_ids]
        for run in ahead:
            job, machine = numbers.job(run), numbers.machine(run)
            if job is None or machine is None:
                continue
            if is_able[job, machine] and needs_machine[job, numbers.stage(run)]:
                self.earlier_plan[machine].append(job)

    def _take_out_machines(self, is_able: Bools) -> list[Unassigned]:
        """Clear the machines that are out in `is_able` [T, M], and all that they block."""
        day = self._numbers.shop
        out = {str(machine.machine) for machine in self._record.machines if machine.out}
        is_out = np.array([str(id_) in out for id_ in day.machine_ids])  # [M]
        is_lost = is_able & is_out & (day.times > 0)  # [T, M]
        is_able &= ~is_lost
        blocked = []
        for job in np.flatnonzero(is_lost.any(1)).tolist():
            for machine in np.flatnonzero(is_lost[job]).tolist():
                stage = day.stage_of[machine]
                if not is_able[job, day.stage_of == stage].any():
                    is_able[job, day.stage_of > stage] = False
                    reason = f"machine {day.machine_ids[machine]!r} is out, and no other can do it"
                    blocked.append(Unassigned(kind="job", id=day.job_ids[job], reason=reason))
                    break
        return blocked

    def _job(self, job: int, is_able: Bools, ready: float) -> Job:
        """A job with the operations that it has left, on the machines [M] that are able."""
        day = self._numbers.shop
        times = {
            str(day.machine_ids[machine]): float(day.times[job, machine])
            for machine in np.flatnonzero(is_able).tolist()
        }
        release = max(self._record.now, ready) if times else ready
        return structs.replace(day.jobs[job], id=day.job_ids[job], times=times, release=release)

    def _machine_states(self) -> dict[Id, MachineState]:
        record = self._record
        last_run = {str(run.machine): run for run in record.operations if run.end > run.start}
        held_until = {
            str(machine.machine): max(machine.delayed_until, machine.out_until)
            for machine in record.machines
        }
        states = {}
        for id_ in self._numbers.shop.machine_ids:
            free_from = max(record.now, held_until.get(str(id_), 0.0))
            if run := last_run.get(str(id_)):
                family = run.job if run.family is None else run.family
                states[id_] = MachineState(max(free_from, run.end), family)
            else:
                states[id_] = MachineState(free_from, None)
        return states


def whole_day(numbers: Numbers, runs: Sequence[Run], future: Sequence[Operation]) -> Evaluation:
    """Cost runs and the operations after them. The schedule shows what the instance has."""
    day = numbers.shop
    operations = list(future)
    for run in runs:
        job, machine = numbers.job(run), numbers.machine(run)
        if job is not None:
            operation = Operation(
                job=day.job_ids[job],
                machine=run.machine if machine is None else day.machine_ids[machine],
                start=run.start,
                end=run.end,
                setup=run.setup,
                failed=run.failed,
            )
            operations.append(operation)
    number_of = {id_: machine for machine, id_ in enumerate(day.machine_ids)}
    shown = [operation for operation in operations if operation.machine in number_of]
    shown.sort(key=lambda operation: (number_of[operation.machine], operation.start))
    return evaluate_schedule(day, operations)._replace(schedule=shown)
