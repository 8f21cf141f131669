"""Cut a large fleet into sectors around its depot, so that a vehicle looks only at stops near it.

A step of the policy costs vehicles times stops. With S sectors, each with its own vehicles and
about the same time to finish, a batch of them costs an S-th of that. The cut is a sweep.
"""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Array, Ints
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.problem_data import ProblemData
from runtime.problems.hcvrp.scaled import DEPOT, FIRST_STOP, ScaledHcvrp, scale

MIN_STOPS = 2000  # Smaller fleets are planned whole.
SECTOR_STOPS = 500  # At least.
SECTOR_VEHICLES = 10  # At least. Fewer vehicles balance badly.

_VEHICLES_PER_LEFTOVER = 40  # At most one vehicle in so many may belong to no sector.
_MAX_SIZE_RATIO = 2.5  # Of the largest sector to the mean, as all are padded to the largest.
_NUM_BISECTIONS = 16
_TINY = 1e-300  # In place of a divisor of 0.

# For the estimate of when a sector is done.
_MEAN_FILL = 0.9  # The share of its capacity that a trip uses.
_SINGLE_TRIP_FACTOR = 1.2  # On the way to the farthest stop, for a vehicle that never reloads.
_STOPS_PER_CELL = 8  # Of the grid on which the stops' density is measured.
_TOUR_FACTOR = 0.8  # A tour's mean leg, times the square root of the density.


class Sectors(NamedTuple):
    """S sectors of one shape. Each is padded with stops of the next, shown as served already."""

    scaled: list[ScaledHcvrp[Array]]
    stops: Ints  # [S, T - 1] as the whole fleet numbers them
    vehicles: Ints  # [S, M] likewise
    fleet_size: int  # The few vehicles that are left over stay at home until the search.

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of vehicles and of stops in each sector."""
        return self.vehicles.shape[1], self.stops.shape[1]

    def join(self, plans: list[Plan]) -> Plan:
        """Turn the tasks of each sector's vehicles into those of the whole fleet."""
        fleet_plan: Plan = [[] for _ in range(self.fleet_size)]
        for plan, stops, vehicles in zip(plans, self.stops, self.vehicles, strict=True):
            fleet_tasks = np.append(DEPOT, FIRST_STOP + stops)  # [T]
            for tasks, vehicle in zip(plan, vehicles.tolist(), strict=True):
                fleet_plan[vehicle] = fleet_tasks[tasks].tolist()
        return fleet_plan


