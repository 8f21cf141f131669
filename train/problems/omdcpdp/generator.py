"""Random pickup and delivery instances."""

import numpy as np

from runtime.arrays import F64
from runtime.formats.short_forms import orders_on_open_routes
from runtime.model.fleet import Fleet
from train.problems.geography import clustered


def generate(
    rng: np.random.Generator,
    num_instances: int,
    num_orders: int,
    num_vehicles: int,
    varied: bool = False,
) -> list[Fleet]:
    """Draw from the paper's distribution or, if `varied`, from a mix of what users bring."""
    return [_instance(rng, num_orders, num_vehicles, varied) for _ in range(num_instances)]


def _instance(rng: np.random.Generator, num_orders: int, num_vehicles: int, varied: bool) -> Fleet:
    points = rng.random((num_vehicles + 2 * num_orders, 2))  # Starts, pickups, then deliveries.
    load = np.ones(num_orders)
    service = np.zeros(2 * num_orders)
    capacity = np.full(num_vehicles, 3.0)
    speed = np.ones(num_vehicles)
    if varied:
        _vary_layout(rng, points, num_orders, num_vehicles)
        if rng.random() < 0.3:
            capacity = rng.integers(1, 7, num_vehicles).astype(float)
            if rng.random() < 0.5:
                load = np.minimum(rng.integers(1, 4, num_orders), capacity.max())
        elif rng.random() < 0.1:
            capacity[:] = np.inf
        if rng.random() < 0.25:
            speed = rng.uniform(0.5, 1.5, num_vehicles)
        if rng.random() < 0.2:
            service = rng.random(2 * num_orders) * rng.uniform(0, 0.2)
    return orders_on_open_routes("generated", points, load, service, capacity, speed)


def _vary_layout(rng: np.random.Generator, points: F64, num_orders: int, num_vehicles: int) -> None:
    """Move the uniformly drawn points in place."""
    starts, pickups, deliveries = np.split(points, [num_vehicles, num_vehicles + num_orders])
    layout = rng.random()
    if layout < 0.5:
        points[num_vehicles:] = clustered(rng, 2 * num_orders)
    elif layout < 0.8:  # Shops and homes lie in different districts.
        pickups[:] = clustered(rng, num_orders)
        deliveries[:] = clustered(rng, num_orders)
    if rng.random() < 0.2:  # Short rides.
        deliveries[:] = pickups + (deliveries - pickups) * rng.uniform(0.2, 0.7)
    if rng.random() < 0.4:  # Vehicles wait near pickups.
        starts[:] = rng.choice(pickups, num_vehicles) + rng.normal(0, 0.05, starts.shape)
