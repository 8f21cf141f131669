"""Orders that are aboard must be delivered, even where that can no longer be in time.

Each vehicle's own deliveries are put in the order that is least late. A window or a shift that
this order misses is moved to the time that it needs, and no further. From there on the search and
the check see only rules that can be kept.
"""

from dataclasses import replace
from itertools import permutations

from runtime.errors import InputError
from runtime.model.route import Driven, Driving
from runtime.model.sites import Sites

TRY_ALL_UP_TO, IMPROVE_UP_TO = 5, 20  # Deliveries of one vehicle.


def first_routes(sites: Sites) -> tuple[Sites, dict[int, list[int]]]:
    """The sites with rules that can be kept, and a route for each vehicle with orders aboard."""
    if not sites.aboard:
        return sites, {}
    routes: dict[int, list[int]] = {}
    for task, vehicle in sites.aboard.items():
        if not sites.allowed[sites.needs[task], vehicle]:
            order = sites.order_ids[task - sites.stops]
            raise InputError(f"order {order!r} is aboard a vehicle that lacks its skills")
        routes.setdefault(vehicle, []).append(task + sites.orders)
    driving = Driving(sites, "makespan")
    windows, drivers, promised, overtime = list(sites.windows), list(sites.drivers), {}, {}
    for vehicle, deliveries in routes.items():
        routes[vehicle] = _least_late(sites, driving, vehicle, deliveries)
        for rule, site, excess in driving.one(vehicle, routes[vehicle]).breaches:
            if rule == "windows" and site is not None:
                promised[site] = *earlier, (opens, closes) = windows[site]
                windows[site] = (*earlier, (opens, closes + excess))
            elif rule == "shift":
                overtime[vehicle] = drivers[vehicle].closes
                drivers[vehicle] = drivers[vehicle]._replace(closes=overtime[vehicle] + excess)
    sites = replace(sites, windows=windows, drivers=drivers, promised=promised, overtime=overtime)
    for vehicle, driven in Driving(sites, "makespan").many({**routes}).items():
        for breach in driven.breaches:
            raise InputError(
                f"vehicle {sites.vehicle_ids[vehicle]!r}: the orders that are aboard cannot be "
                f"delivered within its {breach.rule}"
            )
    return sites, routes


def _least_late(sites: Sites, driving: Driving, vehicle: int, deliveries: list[int]) -> list[int]:
    def badness(route: list[int]) -> tuple[float, ...]:
        return _badness(driving.one(vehicle, route))

    if len(deliveries) <= TRY_ALL_UP_TO:
        return min(map(list, permutations(deliveries)), key=badness)
    # Insert them one by one, the most urgent first, then move each once more.
    route: list[int] = []
    urgent = sorted(
        deliveries, key=lambda site: [w[1] for w in sites.windows[site][-1:]] or [1e300]
    )
    for site in urgent * (2 if len(urgent) <= IMPROVE_UP_TO else 1):
        rest = [each for each in route if each != site]
        places = range(max(0, len(rest) - IMPROVE_UP_TO), len(rest) + 1)
        route = min(([*rest[:i], site, *rest[i:]] for i in places), key=badness)
    return route


def _badness(driven: Driven) -> tuple[float, ...]:
    late = [each.excess for each in driven.breaches if each.rule in ("windows", "shift")]
    return len(driven.breaches) - len(late), len(late), sum(late), driven.end, driven.driving
