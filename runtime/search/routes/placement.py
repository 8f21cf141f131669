"""Where a task could go, and putting it there."""

import math
from typing import NamedTuple

from runtime.search.jit import inline, subroutine
from runtime.search.rng import uniform
from runtime.search.routes.edit import append_slots, insert_visit
from runtime.search.routes.energy import route_energy
from runtime.search.routes.groups import suits_ranks
from runtime.search.routes.measure import measure
from runtime.search.routes.problem import NONE, Problem
from runtime.search.routes.solution import Route, Solution, last_call_of, spend


class Placement(NamedTuple):
    """A place for a task. Positions are those of the route as it is."""

    cost: float  # What it adds to the energy.
    vehicle: int  # `NONE` if there is no placement, and `cost` is only a bound.
    position: int  # The stop or the pickup goes behind this one.
    second_position: int  # Likewise the delivery, or a reload that follows the stop; else `NONE`.
    depot: int  # Of a reload just before or behind the stop, or `NONE`.


@inline
def no_placement(bound: float) -> Placement:
    """What a scan starts from, if only a placement under `bound` is of use."""
    return Placement(bound, NONE, NONE, NONE, NONE)


@inline
def with_cost(placement: Placement, cost: float) -> Placement:
    """The same placement at another cost."""
    _, vehicle, position, second_position, depot = placement
    return Placement(cost, vehicle, position, second_position, depot)


@subroutine
def place(
    problem: Problem, solution: Solution, route: Route, task: int, placement: Placement
) -> None:
    """Insert a task's visits. The route has yet to be measured."""
    if placement.depot != NONE:
        reload_first = placement.second_position == NONE
        first, second = (placement.depot, task) if reload_first else (task, placement.depot)
        insert_visit(solution, route, placement.position, problem.visits[second])
        insert_visit(solution, route, placement.position, problem.visits[first])
        return
    if task >= problem.num_stops:
        delivery = problem.visits[last_call_of(problem, task)]
        insert_visit(solution, route, placement.second_position, delivery)
    if not problem.tasks[task].is_aboard:
        insert_visit(solution, route, placement.position, problem.visits[task])


@inline
def better_of(
    problem: Problem, solution: Solution, task: int, new: Placement, best: Placement
) -> Placement:
    """Choose between the best placement so far and a new one, whose cost is an estimate."""
    if not new.cost < best.cost:
        return best
    spend(solution, 2)
    if problem.has_groups:
        last = new.position if task < problem.num_stops else new.second_position
        first = last if problem.tasks[task].is_aboard else new.position
        if not suits_ranks(problem, solution, task, first, last):
            return best
    # Overlooking one now and then keeps the greedy choice from always being the same.
    if uniform(solution.rng) < solution.counters[0].blink_rate:
        return best
    if not (solution.counters[0].is_verifying and problem.vehicles[new.vehicle].is_estimated):
        return new
    cost = exact_cost(problem, solution, task, new)
    if not cost < best.cost:
        return best
    return with_cost(new, cost)


@subroutine
def exact_cost(problem: Problem, solution: Solution, task: int, placement: Placement) -> float:
    """What a placement truly adds to the energy, found by measuring a copy of the route."""
    route = solution.routes[placement.vehicle]
    trial = solution.routes[len(problem.vehicles)]
    trial.first = solution.counters[0].next_scratch
    trial.size = 0
    trial.weight = route.weight
    trial.is_trial = True
    append_slots(solution, trial, route.first, route.first + route.size)
    place(problem, solution, trial, task, placement)
    measure(problem, solution, placement.vehicle, trial)
    if not trial.is_allowed:
        return math.inf
    prices = solution.prices[0]
    vehicle = problem.vehicles[placement.vehicle]
    energy = route_energy(problem, prices, vehicle, trial)
    return energy - route_energy(problem, prices, vehicle, route)
