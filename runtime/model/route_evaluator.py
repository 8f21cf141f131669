"""Work out a route's times, loads and cost, and find each rule that it breaks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from runtime.model.best_timetable import best_timetable
from runtime.model.places import Places
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.route_checks import MeasuredRoute, RouteViolation, barred_breaks
from runtime.model.rules import checks_for, depends_on_the_clock
from runtime.model.timing import (
    Activity,
    Timetable,
    late_timetable,
    timetable_without_waiting,
    without_ride_limits,
)


class RouteEvaluation(NamedTuple):
    """A route that serves something, worked out in float64 from the user's own numbers."""

    path: list[int]  # The location of each activity, the end included.
    timetable: Timetable
    loads: list[float]  # Of the first dimension, on leaving each activity; last, at the start.
    distance: float
    travel_time: float
    latency: float
    cost: float  # With the lateness.
    violations: list[RouteViolation]

    @property
    def end(self) -> float:
        """When the route is over."""
        return self.timetable.end

    @property
    def duration(self) -> float:
        """The time from its departure to its end."""
        return self.timetable.duration


class _Amounts(NamedTuple):
    """One load dimension as lists, which Python indexes faster than arrays."""

    demand: list[float]  # [S]
    collect: list[float]  # [S]
    load: list[float]  # [T] 0 for a stop


