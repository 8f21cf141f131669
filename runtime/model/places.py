"""Where things are: plane coordinates, latitude and longitude, or matrices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Array, Ints
from runtime.errors import InputError
from runtime.limits import MAX_NUMBER
from runtime.model.values import Label, check_numbers

EARTH_KM = 6371.0088
MEAN_DISTANCE = 0.5  # As in the unit square, which the paper trains on.
CLOSED = 20  # In a matrix, a leg of so many typical ones stands for a road that is closed.
LARGEST = 1e12  # Scaled values are capped so that their sums stay finite in float32.


class ScaledPlaces(NamedTuple):
    distance: F32  # [P, P] row = from
    xy: F32  # [P, 2] around the origin
    unit: float  # The user's time to cover one scaled distance at speed 1.


@dataclass(frozen=True, eq=False)
class Places:
    """P places, and the way between any two."""

    points: F64 | None = None  # [P, 2] x, y or lon, lat
    geographic: bool = False
    matrix: F64 | None = None  # [R, R] distances, row = from; they replace geometry
    durations: F64 | None = None  # [R, R] travel times at speed 1
    rows: Ints | None = None  # [P] each place's row in the two; its own number by default

    @property
    def time_factor(self) -> float:
        """Kilometres over km/h give hours, and geographic instances count minutes."""
        return 60.0 if self.geographic and self.durations is None else 1.0

    @property
    def has_matrix(self) -> bool:
        """Whether distances or durations are given, in place of geometry."""
        return self.matrix is not None or self.durations is not None

    @property
    def has_distances(self) -> bool:
        """Beside durations, coordinates only draw."""
        return self.durations is None or self.matrix is not None

    def check(self, label: Label) -> None:
        """Refuse a coordinate or an entry of a matrix that is out of range."""
        if self.points is not None and len(self.points):
            names = ("lon", "lat") if self.geographic else ("x", "y")
            for name, values, bound in zip(names, self.points.T, (180, 90), strict=True):
                check_numbers(label, name, values, least=-MAX_NUMBER)
                if self.geographic and np.abs(values).max() > bound:
                    index = int(np.abs(values).argmax())
                    raise InputError(
                        f"{label(index)}: {name} must lie between -{bound} and {bound}, "
                        f"found {values[index]:g}"
                    )

        def row(index: int) -> str:
            users = [index] if self.rows is None else np.flatnonzero(self.rows == index).tolist()
            return label(users[0]) if users else f"row {index}"

        for name, table in (("distances", self.matrix), ("durations", self.durations)):
            if table is not None:
                check_numbers(lambda a, b: f"from {row(a)} to {row(b)}", name, table)

    def by_time(self, chosen: Ints) -> "Places":
        """The `chosen` places with one matrix at most: the one that travel times come from."""
        table = self.matrix if self.durations is None else self.durations
        if table is not None:
            rows = chosen if self.rows is None else self.rows[chosen]
            if not np.array_equal(rows, np.arange(len(table))):
                table = table[np.ix_(rows, rows)]
        if self.points is None or (self.geographic and self.durations is not None):
            return Places(matrix=table)
        return Places(self.points[chosen], self.geographic, table)

    def legs(self, origins: Ints, targets: Ints) -> tuple[F64, F64]:
        """Exact distances and times at speed 1 between places, in the indices' common shape.

        Without distances they are 0.
        """
        if not self.has_matrix:
            distance = self._direct(origins, targets)
            return distance, distance * self.time_factor
        pairs = (
            (origins, targets) if self.rows is None else (self.rows[origins], self.rows[targets])
        )
        if self.matrix is None:
            assert self.durations is not None
            time = self.durations[pairs]
            return np.zeros_like(time), time
        distance = self.matrix[pairs]
        return distance, distance * self.time_factor if self.durations is None else self.durations[
            pairs
        ]

    def _direct(self, origins: Ints, targets: Ints) -> F64:
        assert self.points is not None
        x, y = np.radians(self.points.T) if self.geographic else self.points.T  # [P]
        across, along = x[origins] - x[targets], y[origins] - y[targets]
        if not self.geographic:
            return np.sqrt(across * across + along * along)
        parallels = np.cos(y[origins]) * np.cos(y[targets])
        haversine = np.sin(along / 2) ** 2 + parallels * np.sin(across / 2) ** 2
        return 2 * EARTH_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    def scaled(self, depot: int | None = None) -> ScaledPlaces:
        """The places of `by_time` free of unit and offset, so that neither can change a plan.

        A `depot` that is far from the rest sets the unit. Otherwise its trips would be longer than
        any in training, and the vehicles would wait for each other.
        """
        xy, marked = None, self.matrix is not None
        if self.matrix is not None:
            extent = typical(self.matrix, marked)
            distance = np.minimum(self.matrix / extent, LARGEST).astype(np.float32)
            np.fill_diagonal(distance, 0)
        elif self.geographic:
            distance, extent = self._great_circles()
        else:
            assert self.points is not None
            xy, extent = _centre(self.points)
            distance = _euclidean(xy)
        length = typical(distance, marked)
        if depot is not None and len(distance) > 1:
            # A far depot is far from its nearest place too, unlike one with most roads closed.
            nearest = float(np.partition(distance[depot], 1)[1])
            length = max(length, min(typical(distance[depot, None], marked), nearest + 10 * length))
        factor = np.float32(MEAN_DISTANCE / length)
        distance *= factor
        xy = flatten(distance) if xy is None else xy * factor
        return ScaledPlaces(distance, xy, extent / float(factor) * self.time_factor)

    def _great_circles(self) -> tuple[F32, float]:
        assert self.points is not None
        lon, lat = np.radians(self.points.T)
        sphere = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
        points, extent = _centre(sphere)
        half_chord = _euclidean(points)
        half_chord *= np.float32(extent / 2)
        np.minimum(half_chord, 1, out=half_chord)
        return np.arcsin(half_chord, out=half_chord), 2 * EARTH_KM


def _centre(points: F64) -> tuple[F32, float]:
    """Move points [P, D] into a unit box. Done in float64, before any rounding to float32."""
    low, high = points.min(0), points.max(0)
    extent = float((high - low).max()) or 1.0
    return ((points - low) / extent - (high - low) / extent / 2).astype(np.float32), extent


def _euclidean(points: F32) -> F32:
    """Distances [P, P] between points [P, D], in blocks of rows that stay in the cache."""
    count = len(points)
    axes = np.ascontiguousarray(points.T)  # [D, P]
    distance = np.empty((count, count), np.float32)
    rows = max(1, 32_768 // count)
    for start in range(0, count, rows):
        gaps = axes[:, start : start + rows, None] - axes[:, None, :]  # [D, rows, P]
        gaps *= gaps
        np.sqrt(gaps.sum(0), out=distance[start : start + rows])
    return distance


def typical(distance: Array, marked: bool = False) -> float:
    """The mean of a sample of distances, in which far places count only so much.

    If closed roads may be `marked` by a huge entry, those do not count at all.
    """
    sample = distance[:: max(1, len(distance) // 32)]
    sample = sample[sample > 0]
    if sample.size == 0:
        return float(distance.max()) or 1.0
    quartile = np.partition(sample, sample.size // 4)[sample.size // 4]
    if marked:
        sample = sample[sample <= max(100 * quartile, 0.9 * sample.max())]
    return float(np.minimum(sample, 100 * quartile).mean(dtype=np.float64))


def flatten(distance: Array) -> F32:
    """Plane coordinates [P, 2] that roughly keep distances [P, P] (FastMap, Faloutsos and Lin)."""
    xy = np.zeros((len(distance), 2))

    def unexplained(place: int) -> F64:
        both_ways = np.minimum(distance[place], distance[:, place]).astype(np.float64)
        return np.maximum(both_ways**2 - ((xy - xy[place]) ** 2).sum(1), 0)

    for axis in range(2):
        from_a = unexplained(int(unexplained(0).argmax()))
        from_b = unexplained(int(from_a.argmax()))
        if (span := from_a.max()) > 0:
            xy[:, axis] = (from_a - from_b) / (2 * np.sqrt(span))
    return (xy - xy.mean(0)).astype(np.float32)


def turn(xy: F32, copy: int, copies: int) -> F32:
    """One of `copies` rotations and reflections of xy [P, 2]. Copy 0 is the original."""
    angle = 2 * np.pi * (copy // 2) / ((copies + 1) // 2)
    cos, sin, mirror = np.cos(angle), np.sin(angle), -1 if copy % 2 else 1
    return xy @ np.array([[cos, sin * mirror], [-sin, cos * mirror]], np.float32)


def scale_loads(loads: F64, capacity: F64) -> tuple[F32, F32, float]:
    """Loads [T] and capacities [M] as shares of the mean capacity that can be used, and it."""
    usable = np.minimum(capacity, loads.sum())
    unit = float(usable.mean())
    if unit == 0:
        return loads.astype(np.float32), np.ones(len(capacity), np.float32), 1.0
    return (loads / unit).astype(np.float32), (usable / unit).astype(np.float32), unit


def scale_times(service: F64, speed: F64, unit: float) -> tuple[F32, F32]:
    """Service times [P] and speeds [M] on a clock at which the mean speed is 1."""
    mean = speed.mean()
    with np.errstate(over="ignore"):
        scaled = np.minimum(service * mean / unit, LARGEST)
    return scaled.astype(np.float32), np.maximum(speed / mean, 1 / LARGEST).astype(np.float32)
