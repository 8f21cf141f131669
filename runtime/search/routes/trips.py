"""The operators for vehicles that reload: move whole trips, and add or drop reloads."""

import math

from runtime.search.indices import signed
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.routes.cross_exchange import Stretch, cross_exchange, is_free_standing, stretch
from runtime.search.routes.edit import append_slots, edit, insert_visit, rebuild
from runtime.search.routes.energy import schedule_energy
from runtime.search.routes.loads import excess_on
from runtime.search.routes.params import Params
from runtime.search.routes.problem import NONE, RELOAD, Problem
from runtime.search.routes.solution import Solution, random_vehicle, spend, visit_at

RELOCATE_RATE = 0.3  # That a trip moves with none in return.


@inline
def swap_trips(problem: Problem, solution: Solution, params: Params, call: int) -> None:
    """Swap the trip of a call with another, or move it before or behind one."""
    rng = solution.rng
    stand = solution.stands[call]
    if stand.vehicle < 0:
        return
    trip = _trip_at(solution, stand.vehicle, stand.position)
    order_matters = problem.has_windows or problem.per_latency > 0
    if order_matters and uniform(rng) < params.same_route_rate:
        other_trip = _random_trip(solution, stand.vehicle)
        is_swap = uniform(rng) >= RELOCATE_RATE
    else:
        other_trip, is_swap = _promising_partner(
            problem, solution, trip, 1 + randrange(rng, params.num_partners)
        )
    if trip == other_trip or not is_free_standing(solution, trip):
        return
    if not is_free_standing(solution, other_trip):
        return

    if not is_swap and other_trip.first < other_trip.end:
        other_trip = _open_empty_trip(problem, solution, other_trip)
        if other_trip.vehicle == NONE:
            return
        if other_trip.vehicle == trip.vehicle and trip.first >= other_trip.first:
            trip = stretch(trip.vehicle, trip.first + 1, trip.end + 1)  # It is behind the reload.
    if other_trip.vehicle == trip.vehicle and other_trip.first < trip.first:
        trip, other_trip = other_trip, trip
    cross_exchange(solution, trip, other_trip)


@inline
def _open_empty_trip(problem: Problem, solution: Solution, trip: Stretch) -> Stretch:
    """Add a reload before or behind a trip. Gives the new trip, of vehicle `NONE` if it may not."""
    is_before = uniform(solution.rng) < 0.5
    position = trip.first if is_before else trip.end
    if not _insert_reload(problem, solution, trip.vehicle, position - 1):
        return stretch(NONE, 0, 0)
    first = position if is_before else position + 1
    return stretch(trip.vehicle, first, first)


@inline
def _promising_partner(
    problem: Problem, solution: Solution, trip: Stretch, num_tried: int
) -> tuple[Stretch, bool]:
    """Of some random trips, the best to swap a trip with (True) or to put it beside (False)."""
    time, service = _trip_times(solution, trip)
    best = trip
    is_best_swap = True
    least = math.inf
    for _ in range(num_tried):
        other = _random_trip(solution, random_vehicle(solution))
        if other.vehicle == trip.vehicle:
            continue
        is_swap = uniform(solution.rng) >= RELOCATE_RATE
        added = _overload_cost(problem, solution, trip, other.vehicle)
        other_time = other_service = 0.0
        if is_swap:
            added += _overload_cost(problem, solution, other, trip.vehicle)
            other_time, other_service = _trip_times(solution, other)
        added += _cost_of_more_work(
            problem, solution, other.vehicle, time - other_time, service - other_service
        )
        added += _cost_of_more_work(
            problem, solution, trip.vehicle, other_time - time, other_service - service
        )
        if added < least:
            best, is_best_swap, least = other, is_swap, added
    return best, is_best_swap


@inline
def _trip_times(solution: Solution, trip: Stretch) -> tuple[float, float]:
    """A trip's time of driving at speed 1, and that of its service."""
    base = solution.routes[trip.vehicle].first
    time = service = 0.0
    for slot in range(base + trip.first - 1, base + trip.end):
        time += visit_at(solution, slot).time
        service += visit_at(solution, slot).service
    spend(solution, 4 + trip.end - trip.first)
    return time, service


@inline
def _overload_cost(problem: Problem, solution: Solution, trip: Stretch, vehicle: int) -> float:
    slot = solution.routes[trip.vehicle].first + trip.first - 1
    return float(solution.prices[0].excess_load * excess_on(problem, solution, vehicle, slot))


@inline
def _cost_of_more_work(
    problem: Problem, solution: Solution, index: int, time: float, service: float
) -> float:
    """About what so much more driving and service adds to a route's energy, if nobody waits."""
    vehicle, route, prices = problem.vehicles[index], solution.routes[index], solution.prices[0]
    longer = time * vehicle.pace + service
    end = max(route.end, vehicle.shift_start) + longer
    added = schedule_energy(problem, prices, vehicle, route.duration + longer, end)
    return added - schedule_energy(problem, prices, vehicle, route.duration, route.end)


@inline
def _random_trip(solution: Solution, vehicle: int) -> Stretch:
    return _trip_at(solution, vehicle, randrange(solution.rng, solution.routes[vehicle].size - 1))


@inline
def move_reload(problem: Problem, solution: Solution, call: int) -> None:
    """Begin a new trip with a call, or join its trip to the one before or behind, or both."""
    stand = solution.stands[call]
    if stand.vehicle < 0:
        return
    vehicle, position = signed(stand.vehicle), signed(stand.position)
    route = solution.routes[vehicle]
    trip = _trip_at(solution, vehicle, position)
    draw = randrange(solution.rng, 3)
    reload = trip.first - 1 if uniform(solution.rng) < 0.5 else trip.end
    if draw > 0 and visit_at(solution, route.first + reload).kind == RELOAD:
        base, size = route.first, route.size
        rebuild(solution, vehicle, size)
        append_slots(solution, route, base, base + reload)
        append_slots(solution, route, base + reload + 1, base + size)
        if reload < position:
            position -= 1
    if draw < 2:
        _insert_reload(problem, solution, vehicle, position - 1)


@inline
def _trip_at(solution: Solution, vehicle: int, position: int) -> Stretch:
    """The calls of the trip that a position belongs to."""
    base = solution.routes[vehicle].first
    trip_start = visit_at(solution, base + position).trip_start
    return stretch(vehicle, trip_start + 1, visit_at(solution, base + trip_start).trip_end)


@inline
def _insert_reload(problem: Problem, solution: Solution, index: int, position: int) -> bool:
    """Put a reload at a random depot behind a position. Says whether the vehicle may reload."""
    vehicle = problem.vehicles[index]
    num_depots = vehicle.end_depot - vehicle.first_depot
    if num_depots == 0:
        return False
    depot = problem.depots[vehicle.first_depot + randrange(solution.rng, num_depots)]
    edit(solution, index)
    insert_visit(solution, solution.routes[index], position, problem.visits[depot])
    return True
