"""VRPLIB and TSPLIB files as fleets, in the dialects of CVRPLIB, PyVRP and LKH."""

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats import short_forms
from runtime.formats.fleet_builder import (
    build_fleet,
    warn_of_added_reloads,
    warn_of_other_objective,
)
from runtime.formats.fleet_document import (
    Amount,
    CallFields,
    FleetDocument,
    OrderFields,
    PlaceFields,
    StopFields,
    VehicleFields,
)
from runtime.formats.node_table import Node, pair_orders
from runtime.formats.options import ReadOptions
from runtime.formats.rules import UnsupportedRules
from runtime.formats.vrplib_distances import read_places
from runtime.formats.vrplib_text import VrplibFile
from runtime.limits import LIMITS, check_count
from runtime.model.fleet import Fleet
from runtime.notices import notice

# The fields of our vehicles that take one number from the file.
_NumberField = Literal["max_duration", "max_distance", "fixed_cost", "distance_cost", "time_cost"]

_SIGNATURE = re.compile(r"^\s*(DIMENSION\s*:|NODE_COORD_SECTION|EDGE_WEIGHT_SECTION)", re.M | re.I)
_VEHICLES_IN_NAME = re.compile(r"-k([1-9]\d*)\b")  # As in X-n101-k25.
_OTHER_PROBLEM_TYPES = ("SOP", "HCP", "TOUR", "GTSP", "SDVRP")
_COST_FIELDS: dict[str, _NumberField] = {
    "vehicles_fixed_cost": "fixed_cost",
    "vehicles_unit_distance_cost": "distance_cost",
    "vehicles_unit_duration_cost": "time_cost",
}
_LIMIT_FIELDS = ("vehicles_max_duration", "vehicles_max_distance")
_KNOWN_FIELDS = {
    *("name", "comment", "type", "dimension", "vehicles", "salesmen", "capacity", "distance"),
    *("edge_weight_type", "edge_weight_format", "edge_weight", "node_coord", "depot"),
    *("demand", "linehaul", "backhaul", "pickup_and_delivery"),
    *("service_time", "time_window", "release_time", "prize"),
    *("vehicles_depot", "vehicles_reload_depot", "vehicles_time_window"),
    *("vehicles_allowed_clients", *_LIMIT_FIELDS, *_COST_FIELDS),
    *("display_data", "display_data_type", "node_coord_type", "best_known", "optimum"),
}
_RULE_OF_UNSUPPORTED_FIELD = {
    "vehicles_max_reloads": "max-tasks",
    "fixed_edges": "fixed-steps",
}
_GEO_SPEED = 60.0  # GEO lengths are kilometres, and at 60 km/h so are minutes.


class _NodeColumns(NamedTuple):
    """A value for each node, depots included. None if the rule is not stated, or is ignored."""

    demand: Sequence[Amount]
    service: list[float]
    collect: Sequence[Amount] | None
    release: list[float] | None
    window: list[list[float]] | None
    prize: list[float] | None


def is_vrplib(text: str) -> bool:
    """Whether a text has the keywords of VRPLIB or TSPLIB."""
    return _SIGNATURE.search(text, 0, 20_000) is not None


def build(text: str, name: str, options: ReadOptions) -> Fleet:
    """Build the fleet of a file. Its nodes keep their numbers as ids."""
    file = VrplibFile(text)
    unsupported = UnsupportedRules(options.ignore)
    _check_supported(file, unsupported)
    reader = _Reader(file, name, options, unsupported)
    document = reader.document()
    problem = short_forms.form_for_objective("latency" if document["orders"] else "makespan")
    fleet = build_fleet(document, name, options, unsupported, problem)
    if not reader.keeps_own_rules:
        warn_of_other_objective("VRPLIB and TSPLIB files", "total distance", fleet, options)
    if reader.adds_reloads and not file.has("vehicles_reload_depot"):
        warn_of_added_reloads(fleet)
    return fleet


