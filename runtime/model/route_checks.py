"""The check of each routing rule on one route. `rules.py` says which rule each belongs to."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from runtime.model.best_timetable import best_timetable
from runtime.model.problem_data import NO_GROUP, NOWHERE, ProblemData, VehicleData
from runtime.model.timing import Activity, Timetable, lateness, within, without_ride_limits


class MeasuredRoute(NamedTuple):
    """What the checks are given: a route that is not empty, with its times and loads."""

    vehicle: int
    path: list[int]  # The location of each activity, the end included.
    activities: list[Activity]
    timetable: Timetable
    is_time_feasible: bool  # Whether the timetable keeps the rules of `check_timing`.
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
    activities = without_ride_limits(route.activities)
    shortest = best_timetable(activities, uncapped, route.timetable.departure, "cost")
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


def check_leave_by(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check the latest departure. If goods hold the vehicle back, name the last of those."""
    vehicle, departure = data.vehicles[route.vehicle], route.timetable.departure
    if not within(departure, vehicle.leave_by):
        stops = filter(data.is_stop, takewhile(data.is_call, route.path))
        cause = next((stop for stop in stops if data.release[stop] >= departure), None)
        yield RouteViolation("leave_by", cause, departure - vehicle.leave_by)


def check_max_ride(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check the time from leaving each pickup to the start of its delivery."""
    if not data.has_ride_limits:
        return
    deadlines: dict[int, float] = {}  # By order.
    for position, arrival, start, departure in route.timetable.activities:
        # The waiting in a late timetable might be spared, so it proves nothing.
        if not route.is_time_feasible:
            deadlines = {order: time + start - arrival for order, time in deadlines.items()}
        if position is None:
            continue
        activity = route.activities[position]
        if activity.max_ride < math.inf:
            deadlines[activity.order] = departure + activity.max_ride
        elif not within(start, deadline := deadlines.pop(activity.order, math.inf)):
            yield RouteViolation("max_ride", route.path[position], start - deadline)


def barred_breaks(vehicle: VehicleData, loads: list[list[float]]) -> list[set[int]]:
    """The breaks for which too much is aboard, before each activity and after the last.

    `loads` are as in a `MeasuredRoute`. The answer is empty if no break has a `max_load`.
    """
    limits = {number: rest.max_load for number, rest in enumerate(vehicle.breaks) if rest.max_load}
    if not limits:
        return []
    barred = []
    for position in range(-1, len(loads[0]) - 1):
        aboard = [of_dimension[position] for of_dimension in loads]
        barred.append({number for number in limits if overload(aboard, limits[number])})
    return barred


def overload(loads: Sequence[float], limits: Sequence[float]) -> float:
    """The most by which any load is above its limit, beyond rounding."""
    excesses = [
        load - limit
        for load, limit in zip(loads, limits, strict=True)
        if load > limit + max(1e-9, limit * 1e-13)
    ]
    return max(excesses, default=0.0)


def check_max_load(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check what is aboard during each break."""
    breaks = data.vehicles[route.vehicle].breaks
    if not route.is_time_feasible or not any(break_.max_load for break_ in breaks):
        return
    upcoming = iter(breaks)
    last_position = -1  # The loads at the start are the last.
    for activity in route.timetable.activities:
        if activity.position is not None:
            last_position = activity.position
        elif max_load := next(upcoming).max_load:
            aboard = [of_dimension[last_position] for of_dimension in route.loads]
            if excess := overload(aboard, max_load):
                yield RouteViolation("max_load", None, excess)


def check_ranks(data: ProblemData, route: MeasuredRoute) -> Violations:
    """Check that no call comes after one of a higher rank in its group."""
    if data.group_ids:
        for call in calls_out_of_rank(data, route.path):
            yield RouteViolation("rank", call, 1)


def calls_out_of_rank(data: ProblemData, locations: Iterable[int]) -> Iterator[int]:
    """Those of a route's calls that come after one of a higher rank in their group."""
    highest: dict[int, float] = {}  # By group.
    for call in filter(data.is_call, locations):
        task = data.task_of(call)
        group, rank = int(data.group[task]), float(data.rank[task])
        if group == NO_GROUP or math.isnan(rank):
            continue
        if rank < highest.setdefault(group, rank):
            yield call
        else:
            highest[group] = rank


def strays(data: ProblemData, plan: Sequence[Sequence[int]]) -> list[tuple[int, RouteViolation]]:
    """The tasks that are apart from their groups, each after its vehicle.

    A group belongs to the vehicle that has its goods aboard, or else most of its calls.
    """
    if not data.group_ids:
        return []
    tasks = [(v, data.task_of(c)) for v, r in enumerate(plan) for c in filter(data.is_call, r)]
    grouped = [(vehicle, task) for vehicle, task in tasks if data.group[task] != NO_GROUP]
    shares = Counter((data.group[task], vehicle) for vehicle, task in grouped)
    owner = {data.group[task]: vehicle for task, vehicle in data.tasks_aboard().items()}
    for (group, vehicle), _ in shares.most_common():
        owner.setdefault(group, vehicle)
    return [
        (vehicle, RouteViolation("group", task, 1))
        for vehicle, task in dict.fromkeys(grouped)
        if vehicle != owner[data.group[task]]
    ]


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
        if overload([peak], [capacity]):
            at_start = loads[-1] == peak
            location = None if at_start else route.path[loads.index(peak)]
            yield RouteViolation("capacity", location, peak - capacity)
