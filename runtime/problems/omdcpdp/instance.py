"""Vehicles that start from their own places and carry orders from pickup to delivery."""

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


class ScaledOmdcpdp(NamedTuple, Generic[A]):
    """The P = M + 2T places are the starts, the pickups, then the deliveries."""

    distance: A  # [P, P] row = from
    xy: A  # [P, 2]
    service: A  # [P]
    size: A  # [T] each order's load
    capacity: A  # [M]
    speed: A  # [M]
    exact_size: A  # [T] float64 in the user's units, since what fits must not be rounded
    exact_limit: A  # [M] likewise
    load_unit: A  # [] the user's load for a scaled size of 1

    def turned(self: Any, copy: int, copies: int) -> Any:
        return self._replace(xy=turn(self.xy, copy, copies))


@dataclass(frozen=True, eq=False)
class OmdcpdpInstance:
    problem: ClassVar[str] = "omdcpdp"

    name: str
    places: Places  # The vehicles' starts, the pickups, then the deliveries.
    order_ids: Sequence[Id]
    load: F64  # [orders]
    service: F64  # [2 * orders] at the pickups, then at the deliveries
    vehicle_ids: Sequence[Id]
    capacity: F64  # [M] infinite where unlimited
    speed: F64  # [M]

    def __post_init__(self) -> None:
        vehicles, orders = self.shape
        check_count("orders", orders)
        check_count("vehicles", vehicles)
        check_ids("order", self.order_ids)
        check_fleet(self.vehicle_ids, self.capacity, self.speed)
        self.places.check(vehicles + 2 * orders, self._label)
        check_numbers(lambda i: self._label(vehicles + i), "service", self.service)
        check_loads(labels("order", self.order_ids), "load", self.load, self.capacity)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.vehicle_ids), len(self.order_ids)

    def paths(self, routes: Sequence[Route]) -> list[list[int]]:
        """The places that each route passes, its start first."""
        vehicles, orders = self.shape
        pickup: dict[Id | None, int] = {id_: i for i, id_ in enumerate(self.order_ids, vehicles)}
        return [
            [start, *(pickup[each.id] + orders * (each.kind == "delivery") for each in route.stops)]
            for start, route in enumerate(routes)
        ]

    def scaled(self) -> ScaledOmdcpdp[Array]:
        distance, xy, unit = self.places.scaled()
        size, capacity, load_unit = scale_loads(self.load, self.capacity)
        service = np.concatenate([np.zeros(len(self.speed)), self.service])
        times, speed = scale_times(service, self.speed, unit)
        limit = load_limit(self.capacity)
        return ScaledOmdcpdp(
            distance, xy, times, size, capacity, speed, self.load, limit, np.array(load_unit)
        )

    def _label(self, place: int) -> str:
        vehicles, orders = self.shape
        if place < vehicles:
            return f"vehicle {self.vehicle_ids[place]!r}"
        end, order = divmod(place - vehicles, orders)
        return f"the {'delivery' if end else 'pickup'} of order {self.order_ids[order]!r}"
