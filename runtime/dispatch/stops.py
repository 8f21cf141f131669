"""Stops as the pricing network knows them: a place, one window, a service and a size."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Bools, Ints
from runtime.dispatch.geography import Geography
from runtime.model.problem_data import ProblemData


class Stops(NamedTuple):
    """Some stops of today or of past days. All fields have one shape."""

    location: Ints  # In the `Geography`.
    out: F64  # The travel time from the nearest base.
    back: F64
    opens: F64
    closes: F64  # The latest start that is on time, and lets a vehicle end in time.
    service: F64
    size: F64  # As a share of a typical vehicle.
    release: F64

    def take(self, index: Ints | Bools) -> "Stops":
        """Choose stops as `index` would choose from an array."""
        return Stops(*(field[index] for field in self))  # type: ignore[arg-type]

    @staticmethod
    def join(parts: "list[Stops]") -> "Stops":
        """Put several lists of stops into one."""
        return Stops(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


def stops_of(day: ProblemData, first_location: int, today: ProblemData, on: Geography) -> Stops:
    """A day's stops as today's vehicles would find them."""
    count = day.num_stops
    location = first_location + np.arange(count)
    out, back = on.from_and_to_base(location)
    service = day.service[:count] + day.setup_by_type.min(0)[:count]
    windows = [windows or ((0.0, np.inf),) for windows in day.windows[:count]]
    opens = np.array([own[0][0] for own in windows], float)
    closes = np.array([own[-1][1] for own in windows], float)
    day_ends = max(vehicle.shift_end for vehicle in today.vehicles)
    closes = np.minimum.reduce([closes, day.due[:count], day_ends - service - back])

    capacity = np.median(today.capacity, 0)[: day.num_load_dimensions]  # [K]
    amounts = day.task_size[:count, : len(capacity)]  # [S, K]
    size = np.divide(amounts, capacity, np.zeros_like(amounts), where=capacity > 0).max(
        1, initial=0
    )
    max_tasks = np.median([vehicle.max_tasks for vehicle in today.vehicles])
    size = np.clip(size, 1 / max(max_tasks, 1.0), 1.0)
    return Stops(location, out, back, opens, closes, service, size, day.release.copy())
