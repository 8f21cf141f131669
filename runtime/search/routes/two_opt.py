"""2-opt: drive a stretch of one route backwards. Ruin and recreate can hardly do that."""

from runtime.search.indices import signed
from runtime.search.jit import inline, subroutine
from runtime.search.rng import randrange, uniform
from runtime.search.routes.edit import append_reversed, append_slots, rebuild
from runtime.search.routes.problem import PICKUP, Neighbours, Problem, Vehicle
from runtime.search.routes.ruin import random_call
from runtime.search.routes.solution import Solution, spend, visit_at
from runtime.search.routes.travel import leg, travel_cost

NUM_NEAREST = 12  # A new leg goes to one of so many neighbours.


@inline
def random_neighbour(neighbours: Neighbours, solution: Solution, call: int) -> int:
    """Draw one of the calls nearest to another."""
    rank = randrange(solution.rng, min(NUM_NEAREST, neighbours.near.shape[1]))
    return signed(neighbours.near[call, rank])


@inline
def link_cost(
    problem: Problem, solution: Solution, vehicle: Vehicle, origin: int, target: int
) -> float:
    """The energy of a leg between the visits in two slots."""
    distance, time = leg(
        problem, vehicle, visit_at(solution, origin).site, visit_at(solution, target).site
    )
    return travel_cost(vehicle, distance, time)


@inline
def cost_of_leg_from(solution: Solution, vehicle: Vehicle, slot: int) -> float:
    """The energy of the leg that leaves a slot now."""
    visit = visit_at(solution, slot)
    return travel_cost(vehicle, visit.distance, visit.time)


@inline
def two_opt(problem: Problem, neighbours: Neighbours, solution: Solution, slack: float) -> None:
    """Link a call to a neighbour in its route, unless the two new legs alone cost over `slack`."""
    call = random_call(solution)
    stand = solution.stands[call]
    other = solution.stands[random_neighbour(neighbours, solution, call)]
    if stand.vehicle < 0 or stand.vehicle != other.vehicle:
        return
    # The new leg between the two is either the first of the stretch or its last.
    shift = 1 if uniform(solution.rng) < 0.5 else 0
    first = min(stand.position, other.position) + shift
    end = max(stand.position, other.position) + shift
    vehicle = problem.vehicles[stand.vehicle]
    base = solution.routes[stand.vehicle].first
    added = link_cost(problem, solution, vehicle, base + first - 1, base + end - 1)
    added += link_cost(problem, solution, vehicle, base + first, base + end)
    added -= cost_of_leg_from(solution, vehicle, base + first - 1)
    added -= cost_of_leg_from(solution, vehicle, base + end - 1)
    if (
        end - first > 1
        and added <= slack
        and may_reverse(problem, solution, base + first, base + end)
    ):
        reverse(solution, stand.vehicle, first, end)


@subroutine
def may_reverse(problem: Problem, solution: Solution, first: int, end: int) -> bool:
    """Whether the slots from `first` up to `end` hold no whole order, and no plainly late pair."""
    if visit_at(solution, end - 1).opens > visit_at(solution, first).closes + problem.tolerance:
        return False
    num_orders = problem.num_tasks - problem.num_stops
    if num_orders == 0:
        return True
    spend(solution, end - first)
    for slot in range(first, end):
        visit = visit_at(solution, slot)
        if visit.kind == PICKUP:
            pickup = solution.stands[visit.location]
            delivery = solution.stands[visit.location + num_orders]
            if slot + delivery.position - pickup.position < end:
                return False
    return True


@subroutine
def reverse(solution: Solution, vehicle: int, first: int, end: int) -> None:
    """Reverse the positions from `first` up to `end`."""
    route = solution.routes[vehicle]
    base = route.first
    size = route.size
    rebuild(solution, vehicle, size)
    append_slots(solution, route, base, base + first)
    append_reversed(solution, route, base + first, base + end)
    append_slots(solution, route, base + end, base + size)
