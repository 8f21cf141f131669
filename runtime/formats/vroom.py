"""VROOM requests. Longitude is first, times are seconds and distances metres.

Without a matrix, vehicles drive straight lines, and times become minutes and distances kilometres.
"""

import reprlib
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats import short_forms
from runtime.formats.fields import JsonObject, is_blank, item_label, known_fields
from runtime.formats.fleet_builder import (
    build_fleet,
    warn_of_added_reloads,
    warn_of_other_objective,
)
from runtime.formats.fleet_document import (
    AMOUNT_FIELDS,
    BreakFields,
    CallFields,
    DepotFields,
    FleetDocument,
    OrderFields,
    PlaceFields,
    StopFields,
    VehicleFields,
)
from runtime.formats.options import ReadOptions
from runtime.formats.rules import UnsupportedRules
from runtime.model.convert import convert_matrix, convert_value, to_python
from runtime.model.display import DisplayMetadata
from runtime.model.fleet import Fleet
from runtime.model.types import Window
from runtime.notices import notice

ASSUMED_SPEED = 50.0  # km/h. VROOM itself asks a road router.
_DEFAULT_PROFILE = "car"
_DEFAULT_COST_PER_HOUR = 3600

_REQUEST_FIELDS = ("vehicles", "jobs", "shipments", "matrices", "matrix", "options")
_VEHICLE_FIELDS = (
    *("id", "description", "profile", "type", "costs", "capacity", "skills", "speed_factor"),
    *("start", "start_index", "end", "end_index", "time_window", "breaks", "steps"),
    *("max_tasks", "max_travel_time", "max_distance"),
)
_COST_FIELDS = ("fixed", "per_hour", "per_task_hour", "per_km")
_BREAK_FIELDS = ("id", "description", "time_windows", "service", "max_load")
_CALL_FIELDS = (
    *("id", "description", "location", "location_index", "time_windows"),
    *("service", "service_per_type", "setup", "setup_per_type"),
)
_JOB_FIELDS = (*_CALL_FIELDS, "delivery", "pickup", "amount", "skills", "priority")
_SHIPMENT_FIELDS = ("pickup", "delivery", "amount", "skills", "priority")


class _Item(NamedTuple):
    """An object of the request, without its fields that are blank or ignored."""

    fields: JsonObject
    label: str  # For messages.

    def number(self, field: str, default: float = 0) -> float:
        return convert_value(self.fields.get(field, default), float, self.label, field)

    def amount(self, field: str) -> list[float]:
        return convert_value(self.fields.get(field, []), list[float], self.label, field)


class _Setup(NamedTuple):
    """The setup time of a call, which waits until all calls at its place are known."""

    time: float
    call: CallFields
    place_key: str
    label: str


def is_vroom(document: Mapping[str, object]) -> bool:
    """Whether a JSON object is a VROOM request."""
    return "vehicles" in document and ("jobs" in document or "shipments" in document)


def build(document: Mapping[str, object], name: str, options: ReadOptions) -> Fleet:
    """Build the fleet of a request."""
    reader = _Reader(document, options)
    fleet_document = reader.document()
    problem = short_forms.form_for_objective(fleet_document["objective"])
    fleet = build_fleet(fleet_document, name, options, reader.unsupported, problem)
    warn_of_other_objective("VROOM requests", "total travel time", fleet, options)
    if any(vehicle.reloads for vehicle in fleet.data.vehicles):
        warn_of_added_reloads(fleet)
    if reader.durations is None and options.speed is None:
        notice(
            f"A VROOM request without a matrix is planned on straight lines at {ASSUMED_SPEED:g} "
            "km/h, with times in minutes. Set the speed with --speed."
        )
    return fleet


