"""Rewrite a JSON document of a short form in the general form."""

from collections.abc import Sequence

from runtime.arrays import F64
from runtime.formats.fields import JsonObject, item_label, required_objects, without_blank_rules
from runtime.formats.options import ReadOptions
from runtime.formats.short_forms.forms import HCVRP
from runtime.model.convert import convert_matrix, field_types, item_id
from runtime.model.items import Place


def expand_json(problem: str, document: JsonObject, options: ReadOptions) -> JsonObject:
    """Spell out what a short form implies: its objective, its routes' ends, its matrix's rows."""
    if problem == HCVRP:
        return _expand_hcvrp(document, options)
    return _expand_omdcpdp(document)


def _expand_hcvrp(document: JsonObject, options: ReadOptions) -> JsonObject:
    if document.get("vehicles") in (None, []):
        document = document | {"vehicles": [{}] * options.require_num_vehicles()}
    depot = without_blank_rules(document.get("depot", {}), "the depot")
    stops = required_objects(document, "stops")
    vehicles = [
        {"reload": [item_id(depot, 0)], **vehicle}
        for vehicle in required_objects(document, "vehicles")
    ]
    return {
        "objective": "makespan",
        "depots": [depot],
        "vehicles": vehicles,
        "stops": stops,
        "distances": _assign_matrix_rows(document, [depot, *stops]),
    }


def _expand_omdcpdp(document: JsonObject) -> JsonObject:
    vehicles = required_objects(document, "vehicles")
    orders = required_objects(document, "orders")
    for vehicle in vehicles:
        place = {field: vehicle.pop(field) for field in field_types(Place) if field in vehicle}
        vehicle.setdefault("start", place)
        vehicle.setdefault("end", None)
    places = [vehicle["start"] for vehicle in vehicles]
    for end in ("pickup", "delivery"):
        for index, order in enumerate(orders):
            label = f"the {end} of {item_label('orders', order, index)}"
            order[end] = without_blank_rules(order.get(end, {}), label)
            places.append(order[end])
    return {
        "objective": "latency",
        "vehicles": vehicles,
        "orders": orders,
        "distances": _assign_matrix_rows(document, places),
    }


def _assign_matrix_rows(document: JsonObject, places: Sequence[object]) -> F64 | None:
    """Set each place's `at` to its position in `places`, and return the matrix, if there is one."""
    if document.get("distances") is None:
        return None
    distances = convert_matrix(document["distances"], len(places))
    for row, place in enumerate(places):
        if isinstance(place, dict):
            place.setdefault("at", row)
    return distances
