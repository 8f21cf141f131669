"""Find a result's visits again in its instance, to show them with places and windows."""

import numpy as np

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.problem_data import NOWHERE
from runtime.model.result import Result, Route, Visit
from runtime.model.scaling import scale_places
from runtime.model.types import TimeWindows
from runtime.model.visits import route_locations

_ROUNDING_ERROR = 1e-13  # A wait below this share of the arrival time is none.


def waiting_time(visit: Visit) -> float:
    """The time between the arrival and the start of the service."""
    if visit.start is None:
        return 0.0
    waited = visit.start - visit.arrival
    return waited if waited > _ROUNDING_ERROR * visit.arrival else 0.0


def remarks(visit: Visit) -> list[str]:
    """What went wrong at a visit: any of "late", "overdue" and "failed"."""
    return [remark for remark in ("late", "overdue", "failed") if getattr(visit, remark)]


def activity_at(visit: Visit) -> str:
    """What a timeline shows a vehicle doing at a visit: "break", "depot" or "service"."""
    return visit.kind if visit.kind in ("break", "depot") else "service"


def visit_windows(fleet: Fleet, routes: list[Route]) -> list[list[TimeWindows]]:
    """The time windows of each visit of each route, as the user stated them."""
    data = fleet.data
    windows_by_route = []
    for vehicle, route, path in zip(
        data.vehicles, routes, route_locations(fleet, routes), strict=True
    ):
        break_windows = {number: rest.windows for number, rest in enumerate(vehicle.breaks, 1)}
        break_number = 0
        windows = []
        for visit, location in zip(route.stops, path[1:], strict=True):
            if visit.kind == "break":
                break_number = visit.id if isinstance(visit.id, int) else break_number + 1
                windows.append(break_windows.get(break_number, ()))
            else:
                windows.append(data.original_windows.get(location, data.windows[location]))
        windows_by_route.append(windows)
    return windows_by_route


def unassigned_locations(fleet: Fleet, result: Result) -> list[int]:
    """The location of each unassigned task: the stop, or the order's pickup."""
    location_of = {name: location for location, name in enumerate(fleet.data.kinds_and_ids())}
    locations = []
    for task in result.unassigned or ():
        if task.kind == "stop":
            locations.append(location_of["stop", task.id])
        else:
            locations.append(location_of["pickup", task.id])
    return locations


def base_locations(fleet: Fleet) -> list[int]:
    """The locations at which any vehicle starts, ends or may reload, in order."""
    locations: set[int] = set()
    for vehicle in fleet.data.vehicles:
        locations.update((vehicle.start, vehicle.end, *vehicle.reloads))
    return sorted(locations - {NOWHERE})


def estimate_points(fleet: Fleet) -> Array:
    """Estimate coordinates [P, 2] to draw a fleet at that has only a matrix."""
    every_location = np.arange(fleet.data.num_locations)
    return scale_places(fleet.data.places.select(every_location)).xy
