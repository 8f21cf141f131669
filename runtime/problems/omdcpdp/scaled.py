"""What the network sees of vehicles that start from their own places and carry orders."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.places import CLOSED_ROAD_FACTOR
from runtime.model.plan import Plan
from runtime.model.scaling import (
    MEAN_DISTANCE,
    scale_loads,
    scale_places,
    scale_times,
    symmetric_copy,
)

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.
SHOWN_IF_CLOSED = 1.0  # Twice a typical leg. Insertion mends the plan where one is taken.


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
        return self._replace(xy=symmetric_copy(self.xy, copy, copies))


def scale(fleet: Fleet) -> ScaledOmdcpdp[Array]:
    """The fleet free of its units."""
    data = fleet.data
    starts = [driver.start for driver in data.vehicles]
    distance, xy, unit = scale_places(
        data.places.select(np.append(starts, np.arange(data.num_calls)))
    )
    if data.places.has_matrix:
        # At its full length, a closed road would swamp the sums that the features are made of.
        distance[distance > CLOSED_ROAD_FACTOR * MEAN_DISTANCE] = SHOWN_IF_CLOSED
    exact, limit = data.load[:, 0].copy(), data.load_limit[:, 0].copy()
    size, capacity, load_unit = scale_loads(exact, data.capacity[:, 0])
    service = np.append(np.zeros(len(starts)), data.service[: data.num_calls])
    times, speed = scale_times(service, data.speed, unit)
    return ScaledOmdcpdp(
        distance, xy, times, size, capacity, speed, exact, limit, np.array(load_unit)
    )


def routes(fleet: Fleet, actions: Plan) -> Plan:
    """Each vehicle's orders as locations. An order's first mention is its pickup."""
    orders, picked = len(fleet.orders), set[int]()
    plan: Plan = []
    for tasks in actions:
        plan.append([])
        for order in tasks:
            plan[-1].append(order + orders if order in picked else order)
            picked.add(order)
    return plan
