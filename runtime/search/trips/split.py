"""Split a giant tour evenly among the vehicles.

Insertion lets one vehicle drive on and on, since a detour is cheaper than setting out. Stringing
all trips together and cutting them anew gives a balanced start.
"""

import numpy as np

from runtime.arrays import Ints
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.best import Tours

NUM_BISECTIONS = 24
MIN_GAIN = 1e-6  # Of the makespan, for a split to count as better.
NO_SPLIT = -1  # In place of a number of visits.


def split_evenly(arrays: FleetArrays, tours: Tours, makespan: float) -> Ints | None:
    """Visits [V, 2] of (vehicle, location) that end sooner than `makespan`, if it finds any."""
    giant_tour = np.array([location for tour in tours for location in tour], np.int64)
    smallest_first = np.argsort(arrays.capacity, kind="stable")
    visits = np.empty((2 * len(giant_tour) + arrays.num_vehicles, 2), np.int64)
    num_visits = _bisect(arrays, giant_tour, smallest_first, makespan * (1 - MIN_GAIN), visits)
    return None if num_visits == NO_SPLIT else visits[:num_visits]


@kernel
def _bisect(
    fleet_arrays: FleetArrays, giant_tour: Ints, vehicles: Ints, max_makespan: float, visits: Ints
) -> int:
    """Call `_split` with the least makespan that bisection finds, up to `max_makespan`."""
    arrays = by_reference(fleet_arrays)
    low = 0.0
    high = max_makespan
    num_visits = NO_SPLIT
    # The first step tests the upper bound, and the last fills `visits` for the final one.
    last_step = NUM_BISECTIONS + 1
    for step in range(last_step + 1):
        makespan = (low + high) / 2 if 0 < step < last_step else high
        num_visits = _split(arrays, giant_tour, vehicles, makespan, visits)
        if num_visits != NO_SPLIT:
            high = makespan
        elif step == 0:
            break
        else:
            low = makespan
    return num_visits


@inline
def _split(
    arrays: FleetArrays, giant_tour: Ints, vehicles: Ints, makespan: float, visits: Ints
) -> int:
    """Let each vehicle in turn drive as much of the tour as it can by `makespan`.

    Fills `visits` [V, 2] and returns their number, or `NO_SPLIT` if stops are left over.
    """
    num_visits = 0
    position = 0
    for vehicle in vehicles:
        pace = arrays.pace[vehicle]
        time = 0.0
        load = 0
        previous = DEPOT
        while position < len(giant_tour):
            location = giant_tour[position]
            if location != DEPOT and load + arrays.demand[location] > arrays.capacity[vehicle]:
                if previous == DEPOT:
                    break  # The vehicle is too small for this stop.
                location = DEPOT  # Reload first.
            time += arrays.distance[previous, location] * pace + arrays.service[location]
            if location == DEPOT:
                load = 0
            elif time + arrays.distance[location, DEPOT] * pace > makespan:
                break
            else:
                load += arrays.demand[location]
            visits[num_visits, 0] = vehicle
            visits[num_visits, 1] = location
            num_visits += 1
            if location == giant_tour[position]:
                position += 1
            previous = location
        visits[num_visits, 0] = vehicle
        visits[num_visits, 1] = DEPOT
        num_visits += 1
    return num_visits if position == len(giant_tour) else NO_SPLIT
