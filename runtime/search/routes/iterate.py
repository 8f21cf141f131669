"""The annealing loop: change the plan, put back what was taken out, and commit or undo."""

from runtime.search.acceptance import draw_slack
from runtime.search.jit import inline
from runtime.search.rng import uniform
from runtime.search.routes.best import is_record, recount, save_as_best
from runtime.search.routes.edit import commit, undo
from runtime.search.routes.params import Params
from runtime.search.routes.penalties import (
    adapt_penalties,
    adapt_weights,
    move_target,
    raise_absence_prices,
)
from runtime.search.routes.problem import MAKESPAN, Neighbours, Problem
from runtime.search.routes.recreate import recreate
from runtime.search.routes.ruin import choose_seed, ruin, shed_load, update_touched
from runtime.search.routes.solution import COMMITTED, CURRENT, Solution, spend
from runtime.search.routes.swap_vehicles import swap_vehicles
from runtime.search.routes.trips import move_reload, swap_trips
from runtime.search.routes.two_opt import two_opt
from runtime.search.routes.two_opt_star import two_opt_star

ABSENCE_PERIOD = 16  # These count ruins.
WEIGHT_PERIOD = 8
TARGET_PERIOD = 32
RECOUNT_PERIOD = 1024


@inline
def iterate(
    problem: Problem, neighbours: Neighbours, solution: Solution, params: Params, work: int
) -> None:
    """Anneal at one temperature until so much work is spent."""
    counters = solution.counters[0]
    counters.work = 0
    while counters.work < work:
        spend(solution, 8)
        slack = draw_slack(solution.rng, params.temperature)
        draw = uniform(solution.rng)
        if draw < params.tail_swap_rate + params.reversal_rate:
            if draw < params.tail_swap_rate:
                two_opt_star(problem, neighbours, solution, slack)
            else:
                two_opt(problem, neighbours, solution, slack)
            if solution.touched.size[0]:
                conclude(problem, solution, params, update_touched(problem, solution), slack)
        else:
            is_whole = _ruin_and_recreate(problem, neighbours, solution, params, slack)
            conclude(problem, solution, params, is_whole, slack)
            _adapt(problem, solution, params)


@inline
def _ruin_and_recreate(
    problem: Problem, neighbours: Neighbours, solution: Solution, params: Params, slack: float
) -> bool:
    """Ruin and recreate, now and then after a larger change. Says whether that gave a plan."""
    seed = choose_seed(problem, solution, params)
    draw = uniform(solution.rng)
    if draw < params.vehicle_swap_rate:
        swap_vehicles(problem, neighbours, solution, seed)
    elif draw < params.vehicle_swap_rate + params.trip_swap_rate:
        swap_trips(problem, solution, params, seed)
    elif draw < params.vehicle_swap_rate + params.trip_swap_rate + params.reload_rate:
        move_reload(problem, solution, seed)
    if params.ruin_after_rate == 0 and solution.touched.size[0] == 0:
        return False
    is_rearranged = solution.touched.size[0] > 0
    if is_rearranged:
        if not update_touched(problem, solution):
            return False
        if uniform(solution.rng) >= params.ruin_after_rate:
            return True
    if not ruin(problem, neighbours, solution, params, seed):
        return False
    if is_rearranged:
        shed_load(problem, solution)
    return recreate(problem, neighbours, solution, params, slack)


@inline
def conclude(
    problem: Problem, solution: Solution, params: Params, is_whole: bool, slack: float
) -> bool:
    """Commit a new best plan, or one that adds at most `slack`, and undo any other.

    Says whether it was a new best plan.
    """
    totals = solution.totals[CURRENT]
    is_best = is_whole and is_record(problem, solution)
    if not is_best and not (is_whole and totals.delta <= slack):
        undo(problem, solution)
        return False
    if totals.cost < solution.totals[COMMITTED].cost / 2:
        recount(problem, solution)  # A closed road has gone, and with it the digits of the rest.
    commit(problem, solution)
    if is_best:
        save_as_best(solution)
    return is_best


@inline
def _adapt(problem: Problem, solution: Solution, params: Params) -> None:
    counters = solution.counters[0]
    counters.iterations += 1
    adapt_penalties(solution, params)
    if params.weight_step > 0 and counters.iterations % WEIGHT_PERIOD == 0:
        adapt_weights(solution, params)
    if params.absence_step > 0 and counters.iterations % ABSENCE_PERIOD == 0:
        raise_absence_prices(problem, solution, params)
    if problem.objective == MAKESPAN and counters.iterations % TARGET_PERIOD == 0:
        move_target(problem, solution, params)
    if counters.iterations % RECOUNT_PERIOD == 0:
        recount(problem, solution)
        solution.totals[COMMITTED] = solution.totals[CURRENT]
