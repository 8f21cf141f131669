"""A fleet's numbers as the integers that PyVRP and VROOM take."""

import math

import numpy as np

from runtime.model.fleet import Fleet

NEVER = 2**31 - 1  # The latest time that both take.


class IntegerData:
    """The numbers of a fleet from `benchmarks.rounding.read_rounded`, in whole steps.

    The fleet has one matrix, one load dimension, and at most one window for each call.

    Attributes:
        matrix: [P, P] both the distances and the travel times, by location.
        loads: [T] each stop's demand, and then each order's load.
        capacities: [M]
    """

    def __init__(self, fleet: Fleet, resolution: int) -> None:
        """`resolution` is the number of steps to the fleet's unit of distance and of time."""
        data = fleet.data
        self._data = data
        self._resolution = resolution
        matrix = fleet.durations if fleet.distances is None else fleet.distances
        self.matrix = np.rint(np.asarray(matrix) * resolution).astype(np.int64)
        self.loads: list[int] = np.append(data.demand[:, 0], data.load[:, 0]).astype(int).tolist()
        self.capacities: list[int] = data.capacity[:, 0].astype(int).tolist()

    def time(self, value: float) -> int:
        """A time or a duration in steps. Infinity becomes `NEVER`."""
        return round(min(value * self._resolution, NEVER))

    def service(self, location: int) -> int:
        """The service time at a location."""
        return self.time(self._data.service[location])

    def window(self, location: int) -> tuple[int, int]:
        """When a location opens and closes. One without a window is always open."""
        ((opens, closes),) = self._data.windows[location] or [(0, math.inf)]
        return self.time(opens), self.time(closes)
