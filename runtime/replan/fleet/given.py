"""Find a given plan in a fleet, and list the rules that it breaks."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from msgspec import structs

from runtime.errors import InputError
from runtime.model.plan import Plan
from runtime.model.plan_input import PlanInput, RouteInput, VisitInput
from runtime.model.problem_data import NOWHERE, VehicleData
from runtime.model.result import Unassigned, Violation
from runtime.model.route_checks import RouteViolation
from runtime.model.route_evaluator import RouteEvaluation
from runtime.model.rules import RULES
from runtime.replan.day import fault
from runtime.replan.fleet.lookup import BASES, CALLS, Lookup, Name, name_of

UNKNOWN = "is not in the instance"
REPEATED = "is in the plan twice"


class GivenRoute(NamedTuple):
    """One route of a given plan."""

    stated: RouteInput
    visits: list[VisitInput]  # Each with its kind, and without the calls that are repeated.


class GivenPlan(NamedTuple):
    """A given plan, found in a fleet."""

    stated: PlanInput
    routes: dict[str, GivenRoute]  # By the vehicle's id as text, also of vehicles that are gone.
    plan: Plan  # What the fleet knows of them, in its numbers.
    faults: list[Violation]  # What is unknown or repeated.


def find_plan(lookup: Lookup, stated: PlanInput) -> GivenPlan:
    """Find a plan's vehicles and visits. Raises `InputError` if it is a shop's."""
    data = lookup.data
    if stated.routes is None:
        raise InputError(f"{lookup.fleet.name} is a fleet, and the plan has no routes")
    given = GivenPlan(stated, routes={}, plan=[[] for _ in data.vehicles], faults=[])
    index_of = {str(id_): index for index, id_ in enumerate(data.vehicle_ids)}
    seen = set[Name]()
    for route in stated.routes:
        key = str(route.vehicle)
        index = index_of.get(key)
        if key in given.routes:
            if route.stops:
                given.faults.append(fault("repeated", "vehicle", route.vehicle, REPEATED))
        elif index is None:
            if route.stops:
                given.faults.append(fault("unknown", "vehicle", route.vehicle, UNKNOWN))
            # Its calls are not `seen`, since another vehicle may have been given them too.
            visits = _read_visits(lookup, route, None, set(), faults=[])
            given.routes[key] = GivenRoute(route, visits)
        else:
            visits = _read_visits(lookup, route, data.vehicles[index], seen, given.faults)
            given.routes[key] = GivenRoute(route, visits)
            given.plan[index] = locations_of(lookup, visits)
    return given


def _read_visits(
    lookup: Lookup,
    route: RouteInput,
    vehicle: VehicleData | None,
    seen: set[Name],
    faults: list[Violation],
) -> list[VisitInput]:
    """Give each visit its kind and the instance's own id. Adds to `seen` and `faults`."""
    visits = []
    for number, entry in enumerate(route.stops, 1):
        stated = entry if isinstance(entry, VisitInput) else VisitInput(entry)
        visit = _identify(lookup, stated, vehicle, seen, is_last=number == len(route.stops))
        if number == 1 and stated.kind is None and visit.kind == "depot":
            continue  # A bare list may begin with the start.
        id_ = "" if visit.id is None else visit.id
        if name_of(visit) in seen and not visit.failed:
            faults.append(fault("repeated", str(visit.kind), id_, REPEATED))
            continue
        if lookup.is_gone(visit):
            faults.append(fault("unknown", str(visit.kind), id_, UNKNOWN))
        elif visit.kind in CALLS and not visit.failed:
            seen.add(name_of(visit))
        if visit.kind in (*CALLS, *BASES, "break"):
            visits.append(visit)
    return visits


def _identify(
    lookup: Lookup, visit: VisitInput, vehicle: VehicleData | None, seen: set[Name], is_last: bool
) -> VisitInput:
    kind = visit.kind or _kind_of_bare_id(lookup, str(visit.id), seen)
    location = lookup.location_of.get((kind, str(visit.id)))
    if vehicle and kind == "depot" and visit.id is None:  # As `hcvrp` writes it.
        location = (vehicle.reloads or (vehicle.start,))[0]
    if vehicle and is_last and (kind == "end" or location == vehicle.end):
        kind, location = "end", vehicle.end
    if location is None:
        id_ = visit.id
    else:
        id_ = lookup.names[location][1] if NOWHERE < location < len(lookup.names) else None
    if (kind, id_) == (visit.kind, visit.id):
        return visit
    return structs.replace(visit, kind=kind, id=id_)


def _kind_of_bare_id(lookup: Lookup, id_: str, seen: set[Name]) -> str:
    """The first call of that id that is still to be made, or else a depot."""
    for kind in CALLS:
        location = lookup.location_of.get((kind, id_))
        is_aboard = location in lookup.data.onboard_orders
        if location is not None and (kind, id_) not in seen and not is_aboard:
            return kind
    if ("depot", id_) in lookup.location_of:
        return "depot"
    return "delivery" if ("pickup", id_) in lookup.location_of else "stop"


def locations_of(lookup: Lookup, visits: list[VisitInput]) -> list[int]:
    """The route that some visits make, without what is gone or has failed."""
    route = []
    for number, visit in enumerate(visits, 1):
        location = lookup.location(visit)
        is_final_end = visit.kind == "end" and number == len(visits)
        if location is not None and not visit.failed and not is_final_end:
            route.append(location)
    return route


def route_violations(lookup: Lookup, routes: Mapping[int, RouteEvaluation]) -> list[Violation]:
    """Put into words what evaluated routes break. They are by vehicle."""
    return [
        describe(lookup, vehicle, violation)
        for vehicle, route in routes.items()
        for violation in route.violations
    ]


def describe(lookup: Lookup, vehicle: int, violation: RouteViolation) -> Violation:
    """Put into words a rule that a vehicle's route breaks."""
    data = lookup.data
    rule, location, excess = violation
    kind, id_, item = "vehicle", data.vehicle_ids[vehicle], "its start"
    name = f"vehicle {id_!r}"
    if location is not None and location < len(lookup.names):
        item = data.describe_location(location)
        if rule != "capacity":
            kind, id_ = lookup.names[location]
    message = RULES[rule].violation.format(item=item, vehicle=name, excess=f"{excess:.5g}")
    kind = "order" if kind in ("pickup", "delivery") else kind
    return Violation(rule=rule, kind=kind, id=id_, excess=excess, message=message)


def split_unserved(
    lookup: Lookup, stated: PlanInput, tasks: Iterable[int]
) -> tuple[list[Unassigned], list[Violation]]:
    """Tell the tasks that a plan openly leaves out from those that it has lost."""
    data = lookup.data
    admitted = {name_of(task): task.reason for task in stated.unassigned or ()}
    admitted |= {name_of(stop): "it is held for a later wave" for stop in stated.held or ()}
    if lookup.fleet.is_short_form and stated.record is None:
        admitted = {}
    left_out, lost = [], []
    for task in tasks:
        kind, id_ = data.task_kind(task), data.task_id(task)
        may_be_left_out = (kind, str(id_)) in admitted or data.is_optional[task]
        if stated.record is not None and may_be_left_out:
            reason = admitted.get((kind, str(id_))) or "the plan leaves it out"
            left_out.append(Unassigned(kind=kind, id=id_, reason=reason))
        elif may_be_left_out and task not in data.onboard_orders:
            left_out.append(Unassigned(kind=kind, id=id_, reason="the plan leaves it out"))
        else:
            lost.append(fault("missing", kind, id_, "is not in the plan"))
    return left_out, lost
