"""What the network sees of a fleet that serves stops from one depot, where it may reload."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import Array, Ints
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.scaling import scale_loads, scale_places, scale_times, symmetric_copy

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.


class ScaledHcvrp(NamedTuple, Generic[A]):
    """Task 0 is the depot, and task i is stop i - 1. An `exact_demand` of NaN is served already."""

    distance: A  # [T, T] row = from
    xy: A  # [T, 2]
    demand: A  # [T]
    service: A  # [T]
    capacity: A  # [M]
    speed: A  # [M]
    exact_demand: A  # [T] in the user's units and float64, as what fits must not be rounded
    exact_limit: A  # [M] likewise
    load_unit: A  # [] the user's load for a scaled demand of 1

    def turned(self: Any, copy: int, copies: int) -> Any:
        return self._replace(xy=symmetric_copy(self.xy, copy, copies))


def scale(
    fleet: Fleet, stops: Ints | slice = slice(None), vehicles: Ints | slice = slice(None)
) -> ScaledHcvrp[Array]:
    """The fleet, or a part of it, free of its units."""
    data = fleet.data
    nodes = np.append(data.vehicles[0].start, np.arange(data.num_stops)[stops])  # [T]
    distance, xy, unit = scale_places(data.places.select(nodes), depot=0)
    exact = np.append(0.0, data.demand[stops, 0])
    demand, capacity, load_unit = scale_loads(exact, data.capacity[vehicles, 0])
    service, speed = scale_times(data.service[nodes], data.speed[vehicles], unit)
    limit = data.load_limit[vehicles, 0].copy()
    return ScaledHcvrp(
        distance, xy, demand, service, capacity, speed, exact, limit, np.array(load_unit)
    )


def routes(fleet: Fleet, actions: Plan) -> Plan:
    """Each vehicle's tasks as locations, without reloads that no stop follows."""
    depot = fleet.data.vehicles[0].start
    plan: Plan = []
    for tasks in actions:
        plan.append([])
        for before, task in zip([0, *tasks], tasks, strict=False):
            if task:
                plan[-1] += [depot, task - 1] if plan[-1] and not before else [task - 1]
    return plan
