"""The one check of a routing plan, which also works out all that its result shows."""

import math
from itertools import chain
from typing import Any

from runtime.model.fleet import Fleet
from runtime.model.plan import Evaluation, InfeasiblePlanError, Plan, require
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.result import Route, Visit
from runtime.model.route_evaluator import RouteEvaluation, RouteEvaluator, lateness
from runtime.model.timing import within
from runtime.model.types import Id

_Names = list[tuple[Any, Id]]  # The kind of visit and the id at each site.
_DEPOT: tuple[Any, None] = ("depot", None)
_BREAK: tuple[Any, None] = ("break", None)


def evaluate_fleet(fleet: Fleet, plan: Plan) -> Evaluation:
    """The plan's cost and routes. Raises `InfeasiblePlanError` if it breaks a rule."""
    sites = fleet.data
    require(len(plan) == len(sites.vehicles), "each vehicle has a route")
    calls = (
        [site for site in chain.from_iterable(plan) if site < sites.num_calls]
        if sites.num_tasks
        else []
    )
    served = set(calls)
    require(len(served) == len(calls), "each call is made once")
    require(served.isdisjoint(sites.onboard_orders), "an order that is aboard is not picked up")
    require(
        all(plan[vehicle] for vehicle in sites.onboard_orders.values()),
        "what is aboard is delivered",
    )
    left_out = tuple(sorted(set(range(sites.num_tasks)) - served - sites.onboard_orders.keys()))
    require(fleet.network == "vrp" or not left_out, "each task is served")
    used = RouteEvaluator(sites, fleet.objective).evaluate_many(
        {v: route for v, route in enumerate(plan) if route}
    )
    for vehicle, driven in used.items():
        if driven.violations:
            raise InfeasiblePlanError(f"vehicle {vehicle} breaks {driven.violations}")
    late = {vehicle: _late_sites(sites, vehicle, driven) for vehicle, driven in used.items()}
    lost = math.fsum(sites.priority[list(left_out)])
    return summarise_routes(fleet, used, late, fleet.problem != "vrp")._replace(
        unassigned_tasks=left_out, unassigned_priority=lost
    )


def summarise_routes(
    fleet: Fleet, used: dict[int, RouteEvaluation], late: dict[int, set[int]], short: bool
) -> Evaluation:
    """Routes that are worked out already, with each vehicle's `late` sites, in either form."""
    sites, names = fleet.data, fleet.data.kinds_and_ids()
    routes = [Route(vehicle=id_, stops=[], distance=0.0) for id_ in sites.vehicle_ids]
    for vehicle, driven in used.items():
        routes[vehicle] = (
            _short_route(sites, names, vehicle, driven)
            if short
            else _route(sites, names, vehicle, driven, late.get(vehicle, set()))
        )
    effort = sum(d.distance if sites.places.has_distances else d.travel_time for d in used.values())
    return Evaluation(objective_value(fleet, list(used.values())), effort, routes)


def objective_value(fleet: Fleet, used: list[RouteEvaluation]) -> float:
    """The cost of a plan with these routes."""
    if fleet.objective == "makespan":
        return max((each.end for each in used), default=0.0)
    if fleet.objective == "balance":
        squares = sum((each.end - each.times.departure) ** 2 for each in used)
        return math.sqrt(squares / len(fleet.vehicles))
    return sum((each.latency if fleet.objective == "latency" else each.cost for each in used), 0.0)


def _short_route(sites: ProblemData, names: _Names, vehicle: int, driven: RouteEvaluation) -> Route:
    """As `hcvrp` and `omdcpdp` show a route: nobody waits, and the one depot needs no name."""
    visits, calls = [], sites.num_calls
    for site, event, load in zip(driven.path, driven.times.events, driven.loads, strict=False):
        kind, id_ = names[site] if site < calls else _DEPOT
        visits.append(Visit(kind=kind, id=id_, arrival=event.arrival, load=load))
    return Route(vehicle=sites.vehicle_ids[vehicle], stops=visits, distance=driven.distance)


def _route(
    sites: ProblemData, names: _Names, vehicle: int, driven: RouteEvaluation, late: set[int]
) -> Route:
    visits, load = [], driven.loads[-1]
    last = len(driven.path) - 1 if sites.vehicles[vehicle].end != NOWHERE else None
    for step, arrival, start, departure in driven.times.events:
        site = NOWHERE if step is None else driven.path[step]
        kind, id_ = names[site] if 0 <= site < len(names) else _BREAK
        if step is not None:
            kind, load = "end" if step == last else kind, driven.loads[step]
        visits.append(
            Visit(
                kind=kind,
                id=id_,
                arrival=arrival,
                load=load,
                start=start,
                departure=departure,
                late=site in late and kind != "depot",
            )
        )
    return Route(
        vehicle=sites.vehicle_ids[vehicle],
        stops=visits,
        distance=driven.distance,
        departure=driven.times.departure,
        duration=driven.end - driven.times.departure,
        travel_time=driven.travel_time,
        cost=driven.cost,
    )


def _late_sites(sites: ProblemData, vehicle: int, driven: RouteEvaluation) -> set[int]:
    """The deliveries of orders aboard that miss their window, or that overrun the shift."""
    if not (sites.original_windows or sites.original_shift_ends):
        return set()
    starts = {driven.path[e.step]: e.start for e in driven.times.events if e.step is not None}
    own = [site for site in driven.path if sites.num_tasks <= site < sites.num_calls]
    own = [site for site in own if site - sites.num_orders in sites.onboard_orders]
    late = {site for site in own if lateness(starts[site], sites.original_windows.get(site, ()))}
    return (
        late
        if within(driven.end, sites.original_shift_ends.get(vehicle, math.inf))
        else late | {own[-1]}
    )
