"""The sections of a mapping as one fleet, in the general JSON form."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle

from runtime.errors import InputError, suggestion
from runtime.formats.options import ReadOptions
from runtime.formats.tables.build import calls, places, vehicles
from runtime.formats.tables.build.calls import Site, Task, without_blanks
from runtime.formats.tables.build.legs import Legs
from runtime.formats.tables.build.rows import Reading, common
from runtime.formats.tables.build.vehicles import Draft
from runtime.formats.tables.fields import ENDS
from runtime.formats.tables.units import Unit
from runtime.model.types import Id

_POINT = re.compile(r"\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*")


@dataclass
class Base:
    """A depot."""

    id: Id
    names: list[str]  # By which other rows may name it.
    site: Site


def as_point(text: str, is_geographic: bool) -> dict[str, float] | None:
    """The coordinates in the text of `--depot`, if it has any."""
    point = _POINT.fullmatch(text)
    axes = ("lat", "lon") if is_geographic else ("x", "y")
    return dict(zip(axes, map(float, point.groups()), strict=True)) if point else None


class FleetBuilder:
    """Puts tasks, depots, vehicles and legs together.

    Attributes:
        load_units: Of each kind of load, where the mapping gives one.
        names: The tasks' names, by their ids as text.
    """

    def __init__(self, reading: Reading, options: ReadOptions) -> None:
        self._reading = reading
        self._options = options
        self.load_units = _load_units(reading)
        sizes = [unit.size if unit else None for unit in self.load_units]
        self._legs = Legs(reading)
        self._tasks = [
            task for rows in reading.of("stops", "orders") for task in calls.tasks(rows, sizes)
        ]
        self._drafts = [
            draft for rows in reading.of("vehicles") for draft in vehicles.drafts(rows, sizes)
        ]
        self._is_geographic = any(
            "lat" in s.coordinates for task in self._tasks for s in task.sites
        )
        self._depots = self._read_depots()
        self.names: dict[str, str] = {}

    def document(self) -> dict[str, object]:
        """The fields of a `Fleet`, but for its objective."""
        if not self._reading.of("vehicles"):
            blank = Draft("a vehicle", None, "", None, None, False, False, [], None, False, [], {})
            self._drafts = [blank] * self._options.require_num_vehicles()
        if not self._drafts:
            raise InputError("every vehicle has a count of 0, or is not available")
        self._tasks = [task for task in self._tasks if not self._is_a_depot(task)]
        self._tasks = places.without_repeats(self._reading, self._tasks)
        self._tasks = places.with_places(self._reading, self._tasks, self._legs)
        self._name_tasks()
        self._use_common_start_as_depot()
        if self._options.purpose == "history" and self._tasks:  # Any depot will do.
            self._depots = [Base("depot", [], replace(self._tasks[0].sites[0], windows=[]))]
        places.check_bases([depot.site for depot in self._depots], self._tasks, self._legs)
        self._is_geographic &= any("lat" in s.coordinates for s in self._tasks[0].sites)
        fleet = self._vehicles()

        bases = [depot.site for depot in self._depots]
        bases += [site for draft in self._drafts for site in (draft.start, draft.end) if site]
        sites = [*bases, *(site for task in self._tasks for site in task.sites)]
        return {
            **self._legs.matrices(sites),
            "depots": [
                {
                    "id": depot.id,
                    **depot.site.place_fields(),
                    **without_blanks(service=depot.site.service),
                }
                for depot in self._depots
            ],
            "vehicles": fleet,
            "stops": [self._task(task) for task in self._tasks if len(task.sites) == 1],
            "orders": [self._task(task) for task in self._tasks if len(task.sites) == 2],
        }

    def _read_depots(self) -> list[Base]:
        depots: list[Base] = []
        for rows in self._reading.of("depots"):
            columns = rows.labels("id"), rows.keys("name"), calls.sites(rows)
            for id_, name, site in zip(*columns, strict=True):
                id_ = len(depots) + 1 if id_ is None else id_
                depots.append(Base(id_, [str(id_), *filter(None, [name]), *site.keys], site))
            if not len(rows):
                raise rows.error("finds no row")
        if self._options.depot is not None:
            depots = [self._chosen_depot(self._options.depot, depots)]
        for depot in depots:
            self._legs.place(depot.site)
            is_at = ", ".join(f"{value:g}" for value in depot.site.coordinates.values())
            name = next((n for n in depot.names[1:2] if n != depot.names[0]), "")
            what = " ".join(filter(None, [repr(depot.id), name, is_at and f"at {is_at}"]))
            self._reading.remark(f"{'The' if len(depots) == 1 else 'One'} depot is {what}")
        if (
            any(depot.site.service for depot in depots)
            and "depot-service" not in self._options.ignore
        ):
            self._reading.remark(
                "The depot's service time is that of a reload, not of the first trip"
            )
        return depots

    def _chosen_depot(self, given: str, depots: list[Base]) -> Base:
        """The depot that `--depot` names: one of the depots, a stop, a row of legs, or a point."""
        for depot in depots:
            if given in depot.names:
                return depot
        for task in self._tasks:
            if len(task.sites) == 1 and given in (str(task.id), task.name):
                self._tasks.remove(task)
                return Base(
                    given if task.id is None else task.id, [str(task.id), task.name], task.sites[0]
                )
        if given in self._legs.row_of:
            return Base(given, [given], Site("--depot", {}, [given]))
        if point := as_point(given, self._is_geographic):
            return Base("depot", ["depot"], Site("--depot", point, ["depot"]))
        known = [name for depot in depots for name in depot.names]
        known += [str(task.id) for task in self._tasks if task.id is not None]
        hint = suggestion(given, known) if known else ""
        raise InputError(f"--depot: no row has the id {given!r}{hint}")

    def _is_a_depot(self, task: Task) -> bool:
        """Whether a stop is only the depot's own row of a square table."""
        site = task.sites[0]
        is_bare = len(task.sites) == 1 and not site.has_place and not task.fields.get("demand")
        return is_bare and bool(self._legs) and self._depot_named(str(task.id)) is not None

    def _name_tasks(self) -> None:
        ids = [number if task.id is None else task.id for number, task in enumerate(self._tasks, 1)]
        names = {
            str(id_): task.name for id_, task in zip(ids, self._tasks, strict=True) if task.name
        }
        self.names = names if len(set(names.values())) > 1 else {}

    def _use_common_start_as_depot(self) -> None:
        """Where there are stops and no depot, and all vehicles start at one place, that is it."""
        first, *others = (draft.start for draft in self._drafts)
        has_stops = any(len(task.sites) == 1 for task in self._tasks)
        if has_stops and not self._depots and first and all(start == first for start in others):
            self._legs.place(first)
            self._depots = [Base(1, first.keys, first)]
            self._reading.remark("The depot is where the vehicles start")

    def _depot_named(self, key: str) -> Base | None:
        return next((depot for depot in self._depots if key in depot.names), None)

    def _base(self, site: Site, draft: Draft) -> Base | Site:
        """The depot that a vehicle's start or end is, or else its own place."""
        for depot in self._depots:
            if site.has_place and site.coordinates == depot.site.coordinates:
                return depot
        if site.keys and (named := self._depot_named(site.keys[0])):
            return named
        self._legs.place(site)
        if site.row is None and (self._legs or not site.has_place):
            what = repr(site.keys[0]) if site.keys else "its place"
            raise InputError(f"{draft.where}: {what} is none of the depots, and no row of the legs")
        return site

    def _vehicles(self) -> list[dict[str, object]]:
        if not self._depots and not all(draft.start for draft in self._drafts):
            raise InputError(
                "vehicles have nowhere to start. Give a depot, as with --depot LAT,LON"
            )
        if len(self._depots) > 1 and not all(draft.start for draft in self._drafts):
            self._reading.remark(
                "Vehicles that name no depot are shared out among the depots in turn"
            )
        in_turn = cycle(self._depots)
        return [
            self._vehicle(draft, self._base(draft.start, draft) if draft.start else next(in_turn))
            for draft in self._drafts
        ]

    def _vehicle(self, draft: Draft, start: Base | Site) -> dict[str, object]:
        home = start if isinstance(start, Base) else None
        shift = common(draft.shift, home.site.windows[:1] if home else [])
        if shift is None:
            raise InputError(f"{draft.where}: the shift lies outside the hours of its depot")
        skills = list(draft.skills)
        if any(task.vehicle_type for task in self._tasks):
            skills.append(f"type {draft.type}")
        if home and self._ties_tasks_to_depots:
            skills.append(f"depot {home.id}")

        fields = draft.fields | without_blanks(
            id=draft.id, shift=shift[0] if shift else None, skills=skills, speed=self._speed(draft)
        )
        if draft.type and self._has_times_per_type:
            fields["type"] = draft.type
        fields["start"] = _as_field(start)
        if draft.is_open or draft.end:
            fields["end"] = draft.end and _as_field(self._base(draft.end, draft))
        if home is None and any(len(task.sites) == 1 for task in self._tasks):
            self._reading.remark(
                "A vehicle with a place of its own leaves it loaded, and returns there"
            )
        reload_at = home or (self._depots[0] if len(self._depots) == 1 else None)
        if draft.may_reload and reload_at and "reloads" not in self._options.ignore:
            fields["reload"] = [reload_at.id]
        return fields

    def _speed(self, draft: Draft) -> float | None:
        """With degrees a speed is in km/h. Elsewhere it is distance for each unit of time."""
        if self._legs.has("duration", draft.profile):
            if draft.speed is not None:
                raise InputError(
                    "[vehicles] has a speed, but the legs give the durations; keep one"
                )
            return None
        speed = self._options.speed if draft.speed is None else draft.speed
        is_on_roads = self._legs.has("distance", draft.profile) and self._reading.has_clock
        if speed is None and (self._is_geographic or is_on_roads):
            raise InputError("the vehicles need a speed, in km/h. Give one, as with --speed KMH")
        is_hourly = is_on_roads or (draft.is_speed_hourly and draft.speed is not None)
        return speed / 60 if speed and is_hourly and not self._is_geographic else speed

    @cached_property
    def _has_times_per_type(self) -> bool:
        fields = {field for task in self._tasks for site in task.sites for field in site.work}
        return bool(fields & {"service_per_type", "setup_per_type"})

    @property
    def _ties_tasks_to_depots(self) -> bool:
        return len(self._depots) > 1 and any(
            rows.has("depot") for rows in self._reading.of("stops", "orders")
        )

    def _task(self, task: Task) -> dict[str, object]:
        skills = list(task.skills)
        if task.vehicle_type:
            skills.append(f"type {task.vehicle_type}")
        if task.depot and self._options.depot is None:
            depot = self._depot_named(task.depot)
            if depot is None:
                raise InputError(f"{task.description}: {task.depot!r} is none of the depots")
            if self._ties_tasks_to_depots:
                skills.append(f"depot {depot.id}")
        fields = without_blanks(id=task.id, skills=skills) | task.fields
        if len(task.sites) == 1:
            return fields | task.sites[0].call_fields()
        return fields | {
            end: site.call_fields() for end, site in zip(ENDS, task.sites, strict=True)
        }


def _as_field(base: Base | Site) -> object:
    return base.id if isinstance(base, Base) else base.place_fields()


def _load_units(reading: Reading) -> list[Unit | None]:
    """The unit of each kind of load: that of its demand. Kinds pair up by their order."""
    named = [
        (f"[{rows.section.role}] {field}", rows.section.sources[field])
        for field in ("demand", "collect", "capacity")
        for rows in reading.sections
        if rows.has(field)
    ]
    if not named:
        return []
    first_name, first = named[0]
    for name, sources in named[1:]:
        if len(sources) != len(first):
            raise InputError(
                f"{name} has {len(sources)} kinds of load and {first_name} has {len(first)}. They "
                "pair up in their order"
            )
        for source, other in zip(sources, first, strict=True):
            if source.unit and other.unit and source.unit.kind != other.unit.kind:
                raise InputError(
                    f"{name} is in {source.unit.name}, but {first_name} in {other.unit.name}"
                )
    return [source.unit for source in first]
