"""Find a result's visits again in its instance, to show them with places and windows."""

from runtime.model.fleet import Fleet
from runtime.model.problem_data import NOWHERE
from runtime.model.result import Operation, Result, Route, Visit
from runtime.model.shop import Shop
from runtime.model.types import Id, TimeWindows

Streets = list[list[list[float]]]  # For each route, its way on the roads: longitudes and latitudes.


def waiting(visit: Visit) -> float:
    """The time between the arrival and the start of the service."""
    waited = 0.0 if visit.start is None else visit.start - visit.arrival
    return waited if waited > 1e-13 * visit.arrival else 0.0


def by_machine(shop: Shop, result: Result) -> list[tuple[Id, list[Operation], float]]:
    """Each machine, its operations in order, and the share of the plan's time that it is busy."""
    own: dict[Id, list[Operation]] = {machine: [] for machine in shop.machine_ids}
    schedule = sorted(result.schedule or (), key=lambda each: each.start)
    for each in schedule:
        own[each.machine].append(each)
    span = max((each.end for each in schedule), default=0) - (schedule[0].start if schedule else 0)
    return [
        (machine, work, sum(each.end - each.start + each.setup for each in work) / (span or 1))
        for machine, work in own.items()
    ]


def paths(fleet: Fleet, routes: list[Route]) -> list[list[int]]:
    """The site at which each route starts, then that of each visit. A break is where it stands."""
    site_of: dict[tuple[str, Id | None], int] = {
        name: site for site, name in enumerate(fleet.data.kinds_and_ids())
    }
    found = []
    for driver, route in zip(fleet.data.vehicles, routes, strict=True):
        path = [driver.start]
        for visit in route.stops:
            stands = visit.kind == "break"
            path.append(path[-1] if stands else site_of.get((visit.kind, visit.id), driver.end))
        first = next((site for site in path if site != NOWHERE), NOWHERE)
        found.append([first if site == NOWHERE else site for site in path])
    return found


def windows(fleet: Fleet, routes: list[Route]) -> list[list[TimeWindows]]:
    """Those of each visit of each route, as the user stated them."""
    data, found = fleet.data, []
    for driver, route, path in zip(data.vehicles, routes, paths(fleet, routes), strict=True):
        breaks = iter(driver.breaks)
        found.append(
            [
                next(breaks).windows
                if v.kind == "break"
                else data.original_windows.get(s, data.windows[s])
                for v, s in zip(route.stops, path[1:], strict=True)
            ]
        )
    return found


def left_out_sites(fleet: Fleet, result: Result) -> list[int]:
    """The stop or the pickup of each task that is left out."""
    site_of = {name: site for site, name in enumerate(fleet.data.kinds_and_ids())}
    return [
        site_of["stop" if e.kind == "stop" else "pickup", e.id] for e in result.unassigned or ()
    ]
