"""The last step: first-improvement local search by 2-opt and relocate, within each vehicle's tour.

A tour [N] is an array of locations that starts and ends at the depot, and may reload in between.
Its legs [N] hold the distance from each position to the next.
"""

from collections.abc import Iterator

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.anneal import LOCAL_SEARCH_SLICE_WORK
from runtime.search.indices import move_item
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.best import Tours

MIN_GAIN = 1e-7  # A smaller gain may be the rounding of single precision.


def shorten_tours(arrays: FleetArrays, tours: Tours) -> Iterator[None]:
    """Change `tours` in place until no move shortens one, yielding after each slice of work."""
    for vehicle, capacity in enumerate(arrays.capacity.tolist()):
        tour = np.array([DEPOT, *tours[vehicle]], np.int64)
        legs = np.empty(len(tour))
        last_position = len(tour) - 1
        positions_per_slice = LOCAL_SEARCH_SLICE_WORK // len(tour)
        improved = True
        while improved:
            improved = False
            for start in range(1, last_position, positions_per_slice):
                end = min(start + positions_per_slice, last_position)
                if _shorten(arrays, tour, legs, capacity, start, end):
                    improved = True
                    tours[vehicle] = tour[1:].tolist()
                yield


@kernel
def _shorten(
    fleet_arrays: FleetArrays, tour: Ints, legs: F64, capacity: int, start: int, end: int
) -> bool:
    """Make every move that helps at positions from `start` up to `end`. Says whether any did."""
    arrays = by_reference(fleet_arrays)
    improved = False
    legs_are_stale = True
    position = start
    while position < end:
        if legs_are_stale:
            for index in range(len(tour) - 1):
                legs[index] = arrays.distance[tour[index], tour[index + 1]]
        legs_are_stale = _two_opt(arrays, tour, legs, capacity, position)
        if not legs_are_stale and tour[position] != DEPOT:
            legs_are_stale = _relocate(arrays, tour, legs, capacity, position)
        if legs_are_stale:
            improved = True
        else:
            position += 1
    return improved


@inline
def _two_opt(arrays: FleetArrays, tour: Ints, legs: F64, capacity: int, first: int) -> bool:
    """Reverse the first segment from position `first` on whose reversal helps, if there is one."""
    distance = arrays.distance
    predecessor = tour[first - 1]
    location = tour[first]
    # The edge into the segment is gone, and the segment itself is driven backwards.
    delta_segment = -legs[first - 1]
    for last in range(first + 1, len(tour) - 1):
        if not arrays.is_symmetric:
            delta_segment += distance[tour[last], tour[last - 1]] - legs[last - 1]
        leg_in = distance[predecessor, tour[last]]
        leg_out = distance[location, tour[last + 1]]
        if delta_segment + leg_in + leg_out - legs[last] < -MIN_GAIN:
            _reverse(tour, first, last)
            if _loads_fit(arrays, tour, capacity):
                return True
            _reverse(tour, first, last)
    return False


@inline
def _relocate(arrays: FleetArrays, tour: Ints, legs: F64, capacity: int, source: int) -> bool:
    """Move the stop at position `source` into the first edge where that helps, if there is one."""
    distance = arrays.distance
    stop = tour[source]
    shortcut = distance[tour[source - 1], tour[source + 1]]
    saving = legs[source - 1] + legs[source] - shortcut - MIN_GAIN
    for edge in range(len(tour) - 1):
        # Most edges fail without the leg into the stop, which is slow to read: it is in a column.
        partial_detour = np.float64(distance[stop, tour[edge + 1]]) - legs[edge]
        if partial_detour >= saving or source - 1 <= edge <= source:
            continue
        if partial_detour + distance[tour[edge], stop] < saving:
            target = edge if edge > source else edge + 1
            move_item(tour, source, target)
            if _loads_fit(arrays, tour, capacity):
                return True
            move_item(tour, target, source)
    return False


@inline
def _loads_fit(arrays: FleetArrays, tour: Ints, capacity: int) -> bool:
    load = 0
    for location in tour:
        load = 0 if location == DEPOT else load + arrays.demand[location]
        if load > capacity:
            return False
    return True


@inline
def _reverse(tour: Ints, first: int, last: int) -> None:
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        first += 1
        last -= 1
