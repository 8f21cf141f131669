"""Check the values of a fleet's parts, and number them as `ProblemData`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import UNSET

from runtime.arrays import F64, Bools, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import MIN_SPEED, check_count
from runtime.model.amounts import AmountField, amount_table, count_load_dimensions
from runtime.model.items import Call, Depot, Order, Place, Stop, Vehicle
from runtime.model.places import Places
from runtime.model.places_builder import build_places
from runtime.model.problem_data import NOWHERE, BreakData, ProblemData, VehicleData
from runtime.model.types import Id, TimeWindows
from runtime.model.validation import (
    Label,
    check_ids,
    check_number,
    check_numbers,
    ids_or_positions,
    item_labels,
    merge_windows,
)

_NUMBERS_OF_A_VEHICLE = (
    *("max_duration", "max_travel_time", "max_distance", "max_tasks"),
    *("distance_cost", "travel_cost", "time_cost", "fixed_cost"),
)


def build_problem_data(
    vehicles: Sequence[Vehicle],
    stops: Sequence[Stop],
    orders: Sequence[Order],
    depots: Sequence[Depot],
    distances: F64 | None,
    durations: F64 | None,
) -> ProblemData:
    """Number a fleet's parts. Raises `InputError` for the first value that cannot be used."""
    names = _Names(vehicles, stops, orders, depots)
    # An order that is aboard needs no pickup, so its delivery stands in.
    pickups = [order.delivery if order.aboard else order.pickup for order in orders]
    calls: list[Call] = [*stops, *pickups, *(order.delivery for order in orders)]
    check_count("calls", len(calls))
    tasks: list[Stop | Order] = [*stops, *orders]

    bases = _Bases(len(calls), names.depot_ids)
    route_ends = [bases.locate(vehicle, names.vehicle(i)) for i, vehicle in enumerate(vehicles)]

    def name_location(location: int) -> str:
        if location < len(calls):
            return names.call(location)
        return bases.names[location - len(calls)]

    places = build_places([*calls, *depots, *bases.others], name_location, distances, durations)
    windows = _windows(calls, names.call) + [()] * len(bases.names)
    service = [call.service for call in calls] + [depot.service for depot in depots]
    service += [0] * len(bases.others)
    loads = _load_tables(vehicles, stops, orders, names)
    named_vehicles = _named_vehicles(tasks, names)
    eligibility, eligibility_row = _eligibility(tasks, vehicles, named_vehicles)
    return ProblemData(
        stop_ids=names.stop_ids,
        order_ids=names.order_ids,
        depot_ids=names.depot_ids,
        vehicle_ids=names.vehicle_ids,
        places=places,
        onboard_orders=_onboard_orders(tasks, named_vehicles, names),
        service=_checked_array(name_location, "service", service),
        windows=windows,
        demand=loads.demand,
        collect=loads.collect,
        release=_checked_array(names.stop, "release", [stop.release for stop in stops]),
        load=loads.load,
        priority=_checked_array(names.task, "priority", [task.priority for task in tasks]),
        is_optional=_optional_tasks(tasks, names),
        prize=_checked_array(names.task, "prize", [task.prize or 0 for task in tasks]),
        eligibility=eligibility,
        eligibility_row=eligibility_row,
        capacity=loads.capacity,
        vehicles=[
            _vehicle_data(vehicle, names.vehicle(index), route_ends[index], places)
            for index, vehicle in enumerate(vehicles)
        ],
        original_windows={},
        original_shift_ends={},
    )


class _Names:
    """The checked ids of a fleet's parts, and what messages call each part."""

    def __init__(
        self,
        vehicles: Sequence[Vehicle],
        stops: Sequence[Stop],
        orders: Sequence[Order],
        depots: Sequence[Depot],
    ) -> None:
        self.vehicle_ids = _checked_ids("vehicle", vehicles)
        self.stop_ids = _checked_ids("stop", stops)
        self.order_ids = _checked_ids("order", orders)
        self.depot_ids = _checked_ids("depot", depots)
        self.vehicle = item_labels("vehicle", self.vehicle_ids)
        self.stop = item_labels("stop", self.stop_ids)
        self.order = item_labels("order", self.order_ids)
        self._orders = orders

    def task(self, task: int) -> str:
        num_stops = len(self.stop_ids)
        return self.stop(task) if task < num_stops else self.order(task - num_stops)

    def call(self, call: int) -> str:
        num_stops = len(self.stop_ids)
        if call < num_stops:
            return self.stop(call)
        is_delivery, order = divmod(call - num_stops, len(self._orders))
        end = "delivery" if is_delivery or self._orders[order].aboard else "pickup"
        return f"the {end} of {self.order(order)}"


