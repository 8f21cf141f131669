"""What 2-opt and 2-opt* share: sums along each trip, and linking segments of trips anew."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.index_set import add
from runtime.search.indices import Indices, signed
from runtime.search.jit import subroutine
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.state import Trips, depot_node


class PrefixSums(NamedTuple):
    """Sums from a trip's depot node up to and with each node, which judge a move in constant time.

    They are 0 at the depot node itself.
    """

    forward: F64  # [T + R] distance
    backward: F64  # [T + R] the same way, driven from the node to the depot
    service: F64  # [T + R]
    load: Ints  # [T + R]
    position: Ints  # [T + R]
    reversed_distance: F64  # [R] of each whole trip, driven backwards
    buffer: Indices  # [T] for `collect_stops`


class EdgeExchange(NamedTuple):
    """A move that cuts the edges behind two nodes and joins the ends another way."""

    node: int
    other_node: int
    reverses: bool  # Head meets head and tail meets tail, so that segments turn round.
    delta_distance: float  # Infinite if the move is not possible.
    delta_time: float  # For the vehicle of `node`.
    other_delta_time: float


def new_prefix_sums(trips: Trips) -> PrefixSums:
    """Make room for the sums of `trips`. `update_trip` fills it."""
    num_nodes = len(trips.successor)
    return PrefixSums(
        forward=np.zeros(num_nodes),
        backward=np.zeros(num_nodes),
        service=np.zeros(num_nodes),
        load=np.zeros(num_nodes, np.int64),
        position=np.zeros(num_nodes, np.int64),
        reversed_distance=np.zeros(num_nodes),
        buffer=np.zeros(num_nodes, np.uint32),
    )


@subroutine
def update_trip(arrays: FleetArrays, trips: Trips, sums: PrefixSums, trip: int) -> None:
    """Work a trip out afresh from its successors alone, and its vehicle's finish time with it."""
    depot = depot_node(arrays, trip)
    node = depot
    forward = 0.0
    backward = 0.0
    service = 0.0
    load = 0
    num_stops = 0
    while True:
        successor = trips.successor[node]
        origin = trips.location[node]
        destination = trips.location[successor]
        leg = arrays.distance[origin, destination]
        trips.leg[node] = leg
        trips.predecessor[successor] = node
        forward += leg
        backward += leg if arrays.is_symmetric else arrays.distance[destination, origin]
        if successor == depot:
            break
        node = successor
        num_stops += 1
        service += arrays.service[node]
        load += arrays.demand[node]
        sums.forward[node] = forward
        sums.backward[node] = backward
        sums.service[node] = service
        sums.load[node] = load
        sums.position[node] = num_stops
        trips.trip[node] = trip

    vehicle = trips.vehicle[trip]
    delta_distance = forward - trips.distance[trip]
    delta_time = delta_distance * arrays.pace[vehicle] + service - trips.service[trip]
    trips.finish_time[vehicle] += delta_time
    trips.total_distance[0] += delta_distance
    trips.distance[trip] = forward
    trips.service[trip] = service
    trips.num_stops[trip] = num_stops
    trips.spare_capacity[trip] = arrays.capacity[vehicle] - load
    sums.reversed_distance[trip] = backward


@subroutine
def collect_stops(
    trips: Trips, buffer: Indices, start: int, node: int, end_node: int, backwards: bool
) -> int:
    """Write the stops from `node` up to `end_node` or the depot into `buffer`, from `start` on.

    Returns the index after the last one written.
    """
    index = start
    while trips.location[node] != DEPOT and node != end_node:
        buffer[index] = node
        index += 1
        node = signed(trips.predecessor[node] if backwards else trips.successor[node])
    return index


@subroutine
def link_stops(
    trips: Trips, buffer: Indices, start: int, end: int, node: int, end_node: int
) -> None:
    """Let the stops of `buffer[start:end]`, and then `end_node`, follow `node`."""
    for index in range(start, end + 1):
        successor = signed(buffer[index]) if index < end else end_node
        trips.successor[node] = successor
        add(trips.changed, node)
        node = successor