def num_sectors(fleet: Fleet) -> int:
    """How many sectors suit a fleet. Without coordinates there are no directions, and so 1."""
    num_vehicles, num_stops = fleet.shape
    if num_stops < MIN_STOPS or fleet.data.places.has_matrix:
        return 1
    count = max(1, min(num_stops // SECTOR_STOPS, num_vehicles // SECTOR_VEHICLES))
    while num_vehicles % count > num_vehicles // _VEHICLES_PER_LEFTOVER:
        count -= 1
    return count


def split_into_sectors(fleet: Fleet) -> Sectors | None:
    """Cut the fleet into sectors, or give None if it is better planned whole."""
    data = fleet.data
    count = num_sectors(fleet)
    if count == 1:
        return None
    vehicles = _assign_vehicles(data, count)  # [S, M]
    largest_load_limit = data.load_limit[vehicles, 0].max(1)  # [S]
    if largest_load_limit.min() < data.demand.max():
        return None
    sweep = _Sweep(data)
    bounds = sweep.balanced_bounds(vehicles)  # [S + 1]
    sizes = np.diff(bounds)
    if sizes.min() < 1 or sizes.max() > _MAX_SIZE_RATIO * sizes.mean():
        return None

    stops = sweep.stops.take(bounds[:-1, None] + np.arange(sizes.max()), mode="wrap")
    scaled = []
    for sector_stops, sector_vehicles, size in zip(stops, vehicles, sizes, strict=True):
        sector = scale(fleet, sector_stops, sector_vehicles)
        sector.exact_demand[FIRST_STOP + size :] = np.nan  # The padding.
        scaled.append(sector)
    return Sectors(scaled, stops, vehicles, len(data.vehicles))


def _assign_vehicles(data: ProblemData, count: int) -> Ints:
    """The vehicles [S, M] of `count` sectors: dealt out to and fro, by falling throughput."""
    throughput = data.speed * np.minimum(data.capacity[:, 0], data.demand.sum() + 1)
    num_assigned = len(throughput) // count * count
    rounds = np.argsort(-throughput, kind="stable")[:num_assigned].reshape(-1, count)  # [M, S]
    rounds[1::2] = rounds[1::2, ::-1].copy()
    return rounds.T


class _Sweep:
    """The N stops in the order of their direction from the depot, and the work that each brings."""

    def __init__(self, data: ProblemData) -> None:
        depot = data.vehicles[0].start
        offsets = _offsets_from(data, depot)  # [N, 2]
        self._data = data
        self.stops = _sort_by_direction(offsets)
        # Each [N], in the order of `stops`. The times are at speed 1.
        self._depot_time = data.places.legs(np.array([depot]), self.stops)[1]
        total_radius = max(np.hypot(*offsets.T).sum(), _TINY)
        self._leg_time = _estimate_legs(offsets[self.stops]) * self._depot_time.sum() / total_radius
        self._haulage = 2 * self._depot_time * data.demand[self.stops, 0]
        self._service = data.service[self.stops]

    def balanced_bounds(self, vehicles: Ints) -> Ints:
        """Where in `stops` the sectors of `vehicles` [S, M] begin and end [S + 1].

        Bisects for the least makespan at which the sectors cover all stops.
        """
        low = 0.0
        high = float(self._estimate_finish_times(0, vehicles[0])[-1])
        for _ in range(_NUM_BISECTIONS):
            middle = (low + high) / 2
            if self._bounds_at(middle, vehicles)[-1] < len(self.stops):
                low = middle
            else:
                high = middle
        return np.array(self._bounds_at(high, vehicles))

    def _bounds_at(self, makespan: float, vehicles: Ints) -> list[int]:
        """The bounds if each sector in turn takes all the stops that it can serve by `makespan`."""
        bounds = [0]
        for sector_vehicles in vehicles:
            first = bounds[-1]
            finish_times = self._estimate_finish_times(first, sector_vehicles)
            bounds.append(first + int(np.searchsorted(finish_times, makespan, "right")))
        return bounds

    def _estimate_finish_times(self, first: int, vehicles: Ints) -> F64:
        """About when `vehicles` [M] are done with the stops from `first` to each later one."""
        speed = self._data.speed[vehicles]
        capacity = self._data.capacity[vehicles, 0]
        throughput = max(_MEAN_FILL * float(speed @ capacity), _TINY)
        full_trips = np.cumsum(self._haulage[first:]) / throughput
        farthest = np.maximum.accumulate(self._depot_time[first:])
        single_trip = _SINGLE_TRIP_FACTOR * len(vehicles) * farthest / speed.sum()
        between_stops = np.cumsum(self._leg_time[first:]) / speed.sum()
        service = np.cumsum(self._service[first:]) / len(vehicles)
        return np.maximum(full_trips, single_trip) + (between_stops + service)


def _offsets_from(data: ProblemData, depot: int) -> F64:
    """The stops' coordinates [N, 2] in a plane around the depot."""
    points = data.places.points
    assert points is not None
    offsets = points[: data.num_stops] - points[depot]
    if data.places.geographic:
        degrees_east = (offsets[:, 0] + 180) % 360 - 180  # Also across the date line.
        offsets[:, 0] = degrees_east * np.cos(np.radians(points[depot, 1]))
    return offsets


def _sort_by_direction(offsets: F64) -> Ints:
    """The indices of `offsets` [N, 2] by their angle, beginning after the widest gap."""
    angle = np.arctan2(*offsets.T)
    by_angle = np.argsort(angle, kind="stable")
    gaps = np.diff(angle[by_angle], prepend=angle.max() - 2 * np.pi)
    return np.roll(by_angle, -int(gaps.argmax()))


def _estimate_legs(points: F64) -> F64:
    """About how far a tour goes from each of the points [N, 2] to the next, by their density."""
    extent = float(np.ptp(points, axis=0).max())
    cell_side = extent / np.sqrt(len(points) / _STOPS_PER_CELL) or 1.0
    grid_position = ((points - points.min(0)) // cell_side).astype(np.int64)  # [N, 2]
    cell_key = grid_position @ (len(points), 1)
    _, cell, cell_sizes = np.unique(cell_key, return_inverse=True, return_counts=True)
    return _TOUR_FACTOR * cell_side / np.sqrt(cell_sizes[cell])
