"""Make any routes keep the rules, by leaving out tasks. The search's insertion puts them back."""

from collections.abc import Container

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.places import CLOSED, typical
from runtime.model.plan import Plan
from runtime.model.route import Breach, Driving
from runtime.model.sites import NOWHERE, Sites


def without_breaches(fleet: Fleet, plan: Plan) -> Plan:
    """The plan with as few tasks taken out as a look at each route's first breach suggests."""
    sites, driving = fleet.sites, Driving(fleet.sites, fleet.objective)
    routes = [_without_last_reloads(sites, route) for route in plan]
    for vehicle, begun in fleet.begun.items():
        routes[vehicle] = [site for site in begun if site not in routes[vehicle]] + routes[vehicle]
    owners = {site: vehicle for vehicle, begun in fleet.begun.items() for site in begun}
    routes = [
        [
            site
            for site in route
            if owners.get(site, vehicle) == vehicle and site not in sites.aboard
        ]
        for vehicle, route in enumerate(routes)
    ]
    unchecked = [vehicle for vehicle, route in enumerate(routes) if route]
    while unchecked:
        driven = driving.many({vehicle: routes[vehicle] for vehicle in unchecked})
        unchecked = []
        for vehicle, each in driven.items():
            if each.breaches:
                shorter = _shortened(sites, routes[vehicle], each.breaches[0], owners)
                routes[vehicle] = fleet.begun[vehicle] if shorter is None else shorter
                unchecked += [vehicle] * bool(shorter)
    return routes


def without_closed_roads(fleet: Fleet, plan: Plan) -> Plan:
    """The plan without the tasks that it reaches or leaves by a closed road."""
    sites, places = fleet.sites, fleet.sites.places
    table = places.matrix if places.durations is None else places.durations
    if table is None:
        return plan
    longest, routes = CLOSED * typical(table, marked=True) * places.time_factor, list(plan)
    for vehicle, driver in enumerate(sites.drivers):
        while routes[vehicle]:
            path = np.array(
                [s for s in (driver.start, *routes[vehicle], driver.end) if s != NOWHERE]
            )
            closed = np.flatnonzero(places.legs(path[:-1], path[1:])[1] > longest)
            if not closed.size:
                break
            origin, target = path[closed[0] : closed[0] + 2].tolist()
            breach = Breach("distances", target if target < sites.calls else origin, 0.0)
            if (
                shorter := _shortened(sites, routes[vehicle], breach, fleet.begun.get(vehicle, ()))
            ) is None:
                break
            routes[vehicle] = shorter
    return routes


def _shortened(
    sites: Sites, route: list[int], breach: Breach, owed: Container[int]
) -> list[int] | None:
    """Without the task at the breach, or the last before it. None if all left are aboard."""
    if breach.rule == "reload":
        return _without_last_reloads(sites, [site for site in route if site != breach.site])
    upto = route.index(breach.site) + 1 if breach.site in route else len(route)
    for site in (*reversed(route[:upto]), *route[upto:]):
        task = site - sites.orders * (site >= sites.tasks)
        if site < sites.calls and site not in owed:
            ends = (task,) if task < sites.stops else (task, task + sites.orders)
            return _without_last_reloads(sites, [each for each in route if each not in ends])
    return None


def _without_last_reloads(sites: Sites, route: list[int]) -> list[int]:
    while route and route[-1] >= sites.calls:
        route = route[:-1]
    return route
