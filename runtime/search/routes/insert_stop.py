"""Try a stop at the positions of one route.

Each scan takes the best placement so far, and gives back that or a better one. A position passes
the cheapest tests first. `base_cost` is what the vehicle costs whatever the position.
"""

from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes import segments
from runtime.search.routes.energy import added_load_energy, added_time_energy, excess_time_energy
from runtime.search.routes.lateness import cost_of_delay, start_after, start_cost
from runtime.search.routes.loads import excess_of_loading, excess_of_own_trip, excess_of_stop
from runtime.search.routes.measure import suits_trip
from runtime.search.routes.placement import Placement, better_of, exact_cost, with_cost
from runtime.search.routes.problem import NONE, RELOAD, Problem, Vehicle
from runtime.search.routes.rides import excess_of_detour
from runtime.search.routes.segments import DurationSegment, merge, single
from runtime.search.routes.service import added_service
from runtime.search.routes.solution import Route, Solution, spend, visit_at
from runtime.search.routes.travel import leg, leg_into, travel_cost


@subroutine
def scan_for_stop(
    problem: Problem,
    solution: Solution,
    stop: int,
    vehicle: int,
    base_cost: float,
    position: int,
    end: int,
    best: Placement,
) -> Placement:
    """Try the stop behind each position from `position` up to `end`, trip by trip."""
    route = solution.routes[unsigned(vehicle)]
    while position < end:
        trip_start = visit_at(solution, route.first + position).trip_start
        trip_end = min(end, visit_at(solution, route.first + trip_start).trip_end)
        excess = excess_of_loading(problem, solution, vehicle, route.first + trip_start, stop)
        load_cost = added_load_energy(solution.prices[0], route, excess)
        spend(solution, 2)
        has_room = excess == 0 or base_cost + load_cost < best.cost
        if has_room and suits_trip(problem, problem.vehicles[vehicle], stop, trip_start):
            cost = base_cost if problem.has_load_profile else base_cost + load_cost
            best = _scan_trip(problem, solution, stop, vehicle, cost, position, trip_end, best)
        position = trip_end
    return best


@inline
def _scan_trip(
    problem: Problem,
    solution: Solution,
    stop: int,
    index: int,
    base_cost: float,
    first: int,
    end: int,
    best: Placement,
) -> Placement:
    route = solution.routes[unsigned(index)]
    vehicle = problem.vehicles[unsigned(index)]
    prices = solution.prices[0]
    new = problem.visits[unsigned(stop)]
    num_tried = 0
    for position in range(first, end):
        slot = route.first + position
        here = visit_at(solution, slot)
        if problem.has_windows:
            # More lateness than this costs more than the best placement, or than the route can
            # save by losing a leg that is a closed road.
            max_lateness = max(best.cost - base_cost, 0.0) / prices.excess_time
            max_lateness += problem.tolerance + route.excess_time
            if here.leave - new.closes > max_lateness:
                break
            if new.opens + new.service - solution.after[unsigned(slot + 1)].latest > max_lateness:
                continue
            if problem.has_dues and start_cost(problem, stop, here.leave) > max(best.cost, 0.0):
                break
        num_tried += 1
        distance_in, time_in = leg_into(problem, vehicle, here.site, new.site)
        following = visit_at(solution, slot + 1)
        distance_out, time_out = leg(problem, vehicle, new.site, following.site)
        added_distance = distance_in + distance_out - here.distance
        added_time = time_in + time_out - here.time
        cost = base_cost + travel_cost(vehicle, added_distance, added_time)
        if cost >= best.cost and added_time >= 0:
            continue
        service = new.service
        if problem.has_rare_costs:
            service = added_service(problem, vehicle, here, new, following)
        delay = added_time * vehicle.pace + service
        if problem.has_load_profile:
            cost += added_load_energy(
                prices, route, excess_of_stop(problem, solution, index, slot, stop)
            )
        if problem.is_timed:
            num_tried += 2
            whole = segments.without_waiting(vehicle, route.duration + delay)
            if problem.has_windows:
                call = single(service, new.opens, new.closes)
                before = _before_stop(problem, solution, vehicle, route, slot, stop)
                after = segments.load(solution.after[unsigned(slot + 1)])
                whole = merge(before, time_in * vehicle.pace, call)
                whole = merge(whole, time_out * vehicle.pace, after)
            cost += added_time_energy(
                problem, prices, vehicle, route, added_distance, added_time, whole
            )
        if problem.per_latency > 0:
            start = max(here.leave + time_in * vehicle.pace, new.opens)
            cost += problem.per_latency * (start + delay * following.num_to_come)
        if problem.has_rare_costs:
            cost += vehicle.per_service * service
            excess = excess_of_detour(problem, solution, slot, delay)
            cost += excess_time_energy(prices, route, excess)
            if problem.has_dues:
                start = start_after(new, here.leave + time_in * vehicle.pace)
                cost += start_cost(problem, stop, start)
                arrival = start + service + time_out * vehicle.pace
                bound = best.cost - cost
                cost += cost_of_delay(problem, solution, vehicle, slot + 1, arrival, bound)
        best = better_of(
            problem, solution, stop, Placement(cost, index, position, NONE, NONE), best
        )
    spend(solution, 1 + num_tried)
    return best


