"""Make any routes keep the rules, by leaving out tasks. The search's insertion puts them back."""

from collections.abc import Container

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.geometry import typical_distance
from runtime.model.places import CLOSED_ROAD_FACTOR
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.route_evaluator import RouteEvaluator, RouteViolation


def repair_routes(fleet: Fleet, plan: Plan) -> Plan:
    """The plan with as few tasks taken out as a look at each route's first breach suggests."""
    sites, driving = fleet.data, RouteEvaluator(fleet.data, fleet.objective)
    routes = [_without_last_reloads(sites, route) for route in plan]
    for vehicle, begun in fleet.onboard_routes.items():
        routes[vehicle] = [site for site in begun if site not in routes[vehicle]] + routes[vehicle]
    owners = {site: vehicle for vehicle, begun in fleet.onboard_routes.items() for site in begun}
    routes = [
        [
            site
            for site in route
            if owners.get(site, vehicle) == vehicle and site not in sites.onboard_orders
        ]
        for vehicle, route in enumerate(routes)
    ]
    unchecked = [vehicle for vehicle, route in enumerate(routes) if route]
    while unchecked:
        driven = driving.evaluate_many({vehicle: routes[vehicle] for vehicle in unchecked})
        unchecked = []
        for vehicle, each in driven.items():
            if each.violations:
                shorter = _shortened(sites, routes[vehicle], each.violations[0], owners)
                routes[vehicle] = fleet.onboard_routes[vehicle] if shorter is None else shorter
                unchecked += [vehicle] * bool(shorter)
    return routes


def avoid_closed_roads(fleet: Fleet, plan: Plan) -> Plan:
    """The plan without the tasks that it reaches or leaves by a closed road."""
    sites, places = fleet.data, fleet.data.places
    table = places.distances if places.durations is None else places.durations
    if table is None:
        return plan
    longest, routes = (
        CLOSED_ROAD_FACTOR * typical_distance(table, skip_closed_roads=True) * places.time_factor,
        list(plan),
    )
    for vehicle, driver in enumerate(sites.vehicles):
        while routes[vehicle]:
            path = np.array(
                [s for s in (driver.start, *routes[vehicle], driver.end) if s != NOWHERE]
            )
            closed = np.flatnonzero(places.legs(path[:-1], path[1:])[1] > longest)
            if not closed.size:
                break
            origin, target = path[closed[0] : closed[0] + 2].tolist()
            breach = RouteViolation(
                "distances", target if target < sites.num_calls else origin, 0.0
            )
            if (
                shorter := _shortened(
                    sites, routes[vehicle], breach, fleet.onboard_routes.get(vehicle, ())
                )
            ) is None:
                break
            routes[vehicle] = shorter
    return routes


def _shortened(
    sites: ProblemData, route: list[int], breach: RouteViolation, owed: Container[int]
) -> list[int] | None:
    """Without the task at the breach, or the last before it. None if all left are aboard."""
    if breach.rule == "reload":
        return _without_last_reloads(sites, [site for site in route if site != breach.location])
    upto = route.index(breach.location) + 1 if breach.location in route else len(route)
    for site in (*reversed(route[:upto]), *route[upto:]):
        task = site - sites.num_orders * (site >= sites.num_tasks)
        if site < sites.num_calls and site not in owed:
            ends = (task,) if task < sites.num_stops else (task, task + sites.num_orders)
            return _without_last_reloads(sites, [each for each in route if each not in ends])
    return None


def _without_last_reloads(sites: ProblemData, route: list[int]) -> list[int]:
    while route and route[-1] >= sites.num_calls:
        route = route[:-1]
    return route
