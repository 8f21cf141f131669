"""VROOM requests. Longitude is first, times are seconds and distances metres.

Without a matrix, vehicles drive straight lines, and times become minutes and distances kilometres.
"""

import reprlib
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats import fields, fleets
from runtime.formats.fields import Document
from runtime.formats.settings import ReadOptions, UnsupportedRules
from runtime.model.convert import convert_matrix, convert_value, item_id, to_python
from runtime.model.display import DisplayMetadata
from runtime.model.fleet import Fleet
from runtime.model.types import Window
from runtime.notices import notice

ASSUMED_SPEED = 50.0  # km/h. VROOM itself asks a road router.

_REQUEST = ("vehicles", "jobs", "shipments", "matrices", "matrix", "options")
_VEHICLE = (
    *("id", "description", "profile", "type", "costs", "capacity", "skills", "speed_factor"),
    *("start", "start_index", "end", "end_index", "time_window", "breaks", "steps"),
    *("max_tasks", "max_travel_time", "max_distance"),
)
_COSTS = ("fixed", "per_hour", "per_task_hour", "per_km")
_BREAK = ("id", "description", "time_windows", "service", "max_load")
_CALL = (
    *("id", "description", "location", "location_index", "time_windows"),
    *("service", "service_per_type", "setup", "setup_per_type"),
)
_JOB = (*_CALL, "delivery", "pickup", "amount", "skills", "priority")
_SHIPMENT = ("pickup", "delivery", "amount", "skills", "priority")


def is_vroom(document: Mapping[str, Any]) -> bool:
    """Whether a JSON object is a VROOM request."""
    return "vehicles" in document and ("jobs" in document or "shipments" in document)


def build(document: Mapping[str, Any], name: str, settings: ReadOptions) -> Fleet:
    """The fleet of a request."""
    request = _Request(document, settings)
    translated = request.translated()
    problem = "omdcpdp" if translated["objective"] == "latency" else "hcvrp"
    fleet = fleets.build(translated, name, settings, request.constraints, problem)
    fleets.other_objective("VROOM requests", "total travel time", fleet, settings)
    if any(driver.reloads for driver in fleet.data.vehicles):
        fleets.added_reloads(fleet)
    if request.durations is None and settings.speed is None:
        notice(
            f"A VROOM request without a matrix is planned on straight lines at {ASSUMED_SPEED:g} "
            "km/h, with times in minutes. Set the speed with --speed."
        )
    return fleet


