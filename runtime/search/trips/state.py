"""A fleet's plan as linked trips, and the edits that keep its loads and times up to date.

Each trip is a ring of its stops and one node of its own at the depot. Stops are nodes 1 to
T - 1, and trip r has node T + r. R is the most trips that can exist at once.
"""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Ints
from runtime.search.index_set import IndexSet, add, new_index_set
from runtime.search.indices import Indices, unsigned
from runtime.search.jit import inline
from runtime.search.trips.arrays import DEPOT, FleetArrays

NONE = -1  # In place of a node, a trip or a vehicle.


class Trips(NamedTuple):
    """The current plan. A stop that is in no trip is its own successor."""

    successor: Indices  # [T + R]
    predecessor: Indices  # [T + R]
    location: Indices  # [T + R] a stop's own number, or `DEPOT`
    leg: F32  # [T + R] distance to the successor
    trip: Indices  # [T + R]
    vehicle: Indices  # [R]
    num_stops: Ints  # [R]
    spare_capacity: Ints  # [R]
    distance: F64  # [R]
    service: F64  # [R]
    pool: Indices  # [R] the trips in use, then the free ones
    pool_index: Indices  # [R] where each trip is in `pool`
    num_used: Ints  # [1] trips in use
    finish_time: F64  # [M]
    total_distance: F64  # [1]
    changed: IndexSet  # Nodes whose successor or vehicle may differ from the best plan's.


class FinishTimes(NamedTuple):
    """A summary of when the vehicles are done."""

    mean: float  # Weighted by speed.
    makespan: float
    last_vehicle: int  # The one that ends at the makespan.


def empty_trips(arrays: FleetArrays) -> Trips:
    """Make a plan with no trip in use."""
    num_locations = arrays.num_stops + 1
    max_trips = 2 * num_locations  # Emptied trips are kept until their iteration ends.
    nodes = np.arange(num_locations + max_trips, dtype=np.uint32)
    trips = np.arange(max_trips, dtype=np.uint32)
    location = nodes.copy()
    location[num_locations:] = DEPOT
    return Trips(
        successor=nodes.copy(),
        predecessor=nodes.copy(),
        location=location,
        leg=np.zeros(len(nodes), np.float32),
        trip=np.concatenate([np.zeros(num_locations, np.uint32), trips]),
        vehicle=np.zeros(max_trips, np.uint32),
        num_stops=np.zeros(max_trips, np.int64),
        spare_capacity=np.zeros(max_trips, np.int64),
        distance=np.zeros(max_trips),
        service=np.zeros(max_trips),
        pool=trips.copy(),
        pool_index=trips.copy(),
        num_used=np.zeros(1, np.int64),
        finish_time=np.zeros(arrays.num_vehicles),
        total_distance=np.zeros(1),
        changed=new_index_set(len(nodes)),
    )


@inline
def depot_node(arrays: FleetArrays, trip: int) -> int:
    """The node at which a trip starts and ends."""
    return unsigned(arrays.num_stops + 1 + trip)


@inline
def trip_duration(arrays: FleetArrays, trips: Trips, trip: int, vehicle: int) -> float:
    """How long a vehicle would take over a trip."""
    return trips.distance[trip] * arrays.pace[vehicle] + trips.service[trip]


@inline
def open_trip(arrays: FleetArrays, trips: Trips, vehicle: int) -> int:
    """Take an empty trip into use for a vehicle, and return it."""
    trip = trips.pool[trips.num_used[0]]
    trips.num_used[0] += 1
    trips.vehicle[trip] = vehicle
    trips.spare_capacity[trip] = arrays.capacity[vehicle]
    trips.distance[trip] = 0.0
    trips.service[trip] = 0.0
    return trip


@inline
def close_if_empty(trips: Trips, trip: int) -> None:
    """Take a trip out of use if it has no stops."""
    index = trips.pool_index[trip]
    if trips.num_stops[trip] == 0 and index < trips.num_used[0]:
        last_index = trips.num_used[0] - 1
        last_trip = trips.pool[last_index]
        trips.pool[index] = last_trip
        trips.pool_index[last_trip] = index
        trips.pool[last_index] = trip
        trips.pool_index[trip] = last_index
        trips.num_used[0] = last_index


