"""The days that the pricing network learns from: those of made-up towns, or a user's own."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from runtime.arrays import F64
from runtime.dispatch.forecast import Forecast, make_forecast
from runtime.dispatch.past_days import days_in, on_todays_clock
from runtime.dispatch.pricing import MAX_PAST_DAYS
from runtime.dispatch.waves import Wave
from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.solving.wave_input import dispatchable, read_waves
from train.dispatch.hindsight import in_waves
from train.dispatch.towns import draw_town

TOWN_STREAM = 7  # The first word of a town's seed. The second keeps training and validation apart.
NUM_PAST_DAYS = (1, 1, 2, 3, 4, 4, 4, 4, 6, 8)  # Each town draws one of these.
THINNED_SHARE = 0.4  # Of towns with one past day. They see only a part of it, as a large wave does.
NUM_VALIDATION_PAST_DAYS = 4
MIN_OWN_DAYS = 3
HELD_OUT_SHARE = 0.2


class PlayableDay(NamedTuple):
    """A whole day whose releases are its waves, and days that came before it."""

    fleet: Fleet
    waves: F64  # [W]
    history: Sequence[Fleet]
    share_seen: float = 1.0  # Of the history's stops.

    def forecast(self) -> Forecast:
        """What the history says of the day."""
        history = on_todays_clock(self.fleet, self.history, self.waves)
        forecast = make_forecast(self.fleet.data, history, Wave(self.waves, self.waves[0]))
        is_seen = np.random.default_rng(0).random(len(forecast.day)) < self.share_seen
        return forecast._replace(
            past=forecast.past.take(is_seen),
            day=forecast.day[is_seen],
            num_days=forecast.num_days * self.share_seen,
        )


class Days(Protocol):
    """A numbered supply of days. The same number always gives the same day."""

    def __len__(self) -> int: ...

    def training_day(self, number: int) -> PlayableDay:
        """One of the days to learn from."""
        ...

    def validation_days(self, count: int) -> list[PlayableDay]:
        """Up to so many days by which the best weights are chosen."""
        ...


class TownDays:
    """A day each of some made-up towns."""

    def __init__(self, num_towns: int, orders_per_wave: tuple[int, int]) -> None:
        self._num_towns = num_towns
        self._orders_per_wave = orders_per_wave

    def __len__(self) -> int:
        return self._num_towns

    def training_day(self, number: int) -> PlayableDay:
        """A town's day, with a history of any length."""
        rng = np.random.default_rng([TOWN_STREAM, 0, number])
        town = draw_town(rng, self._orders_per_wave)
        day = town.draw_day(rng)
        history = [town.draw_day(rng) for _ in range(rng.choice(NUM_PAST_DAYS))]
        is_thinned = len(history) == 1 and rng.random() < THINNED_SHARE
        return PlayableDay(day, town.waves, history, rng.uniform(0.2, 1) if is_thinned else 1.0)

    def validation_days(self, count: int) -> list[PlayableDay]:
        """Days of other towns."""
        days = []
        for number in range(count):
            rng = np.random.default_rng([TOWN_STREAM, 1, number])
            town = draw_town(rng, self._orders_per_wave)
            day = town.draw_day(rng)
            history = [town.draw_day(rng) for _ in range(NUM_VALIDATION_PAST_DAYS)]
            days.append(PlayableDay(day, town.waves, history))
        return days


class OwnDays:
    """A user's days. The last fifth are kept aside, and each of the others has the rest as past."""

    problem = "dispatch"

    def __init__(self, instances: Sequence[Instance], source: str, waves: Sequence[str]) -> None:
        days = []
        for fleet in map(dispatchable, instances):
            times = read_waves(fleet, waves)
            days += [PlayableDay(in_waves(day, times), times, ()) for day in days_in(fleet, times)]
        if len(days) < MIN_OWN_DAYS:
            raise InputError(
                f"{source}: has {len(days)} day(s), and training needs at least {MIN_OWN_DAYS}"
            )
        if all(day.fleet.data.release.max(initial=0) <= day.waves[0] for day in days):
            raise InputError(
                f"{source}: no stop became known between the first wave and the last. "
                "A stop's release must say when it did"
            )
        num_held_out = max(1, round(HELD_OUT_SHARE * len(days)))
        self._training = days[:-num_held_out]
        history = [day.fleet for day in self._training]
        self.held_out = [day._replace(history=history) for day in days[-num_held_out:]]

    def __len__(self) -> int:
        return len(self._training)

    def training_day(self, number: int) -> PlayableDay:
        """A day, with the days that follow it in a ring as its past."""
        others = [*self._training[number + 1 :], *self._training[:number]]
        history = [day.fleet for day in others[-MAX_PAST_DAYS:]]
        return self._training[number]._replace(history=history)

    def validation_days(self, count: int) -> list[PlayableDay]:
        """Training days, so that those kept aside have no say in the weights."""
        return [self.training_day(number) for number in range(min(count, len(self)))]
