"""Judge a day by its record: the rules that its steps break, at the times that they have."""

from collections.abc import Iterator, Sequence

from msgspec import structs

from runtime.model.plan_input import VisitInput
from runtime.model.record import Step
from runtime.model.result import Violation
from runtime.model.route_checks import RouteViolation, calls_out_of_rank, strays
from runtime.model.timing import earliest_start, lateness, within
from runtime.replan.day import fault, is_same_time
from runtime.replan.fleet.cargo import Cargo
from runtime.replan.fleet.given import GivenRoute, describe
from runtime.replan.fleet.itinerary import VehicleDay
from runtime.replan.fleet.lookup import CALLS, Lookup, excess_at_break, name_of
from runtime.replan.fleet.show import WholeRoute, calls_made, long_rides
from runtime.replan.fleet.standing import breaks_behind


def broken_limits(lookup: Lookup, day: VehicleDay, route: WholeRoute) -> list[Violation]:
    """The limits on a vehicle's whole day that its route is over."""
    assert day.number is not None
    vehicle, data = day.vehicle, lookup.data
    steps, distance = route.steps, route.distance
    if day.record.out:  # Its way home is no part of its work.
        steps = list(day.record.steps)
        distance = sum(step.distance for step in steps)
    num_calls = sum(step.kind in CALLS and step.outcome != "passed" for step in steps)
    used_and_allowed = {
        "shift": (steps[-1].end, data.original_shift_ends.get(day.number, vehicle.shift_end)),
        "leave_by": (steps[0].set_out, vehicle.leave_by),
        "max_duration": (steps[-1].end - steps[0].set_out, vehicle.max_duration),
        "max_distance": (distance, vehicle.max_distance),
        "max_travel_time": (sum(s.arrival - s.set_out for s in steps), vehicle.max_travel_time),
        "max_tasks": (num_calls, vehicle.max_tasks),
    }
    violations = [
        RouteViolation(rule, None, used - allowed)
        for rule, (used, allowed) in used_and_allowed.items()
        if not within(used, allowed)
    ]
    peak = max(step.load for step in steps)
    if peak > data.load_limit[day.number, 0]:
        at = next(lookup.location(step) for step in steps if step.load == peak)
        violations.append(
            RouteViolation("capacity", at, peak - data.capacity[day.number, 0].item())
        )
    return [describe(lookup, day.number, violation) for violation in violations]


def broken_ride_limits(lookup: Lookup, day: VehicleDay, route: WholeRoute) -> list[Violation]:
    """The orders that a route keeps aboard for too long."""
    assert day.number is not None
    violations = [
        RouteViolation("max_ride", lookup.location(route.steps[position]), excess)
        for position, excess in long_rides(lookup, route.steps).items()
    ]
    return [describe(lookup, day.number, violation) for violation in violations]


def broken_groups(lookup: Lookup, routes: Sequence[WholeRoute | None]) -> Iterator[Violation]:
    """The tasks that are apart from their groups, or out of rank. `routes` are by vehicle."""
    plan = [list(calls_made(lookup, route.steps).values()) if route else [] for route in routes]
    for vehicle, stray in strays(lookup.data, plan):
        yield describe(lookup, vehicle, stray)
    for vehicle, calls in enumerate(plan):
        for call in calls_out_of_rank(lookup.data, calls):
            yield describe(lookup, vehicle, RouteViolation("rank", call, 1))


def broken_by_steps(lookup: Lookup, day: VehicleDay, route: WholeRoute) -> Iterator[Violation]:
    """The windows and breaks that a route misses, and the calls that its vehicle may not make."""
    assert day.number is not None
    for step in route.steps:
        if step.outcome != "passed":
            yield from _broken_by_step(lookup, day, step)
    whole = structs.replace(day.record, steps=tuple(route.steps), idle_from=None)
    num_taken, _ = breaks_behind(day.vehicle, whole, (), route.end)
    owed = day.vehicle.breaks[num_taken:]
    if not day.record.out and any(
        not within(route.end, rest.needed_after) for rest in owed if rest.windows
    ):
        yield describe(lookup, day.number, RouteViolation("breaks", None, 0.0))


def _broken_by_step(lookup: Lookup, day: VehicleDay, step: Step) -> Iterator[Violation]:
    assert day.number is not None
    location, windows = lookup.location(step), lookup.windows(step, day.vehicle)
    if late := lateness(step.start, windows):
        rule = "breaks" if step.kind == "break" else "windows"
        yield describe(lookup, day.number, RouteViolation(rule, location, late))
    if location is None:
        return
    opens = earliest_start(step.start, windows)
    if not is_same_time(opens, step.start):
        early = describe(
            lookup, day.number, RouteViolation("windows", location, opens - step.start)
        )
        message = early.message.replace(" after its window", " before its window")
        yield structs.replace(early, message=message)
    if step.kind in ("stop", "pickup") and not lookup.data.eligible_vehicles(location)[day.number]:
        yield describe(lookup, day.number, RouteViolation("skills", location, 1))


def overloads(lookup: Lookup, day: VehicleDay) -> Iterator[Violation]:
    """The greatest excess of any kind of load in a vehicle's record, and in each of its breaks."""
    assert day.number is not None
    limit, capacity = lookup.data.load_limit[day.number], lookup.data.capacity[day.number]  # [K]
    cargo = Cargo(lookup, day.record, day.number)
    excesses = []
    for step in (None, *day.record.steps):
        if step:
            cargo.visit(step)
            if excess := excess_at_break(step, day.vehicle, cargo.total()):
                yield describe(lookup, day.number, RouteViolation("max_load", None, excess))
        if (cargo.total() > limit).any():
            location = lookup.location(step) if step else None
            excesses.append(
                RouteViolation("capacity", location, (cargo.total() - capacity).max().item())
            )
    if excesses:
        yield describe(lookup, day.number, max(excesses, key=lambda violation: violation.excess))


def rewritten_past(
    lookup: Lookup, day: VehicleDay, given: GivenRoute | None
) -> Iterator[Violation]:
    """The calls of a vehicle's record that its given route does not begin with."""
    recorded = [step for step in day.record.steps if _is_call_made(lookup, step)]
    visits = given.visits if given else []
    shown = [v for v in visits if v.kind in CALLS and not v.failed and not lookup.is_gone(v)]
    for position, step in enumerate(recorded):
        if position >= len(shown) or not _shows(shown[position], step):
            when = f"with vehicle {day.record.vehicle!r} at {lookup.fleet.display.time(step.start)}"
            cause = f"is in the record, {when}, but not so in the plan"
            yield fault("record", step.kind, "" if step.id is None else step.id, cause)
            return


def _shows(visit: VisitInput, step: Step) -> bool:
    is_at_its_time = visit.start is None or is_same_time(visit.start, step.start)
    return name_of(visit) == name_of(step) and is_at_its_time


def _is_call_made(lookup: Lookup, step: Step) -> bool:
    return step.kind in CALLS and step.outcome == "made" and not lookup.is_gone(step)
