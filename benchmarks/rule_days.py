"""Generated days with the rules that people ask for most. All times are whole seconds.

Places cluster in a town about 20 km across. A day's `size` counts its calls, and its cost is the
driving time plus the vehicles' fixed costs and any lateness.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator

from runtime import Break, Call, Depot, Fleet, Order, Profile, Stop, Vehicle
from runtime.arrays import F64

HOUR = 3600
SHIFT = (8 * HOUR, 17 * HOUR)
VAN = Vehicle(capacity=100, shift=SHIFT, fixed_cost=HOUR)
DEPOTS = [Depot(at=0)]


class Town(NamedTuple):
    """The ways between a depot, in row 0, and some addresses."""

    kilometres: F64  # [R, R]
    by_van: F64  # [R, R] seconds


def _town(rng: Generator, num_addresses: int) -> Town:
    centres = rng.uniform(-8, 8, (6, 2))
    points = centres[rng.integers(6, size=num_addresses)] + rng.normal(0, 2, (num_addresses, 2))
    points = np.vstack([centres[0], points])
    kilometres = 1.3 * np.linalg.norm(points[:, None] - points, axis=2)
    # Long drives are faster, and every drive takes two minutes to begin and to park.
    return Town(kilometres, np.ceil(180 * kilometres**0.85 + 120 * (kilometres > 0)))


def _window(rng: Generator, hours: int) -> list[tuple[float, float]]:
    opens = int(rng.integers(9, 17 - hours)) * HOUR
    return [(opens, opens + hours * HOUR)]


def _stops(rng: Generator, size: int, windowed_share: float) -> list[Stop]:
    return [
        Stop(
            at=row,
            demand=int(rng.integers(1, 8)),
            service=60 * int(rng.integers(3, 12)),
            windows=_window(rng, 2) if rng.random() < windowed_share else (),
        )
        for row in range(1, size + 1)
    ]


def _vans(size: int, calls_each: int = 14) -> list[Vehicle]:
    return [VAN] * (2 + size // calls_each)


def vans_and_bikes(rng: Generator, size: int) -> Fleet:
    """Cheap cargo bikes, which are quick on short legs, and vans."""
    town = _town(rng, size)
    by_bike = Profile(durations=np.ceil(220 * town.kilometres))
    bike = replace(VAN, profile="bike", capacity=45, fixed_cost=HOUR // 6)
    vehicles = [*_vans(size, 18), *[bike] * (size // 20)]
    stops = _stops(rng, size, 0.5)
    return Fleet(
        depots=DEPOTS,
        vehicles=vehicles,
        stops=stops,
        durations=town.by_van,
        profiles={"bike": by_bike},
    )


def setups_and_crews(rng: Generator, size: int) -> Fleet:
    """Three jobs to an address, with a setup there. Dearer crews work faster."""
    num_addresses = size // 3
    stops = [
        Stop(
            at=int(rng.integers(1, num_addresses + 1)),
            setup=900,
            service=(service := 60 * int(rng.integers(10, 30))),
            service_per_type={"senior": service * 2 // 3},
        )
        for _ in range(size)
    ]
    senior = replace(VAN, type="senior", fixed_cost=1.3 * HOUR)
    vehicles = [*_vans(size, 20), *[senior] * (size // 30)]
    durations = _town(rng, num_addresses).by_van
    return Fleet(depots=DEPOTS, vehicles=vehicles, stops=stops, durations=durations)


def lunch_on_the_road(rng: Generator, size: int) -> Fleet:
    """Every driver stops at noon sharp."""
    lunch = Break(service=2700, windows=[(12 * HOUR, 12 * HOUR)], en_route=True, mandatory=True)
    vehicles = [replace(van, breaks=[lunch]) for van in _vans(size)]
    stops = _stops(rng, size, 0.6)
    return Fleet(depots=DEPOTS, vehicles=vehicles, stops=stops, durations=_town(rng, size).by_van)


def rides(rng: Generator, size: int) -> Fleet:
    """Dial-a-ride: half an hour's window at one end, and a limit on the time aboard."""
    durations = _town(rng, size).by_van
    orders = []
    for row in range(1, size, 2):
        pickup, delivery = Call(at=row, service=120), Call(at=row + 1, service=120)
        opens = int(rng.integers(10 * HOUR, 14 * HOUR))
        if rng.random() < 0.5:
            pickup = replace(pickup, windows=[(opens, opens + HOUR // 2)])
        else:
            delivery = replace(delivery, windows=[(opens, opens + HOUR // 2)])
        max_ride = round(1.4 * durations[row, row + 1] + 600)
        orders.append(Order(pickup=pickup, delivery=delivery, max_ride=max_ride))
    vehicles = [replace(van, capacity=6) for van in _vans(size, 8)]
    return Fleet(depots=DEPOTS, vehicles=vehicles, orders=orders, durations=durations)


def due_times(rng: Generator, size: int) -> Fleet:
    """Few vans, and a price on lateness."""
    stops = [
        replace(stop, due=int(rng.integers(9 * HOUR, 14 * HOUR)), late_cost=int(rng.integers(1, 4)))
        for stop in _stops(rng, size, 0)
    ]
    durations = _town(rng, size).by_van
    return Fleet(depots=DEPOTS, vehicles=_vans(size, 22), stops=stops, durations=durations)


def groups_and_ranks(rng: Generator, size: int) -> Fleet:
    """Half of the stops come in threes, for one van and in order. Vans leave by nine."""
    stops = _stops(rng, size, 0.3)
    for index in range(size // 6 * 3):
        stops[index] = replace(stops[index], group=index // 3, rank=index % 3, windows=())
    vehicles = [replace(van, leave_by=9 * HOUR) for van in _vans(size, 10)]
    return Fleet(depots=DEPOTS, vehicles=vehicles, stops=stops, durations=_town(rng, size).by_van)


FAMILIES: dict[str, Callable[[Generator, int], Fleet]] = {
    family.__name__: family
    for family in (
        *(vans_and_bikes, setups_and_crews, lunch_on_the_road),
        *(rides, due_times, groups_and_ranks),
    )
}


def draw_day(family: str, seed: int, size: int) -> Fleet:
    """The same arguments always give the same day."""
    day = FAMILIES[family](np.random.default_rng([seed, size]), size)
    return dataclasses.replace(day, name=f"{family}-{size}-{seed}")
