"""Correct the itineraries by what the user reports: actual times, and calls that failed."""

from collections.abc import Sequence

from msgspec import structs

from runtime.errors import InputError
from runtime.model.record import ReportedTime, Step
from runtime.model.types import Id
from runtime.replan.events import Report
from runtime.replan.fleet.cargo import taken_at, with_loads
from runtime.replan.fleet.in_hand import with_last_passed
from runtime.replan.fleet.itinerary import Itinerary
from runtime.replan.fleet.lookup import BASES, Lookup, Name, leg_start, name_of, task_name
from runtime.replan.fleet.retiming import Retimer, num_alike, stands_until, without_overlaps

START = -1  # As the position of a step, the vehicle's start.


def apply_reports(
    lookup: Lookup, itineraries: Sequence[Itinerary], reports: Sequence[Report], now: float
) -> dict[int, Itinerary]:
    """Give the itineraries that the reports change, by their position."""
    if not reports:
        return {}
    routes = {i.record.vehicle: _Route(lookup, i, now) for i in itineraries}
    for report in reports:
        if report.kind == "vehicle":
            routes[report.id].report_base(report)
        else:
            _route_for(routes, report).report_call(report)
    return {
        position: route.corrected()
        for position, route in enumerate(routes.values())
        if route.is_changed
    }


def _route_for(routes: dict[Id, "_Route"], report: Report) -> "_Route":
    """The route of the vehicle that made a call. Another that was to make it gives it up."""
    call = report.kind, str(report.id)
    owner = max(routes.values(), key=lambda route: route.claim(call))
    if not owner.claim(call):
        if report.by is None or report.kind == "delivery":
            what = "picked it up" if report.kind == "delivery" else "made it"
            prefix = "" if report.kind == "stop" else "pickup:"
            raise InputError(
                f"{report.name} is in no route. Say which vehicle {what}, as in "
                f"{prefix}{report.id}@VEHICLE:done=TIME"
            )
        return routes[report.by]
    if report.by in (None, owner.id):
        return owner
    if report.kind == "delivery" and not owner.has_picked_up(report.id):
        raise InputError(
            f"{report.name} is up to vehicle {owner.id!r}, which has not picked it up. If "
            f"{report.by!r} did, say so"
        )
    owner.give_up(call)
    return routes[report.by]


