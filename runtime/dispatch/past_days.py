"""Put past days on today's clock. A table with dates may hold many of them."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Ints
from runtime.errors import InputError
from runtime.model.display import MINUTES_A_DAY
from runtime.model.fleet import Fleet
from runtime.model.items import Stop


def on_todays_clock(today: Fleet, history: Sequence[Fleet], waves: F64) -> list[Fleet]:
    """The days of a history, with their stops moved to the day of today's waves.

    An export may reach into today, which is no past day.
    """
    midnight = _midnight_before(today, waves)
    days = [day for past in history for day in _split(past, waves, midnight)]
    date = _date_at(today, midnight)
    return [day for day in days if date is None or _date_at(day, midnight) != date]


def _date_at(fleet: Fleet, midnight: float) -> datetime.date | None:
    first_day = fleet.display.first_day
    return first_day and first_day + datetime.timedelta(minutes=midnight)


def days_in(fleet: Fleet, waves: F64) -> list[Fleet]:
    """The days that a fleet's stops are spread over, each with all of its vehicles."""
    days = _split(fleet, waves, _midnight_before(fleet, waves))
    if len(days) > 1 and fleet.orders:
        raise InputError(f"{fleet.name}: has orders with pickups, so give each day its own file")
    return days


def _midnight_before(fleet: Fleet, waves: F64) -> float:
    """When the day of the waves begins, on a fleet's clock."""
    if fleet.display.first_day is None:
        return 0.0
    return float(waves[0] // MINUTES_A_DAY * MINUTES_A_DAY)


def _split(fleet: Fleet, waves: F64, midnight: float) -> list[Fleet]:
    """Make a fleet of each day's stops, moved to the day of `waves`, which begins at `midnight`."""
    first_day = fleet.display.first_day
    days = np.zeros(len(fleet.stops), np.int64)
    if first_day is not None:
        days = _day_of_each_stop(fleet, waves - midnight)
    if not fleet.stops or not (days.any() or midnight):
        return [fleet]

    fleets = []
    distinct_days = np.unique(days).tolist()
    for day in distinct_days:
        shift = midnight - day * MINUTES_A_DAY
        stops = [
            _moved(structs.replace(fleet.stops[index], id=fleet.data.stop_ids[index]), shift)
            for index in np.flatnonzero(days == day).tolist()
        ]
        name, display = fleet.name, fleet.display
        if first_day is not None:
            display = display._replace(first_day=first_day - datetime.timedelta(minutes=shift))
            if len(distinct_days) > 1:
                name = str(first_day + datetime.timedelta(day))
        fleets.append(replace(fleet, name=name, stops=stops, display=display, starting_plan=None))
    return fleets


def _day_of_each_stop(fleet: Fleet, waves: F64) -> Ints:
    """The first working day [S] whose waves could take each stop. `waves` are times of day.

    A working day is one on which a stop became known between the first wave and the last.
    """
    release = fleet.data.release
    opens = np.array([stop.windows[0][0] if stop.windows else 0.0 for stop in fleet.stops])
    closes = np.array([stop.windows[-1][1] if stop.windows else np.inf for stop in fleet.stops])
    days = np.maximum(np.ceil((release - waves[-1]) / MINUTES_A_DAY), opens // MINUTES_A_DAY)
    days = np.minimum(days, np.floor(closes / MINUTES_A_DAY))  # It came too late for any wave.

    time_of_day = release - days * MINUTES_A_DAY
    working_days = np.unique(days[(waves[0] < time_of_day) & (time_of_day <= waves[-1])])
    if not len(working_days):
        return np.full(len(release), fleet.display.work_day)
    position = np.searchsorted(working_days, days).clip(max=len(working_days) - 1)
    return working_days[position].astype(np.int64)


def _moved(stop: Stop, shift: float) -> Stop:
    def move(time: float) -> float:
        return max(0.0, time + shift)

    return structs.replace(
        stop,
        release=move(stop.release),
        windows=[(move(opens), move(closes)) for opens, closes in stop.windows],
        due=None if stop.due is None else move(stop.due),
    )
