"""Where every routing reader ends: a document in the general form and the options make a fleet."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count, islice
from typing import Any, NamedTuple

import msgspec

from runtime.formats import short_forms
from runtime.formats.fields import JsonObject, item_label, known_fields
from runtime.formats.fleet_document import AMOUNT_FIELDS
from runtime.formats.idle_rules import tell_of_idle_rules
from runtime.formats.options import ReadOptions
from runtime.formats.rules import UnsupportedRules
from runtime.model.convert import check_list, field_types, stated_fields, to_python
from runtime.model.fleet import Fleet
from runtime.model.instance import describe_objective
from runtime.model.items import Call, Depot, Order, Stop, Vehicle
from runtime.notices import notice

# The fields that `--ignore` takes out, beside those that `rule_of_field` knows by their names.
_FIELDS_BY_RULE = {
    "groups": ("group", "rank"),
    "max-ride": ("max_ride",),
    "leave-by": ("leave_by",),
    "service-per-type": ("service_per_type",),
    "break-loads": ("max_load",),
    "custom-costs": ("service_cost",),
}


class _Items(NamedTuple):
    """Copies of a document's lists, which may be changed."""

    depots: list[JsonObject]
    vehicles: list[JsonObject]
    stops: list[JsonObject]
    orders: list[JsonObject]

    def parts(self) -> list[JsonObject]:
        """The vehicles, stops and orders, and the breaks and calls within them."""
        parts = self.vehicles + self.stops + self.orders
        for item in list(parts):
            breaks = item.get("breaks")
            inner = [item.get("pickup"), item.get("delivery")]
            inner += breaks if isinstance(breaks, list) else []
            parts += [part for part in inner if isinstance(part, dict)]
        return parts


def build_fleet(
    document: Mapping[str, object],
    name: str,
    options: ReadOptions,
    unsupported: UnsupportedRules | None = None,
    problem: str = "vrp",
) -> Fleet:
    """Build a fleet without the rules that are to be ignored.

    Args:
        document: A `FleetDocument`, or the user's own JSON in that form.
        unsupported: The rules that the reader could not keep. The fleet is refused if there is any.
        problem: The form that results are to have, if the fleet's rules allow it.
    """
    if unsupported is None:
        unsupported = UnsupportedRules(options.ignore)
    items = _Items(
        depots=_copy_items(document, "depots", Depot, unsupported),
        vehicles=_copy_items(document, "vehicles", Vehicle, unsupported),
        stops=_copy_items(document, "stops", Stop, unsupported),
        orders=_copy_items(document, "orders", Order, unsupported),
    )
    unsupported.raise_if_any()
    if not items.vehicles and not short_forms.needs_stated_vehicles(problem):
        items.vehicles.extend({} for _ in range(options.require_num_vehicles()))
    objective = options.objective or document.get("objective", "cost")
    _drop_ignored_route_rules(items, options.ignore, objective)
    _drop_ignored_fields(items, options.ignore)
    _drop_ignored_amounts(items, options.ignore)
    for vehicle in items.vehicles:
        if vehicle.get("speed") is None and not _has_durations(document, vehicle):
            vehicle["speed"] = options.speed
    # `Fleet` checks the types of its arguments.
    arguments: dict[str, Any] = {**document, **items._asdict(), "objective": objective}
    if "custom-costs" in options.ignore:
        arguments["profiles"] = _without_costs(document.get("profiles"))
    fleet = Fleet(**arguments, name=name, problem=problem, awaits_roads=options.has_roads)
    tell_of_idle_rules(fleet)
    return fleet


def _has_durations(document: Mapping[str, object], vehicle: JsonObject) -> bool:
    profiles, name = document.get("profiles"), vehicle.get("profile")
    if name is None:
        return document.get("durations") is not None
    profile = (
        profiles.get(name) if isinstance(profiles, Mapping) and isinstance(name, str) else None
    )
    return isinstance(profile, Mapping) and profile.get("durations") is not None


def _without_costs(profiles: object) -> object:
    if not isinstance(profiles, Mapping):
        return profiles
    return {
        name: {**profile, "costs": None} if isinstance(profile, Mapping) else profile
        for name, profile in profiles.items()
    }


def _copy_items(
    document: Mapping[str, object],
    field: str,
    item_type: type[msgspec.Struct],
    unsupported: UnsupportedRules,
) -> list[JsonObject]:
    return [
        _copy_item(item, item_type, item_label(field, item, index), unsupported)
        for index, item in enumerate(check_list(document.get(field, []), field))
    ]


