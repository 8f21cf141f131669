"""A fleet of mixed vehicles that serve stops from one depot, where they may reload."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F64, Array
from runtime.limits import check_count
from runtime.model.places import Places, scale_loads, scale_times, turn
from runtime.model.result import Route
from runtime.model.values import (
    Id,
    check_fleet,
    check_ids,
    check_loads,
    check_numbers,
    labels,
    load_limit,
)

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.


class ScaledHcvrp(NamedTuple, Generic[A]):
    """Task 0 is the depot, and task i is stop i - 1."""

    distance: A  # [T, T] row = from
    xy: A  # [T, 2]
    demand: A  # [T]
    service: A  # [T]
    capacity: A  # [M]
    speed: A  # [M]
    exact_demand: A  # [T] float64 in the user's units, since what fits must not be rounded
    exact_limit: A  # [M] likewise
    load_unit: A  # [] the user's load for a scaled demand of 1

    def turned(self: Any, copy: int, copies: int) -> Any:
        return self._replace(xy=turn(self.xy, copy, copies))


@dataclass(frozen=True, eq=False)
class HcvrpInstance:
    problem: ClassVar[str] = "hcvrp"

    name: str
    places: Places  # The depot, then the stops.
    stop_ids: Sequence[Id]
    demand: F64  # [stops]
    service: F64  # [stops]
    vehicle_ids: Sequence[Id]
    capacity: F64  # [M] infinite where unlimited
    speed: F64  # [M]

    def __post_init__(self) -> None:
        check_count("stops", len(self.stop_ids))
        check_count("vehicles", len(self.vehicle_ids))
        check_ids("stop", self.stop_ids)
        check_fleet(self.vehicle_ids, self.capacity, self.speed)
        stop = labels("stop", self.stop_ids)
        self.places.check(len(self.stop_ids) + 1, lambda i: stop(i - 1) if i else "the depot")
        check_numbers(stop, "service", self.service)
        check_loads(stop, "demand", self.demand, self.capacity)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.vehicle_ids), len(self.stop_ids)

    def paths(self, routes: Sequence[Route]) -> list[list[int]]:
        """The places that each route passes, its start first."""
        place = {None: 0} | {id_: index for index, id_ in enumerate(self.stop_ids, 1)}
        return [[0, *(place[visit.id] for visit in route.stops)] for route in routes]

    def scaled(self) -> ScaledHcvrp[Array]:
        distance, xy, unit = self.places.scaled(depot=0)
        exact = np.concatenate([[0.0], self.demand])
        demand, capacity, load_unit = scale_loads(exact, self.capacity)
        service, speed = scale_times(np.concatenate([[0.0], self.service]), self.speed, unit)
        limit = load_limit(self.capacity)
        return ScaledHcvrp(
            distance, xy, demand, service, capacity, speed, exact, limit, np.array(load_unit)
        )
