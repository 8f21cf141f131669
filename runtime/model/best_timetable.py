"""Find when a vehicle does what, given the order of its calls.

A timetable rests on *choices*: one time window for each call, and a position in the route for each
break. For fixed choices, a vehicle that leaves at d is ready at max(ready, d + busy), and keeps
every window so far if d <= latest_departure. So choices are summed up by a label of a few numbers.
As in a labelling algorithm for shortest paths, the labels are extended along the route, and one
that another dominates is dropped. `start_times.py` then gives each final label its times.

A limit on a ride never changes when the vehicle is ready: it is kept by picking up later, in time
that would have been spent waiting. It only closes the delivery's window earlier, at the latest
possible pickup plus the limit.

Whether a route is feasible is always decided exactly. Its cost is the least too, but for a long
route that has choices, prices on its starts, and also a reason to start later than it can.
"""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from runtime.model.problem_data import VehicleData
from runtime.model.start_times import best_times, with_short_rides
from runtime.model.timing import (
    ANY_TIME,
    Activity,
    Choice,
    Timetable,
    break_choice,
    with_breaks_on_the_road,
    within,
)

# Up to these sizes no label is dropped, where that could cost something.
SHORT_ROUTE = 12  # Activities.
FEW_LABELS = 200


class _Ride(NamedTuple):
    """An order with a limit that is aboard."""

    order: int
    deadline: float  # For its delivery to start.
    room: float  # For more driving, service and breaks.


class _Label(NamedTuple):
    """One way to make the activities so far."""

    num_breaks: int  # Those taken.
    ready: float  # When the last activity is done, after the earliest departure.
    latest_departure: float
    start_cost: float  # The lateness or the latency, if all is done as soon as may be.
    busy: float  # Driving, service and breaks: all but waiting.
    rides: tuple[_Ride, ...] = ()
    rested_at: float = -math.inf  # No sooner can the breaks of the present leg be over.
    previous: "_Label | None" = None
    choice: Choice | None = None  # The one that extended `previous`.

    @property
    def duration(self) -> float:
        return max(self.busy, self.ready - self.latest_departure)

    def choices(self) -> list[Choice]:
        """All that led here, in order."""
        choices = []
        label = self
        while label.previous is not None and label.choice is not None:
            choices.append(label.choice)
            label = label.previous
        return choices[::-1]


def best_timetable(
    activities: Sequence[Activity],
    vehicle: VehicleData,
    earliest_departure: float,
    objective: str,
    barred_breaks: Sequence[Container[int]] = (),
    shortens_rides: bool = True,
) -> Timetable | None:
    """Find the best timetable that keeps the vehicle's rules, or None if there is none.

    The vehicle leaves as late as saves it waiting, unless that would cost more.

    Args:
        barred_breaks: The numbers of those that may not be taken, before each activity and after
            the last. If it is empty, all may.
        shortens_rides: Whether to wait with as few orders aboard as may be.
    """
    time_cost = vehicle.time_cost if objective == "cost" else 0.0
    labelling = _Labelling(activities, vehicle, barred_breaks, time_cost)
    labels = labelling.final_labels(earliest_departure)
    if not labelling.has_prices and len(labels) > 1:  # Then the labels tell which is best.
        labels = [min(labels, key=lambda label: _rank(label, objective))]
    best, best_rank = None, (math.inf,) * 4
    for label in labels:
        choices = label.choices()
        departures = earliest_departure, label.latest_departure
        timetable, start_cost = best_times(choices, departures, vehicle.max_duration, time_cost)
        duration, end = round(timetable.duration, 9), round(timetable.end, 9)
        cost = end if objective == "makespan" else start_cost + time_cost * timetable.duration
        rank = round(cost, 9), duration, end, -label.num_breaks
        if rank < best_rank:
            best, best_rank = (timetable, choices), rank
    if best is None:
        return None
    timetable, choices = best
    if shortens_rides:
        timetable = with_short_rides(timetable, choices)
    return with_breaks_on_the_road(timetable, choices)


def _rank(label: _Label, objective: str) -> tuple[float, ...]:
    end = round(label.ready, 9)
    return end if objective == "makespan" else 0.0, round(label.duration, 9), end, -label.num_breaks


