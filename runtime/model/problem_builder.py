"""Check the values of a fleet's parts, and number them as `ProblemData`."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import UNSET, structs

from runtime.arrays import F64, Bools, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import check_count
from runtime.model.amounts import AmountField, amount_table, count_load_dimensions
from runtime.model.items import Call, Depot, Order, Place, Stop, Vehicle
from runtime.model.places import Places
from runtime.model.places_builder import build_places, refuse_rows
from runtime.model.problem_data import NO_GROUP, NOWHERE, ProblemData
from runtime.model.profiles import Travel
from runtime.model.task_builder import (
    Groups,
    build_due_times,
    build_groups,
    build_work_times,
    checked_limits,
)
from runtime.model.types import Id, TimeWindows
from runtime.model.validation import (
    Label,
    check_ids,
    checked_array,
    ids_or_positions,
    item_labels,
    merge_windows,
)
from runtime.model.vehicle_builder import (
    RouteEnds,
    build_vehicle_data,
    check_distances_are_known,
)


def build_problem_data(
    vehicles: Sequence[Vehicle],
    stops: Sequence[Stop],
    orders: Sequence[Order],
    depots: Sequence[Depot],
    travel: Travel,
    orders_count_twice: bool,
) -> ProblemData:
    """Number a fleet's parts. Raises `InputError` for the first value that cannot be used."""
    names = _Names(vehicles, stops, orders, depots)
    pickups = [_stand_in(order.delivery) if order.aboard else order.pickup for order in orders]
    calls: list[Call] = [*stops, *pickups, *(order.delivery for order in orders)]
    check_count("calls", len(calls))
    tasks: list[Stop | Order] = [*stops, *orders]

    bases = _Bases(len(calls), names.depot_ids)
    route_ends = [bases.locate(vehicle, names.vehicle(i)) for i, vehicle in enumerate(vehicles)]

    def name_location(location: int) -> str:
        if location < len(calls):
            return names.call(location)
        return bases.names[location - len(calls)]

    locations = [*calls, *depots, *bases.others]
    profiles, profile_of_vehicle = _profiles(locations, name_location, vehicles, names, travel)
    windows = _windows(calls, names.call) + [()] * len(bases.names)
    work = build_work_times(calls, vehicles, names.call)
    reload_times = [depot.service for depot in depots] + [0] * len(bases.others)
    at_bases = checked_array(lambda base: bases.names[base], "service", reload_times)
    due, late_cost = build_due_times(calls, names.call)
    loads = _load_tables(vehicles, stops, orders, names)
    named_vehicles = _named_vehicles(tasks, names)
    eligibility, eligibility_row = _eligibility(tasks, vehicles, named_vehicles)
    onboard_orders = _onboard_orders(tasks, named_vehicles, names)
    groups = build_groups(tasks, names.task)
    _check_groups_aboard(groups, onboard_orders, names)
    max_rides = [None if order.aboard else order.max_ride for order in orders]
    is_optional = _optional_tasks(tasks, names)
    count = np.repeat([1, 2 if orders_count_twice else 1], [len(stops), len(orders)])

    vehicle_data = []
    for index, vehicle in enumerate(vehicles):
        name, profile = names.vehicle(index), profile_of_vehicle[index]
        places, num_dimensions = profiles[profile], loads.capacity.shape[1]
        data = build_vehicle_data(vehicle, name, route_ends[index], places, num_dimensions)
        if not travel.awaits_roads:
            check_distances_are_known(vehicle, name, places)
        vehicle_data.append(data._replace(profile=profile, type=work.type_of_vehicle[index]))

    return ProblemData(
        stop_ids=names.stop_ids,
        order_ids=names.order_ids,
        depot_ids=names.depot_ids,
        vehicle_ids=names.vehicle_ids,
        profiles=profiles,
        onboard_orders=onboard_orders,
        service_by_type=np.hstack([work.service, np.tile(at_bases, (len(work.service), 1))]),
        setup_by_type=work.setup,
        address=_addresses(profiles),
        windows=windows,
        due=due,
        late_cost=late_cost,
        demand=loads.demand,
        collect=loads.collect,
        release=checked_array(names.stop, "release", [stop.release for stop in stops]),
        load=loads.load,
        max_ride=checked_limits(names.order, "max_ride", max_rides),
        group_ids=groups.ids,
        group=groups.of_task,
        rank=groups.rank,
        priority=checked_array(names.task, "priority", [task.priority for task in tasks]),
        count=np.where(is_optional, 0, count),
        is_optional=is_optional,
        prize=checked_array(names.task, "prize", [task.prize or 0 for task in tasks]),
        eligibility=eligibility,
        eligibility_row=eligibility_row,
        capacity=loads.capacity,
        vehicles=vehicle_data,
        original_windows={},
        original_shift_ends={},
    )


