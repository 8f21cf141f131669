"""Give a fleet the roads' times and distances, and draw its routes along the streets."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Bools, Ints
from runtime.errors import BackendError, InputError
from runtime.limits import check_count
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Place
from runtime.model.profiles import Profile
from runtime.model.result import Result
from runtime.model.visits import Streets, route_locations
from runtime.notices import notice
from runtime.roads import NOMINAL_SPEED
from runtime.roads.reach import bases_of, check_reached, reached_rows, within_reach
from runtime.roads.sources import Roads

if TYPE_CHECKING:  # Loading an HTTP client would slow every start.
    from runtime.roads.osrm import Osrm

CLOSED_ROAD = 1e9

PlaceT = TypeVar("PlaceT", bound=Place)


def on_roads(instance: Instance, roads: Roads | None, wants_streets: bool = True) -> Instance:
    """Give a fleet from the roads the matrices that it lacks, for each of its profiles.

    Without `roads` it stays as it is, and the user is told if that means straight lines on a map.
    Unless it `wants_streets`, durations get distances only if a rule or a price needs those.
    """
    if not isinstance(instance, Fleet):
        return instance
    data = instance.data
    if roads is None:
        if data.places.geographic and not all(places.has_matrix for places in data.profiles):
            notice("Distances are straight lines. For road times and distances, add --roads.")
        return instance
    if any(places.has_matrix for places in data.profiles):
        return _complete_matrices(instance, roads, wants_streets)
    if not data.places.geographic or data.places.points is None:
        raise InputError("roads need places with lat and lon, and these have x and y")
    # Locations at the same point share one of the R rows. The shapes are [R, 2] and [P].
    points, row_of_location = np.unique(data.places.points, axis=0, return_inverse=True)
    names = list(dict.fromkeys(vehicle.profile for vehicle in instance.vehicles))
    profiles, reached = _fetch(instance, roads, names, row_of_location.ravel())
    return within_reach(_with_matrices(instance, points, profiles), reached)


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
    raise InputError(
        f"there are no roads for the profile {name!r}. "
        f"Add --roads {name}=URL, or {name}=FILE for a map's"
    )


def _fetch(
    fleet: Fleet, roads: Roads, names: Sequence[str | None], row_of_location: Ints
) -> tuple[dict[str | None, Profile], dict[str | None, Bools]]:
    """The roads' matrices for some profiles in the fleet's units, and the locations [P] reached.

    Each profile must reach its vehicles' bases, and some profile every other place.
    """
    data = fleet.data
    assert data.places.points is not None
    _, location_of_row = np.unique(row_of_location, return_index=True)  # [R]
    check_count("places in a matrix", len(location_of_row))
    points = data.places.points[location_of_row]
    tables = {name: _client(fleet, roads, name).table(points) for name in names}
    reached = {name: reached_rows(table) for name, table in tables.items()}
    is_lost = ~np.any(list(reached.values()), axis=0)  # [R]

    seconds, metres = (1, 1) if fleet.display.in_seconds else (60, 1000)
    profiles = {}
    for name, table in tables.items():
        is_needed = is_lost.copy()
        is_needed[row_of_location[bases_of(fleet, name)]] = True
        check_reached(data, name, table, location_of_row, reached[name], is_needed)
        profiles[name] = Profile(
            distances=np.nan_to_num(table.metres / metres, nan=CLOSED_ROAD),
            durations=np.nan_to_num(table.seconds / seconds, nan=CLOSED_ROAD),
        )
    return profiles, {name: rows[row_of_location] for name, rows in reached.items()}


def _complete_matrices(fleet: Fleet, roads: Roads, wants_streets: bool) -> Fleet:
    """Keep the matrices that a fleet has, and add distances and whole profiles from the roads."""
    stated: dict[str | None, Profile] = dict(fleet.profiles.items())
    stated[None] = Profile(distances=fleet.distances, durations=fleet.durations)
    completed = {}
    for name in dict.fromkeys(vehicle.profile for vehicle in fleet.vehicles):
        own = stated.get(name, Profile())
        if own.distances is not None:
            continue
        is_needed = own.durations is None or _needs_distances(fleet, name)
        try:
            if is_needed or (wants_streets and fleet.data.places.geographic):
                completed[name] = _completed(fleet, roads, name, own)
        except (InputError, BackendError) as error:
            if is_needed:
                raise
            notice(f"The roads give no distances, since {error}.")
    if not completed:
        notice(f"{fleet.name}: its own matrices are used, and not the roads.")
        return replace(fleet, awaits_roads=False)

    vehicles = list(fleet.vehicles)
    timed_by_roads = {name for name in completed if stated.get(name, Profile()).durations is None}
    if completed.keys() - timed_by_roads:
        notice(
            "The durations are the instance's own. "
            "Distances, and any limit on them, go by the roads."
        )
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


def _needs_distances(fleet: Fleet, profile: str | None) -> bool:
    vehicles = [vehicle for vehicle in fleet.vehicles if vehicle.profile == profile]
    return any(vehicle.max_distance is not None or vehicle.distance_cost for vehicle in vehicles)


def _completed(fleet: Fleet, roads: Roads, name: str | None, own: Profile) -> Profile:
    """A profile with the matrices that it lacks, by the fleet's own rows."""
    if not fleet.data.places.geographic:
        what = "the fleet" if name is None else f"the profile {name!r}"
        raise InputError(f"{what} lacks matrices, and roads need lat and lon for every place")
    rows, row_of_location = np.unique(fleet.data.address, return_inverse=True)
    fetched = _fetch(fleet, roads, [name], row_of_location)[0][name]
    size = rows.max() + 1 if own.durations is None else len(np.asarray(own.durations))
    distances, durations = np.zeros((2, size, size))
    distances[np.ix_(rows, rows)] = fetched.distances
    durations[np.ix_(rows, rows)] = fetched.durations
    return replace(
        own, distances=distances, durations=durations if own.durations is None else own.durations
    )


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