def _check_supported(file: VrplibFile, unsupported: UnsupportedRules) -> None:
    """Refuse another problem, a field that is not modelled or not known, and missing demands."""
    problem_type = file.problem_type
    if problem_type in _OTHER_PROBLEM_TYPES:
        raise InputError(
            f"TYPE {problem_type} is another problem, which this solver does not model"
        )
    if problem_type in ("VRPB", "VRPBTW"):
        unsupported.add("backhauls", f"TYPE {problem_type}: only after all deliveries")
    for field in (*file.header, *file.sections):
        title = f"{field.upper()}_SECTION" if field in file.sections else field.upper()
        if field in _RULE_OF_UNSUPPORTED_FIELD:
            unsupported.add(_RULE_OF_UNSUPPORTED_FIELD[field], title)
        elif field not in _KNOWN_FIELDS:
            raise InputError(
                f"{title} is not known here, and may be a constraint. Remove it to go on"
            )
    unsupported.raise_if_any()
    if "VRP" in problem_type and not file.has_loads:
        raise InputError("DEMAND_SECTION is missing; is the file cut off?")


class _Reader:
    """Translates one file. A node's `index` is its position, and its id is the file's number."""

    def __init__(
        self, file: VrplibFile, name: str, options: ReadOptions, unsupported: UnsupportedRules
    ) -> None:
        self.file = file
        self.name = name
        self.options = options
        self.unsupported = unsupported
        self.has_orders = file.has("pickup_and_delivery") and file.problem_type.startswith("PDP")
        # Prizes count in the total cost alone, so a file that has them is solved for that.
        has_prizes = self._applies("prize", "priorities")
        self.keeps_own_rules = options.objective == "cost" or (has_prizes and not options.objective)
        self.adds_reloads = not self.keeps_own_rules and not self.has_orders

        num_nodes = file.count("dimension")
        check_count("stops", num_nodes - 1)
        self.ids = file.node_ids(num_nodes)
        self.depot_indices = file.depot_indices(self.ids)
        self.stop_indices = sorted(set(range(num_nodes)) - set(self.depot_indices))
        self.places = read_places(file, self.ids)
        self.nodes = self._node_columns()

    def document(self) -> FleetDocument:
        """Translate the file into the general form."""
        self._check_depots()
        vehicles = self._vehicles()
        stops = [self._stop(index) for index in self.stop_indices]
        if self._applies("vehicles_allowed_clients", "skills"):
            self._add_skills(vehicles, stops)
        paper_objective = "latency" if self.has_orders else "makespan"
        return {
            "objective": "cost" if self.keeps_own_rules else paper_objective,
            "depots": [{"id": self.ids[i], **self._place(i)} for i in self.depot_indices],
            "vehicles": vehicles,
            "stops": [] if self.has_orders else stops,
            "orders": self._orders() if self.has_orders else [],
            "distances": self.places.distances,
        }

    def _applies(self, field: str, rule: str) -> bool:
        """Whether the file has a rule that is to be kept. One that is ignored need not be sound."""
        return self.file.has(field) and not self.unsupported.is_ignored(rule)

    # Nodes

    def _node_columns(self) -> _NodeColumns:
        file = self.file
        demand = file.amounts("linehaul" if file.has("linehaul") else "demand", self.ids)
        service = file.column("service_time", self.ids)
        collect = release = window = prize = None
        if self._applies("backhaul", "backhauls"):
            collect = file.amounts("backhaul", self.ids)
        if self._applies("release_time", "release-times"):
            release = file.column("release_time", self.ids)
        if self._applies("prize", "priorities"):
            prize = file.column("prize", self.ids)
        if self._applies("time_window", "time-windows"):
            window = file.table("time_window", self.ids, 2).tolist()
        if file.has("pickup_and_delivery"):
            _, earliest, latest, service, pickup, delivery = self._lkh_table().T.tolist()
            if any(earliest) or any(latest):
                window = [list(pair) for pair in zip(earliest, latest, strict=True)]
            if not self.has_orders:  # The last two columns are then amounts, and not partners.
                collect = pickup
                demand = delivery
        return _NodeColumns(demand, service, collect, release, window, prize)

    def _lkh_table(self) -> F64:
        """LKH's table [nodes, 6]: demand, earliest, latest, service, pickup, delivery."""
        return self.file.table("pickup_and_delivery", self.ids, 6)

    def _check_depots(self) -> None:
        for index in self.depot_indices:
            id_ = self.ids[index]
            demand = self.nodes.demand[index]
            if np.any(demand) and not self.has_orders:
                raise InputError(f"the depot, node {id_}, has a demand of {np.max(demand):g}")
            if self.nodes.service[index] and "service_time" in self.file.sections:
                self.unsupported.add("depot-service", f"before a first trip, at node {id_}")

    def _place(self, index: int) -> PlaceFields:
        place: PlaceFields = {}
        if self.places.points is not None:
            x, y = self.places.points[index].tolist()
            place = {"lon": x, "lat": y} if self.places.geographic else {"x": x, "y": y}
        if self.places.distances is not None:
            place["at"] = index
        return place

    def _call(self, index: int) -> CallFields:
        call: CallFields = {"service": self.nodes.service[index], **self._place(index)}
        if self.nodes.window is not None:
            call["windows"] = [self.nodes.window[index]]
        return call

    def _stop(self, index: int) -> StopFields:
        stop: StopFields = {"id": self.ids[index], **self._call(index)}
        stop["demand"] = self.nodes.demand[index]
        if self.nodes.collect is not None:
            stop["collect"] = self.nodes.collect[index]
        if self.nodes.release is not None:
            stop["release"] = self.nodes.release[index]
        if self.nodes.prize is not None and self.nodes.prize[index]:
            stop["prize"] = self.nodes.prize[index]  # As in PyVRP, a stop with none is required.
        return stop

    def _orders(self) -> list[OrderFields]:
        if self.depot_indices != [0] or self.file.has(
            "release_time", "vehicles_allowed_clients", "prize"
        ):
            raise InputError(
                "PICKUP_AND_DELIVERY_SECTION is read with one depot, the first node, and with no "
                "release times, prizes or allowed clients"
            )
        # The nodes' x and y are not used, since the calls have the places.
        rows = self._lkh_table().tolist()
        nodes = [Node(id_, 0, 0, *row) for id_, row in zip(self.ids, rows, strict=True)]
        return pair_orders(nodes, [self._call(index) for index in range(len(nodes))])

    # Vehicles

    def _vehicles(self) -> list[VehicleFields]:
        num_vehicles = self._num_vehicles()
        check_count("vehicles", num_vehicles)
        vehicle_ids = list(range(1, num_vehicles + 1))
        columns = self._vehicle_columns(vehicle_ids)
        capacities = self.file.amounts("capacity", vehicle_ids)
        homes, reloads = self._homes_and_reloads(num_vehicles)
        shifts = [[0.0, math.inf]] * num_vehicles
        if self._applies("vehicles_time_window", "time-windows"):
            shifts = self.file.table("vehicles_time_window", vehicle_ids, 2).tolist()

        vehicles = []
        for index in range(num_vehicles):
            vehicle = self._vehicle(homes[index], reloads[index], shifts[index])
            for field, column in columns.items():
                vehicle[field] = column[index]
            if self.file.has("capacity"):
                vehicle["capacity"] = capacities[index]
            vehicles.append(vehicle)
        return vehicles

    def _vehicle(self, home: int, reloads: list[int], shift: list[float]) -> VehicleFields:
        vehicle: VehicleFields = {"start": home, "reload": reloads}
        if self.adds_reloads and not reloads:
            vehicle["reload"] = [home]
        shift_start, shift_end = shift
        if self.nodes.window is not None:  # The depot's hours bound the shift.
            opens, closes = self.nodes.window[home - self.ids[0]]
            shift_start = max(shift_start, opens)
            shift_end = min(shift_end, closes)
        if shift_end < math.inf:
            vehicle["shift"] = [shift_start, shift_end]
        if self.file.problem_type == "OVRP" or (self.has_orders and not self.keeps_own_rules):
            vehicle["end"] = None
        if self.places.geographic:
            vehicle["speed"] = self.options.speed or _GEO_SPEED
        return vehicle

    def _homes_and_reloads(self, num_vehicles: int) -> tuple[list[int], list[list[int]]]:
        """For each vehicle, the id of its own depot, and the ids of those at which it reloads."""
        depot_ids = [self.ids[index] for index in self.depot_indices]
        valid_ids = set(depot_ids)
        homes = self.file.nodes_by_vehicle("vehicles_depot", num_vehicles, valid_ids)
        reloads = self.file.nodes_by_vehicle("vehicles_reload_depot", num_vehicles, valid_ids)
        if len(depot_ids) == 1:
            return depot_ids * num_vehicles, reloads
        if any(len(listed) != 1 for listed in homes):
            raise InputError(
                "with several depots, VEHICLES_DEPOT_SECTION must give each vehicle one"
            )
        return [listed[0] for listed in homes], reloads

    def _vehicle_columns(self, vehicle_ids: list[int]) -> dict[_NumberField, list[float]]:
        """The prices and limits that the file states and that apply."""
        fields: dict[str, _NumberField] = {}
        if self.keeps_own_rules:
            fields |= _COST_FIELDS
        fields |= self._limit_fields()
        columns = {
            our_field: self.file.column(field, vehicle_ids)
            for field, our_field in fields.items()
            if self.file.has(field)
        }
        if "time_cost" in columns or "fixed_cost" in columns:
            columns.setdefault("distance_cost", [1.0] * len(vehicle_ids))
        return columns

    def _limit_fields(self) -> dict[str, _NumberField]:
        """Our name for each of the file's limits on a route that apply."""
        file = self.file
        fields: dict[str, _NumberField] = {}
        if self._applies("vehicles_max_duration", "max-duration"):
            fields["vehicles_max_duration"] = "max_duration"
        if self._applies("vehicles_max_distance", "max-distance"):
            fields["vehicles_max_distance"] = "max_distance"
        if self._applies("distance", "max-distance") and file.header.get("distance") != 0:
            # In Christofides, Mingozzi and Toth's files it covers the service too.
            covers_service = file.has("service_time") and not file.has("time_window")
            limit: _NumberField = "max_duration" if covers_service else "max_distance"
            if limit in fields.values():
                raise InputError(f"DISTANCE and VEHICLES_{limit.upper()} state one limit; keep one")
            fields["distance"] = limit
        return fields

    def _add_skills(self, vehicles: list[VehicleFields], stops: list[StopFields]) -> None:
        """Stops that the same vehicles may serve get a skill that only those have."""
        listed = self.file.nodes_by_vehicle(
            "vehicles_allowed_clients", len(vehicles), set(self.ids)
        )
        allowed_by_vehicle = [set(node_ids) for node_ids in listed]
        skills: dict[tuple[bool, ...], str] = {}  # By whether each vehicle may serve the stop.
        for stop in stops:
            may_serve = tuple(stop["id"] in allowed for allowed in allowed_by_vehicle)
            stop["skills"] = [skills.setdefault(may_serve, f"allowed at {stop['id']}")]
        for index, vehicle in enumerate(vehicles):
            vehicle["skills"] = [skill for may_serve, skill in skills.items() if may_serve[index]]

    def _num_vehicles(self) -> int:
        file = self.file
        for field in ("vehicles", "salesmen"):
            if field in file.header:
                return file.count(field)
        if "capacity" in file.sections:
            return max(1, len(file.sections["capacity"]))
        if self.options.vehicles is not None:
            return self.options.vehicles
        if not file.has_loads:
            return 1  # A plain TSP.
        if self.keeps_own_rules:
            return self._max_useful_vehicles()
        if match := _VEHICLES_IN_NAME.search(str(file.header.get("name", ""))):
            count = int(match[1])
            notice(
                f"{self.name}: {count} vehicles, as its NAME suggests. Change that with --vehicles."
            )
            return count
        return self.options.require_num_vehicles()

    def _max_useful_vehicles(self) -> int:
        """A fleet size that does not bind, for a file that allows any number of routes."""
        bound = len(self.stop_indices)
        (capacity,) = self.file.column("capacity", [1], default=math.inf)
        has_other_rules = self.file.problem_type == "OVRP" or self.file.has(
            "time_window", "distance", "backhaul", "pickup_and_delivery", *_LIMIT_FIELDS
        )
        if capacity > 0 and not has_other_rules:
            # Two routes that are each at most half full are no shorter than one.
            total_demand = float(np.sum([self.nodes.demand[index] for index in self.stop_indices]))
            num_half_loads = min(bound, 2 * total_demand / capacity)
            bound = min(bound, 2 + int(num_half_loads))
        return max(1, min(bound, LIMITS["vehicles"]))
