"""Build the first plan from a list of visits.

Visits [V, 2] are pairs of a vehicle and a location, in order. A visit to the depot ends a trip.
"""

import numpy as np

from runtime.arrays import Ints
from runtime.model.plan import Plan
from runtime.search.index_set import add
from runtime.search.indices import unsigned
from runtime.search.jit import kernel
from runtime.search.reference import by_reference
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.journal import Journal, end_iteration
from runtime.search.trips.recreate import insert_cheapest
from runtime.search.trips.state import NONE, Trips, depot_node, finish_times, insert_stop, open_trip

ANY_VEHICLE = -1  # In a visit: the stop goes wherever it costs least.
LATENESS_PENALTY = 1.0  # On what such a stop adds past the makespan so far.


def list_visits(arrays: FleetArrays, plan: Plan | None) -> Ints:
    """The visits [V, 2] of a plan, and then the stops that it lacks, the farthest first."""
    visits = []
    for vehicle, route in enumerate(plan or ()):
        for location in route:
            # A plan numbers the stops from 0, and the depot after them.
            visits.append((vehicle, location + 1 if location < arrays.num_stops else DEPOT))
        visits.append((vehicle, DEPOT))
    farthest_first = np.argsort(-arrays.distance[DEPOT, 1:], kind="stable") + 1
    is_visited = np.isin(farthest_first, [location for _, location in visits])
    visits += [(ANY_VEHICLE, stop) for stop in farthest_first[~is_visited].tolist()]
    return np.array(visits, np.int64)


@kernel
def add_visits(state: tuple[FleetArrays, Trips, Journal], visits: Ints) -> None:
    """Add visits [V, 2] to an empty plan."""
    arrays = by_reference(state[0])
    trips = by_reference(state[1])
    journal = by_reference(state[2])

    predecessor = NONE  # Between two trips.
    for index in range(len(visits)):
        vehicle = visits[index, 0]
        location = visits[index, 1]
        if location == DEPOT:
            predecessor = NONE
            continue
        stop = unsigned(location)
        if vehicle == ANY_VEHICLE:
            makespan = finish_times(arrays, trips).makespan
            insert_cheapest(arrays, trips, journal, stop, makespan, LATENESS_PENALTY, True)
            end_iteration(trips, journal)
        else:
            if predecessor == NONE:
                predecessor = depot_node(arrays, open_trip(arrays, trips, vehicle))
            insert_stop(arrays, trips, stop, unsigned(predecessor))
        predecessor = location
    for node in range(len(trips.successor)):
        add(trips.changed, node)
