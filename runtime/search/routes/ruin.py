"""Take tasks out: strings of calls from trips that pass near one another.

This is the ruin of Christiaens and Vanden Berghe's SISR (2020), for orders and trips too. Calls are
first only marked as unassigned, so that positions hold until all strings are chosen.
"""

from runtime.search.index_pool import is_member, random_member
from runtime.search.index_set import add
from runtime.search.indices import signed, unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.rng import randrange, uniform
from runtime.search.routes.edit import close_gaps, edit, set_absent, update
from runtime.search.routes.params import Params
from runtime.search.routes.problem import MAKESPAN, NONE, RELOAD, Neighbours, Problem
from runtime.search.routes.solution import (
    CURRENT,
    MAX_PENDING,
    UNASSIGNED,
    Route,
    Solution,
    last_call_of,
    random_vehicle,
    spend,
    task_of,
    visit_at,
)

LONG_TRIP = 30  # Calls. Such a trip may lose several strings, and is never dissolved.
SECOND_STRING_RATE = 0.3
WHOLE_GROUP_RATE = 0.5
TOURNAMENT_SIZE = 10
MAX_SHED = 12  # Tasks that an overloaded route loses at most.


@inline
def random_call(solution: Solution) -> int:
    """Draw one of the calls that this search plans."""
    return int(solution.seeds[randrange(solution.rng, solution.counters[0].num_seeds)])


@inline
def random_call_of(solution: Solution, route: Route) -> int:
    """Draw a call of a route that has one."""
    slot = route.first + 1 + randrange(solution.rng, route.size - 2)
    if visit_at(solution, slot).kind == RELOAD:
        slot += 1
    return signed(visit_at(solution, slot).location)


@inline
def choose_seed(problem: Problem, solution: Solution, params: Params) -> int:
    """Draw the call to ruin around. Trouble is more likely to be drawn."""
    if uniform(solution.rng) < params.focus_rate:
        if solution.infeasible.size[0]:
            route = solution.routes[random_member(solution.infeasible, solution.rng)]
            if route.num_calls:
                return random_call_of(solution, route)
        elif solution.totals[CURRENT].num_left_out:
            return random_member(solution.absent, solution.rng)
        elif problem.objective == MAKESPAN:
            route = _late_route(solution)
            if route.num_calls:
                return random_call_of(solution, route)
    return random_call(solution)


@inline
def _late_route(solution: Solution) -> Route:
    """The route that ends last, of a few random ones."""
    latest: Route = solution.routes[random_vehicle(solution)]
    for _ in range(TOURNAMENT_SIZE):
        route = solution.routes[random_vehicle(solution)]
        if route.end > latest.end:
            latest = route
    return latest


@inline
def ruin(
    problem: Problem, neighbours: Neighbours, solution: Solution, params: Params, seed: int
) -> bool:
    """Make tasks around a call pending. Says whether all routes are still allowed."""
    rng = solution.rng
    num_strings = 1 + int(uniform(rng) * (4 * params.mean_removed / (1 + params.max_string) - 1))
    # A fixed cost is saved only once a route's last call goes.
    num_dissolved = 1 + randrange(rng, 2) if uniform(rng) < params.dissolve_rate else 0
    nearby = neighbours.near[seed]
    if uniform(rng) < params.related_rate:
        nearby = neighbours.related[task_of(problem, seed)]
    num_retried = 0
    for rank in range(-1, len(nearby)):
        call = seed if rank < 0 else signed(nearby[rank])
        spend(solution, 1)
        if solution.stands[unsigned(call)].vehicle < 0:
            task = task_of(problem, call)
            if num_retried < params.max_retried and is_member(solution.absent, task):
                retry(problem, solution, task)
                num_retried += 1
        elif _remove_string(problem, solution, params, call, num_dissolved > 0):
            num_dissolved -= 1
            num_strings -= 1
            if num_strings <= 0 and num_dissolved <= 0:
                break
    if problem.has_groups and uniform(rng) < WHOLE_GROUP_RATE:
        _take_out_groups(problem, solution)
    return update_touched(problem, solution)


