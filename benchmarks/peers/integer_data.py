"""A fleet's numbers as the integers that PyVRP and VROOM take."""

import math
from collections.abc import Collection

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.fleet import Fleet
from runtime.model.problem_data import NOWHERE
from runtime.model.rules import stated_rules
from runtime.model.types import TimeWindows

NEVER = 2**31 - 1  # The latest time that both take.
MAX_LEG = 10**7  # In steps. A closed road is cut down to this, so that sums do not overflow.
_NOT_TRANSLATED = ("profile", "type", "setup", "due", "group", "max_ride", "leave_by", "max_load")
_NUDGE = 1e-6  # Keeps `ceil` from adding a whole step for floating point's sake.


def can_state(fleet: Fleet, missing_rules: Collection[str]) -> bool:
    """Whether a fleet suits `IntegerData`, and has none of the rules that a peer lacks."""
    data = fleet.data
    if fleet.objective != "cost" or np.ptp(data.speed):
        return False
    if any(NOWHERE in (vehicle.start, vehicle.end) for vehicle in data.vehicles):
        return False
    stated = {rule.name for rule in stated_rules(data)}
    return stated.isdisjoint({*missing_rules, *_NOT_TRANSLATED})


class IntegerData:
    """A fleet in whole steps. Travel times are rounded up, so that the peers' plans keep the rules.

    Attributes:
        distances: [P, P] by location. Where there are only durations, those.
        times: [P, P]
        price_scale: Makes the vehicles' prices whole.
    """

    def __init__(self, fleet: Fleet, resolution: int) -> None:
        """`resolution` is the number of steps to the fleet's unit of distance and of time."""
        data = self._data = fleet.data
        self._resolution = resolution
        locations = np.arange(data.num_locations)
        distances, times = data.places.legs(locations[:, None], locations)
        times = times / data.speed[0]
        if not data.places.has_distances:
            distances = times
        self.distances = self._matrix(np.rint(distances * resolution))
        self.times = self._matrix(np.ceil(times * resolution - _NUDGE))
        prices = np.array([(v.distance_cost, v.travel_cost, v.time_cost) for v in data.vehicles])
        scales = (scale for scale in (1, 10) if np.allclose(prices * scale % 1, 0))
        self.price_scale = next(scales, 100)

    @staticmethod
    def _matrix(steps: F64) -> Ints:
        return np.minimum(steps, MAX_LEG).astype(np.int64)

    def time(self, value: float) -> int:
        """A time or a duration in steps. Infinity becomes `NEVER`."""
        return round(min(value * self._resolution, NEVER))

    def cost(self, value: float) -> int:
        """A fixed cost or a prize, in the unit of a step at a scaled price."""
        return round(value * self._resolution * self.price_scale)

    def price_of_length(self, vehicle: int) -> int:
        """The scaled price of a step of `distances`."""
        prices = self._data.vehicles[vehicle]
        price = prices.distance_cost if self._data.places.has_distances else prices.travel_cost
        return round(price * self.price_scale)

    def amounts(self, loads: F64) -> list[int]:
        """Loads or capacities [K] in steps, since PyVRP weighs their excess against the costs."""
        return [round(min(load * self._resolution, NEVER)) for load in loads.tolist()]

    def service(self, location: int) -> int:
        """The service time at a location."""
        return self.time(self._data.service[location])

    def windows(self, windows: TimeWindows) -> list[tuple[int, int]]:
        """Some windows in steps. With none, it is always open."""
        return [
            (self.time(opens), self.time(closes)) for opens, closes in windows or [(0, math.inf)]
        ]
