"""Random points and road networks in the unit square, for the routing problems."""

import numpy as np

from runtime.arrays import F64

CLOSED_ROAD_LENGTH = 100.0  # Long enough to be read as a road that is closed.


def clustered(rng: np.random.Generator, num_points: int) -> F64:
    """Draw points [P, 2] as in a city: a few districts of unequal size, and some scattered."""
    num_districts = int(rng.integers(2, 9))
    centres = rng.uniform(0.1, 0.9, (num_districts, 2))
    spreads = rng.uniform(0.02, 0.12, (num_districts, 1))
    district_shares = rng.dirichlet(np.full(num_districts, 3.0))
    district = rng.choice(num_districts, num_points, p=district_shares)  # [P]
    points = centres[district] + rng.normal(size=(num_points, 2)) * spreads[district]
    is_scattered = rng.random((num_points, 1)) < rng.uniform(0, 0.3)
    return np.where(is_scattered, rng.random((num_points, 2)), points)


def in_rows(rng: np.random.Generator, num_points: int) -> F64:
    """Draw points [P, 2] as along streets or shelves: runs of neighbouring cells of a grid."""
    side = int(np.sqrt(num_points * rng.uniform(1.5, 8))) + 1
    num_cells = side * side
    run_priorities = rng.random(num_cells)
    run_length = rng.integers(1, 9)
    cell_priorities = run_priorities.repeat(run_length)[:num_cells]
    cells = rng.permutation(np.argsort(cell_priorities, kind="stable")[:num_points])
    rows_and_columns = np.stack(np.divmod(cells, side), 1)
    return rows_and_columns * rng.uniform(0.6, 1, 2) / side


def on_the_edge(rng: np.random.Generator) -> F64:
    """Draw a point [2] on the border of the unit square."""
    return rng.permutation([rng.random(), float(rng.integers(2))])


def with_one_way_streets(rng: np.random.Generator, points: F64) -> F64:
    """Draw distances [P, P] between points [P, 2] on which one-way streets force detours."""
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    detour_factor = rng.exponential(rng.uniform(0.1, 1.2), direct.shape)
    has_detour = rng.random(direct.shape) < 0.5
    affected_length = np.minimum(direct, rng.uniform(0.1, 1))
    return direct + affected_length * np.where(has_detour, detour_factor, 0.0)


def with_closed_roads(rng: np.random.Generator, points: F64) -> F64:
    """Draw distances [P, P] between points [P, 2], with up to a sixth of the roads closed."""
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    is_closed = (rng.random(direct.shape) < rng.random() / 6) & (direct > 0)
    return np.where(is_closed, CLOSED_ROAD_LENGTH, direct)
