"""Find a given schedule in a shop."""

import math
from typing import NamedTuple

import numpy as np

from runtime.errors import InputError
from runtime.model.plan import Plan
from runtime.model.plan_input import OperationInput, PlanInput
from runtime.model.record import Run
from runtime.model.result import Violation
from runtime.model.shop import Shop
from runtime.replan.day import fault


class Numbers:
    """A shop's jobs and machines by their ids, which tables and records may have as text."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.stage_of: list[int] = shop.stage_of.tolist()  # [M]
        self._jobs = {str(id_): job for job, id_ in enumerate(shop.job_ids)}
        self._machines = {str(id_): machine for machine, id_ in enumerate(shop.machine_ids)}
        self._stages = {str(id_): stage for stage, id_ in enumerate(shop.stage_ids)}

    def job(self, row: OperationInput | Run) -> int | None:
        """The number of a row's job, unless that is gone."""
        return self._jobs.get(str(row.job))

    def machine(self, row: OperationInput | Run) -> int | None:
        """The number of a row's machine, unless that is gone."""
        return self._machines.get(str(row.machine))

    def stage(self, run: Run) -> int:
        """The number of a run's stage, or -1 if that is gone."""
        machine = self.machine(run)
        return self._stages.get(str(run.stage), -1) if machine is None else self.stage_of[machine]


class GivenSchedule(NamedTuple):
    """A given schedule, found in a shop."""

    rows: list[OperationInput]  # In order. Without what is repeated, failed or cannot be done.
    plan: Plan  # Also without what is gone, and what takes no time.
    faults: list[Violation]


def find_schedule(numbers: Numbers, stated: PlanInput) -> GivenSchedule:
    """A machine's jobs go by their starts if all have one, and else by the list."""
    shop = numbers.shop
    if stated.schedule is None:
        raise InputError(f"{shop.name} is a shop, and the plan has no schedule")
    rows = [row for row in stated.schedule if not row.failed]
    if all(row.start is not None for row in rows):
        rows.sort(key=lambda row: row.start or 0.0)

    given = GivenSchedule(rows=[], plan=[[] for _ in shop.machine_ids], faults=[])
    needs_machine = shop.needs_machine()  # [T, S]
    is_missing = needs_machine.copy()
    for row in rows:
        job, machine = numbers.job(row), numbers.machine(row)
        if job is None or machine is None:
            kind, id_ = ("job", row.job) if job is None else ("machine", row.machine)
            given.faults.append(fault("unknown", kind, id_, "is not in the instance"))
            given.rows.append(row)
            continue
        stage = numbers.stage_of[machine]
        if shop.times[job, machine] == math.inf:
            cause = f"cannot be done on machine {row.machine!r}"
            given.faults.append(fault("times", "job", row.job, cause))
        elif needs_machine[job, stage] and not is_missing[job, stage]:
            cause = f"is in stage {shop.stage_ids[stage]!r} twice"
            given.faults.append(fault("repeated", "job", row.job, cause))
        else:
            given.rows.append(row)
            if needs_machine[job, stage]:
                given.plan[machine].append(job)
            is_missing[job, stage] = False
    for job, stage in np.argwhere(is_missing).tolist():
        cause = f"has no operation in stage {shop.stage_ids[stage]!r}"
        given.faults.append(fault("missing", "job", shop.job_ids[job], cause))
    return given
