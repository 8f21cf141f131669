"""A fleet's plan as linked trips, and the edits that keep its loads and times up to date.

Each trip is a ring of its stops and one node of its own at the depot. Stops are nodes 1 to
T - 1, and trip r has node T + r. R is the most trips that can exist at once.
"""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Array, Ints
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from runtime.search.jit import inline
from runtime.search.tools import IndexSet, Indices, add, index_set, nearest, unsigned, whole_loads

NEIGHBOURS = 64


class Data(NamedTuple):
    distance: F32  # [T, T]
    near: Indices  # [T - 1, NEIGHBOURS] the stops nearest to stop i + 1
    demand: Ints  # [T]
    service: F32  # [T]
    limit: Ints  # [M]
    speed: F64  # [M] with a mean of 1
    pace: F64  # [M] one over speed
    symmetric: bool


class Trips(NamedTuple):
    after: Indices  # [T + R] the next node
    before: Indices  # [T + R]
    place: Indices  # [T + R] a stop's own number, or 0
    leg: F32  # [T + R] distance to the next node
    trip: Indices  # [T + R]
    vehicle: Indices  # [R]
    size: Ints  # [R] number of stops
    room: Ints  # [R] capacity left
    length: F64  # [R]
    service: F64  # [R]
    order: Indices  # [R] the trips in use, then the free ones
    rank: Indices  # [R] each trip's place in `order`
    used: Ints  # [1] trips in use
    time: F64  # [M]
    travel: F64  # [1] total distance
    changed: IndexSet  # Nodes whose `after` or `vehicle` may differ from the best plan's.


def prepare(scaled: ScaledHcvrp[Array], geometric: bool) -> Data:
    demand, limit = whole_loads(scaled.exact_demand, scaled.exact_limit)
    near = nearest(scaled.distance[1:, 1:], NEIGHBOURS) + np.uint32(1)
    speed = scaled.speed.astype(np.float64)
    symmetric = geometric or np.array_equal(scaled.distance, scaled.distance.T)
    return Data(scaled.distance, near, demand, scaled.service, limit, speed, 1 / speed, symmetric)


def no_trips(data: Data) -> Trips:
    stops = len(data.demand)
    most = 2 * stops  # Emptied trips are kept until their iteration ends.
    nodes, trips = np.arange(stops + most, dtype=np.uint32), np.arange(most, dtype=np.uint32)
    return Trips(
        after=nodes.copy(),
        before=nodes.copy(),
        place=nodes * (nodes < stops),
        leg=np.zeros(len(nodes), np.float32),
        trip=np.concatenate([np.zeros(stops, np.uint32), trips]),
        vehicle=np.zeros(most, np.uint32),
        size=np.zeros(most, np.int64),
        room=np.zeros(most, np.int64),
        length=np.zeros(most),
        service=np.zeros(most),
        order=trips.copy(),
        rank=trips.copy(),
        used=np.zeros(1, np.int64),
        time=np.zeros(len(data.speed)),
        travel=np.zeros(1),
        changed=index_set(len(nodes)),
    )


@inline
def depot_node(data: Data, trip: int) -> int:
    return unsigned(len(data.demand) + trip)


@inline
def duration(data: Data, trips: Trips, trip: int, vehicle: int) -> float:
    return trips.length[trip] * data.pace[vehicle] + trips.service[trip]


@inline
def open_trip(data: Data, trips: Trips, vehicle: int) -> int:
    trip = trips.order[trips.used[0]]
    trips.used[0] += 1
    trips.vehicle[trip], trips.room[trip] = vehicle, data.limit[vehicle]
    trips.length[trip] = trips.service[trip] = 0.0
    return trip


@inline
def close_if_empty(trips: Trips, trip: int) -> None:
    rank = trips.rank[trip]
    if trips.size[trip] == 0 and rank < trips.used[0]:
        trips.used[0] -= 1
        last = trips.order[trips.used[0]]
        trips.order[rank], trips.rank[last] = last, rank
        trips.order[trips.used[0]], trips.rank[trip] = trip, trips.used[0]


@inline
def _account(data: Data, trips: Trips, stop: int, sign: int, distance: float) -> None:
    trip = trips.trip[stop]
    vehicle, service = trips.vehicle[trip], sign * np.float64(data.service[stop])
    trips.size[trip] += sign
    trips.room[trip] -= sign * data.demand[stop]
    trips.length[trip] += distance
    trips.service[trip] += service
    trips.time[vehicle] += distance * data.pace[vehicle] + service
    trips.travel[0] += distance


@inline
def insert(data: Data, trips: Trips, stop: int, previous: int) -> None:
    following = trips.after[previous]
    into = data.distance[trips.place[previous], stop]
    out = data.distance[stop, trips.place[following]]
    detour = np.float64(into) + out - trips.leg[previous]
    trips.after[previous] = trips.before[following] = stop
    trips.before[stop], trips.after[stop] = previous, following
    trips.leg[previous], trips.leg[stop] = into, out
    trips.trip[stop] = trips.trip[previous]
    _account(data, trips, stop, 1, detour)


@inline
def remove(data: Data, trips: Trips, stop: int) -> None:
    previous, following = trips.before[stop], trips.after[stop]
    shortcut = data.distance[trips.place[previous], trips.place[following]]
    _account(data, trips, stop, -1, np.float64(shortcut) - trips.leg[previous] - trips.leg[stop])
    trips.after[previous], trips.before[following] = following, previous
    trips.leg[previous] = shortcut
    trips.after[stop] = stop  # The mark of a stop that is in no trip.


@inline
def can_take(data: Data, trips: Trips, trip: int, vehicle: int) -> bool:
    return trips.room[trip] + data.limit[vehicle] >= data.limit[trips.vehicle[trip]]


@inline
def hand_over(data: Data, trips: Trips, trip: int, vehicle: int) -> None:
    """Give a whole trip to another vehicle."""
    owner = trips.vehicle[trip]
    trips.time[owner] -= duration(data, trips, trip, owner)
    trips.time[vehicle] += duration(data, trips, trip, vehicle)
    trips.room[trip] += data.limit[vehicle] - data.limit[owner]
    trips.vehicle[trip] = vehicle
    add(trips.changed, depot_node(data, trip))


@inline
def recount(data: Data, trips: Trips) -> None:
    """Sum all times afresh, so that rounding errors cannot pile up."""
    for vehicle in range(len(trips.time)):
        trips.time[vehicle] = 0.0
    trips.travel[0] = 0.0
    for rank in range(trips.used[0]):
        trip = trips.order[rank]
        node = depot_node(data, trip)
        trips.length[trip] = trips.service[trip] = 0.0
        for _ in range(trips.size[trip] + 1):
            trips.length[trip] += trips.leg[node]
            trips.service[trip] += data.service[trips.place[node]]
            node = trips.after[node]
        trips.time[trips.vehicle[trip]] += duration(data, trips, trip, trips.vehicle[trip])
        trips.travel[0] += trips.length[trip]


@inline
def finish_times(data: Data, trips: Trips) -> tuple[float, float, int]:
    """The speed-weighted mean finish time, the latest, and whose that is."""
    total, slowest = 0.0, 0
    for vehicle in range(len(trips.time)):
        total += trips.time[vehicle] * data.speed[vehicle]
        if trips.time[vehicle] > trips.time[slowest]:
            slowest = vehicle
    return total / len(trips.time), trips.time[slowest], slowest