def _checked_ids(kind: str, items: Sequence[Vehicle | Stop | Order | Depot]) -> list[Id]:
    ids = ids_or_positions([item.id for item in items])
    check_ids(kind, ids, required=kind == "vehicle")
    return ids


def _checked_array(label: Label, field: str, values: Sequence[float]) -> F64:
    array = np.array(values, float)
    check_numbers(label, field, array)
    return array


def _windows(calls: Sequence[Call], label: Label) -> list[TimeWindows]:
    return [
        merge_windows(call.windows, label(index)) if call.windows else ()
        for index, call in enumerate(calls)
    ]


class _RouteEnds(NamedTuple):
    """The locations at which a vehicle starts, ends and may reload."""

    start: int
    end: int
    reloads: tuple[int, ...]


class _Bases:
    """Numbers the locations that follow the calls: the depots, then other starts and ends."""

    def __init__(self, first_location: int, depot_ids: Sequence[Id]) -> None:
        self._first = first_location
        self._depots = {str(id_): index for index, id_ in enumerate(depot_ids, first_location)}
        self.others: dict[Place, int] = {}  # The location of each start or end that is no depot.
        self.names = [f"depot {id_!r}" for id_ in depot_ids]  # Of all of them, for messages.
        if list(depot_ids) == [1]:
            self.names = ["the depot"]

    def locate(self, vehicle: Vehicle, name: str) -> _RouteEnds:
        """Find a vehicle's ends, and number those that are new."""
        if vehicle.start is not UNSET:
            start = self._location(vehicle.start, name, "start")
        else:
            start = self._first if self._depots else NOWHERE
        end = start if vehicle.end is UNSET else self._location(vehicle.end, name, "end")
        reloads = {self._location(depot, name, "reload") for depot in vehicle.reload}
        return _RouteEnds(start, end, tuple(sorted(reloads)))

    def _location(self, place: Id | Place | None, vehicle: str, field: str) -> int:
        if place is None:
            return NOWHERE
        if isinstance(place, Place):
            if place not in self.others:
                self.others[place] = self._first + len(self.names)
                self.names.append(vehicle if field == "start" else f"the end of {vehicle}")
            return self.others[place]
        if str(place) not in self._depots:
            hint = suggestion(str(place), self._depots) if self._depots else "; there are none"
            raise InputError(f"{vehicle}: {field} names the unknown depot {place!r}{hint}")
        return self._depots[str(place)]


class _LoadTables(NamedTuple):
    demand: F64  # [S, K]
    collect: F64  # [S, K]
    load: F64  # [O, K]
    capacity: F64  # [M, K]


def _load_tables(
    vehicles: Sequence[Vehicle], stops: Sequence[Stop], orders: Sequence[Order], names: _Names
) -> _LoadTables:
    # A stop's default of 0 goes with any number of dimensions, so it counts as not stated.
    capacity = AmountField("capacity", names.vehicle, [vehicle.capacity for vehicle in vehicles])
    demand = AmountField("demand", names.stop, [stop.demand or None for stop in stops])
    collect = AmountField("collect", names.stop, [stop.collect or None for stop in stops])
    load = AmountField("load", names.order, [order.load for order in orders])
    num_dimensions = count_load_dimensions([capacity, demand, collect, load])
    nothing = [0.0] * num_dimensions
    return _LoadTables(
        amount_table(demand, default=nothing),
        amount_table(collect, default=nothing),
        amount_table(load, default=[1.0, *nothing[1:]]),
        amount_table(capacity, default=[math.inf] * num_dimensions),
    )


def _named_vehicles(tasks: Sequence[Stop | Order], names: _Names) -> dict[int, int]:
    """The vehicle of each task that names one."""
    vehicle_by_id = {str(id_): index for index, id_ in enumerate(names.vehicle_ids)}
    named = {}
    for index, task in enumerate(tasks):
        if task.vehicle is None:
            continue
        if str(task.vehicle) not in vehicle_by_id:
            hint = suggestion(str(task.vehicle), vehicle_by_id)
            raise InputError(
                f"{names.task(index)} names the unknown vehicle {task.vehicle!r}{hint}"
            )
        named[index] = vehicle_by_id[str(task.vehicle)]
    return named


