"""Random places for the routing problems."""

import numpy as np

from runtime.arrays import F64

CLOSED = 100.0  # Long enough to be read as a road that is closed.


def clustered(rng: np.random.Generator, count: int) -> F64:
    """Points [count, 2] as in a city: a few districts of unequal size, and some scattered."""
    districts = int(rng.integers(2, 9))
    centres = rng.uniform(0.1, 0.9, (districts, 2))
    spread = rng.uniform(0.02, 0.12, (districts, 1))
    district = rng.choice(districts, count, p=rng.dirichlet(np.full(districts, 3.0)))
    points = centres[district] + rng.normal(size=(count, 2)) * spread[district]
    scattered = rng.random((count, 1)) < rng.uniform(0, 0.3)
    return np.where(scattered, rng.random((count, 2)), points)


def in_rows(rng: np.random.Generator, count: int) -> F64:
    """Points [count, 2] as along streets or shelves: runs of neighbouring cells of a grid."""
    side = int(np.sqrt(count * rng.uniform(1.5, 8))) + 1
    turn = rng.random(side * side).repeat(rng.integers(1, 9))[: side * side]  # Of each cell.
    cells = rng.permutation(np.argsort(turn, kind="stable")[:count])
    return np.stack(np.divmod(cells, side), 1) * rng.uniform(0.6, 1, 2) / side


def on_the_edge(rng: np.random.Generator) -> F64:
    """A point [2] on the border of the unit square."""
    return rng.permutation([rng.random(), float(rng.integers(2))])


def one_way(rng: np.random.Generator, points: F64) -> F64:
    """Distances [P, P] between points [P, 2] on which one-way streets force detours."""
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    detours = rng.exponential(rng.uniform(0.1, 1.2), direct.shape) * (
        rng.random(direct.shape) < 0.5
    )
    return direct + np.minimum(direct, rng.uniform(0.1, 1)) * detours


def with_closed_roads(rng: np.random.Generator, points: F64) -> F64:
    """Distances [P, P] between points [P, 2], with up to a sixth of the roads closed."""
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    closed = (rng.random(direct.shape) < rng.random() / 6) & (direct > 0)
    return np.where(closed, CLOSED, direct)
