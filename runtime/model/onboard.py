"""Goods that are aboard must be delivered, even where that can no longer be in time.

Each vehicle's own deliveries are put in the order that is least late. A window or a shift that
this order misses is relaxed to the time that it needs, and no further. From there on the search and
the check see only rules that can be kept.
"""

import math
from dataclasses import replace
from itertools import permutations

from runtime.errors import InputError
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.route_checks import RouteViolation
from runtime.model.route_evaluator import RouteEvaluator
from runtime.notices import notice

MAX_ENUMERATED = 5  # With up to so many deliveries on one vehicle, every order of them is tried.
MAX_REINSERTED = 20  # With up to so many, each is inserted twice; also the positions tried.


def plan_onboard_deliveries(data: ProblemData) -> tuple[ProblemData, dict[int, list[int]]]:
    """Give data whose rules can be kept, and a route for each vehicle that must make one."""
    routes = _required_routes(data)
    if not routes:
        return data, {}
    evaluator = RouteEvaluator(data, "makespan")
    for vehicle, evaluation in evaluator.evaluate_many(routes).items():
        if evaluation.violations:
            routes[vehicle] = _least_late_order(data, evaluator, vehicle, routes[vehicle])
            data = _relax_until_feasible(data, vehicle, routes[vehicle])
    return data, routes


def _required_routes(data: ProblemData) -> dict[int, list[int]]:
    """The calls that each vehicle owes. One that is under way must also get to its end."""
    routes: dict[int, list[int]] = {}
    for order, index in data.onboard_orders.items():
        if not data.eligible_vehicles(order)[index]:
            id_ = data.task_id(order)
            raise InputError(f"order {id_!r} is aboard a vehicle that lacks its skills")
        routes.setdefault(index, []).append(data.last_call_of(order))
    for index, vehicle in enumerate(data.vehicles):
        state = vehicle.under_way
        if state and (state.onboard_deliveries or vehicle.end != NOWHERE):
            routes[index] = list(state.onboard_deliveries)
    return routes


def _least_late_order(
    data: ProblemData, evaluator: RouteEvaluator, vehicle: int, deliveries: list[int]
) -> list[int]:
    """Order a vehicle's deliveries so that they break the fewest rules, by the least."""

    def badness(route: list[int]) -> tuple[float, ...]:
        evaluation = evaluator.evaluate(vehicle, route)
        delays = [
            violation.excess
            for violation in evaluation.violations
            if violation.rule in ("windows", "shift")
        ]
        num_others = len(evaluation.violations) - len(delays)
        return num_others, len(delays), sum(delays), evaluation.end, evaluation.travel_time

    def last_chance(delivery: int) -> float:
        windows = data.windows[delivery]
        return windows[-1][1] if windows else math.inf

    if len(deliveries) <= MAX_ENUMERATED:
        return min(map(list, permutations(deliveries)), key=badness)

    # Insert them one by one, the most urgent first. If they are few, move each once more.
    num_passes = 2 if len(deliveries) <= MAX_REINSERTED else 1
    route: list[int] = []
    for delivery in sorted(deliveries, key=last_chance) * num_passes:
        others = [location for location in route if location != delivery]
        positions = range(max(0, len(others) - MAX_REINSERTED), len(others) + 1)
        route = min(([*others[:i], delivery, *others[i:]] for i in positions), key=badness)
    return route


def _relax_until_feasible(data: ProblemData, vehicle: int, route: list[int]) -> ProblemData:
    """Relax the rules that a route breaks, until it breaks none."""
    while violations := RouteEvaluator(data, "makespan").evaluate(vehicle, route).violations:
        for violation in violations:
            data = _relax(data, vehicle, violation)
    return data


def _relax(data: ProblemData, index: int, violation: RouteViolation) -> ProblemData:
    """Relax one rule by as much as vehicle `index` breaks it, and remember what was stated."""
    rule, location, excess = violation
    vehicle = data.vehicles[index]
    if rule == "windows" and location is not None:
        windows = list(data.windows)
        original = {location: windows[location]} | data.original_windows
        *earlier, (opens, closes) = windows[location]
        windows[location] = (*earlier, (opens, closes + excess))
        return replace(data, windows=windows, original_windows=original)

    vehicles = list(data.vehicles)
    if rule == "shift":
        vehicles[index] = vehicle._replace(shift_end=vehicle.shift_end + excess)
        original_ends = {index: vehicle.shift_end} | data.original_shift_ends
        return replace(data, vehicles=vehicles, original_shift_ends=original_ends)

    id_ = data.vehicle_ids[index]
    relaxed = _relax_under_way(vehicle, rule, excess) if vehicle.under_way else None
    if relaxed is None:
        raise InputError(
            f"vehicle {id_!r}: the goods that are aboard cannot be delivered within its {rule}"
        )
    notice(f"Vehicle {id_!r} can no longer keep its {rule}.")
    vehicles[index] = relaxed
    return replace(data, vehicles=vehicles)


def _relax_under_way(vehicle: VehicleData, rule: str, excess: float) -> VehicleData | None:
    """Once a vehicle has left, its day must go on. None if the rule cannot give way even then."""
    if rule == "breaks":  # A break that is overdue is taken as soon as may be.
        untimed = tuple(break_._replace(windows=()) for break_ in vehicle.breaks)
        return vehicle._replace(breaks=untimed)
    if rule.startswith("max_"):
        return vehicle._replace(**{rule: getattr(vehicle, rule) + excess})
    return None
