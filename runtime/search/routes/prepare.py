"""From a fleet to the arrays of `state.py`."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.geometry import typical_distance
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.rules import depends_on_the_clock
from runtime.search.index_set import new_index_set
from runtime.search.indices import Indices
from runtime.search.loads import integer_loads
from runtime.search.neighbours import nearest_neighbours
from runtime.search.rng import Rng
from runtime.search.routes import state
from runtime.search.routes.state import Clocks, Guide, Journal, Records, Routes

NEIGHBOURS, NEAR_KINDS, MOST_LABELS = 64, 6, 48
WINDOW_WEIGHT = 0.2
TIE_BREAK = 1e-6  # The weight of distance beside the objective.
_ANY_TIME = (-math.inf, math.inf)


class Prepared(NamedTuple):
    """A fleet with every route empty. Searches on several cores share what never changes."""

    fleet: Fleet
    routes: Routes
    clocks: Clocks
    guide: Guide

    def own_copy(self, random: Rng) -> tuple[Routes, Clocks, Journal]:
        """What one search changes."""
        shared, guide = self.routes, self.guide
        routes = Routes._make(a if a.dtype == np.float64 else a.copy() for a in shared)
        nodes, vehicles, tasks = len(routes.nodes), len(routes.vehicles), len(guide.priority)
        reloads = np.flatnonzero(routes.nodes["kind"] == state.RELOAD).astype(np.uint32)
        journal = Journal(
            totals=np.zeros(3, state.TOTALS),
            touched=new_index_set(vehicles),
            saved=np.zeros(nodes, np.uint32),
            removed=new_index_set(tasks),
            keys=np.zeros(tasks),
            free=reloads,
            freed=reloads.copy(),
            idle=np.full(len(guide.first_member) - 1, -1, np.int32),
            candidates=new_index_set(vehicles),
            changed=new_index_set(vehicles),
            best=np.zeros((nodes, 2), np.uint32),
            random=random,
        )
        journal.totals["free"] = len(reloads)
        return routes, self.clocks._replace(labels=self.clocks.labels.copy()), journal


def prepare(fleet: Fleet) -> Prepared:
    """The fleet must have a task."""
    sites = fleet.data
    distance, time = _matrices(sites)
    nodes, kinds = _nodes(sites), sites.vehicle_classes()
    vehicles, clocks = _vehicles(fleet, kinds), _clocks(sites)
    settings = _settings(fleet, distance, time)
    _set_prices(fleet, settings, vehicles, typical_distance(distance), typical_distance(time))
    cargo, holds = _loads(sites, len(nodes))
    path = np.zeros(len(nodes), np.uint32)
    routes = Routes(settings, nodes, vehicles, cargo, holds, distance.ravel(), time.ravel(), path)
    return Prepared(fleet, routes, clocks, _guide(fleet, time, nodes, kinds))


def _matrices(sites: ProblemData) -> tuple[F64, F64]:
    """Distances and times [P + 1, P + 1]. The last site, -1, is nowhere and costs nothing.

    Where one is a multiple of the other they are the same array; `pace` has the factor.
    """
    places, count = sites.places, len(sites.service)
    distance = time = np.zeros((count + 1, count + 1))
    if places.distances is not None and places.durations is not None:
        time = np.zeros_like(distance)
    everywhere, rows = np.arange(count), max(1, 16_384 // count)  # A block stays in the cache.
    for first in range(0, count, rows):
        block = np.s_[first : min(count, first + rows), :count]
        lengths, times = places.legs(everywhere[block[0], None], everywhere)
        distance[block] = lengths if places.has_distances else times
        if time is not distance:
            time[block] = times
    return distance, time


def _settings(fleet: Fleet, distance: F64, time: F64) -> Records:
    sites, settings = fleet.data, np.zeros(1, state.SETTINGS)
    by_geometry = sites.places.rows is None
    symmetric = by_geometry or all(np.array_equal(each, each.T) for each in (distance, time))
    latest_opening = max(
        [sites.release.max(initial=0), *(driver.shift_start for driver in sites.vehicles)]
        + [windows[-1][0] for windows in sites.windows if windows]
    )
    timed = fleet.objective != "cost" or depends_on_the_clock(sites)
    values = {
        # Under the check's own allowance, which adds up in another order.
        "tolerance": min(1e-7, 1e-9 * typical_distance(time)) + 2e-15 * latest_opening,
        "objective": list(OBJECTIVES).index(fleet.objective),
        "sites": len(time),
        "stops": sites.num_stops,
        "tasks": sites.num_tasks,
        "calls": sites.num_calls,
        "timed": timed or any(vehicle.time_cost for vehicle in sites.vehicles),
        "has_distances": sites.places.has_distances,
        "has_reloads": any(driver.reloads for driver in sites.vehicles),
        "ranked": np.ptp(sites.priority) > 0,
        "into_row": len(time) if symmetric else 1,
        "into_step": 1 if symmetric else len(time),
    }
    for name, value in values.items():
        settings[name] = value
    return settings


def _nodes(sites: ProblemData) -> Records:
    calls, vehicles, count = sites.num_calls, len(sites.vehicles), len(sites.service) + 1
    # Reloads that an iteration frees are not used again before its end.
    reloads = 2 * (calls + vehicles) * any(driver.reloads for driver in sites.vehicles)
    counts = [sites.num_stops, sites.num_orders, sites.num_orders, vehicles, vehicles, reloads]
    kinds = [state.STOP, state.PICKUP, state.DELIVERY, state.START, state.END, state.RELOAD]
    nodes = np.zeros(sum(counts), state.NODE)
    nodes["kind"] = np.repeat(kinds, counts)
    nodes["route"] = nodes["home"] = state.UNROUTED
    nodes["opens"], nodes["closes"], nodes["end_from"] = *_ANY_TIME, -math.inf
    own, pickups = nodes[:calls], np.arange(sites.num_stops, sites.num_tasks)
    own["site"], own["service"] = np.arange(calls), sites.service[:calls]
    own["partner"] = np.concatenate(
        [np.arange(sites.num_stops), pickups + sites.num_orders, pickups]
    )
    own["needs"] = np.append(sites.eligibility_row, sites.eligibility_row[pickups])
    own["counts"], own["release"][: sites.num_stops] = own["kind"] != state.PICKUP, sites.release
    hulls = [(each[0][0], each[-1][1]) if each else _ANY_TIME for each in sites.windows[:calls]]
    own["opens"], own["closes"] = np.array(hulls).T
    heads, tails = nodes[calls : calls + vehicles], nodes[calls + vehicles : calls + 2 * vehicles]
    heads["site"] = [driver.start % count for driver in sites.vehicles]
    tails["site"] = [driver.end % count for driver in sites.vehicles]
    tails["closes"] = tails["due"] = [driver.shift_end for driver in sites.vehicles]
    own["trip"][: sites.num_stops] = state.LATER_TRIP * sites.needs_loading()
    for vehicle, driver in enumerate(sites.vehicles):
        if driver.under_way:
            heads["closes"][vehicle] = driver.shift_start
            own["trip"][[s for s in driver.under_way.onboard_deliveries if s < sites.num_stops]] = (
                state.THIS_TRIP
            )
    return nodes


def _vehicles(fleet: Fleet, kinds: Ints) -> Records:
    sites, drivers = fleet.data, fleet.data.vehicles
    vehicles = np.zeros(len(drivers), state.VEHICLE)
    vehicles["opens"] = [driver.shift_start for driver in drivers]
    vehicles["closes"] = [driver.shift_end for driver in drivers]
    for name in ("max_duration", "max_travel_time", "max_distance"):
        vehicles[name] = [getattr(driver, name) for driver in drivers]
    vehicles["max_calls"] = [min(driver.max_tasks, sites.num_calls) for driver in drivers]
    vehicles["pace"], vehicles["kind"] = sites.places.time_factor / sites.speed, kinds
    vehicles["head"] = sites.num_calls + np.arange(len(drivers))
    vehicles["tail"] = vehicles["head"] + len(drivers)
    for name, counts in (
        ("break", [len(driver.breaks) for driver in drivers]),
        ("depot", [len(driver.reloads) for driver in drivers]),
    ):
        vehicles[f"last_{name}"] = np.cumsum(counts)
        vehicles[f"first_{name}"] = vehicles[f"last_{name}"] - counts
    waits = sites.release.any() or any(each and each[0][0] > 0 for each in sites.windows)
    several = any(len(each) > 1 for each in sites.windows)
    vehicles["intricate"] = [
        several or bool(driver.breaks) or (waits and fleet.objective == "latency")
        for driver in drivers
    ]
    for vehicle, own in fleet.under_way.items():
        vehicles[["under_way", "is_loaded", "elapsed"]][vehicle] = (
            True,
            not own.is_loading,
            own.elapsed,
        )
    return vehicles


def _set_prices(
    fleet: Fleet, settings: Records, vehicles: Records, distance: float, time: float
) -> None:
    """The energy of each thing that a route uses. `distance` and `time` are typical ones."""
    drivers, pace = fleet.data.vehicles, vehicles["pace"]
    journey = time * float(np.median(pace))  # The energy of a typical leg.
    if fleet.objective == "cost":
        vehicles["fixed"] = [driver.fixed_cost for driver in drivers]
        vehicles["per_distance"] = [driver.distance_cost for driver in drivers]
        vehicles["per_time"] = [driver.travel_cost for driver in drivers] * pace
        vehicles["per_duration"] = [driver.time_cost for driver in drivers]
        per_time = vehicles["per_time"] + vehicles["per_duration"] * pace
        journey = float(np.median(vehicles["per_distance"] * distance + per_time * time))
        journey = journey or float(vehicles["fixed"].max()) or 1.0
    elif fleet.objective == "makespan":
        vehicles["per_time"], settings["penalty"] = np.median(pace), 2.0
    elif fleet.objective == "latency":
        settings["per_latency"] = 1.0
    else:
        settings["per_square"], journey = 1.0, journey**2
    settings["per_effort"] = TIE_BREAK * journey / distance
    vehicles["per_distance"] += settings["per_effort"]


def _loads(sites: ProblemData, nodes: int) -> tuple[Records, Records]:
    kinds = sites.capacity.shape[1]
    cargo, holds = np.zeros((nodes, kinds), state.CARGO), np.zeros(sites.capacity.shape, state.HOLD)
    collected = [d.under_way.collected if d.under_way else [0] * kinds for d in sites.vehicles]
    amounts = np.vstack([sites.demand, sites.collect, sites.load, collected])
    for kind in range(kinds):
        whole, holds["limit"][:, kind] = integer_loads(amounts[:, kind], sites.load_limit[:, kind])
        demand, collect, load, aboard = np.split(
            whole, np.cumsum([sites.num_stops, sites.num_stops, sites.num_orders])
        )
        cargo["demand"][sites.num_calls : sites.num_calls + len(aboard), kind] = aboard
        cargo["demand"][: sites.num_stops, kind] = demand
        cargo["change"][: sites.num_calls, kind] = np.concatenate([collect - demand, load, -load])
    return cargo, holds


def _clocks(sites: ProblemData) -> Clocks:
    rests = [rest for driver in sites.vehicles for rest in driver.breaks]
    groups = [
        each or (_ANY_TIME,)
        for each in (*sites.windows[: sites.num_calls], *(r.windows for r in rests))
    ]
    windows = np.array([_ANY_TIME, *(window for each in groups for window in each)])
    first = np.cumsum([1, *map(len, groups)])
    breaks = np.zeros(len(rests), state.BREAK)
    breaks["service"] = [rest.service for rest in rests]
    breaks["needed_after"] = [rest.needed_after for rest in rests]
    breaks["first_window"], breaks["last_window"] = (
        first[sites.num_calls : -1],
        first[sites.num_calls + 1 :],
    )
    return Clocks(windows, first, breaks, np.zeros((2, MOST_LABELS), state.LABEL))


def _guide(fleet: Fleet, time: F64, nodes: Records, kinds: Ints) -> Guide:
    sites, calls = fleet.data, fleet.data.num_calls
    members = np.argsort(kinds, kind="stable").astype(np.uint32)
    first_member = np.append(0, np.cumsum(np.bincount(kinds)))
    near_kinds, remoteness = _near_kinds(sites, time, nodes, members[first_member[:-1]])
    priority = sites.priority.copy()
    priority[list(sites.onboard_orders)] = math.inf
    near = _others(nearest_neighbours(time[:calls, :calls], NEIGHBOURS + 1))
    return Guide(
        near=near,
        alike=_alike(sites, time, nodes) if sites.num_orders or any(sites.windows) else near,
        near_kinds=near_kinds,
        members=members,
        first_member=first_member,
        allowed=sites.eligibility,
        depots=np.array([site for driver in sites.vehicles for site in driver.reloads], np.uint32),
        service=sites.service,
        priority=priority,
        least_delta_cost=_soonest(sites, time, nodes, remoteness) * (fleet.objective == "latency"),
        keys=_keys(sites, time, nodes, remoteness),
    )


def _alike(sites: ProblemData, time: F64, nodes: Records) -> Indices:
    """`Guide.alike`. Time between two tasks' windows counts as some way between them."""
    tasks, found = nodes[: sites.num_tasks], []
    partners, speed = tasks["partner"].astype(np.int64), np.median(sites.speed)
    weight = WINDOW_WEIGHT * speed / sites.places.time_factor
    opens, closes = tasks["opens"] * weight, tasks["closes"] * weight
    for first in range(0, sites.num_tasks, 64):
        rows = slice(first, min(sites.num_tasks, first + 64))
        apart = time[rows, : sites.num_tasks]
        if sites.num_orders:
            apart = (apart + time[partners[rows]][:, partners]) / 2
        if any(sites.windows):
            gaps = np.maximum(opens - closes[rows, None], opens[rows, None] - closes)
            apart = apart + np.maximum(gaps, 0)
        found.append(nearest_neighbours(apart, NEIGHBOURS + 1))
    return _others(np.vstack(found))


