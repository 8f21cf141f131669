"""Translate a VROOM request into the general form of a fleet."""

from collections import Counter
from collections.abc import Mapping, Sequence

from runtime.errors import InputError
from runtime.formats import short_forms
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
    StopFields,
    VehicleFields,
)
from runtime.formats.options import ReadOptions
from runtime.formats.vroom.items import Item, Request, Shipment
from runtime.formats.vroom.steps import CALL_TYPES, read_steps
from runtime.formats.vroom.travel import DEFAULT_PROFILE, Travel
from runtime.model.convert import convert_value
from runtime.model.display import DisplayMetadata
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.types import Window
from runtime.notices import notice

_DEFAULT_COST_PER_HOUR = 3600
_MAX_KEYS_NAMED = 12


def is_vroom(document: Mapping[str, object]) -> bool:
    """Whether a JSON object is a VROOM request."""
    return "vehicles" in document and ("jobs" in document or "shipments" in document)


def build(document: Mapping[str, object], name: str, options: ReadOptions) -> Fleet:
    """Build the fleet of a request."""
    request = Request(document, options)
    travel = Travel(request, options)
    fleet_document = _Reader(request, travel, options).document()
    problem = short_forms.form_for_objective(fleet_document["objective"])
    fleet = build_fleet(fleet_document, name, options, request.unsupported, problem)
    warn_of_other_objective("VROOM requests", "total travel time", fleet, options)
    if any(vehicle.reloads for vehicle in fleet.data.vehicles):
        warn_of_added_reloads(fleet)
    if request.unknown_keys:
        named = ", ".join(map(repr, sorted(request.unknown_keys)[:_MAX_KEYS_NAMED]))
        notice(f"These keys are not VROOM's, and are ignored as it would: {named}.")
    if not travel.matrices and not options.has_roads:
        _tell_of_speeds(travel, options)
    return fleet


def _tell_of_speeds(travel: Travel, options: ReadOptions) -> None:
    profiles = list(dict.fromkeys(travel.profiles))
    if options.speed is not None and len(profiles) == 1:
        return
    speeds = [f"{travel.usual_speed(profile):g} km/h" for profile in profiles]
    if profiles != [DEFAULT_PROFILE]:
        speeds = [f"{speed} for {name!r}" for speed, name in zip(speeds, profiles, strict=True)]
    advice = ", with times in minutes. Set the speed with --speed."
    if options.as_vroom_does:
        advice = ". Set the speed with ?speed=KMH in the address."
    notice(
        "A VROOM request without a matrix is planned on straight lines "
        f"at {', '.join(speeds)}{advice}"
    )


