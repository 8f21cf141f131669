"""Write an instance in our JSON, in the form that its results have.

The fingerprints in stored results depend on these fields and on their order.
"""

from collections.abc import Sequence
from typing import Any

import msgspec

from runtime.formats import short_forms
from runtime.formats.fields import JsonObject
from runtime.model.convert import stated_fields
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.shop import Job, Shop, Stage
from runtime.model.types import Id


def to_json(instance: Instance) -> bytes:
    """Write the instance on one line."""
    return msgspec.json.encode(document(instance), enc_hook=lambda array: array.tolist())


def document(instance: Instance) -> dict[str, Any]:
    """Write the instance in JSON's types, but for matrices, which stay arrays."""
    if isinstance(instance, Shop):
        fields = _shop_fields(instance)
    elif instance.is_short_form:
        fields = short_forms.json_fields(instance)
    else:
        fields = _fleet_fields(instance)
    return {"name": instance.name, "problem": instance.problem, **fields}


def _fleet_fields(fleet: Fleet) -> JsonObject:
    fields: JsonObject = {
        "objective": fleet.objective,
        "depots": [stated_fields(depot) for depot in fleet.depots],
        "vehicles": [stated_fields(vehicle) for vehicle in fleet.vehicles],
        "stops": [stated_fields(stop) for stop in fleet.stops],
        "orders": [stated_fields(order) for order in fleet.orders],
    }
    if fleet.distances is not None:
        fields["distances"] = fleet.distances
    if fleet.durations is not None:
        fields["durations"] = fleet.durations
    if fleet.profiles:
        fields["profiles"] = {
            name: {field: matrix for field, matrix in vars(profile).items() if matrix is not None}
            for name, profile in fleet.profiles.items()
        }
    if fleet.orders_count_twice:
        fields["orders_count_twice"] = True
    return fields


def _shop_fields(shop: Shop) -> JsonObject:
    fields: JsonObject = {
        "stages": _with_ids(shop.stage_ids, shop.stages),
        "jobs": _with_ids(shop.job_ids, shop.jobs),
    }
    if not shop.is_plain:
        fields["objective"] = shop.objective
        fields["downtime"] = {str(machine): spans for machine, spans in shop.downtime.items()}
    return fields


def _with_ids(ids: Sequence[Id], items: Sequence[Stage | Job]) -> list[JsonObject]:
    return [{"id": id_, **stated_fields(item)} for id_, item in zip(ids, items, strict=True)]
