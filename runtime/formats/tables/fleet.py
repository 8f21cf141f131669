"""Tables of stops or orders, depots, vehicles and matrices as one fleet."""

import re
from dataclasses import replace

import numpy as np

from runtime.errors import InputError
from runtime.formats import short_forms
from runtime.formats.fleet_builder import build_fleet
from runtime.formats.tables import fields, joins, loads, matrices, rows, vehicles
from runtime.formats.tables.cells import Row
from runtime.formats.tables.depots import find_depots
from runtime.formats.tables.fields import ENDS
from runtime.formats.tables.matrices import Matrix
from runtime.formats.tables.pickups import with_pickups
from runtime.formats.tables.reading import Reading, option
from runtime.formats.tables.rows import Record
from runtime.formats.tables.table import Table
from runtime.formats.tables.words import words
from runtime.limits import MAX_NUMBER, check_count
from runtime.model.fleet import Fleet
from runtime.model.places import Places
from runtime.model.rules import RULES, stated_rules

_PLACE = ("x", "y", "lat", "lon", "at")
_CALL = (*_PLACE, "service", "windows")
_TASK = ("id", "skills", "vehicle", "priority")


def build(reading: Reading) -> Fleet:
    """Raises `DoubtError` if the tables leave something open."""
    joins.sort_out(reading)
    tables = _Tables(reading)
    document = tables.document()
    legend = reading.legend()
    problem = short_forms.form_for_objective(document["objective"])
    settings = replace(reading.settings, speed=None)
    fleet = build_fleet(document | {"display": legend}, reading.name, settings, problem=problem)
    limits = {"windows", "shift", "breaks"} | {name for name in RULES if name.startswith("max_")}
    ruled = any(rule.name in limits for rule in stated_rules(fleet.data))
    if settings.objective is None and len(fleet.data.capacity.T) == 1 and not ruled:
        short_forms.check_all_fit(fleet)
    return fleet


