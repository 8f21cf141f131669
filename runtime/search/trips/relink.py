"""Moves that change two links: a stretch is reversed, or two trips swap their tails.

Ruin and recreate can hardly make either on a long trip. Swapping with an empty trip splits one,
and swapping a whole trip for nothing joins two. Sums along each trip judge a move in constant time.
"""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.jit import inline, shared
from runtime.search.tools import Indices, Random, add, below, signed, uniform
from runtime.search.trips.trips import Data, Trips, close_if_empty, depot_node, open_trip

NEAREST = 10  # Neighbours that a new link may go to.
SPLIT_RATE, END_RATE = 0.01, 0.04  # Of moves with a new trip, and with the end of any trip.


class Sums(NamedTuple):
    """From a trip's depot node up to and with each node [T + R]; 0 at the depot node itself."""

    forward: F64
    backward: F64  # The same way, driven from the node to the depot.
    service: F64
    load: Ints
    position: Ints
    reverse: F64  # [R] the length of each whole trip, driven backwards
    nodes: Indices  # [T] room to list stops in


class Move(NamedTuple):
    """The links behind two nodes are cut. What the two trips then take is worked out."""

    one: int
    other: int
    crossed: bool  # Head meets head and tail meets tail, so that two parts turn round.
    distance: float  # What it adds in all; infinite if a load does not fit.
    own_time: float  # What it adds for the vehicle of `one`.
    other_time: float


def new_sums(trips: Trips) -> Sums:
    size = len(trips.after)
    forward, backward, service, reverse = np.zeros((4, size))
    load, position = np.zeros((2, size), np.int64)
    return Sums(forward, backward, service, load, position, reverse, np.zeros(size, np.uint32))


@shared
def sum_along(data: Data, trips: Trips, sums: Sums, trip: int) -> None:
    """Work a trip out afresh from its links, and its vehicle's time with it."""
    node = home = depot_node(data, trip)
    vehicle, forward, backward, service, load, size = trips.vehicle[trip], 0.0, 0.0, 0.0, 0, 0
    while True:
        following = trips.after[node]
        here, there = trips.place[node], trips.place[following]
        trips.leg[node], trips.before[following] = data.distance[here, there], node
        forward += trips.leg[node]
        backward += trips.leg[node] if data.symmetric else data.distance[there, here]
        if following == home:
            break
        node, size = following, size + 1
        service, load = service + data.service[node], load + data.demand[node]
        sums.forward[node], sums.backward[node], sums.service[node] = forward, backward, service
        sums.load[node], sums.position[node], trips.trip[node] = load, size, trip
    longer = forward - trips.length[trip]
    trips.time[vehicle] += longer * data.pace[vehicle] + service - trips.service[trip]
    trips.travel[0] += longer
    trips.length[trip], trips.service[trip], sums.reverse[trip] = forward, service, backward
    trips.size[trip], trips.room[trip] = size, data.limit[vehicle] - load


@inline
def propose(data: Data, trips: Trips, sums: Sums, random: Random) -> Move:
    """A random move that links a stop to a neighbour or to the depot. It may open a trip."""
    one, draw = 1 + below(random, len(data.demand) - 1), uniform(random)
    crossed = uniform(random) < 0.5
    if draw < SPLIT_RATE:
        other = signed(depot_node(data, open_trip(data, trips, below(random, len(data.limit)))))
    elif draw < SPLIT_RATE + END_RATE:
        other = signed(depot_node(data, trips.order[below(random, trips.used[0])]))
    else:
        other = signed(data.near[one - 1, below(random, min(NEAREST, data.near.shape[1]))])
    crossed |= trips.trip[one] == trips.trip[other]
    if not crossed:
        other = signed(trips.before[other])
    elif uniform(random) < 0.5:
        one, other = signed(trips.before[one]), signed(trips.before[other])
    if trips.trip[one] != trips.trip[other]:
        return _exchange(data, trips, sums, one, other, crossed)
    if sums.position[one] > sums.position[other]:
        one, other = other, one
    first, place = trips.after[one], trips.place
    if one == other or first == other:
        return Move(one, other, True, np.inf, 0.0, 0.0)
    rise = np.float64(data.distance[place[one], other]) - trips.leg[one] - trips.leg[other]
    rise += data.distance[first, place[trips.after[other]]]
    rise += sums.backward[other] - sums.backward[first] - sums.forward[other] + sums.forward[first]
    return Move(one, other, True, rise, rise * data.pace[trips.vehicle[trips.trip[one]]], 0.0)


