"""Fleets of the paper's two kinds, from arrays. Their ids are positions."""

import math

from runtime.arrays import F64
from runtime.model.fleet import Fleet
from runtime.model.items import Call, Depot, Order, Place, Stop, Vehicle


def stops_from_one_depot(
    name: str,
    points: F64,  # [1 + S, 2] the depot first
    demand: F64,  # [S]
    service: F64,  # [S]
    capacity: F64,  # [M] infinite where unlimited
    speed: F64,  # [M]
    distances: F64 | None = None,  # [1 + S, 1 + S]
) -> Fleet:
    """An `hcvrp` fleet."""
    (x, y), *others = points.tolist()
    first, *rows = _rows(len(points), distances)
    stops = zip(others, rows, demand.tolist(), service.tolist(), strict=True)
    return Fleet(
        name=name,
        problem="hcvrp",
        objective="makespan",
        depots=[Depot(x=x, y=y, at=first)],
        vehicles=[Vehicle(capacity=c, speed=s, reload=(1,)) for c, s in _vehicles(capacity, speed)],
        stops=[Stop(x=x, y=y, at=at, demand=d, service=s) for (x, y), at, d, s in stops],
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
    """An `omdcpdp` fleet."""
    starts, others = points[: len(speed)].tolist(), points[len(speed) :].tolist()
    calls = [Call(x=x, y=y, service=s) for (x, y), s in zip(others, service.tolist(), strict=True)]
    orders = zip(calls, calls[len(load) :], load.tolist(), strict=False)
    return Fleet(
        name=name,
        problem="omdcpdp",
        objective="latency",
        vehicles=[
            Vehicle(start=Place(x=x, y=y), end=None, capacity=c, speed=s)
            for (x, y), (c, s) in zip(starts, _vehicles(capacity, speed), strict=True)
        ],
        orders=[Order(pickup=p, delivery=d, load=size) for p, d, size in orders],
    )


def _rows(count: int, distances: F64 | None) -> list[int | None]:
    return [None if distances is None else row for row in range(count)]


def _vehicles(capacity: F64, speed: F64) -> list[tuple[float | None, float]]:
    pairs = zip(capacity.tolist(), speed.tolist(), strict=True)
    return [(None if most == math.inf else most, own) for most, own in pairs]
