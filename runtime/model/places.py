"""Travel between places, whether they are given by coordinates or by matrices."""

from dataclasses import dataclass

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.geometry import euclidean, haversine

CLOSED_ROAD_FACTOR = 20  # In a matrix, a leg this many times the typical one is a closed road.


@dataclass(frozen=True, eq=False)
class Places:
    """P places, and the distance and travel time between any two."""

    points: F64 | None = None  # [P, 2] x and y, or longitude and latitude
    geographic: bool = False
    distances: F64 | None = None  # [R, R] row = from; they replace geometry
    durations: F64 | None = None  # [R, R] travel times at speed 1
    rows: Ints | None = None  # [P] each place's row in the matrices; by default its own number
    costs: F64 | None = None  # [R, R] what each leg costs

    @property
    def time_factor(self) -> float:
        """The time to cover a distance of 1 at speed 1: with km and km/h, 60 minutes."""
        return 60.0 if self.geographic and self.durations is None else 1.0

    @property
    def has_matrix(self) -> bool:
        """Whether distances or durations are given, in place of geometry."""
        return self.distances is not None or self.durations is not None

    @property
    def has_distances(self) -> bool:
        """Whether distances are known. Beside durations, coordinates serve only for drawing."""
        return self.durations is None or self.distances is not None

    @property
    def time_matrix(self) -> F64 | None:
        """The matrix [R, R] that travel times come from, or None if they come from geometry."""
        return self.distances if self.durations is None else self.durations

    def select(self, chosen: Ints) -> "Places":
        """Keep only the `chosen` places, with the `time_matrix` as their distances."""
        matrix = self.time_matrix
        if matrix is not None:
            rows = chosen if self.rows is None else self.rows[chosen]
            if not np.array_equal(rows, np.arange(len(matrix))):
                matrix = matrix[np.ix_(rows, rows)]
        # Beside latitude and longitude, the durations would be taken for kilometres.
        if self.points is None or (self.geographic and self.durations is not None):
            return Places(distances=matrix)
        return Places(self.points[chosen], self.geographic, matrix)

    def leg_costs(self, origins: Ints, targets: Ints) -> F64:
        """What legs cost by the matrix `costs`, which must be there."""
        assert self.costs is not None and self.rows is not None
        return self.costs[self.rows[origins], self.rows[targets]]

    def legs(self, origins: Ints, targets: Ints) -> tuple[F64, F64]:
        """The exact distances and the travel times at speed 1, in the indices' common shape.

        Where only durations are given, the distances are 0.
        """
        if not self.has_matrix:
            assert self.points is not None
            measure = haversine if self.geographic else euclidean
            distance = measure(self.points, origins, targets)
            return distance, distance * self.time_factor

        if self.rows is not None:
            origins, targets = self.rows[origins], self.rows[targets]
        if self.durations is None:
            assert self.distances is not None
            distance = self.distances[origins, targets]
            return distance, distance * self.time_factor
        time = self.durations[origins, targets]
        if self.distances is None:
            return np.zeros_like(time), time
        return self.distances[origins, targets], time
