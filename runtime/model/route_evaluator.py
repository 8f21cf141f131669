"""Work out a route's times, loads and cost, and find each rule that it breaks."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.route_checks import MeasuredRoute, RouteViolation
from runtime.model.rules import all_checks, depends_on_the_clock
from runtime.model.timing import (
    Activity,
    Timetable,
    best_timetable,
    late_timetable,
    timetable_without_waiting,
)


class RouteEvaluation(NamedTuple):
    """A route that serves something, worked out in float64 from the user's own numbers."""

    path: list[int]  # The location of each activity, the end included.
    timetable: Timetable
    loads: list[float]  # Of the first dimension, on leaving each activity; last, at the start.
    distance: float
    travel_time: float
    latency: float
    cost: float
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

    def __init__(self, data: ProblemData, objective: str) -> None:
        self._data = data
        self._objective = objective
        self._checks = all_checks()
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
        """Evaluate routes that go somewhere, by vehicle. Their legs are measured in one call."""
        paths = {}
        origins: list[int] = []
        targets: list[int] = []
        for index, route in routes.items():
            vehicle = self._data.vehicles[index]
            path = paths[index] = [*route] if vehicle.end == NOWHERE else [*route, vehicle.end]
            start = path[0] if vehicle.start == NOWHERE else vehicle.start
            origins += [start, *path[:-1]]
            targets += path
        legs = self._data.places.legs(np.array(origins, np.int64), np.array(targets, np.int64))
        distances, times = legs[0].tolist(), legs[1].tolist()

        evaluations = {}
        first = 0
        for index, path in paths.items():
            if self._data.vehicles[index].start == NOWHERE:
                distances[first] = times[first] = 0.0
            last = first + len(path)
            measured = self._measure(index, path, sum(distances[first:last]), times[first:last])
            evaluations[index] = self._check_and_cost(measured)
            first = last
        return evaluations

    def _measure(
        self, index: int, path: list[int], distance: float, leg_times: list[float]
    ) -> MeasuredRoute:
        """Time and load a vehicle's path. `leg_times` are at speed 1."""
        vehicle = self._data.vehicles[index]
        activities = self._activities(vehicle, path, leg_times)
        is_time_feasible = True
        if self._depends_on_the_clock:
            earliest = max(vehicle.shift_start, self._wait_for_releases(path, activities))
            timetable = best_timetable(activities, vehicle, earliest, self._objective)
            if timetable is None:
                timetable = late_timetable(activities, vehicle, earliest)
                is_time_feasible = False
        else:
            timetable = timetable_without_waiting(activities)
        loads = [self.loads(index, path, dimension) for dimension in range(len(self._amounts))]
        travel_time = sum(leg_times) / vehicle.speed
        return MeasuredRoute(
            index, path, activities, timetable, is_time_feasible, loads, distance, travel_time
        )

    def _check_and_cost(self, route: MeasuredRoute) -> RouteEvaluation:
        violations: list[RouteViolation] = []
        for check in self._checks:
            violations += check(self._data, route)
        latency = sum(
            activity.start
            for activity in route.timetable.activities
            if activity.position is not None and route.activities[activity.position].in_latency
        )
        vehicle = self._data.vehicles[route.vehicle]
        return RouteEvaluation(
            path=route.path,
            timetable=route.timetable,
            loads=route.loads[0],
            distance=route.distance,
            travel_time=route.travel_time,
            latency=latency,
            cost=vehicle.cost(route.distance, route.travel_time, route.timetable.duration),
            violations=violations,
        )

    def _activities(
        self, vehicle: VehicleData, path: list[int], leg_times: list[float]
    ) -> list[Activity]:
        """The path as activities in time."""
        data = self._data
        activities = [
            Activity(
                leg_time / vehicle.speed,
                self._service[location],
                data.windows[location],
                data.completes_task(location),
                boarding=data.is_pickup(location) - data.is_delivery(location),
            )
            for location, leg_time in zip(path, leg_times, strict=True)
        ]
        if vehicle.end != NOWHERE:
            activities[-1] = Activity(activities[-1].travel, service=0.0, windows=(), is_end=True)
        return activities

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
