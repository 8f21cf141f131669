"""What the network sees of a fleet with real rules, and the way back from its actions to routes.

The agents are lanes: see `lanes.py`. A lane's vehicles are alike, so its first stands for all.
"""

from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from runtime.arrays import F32, F64, Array, ArrayT, Bools, Ints
from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.geometry import typical_distance
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.repair import repair_routes
from runtime.model.scaling import scale_places, symmetric_copy
from runtime.problems.vrp.lanes import lanes

# Tasks. The fleet's calls follow in their order.
FINISH = 0
RELOAD = 1
FIRST_CALL = 2

NEVER = 2000.0  # The scaled time of a limit that does not apply.
NOBODY = -1  # In `carrier`.

# The columns of `prices`.
FIXED_PRICE = 0
DISTANCE_PRICE = 1
DURATION_PRICE = 2

_MAX_DISTANCE = NEVER / 4
_MAX_LIMIT = 1e5
_MIN_SPEED = 1e-6
_SAMPLED_ROWS = 32  # Of the two matrices, to guess how far one gets in a unit of time.


class ScaledVrp(NamedTuple, Generic[ArrayT]):
    """M lanes, T tasks and L load dimensions. The P places are the tasks, starts and reload depots.

    A call has one window here, from its first opening to its last closing, and there are no breaks.
    The field names are input names of the exported graphs.
    """

    distance: ArrayT  # [P, T] travel times at speed 1, row = from
    to_end: ArrayT  # [M, P] from each place to the lane's end
    to_depot: ArrayT  # [M, P] and to its reload depot; NEVER for a lane that may not reload
    xy: ArrayT  # [T, 2] coordinates around the origin
    opens: ArrayT  # [T] the start of the time window
    closes: ArrayT  # [T] its end
    service: ArrayT  # [T] the time spent at the call
    release: ArrayT  # [T] before which a trip with this stop may not leave
    role: ArrayT  # [T] 1 at a pickup, -1 at a delivery, else 0
    partner: ArrayT  # [T] int64: an order's other end, else the task itself
    size: ArrayT  # [T] the largest share of a capacity that the call takes
    able: ArrayT  # [M, T] bool: whether the lane is eligible for the call
    speed: ArrayT  # [M] with a mean of 1
    shift: ArrayT  # [M, 2] its start, and its end less the time for breaks
    limits: ArrayT  # [M, 3] on a route's duration, travel time and number of calls
    prices: ArrayT  # [M, 3] of a vehicle's use, of a unit of `distance` and of a unit of duration
    reload_time: ArrayT  # [M] the time spent at the reload depot
    vehicles: ArrayT  # [M] int64: how many the lane has
    objective: ArrayT  # [4] 1 for the one of `OBJECTIVES` that counts
    demand: ArrayT  # [T, L] loaded when the trip begins, in shares of the mean capacity
    change: ArrayT  # [T, L] what else the call adds to the load
    capacity: ArrayT  # [M, L] with a mean of 1
    carrier: ArrayT  # [T] int64: the lane that has the delivery's order aboard, or NOBODY

    def symmetric_copy(self: "ScaledVrp[Any]", copy: int, num_copies: int) -> "ScaledVrp[Any]":
        """The same fleet with its coordinates rotated or reflected."""
        return self._replace(xy=symmetric_copy(self.xy, copy, num_copies))


class _Geometry(NamedTuple):
    """The fields of `ScaledVrp` that say where things are, and their unit."""

    distance: F32
    to_end: F32
    to_depot: F32
    xy: F32
    unit: float  # The user's time to cover one scaled distance at speed 1.


class _TimeScale(NamedTuple):
    """Turns the user's times into scaled ones, between 0 and `NEVER`."""

    unit: float  # The user's duration for a scaled one of 1.
    origin: float  # The user's clock time for a scaled one of 0.

    def durations(self, values: ArrayLike) -> F32:
        return np.clip(np.array(values, float) / self.unit, 0, NEVER).astype(np.float32)

    def clock_times(self, values: ArrayLike) -> F32:
        return self.durations(np.array(values, float) - self.origin)


def shape(fleet: Fleet) -> tuple[int, ...]:
    """The sizes that the fleets of one batch must share: M, T and L."""
    return len(lanes(fleet)), FIRST_CALL + fleet.data.num_calls, fleet.data.num_load_dimensions


