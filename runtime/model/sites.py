"""A fleet in numbers: what the networks, the search and the check work from.

Every place of a fleet is a site. The S stops come first, then the O pickups, their O deliveries,
the depots, and the vehicles' own starts and ends. A route is a list of sites, without its start
and end; a depot in it is a reload. Tasks are the stops, then the orders, so a task has the number
of its first site. K counts the kinds of load.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Bools, Ints
from runtime.model.places import Places
from runtime.model.values import Id, load_limit

NOWHERE = -1  # The start or end of a route that has none.

Windows = Sequence[tuple[float, float]]  # In order and apart. None at all means any time.


class Rest(NamedTuple):
    """A break."""

    service: float
    windows: Windows

    @property
    def needed_after(self) -> float:
        """A route that ends later than this must take it."""
        return self.windows[-1][1] if self.windows else -math.inf


class UnderWay(NamedTuple):
    """A vehicle in the middle of its day. It leaves when its shift opens, and goes on to its end.

    Its present trip takes no further goods, and must hand out those that are aboard.
    """

    elapsed: float  # Since its departure.
    collected: tuple[float, ...]  # [K] aboard until the trip ends
    owed: tuple[
        int, ...
    ]  # The stops and deliveries whose goods are aboard, in their planned order.
    is_loading: bool = False  # It has not yet left a depot, so the trip is still open.


class Driver(NamedTuple):
    """A vehicle's rules and prices, with every default filled in. No limit is infinity."""

    start: int
    end: int
    reloads: tuple[int, ...]
    speed: float
    opens: float
    closes: float
    max_duration: float
    max_travel_time: float
    max_distance: float
    max_tasks: float
    breaks: tuple[Rest, ...]
    fixed_cost: float
    distance_cost: float
    travel_cost: float
    time_cost: float
    under_way: UnderWay | None = None

    def cost(self, distance: float, driving: float, duration: float) -> float:
        """Of a route, at its prices."""
        by_time = self.travel_cost * driving + self.time_cost * duration
        return self.fixed_cost + self.distance_cost * distance + by_time

    @property
    def is_timed(self) -> bool:
        """Whether it has a rule about the clock."""
        return (
            bool(self.opens or self.breaks or self.under_way)
            or min(self.closes, self.max_duration) < math.inf
        )

    @property
    def is_limited(self) -> bool:
        """Whether it has any rule beside its capacity."""
        return (
            self.is_timed or min(self.max_travel_time, self.max_distance, self.max_tasks) < math.inf
        )


@dataclass(frozen=True, eq=False)
class Sites:
    """P sites, T tasks and M vehicles."""

    stop_ids: Sequence[Id]
    order_ids: Sequence[Id]
    depot_ids: Sequence[Id]
    vehicle_ids: Sequence[Id]
    places: Places
    service: F64  # [P]
    windows: Sequence[Windows]  # [P]
    demand: F64  # [S, K]
    collect: F64  # [S, K]
    release: F64  # [S]
    load: F64  # [O, K]
    priority: F64  # [T]
    needs: Ints  # [T] its row in `allowed`
    allowed: Bools  # [distinct needs, M] by skills and by a task's own vehicle
    aboard: dict[int, int]  # The vehicle of each order that is aboard, by its task.
    capacity: F64  # [M, K] infinite where unlimited
    drivers: Sequence[Driver]  # [M]
    # The stated windows of late deliveries and ends of overrun shifts; see `aboard.py`.
    promised: dict[int, Windows]
    overtime: dict[int, float]

    @property
    def stops(self) -> int:
        """S, and the site of the first pickup."""
        return len(self.stop_ids)

    @property
    def orders(self) -> int:
        """O, and how far a delivery's site is from its pickup's."""
        return len(self.order_ids)

    @property
    def tasks(self) -> int:
        """T, and the site of the first delivery."""
        return len(self.stop_ids) + len(self.order_ids)

    @property
    def calls(self) -> int:
        """The number of stops, pickups and deliveries, and the site of the first depot."""
        return len(self.stop_ids) + 2 * len(self.order_ids)

    @property
    def limit(self) -> F64:
        """The capacities [M, K] with room for rounding."""
        return load_limit(self.capacity)

    @property
    def speed(self) -> F64:
        """Each vehicle's [M]."""
        return np.array([driver.speed for driver in self.drivers], float)

    def kinds(self) -> Ints:
        """A number [M] that vehicles share if nothing tells them apart."""
        numbers: dict[object, int] = {}
        traits = zip(
            self.drivers, map(bytes, self.capacity), map(bytes, self.allowed.T), strict=True
        )
        return np.array([numbers.setdefault(each, len(numbers)) for each in traits])

    def needs_loading(self) -> Bools:
        """The stops [S] that a trip which has begun cannot take on."""
        return self.demand.any(1) | (self.release > 0)

    def without_aboard(self) -> "Sites":
        """The same, as if the vehicles were empty."""
        drivers = [
            d._replace(under_way=d.under_way and d.under_way._replace(owed=()))
            for d in self.drivers
        ]
        return replace(self, aboard={}, drivers=drivers)

    def kinds_and_ids(self) -> list[tuple[str, Id]]:
        """What each site is, up to the last depot."""
        groups = {
            "stop": self.stop_ids,
            "pickup": self.order_ids,
            "delivery": self.order_ids,
            "depot": self.depot_ids,
        }
        return [(kind, id_) for kind, ids in groups.items() for id_ in ids]

    def label(self, site: int) -> str:
        """A site as messages name it."""
        if site < self.stops:
            return f"stop {self.stop_ids[site]!r}"
        if site < self.calls:
            end, order = divmod(site - self.stops, self.orders)
            return f"the {'delivery' if end else 'pickup'} of order {self.order_ids[order]!r}"
        return f"depot {self.depot_ids[site - self.calls]!r}"