@inline
def _exchange(data: Data, trips: Trips, sums: Sums, one: int, other: int, crossed: bool) -> Move:
    own, theirs, place = trips.trip[one], trips.trip[other], trips.place
    driver, second = trips.vehicle[own], trips.vehicle[theirs]
    own_load = data.limit[driver] - trips.room[own]
    their_load = data.limit[second] - trips.room[theirs]
    load = sums.load[one] + (sums.load[other] if crossed else their_load - sums.load[other])
    if load > data.limit[driver] or own_load + their_load - load > data.limit[second]:
        return Move(one, other, crossed, np.inf, 0.0, 0.0)
    tail, their_tail = trips.after[one], trips.after[other]
    their_rest = trips.length[theirs] - sums.forward[other] - trips.leg[other]
    if crossed:
        length = sums.forward[one] + data.distance[place[one], place[other]] + sums.backward[other]
        their_length = sums.reverse[own] - sums.backward[tail] if place[tail] else 0.0
        their_length += data.distance[place[tail], place[their_tail]] + their_rest
        service = sums.service[one] + sums.service[other]
    else:
        length = sums.forward[one] + data.distance[place[one], place[their_tail]] + their_rest
        their_length = sums.forward[other] + data.distance[place[other], place[tail]]
        their_length += trips.length[own] - sums.forward[one] - trips.leg[one]
        service = sums.service[one] + trips.service[theirs] - sums.service[other]
    rise, their_rise = length - trips.length[own], their_length - trips.length[theirs]
    gained = service - trips.service[own]
    own_time, other_time = (
        rise * data.pace[driver] + gained,
        their_rise * data.pace[second] - gained,
    )
    return Move(one, other, crossed, rise + their_rise, own_time, other_time)


@shared
def _list(trips: Trips, sums: Sums, count: int, node: int, end: int, backwards: bool) -> int:
    """Add the stops from `node` on, up to `end` or the depot, to the list. Gives its length."""
    while trips.place[node] and node != end:
        sums.nodes[count] = node
        node, count = signed(trips.before[node] if backwards else trips.after[node]), count + 1
    return count


@shared
def _chain(trips: Trips, sums: Sums, node: int, first: int, last: int, end: int) -> None:
    """Let a part of the list, and then `end`, follow a node."""
    for index in range(first, last + 1):
        following = signed(sums.nodes[index]) if index < last else end
        trips.after[node] = following
        add(trips.changed, node)
        node = following


@inline
def apply(data: Data, trips: Trips, sums: Sums, move: Move) -> None:
    """Make the move. Trips that it empties are closed."""
    one, other = move.one, move.other
    own, theirs = trips.trip[one], trips.trip[other]
    home, their_home = depot_node(data, own), depot_node(data, theirs)
    their_tail = signed(trips.after[other])
    if own == theirs:
        _chain(trips, sums, one, 0, _list(trips, sums, 0, other, one, True), their_tail)
    else:
        taken = _list(trips, sums, 0, other if move.crossed else their_tail, -1, move.crossed)
        if move.crossed:
            count = _list(trips, sums, taken, trips.before[home], one, True)
            _chain(trips, sums, their_home, taken, count, their_tail)
        else:
            count = _list(trips, sums, taken, trips.after[one], -1, False)
            _chain(trips, sums, other, taken, count, their_home)
        _chain(trips, sums, one, 0, taken, home)
        add(trips.changed, their_home)
        sum_along(data, trips, sums, theirs)
    sum_along(data, trips, sums, own)
    close_if_empty(trips, own)
