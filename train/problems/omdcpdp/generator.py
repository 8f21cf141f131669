"""Random pickup and delivery instances."""

import numpy as np

from runtime.formats.plain import orders_on_open_routes
from runtime.model.fleet import Fleet
from train.problems.geography import clustered


def generate(
    rng: np.random.Generator, count: int, orders: int, vehicles: int, varied: bool = False
) -> list[Fleet]:
    """The paper's distribution or, if `varied`, a mix of what users bring."""
    return [_instance(rng, orders, vehicles, varied) for _ in range(count)]


def _instance(rng: np.random.Generator, orders: int, vehicles: int, varied: bool) -> Fleet:
    points = rng.random((vehicles + 2 * orders, 2))
    load, service = np.ones(orders), np.zeros(2 * orders)
    capacity, speed = np.full(vehicles, 3.0), np.ones(vehicles)
    if varied:
        starts, pickups, deliveries = np.split(points, [vehicles, vehicles + orders])
        if (layout := rng.random()) < 0.5:
            points[vehicles:] = clustered(rng, 2 * orders)
        elif layout < 0.8:  # Shops and homes lie in different districts.
            pickups[:], deliveries[:] = clustered(rng, orders), clustered(rng, orders)
        if rng.random() < 0.2:  # Short rides.
            deliveries[:] = pickups + (deliveries - pickups) * rng.uniform(0.2, 0.7)
        if rng.random() < 0.4:
            starts[:] = rng.choice(pickups, vehicles) + rng.normal(0, 0.05, starts.shape)
        if rng.random() < 0.3:
            capacity = rng.integers(1, 7, vehicles).astype(float)
            if rng.random() < 0.5:
                load = np.minimum(rng.integers(1, 4, orders), capacity.max())
        elif rng.random() < 0.1:
            capacity[:] = np.inf
        if rng.random() < 0.25:
            speed = rng.uniform(0.5, 1.5, vehicles)
        if rng.random() < 0.2:
            service = rng.random(2 * orders) * rng.uniform(0, 0.2)
    return orders_on_open_routes("generated", points, load, service, capacity, speed)
