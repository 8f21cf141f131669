"""Give a fleet the roads' times and distances, and draw its routes along the streets."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Ints
from runtime.errors import BackendError, InputError
from runtime.limits import check_count
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place
from runtime.model.problem_data import ProblemData
from runtime.model.profiles import Profile
from runtime.model.result import Result
from runtime.model.visits import Streets, route_locations
from runtime.notices import notice
from runtime.roads import NOMINAL_SPEED
from runtime.roads.sources import Roads

if TYPE_CHECKING:  # Loading an HTTP client would slow every start.
    from runtime.roads.osrm import Osrm, RoadMatrices

# How far a place may be from the nearest road, to which OSRM snaps it.
SNAP_NOTICE_METRES = 250
SNAP_ERROR_METRES = 2000
MAX_NAMED = 5  # Places in one message.

PlaceT = TypeVar("PlaceT", bound=Place)


class OffRoadError(InputError):
    """A place is one that the roads do not reach."""


def on_roads(instance: Instance, roads: Roads | None) -> Instance:
    """Give a fleet from the roads the matrices that it lacks, for each of its profiles.

    Without `roads` it stays as it is, and the user is told if that means straight lines on a map.
    """
    if not isinstance(instance, Fleet):
        return instance
    data = instance.data
    if roads is None:
        if data.places.geographic and not all(places.has_matrix for places in data.profiles):
            notice("Distances are straight lines. For road times and distances, add --roads.")
        return instance
    if any(places.has_matrix for places in data.profiles):
        return _complete_matrices(instance, roads)
    if not data.places.geographic or data.places.points is None:
        raise InputError("roads need places with lat and lon, and these have x and y")
    # Locations at the same point share one of the R rows. The shapes are [R, 2] and [R].
    points, location_of_row = np.unique(data.places.points, axis=0, return_index=True)
    names = dict.fromkeys(vehicle.profile for vehicle in instance.vehicles)
    profiles = {name: _fetch(instance, roads, name, location_of_row) for name in names}
    return _with_matrices(instance, points, profiles)


def _client(fleet: Fleet, roads: Roads, profile: str | None) -> "Osrm":
    """The client for one of a fleet's profiles. Raises `InputError` if there is none."""
    if client := roads.client(profile):
        return client
    name = profile or "car"
    # Where all vehicles are alike, the one server may well have been set up for them.
    is_only_profile = all(vehicle.profile == profile for vehicle in fleet.vehicles)
    if is_only_profile and (client := roads.client(None)):
        notice(
            f"The profile {name!r} is given the roads that were named for no profile, which are "
            f"usually a car's. If it needs others, add --roads {name}=URL."
        )
        return client
    raise InputError(f"there are no roads for the profile {name!r}. Add --roads {name}=URL")


def _fetch(fleet: Fleet, roads: Roads, profile: str | None, locations: Ints) -> Profile:
    """The roads' matrices between some locations, in the fleet's units."""
    points = fleet.data.places.points
    assert points is not None
    check_count("places in a matrix", len(locations))
    matrices = _client(fleet, roads, profile).table(points[locations])
    try:
        _check_reachable(matrices, fleet.data, locations)
    except OffRoadError as error:
        raise OffRoadError(f"{error}" if profile is None else f"by {profile!r}, {error}") from None
    if fleet.display.in_seconds:
        return Profile(distances=matrices.metres, durations=matrices.seconds)
    return Profile(distances=matrices.metres / 1000, durations=matrices.seconds / 60)


def _complete_matrices(fleet: Fleet, roads: Roads) -> Fleet:
    """Keep the matrices that a fleet has, and add distances and whole profiles from the roads."""
    stated: dict[str | None, Profile] = dict(fleet.profiles.items())
    stated[None] = Profile(distances=fleet.distances, durations=fleet.durations)
    completed = {}
    for name in dict.fromkeys(vehicle.profile for vehicle in fleet.vehicles):
        own = stated.get(name, Profile())
        if own.distances is None and (from_roads := _for_own_rows(fleet, roads, name, own)):
            durations = from_roads.durations if own.durations is None else own.durations
            completed[name] = replace(own, distances=from_roads.distances, durations=durations)
    if not completed:
        notice(f"{fleet.name}: its own matrices are used, and not the roads.")
        return replace(fleet, awaits_roads=False)

    vehicles = list(fleet.vehicles)
    timed_by_roads = {name for name in completed if stated.get(name, Profile()).durations is None}
    for index, speed in enumerate(_relative_speeds(fleet, timed_by_roads)):
        vehicle, prices = vehicles[index], fleet.data.vehicles[index]
        if vehicle.profile in timed_by_roads:
            vehicles[index] = structs.replace(vehicle, speed=speed)
        elif vehicle.profile in completed:  # Distances must not become what is minimised.
            vehicles[index] = structs.replace(vehicle, travel_cost=prices.travel_cost)
    own = completed.pop(None, stated[None])
    return replace(
        fleet,
        vehicles=vehicles,
        distances=own.distances,
        durations=own.durations,
        profiles={**fleet.profiles, **{str(name): p for name, p in completed.items()}},
        awaits_roads=False,
        problem="vrp",
        display=fleet.display._replace(follows_roads=True),
    )


