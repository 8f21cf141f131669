"""Correct a shop's timeline by what the user reports: actual times, and operations that failed.

A reported time is a fact. Later runs are put off for it, and earlier ones cut short.
"""

import math
from collections.abc import Sequence

from msgspec import structs

from runtime.errors import InputError
from runtime.model.record import Record, ReportedTime, Run
from runtime.notices import notice
from runtime.replan.events import Report
from runtime.replan.shop.given import Numbers
from runtime.replan.shop.timeline import settle, split_at


def apply_reports(
    numbers: Numbers, runs: list[Run], reports: Sequence[Report], record: Record | None, now: float
) -> list[Run]:
    """Give the runs as they are after the reports."""
    for report in reports:
        planned, run = _find(numbers, runs, report, now)
        _, ahead = split_at(numbers, runs, now)
        has_begun = planned is not None and planned not in ahead
        run = _with_outcome(
            _with_times(run, _times(run, report, has_begun, now), has_begun), report
        )
        _check_earlier_stages(numbers, runs, run, now)
        runs = _in_place(numbers, runs, planned, run)
        runs = _cut_overlaps(settle(numbers, runs, record))
    return runs


def _find(numbers: Numbers, runs: list[Run], report: Report, now: float) -> tuple[Run | None, Run]:
    """The run that a report is about, if the timeline has it; and the same on its true machine."""
    shop = numbers.shop
    own = [run for run in runs if str(run.job) == str(report.id)]
    machine_id = report.by
    if machine_id is None:
        if len({run.stage for run in own}) != 1:
            example = own[0].machine if own else "MACHINE"
            raise InputError(f"{report.name}: say on which machine, as in {report.id}@{example}")
        machine_id = own[-1].machine
    job = shop.job_ids.index(report.id)
    machine = shop.machine_ids.index(machine_id) if machine_id in shop.machine_ids else None
    if machine is None or shop.times[job, machine] == math.inf:
        raise InputError(f"{report.name} has no time on machine {machine_id!r}")
    stage = numbers.stage_of[machine]
    planned = _attempt([run for run in own if numbers.stage(run) == stage], report, now)
    if planned and planned.machine == machine_id:
        return planned, planned
    start = planned.start if planned else now
    return planned, Run(
        job=report.id,
        machine=machine_id,
        stage=shop.stage_ids[stage],
        start=start,
        end=start + float(shop.times[job, machine]),
        family=shop.jobs[job].family,
    )


def _attempt(attempts: list[Run], report: Report, now: float) -> Run | None:
    """Of an operation's attempts, the one that is meant. None if it is a new one."""
    failed = [run for run in attempts if run.failed]
    again = next((run for run in attempts if not run.failed), None)
    if not failed:
        return again
    time = min(report.times.values(), default=None)
    if time is None:
        return again if again and again.start <= now else failed[-1]
    is_new = time > failed[-1].end if "start" not in report.times else time >= failed[-1].end
    return again if is_new else failed[-1]


def _times(run: Run, report: Report, has_begun: bool, now: float) -> dict[ReportedTime, float]:
    """The times that a report states or implies."""
    if report.times:
        if not has_begun and min(report.times.values()) > now:
            raise InputError(
                f"{report.name}: a time that lies ahead can be given only for an operation that "
                "has begun by the plan"
            )
        return report.times
    if not has_begun and not report.done:
        raise InputError(
            f"by the plan, {report.name} has not begun on machine {run.machine!r}. Say when it "
            "did, with started=TIME"
        )
    is_over = has_begun and run.end <= now
    return {} if is_over else {"end": now}


