"""Write a fleet in its short form: as arrays, or as the fields of its JSON."""

import math
from collections.abc import Mapping
from operator import or_
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.formats.fields import JsonObject
from runtime.formats.short_forms.forms import HCVRP
from runtime.model.fleet import Fleet
from runtime.model.places import Places
from runtime.model.types import Id


class ShortForm(NamedTuple):
    """All that `hcvrp` or `omdcpdp` states. Stored fingerprints depend on the fields' order."""

    name: str
    places: Places  # The depot or each vehicle's start, then the calls.
    task_ids: list[Id]
    load: F64  # [T]
    service: F64  # [calls]
    vehicle_ids: list[Id]
    capacity: F64  # [M]
    speed: F64  # [M]


def short_form(fleet: Fleet) -> ShortForm:
    """Gather the arrays of a fleet for which `is_short_form` holds."""
    data = fleet.data
    starts = [vehicle.start for vehicle in data.vehicles]
    if fleet.problem == HCVRP:
        starts = starts[:1]  # All vehicles start at the one depot.
    return ShortForm(
        name=fleet.name,
        places=data.places.select(np.append(starts, np.arange(data.num_calls))),
        task_ids=[*data.stop_ids, *data.order_ids],
        load=np.append(data.demand[:, 0], data.load[:, 0]),
        service=data.service[: data.num_calls],
        vehicle_ids=list(data.vehicle_ids),
        capacity=data.capacity[:, 0],
        speed=data.speed,
    )


def json_fields(fleet: Fleet) -> JsonObject:
    """Write the fields of a short form's JSON, apart from `name` and `problem`."""
    form = short_form(fleet)
    if fleet.problem == HCVRP:
        fields = _hcvrp_fields(form, [_info_field(stop.info) for stop in fleet.stops])
    else:
        fields = _omdcpdp_fields(form, [_info_field(order.info) for order in fleet.orders])
    if form.places.distances is not None:
        fields["distances"] = form.places.distances
    return fields


def _info_field(info: Mapping[str, str] | None) -> JsonObject:
    return {"info": info} if info else {}


def _hcvrp_fields(form: ShortForm, infos: list[JsonObject]) -> JsonObject:
    (depot,), calls = _starts_and_calls(form, num_starts=1)
    stops = [
        {"id": id_, "demand": demand, **call}
        for id_, demand, call in zip(form.task_ids, form.load.tolist(), calls, strict=True)
    ]
    return {"depot": depot, "vehicles": _vehicles(form), "stops": list(map(or_, stops, infos))}


def _omdcpdp_fields(form: ShortForm, infos: list[JsonObject]) -> JsonObject:
    starts, calls = _starts_and_calls(form, num_starts=len(form.vehicle_ids))
    num_orders = len(form.task_ids)
    orders = [
        {"id": id_, "load": load, "pickup": pickup, "delivery": delivery}
        for id_, load, pickup, delivery in zip(
            form.task_ids, form.load.tolist(), calls[:num_orders], calls[num_orders:], strict=True
        )
    ]
    vehicles = [vehicle | start for vehicle, start in zip(_vehicles(form), starts, strict=True)]
    return {"vehicles": vehicles, "orders": list(map(or_, orders, infos))}


def _starts_and_calls(
    form: ShortForm, num_starts: int
) -> tuple[list[JsonObject], list[JsonObject]]:
    """The coordinates of the starts, and the coordinates and service times of the calls."""
    places: list[JsonObject]
    if form.places.points is None:
        places = [{} for _ in range(num_starts + len(form.service))]
    elif form.places.geographic:
        places = [{"lon": lon, "lat": lat} for lon, lat in form.places.points.tolist()]
    else:
        places = [{"x": x, "y": y} for x, y in form.places.points.tolist()]
    calls = places[num_starts:]
    for call, service in zip(calls, form.service.tolist(), strict=True):
        call["service"] = service
    return places[:num_starts], calls


def _vehicles(form: ShortForm) -> list[JsonObject]:
    vehicles = []
    for id_, capacity, speed in zip(
        form.vehicle_ids, form.capacity.tolist(), form.speed.tolist(), strict=True
    ):
        vehicle: JsonObject = {"id": id_, "speed": speed}
        if capacity < math.inf:
            vehicle["capacity"] = capacity
        vehicles.append(vehicle)
    return vehicles
