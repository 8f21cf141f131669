"""What the network sees of a fleet that serves stops from one depot, where it may reload."""

from typing import Any, Generic, NamedTuple

import numpy as np

from runtime.arrays import Array, ArrayT, Ints
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.scaling import scale_loads, scale_places, scale_times, symmetric_copy

# Tasks. The stops follow the depot in their order.
DEPOT = 0
FIRST_STOP = 1


class ScaledHcvrp(NamedTuple, Generic[ArrayT]):
    """A fleet of M vehicles. Its T tasks are the depot and the stops.

    A stop with an `exact_demand` of NaN is served already. The field names are input names of the
    exported graphs.
    """

    distance: ArrayT  # [T, T] row = from
    xy: ArrayT  # [T, 2] coordinates around the origin
    demand: ArrayT  # [T] as a share of the mean capacity
    service: ArrayT  # [T] the time spent at the task
    capacity: ArrayT  # [M] with a mean of 1
    speed: ArrayT  # [M] with a mean of 1
    exact_demand: ArrayT  # [T] in the user's units and float64, as what fits must not be rounded
    exact_limit: ArrayT  # [M] the vehicle's load limit, likewise
    load_unit: ArrayT  # [] the user's load for a scaled demand of 1

    def symmetric_copy(self: "ScaledHcvrp[Any]", copy: int, num_copies: int) -> "ScaledHcvrp[Any]":
        """The same fleet with its coordinates rotated or reflected."""
        return self._replace(xy=symmetric_copy(self.xy, copy, num_copies))


def scale(
    fleet: Fleet, stops: Ints | slice = slice(None), vehicles: Ints | slice = slice(None)
) -> ScaledHcvrp[Array]:
    """Give the fleet, or some of its `stops` and `vehicles`, free of the user's units."""
    data = fleet.data
    locations = np.append(data.vehicles[0].start, np.arange(data.num_stops)[stops])  # [T]
    distance, xy, time_unit = scale_places(data.places.select(locations), depot=DEPOT)
    exact_demand = np.append(0.0, data.demand[stops, 0])
    demand, capacity, load_unit = scale_loads(exact_demand, data.capacity[vehicles, 0])
    service, speed = scale_times(data.service[locations], data.speed[vehicles], time_unit)
    return ScaledHcvrp(
        distance=distance,
        xy=xy,
        demand=demand,
        service=service,
        capacity=capacity,
        speed=speed,
        exact_demand=exact_demand,
        exact_limit=data.load_limit[vehicles, 0].copy(),
        load_unit=np.array(load_unit),
    )


def routes(fleet: Fleet, actions: Plan) -> Plan:
    """Turn each vehicle's tasks into locations, without reloads that no stop follows."""
    depot_location = fleet.data.vehicles[0].start
    plan: Plan = []
    for tasks in actions:
        route: list[int] = []
        previous_task = DEPOT
        for task in tasks:
            if task != DEPOT:
                if route and previous_task == DEPOT:
                    route.append(depot_location)
                route.append(task - FIRST_STOP)
            previous_task = task
        plan.append(route)
    return plan
