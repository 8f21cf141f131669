"""A fleet in numbers: what the networks, the searches and the check of a plan work from.

Every place of a fleet is a *location* with a number. They come in this order:

    S stops | O pickups | O deliveries | depots | the vehicles' own starts and ends

Stops, pickups and deliveries are the *calls*. The *tasks* are the stops and then the orders, so a
task has the number of its first call. A *route* is a list of locations, without its start and end;
a depot in it is a reload. K counts the load dimensions, such as weight and volume.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from runtime.arrays import F64, Bools, Ints
from runtime.model.places import Places
from runtime.model.types import Id, TimeWindows
from runtime.model.validation import load_limit

NOWHERE = -1  # The start or end of a route that has none.
NO_GROUP = -1

LocationKind = Literal["stop", "pickup", "delivery", "depot"]


class BreakData(NamedTuple):
    """A driver's break."""

    service: float
    windows: TimeWindows
    en_route: bool = False
    mandatory: bool = False
    max_load: tuple[float, ...] = ()  # [K] or none

    @property
    def needed_after(self) -> float:
        """A route that ends later than this must take the break."""
        return self.windows[-1][1] if self.windows and not self.mandatory else -math.inf


class VehicleState(NamedTuple):
    """Where a vehicle stands in its day, when the rest of that is planned."""

    ready: float  # When it is free. One that has left goes on at just that time.
    takes_tasks: bool = True  # Otherwise it only delivers what is aboard.
    num_breaks: int = 0  # Those that are behind it.
    departure: float | None = None  # When it first left, if it has.
    ended: float | None = None  # When its route was over, unless it must still drive on.
    distance: float = 0.0
    travel_time: float = 0.0
    num_calls: int = 0
    is_loading: bool = True  # Otherwise its trip has begun, and takes no further goods.
    collected: tuple[float, ...] = ()  # [K] or none; aboard until the trip ends
    dead_load: tuple[float, ...] = ()  # [K] or none; aboard all day
    onboard_deliveries: tuple[int, ...] = ()  # The calls whose goods are aboard, in planned order.
    planned_route: tuple[int, ...] = ()  # What was planned for it from here.

    @property
    def elapsed(self) -> float:
        """The time from its departure until it is ready."""
        return 0.0 if self.departure is None else self.ready - self.departure


class VehicleData(NamedTuple):
    """A vehicle's rules and prices, with every default filled in. No limit is infinity."""

    start: int
    end: int
    reloads: tuple[int, ...]
    speed: float
    shift_start: float
    shift_end: float
    leave_by: float
    max_duration: float
    max_travel_time: float
    max_distance: float
    max_tasks: float
    breaks: tuple[BreakData, ...]
    fixed_cost: float
    distance_cost: float
    travel_cost: float
    time_cost: float
    service_cost: float
    profile: int = 0  # In `ProblemData.profiles`.
    type: int = 0  # A row of `ProblemData.service_by_type`.
    # In a day under way, the limits above are what is left of them. See `vehicle_state.py`.
    state: VehicleState | None = None
    shift_end_rule: str = "shift"  # The rule that sets `shift_end`.

    @property
    def has_left(self) -> bool:
        """Whether its departure lies behind it."""
        return self.state is not None and self.state.departure is not None

    @property
    def must_finish(self) -> bool:
        """Whether it is on the road, so that it has a route even if it is given no call."""
        return self.has_left and self.state is not None and self.state.ended is None

    def cost(self, distance: float, travel_time: float, duration: float, service: float) -> float:
        """The cost of a route at this vehicle's prices. `service` is all its work at calls."""
        cost_of_time = self.travel_cost * travel_time + self.time_cost * duration
        cost_of_time += self.service_cost * service
        return self.fixed_cost + self.distance_cost * distance + cost_of_time


