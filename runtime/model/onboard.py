"""Goods that are aboard must be delivered, even where that can no longer be in time.

Each vehicle's own deliveries are put in the order that is least late. A window or a shift that
this order misses is moved to the time that it needs, and no further. From there on the search and
the check see only rules that can be kept.
"""

import logging
from dataclasses import replace
from itertools import permutations
from typing import Any, cast

from runtime.errors import InputError
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.route_evaluator import RouteEvaluation, RouteEvaluator
from runtime.model.types import TimeWindows

TRY_ALL_UP_TO, IMPROVE_UP_TO = 5, 20  # Deliveries of one vehicle.


def first_routes(sites: ProblemData) -> tuple[ProblemData, dict[int, list[int]]]:
    """The sites with rules that can be kept, and a route for each vehicle with orders aboard."""
    routes: dict[int, list[int]] = {}
    for task, vehicle in sites.onboard_orders.items():
        if not sites.eligibility[sites.eligibility_row[task], vehicle]:
            order = sites.order_ids[task - sites.num_stops]
            raise InputError(f"order {order!r} is aboard a vehicle that lacks its skills")
        routes.setdefault(vehicle, []).append(task + sites.num_orders)
    for vehicle, driver in enumerate(sites.vehicles):
        if driver.under_way and (driver.under_way.onboard_deliveries or driver.end != NOWHERE):
            routes[vehicle] = list(driver.under_way.onboard_deliveries)
    if not routes:
        return sites, {}
    driving = RouteEvaluator(sites, "makespan")
    sites = replace(
        sites,
        windows=list(sites.windows),
        vehicles=list(sites.vehicles),
        original_windows={},
        original_shift_ends={},
    )
    for vehicle, driven in driving.evaluate_many({**routes}).items():
        if driven.violations:
            routes[vehicle] = _least_late(sites, driving, vehicle, routes[vehicle])
            _make_room(sites, vehicle, routes[vehicle])
    return sites, routes


def _make_room(sites: ProblemData, vehicle: int, route: list[int]) -> None:
    """Change the lists in `sites` until the route keeps its rules."""
    windows, drivers = (
        cast(list[TimeWindows], sites.windows),
        cast(list[VehicleData], sites.vehicles),
    )
    while breaches := RouteEvaluator(sites, "makespan").evaluate(vehicle, route).violations:
        for rule, site, excess in breaches:
            driver = drivers[vehicle]
            if rule == "windows" and site is not None:
                *earlier, (opens, closes) = windows[site]
                sites.original_windows.setdefault(site, windows[site])
                windows[site] = (*earlier, (opens, closes + excess))
            elif rule == "shift":
                sites.original_shift_ends.setdefault(vehicle, driver.shift_end)
                drivers[vehicle] = driver._replace(shift_end=driver.shift_end + excess)
            elif driver.under_way and (rule == "breaks" or rule.startswith("max_")):
                # The day must go on. A break that is overdue is taken as soon as may be.
                untimed = tuple(rest._replace(windows=()) for rest in driver.breaks)
                change: Any = untimed if rule == "breaks" else getattr(driver, rule) + excess
                drivers[vehicle] = driver._replace(**{rule: change})
                logging.getLogger("runtime").warning(
                    "Vehicle %r can no longer keep its %s.", sites.vehicle_ids[vehicle], rule
                )
            else:
                raise InputError(
                    f"vehicle {sites.vehicle_ids[vehicle]!r}: the goods that are aboard cannot be "
                    f"delivered within its {rule}"
                )


def _least_late(
    sites: ProblemData, driving: RouteEvaluator, vehicle: int, deliveries: list[int]
) -> list[int]:
    def badness(route: list[int]) -> tuple[float, ...]:
        return _badness(driving.evaluate(vehicle, route))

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


def _badness(driven: RouteEvaluation) -> tuple[float, ...]:
    late = [each.excess for each in driven.violations if each.rule in ("windows", "shift")]
    return len(driven.violations) - len(late), len(late), sum(late), driven.end, driven.travel_time
