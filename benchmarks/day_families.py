"""Ordinary working days, drawn from a seed: a function for each family.

Places are in kilometres, and times in minutes from midnight. Vans drive at 30 km/h.
"""

import math
from collections.abc import Callable
from dataclasses import replace as replace_in_fleet

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator

from runtime import Break, Call, Depot, Fleet, Order, Place, Stop, Vehicle
from runtime.arrays import F64
from runtime.model.plan import Plan

SPEED = 0.5
MORNING = 480
YARD = Depot(id="yard", x=0, y=0)
VAN = Vehicle(speed=SPEED, shift=(MORNING, 1020))
CLOSED_ROAD = 1e9


def _points(rng: Generator, count: int, radius: float = 15.0) -> F64:
    """Addresses [count, 2], most in a few districts and the others anywhere."""
    districts = rng.uniform(-radius, radius, (rng.integers(3, 7), 2))
    points = rng.choice(districts, count) + rng.normal(0, radius / 7, (count, 2))
    is_scattered = rng.random(count) < 0.3
    points[is_scattered] = rng.uniform(-radius, radius, (is_scattered.sum(), 2))
    return points.round(1)


def _stops(
    rng: Generator, count: int, window_share: float = 0.0, radius: float = 15.0
) -> list[Stop]:
    stops = []
    for x, y in _points(rng, count, radius).tolist():
        stop = Stop(x=x, y=y, demand=int(rng.integers(1, 10)), service=int(rng.choice([5, 10, 15])))
        if rng.random() < window_share:
            width = int(rng.choice([60, 120, 240]))
            opens = 540 + 30 * int(rng.integers((420 - width) // 30 + 1))
            stop = replace(stop, windows=[(opens, opens + width)])
        stops.append(stop)
    return stops


def _day(vehicles: list[Vehicle], stops: list[Stop]) -> Fleet:
    return Fleet(depots=[YARD], vehicles=vehicles, stops=stops)


def _drive(one: Place, other: Place) -> float:
    return math.hypot((one.x or 0) - (other.x or 0), (one.y or 0) - (other.y or 0)) / SPEED


def mixed_fleet(rng: Generator, size: int) -> Fleet:
    """Small, medium and large vehicles, each with its own fixed cost and price of a kilometre."""
    vehicles = []
    for capacity, fixed_cost, distance_cost in ((25, 80, 0.6), (60, 150, 0.9), (130, 260, 1.3)):
        fixed_cost = round(fixed_cost * rng.uniform(0.78, 1.22))
        van = replace(VAN, capacity=capacity, fixed_cost=fixed_cost, distance_cost=distance_cost)
        vehicles += [van] * (5 * size // capacity + 1)
    return _day(vehicles, _stops(rng, size, rng.choice([0, 0.5])))


def dear_vans(rng: Generator, size: int) -> Fleet:
    """Like vans with a high fixed cost. The shift decides how many are needed."""
    stops = _stops(rng, size, rng.choice([0.2, 0.7]))
    stops = [replace(stop, service=stop.service // 2 + 1) for stop in stops]
    return _day([replace(VAN, fixed_cost=200)] * (size // 10 + 2), stops)


def wages(rng: Generator, size: int) -> Fleet:
    """Drivers are paid by the minute, so waiting costs."""
    van = replace(VAN, capacity=100, fixed_cost=40, distance_cost=0.3, time_cost=0.5)
    return _day([van] * (size // 8 + 2), _stops(rng, size, 0.8))


def plant_tight_windows(rng: Generator, size: int) -> tuple[Fleet, Plan]:
    """Draw a plan first, and then windows, capacities and shifts closely around it."""
    stops = _stops(rng, size)
    angles = [math.atan2(stop.y or 0, stop.x or 0) + rng.normal(0, 0.4) for stop in stops]
    vehicles = []
    plan: Plan = []
    for sector in np.array_split(np.argsort(angles), max(2, size // 12)):
        waiting, route = sector.tolist(), []
        place: Place = YARD
        clock = float(MORNING)
        while waiting:
            shaken = [_drive(place, stops[index]) * rng.uniform(1, 2) for index in waiting]
            index = waiting.pop(int(np.argmin(shaken)))
            clock += _drive(place, stops[index])
            opens = 30 * (int(clock // 30) - int(rng.integers(2)))
            place = stops[index] = replace(stops[index], windows=[(opens, opens + 60)])
            clock += stops[index].service
            route.append(index)
        load = int(np.sum([stops[index].demand for index in route]))
        back = int(clock + _drive(place, YARD))
        vehicles.append(replace(VAN, capacity=load + 1, shift=(MORNING, back + 10)))
        plan.append(route)
    return _day(vehicles, stops), plan


def plant_tight_loads(rng: Generator, size: int) -> tuple[Fleet, Plan]:
    """Draw a plan first, and then weights and volumes that fill its trucks to about 97%."""
    stops = _stops(rng, size)
    plan = [route.tolist() for route in np.array_split(rng.permutation(size), max(2, size // 6))]
    for route in plan:
        shares = rng.dirichlet(np.full(len(route), 3), 2).T  # [stops, 2]
        for index, demand in zip(route, (shares * [975, 99]).astype(int).tolist(), strict=True):
            stops[index] = replace(stops[index], demand=demand)
    truck = replace(VAN, capacity=[1000, 100], shift=(360, 1320))
    return _day([truck] * len(plan), stops), plan


def overloaded(rng: Generator, size: int) -> Fleet:
    """About half as much again as the fleet can do, with priorities."""
    stops = _stops(rng, size, 0.6)
    stops = [replace(stop, priority=int(rng.choice([1, 1, 1, 3, 10]))) for stop in stops]
    return _day([replace(VAN, capacity=int(rng.choice([80, 200])))] * max(1, size // 30), stops)


def prizes(rng: Generator, size: int) -> Fleet:
    """Stops that a carrier would take for a fee, where only a well-filled van is cheaper."""
    stops = [replace(stop, prize=int(rng.integers(3, 16))) for stop in _stops(rng, size, 0.5)]
    return _day([replace(VAN, capacity=80, fixed_cost=60)] * (size // 10 + 1), stops)


def skills(rng: Generator, size: int) -> Fleet:
    """Technicians who start from home, each with two of four trades."""
    vehicles = []
    for index, (x, y) in enumerate(_points(rng, size // 8 + 2).tolist()):
        trades = [index % 4, (index + int(rng.integers(1, 4))) % 4]
        vehicles.append(replace(VAN, fixed_cost=50, skills=trades, start=Place(x=x, y=y)))
    stops = []
    for stop in _stops(rng, size, 0.5):
        trade = int(rng.choice(4, p=[0.4, 0.3, 0.2, 0.1]))
        stops.append(replace(stop, skills=[trade], service=int(rng.choice([20, 30, 45]))))
    return _day(vehicles, stops)


def breaks(rng: Generator, size: int) -> Fleet:
    """Coffee and lunch, each within its window."""
    rests = [Break(service=15, windows=[(600, 645)]), Break(service=45, windows=[(720, 780)])]
    van = replace(VAN, capacity=120, breaks=rests, fixed_cost=int(rng.choice([0, 100])))
    return _day([van] * (size // 15 + 2), _stops(rng, size, 0.7))


def several_windows(rng: Generator, size: int) -> Fleet:
    """Shops that take goods for a while in the morning, and again after lunch."""
    stops = []
    for stop in _stops(rng, size):
        openings = (np.array([510, 780]) + 30 * rng.integers(6, size=2)).tolist()
        stops.append(replace(stop, windows=[(opens, opens + 45) for opens in openings]))
    return _day([replace(VAN, capacity=120)] * (size // 12 + 2), stops)


def week(rng: Generator, size: int) -> Fleet:
    """A vehicle is a van on one of five days, and each stop suits one to three days."""
    vehicles = []
    for day in range(5):
        shift = (1440 * day + MORNING, 1440 * day + 1020)
        vehicles += [replace(VAN, capacity=120, fixed_cost=60, shift=shift)] * (size // 50 + 1)
    stops = []
    for stop in _stops(rng, size, 1.0):
        ((opens, closes),) = stop.windows
        days = sorted(rng.choice(5, rng.integers(1, 4), replace=False).tolist())
        stops.append(replace(stop, windows=[(1440 * d + opens, 1440 * d + closes) for d in days]))
    return _day(vehicles, stops)


def part_timers(rng: Generator, size: int) -> Fleet:
    """Drivers who work any five hours of a long day."""
    van = replace(VAN, capacity=100, shift=(420, 1140), max_duration=300, fixed_cost=80)
    return _day([van] * (size // 8 + 2), _stops(rng, size, 0.8))


def reloads(rng: Generator, size: int) -> Fleet:
    """Small vans, several trips, and goods that are ready in three waves."""
    stops = []
    for stop in _stops(rng, size, radius=8):
        ready = int(rng.choice([480, 600, 780]))
        window = (ready, ready + int(rng.choice([180, 300])))
        stops.append(replace(stop, release=ready, windows=[window]))
    van = replace(VAN, capacity=30, reload=["yard"], fixed_cost=int(rng.choice([0, 100])))
    return _day([van] * (size // 15 + 1), stops)


def stops_and_orders(rng: Generator, size: int) -> Fleet:
    """Deliveries and returns from the yard, with courier orders in between."""
    stops = _stops(rng, size - size // 3, 0.4)
    stops[::4] = [replace(stop, collect=int(rng.integers(1, 8))) for stop in stops[::4]]
    orders = []
    for from_x, from_y, to_x, to_y in _points(rng, 2 * (size // 3)).reshape(-1, 4).tolist():
        ready = 510 + 15 * int(rng.integers(20))
        pickup = Call(x=from_x, y=from_y, service=5, windows=[(ready, ready + 90)])
        delivery = Call(x=to_x, y=to_y, service=5, windows=[(ready, ready + 210)])
        orders.append(Order(pickup=pickup, delivery=delivery, load=int(rng.integers(1, 10))))
    vans = [replace(VAN, capacity=60, fixed_cost=50)] * (size // 9 + 2)
    return Fleet(depots=[YARD], vehicles=vans, stops=stops, orders=orders)


def blocks_of_flats(rng: Generator, size: int) -> Fleet:
    """A few addresses with many parcels each."""
    addresses = rng.choice(_points(rng, max(4, size // 15)), size).tolist()
    parcels = _stops(rng, size, rng.choice([0, 0.3]))
    stops = [
        replace(stop, x=x, y=y, service=2) for stop, (x, y) in zip(parcels, addresses, strict=True)
    ]
    return _day([replace(VAN, capacity=160)] * (size // 25 + 2), stops)


def one_way_streets(rng: Generator, size: int) -> Fleet:
    """Matrices that differ by direction, break the triangle inequality, and have closed roads."""
    stops = _stops(rng, size, 0.5)
    points = np.array([(0, 0), *((stop.x, stop.y) for stop in stops)], float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    distances *= rng.uniform(1, 2, distances.shape)
    durations = distances * rng.uniform(1, 2, distances.shape)
    is_closed = (rng.random(distances.shape) < 0.05) & (distances > 0)
    return Fleet(
        depots=[replace(YARD, at=0)],
        vehicles=[replace(VAN, capacity=100, speed=1)] * (size // 12 + 2),
        stops=[replace(stop, at=row) for row, stop in enumerate(stops, 1)],
        distances=np.where(is_closed, CLOSED_ROAD, distances.round(1)),
        durations=np.where(is_closed, CLOSED_ROAD, durations.round(1)),
    )


def postal_round(rng: Generator, size: int) -> Fleet:
    """One long route of five times the size, on which some stops have two hours to be served in."""
    stops = []
    for stop in _stops(rng, 5 * size, radius=2.5):
        opens = MORNING + 120 * int(rng.integers(4))
        windows = [(opens, opens + 120)] if rng.random() < 0.2 else []
        stops.append(replace(stop, service=1, windows=windows))
    return _day([replace(VAN, shift=(MORNING, MORNING + 12 * size))], stops)


def two_shifts(rng: Generator, size: int) -> Fleet:
    """An early and a late shift with reloads, for the earliest end of the day."""
    van = replace(VAN, capacity=60, reload=["yard"])
    vans = [replace(van, shift=shift) for shift in ((420, 900), (600, 1080))] * (size // 20 + 1)
    day = _day(vans, _stops(rng, size, rng.choice([0.1, 0.6])))
    return replace_in_fleet(day, objective="makespan")


def tight_windows(rng: Generator, size: int) -> Fleet:
    """See `plant_tight_windows`."""
    return plant_tight_windows(rng, size)[0]


def tight_loads(rng: Generator, size: int) -> Fleet:
    """See `plant_tight_loads`."""
    return plant_tight_loads(rng, size)[0]


FAMILIES: dict[str, Callable[[Generator, int], Fleet]] = {
    family.__name__: family
    for family in (
        *(tight_windows, tight_loads, overloaded, mixed_fleet, dear_vans, wages, prizes, skills),
        *(breaks, several_windows, week, part_timers, reloads, stops_and_orders, blocks_of_flats),
        *(one_way_streets, postal_round, two_shifts),
    )
}


def draw_day(family: str, seed: int, size: int = 60) -> Fleet:
    """Draw a day of about `size` tasks."""
    rng = np.random.default_rng([seed, *family.encode()])
    return replace_in_fleet(FAMILIES[family](rng, size), name=f"{family}-{seed}")
