"""The final check of a routing plan, which also works out all that its result shows."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Protocol

from runtime.model.fleet import Fleet
from runtime.model.plan import Evaluation, InfeasiblePlanError, Plan, require
from runtime.model.problem_data import NOWHERE, LocationKind, ProblemData
from runtime.model.record import VisitKind
from runtime.model.result import Route, Visit
from runtime.model.route_checks import strays
from runtime.model.route_evaluator import RouteEvaluation, RouteEvaluator
from runtime.model.timing import lateness, within
from runtime.model.types import Id

_Names = Sequence[tuple[LocationKind, Id]]  # The kind and the id of each call and depot.


class RouteFigures(Protocol):
    """What the objectives need to know of a route."""

    @property
    def cost(self) -> float: ...
    @property
    def end(self) -> float: ...
    @property
    def duration(self) -> float: ...
    @property
    def latency(self) -> float: ...


def evaluate_fleet(fleet: Fleet, plan: Plan) -> Evaluation:
    """Work out a plan's cost and routes. Raises `InfeasiblePlanError` if it breaks a rule."""
    data = fleet.data
    _check_calls(data, plan)
    unassigned = unassigned_tasks(data, plan)
    require(fleet.paper_problem is None or not unassigned, "each task is served")
    routes = RouteEvaluator(data, fleet.objective).evaluate_plan(plan)
    late_calls = {}
    for vehicle, route in routes.items():
        if route.violations:
            raise InfeasiblePlanError(f"vehicle {vehicle} breaks {route.violations}")
        late_calls[vehicle] = _late_deliveries(data, vehicle, route)
    evaluation = summarise_routes(fleet, routes, late_calls, fleet.is_short_form)
    return with_unassigned(data, evaluation, unassigned)


def with_unassigned(data: ProblemData, evaluation: Evaluation, tasks: list[int]) -> Evaluation:
    """Add the tasks that a plan leaves out to the evaluation of its routes."""
    return evaluation._replace(
        cost=evaluation.cost + math.fsum(data.prize[tasks]),
        unassigned_tasks=tuple(tasks),
        unassigned_priority=math.fsum(data.priority[tasks]),
        unassigned_count=int(data.count[tasks].sum()),
    )


def _check_calls(data: ProblemData, plan: Plan) -> None:
    """Make the checks that concern more than one route."""
    require(len(plan) == len(data.vehicles), "each vehicle has a route")
    calls = list(filter(data.is_call, chain.from_iterable(plan)))
    served = set(calls)
    require(len(served) == len(calls), "each call is made once")
    require(served.isdisjoint(data.onboard_orders), "an order that is aboard is not picked up")
    carriers = data.onboard_orders.values()
    require(all(plan[vehicle] for vehicle in carriers), "what is aboard is delivered")
    require(not strays(data, plan), "each group has one vehicle")


def unassigned_tasks(data: ProblemData, plan: Plan) -> list[int]:
    """The tasks that a plan leaves out."""
    served = set(chain.from_iterable(plan))
    return sorted(set(range(data.num_tasks)) - served - data.onboard_orders.keys())


def summarise_routes(
    fleet: Fleet,
    routes: Mapping[int, RouteEvaluation],
    late_calls: Mapping[int, set[int]],
    in_short_form: bool,
) -> Evaluation:
    """Sum up evaluated routes, and write them as a result shows them. Both maps are by vehicle."""
    data = fleet.data
    names = data.kinds_and_ids()
    shown = [Route(vehicle=id_, stops=[], distance=0.0) for id_ in data.vehicle_ids]
    for vehicle, route in routes.items():
        if in_short_form:
            shown[vehicle] = _short_route(data, names, vehicle, route)
        else:
            late = late_calls.get(vehicle, set())
            shown[vehicle] = _full_route(data, names, vehicle, route, late)
    if data.has_distances:
        tie_break_cost = sum(route.distance for route in routes.values())
    else:
        tie_break_cost = sum(route.travel_time for route in routes.values())
    return Evaluation(objective_value(fleet, list(routes.values())), tie_break_cost, shown)


def objective_value(fleet: Fleet, routes: Sequence[RouteFigures]) -> float:
    """The cost of a plan with these routes, by the fleet's objective."""
    if fleet.objective == "makespan":
        return max((route.end for route in routes), default=0.0)
    if fleet.objective == "balance":
        squares = sum(route.duration**2 for route in routes)
        return math.sqrt(squares / len(fleet.vehicles))
    if fleet.objective == "latency":
        return sum((route.latency for route in routes), 0.0)
    return sum((route.cost for route in routes), 0.0)


def _short_route(data: ProblemData, names: _Names, vehicle: int, route: RouteEvaluation) -> Route:
    """Write a route in the short form: nobody waits, and the one depot needs no name."""
    visits = []
    for location, activity, load in zip(
        route.path, route.timetable.activities, route.loads, strict=False
    ):
        if data.is_call(location):
            kind, id_ = names[location]
            visits.append(Visit(kind=kind, id=id_, arrival=activity.arrival, load=load))
        else:
            visits.append(Visit(kind="depot", arrival=activity.arrival, load=load))
    return Route(vehicle=data.vehicle_ids[vehicle], stops=visits, distance=route.distance)


def _full_route(
    data: ProblemData, names: _Names, vehicle: int, route: RouteEvaluation, late_calls: set[int]
) -> Route:
    """Write a route with all its times, its breaks and its end."""
    has_end = data.vehicles[vehicle].end != NOWHERE
    visits = []
    load = route.loads[-1]
    for activity in route.timetable.activities:
        kind: VisitKind = "break"
        id_, is_late, overdue = None, False, 0.0
        if activity.position is not None:
            location = route.path[activity.position]
            if location < len(names):  # A vehicle's own end has no name.
                kind, id_ = names[location]
            if has_end and activity.position == len(route.path) - 1:
                kind = "end"
            load = route.loads[activity.position]
            is_late = location in late_calls and kind != "depot"
            overdue = data.overdue(location, activity.start)
        visits.append(
            Visit(
                kind=kind,
                id=id_,
                arrival=activity.arrival,
                load=load,
                start=activity.start,
                departure=activity.departure,
                late=is_late,
                overdue=overdue or 0,
            )
        )
    return Route(
        vehicle=data.vehicle_ids[vehicle],
        stops=visits,
        distance=route.distance,
        departure=route.timetable.departure,
        duration=route.timetable.duration,
        travel_time=route.travel_time,
        cost=route.cost,
    )


def _late_deliveries(data: ProblemData, vehicle: int, route: RouteEvaluation) -> set[int]:
    """The deliveries of orders aboard that miss their stated window, or overrun the shift."""
    if not (data.original_windows or data.original_shift_ends):
        return set()
    late = set()
    last_delivery = NOWHERE
    for activity in route.timetable.activities:
        if activity.position is None:
            continue
        location = route.path[activity.position]
        if data.is_delivery(location) and data.task_of(location) in data.onboard_orders:
            last_delivery = location
            if lateness(activity.start, data.original_windows.get(location, ())):
                late.add(location)
    if not within(route.end, data.original_shift_ends.get(vehicle, math.inf)):
        late.add(last_delivery)
    return late
