"""VRPLIB and TSPLIB files as fleets, in the dialects of CVRPLIB, PyVRP and LKH."""

import math
import re

import numpy as np

from runtime.errors import InputError
from runtime.formats import fleets, nodes
from runtime.formats.fields import Document
from runtime.formats.settings import ReadOptions, UnsupportedRules
from runtime.formats.vrplib_text import File
from runtime.limits import LIMITS, check_count
from runtime.model.fleet import Fleet
from runtime.notices import notice

_LIMITS = {"vehicles_max_duration": "max_duration", "vehicles_max_distance": "max_distance"}
_PRICES = {
    "vehicles_fixed_cost": "fixed_cost",
    "vehicles_unit_distance_cost": "distance_cost",
    "vehicles_unit_duration_cost": "time_cost",
}
_READ = {
    *("name", "comment", "type", "dimension", "vehicles", "salesmen", "capacity", "distance"),
    *("edge_weight_type", "edge_weight_format", "edge_weight", "node_coord", "depot"),
    *("demand", "linehaul", "backhaul", "pickup_and_delivery"),
    *("service_time", "time_window", "release_time"),
    *("vehicles_depot", "vehicles_reload_depot", "vehicles_time_window"),
    *("vehicles_allowed_clients", *_LIMITS, *_PRICES),
    *("display_data", "display_data_type", "node_coord_type", "best_known", "optimum"),
}
_NOT_MODELLED = {
    "vehicles_max_reloads": "max-tasks",
    "prize": "priorities",
    "fixed_edges": "fixed-steps",
}


def build(text: str, name: str, settings: ReadOptions) -> Fleet:
    """The fleet of a file. Its nodes keep their numbers."""
    reader = _Reader(File(text), name, settings)
    document = reader.document()
    problem = "omdcpdp" if document["orders"] else "hcvrp"
    fleet = fleets.build(document, name, settings, reader.constraints, problem)
    fleets.other_objective("VRPLIB and TSPLIB files", "total distance", fleet, settings)
    if reader.adds_reloads and not reader.file.has("vehicles_reload_depot"):
        fleets.added_reloads(fleet)
    return fleet