def scale(fleet: Fleet) -> ScaledVrp[Array]:
    """Give the fleet free of the user's units."""
    data = fleet.data
    all_lanes = lanes(fleet)
    first_vehicles = [lane[0] for lane in all_lanes]
    vehicles = [data.vehicles[index] for index in first_vehicles]
    speed = data.speed[first_vehicles] * _speed_of_profiles(data)[[v.profile for v in vehicles]]
    mean_speed = float(speed.mean())
    geometry = _scale_geometry(data, vehicles)
    first_start = min(vehicle.shift_start for vehicle in vehicles)
    time_scale = _TimeScale(geometry.unit / mean_speed, first_start)

    opens, closes = _per_task(time_scale.clock_times(_outer_windows(data))).T
    release = np.pad(time_scale.clock_times(data.release), (0, 2 * data.num_orders))  # [calls]
    role = np.repeat([0, 1, -1], [data.num_stops, data.num_orders, data.num_orders])  # [calls]
    demand, change, capacity = _scale_loads(data, first_vehicles)
    return ScaledVrp(
        distance=geometry.distance,
        to_end=geometry.to_end,
        to_depot=geometry.to_depot,
        xy=geometry.xy,
        opens=opens.copy(),
        closes=closes.copy(),
        service=_per_task(time_scale.durations(_usual_work(data))),
        release=_per_task(release),
        role=_per_task(role),
        partner=_partners(data),
        size=np.maximum(demand, np.abs(change)).max(1),
        able=_eligibility(data, first_vehicles),
        speed=np.maximum(speed / mean_speed, _MIN_SPEED).astype(np.float32),
        shift=time_scale.clock_times([_shift_less_breaks(vehicle) for vehicle in vehicles]),
        limits=_scale_limits(data, vehicles, time_scale),
        prices=_scale_prices(fleet, vehicles, geometry.unit, time_scale.unit),
        reload_time=time_scale.durations([_reload_time(data, vehicle) for vehicle in vehicles]),
        vehicles=np.array([len(lane) for lane in all_lanes]),
        objective=np.array([name == fleet.objective for name in OBJECTIVES], np.float32),
        demand=demand,
        change=change,
        capacity=capacity,
        carrier=_carriers(data, first_vehicles),
    )


def routes(fleet: Fleet, actions: Plan) -> Plan:
    """Turn each lane's tasks into its vehicles' locations.

    Tasks that break a rule which the masks do not know are left out.
    """
    plan: Plan = [[] for _ in fleet.vehicles]
    for lane, tasks in zip(lanes(fleet), actions, strict=True):
        vehicles = iter(lane)
        vehicle = next(vehicles)
        for task in tasks:
            if task == FINISH:
                vehicle = next(vehicles)
            elif task == RELOAD:
                plan[vehicle].append(fleet.data.vehicles[vehicle].reloads[0])
            else:
                plan[vehicle].append(task - FIRST_CALL)
    return repair_routes(fleet, plan)


def _per_task(values: Array) -> F32:
    """Extend `values` [calls, ...] to [T, ...], with zeros for the tasks that are no calls."""
    return np.concatenate([np.zeros((FIRST_CALL, *values.shape[1:])), values], dtype=np.float32)


