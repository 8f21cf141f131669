"""Choose how the kernels measure legs: by the user's matrices, by one of ours, or from points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.geometry import SAMPLED_ROWS, typical_distance
from runtime.model.places import Places

# Past so many places, working a leg out is faster than fetching it from memory.
MAX_PLANAR_MATRIX = 400
MAX_GEOGRAPHIC_MATRIX = 1200


class Travel(NamedTuple):
    """The fields of `Problem` that `travel.py` reads."""

    num_sites: int
    points: F64
    distances: F64
    times: F64
    distances_into: F64
    times_into: F64
    has_matrix: bool
    has_times: bool
    is_geographic: bool
    is_symmetric: bool


def build_travel(profiles: Sequence[Places], num_locations: int) -> tuple[Travel, Ints]:
    """Also give each location's site [P]. Times leave out the places' `time_factor`.

    The matrices of the profiles follow each other.
    """
    sites = np.arange(num_locations)
    first = profiles[0]
    most = MAX_GEOGRAPHIC_MATRIX if first.geographic else MAX_PLANAR_MATRIX
    if len(profiles) == 1 and not first.has_matrix and num_locations > most:
        return _from_points(first), sites

    sizes = {0 if places.time_matrix is None else len(places.time_matrix) for places in profiles}
    # Where most rows are of no use, they would only fill the cache.
    keeps_rows = len(sizes) == 1 and 0 < max(sizes) <= 2 * num_locations
    pairs = [_matrices(places, None if keeps_rows else sites) for places in profiles]
    if keeps_rows and first.rows is not None:
        sites = first.rows
    distances = [distance for distance, _ in pairs]
    if all(time is distance for distance, time in pairs):
        return _from_matrices(distances, None), sites
    return _from_matrices(distances, [time for _, time in pairs]), sites


def _matrices(places: Places, locations: Ints | None) -> tuple[F64, F64]:
    """Distances and times between some locations, or between all rows. They may be one array."""
    if not places.has_matrix:
        assert locations is not None
        distances = places.legs(locations[:, None], locations)[0]
        return distances, distances
    stated = [matrix for matrix in (places.distances, places.durations) if matrix is not None]
    if locations is not None:
        rows = locations if places.rows is None else places.rows
        stated = [matrix[np.ix_(rows, rows)] for matrix in stated]
    return stated[0], stated[-1]


def _from_matrices(distances: list[F64], times: list[F64] | None) -> Travel:
    distances_from, distances_into = _both_ways(distances)
    times_from, times_into = (
        (distances_from, distances_into) if times is None else _both_ways(times)
    )
    return Travel(
        num_sites=len(distances[0]),
        points=np.zeros((0, 3)),
        distances=distances_from,
        times=times_from,
        distances_into=distances_into,
        times_into=times_into,
        has_matrix=True,
        has_times=times is not None,
        is_geographic=False,
        is_symmetric=distances_into is distances_from and times_into is times_from,
    )


def _both_ways(matrices: list[F64]) -> tuple[F64, F64]:
    """Some matrices and their transposes, flat. Those are one array if all are symmetric."""
    stack = matrices[0][None] if len(matrices) == 1 else np.stack(matrices)  # [profiles, R, R]
    flat = np.require(stack, np.float64, ["C", "W"]).ravel()  # Numba tells read-only arrays apart.
    transposed = stack.transpose(0, 2, 1)
    return flat, flat if np.array_equal(stack, transposed) else transposed.flatten()


def _from_points(places: Places) -> Travel:
    assert places.points is not None
    x, y = places.points.T
    points = np.stack([x, y, np.zeros_like(x)], 1)
    if places.geographic:
        lon, lat = np.radians(x), np.radians(y)
        points = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
    no_matrix = np.zeros(0)
    return Travel(
        num_sites=len(points),
        points=points,
        distances=no_matrix,
        times=no_matrix,
        distances_into=no_matrix,
        times_into=no_matrix,
        has_matrix=False,
        has_times=False,
        is_geographic=places.geographic,
        is_symmetric=True,
    )


def typical_leg(places: Places, num_locations: int) -> tuple[float, float]:
    """The distance and the time between two random places, in the kernels' units."""
    locations = np.arange(num_locations)
    origins = locations[:: max(1, num_locations // SAMPLED_ROWS)]
    distances, times = places.legs(origins[:, None], locations[:: max(1, num_locations // 500)])
    time = typical_distance(times / places.time_factor, skip_closed_roads=True)
    if not places.has_distances:
        return time, time
    return typical_distance(distances, skip_closed_roads=True), time
