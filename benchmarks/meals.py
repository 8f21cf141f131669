"""Replay Grubhub's days (Reyes et al., 2018), with each order known only from when it was placed.

In each minute with a new order, the public API plans again from the last plan. The instance holds
the orders not yet delivered, and each courier starts where it last finished. `_verify` then checks
the day that happened by the data set's own rules, with none of the solver's code.
"""

import csv
import math
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import public, report
from runtime import Call, Fleet, InputError, Order, Place, Result, Route, Solver, Vehicle, Visit

Point = tuple[float, float]
KNOWN_AHEAD, OVERTIME = 60, 60  # Minutes: of a shift before it begins; for a last delivery.


class Meal(NamedTuple):
    id: str
    kitchen: Point
    door: Point
    placed: int
    ready: int


class Ride(NamedTuple):
    """A delivery as it happened. Picking up and handing over are halfway through a service."""

    meal: Meal
    at_kitchen: float
    picked_up: float
    handed_over: float


@dataclass
class Courier:
    id: str
    home: Point
    on: int
    off: int
    rides: list[Ride] = field(default_factory=list)
    ahead: list[Visit] = field(default_factory=list)  # Of the last plan.
    leaves: float = 0.0  # For the first of those.


class Day:
    """One folder of the data set, and how far it has been played."""

    def __init__(self, folder: Path) -> None:
        def rows(name: str) -> list[list[str]]:
            return list(csv.reader((folder / name).read_text().splitlines(), delimiter="\t"))[1:]

        self.pace, self.pickup, self.dropoff = map(float, rows("instance_parameters.txt")[0][:3])
        kitchens = {id_: (float(x), float(y)) for id_, x, y in rows("restaurants.txt")}
        self.meals = [
            Meal(id_, kitchens[kitchen], (float(x), float(y)), int(placed), int(ready))
            for id_, x, y, placed, kitchen, ready in rows("orders.txt")
        ]
        self.couriers = [
            Courier(id_, (float(x), float(y)), int(on), int(off))
            for id_, x, y, on, off in rows("couriers.txt")
        ]
        self.open: dict[str | int | None, Meal] = {}

    def play(self, solver: Solver, seconds: float) -> list[float]:
        """The whole day. Gives the time that each decision took, building its instance included."""
        times, waiting = [], False
        for now in range(max(courier.off for courier in self.couriers)):
            new = [(meal.id, meal) for meal in self.meals if meal.placed == now]
            if new or waiting:
                self._catch_up(now)
                self.open.update(new)
                began = time.perf_counter()
                waiting = self._decide(solver, now, seconds)
                times.append(time.perf_counter() - began)
        self._catch_up(math.inf)
        return times

    def _catch_up(self, now: float) -> None:
        for courier in self.couriers:
            while courier.ahead and (done := courier.ahead[1].departure or 0) <= now:
                pickup, delivery, *courier.ahead = courier.ahead
                picked_up = (pickup.start or 0) + self.pickup / 2
                handed_over = (delivery.start or 0) + self.dropoff / 2
                meal, courier.leaves = self.open.pop(pickup.id), done
                courier.rides.append(Ride(meal, pickup.arrival, picked_up, handed_over))

    def _decide(self, solver: Solver, now: int, seconds: float) -> bool:
        """Says whether an order is left without a courier."""
        active = [c for c in self.couriers if c.ahead or c.on - KNOWN_AHEAD <= now < c.off]
        if not active:
            return True
        routes = [
            Route(vehicle=c.id, stops=c.ahead, distance=0, departure=c.leaves) for c in active
        ]
        earlier = Result(
            name="", problem="vrp", cost=0, policy_cost=0, steps=0, seconds=0, routes=routes
        )
        # A shift bounds the last pickup, which our model cannot state. So couriers may work on,
        # and one that would then pick up too late is held to its shift in a further solve.
        ends = {courier.id: float(courier.off + OVERTIME) for courier in active}
        while True:
            fleet = self._fleet(active, ends)
            result = solver.solve(fleet, start=earlier, now=now, change_cost=0, time_limit=seconds)
            plans = list(zip(active, result.routes or (), strict=True))
            if not (late := [(c, route) for c, route in plans if self._is_late(c, route)]):
                break
            for courier, route in late:
                ends[courier.id] = min(ends[courier.id], route.stops[-1].departure or 0) - 1
        for courier, route in plans:
            courier.ahead, courier.leaves = route.stops, route.departure or 0
        return bool(result.unassigned)

    def _is_late(self, courier: Courier, route: Route) -> bool:
        return any((v.start or 0) + self.pickup / 2 > courier.off for v in route.stops[::2])

    def _fleet(self, couriers: list[Courier], ends: dict[str, float]) -> Fleet:
        rows: dict[Point, int] = {}

        def row(point: Point) -> int:
            return rows.setdefault(point, len(rows))

        vehicles = []
        for each in couriers:
            last = each.rides[-1] if each.rides else None
            start = Place(at=row(last.meal.door if last else each.home))
            shift = (last.handed_over + self.dropoff / 2 if last else each.on), ends[each.id]
            vehicles.append(Vehicle(id=each.id, capacity=1, start=start, end=None, shift=shift))
        orders = []
        for meal in self.open.values():
            window = max(0, meal.ready - self.pickup / 2), 1e5
            pickup = Call(at=row(meal.kitchen), service=self.pickup, windows=[window])
            delivery = Call(at=row(meal.door), service=self.dropoff)
            orders.append(Order(id=meal.id, pickup=pickup, delivery=delivery))
        x, y = np.array(list(rows)).T
        minutes = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y) / self.pace)
        return Fleet(vehicles=vehicles, orders=orders, durations=minutes, objective="latency")