def _others(near: Indices) -> Indices:
    """Neighbours [N, n] without the row's own number, unless it has no other."""
    if near.shape[1] == 1:
        return near
    own = near == np.arange(len(near))[:, None]
    own[:, -1] |= ~own.any(1)
    return near[~own].reshape(len(near), -1)


def _near_kinds(
    sites: ProblemData, time: F64, nodes: Records, firsts: Indices
) -> tuple[Indices, F64]:
    """`Guide.near_kinds`, and how far [T] each task is from the nearest vehicle."""
    drivers, tasks = [sites.vehicles[vehicle] for vehicle in firsts], nodes[: sites.num_tasks]
    homes = [driver.end if driver.start == NOWHERE else driver.start for driver in drivers]
    way = time[homes, : sites.num_tasks].T.astype(np.float32)  # [T, kinds]
    remoteness = way.min(1).astype(float)
    able = sites.eligibility[:, firsts][sites.eligibility_row]
    able &= tasks["closes"][:, None] >= [driver.shift_start for driver in drivers]
    able &= tasks["opens"][:, None] <= [driver.shift_end for driver in drivers]
    size = np.vstack([np.maximum(sites.demand, sites.collect), sites.load])  # [T, K]
    for amounts, limits in zip(size.T, sites.load_limit[firsts].T, strict=True):
        able &= amounts[:, None] <= limits
    way[~able] = np.inf
    return nearest_neighbours(way, NEAR_KINDS), remoteness


