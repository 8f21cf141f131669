"""Turn a day that was planned with hindsight into one example for each of its waves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Array, Bools, Ints
from runtime.dispatch.forecast import Forecast, make_forecast
from runtime.dispatch.tariff import typical_tariff, with_prizes
from runtime.dispatch.view import Observation, WaveView, observe
from runtime.dispatch.waves import Wave, last_waves
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.search.routes.build_problem import Prepared, prepare
from train.dispatch.hindsight import departures
from train.dispatch.towns import draw_town

MIN_CHOICES = 3  # A wave teaches nothing unless so many stops could wait.


@dataclass
class Example:
    """The T stops that were open at one wave, and which of them hindsight sent."""

    prepared: Prepared  # For the search: those stops, with every vehicle ready.
    observation: Observation
    can_wait: Bools  # [T]
    is_sent: Bools  # [T]
    plan: Plan  # What the last search of it found, from which the next goes on.


def examples_of(day: Fleet, plan: Plan, waves: F64, forecast: Forecast) -> Iterator[Example]:
    """Yield the waves of a day at which there was something to decide."""
    leaves = departures(day, plan, waves)
    tariff = typical_tariff(day.data)
    for now in waves[:-1].tolist():
        wave = Wave(waves, now)
        open_stops = np.flatnonzero((day.data.release <= now) & (leaves >= now))
        last_wave = last_waves(day.data, wave)[open_stops]
        can_wait = ~np.isnan(last_wave)
        if can_wait.sum() < MIN_CHOICES:
            continue
        is_sent = leaves[open_stops] == now
        observation = observe(forecast, wave, open_stops, last_wave, tariff)
        prices = observation.prices(np.ones(len(open_stops)))[can_wait]
        fleet = with_prizes(_fleet_at(day, open_stops, now), np.flatnonzero(can_wait), prices)
        sent_routes = _routes_of(plan, open_stops, is_sent)
        yield Example(prepare(fleet), observation, can_wait, is_sent, sent_routes)


def example_view(rng: np.random.Generator, num_stops: int) -> WaveView[Array]:
    """The view of some stops at the first wave of a made-up town."""
    town = draw_town(rng)
    day, past = town.draw_day(rng), town.draw_day(rng)
    wave = Wave(town.waves, town.waves[0])
    stops = np.resize(np.arange(day.data.num_stops), num_stops)
    forecast = make_forecast(day.data, [past], wave)
    last_wave = last_waves(day.data, wave)[stops]
    return observe(forecast, wave, stops, last_wave, typical_tariff(day.data)).view


def _fleet_at(day: Fleet, open_stops: Ints, now: float) -> Fleet:
    """The open stops, and the day's vehicles as if none had left yet."""
    vehicles = []
    for vehicle, data in zip(day.vehicles, day.data.vehicles, strict=True):
        ends = min(data.shift_end, 1e12)
        shift = min(max(data.shift_start, now), ends), ends
        vehicles.append(structs.replace(vehicle, shift=shift))
    stops = [structs.replace(day.stops[stop], release=0) for stop in open_stops]
    return replace(day, vehicles=vehicles, stops=stops, orders=())


def _routes_of(plan: Plan, open_stops: Ints, is_sent: Bools) -> Plan:
    """The trips that left with this wave, with the stops numbered as they are open."""
    position = {int(open_stops[index]): int(index) for index in np.flatnonzero(is_sent)}
    return [[position[stop] for stop in route if stop in position] for route in plan]
