"""Move a call by hand. The plan that comes of it is checked, and may break rules."""

from collections.abc import Sequence

from msgspec import structs

from runtime.desk.actions import Move
from runtime.desk.state import task_key
from runtime.errors import InputError
from runtime.formats.plans import read_plans
from runtime.model.fleet import Fleet
from runtime.model.plan_input import PlanInput, RouteInput, VisitInput
from runtime.model.result import Result, Route
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.visits import route_locations
from runtime.output.record import visit_stages

_CALLS = ("stop", "pickup", "delivery")


def as_plan(result: Result) -> PlanInput:
    """A result as the plan to go on from. All of its delays are in its record."""
    return structs.replace(read_plans(result)[0], earlier_cost=None)


def tasks_of(route: Route | RouteInput) -> list[str]:
    """The tasks of a route, in the order in which they begin."""
    visits = [visit for visit in route.stops if not isinstance(visit, str | int)]
    keys = [task_key(visit.kind, visit.id) for visit in visits if visit.kind in _CALLS]
    return list(dict.fromkeys(keys))


def route_of(result: Result, vehicle: str | int) -> Route:
    """A vehicle's route. Raises `InputError` if there is no such vehicle."""
    for route in result.routes or ():
        if str(route.vehicle) == str(vehicle):
            return route
    raise InputError(f"there is no vehicle {vehicle!r}")


def num_settled(route: Route, result: Result) -> int:
    """How many of a route's first visits the vehicle has made or set out for."""
    stages = visit_stages(route, result.record)
    return max((position for position, stage in enumerate(stages, 1) if stage), default=0)


def best_position(fleet: Fleet, result: Result, move: Move) -> int | None:
    """Where on its new route a task breaks the fewest rules, and then costs the least."""
    data, routes, key = fleet.data, result.routes or [], task_key(move.kind, move.id)
    route = route_of(result, move.vehicle)
    if not route.stops:
        return None
    vehicle = routes.index(route)
    calls = [at for at, name in enumerate(data.kinds_and_ids()) if task_key(*name) == key]
    locations = route_locations(fleet, routes)[vehicle][1:]
    kept = [
        (position, location)
        for position, (visit, location) in enumerate(zip(route.stops, locations, strict=True))
        if visit.kind not in ("break", "end") and location not in calls
    ]
    evaluator = RouteEvaluator(data, fleet.objective)

    def rank(position: int) -> tuple[int, float]:
        before = [location for at, location in kept if at < position]
        after = [location for at, location in kept if at >= position]
        evaluation = evaluator.evaluate(vehicle, [*before, *calls, *after])
        return len(evaluation.violations), evaluation.cost

    return min(range(num_settled(route, result), len(route.stops)), key=rank, default=None)


def moved(result: Result, move: Move) -> PlanInput:
    """The plan with a call in another place. An order goes to another vehicle with both ends."""
    key = task_key(move.kind, move.id)
    target = route_of(result, move.vehicle)
    kinds = [move.kind] if move.kind == "stop" or key in tasks_of(target) else _CALLS[1:]
    calls = [VisitInput(move.id, kind) for kind in kinds]
    _check_not_aboard_another(result, key, target)

    plan = as_plan(result)
    new_routes = []
    for route, given in zip(result.routes or (), plan.routes or (), strict=True):
        settled = num_settled(route, result)
        taken_out = _positions_to_take_out(route, calls, settled)
        if route is not target and taken_out is None:
            new_routes.append(given)
            continue
        kept = [(at, visit) for at, visit in enumerate(given.stops) if at not in (taken_out or ())]
        visits = [visit for _, visit in kept]
        if route is target:
            position = _position(route, move.position, settled)
            index = sum(at < position for at, _ in kept)
            visits[index:index] = calls
        new_routes.append(_edited(given, visits, settled))

    def others(tasks: Sequence[VisitInput] | None) -> list[VisitInput]:
        return [task for task in tasks or () if task_key(task.kind or "", task.id) != key]

    unassigned, held = others(plan.unassigned), others(plan.held)
    return structs.replace(plan, routes=new_routes, unassigned=unassigned, held=held)


def _check_not_aboard_another(result: Result, key: str, target: Route) -> None:
    for vehicle in result.record.vehicles if result.record else ():
        is_aboard = any(task_key(goods.kind, goods.id) == key for goods in vehicle.aboard)
        if is_aboard and vehicle.vehicle != target.vehicle:
            raise InputError(f"the goods of {key} are aboard {vehicle.vehicle}")


def _positions_to_take_out(route: Route, calls: list[VisitInput], settled: int) -> list[int] | None:
    """Where a route has some calls, or None if it has none. A try that failed stays."""
    names = {(call.kind, str(call.id)) for call in calls}
    found = [at for at, visit in enumerate(route.stops) if (visit.kind, str(visit.id)) in names]
    for position in found:
        visit = route.stops[position]
        if position < settled and not visit.failed:
            key = task_key(visit.kind, visit.id)
            raise InputError(f"{route.vehicle} has already set out for {key}")
    return [position for position in found if position >= settled] if found else None


def _position(route: Route, wanted: int | None, settled: int) -> int:
    """Where a call goes: before the route's end, and after all that is settled."""
    last = len(route.stops) - (bool(route.stops) and route.stops[-1].kind == "end")
    if settled > last:
        raise InputError(f"{route.vehicle} is on its way home, or there. Let Improve send it again")
    if wanted is not None and wanted < settled:
        raise InputError(f"{route.vehicle} is already past that place")
    return last if wanted is None else min(wanted, last)


def _edited(route: RouteInput, visits: list[VisitInput | str | int], settled: int) -> RouteInput:
    """A route without the trips that have become empty."""
    kept = visits[:settled]
    for visit in visits[settled:]:
        kind = _kind(visit)
        if kind in ("depot", "end") and len(kept) > settled and _kind(kept[-1]) == "depot":
            kept.pop()
        if kind != "depot" or kept:
            kept.append(visit)
    has_calls = any(_kind(visit) in _CALLS for visit in kept)
    return structs.replace(route, stops=kept if has_calls or settled else [])


def _kind(visit: VisitInput | str | int) -> str | None:
    return visit.kind if isinstance(visit, VisitInput) else None
