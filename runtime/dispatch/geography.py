"""Travel times among today's places and those of past days, as one typical vehicle has them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.dispatch.waves import loading_places
from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.places import Places
from runtime.model.problem_data import NOWHERE, ProblemData

NUM_FITTED_LEGS = 2000


class Geography(NamedTuple):
    """Today's locations under their own numbers, and after them the stops of each past day.

    A travel time is `factor * leg ** exponent`, where the leg is that of `places`.
    """

    places: Places
    bases: Ints  # Where trips begin. It is empty if they begin at their first call.
    factor: float
    exponent: float = 1.0

    def times(self, origins: Ints, targets: Ints) -> F64:
        """Travel times, in the indices' common shape."""
        _, legs = self.places.legs(origins, targets)
        return self.factor * (legs if self.exponent == 1 else legs**self.exponent)

    def from_and_to_base(self, locations: Ints) -> tuple[F64, F64]:
        """The times [N] from the nearest base to some locations, and back."""
        if not len(self.bases):
            return np.zeros(len(locations)), np.zeros(len(locations))
        out = self.times(self.bases[:, None], locations).min(0)
        back = self.times(locations, self.bases[:, None]).min(0)
        return out, back


def join_places(today: ProblemData, past: Sequence[Fleet]) -> Geography:
    """Put the stops of past days on today's map.

    Raises:
        InputError: A past day gives its places in a way that today's cannot be compared with.
    """
    places = today.places
    usual_speeds = [vehicle.speed for vehicle in today.vehicles if vehicle.profile == 0]
    pace = 1 / float(np.median(usual_speeds))
    bases = {base for vehicle in today.vehicles for base in loading_places(vehicle)} - {NOWHERE}
    base_array = np.array(sorted(bases), np.int64)

    if places.has_matrix and all(_shares_rows(today, day.data) for day in past):
        rows = [_rows(today), *(_rows(day.data)[: day.data.num_stops] for day in past)]
        return Geography(replace(places, rows=np.concatenate(rows)), base_array, pace)

    points = [places.points, *(_stop_points(places, day) for day in past)]
    on_the_map = Places(np.vstack(points), places.geographic)  # type: ignore[arg-type]
    if not places.has_matrix:
        return Geography(on_the_map, base_array, pace)
    factor, exponent = _fit_to_roads(on_the_map, today)
    return Geography(on_the_map, base_array, pace * factor, exponent)


def _rows(data: ProblemData) -> Ints:
    rows = data.places.rows
    return np.arange(data.num_locations) if rows is None else rows


def _shares_rows(today: ProblemData, day: ProblemData) -> bool:
    """Whether a past day's rows are rows of today's matrix, as far as coordinates can tell."""
    matrix = today.places.time_matrix
    assert matrix is not None
    if not day.places.has_matrix or _rows(day).max() >= len(matrix):
        return False
    if today.places.points is None or day.places.points is None:
        return True
    _, mine, theirs = np.intersect1d(_rows(today), _rows(day), return_indices=True)
    return np.allclose(today.places.points[mine], day.places.points[theirs], rtol=0, atol=1e-4)


def _stop_points(today: Places, day: Fleet) -> F64:
    """The coordinates [S, 2] of a past day's stops."""
    places = day.data.places
    if today.points is None:
        raise InputError(
            f"the past day {day.name!r} has places that are no rows of today's matrix. All days "
            "must share their rows, or else all have coordinates"
        )
    if places.points is None or places.geographic != today.geographic:
        kind = "lat and lon" if today.geographic else "x and y"
        raise InputError(f"the past day {day.name!r} lacks the {kind} that today's places have")
    return places.points[: day.data.num_stops]


def _fit_to_roads(on_the_map: Places, today: ProblemData) -> tuple[float, float]:
    """The factor and exponent by which straight lines best give today's matrix."""
    origins, targets = np.random.default_rng(0).integers(
        today.num_locations, size=(2, NUM_FITTED_LEGS)
    )
    _, straight = on_the_map.legs(origins, targets)
    _, by_road = today.places.legs(origins, targets)
    is_leg = (straight > 0) & (by_road > 0)
    if not is_leg.any():
        return 1.0, 1.0
    log_straight, log_by_road = np.log(straight[is_leg]), np.log(by_road[is_leg])
    exponent = 1.0
    if log_straight.std() > 0.1:
        slope, _ = np.polyfit(log_straight, log_by_road, 1)
        exponent = float(np.clip(slope, 0.5, 1.0))  # Short trips are the slower ones.
    return float(np.exp(np.median(log_by_road - exponent * log_straight))), exponent
