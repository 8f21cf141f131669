"""Change routes within an iteration, and then commit the changes or undo them.

An operator calls `edit` or `rebuild` before it changes a route, and `update` afterwards.
"""

from runtime.search.index_pool import set_member
from runtime.search.index_set import add, clear
from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes.energy import route_cost, route_energy, tie_break_cost
from runtime.search.routes.groups import has_whole_groups
from runtime.search.routes.measure import measure
from runtime.search.routes.problem import NONE, RELOAD, Problem, Visit
from runtime.search.routes.solution import (
    COMMITTED,
    CURRENT,
    HOME_SPARE_SLOTS,
    SPARE_SLOTS,
    UNASSIGNED,
    Route,
    Solution,
    last_call_of,
    spend,
    visit_at,
)


@inline
def rebuild(solution: Solution, vehicle: int, max_size: int) -> None:
    """Give a route new slots, with no visit in them. The old ones can still be read."""
    route = solution.routes[vehicle]
    if not solution.touched.contains[vehicle]:
        add(solution.touched, vehicle)
        solution.saved_routes[vehicle] = route
    counters = solution.counters[0]
    route.first = counters.next_scratch
    route.size = 0
    counters.next_scratch += max_size + SPARE_SLOTS


@inline
def edit(solution: Solution, vehicle: int) -> None:
    """Make a route a copy that may be changed, unless it is one already."""
    if not solution.touched.contains[vehicle]:
        route = solution.routes[vehicle]
        first = route.first
        size = route.size
        rebuild(solution, vehicle, size)
        append_slots(solution, route, first, first + size)


@inline
def append_visit(solution: Solution, route: Route, visit: Visit) -> None:
    """Put a copy of a visit at the end of a route that is being built."""
    solution.visits[unsigned(route.first + route.size)] = visit
    route.size += 1


@subroutine
def append_slots(solution: Solution, route: Route, first: int, end: int) -> None:
    """Append the visits in the slots from `first` up to, but not with, `end`."""
    target = route.first + route.size - first
    for slot in range(first, end):
        solution.visits[unsigned(target + slot)] = visit_at(solution, slot)
    route.size += max(end - first, 0)


@inline
def append_reversed(solution: Solution, route: Route, first: int, end: int) -> None:
    """Like `append_slots`, but backwards."""
    for slot in range(end - 1, first - 1, -1):
        append_visit(solution, route, visit_at(solution, slot))


@subroutine
def insert_visit(solution: Solution, route: Route, position: int, visit: Visit) -> None:
    """Put a copy of a visit behind a position."""
    for slot in range(route.first + route.size, route.first + position + 1, -1):
        solution.visits[unsigned(slot)] = visit_at(solution, slot - 1)
    solution.visits[unsigned(route.first + position + 1)] = visit
    route.size += 1


@subroutine
def close_gaps(solution: Solution, route: Route) -> None:
    """Drop the calls that are now unassigned, and the reloads that no call follows."""
    target = route.first + 1
    for slot in range(route.first + 1, route.first + route.size):
        visit = visit_at(solution, slot)
        if visit.kind < RELOAD:
            if solution.stands[unsigned(visit.location)].vehicle == UNASSIGNED:
                continue
        elif visit_at(solution, target - 1).kind == RELOAD:
            target -= 1
        if target != slot:
            solution.visits[unsigned(target)] = visit
        target += 1
    route.size = target - route.first


@subroutine
def update(problem: Problem, solution: Solution, vehicle: int) -> bool:
    """Measure a changed route, and bring all else up to date. Says whether it is allowed."""
    route = solution.routes[vehicle]
    _add_to_totals(problem, solution, vehicle, route, -1)
    measure(problem, solution, vehicle, route)
    _add_to_totals(problem, solution, vehicle, route, 1)
    _register(problem, solution, vehicle)
    if problem.has_groups and not has_whole_groups(problem, solution, vehicle):
        route.is_allowed = False
    return bool(route.is_allowed)


@inline
def _add_to_totals(
    problem: Problem, solution: Solution, index: int, route: Route, sign: int
) -> None:
    totals = solution.totals[CURRENT]
    prices = solution.prices[0]
    vehicle = problem.vehicles[index]
    totals.delta += sign * route_energy(problem, prices, vehicle, route)
    totals.cost += sign * (route_cost(problem, vehicle, route) + prices.change * route.num_changes)
    totals.tie_break_cost += sign * tie_break_cost(problem, vehicle, route)
    totals.num_overloaded += sign * (route.excess_load > 0)
    totals.num_late += sign * (route.excess_time > 0)


