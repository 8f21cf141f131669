"""A section's rows as places, calls, stops, orders and depots."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from runtime.errors import InputError
from runtime.formats.tables.build.rows import NO, YES, Rows, Span, common
from runtime.formats.tables.fields import ENDS
from runtime.formats.tables.find.table import BLANKS
from runtime.limits import MAX_NUMBER, check_count
from runtime.model.types import Id

_PAIR = re.compile(r"(?:POINT\s*)?[\[(]?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*[\])]?", re.I)
_PRIORITY_WORDS = {
    1: "low baja baixa niedrig basse bassa",
    2: "medium normal standard regular media média mittel moyenne",
    3: "high express alta hoch haute",
    4: "urgent critical emergency urgente critica crítica dringend",
}
PRIORITY_OF_WORD = {
    **dict.fromkeys(NO, 0),
    **dict.fromkeys(YES, 1),
    **{word: rank for rank, words in _PRIORITY_WORDS.items() for word in words.split()},
}


@dataclass
class Site:
    """A place with its service and its hours: a depot, a stop, or one end of an order."""

    where: str = field(compare=False)
    coordinates: dict[str, float]
    keys: list[str]  # What it may be called in the legs, the likeliest first.
    service: float | None = None
    windows: list[Span] = field(default_factory=list)
    row: int | None = None  # In the matrices.
    work: dict[str, object] = field(default_factory=dict)  # Its further fields as a `Call`.

    @property
    def has_place(self) -> bool:
        """Whether it has both of its coordinates."""
        return len(self.coordinates) == 2

    def place_fields(self) -> dict[str, object]:
        """Its fields as a `Place`."""
        coordinates = self.coordinates if self.has_place else {}
        return {**coordinates, **({} if self.row is None else {"at": self.row})}

    def call_fields(self) -> dict[str, object]:
        """Its fields as a `Call`."""
        times = without_blanks(service=self.service, windows=self.windows)
        return self.place_fields() | times | self.work


@dataclass
class Task:
    """A stop, which has one site, or an order, which has two."""

    id: Id | None
    name: str
    sites: list[Site]
    skills: list[str]
    depot: str
    vehicle_type: str
    fields: dict[str, object]  # The others, as a `Stop` or an `Order` has them.

    @property
    def description(self) -> str:
        """What messages call it."""
        return self.sites[0].where if self.id is None else repr(self.id)


def without_blanks(**fields: object) -> dict[str, object]:
    """The fields that are not None or empty."""
    return {name: value for name, value in fields.items() if value not in (None, [], {})}


def coordinate_pair(cell: object) -> tuple[float, float] | None:
    """The latitude and longitude in one cell. WKT's POINT has them the other way round."""
    found = _PAIR.fullmatch(str(cell))
    if found is None:
        return None
    first, second = float(found[1]), float(found[2])
    return (second, first) if str(cell)[0] in "Pp" else (first, second)


def coordinates(rows: Rows, prefix: str = "") -> list[dict[str, float]]:
    """Each row's coordinates, as far as it has any."""
    found: list[dict[str, float]] = [{} for _ in range(len(rows))]
    named = [axis for axis in ("x", "y", "lat", "lon", "place") if rows.has(prefix + axis)]
    if named not in ([], ["x", "y"], ["lat", "lon"], ["place"]):
        listed = ", ".join(prefix + axis for axis in named)
        raise rows.error(f"has {listed}. A place is x and y, lat and lon, or place")
    for column, _ in rows.columns(prefix + "place"):
        for index, (place, cell) in enumerate(zip(found, column.cells, strict=True)):
            if pair := coordinate_pair(cell):
                place["lat"], place["lon"] = pair
            elif cell not in BLANKS:
                raise rows.table.fault(index, column, "must be a latitude and a longitude")
    for axis in named if named != ["place"] else ():
        values = rows.numbers(prefix + axis, small=axis in ("lat", "lon"))
        for place, value in zip(found, values, strict=True):
            if value is not None:
                place[axis] = value
    return found


def sites(rows: Rows, end: str = "") -> list[Site]:
    """Each row's site. With an `end`, that of an order's pickup or delivery."""
    prefix = f"{end}_" if end else ""
    key_fields = [end] if end else ["location"] if rows.has("location") else ["id", "name"]
    keys = zip(*(rows.keys(name) for name in key_fields), strict=True)
    windows, hours = rows.spans(f"{prefix}window"), rows.spans(f"{prefix}hours")
    services = rows.measures(f"{prefix}service")
    work = _work(rows, prefix)
    found = []
    for index, (place, row_keys) in enumerate(zip(coordinates(rows, prefix), keys, strict=True)):
        site = Site(
            rows.wheres[index], place, list(filter(None, row_keys)), services[index], windows[index]
        )
        _narrow(site, hours[index])
        site.work = work[index]
        found.append(site)
    return found


