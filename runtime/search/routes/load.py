"""Put a plan into a solution, insert the tasks that it lacks, and read plans out again.

Outside the kernels a plan is *flat*: the locations of all routes in a row, and each route's length.
"""

import math

from runtime.arrays import Ints
from runtime.search.index_pool import is_member
from runtime.search.jit import inline, subroutine
from runtime.search.routes.best import is_record, recount, save_as_best
from runtime.search.routes.edit import (
    append_visit,
    close_gaps,
    commit,
    rebuild,
    set_absent,
    undo,
    update,
)
from runtime.search.routes.insertion import (
    cheapest_placement,
    list_all_vehicles,
    list_near_vehicles,
)
from runtime.search.routes.params import Params
from runtime.search.routes.placement import no_placement
from runtime.search.routes.problem import MAKESPAN, NONE, Neighbours, Problem
from runtime.search.routes.recreate import insert
from runtime.search.routes.ruin import retry
from runtime.search.routes.solution import (
    COMMITTED,
    CURRENT,
    UNASSIGNED,
    Solution,
    task_of,
    visit_at,
)


@inline
def load_routes(problem: Problem, solution: Solution, locations: Ints, lengths: Ints) -> None:
    """Fill a cleared solution with the routes of its vehicles. Its other seeds are left out."""
    counters = solution.counters[0]
    counters.next_scratch = counters.first_scratch
    first = 0
    for place in range(counters.num_vehicles):
        vehicle = solution.vehicles[place]
        route = solution.routes[vehicle]
        rebuild(solution, vehicle, lengths[place] + 2)
        append_visit(solution, route, problem.starts[vehicle])
        for location in locations[first : first + lengths[place]]:
            append_visit(solution, route, problem.visits[location])
            if location < problem.num_calls:
                solution.stands[location].vehicle = vehicle
        append_visit(solution, route, problem.ends[vehicle])
        first += lengths[place]
        close_gaps(solution, route)
        update(problem, solution, vehicle)
        commit(problem, solution)
    for call in solution.seeds[: counters.num_seeds]:
        if solution.stands[call].vehicle < 0:
            solution.stands[call].vehicle = UNASSIGNED
            if call == task_of(problem, call):
                set_absent(problem, solution, call, True)
    settle(problem, solution)


@inline
def settle(problem: Problem, solution: Solution) -> None:
    """Bring the totals up to date, and make the plan the best if it is."""
    recount(problem, solution)
    commit(problem, solution)
    if is_record(problem, solution):
        save_as_best(solution)


@inline
def insert_absent(
    problem: Problem, neighbours: Neighbours, solution: Solution, params: Params, tasks: Ints
) -> None:
    """Insert those of the tasks that are left out wherever they fit. The penalties must be huge."""
    solution.counters[0].blink_rate = 0.0
    for task in tasks:
        if not is_member(solution.absent, task):
            continue
        # In a large fleet, the far routes are tried only if no near one has room.
        for is_nearby in (True, False):
            if is_nearby and (
                params.num_near == 0 or not _has_near_route(neighbours, solution, task)
            ):
                continue
            if _insert_if_feasible(problem, neighbours, solution, params, task, is_nearby):
                break
    settle(problem, solution)


@inline
def _has_near_route(neighbours: Neighbours, solution: Solution, task: int) -> bool:
    return bool(solution.stands[neighbours.near[task, 0]].vehicle >= 0)


@subroutine
def _insert_if_feasible(
    problem: Problem,
    neighbours: Neighbours,
    solution: Solution,
    params: Params,
    task: int,
    is_nearby: bool,
) -> bool:
    """Insert a task that is left out, unless that breaks a rule. Says whether it did."""
    retry(problem, solution, task)
    if is_nearby:
        list_near_vehicles(problem, neighbours, solution, params, task)
    else:
        list_all_vehicles(problem, solution, task)
    is_optional = problem.tasks[task].is_optional
    placement = no_placement(problem.tasks[task].price if is_optional else math.inf)
    placement = cheapest_placement(problem, neighbours, solution, params, task, placement)
    is_allowed = placement.vehicle != NONE and insert(problem, solution, task, placement)
    totals = solution.totals[CURRENT]
    before = solution.totals[COMMITTED]
    if (
        not is_allowed
        or totals.num_late > before.num_late
        or totals.num_overloaded > before.num_overloaded
    ):
        undo(problem, solution)
        return False
    commit(problem, solution)
    if not is_optional:  # Leaving it out must never look like a saving.
        solution.tasks[task].price = max(solution.tasks[task].price, 2 * placement.cost)
    if problem.objective == MAKESPAN and params.is_target_rising:
        prices = solution.prices[0]
        prices.target = max(prices.target, solution.routes[placement.vehicle].end)
    return True


@inline
def read_current(solution: Solution, locations: Ints, lengths: Ints) -> None:
    """Write the current routes of the solution's vehicles as a flat plan."""
    count = 0
    for place in range(solution.counters[0].num_vehicles):
        route = solution.routes[solution.vehicles[place]]
        lengths[place] = route.size - 2
        for slot in range(route.first + 1, route.first + route.size - 1):
            locations[count] = visit_at(solution, slot).location
            count += 1


@inline
def read_best(solution: Solution, locations: Ints, lengths: Ints) -> None:
    """Write the best plan likewise."""
    count = 0
    for place in range(solution.counters[0].num_vehicles):
        first = count
        call = solution.best_first[solution.vehicles[place]]
        while call != NONE:
            if solution.best_reload[call] != NONE:
                locations[count] = solution.best_reload[call]
                count += 1
            locations[count] = call
            count += 1
            call = solution.best_next[call]
        lengths[place] = count - first
