"""Take the trips out of a plan that need not leave with this wave."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from runtime.arrays import F64, Bools
from runtime.dispatch.waves import loading_places
from runtime.model.plan import Plan
from runtime.model.problem_data import NO_GROUP, ProblemData
from runtime.model.route_evaluator import RouteEvaluation, RouteEvaluator

LONG_WAIT = 3.0  # In drives from the depot: home, out again, and one to spare.
ROUNDING = 1e-9  # As a share of a route's cost or end.


def trips_of(data: ProblemData, route: list[int]) -> list[list[int]]:
    """The calls of each trip of a route."""
    trips: list[list[int]] = [[]]
    for location in route:
        if data.is_call(location):
            trips[-1].append(location)
        else:
            trips.append([])
    return trips


def without_unhurried_trips(data: ProblemData, plan: Plan, can_wait: Bools) -> Plan:
    """The plain rule: keep each vehicle's trips up to the last one with a stop that cannot wait.

    `can_wait` [S] says of each stop whether a later wave could serve it.
    """
    kept = []
    for route in plan:
        while _ends_unhurried(data, route, can_wait):
            route = _without_last_trip(data, route)
        kept.append(route)
    return kept


def without_trips_that_can_wait(
    data: ProblemData, plan: Plan, can_wait: Bools, next_wave: float
) -> Plan:
    """Hold each trip that could leave with the next wave just as it is, at no more cost.

    That loses nothing but its vehicle's time, and the trip may yet gain better stops.
    """
    return _hold_last_trips(data, plan, can_wait, next_wave, attrgetter("cost"))


def without_later_trips(data: ProblemData, plan: Plan, can_wait: Bools, next_wave: float) -> Plan:
    """Hold only the trips that would be back no later if they left with the next wave."""
    return _hold_last_trips(data, plan, can_wait, next_wave, attrgetter("end"))


def _hold_last_trips(
    data: ProblemData,
    plan: Plan,
    can_wait: Bools,
    next_wave: float,
    figure: Callable[[RouteEvaluation], float],
) -> Plan:
    """Drop routes' last trips, for as long as their waiting would not raise a route's `figure`."""
    plan = list(plan)
    routes = dict(enumerate(plan))
    while routes := {v: r for v, r in routes.items() if _ends_unhurried(data, r, can_wait)}:
        release = data.release.copy()
        for route in routes.values():
            stops = trips_of(data, route)[-1]
            release[stops] = release[stops].clip(min=next_wave)
        if_sent = RouteEvaluator(data, "cost").evaluate_many(routes)
        if_held = RouteEvaluator(replace(data, release=release), "cost").evaluate_many(routes)
        shortened = {}
        for vehicle, route in routes.items():
            limit = figure(if_sent[vehicle]) * (1 + ROUNDING)
            if not if_held[vehicle].violations and figure(if_held[vehicle]) <= limit:
                shortened[vehicle] = plan[vehicle] = _without_last_trip(data, route)
        routes = shortened
    return plan


def until_trip_with(data: ProblemData, route: list[int], ends: Bools, drops: Bools) -> list[int]:
    """From a route's first trip with a stop in `ends` [S] on, take out the stops in `drops` [S]."""
    first = next((i for i, at in enumerate(route) if data.is_stop(at) and ends[at]), None)
    if first is None:
        return route
    while first and data.is_call(route[first - 1]):
        first -= 1
    kept = route[:first]
    for location in route[first:]:
        is_dropped = data.is_stop(location) and drops[location]
        follows_a_call = bool(kept) and data.is_call(kept[-1])
        if not is_dropped and (data.is_call(location) or follows_a_call):
            kept.append(location)
    while kept and not data.is_call(kept[-1]):
        kept.pop()
    return kept


def without_long_waits(data: ProblemData, plan: Plan, can_wait: Bools) -> Plan:
    """End each route before a wait in which its vehicle could have been home and come back.

    That is only where it may go out again, and all that comes after the wait can be held.
    """
    plan = list(plan)
    for vehicle, route in RouteEvaluator(data, "cost").evaluate_plan(plan).items():
        own = data.vehicles[vehicle]
        calls = plan[vehicle]
        for position, arrival, start, _ in route.timetable.activities if own.reloads else ():
            if not position or position >= len(calls) or not data.is_call(calls[position - 1]):
                continue
            if not all(data.is_stop(call) and can_wait[call] for call in calls[position:]):
                continue
            there, home = np.array([calls[position]]), np.array(own.reloads[:1])
            _, drive = data.places_of(vehicle).legs(home, there)
            if start - arrival > LONG_WAIT * drive[0] / own.speed + data.service[home[0]]:
                plan[vehicle] = calls[:position]
                break
    return plan


def on_idle_vehicles(data: ProblemData, plan: Plan) -> Plan:
    """Give trips that would wait for their vehicle's return to idle ones that are back sooner."""
    plan = list(plan)
    evaluator = RouteEvaluator(data, "cost")
    idle = [v for v, route in enumerate(plan) if not route and loading_places(data.vehicles[v])]
    for vehicle in range(len(plan)):
        while idle and _has_a_later_trip_of_stops(data, plan[vehicle]):
            trip = trips_of(data, plan[vehicle])[-1]
            offers = evaluator.evaluate_many(dict.fromkeys(idle, trip))
            ends = {other: offer.end for other, offer in offers.items() if not offer.violations}
            soonest = min(ends, key=ends.__getitem__, default=None)
            if soonest is None or ends[soonest] >= evaluator.evaluate(vehicle, plan[vehicle]).end:
                break
            plan[soonest], plan[vehicle] = trip, _without_last_trip(data, plan[vehicle])
            idle.remove(soonest)
    return plan


def shares_of_cost(data: ProblemData, plan: Plan, otherwise: F64) -> F64:
    """Each stop's [S] equal share of its route's cost. One without a route has `otherwise`."""
    shares = otherwise.copy()
    for vehicle, route in RouteEvaluator(data, "cost").evaluate_plan(plan).items():
        calls = list(filter(data.is_call, plan[vehicle]))
        shares[list(filter(data.is_stop, calls))] = route.cost / max(len(calls), 1)
    return shares


def _has_a_later_trip_of_stops(data: ProblemData, route: list[int]) -> bool:
    *earlier, last = trips_of(data, route)
    is_free = all(data.is_stop(call) and data.group[call] == NO_GROUP for call in last)
    return bool(earlier and last) and is_free


def _ends_unhurried(data: ProblemData, route: list[int], can_wait: Bools) -> bool:
    """Whether a route's last trip has only stops, all of which can wait."""
    calls = trips_of(data, route)[-1]
    return bool(calls) and all(data.is_stop(call) and can_wait[call] for call in calls)


def _without_last_trip(data: ProblemData, route: list[int]) -> list[int]:
    num_calls = len(trips_of(data, route)[-1])
    return route[: max(0, len(route) - num_calls - 1)]  # Its reload goes too.