@inline
def _take_out_groups(problem: Problem, solution: Solution) -> None:
    """Make the groups of the pending tasks pending too. Only a whole one can change its vehicle."""
    for index in range(solution.pending.size[0]):
        task = solution.pending.members[index]
        other = problem.tasks[task].next_in_group
        while other != NONE and other != task and solution.pending.size[0] < MAX_PENDING:
            stand = solution.stands[last_call_of(problem, other)]
            if stand.vehicle >= 0:
                edit(solution, stand.vehicle)
                _take_out(problem, solution, solution.routes[stand.vehicle].first + stand.position)
            elif is_member(solution.absent, other):
                retry(problem, solution, other)
            other = problem.tasks[other].next_in_group
            spend(solution, 1)


@subroutine
def update_touched(problem: Problem, solution: Solution) -> bool:
    """Close the gaps of all changed routes, and measure them. Says whether all are allowed."""
    for index in range(solution.touched.size[0]):
        vehicle = solution.touched.members[index]
        close_gaps(solution, solution.routes[vehicle])
        if not update(problem, solution, vehicle):
            return False
    return True


@inline
def shed_load(problem: Problem, solution: Solution) -> None:
    """Take calls off the changed routes that are overloaded, until they are not."""
    for index in range(solution.touched.size[0]):
        vehicle = solution.touched.members[index]
        route = solution.routes[vehicle]
        position = randrange(solution.rng, route.size)
        for _ in range(MAX_SHED):
            if route.excess_load == 0 or route.num_calls == 0:
                break
            position = max(1, min(position, route.size - 2))
            _take_out(problem, solution, route.first + position)
            close_gaps(solution, route)
            update(problem, solution, vehicle)


@inline
def retry(problem: Problem, solution: Solution, task: int) -> None:
    """Make a task that is left out pending."""
    if solution.pending.size[0] < MAX_PENDING:
        set_absent(problem, solution, task, False)
        solution.tasks[task].was_absent = True
        add(solution.pending, task)


@inline
def _remove_string(
    problem: Problem, solution: Solution, params: Params, call: int, whole_trip: bool
) -> bool:
    """Remove a string around a call, unless its trip has lost one. Says whether it did."""
    rng = solution.rng
    stand = solution.stands[unsigned(call)]
    edit(solution, stand.vehicle)
    route = solution.routes[stand.vehicle]
    trip_start = visit_at(solution, route.first + stand.position).trip_start
    trip = visit_at(solution, route.first + trip_start)
    num_calls = trip.trip_end - trip_start - 1
    if trip.is_ruined and (num_calls <= LONG_TRIP or uniform(rng) >= SECOND_STRING_RATE):
        return False
    trip.is_ruined = True

    length = min(1 + int(uniform(rng) * min(num_calls, params.max_string)), num_calls)
    num_spared = 0
    if whole_trip and num_calls <= LONG_TRIP:
        length = num_calls
    elif 1 < length < num_calls and uniform(rng) < params.split_rate:
        num_spared = 1 + randrange(rng, min(num_calls - length, LONG_TRIP))
    span = length + num_spared
    lowest = max(trip_start + 1, stand.position - span + 1)
    highest = min(stand.position, trip.trip_end - span)
    first = lowest + randrange(rng, highest - lowest + 1)
    first_spared = 1 + randrange(rng, max(1, length - 1))
    for offset in range(span):
        if not first_spared <= offset < first_spared + num_spared:
            _take_out(problem, solution, route.first + first + offset)
    return True


@subroutine
def _take_out(problem: Problem, solution: Solution, slot: int) -> None:
    """Make the task of the call in a slot pending, unless too many are."""
    visit = visit_at(solution, slot)
    if visit.kind >= RELOAD or solution.pending.size[0] == MAX_PENDING:
        return
    task = task_of(problem, visit.location)
    if solution.pending.contains[task]:
        return
    add(solution.pending, task)
    state = solution.tasks[task]
    state.was_absent = False
    solution.stands[last_call_of(problem, task)].vehicle = UNASSIGNED
    if not problem.tasks[task].is_aboard:
        solution.stands[task].vehicle = UNASSIGNED

    previous = visit_at(solution, slot - 1)
    state.former_neighbour = previous.location if previous.kind < RELOAD else NONE
    if previous.kind < RELOAD and solution.stands[previous.location].vehicle == UNASSIGNED:
        state.former_neighbour = solution.tasks[
            task_of(problem, previous.location)
        ].former_neighbour
