"""Correct the itineraries by what the user reports: actual times, and calls that failed.

A reported time is a fact. All other times are assumed from the plan, and give way to it no further
than they must: later steps are timed anew, and earlier ones are cut short where they would overlap.
"""

from collections.abc import Sequence

from msgspec import structs

from runtime.errors import InputError
from runtime.model.problem_data import VehicleData
from runtime.model.record import ReportedTime, Step
from runtime.model.timing import earliest_start, lateness
from runtime.replan.day import ROUNDING
from runtime.replan.events import Report
from runtime.replan.fleet.cargo import with_loads
from runtime.replan.fleet.itinerary import Itinerary, taken_at
from runtime.replan.fleet.lookup import BASES, Lookup, Name, name_of


def apply_reports(
    lookup: Lookup, itineraries: Sequence[Itinerary], reports: Sequence[Report], now: float
) -> dict[int, Itinerary]:
    """Give the itineraries that the reports change, by their position."""
    routes = [_Route(lookup, itinerary, now) for itinerary in itineraries]
    for report in reports:
        if report.kind == "vehicle":
            _route_of(routes, report.id).report_base(report)
        else:
            _report_call(routes, report)
    return {number: route.finish() for number, route in enumerate(routes) if route.is_changed}


def _route_of(routes: Sequence["_Route"], vehicle: object) -> "_Route":
    return next(route for route in routes if route.id == vehicle)


def _report_call(routes: Sequence["_Route"], report: Report) -> None:
    name = report.kind, str(report.id)
    owner = max(routes, key=lambda route: route.claim(name))
    route = owner if report.by is None else _route_of(routes, report.by)
    if report.by is None and not owner.claim(name):
        raise InputError(
            f"{report.name} is in no route. Say which vehicle made it, as in {report.id}@VEHICLE"
        )
    if route is not owner:
        if report.kind == "delivery" and owner.claim(name):
            raise InputError(
                f"{report.name} is up to vehicle {owner.id!r}. If {route.id!r} picked it up, say so"
            )
        owner.give_up(name)
    route.report_call(report)


