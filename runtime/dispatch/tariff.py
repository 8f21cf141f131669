"""From the network's prices, which are travel times, to the fleet's own money."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.dispatch.geography import join_places
from runtime.dispatch.stops import stops_of
from runtime.model.fleet import Fleet
from runtime.model.problem_data import ProblemData

URGENT_FACTOR = 2.0


class Tariff(NamedTuple):
    """What a typical vehicle costs."""

    per_drive: float  # For a unit of travel time, all told.
    per_wait: float
    per_service: float
    per_trip: float  # Its fixed cost, unless it can make several trips for that.


def typical_tariff(data: ProblemData) -> Tariff:
    """The median prices of a fleet's vehicles, on the legs from each stop to the next one."""
    origins = np.arange(data.num_stops)
    targets = origins + 1  # The last is some other location, so that one stop alone has a leg.
    targets %= data.num_locations
    per_distance_and_leg = []  # By profile: what turns each into a price of time at speed 1.
    for places in data.profiles:
        distance, time = places.legs(origins, targets)
        cost = 0 * time if places.costs is None else places.leg_costs(origins, targets)
        per_distance_and_leg.append((_median_ratio(distance, time), _median_ratio(cost, time)))

    tariffs = []
    for vehicle in data.vehicles:
        distance_per_time, cost_per_time = per_distance_and_leg[vehicle.profile]
        per_drive = vehicle.speed * (vehicle.distance_cost * distance_per_time + cost_per_time)
        tariffs.append(
            Tariff(
                per_drive=per_drive + vehicle.travel_cost + vehicle.time_cost,
                per_wait=vehicle.time_cost,
                per_service=vehicle.time_cost + vehicle.service_cost,
                per_trip=0.0 if vehicle.reloads or vehicle.has_left else vehicle.fixed_cost,
            )
        )
    return Tariff(*np.median(tariffs, 0).tolist())


def costs_alone(data: ProblemData) -> F64:
    """About what a trip for each stop [S] alone would cost."""
    geography = join_places(data, [])
    stops = stops_of(data, 0, data, geography)
    tariff = typical_tariff(data)
    drive = stops.out + stops.back
    if not len(geography.bases):  # Trips begin anywhere, so a stop's drive is from another.
        drive = geography.times(stops.location, np.roll(stops.location, 1))
    fixed_cost = max(vehicle.fixed_cost for vehicle in data.vehicles)
    return tariff.per_drive * drive + tariff.per_service * stops.service + fixed_cost


def urgent_prices(data: ProblemData) -> F64:
    """For each stop [S], a price at which it is surely served if it can be."""
    return URGENT_FACTOR * costs_alone(data)


def _median_ratio(values: F64, times: F64) -> float:
    is_leg = times > 0
    return float(np.median(values[is_leg] / times[is_leg])) if is_leg.any() else 1.0


def with_prizes(fleet: Fleet, stops: Ints, prices: F64) -> Fleet:
    """The same fleet, in which some stops may be left out at a price.

    Only its `data` knows of this. Building a fleet anew would take longer than a short search.
    """
    data = fleet.data
    is_optional, prize = data.is_optional.copy(), data.prize.copy()
    priority, count = data.priority.copy(), data.count.copy()
    own_prize = np.where(data.is_optional[stops], data.prize[stops], np.inf)
    is_optional[stops] = True
    prize[stops] = np.clip(prices, 0, own_prize)
    priority[stops] = 0
    count[stops] = 0
    data = replace(data, is_optional=is_optional, prize=prize, priority=priority, count=count)
    priced = copy.copy(fleet)
    object.__setattr__(priced, "data", data)
    object.__setattr__(priced, "paper_problem", None)
    return priced
