"""Distances between points, and what can be read from a table of distances."""

import numpy as np

from runtime.arrays import F32, F64, Array, Ints

EARTH_RADIUS_KM = 6371.0088
BLOCK_ENTRIES = 32_768  # A block of a matrix with this many entries stays in the processor's cache.
SAMPLED_ROWS = 32  # About how many rows of a matrix `typical_distance` looks at.


def euclidean(points: F64, origins: Ints, targets: Ints) -> F64:
    """Straight-line distances between `points` [P, 2], in the common shape of the two indices."""
    x, y = points.T
    dx = x[origins] - x[targets]
    dy = y[origins] - y[targets]
    return np.sqrt(dx * dx + dy * dy)


def haversine(points: F64, origins: Ints, targets: Ints) -> F64:
    """Great-circle kilometres between `points` [P, 2] of longitude and latitude, as `euclidean`."""
    lon, lat = np.radians(points.T)
    dlon = lon[origins] - lon[targets]
    dlat = lat[origins] - lat[targets]
    cosines = np.cos(lat[origins]) * np.cos(lat[targets])
    half_chord_squared = np.sin(dlat / 2) ** 2 + cosines * np.sin(dlon / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chord_squared, 1)))


def euclidean_matrix(points: F32) -> F32:
    """All distances [P, P] between `points` [P, D]."""
    num_points = len(points)
    axes = np.ascontiguousarray(points.T)  # [D, P]
    distance = np.empty((num_points, num_points), np.float32)
    block_rows = max(1, BLOCK_ENTRIES // num_points)
    for first in range(0, num_points, block_rows):
        block = slice(first, first + block_rows)
        gaps = axes[:, block, None] - axes[:, None, :]  # [D, block_rows, P]
        gaps *= gaps
        np.sqrt(gaps.sum(0), out=distance[block])
    return distance


def typical_distance(distance: Array, skip_closed_roads: bool = False) -> float:
    """Estimate the mean of `distance` [R, C] from some rows, so that outliers count little.

    A user's matrix may mark closed roads by a huge entry. With `skip_closed_roads` those entries
    do not count at all.
    """
    sample = distance[:: max(1, len(distance) // SAMPLED_ROWS)]
    sample = sample[sample > 0]
    if sample.size == 0:
        return float(distance.max()) or 1.0
    lower_quartile = np.partition(sample, sample.size // 4)[sample.size // 4]
    outlier = 100 * lower_quartile
    if skip_closed_roads:
        sample = sample[sample <= max(outlier, 0.9 * sample.max())]
    return float(np.minimum(sample, outlier).mean(dtype=np.float64))


def fastmap(distance: Array) -> F32:
    """Find plane coordinates [P, 2] that roughly keep `distance` [P, P] (Faloutsos and Lin)."""
    xy = np.zeros((len(distance), 2))

    def residual(point: int) -> F64:
        """The squared distances [P] from a point that the axes so far do not account for."""
        shorter_way = np.minimum(distance[point], distance[:, point]).astype(np.float64)
        return np.maximum(shorter_way**2 - ((xy - xy[point]) ** 2).sum(1), 0)

    for axis in range(2):
        # The axis runs between two pivots that lie far apart.
        from_first_pivot = residual(int(residual(0).argmax()))
        from_second_pivot = residual(int(from_first_pivot.argmax()))
        squared_span = from_first_pivot.max()
        if squared_span > 0:
            xy[:, axis] = (from_first_pivot - from_second_pivot) / (2 * np.sqrt(squared_span))
    return (xy - xy.mean(0)).astype(np.float32)