class _Route:
    """One vehicle's steps while they are being corrected."""

    def __init__(self, lookup: Lookup, itinerary: Itinerary, now: float) -> None:
        self._lookup = lookup
        self._itinerary = itinerary
        self._vehicle = itinerary.vehicle
        self._now = now
        self._steps = list(itinerary.record.steps)
        self._reports: list[tuple[Report, Name]] = []
        self.id = itinerary.record.vehicle
        self.is_changed = False

    def claim(self, name: Name) -> tuple[float, ...]:
        """How surely a call is this vehicle's, to compare with others. Empty if it is not."""
        kind, id_ = name
        steps = [*self._itinerary.record.steps, *self._steps]
        if attempts := [step for step in steps if name_of(step) == name]:
            begun = [step.set_out for step in attempts if step.set_out <= self._now]
            return 2, max(begun, default=-1)
        has_pickup = kind == "delivery" and any(name_of(s) == ("pickup", id_) for s in self._steps)
        goods = "stop" if kind == "stop" else "order", id_
        has_goods = any(name_of(item) == goods for item in self._itinerary.record.aboard)
        return (1,) if has_pickup or has_goods else ()

    def give_up(self, name: Name) -> None:
        """Take out a call that another vehicle made, and with a pickup its delivery."""
        names = {name, ("delivery", name[1])} if name[0] == "pickup" else {name}
        self._rearrange([s for s in self._steps if name_of(s) not in names or s.outcome != "made"])

    def report_base(self, report: Report) -> None:
        """Take the time at which the vehicle left or reached a depot, whichever lies nearest."""
        for field, time in report.times.items():
            planned = {
                number: step.arrival if field == "arrival" else self._leaves(number)
                for number, step in enumerate(self._steps)
                if step.kind in BASES and (field == "arrival" or number + 1 < len(self._steps))
            }
            if field == "end" and self._steps:
                planned[-1] = self._steps[0].set_out
            if not planned:
                raise InputError(f"{report.name} has no start or end in the plan to report on")
            number = min(planned, key=lambda number: abs(planned[number] - time))
            if number < 0:
                self._report_departure(report, time)
            else:
                self._put(self._steps[number], number, report._replace(times={field: time}))

    def _leaves(self, number: int) -> float:
        return self._steps[number + 1].set_out

    def _report_departure(self, report: Report, time: float) -> None:
        if any(_reported_time(step) < time for step in self._steps if step.reported):
            raise InputError(f"{report.name} cannot have left after a call that it has made")
        self._retime_from(0, time)
        self._cut_overlaps()
        if time > self._now:
            record = structs.replace(self._itinerary.record, delayed_until=time)
            self._itinerary = self._itinerary._replace(record=record)

    def report_call(self, report: Report) -> None:
        """Take a call's times and its outcome."""
        number = self._attempt(report)
        if number is None:
            step = self._new_step(report)
        else:
            step = self._steps[number]
        has_begun = number is not None and step.set_out <= self._now
        if not report.times and report.done and (not has_begun or step.end > self._now):
            report = report._replace(times={"end": self._now})
        if not report.times and not has_begun:
            raise InputError(
                f"by the plan, no vehicle has set out for {report.name} yet. Say when it was "
                "tried, with left=TIME, or else change its windows in the instance"
            )
        if report.failed:
            step = structs.replace(step, outcome="failed", retry=report.retry)
        elif report.done:
            step = structs.replace(step, outcome="made", retry=None)
        self._put(step, number, report)

    def _attempt(self, report: Report) -> int | None:
        """The position of the step that a report is about, or None if it is a new one."""
        name = report.kind, str(report.id)
        numbers = [
            number
            for number, step in enumerate(self._steps)
            if name_of(step) == name and step.outcome != "passed"
        ]
        failed = [number for number in numbers if self._steps[number].outcome == "failed"]
        again = next((number for number in numbers if number not in failed), None)
        if not failed:
            return again
        # A time tells which attempt is meant. Without one, it is the last that has begun.
        time = min(report.times.values(), default=None)
        if time is None:
            is_again = again is not None and self._steps[again].set_out <= self._now
        else:
            last = self._steps[failed[-1]]
            is_again = time > last.end and (report.done or time >= (last.retry or self._now))
        return again if is_again else failed[-1]

    def _new_step(self, report: Report) -> Step:
        assert report.kind in ("stop", "pickup", "delivery")
        time = min(report.times.values(), default=self._now)
        step = Step(
            kind=report.kind, id=report.id, set_out=time, arrival=time, start=time, end=time
        )
        place = self._lookup.place_of(step, self._vehicle)
        return structs.replace(step, place=place, taken=taken_at(self._lookup, step))

    def _put(self, step: Step, number: int | None, report: Report) -> None:
        """Put a reported step into its place in time. `number` is where it was, if anywhere."""
        self._reports.append((report, name_of(step)))
        planned_end = step.end
        if report.times:
            number = self._move(step, number, min(report.times.values()))
            step = _with_times(self._lookup, self._steps[number], self._vehicle, report.times)
        assert number is not None
        self._steps[number] = step

        # What follows cannot hold if the call has another outcome than was planned.
        later = self._steps[number + 1 :]
        if step.outcome == "made":
            later = [
                other for other in later if name_of(other) != name_of(step) or other.kind in BASES
            ]
        elif step.kind == "pickup":
            later = [other for other in later if name_of(other) != ("delivery", str(step.id))]
        self._rearrange([*self._steps[: number + 1], *later])
        if report.times and later:
            has_stood = later[0].set_out > planned_end + ROUNDING
            keeps_set_out = has_stood and "end" not in report.times
            self._retime_from(number + 1, max(step.end, later[0].set_out * keeps_set_out))
        self._cut_overlaps()

    def _move(self, step: Step, number: int | None, time: float) -> int:
        """Put a step among the others by its reported `time`, and give its position."""
        others = [other for position, other in enumerate(self._steps) if position != number]
        is_new = number is None
        if number is None:
            number = sum(other.start <= time and other.kind != "end" for other in others)
        for position, other in enumerate(others):
            if other.reported and _reported_time(other) < time:
                number = max(number, position + 1)

        before, after = [], []
        is_off_plan = False
        for position, other in enumerate(others):
            is_own_pickup = step.kind == "delivery" and name_of(other) == ("pickup", str(step.id))
            if position >= number or (other.reported and _reported_time(other) > time):
                after.append(other)
            elif other.start <= max(time, self._now) or other.reported or is_own_pickup:
                before.append(other)
            else:  # Neither the plan nor the user says that it was made.
                is_off_plan = True
        if is_off_plan:  # Nobody knows what the driver did next.
            after = [other for other in after if other.reported]
        if is_new and before:
            step = structs.replace(step, set_out=min(time, before[-1].end))
        self._rearrange([*before, step, *after])
        return len(before)

    def _rearrange(self, steps: list[Step]) -> None:
        """Take steps in a new order, and measure and time the drives that this changes."""
        self.is_changed = True
        old = self._steps
        self._steps = steps
        names = list(map(name_of, steps))
        old_names = [*map(name_of, old), None]
        first = next(
            (n for n, name in enumerate(names) if name != old_names[min(n, len(old))]), None
        )
        if first is None:
            return
        position = self._lookup.position(steps[:first], self._vehicle)
        legs = self._lookup.legs(position, steps[first:], self._vehicle)
        for number, leg in enumerate(legs, first):
            step = steps[number]
            if number:
                set_out = steps[number - 1].end
                if number == first and number < len(old):  # It may have been held up there.
                    set_out = max(set_out, old[number].set_out)
            else:
                set_out = (
                    old[0].set_out if old else max(0.0, step.arrival - (leg.time if leg else 0))
                )
            distance, time = leg or (step.distance, step.arrival - step.set_out)
            if step.reported:
                step = structs.replace(step, set_out=set_out)
            else:
                step = self._lookup.timed(step, self._vehicle, set_out, set_out + time)
            steps[number] = structs.replace(step, distance=distance)

    def _retime_from(self, first: int, set_out: float) -> None:
        """Set out for a step at another time, and carry that on until a reported step."""
        self.is_changed = True
        steps, record = self._steps, self._itinerary.record
        for number in range(first, len(steps)):
            old = steps[number]
            if number == self._itinerary.num_recorded:
                set_out = max(set_out, record.out_until)
            if old.reported:
                steps[number] = structs.replace(old, set_out=set_out)
                return
            new = self._lookup.timed(
                old, self._vehicle, set_out, set_out + old.arrival - old.set_out
            )
            if old.start <= self._now and new.start <= old.start:  # What is over is not moved up.
                arrival = max(old.arrival, new.arrival)
                steps[number] = structs.replace(old, set_out=set_out, arrival=arrival)
                return
            steps[number] = new
            set_out = new.end
            if number + 1 < len(steps) and steps[number + 1].set_out > old.end + ROUNDING:
                set_out = max(set_out, steps[number + 1].set_out)  # It stood there.

    def _cut_overlaps(self) -> None:
        """Cut each step short that would last beyond the arrival at the next."""
        steps = self._steps
        for number in reversed(range(len(steps))):
            step = steps[number]
            set_out = min(step.set_out, step.arrival)
            steps[number] = structs.replace(step, set_out=set_out)
            if number and steps[number - 1].end > set_out:
                earlier = steps[number - 1]
                arrival, start = min(earlier.arrival, set_out), min(earlier.start, set_out)
                steps[number - 1] = structs.replace(
                    earlier, arrival=arrival, start=start, end=set_out
                )

    def finish(self) -> Itinerary:
        """Give the corrected itinerary. Raises `InputError` for a report that is a forecast."""
        for report, name in self._reports:
            if any(s.reported and s.set_out > self._now for s in self._steps if name_of(s) == name):
                raise InputError(
                    f"{report.name}: a time that lies ahead can be given only for where the "
                    "vehicle is, or is on its way to"
                )
        old = self._itinerary.record
        first = 0
        for step, old_step in zip(self._steps, old.steps, strict=False):
            if (name_of(step), step.outcome) != (name_of(old_step), old_step.outcome):
                break
            first += 1
        record = structs.replace(old, steps=tuple(self._steps))
        record = with_loads(self._lookup, record, self._itinerary.number, first)
        return self._itinerary._replace(record=record)


def _reported_time(step: Step) -> float:
    return min(getattr(step, field) for field in step.reported)


def _with_times(
    lookup: Lookup, step: Step, vehicle: VehicleData, times: dict[ReportedTime, float]
) -> Step:
    """Give a step its reported times, and fit those to them that nobody has reported."""
    known = {field: getattr(step, field) for field in step.reported} | times
    windows, service = lookup.windows(step, vehicle), lookup.service(step, vehicle)
    if "start" in known:
        start = known["start"]
    elif "arrival" in known:
        start = earliest_start(known["arrival"], windows)
    else:  # Done sooner than planned, it began sooner; done later, it took longer.
        start = min(step.start, max(known["end"] - service, step.set_out))
    # A new report outweighs an earlier one.
    start = max(start, times.get("arrival", start))
    start = min(start, (times if "start" in known else known).get("end", start))
    start = max(start, times.get("arrival", start))
    arrival = min(known.get("arrival", step.arrival), start)
    end = max(known.get("end", start + service), start)
    if step.kind == "end":
        start = end = arrival
    return structs.replace(
        step,
        arrival=arrival,
        start=start,
        end=end,
        late=lateness(start, windows) > 0,
        reported=tuple(field for field in ("arrival", "start", "end") if field in known),
    )
