"""An instance in our JSON, in the form that its results have."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from runtime.arrays import F64
from runtime.formats.fields import Document
from runtime.model.convert import stated_fields
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.places import Places
from runtime.model.shop import Shop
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
    """Of a fleet whose `problem` is not "vrp"."""
    data = fleet.data
    starts = [driver.start for driver in data.vehicles][: 1 if fleet.problem == "hcvrp" else None]
    return ShortForm(
        fleet.name,
        data.places.select(np.append(starts, np.arange(data.num_calls))),
        [*data.stop_ids, *data.order_ids],
        np.append(data.demand[:, 0], data.load[:, 0]),
        data.service[: data.num_calls],
        list(data.vehicle_ids),
        data.capacity[:, 0],
        data.speed,
    )


def to_json(instance: Instance) -> bytes:
    """The instance on one line."""
    return msgspec.json.encode(document(instance), enc_hook=lambda array: array.tolist())


def document(instance: Instance) -> Document:
    """The instance as JSON's types, but for matrices, which stay arrays."""
    head = {"name": instance.name, "problem": instance.problem}
    if isinstance(instance, Shop):
        return head | _shop(instance)
    if instance.problem != "vrp":
        return head | _short(short_form(instance), instance.problem)
    parts = {f: getattr(instance, f) for f in ("depots", "vehicles", "stops", "orders")}
    matrices = {"distances": instance.distances, "durations": instance.durations}
    return {
        **head,
        "objective": instance.objective,
        **{field: list(map(stated_fields, items)) for field, items in parts.items()},
        **{field: table for field, table in matrices.items() if table is not None},
    }


def _short(form: ShortForm, problem: str) -> Document:
    points, names = form.places.points, ("lon", "lat") if form.places.geographic else ("x", "y")
    first = 1 if problem == "hcvrp" else len(form.vehicle_ids)
    places: list[Document] = [{} for _ in range(first + len(form.service))]
    for place, point in zip(places, () if points is None else points.tolist(), strict=False):
        place.update(zip(names, point, strict=True))
    calls = [p | {"service": s} for p, s in zip(places[first:], form.service.tolist(), strict=True)]
    vehicles = [
        {"id": id_, "speed": speed} | ({"capacity": capacity} if capacity < math.inf else {})
        for id_, capacity, speed in zip(
            form.vehicle_ids, form.capacity.tolist(), form.speed.tolist(), strict=True
        )
    ]
    tasks = list(zip(form.task_ids, form.load.tolist(), calls, strict=False))
    made: Document
    if problem == "hcvrp":
        stops = [{"id": id_, "demand": load, **call} for id_, load, call in tasks]
        made = {"depot": places[0], "vehicles": vehicles, "stops": stops}
    else:
        orders = [
            {"id": id_, "load": load, "pickup": pickup, "delivery": delivery}
            for (id_, load, pickup), delivery in zip(tasks, calls[len(tasks) :], strict=True)
        ]
        made = {
            "vehicles": [v | p for v, p in zip(vehicles, places, strict=False)],
            "orders": orders,
        }
    return made if form.places.distances is None else made | {"distances": form.places.distances}


def _shop(shop: Shop) -> Document:
    made: Document = {
        "stages": [
            {"id": i} | stated_fields(each)
            for i, each in zip(shop.stage_ids, shop.stages, strict=True)
        ],
        "jobs": [
            {"id": i} | stated_fields(each) for i, each in zip(shop.job_ids, shop.jobs, strict=True)
        ],
    }
    if not shop.is_plain:
        downtime = {str(machine): spans for machine, spans in shop.downtime.items()}
        made |= {"objective": shop.objective, "downtime": downtime}
    return made
