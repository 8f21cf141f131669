"""Whether past days are like today, as far as today's stops so far can tell."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import Ints
from runtime.dispatch.forecast import Forecast
from runtime.dispatch.waves import Wave

MAX_VOLUME_RATIO = 3.0  # Between today's stops and a past day's, either way.
USUAL_VOLUME_RATIO = 1.25  # Days differ so much by chance.
CHANCE_STOPS = 10  # Added to both counts, so that a quiet start proves nothing.
MAX_STRAY = 0.25  # How much further than usual stops may lie from past ones, in drives to the base.
_SAMPLE_SIZE = 200
_MAX_PAST_STOPS = 2000


class Likeness(NamedTuple):
    """How today compares with its past."""

    volume: float = 1.0  # The stops that are to be expected today, for each one of a past day.
    objection: str | None = None  # Why the past cannot be used. It completes "the past days ...".


def compare_with_past(forecast: Forecast, wave: Wave, has_sent_stops: bool) -> Likeness:
    """Compare by number and place. With `has_sent_stops`, today's include those that have left."""
    past = forecast.past
    if not (past.release > wave.times[0]).any():
        return Likeness(
            objection="have no stop that became known after the first wave and in time for a "
            "later one. A stop's release must say when it became known, on today's clock, and "
            "it must be within reach"
        )
    if _are_elsewhere(forecast):
        return Likeness(objection="have their stops in other places than today's")

    count, least, most = _stops_so_far(forecast, wave, has_sent_stops)
    usual = float(np.clip(count, least, most))
    ratio = (count + CHANCE_STOPS) / (usual + CHANCE_STOPS)
    if not 1 / MAX_VOLUME_RATIO <= ratio <= MAX_VOLUME_RATIO:
        return Likeness(objection=f"have about {usual:.0f} stops where today has {count}")
    volume = ratio / float(np.clip(ratio, 1 / USUAL_VOLUME_RATIO, USUAL_VOLUME_RATIO))
    # To wait for stops that never come costs more than to miss some that do.
    return Likeness(min(volume, _most_volume_of_late(forecast, wave)))


def _most_volume_of_late(forecast: Forecast, wave: Wave) -> float:
    """The greatest volume that the stops since the last wave make believable."""
    release = forecast.today.release
    if wave.now == wave.times[0] or not release.any():
        return np.inf
    count = ((wave.previous < release) & (release <= wave.now)).sum()
    usual = (forecast.past.release == wave.now).sum() / forecast.num_days
    by_chance = 2 * np.sqrt(count + 1)
    return float((count + by_chance) / usual) if usual else np.inf


def _stops_so_far(forecast: Forecast, wave: Wave, has_sent_stops: bool) -> tuple[int, float, float]:
    """A count of today's stops, and the least and the most that a past day would have."""
    release = forecast.today.release
    until_now = (forecast.past.release <= wave.now).sum() / forecast.num_days
    just_now = (forecast.past.release == wave.now).sum() / forecast.num_days
    known = int((release <= wave.now).sum())
    if has_sent_stops or wave.now == wave.times[0]:
        return known, until_now, until_now
    if not release.any():  # Nothing says which are new, and which were held.
        return known, just_now, until_now
    return known - int((release <= wave.previous).sum()), just_now, just_now


def _are_elsewhere(forecast: Forecast) -> bool:
    """Whether today's stops lie much further from past ones than those do from each other."""
    rng = np.random.default_rng(0)
    past = rng.permutation(forecast.past.location)[:_MAX_PAST_STOPS]
    today = rng.permutation(forecast.today.location)[:_SAMPLE_SIZE]
    num_aside = min(_SAMPLE_SIZE, len(past) // 4)
    if num_aside == 0 or len(today) < CHANCE_STOPS:
        return False

    def drive_to_nearest(locations: Ints) -> float:
        drives = forecast.geography.times(locations[:, None], past[num_aside:])
        return float(np.median(drives.min(1)))

    usual = drive_to_nearest(past[:num_aside])
    to_base = float(np.median(forecast.today.out))
    return drive_to_nearest(today) > 2 * usual + MAX_STRAY * to_base
