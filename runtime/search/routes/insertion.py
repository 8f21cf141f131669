"""The cheapest placement of one task: which routes are tried, and where."""

import math

from runtime.search.index_set import add, clear
from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.rng import randrange
from runtime.search.routes.edit import idle_vehicle
from runtime.search.routes.groups import vehicle_of_group
from runtime.search.routes.insert_order import scan_for_order
from runtime.search.routes.insert_stop import scan_for_own_trip, scan_for_stop
from runtime.search.routes.params import Params
from runtime.search.routes.placement import Placement, exact_cost, with_cost
from runtime.search.routes.problem import NONE, Neighbours, Problem
from runtime.search.routes.solution import Solution, spend

TRY_ALL_UP_TO = 12  # Vehicles. In a larger fleet, only those that pass nearby are tried.


@inline
def list_all_vehicles(problem: Problem, solution: Solution, task: int) -> None:
    """Make every vehicle a candidate. One that is idle stands for all of its class."""
    for index in range(solution.counters[0].num_vehicles):
        vehicle = solution.vehicles[index]
        is_spare = (
            solution.routes[vehicle].num_calls == 0
            and idle_vehicle(solution, problem.vehicles[vehicle].vehicle_class) != vehicle
        )
        if not is_spare or solution.tasks[task].earlier_vehicle == vehicle:
            add(solution.candidates, vehicle)
    spend(solution, solution.counters[0].num_vehicles)


@inline
def list_near_vehicles(
    problem: Problem, neighbours: Neighbours, solution: Solution, params: Params, task: int
) -> None:
    """Make candidates of those that pass or start nearby, those just changed, and one more."""
    counters = solution.counters[0]
    if counters.num_vehicles <= TRY_ALL_UP_TO or problem.tasks[unsigned(task)].is_aboard:
        list_all_vehicles(problem, solution, task)
        return
    for rank in range(params.num_near):
        _add_vehicle_of(solution, neighbours.near[unsigned(task), unsigned(rank)])
    for rank in range(params.num_related):
        _add_vehicle_of(solution, neighbours.related[unsigned(task), unsigned(rank)])
    for index in range(solution.touched.size[0]):
        add(solution.candidates, solution.touched.members[index])
    for rank in range(params.num_classes):
        vehicle = any_of_class(solution, neighbours.classes[unsigned(task), unsigned(rank)])
        _add_if_planned(solution, vehicle)
    _add_if_planned(solution, solution.tasks[unsigned(task)].earlier_vehicle)
    add(solution.candidates, solution.vehicles[randrange(solution.rng, counters.num_vehicles)])
    spend(solution, 6 + params.num_near + params.num_related)


@inline
def any_of_class(solution: Solution, vehicle_class: int) -> int:
    """An idle vehicle of a class, or else a random one."""
    vehicle = idle_vehicle(solution, vehicle_class)
    if vehicle != NONE:
        return vehicle
    first = solution.first_of_class[vehicle_class]
    count = solution.first_of_class[vehicle_class + 1] - first
    vehicle = solution.members[first + randrange(solution.rng, count)]
    return vehicle if solution.routes[vehicle].size else NONE  # Another search may have it.


@inline
def _add_vehicle_of(solution: Solution, call: int) -> None:
    vehicle = solution.stands[unsigned(call)].vehicle
    if vehicle >= 0:
        add(solution.candidates, unsigned(vehicle))


@inline
def _add_if_planned(solution: Solution, vehicle: int) -> None:
    if vehicle != NONE and solution.routes[unsigned(vehicle)].size:
        add(solution.candidates, unsigned(vehicle))


