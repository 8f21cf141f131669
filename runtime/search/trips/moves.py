"""Ruin and recreate after SISR (Christiaens and Vanden Berghe, 2020), with trips changing hands."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.jit import inline
from runtime.search.tools import (
    TIE,
    IndexSet,
    Indices,
    Random,
    add,
    below,
    clear,
    index_set,
    sort_by,
    uniform,
    unsigned,
)
from runtime.search.trips.trips import (
    Data,
    Trips,
    can_take,
    close_if_empty,
    depot_node,
    duration,
    finish_times,
    hand_over,
    insert,
    open_trip,
    remove,
)

MEAN_REMOVED, LONGEST_STRING = 7, 10
SPLIT_RATE, MOST_SPARED = 0.75, 8  # How often a string spares stops in its middle, and how many.
BLINK_RATE = 0.01
HANDOVER_WINDOW = 48  # On a large plan, only so many trips are looked at for a handover.
SCAN_ALL_UP_TO = 150  # Stops. Beyond, only positions beside a stop's neighbours are tried.
INSERT_NEIGHBOURS = 24
MOST_RELIEFS = 2  # Calls of `relieve_slowest` in an iteration.
MOST_HANDOVERS = 2 * MOST_RELIEFS + 2


class Journal(NamedTuple):
    """What this iteration changed, in order, so that it can be undone."""

    removed: Indices  # [T] stops
    behind: Indices  # [T] the node that each one followed
    inserted: Indices  # [T] the same stops, in the order of their return
    keys: F64  # [T] for sorting them
    handed: Indices  # [MOST_HANDOVERS, 2] a trip and its former vehicle
    counts: Ints  # [3] by the names below
    touched: IndexSet  # Trips.
    random: Random


REMOVED, HANDED, WORK = 0, 1, 2


def new_journal(trips: Trips, random: Random) -> Journal:
    size = len(trips.vehicle)
    removed, behind, inserted = np.zeros((3, size), np.uint32)
    handed, counts = np.zeros((MOST_HANDOVERS, 2), np.uint32), np.zeros(3, np.int64)
    return Journal(
        removed, behind, inserted, np.zeros(size), handed, counts, index_set(size), random
    )


@inline
def _remove_string(data: Data, trips: Trips, journal: Journal, stop: int, length: int) -> None:
    """Remove `length` stops in a row around `stop`, sometimes sparing a few in the middle."""
    size, spared = trips.size[trips.trip[stop]], 0
    if 1 < length < size and uniform(journal.random) < SPLIT_RATE:
        spared = 1 + below(journal.random, min(size - length, MOST_SPARED))
    span, first, last = length + spared, stop, stop
    for _ in range(span - 1):
        backwards = uniform(journal.random) < 0.5
        if trips.place[trips.after[last]] == 0 or (backwards and trips.place[trips.before[first]]):
            first = trips.before[first]
        else:
            last = trips.after[last]
    gap = 1 + below(journal.random, length - 1)
    for index in range(span):
        following = trips.after[first]
        if not gap <= index < gap + spared:
            count = journal.counts[REMOVED]
            journal.removed[count], journal.behind[count] = first, trips.before[first]
            journal.counts[REMOVED] += 1
            remove(data, trips, first)
        first = following


@inline
def ruin(data: Data, trips: Trips, journal: Journal, seed: int) -> None:
    """Remove a string from each of a few trips that pass near `seed`."""
    longest = min(LONGEST_STRING, (len(data.demand) - 1) / trips.used[0])
    strings = 1 + int(uniform(journal.random) * (4 * MEAN_REMOVED / (1 + longest) - 1))
    for rank in range(-1, data.near.shape[1]):
        stop = unsigned(seed) if rank < 0 else data.near[seed - 1, rank]
        trip = trips.trip[stop]
        if not journal.touched.holds[trip]:
            add(journal.touched, trip)
            most = min(trips.size[trip], longest + 1)
            _remove_string(
                data,
                trips,
                journal,
                stop,
                min(trips.size[trip], 1 + int(uniform(journal.random) * most)),
            )
            if journal.touched.size[0] >= strings:
                break


@inline
def _detour(data: Data, trips: Trips, stop: int, previous: int) -> float:
    into = data.distance[trips.place[previous], stop]
    return into + data.distance[stop, trips.place[trips.after[previous]]] - trips.leg[previous]


@inline
def _charge(
    data: Data, trips: Trips, stop: int, vehicle: int, detour: float, due: float, fine: float
) -> float:
    """The distance that an insertion adds, plus a fine on the part driven after `due`."""
    added = detour * data.pace[vehicle] + data.service[stop]
    late = max(0.0, min(added, trips.time[vehicle] + added - due))
    return detour + fine * late * data.speed[vehicle]


@inline
def _best_anywhere(
    data: Data, trips: Trips, journal: Journal, stop: int, due: float, fine: float
) -> tuple[float, int]:
    """The cheapest place in any trip with room: its charge, and the node before it."""
    best, chosen = math.inf, -1
    for rank in range(trips.used[0]):
        trip = trips.order[rank]
        if trips.room[trip] < data.demand[stop]:
            continue
        node = place = depot_node(data, trip)
        least = math.inf
        # Overlooking a position now and then keeps the greedy choice from always being the same.
        blink = int(uniform(journal.random) / BLINK_RATE)
        for index in range(trips.size[trip] + 1):
            detour = _detour(data, trips, stop, node)
            if detour < least and index != blink:
                least, place = detour, node
            node = trips.after[node]
        journal.counts[WORK] += trips.size[trip] + 4
        charge = _charge(data, trips, stop, trips.vehicle[trip], least, due, fine)
        if charge < best:
            best, chosen = charge, place
    journal.counts[WORK] += trips.used[0] // 2
    return best, chosen


@inline
def _best_nearby(
    data: Data, trips: Trips, journal: Journal, stop: int, due: float, fine: float
) -> tuple[float, int]:
    """Likewise, beside the stop's neighbours and at the ends of the trips being rebuilt."""
    best, chosen = math.inf, -1
    neighbours = min(INSERT_NEIGHBOURS, data.near.shape[1])
    ends = min(journal.touched.size[0], INSERT_NEIGHBOURS)
    for rank in range(neighbours + ends):
        if rank < neighbours:
            node = data.near[stop - 1, rank]
            if trips.after[node] == node:
                continue
        else:
            node = depot_node(
                data, journal.touched.members[journal.touched.size[0] + neighbours - rank - 1]
            )
        trip = trips.trip[node]
        if trips.room[trip] < data.demand[stop] or uniform(journal.random) < BLINK_RATE:
            continue
        for previous in (node, trips.before[node]):
            detour = _detour(data, trips, stop, previous)
            if detour < best:
                charge = _charge(data, trips, stop, trips.vehicle[trip], detour, due, fine)
                if charge < best:
                    best, chosen = charge, previous
        journal.counts[WORK] += 3
    journal.counts[WORK] += neighbours
    return best, chosen


