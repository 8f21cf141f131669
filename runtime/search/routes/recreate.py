"""Put the pending tasks back, one by one and each where it costs least."""

import math

from runtime.search.index_set import add
from runtime.search.indices import sort_by_key
from runtime.search.jit import inline, subroutine
from runtime.search.rng import randrange, uniform
from runtime.search.routes.edit import edit, idle_vehicle, set_absent, update
from runtime.search.routes.groups import vehicle_of_group
from runtime.search.routes.insertion import cheapest_placement, list_near_vehicles
from runtime.search.routes.params import Params
from runtime.search.routes.placement import Placement, no_placement, place
from runtime.search.routes.problem import NONE, Neighbours, Problem
from runtime.search.routes.solution import BEST, COMMITTED, CURRENT, Solution

BY_PRICE_RATE = 0.5  # That the tasks which are dearest to leave out go first.
SECOND_OPENER_RATE = 0.25
MAX_OVERPAY = 4.0  # Times a prize.


@inline
def recreate(
    problem: Problem, neighbours: Neighbours, solution: Solution, params: Params, slack: float
) -> bool:
    """Insert or leave out each pending task. Gives up, with False, once that adds over `slack`."""
    rng = solution.rng
    totals = solution.totals[CURRENT]
    pending = solution.pending
    solution.counters[0].blink_rate = params.blink_rate
    if uniform(rng) < params.shake_rate:
        solution.counters[0].blink_rate = 0.5 * uniform(rng)
        slack = math.inf
    num_openers = _draw_num_openers(solution, params)
    overpay = 1.0
    if uniform(rng) < params.overpay_rate:
        overpay += (MAX_OVERPAY - 1) * uniform(rng)
    _sort_pending(neighbours, solution)

    for index in range(pending.size[0]):  # Set aside until their turn.
        slack -= problem.tasks[pending.members[index]].least_cost
    for index in range(pending.size[0]):
        task = pending.members[index]
        data = problem.tasks[task]
        slack += data.least_cost
        budget = slack - totals.delta
        if totals.delta > params.closed_road_energy:
            budget = math.inf  # A later insertion may yet take the route off that road.
        price = _price_of_leaving_out(problem, solution, task)
        bound = min(budget, price * overpay if data.is_optional else price)
        is_free = not problem.has_groups or vehicle_of_group(problem, solution, task) == NONE
        if index < num_openers and is_free and _list_idle_vehicle(neighbours, solution, task):
            bound = math.inf
        else:
            list_near_vehicles(problem, neighbours, solution, params, task)
        placement = cheapest_placement(
            problem, neighbours, solution, params, task, no_placement(bound)
        )
        if placement.vehicle != NONE:
            if not insert(problem, solution, task, placement):
                return False
        elif price < budget:
            set_absent(problem, solution, task, True)
        else:
            return False
    return True


@inline
def _draw_num_openers(solution: Solution, params: Params) -> int:
    """How many tasks go to idle vehicles by force. Greedy insertion hardly ever opens a route."""
    if uniform(solution.rng) >= params.open_rate:
        return 0
    return 2 if uniform(solution.rng) < SECOND_OPENER_RATE else 1


@inline
def _price_of_leaving_out(problem: Problem, solution: Solution, task: int) -> float:
    """Infinite for a required task once all have been served: none is then traded for cost."""
    data = problem.tasks[task]
    is_incomplete = solution.totals[BEST].num_left_out or solution.totals[COMMITTED].num_left_out
    if data.is_optional or (is_incomplete and not data.is_aboard):
        return float(solution.tasks[task].price)
    return math.inf


@subroutine
def insert(problem: Problem, solution: Solution, task: int, placement: Placement) -> bool:
    """Put a task in its place. Says whether the route is still allowed."""
    edit(solution, placement.vehicle)
    place(problem, solution, solution.routes[placement.vehicle], task, placement)
    return update(problem, solution, placement.vehicle)


@inline
def _list_idle_vehicle(neighbours: Neighbours, solution: Solution, task: int) -> bool:
    """Make an idle vehicle of a random class the only candidate. Says whether there is one."""
    rank = randrange(solution.rng, neighbours.classes.shape[1])
    vehicle = idle_vehicle(solution, neighbours.classes[task, rank])
    if vehicle != NONE:
        add(solution.candidates, vehicle)
    return vehicle != NONE


@inline
def _sort_pending(neighbours: Neighbours, solution: Solution) -> None:
    """Sort by one of the insertion orders, or at random. If tasks are left out, often by price."""
    pending = solution.pending
    num_orders = len(neighbours.insertion_orders)
    order = randrange(solution.rng, num_orders * 3 // 2)
    by_price = solution.totals[COMMITTED].num_left_out > 0 and uniform(solution.rng) < BY_PRICE_RATE
    for index in range(pending.size[0]):
        task = pending.members[index]
        if order < num_orders:
            key = neighbours.insertion_orders[order, task]
        else:
            key = uniform(solution.rng)
        if by_price:
            key = -solution.tasks[task].price * (1 - 0.3 * key)
        solution.sort_keys[index] = key
    sort_by_key(pending.members, solution.sort_keys, pending.size[0])
