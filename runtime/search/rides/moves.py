"""Ruin and recreate over orders, and vehicles exchanging the ends of their routes."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.jit import inline
from runtime.search.rides.routes import (
    Data,
    Routes,
    Rows,
    copy_row,
    delivery_of,
    drop_unassigned,
    empty_rows,
    insert,
    order_at,
    pickup_of,
    refresh,
)
from runtime.search.tools import (
    IndexSet,
    Indices,
    Random,
    add,
    below,
    clear,
    index_set,
    sort_by,
    uniform,
)

MOST_REMOVED, LONGEST_STRING = 8, 6
SPARE_RATE = 0.3  # Of the neighbours that a ruin passes over.
BLINK_RATE = 0.03
CANDIDATES = 6  # Vehicles of each kind that are tried for an order.
TRY_ALL_UP_TO = 12  # Vehicles. In a larger fleet, only those that pass nearby are tried.
LONGEST_RIDE = 40  # Calls between a new order's two ends.


class Journal(NamedTuple):
    """What this iteration changed, so that it can be undone."""

    touched: IndexSet  # Vehicles.
    saved: Rows  # Their routes before the change.
    removed: Indices  # [T] orders
    keys: F64  # [T] for sorting them
    counts: Ints  # [2] by the names below
    candidates: IndexSet  # Vehicles to try for one order.
    random: Random


REMOVED, WORK = 0, 1


def new_journal(data: Data, random: Random) -> Journal:
    vehicles, orders = len(data.limit), len(data.near)
    return Journal(
        index_set(vehicles),
        empty_rows(data),
        np.zeros(orders, np.uint32),
        np.zeros(orders),
        np.zeros(2, np.int64),
        index_set(vehicles),
        random,
    )


@inline
def _touch(routes: Routes, journal: Journal, vehicle: int) -> None:
    journal.counts[WORK] += 4 + 2 * routes.rows.size[vehicle]
    if not journal.touched.holds[vehicle]:
        add(journal.touched, vehicle)
        copy_row(routes.rows, journal.saved, vehicle)


@inline
def _take_out(data: Data, routes: Routes, journal: Journal, order: int) -> None:
    vehicle = routes.vehicle[pickup_of(data, order)]
    if vehicle >= 0:
        _touch(routes, journal, vehicle)
        routes.vehicle[pickup_of(data, order)] = routes.vehicle[delivery_of(data, order)] = -1
        journal.removed[journal.counts[REMOVED]] = order
        journal.counts[REMOVED] += 1


@inline
def _take_out_string(data: Data, routes: Routes, journal: Journal, order: int, most: int) -> None:
    """Remove an order and those of up to `most` calls around its pickup."""
    pickup = pickup_of(data, order)
    vehicle = routes.vehicle[pickup]
    if vehicle < 0:
        return
    _take_out(data, routes, journal, order)
    position, length = 1, below(journal.random, most + 1)
    while routes.rows.places[vehicle, position] != pickup:
        position += 1
    first = max(1, position - below(journal.random, length + 1))
    for index in range(first, min(first + length + 1, routes.rows.size[vehicle])):
        _take_out(data, routes, journal, order_at(data, routes.rows.places[vehicle, index]))


@inline
def ruin(data: Data, routes: Routes, journal: Journal, seed: int) -> None:
    """Remove orders that are like `seed`, or that call near its pickup."""
    random = journal.random
    wanted = 2 + below(random, MOST_REMOVED)
    by_likeness, strings = uniform(random) < 0.5, below(random, LONGEST_STRING)
    _take_out_string(data, routes, journal, seed, strings)
    for rank in range(data.alike.shape[1]):
        if journal.counts[REMOVED] >= wanted:
            break
        if uniform(random) >= SPARE_RATE:
            order = data.alike[seed, rank] if by_likeness else order_at(data, data.near[seed, rank])
            _take_out_string(data, routes, journal, order, strings)
    for index in range(journal.touched.size[0]):
        drop_unassigned(data, routes, journal.touched.members[index])


@inline
def cheapest_in_route(
    data: Data, routes: Routes, order: int, vehicle: int, best: float
) -> tuple[float, int, int, int]:
    """The least rise in cost under `best`, its two positions (-1 if none), and the work done."""
    pickup, delivery = pickup_of(data, order), delivery_of(data, order)
    places, last, pace = routes.rows.places, routes.rows.size[vehicle] - 1, data.pace[vehicle]
    distance, room = data.distance, data.limit[vehicle] - data.change[pickup]
    ride = data.service[pickup] + distance[pickup, delivery] * pace
    first, second, work = -1, -1, 3
    for i in range(last + 1):
        here = places[vehicle, i]
        work += 1
        if routes.leave[here] + ride >= best:
            break
        if routes.load[here] > room:
            continue
        reach = distance[here, pickup] * pace
        arrival = routes.leave[here] + reach + ride
        if i == last:
            if arrival < best:
                best, first, second = arrival, i, i
            break
        following, skipped = places[vehicle, i + 1], routes.leg[here] * pace
        delay = reach + data.service[pickup] + distance[pickup, following] * pace - skipped
        late = delay * routes.to_come[here]
        work += 1
        if arrival + late >= best:  # By the triangle inequality no delivery position does better.
            continue
        onward = data.service[delivery] + distance[delivery, following] * pace
        rise = arrival + (reach + ride + onward - skipped) * routes.to_come[here]
        if rise < best:
            best, first, second = rise, i, i
        for j in range(i + 1, min(last, i + LONGEST_RIDE) + 1):
            there = places[vehicle, j]
            if routes.load[there] > room:
                break
            work += 2
            extra = distance[there, delivery] * pace
            rise = late + routes.leave[there] + delay + extra
            if j < last:
                onward = (distance[delivery, places[vehicle, j + 1]] - routes.leg[there]) * pace
                rise += (extra + data.service[delivery] + onward) * routes.to_come[there]
            if rise < best:
                best, first, second = rise, i, j
    return best, first, second, work


@inline
def _list_candidates(data: Data, routes: Routes, journal: Journal, order: int) -> None:
    """The vehicles that start or pass near the order, and those whose routes just changed."""
    for rank in range(min(CANDIDATES, data.near_starts.shape[1])):
        add(journal.candidates, data.near_starts[order, rank])
    for rank in range(min(CANDIDATES, data.alike.shape[1])):
        for place in (data.near[order, rank], pickup_of(data, data.alike[order, rank])):
            if routes.vehicle[place] >= 0:
                add(journal.candidates, routes.vehicle[place])
    for index in range(journal.touched.size[0]):
        add(journal.candidates, journal.touched.members[index])
    journal.counts[WORK] += 30


@inline
def place_order(data: Data, routes: Routes, journal: Journal, order: int, nearby: bool) -> None:
    """Insert an order where it costs least: among nearby vehicles, or all if none can take it."""
    best, owner, first, second = math.inf, -1, 0, 0
    if nearby:
        _list_candidates(data, routes, journal, order)
    listed = journal.candidates.size[0]
    for index in range(listed + len(data.limit)):
        if index == listed and owner >= 0:
            break
        # Overlooking a vehicle now and then keeps the greedy choice from always being the same.
        if owner >= 0 and journal.counts[REMOVED] and uniform(journal.random) < BLINK_RATE:
            continue
        vehicle = journal.candidates.members[index] if index < listed else index - listed
        rise, i, j, work = cheapest_in_route(data, routes, order, vehicle, best)
        journal.counts[WORK] += work
        if i >= 0:
            best, owner, first, second = rise, vehicle, i, j
    clear(journal.candidates)
    _touch(routes, journal, owner)
    insert(data, routes, order, owner, first, second)


@inline
def recreate(data: Data, routes: Routes, journal: Journal) -> None:
    """Put the removed orders back: at random, shortest first or longest first."""
    count, rule = journal.counts[REMOVED], below(journal.random, 4)
    for index in range(count):
        order = journal.removed[index]
        length = data.distance[pickup_of(data, order), delivery_of(data, order)]
        journal.keys[index] = uniform(journal.random) if rule < 2 else length * (2.5 - rule)
    sort_by(journal.removed, journal.keys, count)
    for index in range(count):
        place_order(data, routes, journal, journal.removed[index], len(data.limit) > TRY_ALL_UP_TO)


@inline
def _empty_at(data: Data, routes: Routes, journal: Journal, vehicle: int) -> int:
    """A random position of the route after which no order is aboard."""
    chosen, seen, size = 0, 1, routes.rows.size[vehicle]
    for index in range(2, size, 2):
        if routes.to_come[routes.rows.places[vehicle, index]] * 2 == size - 1 - index:
            seen += 1
            if below(journal.random, seen) == 0:
                chosen = index
    return chosen


@inline
def _graft(routes: Routes, saved: Rows, vehicle: int, cut: int, donor: int, donor_cut: int) -> None:
    length = saved.size[donor] - donor_cut
    for index in range(1, length):
        routes.rows.places[vehicle, cut + index] = saved.places[donor, donor_cut + index]
    routes.rows.size[vehicle] = cut + length


@inline
def exchange_ends(data: Data, routes: Routes, journal: Journal, seed: int) -> bool:
    """Let two vehicles near `seed` swap what they do after being empty. Says whether it fits."""
    one = routes.vehicle[pickup_of(data, seed)]
    if uniform(journal.random) < 0.5:
        other = int(data.near_starts[seed, below(journal.random, data.near_starts.shape[1])])
    else:
        other = routes.vehicle[data.near[seed, below(journal.random, data.near.shape[1])]]
    if one == other:
        return True
    cut, other_cut = _empty_at(data, routes, journal, one), _empty_at(data, routes, journal, other)
    _touch(routes, journal, one)
    _touch(routes, journal, other)
    _graft(routes, journal.saved, one, cut, other, other_cut)
    _graft(routes, journal.saved, other, other_cut, one, cut)
    return refresh(data, routes, one) & refresh(data, routes, other)


@inline
def undo(data: Data, routes: Routes, journal: Journal) -> None:
    for index in range(journal.touched.size[0]):
        copy_row(journal.saved, routes.rows, journal.touched.members[index])
        refresh(data, routes, journal.touched.members[index])


@inline
def end_iteration(journal: Journal) -> None:
    clear(journal.touched)
    journal.counts[REMOVED] = 0
