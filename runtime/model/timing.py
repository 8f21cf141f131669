"""Find when a vehicle does what, given the order of its calls.

A timetable is a choice of one time window for each call and of a position in the route for each
break. For a fixed choice, a vehicle that leaves at d is ready at max(ready, d + busy), and keeps
every window so far if d <= latest_departure. So a choice is summed up by a label of a few numbers.
As in a labelling algorithm for shortest paths, the labels are extended along the route, and one
that another dominates is dropped.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from runtime.model.problem_data import BreakData, VehicleData
from runtime.model.types import TimeWindows

_ANY_TIME = (-math.inf, math.inf)


def within(value: float, limit: float) -> bool:
    """Whether a time or a length keeps a limit, allowing for rounding in its sum."""
    return value <= limit + 5e-7 + abs(limit) * 1e-14


def lateness(start: float, windows: TimeWindows) -> float:
    """How long after the end of its last window a call or a break starts."""
    if not windows:
        return 0.0
    last_chance = windows[-1][1]
    return 0.0 if within(start, last_chance) else start - last_chance


def earliest_start(arrival: float, windows: TimeWindows) -> float:
    """When a call or a break can start. After its last window that is at once, and late."""
    for opens, closes in windows:
        if within(arrival, closes):
            return max(arrival, opens)
    return arrival


class Activity(NamedTuple):
    """A call, a reload, a break or the end of a route, before it has its times."""

    travel: float  # The time to get there.
    service: float
    windows: TimeWindows
    in_latency: bool = False  # Its start is part of the latency.
    is_end: bool = False
    boarding: int = 0  # 1 at a pickup, and -1 at a delivery.


class TimedActivity(NamedTuple):
    """An activity with its times."""

    position: int | None  # Among the route's activities. None for a break.
    arrival: float
    start: float
    departure: float


class Timetable(NamedTuple):
    """A route in time."""

    departure: float
    activities: list[TimedActivity]

    @property
    def end(self) -> float:
        """When the route is over."""
        return self.activities[-1].departure

    @property
    def duration(self) -> float:
        """The time from the departure to the end."""
        return self.end - self.departure


class _Choice(NamedTuple):
    """An activity, and the window in which it starts."""

    position: int | None  # None for a break.
    activity: Activity
    window: tuple[float, float]


class _Label(NamedTuple):
    """One way to make the activities so far."""

    num_breaks: int  # Those taken.
    ready: float  # When the last activity is done, after the earliest departure.
    latest_departure: float
    latency: float
    busy: float  # Driving, service and breaks: all but waiting.
    previous: "_Label | None" = None
    choice: _Choice | None = None  # The one that extended `previous`.

    @property
    def duration(self) -> float:
        return max(self.busy, self.ready - self.latest_departure)


def best_timetable(
    activities: Sequence[Activity], vehicle: VehicleData, earliest_departure: float, objective: str
) -> Timetable | None:
    """Find the best timetable that keeps the vehicle's rules, or None if there is none.

    The vehicle leaves as late as saves it waiting, unless that would raise the latency. Where
    it must wait, it does so with as few orders aboard as it can.
    """
    for_latency = objective == "latency"
    if for_latency:
        best = _least_latency(activities, vehicle, earliest_departure)
    else:
        labels = _final_labels(activities, vehicle, earliest_departure, for_latency=False)
        best = min(labels, key=lambda label: _rank(label, objective), default=None)
    if best is None:
        return None

    # Leave as late as delays neither the end nor any start that counts.
    departure = min(best.latest_departure, best.ready - best.busy)
    choices = []
    label = best
    while label.previous is not None and label.choice is not None:
        choices.append(label.choice)
        if for_latency and label.choice.activity.in_latency:
            departure = min(departure, label.ready - label.busy)
        label = label.previous
    choices.reverse()
    timetable = _simulate(choices, max(departure, label.ready))
    if any(activity.boarding for activity in activities):
        return _with_short_rides(timetable, choices, for_latency)
    return timetable


def _with_short_rides(
    timetable: Timetable, choices: Sequence[_Choice], for_latency: bool
) -> Timetable:
    """Move waiting back to where fewer orders are aboard. The end and the cost stay the same."""
    timed = list(timetable.activities)
    for index in range(len(timed)):
        while timed[index].start > timed[index].arrival:
            first, delay = _best_place_to_wait(timed, choices, index, for_latency)
            if first == index:
                break
            for moved in range(first, index):
                position, arrival, start, departure = timed[moved]
                if moved > first:
                    arrival += delay
                timed[moved] = TimedActivity(position, arrival, start + delay, departure + delay)
            waiting = timed[index].start - timed[index].arrival - delay
            timed[index] = timed[index]._replace(arrival=timed[index].start - waiting)
    return Timetable(timetable.departure, timed)


def _best_place_to_wait(
    timed: Sequence[TimedActivity], choices: Sequence[_Choice], index: int, for_latency: bool
) -> tuple[int, float]:
    """Where the wait at `index` meets the fewest orders aboard, and how much can move there."""
    best, best_delay = index, 0.0
    delay = timed[index].start - timed[index].arrival
    num_fewer = most_fewer = 0
    for earlier in reversed(range(index)):
        activity = choices[earlier].activity
        if _allowed_delay(timed[earlier].start, activity, delay) < delay:
            delay = _longest_delay(timed[earlier:index], choices[earlier:index], delay)
        if within(timed[earlier].start + delay, timed[earlier].start):
            break
        if for_latency and activity.in_latency:
            break
        num_fewer += activity.boarding
        if num_fewer > most_fewer:
            best, best_delay, most_fewer = earlier, delay, num_fewer
    return best, best_delay


def _longest_delay(
    timed: Sequence[TimedActivity], choices: Sequence[_Choice], most: float
) -> float:
    """The longest delay up to `most` after which some activities all start inside a window."""
    delay = most
    while True:
        allowed = [
            _allowed_delay(done.start, choice.activity, delay)
            for done, choice in zip(timed, choices, strict=True)
        ]
        if min(allowed) == delay:
            return delay
        delay = min(allowed)


def _allowed_delay(start: float, activity: Activity, most: float) -> float:
    """The longest delay up to `most` that leaves one activity's start inside a window."""
    windows = activity.windows or (_ANY_TIME,)
    closings = [closes for opens, closes in windows if opens <= start + most]
    return min(most, max(max(closings, default=start) - start, 0.0))


