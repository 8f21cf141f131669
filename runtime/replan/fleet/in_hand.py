"""The call that a vehicle is at or on its way to. It is fixed, unless the user changes it."""

from collections.abc import Sequence

from msgspec import structs

from runtime.model.items import Place
from runtime.model.problem_data import VehicleData
from runtime.model.record import Step
from runtime.model.timing import earliest_start, lateness
from runtime.replan.day import is_same_time
from runtime.replan.fleet.cargo import with_loads
from runtime.replan.fleet.itinerary import Itinerary, VehicleDay, origin
from runtime.replan.fleet.lookup import CALLS, Lookup, leg_start, name_of


def may_be_given_up(step: Step, now: float) -> bool:
    """Whether a step is to a call that has not begun."""
    is_reported = "start" in step.reported or "end" in step.reported
    return step.kind in CALLS and step.outcome == "made" and step.start > now and not is_reported


def with_last_passed(
    lookup: Lookup, vehicle: VehicleData, steps: Sequence[Step], time: float
) -> list[Step]:
    """Give up the last step's call at some time. Without a matrix, its drive ends there too."""
    *before, step = steps
    first = leg_start(steps, len(before))
    start = lookup.position(steps[:first], vehicle)
    if time < step.arrival and start and step.place and not lookup.has_matrix:
        (leg,) = lookup.legs(start, [structs.replace(step, outcome="passed")], vehicle)
        planned = sum(part.arrival - part.set_out for part in steps[first:])
        if leg and leg.time and is_same_time(step.arrival + planned, step.arrival + leg.time):
            before, step, driven = _drive_so_far(steps, time)
            share = driven / leg.time
            place = _between(start, step.place or start, share)
            step = structs.replace(step, place=place, distance=step.distance * share)
    free = max(time, step.arrival)
    return [*before, structs.replace(step, start=free, end=free, outcome="passed", late=False)]


def _drive_so_far(steps: Sequence[Step], time: float) -> tuple[list[Step], Step, float]:
    """End the drive to the last step at some time, without the breaks that were still to come.

    Gives the steps before it, that step, and how long the vehicle has driven for it in all.
    """
    first = position = leg_start(steps, len(steps) - 1)
    while position < len(steps) - 1 and steps[position].start <= time:
        position += 1
    present = steps[position]
    arrival = min(max(time, present.set_out), present.arrival)
    step = structs.replace(
        steps[-1], set_out=present.set_out, arrival=arrival, idle_from=present.idle_from
    )
    driven = sum(part.arrival - part.set_out for part in (*steps[first:position], step))
    return list(steps[:position]), step, driven


def _between(start: Place, end: Place, share: float) -> Place:
    coordinates = {
        axis: (1 - share) * getattr(start, axis) + share * getattr(end, axis)
        for axis in ("x", "y", "lat", "lon")
        if getattr(start, axis) is not None
    }
    return Place(**coordinates)


def given_up(lookup: Lookup, day: VehicleDay, now: float) -> VehicleDay:
    """Free a vehicle of the call in hand, which is then to be planned again."""
    step = day.record.steps[-1]
    steps = tuple(with_last_passed(lookup, day.vehicle, day.record.steps, now))
    record = with_loads(
        lookup, structs.replace(day.record, steps=steps), day.number, len(steps) - 1
    )
    return day._replace(record=record, ahead=[step, *day.ahead], next_set_out=None)


def following_edits(lookup: Lookup, day: VehicleDay, now: float) -> VehicleDay:
    """Let the call in hand follow the instance: its place, its windows and its service."""
    *before, step = day.record.steps
    if step.kind not in CALLS or step.end <= now or step.outcome != "made":
        return day
    if may_be_given_up(step, now):
        if _has_moved(lookup, day, step, now):
            return given_up(lookup, day, now)
        late = lateness(step.start, lookup.windows(step, day.vehicle)) > 0
        step = structs.replace(step, late=late)
    end = step.start + lookup.service(step, day.vehicle)
    if "end" not in step.reported and end > step.end and not is_same_time(end, step.end):
        step = structs.replace(step, end=end)
    return day._replace(record=structs.replace(day.record, steps=(*before, step)))


