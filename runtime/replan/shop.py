"""Find a given schedule in a shop, and cut the shop's day in two."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from runtime.arrays import Bools
from runtime.errors import InputError
from runtime.model import shop_evaluation
from runtime.model.plan import Evaluation, Plan
from runtime.model.plan_input import Event, OperationInput, PlanInput
from runtime.model.result import Operation, Violation
from runtime.model.shop import Job, Shop
from runtime.model.shop_rules import MachineState


class Found(NamedTuple):
    """A given schedule in the shop's numbers."""

    plan: Plan  # Without what cannot be done, what is repeated, and what takes no time.
    stated: dict[tuple[int, int], OperationInput]  # By job and machine.
    faults: list[Violation]
    jobs: set[str | int]  # The ids that it names.


def find(shop: Shop, given: PlanInput) -> Found:
    """A machine's jobs go by their starts if all have one, and else by the list."""
    if given.schedule is None:
        raise InputError(f"{shop.name} is a shop, and the plan has no schedule")
    jobs, machines = (
        {str(id_): n for n, id_ in enumerate(ids)} for ids in (shop.job_ids, shop.machine_ids)
    )
    found, stage_of, fastest = (
        Found([[] for _ in machines], {}, [], {each.job for each in given.schedule}),
        shop.stage_of,
        shop.fastest(),
    )
    missing = (fastest > 0) & (fastest < math.inf)

    def fault(rule: str, kind: str, id_: str | int, cause: str) -> None:
        found.faults.append(
            Violation(rule=rule, kind=kind, id=id_, excess=1, message=f"{kind} {id_!r} {cause}")
        )

    timed = all(each.start is not None for each in given.schedule)
    for each in sorted(given.schedule, key=lambda each: (each.start or 0) * timed):
        job, machine = jobs.get(str(each.job)), machines.get(str(each.machine))
        if job is None or machine is None:
            fault(
                "unknown",
                *(("job", each.job) if job is None else ("machine", each.machine)),
                "is not in the instance",
            )
        elif shop.times[job, machine] == math.inf:
            fault("times", "job", each.job, f"cannot be done on machine {each.machine!r}")
        elif missing[job, stage_of[machine]]:
            missing[job, stage_of[machine]], found.stated[job, machine] = False, each
            found.plan[machine].append(job)
        elif fastest[job, stage_of[machine]]:
            fault(
                "repeated",
                "job",
                each.job,
                f"is in stage {shop.stage_ids[stage_of[machine]]!r} twice",
            )
        else:
            found.stated[job, machine] = each  # It takes no time, so it is in no queue.
    for job, stage in np.argwhere(missing).tolist():
        fault(
            "missing",
            "job",
            shop.job_ids[job],
            f"has no operation in stage {shop.stage_ids[stage]!r}",
        )
    return found


class RestOfDay:
    """`shop` holds the operations that have not begun, and `start` is their earlier order."""

    def __init__(self, day: Shop, found: Found, now: float, events: dict[int, Event]) -> None:
        self._day, number = day, {id_: n for n, id_ in enumerate(day.job_ids)}
        machines = {id_: n for n, id_ in enumerate(day.machine_ids)}
        known = {str(job) for job in found.jobs}  # A new job's steps of time 0 have not happened.
        self._begun = [
            e for e in _times(day, found) if e.start - e.setup <= now and str(e.job) in known
        ]
        self._begun = _with_all_before(day, self._begun, number, machines)
        passed, ready = np.zeros(len(number), int), day.rules.release.copy()
        under_way = {id_: MachineState(now, None) for id_ in day.machine_ids}
        for each in sorted(self._begun, key=lambda each: (each.end, machines[each.machine])):
            job = number[each.job]
            passed[job], ready[job] = (
                max(passed[job], day.stage_of[machines[each.machine]] + 1),
                each.end,
            )
            if each.end > each.start:
                family = day.jobs[job].family
                under_way[each.machine] = MachineState(
                    max(now, each.end), each.job if family is None else family
                )
        able = (day.stage_of >= passed[:, None]) & (day.times < math.inf)  # [jobs, M]
        for machine, event in events.items():
            free, family = under_way[day.machine_ids[machine]]
            under_way[day.machine_ids[machine]] = MachineState(
                max(free + event.late, float(event.until or 0)), family
            )
            if event.out and event.until is None:
                _take_out(day, able, machine)
        jobs = [self._job(job, able[job], ready[job], now) for job in range(len(number))]
        self.shop = replace(day, jobs=jobs, under_way=under_way)
        needed = self.shop.fastest()[:, day.stage_of] > 0
        self.earlier = self.start = [
            [j for j in own if able[j, m] and needed[j, m]] for m, own in enumerate(found.plan)
        ]

    def _job(self, job: int, able: Bools, ready: float, now: float) -> Job:
        day = self._day
        times = {
            str(day.machine_ids[m]): float(day.times[job, m]) for m in np.flatnonzero(able).tolist()
        }
        release = max(now, ready) if times else ready
        return structs.replace(
            day.jobs[job], id=day.job_ids[job], times=times, release=float(release)
        )

    def whole(self, plan: Plan) -> Evaluation:
        """The day in which what has begun is followed by a plan for `shop`."""
        rank = {id_: n for n, id_ in enumerate(self._day.machine_ids)}
        operations = [
            *self._begun,
            *(shop_evaluation.evaluate_shop(self.shop, plan).schedule or ()),
        ]
        return shop_evaluation.evaluate_schedule(
            self._day, sorted(operations, key=lambda each: (rank[each.machine], each.start))
        )


def _times(day: Shop, found: Found) -> list[Operation]:
    """The schedule's own times if they can be kept, and else the soonest."""
    stated = {key: each.start for key, each in found.stated.items() if each.start is not None}
    own = shop_evaluation.schedule_queues(day, found.plan, stated)
    starts = {(str(each.job), str(each.machine)): each.start for each in found.stated.values()}
    kept = all(
        abs((starts.get((str(e.job), str(e.machine))) or e.start) - e.start) < 1e-6 for e in own
    )
    return own if kept else shop_evaluation.schedule_queues(day, found.plan)


def _with_all_before(
    day: Shop, begun: list[Operation], jobs: dict[str | int, int], machines: dict[str | int, int]
) -> list[Operation]:
    """A setup may begin before its job has got there. That operation can then still be moved."""
    needed, kept, blocked = day.fastest() < math.inf, [], set[str | int]()
    for each in sorted(begun, key=lambda each: (day.stage_of[machines[each.machine]], each.start)):
        job, stage = jobs[each.job], day.stage_of[machines[each.machine]]
        if needed[job, :stage].any() or each.machine in blocked:
            blocked.update([each.machine] * (each.end > each.start))
        else:
            needed[job, stage] = False
            kept.append(each)
    return kept


def _take_out(day: Shop, able: Bools, machine: int) -> None:
    stage = day.stage_of == day.stage_of[machine]
    if (stuck := able[:, machine] & (able[:, stage].sum(1) == 1)).any():
        raise InputError(
            f"machine {day.machine_ids[machine]!r} is out, and no other can do job "
            f"{day.job_ids[int(stuck.argmax())]!r}. Say until when it is out"
        )
    able[:, machine] = False
