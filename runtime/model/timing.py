"""What a timetable is made of, and the plain ways to make one. See also `best_timetable.py`.

A break that may interrupt a drive is timed as if it came before that drive, in a window that opens
earlier by the drive's length. `with_breaks_on_the_road` then moves it to where it is really taken.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from runtime.model.problem_data import BreakData, VehicleData
from runtime.model.types import TimeWindows

ANY_TIME = (-math.inf, math.inf)
NO_ORDER = -1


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
    price: float = 0.0  # Of each unit of time by which it starts after `due`.
    due: float = 0.0  # The latency is lateness at a price of 1 from time 0.
    is_end: bool = False
    boarding: int = 0  # 1 at a pickup, and -1 at a delivery.
    order: int = NO_ORDER  # At both ends of an order with a limit on its ride.
    max_ride: float = math.inf  # At the pickup.

    def start_cost(self, start: float) -> float:
        """What it costs to start at some time."""
        return self.price * max(start - self.due, 0.0) if self.price else 0.0


def without_ride_limits(activities: Sequence[Activity]) -> list[Activity]:
    """The same activities, if orders could stay aboard for any time."""
    return [activity._replace(order=NO_ORDER, max_ride=math.inf) for activity in activities]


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


class Choice(NamedTuple):
    """An activity, and the window in which it starts."""

    position: int | None  # None for a break.
    activity: Activity
    window: tuple[float, float]
    rest_opens: float | None = None  # When a break that may be on the road can really begin.


def break_choice(break_: BreakData, window: tuple[float, float], leg_time: float) -> Choice:
    """Take a break in one window, before or on a drive that takes `leg_time`."""
    if not break_.en_route:
        return Choice(None, Activity(0.0, break_.service, (window,)), window)
    opens, closes = window
    widened = opens - leg_time, closes
    return Choice(None, Activity(0.0, break_.service, (widened,)), widened, rest_opens=opens)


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
    breaks = list(vehicle.breaks)
    for position, activity in enumerate(activities):
        while breaks and not _can_wait(breaks[0], clock, activity):
            break_ = breaks.pop(0)
            window = _first_window(break_.windows, clock)
            choices.append(break_choice(break_, window, activity.travel))
            clock = _done_at(choices[-1], clock)
        choices.append(_soonest(position, activity, clock))
        clock = _done_at(choices[-1], clock)
    return with_breaks_on_the_road(simulate(choices, departure), choices)


def _can_wait(break_: BreakData, clock: float, activity: Activity) -> bool:
    """Whether a break can be left until after an activity. One without windows is taken at once."""
    if not break_.windows or (break_.mandatory and activity.is_end):
        return False
    return within(_done_at(_soonest(0, activity, clock), clock), break_.windows[-1][1])


def _soonest(position: int, activity: Activity, clock: float) -> Choice:
    return Choice(position, activity, _first_window(activity.windows, clock + activity.travel))


def _first_window(windows: TimeWindows, arrival: float) -> tuple[float, float]:
    """The first window that is still open, or else any time."""
    return next((window for window in windows if within(arrival, window[1])), ANY_TIME)


def _done_at(choice: Choice, clock: float) -> float:
    return max(clock + choice.activity.travel, choice.window[0]) + choice.activity.service


def simulate(choices: Sequence[Choice], departure: float) -> Timetable:
    """Drive the activities from a departure, and wait where a chosen window has not opened."""
    clock = departure
    timed_activities = []
    for position, activity, (opens, closes), _ in choices:
        arrival = min(clock + activity.travel, closes)  # Past it by rounding at most.
        start = max(arrival, opens)
        clock = start + activity.service
        timed_activities.append(TimedActivity(position, arrival, start, clock))
    return Timetable(departure, timed_activities)


def with_breaks_on_the_road(timetable: Timetable, choices: Sequence[Choice]) -> Timetable:
    """Let the vehicle drive on until each break that allows it can begin. No call starts later."""
    if all(choice.rest_opens is None for choice in choices):
        return timetable
    timed = list(timetable.activities)
    first = 0  # Of the breaks of the present leg.
    for end in range(len(choices) + 1):
        if end < len(choices) and choices[end].position is None:
            continue
        if any(choice.rest_opens is not None for choice in choices[first:end]):
            clock = timed[first - 1].departure if first else timetable.departure
            leg_time = choices[end].activity.travel if end < len(choices) else 0.0
            timed[first:end], arrival = _drive_with_breaks(choices[first:end], clock, leg_time)
            if end < len(choices):
                timed[end] = timed[end]._replace(arrival=min(arrival, timed[end].start))
        first = end + 1
    return Timetable(timetable.departure, timed)


def _drive_with_breaks(
    breaks: Sequence[Choice], clock: float, leg_time: float
) -> tuple[list[TimedActivity], float]:
    """Take the breaks of one leg as soon as may be. Also gives the arrival at its end."""
    timed = []
    for index, (_, activity, window, rest_opens) in enumerate(breaks):
        start = max(clock, window[0] if rest_opens is None else rest_opens)
        # A break that needs a place keeps the vehicle there, also for those before it.
        may_drive = all(later.rest_opens is not None for later in breaks[index:])
        driven = min(start - clock, leg_time) if may_drive else 0.0
        leg_time -= driven
        timed.append(
            TimedActivity(None, min(clock + driven, start), start, start + activity.service)
        )
        clock = start + activity.service
    return timed, clock + leg_time
