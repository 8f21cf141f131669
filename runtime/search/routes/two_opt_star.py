"""2-opt*: two vehicles swap all that they do after a point. That also splits and joins routes."""

from runtime.search.indices import signed
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.routes.cross_exchange import cross_exchange, tail_of
from runtime.search.routes.insertion import any_of_class
from runtime.search.routes.problem import END, LATENCY, NONE, Neighbours, Problem
from runtime.search.routes.ruin import random_call
from runtime.search.routes.solution import Solution, spend, task_of, visit_at
from runtime.search.routes.travel import leg, travel_cost
from runtime.search.routes.two_opt import (
    cost_of_leg_from,
    link_cost,
    random_neighbour,
    reverse,
)

BY_CLASS_RATE = 0.1  # That the other vehicle is one that starts nearby, and not one that passes.
BY_CLASS_RATE_OF_ORDERS = 0.5
HIDDEN_GAIN = 0.1  # Of the energy of a route's duration.
TRUST_RATE = 0.9  # That a swap between unlike vehicles is judged by its new legs first.


@inline
def two_opt_star(
    problem: Problem, neighbours: Neighbours, solution: Solution, slack: float
) -> None:
    """Link a call to a neighbour in another route, unless the new legs alone cost over `slack`."""
    rng = solution.rng
    call = random_call(solution)
    one, cut = signed(solution.stands[call].vehicle), signed(solution.stands[call].position)
    neighbour = solution.stands[random_neighbour(neighbours, solution, call)]
    other, other_cut = signed(neighbour.vehicle), neighbour.position - 1
    by_class = uniform(rng) < (
        BY_CLASS_RATE if call < problem.num_stops else BY_CLASS_RATE_OF_ORDERS
    )
    if by_class:
        rank = randrange(rng, neighbours.classes.shape[1])
        other = any_of_class(solution, neighbours.classes[task_of(problem, call), rank])
    if one == other or min(one, other) < 0:
        return
    if (
        by_class
        or _has_orders_aboard(solution, one, cut)
        or _has_orders_aboard(solution, other, other_cut)
    ):
        cut = _random_cut(solution, one)
        other_cut = _random_cut(solution, other)
    elif _may_drive_backwards(problem) and uniform(rng) < 0.5:
        shift = randrange(rng, 2)
        _join_heads(problem, solution, one, cut - shift, other, other_cut + 1 - shift, slack)
        return

    vehicle = problem.vehicles[one]
    if vehicle.vehicle_class == problem.vehicles[other].vehicle_class or uniform(rng) < TRUST_RATE:
        added = _cost_of_taking_over(problem, solution, one, cut, other, other_cut)
        added += _cost_of_taking_over(problem, solution, other, other_cut, one, cut)
        # The new legs do not show what a swap may save in waiting or lateness, or gain in balance.
        hidden = vehicle.per_duration + problem.per_squared_duration * solution.routes[one].duration
        hidden *= solution.routes[one].duration
        if problem.has_dues:
            hidden += solution.routes[one].start_cost + solution.routes[other].start_cost
        if added > slack + HIDDEN_GAIN * hidden:
            return
    cross_exchange(solution, tail_of(solution, one, cut), tail_of(solution, other, other_cut))


@inline
def _may_drive_backwards(problem: Problem) -> bool:
    has_orders = problem.num_stops < problem.num_tasks
    is_timeless = not problem.has_windows and problem.objective != LATENCY
    return problem.is_symmetric and is_timeless and not has_orders


@inline
def _join_heads(
    problem: Problem,
    solution: Solution,
    one: int,
    cut: int,
    other: int,
    other_cut: int,
    slack: float,
) -> None:
    """Join the heads of two routes, and their tails, by driving the second route backwards."""
    vehicle = problem.vehicles[one]
    slot = solution.routes[one].first + cut
    other_slot = solution.routes[other].first + other_cut
    added = link_cost(problem, solution, vehicle, slot, other_slot)
    added += link_cost(problem, solution, vehicle, slot + 1, other_slot + 1)
    added -= cost_of_leg_from(solution, vehicle, slot)
    added -= cost_of_leg_from(solution, vehicle, other_slot)
    if added <= slack:
        end = solution.routes[other].size - 1
        reverse(solution, other, 1, end)
        other_tail = tail_of(solution, other, end - 1 - other_cut)
        cross_exchange(solution, tail_of(solution, one, cut), other_tail)


@inline
def _has_orders_aboard(solution: Solution, vehicle: int, position: int) -> bool:
    return visit_at(solution, solution.routes[vehicle].first + position).num_aboard > 0


@inline
def _random_cut(solution: Solution, vehicle: int) -> int:
    """Draw a position behind which no order is aboard."""
    route = solution.routes[vehicle]
    cut = NONE
    num_seen = 0
    for position in range(route.size - 1):
        if visit_at(solution, route.first + position).num_aboard == 0:
            num_seen += 1
            if uniform(solution.rng) * num_seen < 1:
                cut = position
    spend(solution, route.size)
    return cut


@inline
def _cost_of_taking_over(
    problem: Problem, solution: Solution, index: int, cut: int, other: int, other_cut: int
) -> float:
    """What the new leg adds if a vehicle goes on to another's tail."""
    vehicle = problem.vehicles[index]
    route = solution.routes[index]
    slot = route.first + cut
    other_slot = solution.routes[other].first + other_cut
    here = visit_at(solution, slot)
    target = visit_at(solution, other_slot + 1)
    old_cost = cost_of_leg_from(solution, vehicle, slot)
    if target.kind == END:  # Each vehicle keeps its own end.
        if cut == 0:
            return -old_cost - vehicle.fixed_cost
        return link_cost(problem, solution, vehicle, slot, route.first + route.size - 1) - old_cost

    distance, time = leg(problem, vehicle, here.site, target.site)
    added = travel_cost(vehicle, distance, time) - old_cost
    if not route.is_used:
        added += vehicle.fixed_cost
    arrival = here.leave + time * vehicle.pace
    if problem.has_windows:
        lateness = arrival - solution.after[other_slot + 1].latest - problem.tolerance
        lateness -= solution.routes[other].excess_time
        added += solution.prices[0].excess_time * max(lateness, 0.0)
    if problem.per_latency > 0:
        previous = visit_at(solution, other_slot)
        delay = arrival - previous.leave - previous.time * problem.vehicles[other].pace
        added += problem.per_latency * target.num_to_come * delay
    return added
