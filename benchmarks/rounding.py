"""Read a public routing file with its distances rounded as in the set's best known costs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec import structs

from runtime import Depot, Fleet, Place, Stop, Vehicle, read
from runtime.arrays import F64

PlaceT = TypeVar("PlaceT", bound=Place)

_NUDGE = 1e-9  # Keeps `floor` from dropping a whole step that floating point just missed.


class Rounding(NamedTuple):
    """How a set rounds its distances. `Rounding(np.floor, 10)` truncates to one decimal."""

    to_integer: Callable[[F64], F64]
    resolution: int  # Integer steps to the file's unit.

    def apply(self, matrix: F64) -> F64:
        """The matrix in the file's unit, with each entry a whole number of steps."""
        return self.to_integer(matrix * self.resolution + _NUDGE) / self.resolution


def read_rounded(path: Path, rounding: Rounding) -> Fleet:
    """The file by its own rules, with a rounded matrix whose rows are the fleet's locations."""
    if path.suffix == ".npz":
        return _read_arrays(path)
    (fleet,) = read(path, objective="cost")
    assert isinstance(fleet, Fleet)
    data = fleet.data
    locations = np.arange(data.num_locations)
    distances, durations = data.places.legs(locations[:, None], locations)

    stops = [_at_row(stop, location) for location, stop in enumerate(fleet.stops)]
    depots = [
        _at_row(depot, location) for location, depot in enumerate(fleet.depots, data.num_calls)
    ]
    orders = []
    for task, order in enumerate(fleet.orders, data.num_stops):
        pickup = _at_row(order.pickup, task)
        delivery = _at_row(order.delivery, data.last_call_of(task))
        orders.append(structs.replace(order, pickup=pickup, delivery=delivery))

    has_distances = data.places.has_distances
    return replace(
        fleet,
        stops=stops,
        orders=orders,
        depots=depots,
        distances=rounding.apply(distances) if has_distances else None,
        durations=None if has_distances else rounding.apply(durations),
    )


def _read_arrays(path: Path) -> Fleet:
    """A day of the set `grocer`, whose times are whole already. Row 0 is the depot."""
    arrays = np.load(path)
    windows, demand, service = (arrays[name].tolist() for name in ("windows", "demand", "service"))
    stops = [
        Stop(at=row, demand=demand[row], service=service[row], windows=[windows[row]])
        for row in range(1, len(windows))
    ]
    vehicle = Vehicle(capacity=int(arrays["capacity"]), shift=windows[0])
    return Fleet(
        name=path.stem,
        depots=[Depot(at=0)],
        vehicles=[vehicle] * (len(stops) // 3),  # The set allows any number.
        stops=stops,
        durations=arrays["times"],
    )


def _at_row(place: PlaceT, row: int) -> PlaceT:
    return structs.replace(place, at=row)
