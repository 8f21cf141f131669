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


def passed(
    lookup: Lookup, vehicle: VehicleData, before: Sequence[Step], step: Step, time: float
) -> Step:
    """A step whose call is given up at some time. Without a matrix, its drive ends there too."""
    start = lookup.position(before, vehicle)
    if time < step.arrival and start and step.place and not lookup.has_matrix:
        (leg,) = lookup.legs(start, [structs.replace(step, outcome="passed")], vehicle)
        if leg and is_same_time(step.arrival, step.set_out + leg.time):
            share = (time - step.set_out) / leg.time
            place = _between(start, step.place, share)
            step = structs.replace(step, place=place, arrival=time, distance=step.distance * share)
    free = max(time, step.arrival)
    return structs.replace(step, start=free, end=free, outcome="passed", late=False)


def _between(start: Place, end: Place, share: float) -> Place:
    coordinates = {
        axis: (1 - share) * getattr(start, axis) + share * getattr(end, axis)
        for axis in ("x", "y", "lat", "lon")
        if getattr(start, axis) is not None
    }
    return Place(**coordinates)


def given_up(lookup: Lookup, day: VehicleDay, now: float) -> VehicleDay:
    """Free a vehicle of the call in hand, which is then to be planned again."""
    *before, step = day.record.steps
    steps = (*before, passed(lookup, day.vehicle, before, step, now))
    record = with_loads(lookup, structs.replace(day.record, steps=steps), day.number, len(before))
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
    before, (cancelled, *after) = record.steps[:position], record.steps[position:]
    breaks_on_the_way = before[leg_start(before, position) :]
    driven = max(now - cancelled.set_out, 0.0)
    driven += sum(step.arrival - step.set_out for step in breaks_on_the_way)
    turned_back = max(now, cancelled.set_out) + driven
    num_recorded = min(position, itinerary.num_recorded)
    if not after or (not before and after[0].kind == "end"):
        record = structs.replace(record, steps=before, delayed_until=turned_back)
        return itinerary._replace(record=record, num_recorded=num_recorded), position

    place = record.place if position == itinerary.num_recorded else None
    start = origin(lookup, structs.replace(record, steps=before, place=place), vehicle)
    (leg,) = lookup.legs(start, after[:1], vehicle)
    distance, time = leg or (after[0].distance, after[0].arrival - cancelled.set_out)
    arrival = cancelled.set_out + time
    surely_there = max(arrival, min(after[0].arrival, turned_back + time))
    (step,) = lookup.with_setups(None, after[:1], vehicle)
    step = lookup.timed(step, vehicle, cancelled.set_out, surely_there)
    step = structs.replace(step, arrival=arrival, distance=distance, idle_from=cancelled.idle_from)
    record = structs.replace(record, steps=(*before, step, *after[1:]))
    return itinerary._replace(record=record, num_recorded=num_recorded), position + 1