@dataclass(frozen=True, eq=False)
class ProblemData:
    """P locations, C calls, T tasks, and M vehicles of Y types."""

    stop_ids: Sequence[Id]
    order_ids: Sequence[Id]
    depot_ids: Sequence[Id]
    vehicle_ids: Sequence[Id]
    profiles: Sequence[Places]  # The places, as each profile that is in use has them.
    service_by_type: F64  # [Y, P]
    setup_by_type: F64  # [Y, C]
    address: Ints  # [P] equal for the locations at one place
    windows: Sequence[TimeWindows]  # [P]
    due: F64  # [C] infinite where there is none
    late_cost: F64  # [C] 0 likewise
    demand: F64  # [S, K]
    collect: F64  # [S, K]
    release: F64  # [S]
    load: F64  # [O, K]
    max_ride: F64  # [O] infinite where there is no limit, or the order is aboard
    group_ids: Sequence[Id]
    group: Ints  # [T] a position in `group_ids`, or `NO_GROUP`
    rank: F64  # [T] NaN where there is none
    priority: F64  # [T]
    count: Ints  # [T] how much it counts among the tasks left out; 0 if it is optional
    is_optional: Bools  # [T] it has a prize
    prize: F64  # [T] 0 where it has none
    # Which vehicles may serve a task, by its skills and its own `vehicle`. Like tasks share a row.
    eligibility: Bools  # [rows, M]
    eligibility_row: Ints  # [T]
    onboard_orders: dict[int, int]  # The vehicle of each order that is aboard, by its task.
    capacity: F64  # [M, K] infinite where unlimited
    vehicles: Sequence[VehicleData]  # [M]
    # What the user stated, where `onboard.py` has had to relax it.
    original_windows: dict[int, TimeWindows]  # By location.
    original_shift_ends: dict[int, float]  # By vehicle.

    @property
    def places(self) -> Places:
        """The places by the first profile. Where vehicles differ, these only estimate travel."""
        return self.profiles[0]

    def places_of(self, vehicle: int) -> Places:
        """The places as a vehicle travels between them."""
        return self.profiles[self.vehicles[vehicle].profile]

    @property
    def has_distances(self) -> bool:
        """Whether the distances of every vehicle are known."""
        return all(places.has_distances for places in self.profiles)

    @cached_property
    def service(self) -> F64:
        """The least service [P] that any vehicle needs at each location."""
        return self.service_by_type.min(0)

    def work(self, vehicle: VehicleData, location: int, previous: int) -> float:
        """The service at a location, with its setup unless the `previous` is at the same place."""
        work = self.service_by_type[vehicle.type, location]
        is_new_place = previous == NOWHERE or self.address[previous] != self.address[location]
        if self.is_call(location) and is_new_place:
            work += self.setup_by_type[vehicle.type, location]
        return float(work)

    def overdue(self, location: int, start: float) -> float:
        """How long after its due time a location's work starts, beyond rounding."""
        overdue = start - float(self.due[location]) if self.is_call(location) else 0.0
        return overdue if overdue > 1e-9 + 1e-14 * start else 0.0

    @cached_property
    def has_fixed_service(self) -> bool:
        """Whether each call takes the same time, whoever makes it and from wherever."""
        return len(self.service_by_type) == 1 and not self.setup_by_type.any()

    @cached_property
    def has_ride_limits(self) -> bool:
        """Whether any order has a `max_ride`."""
        return bool((self.max_ride < math.inf).any())

    @cached_property
    def group_members(self) -> list[list[int]]:
        """The tasks of each group."""
        members: list[list[int]] = [[] for _ in self.group_ids]
        for task in np.flatnonzero(self.group != NO_GROUP).tolist():
            members[self.group[task]].append(task)
        return members

    @cached_property
    def num_stops(self) -> int:
        """S, which is also the location of the first pickup."""
        return len(self.stop_ids)

    @cached_property
    def num_orders(self) -> int:
        """O, which is also how far a delivery's location is from its pickup's."""
        return len(self.order_ids)

    @cached_property
    def num_tasks(self) -> int:
        """T, which is also the location of the first delivery."""
        return self.num_stops + self.num_orders

    @cached_property
    def num_calls(self) -> int:
        """The number of stops, pickups and deliveries, and the location of the first depot."""
        return self.num_stops + 2 * self.num_orders

    @property
    def num_locations(self) -> int:
        """P: the calls, the depots, and the vehicles' own starts and ends."""
        return len(self.address)

    @property
    def num_load_dimensions(self) -> int:
        """K: the kinds of load, such as weight and volume."""
        return self.capacity.shape[1]

    def is_call(self, location: int) -> bool:
        """Whether a location is a stop, a pickup or a delivery."""
        return location < self.num_calls

    def is_stop(self, location: int) -> bool:
        """Whether a location, or a task, is a stop."""
        return location < self.num_stops

    def is_pickup(self, location: int) -> bool:
        """Whether a location is an order's pickup."""
        return self.num_stops <= location < self.num_tasks

    def is_delivery(self, location: int) -> bool:
        """Whether a location is an order's delivery."""
        return self.num_tasks <= location < self.num_calls

    def is_depot(self, location: int) -> bool:
        """Whether a location is one of the fleet's depots."""
        return self.num_calls <= location < self.num_calls + len(self.depot_ids)

    def completes_task(self, location: int) -> bool:
        """Whether a location is a stop or a delivery. The latency counts those."""
        return location < self.num_stops or self.num_tasks <= location < self.num_calls

    def task_of(self, call: int) -> int:
        """The task that a call belongs to."""
        return call - self.num_orders if self.is_delivery(call) else call

    def last_call_of(self, task: int) -> int:
        """The call that completes a task: the stop itself, or the order's delivery."""
        return task if self.is_stop(task) else task + self.num_orders

    def last_calls(self) -> Ints:
        """`last_call_of` each task [T]."""
        deliveries = np.arange(self.num_tasks, self.num_calls)
        return np.concatenate([np.arange(self.num_stops), deliveries])

    def calls_of(self, task: int) -> list[int]:
        """A stop alone, or an order's pickup and delivery."""
        return [task] if self.is_stop(task) else [task, task + self.num_orders]

    def task_kind(self, task: int) -> Literal["stop", "order"]:
        """What a task is called in results."""
        return "stop" if self.is_stop(task) else "order"

    def task_id(self, task: int) -> Id:
        """The user's id of a task."""
        return self.stop_ids[task] if self.is_stop(task) else self.order_ids[task - self.num_stops]

    def eligible_vehicles(self, task: int) -> Bools:
        """Which vehicles [M] have the task's skills, and are its own vehicle if it names one."""
        return self.eligibility[self.eligibility_row[task]]

    @cached_property
    def restricts_vehicles(self) -> bool:
        """Whether there is any task that some vehicle may not serve."""
        return not self.eligibility.all()

    def orders_aboard(self, vehicle: int) -> Sequence[int]:
        """The orders, as tasks, that a vehicle has picked up already."""
        return self._onboard_orders_by_vehicle.get(vehicle, ())

    def tasks_aboard(self) -> dict[int, int]:
        """The vehicle of each stop and order whose goods are aboard, by task."""
        carriers = dict(self.onboard_orders)
        for index, vehicle in enumerate(self.vehicles):
            for call in vehicle.state.onboard_deliveries if vehicle.state else ():
                carriers[self.task_of(call)] = index
        return carriers

    @cached_property
    def _onboard_orders_by_vehicle(self) -> dict[int, list[int]]:
        orders: dict[int, list[int]] = {}
        for order, vehicle in self.onboard_orders.items():
            orders.setdefault(vehicle, []).append(order)
        return orders

    @property
    def load_limit(self) -> F64:
        """The capacities [M, K] with room for rounding."""
        return load_limit(self.capacity)

    @property
    def task_size(self) -> F64:
        """The room [T, K] that each task needs in a vehicle that carries nothing else."""
        return np.vstack([np.maximum(self.demand, self.collect), self.load])

    @property
    def speed(self) -> F64:
        """Each vehicle's speed [M]."""
        return np.array([vehicle.speed for vehicle in self.vehicles], float)

    def vehicle_classes(self) -> Ints:
        """A class [M] for each vehicle, from 0. Nothing tells the vehicles of one class apart."""
        classes: dict[tuple[VehicleData, bytes, bytes], int] = {}
        class_of_vehicle = []
        for index, vehicle in enumerate(self.vehicles):
            traits = vehicle, self.capacity[index].tobytes(), self.eligibility[:, index].tobytes()
            class_of_vehicle.append(classes.setdefault(traits, len(classes)))
        return np.array(class_of_vehicle)

    def needs_loading(self) -> Bools:
        """Which stops [S] a trip that has begun cannot take on."""
        return self.demand.any(1) | (self.release > 0)

    def with_empty_vehicles(self) -> "ProblemData":
        """The same data, as if no goods were aboard."""
        vehicles = list(self.vehicles)
        for index, vehicle in enumerate(vehicles):
            if vehicle.state:
                emptied = vehicle.state._replace(onboard_deliveries=())
                vehicles[index] = vehicle._replace(state=emptied)
        return replace(self, onboard_orders={}, vehicles=vehicles)

    def kinds_and_ids(self) -> list[tuple[LocationKind, Id]]:
        """The kind and the user's id of each location, up to the last depot."""
        ids_by_kind: dict[LocationKind, Sequence[Id]] = {
            "stop": self.stop_ids,
            "pickup": self.order_ids,
            "delivery": self.order_ids,
            "depot": self.depot_ids,
        }
        return [(kind, id_) for kind, ids in ids_by_kind.items() for id_ in ids]

    def describe_location(self, location: int) -> str:
        """Name a call or a depot in a message."""
        if not self.is_call(location):
            return f"depot {self.depot_ids[location - self.num_calls]!r}"
        id_ = self.task_id(self.task_of(location))
        if self.is_stop(location):
            return f"stop {id_!r}"
        end = "pickup" if self.is_pickup(location) else "delivery"
        return f"the {end} of order {id_!r}"