@inline
def place_stop(
    data: Data, trips: Trips, journal: Journal, stop: int, due: float, fine: float, anywhere: bool
) -> None:
    """Insert a stop where it costs least, on a new trip if need be."""
    if anywhere:
        best, previous = _best_anywhere(data, trips, journal, stop, due, fine)
    else:
        best, previous = _best_nearby(data, trips, journal, stop, due, fine)
    round_trip, owner = np.float64(data.distance[0, stop]) + data.distance[stop, 0], -1
    if round_trip < best:
        fleet = len(data.limit)
        first = below(journal.random, fleet)  # Equal offers are settled by chance.
        for turn in range(fleet):
            vehicle = first + turn if first + turn < fleet else first + turn - fleet
            if data.limit[vehicle] >= data.demand[stop]:
                charge = _charge(data, trips, stop, vehicle, round_trip, due, fine)
                if charge < best:
                    best, owner = charge, vehicle
        journal.counts[WORK] += fleet
    if owner >= 0:
        previous = depot_node(data, open_trip(data, trips, owner))
    insert(data, trips, stop, unsigned(previous))
    add(journal.touched, trips.trip[stop])
    journal.counts[WORK] += 25


@inline
def recreate(data: Data, trips: Trips, journal: Journal, due: float, fine: float) -> None:
    """Put the removed stops back: at random, largest first, farthest first or nearest first."""
    count, rule = journal.counts[REMOVED], below(journal.random, 11)
    for index in range(count):
        stop = journal.inserted[index] = journal.removed[index]
        if rule < 4:
            journal.keys[index] = uniform(journal.random)
        elif rule < 8:
            journal.keys[index] = -data.demand[stop] * (1 + 0.01 * uniform(journal.random))
        else:
            journal.keys[index] = data.distance[0, stop] * (1 if rule == 10 else -1)
    sort_by(journal.inserted, journal.keys, count)
    for index in range(count):
        place_stop(
            data,
            trips,
            journal,
            journal.inserted[index],
            due,
            fine,
            len(data.demand) <= SCAN_ALL_UP_TO,
        )


