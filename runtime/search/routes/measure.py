"""Work out all that is known of a route from its visits. Every rule of one route is enforced here.

The insertions only estimate what this will find, so a rule that they do not know is still kept.
"""

import math

from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes import segments
from runtime.search.routes.energy import excess_time
from runtime.search.routes.exact_timing import time_exactly
from runtime.search.routes.groups import is_in_rank_order
from runtime.search.routes.loads import measure_loads
from runtime.search.routes.problem import (
    ANY_TRIP,
    DELIVERY,
    LATER_TRIP,
    NONE,
    PICKUP,
    PRESENT_TRIP,
    RELOAD,
    START,
    STOP,
    Problem,
    Vehicle,
)
from runtime.search.routes.rides import measure_ride_room
from runtime.search.routes.segments import DurationSegment, earliest_end, merge
from runtime.search.routes.service import measure_service
from runtime.search.routes.solution import Route, Solution, spend, task_of, visit_at
from runtime.search.routes.travel import leg, true_length

UNMEASURED = -2  # As a visit's `next_site`.


@subroutine
def measure(problem: Problem, solution: Solution, index: int, route: Route) -> None:
    """Measure a route as if vehicle `index` drove it."""
    vehicle = problem.vehicles[index]
    route.is_used = route.size > 2 or vehicle.must_finish
    if problem.has_varying_service:
        measure_service(problem, solution, vehicle, route)
    _measure_legs(problem, solution, vehicle, route)
    if problem.num_stops < problem.num_tasks or problem.per_latency > 0:
        _count_calls_to_come(solution, vehicle, route)
    measure_loads(problem, solution, index, route)
    if problem.is_timed:
        _measure_time(problem, solution, vehicle, route)
    route.is_allowed = route.num_calls <= vehicle.max_calls
    if problem.has_vehicle_rules and not _may_make_visits(problem, solution, index, route):
        route.is_allowed = False
    if problem.has_groups and not is_in_rank_order(problem, solution, route):
        route.is_allowed = False
    if problem.has_ride_limits and not route.is_trial:
        measure_ride_room(problem, solution, vehicle, route)
    if solution.prices[0].change > 0:
        _count_changes(problem, solution, index, route)
    spend(solution, 8 + route.size * (2 + problem.has_load_profile + 2 * problem.has_windows))


@inline
def _measure_legs(problem: Problem, solution: Solution, vehicle: Vehicle, route: Route) -> None:
    """Sum up the legs and the service, and mark the trips. Only new legs are looked up."""
    distance = time = service = 0.0
    trip_start = 0
    num_trips = 0
    for position in range(route.size - 1):
        visit = visit_at(solution, route.first + position)
        following = visit_at(solution, route.first + position + 1)
        if visit.next_site != following.site + vehicle.site_offset:
            visit.distance, visit.time = leg(problem, vehicle, visit.site, following.site)
            visit.next_site = following.site + vehicle.site_offset
        distance += visit.distance
        time += visit.time
        service += visit.service
        visit.trip_start = trip_start
        if following.kind >= RELOAD:
            start = visit_at(solution, route.first + trip_start)
            start.trip_end = trip_start = position + 1
            start.is_ruined = False
            num_trips += 1
    if not route.is_used:  # It goes nowhere.
        start = visit_at(solution, route.first)
        distance = time = start.distance = start.time = 0.0
        start.next_site = UNMEASURED
    route.num_calls = route.size - 1 - num_trips
    route.num_reloads = num_trips - 1
    route.distance = distance
    route.time = time
    route.duration = service


@inline
def _count_calls_to_come(solution: Solution, vehicle: Vehicle, route: Route) -> None:
    """Count the orders aboard at each visit, and the calls that a delay there would hold up."""
    num_aboard = num_to_come = 0
    ride_time = 0.0
    for slot in range(route.first + route.size - 1, route.first - 1, -1):
        visit = visit_at(solution, slot)
        visit.num_aboard = num_aboard
        ride_time += num_aboard * (visit.service + visit.time * vehicle.pace)
        num_aboard += (visit.kind == DELIVERY) - (visit.kind == PICKUP)
        # Where waiting may absorb a delay, the calls to come say nothing of its cost.
        if not vehicle.needs_exact_timing:
            num_to_come += (visit.kind == STOP) + (visit.kind == DELIVERY)
        visit.num_to_come = num_to_come
    route.ride_time = ride_time


@inline
def _measure_time(problem: Problem, solution: Solution, vehicle: Vehicle, route: Route) -> None:
    """Time the route. On entry, its duration is that of the service alone."""
    whole = segments.without_waiting(vehicle, route.duration + route.time * vehicle.pace)
    if problem.has_windows:
        _wait_for_releases(problem, solution, vehicle, route)
        if not (route.is_trial and vehicle.needs_exact_timing):
            whole = _merge_segments(solution, vehicle, route)
    if vehicle.needs_exact_timing and route.is_used:
        whole, route.start_cost = time_exactly(problem, solution, vehicle, route)
    elif problem.per_latency > 0:
        _measure_latency(solution, vehicle, route)
    if not route.is_used:
        whole = DurationSegment(0.0, 0.0, 0.0, 0.0)
        route.start_cost = 0.0
    route.duration = whole.duration
    route.end = whole.earliest + whole.duration
    route.excess_time = excess_time(problem, vehicle, route.distance, route.time, whole)
    if vehicle.max_length < math.inf and route.is_used:
        route.excess_time += _excess_length(problem, solution, vehicle, route)


