"""Clarke and Wright's savings: start with a trip for each stop, and join those that save most.

On thousands of stops, annealing has no time to mend the shape of a plan. This gives a good one.
"""

import math

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.search.indices import Indices
from runtime.search.neighbours import nearest_neighbours

MAX_LOOSE_ENDS = 2000  # Of trips with room, which are all compared in a second round.
LOOSE_SHARE = 0.8  # Of the limits. A trip that uses less has room.


def savings_trips(data: ProblemData, near: Indices, capacity: F64) -> list[list[int]]:
    """Trips from the first vehicle's start that keep `capacity` [K] and its caps on a route.

    The fleet has stops alone, and `near` [S, n] has their neighbours. Windows are not looked at.
    """
    trips = _Trips(data, capacity)
    stops = np.arange(data.num_stops)
    trips.join_best(stops, near.astype(np.int64))
    ends = trips.loose_ends()[:MAX_LOOSE_ENDS]
    if len(ends) > 1:
        _, times = data.places.legs(ends[:, None], ends)
        trips.join_best(ends, ends[nearest_neighbours(times, 2 * near.shape[1])])
    return trips.as_lists()


class _Trips:
    """Paths of stops without a direction. What a path uses is kept at both of its ends."""

    def __init__(self, data: ProblemData, capacity: F64) -> None:
        self._data = data
        vehicle = data.vehicles[0]
        assert vehicle.start != NOWHERE
        stops = np.arange(data.num_stops)
        self._speed = vehicle.speed
        self._to_depot = self._both_ways(stops, np.full_like(stops, vehicle.start))  # [S, 2]
        distance, time = 2 * self._to_depot.T
        duration = time + data.service[stops]
        size = np.maximum(data.demand, data.collect)
        longest = min(vehicle.max_duration, vehicle.shift_end - vehicle.shift_start)
        limits = [vehicle.max_distance, vehicle.max_travel_time, longest, vehicle.max_tasks]
        self._limits = np.append(limits, capacity)
        self._used = np.column_stack([distance, time, duration, np.ones_like(time), size])
        self._other_end = stops.tolist()
        self._links: list[list[int]] = [[] for _ in stops]

    def _both_ways(self, origins: Ints, targets: Ints) -> F64:
        """The distance and the time [N, 2] of some legs, each the mean of the two directions."""
        there = np.stack(self._data.places.legs(origins, targets), 1)
        if self._data.places.has_matrix:
            there = (there + np.stack(self._data.places.legs(targets, origins), 1)) / 2
        return there / [1, self._speed]

    def join_best(self, stops: Ints, neighbours: Ints) -> None:
        """Join trips over the legs from `stops` [N] to their `neighbours` [N, n]."""
        ones = np.repeat(stops, neighbours.shape[1])
        others = neighbours.ravel()
        saved = self._to_depot[ones] + self._to_depot[others] - self._both_ways(ones, others)
        order = np.argsort(-saved[:, 1], kind="stable")
        binding = np.flatnonzero(self._limits < math.inf)
        limits = self._limits[binding].tolist()
        used = self._used[:, binding].tolist()
        # The column of `saved` that each limit gains from, if any.
        gains_from = [min(column, 1) if column < 3 else None for column in binding.tolist()]
        links, other_end = self._links, self._other_end
        for pair, one, other in zip(
            order.tolist(), ones[order].tolist(), others[order].tolist(), strict=True
        ):
            if len(links[one]) == 2 or len(links[other]) == 2 or other in (one, other_end[one]):
                continue
            joined = [
                a + b if column is None else a + b - saved[pair, column]
                for a, b, column in zip(used[one], used[other], gains_from, strict=True)
            ]
            if any(amount > limit for amount, limit in zip(joined, limits, strict=True)):
                continue
            first, last = other_end[one], other_end[other]
            other_end[first], other_end[last] = last, first
            used[first] = used[last] = joined
            links[one].append(other)
            links[other].append(one)
        self._used[:, binding] = used

    def loose_ends(self) -> Ints:
        """The ends of the trips that have room, those of the emptiest first."""
        share = (self._used / np.maximum(self._limits, 1e-300)).max(1)
        is_end = np.array([len(links) < 2 for links in self._links])
        ends = np.flatnonzero(is_end & (share < LOOSE_SHARE))
        return ends[np.argsort(share[ends], kind="stable")]

    def as_lists(self) -> list[list[int]]:
        """Each trip's stops in order."""
        trips = []
        for first, links in enumerate(self._links):
            if len(links) == 2 or self._other_end[first] < first:
                continue
            trip = [first, *links]
            while len(self._links[trip[-1]]) == 2:
                one, other = self._links[trip[-1]]
                trip.append(other if one == trip[-2] else one)
            trips.append(trip)
        return trips