class _Request:
    def __init__(self, document: Mapping[str, Any], settings: ReadOptions) -> None:
        self.settings, self.constraints = settings, UnsupportedRules(settings)
        self.document = self._known(document, _REQUEST, "the request")
        self.vehicles = self._list("vehicles", _VEHICLE)
        if not self.vehicles:
            raise InputError("there is no vehicle; at least one is needed")
        self.types = {str(vehicle.get("type")) for _, vehicle in self.vehicles}
        self.durations, self.distances = self._matrices()
        direct = self.durations is None
        self.seconds, self.metres = (60, 1000) if direct else (1, 1)  # In one of our units.
        self.speed = (settings.speed or ASSUMED_SPEED) if direct else 1.0
        self.depots: dict[str, Document] = {}
        self.visitors = Counter[str]()  # Of each location.
        self.setups: list[tuple[str, str, Document, float]] = []  # Label, location, call, time.

    def translated(self) -> Document:
        """The request in the `vrp` form."""
        stops = [self._job(job, label) for label, job in self._list("jobs", _JOB)]
        shipments = (
            []
            if stops and self.constraints.ignores("shipments")
            else self._list("shipments", _SHIPMENT)
        )
        orders = [self._shipment(each, label) for label, each in shipments]
        alone = bool(orders) and not stops
        reloads = not alone and self.settings.objective != "cost"
        vehicles = [self._vehicle(vehicle, label, reloads) for label, vehicle in self.vehicles]
        self._add_setups()
        _even_out(vehicles, stops, orders)
        return {
            "objective": "latency" if alone else "makespan",
            "depots": list(self.depots.values()),
            "vehicles": vehicles,
            "stops": stops,
            "orders": orders,
            "durations": self.durations,
            "distances": self.distances,
            "display": DisplayMetadata(usual_speed=self.speed),
        }

    def _known(self, item: object, names: Collection[str], label: str) -> Document:
        known = fields.known_fields(item, names, label, self.constraints)
        return {name: value for name, value in known.items() if to_python(value) not in (None, [])}

    def _list(self, field: str, names: Collection[str]) -> list[tuple[str, Document]]:
        listed = self.document.get(field, [])
        if not isinstance(listed, list | tuple):
            raise InputError(f"{field!r} must be a list, found {reprlib.repr(listed)}")
        labels = [f"{field[:-1]} {item_id(item, i)!r}" for i, item in enumerate(listed)]
        return [
            (label, self._known(item, names, label))
            for label, item in zip(labels, listed, strict=True)
        ]

    def _matrices(self) -> tuple[F64 | None, F64 | None]:
        profile = str(self.vehicles[0][1].get("profile", "car"))
        for label, vehicle in self.vehicles:
            if vehicle.get("profile", "car") != profile:
                raise InputError(f"{label}: this solver does not model several routing profiles")
        given = {"durations": self.document.get("matrix")}
        if self.document.get("matrices"):
            try:
                given = self.document["matrices"][profile]
                given["durations"]
            except (KeyError, TypeError, IndexError):
                raise InputError(f"'matrices' has no durations for profile {profile!r}") from None
        if given["durations"] is None:
            return None, None
        if "costs" in given and self.settings.objective == "cost":
            self.constraints.note("custom-costs", f"'costs' of the matrices for {profile!r}")
        durations = convert_matrix(given["durations"], None, "durations")
        lengths = to_python(given.get("distances"))
        return durations, convert_matrix(lengths, len(durations)) if lengths else None

    def _place(self, item: Document, field: str, label: str) -> tuple[str, Document]:
        """A key that equal locations share, and the place."""
        point, row = to_python(item.get(field)), to_python(item.get(f"{field}_index"))
        is_point = isinstance(point, list) and len(point) == 2
        place = {"lon": point[0], "lat": point[1]} if is_point else {}
        if self.durations is None:
            if not is_point:
                raise InputError(
                    f"{label}: {field} must be [lon, lat], found {reprlib.repr(point)}"
                )
            key = str(
                [float(each) if type(each) is int and abs(each) < 999 else each for each in point]
            )
            return key, place
        if type(row) is not int or not 0 <= row < len(self.durations):
            raise InputError(
                f"{label}: {field}_index must be a row of the matrix, from 0 to "
                f"{len(self.durations) - 1}; found {reprlib.repr(row)}"
            )
        return str(row), place | {"at": row}

    def _time(self, item: Document, field: str, label: str) -> float:
        return float(convert_value(item.get(field, 0), float, label, field) / self.seconds)

    def _windows(self, item: Document, label: str) -> list[Window]:
        given = convert_value(item.get("time_windows", []), list[Window], label, "time_windows")
        return [(opens / self.seconds, closes / self.seconds) for opens, closes in given]

    def _time_by_type(self, item: Document, field: str, rule: str, label: str) -> float:
        """A call's service or setup, which must be the same for every vehicle of the fleet."""
        usual, name = self._time(item, field, label), f"{field}_per_type"
        if name not in item or self.constraints.ignores(rule):
            return usual
        by_type = convert_value(item[name], dict[str, float], label, name)
        times = {by_type[each] / self.seconds if each in by_type else usual for each in self.types}
        if len(times) > 1:
            self.constraints.note(rule, f"{name!r} of {label}")
        return float(max(times))

    def _call(self, item: Document, label: str) -> Document:
        key, place = self._place(item, "location", label)
        service = self._time_by_type(item, "service", "service-per-type", label)
        call = {**place, "service": service, "windows": self._windows(item, label)}
        self.visitors[key] += 1
        if setup := self._time_by_type(item, "setup", "setup-times", label):
            self.setups.append((label, key, call, setup))
        return call

    def _add_setups(self) -> None:
        """A setup is spared after a call at the same location, so it is service where none is."""
        for label, key, call, setup in self.setups:
            if self.visitors[key] > 1:
                self.constraints.note(
                    "setup-times", f"'setup' of {label}, whose location is shared"
                )
            call["service"] += setup

    def _job(self, job: Document, label: str) -> Document:
        stop = self._call(job, label)
        stop |= {field: job[field] for field in ("id", "skills", "priority") if field in job}
        stop["demand"] = _amount(job, "delivery" if "delivery" in job else "amount", label)
        if not self.constraints.ignores("backhauls"):
            stop["collect"] = _amount(job, "pickup", label)
        return stop

    def _shipment(self, shipment: Document, label: str) -> Document:
        order: Document = {
            field: shipment[field] for field in ("skills", "priority") if field in shipment
        }
        for end in ("pickup", "delivery"):
            call = self._known(shipment.get(end), _CALL, f"the {end} of {label}")
            order[end] = self._call(call, f"the {end} of {label}")
            order.setdefault("id", call.get("id"))  # An order goes by its pickup's id.
        return order | {"load": _amount(shipment, "amount", label)}

    def _vehicle(self, given: Document, label: str, reloads: bool) -> Document:
        factor = convert_value(given.get("speed_factor", 1), float, label, "speed_factor")
        vehicle: Document = {
            field: given[field] for field in ("id", "skills", "max_tasks") if field in given
        }
        vehicle |= {"capacity": _amount(given, "capacity", label), "speed": self.speed * factor}
        vehicle |= {end: self._depot(given, end, label) for end in ("start", "end")}
        if reloads and vehicle["start"] is not None:
            vehicle["reload"] = [vehicle["start"]]
        if "time_window" in given:
            shift = convert_value(given["time_window"], Window, label, "time_window")
            vehicle["shift"] = [time / self.seconds for time in shift]
        if "max_travel_time" in given:
            vehicle["max_travel_time"] = self._time(given, "max_travel_time", label)
        if "max_distance" in given:
            if self.durations is not None and self.distances is None:
                self.constraints.note("max-distance", f"of {label}, with no matrix of distances")
            vehicle["max_distance"] = (
                convert_value(given["max_distance"], float, label, "max_distance") / self.metres
            )
        steps = convert_value(given.get("steps", []), list[Document], label, "steps")
        if any(step.get("type") not in ("start", "end") for step in steps):
            self.constraints.note("fixed-steps", f"'steps' of {label}")
        breaks = convert_value(given.get("breaks", []), list[Any], label, "breaks")
        vehicle["breaks"] = [self._break(each, f"a break of {label}") for each in breaks]
        return vehicle | (self._prices(given, label) if self.settings.objective == "cost" else {})

    def _depot(self, vehicle: Document, end: str, label: str) -> int | None:
        if end not in vehicle and f"{end}_index" not in vehicle:
            return None
        key, place = self._place(vehicle, end, label)
        self.visitors[key] += end == "start"
        return int(self.depots.setdefault(key, {"id": len(self.depots) + 1, **place})["id"])

    def _break(self, item: object, label: str) -> Document:
        given = self._known(item, _BREAK, label)
        if "max_load" in given:
            self.constraints.note("break-loads", f"'max_load' of {label}")
        return {
            "service": self._time(given, "service", label),
            "windows": self._windows(given, label),
        }

    def _prices(self, vehicle: Document, label: str) -> Document:
        given = self._known(vehicle.get("costs", {}), _COSTS, f"the costs of {label}")
        costs = {name: convert_value(value, float, label, name) for name, value in given.items()}
        if costs.get("per_task_hour"):
            self.constraints.note("custom-costs", f"'per_task_hour' of {label}")
        return {
            "fixed_cost": costs.get("fixed", 0),
            "travel_cost": costs.get("per_hour", 3600) * self.seconds / 3600,
            "distance_cost": costs.get("per_km", 0) * self.metres / 1000,
        }


def _amount(item: Document, field: str, label: str) -> list[float]:
    amounts: list[float] = convert_value(item.get(field, []), list[float], label, field)
    return amounts


def _even_out(vehicles: list[Document], stops: list[Document], orders: list[Document]) -> None:
    """Drop kinds of load that no task has, and amounts that are not stated."""
    loads = [
        task.get(field, []) for task in stops + orders for field in ("demand", "collect", "load")
    ]
    if not any(any(load[1:]) for load in loads):
        fleets.keep_first_kind(vehicles + stops + orders)
        loads = [[0]]
    for order in orders:
        order["load"] = order["load"] or [0] * max(map(len, loads))
    for item in vehicles + stops:
        for field in [
            field for field in ("capacity", "demand", "collect") if item.get(field) == []
        ]:
            del item[field]