class _Reader:
    def __init__(self, file: File, name: str, settings: ReadOptions) -> None:
        self.file, self.name, self.settings = file, name, settings
        self.constraints = UnsupportedRules(settings)
        self.kind = str(file.header.get("type", "")).upper()
        self._screen()
        size = file.count("dimension")
        check_count("stops", size - 1)
        self.ids = file.node_ids(size)
        self.depots, self.places = file.depots(self.ids), file.places(self.ids)
        self.paired = file.has("pickup_and_delivery") and self.kind.startswith("PDP")
        self.adds_reloads = settings.objective != "cost" and not self.paired

    def _screen(self) -> None:
        if self.kind in ("SOP", "HCP", "TOUR", "GTSP", "SDVRP"):
            raise InputError(
                f"TYPE {self.kind} is another problem, which this solver does not model"
            )
        if self.kind in ("VRPB", "VRPBTW"):
            self.constraints.note("backhauls", f"TYPE {self.kind}: only after all deliveries")
        for field in (*self.file.header, *self.file.sections):
            title = field.upper() + "_SECTION" * (field in self.file.sections)
            if field in _NOT_MODELLED:
                self.constraints.note(_NOT_MODELLED[field], title)
            elif field not in _READ:
                raise InputError(
                    f"{title} is not known here, and may be a constraint. Remove it to go on"
                )
        self.constraints.refuse()
        if "VRP" in self.kind and not any(
            map(self.file.has, ("demand", "linehaul", "pickup_and_delivery"))
        ):
            raise InputError("DEMAND_SECTION is missing; is the file cut off?")

    def _states(self, field: str, rule: str) -> bool:
        """Whether the file has a rule that is to be kept. One that is ignored need not be sound."""
        return self.file.has(field) and not self.constraints.ignores(rule)

    def document(self) -> Document:
        """The file in the `vrp` form."""
        calls, orders = self._calls(), list[Document]()
        depots = [calls[index] for index in self.depots]
        for depot in depots:
            if not self.paired and (demand := depot["demand"]):
                raise InputError(f"the depot, node {depot['id']}, has a demand of {demand:g}")
            if depot["service"] and "service_time" in self.file.sections:
                self.constraints.note(
                    "depot-service", f"before a first trip, at node {depot['id']}"
                )
        stops = [call for index, call in enumerate(calls) if index not in self.depots]
        vehicles = self._vehicles(stops, {depot["id"]: depot for depot in depots})
        if self.paired:
            stops, orders = [], self._orders(calls)
        place = ("id", "x", "y", "lon", "lat", "at")
        return {
            "objective": "latency" if self.paired else "makespan",
            "depots": [{field: d[field] for field in place if field in d} for d in depots],
            "vehicles": vehicles,
            "stops": stops,
            "orders": orders,
            "distances": self.places.distances,
        }

    def _calls(self) -> list[Document]:
        """Every node as if it were a stop."""
        file, ids, places = self.file, self.ids, self.places
        columns = {
            "id": np.array(ids),
            "demand": file.column("linehaul" if file.has("linehaul") else "demand", ids),
            "service": file.column("service_time", ids),
        }
        if places.points is not None:
            names = ("lon", "lat") if places.geographic else ("x", "y")
            columns.update(zip(names, places.points.T, strict=True))
        if places.distances is not None:
            columns["at"] = np.arange(len(ids))
        if self._states("backhaul", "backhauls"):
            columns["collect"] = file.column("backhaul", ids)
        if self._states("release_time", "release-times"):
            columns["release"] = file.column("release_time", ids)
        if self._states("time_window", "time-windows"):
            columns["windows"] = file.table("time_window", ids, 2)[:, None]
        if file.has("pickup_and_delivery"):  # Demand, earliest, latest, service, pickup, delivery.
            table = file.table("pickup_and_delivery", ids, 6)
            columns["service"] = table[:, 3]
            if table[:, 1:3].any():
                columns["windows"] = table[:, None, 1:3]
            if not self.paired:
                columns["collect"], columns["demand"] = table[:, 4], table[:, 5]
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def _orders(self, calls: list[Document]) -> list[Document]:
        if (
            self.depots != [0]
            or self.file.has("release_time")
            or self.file.has("vehicles_allowed_clients")
        ):
            raise InputError(
                "PICKUP_AND_DELIVERY_SECTION is read with one depot, the first node, and with no "
                "release times or allowed clients"
            )
        ids = np.array(self.ids)[:, None]  # In place of the id, x and y.
        table = np.hstack([ids, ids, ids, self.file.table("pickup_and_delivery", self.ids, 6)])
        dropped = ("id", "demand", "collect")
        return nodes.orders(
            table, [{f: v for f, v in c.items() if f not in dropped} for c in calls]
        )

    def _vehicles(self, stops: list[Document], depots: dict[int, Document]) -> list[Document]:
        file, count = self.file, self._fleet_size(stops)
        check_count("vehicles", count)
        numbers = list(range(1, count + 1))
        columns = {ours: file.column(f, numbers) for f, ours in self._vehicle_fields().items()}
        if "time_cost" in columns or "fixed_cost" in columns:
            columns.setdefault("distance_cost", np.ones(count))
        homes, reloads = (
            file.lists(f"vehicles_{f}", count, depots) for f in ("depot", "reload_depot")
        )
        if len(depots) > 1 and any(len(home) != 1 for home in homes):
            raise InputError(
                "with several depots, VEHICLES_DEPOT_SECTION must give each vehicle one"
            )
        shifts = np.tile([0, math.inf], (count, 1))
        if self._states("vehicles_time_window", "time-windows"):
            shifts = file.table("vehicles_time_window", numbers, 2)
        vehicles = []
        for index, (opens, closes) in enumerate(shifts.tolist()):
            home = (homes[index] or list(depots))[0]
            vehicle: Document = {field: column[index] for field, column in columns.items()}
            vehicle |= {"start": home, "reload": reloads[index] or [home] * self.adds_reloads}
            ((early, late),) = depots[home].get("windows", [(opens, closes)])
            if min(closes, late) < math.inf:
                vehicle["shift"] = [max(opens, early), min(closes, late)]
            if self.kind == "OVRP" or (self.paired and self.settings.objective != "cost"):
                vehicle["end"] = None
            if self.places.geographic:  # GEO lengths are kilometres, and at 60 km/h so are minutes.
                vehicle["speed"] = self.settings.speed or 60.0
            vehicles.append(vehicle)
        if self._states("vehicles_allowed_clients", "skills"):
            self._allow(vehicles, stops)
        return vehicles

    def _vehicle_fields(self) -> dict[str, str]:
        fields = {"capacity": "capacity", **(_PRICES if self.settings.objective == "cost" else {})}
        fields |= {
            f: ours for f, ours in _LIMITS.items() if self._states(f, ours.replace("_", "-"))
        }
        if self._states("distance", "max-distance") and self.file.header.get("distance") != 0:
            # In Christofides, Mingozzi and Toth's files it covers the service too.
            with_service = self.file.has("service_time") and not self.file.has("time_window")
            ours = "max_duration" if with_service else "max_distance"
            if any(self.file.has(field) for field in fields if fields[field] == ours):
                raise InputError(f"DISTANCE and VEHICLES_{ours.upper()} state one limit; keep one")
            fields["distance"] = ours
        return {field: ours for field, ours in fields.items() if self.file.has(field)}

    def _allow(self, vehicles: list[Document], stops: list[Document]) -> None:
        """Stops that the same vehicles may serve get a skill that only those have."""
        served = self.file.lists("vehicles_allowed_clients", len(vehicles), set(self.ids))
        allowed, skills = list(map(set, served)), dict[tuple[bool, ...], str]()
        for stop in stops:
            who = tuple(stop["id"] in each for each in allowed)
            stop["skills"] = [skills.setdefault(who, f"allowed at {stop['id']}")]
        for index, vehicle in enumerate(vehicles):
            vehicle["skills"] = [skill for who, skill in skills.items() if who[index]]

    def _fleet_size(self, stops: list[Document]) -> int:
        file, settings = self.file, self.settings
        if stated := next(
            (field for field in ("vehicles", "salesmen") if field in file.header), None
        ):
            return file.count(stated)
        if "capacity" in file.sections:
            return max(1, len(file.sections["capacity"]))
        if settings.vehicles is not None:
            return settings.vehicles
        if not any(map(file.has, ("demand", "linehaul", "pickup_and_delivery"))):
            return 1  # A plain TSP.
        if settings.objective == "cost":  # As many as could be of use.
            most, capacity = len(stops), file.column("capacity", [1], math.inf)[0]
            others = ("time_window", "distance", "backhaul", "pickup_and_delivery", *_LIMITS)
            if capacity > 0 and self.kind != "OVRP" and not any(map(file.has, others)):
                # Two routes that are each at most half full are no shorter than one.
                most = min(most, 2 + int(min(most, 2 * sum(s["demand"] for s in stops) / capacity)))
            return max(1, min(most, LIMITS["vehicles"]))
        if in_name := re.search(r"-k([1-9]\d*)\b", str(file.header.get("name", ""))):
            count = int(in_name[1])
            notice(
                f"{self.name}: {count} vehicles, as its NAME suggests. Change that with --vehicles."
            )
            return count
        return settings.fleet_size()