def _copy_item(
    item: object, item_type: type[msgspec.Struct], label: str, unsupported: UnsupportedRules
) -> JsonObject:
    """The known fields of a dict or a struct. This drops each ignored rule that is one field."""
    if isinstance(item, msgspec.Struct):
        item = stated_fields(item)
    fields = known_fields(item, field_types(item_type), label, unsupported)
    for end in ("pickup", "delivery"):
        if end in fields:
            fields[end] = _copy_item(fields[end], Call, f"the {end} of {label}", unsupported)
    if isinstance(breaks := fields.get("breaks"), list):
        fields["breaks"] = [dict(rest) if isinstance(rest, Mapping) else rest for rest in breaks]
    return fields


def _drop_ignored_fields(items: _Items, ignored: frozenset[str]) -> None:
    for rule in ignored & _FIELDS_BY_RULE.keys():
        for part in items.parts():
            for field in _FIELDS_BY_RULE[rule]:
                part.pop(field, None)


def _drop_ignored_route_rules(items: _Items, ignored: frozenset[str], objective: object) -> None:
    """Take out the ignored rules that no field's name stands for."""
    if "shipments" in ignored and items.stops:
        items.orders.clear()
    if "end-point" in ignored and objective == "latency" and not items.stops:
        for vehicle in items.vehicles:
            vehicle["end"] = None
    if "depot-service" in ignored:
        for depot in items.depots:
            depot.pop("service", None)


def _drop_ignored_amounts(items: _Items, ignored: frozenset[str]) -> None:
    if "backhauls" in ignored:
        for stop in items.stops:
            stop.pop("collect", None)
    if "extra-capacities" in ignored:
        for item in items.parts():
            for field in AMOUNT_FIELDS:
                amount = to_python(item.get(field))
                if isinstance(amount, list):
                    item[field] = amount[:1]


def apply_fleet_options(fleet: Fleet, options: ReadOptions) -> Fleet:
    """Give a fleet the capacity, the number of vehicles and the objective that the user wants."""
    if options.capacity is not None:
        fleet = _with_default_capacity(fleet, options.capacity)
    _tell_of_unused_defaults(fleet, options)
    # Both changes are made at once, since each new fleet is checked and may lose its short form.
    changes: dict[str, Any] = {}
    if options.objective not in (None, fleet.objective):
        changes["objective"] = options.objective
    if options.vehicles is not None and options.vehicles != len(fleet.vehicles):
        changes["vehicles"] = _resize_vehicles(fleet, options.vehicles)
        changes["starting_plan"] = None
    return replace(fleet, **changes) if changes else fleet


def _tell_of_unused_defaults(fleet: Fleet, options: ReadOptions) -> None:
    """A capacity or a speed is only for vehicles that have none."""
    if options.capacity is not None and not (fleet.data.capacity == options.capacity).any():
        notice(f"{fleet.name}: --capacity is not used, since every vehicle has its own.")
    if options.speed is not None and not options.has_roads:
        as_read = (options.speed, options.speed / 60)  # Tables may have it for each minute.
        if not any(vehicle.speed in as_read for vehicle in fleet.vehicles):
            notice(f"{fleet.name}: --speed is not used, since the file has speeds or durations.")


def _with_default_capacity(fleet: Fleet, capacity: float) -> Fleet:
    if all(vehicle.capacity is not None for vehicle in fleet.vehicles):
        return fleet
    capacities = [capacity] * fleet.data.num_load_dimensions
    vehicles = list(fleet.vehicles)
    for index, vehicle in enumerate(vehicles):
        if vehicle.capacity is None:
            vehicles[index] = msgspec.structs.replace(vehicle, capacity=capacities)
    return replace(fleet, vehicles=vehicles)


def _resize_vehicles(fleet: Fleet, num_wanted: int) -> list[Vehicle]:
    """Keep the first vehicles, or repeat them in turn under new ids until there are so many."""
    num_stated = len(fleet.vehicles)
    taken_ids = set(map(str, fleet.data.vehicle_ids))
    free_ids = (number for number in count(num_stated + 1) if str(number) not in taken_ids)
    ids = [*fleet.data.vehicle_ids, *islice(free_ids, num_wanted)][:num_wanted]
    return [
        msgspec.structs.replace(fleet.vehicles[index % num_stated], id=id_)
        for index, id_ in enumerate(ids)
    ]


def warn_of_other_objective(
    format_name: str, usual_objective: str, fleet: Fleet, options: ReadOptions
) -> None:
    """Tell the user that another tool's file is not solved by that tool's rules."""
    if options.objective is None:
        our_objective = describe_objective(fleet.problem, fleet.objective)
        notice(
            f"{format_name} are usually solved for {usual_objective}; this run minimises the "
            f"{our_objective}. For their own rules, add --objective cost."
        )


def warn_of_added_reloads(fleet: Fleet) -> None:
    """Tell the user that vehicles may reload though the file does not say so, if that matters."""
    data = fleet.data
    total_load = data.demand.sum(0) + data.collect.sum(0)  # [K]
    if (total_load > data.load_limit.min(0)).any():
        notice(
            "Vehicles may go back to their start to reload, which the file does not state. "
            "With --objective cost they do not."
        )
