"""Put a fleet on the roads, and draw its routes along them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Ints
from runtime.errors import InputError
from runtime.formats.settings import ReadOptions
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place
from runtime.model.result import Result
from runtime.notices import notice
from runtime.output.visits import Streets, paths

if TYPE_CHECKING:  # Loading an HTTP client would slow every start.
    from runtime.roads.osrm import Osrm, Table

FAR, TOO_FAR = 250, 2000  # Metres from a road: worth a notice, and an error.
NOMINAL_SPEED = 50.0  # Only the ratios of speeds count on roads.
MOST_NAMED = 5
P = TypeVar("P", bound=Place)


class OffRoadError(InputError):
    """A place that the roads do not reach."""


def for_roads(settings: ReadOptions) -> ReadOptions:
    """With these, a file need not state a speed."""
    return replace(settings, speed=settings.speed or NOMINAL_SPEED)


def on_roads(instance: Instance, roads: "Osrm | None") -> Instance:
    """With the roads' kilometres and minutes, or else with a word on straight lines."""
    if not isinstance(instance, Fleet):
        return instance
    places = instance.data.places
    if places.has_matrix:
        if roads is not None:
            notice(f"{instance.name}: its own matrices are used, and not the roads.")
        return instance
    if roads is None:
        if places.geographic:
            notice("Distances are straight lines. For road times and distances, add --roads.")
        return instance
    if not places.geographic or places.points is None:
        raise InputError("roads need places with lat and lon, and these have x and y")
    points, first = np.unique(places.points, axis=0, return_index=True)  # [R, 2] and [R]
    table = roads.table(points)
    _check(table, lambda rows: _names(instance, first[rows]))
    return _with_table(instance, points, table)


def _names(fleet: Fleet, chosen: Ints) -> str:
    data = fleet.data

    def name(site: int) -> str:
        if site < data.num_calls + len(data.depot_ids):
            return data.describe_location(site)
        index, driver = next((v, d) for v, d in enumerate(data.vehicles) if site in d[:2])
        end = "start" if site == driver.start else "end"
        return f"the {end} of vehicle {data.vehicle_ids[index]!r}"

    named = ", ".join(map(name, np.sort(chosen)[:MOST_NAMED].tolist()))
    return named + f" and {len(chosen) - MOST_NAMED} more" * (len(chosen) > MOST_NAMED)


def _check(table: "Table", names: Callable[[Ints], str]) -> None:
    """OSRM moves a place to the nearest road however far that is, and says nothing."""
    if len(lost := np.flatnonzero(table.off_road > TOO_FAR)):
        hint = "; are lat and lon swapped, or is the map of another region?"
        raise OffRoadError(
            f"{names(lost)}: up to {table.off_road.max() / 1000:,.1f} km from the nearest road"
            + hint * (2 * len(lost) > len(table.off_road))
        )
    closed = np.isnan(table.seconds) | np.isnan(table.metres)
    apart = closed | closed.T  # [R, R]
    if apart.any():
        cut_off = np.flatnonzero(apart[apart.sum(1).argmin()])
        raise OffRoadError(f"{names(cut_off)}: no road leads there from the other places, and back")
    if len(far := np.flatnonzero(table.off_road > FAR)):
        most = table.off_road.max()
        notice(f"{names(far)}: up to {most:.0f} m from the nearest road, which stands for it.")


def _with_table(fleet: Fleet, points: F64, table: "Table") -> Fleet:
    rows = {(lon, lat): row for row, (lon, lat) in enumerate(points.tolist())}
    usual = fleet.display.usual_speed or float(fleet.data.speed.max())
    if fleet.display.usual_speed is None and (fleet.data.speed != NOMINAL_SPEED).any():
        notice(
            "On roads, the fastest vehicle takes the roads' own times, and the others longer in "
            "proportion to their stated speeds."
        )

    def at(place: P) -> P:
        # The pickup of an order that is aboard is in no row.
        return structs.replace(place, at=rows.get((place.lon, place.lat), 0))

    vehicles = [
        structs.replace(
            each,
            speed=speed / usual,
            start=at(each.start) if isinstance(each.start, Place) else each.start,
            end=at(each.end) if isinstance(each.end, Place) else each.end,
        )
        for each, speed in zip(fleet.vehicles, fleet.data.speed.tolist(), strict=True)
    ]
    orders = [
        structs.replace(o, pickup=at(o.pickup), delivery=at(o.delivery)) for o in fleet.orders
    ]
    return replace(
        fleet,
        vehicles=vehicles,
        stops=list(map(at, fleet.stops)),
        orders=orders,
        depots=list(map(at, fleet.depots)),
        distances=table.metres / 1000,
        durations=table.seconds / 60,
        problem="vrp",  # The shorter forms have no durations.
        display=fleet.display._replace(on_roads=True),
    )


def streets(instance: Instance, result: Result, roads: "Osrm | None") -> Streets | None:
    """The way of each route along the streets, if it was planned on them."""
    if roads is None or not isinstance(instance, Fleet) or not instance.display.on_roads:
        return None
    points, routes = instance.data.places.points, result.routes or []
    assert points is not None
    return [
        roads.street_line(points[[site for site, _ in groupby(path)]]) if route.stops else []
        for route, path in zip(routes, paths(instance, routes), strict=True)
    ]
