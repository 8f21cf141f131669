"""2-opt: reverse a segment of one trip."""

import math

import numpy as np

from runtime.search.jit import inline
from runtime.search.trips.arrays import FleetArrays
from runtime.search.trips.segments import EdgeExchange, PrefixSums, collect_stops, link_stops
from runtime.search.trips.state import Trips


@inline
def evaluate(
    arrays: FleetArrays, trips: Trips, sums: PrefixSums, node: int, other_node: int
) -> EdgeExchange:
    """Judge reversing the stops behind the earlier of two nodes, up to and with the later."""
    if sums.position[node] > sums.position[other_node]:
        node, other_node = other_node, node
    first = trips.successor[node]
    last = other_node
    if last == node or last == first:  # noqa: SIM109
        return EdgeExchange(node, last, True, math.inf, 0.0, 0.0)

    leg_in = np.float64(arrays.distance[trips.location[node], last])
    leg_out = arrays.distance[first, trips.location[trips.successor[last]]]
    delta_edges = leg_in - trips.leg[node] - trips.leg[last] + leg_out
    backward = sums.backward[last] - sums.backward[first]
    delta_segment = backward - sums.forward[last] + sums.forward[first]
    delta_distance = delta_edges + delta_segment
    delta_time = delta_distance * arrays.pace[trips.vehicle[trips.trip[node]]]
    return EdgeExchange(node, last, True, delta_distance, delta_time, 0.0)


@inline
def apply(trips: Trips, sums: PrefixSums, move: EdgeExchange) -> None:
    """Set the successors as the move says. `update_trip` must follow."""
    after_segment = trips.successor[move.other_node]
    num_stops = collect_stops(trips, sums.buffer, 0, move.other_node, move.node, True)
    link_stops(trips, sums.buffer, 0, num_stops, move.node, after_segment)