@inline
def _hand(data: Data, trips: Trips, journal: Journal, trip: int, vehicle: int) -> None:
    count = journal.counts[HANDED]
    journal.handed[count, 0], journal.handed[count, 1] = trip, trips.vehicle[trip]
    journal.counts[HANDED] += 1
    hand_over(data, trips, trip, vehicle)


@inline
def shuffle_owners(data: Data, trips: Trips, journal: Journal) -> None:
    """Swap the vehicles of a ruined trip and another, while the ruined one is light."""
    trip = journal.touched.members[below(journal.random, journal.touched.size[0])]
    if uniform(journal.random) < 0.5:
        other = journal.touched.members[below(journal.random, journal.touched.size[0])]
    else:
        other = trips.order[below(journal.random, trips.used[0])]
    mine, theirs = trips.vehicle[trip], trips.vehicle[other]
    if can_take(data, trips, trip, theirs) and can_take(data, trips, other, mine):
        _hand(data, trips, journal, trip, theirs)
        _hand(data, trips, journal, other, mine)


@inline
def relieve_slowest(data: Data, trips: Trips, journal: Journal) -> bool:
    """Move or swap the trip of the last vehicle home that helps most. Says whether one does."""
    _, best, slowest = finish_times(data, trips)
    best, given, taker, taken = best - TIE, -1, -1, -1
    count = trips.used[0]
    start, window = below(journal.random, count), min(count, HANDOVER_WINDOW)
    for own in range(window):
        trip = trips.order[start + own if start + own < count else start + own - count]
        if trips.vehicle[trip] != slowest:
            continue
        relieved = trips.time[slowest] - duration(data, trips, trip, slowest)
        for vehicle in range(len(data.limit)):
            finish = max(relieved, trips.time[vehicle] + duration(data, trips, trip, vehicle))
            if finish < best and can_take(data, trips, trip, vehicle):
                best, given, taker, taken = finish, trip, vehicle, -1
        for rank in range(window):
            other = trips.order[start + rank if start + rank < count else start + rank - count]
            vehicle = trips.vehicle[other]
            change = duration(data, trips, trip, vehicle) - duration(data, trips, other, vehicle)
            finish = max(
                relieved + duration(data, trips, other, slowest), trips.time[vehicle] + change
            )
            if (
                finish < best
                and vehicle != slowest
                and can_take(data, trips, trip, vehicle)
                and can_take(data, trips, other, slowest)
            ):
                best, given, taker, taken = finish, trip, vehicle, other
        journal.counts[WORK] += window + len(data.limit)
    if given >= 0:
        _hand(data, trips, journal, given, taker)
    if taken >= 0:
        _hand(data, trips, journal, taken, slowest)
    return given >= 0


@inline
def undo(data: Data, trips: Trips, journal: Journal) -> None:
    count = journal.counts[REMOVED]
    for index in range(count):
        remove(data, trips, journal.inserted[index])
    for index in range(count - 1, -1, -1):
        insert(data, trips, journal.removed[index], journal.behind[index])
    for index in range(journal.counts[HANDED] - 1, -1, -1):
        hand_over(data, trips, journal.handed[index, 0], journal.handed[index, 1])


@inline
def keep(trips: Trips, journal: Journal) -> None:
    for index in range(journal.counts[REMOVED]):
        stop = journal.removed[index]
        for node in (stop, trips.before[stop], journal.behind[index]):
            add(trips.changed, node)


@inline
def end_iteration(trips: Trips, journal: Journal) -> None:
    for index in range(journal.touched.size[0]):
        close_if_empty(trips, journal.touched.members[index])
    clear(journal.touched)
    journal.counts[REMOVED] = journal.counts[HANDED] = 0