class _Labelling:
    """Extends labels along one route."""

    def __init__(
        self,
        activities: Sequence[Activity],
        vehicle: VehicleData,
        barred_breaks: Sequence[Container[int]],
        time_cost: float,
    ) -> None:
        self._activities = activities
        self._vehicle = vehicle
        self._barred_breaks = barred_breaks
        self._num_kept = 1  # So many labels are not compared.
        self.has_prices = any(activity.price for activity in activities)
        if len(activities) <= SHORT_ROUTE and self.has_prices:
            minds_waiting = time_cost > 0 or vehicle.max_duration < math.inf
            if minds_waiting or any(activity.max_ride < math.inf for activity in activities):
                self._num_kept = FEW_LABELS

    def final_labels(self, earliest_departure: float) -> list[_Label]:
        """The labels at the end of the route that keep the vehicle's rules."""
        activities, vehicle = self._activities, self._vehicle
        latest_departure = max(earliest_departure, vehicle.leave_by)
        if vehicle.has_left:
            latest_departure = earliest_departure
        labels = [_Label(0, earliest_departure, latest_departure, start_cost=0.0, busy=0.0)]
        for position, activity in enumerate(activities):
            if vehicle.breaks:
                labels = self._with_breaks(labels, position, activity.travel)
            extended = []
            for window in activity.windows or (ANY_TIME,):
                choice = Choice(position, activity, window, None)
                for label in labels:
                    extended += _extend(label, choice)
            labels = extended if len(extended) <= 1 else self._undominated(extended)
        if not activities[-1].is_end:
            labels = self._with_breaks(labels, len(activities), leg_time=0.0)

        feasible = []
        for label in labels:
            # The route must be over before any break that it has not taken becomes due.
            skipped = vehicle.breaks[label.num_breaks :]
            latest_end = min([vehicle.shift_end, *(break_.needed_after for break_ in skipped)])
            if latest_end == -math.inf or not within(label.ready, latest_end):
                continue
            latest_departure = min(label.latest_departure, latest_end - label.busy)
            label = label._replace(latest_departure=latest_departure)
            if within(label.duration, vehicle.max_duration):
                feasible.append(label)
        return feasible

    def _with_breaks(self, labels: list[_Label], position: int, leg_time: float) -> list[_Label]:
        """Add to the labels those that take their next breaks before the activity at a position."""
        for number, break_ in enumerate(self._vehicle.breaks):
            if self._barred_breaks and number in self._barred_breaks[position]:
                continue
            rested = []
            for label in labels:
                if label.num_breaks != number:
                    continue
                for opens, closes in break_.windows or (ANY_TIME,):
                    if within(label.rested_at, closes):
                        window = min(max(opens, label.rested_at), closes), closes
                        rested += _extend(label, break_choice(break_, window, leg_time))
            # New ones first: of two equal timetables, the one with the later break is kept.
            if rested:
                labels = self._undominated(rested + labels)
        return labels

    def _undominated(self, labels: list[_Label]) -> list[_Label]:
        """Drop each label that another with as many breaks equals or beats in every number."""
        if len(labels) <= self._num_kept:
            return labels

        def soonest_first(label: _Label) -> tuple[float, ...]:
            return round(label.ready, 9), -label.latest_departure, label.start_cost

        kept: list[_Label] = []
        for label in sorted(labels, key=soonest_first):
            if not any(_dominates(sooner, label) for sooner in kept):
                kept.append(label)
        return kept


def _dominates(sooner: _Label, label: _Label) -> bool:
    return (
        sooner.num_breaks == label.num_breaks
        and sooner.latest_departure >= label.latest_departure
        and sooner.start_cost <= label.start_cost
        and sooner.rested_at <= label.rested_at
        and all(
            ride.deadline >= other.deadline and ride.room >= other.room
            for ride, other in zip(sooner.rides, label.rides, strict=True)
        )
    )


def _extend(label: _Label, choice: Choice) -> list[_Label]:
    """The label after one more activity, or none if its window or a ride's limit is missed."""
    position, activity, (opens, closes), rest_opens = choice
    rides = label.rides
    if rides or activity.max_ride < math.inf:
        if not all(within(activity.travel, ride.room) for ride in rides):
            return []
        rides, closes = _after_activity(rides, activity, closes)
    start = max(label.ready + activity.travel, opens)
    if not within(start, closes):
        return []
    busy = label.busy + activity.travel
    num_breaks = label.num_breaks + 1 if position is None else label.num_breaks
    latest_departure = min(label.latest_departure, closes - busy)
    start_cost = (
        label.start_cost + activity.start_cost(start) if activity.price else label.start_cost
    )
    rested_at = -math.inf if rest_opens is None else rest_opens + activity.service
    ready, busy = start + activity.service, busy + activity.service
    return [
        _Label(
            num_breaks, ready, latest_departure, start_cost, busy, rides, rested_at, label, choice
        )
    ]


def _after_activity(
    rides: Sequence[_Ride], activity: Activity, closes: float
) -> tuple[tuple[_Ride, ...], float]:
    """The rides that go on after an activity, and the time by which that must start."""
    others = []
    for ride in rides:
        if ride.order == activity.order:
            closes = min(closes, ride.deadline)
        else:
            others.append(ride)
    going_on = []
    for order, deadline, room in others:
        room -= activity.travel
        going_on.append(_Ride(order, min(deadline, closes + room), room - activity.service))
    if activity.max_ride < math.inf:
        deadline = closes + activity.service + activity.max_ride
        going_on.append(_Ride(activity.order, deadline, activity.max_ride))
    return tuple(going_on), closes