@inline
def _update_totals(
    arrays: FleetArrays, trips: Trips, stop: int, sign: int, delta_distance: float
) -> None:
    """Count a stop into its trip if `sign` is 1, and out of it if that is -1."""
    trip = trips.trip[stop]
    vehicle = trips.vehicle[trip]
    delta_service = sign * np.float64(arrays.service[stop])
    trips.num_stops[trip] += sign
    trips.spare_capacity[trip] -= sign * arrays.demand[stop]
    trips.distance[trip] += delta_distance
    trips.service[trip] += delta_service
    trips.finish_time[vehicle] += delta_distance * arrays.pace[vehicle] + delta_service
    trips.total_distance[0] += delta_distance


@inline
def insert_stop(arrays: FleetArrays, trips: Trips, stop: int, predecessor: int) -> None:
    """Put a stop that is in no trip behind a node."""
    successor = trips.successor[predecessor]
    leg_in = arrays.distance[trips.location[predecessor], stop]
    leg_out = arrays.distance[stop, trips.location[successor]]
    detour = np.float64(leg_in) + leg_out - trips.leg[predecessor]
    trips.successor[predecessor] = stop
    trips.predecessor[successor] = stop
    trips.predecessor[stop] = predecessor
    trips.successor[stop] = successor
    trips.leg[predecessor] = leg_in
    trips.leg[stop] = leg_out
    trips.trip[stop] = trips.trip[predecessor]
    _update_totals(arrays, trips, stop, 1, detour)


@inline
def remove_stop(arrays: FleetArrays, trips: Trips, stop: int) -> None:
    """Take a stop out of its trip. `trips.trip` goes on naming that trip."""
    predecessor = trips.predecessor[stop]
    successor = trips.successor[stop]
    shortcut = arrays.distance[trips.location[predecessor], trips.location[successor]]
    delta_distance = np.float64(shortcut) - trips.leg[predecessor] - trips.leg[stop]
    _update_totals(arrays, trips, stop, -1, delta_distance)
    trips.successor[predecessor] = successor
    trips.predecessor[successor] = predecessor
    trips.leg[predecessor] = shortcut
    trips.successor[stop] = stop


@inline
def can_carry(arrays: FleetArrays, trips: Trips, trip: int, vehicle: int) -> bool:
    """Whether the load of a trip fits a vehicle."""
    load = arrays.capacity[trips.vehicle[trip]] - trips.spare_capacity[trip]
    return load <= arrays.capacity[vehicle]


@inline
def set_vehicle(arrays: FleetArrays, trips: Trips, trip: int, vehicle: int) -> None:
    """Give a whole trip to another vehicle."""
    old_vehicle = trips.vehicle[trip]
    trips.finish_time[old_vehicle] -= trip_duration(arrays, trips, trip, old_vehicle)
    trips.finish_time[vehicle] += trip_duration(arrays, trips, trip, vehicle)
    trips.spare_capacity[trip] += arrays.capacity[vehicle] - arrays.capacity[old_vehicle]
    trips.vehicle[trip] = vehicle
    add(trips.changed, depot_node(arrays, trip))


@inline
def recompute_totals(arrays: FleetArrays, trips: Trips) -> None:
    """Sum all distances and times afresh, so that rounding errors cannot pile up."""
    for vehicle in range(arrays.num_vehicles):
        trips.finish_time[vehicle] = 0.0
    trips.total_distance[0] = 0.0
    for index in range(trips.num_used[0]):
        trip = trips.pool[index]
        node = depot_node(arrays, trip)
        trips.distance[trip] = 0.0
        trips.service[trip] = 0.0
        for _ in range(trips.num_stops[trip] + 1):
            trips.distance[trip] += trips.leg[node]
            trips.service[trip] += arrays.service[trips.location[node]]
            node = trips.successor[node]
        vehicle = trips.vehicle[trip]
        trips.finish_time[vehicle] += trip_duration(arrays, trips, trip, vehicle)
        trips.total_distance[0] += trips.distance[trip]


@inline
def finish_times(arrays: FleetArrays, trips: Trips) -> FinishTimes:
    """Summarise the finish times, in one pass over the vehicles."""
    finish_time = trips.finish_time
    total = 0.0
    last_vehicle = 0
    for vehicle in range(arrays.num_vehicles):
        total += finish_time[vehicle] * arrays.speed[vehicle]
        if finish_time[vehicle] > finish_time[last_vehicle]:
            last_vehicle = vehicle
    return FinishTimes(total / arrays.num_vehicles, finish_time[last_vehicle], last_vehicle)
