"""VROOM requests: jobs from one depot, or shipments. Longitude is first, times are seconds."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from runtime.errors import InputError
from runtime.formats import fields, native
from runtime.formats.settings import Constraints, Settings, notice, other_objective
from runtime.problems import Instance

ASSUMED_SPEED = 50.0  # km/h. VROOM itself asks a road router.

_REQUEST = ("vehicles", "jobs", "shipments", "matrices", "matrix", "options")
_VEHICLE = (
    "id",
    "description",
    "profile",
    "type",
    "costs",
    "capacity",
    "speed_factor",
    "steps",
    "start",
    "start_index",
    "end",
    "end_index",
)
_CALL = ("id", "description", "location", "location_index", "service", "service_per_type", "setup")
_JOB = (*_CALL, "delivery", "pickup", "amount", "priority")
_SHIPMENT = ("pickup", "delivery", "amount", "priority")


def is_vroom(document: Mapping[str, Any]) -> bool:
    return "vehicles" in document and ("jobs" in document or "shipments" in document)


def build(document: Mapping[str, Any], name: str, settings: Settings) -> Instance:
    request = _Request(document, settings)
    jobs, shipments = (document.get(field) for field in ("jobs", "shipments"))
    if jobs and shipments:
        request.constraints.note("shipments", "the request has jobs too")
    translated = request.shipments() if shipments and not jobs else request.jobs()
    request.constraints.refuse()
    instance = native.build(translated | request.distances(), name, settings)
    other_objective("VROOM requests", "total travel time", instance.problem)
    if request.matrix is None and settings.speed is None:
        notice(
            f"A VROOM request without a matrix is planned on straight lines at {ASSUMED_SPEED:g} "
            "km/h, with times in minutes. Set the speed with --speed."
        )
    return instance


class _Request:
    def __init__(self, document: Mapping[str, Any], settings: Settings) -> None:
        self.constraints = Constraints(settings)
        self.document = self._known(document, _REQUEST, "the request")
        self.vehicles = self._list("vehicles", _VEHICLE)
        if not self.vehicles:
            raise InputError("there is no vehicle; at least one is needed")
        self.matrix = self._durations()
        self.speed = 1.0 if self.matrix is not None else settings.speed or ASSUMED_SPEED
        self.indices: list[int] = []  # Each place's row in the matrix, in the order asked for.

    def jobs(self) -> dict[str, Any]:
        first_label, first = self.vehicles[0]
        depot = self._place(first, "start", first_label)
        for label, vehicle in self.vehicles:
            if self._spot(vehicle, "start") != self._spot(first, "start"):
                raise InputError(
                    f"{label} starts elsewhere than {first_label}: this solver does not model "
                    "several depots for jobs"
                )
            if self._spot(vehicle, "end") != self._spot(vehicle, "start"):
                self.constraints.note("end-point", f"{label} does not end where it starts")
        stops = []
        for label, job in self._list("jobs", _JOB):
            if self._amount(job, "pickup", label):
                self.constraints.note("backhauls", f"'pickup' of {label}")
            demand = self._amount(job, "delivery" if "delivery" in job else "amount", label)
            stops.append({"id": job.get("id"), "demand": demand or 0, **self._call(job, label)})
        fleet = [self._vehicle(vehicle, label) for label, vehicle in self.vehicles]
        return {"problem": "hcvrp", "depot": depot, "vehicles": fleet, "stops": stops}

    def shipments(self) -> dict[str, Any]:
        fleet = []
        for label, vehicle in self.vehicles:
            if self._spot(vehicle, "end") is not None:
                self.constraints.note("end-point", f"{label} has an end, and our routes are open")
            fleet.append(self._vehicle(vehicle, label) | self._place(vehicle, "start", label))
        shipments = self._list("shipments", _SHIPMENT)
        orders: list[dict[str, Any]] = [
            {"load": self._amount(each, "amount", label) or 0} for label, each in shipments
        ]
        for end in ("pickup", "delivery"):
            for order, (label, shipment) in zip(orders, shipments, strict=True):
                call = self._known(shipment.get(end), _CALL, f"the {end} of {label}")
                order[end] = self._call(call, f"the {end} of {label}")
                order.setdefault("id", call.get("id"))  # An order goes by its pickup's id.
        return {"problem": "omdcpdp", "vehicles": fleet, "orders": orders}

    def distances(self) -> dict[str, Any]:
        return (
            {}
            if self.matrix is None
            else {"distances": self.matrix[np.ix_(self.indices, self.indices)]}
        )

    def _known(self, item: Any, names: tuple[str, ...], label: str) -> dict[str, Any]:
        known = fields.known_fields(item, names, label, self.constraints)
        # A priority only decides which jobs are left out, and we leave none out.
        for field, constraint in (
            ("steps", "fixed-steps"),
            ("setup", "setup-times"),
            ("service_per_type", "skills"),
        ):
            if known.get(field):
                self.constraints.note(constraint, f"{field!r} of {label}")
        return known

    def _list(self, field: str, names: tuple[str, ...]) -> list[tuple[str, dict[str, Any]]]:
        listed = self.document.get(field) or []
        if not isinstance(listed, list | tuple):
            raise InputError(f"{field!r} must be a list, found {reprlib.repr(listed)}")
        labels = [f"{field[:-1]} {fields.id_of(item, i)!r}" for i, item in enumerate(listed)]
        return [
            (label, self._known(item, names, label))
            for label, item in zip(labels, listed, strict=True)
        ]

    def _durations(self) -> Any:
        profile = str(self.vehicles[0][1].get("profile", "car"))
        for label, vehicle in self.vehicles:
            if vehicle.get("profile", "car") != profile:
                raise InputError(f"{label}: this solver does not model several routing profiles")
        rows = self.document.get("matrix")
        if self.document.get("matrices"):
            try:
                rows = self.document["matrices"][profile]["durations"]
            except (KeyError, TypeError):
                raise InputError(f"'matrices' has no durations for profile {profile!r}") from None
        if rows is None:
            return None
        return fields.matrix(
            rows, len(rows) if isinstance(rows, list | np.ndarray) else 1, "durations"
        )

    def _spot(self, item: dict[str, Any], field: str) -> Any:
        return fields.plain(item.get(field if self.matrix is None else f"{field}_index"))

    def _place(self, item: dict[str, Any], field: str, label: str) -> dict[str, Any]:
        spot = self._spot(item, field)
        if self.matrix is None:
            if not isinstance(spot, list) or len(spot) != 2:
                raise InputError(f"{label}: {field} must be [lon, lat], found {reprlib.repr(spot)}")
            return {"lon": spot[0], "lat": spot[1]}
        if type(spot) is not int or not 0 <= spot < len(self.matrix):
            raise InputError(
                f"{label}: {field}_index must be a row of the matrix, from 0 to "
                f"{len(self.matrix) - 1}; found {reprlib.repr(spot)}"
            )
        self.indices.append(spot)
        return {}

    def _call(self, item: dict[str, Any], label: str) -> dict[str, Any]:
        seconds = fields.typed(item.get("service", 0), float, label, "service")
        service = seconds / 60 if self.matrix is None else seconds
        return {"service": service, **self._place(item, "location", label)}

    def _vehicle(self, vehicle: dict[str, Any], label: str) -> dict[str, Any]:
        factor = fields.typed(vehicle.get("speed_factor", 1), float, label, "speed_factor")
        capacity = self._amount(vehicle, "capacity", label)
        return {"id": vehicle.get("id"), "capacity": capacity, "speed": self.speed * factor}

    def _amount(self, item: dict[str, Any], field: str, label: str) -> float | None:
        amounts: list[float] = fields.typed(item.get(field, []), list[float], label, field)
        if field != "capacity" and any(amounts[1:]):
            self.constraints.note("extra-capacities", f"{field!r} of {label}")
        return amounts[0] if amounts else None
