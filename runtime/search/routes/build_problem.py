"""From a fleet to the arrays of `problem.py`."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.rules import depends_on_the_clock
from runtime.model.types import TimeWindows
from runtime.model.validation import load_limit
from runtime.search.loads import integer_loads
from runtime.search.records import Records, new_records
from runtime.search.routes import problem as kinds
from runtime.search.routes.build_travel import build_travel, typical_leg
from runtime.search.routes.build_vehicles import (
    build_vehicles,
    energy_of_leg,
    point_to_matrices,
    searched_profiles,
    set_prices,
)
from runtime.search.routes.measure import UNMEASURED
from runtime.search.routes.neighbours import build_neighbours
from runtime.search.routes.problem import Break, Call, Neighbours, Problem, Task, Visit

TIE_BREAK_WEIGHT = 1e-6  # Of the distance, beside the objective.
PRIORITY_WEIGHT = 8.0  # The least priority is worth so many tasks that have none.
_ANY_TIME = ((-math.inf, math.inf),)


class Prepared(NamedTuple):
    """What all searches of one fleet share."""

    fleet: Fleet
    problem: Problem
    neighbours: Neighbours
    journey_time: float  # Of a typical vehicle between two random places.
    journey_energy: float  # Likewise.
    calls_per_address: float  # The mean.


def prepare(fleet: Fleet) -> Prepared:
    """Convert a fleet that has a task."""
    data = fleet.data
    origin = min(vehicle.shift_start for vehicle in data.vehicles)
    vehicles = build_vehicles(fleet, origin)
    profiles = searched_profiles(fleet)
    travel, sites = build_travel(profiles, data.num_locations)
    point_to_matrices(fleet, vehicles, travel.num_sites)
    distance, time = typical_leg(profiles[0], data.num_locations)
    is_usual = np.array([vehicle.profile == 0 for vehicle in data.vehicles])
    journey_time = time * float(np.median(vehicles["pace"][is_usual]))
    set_prices(fleet, vehicles)
    journey_energy = energy_of_leg(fleet, vehicles[is_usual], distance, time)
    per_tie_break = TIE_BREAK_WEIGHT * journey_energy / distance
    vehicles["per_distance"] += per_tie_break

    windows, first_window, breaks = _windows(data, origin)
    visits = _visits(data, sites, windows, first_window)
    starts, ends = _route_ends(data, vehicles, sites)
    loads = _loads(data)
    has_dues = bool(data.late_cost.any())
    has_windows = bool(any(data.windows) or data.release.any() or len(breaks))
    has_windows = has_windows or has_dues or data.has_ride_limits
    has_length_caps = any(
        vehicles[cap].min() < math.inf for cap in ("max_distance", "max_length", "max_travel_time")
    )
    has_varying_service = bool(not data.has_fixed_service or vehicles["per_service"].any())
    has_break_loads = any(rest.max_load for vehicle in data.vehicles for rest in vehicle.breaks)
    prices_duration = fleet.objective != "cost" or vehicles["per_duration"].any()
    latest_opening = origin + max(windows[:, 0].max(), vehicles["shift_start"].max())
    problem = Problem(
        num_stops=data.num_stops,
        num_tasks=data.num_tasks,
        num_calls=data.num_calls,
        visits=visits,
        starts=starts,
        ends=ends,
        calls=_calls(fleet, origin),
        tasks=_tasks(data, origin),
        vehicles=vehicles,
        eligibility=np.require(data.eligibility, bool, ["C", "W"]),
        depots=np.array(
            [depot for vehicle in data.vehicles for depot in vehicle.reloads], np.int64
        ),
        windows=windows,
        first_window=first_window,
        breaks=breaks,
        service=np.require(data.service_by_type, float, ["C", "W"]),
        setup=np.require(data.setup_by_type, float, ["C", "W"]),
        address=np.require(data.address, np.int64, ["C", "W"]),
        **loads._asdict(),
        **travel._asdict(),
        usual_vehicle=int(is_usual.argmax()),
        objective=list(OBJECTIVES).index(fleet.objective),
        per_squared_duration=float(fleet.objective == "balance"),
        per_latency=float(fleet.objective == "latency"),
        per_tie_break=per_tie_break,
        time_per_distance=journey_time / distance,
        journey_time=journey_time,
        # Under the final check's own allowance, since that adds up in another order.
        tolerance=float(min(1e-7, 1e-9 * journey_time) + 2e-15 * latest_opening),
        has_distances=data.has_distances,
        is_timed=bool(depends_on_the_clock(data) or has_length_caps or prices_duration),
        has_windows=has_windows,
        has_releases=bool(data.release.any()),
        has_load_profile=bool(data.num_orders or data.collect.any() or has_break_loads),
        has_vehicle_rules=bool(
            data.restricts_vehicles
            or vehicles["is_loaded"].any()
            or len({vehicle.reloads for vehicle in data.vehicles}) > 1
        ),
        has_varying_service=has_varying_service,
        has_dues=has_dues,
        has_start_costs=has_dues or fleet.objective == "latency",
        has_ride_limits=data.has_ride_limits,
        has_rare_costs=has_varying_service or has_dues or data.has_ride_limits,
        has_break_loads=has_break_loads,
        has_groups=bool(data.group_ids),
    )
    neighbours, remoteness = build_neighbours(data, problem)
    prepared = Prepared(
        fleet,
        problem,
        neighbours,
        journey_time,
        journey_energy,
        data.num_calls / len(np.unique(data.address[: data.num_calls])),
    )
    _price_tasks(prepared, remoteness)
    return prepared


def _windows(data: ProblemData, origin: float) -> tuple[F64, Ints, Records]:
    """`Problem.windows`, `first_window` and `breaks`. Whatever has no window is given one."""
    stated_breaks = [break_ for vehicle in data.vehicles for break_ in vehicle.breaks]
    groups: list[TimeWindows] = [*data.windows[: data.num_calls]]
    groups += [break_.windows for break_ in stated_breaks]
    groups = [group or _ANY_TIME for group in groups]
    windows = np.array([window for group in groups for window in group], float) - origin
    firsts = np.cumsum([0, *map(len, groups)])
    breaks = new_records(Break, len(stated_breaks))
    breaks["service"] = [break_.service for break_ in stated_breaks]
    breaks["needed_after"] = [break_.needed_after - origin for break_ in stated_breaks]
    breaks["last_start"] = windows[firsts[data.num_calls + 1 :] - 1, 1]
    first = 0
    for vehicle in data.vehicles:
        own = breaks[first : first + len(vehicle.breaks)][::-1]
        for field in ("needed_after", "last_start") if len(own) > 1 else ():
            own[field] = np.minimum.accumulate(own[field])
        first += len(own)
    breaks["en_route"] = [break_.en_route for break_ in stated_breaks]
    breaks["first_window"] = firsts[data.num_calls : -1]
    breaks["end_window"] = firsts[data.num_calls + 1 :]
    return windows, firsts[: data.num_calls + 1], breaks


def _new_visits(locations: Ints, kind: Ints | int, sites: Ints) -> Records:
    visits = new_records(Visit, len(locations))
    visits["location"] = locations
    visits["site"] = np.where(locations == NOWHERE, NOWHERE, sites[locations])
    visits["kind"] = kind
    visits["next_site"] = UNMEASURED
    visits["opens"], visits["closes"] = _ANY_TIME[0]
    return visits


def _visits(data: ProblemData, sites: Ints, windows: F64, first_window: Ints) -> Records:
    counts = data.num_stops, data.num_orders, data.num_orders, data.num_locations - data.num_calls
    kind = np.repeat([kinds.STOP, kinds.PICKUP, kinds.DELIVERY, kinds.RELOAD], counts)
    visits = _new_visits(np.arange(data.num_locations), kind, sites)
    visits["service"] = data.service
    visits["opens"][: data.num_calls] = windows[first_window[:-1], 0]
    visits["closes"][: data.num_calls] = windows[first_window[1:] - 1, 1]
    if data.has_ride_limits:
        _narrow_windows_of_rides(data, visits)
    return visits


def _narrow_windows_of_rides(data: ProblemData, visits: Records) -> None:
    """Let each end of a limited ride know the other's window. That guides the insertions."""
    pickups = visits[data.num_stops : data.num_tasks]
    deliveries = visits[data.num_tasks : data.num_calls]
    longest_work = (data.service_by_type[:, : data.num_calls] + data.setup_by_type).max(0)
    longest = longest_work[data.num_stops : data.num_tasks] + data.max_ride  # From start to start.
    pickups["opens"] = np.clip(deliveries["opens"] - longest, pickups["opens"], pickups["closes"])
    latest = pickups["closes"] + longest
    deliveries["closes"] = np.clip(latest, deliveries["opens"], deliveries["closes"])


