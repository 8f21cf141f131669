"""The check of each routing rule on one route. `rules.py` says which rule each belongs to."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.timing import Activity, Timetable, best_timetable, lateness, within


class MeasuredRoute(NamedTuple):
    """What the checks are given: a route that is not empty, with its times and loads."""

    vehicle: int
    path: list[int]  # The location of each activity, the end included.
    activities: list[Activity]
    timetable: Timetable
    is_time_feasible: bool  # Whether the timetable keeps every rule about the clock.
    loads: list[list[float]]  # [K][activities + 1] on leaving each activity, and last at the start
    distance: float
    travel_time: float


class RouteViolation(NamedTuple):
    """A rule that a route breaks."""

    rule: str  # Its name in `rules.RULES`.
    location: int | None  # None where it is about the route as a whole.
    excess: float  # In the rule's own unit; 1 where it is a matter of yes or no.


Violations = Iterator[RouteViolation]


def check_timing(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Say which time window, break, shift or cap on duration a route misses.

    Whether it misses any is decided by `timing.best_timetable`. These rules share one
    check, since waiting to keep one of them can break another.
    """
    if route.is_time_feasible:
        return
    late = list(_late_activities(data, route))
    if late:
        yield from late
        return
    # Each window can be met, so it is the breaks or the duration that cannot be kept.
    vehicle = data.vehicles[route.vehicle]
    uncapped = vehicle._replace(max_duration=math.inf)
    shortest = best_timetable(route.activities, uncapped, route.timetable.departure, "cost")
    if shortest is None:
        yield RouteViolation("breaks", None, 0.0)
    else:
        yield RouteViolation("max_duration", None, shortest.duration - vehicle.max_duration)


def _late_activities(data: ProblemData, route: MeasuredRoute) -> Violations:
    """The calls and breaks that miss their time windows, in order, and then the shift's end."""
    vehicle = data.vehicles[route.vehicle]
    breaks = iter(vehicle.breaks)
    for activity in route.timetable.activities:
        if activity.position is None:
            if late := lateness(activity.start, next(breaks).windows):
                yield RouteViolation("breaks", None, late)
        else:
            location = route.path[activity.position]
            if late := lateness(activity.start, data.windows[location]):
                yield RouteViolation("windows", location, late)
    if not within(route.timetable.end, vehicle.shift_end):
        yield RouteViolation(vehicle.shift_end_rule, None, route.timetable.end - vehicle.shift_end)


def check_max_distance(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check the cap on the route's length."""
    limit = data.vehicles[route.vehicle].max_distance
    if not within(route.distance, limit):
        yield RouteViolation("max_distance", None, route.distance - limit)


def check_max_travel_time(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check the cap on the time spent driving."""
    limit = data.vehicles[route.vehicle].max_travel_time
    if not within(route.travel_time, limit):
        yield RouteViolation("max_travel_time", None, route.travel_time - limit)


def check_max_tasks(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check the cap on the number of calls."""
    limit = data.vehicles[route.vehicle].max_tasks
    if len(route.path) > limit:
        num_calls = sum(map(data.is_call, route.path))
        if num_calls > limit:
            yield RouteViolation("max_tasks", None, num_calls - limit)


def check_reloads(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check that the vehicle reloads only at the depots where it may."""
    vehicle = data.vehicles[route.vehicle]
    visits = route.path if vehicle.end == NOWHERE else route.path[:-1]
    for location in visits:
        if not data.is_call(location) and location not in vehicle.reloads:
            yield RouteViolation("reload", location, 1)


def check_skills(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check that the vehicle has its tasks' skills, and is the one that they name."""
    if not data.restricts_vehicles:
        return
    for location in route.path:
        is_first_call = data.is_stop(location) or data.is_pickup(location)
        if is_first_call and not data.eligible_vehicles(location)[route.vehicle]:
            yield RouteViolation("skills", location, 1)


def check_precedence(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check that each delivery follows its pickup, and that each order aboard is delivered."""
    if not data.num_orders:
        return
    aboard = set(data.orders_aboard(route.vehicle))
    for location in route.path:
        if data.is_pickup(location):
            aboard.add(location)
        elif data.is_delivery(location):
            order = data.task_of(location)
            if order not in aboard:
                yield RouteViolation("pickup", location, 1)
            aboard.discard(order)
    for order in sorted(aboard):
        yield RouteViolation("delivery", order, 1)


def check_present_trip(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check that a trip under way serves the stops whose goods are aboard, and no others."""
    state = data.vehicles[route.vehicle].state
    if state is None or state.is_loading:
        return
    needs_loading = data.needs_loading()
    in_present_trip = True
    for location in route.path:
        if not data.is_call(location):
            in_present_trip = False
        elif data.is_stop(location) and needs_loading[location]:
            is_aboard = location in state.onboard_deliveries
            if is_aboard != in_present_trip:
                yield RouteViolation("under_way", location, 1)


def check_capacity(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check the greatest load of each dimension."""
    for loads, capacity in zip(route.loads, data.capacity[route.vehicle].tolist(), strict=True):
        peak = max(loads)
        rounding = max(1e-9, capacity * 1e-13)
        if peak > capacity + rounding:
            at_start = loads[-1] == peak
            location = None if at_start else route.path[loads.index(peak)]
            yield RouteViolation("capacity", location, peak - capacity)
