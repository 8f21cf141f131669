"""The distance and the time from one site to another, from matrices or from coordinates."""

import math

from runtime.model.geometry import EARTH_RADIUS_KM
from runtime.search.indices import unsigned
from runtime.search.jit import inline
from runtime.search.routes.problem import Problem, Vehicle


@inline
def leg(problem: Problem, vehicle: Vehicle, origin: int, target: int) -> tuple[float, float]:
    """The distance, and the time at speed 1. A leg from or to nowhere is free."""
    if origin < 0 or target < 0:
        return 0.0, 0.0
    if not problem.has_matrix:
        distance = _between_points(problem, origin, target)
        return distance, distance
    cell = unsigned(vehicle.first_cell + origin * problem.num_sites + target)
    distance = problem.distances[cell]
    return distance, problem.times[cell] if problem.has_times else distance


@inline
def leg_into(problem: Problem, vehicle: Vehicle, origin: int, target: int) -> tuple[float, float]:
    """The same as `leg`, but kinder to the cache where many origins are tried for one target."""
    if origin < 0 or not problem.has_matrix:
        return leg(problem, vehicle, origin, target)
    cell = unsigned(vehicle.first_cell + target * problem.num_sites + origin)
    distance = problem.distances_into[cell]
    return distance, problem.times_into[cell] if problem.has_times else distance


@inline
def true_length(problem: Problem, vehicle: Vehicle, origin: int, target: int) -> float:
    """The distance of a leg for a vehicle whose `leg` gives a cost in its place."""
    if origin < 0 or target < 0:
        return 0.0
    cell = vehicle.first_cell_of_lengths + origin * problem.num_sites + target
    return float(problem.distances[cell])


@inline
def travel_cost(vehicle: Vehicle, distance: float, time: float) -> float:
    """The energy of driving so far and so long."""
    return vehicle.per_distance * distance + vehicle.per_time * time


@inline
def _between_points(problem: Problem, origin: int, target: int) -> float:
    points = problem.points
    a = unsigned(origin)
    b = unsigned(target)
    dx = points[a, 0] - points[b, 0]
    dy = points[a, 1] - points[b, 1]
    if not problem.is_geographic:
        return math.sqrt(dx * dx + dy * dy)
    dz = points[a, 2] - points[b, 2]  # The points lie on the unit sphere.
    half_chord = math.sqrt(dx * dx + dy * dy + dz * dz) / 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(half_chord, 1.0))
