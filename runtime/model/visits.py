"""Map the visits of a result, which carry the user's ids, back to the locations of its fleet."""

from runtime.model.fleet import Fleet
from runtime.model.problem_data import NOWHERE
from runtime.model.result import Route
from runtime.model.types import Id

Streets = list[list[list[float]]]  # For each route, its way on the roads: longitudes and latitudes.


def route_locations(fleet: Fleet, routes: list[Route]) -> list[list[int]]:
    """For each route, list the location of its start and then that of each visit.

    A break is taken where the vehicle stands. A route without a start begins at its first call.
    """
    location_of: dict[tuple[str, Id | None], int] = {
        kind_and_id: location for location, kind_and_id in enumerate(fleet.data.kinds_and_ids())
    }
    locations_by_route = []
    for vehicle, route in zip(fleet.data.vehicles, routes, strict=True):
        locations = [vehicle.start]
        for visit in route.stops:
            if visit.kind == "break":
                locations.append(locations[-1])
            else:  # Only the route's end is neither a call nor a depot.
                locations.append(location_of.get((visit.kind, visit.id), vehicle.end))
        locations_by_route.append(_replace_nowhere(locations))
    return locations_by_route


def _replace_nowhere(locations: list[int]) -> list[int]:
    """Put the route's first real location in place of each `NOWHERE`."""
    first = next((location for location in locations if location != NOWHERE), NOWHERE)
    return [first if location == NOWHERE else location for location in locations]
