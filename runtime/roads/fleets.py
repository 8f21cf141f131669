"""Give a fleet the roads' times and distances, and draw its routes along the streets."""

from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Ints
from runtime.errors import InputError
from runtime.limits import check_count
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place
from runtime.model.problem_data import ProblemData
from runtime.model.result import Result
from runtime.model.visits import Streets, route_locations
from runtime.notices import notice
from runtime.roads import NOMINAL_SPEED

if TYPE_CHECKING:  # Loading an HTTP client would slow every start.
    from runtime.roads.osrm import Osrm, RoadMatrices

# How far a place may be from the nearest road, to which OSRM snaps it.
SNAP_NOTICE_METRES = 250
SNAP_ERROR_METRES = 2000
MAX_NAMED = 5  # Places in one message.

PlaceT = TypeVar("PlaceT", bound=Place)


class OffRoadError(InputError):
    """A place is one that the roads do not reach."""


def on_roads(instance: Instance, roads: "Osrm | None") -> Instance:
    """Give a fleet the roads' kilometres and minutes, unless it has matrices of its own.

    Without `roads` it stays as it is, and the user is told if that means straight lines on a map.
    """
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
    # Locations at the same point share one of the R rows. The shapes are [R, 2] and [R].
    points, location_of_row = np.unique(places.points, axis=0, return_index=True)
    check_count("places in a matrix", len(points))
    matrices = roads.table(points)
    _check_reachable(matrices, instance.data, location_of_row)
    return _with_matrices(instance, points, matrices)


def _check_reachable(matrices: "RoadMatrices", data: ProblemData, location_of_row: Ints) -> None:
    """OSRM moves a place to the nearest road however far that is, and says nothing."""
    snap_metres = matrices.snap_metres
    off_road = location_of_row[snap_metres > SNAP_ERROR_METRES]
    if len(off_road):
        names = _describe_locations(data, off_road)
        message = f"{names}: up to {snap_metres.max() / 1000:,.1f} km from the nearest road"
        if 2 * len(off_road) > len(snap_metres):
            message += "; are lat and lon swapped, or is the map of another region?"
        raise OffRoadError(message)

    no_way = np.isnan(matrices.seconds) | np.isnan(matrices.metres)  # [R, R]
    no_round_trip = no_way | no_way.T
    if no_round_trip.any():
        best_connected = no_round_trip.sum(1).argmin()
        names = _describe_locations(data, location_of_row[no_round_trip[best_connected]])
        raise OffRoadError(f"{names}: no road leads there from the other places, and back")

    far_from_road = location_of_row[snap_metres > SNAP_NOTICE_METRES]
    if len(far_from_road):
        names = _describe_locations(data, far_from_road)
        farthest = snap_metres.max()
        notice(f"{names}: up to {farthest:.0f} m from the nearest road, which stands for it.")


def _describe_locations(data: ProblemData, locations: Ints) -> str:
    first_few = np.sort(locations)[:MAX_NAMED].tolist()
    names = ", ".join(_describe_location(data, location) for location in first_few)
    if len(locations) > MAX_NAMED:
        names += f" and {len(locations) - MAX_NAMED} more"
    return names


def _describe_location(data: ProblemData, location: int) -> str:
    if data.is_call(location) or data.is_depot(location):
        return data.describe_location(location)
    vehicle_id, vehicle = next(
        (vehicle_id, vehicle)
        for vehicle_id, vehicle in zip(data.vehicle_ids, data.vehicles, strict=True)
        if location in (vehicle.start, vehicle.end)
    )
    end = "start" if location == vehicle.start else "end"
    return f"the {end} of vehicle {vehicle_id!r}"


def _with_matrices(fleet: Fleet, points: F64, matrices: "RoadMatrices") -> Fleet:
    """Point every place to its row of the matrices, which have a row for each of `points`."""
    row_of_point = {(lon, lat): row for row, (lon, lat) in enumerate(points.tolist())}
    usual_speed = fleet.display.usual_speed or float(fleet.data.speed.max())
    if fleet.display.usual_speed is None and (fleet.data.speed != NOMINAL_SPEED).any():
        notice(
            "On roads, the fastest vehicle takes the roads' own times, and the others longer in "
            "proportion to their stated speeds."
        )

    def with_row(place: PlaceT) -> PlaceT:
        # The pickup of an order that is aboard is in no row.
        return structs.replace(place, at=row_of_point.get((place.lon, place.lat), 0))

    vehicles = [
        structs.replace(
            vehicle,
            speed=speed / usual_speed,
            start=with_row(vehicle.start) if isinstance(vehicle.start, Place) else vehicle.start,
            end=with_row(vehicle.end) if isinstance(vehicle.end, Place) else vehicle.end,
        )
        for vehicle, speed in zip(fleet.vehicles, fleet.data.speed.tolist(), strict=True)
    ]
    orders = [
        structs.replace(order, pickup=with_row(order.pickup), delivery=with_row(order.delivery))
        for order in fleet.orders
    ]
    return replace(
        fleet,
        vehicles=vehicles,
        stops=[with_row(stop) for stop in fleet.stops],
        orders=orders,
        depots=[with_row(depot) for depot in fleet.depots],
        distances=matrices.metres / 1000,
        durations=matrices.seconds / 60,
        problem="vrp",  # The short forms have no durations.
        display=fleet.display._replace(on_roads=True),
    )


def streets(instance: Instance, result: Result, roads: "Osrm | None") -> Streets | None:
    """Fetch the way of each route along the streets. None if it was not planned on them."""
    if roads is None or not isinstance(instance, Fleet) or not instance.display.on_roads:
        return None
    points = instance.data.places.points
    assert points is not None
    routes = result.routes or []
    lines: Streets = []
    for route, locations in zip(routes, route_locations(instance, routes), strict=True):
        waypoints = [location for location, _ in groupby(locations)]  # None twice in a row.
        lines.append(roads.route_geometry(points[waypoints]) if route.stops else [])
    return lines
