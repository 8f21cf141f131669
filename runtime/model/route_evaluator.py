"""Work out one route: its times, loads and cost, and each rule that it breaks."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runtime.model.plan import fits
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleState
from runtime.model.timing import Step, Timetable, overdue, timetable, within, without_rules
from runtime.model.types import TimeWindows


class RouteViolation(NamedTuple):
    """A rule that a route breaks."""

    rule: str  # The field that states it.
    location: int | None  # None where it is about the route as a whole.
    excess: float


class RouteEvaluation(NamedTuple):
    """A route that serves something, worked out in float64 from the user's own numbers."""

    path: list[int]  # The site of each step, the end included.
    times: Timetable
    loads: list[float]  # Of the first kind, on leaving each step; the last is at the start.
    distance: float
    travel_time: float
    end: float
    latency: float
    cost: float
    violations: list[RouteViolation]


def lateness(start: float, windows: TimeWindows) -> float:
    """How long after its last window a call starts."""
    return 0.0 if not windows or within(start, windows[-1][1]) else start - windows[-1][1]


class RouteEvaluator:
    """Works out routes of one fleet. It shares no code with the policy or the search."""

    def __init__(self, sites: ProblemData, objective: str) -> None:
        self._sites, self._objective = sites, objective
        self._stops, self._tasks, self._calls = sites.num_stops, sites.num_tasks, sites.num_calls
        self._service = sites.service.tolist()
        self._release = sites.release.tolist() if sites.release.any() else None
        self._timed = self._release is not None or any(sites.windows)
        self._all_allowed = bool(sites.eligibility.all())
        self._capacity = sites.capacity.tolist()
        self._aboard: dict[int, list[int]] = {}
        for task, vehicle in sites.onboard_orders.items():
            self._aboard.setdefault(vehicle, []).append(task)

    @cached_property
    def _amounts(self) -> list[tuple[list[float], list[float], list[float]]]:
        """For each kind of load: the demands, what is collected, and the load of each task."""
        sites = self._sites
        loads = np.vstack([np.zeros_like(sites.demand), sites.load])
        return list(zip(*(a.T.tolist() for a in (sites.demand, sites.collect, loads)), strict=True))

    def evaluate(self, vehicle: int, route: Sequence[int]) -> RouteEvaluation:
        """A route that is not empty."""
        return self.evaluate_many({vehicle: route})[vehicle]

    def evaluate_many(self, routes: dict[int, Sequence[int]]) -> dict[int, RouteEvaluation]:
        """Routes that go somewhere, by vehicle. Their legs are measured together, for speed."""
        origins, targets, paths = list[int](), list[int](), []
        for vehicle, route in routes.items():
            driver = self._sites.vehicles[vehicle]
            paths.append([*route] if driver.end == NOWHERE else [*route, driver.end])
            origins += [paths[-1][0] if driver.start == NOWHERE else driver.start, *paths[-1][:-1]]
            targets += paths[-1]
        legs = self._sites.places.legs(np.array(origins, np.int64), np.array(targets, np.int64))
        distances, times = legs[0].tolist(), legs[1].tolist()
        driven, first = {}, 0
        for vehicle, path in zip(routes, paths, strict=True):
            own = slice(first, first + len(path))
            if self._sites.vehicles[vehicle].start == NOWHERE:
                distances[first] = times[first] = 0.0
            driven[vehicle] = self._driven(vehicle, path, sum(distances[own]), times[own])
            first += len(path)
        return driven

    def _driven(
        self, vehicle: int, path: list[int], distance: float, legs: list[float]
    ) -> RouteEvaluation:
        driver, breaches = self._sites.vehicles[vehicle], list[RouteViolation]()
        steps, opens = self._steps(vehicle, path, legs)
        if not (self._timed or driver.is_timed):
            times = without_rules(steps)
        elif (best := timetable(steps, driver, opens, self._objective)) is not None:
            times = best
        else:
            times = overdue(steps, driver, opens)
            breaches += self._late(vehicle, path, steps, times)
        end, driving = times.events[-1].departure, sum(legs) / driver.speed
        if driver.is_limited:
            for rule, used, most in (
                ("max_distance", distance, driver.max_distance),
                ("max_travel_time", driving, driver.max_travel_time),
                ("max_tasks", sum(site < self._calls for site in path), driver.max_tasks),
            ):
                if not within(used, most):
                    breaches.append(RouteViolation(rule, None, used - most))
        breaches += self._misplaced(vehicle, path)
        if driver.under_way and not driver.under_way.is_loading:
            breaches += self._not_aboard(driver.under_way, path)
        loads = [self.loads(vehicle, path, k, breaches) for k in range(len(self._amounts))]
        latency = sum(e.start for e in times.events if e.step is not None and steps[e.step].counts)
        cost = driver.cost(distance, driving, end - times.departure)
        return RouteEvaluation(
            path, times, loads[0], distance, driving, end, latency, cost, breaches
        )

    def _steps(self, vehicle: int, path: list[int], legs: list[float]) -> tuple[list[Step], float]:
        """The path as steps in time, and the earliest departure."""
        driver, windows, service = self._sites.vehicles[vehicle], self._sites.windows, self._service
        stops, tasks, calls, speed = self._stops, self._tasks, self._calls, driver.speed
        steps = [
            Step(leg / speed, service[site], windows[site], site < stops or tasks <= site < calls)
            for site, leg in zip(path, legs, strict=True)
        ]
        if driver.end != NOWHERE:
            steps[-1] = Step(steps[-1].travel, 0.0, (), False, is_end=True)
        release = 0.0
        for index in reversed(range(len(path)) if self._release else ()):
            if self._release and path[index] < stops:
                release = max(release, self._release[path[index]])
            elif path[index] >= calls and release:  # The reload may end as the goods are released.
                ready = ((release - steps[index].service, math.inf),)
                steps[index], release = steps[index]._replace(windows=ready), 0.0
        return steps, max(driver.shift_start, release)

    def _late(
        self, vehicle: int, path: list[int], steps: list[Step], times: Timetable
    ) -> list[RouteViolation]:
        driver, end = self._sites.vehicles[vehicle], times.events[-1].departure
        breaks, found = iter(driver.breaks), []
        for event in times.events:
            site = None if event.step is None else path[event.step]
            windows = next(breaks).windows if site is None else self._sites.windows[site]
            if late := lateness(event.start, windows):
                found.append(RouteViolation("breaks" if site is None else "windows", site, late))
        if not within(end, driver.shift_end):
            found.append(RouteViolation("shift", None, end - driver.shift_end))
        if found:
            return found
        # Each window can be met, so it is the breaks or the duration that cannot be kept.
        shortest = timetable(steps, driver._replace(max_duration=math.inf), times.departure, "cost")
        if shortest is None:
            return [RouteViolation("breaks", None, 0.0)]
        duration = shortest.events[-1].departure - shortest.departure
        return [RouteViolation("max_duration", None, duration - driver.max_duration)]

    def _misplaced(self, vehicle: int, path: list[int]) -> list[RouteViolation]:
        """Calls that this vehicle may not make, and orders whose ends do not match."""
        sites, found = self._sites, list[RouteViolation]()
        driver, orders = sites.vehicles[vehicle], self._tasks - self._stops
        aboard = set(self._aboard.get(vehicle, ()))
        for site in path if driver.end == NOWHERE else path[:-1]:
            if site >= self._calls:
                if site not in driver.reloads:
                    found.append(RouteViolation("reload", site, 1))
            elif site >= self._tasks:
                if site - orders not in aboard:
                    found.append(RouteViolation("pickup", site, 1))
                aboard.discard(site - orders)
            else:
                if site >= self._stops:
                    aboard.add(site)
                if not (
                    self._all_allowed or sites.eligibility[sites.eligibility_row[site], vehicle]
                ):
                    found.append(RouteViolation("skills", site, 1))
        return found + [RouteViolation("delivery", task, 1) for task in sorted(aboard)]

    def _not_aboard(self, under_way: VehicleState, path: list[int]) -> list[RouteViolation]:
        """Stops in the present trip whose goods are not aboard, and stops after it whose are."""
        trip = next((index for index, site in enumerate(path) if site >= self._calls), len(path))
        needs_loading = self._sites.needs_loading()
        return [
            RouteViolation("demand", site, 1)
            for index, site in enumerate(path)
            if site < self._stops
            and needs_loading[site]
            and (site in under_way.onboard_deliveries) != (index < trip)
        ]

    def loads(
        self, vehicle: int, path: list[int], kind: int, breaches: list[RouteViolation]
    ) -> list[float]:
        """As `Driven.loads`. Each is summed from its parts, so an empty vehicle has exactly 0."""
        demand, collect, load = self._amounts[kind]
        stops, tasks, calls = self._stops, self._tasks, self._calls
        loads, to_hand_out = [0.0] * (len(path) + 1), 0.0
        for index in reversed(range(len(path)) if stops else ()):
            loads[index], site = to_hand_out, path[index]
            if site < stops:
                to_hand_out += demand[site]
            elif site >= calls:
                to_hand_out = 0.0
        aboard = {task: load[task] for task in self._aboard.get(vehicle, ())}
        under_way = self._sites.vehicles[vehicle].under_way
        carried, collected = (
            sum(aboard.values(), 0.0),
            under_way.collected[kind] if under_way else 0.0,
        )
        loads[-1] = to_hand_out + carried + collected
        for index, site in enumerate(path):
            if site < stops:
                collected += collect[site]
            elif site >= calls:
                collected = 0.0
            else:
                if site < tasks:
                    aboard[site] = load[site]
                else:
                    aboard.pop(site - tasks + stops, None)
                carried = sum(aboard.values(), 0.0)
            loads[index] += collected + carried
        peak, capacity = max(loads), self._capacity[vehicle][kind]
        if not fits(peak, capacity):
            where = None if loads[-1] == peak else path[loads.index(peak)]
            breaches.append(RouteViolation("capacity", where, peak - capacity))
        return loads