def _verify(day: Day) -> list[Ride]:
    """All rides, once each has been found to keep the data set's rules."""
    for courier in day.couriers:
        place, free = courier.home, float(courier.on)
        for meal, at_kitchen, picked_up, handed_over in courier.rides:
            there = math.ceil(math.dist(place, meal.kitchen) / day.pace)
            onward = math.ceil(math.dist(meal.kitchen, meal.door) / day.pace)
            slacks = (
                at_kitchen - there - max(free, meal.placed),
                picked_up - max(meal.ready, at_kitchen + day.pickup / 2),
                courier.off - picked_up,
                handed_over - picked_up - day.pickup / 2 - onward - day.dropoff / 2,
            )
            if min(slacks) < -1e-6:
                raise InputError(f"order {meal.id} breaks a rule of the data set: {slacks}")
            place, free = meal.door, handed_over + day.dropoff / 2
    rides = [ride for courier in day.couriers for ride in courier.rides]
    if len({ride.meal.id for ride in rides}) != len(rides):
        raise InputError("an order was delivered twice")
    return rides


def run(names: Sequence[str], seconds: float, data: Path | None) -> None:
    """Print minutes from click to door beside the published ones, and the decisions' times."""
    solver, columns = Solver(workers=1), ("reyes_online", "hindsight_in_reyes")
    solver.solve(Fleet(vehicles=[Vehicle()], orders=[]), start={"routes": []})  # Loads the search.
    titles = "delivered", "ours, live", "published, live", "published, hindsight"
    report.header(
        "Minutes from click to door", "day", *titles, "decisions", "median ms", "longest ms"
    )
    table, rows = public.rows(data, "mdrp")
    for row in (row for row in rows if not names or row["instance"] in names):
        day = Day(table.with_name(row["instance"]))
        times = day.play(solver, seconds)
        rides = _verify(day)
        report.row(
            row["instance"],
            f"{len(rides):,} of {len(day.meals):,}",
            f"{statistics.fmean(ride.handed_over - ride.meal.placed for ride in rides):.2f}",
            *(row[column] for column in columns),
            len(times),
            *(round(1000 * summary(times)) for summary in (statistics.median, max)),
        )
