"""Where every routing reader ends: a document of the `vrp` form, the user's options, a `Fleet`."""

from dataclasses import replace
from itertools import count, islice
from typing import Any

import msgspec

from runtime.formats.fields import Document, known_fields
from runtime.formats.settings import ReadOptions, UnsupportedRules
from runtime.model.convert import check_list, field_types, item_id, stated_fields, to_python
from runtime.model.fleet import Fleet
from runtime.model.instance import describe_objective
from runtime.model.items import Call, Depot, Order, Stop, Vehicle
from runtime.notices import notice

PARTS: dict[str, type[msgspec.Struct]] = {
    "depots": Depot,
    "vehicles": Vehicle,
    "stops": Stop,
    "orders": Order,
}
_AMOUNTS = ("capacity", "demand", "collect", "load")


def build(
    document: Document,
    name: str,
    settings: ReadOptions,
    constraints: UnsupportedRules,
    problem: str = "vrp",
) -> Fleet:
    """The fleet without the rules to be ignored. It is refused if `constraints` noted any."""
    parts = {
        field: [
            _screened(item, kind, f"{field[:-1]} {item_id(item, index)!r}", constraints)
            for index, item in enumerate(check_list(document.get(field, []), field))
        ]
        for field, kind in PARTS.items()
    }
    constraints.refuse()
    if not parts["vehicles"] and problem != "omdcpdp":
        parts["vehicles"] = [{} for _ in range(settings.fleet_size())]
    objective = settings.objective or document.get("objective", "cost")
    _ignore(parts, settings.ignore, objective)
    for vehicle in parts["vehicles"]:
        if vehicle.get("speed") is None and document.get("durations") is None:
            vehicle["speed"] = settings.speed
    given: Document = {**document, **parts, "objective": objective}
    return Fleet(**given, name=name, problem=problem)


def _screened(
    item: object, kind: type[msgspec.Struct], label: str, constraints: UnsupportedRules
) -> Document:
    item = stated_fields(item) if isinstance(item, msgspec.Struct) else item
    fields = known_fields(item, field_types(kind), label, constraints)
    for end in ("pickup", "delivery"):
        if end in fields:
            fields[end] = _screened(fields[end], Call, f"the {end} of {label}", constraints)
    return fields


def _ignore(parts: dict[str, list[Document]], words: frozenset[str], objective: object) -> None:
    """Take out the rules that are more than one field. `known_fields` has done the others."""
    if "shipments" in words and parts["stops"]:
        parts["orders"] = []
    if "end-point" in words and objective == "latency" and not parts["stops"]:
        for vehicle in parts["vehicles"]:
            vehicle["end"] = None
    for depot in parts["depots"] * ("depot-service" in words):
        depot.pop("service", None)
    for stop in parts["stops"] * ("backhauls" in words):
        stop.pop("collect", None)
    if "extra-capacities" in words:
        keep_first_kind([item for items in parts.values() for item in items])


def keep_first_kind(items: list[Document]) -> None:
    """Cut every amount down to its first kind of load."""
    for item in items:
        for field in _AMOUNTS:
            if isinstance(amount := to_python(item.get(field)), list):
                item[field] = amount[:1]


def adjusted(fleet: Fleet, settings: ReadOptions) -> Fleet:
    """With the objective and the number of vehicles that the user asks for.

    The first vehicles are kept, or repeated in turn until there are so many.
    """
    changes: dict[str, Any] = {}
    if settings.objective not in (None, fleet.objective):
        changes["objective"] = settings.objective
    if settings.capacity is not None and any(v.capacity is None for v in fleet.vehicles):
        capacity = [settings.capacity] * fleet.data.capacity.shape[1]
        limited = [
            msgspec.structs.replace(v, capacity=capacity) if v.capacity is None else v
            for v in fleet.vehicles
        ]
        fleet = replace(fleet, vehicles=limited)
    present, size = len(fleet.vehicles), settings.vehicles
    if size not in (None, present):
        taken = set(map(str, fleet.data.vehicle_ids))
        fresh = (number for number in count(present + 1) if str(number) not in taken)
        ids = [*fleet.data.vehicle_ids, *islice(fresh, size)][:size]
        changes["vehicles"] = [
            msgspec.structs.replace(fleet.vehicles[index % present], id=id_)
            for index, id_ in enumerate(ids)
        ]
    return replace(fleet, **changes) if changes else fleet


def other_objective(kind: str, usual: str, fleet: Fleet, settings: ReadOptions) -> None:
    """Say so where another tool's file is not solved by that tool's rules."""
    if settings.objective is None:
        ours = describe_objective(fleet.problem, fleet.objective)
        notice(
            f"{kind} are usually solved for {usual}; this run minimises the {ours}. "
            "For their own rules, add --objective cost."
        )


def added_reloads(fleet: Fleet) -> None:
    """Say so where vehicles may reload, though the file does not state it, and that may matter."""
    data = fleet.data
    if (data.demand.sum(0) + data.collect.sum(0) > data.load_limit.min(0)).any():
        notice(
            "Vehicles may go back to their start to reload, which the file does not state. "
            "With --objective cost they do not."
        )
