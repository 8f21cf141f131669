"""Cut a large fleet into sectors around its depot, so that a vehicle looks only at stops near it.

A step of the policy costs vehicles times stops. With S sectors, each with its own vehicles and
about the same time to finish, a batch of them costs an S-th of that.
"""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Array, Ints
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems.hcvrp.scaled import ScaledHcvrp, scale

MIN_STOPS = 2000  # Smaller fleets are planned whole.
SECTOR_STOPS, SECTOR_VEHICLES = 500, 10  # At least. Fewer vehicles balance badly.


class Sectors(NamedTuple):
    """S of them, of one shape. Each also sees some of the next one's stops, as served already."""

    scaled: list[ScaledHcvrp[Array]]
    stops: Ints  # [S, T - 1]
    vehicles: Ints  # [S, M]
    fleet_size: int  # The few vehicles that are left over stay at home until the search.

    @property
    def shape(self) -> tuple[int, int]:
        """The vehicles and stops of each."""
        return self.vehicles.shape[1], self.stops.shape[1]

    def join(self, plans: list[Plan]) -> Plan:
        """Each sector's tasks, as those of the whole fleet."""
        whole: Plan = [[] for _ in range(self.fleet_size)]
        for plan, stops, vehicles in zip(plans, self.stops, self.vehicles, strict=True):
            for tasks, vehicle in zip(plan, vehicles.tolist(), strict=True):
                whole[vehicle] = np.append(0, stops + 1)[tasks].tolist()
        return whole


def num_sectors(fleet: Fleet) -> int:
    """How many sectors suit a fleet. Without coordinates there are no directions, and so 1."""
    vehicles, stops = fleet.shape
    if stops < MIN_STOPS or fleet.data.places.has_matrix:
        return 1
    most = max(1, min(stops // SECTOR_STOPS, vehicles // SECTOR_VEHICLES))
    return next(number for number in range(most, 0, -1) if vehicles % number <= vehicles // 40)


def split_into_sectors(fleet: Fleet) -> Sectors | None:
    """None if the fleet is better planned whole."""
    data, number = fleet.data, num_sectors(fleet)
    if number == 1:
        return None
    # Deal the vehicles out to and fro, the ablest first.
    able = data.speed * np.minimum(data.capacity[:, 0], data.demand.sum() + 1)
    dealt = np.argsort(-able, kind="stable")[: len(able) // number * number].reshape(-1, number)
    dealt[1::2] = dealt[1::2, ::-1].copy()
    if data.load_limit[dealt, 0].max(0).min() < data.demand.max():
        return None
    order, ends = _sweep(fleet, dealt.T)
    sizes = np.diff(ends)
    if sizes.min() < 1 or sizes.max() > 2.5 * sizes.mean():
        return None
    stops = order.take(ends[:-1, None] + np.arange(sizes.max()), mode="wrap")
    scaled = [scale(fleet, *each) for each in zip(stops, dealt.T, strict=True)]
    for each, size in zip(scaled, sizes, strict=True):
        each.exact_demand[1 + size :] = np.nan
    return Sectors(scaled, stops, dealt.T, len(able))


def _sweep(fleet: Fleet, vehicles: Ints) -> tuple[Ints, Ints]:
    """The stops by their direction [T - 1], and where each sector's begin and end [S + 1]."""
    data, depot = fleet.data, fleet.data.vehicles[0].start
    assert data.places.points is not None
    offsets = data.places.points[: data.num_stops] - data.places.points[depot]
    if data.places.geographic:
        shrink = np.cos(np.radians(data.places.points[depot, 1]))
        offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * shrink
    angle = np.arctan2(*offsets.T)
    order = np.argsort(angle, kind="stable")
    gaps = np.diff(angle[order], prepend=angle.max() - 2 * np.pi)
    order = np.roll(order, -int(gaps.argmax()))
    home = data.places.legs(np.array([depot]), order)[1]
    onward = _spacing(offsets[order]) * home.sum() / max(np.hypot(*offsets.T).sum(), 1e-300)
    hauled, service = 2 * home * data.demand[order, 0], data.service[order]

    def finish(first: int, own: Ints) -> F64:
        """About when some vehicles are done with the stops from `first` to each later one."""
        speed, capacity = data.speed[own], data.capacity[own, 0]
        trips = np.cumsum(hauled[first:]) / max(0.9 * float(speed @ capacity), 1e-300)
        once = 1.2 * len(own) * np.maximum.accumulate(home[first:]) / speed.sum()
        between = np.cumsum(onward[first:]) / speed.sum() + np.cumsum(service[first:]) / len(own)
        return np.maximum(trips, once) + between

    def cut(makespan: float) -> list[int]:
        ends = [0]
        for own in vehicles:
            ends.append(ends[-1] + int(np.searchsorted(finish(ends[-1], own), makespan, "right")))
        return ends

    low, high = 0.0, float(finish(0, vehicles[0])[-1])
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if cut(middle)[-1] < len(order) else (low, middle)
    return order, np.array(cut(high))


def _spacing(points: F64) -> F64:
    """About how far a tour goes from each of the points [N, 2] to the next, by their density."""
    side = float(np.ptp(points, axis=0).max()) / np.sqrt(len(points) / 8) or 1.0
    cells = ((points - points.min(0)) // side).astype(np.int64) @ (len(points), 1)
    _, cell, crowd = np.unique(cells, return_inverse=True, return_counts=True)
    return 0.8 * side / np.sqrt(crowd[cell])
