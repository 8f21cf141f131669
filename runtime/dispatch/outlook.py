"""Today's fleet with stops like those that are still to come, to see whether all would fit."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.dispatch.forecast import Forecast
from runtime.dispatch.stops import Stops
from runtime.dispatch.waves import Wave, last_waves
from runtime.model.fleet import Fleet
from runtime.model.items import Stop
from runtime.model.problem_data import ProblemData
from runtime.model.stated_ids import with_ids

MARGIN = 1.1  # On the number of stops that are expected, since today may be busier.
ID_PREFIX = "\0expected "  # No file can give a stop such an id.


def idling_is_a_loss(data: ProblemData) -> bool:
    """Whether a vehicle that stays at home now can do less over the day for it.

    If each makes one trip and all work equally late, it is as good later as now.
    """
    vehicles = data.vehicles
    ends = {(vehicle.shift_end, vehicle.leave_by) for vehicle in vehicles}
    return len(ends) > 1 or any(vehicle.reloads for vehicle in vehicles)


def with_expected_stops(fleet: Fleet, forecast: Forecast, wave: Wave) -> Fleet:
    """Add a day's worth of the past days' later stops, as far as today's vehicles suit them."""
    later = forecast.later(wave)
    count = round(MARGIN * len(later.location) / forecast.num_days)
    if not count or not fleet.stops:
        return fleet
    order = np.random.default_rng(0).permutation(len(later.location))
    expected = _as_items(fleet, forecast, later.take(np.resize(order, count)))
    stated = with_ids(fleet.stops, fleet.data.stop_ids)
    alone = replace(fleet, stops=expected, orders=(), starting_plan=None)
    is_possible = ~np.isnan(last_waves(alone.data, wave))
    possible = [stop for stop, keep in zip(expected, is_possible, strict=True) if keep]
    return replace(fleet, stops=[*stated, *possible], starting_plan=None)


def _as_items(fleet: Fleet, forecast: Forecast, stops: Stops) -> list[Stop]:
    """Write past stops as today's fleet would have them."""
    data, places = fleet.data, forecast.geography.places
    capacity = np.nan_to_num(np.median(data.capacity, 0), posinf=0.0)  # [K]
    day_ends = max(vehicle.shift_end for vehicle in data.vehicles)
    today = forecast.today.location
    nearest = today[forecast.geography.times(stops.location[:, None], today).argmin(1)]

    items = []
    for number, location in enumerate(stops.location.tolist()):
        twin = fleet.stops[nearest[number]]  # It has a place in every one of today's matrices.
        item = Stop(x=twin.x, y=twin.y, lat=twin.lat, lon=twin.lon, at=twin.at)
        if places.rows is not None and places.has_matrix:
            item = structs.replace(item, at=int(places.rows[location]))
        elif places.points is not None and not data.places.has_matrix:
            first, second = places.points[location].tolist()
            where = (
                {"lon": first, "lat": second} if places.geographic else {"x": first, "y": second}
            )
            item = structs.replace(item, **where)
        opens, closes = float(stops.opens[number]), min(float(stops.closes[number]), day_ends)
        items.append(
            structs.replace(
                item,
                id=f"{ID_PREFIX}{number}",
                demand=(stops.size[number] * capacity).tolist(),
                service=float(stops.service[number]),
                windows=[(min(opens, closes), closes)] if closes < np.inf else [],
                release=float(stops.release[number]),
            )
        )
    return items
