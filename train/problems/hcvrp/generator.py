"""Random fleet routing instances."""

import numpy as np

from runtime.arrays import F64
from runtime.formats.short_forms import stops_from_one_depot
from runtime.model.fleet import Fleet
from train.problems.geography import (
    clustered,
    in_rows,
    on_the_edge,
    with_closed_roads,
    with_one_way_streets,
)

MTSP_SHARE = 0.75  # Of varied batches. These have no loads: they are multiple salesmen problems.


def generate(
    rng: np.random.Generator,
    num_instances: int,
    num_stops: int,
    num_vehicles: int,
    varied: bool = False,
) -> list[Fleet]:
    """Draw from the paper's distribution or, if `varied`, from a mix of what users bring."""
    is_mtsp = varied and rng.random() < MTSP_SHARE
    return [_instance(rng, num_stops, num_vehicles, varied, is_mtsp) for _ in range(num_instances)]


def _instance(
    rng: np.random.Generator, num_stops: int, num_vehicles: int, varied: bool, is_mtsp: bool
) -> Fleet:
    points = rng.random((num_stops + 1, 2))  # The depot comes first.
    demand = rng.integers(1, 10, num_stops).astype(float)
    capacity = rng.integers(20, 41, num_vehicles).astype(float)
    speed = rng.uniform(0.5, 1, num_vehicles)
    service = np.zeros(num_stops)
    distances = None
    if varied:
        points = _vary_layout(rng, points)
        _vary_fleet(rng, capacity, speed, is_mtsp)
        if is_mtsp:
            demand[:] = 0
        if rng.random() < (0.08 if is_mtsp else 0.25):
            service = rng.random(num_stops) * rng.uniform(0, 0.4)
        if rng.random() < (0.08 if is_mtsp else 0.45):
            distances = _road_distances(rng, points)
    return stops_from_one_depot("generated", points, demand, service, capacity, speed, distances)


def _vary_layout(rng: np.random.Generator, uniform_points: F64) -> F64:
    layout = rng.random()
    if layout < 0.4:
        points = clustered(rng, len(uniform_points))
    elif layout < 0.65:
        points = in_rows(rng, len(uniform_points))
    else:
        points = uniform_points
    if rng.random() < 0.4:
        points[0] = on_the_edge(rng)
    return points


def _vary_fleet(rng: np.random.Generator, capacity: F64, speed: F64, is_mtsp: bool) -> None:
    """Change the vehicles' capacities [M] and speeds [M] in place."""
    if is_mtsp:
        capacity[:] = np.inf
    elif rng.random() < 0.5:
        capacity[:] = np.ceil(capacity * 2 ** rng.uniform(-1, 3))
    if rng.random() < (0.85 if is_mtsp else 0.3):  # A homogeneous fleet.
        capacity[:] = capacity[0]
        speed[:] = speed[0]
    elif rng.random() < 0.15:  # One vehicle is far too slow.
        speed[0] *= 10 ** rng.uniform(-2, -0.3)


def _road_distances(rng: np.random.Generator, points: F64) -> F64:
    if rng.random() < 0.5:
        return with_one_way_streets(rng, points)
    return with_closed_roads(rng, points)
