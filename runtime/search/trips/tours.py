"""Work on whole tours: arrays of nodes in which 0 is a visit to the depot."""

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.jit import inline
from runtime.search.trips.trips import Data

SHORTER = 1e-7  # A smaller gain may be the rounding of single precision.


@inline
def _cut(data: Data, tour: Ints, order: Ints, makespan: float, visits: Ints) -> int:
    """Let each vehicle in turn drive as much of the tour as it can by `makespan`.

    Fills visits [V, 2] of (vehicle, node), and gives their number, or -1 if stops are left over.
    """
    count = index = 0
    for vehicle in order:
        time, load, here = 0.0, 0, 0
        while index < len(tour):
            stop = tour[index]
            reloads = stop == 0 or load + data.demand[stop] > data.limit[vehicle]
            if reloads and here == 0 and stop:
                break  # Too small a vehicle.
            stop = 0 if reloads else stop
            time += data.distance[here, stop] * data.pace[vehicle] + data.service[stop]
            if stop and time + data.distance[stop, 0] * data.pace[vehicle] > makespan:
                break
            visits[count, 0], visits[count, 1] = vehicle, stop
            index += stop == tour[index]
            count, here, load = count + 1, stop, load + data.demand[stop] if stop else 0
        visits[count, 0], visits[count, 1] = vehicle, 0
        count += 1
    return count if index == len(tour) else -1


@inline
def share_out(data: Data, tour: Ints, order: Ints, to_beat: float, visits: Ints) -> int:
    """`_cut` at the least makespan that bisection finds; -1 if that is not below `to_beat`."""
    low, high, count = 0.0, to_beat * (1 - 1e-6), -1
    for turn in range(26):
        makespan = high if turn == 0 or turn == 25 else (low + high) / 2
        count = _cut(data, tour, order, makespan, visits)
        if count < 0 and turn == 0:
            break
        low, high = (makespan, high) if count < 0 else (low, makespan)
    return count


@inline
def _fits(data: Data, tour: Ints, limit: int) -> bool:
    load = 0
    for node in tour:
        load = load + data.demand[node] if node else 0
        if load > limit:
            return False
    return True


@inline
def _reverse(tour: Ints, first: int, last: int) -> None:
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        first, last = first + 1, last - 1


@inline
def _shift(tour: Ints, source: int, target: int) -> None:
    node, step = tour[source], 1 if target > source else -1
    for index in range(source, target, step):
        tour[index] = tour[index + step]
    tour[target] = node


@inline
def _shorten_at(data: Data, tour: Ints, legs: F64, limit: int, at: int) -> bool:
    """Make the first shortcut that reverses a stretch from `at` on, or moves the stop there."""
    distance, before, node = data.distance, tour[at - 1], tour[at]
    turning = -legs[at - 1]  # What the stretch adds when it is driven backwards.
    for last in range(at + 1, len(tour) - 1):
        if not data.symmetric:
            turning += distance[tour[last], tour[last - 1]] - legs[last - 1]
        rise = turning + distance[before, tour[last]] + distance[node, tour[last + 1]] - legs[last]
        if rise < -SHORTER:
            _reverse(tour, at, last)
            if _fits(data, tour, limit):
                return True
            _reverse(tour, at, last)
    gain = legs[at - 1] + legs[at] - distance[before, tour[at + 1]] - SHORTER
    for link in range(len(tour) - 1 if node else 0):
        rise = np.float64(distance[node, tour[link + 1]]) - legs[link]
        if rise < gain and not at - 1 <= link <= at and rise + distance[tour[link], node] < gain:
            target = link if link > at else link + 1
            _shift(tour, at, target)
            if _fits(data, tour, limit):
                return True
            _shift(tour, target, at)
    return False


@inline
def shorten(data: Data, tour: Ints, legs: F64, limit: int, first: int, last: int) -> bool:
    """Try each 2-opt and each moved stop at some positions of a vehicle's tour, from depot to
    depot. Says whether it got shorter."""
    shortened, at, stale = False, first, True
    while at < last:
        for link in range(len(tour) - 1 if stale else 0):
            legs[link] = data.distance[tour[link], tour[link + 1]]
        stale = _shorten_at(data, tour, legs, limit, at)
        shortened, at = shortened or stale, at + (not stale)
    return shortened