def _calls(fleet: Fleet, origin: float) -> Records:
    data = fleet.data
    calls = new_records(Call, data.num_calls)
    calls["due"] = data.due - origin
    calls["late_cost"] = data.late_cost
    if fleet.objective == "latency":
        calls["due"][data.last_calls()] = 0.0
        calls["late_cost"][data.last_calls()] = 1.0
    calls["max_ride"][data.num_tasks :] = data.max_ride
    return calls


def _route_ends(data: ProblemData, vehicles: Records, sites: Ints) -> tuple[Records, Records]:
    starts = _new_visits(np.array([vehicle.start for vehicle in data.vehicles]), kinds.START, sites)
    starts["opens"] = starts["leave"] = vehicles["shift_start"]
    ends = _new_visits(np.array([vehicle.end for vehicle in data.vehicles]), kinds.END, sites)
    ends["closes"] = vehicles["shift_end"]
    return starts, ends


def _tasks(data: ProblemData, origin: float) -> Records:
    tasks = new_records(Task, data.num_tasks)
    tasks["release"][: data.num_stops] = data.release - origin
    tasks["priority"] = data.priority
    tasks["count"] = data.count
    tasks["rank"] = data.rank
    tasks["group"] = data.group
    tasks["next_in_group"] = kinds.NONE
    for members in data.group_members:
        tasks["next_in_group"][members] = np.roll(members, -1)
    tasks["eligibility_row"] = data.eligibility_row
    tasks["is_optional"] = data.is_optional
    tasks["is_aboard"][list(data.onboard_orders)] = True
    tasks["trip"][: data.num_stops] = np.where(
        data.needs_loading(), kinds.LATER_TRIP, kinds.ANY_TRIP
    )
    for vehicle in data.vehicles:
        if vehicle.state:
            stops = list(filter(data.is_stop, vehicle.state.onboard_deliveries))
            tasks["trip"][stops] = kinds.PRESENT_TRIP
    return tasks


