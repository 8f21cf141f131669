"""Ordinary mess in rows: repeats and rows without a place. And places that cannot be right."""

from collections.abc import Sequence

import numpy as np

from runtime.errors import InputError
from runtime.formats.tables.build.calls import Site, Task
from runtime.formats.tables.build.legs import Legs
from runtime.formats.tables.build.rows import Reading

MAX_NAMED = 10  # Rows in one remark.
FAR_DEGREES = 5.0  # A place so far from the middle of all others is in another country.


def without_repeats(reading: Reading, tasks: Sequence[Task]) -> list[Task]:
    """Keep one of the rows that have the same id and say the same."""
    first_with_id: dict[tuple[int, str], Task] = {}
    kept, repeats = [], []
    for task in tasks:
        first = (
            task
            if task.id is None
            else first_with_id.setdefault((len(task.sites), str(task.id)), task)
        )
        if first is task:
            kept.append(task)
        elif first == task:
            repeats.append(task)
        else:
            kind = "stop" if len(task.sites) == 1 else "order"
            raise InputError(
                f"the {kind} id {task.id!r} is repeated, in rows that differ. If each row is a "
                f"{kind} of its own, read that column as the name: --column name=TITLE"
            )
    if repeats:
        reading.remark(f"Rows that repeat another are taken once: {_names(repeats)}")
    return kept


def with_places(reading: Reading, tasks: Sequence[Task], legs: Legs) -> list[Task]:
    """Leave out and list the tasks that have no place."""
    middle = _middle([site for task in tasks for site in task.sites])
    kept: list[Task] = []
    left_out: dict[str, list[Task]] = {}  # By cause.
    for task in tasks:
        causes = [_lack_of_place(site, task.description, legs, middle) for site in task.sites]
        if cause := next(filter(None, causes), None):
            left_out.setdefault(cause, []).append(task)
        else:
            kept.append(task)
    if not kept and left_out:
        cause, lacking = next(iter(left_out.items()))
        raise InputError(f"every stop or order {cause}, such as {lacking[0].description}")
    if not kept:
        raise InputError("there is no stop or order in the rows that are read")
    for cause, lacking in left_out.items():
        reading.remark(f"Left out, since it {cause}: {_names(lacking)}")
    return kept


def check_bases(depots: Sequence[Site], tasks: Sequence[Task], legs: Legs) -> None:
    """Refuse a depot without a place. With durations, coordinates only draw: all places or none."""
    sites = [site for task in tasks for site in task.sites]
    middle = _middle(sites)
    for depot in depots:
        name = f"the depot {depot.keys[0]!r}" if depot.keys else "the depot"
        if cause := _lack_of_place(depot, name, legs, middle):
            raise InputError(f"{name} {cause}")
    if legs.has("duration") and not all(site.has_place for site in (*depots, *sites)):
        for site in (*depots, *sites):
            site.coordinates = {}


def _middle(sites: Sequence[Site]) -> tuple[float, float] | None:
    """The median latitude and longitude, if there are enough of those to tell."""
    points = [_degrees(site) for site in sites if "lat" in site.coordinates and site.has_place]
    if len(points) < 3:
        return None
    lat, lon = np.median(points, axis=0).tolist()
    return lat, lon


def _degrees(site: Site) -> tuple[float, float]:
    return site.coordinates["lat"], site.coordinates["lon"]


def _lack_of_place(
    site: Site, name: str, legs: Legs, middle: tuple[float, float] | None
) -> str | None:
    """How a site has no place, if it has none. Raises `InputError` if its degrees are swapped."""
    if site.has_place and "lat" in site.coordinates:
        lat, lon = _degrees(site)
        is_far = middle is not None and _degrees_apart((lat, lon), middle) > FAR_DEGREES
        is_swapped = middle is not None and _degrees_apart((lon, lat), middle) < FAR_DEGREES / 2
        if (is_far and is_swapped) or abs(lon) <= 90 < abs(lat) <= 180:
            raise InputError(
                f"{name} is at {lat:g}, {lon:g}: its latitude and longitude are swapped"
            )
        if is_far and (lat, lon) == (0, 0) and not legs:
            return "is at 0,0, which is in the sea and stands for no place"
    if legs:
        legs.place(site)
        return None if site.row is not None else "is not in the legs"
    return None if site.has_place else "has no place"


def _degrees_apart(point: tuple[float, float], other: tuple[float, float]) -> float:
    return max(abs(point[0] - other[0]), abs(point[1] - other[1]))


def _names(tasks: Sequence[Task]) -> str:
    names = ", ".join(task.description for task in tasks[:MAX_NAMED])
    return names if len(tasks) <= MAX_NAMED else f"{names} and {len(tasks) - MAX_NAMED} more"
