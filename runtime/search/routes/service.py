"""How long calls take, where that depends on the vehicle's type or on the place before."""

from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes.problem import RELOAD, Problem, Vehicle, Visit
from runtime.search.routes.solution import Route, Solution, spend, visit_at


@subroutine
def measure_service(problem: Problem, solution: Solution, vehicle: Vehicle, route: Route) -> None:
    """Give each call of a route its service and setup, and sum them up."""
    route.service = 0.0
    for slot in range(route.first + 1, route.first + route.size - 1):
        visit = visit_at(solution, slot)
        if visit.kind < RELOAD:
            visit.service = problem.service[vehicle.type, visit.location]
            visit.service += _setup(problem, vehicle, visit_at(solution, slot - 1), visit)
            route.service += visit.service
    spend(solution, route.size)


@subroutine
def added_service(
    problem: Problem, vehicle: Vehicle, before: Visit, new: Visit, after: Visit
) -> float:
    """The work of a new call between two visits, with the setup that it spares or forces next."""
    if not problem.has_varying_service:
        return new.service
    added = problem.service[vehicle.type, new.location] + _setup(problem, vehicle, before, new)
    if after.kind < RELOAD:
        added += _setup(problem, vehicle, new, after) - _setup(problem, vehicle, before, after)
    return float(added)


@inline
def _setup(problem: Problem, vehicle: Vehicle, previous: Visit, call: Visit) -> float:
    if previous.location >= 0 and (
        problem.address[unsigned(previous.location)] == problem.address[unsigned(call.location)]
    ):
        return 0.0
    return float(problem.setup[unsigned(vehicle.type), unsigned(call.location)])