def _optional_tasks(tasks: Sequence[Stop | Order], names: _Names) -> Bools:
    """Which tasks [T] may be left out for their prize. An order that is aboard no longer may."""
    is_optional = np.zeros(len(tasks), bool)
    for index, task in enumerate(tasks):
        if task.prize is None:
            continue
        if task.priority:
            raise InputError(
                f"{names.task(index)} has a prize and a priority. A prize makes it optional, and a "
                "priority ranks the tasks that are not; keep one"
            )
        is_optional[index] = not (isinstance(task, Order) and task.aboard)
    return is_optional


def _onboard_orders(
    tasks: Sequence[Stop | Order], named_vehicles: dict[int, int], names: _Names
) -> dict[int, int]:
    onboard = {}
    for index, task in enumerate(tasks):
        if isinstance(task, Order) and task.aboard:
            if index not in named_vehicles:
                raise InputError(f"{names.task(index)} is aboard, so it must name its 'vehicle'")
            onboard[index] = named_vehicles[index]
    return onboard


def _eligibility(
    tasks: Sequence[Stop | Order], vehicles: Sequence[Vehicle], named_vehicles: dict[int, int]
) -> tuple[Bools, Ints]:
    """Build `ProblemData.eligibility` and `ProblemData.eligibility_row`."""
    # A row for each pair of required skills and named vehicle. Row 0 requires nothing.
    rows: dict[tuple[frozenset[Id], int | None], int] = {(frozenset(), None): 0}
    row_of_task = np.zeros(len(tasks), np.int64)
    for index, task in enumerate(tasks):
        if task.skills or task.vehicle is not None:
            requirement = frozenset(task.skills), named_vehicles.get(index)
            row_of_task[index] = rows.setdefault(requirement, len(rows))

    skills_of = [frozenset(vehicle.skills) for vehicle in vehicles]
    eligibility = np.zeros((len(rows), len(vehicles)), bool)
    for (required, named), row in rows.items():
        if named is None:
            eligibility[row] = [required <= skills for skills in skills_of]
        else:
            eligibility[row, named] = required <= skills_of[named]
    return eligibility, row_of_task


def _vehicle_data(vehicle: Vehicle, name: str, ends: _RouteEnds, places: Places) -> VehicleData:
    """Check a vehicle, and fill in its defaults."""
    _check_vehicle(vehicle, name, places)
    shift = (0.0, math.inf)
    if vehicle.shift:
        (shift,) = merge_windows([vehicle.shift], name, "the shift")
    check_count("breaks", len(vehicle.breaks))
    breaks = []
    for break_ in vehicle.breaks:
        check_number(name, "a break", break_.service)
        breaks.append(BreakData(break_.service, merge_windows(break_.windows, name, "a break")))
    speed = 1.0 if vehicle.speed is None else vehicle.speed
    check_number(name, "speed", speed, MIN_SPEED)
    distance_cost, travel_cost, time_cost = _prices(vehicle, places)
    return VehicleData(
        start=ends.start,
        end=ends.end,
        reloads=ends.reloads,
        speed=speed,
        shift_start=shift[0],
        shift_end=shift[1],
        max_duration=_limit(vehicle.max_duration),
        max_travel_time=_limit(vehicle.max_travel_time),
        max_distance=_limit(vehicle.max_distance),
        max_tasks=_limit(vehicle.max_tasks),
        breaks=tuple(breaks),
        fixed_cost=vehicle.fixed_cost,
        distance_cost=distance_cost,
        travel_cost=travel_cost,
        time_cost=time_cost,
    )


def _check_vehicle(vehicle: Vehicle, name: str, places: Places) -> None:
    """Refuse limits and prices that are out of range, or that the places cannot measure."""
    if vehicle.speed is None and places.geographic and places.durations is None:
        raise InputError(
            f"{name}: speed is missing; with lat and lon it is needed, in km/h. Add it, or use "
            "--speed"
        )
    for field in _NUMBERS_OF_A_VEHICLE:
        if value := getattr(vehicle, field):
            check_number(name, field, value)
    if not places.has_distances and (vehicle.max_distance is not None or vehicle.distance_cost):
        field = "distance_cost" if vehicle.distance_cost else "max_distance"
        raise InputError(f"{name}: {field} needs distances, and there are only durations")


def _limit(stated: float | None) -> float:
    return math.inf if stated is None else stated


def _prices(vehicle: Vehicle, places: Places) -> tuple[float, float, float]:
    """The prices of a unit of distance, of driving time and of duration."""
    if vehicle.distance_cost is None and vehicle.travel_cost is None and vehicle.time_cost is None:
        return (1.0, 0.0, 0.0) if places.has_distances else (0.0, 1.0, 0.0)
    return vehicle.distance_cost or 0.0, vehicle.travel_cost or 0.0, vehicle.time_cost or 0.0
