"""Build fleets of the short forms from arrays. Their ids are positions."""

import math
from collections.abc import Mapping

import numpy as np

from runtime.arrays import F64
from runtime.formats.short_forms.forms import HCVRP, OMDCPDP, check_all_fit
from runtime.model.fleet import Fleet
from runtime.model.items import Call, Depot, Order, Place, Stop, Vehicle
from runtime.model.validation import check_numbers, default_ids, item_labels

_DEPOT_ID = 1  # The only depot's position.


def stops_from_one_depot(
    name: str,
    points: F64,  # [1 + S, 2] the depot first
    demand: F64,  # [S]
    service: F64,  # [S]
    capacity: F64,  # [M] infinite where unlimited
    speed: F64,  # [M]
    distances: F64 | None = None,  # [1 + S, 1 + S]
) -> Fleet:
    """Build an `hcvrp` fleet."""
    (depot_x, depot_y), *stop_points = points.tolist()
    depot_row, *stop_rows = [None if distances is None else row for row in range(len(points))]
    stops = [
        Stop(x=x, y=y, at=row, demand=stop_demand, service=stop_service)
        for (x, y), row, stop_demand, stop_service in zip(
            stop_points, stop_rows, demand.tolist(), service.tolist(), strict=True
        )
    ]
    vehicles = [
        Vehicle(capacity=vehicle_capacity, speed=vehicle_speed, reload=(_DEPOT_ID,))
        for vehicle_capacity, vehicle_speed in zip(_limits(capacity), speed.tolist(), strict=True)
    ]
    return Fleet(
        name=name,
        problem=HCVRP,
        objective="makespan",
        depots=[Depot(x=depot_x, y=depot_y, at=depot_row)],
        vehicles=vehicles,
        stops=stops,
        distances=distances,
    )


def orders_on_open_routes(
    name: str,
    points: F64,  # [M + 2 O, 2] starts, pickups, then deliveries
    load: F64,  # [O]
    service: F64,  # [2 O]
    capacity: F64,  # [M] infinite where unlimited
    speed: F64,  # [M]
) -> Fleet:
    """Build an `omdcpdp` fleet."""
    num_vehicles = len(speed)
    num_orders = len(load)
    calls = [
        Call(x=x, y=y, service=call_service)
        for (x, y), call_service in zip(
            points[num_vehicles:].tolist(), service.tolist(), strict=True
        )
    ]
    orders = [
        Order(pickup=calls[index], delivery=calls[num_orders + index], load=order_load)
        for index, order_load in enumerate(load.tolist())
    ]
    vehicles = [
        Vehicle(start=Place(x=x, y=y), end=None, capacity=vehicle_capacity, speed=vehicle_speed)
        for (x, y), vehicle_capacity, vehicle_speed in zip(
            points[:num_vehicles].tolist(), _limits(capacity), speed.tolist(), strict=True
        )
    ]
    return Fleet(name=name, problem=OMDCPDP, objective="latency", vehicles=vehicles, orders=orders)


def from_paper_arrays(problem: str, name: str, arrays: Mapping[str, F64]) -> Fleet:
    """Build a fleet from one instance's arrays, named as in the paper's `.npz` files."""
    capacity = arrays["capacity"]
    num_vehicles = len(capacity)
    num_calls = len(arrays["locs"])
    check_numbers(item_labels("vehicle", default_ids(num_vehicles)), "capacity", capacity)
    service = np.zeros(num_calls)
    if problem == OMDCPDP:
        points = np.vstack([arrays["depots"], arrays["locs"]])
        load = np.ones(num_calls // 2)
        fleet = orders_on_open_routes(name, points, load, service, capacity, np.ones(num_vehicles))
    else:
        points = np.vstack([arrays["depot"], arrays["locs"]])
        demand = arrays["demand"]
        fleet = stops_from_one_depot(name, points, demand, service, capacity, arrays["speed"])
    check_all_fit(fleet)
    return fleet


def _limits(capacity: F64) -> list[float | None]:
    """A vehicle states no limit as None, and not as infinity."""
    return [None if limit == math.inf else limit for limit in capacity.tolist()]