class _Loads(NamedTuple):
    demand: Ints
    collect: Ints
    capacity: Ints
    collected: Ints
    break_loads: Ints
    load_unit: F64


def _loads(data: ProblemData) -> _Loads:
    nothing = [0.0] * data.num_load_dimensions
    collected = [
        (vehicle.state and vehicle.state.collected) or nothing for vehicle in data.vehicles
    ]
    amounts = np.vstack([data.demand, data.collect, data.load, collected])
    unlimited = [math.inf] * len(nothing)
    max_loads = [rest.max_load or unlimited for v in data.vehicles for rest in v.breaks]
    limits = load_limit(np.vstack([data.capacity, *max_loads]))  # [M + B, K]
    columns = [integer_loads(amounts[:, k], limits[:, k]) for k in range(len(nothing))]
    whole = np.stack([column for column, _ in columns], 1)
    demand, collect, load, aboard = np.split(
        whole, np.cumsum([data.num_stops] * 2 + [data.num_orders])
    )
    whole_limits = np.stack([limit for _, limit in columns], 1)
    mean_size = (np.maximum(demand, collect).sum(0) + load.sum(0)) / data.num_tasks
    return _Loads(
        demand=np.vstack([demand, np.zeros_like(load), np.zeros_like(load)]),
        collect=np.vstack([collect, load, -load]),
        capacity=whole_limits[: len(data.vehicles)],
        break_loads=whole_limits[len(data.vehicles) :],
        collected=aboard,
        load_unit=1 / np.maximum(mean_size, 1.0),
    )


def _price_tasks(prepared: Prepared, remoteness: F64) -> None:
    """Set what leaving each task out costs at first, and a bound on what serving it does."""
    fleet, problem = prepared.fleet, prepared.problem
    data, vehicles, tasks = fleet.data, problem.vehicles, problem.tasks
    # More than serving a task by a vehicle of its own is likely to cost.
    work = prepared.journey_time + float(data.service[: data.num_calls].mean())
    price = 6 * prepared.journey_energy * work / prepared.journey_time
    price += 2 * float(vehicles["fixed_cost"].max())
    if fleet.objective != "cost":
        opens = np.maximum(problem.visits["opens"].max(), vehicles["shift_start"].max())
        horizon = float(opens) + work * (1 + data.num_calls / len(vehicles))
        price += 4 * horizon * (work if fleet.objective == "balance" else 1.0)
    price += 2 * work * float(vehicles["per_service"].max() + data.late_cost.max())
    price += float(data.prize.sum())  # No optional tasks may ever outbid it.
    least_priority = data.priority[data.priority > 0].min(initial=math.inf)
    weight = PRIORITY_WEIGHT * data.priority / least_priority + np.maximum(data.count, 1)
    tasks["price"] = np.where(data.is_optional, data.prize, price * weight / weight.min())
    if fleet.objective == "latency" and len(data.profiles) == 1:
        tasks["least_cost"] = _soonest_starts(data, problem, remoteness)


def _soonest_starts(data: ProblemData, problem: Problem, remoteness: F64) -> F64:
    """A time [T] before which no plan starts the stop or the delivery, if no detour is quicker."""
    tasks = np.arange(data.num_tasks)
    last_calls = data.last_calls()
    pace = problem.vehicles["pace"].min()
    first_call = np.maximum(remoteness * pace, problem.visits["opens"][tasks])
    ride = data.service[tasks] + data.places.legs(tasks, last_calls)[1] / data.speed.max()
    delivery = np.maximum(first_call + ride, problem.visits["opens"][last_calls])
    soonest = np.where(tasks < data.num_stops, first_call, delivery)
    if any(vehicle.start == NOWHERE for vehicle in data.vehicles):
        return np.zeros_like(soonest)
    is_over_closed_road = soonest > 1e3 * np.median(soonest)
    return np.where(is_over_closed_road | problem.tasks["is_aboard"], 0.0, soonest)