def _for_own_rows(fleet: Fleet, roads: Roads, name: str | None, own: Profile) -> Profile | None:
    """The roads' matrices by the fleet's own rows. None if they fail, and it can do without."""
    vehicles = [vehicle for vehicle in fleet.vehicles if vehicle.profile == name]
    needs_distances = any(v.max_distance is not None or v.distance_cost for v in vehicles)
    is_needed = own.durations is None or needs_distances
    if not fleet.data.places.geographic:
        if is_needed:
            what = "the fleet" if name is None else f"the profile {name!r}"
            raise InputError(f"{what} lacks matrices, and roads need lat and lon for every place")
        return None

    rows, location_of_row = np.unique(fleet.data.address, return_index=True)
    try:
        fetched = _fetch(fleet, roads, name, location_of_row)
    except (InputError, BackendError) as error:
        if is_needed:
            raise
        notice(f"The roads give no distances, since {error}.")
        return None
    size = rows.max() + 1 if own.durations is None else len(np.asarray(own.durations))
    distances, durations = np.zeros((2, size, size))
    distances[np.ix_(rows, rows)] = fetched.distances
    durations[np.ix_(rows, rows)] = fetched.durations
    return Profile(distances=distances, durations=durations)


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


def _relative_speeds(fleet: Fleet, profiles: Collection[str | None]) -> list[float]:
    """Each vehicle's speed as a share of the roads' own, if it has one of some profiles."""
    speeds = fleet.data.speed  # [M]
    if fleet.display.usual_speed is not None:
        return (speeds / fleet.display.usual_speed).tolist()
    relative = np.ones(len(speeds))
    for profile in profiles:
        has_it = np.array([vehicle.profile == profile for vehicle in fleet.vehicles])
        relative[has_it] = speeds[has_it] / speeds[has_it].max()
        if (speeds[has_it] != NOMINAL_SPEED).any():
            notice(
                "On roads, the fastest vehicle of each profile takes the roads' own times, and the "
                "others longer in proportion to their stated speeds."
            )
    return relative.tolist()


def _with_matrices(fleet: Fleet, points: F64, profiles: Mapping[str | None, Profile]) -> Fleet:
    """Point every place to its row of the matrices, which have a row for each of `points`."""
    row_of_point = {(lon, lat): row for row, (lon, lat) in enumerate(points.tolist())}
    own = profiles.get(None, Profile())

    def with_row(place: PlaceT) -> PlaceT:
        # The pickup of an order that is aboard is in no row.
        return structs.replace(place, at=row_of_point.get((place.lon, place.lat), 0))

    vehicles = [
        structs.replace(
            vehicle,
            speed=speed,
            start=with_row(vehicle.start) if isinstance(vehicle.start, Place) else vehicle.start,
            end=with_row(vehicle.end) if isinstance(vehicle.end, Place) else vehicle.end,
        )
        for vehicle, speed in zip(fleet.vehicles, _relative_speeds(fleet, profiles), strict=True)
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
        distances=own.distances,
        durations=own.durations,
        profiles={
            **fleet.profiles,
            **{name: p for name, p in profiles.items() if name is not None},
        },
        awaits_roads=False,
        problem="vrp",  # The short forms have no durations.
        display=fleet.display._replace(on_roads=True, follows_roads=True),
    )


def streets(instance: Instance, result: Result, roads: Roads | None) -> Streets | None:
    """Fetch the way of each route along the streets. None if it was not planned on them."""
    if roads is None or not isinstance(instance, Fleet) or not instance.display.follows_roads:
        return None
    routes = result.routes or []
    paths = route_locations(instance, routes)
    return [
        street_line(instance, vehicle, paths[vehicle], roads) if route.stops else []
        for vehicle, route in enumerate(routes)
    ]


def street_line(fleet: Fleet, vehicle: int, path: Sequence[int], roads: Roads) -> list[list[float]]:
    """Fetch a vehicle's way through some locations, as longitudes and latitudes."""
    points = fleet.data.places.points
    assert points is not None
    waypoints = points[[location for location, _ in groupby(path)]]  # None twice in a row.
    # A profile with matrices of its own needs no roads, and is drawn on the usual ones.
    client = roads.client(fleet.vehicles[vehicle].profile) or roads.client(None)
    return client.route_geometry(waypoints) if client else waypoints.tolist()