class _Route:
    """One vehicle's steps while they are being corrected."""

    def __init__(self, lookup: Lookup, itinerary: Itinerary, now: float) -> None:
        self._lookup = lookup
        self._itinerary = itinerary
        self._retimer = Retimer(lookup, itinerary, now)
        self._now = now
        self._steps = list(itinerary.record.steps)
        self._delayed_until = itinerary.record.delayed_until
        self.id = itinerary.record.vehicle
        self.is_changed = False

    def claim(self, call: Name) -> tuple[float, ...]:
        """How surely a call is this vehicle's, to compare with others. Empty if it is not."""
        kind, id_ = call
        steps = [*self._itinerary.record.steps, *self._steps]
        made = [name_of(step) for step in self._steps if step.outcome == "made"]
        if kind == "delivery" and ("pickup", id_) in made:
            return (3,)
        if attempts := [step for step in steps if name_of(step) == call]:
            begun = [step.set_out for step in attempts if step.set_out <= self._now]
            return 2, max(begun, default=-1.0)
        goods = "stop" if kind == "stop" else "order", id_
        return (1,) if goods in map(name_of, self._itinerary.record.aboard) else ()

    def has_picked_up(self, order: Id) -> bool:
        """Whether an order is aboard, unless the plan has delivered it."""
        pickups = [step for step in self._steps if name_of(step) == ("pickup", str(order))]
        return all(step.set_out <= self._now for step in pickups)

    def give_up(self, call: Name) -> None:
        """Take out a call that another vehicle made, and with a pickup its delivery."""
        kind, id_ = call
        calls = {call, ("delivery", id_)} if kind == "pickup" else {call}
        self._reorder([s for s in self._steps if name_of(s) not in calls or s.outcome != "made"])

    def report_base(self, report: Report) -> None:
        """Take the time at which the vehicle left or reached a depot: the nearest by the plan."""
        for field, time in report.times.items():
            if field == "start":
                self._report_breakdown(time)
                continue
            planned = self._times_at_bases(field)
            if not planned:
                what = "depot or end to arrive at" if field == "arrival" else "departure"
                raise InputError(f"{report.name} has no {what} in the plan")
            position = min(planned, key=lambda position: abs(planned[position] - time))
            if position == START:
                self._report_departure(report, time)
            else:
                self._report_step(
                    position, self._steps[position], report._replace(times={field: time})
                )

    def _report_breakdown(self, time: float) -> None:
        """Take back the steps that were to begin after the vehicle had stopped."""
        steps = self._steps
        made = [number for number, step in enumerate(steps) if step.start <= time or step.reported]
        count = max(made, default=-1) + 1
        self._steps = steps[:count]
        if count < len(steps):
            # The step that it was driving to, perhaps with breaks on the way.
            goal = next((n for n in range(count, len(steps)) if steps[n].kind != "break"), None)
            if goal is not None and steps[leg_start(steps, goal)].set_out <= time:
                self._steps = steps[: goal + 1]
                if steps[goal].kind not in BASES:
                    vehicle = self._itinerary.vehicle
                    self._steps = with_last_passed(self._lookup, vehicle, self._steps, time)
        self.is_changed = True

    def _times_at_bases(self, field: ReportedTime) -> dict[int, float]:
        """When the vehicle arrives at or leaves each start, depot or end, by position."""
        bases = [position for position, step in enumerate(self._steps) if step.kind in BASES]
        if field == "arrival":
            return {position: self._steps[position].arrival for position in bases}
        left = [position for position in (START, *bases) if position + 1 < len(self._steps)]
        return {position: self._steps[position + 1].set_out for position in left}

    def _report_departure(self, report: Report, time: float) -> None:
        if any(step.reported and _reported_time(step) < time for step in self._steps):
            raise InputError(f"{report.name} cannot have left after a call that it has made")
        self._steps = without_overlaps(self._retimer.setting_out_at(self._steps, 0, time))
        self._delayed_until = time
        self.is_changed = True

    def report_call(self, report: Report) -> None:
        """Take a call's times and its outcome."""
        position = self._attempt(report)
        step = self._new_step(report) if position is None else self._steps[position]
        has_begun = position is not None and self._has_set_out_for(position)
        if report.done and not report.times and not (has_begun and step.end <= self._now):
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
        self._report_step(position, step, report)

    def _has_set_out_for(self, position: int) -> bool:
        return self._steps[leg_start(self._steps, position)].set_out <= self._now

    def _attempt(self, report: Report) -> int | None:
        """The position of the step that a report is about, or None if it is a new one."""
        call = report.kind, str(report.id)
        outcomes = {s.outcome: n for n, s in enumerate(self._steps) if name_of(s) == call}
        failed, again = outcomes.get("failed"), outcomes.get("made")
        if failed is None:
            return again
        # A time tells which attempt is meant. Without one, it is the last that has begun.
        if not report.times:
            is_again = again is not None and self._has_set_out_for(again)
        else:
            time, failure = min(report.times.values()), self._steps[failed]
            is_again = time > failure.end and (report.done or time >= (failure.retry or self._now))
        return again if is_again else failed

    def _new_step(self, report: Report) -> Step:
        assert report.kind in ("stop", "pickup", "delivery")
        time = min(report.times.values(), default=self._now)
        step = Step(
            kind=report.kind, id=report.id, set_out=time, arrival=time, start=time, end=time
        )
        place = self._lookup.place_of(step, self._itinerary.vehicle)
        return structs.replace(step, place=place, taken=taken_at(self._lookup, step))

    def _report_step(self, position: int | None, step: Step, report: Report) -> None:
        """Put a step with its reported outcome in place of the one at `position`, if any."""
        self.is_changed = True
        if position is not None:
            self._steps[position] = step
        if report.times:
            self._check_has_left(report)
            position = self._move(step, position, min(report.times.values()))
            self._set_times(position, report)
        assert position is not None

        # A call that is made needs no other attempt, and a pickup that failed has no delivery.
        void: Name | None
        if step.outcome == "failed":
            void = ("delivery", str(step.id)) if step.kind == "pickup" else None
        else:
            void = None if step.kind in BASES else name_of(step)
        later = [other for other in self._steps[position + 1 :] if name_of(other) != void]
        self._reorder([*self._steps[: position + 1], *later])

    def _check_has_left(self, report: Report) -> None:
        """Refuse a time before the vehicle's day. Most likely the clock was mistyped."""
        earliest = self._itinerary.vehicle.shift_start
        if self._steps:
            earliest = min(earliest, self._steps[0].set_out)
        if (time := min(report.times.values())) < earliest:
            show = self._lookup.fleet.display.time
            raise InputError(
                f"{report.name}: {show(time)} is before vehicle {self.id!r} begins, at "
                f"{show(earliest)}. If it left sooner, say so with {self.id}:left=TIME"
            )

    def _set_times(self, position: int, report: Report) -> None:
        steps = self._steps
        held_until = 0.0 if "end" in report.times else stands_until(steps, position)
        step = steps[position] = self._retimer.with_times(steps[position], report.times)
        if min(steps[leg_start(steps, position)].set_out, step.arrival) > self._now:
            raise InputError(
                f"{report.name}: a time that lies ahead can be given only for where the vehicle "
                "is, or is on its way to"
            )
        steps = self._retimer.setting_out_at(steps, position + 1, max(step.end, held_until))
        self._steps = without_overlaps(steps)
        if "end" in report.times and position + 1 >= self._itinerary.num_recorded:
            self._delayed_until = 0.0  # That was an estimate of this very time.

    def _move(self, step: Step, position: int | None, time: float) -> int:
        """Put a step among the others by its reported `time`, and give its position."""
        others = [other for number, other in enumerate(self._steps) if number != position]
        turn = self._turn_of_new_step(others, time) if position is None else position
        for number, other in enumerate(others):
            if other.reported and _reported_time(other) < time:
                turn = max(turn, number + 1)

        before, after = [], []
        is_off_plan = False
        for number, other in enumerate(others):
            has_its_goods = task_name(step) in map(name_of, other.loaded)
            has_its_goods |= step.kind == "delivery" and name_of(other) == ("pickup", str(step.id))
            if number >= turn or (other.reported and _reported_time(other) > time):
                after.append(other)
            elif other.start <= time or other.reported or has_its_goods:
                before.append(other)
            else:  # By the plan it had not begun by then, and the user does not say that it had.
                is_off_plan = True
        if is_off_plan:  # Nobody knows what the driver did next.
            after = [other for other in after if other.reported]
        self._reorder([*before, step, *after])
        return len(before)

    def _turn_of_new_step(self, others: list[Step], time: float) -> int:
        """A call that was not planned comes after those begun by its time, but before the end."""
        turn = sum(other.start <= time for other in others)
        is_after_end = turn == len(others) and bool(others) and others[-1].kind == "end"
        return turn - 1 if is_after_end else turn

    def _reorder(self, steps: list[Step]) -> None:
        self._steps = without_overlaps(self._retimer.in_new_order(self._steps, steps))
        self.is_changed = True

    def corrected(self) -> Itinerary:
        """The itinerary with all reports."""
        itinerary = self._itinerary
        record = structs.replace(
            itinerary.record, steps=tuple(self._steps), delayed_until=self._delayed_until
        )
        first_change = num_alike(itinerary.record.steps, self._steps)
        record = with_loads(self._lookup, record, itinerary.number, first_change)
        return itinerary._replace(record=record)


def _reported_time(step: Step) -> float:
    return min(getattr(step, field) for field in step.reported)
