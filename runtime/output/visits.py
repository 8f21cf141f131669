"""Find a result's visits again in its fleet, to show them with their places and windows."""

from runtime.model.fleet import Fleet
from runtime.model.result import Result, Route, Visit
from runtime.model.sites import NOWHERE, Windows
from runtime.model.values import Id


def waiting(visit: Visit) -> float:
    """The time between the arrival and the start of the service."""
    waited = 0.0 if visit.start is None else visit.start - visit.arrival
    return waited if waited > 1e-13 * visit.arrival else 0.0


def paths(fleet: Fleet, routes: list[Route]) -> list[list[int]]:
    """The site at which each route starts, then that of each visit. A break is where it stands."""
    site_of: dict[tuple[str, Id | None], int] = {
        name: site for site, name in enumerate(fleet.sites.kinds_and_ids())
    }
    found = []
    for driver, route in zip(fleet.sites.drivers, routes, strict=True):
        path = [driver.start]
        for visit in route.stops:
            stands = visit.kind == "break"
            path.append(path[-1] if stands else site_of.get((visit.kind, visit.id), driver.end))
        first = next((site for site in path if site != NOWHERE), NOWHERE)
        found.append([first if site == NOWHERE else site for site in path])
    return found


def windows(fleet: Fleet, routes: list[Route]) -> list[list[Windows]]:
    """Those of each visit of each route, as the user stated them."""
    sites, found = fleet.sites, []
    for driver, route, path in zip(sites.drivers, routes, paths(fleet, routes), strict=True):
        breaks = iter(driver.breaks)
        found.append(
            [
                next(breaks).windows
                if v.kind == "break"
                else sites.promised.get(s, sites.windows[s])
                for v, s in zip(route.stops, path[1:], strict=True)
            ]
        )
    return found


def left_out_sites(fleet: Fleet, result: Result) -> list[int]:
    """The stop or the pickup of each task that is left out."""
    site_of = {name: site for site, name in enumerate(fleet.sites.kinds_and_ids())}
    return [
        site_of["stop" if e.kind == "stop" else "pickup", e.id] for e in result.unassigned or ()
    ]
