"""What the network sees of a fleet with real rules, and the way back from its actions to routes."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, F64, Array
from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, VehicleData
from runtime.model.repair import repair_routes
from runtime.model.scaling import scale_places, symmetric_copy
from runtime.problems.vrp.lanes import lanes

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.

FINISH, RELOAD, FIRST_CALL = 0, 1, 2  # Tasks. The fleet's calls follow in their order.
NEVER = 2000.0  # The time of a limit that does not apply.
NOBODY = -1


class ScaledVrp(NamedTuple, Generic[A]):
    """M lanes, T tasks and L kinds of load. The P places are the tasks, starts and reload depots.

    A call has one window here, from its first opening to its last closing, and there are no breaks.
    """

    distance: A  # [P, T] travel times at speed 1, row = from
    to_end: A  # [M, P]
    to_depot: A  # [M, P] NEVER for a lane that may not reload
    xy: A  # [T, 2]
    opens: A  # [T]
    closes: A  # [T]
    service: A  # [T]
    release: A  # [T]
    role: A  # [T] 1 at a pickup, -1 at a delivery, else 0
    partner: A  # [T] int64: an order's other end, else the task itself
    size: A  # [T] the largest share of a capacity that it takes
    able: A  # [M, T] bool
    speed: A  # [M]
    shift: A  # [M, 2]
    limits: A  # [M, 3] on duration, driving and calls
    prices: A  # [M, 3] of use, of a unit of `distance` and of duration
    reload_time: A  # [M]
    vehicles: A  # [M] int64
    objective: A  # [4] 1 for the one of `OBJECTIVES` that counts
    demand: A  # [T, L] loaded when the trip begins, in shares of the mean capacity
    change: A  # [T, L] what else the call adds to the load
    capacity: A  # [M, L]
    carrier: A  # [T] int64: the lane that has the delivery's order aboard, or NOBODY

    def turned(self: Any, copy: int, copies: int) -> Any:
        return self._replace(xy=symmetric_copy(self.xy, copy, copies))


def shape(fleet: Fleet) -> tuple[int, ...]:
    """M, T and L."""
    return len(lanes(fleet)), FIRST_CALL + fleet.data.num_calls, fleet.data.capacity.shape[1]


def scale(fleet: Fleet) -> ScaledVrp[Array]:
    """The fleet free of its units."""
    data, every = fleet.data, lanes(fleet)
    firsts = [lane[0] for lane in every]
    drivers, pace = [data.vehicles[v] for v in firsts], float(data.speed[firsts].mean())
    distance, to_end, to_depot, xy, length = _ways(fleet, drivers)
    unit, zero = length / pace, min(driver.shift_start for driver in drivers)

    def span(values: object) -> F32:
        return np.clip(np.array(values, float) / unit, 0, NEVER).astype(np.float32)

    def moment(values: object) -> F32:
        return span(np.array(values, float) - zero)

    windows = [(w[0][0], w[-1][1]) if w else (0, np.inf) for w in data.windows[: data.num_calls]]
    opens, closes = _per_task(moment(windows)).T
    pickups = np.arange(data.num_stops, data.num_tasks)
    partner = np.concatenate([np.arange(data.num_stops), pickups + data.num_orders, pickups])
    able = data.eligibility[:, firsts][
        np.append(data.eligibility_row, data.eligibility_row[pickups])
    ]  # [calls, M]
    carrier = np.full(FIRST_CALL + data.num_calls, NOBODY)
    for task, vehicle in data.onboard_orders.items():
        carrier[FIRST_CALL + partner[task]] = firsts.index(vehicle)
    demand, change, capacity = _loads(fleet, firsts)
    rests = np.array([sum(rest.service for rest in driver.breaks) for driver in drivers])
    by_length = data.places.time_factor if data.places.durations is None else np.inf
    driving = [
        min(d.max_travel_time, (d.max_distance or 1e-9) * by_length / d.speed) for d in drivers
    ]
    limits = span([d.max_duration for d in drivers]), span(driving), [d.max_tasks for d in drivers]
    return ScaledVrp(
        distance=distance,
        to_end=to_end,
        to_depot=to_depot,
        xy=xy,
        opens=opens.copy(),
        closes=closes.copy(),
        service=_per_task(span(data.service[: data.num_calls])),
        release=_per_task(np.pad(moment(data.release), (0, 2 * data.num_orders))),
        role=_per_task(np.repeat([0, 1, -1], [data.num_stops, data.num_orders, data.num_orders])),
        partner=np.append([FINISH, RELOAD], FIRST_CALL + partner),
        size=np.maximum(demand, np.abs(change)).max(1),
        able=_per_task(able).T > 0,
        speed=np.maximum(data.speed[firsts] / pace, 1e-6).astype(np.float32),
        shift=moment(
            [(d.shift_start, d.shift_end - rest) for d, rest in zip(drivers, rests, strict=True)]
        ),
        limits=np.minimum(np.stack(limits, 1), 1e5).astype(np.float32),
        prices=_prices(fleet, drivers, length, unit),
        reload_time=span([data.service[d.reloads[0]] if d.reloads else 0 for d in drivers]),
        vehicles=np.array(list(map(len, every))),
        objective=np.array([name == fleet.objective for name in OBJECTIVES], np.float32),
        demand=demand,
        change=change,
        capacity=capacity,
        carrier=carrier,
    )


def _per_task(values: Array) -> F32:
    """Values [calls, ...] with zeros for the tasks that are no calls."""
    return np.concatenate([np.zeros((FIRST_CALL, *values.shape[1:])), values], dtype=np.float32)


def _ways(fleet: Fleet, drivers: list[VehicleData]) -> tuple[F32, F32, F32, F32, float]:
    """`distance`, `to_end`, `to_depot`, `xy`, and the user's time at speed 1 for their unit."""
    calls, count = fleet.data.num_calls, len(drivers)
    depots = [driver.reloads[0] if driver.reloads else NOWHERE for driver in drivers]
    ends = [d.start for d in drivers] + depots + [d.end for d in drivers]
    nodes = np.concatenate([[NOWHERE] * FIRST_CALL, np.arange(calls), ends])
    whole, xy, length = scale_places(fleet.data.places.select(np.maximum(nodes, 0)))
    whole[nodes == NOWHERE] = whole[:, nodes == NOWHERE] = 0
    np.minimum(whole, NEVER / 4, out=whole)
    tasks, places = FIRST_CALL + calls, len(nodes) - count
    to_depot = whole[:places, places - count : places].T.copy()
    to_depot[np.equal(depots, NOWHERE)] = NEVER
    return (
        whole[:places, :tasks].copy(),
        whole[:places, places:].T.copy(),
        to_depot,
        xy[:tasks],
        length,
    )