class _Reader:
    """Translates one request."""

    def __init__(self, request: Request, travel: Travel, options: ReadOptions) -> None:
        self._request = request
        self._travel = travel
        self._options = options
        self._keeps_own_rules = options.objective == "cost"
        self._depots: dict[object, DepotFields] = {}  # By row, or else by coordinates.
        self._num_with_id = Counter[str]()  # Vehicles.
        # VROOM counts calls where we count tasks. That matters only where there are both kinds.
        self._orders_count_twice = bool(request.jobs and request.shipments)
        # A fleet with one plain profile can do with its own matrices.
        names = set(travel.profiles)
        self._names_profiles = bool(travel.matrices) and len(names) > 1
        self._names_profiles |= any("costs" in matrices for matrices in travel.matrices.values())
        self._names_profiles |= options.has_roads and names != {DEFAULT_PROFILE}

    def document(self) -> FleetDocument:
        """Translate the request into the general form."""
        request, travel = self._request, self._travel
        stops = list(map(self._stop, request.jobs))
        orders = list(map(self._order, request.shipments))
        has_only_orders = bool(orders) and not stops
        may_reload = not has_only_orders and not self._keeps_own_rules
        vehicles = [self._vehicle(index, may_reload) for index in range(len(request.vehicles))]
        num_load_dimensions = _trim_load_dimensions(vehicles, [*stops, *orders])
        _settle_empty_amounts(vehicles, stops, orders, num_load_dimensions)
        usual_speed = travel.usual_speed(DEFAULT_PROFILE)
        document: FleetDocument = {
            "objective": "latency" if has_only_orders else "makespan",
            "depots": list(self._depots.values()),
            "vehicles": vehicles,
            "stops": stops,
            "orders": orders,
            "orders_count_twice": self._orders_count_twice,
            "starting_plan": self._starting_plan(),
            "display": DisplayMetadata(usual_speed=usual_speed, in_seconds=bool(travel.matrices)),
        }
        if self._names_profiles:
            document["profiles"] = travel.matrices
        elif travel.matrices:
            (matrices,) = travel.matrices.values()
            document["durations"] = matrices["durations"]
            document["distances"] = matrices.get("distances")
        return document

    def _starting_plan(self) -> Plan | None:
        if self._request.unsupported.is_ignored("fixed-steps"):
            return None
        routes = read_steps(self._request)
        plan = [[step.number for step in route if step.type in CALL_TYPES] for route in routes]
        return plan if any(plan) else None

    def _time(self, item: Item, field: str) -> float:
        return item.number(field) / self._travel.seconds_per_unit

    def _window(self, window: Window) -> list[float]:
        return [seconds / self._travel.seconds_per_unit for seconds in window]

    def _times_per_type(self, item: Item, field: str) -> dict[str, float]:
        seconds = convert_value(item.fields[field], dict[str, float], item.label, field)
        return {type_: time / self._travel.seconds_per_unit for type_, time in seconds.items()}

    # Jobs and shipments

    def _call(self, item: Item) -> CallFields:
        call: CallFields = {**self._travel.place(item, "location")}
        call["service"] = self._time(item, "service")
        call["setup"] = self._time(item, "setup")
        call["windows"] = list(map(self._window, item.windows()))
        if "service_per_type" in item.fields:
            call["service_per_type"] = self._times_per_type(item, "service_per_type")
        if "setup_per_type" in item.fields:
            call["setup_per_type"] = self._times_per_type(item, "setup_per_type")
        return call

    def _stop(self, job: Item) -> StopFields:
        stop: StopFields = {**self._call(job)}
        for field in ("id", "skills", "priority"):
            if field in job.fields:
                stop[field] = job.fields[field]
        has_new_keys = "delivery" in job.fields or "pickup" in job.fields
        stop["demand"] = job.amount("delivery" if has_new_keys else "amount")
        if not self._request.unsupported.is_ignored("backhauls"):
            stop["collect"] = job.amount("pickup")
        return stop

    def _order(self, shipment: Shipment) -> OrderFields:
        item = shipment.item
        order: OrderFields = {
            "id": shipment.pickup.fields.get("id"),  # An order goes by its pickup's id.
            "pickup": self._call(shipment.pickup),
            "delivery": self._call(shipment.delivery),
            "load": item.amount("amount"),
        }
        if "skills" in item.fields:
            order["skills"] = item.fields["skills"]
        if "priority" in item.fields:
            order["priority"] = item.number("priority") * (2 if self._orders_count_twice else 1)
        return order

    # Vehicles

    def _vehicle(self, index: int, may_reload: bool) -> VehicleFields:
        item, profile = self._request.vehicles[index], self._travel.profiles[index]
        vehicle: VehicleFields = {}
        for field in ("id", "skills", "max_tasks"):
            if field in item.fields:
                vehicle[field] = item.fields[field]
        if self._options.as_vroom_does:  # It lets vehicles share an id.
            vehicle["id"] = self._distinct_id(vehicle.get("id", index + 1))
        vehicle["type"] = item.text("type")
        if self._names_profiles:
            vehicle["profile"] = profile
        vehicle["capacity"] = item.amount("capacity")
        vehicle["speed"] = self._travel.speed(item, profile)
        vehicle["start"] = self._depot_id(item, "start")
        vehicle["end"] = self._depot_id(item, "end")
        if may_reload and vehicle["start"] is not None:
            vehicle["reload"] = [vehicle["start"]]
        vehicle.update(self._limits(item, profile))
        vehicle["breaks"] = list(map(self._break, self._request.breaks[index]))
        if self._keeps_own_rules:
            break_time = sum(break_["service"] for break_ in vehicle["breaks"])
            vehicle.update(self._prices(self._request.costs[index], profile, break_time))
        return vehicle

    def _distinct_id(self, id_: object) -> object:
        self._num_with_id[str(id_)] += 1
        count = self._num_with_id[str(id_)]
        return id_ if count == 1 else f"{id_} ({count})"

    def _depot_id(self, vehicle: Item, end: str) -> int | None:
        """Each place at which a vehicle starts or ends becomes a depot."""
        if end not in vehicle.fields and f"{end}_index" not in vehicle.fields:
            return None
        place = self._travel.place(vehicle, end)
        key = place["at"] if "at" in place else tuple(place.values())
        if key not in self._depots:
            self._depots[key] = {"id": len(self._depots) + 1, **place}
        return self._depots[key]["id"]

    def _limits(self, vehicle: Item, profile: str) -> VehicleFields:
        fields, label = vehicle
        limits: VehicleFields = {}
        if "time_window" in fields:
            limits["shift"] = self._window(vehicle.window("time_window"))
        if "max_travel_time" in fields:
            limits["max_travel_time"] = self._time(vehicle, "max_travel_time")
        if "max_distance" not in fields:
            return limits
        if not self._travel.lacks_distances(profile):
            limits["max_distance"] = vehicle.number("max_distance") / self._travel.metres_per_unit
        elif self._options.as_vroom_does:
            notice("With no matrix of distances, max_distance limits nothing, as in VROOM.")
        else:
            self._request.unsupported.add(
                "max-distance", f"of {label}, with no matrix of distances"
            )
        return limits

    def _break(self, item: Item) -> BreakFields:
        break_: BreakFields = {
            "service": self._time(item, "service"),
            "windows": list(map(self._window, item.windows())),
            "en_route": True,
            "mandatory": True,
        }
        if "max_load" in item.fields:
            break_["max_load"] = item.amount("max_load")
        return break_

    def _prices(self, costs: Item, profile: str, break_time: float) -> VehicleFields:
        hours_per_unit = self._travel.seconds_per_unit / 3600
        per_hour = costs.number("per_hour", _DEFAULT_COST_PER_HOUR)
        service_cost = costs.number("per_task_hour") * hours_per_unit
        if self._request.unsupported.is_ignored("custom-costs"):
            service_cost = 0
        prices: VehicleFields = {
            # VROOM prices breaks as service, and a vehicle that is used takes them all.
            "fixed_cost": costs.number("fixed") + service_cost * break_time,
            "service_cost": service_cost,
        }
        if "costs" not in self._travel.matrices.get(profile, ()):
            prices["travel_cost"] = per_hour * self._travel.seconds_per_unit / 3600
            prices["distance_cost"] = costs.number("per_km") * self._travel.metres_per_unit / 1000
        elif per_hour != _DEFAULT_COST_PER_HOUR:
            raise InputError(f"{costs.label}: per_hour does not go with a matrix of costs")
        return prices


def _trim_load_dimensions(
    vehicles: list[VehicleFields], tasks: list[StopFields | OrderFields]
) -> int:
    """Keep only the first load dimension if no task uses another. Return how many there are."""
    loads = _amounts(tasks)
    if any(any(load[1:]) for load in loads):
        return max(map(len, loads))
    breaks = [break_ for vehicle in vehicles for break_ in vehicle["breaks"]]
    for amount in loads + _amounts([*vehicles, *breaks]):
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
