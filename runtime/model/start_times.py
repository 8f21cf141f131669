"""Give a route its times, once its windows and the positions of its breaks are chosen.

Take an activity's start less all driving and service before it, and call that its *offset*: the
departure plus the waiting so far. Offsets never fall along a route. A window bounds one of them,
and a limit on a ride bounds how far the delivery's may be above the pickup's. So there is a least
offset for each activity, which is also its cheapest, and only the departure is left to choose.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate

from runtime.model.timing import (
    ANY_TIME,
    Activity,
    Choice,
    TimedActivity,
    Timetable,
    simulate,
    within,
)


def best_times(
    choices: Sequence[Choice],
    departures: tuple[float, float],
    max_duration: float,
    time_cost: float,
) -> tuple[Timetable, float]:
    """Time feasible choices at the least cost. Also gives the cost of the activities' starts.

    Args:
        departures: The earliest and the latest that keep the rules.
        time_cost: Of a unit of duration.
    """
    earliest, latest = departures
    busy_before = []  # Driving and service up to each start.
    busy = 0.0
    for _, activity, _, _ in choices:
        busy_before.append(busy + activity.travel)
        busy = busy_before[-1] + activity.service
    openings = [choice.window[0] - time for choice, time in zip(choices, busy_before, strict=True)]
    offsets = list(accumulate(openings, max, initial=earliest))[1:]

    choices = list(choices)
    for pickup, delivery in reversed(list(_limited_rides(choices))):
        activity, (opens, closes) = choices[pickup].activity, choices[pickup].window
        least_ride = busy_before[delivery] - busy_before[pickup] - activity.service
        needed = offsets[delivery] - (activity.max_ride - least_ride)
        if needed > offsets[pickup]:  # The vehicle waits before the pickup.
            offsets[pickup:delivery] = [max(needed, offset) for offset in offsets[pickup:delivery]]
            opens = min(needed + busy_before[pickup], closes)
            choices[pickup] = choices[pickup]._replace(window=(opens, closes))

    # Past each of these departures, leaving later adds a price to the cost.
    kinks = sorted(
        (max(offset, choice.activity.due - time), choice.activity.price)
        for choice, offset, time in zip(choices, offsets, busy_before, strict=True)
        if choice.activity.price
    )
    last_useful = min(latest, offsets[-1])  # Any later, and the route would end later.
    departure = max(_last_cheap_departure(kinks, time_cost), offsets[-1] + busy - max_duration)
    timetable = simulate(choices, max(earliest, min(departure, last_useful)))
    if not kinks:
        return timetable, 0.0
    starts = zip(choices, timetable.activities, strict=True)
    return timetable, sum(choice.activity.start_cost(timed.start) for choice, timed in starts)


def _last_cheap_departure(kinks: Sequence[tuple[float, float]], time_cost: float) -> float:
    """From when a later departure adds as much for the starts as it saves in waiting."""
    slope = 0.0
    for departure, price in kinks:
        slope += price
        if slope >= time_cost:
            return departure
    return math.inf


def _limited_rides(choices: Sequence[Choice]) -> Iterator[tuple[int, int]]:
    """The indices of the two ends of each order with a limit, in the order of the deliveries."""
    pickups: dict[int, int] = {}
    for index, (_, activity, _, _) in enumerate(choices):
        if activity.max_ride < math.inf:
            pickups[activity.order] = index
        elif activity.order in pickups:
            yield pickups[activity.order], index


def with_short_rides(timetable: Timetable, choices: Sequence[Choice]) -> Timetable:
    """Move waiting back to where fewer orders are aboard. The end and the cost stay the same."""
    if not any(choice.activity.boarding for choice in choices):
        return timetable
    activities = [choice.activity for choice in choices]
    rides = [(p, d, activities[p].max_ride) for p, d in _limited_rides(choices)]
    timed = timetable.activities
    for index in range(len(timed)):
        while timed[index].start > timed[index].arrival:
            first, delay = _best_place_to_wait(timed, activities, index)
            if first == index:
                break
            moved = _with_wait_moved(timed, index, first, delay)
            if not all(within(moved[d].start, moved[p].departure + most) for p, d, most in rides):
                break
            timed = moved
    return Timetable(timetable.departure, timed)


def _with_wait_moved(
    timed: Sequence[TimedActivity], index: int, first: int, delay: float
) -> list[TimedActivity]:
    """Wait for so much longer at `first`, and for so much less at `index`."""
    moved = list(timed)
    for later in range(first, index):
        position, arrival, start, departure = timed[later]
        if later > first:
            arrival += delay
        moved[later] = TimedActivity(position, arrival, start + delay, departure + delay)
    waiting = timed[index].start - timed[index].arrival - delay
    moved[index] = timed[index]._replace(arrival=timed[index].start - waiting)
    return moved


def _best_place_to_wait(
    timed: Sequence[TimedActivity], activities: Sequence[Activity], index: int
) -> tuple[int, float]:
    """Where the wait at `index` meets the fewest orders aboard, and how much can move there."""
    best, best_delay = index, 0.0
    delay = timed[index].start - timed[index].arrival
    num_fewer = most_fewer = 0
    for earlier in reversed(range(index)):
        activity = activities[earlier]
        if _allowed_delay(timed[earlier].start, activity, delay) < delay:
            delay = _longest_delay(timed[earlier:index], activities[earlier:index], delay)
        if within(timed[earlier].start + delay, timed[earlier].start):
            break
        num_fewer += activity.boarding
        if num_fewer > most_fewer:
            best, best_delay, most_fewer = earlier, delay, num_fewer
    return best, best_delay


def _longest_delay(
    timed: Sequence[TimedActivity], activities: Sequence[Activity], most: float
) -> float:
    """The longest delay up to `most` that all of some activities allow."""
    delay = most
    while True:
        allowed = [
            _allowed_delay(done.start, activity, delay)
            for done, activity in zip(timed, activities, strict=True)
        ]
        if min(allowed) == delay:
            return delay
        delay = min(allowed)


def _allowed_delay(start: float, activity: Activity, most: float) -> float:
    """The longest delay up to `most` that leaves a start inside a window, and no dearer."""
    if activity.price:
        most = min(most, max(activity.due - start, 0.0))
    windows = activity.windows or (ANY_TIME,)
    closings = [closes for opens, closes in windows if opens <= start + most]
    return min(most, max(max(closings, default=start) - start, 0.0))
