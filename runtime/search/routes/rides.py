"""How much room the limits on rides leave for a detour. Only the insertions ask."""

import math

from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes.problem import DELIVERY, Problem, Vehicle
from runtime.search.routes.solution import Route, Solution, spend, task_of, visit_at


@subroutine
def measure_ride_room(problem: Problem, solution: Solution, vehicle: Vehicle, route: Route) -> None:
    """Note for each leg by how much it may grow before a ride is too long even with no waiting."""
    for slot in range(route.first, route.first + route.size):
        solution.ride_room[slot] = math.inf
        delivery = visit_at(solution, slot)
        if delivery.kind != DELIVERY or problem.calls[delivery.location].max_ride == math.inf:
            continue
        pickup = slot - 1
        room = problem.calls[delivery.location].max_ride
        while pickup > route.first:
            visit = visit_at(solution, pickup)
            room -= visit.time * vehicle.pace
            if visit.location == task_of(problem, delivery.location):
                break
            room -= visit.service
            pickup -= 1
        for riding in range(pickup, slot):
            solution.ride_room[riding] = min(solution.ride_room[riding], max(room, 0.0))
        spend(solution, slot - pickup)


@inline
def excess_of_detour(problem: Problem, solution: Solution, slot: int, delay: float) -> float:
    """By how much a ride is too long if the leg from a slot takes so much longer."""
    if not problem.has_ride_limits:
        return 0.0
    return float(max(delay - solution.ride_room[unsigned(slot)], 0.0))
