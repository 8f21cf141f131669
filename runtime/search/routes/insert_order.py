"""Try an order in one route: the pickup behind each position, and from there on the delivery."""

import math
from typing import NamedTuple

from runtime.search.indices import unsigned
from runtime.search.jit import inline
from runtime.search.routes import segments
from runtime.search.routes.energy import added_load_energy, added_time_energy, excess_time_energy
from runtime.search.routes.lateness import (
    cost_of_delay,
    cost_of_later_start,
    start_after,
    start_cost,
)
from runtime.search.routes.loads import excess_of_order, has_room_all_the_way
from runtime.search.routes.placement import Placement, better_of
from runtime.search.routes.problem import END, NONE, Problem
from runtime.search.routes.rides import excess_of_detour
from runtime.search.routes.segments import DurationSegment, merge, single
from runtime.search.routes.service import added_service
from runtime.search.routes.solution import Solution, last_call_of, spend, visit_at
from runtime.search.routes.travel import leg, leg_into, travel_cost

MAX_RIDE = 40  # Visits between a new order's two ends.


class _Boarding(NamedTuple):
    """A route up to the moment at which the new order is aboard."""

    leave: float
    segment: DurationSegment
    distance_out: float  # Of the leg from there to the route's next visit.
    time_out: float
    added_distance: float  # By the pickup.
    added_time: float
    added_service: float
    cost: float  # With what it costs to delay the calls and the rides that follow.


@inline
def scan_for_order(
    problem: Problem, solution: Solution, order: int, index: int, base_cost: float, best: Placement
) -> Placement:
    """Give back the best placement so far, or a better one. See `insert_stop.py`."""
    route = solution.routes[unsigned(index)]
    vehicle = problem.vehicles[unsigned(index)]
    pickup = problem.visits[unsigned(order)]
    is_aboard = problem.tasks[unsigned(order)].is_aboard
    _, direct_time = leg(
        problem, vehicle, pickup.site, problem.visits[last_call_of(problem, order)].site
    )
    quickest_ride = 0.0 if is_aboard else direct_time * vehicle.pace
    has_room = has_room_all_the_way(problem, solution, index, order)
    for position in range(1 if is_aboard else route.size - 1):
        slot = route.first + position
        here = visit_at(solution, slot)
        if not is_aboard:
            if _is_too_late(problem, solution, index, here.leave - pickup.closes, best):
                break
            if problem.per_latency * (here.leave + quickest_ride) >= best.cost > 0:
                break
        spend(solution, 2)
        boarding = _board(problem, solution, order, index, slot, base_cost)
        if not is_aboard and visit_at(solution, slot + 1).kind != END and route.excess_time == 0:
            # By the triangle inequality, no place for the delivery makes up for these.
            if boarding.cost + problem.per_latency * (boarding.leave + quickest_ride) >= best.cost:
                continue
            if problem.has_windows:
                arrival = boarding.leave + boarding.time_out * vehicle.pace
                lateness = max(
                    arrival - solution.after[slot + 1].latest, boarding.segment.time_warp
                )
                if _is_too_late(problem, solution, index, lateness, best):
                    continue
        best = _scan_for_delivery(
            problem, solution, order, index, position, boarding, has_room, best
        )
    return best


@inline
def _is_too_late(
    problem: Problem, solution: Solution, index: int, lateness: float, best: Placement
) -> bool:
    """Whether so much lateness alone makes a placement dearer than the best."""
    if not problem.has_windows:
        return False
    lateness -= problem.tolerance + solution.routes[unsigned(index)].excess_time
    return bool(lateness * solution.prices[0].excess_time > max(best.cost, 0.0))


@inline
def _board(
    problem: Problem, solution: Solution, order: int, index: int, slot: int, base_cost: float
) -> _Boarding:
    """Pick the order up behind a slot. One that is aboard has been there from the start."""
    vehicle = problem.vehicles[unsigned(index)]
    here = visit_at(solution, slot)
    segment = segments.of_visit(here)
    if problem.has_windows:
        segment = segments.load(solution.before[unsigned(slot)])
    if problem.tasks[unsigned(order)].is_aboard:
        return _Boarding(here.leave, segment, here.distance, here.time, 0.0, 0.0, 0.0, base_cost)

    pickup = problem.visits[unsigned(order)]
    following = visit_at(solution, slot + 1)
    distance_in, time_in = leg_into(problem, vehicle, here.site, pickup.site)
    distance_out, time_out = leg(problem, vehicle, pickup.site, following.site)
    added_distance = distance_in + distance_out - here.distance
    added_time = time_in + time_out - here.time
    service = pickup.service
    if problem.has_rare_costs:
        service = added_service(problem, vehicle, here, pickup, following)
    start = start_after(pickup, here.leave + time_in * vehicle.pace)
    if problem.has_windows:
        segment = merge(
            segment, time_in * vehicle.pace, single(service, pickup.opens, pickup.closes)
        )
    delay = added_time * vehicle.pace + service
    cost = base_cost + travel_cost(vehicle, added_distance, added_time)
    cost += problem.per_latency * delay * following.num_to_come
    if problem.has_rare_costs:
        cost += vehicle.per_service * service
        excess = excess_of_detour(problem, solution, slot, delay)
        cost += excess_time_energy(solution.prices[0], solution.routes[unsigned(index)], excess)
        if problem.has_dues:
            cost += start_cost(problem, order, start)
    return _Boarding(
        start + service,
        segment,
        distance_out,
        time_out,
        added_distance,
        added_time,
        service,
        cost,
    )


