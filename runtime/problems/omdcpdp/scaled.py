"""What the network sees of vehicles that start from their own places and carry orders."""

from typing import Any, Generic, NamedTuple

import numpy as np

from runtime.arrays import Array, ArrayT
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

# What the network sees of a closed road: twice a typical leg. Insertion repairs a plan with one.
CLOSED_ROAD_DISTANCE = 1.0


class ScaledOmdcpdp(NamedTuple, Generic[ArrayT]):
    """M vehicles and T orders. The P = M + 2T places are the starts, pickups, then deliveries.

    The field names are input names of the exported graphs.
    """

    distance: ArrayT  # [P, P] row = from
    xy: ArrayT  # [P, 2] coordinates around the origin
    service: ArrayT  # [P] the time spent at the place
    size: ArrayT  # [T] the order's load, as a share of the mean capacity
    capacity: ArrayT  # [M] with a mean of 1
    speed: ArrayT  # [M] with a mean of 1
    exact_size: ArrayT  # [T] in the user's units and float64, as what fits must not be rounded
    exact_limit: ArrayT  # [M] the vehicle's load limit, likewise
    load_unit: ArrayT  # [] the user's load for a scaled size of 1

    def symmetric_copy(
        self: "ScaledOmdcpdp[Any]", copy: int, num_copies: int
    ) -> "ScaledOmdcpdp[Any]":
        """The same fleet with its coordinates rotated or reflected."""
        return self._replace(xy=symmetric_copy(self.xy, copy, num_copies))


def scale(fleet: Fleet) -> ScaledOmdcpdp[Array]:
    """Give the fleet free of the user's units."""
    data = fleet.data
    starts = [vehicle.start for vehicle in data.vehicles]
    locations = np.append(starts, np.arange(data.num_calls))  # [P]
    distance, xy, time_unit = scale_places(data.places.select(locations))
    if data.places.has_matrix:
        # At its full length, a closed road would swamp the sums that the features are made of.
        distance[distance > CLOSED_ROAD_FACTOR * MEAN_DISTANCE] = CLOSED_ROAD_DISTANCE
    exact_size = data.load[:, 0].copy()
    size, capacity, load_unit = scale_loads(exact_size, data.capacity[:, 0])
    exact_service = np.append(np.zeros(len(starts)), data.service[: data.num_calls])
    service, speed = scale_times(exact_service, data.speed, time_unit)
    return ScaledOmdcpdp(
        distance=distance,
        xy=xy,
        service=service,
        size=size,
        capacity=capacity,
        speed=speed,
        exact_size=exact_size,
        exact_limit=data.load_limit[:, 0].copy(),
        load_unit=np.array(load_unit),
    )


def routes(fleet: Fleet, actions: Plan) -> Plan:
    """Turn each vehicle's orders into locations. An order's first mention is its pickup."""
    data = fleet.data
    picked_up: set[int] = set()
    plan: Plan = []
    for orders in actions:
        route = []
        for order in orders:  # Such a fleet has no stops, so an order's number is its task's.
            route.append(data.last_call_of(order) if order in picked_up else order)
            picked_up.add(order)
        plan.append(route)
    return plan