def _loads(fleet: Fleet, firsts: list[int]) -> tuple[F32, F32, F32]:
    """`demand`, `change` and `capacity`."""
    data = fleet.data
    demand = np.vstack([data.demand, 0 * data.load, 0 * data.load])  # [calls, L]
    change = np.vstack([data.collect, data.load, -data.load])
    usable = np.minimum(data.capacity[firsts], (demand + change.clip(0)).sum(0))  # [M, L]
    unit: F64 = np.where(usable.any(0), usable.mean(0), 1)
    capacity = np.where(usable.any(0) | demand.any(0) | change.any(0), usable / unit, 1)
    return _per_task(demand / unit), _per_task(change / unit), capacity.astype(np.float32)


def _prices(fleet: Fleet, drivers: list[VehicleData], length: float, unit: float) -> F32:
    """As shares of the mean price of driving one unit. Beside durations, a length is a guess."""
    places = fleet.data.places
    per_length = length / places.time_factor
    if places.distances is not None and places.durations is not None:
        per_length *= np.median(places.distances[:32]) / (np.median(places.durations[:32]) or 1)
    prices = np.array(
        [
            (
                d.fixed_cost,
                d.distance_cost * per_length + d.travel_cost * length / d.speed,
                d.time_cost * unit,
            )
            for d in drivers
        ]
    )
    if fleet.objective != "cost" or not prices[:, 1:].any():
        prices[:] = 0, 1, 0
    return np.minimum(prices / prices[:, 1:].sum(1).mean(), NEVER).astype(np.float32)


def routes(fleet: Fleet, actions: Plan) -> Plan:
    """Each vehicle's locations, without the tasks that break a rule which the masks do not know."""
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