class RouteEvaluator:
    """Evaluates routes of one fleet, with none of the policy's or the searches' code."""

    def __init__(self, data: ProblemData, objective: str, shortens_rides: bool = True) -> None:
        self._data = data
        self._objective = objective
        self._shortens_rides = shortens_rides
        self._checks = checks_for(data)
        self._depends_on_the_clock = depends_on_the_clock(data)
        self._service: list[float] = data.service.tolist()
        self._release: list[float] = data.release.tolist() if data.release.any() else []

    def evaluate(self, vehicle: int, route: Sequence[int]) -> RouteEvaluation:
        """Evaluate one route, which must go somewhere."""
        return self.evaluate_many({vehicle: route})[vehicle]

    def evaluate_plan(self, plan: Sequence[Sequence[int]]) -> dict[int, RouteEvaluation]:
        """Evaluate the routes of a plan that are not empty, by vehicle."""
        return self.evaluate_many({vehicle: route for vehicle, route in enumerate(plan) if route})

    def evaluate_many(self, routes: Mapping[int, Sequence[int]]) -> dict[int, RouteEvaluation]:
        """Evaluate routes that go somewhere, by vehicle. Their legs are measured together."""
        by_profile: dict[int, dict[int, list[int]]] = {}
        for index, route in routes.items():
            vehicle = self._data.vehicles[index]
            path = [*route] if vehicle.end == NOWHERE else [*route, vehicle.end]
            by_profile.setdefault(vehicle.profile, {})[index] = path
        evaluations: dict[int, RouteEvaluation] = {}
        for profile, paths in by_profile.items():
            evaluations.update(self._evaluate_paths(self._data.profiles[profile], paths))
        return {index: evaluations[index] for index in routes}

    def _evaluate_paths(
        self, places: Places, paths: Mapping[int, list[int]]
    ) -> Iterator[tuple[int, RouteEvaluation]]:
        """Evaluate the paths of vehicles that share a profile."""
        origins: list[int] = []
        targets: list[int] = []
        for index, path in paths.items():
            start = self._data.vehicles[index].start
            origins += [path[0] if start == NOWHERE else start, *path[:-1]]
            targets += path
        ends = np.array(origins, np.int64), np.array(targets, np.int64)
        distances, times = (lengths.tolist() for lengths in places.legs(*ends))
        costs = [] if places.costs is None else places.leg_costs(*ends).tolist()

        first = 0
        for index, path in paths.items():
            last = first + len(path)
            leg_times = times[first:last]
            if self._data.vehicles[index].start == NOWHERE:
                leg_times[0] = 0.0
                first += 1
            measured = self._measure(index, path, sum(distances[first:last], 0.0), leg_times)
            yield index, self._check_and_cost(measured, sum(costs[first:last]))
            first = last

    def _measure(
        self, index: int, path: list[int], distance: float, leg_times: list[float]
    ) -> MeasuredRoute:
        """Time and load a vehicle's path. `leg_times` are at speed 1."""
        vehicle = self._data.vehicles[index]
        activities = self._activities(vehicle, path, leg_times)
        loads = [self.loads(index, path, dimension) for dimension in range(len(self._amounts))]
        is_time_feasible = True
        if self._depends_on_the_clock:
            earliest = max(vehicle.shift_start, self._wait_for_releases(path, activities))
            timetable = self._timetable(activities, vehicle, earliest, loads)
            if timetable is None:
                timetable = late_timetable(activities, vehicle, earliest)
                is_time_feasible = False
        else:
            timetable = timetable_without_waiting(activities)
        travel_time = sum(leg_times) / vehicle.speed
        return MeasuredRoute(
            index, path, activities, timetable, is_time_feasible, loads, distance, travel_time
        )

    def _timetable(
        self,
        activities: list[Activity],
        vehicle: VehicleData,
        earliest: float,
        loads: list[list[float]],
    ) -> Timetable | None:
        """The best timetable, or else one that shows which rides or rests stand in its way."""
        timed = partial(
            best_timetable,
            vehicle=vehicle,
            earliest_departure=earliest,
            objective=self._objective,
            shortens_rides=self._shortens_rides,
        )
        barred = barred_breaks(vehicle, loads)
        timetable = timed(activities, barred_breaks=barred)
        if timetable is None and self._data.has_ride_limits:
            activities = without_ride_limits(activities)
            timetable = timed(activities, barred_breaks=barred)
        if timetable is None and barred:
            timetable = timed(activities)
        return timetable

    def _check_and_cost(self, route: MeasuredRoute, cost_of_legs: float) -> RouteEvaluation:
        data, vehicle = self._data, self._data.vehicles[route.vehicle]
        violations: list[RouteViolation] = []
        for check in self._checks:
            violations += check(data, route)
        latency = service = start_cost = 0.0
        for position, _, start, _ in route.timetable.activities:
            if position is not None and data.is_call(route.path[position]):
                activity = route.activities[position]
                service += activity.service
                start_cost += activity.start_cost(start)
                if activity.boarding <= 0:
                    latency += start
        cost = vehicle.cost(route.distance, route.travel_time, route.timetable.duration, service)
        lateness_cost = 0.0 if self._objective == "latency" else start_cost
        return RouteEvaluation(
            path=route.path,
            timetable=route.timetable,
            loads=route.loads[0],
            distance=route.distance,
            travel_time=route.travel_time,
            latency=latency,
            cost=cost + cost_of_legs + lateness_cost,
            violations=violations,
        )

    def _activities(
        self, vehicle: VehicleData, path: list[int], leg_times: list[float]
    ) -> list[Activity]:
        """The path as activities in time."""
        data = self._data
        if data.has_fixed_service:
            work = [self._service[location] for location in path]
        else:
            previous = [vehicle.start, *path[:-1]]
            work = [data.work(vehicle, *pair) for pair in zip(path, previous, strict=True)]
        prices, due = self._start_prices
        activities = [
            Activity(
                leg_time / vehicle.speed,
                service,
                data.windows[location],
                prices[location],
                due[location],
                boarding=data.is_pickup(location) - data.is_delivery(location),
            )
            for location, leg_time, service in zip(path, leg_times, work, strict=True)
        ]
        if data.has_ride_limits:
            self._limit_rides(path, activities)
        if vehicle.end != NOWHERE:
            activities[-1] = Activity(activities[-1].travel, service=0.0, windows=(), is_end=True)
        return activities

    @cached_property
    def _start_prices(self) -> tuple[list[float], list[float]]:
        """`Activity.price` and `due` of each location."""
        data = self._data
        prices, due = np.zeros((2, data.num_locations))
        if self._objective == "latency":
            prices[data.last_calls()] = 1.0
        else:
            prices[: data.num_calls], due[: data.num_calls] = data.late_cost, data.due
        return prices.tolist(), due.tolist()

    def _limit_rides(self, path: list[int], activities: list[Activity]) -> None:
        """Mark both ends of each order that the path picks up, delivers, and must not keep long."""
        data = self._data
        pickups = {}
        for position, location in enumerate(path):
            if data.is_pickup(location):
                pickups[location] = position
            elif data.is_delivery(location) and (order := data.task_of(location)) in pickups:
                max_ride = float(data.max_ride[order - data.num_stops])
                if max_ride < math.inf:
                    pickup = activities[pickups[order]]
                    activities[pickups[order]] = pickup._replace(order=order, max_ride=max_ride)
                    activities[position] = activities[position]._replace(order=order)

    def _wait_for_releases(self, path: list[int], activities: list[Activity]) -> float:
        """Make each reload wait for its trip's goods. Gives the first trip's release."""
        trip_release = 0.0
        if not self._release:
            return trip_release
        for position in reversed(range(len(path))):
            location = path[position]
            if self._data.is_stop(location):
                trip_release = max(trip_release, self._release[location])
            elif not self._data.is_call(location) and trip_release:
                # The reload may end just as the goods are released.
                reload = activities[position]
                window = (trip_release - reload.service, math.inf)
                activities[position] = reload._replace(windows=(window,))
                trip_release = 0.0
        return trip_release

    @cached_property
    def _amounts(self) -> list[_Amounts]:
        data = self._data
        task_loads = np.vstack([np.zeros_like(data.demand), data.load])  # [T, K]
        return [
            _Amounts(demand.tolist(), collect.tolist(), load.tolist())
            for demand, collect, load in zip(
                data.demand.T, data.collect.T, task_loads.T, strict=True
            )
        ]

    def loads(self, vehicle: int, path: list[int], dimension: int) -> list[float]:
        """The load of one dimension on leaving each activity of a path, and last at its start.

        Each is summed from its parts, so that an empty vehicle has exactly 0.
        """
        data = self._data
        amounts = self._amounts[dimension]
        loads = self._still_to_deliver(path, amounts.demand)

        state = data.vehicles[vehicle].state
        collected = state.collected[dimension] if state and state.collected else 0.0
        orders = {order: amounts.load[order] for order in data.orders_aboard(vehicle)}
        load_of_orders = sum(orders.values(), 0.0)
        loads[-1] = loads[-1] + load_of_orders + collected
        for position, location in enumerate(path):
            if data.is_stop(location):
                collected += amounts.collect[location]
            elif not data.is_call(location):
                collected = 0.0
            else:
                if data.is_pickup(location):
                    orders[location] = amounts.load[location]
                else:
                    orders.pop(data.task_of(location), None)
                load_of_orders = sum(orders.values(), 0.0)
            loads[position] += collected + load_of_orders
        return loads

    def _still_to_deliver(self, path: list[int], demand: list[float]) -> list[float]:
        """The demand of the rest of the trip on leaving each activity, and last at the start."""
        loads = [0.0] * (len(path) + 1)
        if not demand:
            return loads
        remaining = 0.0
        for position in reversed(range(len(path))):
            loads[position] = remaining
            location = path[position]
            if self._data.is_stop(location):
                remaining += demand[location]
            elif not self._data.is_call(location):
                remaining = 0.0
        loads[-1] = remaining
        return loads


class CachingEvaluator(RouteEvaluator):
    """For a few plans that share most of their routes: evaluates each route once."""

    def __init__(self, data: ProblemData, objective: str) -> None:
        super().__init__(data, objective)
        self._known: dict[tuple[int, ...], RouteEvaluation] = {}  # By the vehicle and its route.

    def evaluate_many(self, routes: Mapping[int, Sequence[int]]) -> dict[int, RouteEvaluation]:
        """Evaluate routes that go somewhere, by vehicle."""
        new = {v: route for v, route in routes.items() if (v, *route) not in self._known}
        for vehicle, evaluation in super().evaluate_many(new).items():
            self._known[(vehicle, *new[vehicle])] = evaluation
        return {vehicle: self._known[(vehicle, *route)] for vehicle, route in routes.items()}