class _Reader:
    """Translates one request. Equal places share a `place_key`."""

    def __init__(self, document: Mapping[str, object], options: ReadOptions) -> None:
        self.keeps_own_rules = options.objective == "cost"
        self.unsupported = UnsupportedRules(options.ignore)
        self.request = self._item(document, _REQUEST_FIELDS, "the request").fields
        self.vehicles = self._items("vehicles", _VEHICLE_FIELDS)
        if not self.vehicles:
            raise InputError("there is no vehicle; at least one is needed")
        self.vehicle_types = {str(vehicle.fields.get("type")) for vehicle in self.vehicles}
        self.durations, self.distances = self._matrices()
        if self.durations is None:
            self.seconds_per_unit = 60
            self.metres_per_unit = 1000
            self.speed = options.speed or ASSUMED_SPEED
        else:
            self.seconds_per_unit = 1
            self.metres_per_unit = 1
            self.speed = 1.0
        self.depots: dict[str, DepotFields] = {}  # By place key.
        self.num_uses = Counter[str]()  # The calls and vehicles' starts, by place key.
        self.setups: list[_Setup] = []

    def document(self) -> FleetDocument:
        """Translate the request into the general form."""
        stops = [self._stop(job) for job in self._items("jobs", _JOB_FIELDS)]
        orders = []
        if not (stops and self.unsupported.is_ignored("shipments")):
            shipments = self._items("shipments", _SHIPMENT_FIELDS)
            orders = [self._order(shipment) for shipment in shipments]
        has_only_orders = bool(orders) and not stops
        may_reload = not has_only_orders and not self.keeps_own_rules
        vehicles = [self._vehicle(vehicle, may_reload) for vehicle in self.vehicles]
        self._add_setups_to_service()
        num_load_dimensions = _trim_load_dimensions(vehicles, [*stops, *orders])
        _settle_empty_amounts(vehicles, stops, orders, num_load_dimensions)
        return {
            "objective": "latency" if has_only_orders else "makespan",
            "depots": list(self.depots.values()),
            "vehicles": vehicles,
            "stops": stops,
            "orders": orders,
            "durations": self.durations,
            "distances": self.distances,
            "display": DisplayMetadata(usual_speed=self.speed),
        }

    def _item(self, value: object, known: Collection[str], label: str) -> _Item:
        fields = known_fields(value, known, label, self.unsupported)
        return _Item({name: fields[name] for name in fields if not is_blank(fields[name])}, label)

    def _items(self, field: str, known: Collection[str]) -> list[_Item]:
        values = self.request.get(field, [])
        if not isinstance(values, list | tuple):
            raise InputError(f"{field!r} must be a list, found {reprlib.repr(values)}")
        return [
            self._item(value, known, item_label(field, value, index))
            for index, value in enumerate(values)
        ]

    # Places and times

    def _matrices(self) -> tuple[F64 | None, F64 | None]:
        """The durations and the distances."""
        profile = self._common_profile()
        matrices = self._matrices_of(profile)
        if matrices["durations"] is None:
            return None, None
        if "costs" in matrices and self.keeps_own_rules:
            self.unsupported.add("custom-costs", f"'costs' of the matrices for {profile!r}")
        durations = convert_matrix(matrices["durations"], None, "durations")
        distances = to_python(matrices.get("distances"))
        if not distances:
            return durations, None
        return durations, convert_matrix(distances, len(durations))

    def _common_profile(self) -> str:
        profile = str(self.vehicles[0].fields.get("profile", _DEFAULT_PROFILE))
        for vehicle in self.vehicles:
            if vehicle.fields.get("profile", _DEFAULT_PROFILE) != profile:
                raise InputError(
                    f"{vehicle.label}: this solver does not model several routing profiles"
                )
        return profile

    def _matrices_of(self, profile: str) -> Mapping[str, object]:
        by_profile = self.request.get("matrices")
        if not by_profile:
            return {"durations": self.request.get("matrix")}  # VROOM's older key.
        matrices = by_profile.get(profile) if isinstance(by_profile, Mapping) else None
        if not isinstance(matrices, Mapping) or "durations" not in matrices:
            raise InputError(f"'matrices' has no durations for profile {profile!r}")
        return matrices

    def _place(self, item: _Item, field: str) -> tuple[str, PlaceFields]:
        """The place's key, and the place."""
        point = to_python(item.fields.get(field))
        row = to_python(item.fields.get(f"{field}_index"))
        place: PlaceFields = {}
        if isinstance(point, list) and len(point) == 2:
            place = {"lon": point[0], "lat": point[1]}
        if self.durations is None:
            if not place:
                raise InputError(
                    f"{item.label}: {field} must be [lon, lat], found {reprlib.repr(point)}"
                )
            return _point_key(place["lon"], place["lat"]), place
        if type(row) is not int or not 0 <= row < len(self.durations):
            raise InputError(
                f"{item.label}: {field}_index must be a row of the matrix, from 0 to "
                f"{len(self.durations) - 1}; found {reprlib.repr(row)}"
            )
        place["at"] = row
        return str(row), place

    def _time(self, item: _Item, field: str) -> float:
        return item.number(field) / self.seconds_per_unit

    def _windows(self, item: _Item) -> list[list[float]]:
        stated = item.fields.get("time_windows", [])
        windows = convert_value(stated, list[Window], item.label, "time_windows")
        return [self._window_in_our_unit(window) for window in windows]

    def _window_in_our_unit(self, window: Window) -> list[float]:
        return [seconds / self.seconds_per_unit for seconds in window]

    def _time_for_all_types(self, item: _Item, field: str, rule: str) -> float:
        """A call's service or setup, which must be the same for every vehicle of the fleet."""
        default = self._time(item, field)
        per_type = f"{field}_per_type"
        if per_type not in item.fields or self.unsupported.is_ignored(rule):
            return default
        seconds = convert_value(item.fields[per_type], dict[str, float], item.label, per_type)
        times = {
            seconds[vehicle_type] / self.seconds_per_unit if vehicle_type in seconds else default
            for vehicle_type in self.vehicle_types
        }
        if len(times) > 1:
            self.unsupported.add(rule, f"{per_type!r} of {item.label}")
        return max(times)

    # Jobs and shipments

    def _fill_call(self, call: CallFields, item: _Item) -> None:
        """Give an empty stop, pickup or delivery its place and its times."""
        place_key, place = self._place(item, "location")
        call.update({**place})
        call["service"] = self._time_for_all_types(item, "service", "service-per-type")
        call["windows"] = self._windows(item)
        self.num_uses[place_key] += 1
        if setup_time := self._time_for_all_types(item, "setup", "setup-times"):
            self.setups.append(_Setup(setup_time, call, place_key, item.label))

    def _add_setups_to_service(self) -> None:
        """VROOM spares a setup after a call at the same place. Elsewhere it is just service."""
        for setup in self.setups:
            if self.num_uses[setup.place_key] > 1:
                where = f"'setup' of {setup.label}, whose location is shared"
                self.unsupported.add("setup-times", where)
            setup.call["service"] += setup.time

    def _stop(self, job: _Item) -> StopFields:
        stop: StopFields = {}
        self._fill_call(stop, job)
        for field in ("id", "skills", "priority"):
            if field in job.fields:
                stop[field] = job.fields[field]
        stop["demand"] = job.amount("delivery" if "delivery" in job.fields else "amount")
        if not self.unsupported.is_ignored("backhauls"):
            stop["collect"] = job.amount("pickup")
        return stop

    def _order(self, shipment: _Item) -> OrderFields:
        order: OrderFields = {}
        for field in ("skills", "priority"):
            if field in shipment.fields:
                order[field] = shipment.fields[field]
        for end in ("pickup", "delivery"):
            label = f"the {end} of {shipment.label}"
            step = self._item(shipment.fields.get(end), _CALL_FIELDS, label)
            order[end] = {}
            self._fill_call(order[end], step)
            if end == "pickup":
                order["id"] = step.fields.get("id")  # An order goes by its pickup's id.
        order["load"] = shipment.amount("amount")
        return order

    # Vehicles

    def _vehicle(self, item: _Item, may_reload: bool) -> VehicleFields:
        speed_factor = item.number("speed_factor", default=1)
        vehicle: VehicleFields = {}
        for field in ("id", "skills", "max_tasks"):
            if field in item.fields:
                vehicle[field] = item.fields[field]
        vehicle["capacity"] = item.amount("capacity")
        vehicle["speed"] = self.speed * speed_factor
        vehicle["start"] = self._depot_id(item, "start")
        vehicle["end"] = self._depot_id(item, "end")
        if may_reload and vehicle["start"] is not None:
            vehicle["reload"] = [vehicle["start"]]
        vehicle.update(self._limits(item))
        self._check_steps(item)
        breaks = convert_value(item.fields.get("breaks", []), list[object], item.label, "breaks")
        vehicle["breaks"] = [self._break(value, f"a break of {item.label}") for value in breaks]
        if self.keeps_own_rules:
            vehicle.update(self._costs(item))
        return vehicle

    def _depot_id(self, vehicle: _Item, end: str) -> int | None:
        """Each place at which a vehicle starts or ends becomes a depot."""
        if end not in vehicle.fields and f"{end}_index" not in vehicle.fields:
            return None
        place_key, place = self._place(vehicle, end)
        if end == "start":
            self.num_uses[place_key] += 1
        if place_key not in self.depots:
            self.depots[place_key] = {"id": len(self.depots) + 1, **place}
        return self.depots[place_key]["id"]

    def _limits(self, vehicle: _Item) -> VehicleFields:
        fields, label = vehicle
        limits: VehicleFields = {}
        if "time_window" in fields:
            shift = convert_value(fields["time_window"], Window, label, "time_window")
            limits["shift"] = self._window_in_our_unit(shift)
        if "max_travel_time" in fields:
            limits["max_travel_time"] = self._time(vehicle, "max_travel_time")
        if "max_distance" in fields:
            if self.durations is not None and self.distances is None:
                self.unsupported.add("max-distance", f"of {label}, with no matrix of distances")
            limits["max_distance"] = vehicle.number("max_distance") / self.metres_per_unit
        return limits

    def _check_steps(self, vehicle: _Item) -> None:
        stated = vehicle.fields.get("steps", [])
        steps = convert_value(stated, list[JsonObject], vehicle.label, "steps")
        if any(step.get("type") not in ("start", "end") for step in steps):
            self.unsupported.add("fixed-steps", f"'steps' of {vehicle.label}")

    def _break(self, value: object, label: str) -> BreakFields:
        item = self._item(value, _BREAK_FIELDS, label)
        if "max_load" in item.fields:
            self.unsupported.add("break-loads", f"'max_load' of {label}")
        return {"service": self._time(item, "service"), "windows": self._windows(item)}

    def _costs(self, vehicle: _Item) -> VehicleFields:
        fields, label = vehicle
        stated = self._item(fields.get("costs", {}), _COST_FIELDS, f"the costs of {label}").fields
        costs = {name: convert_value(value, float, label, name) for name, value in stated.items()}
        if costs.get("per_task_hour"):
            self.unsupported.add("custom-costs", f"'per_task_hour' of {label}")
        per_hour = costs.get("per_hour", _DEFAULT_COST_PER_HOUR)
        return {
            "fixed_cost": costs.get("fixed", 0),
            "travel_cost": per_hour * self.seconds_per_unit / 3600,
            "distance_cost": costs.get("per_km", 0) * self.metres_per_unit / 1000,
        }