def _has_moved(lookup: Lookup, day: VehicleDay, step: Step, now: float) -> bool:
    """Whether a call is no longer where it was, or could be made at a better time."""
    place = lookup.place_of(step, day.vehicle)
    if lookup.is_gone(step):
        return place is not None
    if not lookup.has_own_matrix and _coordinates(place) != _coordinates(step.place or place):
        return True
    if any(name_of(other) == name_of(step) and other.retry for other in day.record.steps):
        return False  # It waits for the time that the user gave.
    windows = lookup.windows(step, day.vehicle)
    is_early = not is_same_time(earliest_start(step.start, windows), step.start)
    is_outside = is_early or lateness(step.start, windows) > 0
    return is_outside and not lateness(max(now, step.arrival), windows)


def _coordinates(place: Place | None) -> Place | None:
    """A place without its row, which on roads changes with the other stops."""
    return place and structs.replace(place, at=None)


def past_lost_places(
    lookup: Lookup, itinerary: Itinerary, count: int, now: float
) -> tuple[Itinerary, int]:
    """Take a vehicle on whose call in hand is gone, and the call's place with it.

    `count` is the number of its steps begun, and the answer has the new one.
    """
    steps, vehicle = itinerary.record.steps, itinerary.vehicle

    def is_lost(step: Step) -> bool:
        return lookup.is_gone(step) and lookup.place_of(step, vehicle) is None

    while count and is_lost(steps[count - 1]) and steps[count - 1].arrival > now:
        itinerary, count = _turned_round(lookup, itinerary, count - 1, now)
        steps = itinerary.record.steps
    if not count or not is_lost(steps[count - 1]):
        return itinerary, count

    # It has got there. The plan's next known place is the first at which it is sure to be.
    sure = (n for n in range(count, len(steps)) if lookup.place_of(steps[n], vehicle))
    last = next(sure, count - 1)
    not_made = [
        structs.replace(step, outcome="passed") if is_lost(step) and step.start > now else step
        for step in steps[: last + 1]
    ]
    record = structs.replace(itinerary.record, steps=(*not_made, *steps[last + 1 :]))
    return itinerary._replace(record=record), last + 1


def _turned_round(
    lookup: Lookup, itinerary: Itinerary, position: int, now: float
) -> tuple[Itinerary, int]:
    """Send a vehicle to its next step, from somewhere on its way to one that is cancelled.

    Nobody knows where it is. But it can surely turn back, or pass by as planned.
    """
    record, vehicle = itinerary.record, itinerary.vehicle
    before, cancelled, driven = _drive_so_far(record.steps[: position + 1], now)
    after, position = record.steps[position + 1 :], len(before)
    turned_back = max(now, cancelled.set_out) + driven
    num_recorded = min(position, itinerary.num_recorded)
    if not after or (not before and after[0].kind == "end"):
        record = structs.replace(record, steps=tuple(before), delayed_until=turned_back)
        return itinerary._replace(record=record, num_recorded=num_recorded), position

    place = record.place if position == itinerary.num_recorded else None
    start = origin(lookup, structs.replace(record, steps=tuple(before), place=place), vehicle)
    (leg,) = lookup.legs(start, after[:1], vehicle)
    distance, time = leg or (after[0].distance, after[0].arrival - cancelled.set_out)
    arrival = cancelled.set_out + time
    surely_there = max(arrival, min(after[0].arrival, turned_back + time))
    (step,) = lookup.with_setups(None, after[:1], vehicle)
    step = lookup.timed(step, vehicle, cancelled.set_out, surely_there)
    step = structs.replace(step, arrival=arrival, distance=distance, idle_from=cancelled.idle_from)
    record = structs.replace(record, steps=(*before, step, *after[1:]))
    return itinerary._replace(record=record, num_recorded=num_recorded), position + 1
