"""Give routes to vehicles of other classes: swap two whole routes, or split or join them."""

from runtime.search.indices import signed
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.routes.cross_exchange import cross_exchange, is_free_standing, tail_of
from runtime.search.routes.insertion import any_of_class
from runtime.search.routes.problem import NONE, Neighbours, Problem
from runtime.search.routes.solution import Solution, task_of

JOIN_RATE = 0.25
SPLIT_RATE = 0.25
NEIGHBOUR_RATE = 0.3  # That the other vehicle of a plain swap is one that passes nearby.


@inline
def swap_vehicles(problem: Problem, neighbours: Neighbours, solution: Solution, call: int) -> None:
    """Give the route of a call to another vehicle, perhaps joined to a neighbour's or in part."""
    rng = solution.rng
    one = signed(solution.stands[call].vehicle)
    if one < 0 or not is_free_standing(solution, tail_of(solution, one, 0)):
        return
    rank = randrange(rng, neighbours.classes.shape[1])
    other = any_of_class(solution, neighbours.classes[task_of(problem, call), rank])
    neighbour = _passing_vehicle(neighbours, solution, call)
    draw = uniform(rng)
    if draw < JOIN_RATE:
        if neighbour == NONE or not is_free_standing(solution, tail_of(solution, neighbour, 0)):
            return
        nothing = tail_of(solution, one, solution.routes[one].size - 2)
        cross_exchange(solution, nothing, tail_of(solution, neighbour, 0))
    elif draw < JOIN_RATE + SPLIT_RATE:
        tail = tail_of(solution, one, randrange(rng, solution.routes[one].size - 1))
        if other == NONE or solution.routes[other].size > 2 or not is_free_standing(solution, tail):
            return
        cross_exchange(solution, tail, tail_of(solution, other, 0))
        rank = randrange(rng, neighbours.classes.shape[1])
        other = any_of_class(solution, neighbours.classes[task_of(problem, call), rank])
    elif uniform(rng) < NEIGHBOUR_RATE:
        other = neighbour

    if (
        other == NONE
        or problem.vehicles[other].vehicle_class == problem.vehicles[one].vehicle_class
    ):
        return
    if is_free_standing(solution, tail_of(solution, other, 0)):
        cross_exchange(solution, tail_of(solution, one, 0), tail_of(solution, other, 0))


@inline
def _passing_vehicle(neighbours: Neighbours, solution: Solution, call: int) -> int:
    """Another vehicle that makes a call near this one, or `NONE`."""
    first_rank = randrange(solution.rng, (neighbours.near.shape[1] + 1) // 2)
    for rank in range(first_rank, neighbours.near.shape[1]):
        vehicle = solution.stands[neighbours.near[call, rank]].vehicle
        if vehicle >= 0 and vehicle != solution.stands[call].vehicle:
            return signed(vehicle)
    return NONE