def _point_key(*coordinates: object) -> str:
    """The same text for 11 and 11.0. The values are unchecked, so they may be anything."""
    normalized = []
    for value in coordinates:
        if type(value) is int and abs(value) < 999:  # A huge one would overflow a float.
            value = float(value)
        normalized.append(value)
    return str(normalized)


def _trim_load_dimensions(
    vehicles: list[VehicleFields], tasks: list[StopFields | OrderFields]
) -> int:
    """Keep only the first load dimension if no task uses another. Return how many there are."""
    loads = _amounts(tasks)
    if any(any(load[1:]) for load in loads):
        return max(map(len, loads))
    for amount in loads + _amounts(vehicles):
        del amount[1:]
    return 1


def _amounts(items: Sequence[Mapping[str, object]]) -> list[list[float]]:
    """The items' own lists of amounts, and not copies."""
    values = [item.get(field) for item in items for field in AMOUNT_FIELDS]
    return [value for value in values if isinstance(value, list)]


def _settle_empty_amounts(
    vehicles: list[VehicleFields],
    stops: list[StopFields],
    orders: list[OrderFields],
    num_load_dimensions: int,
) -> None:
    """Leave an amount that is not stated to our default. But an order's is 0 in VROOM, not 1."""
    for vehicle in vehicles:
        if not vehicle["capacity"]:
            del vehicle["capacity"]
    for stop in stops:
        if not stop["demand"]:
            del stop["demand"]
        if stop.get("collect") == []:
            del stop["collect"]
    for order in orders:
        if not order["load"]:
            order["load"] = [0.0] * num_load_dimensions
