"""What it costs to start calls after their due times, and to hold up the rest of a route."""

from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes.problem import END, RELOAD, Problem, Vehicle, Visit
from runtime.search.routes.solution import Solution, spend, visit_at


@inline
def start_cost(problem: Problem, location: int, start: float) -> float:
    """The price of starting a call at some time."""
    call = problem.calls[unsigned(location)]
    return float(call.late_cost * max(start - call.due, 0.0))


@inline
def start_after(visit: Visit, arrival: float) -> float:
    """When a visit starts, on the warped clock."""
    return min(max(arrival, visit.opens), visit.closes)


@inline
def cost_of_later_start(problem: Problem, visit: Visit, start: float) -> float:
    """What it adds if a visit of a measured route starts at another time."""
    if visit.kind >= RELOAD:
        return 0.0
    old_cost = start_cost(problem, visit.location, visit.leave - visit.service)
    return start_cost(problem, visit.location, start) - old_cost


@subroutine
def cost_of_delay(
    problem: Problem, solution: Solution, vehicle: Vehicle, slot: int, arrival: float, bound: float
) -> float:
    """What arriving later at a slot adds there and beyond. It stops counting at the `bound`."""
    cost = 0.0
    visit = visit_at(solution, slot)
    while visit.kind != END and cost < bound:
        start = start_after(visit, arrival)
        if start + visit.service <= visit.leave:
            break  # Waiting has absorbed the delay.
        cost += cost_of_later_start(problem, visit, start)
        arrival = start + visit.service + visit.time * vehicle.pace
        slot += 1
        visit = visit_at(solution, slot)
        spend(solution, 1)
    return cost