def _speed_of_profiles(data: ProblemData) -> F64:
    """How much faster each profile is than the first, whose ways the network sees."""
    if len(data.profiles) == 1:
        return np.ones(1)
    some = np.arange(data.num_locations)[:: max(1, data.num_locations // _SAMPLED_ROWS)]
    times = [places.legs(some[:, None], some)[1] for places in data.profiles]
    typical = np.array([typical_distance(time, skip_closed_roads=True) for time in times])
    return typical[0] / typical


def _usual_work(data: ProblemData) -> F64:
    """Each call's time [calls] for a mean type of vehicle, with its share of its place's setup."""
    address = data.address[: data.num_calls]
    setup = data.setup_by_type.mean(0) / np.bincount(address)[address]
    return data.service_by_type[:, : data.num_calls].mean(0) + setup


def _outer_windows(data: ProblemData) -> list[tuple[float, float]]:
    """Each call's first opening and last closing.

    The network knows no lateness, so a due time closes the window. What it cannot fit in by then is
    left to the search's insertion.
    """
    outer_windows = []
    due_times = np.where(data.late_cost > 0, data.due, np.inf).tolist()
    for windows, due in zip(data.windows, due_times, strict=False):
        opens, closes = (windows[0][0], windows[-1][1]) if windows else (0, np.inf)
        outer_windows.append((opens, min(closes, max(opens, due))))
    return outer_windows


def _partners(data: ProblemData) -> Ints:
    """The field `partner` [T]."""
    stops = np.arange(data.num_stops)
    pickups = np.arange(data.num_stops, data.num_tasks)
    deliveries = np.arange(data.num_tasks, data.num_calls)
    return np.append([FINISH, RELOAD], FIRST_CALL + np.concatenate([stops, deliveries, pickups]))


def _eligibility(data: ProblemData, first_vehicles: list[int]) -> Bools:
    """The field `able` [M, T]."""
    order_rows = data.eligibility_row[data.num_stops :]
    call_rows = np.append(data.eligibility_row, order_rows)  # A delivery is as its pickup.
    return _per_task(data.eligibility[:, first_vehicles][call_rows]).T > 0


def _carriers(data: ProblemData, first_vehicles: list[int]) -> Ints:
    """The field `carrier` [T]."""
    carrier = np.full(FIRST_CALL + data.num_calls, NOBODY)
    for task, vehicle in data.onboard_orders.items():
        carrier[FIRST_CALL + data.last_call_of(task)] = first_vehicles.index(vehicle)
    return carrier


def _shift_less_breaks(vehicle: VehicleData) -> tuple[float, float]:
    break_time = sum(break_.service for break_ in vehicle.breaks)
    return vehicle.shift_start, vehicle.shift_end - break_time


def _reload_time(data: ProblemData, vehicle: VehicleData) -> float:
    return data.service[vehicle.reloads[0]] if vehicle.reloads else 0


def _scale_geometry(data: ProblemData, vehicles: list[VehicleData]) -> _Geometry:
    """Scale the ways between the tasks and the lanes' starts, reload depots and ends."""
    starts = [vehicle.start for vehicle in vehicles]
    depots = [vehicle.reloads[0] if vehicle.reloads else NOWHERE for vehicle in vehicles]
    ends = [vehicle.end for vehicle in vehicles]
    calls = np.arange(data.num_calls)
    locations = np.concatenate([[NOWHERE] * FIRST_CALL, calls, starts, depots, ends])
    num_tasks = FIRST_CALL + data.num_calls
    first_depot = num_tasks + len(vehicles)
    num_places = first_depot + len(vehicles)  # The ends are no places: no lane goes on from one.

    distance, xy, unit = scale_places(data.places.select(np.maximum(locations, 0)))
    is_nowhere = locations == NOWHERE
    distance[is_nowhere] = 0
    distance[:, is_nowhere] = 0
    np.minimum(distance, _MAX_DISTANCE, out=distance)
    to_depot = distance[:num_places, first_depot:num_places].T.copy()
    to_depot[np.equal(depots, NOWHERE)] = NEVER
    return _Geometry(
        distance=distance[:num_places, :num_tasks].copy(),
        to_end=distance[:num_places, num_places:].T.copy(),
        to_depot=to_depot,
        xy=xy[:num_tasks],
        unit=unit,
    )


def _scale_loads(data: ProblemData, first_vehicles: list[int]) -> tuple[F32, F32, F32]:
    """The fields `demand` [T, L], `change` [T, L] and `capacity` [M, L]."""
    no_demand = np.zeros_like(data.load)
    demand = np.vstack([data.demand, no_demand, no_demand])  # [calls, L]
    change = np.vstack([data.collect, data.load, -data.load])  # [calls, L]
    total_load = (demand + change.clip(0)).sum(0)  # [L]
    usable = np.minimum(data.capacity[first_vehicles], total_load)  # [M, L]
    unit: F64 = np.where(usable.any(0), usable.mean(0), 1)
    is_in_use = usable.any(0) | demand.any(0) | change.any(0)  # [L]
    capacity = np.where(is_in_use, usable / unit, 1)
    return _per_task(demand / unit), _per_task(change / unit), capacity.astype(np.float32)


def _scale_limits(data: ProblemData, vehicles: list[VehicleData], time_scale: _TimeScale) -> F32:
    """The field `limits` [M, 3]. A limit on distance becomes one on travel time, if it can."""
    time_per_distance = data.places.time_factor if data.places.durations is None else np.inf
    max_travel_times = []
    for vehicle in vehicles:
        max_distance = vehicle.max_distance or 1e-9  # 0 times infinity would be NaN.
        time_to_max_distance = max_distance * time_per_distance / vehicle.speed
        max_travel_times.append(min(vehicle.max_travel_time, time_to_max_distance))
    limits = (
        time_scale.durations([vehicle.max_duration for vehicle in vehicles]),
        time_scale.durations(max_travel_times),
        [vehicle.max_tasks for vehicle in vehicles],
    )
    return np.minimum(np.stack(limits, 1), _MAX_LIMIT).astype(np.float32)


def _scale_prices(
    fleet: Fleet, vehicles: list[VehicleData], travel_unit: float, time_unit: float
) -> F32:
    """The field `prices` [M, 3], as shares of the mean price of driving one scaled distance."""
    places = fleet.data.places
    distance_unit = travel_unit / places.time_factor
    if places.distances is not None and places.durations is not None:
        # The network sees only the durations, so the length of a leg is a guess.
        median_distance = np.median(places.distances[:_SAMPLED_ROWS])
        median_duration = np.median(places.durations[:_SAMPLED_ROWS])
        distance_unit *= median_distance / (median_duration or 1)

    prices = np.zeros((len(vehicles), 3))
    for lane, vehicle in enumerate(vehicles):
        travel_price = vehicle.travel_cost * travel_unit / vehicle.speed
        prices[lane, FIXED_PRICE] = vehicle.fixed_cost
        prices[lane, DISTANCE_PRICE] = vehicle.distance_cost * distance_unit + travel_price
        prices[lane, DURATION_PRICE] = vehicle.time_cost * time_unit
    if fleet.objective != "cost" or not prices[:, DISTANCE_PRICE:].any():
        prices[:] = 0
        prices[:, DISTANCE_PRICE] = 1
    mean_driving_price = prices[:, DISTANCE_PRICE:].sum(1).mean()
    return np.minimum(prices / mean_driving_price, NEVER).astype(np.float32)