def _soonest(sites: ProblemData, time: F64, nodes: Records, remoteness: F64) -> F64:
    """A time [T] before which no plan starts the stop or the delivery, if no detour is quicker."""
    tasks, pace = nodes[: sites.num_tasks], sites.places.time_factor / sites.speed.max()
    anywhere = any(driver.start == NOWHERE for driver in sites.vehicles)
    leaves = min(driver.shift_start for driver in sites.vehicles)
    first = np.maximum(leaves + remoteness * pace * (not anywhere), tasks["opens"])
    ride = tasks["service"] + time[tasks["site"], tasks["partner"]] * pace
    second = np.maximum(first + ride, nodes["opens"][tasks["partner"]])
    soonest = np.where(tasks["kind"] == state.STOP, first, second)
    soonest[list(sites.onboard_orders)] = 0
    return np.where(soonest < 1e3 * np.median(soonest), soonest, 0)  # Not across closed roads.


def _keys(sites: ProblemData, time: F64, nodes: Records, remoteness: F64) -> F64:
    """`Guide.keys`, as ranks from 0 to 1. A rule that is listed twice is used twice as often."""
    tasks = nodes[: sites.num_tasks]
    size = np.vstack([np.maximum(sites.demand, sites.collect), sites.load])  # [T, K]
    largest = -(size / np.maximum(size.sum(0), 1e-300)).max(1)
    ride = time[tasks["site"], tasks["partner"]] * (tasks["kind"] == state.PICKUP)
    rules = [-remoteness - ride, -remoteness - ride, remoteness + ride]
    if np.ptp(largest):
        rules += [largest] * 3
    if any(sites.windows):
        rules += [tasks["closes"] - tasks["opens"], tasks["opens"], -tasks["closes"]]
    ranks = [np.unique(rule, return_inverse=True)[1] for rule in rules]
    return np.array(ranks) / sites.num_tasks
