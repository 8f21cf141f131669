"""The prices that adapt to how the search is going.

A penalty rises while the plan has that kind of excess, and falls while it has none, so the search
keeps crossing the edge of the feasible plans. The price of a task rises while it is left out, until
it pushes its way in: by force, or in place of a task that is easier to place.
"""

import math

from runtime.search.jit import inline
from runtime.search.routes.params import Params
from runtime.search.routes.problem import Problem
from runtime.search.routes.solution import BEST, CURRENT, Solution, spend

WEIGHT_DECAY = 0.05
MAX_WEIGHT = 1000.0


@inline
def adapt_penalties(solution: Solution, params: Params) -> None:
    """Move each penalty by one step."""
    prices = solution.prices[0]
    totals = solution.totals[CURRENT]
    rise = 1 + params.penalty_step * params.feasible_share
    fall = 1 - params.penalty_step * (1 - params.feasible_share)
    load = prices.excess_load * (rise if totals.num_overloaded else fall)
    time = prices.excess_time * (rise if totals.num_late else fall)
    prices.excess_load = min(max(load, params.min_load_penalty), params.max_load_penalty)
    prices.excess_time = min(max(time, params.min_time_penalty), params.max_time_penalty)


@inline
def adapt_weights(solution: Solution, params: Params) -> None:
    """Make excess dearer on the routes that have some, so that it is passed on to others."""
    for place in range(solution.counters[0].num_vehicles):
        route = solution.routes[solution.vehicles[place]]
        if route.excess_load + route.excess_time > 0:
            route.weight = min((1 + route.weight) * (1 + params.weight_step), MAX_WEIGHT) - 1
        else:
            route.weight = max((1 + route.weight) * (1 - WEIGHT_DECAY), 1.0) - 1


@inline
def raise_absence_prices(problem: Problem, solution: Solution, params: Params) -> None:
    """Raise the price of each task that is left out, though it must be served."""
    for place in range(solution.absent.size[0]):
        task = solution.absent.members[place]
        state = solution.tasks[task]
        if not problem.tasks[task].is_optional:
            state.price += params.absence_step * problem.tasks[task].price
    spend(solution, solution.absent.size[0])


@inline
def move_target(problem: Problem, solution: Solution, params: Params) -> None:
    """Let overtime begin a little below the best makespan, and near the routes' mean end."""
    weighted_ends = total_weight = 0.0
    for place in range(solution.counters[0].num_vehicles):
        vehicle = solution.vehicles[place]
        if solution.routes[vehicle].is_used:
            speed = 1 / problem.vehicles[vehicle].pace
            weighted_ends += speed * solution.routes[vehicle].end
            total_weight += speed
    spend(solution, solution.counters[0].num_vehicles)
    best = solution.totals[BEST]
    target = best.cost - best.change_cost
    if total_weight > 0:
        mean_end = weighted_ends / total_weight
        target = (
            mean_end
            if target == math.inf
            else target - params.mean_share * max(target - mean_end, 0.0)
        )
    solution.prices[0].target = target - params.target_gap
