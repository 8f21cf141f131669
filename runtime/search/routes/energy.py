"""What the search anneals, and the true cost beside it.

A route's energy is its part of the objective, plus a penalty for each limit that it is over. The
makespan, which is blind to all routes but one, is replaced by the driving time and a price on
overtime. A little of the distance is added, so that the shorter of two equal plans wins.
"""

from runtime.search.jit import inline
from runtime.search.routes.problem import BALANCE, COST, LATENCY, Problem, Vehicle
from runtime.search.routes.segments import DurationSegment
from runtime.search.routes.solution import Prices, Route
from runtime.search.routes.travel import travel_cost

# The penalty on load also has a square, or a few vehicles would take everything while it is low.
LOAD_CURVE = 0.3


@inline
def excess_time(
    problem: Problem, vehicle: Vehicle, distance: float, time: float, whole: DurationSegment
) -> float:
    """By how much a route misses its windows and its caps on duration, driving and distance."""
    excess = whole.time_warp + max(whole.duration - vehicle.max_duration, 0.0)
    excess += max(time * vehicle.pace - vehicle.max_travel_time, 0.0)
    excess_distance = distance - vehicle.max_distance
    if excess_distance > problem.tolerance:
        excess += excess_distance * problem.time_per_distance + problem.tolerance
    return excess if excess > problem.tolerance else 0.0


@inline
def schedule_energy(
    problem: Problem, prices: Prices, vehicle: Vehicle, duration: float, end: float
) -> float:
    """The energy of a route's duration and of its end."""
    overtime = max(end - prices.target, 0.0)
    of_duration = (vehicle.per_duration + problem.per_squared_duration * duration) * duration
    return of_duration + (prices.overtime + prices.squared_overtime * overtime) * overtime


@inline
def route_energy(problem: Problem, prices: Prices, vehicle: Vehicle, route: Route) -> float:
    """The energy of a route that has been measured."""
    if not route.is_used:
        return 0.0
    energy = vehicle.fixed_cost + travel_cost(vehicle, route.distance, route.time)
    energy += schedule_energy(problem, prices, vehicle, route.duration, route.end)
    energy += route.start_cost + vehicle.per_service * route.service
    energy += prices.change * route.num_changes
    energy += (
        (1 + route.weight)
        * prices.excess_load
        * route.excess_load
        * (1 + LOAD_CURVE * route.excess_load)
    )
    return energy + (1 + route.weight) * prices.excess_time * route.excess_time


@inline
def added_load_energy(prices: Prices, route: Route, excess: float) -> float:
    """What so much more excess load adds to a route."""
    return (
        (1 + route.weight)
        * prices.excess_load
        * excess
        * (1 + LOAD_CURVE * (2 * route.excess_load + excess))
    )


@inline
def excess_time_energy(prices: Prices, route: Route, excess: float) -> float:
    """What so much more excess time adds to a route."""
    return (1 + route.weight) * prices.excess_time * excess


@inline
def added_time_energy(
    problem: Problem,
    prices: Prices,
    vehicle: Vehicle,
    route: Route,
    added_distance: float,
    added_time: float,
    whole: DurationSegment,
) -> float:
    """What a longer route with the segment `whole` adds for its duration and its excess time."""
    distance = route.distance + added_distance
    excess = excess_time(problem, vehicle, distance, route.time + added_time, whole)
    end = whole.earliest + whole.duration
    added = excess_time_energy(prices, route, excess - route.excess_time)
    added += schedule_energy(problem, prices, vehicle, whole.duration, end)
    added -= schedule_energy(problem, prices, vehicle, route.duration, route.end)
    if vehicle.is_estimated and added_time >= 0:
        return max(added, 0.0)  # The segment knows less than the route's own figures do.
    return added


@inline
def route_cost(problem: Problem, vehicle: Vehicle, route: Route) -> float:
    """A route's part of the true objective."""
    if not route.is_used:
        return 0.0
    duration = route.duration
    if problem.objective == COST:
        cost = vehicle.fixed_cost + travel_cost(vehicle, route.distance, route.time)
        cost += route.start_cost + vehicle.per_service * route.service
        return cost + vehicle.per_duration * duration - problem.per_tie_break * route.distance
    if problem.objective == BALANCE:
        return vehicle.fixed_cost + (vehicle.per_duration + duration) * duration
    return route.start_cost if problem.objective == LATENCY else route.end


@inline
def tie_break_cost(problem: Problem, vehicle: Vehicle, route: Route) -> float:
    """What decides among equal costs: the distance or driving time, then rides and reloads."""
    length = route.distance if problem.has_distances else route.time * vehicle.pace
    return (
        length * (1 + 1e-9 * route.num_reloads) + 1e-8 * route.ride_time / problem.time_per_distance
    )
