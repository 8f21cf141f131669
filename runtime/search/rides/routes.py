"""Routes as rows of places, with the times and loads along them."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Array, Ints
from runtime.problems.omdcpdp.instance import ScaledOmdcpdp
from runtime.search.jit import inline
from runtime.search.tools import Indices, nearest, unsigned, whole_loads

NEIGHBOURS = 24


class Data(NamedTuple):
    """Places are numbered as in `ScaledOmdcpdp`: order i is picked up at M + i."""

    distance: F32  # [P, P]
    service: F32  # [P]
    change: Ints  # [P] of the load
    limit: Ints  # [M]
    pace: F64  # [M] one over speed
    near: Indices  # [T, NEIGHBOURS] the places nearest to each pickup
    near_starts: Indices  # [T, *] the vehicles that reach each pickup first
    alike: Indices  # [T, NEIGHBOURS] orders with both ends nearby


class Rows(NamedTuple):
    places: Indices  # [M, 2T + 1] the vehicle's start, then its calls
    size: Ints  # [M] places in use


class Routes(NamedTuple):
    rows: Rows
    vehicle: Ints  # [P] whose route has the place, or -1
    leave: F64  # [P] when the vehicle leaves it
    load: Ints  # [P] aboard on leaving
    to_come: F64  # [P] deliveries after it in the route: those that a delay here makes late
    leg: F32  # [P] distance to the next place
    cost: F64  # [M] summed arrivals at deliveries
    travel: F64  # [M]
    totals: F64  # [2] of cost and travel


def prepare(scaled: ScaledOmdcpdp[Array]) -> Data:
    distance, vehicles, orders = scaled.distance, len(scaled.speed), len(scaled.size)
    pickups, deliveries = slice(vehicles, vehicles + orders), slice(vehicles + orders, None)
    size, limit = whole_loads(scaled.exact_size, scaled.exact_limit)
    return Data(
        distance,
        scaled.service,
        np.concatenate([np.zeros(vehicles, np.int64), size, -size]),
        limit,
        1 / scaled.speed.astype(np.float64),
        nearest(distance[pickups, vehicles:], NEIGHBOURS) + np.uint32(vehicles),
        nearest(distance[:vehicles, pickups].T / scaled.speed, NEIGHBOURS // 2),
        nearest(distance[pickups, pickups] + distance[deliveries, deliveries], NEIGHBOURS),
    )


def empty_rows(data: Data) -> Rows:
    vehicles = len(data.limit)
    places = np.zeros((vehicles, 2 * len(data.near) + 1), np.uint32)
    places[:, 0] = np.arange(vehicles)
    return Rows(places, np.ones(vehicles, np.int64))


def empty_routes(data: Data) -> Routes:
    places, vehicles = len(data.service), len(data.limit)
    return Routes(
        rows=empty_rows(data),
        vehicle=np.full(places, -1),
        leave=np.zeros(places),
        load=np.zeros(places, np.int64),
        to_come=np.zeros(places),
        leg=np.zeros(places, np.float32),
        cost=np.zeros(vehicles),
        travel=np.zeros(vehicles),
        totals=np.zeros(2),
    )


@inline
def pickup_of(data: Data, order: int) -> int:
    return unsigned(len(data.limit) + order)


@inline
def delivery_of(data: Data, order: int) -> int:
    return unsigned(len(data.limit) + len(data.near) + order)


@inline
def is_delivery(data: Data, place: int) -> bool:
    return place >= len(data.limit) + len(data.near)


@inline
def order_at(data: Data, place: int) -> int:
    return place - len(data.limit) - len(data.near) * is_delivery(data, place)


@inline
def copy_row(source: Rows, target: Rows, vehicle: int) -> None:
    target.size[vehicle] = source.size[vehicle]
    for index in range(1, source.size[vehicle]):
        target.places[vehicle, index] = source.places[vehicle, index]


@inline
def refresh(data: Data, routes: Routes, vehicle: int) -> bool:
    """Work out one route's times and loads again. Says whether the loads fit."""
    size, previous = routes.rows.size[vehicle], routes.rows.places[vehicle, 0]
    clock, cost, travel, load, fits = 0.0, 0.0, 0.0, 0, True
    routes.to_come[previous] = to_come = size // 2
    for index in range(1, size):
        place = routes.rows.places[vehicle, index]
        routes.leg[previous] = leg = data.distance[previous, place]
        travel += leg
        clock += leg * data.pace[vehicle]
        delivers = is_delivery(data, place)
        cost += clock * delivers
        to_come -= delivers
        clock += data.service[place]
        load += data.change[place]
        fits &= load <= data.limit[vehicle]
        routes.vehicle[place], routes.leave[place] = vehicle, clock
        routes.load[place], routes.to_come[place] = load, to_come
        previous = place
    routes.totals[0] += cost - routes.cost[vehicle]
    routes.totals[1] += travel - routes.travel[vehicle]
    routes.cost[vehicle], routes.travel[vehicle] = cost, travel
    return fits


@inline
def insert(data: Data, routes: Routes, order: int, vehicle: int, first: int, second: int) -> None:
    """Pick the order up after position `first`, and deliver it after position `second`."""
    places = routes.rows.places
    for index in range(routes.rows.size[vehicle] - 1, first, -1):
        places[vehicle, index + (2 if index > second else 1)] = places[vehicle, index]
    places[vehicle, first + 1] = pickup_of(data, order)
    places[vehicle, second + 2] = delivery_of(data, order)
    routes.rows.size[vehicle] += 2
    refresh(data, routes, vehicle)


@inline
def drop_unassigned(data: Data, routes: Routes, vehicle: int) -> None:
    """Close the gaps left by places whose `vehicle` was set to -1."""
    places, size = routes.rows.places, 1
    for index in range(1, routes.rows.size[vehicle]):
        places[vehicle, size] = place = places[vehicle, index]
        size += routes.vehicle[place] >= 0
    routes.rows.size[vehicle] = size
    refresh(data, routes, vehicle)
