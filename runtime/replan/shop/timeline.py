"""A shop's whole day as a given plan has it: the runs of its record, and then the planned.

The plan's own times are taken as they stand, whatever the instance says today. A run is timed anew
only if it has none, or if its job or its machine is not free by then.
"""

import math
from collections.abc import Sequence

from msgspec import structs

from runtime.model.plan_input import OperationInput
from runtime.model.record import Record, Run
from runtime.model.shop_evaluation import after_downtime
from runtime.model.shop_rules import NO_FAMILY
from runtime.replan.day import is_same_time
from runtime.replan.shop.given import GivenSchedule, Numbers

_UNTIMED = -math.inf


def read_timeline(numbers: Numbers, given: GivenSchedule, record: Record | None) -> list[Run]:
    """Give all runs, stage by stage and in each machine's order."""
    runs = list(record.operations) if record else []
    made = {(str(run.job), numbers.stage(run)) for run in runs if not run.failed}
    for row in given.rows:
        run = _as_run(numbers, row, given.rows)
        if run is None or (str(run.job), numbers.stage(run)) in made:
            continue
        if record and run.start - run.setup < record.now - 1e-6:  # An edit has put it in the past.
            run = structs.replace(run, start=_UNTIMED)
        runs.append(run)
    runs.sort(key=numbers.stage)
    return settle(numbers, runs, record)


def _as_run(numbers: Numbers, row: OperationInput, rows: Sequence[OperationInput]) -> Run | None:
    shop, job, machine = numbers.shop, numbers.job(row), numbers.machine(row)
    if machine is not None:
        stage = numbers.stage_of[machine]
    else:  # Its machine is gone, so it is in the first stage that has no other row of its job.
        others = [numbers.machine(other) for other in rows if other.job == row.job]
        covered = {numbers.stage_of[other] for other in others if other is not None}
        needed = [] if job is None else shop.needs_machine()[job].nonzero()[0].tolist()
        stage = next((stage for stage in needed if stage not in covered), -1)
    is_known = job is not None and machine is not None
    if stage < 0 or not (is_known or (row.start is not None and row.end is not None)):
        return None
    start = _UNTIMED if row.start is None else row.start
    end = start + float(shop.times[job, machine]) if row.end is None else row.end
    return Run(
        job=row.job if job is None else shop.job_ids[job],
        machine=row.machine if machine is None else shop.machine_ids[machine],
        stage=shop.stage_ids[stage],
        start=start,
        end=max(start, end),
        setup=row.setup or 0,
        family=None if job is None else shop.jobs[job].family,
    )


class Clocks:
    """When each job and machine is next free, as runs are added in order."""

    def __init__(self, numbers: Numbers, record: Record | None) -> None:
        self._numbers = numbers
        self._since = record.now if record else 0.0
        self._held_until = {
            str(machine.machine): max(machine.delayed_until, machine.out_until)
            for machine in (record.machines if record else ())
        }
        self._job_free: dict[str, float] = {}
        self._last_run: dict[str, Run] = {}  # By machine.

    def add(self, run: Run) -> None:
        """Note a run that follows all those so far."""
        self._job_free[str(run.job)] = max(run.end, self._job_free.get(str(run.job), 0.0))
        if run.end > run.start:
            self._last_run[str(run.machine)] = run

    def allows(self, run: Run) -> bool:
        """Whether a run's job and machine are free for it."""
        free = self._job_free.get(str(run.job), 0.0)
        last = self._last_run.get(str(run.machine))
        if last and run.end > run.start:
            free = max(free, last.end + run.setup)
        return run.start >= free or is_same_time(free, run.start)

    def soonest(self, run: Run, not_before: float) -> Run:
        """A run as soon as it can be made, by the instance's rules."""
        numbers, shop = self._numbers, self._numbers.shop
        job, machine = numbers.job(run), numbers.machine(run)
        last = self._last_run.get(str(run.machine))
        start = max(not_before, self._job_free.get(str(run.job), 0.0))
        if job is None or machine is None or shop.times[job, machine] == math.inf:
            start = max(start, last.end + run.setup if last else 0.0)
            duration = 0.0 if run.start == _UNTIMED else run.end - run.start
            return structs.replace(run, start=start, end=start + duration)

        duration, setup = float(shop.times[job, machine]), 0.0
        start = max(start, float(shop.rules.release[job]))
        if run.start == _UNTIMED:
            start = max(start, self._since)
        if duration:
            last_job = numbers.job(last) if last else None
            last_family = NO_FAMILY if last_job is None else int(shop.rules.family[last_job])
            setup = shop.rules.setup(numbers.stage(run), last_family, int(shop.rules.family[job]))
            free = last.end if last else 0.0
            if run.start == _UNTIMED:
                free = max(free, self._since, self._held_until.get(str(run.machine), 0.0))
            downtime = shop.rules.downtime[machine].tolist()
            start = after_downtime(downtime, max(start, free + setup), setup, duration)
        return structs.replace(run, start=start, end=start + duration, setup=setup or 0)


def settle(numbers: Numbers, runs: Sequence[Run], record: Record | None) -> list[Run]:
    """Put off each run until its job and its machine are free, unless the user has told of it."""
    clocks = Clocks(numbers, record)
    settled = []
    for run in runs:
        if not (run.reported or run.failed) and not clocks.allows(run):
            run = clocks.soonest(run, not_before=run.start)
        clocks.add(run)
        settled.append(run)
    return settled


def split_at(numbers: Numbers, runs: Sequence[Run], now: float) -> tuple[list[Run], list[Run]]:
    """Tell the runs that have begun by `now`, with their setup at least, from the others."""
    begun, ahead = [], []
    waiting_jobs, waiting_machines = set[str](), set[str]()
    for run in runs:
        takes_time = run.end > run.start
        # A setup may begin before its job has got there. That operation can then still be moved.
        must_wait = str(run.job) in waiting_jobs
        must_wait |= takes_time and str(run.machine) in waiting_machines
        is_cancelled = numbers.job(run) is None and run.start > now
        if (
            run.reported
            or run.failed
            or not (run.start - run.setup > now or must_wait or is_cancelled)
        ):
            begun.append(_with_present_time(numbers, run, now))
            continue
        ahead.append(run)
        waiting_jobs.add(str(run.job))
        if takes_time:
            waiting_machines.add(str(run.machine))
    return begun, ahead


def _with_present_time(numbers: Numbers, run: Run, now: float) -> Run:
    """Let a run that is in hand follow an edit of its processing time."""
    job, machine = numbers.job(run), numbers.machine(run)
    if job is None or machine is None or run.end <= now or "end" in run.reported:
        return run
    end = max(now, run.start + float(numbers.shop.times[job, machine]))
    return run if end == math.inf or is_same_time(end, run.end) else structs.replace(run, end=end)
