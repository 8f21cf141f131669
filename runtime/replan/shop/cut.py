"""Cut a shop's day at the present time, or check a given plan for it."""

from collections.abc import Sequence

from msgspec import structs

from runtime.model.event import Event
from runtime.model.plan import Evaluation, Plan
from runtime.model.plan_input import PlanInput
from runtime.model.record import FORMAT, MachineRecord, Record, Run
from runtime.model.result import Unassigned
from runtime.model.shop import Shop
from runtime.model.shop_evaluation import evaluate_schedule, evaluate_shop, schedule_queues
from runtime.notices import notice
from runtime.replan.day import CutDay, Day, TaskKey, is_same_time, tell_of_repair
from runtime.replan.events import reports, with_condition
from runtime.replan.shop import audit
from runtime.replan.shop.given import GivenSchedule, Numbers, find_schedule
from runtime.replan.shop.reports import apply_reports
from runtime.replan.shop.rest import RestOfDay, whole_day
from runtime.replan.shop.timeline import Clocks, read_timeline, split_at


def from_the_start(shop: Shop, plan: PlanInput) -> CutDay:
    """Leave the whole day to be planned, from a given plan."""
    numbers = Numbers(shop)
    given = find_schedule(numbers, plan)
    tell_of_repair(given.faults)

    def evaluate(new_plan: Plan) -> Day:
        return _as_day(numbers, evaluate_shop(shop, new_plan), [])

    return CutDay(shop, given.plan, given.plan, evaluate, _check_queues(numbers, given))


def at_time(shop: Shop, plan: PlanInput, now: float, events: Sequence[Event]) -> CutDay:
    """Bring the record up to `now`, and leave the rest of the day to be planned."""
    numbers = Numbers(shop)
    given = find_schedule(numbers, plan)
    tell_of_repair([fault for fault in given.faults if fault.rule != "unknown"])
    planned = read_timeline(numbers, given, plan.record)
    runs = apply_reports(numbers, planned, reports(events, now), plan.record, now)
    begun, ahead = split_at(numbers, runs, now)
    begun = [_if_cancelled(numbers, run, events, now) for run in begun]

    if plan.record:
        machines = list(plan.record.machines)
    else:
        machines = _held_up(numbers, planned, now) if plan.may_hide_delays else []
    record = Record(
        format=FORMAT,
        now=now,
        first_day=shop.display.first_day,
        events=(*(plan.record.events if plan.record else ()), *events),
        operations=tuple(begun),
        machines=_after_events(machines, begun, events, now),
    )
    rest = RestOfDay(numbers, record, ahead)

    def join(new_plan: Plan) -> Day:
        future = evaluate_shop(rest.shop, new_plan).schedule or ()
        return _as_day(numbers, whole_day(numbers, begun, future), rest.blocked)

    earlier = _as_day(numbers, whole_day(numbers, planned, ()), [])
    return CutDay(rest.shop, rest.earlier_plan, rest.earlier_plan, join, earlier, record)


def check(shop: Shop, plan: PlanInput) -> Day:
    """Time and cost a plan, and find each rule that it breaks."""
    numbers = Numbers(shop)
    given = find_schedule(numbers, plan)
    record = plan.record
    if record is None:
        return _check_queues(numbers, given)

    recorded = {(str(run.job), run.stage) for run in record.operations if not run.failed}
    runs = read_timeline(numbers, given, record)
    ahead = [run for run in runs if not run.failed and (str(run.job), run.stage) not in recorded]
    rest = RestOfDay(numbers, record, ahead)
    future = schedule_queues(rest.shop, rest.earlier_plan)
    blocked = {job.id for job in rest.blocked}
    violations = [
        *(fault for fault in given.faults if fault.rule != "missing" or fault.id not in blocked),
        *audit.against_the_record(numbers, record, given.rows, ahead),
        *audit.broken_by_record(numbers, record),
    ]
    day = _as_day(numbers, whole_day(numbers, record.operations, future), rest.blocked)
    return day._replace(violations=violations)


def _check_queues(numbers: Numbers, given: GivenSchedule) -> Day:
    """Judge a plan by its machines' orders alone, at their soonest times."""
    evaluation = evaluate_schedule(numbers.shop, schedule_queues(numbers.shop, given.plan))
    return _as_day(numbers, evaluation, [])._replace(violations=given.faults)


def _as_day(numbers: Numbers, evaluation: Evaluation, unassigned: list[Unassigned]) -> Day:
    stage_of = dict(zip(numbers.shop.machine_ids, numbers.stage_of, strict=True))
    assignment = {
        TaskKey("job", operation.job, stage_of[operation.machine]): operation.machine
        for operation in evaluation.schedule or ()
        if not operation.failed
    }
    return Day(evaluation, unassigned, assignment)


def _if_cancelled(numbers: Numbers, run: Run, events: Sequence[Event], now: float) -> Run:
    """A job that is gone keeps its machine busy, until the user says that the machine is free."""
    if numbers.job(run) is not None or run.end <= now:
        return run
    if any(event.back and event.id == run.machine for event in events):
        return structs.replace(run, end=now)
    notice(
        f"Job {run.job!r} is no longer in the instance, but keeps machine {run.machine!r} busy "
        f"until {numbers.shop.display.time(run.end)}. If it was taken off, add the event "
        f"{run.machine}:back."
    )
    return run


def _held_up(numbers: Numbers, runs: Sequence[Run], now: float) -> list[MachineRecord]:
    """In a plan without a record, the machines whose next run waits for no reason that it shows."""
    _, ahead = split_at(numbers, runs, now)
    next_runs = {run.machine: run for run in reversed(ahead) if run.end > run.start}
    clocks = Clocks(numbers, None)
    machines = []
    for run in runs:
        if next_runs.get(run.machine) is run and numbers.job(run) is not None:
            explained = max(clocks.soonest(run, not_before=0.0).start, now + run.setup)
            if run.start > explained and not is_same_time(run.start, explained):
                until = run.start - run.setup
                machines.append(MachineRecord(machine=run.machine, delayed_until=until))
                notice(
                    f"By the given plan, machine {run.machine!r} is held up until "
                    f"{numbers.shop.display.time(until)}. If it is not, add the event "
                    f"{run.machine}:back."
                )
        clocks.add(run)
    return machines


def _after_events(
    machines: Sequence[MachineRecord], begun: Sequence[Run], events: Sequence[Event], now: float
) -> tuple[MachineRecord, ...]:
    """The machines that are held up or out at `now`."""
    records = {str(machine.machine): machine for machine in machines}
    for event in events:
        if event.kind == "machine":
            record = records.get(str(event.id), MachineRecord(machine=event.id))
            ends = [run.end for run in begun if run.machine == event.id and run.end > run.start]
            records[str(event.id)] = with_condition(record, event, max([now, *ends]))
    return tuple(
        record
        for record in records.values()
        if record.out or max(record.delayed_until, record.out_until) > now
    )
