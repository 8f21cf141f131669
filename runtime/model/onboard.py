"""Goods that are aboard must be delivered, even where that can no longer be in time.

Each vehicle's own deliveries are put in the order that is least late. A rule that this order breaks
is relaxed to what it needs, and no further. From there on the search and the check see only rules
that can be kept.
"""

import math
from dataclasses import replace

from runtime.errors import InputError
from runtime.model.least_late import least_late_order
from runtime.model.problem_data import ProblemData, VehicleData
from runtime.model.route_checks import RouteViolation
from runtime.model.route_evaluator import RouteEvaluation, RouteEvaluator
from runtime.model.timing import lateness
from runtime.model.types import TimeWindows
from runtime.model.vehicle_state import without_new_tasks


def plan_onboard_deliveries(data: ProblemData) -> tuple[ProblemData, dict[int, list[int]]]:
    """Give data whose rules can be kept, and a route for each vehicle that must make one."""
    routes = _required_routes(data)
    if not routes:
        return data, {}
    evaluator = RouteEvaluator(data, "makespan")
    overstretched = []
    for vehicle, evaluation in evaluator.evaluate_many(routes).items():
        if not evaluation.violations:
            continue
        state = data.vehicles[vehicle].state
        # Other calls can help, with a quicker way or a place for a break.
        planned = list(state.planned_route) if state else []
        if (
            _serves(planned, routes[vehicle])
            and not evaluator.evaluate(vehicle, planned).violations
        ):
            routes[vehicle] = planned
            continue
        routes[vehicle] = least_late_order(data, evaluator, vehicle, routes[vehicle])
        data, rules = _relax_until_feasible(data, vehicle, routes[vehicle])
        if state and rules - {"windows", "breaks", "max_load"}:
            overstretched.append(vehicle)
    # A limit gives way for what is aboard, and for nothing else.
    return without_new_tasks(data, overstretched), routes


def _required_routes(data: ProblemData) -> dict[int, list[int]]:
    """The calls that each vehicle owes. One that is on the road must also get to its end."""
    routes: dict[int, list[int]] = {}
    for order, index in data.onboard_orders.items():
        if not data.eligible_vehicles(order)[index]:
            id_ = data.task_id(order)
            raise InputError(f"order {id_!r} is aboard a vehicle that lacks its skills")
        routes.setdefault(index, []).append(data.last_call_of(order))
    for index, vehicle in enumerate(data.vehicles):
        if vehicle.state and (vehicle.state.onboard_deliveries or vehicle.must_finish):
            routes[index] = list(vehicle.state.onboard_deliveries)
    return {index: _in_rank_order(data, route) for index, route in routes.items()}


def _in_rank_order(data: ProblemData, calls: list[int]) -> list[int]:
    """Let the ranked calls of each group swap places among themselves, the lowest first."""
    positions: dict[int, list[int]] = {}  # By group.
    for position, task in enumerate(map(data.task_of, calls)):
        if not math.isnan(data.rank[task]):
            positions.setdefault(int(data.group[task]), []).append(position)
    ordered = list(calls)
    for of_group in positions.values():
        by_rank = sorted(of_group, key=lambda position: data.rank[data.task_of(calls[position])])
        for position, source in zip(of_group, by_rank, strict=True):
            ordered[position] = calls[source]
    return ordered


def _serves(route: list[int], calls: list[int]) -> bool:
    return bool(route) and set(route).issuperset(calls)


def _relax_until_feasible(
    data: ProblemData, vehicle: int, route: list[int]
) -> tuple[ProblemData, set[str]]:
    """Relax the rules that a route breaks, until it breaks none. Also gives their names."""
    rules = set[str]()
    while True:
        evaluation = RouteEvaluator(data, "makespan").evaluate(vehicle, route)
        if not evaluation.violations:
            return data, rules
        for violation in evaluation.violations:
            data = _relax(data, vehicle, violation, evaluation)
            rules.add(violation.rule)


def _relax(
    data: ProblemData, index: int, violation: RouteViolation, route: RouteEvaluation
) -> ProblemData:
    """Relax one rule by as much as vehicle `index` breaks it, and remember what was stated."""
    rule, location, excess = violation
    vehicle = data.vehicles[index]
    if rule == "windows" and location is not None:
        windows = list(data.windows)
        original = {location: windows[location]} | data.original_windows
        windows[location] = _closing_later(windows[location], excess)
        return replace(data, windows=windows, original_windows=original)

    vehicles = list(data.vehicles)
    if rule == vehicle.shift_end_rule:
        vehicles[index] = vehicle._replace(shift_end=vehicle.shift_end + excess)
        original_ends = {index: vehicle.shift_end} | data.original_shift_ends
        return replace(data, vehicles=vehicles, original_shift_ends=original_ends)

    # The other rules give way only in a day under way, which must go on whatever has happened.
    if vehicle.state is None:
        id_ = data.vehicle_ids[index]
        raise InputError(
            f"vehicle {id_!r}: the goods that are aboard cannot be delivered within its {rule}"
        )
    if rule == "capacity":
        evaluator = RouteEvaluator(data, "makespan")
        capacity = data.capacity.copy()
        for dimension, limit in enumerate(capacity[index]):
            capacity[index, dimension] = max(limit, *evaluator.loads(index, route.path, dimension))
        return replace(data, capacity=capacity)
    if rule == "breaks":
        vehicles[index] = _with_later_breaks(vehicle, route, are_late=excess > 0)
    elif rule == "max_load":
        breaks = tuple(rest._replace(max_load=()) for rest in vehicle.breaks)
        vehicles[index] = vehicle._replace(breaks=breaks)
    else:
        vehicles[index] = vehicle._replace(**{rule: getattr(vehicle, rule) + excess})
    return replace(data, vehicles=vehicles)


def _with_later_breaks(vehicle: VehicleData, route: RouteEvaluation, are_late: bool) -> VehicleData:
    """Keep each break's window open until the route takes it. If that is no help, drop them."""
    if not are_late:
        return vehicle._replace(breaks=tuple(rest._replace(windows=()) for rest in vehicle.breaks))
    breaks = list(vehicle.breaks)
    taken = [activity for activity in route.timetable.activities if activity.position is None]
    for number, activity in enumerate(taken):
        if late := lateness(activity.start, breaks[number].windows):
            windows = _closing_later(breaks[number].windows, late)
            breaks[number] = breaks[number]._replace(windows=windows)
    return vehicle._replace(breaks=tuple(breaks))


def _closing_later(windows: TimeWindows, delay: float) -> TimeWindows:
    *earlier, (opens, closes) = windows
    return (*earlier, (opens, closes + delay))
