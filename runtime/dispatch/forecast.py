"""What past days say of the stops that are still to come today."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import Ints
from runtime.dispatch.geography import Geography, join_places
from runtime.dispatch.stops import Stops, stops_of
from runtime.dispatch.waves import Wave
from runtime.model.fleet import Fleet
from runtime.model.problem_data import ProblemData


class Forecast(NamedTuple):
    """Today's stops and those of past days, on one map."""

    geography: Geography
    today: Stops  # [S]
    past: Stops  # [N] each released at the first of today's waves that could have taken it
    day: Ints  # [N] the past day of each
    num_days: float  # How many days like today all of `past` amounts to.

    def later(self, wave: Wave) -> Stops:
        """The past stops that came after this wave."""
        return self.past.take(self.past.release > wave.now)


def make_forecast(today: ProblemData, history: Sequence[Fleet], wave: Wave) -> Forecast:
    """Lay past days over today. Stops that none of today's waves could have served are dropped."""
    geography = join_places(today, history)
    days = []
    first_location = today.num_locations
    for day in history:
        days.append(stops_of(day.data, first_location, today, geography))
        first_location += day.data.num_stops
    past = Stops.join(days)
    day_of_stop = np.repeat(np.arange(len(days)), [len(day.location) for day in days])

    first_wave = np.append(wave.times, np.inf)[np.searchsorted(wave.times, past.release)]
    is_served = np.isfinite(first_wave) & (first_wave + past.out <= past.closes)
    past = past._replace(release=first_wave).take(is_served)
    own_stops = stops_of(today, 0, today, geography)
    return Forecast(geography, own_stops, past, day_of_stop[is_served], len(days))
