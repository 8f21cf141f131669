"""Fit the assumed times of a vehicle's steps to those that are reported.

A reported time is a fact. All others are assumed from the plan, and give way no further than they
must: later steps are timed anew, and earlier ones are cut short where they would overlap.
"""

from collections.abc import Mapping, Sequence

from msgspec import structs

from runtime.model.record import ReportedTime, Step
from runtime.model.timing import earliest_start, lateness
from runtime.replan.day import ROUNDING
from runtime.replan.fleet.itinerary import Itinerary
from runtime.replan.fleet.lookup import Leg, Lookup, leg_start, name_of


class Retimer:
    """Times the steps of one itinerary anew. Its methods give new lists."""

    def __init__(self, lookup: Lookup, itinerary: Itinerary, now: float) -> None:
        self._lookup = lookup
        self._itinerary = itinerary
        self._vehicle = itinerary.vehicle
        self._now = now

    def with_times(self, step: Step, times: Mapping[ReportedTime, float]) -> Step:
        """Give a step its reported times. They outweigh those that were reported before."""
        known = {field: getattr(step, field) for field in step.reported} | dict(times)
        windows = self._lookup.windows(step, self._vehicle)
        service = self._lookup.service(step, self._vehicle)
        if "start" in known:
            start = known["start"]
        elif "arrival" in known:
            start = earliest_start(known["arrival"], windows)
            start = min(start, known.get("end", start))
        elif known["end"] >= step.start:  # It took less time or more.
            start = step.start
        else:  # It must have begun sooner, but not before its window if that can be helped.
            start = max(known["end"] - service, step.set_out)
            start = min(earliest_start(start, windows), known["end"])
        start = min(start, times.get("end", start))
        start = max(start, times.get("arrival", start))

        arrival = min(known.get("arrival", step.arrival), start)
        end = max(known.get("end", start + service), start)
        return structs.replace(
            step,
            arrival=arrival,
            start=start,
            end=end,
            late=lateness(start, windows) > 0,
            reported=tuple(field for field in ("arrival", "start", "end") if field in known),
        )

    def setting_out_at(self, steps: Sequence[Step], first: int, set_out: float) -> list[Step]:
        """Set out for the `first` step at another time, and carry that on along the route."""
        timed = list(steps)
        put_off = 0.0  # Of a drive, until after a break on the way.
        for position in range(first, len(steps)):
            old = steps[position]
            if position == self._itinerary.num_recorded:
                set_out = max(set_out, self._itinerary.record.out_until)
            drive = old.arrival - old.set_out + put_off
            # A driver who is behind pulls over in time, and not at the planned spot.
            put_off = min(max(set_out + drive - old.start, 0.0), drive) * (old.kind == "break")
            new = self._lookup.timed(old, self._vehicle, set_out, set_out + drive - put_off)
            if old.reported:
                timed[position] = structs.replace(old, set_out=set_out)
                break
            if new.start <= old.start <= self._now:  # What has begun is not moved up.
                arrival = max(old.arrival, new.arrival)
                timed[position] = structs.replace(old, set_out=set_out, arrival=arrival)
                break
            timed[position] = new
            set_out = max(new.end, stands_until(steps, position))
        return timed

    def in_new_order(self, old: Sequence[Step], steps: Sequence[Step]) -> list[Step]:
        """Measure and time the drives that change when `steps` take the place of the `old`."""
        first = num_alike(old, steps)
        if first < len(steps):
            first = leg_start(steps, first)
        position = self._lookup.position(steps[:first], self._vehicle)
        legs = self._lookup.legs(position, steps[first:], self._vehicle)
        timed = list(steps[:first])
        changed = self._lookup.with_setups(position, steps[first:], self._vehicle)
        for step, leg in zip(changed, legs, strict=True):
            distance, time = leg or Leg(step.distance, step.arrival - step.set_out)
            if len(timed) > first:
                set_out = timed[-1].end
            elif first < len(old):
                set_out = old[first].set_out
            else:  # The vehicle had nothing more to do, so it left when it had to.
                set_out = max(timed[-1].end if timed else 0.0, step.arrival - time)
            if step.reported:
                step = structs.replace(step, set_out=set_out)
            else:
                step = self._lookup.timed(step, self._vehicle, set_out, set_out + time)
            timed.append(structs.replace(step, distance=distance))
        return timed


def num_alike(steps: Sequence[Step], others: Sequence[Step]) -> int:
    """How many steps two routes begin with that are the same visits, with the same outcomes."""
    count = 0
    for step, other in zip(steps, others, strict=False):
        if name_of(step) != name_of(other) or step.outcome != other.outcome:
            break
        count += 1
    return count


def stands_until(steps: Sequence[Step], position: int) -> float:
    """Until when the vehicle is held up or idle after a step. 0 if it goes on at once."""
    if position + 1 < len(steps) and steps[position + 1].set_out > steps[position].end + ROUNDING:
        return steps[position + 1].set_out
    return 0.0


def without_overlaps(steps: Sequence[Step]) -> list[Step]:
    """Cut each step short that would last beyond the arrival at the next."""
    cut: list[Step] = []
    next_set_out = float("inf")
    for step in reversed(steps):
        arrival = min(step.arrival, next_set_out)
        step = structs.replace(
            step,
            set_out=min(step.set_out, arrival),
            arrival=arrival,
            start=min(step.start, next_set_out),
            end=min(step.end, next_set_out),
        )
        cut.append(step)
        next_set_out = step.set_out
    return cut[::-1]
