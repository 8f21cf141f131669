"""Random places for the routing problems."""

import numpy as np

from runtime.arrays import F64


def clustered(rng: np.random.Generator, count: int) -> F64:
    """Points [count, 2] as in a city: a few districts of unequal size, and some scattered."""
    districts = int(rng.integers(2, 9))
    centres = rng.uniform(0.1, 0.9, (districts, 2))
    spread = rng.uniform(0.02, 0.12, (districts, 1))
    district = rng.choice(districts, count, p=rng.dirichlet(np.full(districts, 3.0)))
    points = centres[district] + rng.normal(size=(count, 2)) * spread[district]
    scattered = rng.random((count, 1)) < rng.uniform(0, 0.3)
    return np.where(scattered, rng.random((count, 2)), points)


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
