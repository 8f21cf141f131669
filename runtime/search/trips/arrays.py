"""A plain min-max fleet as the kernels read it."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Array, Ints
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from runtime.search.indices import Indices
from runtime.search.loads import integer_loads
from runtime.search.neighbours import nearest_neighbours

DEPOT = 0  # Its location. The stops are locations 1 to T - 1.
NUM_NEIGHBOURS = 64


class FleetArrays(NamedTuple):
    """T locations and M vehicles, in scaled units. No search changes these arrays."""

    num_stops: int  # T - 1
    num_vehicles: int
    distance: F32  # [T, T]
    neighbours: Indices  # [T - 1, NUM_NEIGHBOURS] row i has the stops nearest to stop i + 1
    demand: Ints  # [T]
    service: F32  # [T]
    capacity: Ints  # [M]
    speed: F64  # [M] with a mean of 1
    pace: F64  # [M] one over speed
    is_symmetric: bool


def build_arrays(scaled: ScaledHcvrp[Array], has_matrix: bool) -> FleetArrays:
    """Convert the policy's view of a fleet. Distances from coordinates count as symmetric."""
    demand, capacity = integer_loads(scaled.exact_demand, scaled.exact_limit)
    speed = scaled.speed.astype(np.float64)
    return FleetArrays(
        num_stops=len(demand) - 1,
        num_vehicles=len(speed),
        distance=scaled.distance,
        neighbours=nearest_neighbours(scaled.distance[1:, 1:], NUM_NEIGHBOURS) + np.uint32(1),
        demand=demand,
        service=scaled.service,
        capacity=capacity,
        speed=speed,
        pace=1 / speed,
        is_symmetric=not has_matrix or np.array_equal(scaled.distance, scaled.distance.T),
    )
