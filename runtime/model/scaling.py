"""Free places, loads and times of the user's units and offsets, so that neither changes a plan."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, F64
from runtime.model.geometry import EARTH_RADIUS_KM, euclidean_matrix, fastmap, typical_distance
from runtime.model.places import Places

MEAN_DISTANCE = 0.5  # As in the unit square, which the paper trains on.
MAX_SCALED = 1e12  # Scaled values are capped so that their sums stay finite in float32.


class ScaledPlaces(NamedTuple):
    """Places between which the typical distance is `MEAN_DISTANCE`."""

    distance: F32  # [P, P] row = from
    xy: F32  # [P, 2] around the origin
    unit: float  # The user's time to cover one scaled distance at speed 1.


def scale_places(places: Places, depot: int | None = None) -> ScaledPlaces:
    """Scale places that have one matrix at most, as `Places.select` gives them.

    A `depot` that is far from the rest sets the unit. Otherwise its trips would be longer than
    any in training, and the vehicles would wait for each other.
    """
    has_matrix = places.distances is not None
    xy = None
    if places.distances is not None:
        extent = typical_distance(places.distances, skip_closed_roads=True)
        distance = np.minimum(places.distances / extent, MAX_SCALED).astype(np.float32)
        np.fill_diagonal(distance, 0)
    else:
        assert places.points is not None
        if places.geographic:
            distance = _half_central_angles(places.points)
            extent = 2 * EARTH_RADIUS_KM
        else:
            xy, extent = _into_unit_box(places.points)
            distance = euclidean_matrix(xy)

    length = typical_distance(distance, has_matrix)
    if depot is not None and len(distance) > 1:
        # A far depot is far from its nearest place too, unlike one with most roads closed.
        to_nearest = float(np.partition(distance[depot], 1)[1])
        from_depot = typical_distance(distance[depot, None], has_matrix)
        length = max(length, min(from_depot, to_nearest + 10 * length))

    factor = np.float32(MEAN_DISTANCE / length)
    distance *= factor
    xy = fastmap(distance) if xy is None else xy * factor
    return ScaledPlaces(distance, xy, extent / float(factor) * places.time_factor)


def _half_central_angles(points: F64) -> F32:
    """Half the angles [P, P] between `points` [P, 2] of longitude and latitude."""
    lon, lat = np.radians(points.T)
    on_sphere = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
    in_box, extent = _into_unit_box(on_sphere)
    half_chord = euclidean_matrix(in_box)
    half_chord *= np.float32(extent / 2)
    np.minimum(half_chord, 1, out=half_chord)
    return np.arcsin(half_chord, out=half_chord)


def _into_unit_box(points: F64) -> tuple[F32, float]:
    """Centre `points` [P, D] in a box of side 1, before any rounding. Also gives the true side."""
    low, high = points.min(0), points.max(0)
    extent = float((high - low).max()) or 1.0
    centred = (points - low) / extent - (high - low) / extent / 2
    return centred.astype(np.float32), extent


def symmetric_copy(xy: F32, copy: int, num_copies: int) -> F32:
    """One of `num_copies` rotations and reflections of `xy` [P, 2]. Copy 0 is the original."""
    num_rotations = (num_copies + 1) // 2
    angle = 2 * np.pi * (copy // 2) / num_rotations
    cos, sin = np.cos(angle), np.sin(angle)
    mirror = -1 if copy % 2 else 1
    return xy @ np.array([[cos, sin * mirror], [-sin, cos * mirror]], np.float32)


def scale_loads(loads: F64, capacity: F64) -> tuple[F32, F32, float]:
    """Give `loads` [T] and `capacity` [M] as shares of the mean usable capacity, and that mean."""
    usable = np.minimum(capacity, loads.sum())
    unit = float(usable.mean())
    if unit == 0:
        return loads.astype(np.float32), np.ones(len(capacity), np.float32), 1.0
    return (loads / unit).astype(np.float32), (usable / unit).astype(np.float32), unit


def scale_times(service: F64, speed: F64, unit: float) -> tuple[F32, F32]:
    """Give `service` [P] and `speed` [M] on a clock at which the mean speed is 1."""
    mean_speed = speed.mean()
    with np.errstate(over="ignore"):
        scaled_service = np.minimum(service * mean_speed / unit, MAX_SCALED)
    scaled_speed = np.maximum(speed / mean_speed, 1 / MAX_SCALED)
    return scaled_service.astype(np.float32), scaled_speed.astype(np.float32)
