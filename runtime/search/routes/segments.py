"""The timing algebra: duration segments with time warp (Vidal et al., 2013).

Four numbers sum up a run of visits, and `merge` gives those of two runs in a row. So a change to a
route is timed in constant time, from the segments before and after it. A vehicle that is late
travels back in time to the end of the window, and the sum of those jumps measures how far a route
is from keeping its windows.
"""

import math
from typing import NamedTuple

from runtime.search.jit import inline
from runtime.search.routes.problem import Vehicle, Visit


class DurationSegment(NamedTuple):
    """A run of visits. Starting from `earliest` to `latest` gives its least duration and warp."""

    duration: float
    time_warp: float
    earliest: float
    latest: float


class StoredSegment:
    """A `DurationSegment` in an array."""

    duration: float
    time_warp: float
    earliest: float
    latest: float


@inline
def merge(first: DurationSegment, travel_time: float, second: DurationSegment) -> DurationSegment:
    """Join two segments by a drive."""
    offset = first.duration - first.time_warp + travel_time  # From one's start to the other's.
    waiting = max(second.earliest - offset - first.latest, 0.0)
    time_warp = max(first.earliest + offset - second.latest, 0.0)
    return DurationSegment(
        first.duration + travel_time + waiting + second.duration,
        first.time_warp + time_warp + second.time_warp,
        max(second.earliest - offset, first.earliest) - waiting,
        min(second.latest - offset, first.latest) + time_warp,
    )


@inline
def single(service: float, opens: float, closes: float) -> DurationSegment:
    """The segment of one piece of work with one window."""
    return DurationSegment(service, 0.0, opens, closes)


@inline
def of_visit(visit: Visit) -> DurationSegment:
    """The segment of one visit. The gaps between several windows count as open."""
    return single(visit.service, visit.opens, visit.closes)


@inline
def of_start(vehicle: Vehicle, release: float) -> DurationSegment:
    """The segment of a route's start, if its first trip's goods come at `release`."""
    opens = max(vehicle.shift_start, release)
    closes = opens if vehicle.has_left else vehicle.leave_by
    return DurationSegment(0.0, max(opens - closes, 0.0), opens, max(opens, closes))


@inline
def of_reload(service: float, release: float) -> DurationSegment:
    """The segment of a reload, which may end just as its goods are released."""
    return single(service, release - service, math.inf)


@inline
def without_waiting(vehicle: Vehicle, duration: float) -> DurationSegment:
    """The segment of a whole route on which only the shift depends on the clock."""
    time_warp = max(vehicle.shift_start + duration - vehicle.shift_end, 0.0)
    return DurationSegment(duration, time_warp, vehicle.shift_start, vehicle.shift_start)


@inline
def earliest_end(segment: DurationSegment) -> float:
    """When the segment can be over, on the warped clock."""
    return segment.earliest + segment.duration - segment.time_warp


@inline
def load(stored: StoredSegment) -> DurationSegment:
    """Read a segment from an array."""
    return DurationSegment(stored.duration, stored.time_warp, stored.earliest, stored.latest)


@inline
def store(stored: StoredSegment, segment: DurationSegment) -> None:
    """Write a segment to an array."""
    stored.duration = segment.duration
    stored.time_warp = segment.time_warp
    stored.earliest = segment.earliest
    stored.latest = segment.latest
