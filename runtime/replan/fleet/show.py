"""Write a vehicle's steps, past and future, as the route of a result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import structs

from runtime.model.record import Step
from runtime.model.result import Route, Visit
from runtime.model.timing import within
from runtime.replan.day import is_same_time
from runtime.replan.fleet.itinerary import VehicleDay
from runtime.replan.fleet.lookup import BASES, CALLS, Lookup
from runtime.replan.fleet.rest import Future


class WholeRoute(NamedTuple):
    """All that a vehicle does in a day, with its totals."""

    steps: list[Step]
    distance: float
    travel_time: float
    end: float
    duration: float
    latency: float
    cost: float


def whole_route(lookup: Lookup, day: VehicleDay, future: Future) -> WholeRoute | None:
    """Put a vehicle's future after its record. None if it does nothing all day."""
    steps = list(day.record.steps)
    if steps and steps[-1].kind in BASES and future.first_load is not None:
        steps[-1] = structs.replace(steps[-1], load=future.first_load)
    steps += future.steps
    if not steps:
        return None
    if day.record.out and steps[-1].kind != "end":
        steps += _way_home(lookup, day)

    distance = sum(step.distance for step in steps) + future.distance
    travel_time = sum(step.arrival - step.set_out for step in steps)
    duration = steps[-1].end - steps[0].set_out
    latency = sum(
        step.start
        for step in steps
        if step.kind in ("stop", "delivery") and step.outcome == "made" and not lookup.is_gone(step)
    )
    service = sum(step.end - step.start for step in steps if step.kind in CALLS)
    cost = day.vehicle.cost(distance, travel_time, duration, service)
    cost += lookup.cost_of_legs(steps, day.vehicle) + _cost_of_lateness(lookup, steps)
    for position in long_rides(lookup, steps):
        steps[position] = structs.replace(steps[position], late=True)
    return WholeRoute(steps, distance, travel_time, steps[-1].end, duration, latency, cost)


def calls_made(lookup: Lookup, steps: Sequence[Step]) -> dict[int, int]:
    """The locations of the steps that make a call of the instance, by position."""
    return {
        position: location
        for position, step in enumerate(steps)
        if step.kind in CALLS and step.outcome == "made"
        if (location := lookup.location(step)) is not None
    }


def _cost_of_lateness(lookup: Lookup, steps: Sequence[Step]) -> float:
    data = lookup.data
    if not data.late_cost.any():
        return 0.0
    calls = calls_made(lookup, steps).items()
    return sum(
        float(data.late_cost[call]) * data.overdue(call, steps[p].start) for p, call in calls
    )


def long_rides(lookup: Lookup, steps: Sequence[Step]) -> dict[int, float]:
    """By how much deliveries start after their `max_ride` is over, by position."""
    data = lookup.data
    if not data.has_ride_limits:
        return {}
    deadlines: dict[int, float] = {}  # By order.
    excesses = {}
    for position, call in calls_made(lookup, steps).items():
        step = steps[position]
        if data.is_pickup(call):
            deadlines[call] = step.end + float(data.max_ride[call - data.num_stops])
        elif not within(step.start, deadline := deadlines.get(data.task_of(call), math.inf)):
            excesses[position] = step.start - deadline
    return excesses


def _way_home(lookup: Lookup, day: VehicleDay) -> list[Step]:
    """A vehicle that is out is brought to its end somehow, which costs at least the drive."""
    base, last = lookup.base_at(day.vehicle.end), day.record.steps[-1]
    if base is None:
        return []
    id_ = base if isinstance(base, str | int) else None
    step = Step(kind="end", id=id_, set_out=0, arrival=0, start=0, end=0, load=last.load)
    (leg,) = lookup.legs(lookup.position(day.record.steps, day.vehicle), [step], day.vehicle)
    distance, time = leg or (0.0, 0.0)
    step = lookup.timed(step, day.vehicle, last.end, last.end + time)
    return [structs.replace(step, distance=distance)]


def full_route(lookup: Lookup, day: VehicleDay, route: WholeRoute, is_over_a_limit: bool) -> Route:
    """Write a route with all its times. It shows only the calls that the instance has."""
    steps = route.steps
    visits = []
    num_breaks = 0
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        if step.outcome == "passed" or lookup.is_gone(step):
            continue
        kind, location = step.kind, lookup.location(step)
        id_ = None if location is None else lookup.names[location][1]
        if kind == "end" and following and location in day.vehicle.reloads:
            kind = "depot"
        if kind == "break":
            num_breaks += 1
            id_ = None if step.id == num_breaks else step.id
        overdue = 0.0
        if location is not None and step.outcome == "made":
            overdue = lookup.data.overdue(location, step.start)
        visit = Visit(
            kind=kind,
            id=id_,
            arrival=step.arrival,
            load=step.load,
            start=step.start,
            departure=following.set_out if following else step.end,
            late=step.late,
            overdue=overdue or 0,
            failed=step.outcome == "failed",
        )
        visits.append(visit)
    if is_over_a_limit and visits:
        visits[-1] = structs.replace(visits[-1], late=True)
    return Route(
        vehicle=day.record.vehicle,
        stops=visits,
        distance=route.distance,
        departure=steps[0].set_out,
        duration=route.duration,
        travel_time=route.travel_time,
        cost=route.cost,
    )


def suits_short_form(lookup: Lookup, day: VehicleDay, route: WholeRoute) -> bool:
    """Whether a route is all driving and service from time 0, as the paper's are."""
    clock = 0.0
    for step in route.steps:
        is_plain = step.outcome == "made" and not lookup.is_gone(step)
        if not (is_plain and is_same_time(clock, step.set_out)):
            return False
        clock = step.arrival + lookup.service(step, day.vehicle)
    return is_same_time(clock, route.end)


def short_route(route: Route) -> Route:
    """The same route in the short form, in which the one depot needs no name."""
    visits = [
        Visit(kind="depot", arrival=visit.arrival, load=visit.load)
        if visit.kind in BASES
        else Visit(kind=visit.kind, id=visit.id, arrival=visit.arrival, load=visit.load)
        for visit in route.stops
    ]
    return Route(vehicle=route.vehicle, stops=visits, distance=route.distance)