@subroutine
def _excess_length(problem: Problem, solution: Solution, vehicle: Vehicle, route: Route) -> float:
    """By how much a route is over its `max_length`, as a time."""
    length = 0.0
    for slot in range(route.first, route.first + route.size - 1):
        origin, target = visit_at(solution, slot).site, visit_at(solution, slot + 1).site
        length += true_length(problem, vehicle, origin, target)
    if length <= vehicle.max_length + problem.tolerance:
        return 0.0
    return problem.tolerance + route.size * problem.journey_time * (1 - vehicle.max_length / length)


@inline
def _wait_for_releases(
    problem: Problem, solution: Solution, vehicle: Vehicle, route: Route
) -> None:
    """Let each trip begin no sooner than its goods are there."""
    release = -math.inf
    last = route.first + route.size - 2 if problem.has_releases else route.first
    for slot in range(last, route.first - 1, -1):
        visit = visit_at(solution, slot)
        if visit.kind == STOP:
            release = max(release, problem.tasks[visit.location].release)
        elif visit.kind >= RELOAD:
            start = segments.of_reload(visit.service, release)
            if visit.kind == START:
                start = segments.of_start(vehicle, release)
            visit.opens = start.earliest
            visit.closes = start.latest
            release = -math.inf


@inline
def _merge_segments(solution: Solution, vehicle: Vehicle, route: Route) -> DurationSegment:
    """Store the segments before and after each visit, and give that of the whole route."""
    first = route.first
    last = first + route.size - 1
    visit = visit_at(solution, first)
    before = segments.of_start(vehicle, visit.opens)
    after = segments.of_visit(visit_at(solution, last))
    # One loop does both ways, so that the processor can work on them side by side.
    for step in range(route.size - 1):
        segments.store(solution.before[unsigned(first + step)], before)
        segments.store(solution.after[unsigned(last - step)], after)
        visit.leave = earliest_end(before)
        travel_time = visit.time * vehicle.pace
        visit = visit_at(solution, first + step + 1)
        before = merge(before, travel_time, segments.of_visit(visit))
        earlier = visit_at(solution, last - step - 1)
        after = merge(segments.of_visit(earlier), earlier.time * vehicle.pace, after)
    return before


@inline
def _measure_latency(solution: Solution, vehicle: Vehicle, route: Route) -> None:
    """Sum up the latency of a route on which nobody waits."""
    clock = vehicle.shift_start
    latency = 0.0
    for slot in range(route.first, route.first + route.size - 1):
        visit = visit_at(solution, slot)
        if visit.kind == STOP or visit.kind == DELIVERY:
            latency += clock
        visit.leave = clock + visit.service
        clock = visit.leave + visit.time * vehicle.pace
    route.start_cost = latency


@inline
def _may_make_visits(problem: Problem, solution: Solution, index: int, route: Route) -> bool:
    """Whether a vehicle may serve each task in its trip, and reload at each depot."""
    vehicle = problem.vehicles[index]
    for slot in range(route.first + 1, route.first + route.size - 1):
        visit = visit_at(solution, slot)
        if visit.kind == RELOAD:
            if not _may_reload(problem, vehicle, visit.location):
                return False
        elif not problem.eligibility[
            problem.tasks[task_of(problem, visit.location)].eligibility_row, index
        ] or (
            visit.kind == STOP
            and not suits_trip(problem, vehicle, visit.location, visit.trip_start)
        ):
            return False
    return True


@inline
def _may_reload(problem: Problem, vehicle: Vehicle, depot: int) -> bool:
    for index in range(vehicle.first_depot, vehicle.end_depot):
        if problem.depots[index] == depot:
            return True
    return False


@inline
def suits_trip(problem: Problem, vehicle: Vehicle, stop: int, trip_start: int) -> bool:
    """Whether a stop may be in a trip. One that has left hands out just the goods aboard."""
    if not vehicle.is_loaded:
        return True
    wanted = problem.tasks[stop].trip
    return bool(wanted == ANY_TRIP or wanted == (LATER_TRIP if trip_start else PRESENT_TRIP))


@inline
def _count_changes(problem: Problem, solution: Solution, index: int, route: Route) -> None:
    route.num_changes = 0
    for slot in range(route.first + 1, route.first + route.size - 1):
        visit = visit_at(solution, slot)
        if visit.kind <= PICKUP:
            earlier = solution.tasks[visit.location].earlier_vehicle
            if earlier != NONE and earlier != index:
                route.num_changes += 1