def _with_times(run: Run, times: dict[ReportedTime, float], has_begun: bool) -> Run:
    """Give a run its reported times. They outweigh those that were reported before."""
    if not times:
        return run
    known = {field: getattr(run, field) for field in run.reported} | times
    duration = run.end - run.start
    if "start" in known:
        start = min(known["start"], times.get("end", math.inf))
    elif has_begun and run.start <= known["end"]:
        start = run.start
    else:
        start = min(run.start, max(0.0, known["end"] - duration))
    end = max(start, known.get("end", start + duration))
    reported = tuple(field for field in ("start", "end") if field in known)
    return structs.replace(run, start=start, end=end, reported=reported)


def _with_outcome(run: Run, report: Report) -> Run:
    if report.failed or report.done:
        return structs.replace(run, failed=report.failed, retry=report.retry)
    return run


def _check_earlier_stages(numbers: Numbers, runs: list[Run], run: Run, now: float) -> None:
    """Refuse a run whose job is not known to have been through the stages before."""
    for other in runs:
        is_earlier = other.job == run.job and numbers.stage(other) < numbers.stage(run)
        is_unknown = not other.reported and max(now, run.start) < other.start < other.end
        if is_earlier and is_unknown:
            raise InputError(
                f"job {run.job!r} is said to be on machine {run.machine!r}, but by the plan it has "
                f"not been on {other.machine!r} yet. Report that too"
            )


def _after_outcome(numbers: Numbers, runs: list[Run], run: Run) -> list[Run]:
    """The other runs, as the outcome of one leaves them."""
    others = []
    for other in runs:
        if other.job != run.job or other.failed:
            others.append(other)
        elif run.failed and numbers.stage(other) > numbers.stage(run):
            if other.reported:  # It was made, but on what was spoilt.
                others.append(structs.replace(other, failed=True, retry=run.retry))
        elif run.failed or other.reported or numbers.stage(other) != numbers.stage(run):
            others.append(other)
    return others


def _in_place(numbers: Numbers, runs: list[Run], planned: Run | None, run: Run) -> list[Run]:
    """Put a reported run among the others. It keeps its turn, unless it began before that came."""
    others = _after_outcome(numbers, [other for other in runs if other is not planned], run)
    keeps_turn = planned is not None and planned.machine == run.machine
    was_after = runs[runs.index(planned) + 1 :] if planned and keeps_turn else []

    before: list[Run] = []
    after: list[Run] = []
    for other in others:
        if numbers.stage(other) != numbers.stage(run):
            is_before = numbers.stage(other) < numbers.stage(run)
        elif other.job == run.job or other.reported:
            is_before = other.start <= run.start
        elif other in was_after:
            is_before = False
        else:  # It may have been quicker than planned, but not by half.
            is_before = (other.start + other.end) / 2 <= run.start
            if not is_before and other.machine == run.machine and other.start <= run.start:
                notice(
                    f"Job {other.job!r} is taken not to have been on machine {run.machine!r} "
                    f"before job {run.job!r}. If it was, report that too."
                )
        (before if is_before else after).append(other)
    return [*before, run, *after]


def _cut_overlaps(runs: list[Run]) -> list[Run]:
    """Cut each run short that would last into the next of its job or of its machine."""
    job_needed: dict[str, float] = {}
    machine_needed: dict[str, tuple[float, int]] = {}
    cut = list(runs)
    for number in reversed(range(len(cut))):
        run = cut[number]
        takes_time = run.end > run.start
        end = run.end if run.failed else min(run.end, job_needed.get(str(run.job), math.inf))
        if takes_time and str(run.machine) in machine_needed:
            next_start, following = machine_needed[str(run.machine)]
            end = min(end, next_start)
            setup = min(cut[following].setup, next_start - end)
            if setup < cut[following].setup - 1e-9:
                cut[following] = structs.replace(cut[following], setup=setup)
        if end < run.end - 1e-9:
            run = cut[number] = structs.replace(run, start=min(run.start, end), end=end)
        if not run.failed:  # The job may have gone back to an earlier stage after it.
            job_needed[str(run.job)] = run.start
        if takes_time:
            machine_needed[str(run.machine)] = run.start, number
    return cut
