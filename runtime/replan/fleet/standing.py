"""From a vehicle's record to its state: when and where it is free, and what it has used up."""

from collections.abc import Container
from typing import NamedTuple

from runtime.model.items import Place
from runtime.model.problem_data import NOWHERE, BreakData, VehicleData, VehicleState
from runtime.model.record import Step, VehicleRecord
from runtime.model.timing import earliest_start, lateness, within
from runtime.model.types import Id
from runtime.replan.fleet.itinerary import VehicleDay, origin
from runtime.replan.fleet.lookup import BASES, CALLS, Lookup

OUT = "is out"
ENDED = "has ended its route"
NO_TIME = "has no time left"
MISSED_DEPARTURE = "is past its leave_by"


class Standing(NamedTuple):
    """A vehicle at the point from which the rest of its day is planned."""

    state: VehicleState  # Without its goods.
    start: Id | Place | None
    overdue_breaks: list[Step]  # It takes these first, and is ready after them.
    hindrance: str | None  # Why it takes no tasks: one of the constants above.

    @property
    def can_move(self) -> bool:
        """Whether it can at least deliver what is aboard."""
        return self.hindrance not in (OUT, ENDED)


def standing(lookup: Lookup, day: VehicleDay, now: float) -> Standing:
    """Work out the state of a vehicle that the instance has."""
    record, vehicle, steps = day.record, day.vehicle, day.record.steps
    planned_breaks = {step.id for step in day.ahead if step.kind == "break"}
    ready = _free_from(lookup, day, now)
    num_breaks, ready = breaks_behind(vehicle, record, planned_breaks, ready)
    start = _start(lookup, day)
    if not steps:
        hindrance = _hindrance(lookup, day, ready)
        state = VehicleState(ready, takes_tasks=hindrance is None, num_breaks=num_breaks)
        return Standing(state, start, [], hindrance)

    overdue = _overdue_breaks(lookup, vehicle, num_breaks, ready)
    if overdue:
        ready = overdue[-1].end
    hindrance = _hindrance(lookup, day, ready)
    is_over = steps[-1].kind == "end" or vehicle.end == NOWHERE or record.out
    state = VehicleState(
        ready,
        takes_tasks=hindrance is None,
        num_breaks=num_breaks + len(overdue),
        departure=steps[0].set_out,
        ended=steps[-1].end if is_over else None,
        distance=sum(step.distance for step in steps),
        travel_time=sum(step.arrival - step.set_out for step in steps),
        num_calls=sum(step.kind in CALLS and step.outcome != "passed" for step in steps),
        is_loading=_is_at_a_base(day),
    )
    return Standing(state, start, overdue, hindrance)


def _is_at_a_base(day: VehicleDay) -> bool:
    """Whether a vehicle that has left can load: at a depot, or back where it was first loaded."""
    last = day.record.steps[-1]
    if day.record.place is not None:
        return False
    if last.kind == "end":
        return last.id is not None or day.vehicle.start == day.vehicle.end
    return last.kind == "depot"


def _start(lookup: Lookup, day: VehicleDay) -> Id | Place | None:
    record = day.record
    if record.place is None and not record.steps:
        return lookup.base_at(day.vehicle.start)
    if record.place is None and record.steps[-1].kind in BASES:
        depot = lookup.location(record.steps[-1])
        if depot is not None:
            return lookup.base_at(depot)
    return origin(lookup, record, day.vehicle)


def _free_from(lookup: Lookup, day: VehicleDay, now: float) -> float:
    record = day.record
    held_until = max(now, record.delayed_until, record.out_until)
    if not record.steps:
        return max(held_until, day.vehicle.shift_start)
    last = record.steps[-1]
    depot = lookup.location(last)
    if last.kind != "end" or depot is None:
        return max(held_until, last.end)
    # Its reload begins once it is told to go out again, which an earlier plan may have done.
    reloaded = max(now, last.end) + float(lookup.data.service[depot])
    if day.next_set_out is not None:
        reloaded = min(reloaded, day.next_set_out)
    return max(held_until, reloaded)


def _hindrance(lookup: Lookup, day: VehicleDay, ready: float) -> str | None:
    record, vehicle = day.record, day.vehicle
    if record.out:
        return OUT
    if not record.steps and not within(ready, vehicle.leave_by):
        return MISSED_DEPARTURE
    if not within(ready, latest_end(lookup, day)):
        is_home = bool(record.steps) and record.steps[-1].kind == "end"
        return ENDED if is_home and not record.is_back else NO_TIME
    if record.steps and record.steps[-1].kind == "end":
        may_leave = record.is_back or lookup.location(record.steps[-1]) in vehicle.reloads
        return None if may_leave else ENDED
    return None


def latest_end(lookup: Lookup, day: VehicleDay) -> float:
    """When a vehicle's route must be over, by its shift and its cap on duration."""
    assert day.number is not None
    shift_end = lookup.data.original_shift_ends.get(day.number, day.vehicle.shift_end)
    steps = day.record.steps
    return min(shift_end, steps[0].set_out + day.vehicle.max_duration) if steps else shift_end


def breaks_behind(
    vehicle: VehicleData, record: VehicleRecord, planned: Container[object], ready: float
) -> tuple[int, float]:
    """How many breaks a driver has had, and when one who is `ready` is then free.

    A break counts as taken if the vehicle stood idle through it, unless it is `planned` for later
    and can still be taken then.
    """
    steps = record.steps
    idle_spans = [(step.idle_from, step.set_out) for step in steps if step.idle_from is not None]
    if steps:
        idle_spans.append((vehicle.shift_start, steps[0].set_out))
    idle_from = record.idle_from if steps else vehicle.shift_start

    taken = [step.id for step in steps if step.kind == "break" and isinstance(step.id, int)]
    count = max(taken, default=0)
    for break_ in vehicle.breaks[count:]:
        is_too_late = lateness(ready, break_.windows) > 0
        if not break_.windows or (count + 1 in planned and not is_too_late):
            break
        if not any(_over_by(break_, begins) <= ends for begins, ends in idle_spans):
            over = float("inf") if idle_from is None else _over_by(break_, idle_from)
            if over == float("inf") or (over > ready and not is_too_late):
                break
            ready = max(ready, over)
        count += 1
    return count, ready


def _over_by(break_: BreakData, idle_from: float) -> float:
    """When a break is over if the driver is idle from some time. Infinite if that is too late."""
    if lateness(idle_from, break_.windows):
        return float("inf")
    return earliest_start(idle_from, break_.windows) + break_.service


def _overdue_breaks(
    lookup: Lookup, vehicle: VehicleData, num_taken: int, clock: float
) -> list[Step]:
    """The breaks whose windows have closed, each taken at once."""
    steps = []
    for number, break_ in enumerate(vehicle.breaks[num_taken:], num_taken + 1):
        if not lateness(clock, break_.windows):
            break
        steps.append(break_step(lookup, vehicle, number, clock))
        clock = steps[-1].end
    return steps


def break_step(lookup: Lookup, vehicle: VehicleData, number: int, clock: float) -> Step:
    """A vehicle's break of that number, taken as soon as may be."""
    step = Step(kind="break", id=number, set_out=clock, arrival=clock, start=clock, end=clock)
    return lookup.timed(step, vehicle, clock, clock)