@inline
def _register(problem: Problem, solution: Solution, vehicle: int) -> None:
    """Note where a route's calls are, and whether its vehicle is idle."""
    route = solution.routes[vehicle]
    for position in range(1, route.size - 1):
        visit = visit_at(solution, route.first + position)
        if visit.kind < RELOAD:
            stand = solution.stands[unsigned(visit.location)]
            stand.vehicle = vehicle
            stand.position = position

    vehicle_class = problem.vehicles[vehicle].vehicle_class
    place = solution.idle_place[vehicle]
    end = solution.first_of_class[vehicle_class] + solution.num_idle[vehicle_class]
    if route.num_calls == 0 and place == NONE:
        solution.idle[end] = vehicle
        solution.idle_place[vehicle] = end
        solution.num_idle[vehicle_class] += 1
    elif route.num_calls > 0 and place != NONE:
        last = solution.idle[end - 1]
        solution.idle[place] = last
        solution.idle_place[last] = place
        solution.idle_place[vehicle] = NONE
        solution.num_idle[vehicle_class] -= 1


@inline
def idle_vehicle(solution: Solution, vehicle_class: int) -> int:
    """A vehicle of a class that has no call, or `NONE`."""
    count = solution.num_idle[vehicle_class]
    if count == 0:
        return NONE
    return int(solution.idle[solution.first_of_class[vehicle_class] + count - 1])


@inline
def set_absent(problem: Problem, solution: Solution, task: int, is_absent: bool) -> None:
    """Leave a task out, or take one that is left out up again."""
    set_member(solution.absent, task, is_absent)
    sign = 1 if is_absent else -1
    totals = solution.totals[CURRENT]
    totals.delta += sign * solution.tasks[task].price
    if problem.tasks[task].is_optional:
        totals.cost += sign * problem.tasks[task].price
    else:
        totals.num_left_out += sign * problem.tasks[task].count
        totals.lost_priority += sign * problem.tasks[task].priority


@subroutine
def commit(problem: Problem, solution: Solution) -> None:
    """End an iteration with its changes."""
    counters = solution.counters[0]
    for index in range(solution.touched.size[0]):
        vehicle = solution.touched.members[index]
        route = solution.routes[vehicle]
        add(solution.unsaved, vehicle)
        set_member(solution.infeasible, vehicle, route.excess_load + route.excess_time > 0)
        _move_home(problem, solution, route)
    # The homes may fill two thirds of their slots, which leaves a third for one more iteration.
    if 3 * counters.next_home > 2 * counters.first_scratch:
        _pack_homes(problem, solution)
    solution.totals[CURRENT].delta = 0.0
    solution.totals[COMMITTED] = solution.totals[CURRENT]
    _end_iteration(solution)


@subroutine
def undo(problem: Problem, solution: Solution) -> None:
    """End an iteration with the plan that it began with."""
    for index in range(solution.pending.size[0]):
        task = solution.pending.members[index]
        was_absent = solution.tasks[task].was_absent
        set_member(solution.absent, task, was_absent)
        if was_absent:
            solution.stands[task].vehicle = UNASSIGNED
            solution.stands[last_call_of(problem, task)].vehicle = UNASSIGNED
    for index in range(solution.touched.size[0]):
        vehicle = solution.touched.members[index]
        solution.routes[vehicle] = solution.saved_routes[vehicle]
        _register(problem, solution, vehicle)
        spend(solution, 4 + solution.routes[vehicle].size)
    solution.totals[CURRENT] = solution.totals[COMMITTED]
    _end_iteration(solution)


@inline
def _end_iteration(solution: Solution) -> None:
    clear(solution.touched)
    clear(solution.pending)
    solution.counters[0].next_scratch = solution.counters[0].first_scratch


@inline
def _move_home(problem: Problem, solution: Solution, route: Route) -> None:
    if route.size > route.home_size:
        counters = solution.counters[0]
        route.home = counters.next_home
        route.home_size = route.size + HOME_SPARE_SLOTS
        counters.next_home += route.home_size
    _move(problem, solution, route, route.home)


@inline
def _pack_homes(problem: Problem, solution: Solution) -> None:
    """Win back the homes that routes have outgrown, by way of the scratch slots."""
    counters = solution.counters[0]
    target = counters.first_scratch
    for index in range(counters.num_vehicles):
        route = solution.routes[solution.vehicles[index]]
        _move(problem, solution, route, target)
        target += route.size
    counters.next_home = 0
    for index in range(counters.num_vehicles):
        route = solution.routes[solution.vehicles[index]]
        route.home_size = 0
        _move_home(problem, solution, route)


@subroutine
def _move(problem: Problem, solution: Solution, route: Route, first: int) -> None:
    """Copy a route with all that is measured of it to other slots."""
    for position in range(route.size):
        source = unsigned(route.first + position)
        target = unsigned(first + position)
        solution.visits[target] = solution.visits[source]
        if problem.has_windows:
            solution.before[target] = solution.before[source]
            solution.after[target] = solution.after[source]
        if problem.has_ride_limits:
            solution.ride_room[target] = solution.ride_room[source]
        if problem.has_load_profile or solution.visits[source].kind >= RELOAD:
            for dimension in range(solution.loads.shape[1]):
                solution.loads[target, dimension] = solution.loads[source, dimension]
    route.first = first
    spend(solution, route.size)
