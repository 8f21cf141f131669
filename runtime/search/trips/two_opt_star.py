"""2-opt*: cut two trips into a head and a tail each, and join the parts anew.

Either the trips swap their tails, or one gets both heads and the other both tails, with a part of
each reversed. Swapping with an empty trip splits one, and swapping a whole trip for nothing joins
two.
"""

import math

from runtime.search.index_set import add
from runtime.search.indices import signed
from runtime.search.jit import inline
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.segments import EdgeExchange, PrefixSums, collect_stops, link_stops
from runtime.search.trips.state import NONE, Trips, depot_node


@inline
def evaluate(
    arrays: FleetArrays, trips: Trips, sums: PrefixSums, node: int, other_node: int, reverses: bool
) -> EdgeExchange:
    """Judge the move in which the heads of two trips end at these nodes."""
    trip = trips.trip[node]
    other_trip = trips.trip[other_node]
    vehicle = trips.vehicle[trip]
    other_vehicle = trips.vehicle[other_trip]

    load = arrays.capacity[vehicle] - trips.spare_capacity[trip]
    other_load = arrays.capacity[other_vehicle] - trips.spare_capacity[other_trip]
    taken_load = sums.load[other_node] if reverses else other_load - sums.load[other_node]
    new_load = sums.load[node] + taken_load
    other_new_load = load + other_load - new_load
    if new_load > arrays.capacity[vehicle] or other_new_load > arrays.capacity[other_vehicle]:
        return EdgeExchange(node, other_node, reverses, math.inf, 0.0, 0.0)

    # The locations on both sides of each cut, and the distances of the parts.
    head_end = trips.location[node]
    other_head_end = trips.location[other_node]
    tail_start = trips.location[trips.successor[node]]
    other_tail_start = trips.location[trips.successor[other_node]]
    head = sums.forward[node]
    other_head = sums.forward[other_node]
    other_tail = trips.distance[other_trip] - other_head - trips.leg[other_node]
    if reverses:
        distance = head + arrays.distance[head_end, other_head_end] + sums.backward[other_node]
        other_distance = arrays.distance[tail_start, other_tail_start] + other_tail
        if tail_start != DEPOT:
            other_distance += sums.reversed_distance[trip] - sums.backward[tail_start]
        service = sums.service[node] + sums.service[other_node]
    else:
        tail = trips.distance[trip] - head - trips.leg[node]
        distance = head + arrays.distance[head_end, other_tail_start] + other_tail
        other_distance = other_head + arrays.distance[other_head_end, tail_start] + tail
        service = sums.service[node] + trips.service[other_trip] - sums.service[other_node]

    delta_distance = distance - trips.distance[trip]
    other_delta_distance = other_distance - trips.distance[other_trip]
    delta_service = service - trips.service[trip]
    delta_time = delta_distance * arrays.pace[vehicle] + delta_service
    other_delta_time = other_delta_distance * arrays.pace[other_vehicle] - delta_service
    total_delta = delta_distance + other_delta_distance
    return EdgeExchange(node, other_node, reverses, total_delta, delta_time, other_delta_time)


@inline
def apply(arrays: FleetArrays, trips: Trips, sums: PrefixSums, move: EdgeExchange) -> None:
    """Set the successors as the move says. `update_trip` must follow, for both trips."""
    node = move.node
    other_node = move.other_node
    depot = depot_node(arrays, trips.trip[node])
    other_depot = depot_node(arrays, trips.trip[other_node])
    other_tail_start = signed(trips.successor[other_node])

    # The buffer gets the stops that the first trip takes, and then those of its own tail.
    buffer = sums.buffer
    first_taken = other_node if move.reverses else other_tail_start
    num_taken = collect_stops(trips, buffer, 0, first_taken, NONE, move.reverses)
    if move.reverses:
        end = collect_stops(trips, buffer, num_taken, trips.predecessor[depot], node, True)
        link_stops(trips, buffer, num_taken, end, other_depot, other_tail_start)
    else:
        end = collect_stops(trips, buffer, num_taken, trips.successor[node], NONE, False)
        link_stops(trips, buffer, num_taken, end, other_node, other_depot)
    link_stops(trips, buffer, 0, num_taken, node, depot)
    add(trips.changed, other_depot)