def _least_latency(
    activities: Sequence[Activity], vehicle: VehicleData, departure: float
) -> _Label | None:
    """The final label of least latency.

    Leaving later to keep a cap on duration raises the latency, so each such departure takes
    another round.
    """
    best = None
    while True:
        too_long = []
        for label in _final_labels(activities, vehicle, departure, for_latency=True):
            if not within(label.ready - departure, vehicle.max_duration):
                too_long.append(label)
            elif best is None or _rank(label, "latency") < _rank(best, "latency"):
                best = label
        promising = [label for label in too_long if best is None or label.latency < best.latency]
        if not promising:
            return best
        departure = min(label.ready - vehicle.max_duration for label in promising)


def _rank(label: _Label, objective: str) -> tuple[float, ...]:
    """The key by which the best final label is the least."""
    first = label.ready if objective == "makespan" else label.latency
    return first, round(label.duration, 9), round(label.ready, 9), -label.num_breaks


def _final_labels(
    activities: Sequence[Activity],
    vehicle: VehicleData,
    earliest_departure: float,
    for_latency: bool,
) -> list[_Label]:
    """The labels at the end of the route that keep the vehicle's rules."""
    latest_departure = earliest_departure if vehicle.has_left else math.inf
    labels = [_Label(0, earliest_departure, latest_departure, latency=0.0, busy=0.0)]
    for position, activity in enumerate(activities):
        extended = []
        for label in _with_breaks(labels, vehicle):
            extended += _extend(label, position, activity, for_latency)
        labels = _undominated(extended)
    if not activities[-1].is_end:
        labels = _with_breaks(labels, vehicle)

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