def _stand_in(delivery: Call) -> Call:
    """An order that is aboard needs no pickup, but has a location for one."""
    return structs.replace(delivery, due=None)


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


def _profiles(
    locations: Sequence[Place],
    label: Label,
    vehicles: Sequence[Vehicle],
    names: _Names,
    travel: Travel,
) -> tuple[list[Places], list[int]]:
    """The places by each profile that is in use, the most used first, and each vehicle's."""
    if not travel.own.size and not travel.profiles:
        refuse_rows(locations, label)
    wanted = [vehicle.profile for vehicle in vehicles]
    taken = travel.in_use(wanted, [names.vehicle(index) for index in range(len(vehicles))])
    in_use = [name for name, _ in Counter(taken).most_common()]
    profiles = []
    for name in in_use:
        if name is None:
            profiles.append(build_places(locations, label, travel.own))
        else:
            owner = f" of profile {name!r}"
            profiles.append(build_places(locations, label, travel.profiles[name], owner))
    if len(profiles) > 1 and not all(places.has_matrix for places in profiles):
        check_count("places in a matrix", len(locations))  # The search makes one from geometry.
    return profiles, [in_use.index(name) for name in taken]


def _addresses(profiles: Sequence[Places]) -> Ints:
    """A number [P] for each location's place: its row if it has one, and else by coordinates."""
    for places in profiles:
        if places.rows is not None:
            return places.rows
    assert profiles[0].points is not None
    return np.unique(profiles[0].points @ [1, 1j], return_inverse=True)[1]


def _windows(calls: Sequence[Call], label: Label) -> list[TimeWindows]:
    return [
        merge_windows(call.windows, label(index)) if call.windows else ()
        for index, call in enumerate(calls)
    ]


class _Bases:
    """Numbers the locations that follow the calls: the depots, then other starts and ends."""

    def __init__(self, first_location: int, depot_ids: Sequence[Id]) -> None:
        self._first = first_location
        self._depots = {str(id_): index for index, id_ in enumerate(depot_ids, first_location)}
        self.others: dict[Place, int] = {}  # The location of each start or end that is no depot.
        self.names = [f"depot {id_!r}" for id_ in depot_ids]  # Of all of them, for messages.
        if list(depot_ids) == [1]:
            self.names = ["the depot"]

    def locate(self, vehicle: Vehicle, name: str) -> RouteEnds:
        """Find a vehicle's ends, and number those that are new."""
        if vehicle.start is not UNSET:
            start = self._location(vehicle.start, name, "start")
        else:
            start = self._first if self._depots else NOWHERE
        end = start if vehicle.end is UNSET else self._location(vehicle.end, name, "end")
        reloads = {self._location(depot, name, "reload") for depot in vehicle.reload}
        return RouteEnds(start, end, tuple(sorted(reloads)))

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


def _check_groups_aboard(groups: Groups, onboard_orders: dict[int, int], names: _Names) -> None:
    carrier_of: dict[int, int] = {}  # By group.
    for order, vehicle in onboard_orders.items():
        group = int(groups.of_task[order])
        if group != NO_GROUP and carrier_of.setdefault(group, vehicle) != vehicle:
            raise InputError(
                f"{names.task(order)} is aboard {names.vehicle(vehicle)}, and another order of "
                f"its group {groups.ids[group]!r} is aboard {names.vehicle(carrier_of[group])}"
            )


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
