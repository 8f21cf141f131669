"""Tasks that share a vehicle, and their ranks. No penalty can buy these rules off."""

import math

from runtime.search.jit import inline, subroutine
from runtime.search.routes.problem import NONE, RELOAD, Problem
from runtime.search.routes.solution import Route, Solution, last_call_of, spend, task_of, visit_at


@subroutine
def vehicle_of_group(problem: Problem, solution: Solution, task: int) -> int:
    """The vehicle that has another task of a task's group, or `NONE`."""
    other = problem.tasks[task].next_in_group
    while other != NONE and other != task:
        vehicle = solution.stands[last_call_of(problem, other)].vehicle
        if vehicle >= 0:
            return int(vehicle)
        other = problem.tasks[other].next_in_group
        spend(solution, 1)
    return NONE


@subroutine
def has_whole_groups(problem: Problem, solution: Solution, vehicle: int) -> bool:
    """Whether no task of a route has its group's next planned task on another.

    A group is a ring. If it is split, the ring leaves each of its routes somewhere.
    """
    route = solution.routes[vehicle]
    for slot in range(route.first + 1, route.first + route.size - 1):
        visit = visit_at(solution, slot)
        if visit.kind < RELOAD:
            other = vehicle_of_group(problem, solution, task_of(problem, visit.location))
            if other != NONE and other != vehicle:
                return False
    spend(solution, route.size)
    return True


@subroutine
def is_in_rank_order(problem: Problem, solution: Solution, route: Route) -> bool:
    """Whether no call of a route comes after one of a higher rank in its group."""
    for is_checking in (False, True):  # The first round clears what an earlier route has left.
        for slot in range(route.first + 1, route.first + route.size - 1):
            visit = visit_at(solution, slot)
            if visit.kind >= RELOAD:
                continue
            task = problem.tasks[task_of(problem, visit.location)]
            if math.isnan(task.rank):
                continue
            if is_checking and task.rank < solution.highest_rank[task.group]:
                return False
            solution.highest_rank[task.group] = task.rank if is_checking else -math.inf
    spend(solution, route.size)
    return True


@inline
def suits_ranks(problem: Problem, solution: Solution, task: int, first: int, last: int) -> bool:
    """Whether a task's first and last call may go behind these positions of its group's route."""
    rank = problem.tasks[task].rank
    other = NONE if math.isnan(rank) else problem.tasks[task].next_in_group
    while other != NONE and other != task:
        its_last = solution.stands[last_call_of(problem, other)]
        if its_last.vehicle >= 0:
            its_first = its_last if problem.tasks[other].is_aboard else solution.stands[other]
            if problem.tasks[other].rank < rank and first < its_last.position:
                return False
            if problem.tasks[other].rank > rank and last >= its_first.position:
                return False
        other = problem.tasks[other].next_in_group
        spend(solution, 1)
    return True
