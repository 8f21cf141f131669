"""Random fleet routing instances."""

import numpy as np

from runtime.formats.plain import stops_from_one_depot
from runtime.model.fleet import Fleet
from train.problems.geography import clustered, on_the_edge, one_way


def generate(
    rng: np.random.Generator, count: int, stops: int, vehicles: int, varied: bool = False
) -> list[Fleet]:
    """The paper's distribution or, if `varied`, a mix of what users bring."""
    return [_instance(rng, stops, vehicles, varied) for _ in range(count)]


def _instance(rng: np.random.Generator, stops: int, vehicles: int, varied: bool) -> Fleet:
    points = rng.random((stops + 1, 2))
    demand = rng.integers(1, 10, stops).astype(float)
    capacity = rng.integers(20, 41, vehicles).astype(float)
    speed = rng.uniform(0.5, 1, vehicles)
    service, distances = np.zeros(stops), None
    if varied:
        if rng.random() < 0.6:
            points = clustered(rng, stops + 1)
        if rng.random() < 0.4:
            points[0] = on_the_edge(rng)
        if rng.random() < 0.4:  # Travelling salesmen.
            demand[:], capacity[:], speed[:] = 0, np.inf, 1
        elif rng.random() < 0.5:
            capacity = np.ceil(capacity * 2 ** rng.uniform(-1, 3))
        if rng.random() < 0.3:
            capacity[:], speed[:] = capacity[0], speed[0]
        elif rng.random() < 0.15:
            speed[0] *= 10 ** rng.uniform(-2, -0.3)
        if rng.random() < 0.2:
            service = rng.random(stops) * rng.uniform(0, 0.4)
        if rng.random() < 0.2:
            distances = one_way(rng, points)
    return stops_from_one_depot("generated", points, demand, service, capacity, speed, distances)
