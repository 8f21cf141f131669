"""Random fleet routing instances."""

import numpy as np

from runtime.formats.plain import stops_from_one_depot
from runtime.model.fleet import Fleet
from train.problems.geography import clustered, in_rows, on_the_edge, one_way, with_closed_roads

SALESMEN = 0.75  # The share of varied batches that have no loads.


def generate(
    rng: np.random.Generator, count: int, stops: int, vehicles: int, varied: bool = False
) -> list[Fleet]:
    """The paper's distribution or, if `varied`, a mix of what users bring."""
    salesmen = varied and rng.random() < SALESMEN
    return [_instance(rng, stops, vehicles, varied, salesmen) for _ in range(count)]


def _instance(
    rng: np.random.Generator, stops: int, vehicles: int, varied: bool, salesmen: bool
) -> Fleet:
    points = rng.random((stops + 1, 2))
    demand = rng.integers(1, 10, stops).astype(float)
    capacity = rng.integers(20, 41, vehicles).astype(float)
    speed = rng.uniform(0.5, 1, vehicles)
    service, distances = np.zeros(stops), None
    if varied:
        if (layout := rng.random()) < 0.65:
            points = (clustered if layout < 0.4 else in_rows)(rng, stops + 1)
        if rng.random() < 0.4:
            points[0] = on_the_edge(rng)
        if salesmen:
            demand[:], capacity[:] = 0, np.inf
        elif rng.random() < 0.5:
            capacity = np.ceil(capacity * 2 ** rng.uniform(-1, 3))
        if rng.random() < (0.85 if salesmen else 0.3):
            capacity[:], speed[:] = capacity[0], speed[0]
        elif rng.random() < 0.15:
            speed[0] *= 10 ** rng.uniform(-2, -0.3)
        if rng.random() < (0.08 if salesmen else 0.25):
            service = rng.random(stops) * rng.uniform(0, 0.4)
        if rng.random() < (0.08 if salesmen else 0.45):
            distances = (one_way if rng.random() < 0.5 else with_closed_roads)(rng, points)
    return stops_from_one_depot("generated", points, demand, service, capacity, speed, distances)