def _work(rows: Rows, prefix: str) -> list[dict[str, object]]:
    """Each row's due time, setup, and times by type."""
    columns: dict[str, Sequence[object]] = {
        "due": rows.times_on_day(f"{prefix}due", closes=True),
        "late_cost": rows.prices(f"{prefix}late_cost"),
        "setup": rows.measures(f"{prefix}setup"),
        "service_per_type": _times_by_type(rows, f"{prefix}service_per_type"),
        "setup_per_type": _times_by_type(rows, f"{prefix}setup_per_type"),
    }
    stated = {name: values for name, values in columns.items() if rows.has(prefix + name)}
    return [
        without_blanks(**{name: values[index] for name, values in stated.items()})
        for index in range(len(rows))
    ]


def _times_by_type(rows: Rows, field: str) -> list[dict[str, float]]:
    by_type: list[dict[str, float]] = [{} for _ in range(len(rows))]
    for column, source in rows.columns(field):
        for times, time in zip(by_type, rows.measures_of(column, source.unit), strict=True):
            if time is not None:
                times[(source.type or column.name).lower()] = time
    return by_type


def _narrow(site: Site, hours: list[Span]) -> None:
    shared = common(site.windows, hours)
    if shared is None:
        name = f" ({site.keys[0]})" if site.keys else ""
        raise InputError(f"{site.where}{name}: its window lies outside the hours of its place")
    site.windows = shared


def amounts(
    rows: Rows, name: str, sizes: list[float | None], blank: float
) -> list[list[float] | None]:
    """Each row's amounts [K]. `sizes` are those of the units that they are to have."""
    columns = []
    for kind, (column, source) in enumerate(rows.columns(name)):
        size = sizes[kind] if kind < len(sizes) else None
        factor = source.unit.size / size if source.unit and size else 1.0
        values = rows.table.numbers(column)
        columns.append([None if value is None else value * factor for value in values])
    if not columns:
        return [None] * len(rows)
    return [
        [blank if value is None else value for value in row] if set(row) != {None} else None
        for row in zip(*columns, strict=True)
    ]


def tasks(rows: Rows, load_sizes: list[float | None]) -> list[Task]:
    """Each row as a stop or as an order, by the section's role."""
    is_stop = rows.section.role == "stops"
    check_count(rows.section.role, len(rows))
    demands = amounts(rows, "demand", load_sizes, blank=0.0)
    others: dict[str, list[object]] = {
        "demand" if is_stop else "load": [*demands],
        "collect": [*amounts(rows, "collect", load_sizes, blank=0.0)],
        "release": [*rows.times_on_day("release")] if is_stop else [None] * len(rows),
        "vehicle": [*rows.labels("vehicle")],
        "priority": [*_priorities(rows)],
        "prize": [*rows.numbers("prize")],
        "group": [*rows.labels("group")],
        "rank": [*rows.numbers("rank")],
        "max_ride": [*rows.measures("max_ride")],
        "info": [*rows.info()],
    }
    row_sites = [[site] for site in sites(rows)] if is_stop else _order_sites(rows)
    columns = rows.labels("id"), rows.keys("name"), row_sites, rows.skills()
    found = []
    for index, (id_, name, its_sites, skills) in enumerate(zip(*columns, strict=True)):
        fields = without_blanks(**{key: values[index] for key, values in others.items()})
        found.append(Task(id_, name, its_sites, skills, "", "", fields))
    for task, depot, wanted in zip(
        found, rows.keys("depot"), rows.keys("vehicle_type"), strict=True
    ):
        task.depot, task.vehicle_type = depot, "" if wanted.lower() == "any" else wanted.lower()
    return found


def _order_sites(rows: Rows) -> list[list[Site]]:
    """Its work is at both ends, its `release` the pickup's, its window and `due` the delivery's."""
    pickups, deliveries = (sites(rows, end) for end in ENDS)
    shared = zip(
        rows.measures("service"), rows.times_on_day("release"), rows.spans("window"), strict=True
    )
    for pickup, delivery, (service, release, windows) in zip(
        pickups, deliveries, shared, strict=True
    ):
        _narrow(pickup, [(release, MAX_NUMBER)] if release else [])
        _narrow(delivery, windows)
        for site in (pickup, delivery):
            site.service = service if site.service is None else site.service
    for pickup, delivery, work in zip(pickups, deliveries, _work(rows, ""), strict=True):
        delivery.work = work | delivery.work
        pickup.work = {name: work[name] for name in work if name != "due"} | pickup.work
    return [list(pair) for pair in zip(pickups, deliveries, strict=True)]


def _priorities(rows: Rows) -> list[float | None]:
    """Numbers, or words from low to urgent."""
    for column, _ in rows.columns("priority"):
        if column.holds == "numbers":
            rows.reading.remark(f"If not everything fits, a higher {column.name!r} counts for more")
            return rows.numbers("priority")
        for index, key in enumerate(column.keys):
            if key.lower() not in PRIORITY_OF_WORD:
                raise rows.table.fault(
                    index, column, "must be a number, or low, medium, high or urgent"
                )
        return [PRIORITY_OF_WORD[key.lower()] or None for key in column.keys]
    return [None] * len(rows)