def _extend(
    label: _Label, position: int | None, activity: Activity, for_latency: bool
) -> list[_Label]:
    """Make a label for each time window of the activity that can still be met."""
    arrival = label.ready + activity.travel
    busy = label.busy + activity.travel
    num_breaks = label.num_breaks + 1 if position is None else label.num_breaks
    extended = []
    for window in activity.windows or (_ANY_TIME,):
        opens, closes = window
        if not within(arrival, closes):
            continue
        start = max(arrival, opens)
        extended.append(
            _Label(
                num_breaks,
                ready=start + activity.service,
                latest_departure=min(label.latest_departure, closes - busy),
                latency=label.latency + start
                if for_latency and activity.in_latency
                else label.latency,
                busy=busy + activity.service,
                previous=label,
                choice=_Choice(position, activity, window),
            )
        )
    return extended


def _with_breaks(labels: list[_Label], vehicle: VehicleData) -> list[_Label]:
    """Add to the labels those that take their next breaks here."""
    for num_taken, break_ in enumerate(vehicle.breaks):
        activity = _break_activity(break_)
        rested = []
        for label in labels:
            if label.num_breaks == num_taken:
                rested += _extend(label, None, activity, for_latency=False)
        # New ones first: of two equal timetables, the one with the later break is kept.
        labels = _undominated(rested + labels)
    return labels


def _break_activity(break_: BreakData) -> Activity:
    return Activity(travel=0.0, service=break_.service, windows=break_.windows)


def _undominated(labels: list[_Label]) -> list[_Label]:
    """Drop each label that another with as many breaks equals or beats in every number."""
    if len(labels) < 2:
        return labels

    def soonest_first(label: _Label) -> tuple[float, ...]:
        return round(label.ready, 9), -label.latest_departure, label.latency

    kept: list[_Label] = []
    for label in sorted(labels, key=soonest_first):
        is_dominated = any(
            sooner.num_breaks == label.num_breaks
            and sooner.latest_departure >= label.latest_departure
            and sooner.latency <= label.latency
            for sooner in kept
        )
        if not is_dominated:
            kept.append(label)
    return kept


def timetable_without_waiting(activities: Sequence[Activity]) -> Timetable:
    """Time a route on which nothing depends on the clock."""
    clock = 0.0
    timed_activities = []
    for position, activity in enumerate(activities):
        arrival = clock + activity.travel
        clock = arrival + activity.service
        timed_activities.append(TimedActivity(position, arrival, arrival, clock))
    return Timetable(0.0, timed_activities)


def late_timetable(
    activities: Sequence[Activity], vehicle: VehicleData, departure: float
) -> Timetable:
    """Time a route that cannot keep its rules, so that the check can say where it is late.

    Each call is made as soon as may be, and each break is taken at its last chance.
    """
    clock = departure
    choices = []
    breaks = [_break_activity(break_) for break_ in vehicle.breaks]
    for position, activity in enumerate(activities):
        while breaks and not _can_wait(breaks[0], until=_soonest(activity, clock)[1]):
            break_ = breaks.pop(0)
            window, clock = _soonest(break_, clock)
            choices.append(_Choice(None, break_, window))
        window, clock = _soonest(activity, clock)
        choices.append(_Choice(position, activity, window))
    return _simulate(choices, departure)


def _can_wait(break_: Activity, until: float) -> bool:
    """Whether a break could still start at some time. One without windows is taken at once."""
    return bool(break_.windows) and within(until, break_.windows[-1][1])


def _soonest(activity: Activity, clock: float) -> tuple[tuple[float, float], float]:
    """The first window that an activity can meet if it comes next, and when it is then done."""
    arrival = clock + activity.travel
    window = next((window for window in activity.windows if within(arrival, window[1])), _ANY_TIME)
    return window, max(arrival, window[0]) + activity.service


def _simulate(choices: Sequence[_Choice], departure: float) -> Timetable:
    """Drive the activities from a departure, and wait where a chosen window has not opened."""
    clock = departure
    timed_activities = []
    for position, activity, (opens, closes) in choices:
        arrival = min(clock + activity.travel, closes)  # Past it by rounding at most.
        start = max(arrival, opens)
        clock = start + activity.service
        timed_activities.append(TimedActivity(position, arrival, start, clock))
    return Timetable(departure, timed_activities)
