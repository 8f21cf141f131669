"""Choose how the kernels measure legs: by the user's matrices, by one of ours, or from points."""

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


def build_travel(places: Places, num_locations: int) -> tuple[Travel, Ints]:
    """Also give each location's site [P]. Times leave out the places' `time_factor`."""
    sites = np.arange(num_locations)
    if places.has_matrix:
        if places.rows is not None:
            sites = places.rows
        distances = places.distances if places.has_distances else places.durations
        assert distances is not None
        times = places.durations if places.has_distances else None
        if len(distances) > 2 * num_locations:  # Most rows are of no use, and would fill the cache.
            distances = distances[np.ix_(sites, sites)]
            times = None if times is None else times[np.ix_(sites, sites)]
            sites = np.arange(num_locations)
        return _from_matrices(distances, times), sites
    if num_locations <= (MAX_GEOGRAPHIC_MATRIX if places.geographic else MAX_PLANAR_MATRIX):
        return _from_matrices(places.legs(sites[:, None], sites)[0], None), sites
    return _from_points(places), sites


def _from_matrices(distances: F64, times: F64 | None) -> Travel:
    distances_from, distances_into = _both_ways(distances)
    times_from, times_into = (
        (distances_from, distances_into) if times is None else _both_ways(times)
    )
    return Travel(
        num_sites=len(distances),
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


def _both_ways(matrix: F64) -> tuple[F64, F64]:
    """A matrix and its transpose, flat. They are one array if it is symmetric."""
    flat = np.require(matrix, np.float64, ["C", "W"]).ravel()  # Numba tells read-only arrays apart.
    return flat, flat if np.array_equal(matrix, matrix.T) else matrix.T.flatten()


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