@subroutine
def cheapest_placement(
    problem: Problem,
    neighbours: Neighbours,
    solution: Solution,
    params: Params,
    task: int,
    best: Placement,
) -> Placement:
    """Try the candidates, and then forget them. Gives `best` if none has a cheaper placement."""
    only_vehicle = vehicle_of_group(problem, solution, task) if problem.has_groups else NONE
    if only_vehicle != NONE:
        clear(solution.candidates)
        add(solution.candidates, only_vehicle)
    # Exact timing is slow, and mostly agrees with the estimate. So at first only the winner has it.
    solution.counters[0].is_verifying = False
    new = _scan_candidates(problem, neighbours, solution, params, task, best)
    if new.vehicle != NONE and problem.vehicles[new.vehicle].is_estimated:
        cost = exact_cost(problem, solution, task, new)
        is_confirmed = cost <= new.cost + params.estimate_tolerance and cost < best.cost
        new = with_cost(new, cost) if cost < best.cost else best
        if not is_confirmed:
            solution.counters[0].is_verifying = True
            new = _scan_candidates(problem, neighbours, solution, params, task, new)
    clear(solution.candidates)
    return new


@subroutine
def _scan_candidates(
    problem: Problem,
    neighbours: Neighbours,
    solution: Solution,
    params: Params,
    task: int,
    best: Placement,
) -> Placement:
    new = problem.visits[unsigned(task)]
    # With a window, the positions that suit a stop need not be beside its neighbours.
    is_granular = task < problem.num_stops and params.num_adjacent > 0 and new.closes == math.inf
    if problem.has_groups and problem.tasks[task].group != NONE:
        is_granular = False
    if is_granular:
        best = _scan_beside_neighbours(problem, neighbours, solution, params, task, best)
    for index in range(solution.candidates.size[0]):
        vehicle = solution.candidates.members[index]
        cost = _base_cost(problem, solution, task, vehicle)
        if cost == math.inf:
            continue
        if task >= problem.num_stops:
            best = scan_for_order(problem, solution, task, vehicle, cost, best)
            continue
        end = solution.routes[vehicle].size - 1
        if is_granular and end > params.long_route:
            best = scan_for_stop(problem, solution, task, vehicle, cost, 0, 1, best)
            best = scan_for_stop(problem, solution, task, vehicle, cost, end - 1, end, best)
        else:
            best = scan_for_stop(problem, solution, task, vehicle, cost, 0, end, best)
        if len(problem.depots):
            best = scan_for_own_trip(problem, solution, task, vehicle, cost, best)
    return best


@inline
def _scan_beside_neighbours(
    problem: Problem,
    neighbours: Neighbours,
    solution: Solution,
    params: Params,
    stop: int,
    best: Placement,
) -> Placement:
    """On long routes, try a stop where it was, and on both sides of its nearest calls."""
    for rank in range(-1, params.num_adjacent):
        call = solution.tasks[unsigned(stop)].former_neighbour
        if rank >= 0:
            call = neighbours.near[unsigned(stop), unsigned(rank)]
        if call == NONE:
            continue
        stand = solution.stands[unsigned(call)]
        if stand.vehicle < 0 or solution.routes[stand.vehicle].size - 1 <= params.long_route:
            continue
        cost = _base_cost(problem, solution, stop, stand.vehicle)
        if cost < math.inf:
            first = stand.position - 1
            best = scan_for_stop(
                problem, solution, stop, stand.vehicle, cost, first, first + 2, best
            )
    spend(solution, params.num_adjacent)
    return best


@inline
def _base_cost(problem: Problem, solution: Solution, task: int, index: int) -> float:
    """What giving a task to a vehicle costs at any position. Infinite if it may not have it."""
    vehicle = problem.vehicles[unsigned(index)]
    route = solution.routes[unsigned(index)]
    data = problem.tasks[unsigned(task)]
    num_calls = 1 if task < problem.num_stops or data.is_aboard else 2
    if route.num_calls + num_calls > vehicle.max_calls:
        return math.inf
    if not problem.eligibility[unsigned(data.eligibility_row), unsigned(index)]:
        return math.inf
    cost = 0.0 if route.is_used else vehicle.fixed_cost
    earlier = solution.tasks[unsigned(task)].earlier_vehicle
    if earlier != NONE and earlier != index:
        cost += solution.prices[0].change
    return cost
