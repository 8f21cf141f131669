"""Recreate: the greedy insertion with blinks of SISR (Christiaens and Vanden Berghe, 2020).

An insertion costs the distance that it adds, plus `penalty` on the part driven after `due_time`.
"""

import math

import numpy as np

from runtime.search.index_set import add
from runtime.search.indices import sort_by_key, unsigned
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.journal import NUM_REMOVED, WORK, Journal
from runtime.search.trips.state import NONE, Trips, depot_node, insert_stop, open_trip

# Overlooking a position now and then keeps the greedy choice from always being the same.
BLINK_RATE = 0.01
NEARBY_ONLY_FROM = 150  # With so many stops, only positions beside a stop's neighbours are tried.
MAX_NEARBY = 24  # Neighbours that are tried then, and likewise ends of trips.

# The orders of insertion have weights 4, 4, 2 and 1. These are the running sums.
RANDOM_ORDER = 4
LARGEST_FIRST = 8
FARTHEST_FIRST = 10
NEAREST_FIRST = 11
DEMAND_NOISE = 0.01  # Shuffles stops of about equal demand.


@inline
def recreate(
    arrays: FleetArrays, trips: Trips, journal: Journal, due_time: float, penalty: float
) -> None:
    """Put the removed stops back: at random, largest first, farthest first or nearest first."""
    num_removed = journal.counts[NUM_REMOVED]
    draw = randrange(journal.rng, NEAREST_FIRST)
    for index in range(num_removed):
        stop = journal.removed[index]
        journal.inserted[index] = stop
        if draw < RANDOM_ORDER:
            key = uniform(journal.rng)
        elif draw < LARGEST_FIRST:
            key = -arrays.demand[stop] * (1 + DEMAND_NOISE * uniform(journal.rng))
        elif draw < FARTHEST_FIRST:
            key = -arrays.distance[DEPOT, stop]
        else:
            key = arrays.distance[DEPOT, stop]
        journal.sort_keys[index] = key
    sort_by_key(journal.inserted, journal.sort_keys, num_removed)

    anywhere = arrays.num_stops < NEARBY_ONLY_FROM
    for index in range(num_removed):
        stop = journal.inserted[index]
        insert_cheapest(arrays, trips, journal, stop, due_time, penalty, anywhere)


@inline
def insert_cheapest(
    arrays: FleetArrays,
    trips: Trips,
    journal: Journal,
    stop: int,
    due_time: float,
    penalty: float,
    anywhere: bool,
) -> None:
    """Insert a stop where it costs least, `anywhere` or only nearby, on a new trip if need be."""
    if anywhere:
        best_cost, predecessor = _best_anywhere(arrays, trips, journal, stop, due_time, penalty)
    else:
        best_cost, predecessor = _best_nearby(arrays, trips, journal, stop, due_time, penalty)

    round_trip = np.float64(arrays.distance[DEPOT, stop]) + arrays.distance[stop, DEPOT]
    new_trip_vehicle = NONE
    if round_trip < best_cost:
        first_vehicle = randrange(journal.rng, arrays.num_vehicles)  # Chance settles ties.
        for offset in range(arrays.num_vehicles):
            vehicle = first_vehicle + offset
            if vehicle >= arrays.num_vehicles:
                vehicle -= arrays.num_vehicles
            if arrays.capacity[vehicle] >= arrays.demand[stop]:
                cost = _insertion_cost(arrays, trips, stop, vehicle, round_trip, due_time, penalty)
                if cost < best_cost:
                    best_cost = cost
                    new_trip_vehicle = vehicle
        journal.counts[WORK] += arrays.num_vehicles
    if new_trip_vehicle != NONE:
        predecessor = depot_node(arrays, open_trip(arrays, trips, new_trip_vehicle))

    insert_stop(arrays, trips, stop, unsigned(predecessor))
    add(journal.touched, trips.trip[stop])
    journal.counts[WORK] += 25


@inline
def _best_anywhere(
    arrays: FleetArrays, trips: Trips, journal: Journal, stop: int, due_time: float, penalty: float
) -> tuple[float, int]:
    """The cheapest position in any trip with room: its cost, and the node before it."""
    best_cost = math.inf
    best_predecessor = NONE
    for index in range(trips.num_used[0]):
        trip = trips.pool[index]
        if trips.spare_capacity[trip] < arrays.demand[stop]:
            continue
        node = depot_node(arrays, trip)
        least_detour = math.inf
        predecessor = node
        blink_position = int(uniform(journal.rng) / BLINK_RATE)
        for position in range(trips.num_stops[trip] + 1):
            detour = _detour(arrays, trips, stop, node)
            if detour < least_detour and position != blink_position:
                least_detour = detour
                predecessor = node
            node = trips.successor[node]
        journal.counts[WORK] += trips.num_stops[trip] + 4
        vehicle = trips.vehicle[trip]
        cost = _insertion_cost(arrays, trips, stop, vehicle, least_detour, due_time, penalty)
        if cost < best_cost:
            best_cost = cost
            best_predecessor = predecessor
    journal.counts[WORK] += trips.num_used[0] // 2
    return best_cost, best_predecessor


@inline
def _best_nearby(
    arrays: FleetArrays, trips: Trips, journal: Journal, stop: int, due_time: float, penalty: float
) -> tuple[float, int]:
    """Likewise, beside the stop's neighbours and at the ends of the trips being rebuilt."""
    best_cost = math.inf
    best_predecessor = NONE
    num_neighbours = min(MAX_NEARBY, arrays.neighbours.shape[1])
    num_touched = journal.touched.size[0]
    for rank in range(num_neighbours + min(num_touched, MAX_NEARBY)):
        if rank < num_neighbours:
            node = arrays.neighbours[stop - 1, rank]
            if trips.successor[node] == node:
                continue  # It is in no trip.
        else:
            index_from_last = rank - num_neighbours
            node = depot_node(arrays, journal.touched.members[num_touched - 1 - index_from_last])
        trip = trips.trip[node]
        if trips.spare_capacity[trip] < arrays.demand[stop] or uniform(journal.rng) < BLINK_RATE:
            continue
        for predecessor in (node, trips.predecessor[node]):
            detour = _detour(arrays, trips, stop, predecessor)
            if detour < best_cost:
                vehicle = trips.vehicle[trip]
                cost = _insertion_cost(arrays, trips, stop, vehicle, detour, due_time, penalty)
                if cost < best_cost:
                    best_cost = cost
                    best_predecessor = predecessor
        journal.counts[WORK] += 3
    journal.counts[WORK] += num_neighbours
    return best_cost, best_predecessor


@inline
def _detour(arrays: FleetArrays, trips: Trips, stop: int, predecessor: int) -> float:
    leg_in = arrays.distance[trips.location[predecessor], stop]
    leg_out = arrays.distance[stop, trips.location[trips.successor[predecessor]]]
    return leg_in + leg_out - trips.leg[predecessor]


@inline
def _insertion_cost(
    arrays: FleetArrays,
    trips: Trips,
    stop: int,
    vehicle: int,
    detour: float,
    due_time: float,
    penalty: float,
) -> float:
    added_time = detour * arrays.pace[vehicle] + arrays.service[stop]
    added_lateness = max(0.0, min(added_time, trips.finish_time[vehicle] + added_time - due_time))
    return detour + penalty * added_lateness * arrays.speed[vehicle]