@inline
def _scan_for_delivery(
    problem: Problem,
    solution: Solution,
    order: int,
    index: int,
    pickup_position: int,
    boarding: _Boarding,
    has_room: bool,
    best: Placement,
) -> Placement:
    """Drive on from the pickup, and try the delivery before each further visit."""
    route = solution.routes[unsigned(index)]
    vehicle = problem.vehicles[unsigned(index)]
    prices = solution.prices[0]
    delivery = problem.visits[unsigned(last_call_of(problem, order))]
    here = visit_at(solution, route.first)
    end = route.size - 1
    if not problem.tasks[unsigned(order)].is_aboard:
        here = problem.visits[unsigned(order)]
        end = min(end, pickup_position + MAX_RIDE)

    leave, segment = boarding.leave, boarding.segment
    next_distance, next_time = boarding.distance_out, boarding.time_out
    cost_so_far = boarding.cost
    load_cost = ride = 0.0
    has_rare_costs = problem.has_rare_costs
    max_ride = problem.calls[unsigned(delivery.location)].max_ride if has_rare_costs else math.inf
    for position in range(pickup_position, end):
        slot = route.first + position
        if not has_room:
            excess = excess_of_order(problem, solution, index, slot, order)
            load_cost = max(load_cost, added_load_energy(prices, route, excess))
            if excess > 0 and load_cost >= best.cost:
                break
        following = visit_at(solution, slot + 1)
        distance_in, time_in = leg_into(problem, vehicle, here.site, delivery.site)
        distance_out, time_out = leg(problem, vehicle, delivery.site, following.site)
        detour_distance = distance_in + distance_out - next_distance
        detour_time = time_in + time_out - next_time
        cost = cost_so_far + load_cost + travel_cost(vehicle, detour_distance, detour_time)
        service = delivery.service
        if has_rare_costs:
            service = added_service(problem, vehicle, here, delivery, following)
            excess = excess_of_detour(problem, solution, slot, detour_time * vehicle.pace + service)
            excess += max(ride + time_in * vehicle.pace - max_ride, 0.0)
            cost += vehicle.per_service * service + excess_time_energy(prices, route, excess)
        if problem.per_latency > 0:
            start = max(leave + time_in * vehicle.pace, delivery.opens)
            delay = detour_time * vehicle.pace + service
            cost += problem.per_latency * (start + delay * following.num_to_come)
        spend(solution, 3)

        added_time = boarding.added_time + detour_time
        if problem.is_timed and (cost < best.cost or added_time < 0):
            duration = route.duration + added_time * vehicle.pace + boarding.added_service + service
            whole = segments.without_waiting(vehicle, duration)
            if problem.has_windows:
                call = single(service, delivery.opens, delivery.closes)
                whole = merge(segment, time_in * vehicle.pace, call)
                after = segments.load(solution.after[unsigned(slot + 1)])
                whole = merge(whole, time_out * vehicle.pace, after)
            added_distance = boarding.added_distance + detour_distance
            cost += added_time_energy(
                problem, prices, vehicle, route, added_distance, added_time, whole
            )
            if problem.has_dues:
                start = start_after(delivery, leave + time_in * vehicle.pace)
                cost += start_cost(problem, delivery.location, start)
                arrival = start + service + time_out * vehicle.pace
                bound = best.cost - cost
                cost += cost_of_delay(problem, solution, vehicle, slot + 1, arrival, bound)
        new = Placement(cost, index, pickup_position, position, NONE)
        best = better_of(problem, solution, order, new, best)

        leave += next_time * vehicle.pace + following.service
        if problem.has_windows:
            segment = merge(segment, next_time * vehicle.pace, segments.of_visit(following))
            leave = segments.earliest_end(segment)
            lateness = max(leave - delivery.closes, segment.time_warp)
            if has_rare_costs:
                ride += next_time * vehicle.pace + following.service
                lateness = max(lateness, ride - max_ride)
                if problem.has_dues:
                    start = leave - following.service
                    cost_so_far += cost_of_later_start(problem, following, start)
                    if cost_so_far >= best.cost:
                        break
            if _is_too_late(problem, solution, index, lateness, best):
                break
        here = following
        next_distance = following.distance
        next_time = following.time
    return best
