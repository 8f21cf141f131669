"""The times at which trips can be sent, and which of them could still serve a stop."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.problem_data import NO_GROUP, NOWHERE, ProblemData, VehicleData


class Wave(NamedTuple):
    """The present wave of a day."""

    times: F64  # [W] of all the day's waves, rising
    now: float  # One of them.

    @property
    def later(self) -> F64:
        """The times of the waves that are still to come."""
        return self.times[self.times > self.now]

    @property
    def next(self) -> float:
        """The time of the next wave, which is infinite after the last."""
        return float(self.later.min(initial=np.inf))

    @property
    def previous(self) -> float:
        """The time of the wave before, which is minus infinity at the first."""
        return float(self.times[self.times < self.now].max(initial=-np.inf))


def loading_places(vehicle: VehicleData) -> list[int]:
    """The locations at which a vehicle can still begin a trip."""
    if vehicle.state and not vehicle.state.takes_tasks:
        return []
    if vehicle.state and not vehicle.state.is_loading:
        return list(vehicle.reloads)
    return [vehicle.start]


def last_waves(data: ProblemData, wave: Wave) -> F64:
    """For each stop [S], the last later wave that could serve it alone and on time, or NaN.

    This looks at one stop and one vehicle at a time, and not at breaks. Whether the fleet has room
    for all that is held is for `solving.look_ahead` to say.
    """
    latest = np.full(data.num_stops, -np.inf)
    _, one_of_each_class = np.unique(data.vehicle_classes(), return_index=True)
    for index in one_of_each_class.tolist():
        for base in loading_places(data.vehicles[index]):
            latest = np.maximum(latest, _latest_departures(data, index, base))

    times = np.append(wave.later, np.nan)
    last = times[np.searchsorted(wave.later, latest, side="right") - 1]
    # Holding one stop of a group would bind a vehicle for the rest of the day.
    is_free = data.group[: data.num_stops] == NO_GROUP
    is_free[[task for task in data.tasks_aboard() if data.is_stop(task)]] = False
    return np.where(is_free & (data.release <= last), last, np.nan)


def _latest_departures(data: ProblemData, index: int, base: int) -> F64:
    """The latest time [S] at which a vehicle can leave `base` for one stop, or minus infinity."""
    vehicle = data.vehicles[index]
    stops = np.arange(data.num_stops)
    out_distance, out_time = _legs(data, index, np.full_like(stops, base), stops)
    back_distance, back_time = _legs(data, index, stops, np.full_like(stops, vehicle.end))
    work = data.service_by_type[vehicle.type, stops] + data.setup_by_type[vehicle.type, stops]

    latest_start = np.minimum(vehicle.shift_end - back_time - work, data.due[stops])
    for stop, windows in enumerate(data.windows[: data.num_stops]):
        if windows:
            limit = latest_start[stop]
            starts = [min(closes, limit) for opens, closes in windows if opens <= limit]
            latest_start[stop] = max(starts, default=-np.inf)
    departure = latest_start - out_time
    if not vehicle.reloads:
        departure = np.minimum(departure, vehicle.leave_by)

    is_possible = (
        (departure >= vehicle.shift_start)
        & data.eligibility[data.eligibility_row[stops], index]
        & (data.task_size[stops] <= data.load_limit[index]).all(1)
        & (out_time + work + back_time <= vehicle.max_duration)
        & (out_time + back_time <= vehicle.max_travel_time)
        & (out_distance + back_distance <= vehicle.max_distance)
        & (vehicle.max_tasks >= 1)
    )
    return np.where(is_possible, departure, -np.inf)


def _legs(data: ProblemData, index: int, origins: Ints, targets: Ints) -> tuple[F64, F64]:
    """A vehicle's distances and travel times. A leg from or to nowhere has none."""
    distance, time = data.places_of(index).legs(origins, targets)
    is_leg = (origins != NOWHERE) & (targets != NOWHERE)
    return distance * is_leg, time * is_leg / data.vehicles[index].speed
