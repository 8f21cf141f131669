"""Make any routes keep the rules, by taking tasks out. The search's insertion puts them back."""

import math
from collections.abc import Container

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.geometry import typical_distance
from runtime.model.places import CLOSED_ROAD_FACTOR, Places
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.route_checks import RouteViolation, strays
from runtime.model.route_evaluator import RouteEvaluator


def repair_routes(fleet: Fleet, plan: Plan, evaluator: RouteEvaluator | None = None) -> Plan:
    """Make each route feasible by removing the task at its first violation, again and again.

    That is greedy, so it may remove more tasks than it must.
    """
    data = fleet.data
    evaluator = evaluator or RouteEvaluator(data, fleet.objective)
    carrier_of = {
        call: vehicle
        for vehicle, route in fleet.onboard_routes.items()
        for call in filter(data.is_call, route)
    }
    routes = [
        _with_own_onboard_deliveries(fleet, vehicle, route, carrier_of)
        for vehicle, route in enumerate(plan)
    ]
    for vehicle, stray in strays(data, routes):
        routes[vehicle] = _remove_cause(data, routes[vehicle], stray, carrier_of) or []
    unchecked = [vehicle for vehicle, route in enumerate(routes) if route]
    while unchecked:
        evaluations = evaluator.evaluate_many({vehicle: routes[vehicle] for vehicle in unchecked})
        unchecked = []
        for vehicle, evaluation in evaluations.items():
            if not evaluation.violations:
                continue
            shorter = _remove_cause(data, routes[vehicle], evaluation.violations[0], carrier_of)
            routes[vehicle] = fleet.onboard_routes[vehicle] if shorter is None else shorter
            if shorter:
                unchecked.append(vehicle)
    return routes


def _with_own_onboard_deliveries(
    fleet: Fleet, vehicle: int, route: list[int], carrier_of: dict[int, int]
) -> list[int]:
    """Give a route the deliveries of all goods aboard its vehicle, and of none aboard another."""
    route = _without_last_reloads(fleet.data, route)
    owed = fleet.onboard_routes.get(vehicle, ())
    missing = [call for call in owed if call in carrier_of and call not in route]
    return [
        location
        for location in missing + route
        if carrier_of.get(location, vehicle) == vehicle
        and location not in fleet.data.onboard_orders  # Their pickups are past.
    ]


def avoid_closed_roads(fleet: Fleet, plan: Plan) -> Plan:
    """Remove the tasks that a plan reaches or leaves by a closed road."""
    data = fleet.data
    if not any(places.has_matrix for places in data.profiles):
        return plan
    longest_legs = list(map(_longest_open_leg, data.profiles))

    routes = []
    for index, route in enumerate(plan):
        longest_leg = longest_legs[data.vehicles[index].profile]
        onboard = fleet.onboard_routes.get(index, ())
        while route:
            location = _at_first_closed_road(data, data.vehicles[index], route, longest_leg)
            shorter = None if location is None else _remove_task_at(data, route, location, onboard)
            if shorter is None:
                break
            route = shorter
        routes.append(route)
    return routes


def _longest_open_leg(places: Places) -> float:
    """The time at speed 1 above which a leg is a closed road."""
    if places.time_matrix is None:
        return math.inf
    typical = typical_distance(places.time_matrix, skip_closed_roads=True)
    return CLOSED_ROAD_FACTOR * typical * places.time_factor


def _at_first_closed_road(
    data: ProblemData, vehicle: VehicleData, route: list[int], longest_leg: float
) -> int | None:
    """The call that the route's first closed road leads to, or else the location that it leaves."""
    path = np.array([stop for stop in (vehicle.start, *route, vehicle.end) if stop != NOWHERE])
    _, leg_times = data.profiles[vehicle.profile].legs(path[:-1], path[1:])
    closed = np.flatnonzero(leg_times > longest_leg)
    if not closed.size:
        return None
    origin, target = int(path[closed[0]]), int(path[closed[0] + 1])
    return target if data.is_call(target) else origin


def _remove_cause(
    data: ProblemData, route: list[int], violation: RouteViolation, onboard: Container[int]
) -> list[int] | None:
    """Remove the reload or the task that a violation points at. None if there is none to remove."""
    if violation.rule == "reload":
        others = [location for location in route if location != violation.location]
        return _without_last_reloads(data, others)
    return _remove_task_at(data, route, violation.location, onboard)


def _remove_task_at(
    data: ProblemData, route: list[int], location: int | None, onboard: Container[int]
) -> list[int] | None:
    """Remove the task at a location, or the last before it, or else the first after it.

    With no location it is the route's last task. Deliveries of goods `onboard` always stay, so the
    answer is None if only those are left.
    """
    cut = route.index(location) + 1 if location in route else len(route)
    for candidate in (*reversed(route[:cut]), *route[cut:]):
        if data.is_call(candidate) and candidate not in onboard:
            calls = data.calls_of(data.task_of(candidate))
            return _without_last_reloads(data, [other for other in route if other not in calls])
    return None


def _without_last_reloads(data: ProblemData, route: list[int]) -> list[int]:
    while route and not data.is_call(route[-1]):
        route = route[:-1]
    return route
