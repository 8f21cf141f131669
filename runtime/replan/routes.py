"""Find a given plan's routes in a fleet, time them, and list the rules that they break."""

from typing import NamedTuple

from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.plan_input import PlanInput, RouteInput, VisitInput
from runtime.model.problem_data import ProblemData
from runtime.model.result import Unassigned, Violation
from runtime.model.route_checks import RouteViolation
from runtime.model.route_evaluator import RouteEvaluation
from runtime.model.rules import RULES


class Found(NamedTuple):
    """A given plan in the fleet's numbers."""

    plan: Plan  # Without what the fleet does not know, and what is repeated.
    routes: dict[int, RouteInput]
    sites: dict[int, list[tuple[VisitInput, int | None]]]  # None at a break or an end.
    faults: list[Violation]


def find(fleet: Fleet, given: PlanInput) -> Found:
    """Raises `InputError` if the plan is a shop's."""
    if given.routes is None:
        raise InputError(f"{fleet.name} is a fleet, and the plan has no routes")
    sites, found = fleet.data, Found([[] for _ in fleet.vehicles], {}, {}, [])
    known: dict[tuple[str, str], int] = {
        (kind, str(id_)): site for site, (kind, id_) in enumerate(sites.kinds_and_ids())
    }
    vehicles, seen = {str(id_): index for index, id_ in enumerate(sites.vehicle_ids)}, set[int]()
    for route in given.routes:
        vehicle = vehicles.get(str(route.vehicle))
        if vehicle is None or vehicle in found.routes:
            rule = "unknown" if vehicle is None else "repeated"
            found.faults.extend([_fault(rule, "vehicle", route.vehicle)] * bool(route.stops))
            continue
        found.routes[vehicle], found.sites[vehicle] = route, []
        driver = sites.vehicles[vehicle]
        for number, each in enumerate(route.stops, 1):
            visit = each if isinstance(each, VisitInput) else VisitInput(each)
            kind = visit.kind or _kind(str(visit.id), known, seen, sites)
            site = known.get((kind, str(visit.id)))
            if kind == "depot" and visit.id is None:  # As `hcvrp` writes it.
                site = (driver.reloads or (driver.start,))[0]
            if kind in ("break", "end") or (site == driver.end and number == len(route.stops)):
                kind = "break" if kind == "break" else "end"
                found.sites[vehicle].append((_as(visit, kind), None))
            elif site is None or site in seen:
                found.faults.append(
                    _fault("unknown" if site is None else "repeated", kind, visit.id or "")
                )
            elif (
                visit.kind or kind != "depot" or number > 1
            ):  # A bare list may begin with the start.
                seen.update([site] * (site < sites.num_calls))
                found.plan[vehicle].append(site)
                found.sites[vehicle].append((_as(visit, kind), site))
    return found


def _as(visit: VisitInput, kind: str) -> VisitInput:
    return VisitInput(visit.id, kind, visit.arrival, visit.start, visit.departure, visit.late)


def _kind(id_: str, known: dict[tuple[str, str], int], seen: set[int], sites: ProblemData) -> str:
    for kind in ("stop", "pickup", "delivery"):
        site = known.get((kind, id_))
        if site is not None and site not in seen and site not in sites.onboard_orders:
            return kind
    return (
        "depot" if ("depot", id_) in known else "delivery" if ("pickup", id_) in known else "stop"
    )


def _fault(rule: str, kind: str, id_: str | int) -> Violation:
    kind = "order" if kind in ("pickup", "delivery") else kind
    cause = {
        "unknown": "is not in the instance",
        "repeated": "is in the plan twice",
        "missing": "is not in the plan",
    }
    return Violation(
        rule=rule, kind=kind, id=id_, excess=1, message=f"{kind} {id_!r} {cause[rule]}"
    )


def violations(
    fleet: Fleet, given: PlanInput, found: Found, used: dict[int, RouteEvaluation]
) -> tuple[list[Violation], list[Unassigned]]:
    """All that is broken, and the tasks that the plan says that it leaves out."""
    sites, faults, left_out = fleet.data, list(found.faults), []
    faults += [
        _violation(fleet, v, breach) for v, driven in used.items() for breach in driven.violations
    ]
    served = {
        site - sites.num_orders * (site >= sites.num_tasks)
        for route in found.plan
        for site in route
        if site < sites.num_calls
    }
    admitted = {
        (each.kind, str(each.id)) for each in given.unassigned or () if not fleet.is_short_form
    }
    for task, id_ in enumerate([*sites.stop_ids, *sites.order_ids]):
        kind = "stop" if task < sites.num_stops else "order"
        may_be_left_out = (kind, str(id_)) in admitted or sites.is_optional[task]
        if task not in served and may_be_left_out and task not in sites.onboard_orders:
            left_out.append(Unassigned(kind=kind, id=id_, reason="the plan leaves it out"))  # type: ignore[arg-type]
        elif task not in served:
            faults.append(_fault("missing", kind, id_))
    return faults, left_out


def _violation(fleet: Fleet, vehicle: int, breach: RouteViolation) -> Violation:
    sites, (rule, site, excess) = fleet.data, breach
    kind, id_, item = "vehicle", sites.vehicle_ids[vehicle], "its start"
    name = f"vehicle {id_!r}"
    if site is not None and site < sites.num_calls + len(sites.depot_ids):
        item = sites.describe_location(site)
        if rule != "capacity":
            kind, id_ = sites.kinds_and_ids()[site]
    message = RULES[rule].violation.format(item=item, vehicle=name, excess=f"{excess:.5g}")
    kind = "order" if kind in ("pickup", "delivery") else kind
    return Violation(rule=rule, kind=kind, id=id_, excess=excess, message=message)
