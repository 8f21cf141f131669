"""The last step: try every 2-opt and every relocation of a call that makes a route shorter.

Each is kept only if it gives a new best plan.
"""

import math

from runtime.search.jit import inline, subroutine
from runtime.search.routes.cross_exchange import cross_exchange, stretch
from runtime.search.routes.iterate import conclude
from runtime.search.routes.params import Params
from runtime.search.routes.problem import RELOAD, Problem
from runtime.search.routes.ruin import update_touched
from runtime.search.routes.solution import Solution, spend, task_of, visit_at
from runtime.search.routes.travel import leg
from runtime.search.routes.two_opt import may_reverse, reverse

MIN_GAIN = 1e-9  # Of the route's length.
MAX_REACH = 1000  # Positions.


@inline
def shorten_routes(problem: Problem, solution: Solution, params: Params, work: int) -> None:
    """Go on from where the last call stopped. A route is swept until nothing more is kept."""
    counters = solution.counters[0]
    counters.work = 0
    while counters.work < work and counters.num_shortened < counters.num_vehicles:
        vehicle = solution.vehicles[counters.num_shortened]
        counters.swept_position += 1
        position = counters.swept_position
        if position < solution.routes[vehicle].size - 1:
            if _try_reversals(problem, solution, params, vehicle, position):
                counters.sweep_gained = True
            if _try_relocations(problem, solution, params, vehicle, position):
                counters.sweep_gained = True
            continue
        if not counters.sweep_gained:
            counters.num_shortened += 1
        counters.swept_position = 0
        counters.sweep_gained = False


@subroutine
def _distance(problem: Problem, solution: Solution, index: int, origin: int, target: int) -> float:
    """The distance between the visits in two slots, for a vehicle."""
    vehicle = problem.vehicles[index]
    return leg(problem, vehicle, visit_at(solution, origin).site, visit_at(solution, target).site)[
        0
    ]


@subroutine
def _keep_if_best(problem: Problem, solution: Solution, params: Params) -> bool:
    return conclude(problem, solution, params, update_touched(problem, solution), -math.inf)


@inline
def _try_reversals(
    problem: Problem, solution: Solution, params: Params, vehicle: int, position: int
) -> bool:
    """Try the stretches that begin at a position. Says whether one was reversed."""
    route = solution.routes[vehicle]
    first = route.first + position
    end = route.first + min(route.size - 1, position + MAX_REACH)
    spend(solution, 2 * (end - first))
    inside = 0.0  # What driving the stretch backwards adds.
    for last in range(first + 1, end):
        if not problem.is_symmetric:
            backwards = _distance(problem, solution, vehicle, last, last - 1)
            inside += backwards - visit_at(solution, last - 1).distance
        added = _distance(problem, solution, vehicle, first - 1, last)
        added += _distance(problem, solution, vehicle, first, last + 1)
        added -= visit_at(solution, first - 1).distance + visit_at(solution, last).distance
        is_shorter = inside + added < -MIN_GAIN * route.distance
        if is_shorter and may_reverse(problem, solution, first, last + 1):
            reverse(solution, vehicle, position, last + 1 - route.first)
            if _keep_if_best(problem, solution, params):
                return True
    return False


@inline
def _try_relocations(
    problem: Problem, solution: Solution, params: Params, vehicle: int, position: int
) -> bool:
    """Try the call at a position behind each other one. Says whether it was moved."""
    route = solution.routes[vehicle]
    slot = route.first + position
    if position >= route.size - 1 or visit_at(solution, slot).kind >= RELOAD:
        return False
    gain = visit_at(solution, slot - 1).distance + visit_at(solution, slot).distance
    gain -= _distance(problem, solution, vehicle, slot - 1, slot + 1)
    # Where orders are aboard, a move of no length may still shorten their rides.
    gain += MIN_GAIN * route.distance if route.ride_time > 0 else -MIN_GAIN * route.distance
    first = position - 1
    while first > max(0, position - MAX_REACH) and not _is_bound(
        problem, solution, route.first + first, slot
    ):
        first -= 1
    end = min(route.size - 1, position + MAX_REACH)
    spend(solution, 2 * (end - first))
    for behind in range(first, end):
        other = route.first + behind
        if behind > position and _is_bound(problem, solution, slot, other):
            break
        added = _distance(problem, solution, vehicle, other, slot) + _distance(
            problem, solution, vehicle, slot, other + 1
        )
        if position - 1 <= behind <= position or added - visit_at(solution, other).distance >= gain:
            continue
        call = stretch(vehicle, position, position + 1)
        gap = stretch(vehicle, behind + 1, behind + 1)
        if behind < position:
            call, gap = gap, call
        cross_exchange(solution, call, gap)
        if _keep_if_best(problem, solution, params):
            return True
    return False


@inline
def _is_bound(problem: Problem, solution: Solution, early: int, late: int) -> bool:
    """Whether two slots cannot change their order: by their windows, or as one order's ends."""
    one, other = visit_at(solution, early), visit_at(solution, late)
    if max(one.kind, other.kind) >= RELOAD:
        return False
    if task_of(problem, one.location) == task_of(problem, other.location):
        return True
    return other.opens > one.closes + problem.tolerance
