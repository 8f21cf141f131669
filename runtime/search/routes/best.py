"""The best feasible plan so far: by the priority left out, the tasks left out, cost and length."""

from runtime.search.index_set import clear
from runtime.search.jit import inline, subroutine
from runtime.search.routes.energy import route_cost, tie_break_cost
from runtime.search.routes.problem import MAKESPAN, NONE, RELOAD, Problem
from runtime.search.routes.solution import BEST, CURRENT, Solution, Totals, spend, visit_at

ROUNDING = 1e-11  # Totals whose ratio is this close to 1 are equal.


@subroutine
def recount(problem: Problem, solution: Solution) -> None:
    """Sum the current totals afresh, so that rounding cannot pile up."""
    totals = solution.totals[CURRENT]
    totals.cost = totals.change_cost = totals.tie_break_cost = totals.lost_priority = 0.0
    for place in range(solution.counters[0].num_vehicles):
        index = solution.vehicles[place]
        vehicle = problem.vehicles[index]
        route = solution.routes[index]
        cost = route_cost(problem, vehicle, route)
        totals.cost = (
            max(totals.cost, cost) if problem.objective == MAKESPAN else totals.cost + cost
        )
        totals.change_cost += solution.prices[0].change * route.num_changes
        totals.tie_break_cost += tie_break_cost(problem, vehicle, route)
    totals.cost += totals.change_cost
    for place in range(solution.absent.size[0]):
        task = problem.tasks[solution.absent.members[place]]
        if task.is_optional:
            totals.cost += task.price
        else:
            totals.lost_priority += task.priority
    spend(solution, solution.counters[0].num_vehicles + solution.absent.size[0] // 2)


@inline
def compare_served(totals: Totals, other: Totals) -> int:
    """Negative if a plan leaves out less than another, positive if more, and else 0."""
    lost, other_lost = totals.lost_priority, other.lost_priority
    if abs(lost - other_lost) > 1e-9 * min(lost, other_lost) + 1e-9:
        return -1 if lost < other_lost else 1
    return totals.num_left_out - other.num_left_out


@subroutine
def is_record(problem: Problem, solution: Solution) -> bool:
    """Whether the current plan is feasible, and better than the best."""
    totals = solution.totals[CURRENT]
    best = solution.totals[BEST]
    if totals.num_overloaded or totals.num_late or compare_served(totals, best) > 0:
        return False
    tie = ROUNDING * abs(best.cost)
    if compare_served(totals, best) == 0 and _is_plainly_dearer(problem, solution, best.cost + tie):
        return False
    recount(problem, solution)
    served = compare_served(totals, best)
    if served != 0:
        return served < 0
    is_shorter = totals.tie_break_cost < best.tie_break_cost * (1 - ROUNDING)
    return bool(totals.cost < best.cost - tie or (totals.cost <= best.cost + tie and is_shorter))


@inline
def _is_plainly_dearer(problem: Problem, solution: Solution, cost: float) -> bool:
    if problem.objective != MAKESPAN:
        return bool(solution.totals[CURRENT].cost > cost)
    for place in range(solution.counters[0].num_vehicles):
        if solution.routes[solution.vehicles[place]].end > cost:
            return True
    return False


@subroutine
def save_as_best(solution: Solution) -> None:
    """Make the plan that was just committed the best."""
    solution.totals[BEST] = solution.totals[CURRENT]
    for index in range(solution.unsaved.size[0]):
        vehicle = solution.unsaved.members[index]
        route = solution.routes[vehicle]
        following = NONE
        for slot in range(route.first + route.size - 2, route.first, -1):
            visit = visit_at(solution, slot)
            if visit.kind == RELOAD:
                solution.best_reload[following] = visit.location
            else:
                solution.best_next[visit.location] = following
                solution.best_reload[visit.location] = NONE
                following = visit.location
        solution.best_first[vehicle] = following
        spend(solution, route.size)
    clear(solution.unsaved)
