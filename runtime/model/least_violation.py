"""Time a fixed sequence whose windows are only wishes: miss them by the least, early or late.

In terms of offsets, which `start_times.py` explains, this is an isotonic regression: offsets never
fall, and each has a piecewise linear cost. Some best solution has only offsets at which a cost has
a kink, so dynamic programming over those finds it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.model.types import TimeWindows

_VIOLATION_WEIGHT = 1e6  # Beside the duration, which only decides among equal violations.


class SoftActivity(NamedTuple):
    """One step of a route, its start and its end included."""

    travel: float  # The time to get there.
    service: float
    windows: TimeWindows  # It should start in one of these.
    bounds: tuple[float, float]  # It must start in this one.


def least_violating_starts(activities: Sequence[SoftActivity]) -> list[float] | None:
    """The starts that miss the windows by the least sum, or None if the bounds cannot be kept.

    Among those, the route is the shortest in time, and then the earliest.
    """
    work = np.array([activity.travel + activity.service for activity in activities])
    busy_before = np.cumsum(work) - [activity.service for activity in activities]
    kinks = [
        time - busy
        for activity, busy in zip(activities, busy_before, strict=True)
        for window in (activity.bounds, *activity.windows)
        for time in window
    ]
    offsets = np.unique([kink for kink in kinks if np.isfinite(kink)])  # [V]

    # The least cost so far, for each offset [V] of each activity.
    totals = [_costs(activities[0], offsets + busy_before[0]) - (offsets - offsets[0])]
    for activity, busy in zip(activities[1:], busy_before[1:], strict=True):
        totals.append(np.minimum.accumulate(totals[-1]) + _costs(activity, offsets + busy))
    totals[-1] = totals[-1] + (offsets - offsets[0])
    if totals[-1].min() == np.inf:
        return None

    starts = []
    end = len(offsets)
    for total, busy in zip(reversed(totals), reversed(busy_before), strict=True):
        least = total[:end].min()
        chosen = int(np.argmax(total[:end] <= least + 1e-3 + 1e-12 * abs(least)))
        starts.append(float(offsets[chosen] + busy))
        end = chosen + 1
    return starts[::-1]


def _costs(activity: SoftActivity, starts: F64) -> F64:
    """What each of some starts [V] costs."""
    rounding = 1e-9 + 1e-15 * np.abs(starts)
    missed = np.full(len(starts), np.inf if activity.windows else 0.0)
    for opens, closes in activity.windows:
        missed = np.minimum(missed, np.maximum(opens - starts, starts - closes))
    costs = np.where(missed > rounding, _VIOLATION_WEIGHT * missed, 0.0)
    earliest, latest = activity.bounds
    return np.where((starts >= earliest - rounding) & (starts <= latest + rounding), costs, np.inf)