class _Tables:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.matrices = [matrices.square(t) for t in reading.tables if t.role == "matrix"]
        self.matrices += [m for t in self._of("legs") for m in matrices.listed(reading, t)]
        self.sites = [table for table in self._of("places", "depots") if joins.is_placed(table)]
        if not self.sites and self.matrices and (names := self.matrices[0].labels):
            header, body = Row("", ["id"]), [Row(f"place {name!r}", [name]) for name in names]
            self.sites = [Table("", reading.tables[0].sheet, header, body, role="places").fill()]
            self.sites[0].columns[0].field = "id"
        self.sites = self.sites or (self._of("places", "depots") if self.matrices else [])
        fleets_ = self._of("vehicles")
        self.fleet = max(fleets_, key=lambda table: len(table.all("capacity")), default=None)
        self.geographic = any(
            (c.field or "").endswith(("lat", "place")) for t in reading.tables for c in t.columns
        )
        self.links = {
            t: joins.links(t, self.sites)
            for t in dict.fromkeys([*self.sites, *self._of("places", "depots")])
        }
        for table in reading.tables:
            stray = table in self.links and table not in self.sites and not self.links[table]
            if self.sites and (stray or (table in fleets_ and table is not self.fleet)):
                self._pass_over(table)
        reading.set_clock(self.geographic)
        self.records: dict[Table, list[Record]] = {}
        self.kinds: list[loads.Kind] = []

    def _of(self, *roles: str) -> list[Table]:
        return [table for table in self.reading.tables if table.role in roles]

    def _pass_over(self, table: Table) -> None:
        ruled = [
            c
            for c in table.columns
            if c.field
            and not c.is_stated
            and re.search("demand|window|capacity|shift|max_", c.field)
        ]
        if ruled:
            name = "location" if table.role != "vehicles" else "ignore"
            self.reading.doubt(
                f"No column of {table.name!r} names the rows of another table, so its "
                f"{ruled[0].option!r} would be lost",
                option(name, ruled[0] if name == "ignore" else None),
            )
        for column in table.columns:
            column.field = "ignore"
        self.links.pop(table, None)

    def document(self) -> Record:
        """In the `vrp` form."""
        reading = self.reading
        if not self.sites:
            if not self._of("places"):
                raise InputError(
                    "there are no stops or orders. Give their table too, in the same file or "
                    "folder, or with --together"
                )
            reading.doubt(
                "No columns are read as places: x and y, or lat and lon. Addresses are not "
                "looked up",
                f"{option('lat')} {option('lon')}",
            )
            reading.legend()
        self._read_rows()
        tasks, depots = self._tasks()
        tasks = with_pickups(reading, tasks)
        self._name(tasks)
        stops, orders = (
            [
                t
                for t in tasks
                if ("pickup" in t and any(f in t["pickup"] for f in (*_PLACE, "key"))) == is_order
            ]
            for is_order in (False, True)
        )
        fleet = self._vehicles(depots, bool(stops))
        for table in [*self.links, *filter(None, [self.fleet])]:
            reading.question_unused(
                table, fields.VEHICLE_FIELDS if table is self.fleet else fields.TASK_FIELDS
            )
        self._restrict(tasks, fleet, depots)
        self._question_plane([*stops, *(order["pickup"] for order in orders)])
        calls = [*depots, *stops, *(order.setdefault(end, {}) for order in orders for end in ENDS)]
        made = self._matrices(calls, fleet)
        self._speeds(fleet, made)
        vehicles.send_home(reading, fleet, depots, bool(stops))
        if (
            stops
            and any(
                "cost" in key or (key == "shift" and value)
                for v in fleet
                for key, value in v.items()
            )
            and not reading.settings.objective
        ):
            reading.remark(
                "The plan ends as early as it can. For the cheapest one, add --objective cost"
            )
        return made | {
            "objective": "makespan" if stops else "latency",
            "depots": [_pick(depot, (*_PLACE, "id", "service")) for depot in depots],
            "vehicles": [
                {k: v for k, v in each.items() if k not in ("where", "type") and v != []}
                for each in fleet
            ],
            "stops": [self._stop(stop) for stop in stops],
            "orders": [self._order(order) for order in orders],
        }

    def _read_rows(self) -> None:
        for table, links in self.links.items():
            check_count("stops", len(table.rows) - 1)
            for link in links:
                if link.column.field in (None, "name"):
                    link.column.field = _link_field(link, len(links))
        demanded = sorted(
            (t for t in self.links if t.role == "places"), key=lambda t: t in self.sites
        )
        self.kinds = loads.kinds_of_load(self.reading, demanded, self.fleet)
        for table in self.links:
            self.records[table] = found = rows.tasks(self.reading, table)
            for name in ("demand", "collect"):
                columns = [getattr(kind, name) for kind in self.kinds]
                if any(column in table.columns for column in columns):
                    amounts = [
                        table.numbers(c) if c in table.columns else [None] * len(found)
                        for c in columns
                    ]
                    rows.put(
                        found,
                        name,
                        [
                            [v or 0.0 for v in own] if any(v is not None for v in own) else None
                            for own in zip(*amounts, strict=True)
                        ],
                    )
            for index, record in enumerate(found):
                record["table"], record["index"] = table, index
                if table in self.sites:
                    record["key"] = [str(record[name]) for name in ("id", "name") if name in record]

    def _named(self, link: joins.Link) -> list[Record | None]:
        """The record that each row names."""
        known = dict(zip(link.key.keys, self.records[link.target], strict=True))
        for index, key in enumerate(link.column.keys):
            if key and key not in known:
                raise link.table.fault(
                    index, link.column, f"is not in {link.target.name or 'the matrix'}"
                )
        return [known[key] if key else None for key in link.column.keys]

    def _tasks(self) -> tuple[list[Record], list[Record]]:
        """The tasks, each with all that the rows which it names say, and the depots."""
        sources = [table for table in self.links if table.role == "places"]
        for table in [t for t in self.links if t not in self.sites]:
            link, *others = self.links[table]
            has_own_id = any(
                c.field == "id" and c is not link.column and c.words.has("order", "job", "delivery")
                for c in table.columns
            )
            if (
                link.column.is_unique
                and not has_own_id
                and link.column.field in ("location", "id", "depot")
                and all(o.target.role == "depots" or o.target is link.target for o in others)
            ):
                for record, place in zip(self.records[table], self._named(link), strict=True):
                    if place is not None:  # More facts about the same rows.
                        _merge(
                            place,
                            {k: v for k, v in record.items() if k not in ("id", "table", "index")},
                        )
                        place["is_depot"] = place.get("is_depot") or table.role == "depots"
                sources = [each for each in sources if each is not table]
        depots = find_depots(self.reading, {t: self.records[t] for t in self.sites})
        referring = [
            t
            for t in sources
            if any(
                link.column.field in ("location", *ENDS) or t not in self.sites
                for link in self.links[t]
            )
        ]
        targets = {
            link.target for t in referring for link in self.links[t] if link.column.field != "depot"
        }
        tasks = []
        for table in (t for t in sources if t not in targets):
            for link in self.links[table]:
                self._follow(link)
            tasks += [
                r for r in self.records[table] if not r.get("is_depot") and not r.get("at_depot")
            ]
        if not tasks:
            raise InputError(
                "there are no stops or orders. Give their table too, in the same file or folder, "
                "or with --together"
            )
        return tasks, depots

    def _follow(self, link: joins.Link) -> None:
        field = (
            "location"
            if link.column.field == "id" and link.table not in self.sites
            else link.column.field
        )
        for record, place in zip(self.records[link.table], self._named(link), strict=True):
            if place is None or field in ("id", "name", "ignore"):
                continue
            if field == "depot":
                record["depot"] = place
            elif field == "location":
                record["at_depot"] = place.get("is_depot") and not any(record.get("demand", ()))
                _merge(record, _pick(place, (*_CALL, "key", "name", "skills", "priority")))
            else:
                own = {name: record.pop(name) for name in (*_PLACE, "key") if name in record}
                if own:  # Its own place is the other end.
                    record.setdefault(ENDS[field == "pickup"], {}).update(own)
                _merge(record.setdefault(str(field), {}), _pick(place, (*_CALL, "key")))

    def _name(self, tasks: list[Record]) -> None:
        seen: dict[str, Record] = {}
        for task in tasks:
            if "id" in task and seen.setdefault(str(task["id"]), task) is not task:
                other, column = seen[str(task["id"])], task["table"].get("id")
                self.reading.doubt(
                    f"The stop id {task['id']!r} is repeated, in {other['where']} and "
                    f"{task['where']}. As a name it may be, and rows are then numbered",
                    option("name", column),
                )
                break
        ids = [(str(task.get("id", number)), task) for number, task in enumerate(tasks, 1)]
        named = {key: str(task["name"]) for key, task in ids if "name" in task}
        self.reading.names = named if len(set(named.values())) > 1 else {}

    def _vehicles(self, depots: list[Record], has_stops: bool) -> list[Record]:
        reading, settings = self.reading, self.reading.settings
        fleet: list[Record] = [{} for _ in range(settings.vehicles or 1)]
        if self.fleet is not None:
            fleet = vehicles.read(reading, self.fleet, self.kinds)
        elif settings.vehicles is None:
            reading.doubt("The tables give no vehicles", "--vehicles M")
        for vehicle in fleet:
            if settings.capacity is not None:
                vehicle.setdefault("capacity", [settings.capacity] * max(1, len(self.kinds)))
            for end in ("start", "end"):
                if end in vehicle and not isinstance(vehicle[end], dict):
                    self._find_home(vehicle, end, depots)
        starts = [vehicle["start"] for vehicle in fleet if "start" in vehicle]
        if has_stops and starts and (depots or all(start == starts[0] for start in starts)):
            depots += [] if depots else [starts[0] | {"id": 1}]
            for vehicle in fleet:
                same = (d for d in depots if _pick(d, _PLACE) == vehicle.get("start"))
                vehicle |= {"start": depot for depot in same}  # noqa: B035
            if any("id" not in vehicle.get("start", {"id": 0}) for vehicle in fleet):
                reading.remark(
                    "A vehicle with a place of its own leaves it loaded, and returns there"
                )
        if not depots and len(starts) < len(fleet):
            what = (
                "no row is the depot"
                if has_stops
                else "orders need vehicles with places, or a depot"
            )
            reading.doubt(f"Vehicles have nowhere to start: {what}", "--depot ID_OR_LAT,LON")
        return fleet

    def _find_home(self, vehicle: Record, end: str, depots: list[Record]) -> None:
        known = [*depots, *(record for table in self.sites for record in self.records[table])]
        place = next((each for each in known if str(vehicle[end]) in each.get("key", ())), None)
        if place is None:
            if len(depots) > 1:
                raise InputError(
                    f"{vehicle['where']}: the {end} {vehicle[end]!r} is none of the depots"
                )
            self.reading.remark(f"The vehicles' {end} names no row, so it is taken to be the depot")
            del vehicle[end]
        else:
            vehicle[end] = (
                place if any(place is d for d in depots) else _pick(place, (*_PLACE, "key"))
            )

    def _restrict(self, tasks: list[Record], fleet: list[Record], depots: list[Record]) -> None:
        """Which vehicles may serve a task: by skills, by its depot, and by its type of vehicle."""
        types = {str(vehicle.get("type", "")).lower() for vehicle in fleet}
        ids = {str(vehicle.get("id")) for vehicle in fleet}
        skilled = self.fleet is not None and bool(self.fleet.all("skills"))
        for table in dict.fromkeys(task["table"] for task in tasks):
            for column in (
                table.all("skills") if not skilled and any(t.get("skills") for t in tasks) else ()
            ):
                self.reading.doubt(
                    f"Column {column.option!r} asks for skills, and no vehicle states any",
                    "--ignore skills",
                )
            own = [task for task in tasks if task["table"] is table]
            for column in table.columns:
                keys = set(column.keys) - {""}
                if (
                    column.field is None
                    and column.words.only("vehicle", "id")
                    and column.words.has("vehicle")
                    and keys <= ids
                    and keys
                ):
                    column.field = (
                        "ignore" if "skills" in self.reading.settings.ignore else "vehicle"
                    )
                    rows.put(
                        own,
                        "vehicle",
                        [
                            column.keys[t["index"]] or None if column.field == "vehicle" else None
                            for t in own
                        ],
                    )
                if column.field == "vehicle_type" and not {key.lower() for key in keys} & types:
                    column.field = "ignore"
                for task in own if column.field == "vehicle_type" else ():
                    if (wanted := column.keys[task["index"]].lower()) not in ("", "any"):
                        task["skills"] = [*task.get("skills", ()), f"type {wanted}"]
        by_type = any(table.get("vehicle_type") for table in self.links)
        by_depot = len(depots) > 1 and any("depot" in task for task in tasks)
        for task in tasks if by_depot else ():
            task["skills"] = [
                *task.get("skills", ()),
                *([f"depot {task['depot']['id']}"] if "depot" in task else []),
            ]
        for index, vehicle in enumerate(fleet):
            home = vehicle.setdefault("start", depots[index % len(depots)]) if by_depot else {}
            more = [f"type {str(vehicle.get('type')).lower()}"] * by_type + [
                f"depot {home.get('id')}"
            ] * by_depot
            vehicle["skills"] = [*vehicle.get("skills", ()), *more]

    def _question_plane(self, calls: list[Record]) -> None:
        points = np.array([(call["x"], call["y"]) for call in calls if "x" in call and "y" in call])
        if (
            len(points) < 2
            or self.matrices
            or any(c.is_stated for t in self.sites for c in t.all("x"))
        ):
            return
        size, extent = np.abs(points).max(0), np.ptp(points, axis=0).max()
        if (
            size.max() <= 180
            and size.min() <= 90
            and extent < 3 < size.max()
            and (points % 1).any()
        ):
            x, y = (
                next(c for t in self.sites for c in t.columns if (c.field or "").endswith(n))
                for n in "xy"
            )
            lon, lat = (x, y) if size[1] <= 90 else (y, x)
            self.reading.remark(
                f"{x.option!r} and {y.option!r} look like degrees, but are planned as a plane. If "
                f"they are degrees, add {option('lon', lon)} {option('lat', lat)}"
            )

    def _matrices(self, calls: list[Record], fleet: list[Record]) -> Record:
        """`distances` and `durations`. Gives each place its row."""
        homes = [v[end] for v in fleet for end in ("start", "end") if isinstance(v.get(end), dict)]
        if not self.matrices:
            for call in calls:
                if not any(name in call for name in _PLACE):
                    raise InputError(
                        f"{call.get('where', 'an order')} has no place: give x and y, or lat and "
                        "lon"
                    )
            return {}
        first, made = self.matrices[0], {}
        found = self._rows_in(first, [*calls, *homes])
        for place, row in zip([*calls, *homes], found, strict=True):
            place["at"] = row
        direct = None
        if self.geographic and all("lat" in call and "lon" in call for call in calls):
            some, direct = calls[:60], np.zeros_like(first.values)
            places, every = (
                Places(np.array([(c["lon"], c["lat"]) for c in some]), True),
                np.arange(len(some)),
            )
            direct[np.ix_(found[: len(some)], found[: len(some)])] = places.legs(
                every[:, None], every
            )[0]
        for matrix in self.matrices:
            name = "durations" if matrix.is_time else "distances"
            if (
                name in made
                or len(matrix.values) != len(first.values)
                or (first.labels and matrix.labels and set(first.labels) != set(matrix.labels))
            ):
                raise InputError(
                    f"{matrix.name}: give one matrix of distances and one of times, of the same "
                    "places. A name with 'time' tells which is which"
                )
            order = (
                [matrix.labels.index(each) for each in first.labels]
                if matrix.labels and first.labels
                else list(range(len(first.values)))
            )
            made[name] = matrices.completed(
                self.reading, matrix._replace(values=matrix.values[np.ix_(order, order)]), direct
            )
        for place in (
            [*calls, *homes]
            if self.geographic
            and "durations" in made
            and not all("lat" in p for p in [*calls, *homes])
            else ()
        ):
            place.pop("lat", None), place.pop("lon", None)
        return made

    def _rows_in(self, matrix: Matrix, places: list[Record]) -> list[int]:
        known = {name: row for row, name in enumerate(matrix.labels or ())}
        found = [
            next((known[key] for key in place.get("key", ()) if key in known), -1)
            for place in places
        ]
        if min(found) >= 0:
            return found
        # With no labels that fit, the rows follow the tables, and the depots' table comes first.
        listed = [
            r for t in sorted(self.sites, key=lambda t: t.role != "depots") for r in self.records[t]
        ]
        numbered = not known or list(known) in (
            [str(n + first) for n in range(len(known))] for first in (0, 1)
        )
        by_key = {id(record.get("key")): row for row, record in enumerate(listed)}
        if (
            numbered
            and len(listed) == len(matrix.values)
            and all(id(p.get("key")) in by_key for p in places)
        ):
            self.reading.remark(
                f"The rows of {matrix.name} are taken in the order of the places, depots first"
            )
            return [by_key[id(place["key"])] for place in places]
        lost = places[found.index(-1)]
        raise InputError(
            f"{lost.get('where', 'a place')}: {(lost.get('key') or ['it'])[0]!r} is not in the "
            f"matrix {matrix.name}"
        )

    def _speeds(self, fleet: list[Record], made: Record) -> None:
        column = self.fleet.get("speed") if self.fleet else None
        for vehicle in fleet:
            for end in ("start", "end"):
                if isinstance(vehicle.get(end), dict) and "id" not in vehicle[end]:
                    vehicle[end] = _pick(vehicle[end], _PLACE)
            speed = (
                None if "durations" in made else vehicle.get("speed", self.reading.settings.speed)
            )
            by_road = "distances" in made and self.reading.has_clock and not self.geographic
            if speed is None and "durations" not in made and (self.geographic or by_road):
                self.reading.doubt(
                    "The tables give no speed, which is needed in km/h", "--speed KMH"
                )
            hourly = by_road or (
                self.reading.has_clock and column and column.unit and not self.geographic
            )
            vehicle["speed"] = speed / 60 if speed and hourly else speed
        if column and "durations" in made:
            column.field = "ignore"

    def _stop(self, task: Record) -> Record:
        for end in ENDS:  # "Delivery start" is the stop's own window.
            _merge(task, task.pop(end, {}))
        return _pick(task, (*_CALL, *_TASK, "demand", "collect", "release"))

    def _order(self, task: Record) -> Record:
        order = _pick(task, _TASK) | ({"load": task["demand"]} if "demand" in task else {})
        ready, due = task.get("release", 0), task.get("windows", [])
        if due and due[0][1] >= MAX_NUMBER:  # A time with no end, such as "ready", is the pickup's.
            ready, due = max(ready, due[0][0]), []
        shared = {"pickup": [(ready, MAX_NUMBER)] * bool(ready), "delivery": due}
        for end in ENDS:
            call = _pick(task, ("service",)) | task[end] | {"where": task["where"]}
            _merge(call, {"windows": shared[end]})
            order[end] = _pick(call, _CALL)
        return order


def _link_field(link: joins.Link, count: int) -> str:
    said, target = link.column.words, words(link.target.name)
    if link.target.role == "depots" or (said.has("depot") and not said.has(*ENDS)):
        return "depot"
    collects = said.has("pickup", "from") or target.has("pickup") or link.key.words.has("pickup")
    if collects and (count > 1 or joins.is_placed(link.table)):
        return "pickup"
    return "delivery" if count > 1 and said.has("delivery", "to") else "location"


def _pick(record: Record, names: tuple[str, ...]) -> Record:
    return {
        name: record[name]
        for name in names
        if record.get(name, []) != [] or (name == "key" and name in record)
    }


def _merge(record: Record, more: Record) -> None:
    """Add what it lacks. Both rows' windows hold."""
    windows = rows.common(record.get("windows", []), more.get("windows", []))
    if windows is None:
        raise InputError(
            f"{record.get('where', 'an order')}: its window lies outside the hours of its place"
        )
    for name, value in more.items():
        record.setdefault(name, value)
    record["windows"] = windows