@inline
def _before_stop(
    problem: Problem, solution: Solution, vehicle: Vehicle, route: Route, slot: int, stop: int
) -> DurationSegment:
    """The segment up to a slot, if its trip must also wait for the goods of a stop."""
    if not problem.has_releases:
        return segments.load(solution.before[unsigned(slot)])
    release = problem.tasks[stop].release
    trip_slot = route.first + visit_at(solution, slot).trip_start
    start = visit_at(solution, trip_slot)
    if release <= start.opens + start.service:
        return segments.load(solution.before[slot])
    if trip_slot == route.first:
        segment = segments.of_start(vehicle, release)
    else:
        travel_time = visit_at(solution, trip_slot - 1).time * vehicle.pace
        reload = segments.of_reload(start.service, release)
        segment = merge(segments.load(solution.before[trip_slot - 1]), travel_time, reload)
    for later in range(trip_slot + 1, slot + 1):
        travel_time = visit_at(solution, later - 1).time * vehicle.pace
        segment = merge(segment, travel_time, segments.of_visit(visit_at(solution, later)))
    spend(solution, slot - trip_slot)
    return segment


@inline
def scan_for_own_trip(
    problem: Problem, solution: Solution, stop: int, index: int, base_cost: float, best: Placement
) -> Placement:
    """Try a trip of its own for the stop: before the route's first trip, or after any."""
    route = solution.routes[index]
    vehicle = problem.vehicles[index]
    base_cost += added_load_energy(
        solution.prices[0], route, excess_of_own_trip(problem, index, stop)
    )
    if not suits_trip(problem, vehicle, stop, 1):
        return best
    if vehicle.has_one_base:  # Then the trip is as long wherever it goes.
        depot = problem.depots[vehicle.first_depot]
        site, base = problem.visits[stop].site, problem.visits[depot].site
        distance_out, time_out = leg_into(problem, vehicle, base, site)
        distance_back, time_back = leg(problem, vehicle, site, base)
        if (
            base_cost + travel_cost(vehicle, distance_out + distance_back, time_out + time_back)
            >= best.cost
        ):
            return best
    for depot_index in range(vehicle.first_depot, vehicle.end_depot):
        depot = problem.depots[depot_index]
        trip_start = 0
        # The first round puts the stop before the first trip, if there is one that has not begun.
        reload_first = vehicle.is_loaded or visit_at(solution, route.first + 1).kind >= RELOAD
        while trip_start < route.size - 1:
            position = 0
            if reload_first:
                trip_start = visit_at(solution, route.first + trip_start).trip_end
                position = trip_start - 1
            new = Placement(base_cost, index, position, NONE if reload_first else 0, depot)
            best = _try_own_trip(problem, solution, stop, new, best)
            if vehicle.has_one_base and not (
                problem.has_windows
                or problem.has_load_profile
                or problem.per_latency > 0
                or problem.has_groups
            ):
                break
            reload_first = True
    return best


@inline
def _try_own_trip(
    problem: Problem, solution: Solution, stop: int, new: Placement, best: Placement
) -> Placement:
    route = solution.routes[new.vehicle]
    vehicle = problem.vehicles[new.vehicle]
    slot = route.first + new.position
    here = visit_at(solution, slot)
    following = visit_at(solution, slot + 1)
    reload_first = new.second_position == NONE
    call = problem.visits[stop]
    reload = problem.visits[new.depot]
    first, second = (reload, call) if reload_first else (call, reload)
    distance_in, time_in = leg(problem, vehicle, here.site, first.site)
    distance_between, time_between = leg(problem, vehicle, first.site, second.site)
    distance_out, time_out = leg(problem, vehicle, second.site, following.site)
    added_distance = distance_in + distance_between + distance_out - here.distance
    added_time = time_in + time_between + time_out - here.time
    cost = new.cost + travel_cost(vehicle, added_distance, added_time)
    spend(solution, 3)
    if cost >= best.cost:
        return best

    if here.num_aboard or problem.has_start_costs or problem.has_varying_service:
        cost = exact_cost(problem, solution, stop, new)
    elif problem.is_timed:
        duration = route.duration + added_time * vehicle.pace + call.service + reload.service
        whole = segments.without_waiting(vehicle, duration)
        if problem.has_windows:
            release = problem.tasks[stop].release
            if reload_first:
                whole = segments.load(solution.before[slot])
                middle = segments.of_reload(reload.service, release)
                middle = merge(middle, time_between * vehicle.pace, segments.of_visit(call))
            else:  # The goods of the former first trip are now loaded at the reload.
                whole = segments.of_start(vehicle, release)
                middle = segments.of_reload(reload.service, here.opens)
                middle = merge(segments.of_visit(call), time_between * vehicle.pace, middle)
            whole = merge(whole, time_in * vehicle.pace, middle)
            whole = merge(whole, time_out * vehicle.pace, segments.load(solution.after[slot + 1]))
        cost += added_time_energy(
            problem, solution.prices[0], vehicle, route, added_distance, added_time, whole
        )
    return better_of(problem, solution, stop, with_cost(new, cost), best)
