"""Random fleets with real rules, in a unit square. Each task could be served on its own.

The values of most rules are drawn even for a fleet that does not get them.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from runtime.arrays import F64, Ints
from runtime.model.fleet import Fleet, Objective
from runtime.model.items import Break, Call, Depot, Order, Stop, Vehicle
from runtime.problems.vrp.scaled import FIRST_CALL
from train.problems.geography import clustered, on_the_edge

OBJECTIVES: tuple[Objective, ...] = ("cost", "cost", "makespan", "latency", "balance")
SKILL = "cold"
MAX_SIZE = 40  # Loads are whole numbers below this.

Windows = list[tuple[float, float]]  # Of one call: one window, or none.


class Rules(NamedTuple):
    """Which rules the fleets of one batch have. These settle the shapes of its arrays."""

    objective: Objective = "cost"
    has_windows: bool = False
    order_share: float = 0.0  # Of the calls.
    num_depots: int = 1
    has_reloads: bool = False
    has_releases: bool = False
    has_max_duration: bool = False
    has_skills: bool = False
    has_collections: bool = False
    has_breaks: bool = False
    has_open_routes: bool = False
    has_prices: bool = False  # Fixed costs, and costs of time.


class _Layout(NamedTuple):
    """Where a fleet's calls and depots lie. The calls are the stops, pickups, then deliveries."""

    num_stops: int
    num_orders: int
    points: F64  # [calls, 2]
    depots: F64  # [depots, 2]

    @property
    def pickups(self) -> slice:
        return slice(self.num_stops, self.num_stops + self.num_orders)

    @property
    def deliveries(self) -> slice:
        return slice(self.num_stops + self.num_orders, None)


class _Timing(NamedTuple):
    """The times within which every call can be served from any depot."""

    service: float  # At every call.
    break_time: float  # 0 without breaks.
    horizon: float  # The length of the working day.
    earliest: F64  # [calls] the least time from the start of the day to the call's
    time_to_finish: F64  # [calls] the least time from the call's start to the end of a route
    ride: F64  # [orders] from the start of a pickup to the arrival at its delivery


def generate(
    rng: np.random.Generator,
    num_instances: int,
    num_calls: int,
    num_vehicles: int,
    varied: bool = False,
) -> list[Fleet]:
    """Draw stops or orders from one depot for the least distance or, if `varied`, any mix of rules.

    For that objective there are spare vehicles beside the number asked for.
    """
    rules = _draw_rules(rng, varied)
    return [_draw_fleet(rng, num_calls, num_vehicles, rules) for _ in range(num_instances)]


def generate_exact_size(
    rng: np.random.Generator, num_instances: int, num_tasks: int, num_agents: int
) -> list[Fleet]:
    """Draw fleets with many rules, whose environments have so many agents and at least 3 tasks."""
    rules = Rules(
        "makespan", has_windows=True, order_share=0.4, has_reloads=True, has_releases=True
    )
    num_calls = max(1, num_tasks - FIRST_CALL)
    fleets = [_draw_fleet(rng, num_calls, num_agents, rules) for _ in range(num_instances)]
    return [dataclasses.replace(fleet, vehicles=fleet.vehicles[:num_agents]) for fleet in fleets]


def _draw_rules(rng: np.random.Generator, varied: bool) -> Rules:
    def chance(probability: float) -> bool:
        return bool(rng.random() < probability)

    if not varied:
        return Rules(has_windows=chance(0.88), order_share=1.0 if chance(0.33) else 0.0)
    has_reloads = chance(0.35)
    return Rules(
        objective=OBJECTIVES[rng.integers(len(OBJECTIVES))],
        has_windows=chance(0.6),
        order_share=float(rng.choice([0, 0, 0.4, 1])),
        num_depots=int(rng.choice([1, 1, 2, 3])),
        has_reloads=has_reloads,
        has_releases=has_reloads and chance(0.4),
        has_max_duration=chance(0.2),
        has_skills=chance(0.25),
        has_collections=chance(0.2),
        has_breaks=chance(0.1),
        has_open_routes=chance(0.2),
        has_prices=chance(0.3),
    )


def _draw_fleet(rng: np.random.Generator, num_calls: int, num_vehicles: int, rules: Rules) -> Fleet:
    """One fleet, in which a route has room and time for about its share of the calls."""
    calls_per_route = max(3.0, num_calls / num_vehicles)
    layout = _draw_layout(rng, num_calls, rules)
    timing = _draw_timing(rng, layout, calls_per_route, rules)
    windows = _draw_windows(rng, layout, timing)
    sizes = rng.integers(1, MAX_SIZE, layout.num_stops + layout.num_orders).astype(float)
    capacity = _draw_capacity(rng, layout, calls_per_route, rules)
    skills = _draw_skills(rng, len(sizes), rules)
    releases = _draw_releases(rng, layout.num_stops, timing, windows, rules)
    collections = _draw_collections(rng, layout.num_stops, rules)
    vehicle = _draw_vehicle(rng, capacity, timing, rules)

    calls = [
        Call(x=x, y=y, service=timing.service, windows=call_windows if rules.has_windows else ())
        for (x, y), call_windows in zip(layout.points.tolist(), windows, strict=True)
    ]
    stops = [
        Stop(
            x=call.x,
            y=call.y,
            service=timing.service,
            windows=call.windows,
            demand=sizes[i],
            collect=collections[i],
            release=releases[i],
            skills=skills[i],
        )
        for i, call in enumerate(calls[: layout.num_stops])
    ]
    ends = zip(calls[layout.pickups], calls[layout.deliveries], strict=True)
    orders = [
        Order(pickup=pickup, delivery=delivery, load=sizes[task], skills=skills[task])
        for task, (pickup, delivery) in enumerate(ends, start=layout.num_stops)
    ]
    return Fleet(
        name="generated",
        objective=rules.objective,
        depots=[Depot(x=x, y=y) for x, y in layout.depots.tolist()],
        vehicles=_copy_to_depots(vehicle, _fleet_size(num_vehicles, num_calls, rules), rules),
        stops=stops,
        orders=orders,
    )


def _draw_layout(rng: np.random.Generator, num_calls: int, rules: Rules) -> _Layout:
    num_orders = int(num_calls * rules.order_share / 2)
    num_stops = num_calls - 2 * num_orders
    points = clustered(rng, num_calls) if rng.random() < 0.55 else rng.random((num_calls, 2))
    if num_orders and rng.random() < 0.8:  # In most fleets, an order's ends are not far apart.
        _, pickups, deliveries = np.split(points, [num_stops, num_stops + num_orders])
        deliveries[:] = deliveries[_match_nearby(rng, pickups, deliveries)]
    depots = rng.uniform(0.15, 0.85, (rules.num_depots, 2))
    if rules.num_depots == 1:
        depots[0] = on_the_edge(rng) if rng.random() < 0.15 else rng.uniform(0.4, 0.6, 2)
    return _Layout(num_stops, num_orders, points, depots)


def _match_nearby(rng: np.random.Generator, pickups: F64, deliveries: F64) -> list[int]:
    """Give each pickup in turn a delivery that is still free, more likely a near one."""
    typical_ride = 10 ** rng.uniform(-1.3, -0.3)
    noisy_distances = np.linalg.norm(pickups[:, None] - deliveries, axis=-1)
    noisy_distances += rng.gumbel(size=noisy_distances.shape) * -typical_ride / 2
    matches = []
    for row in noisy_distances:
        delivery = int(row.argmin())
        matches.append(delivery)
        noisy_distances[:, delivery] = np.inf
    return matches


def _draw_timing(
    rng: np.random.Generator, layout: _Layout, calls_per_route: float, rules: Rules
) -> _Timing:
    points = layout.points
    spacing = 1 / math.sqrt(len(points))
    service = spacing * 10 ** rng.uniform(-0.5, 1.1)
    to_farthest_depot = np.linalg.norm(points[:, None] - layout.depots, axis=-1).max(1)
    ride = np.linalg.norm(points[layout.pickups] - points[layout.deliveries], axis=1) + service
    earliest = to_farthest_depot.copy()
    earliest[layout.deliveries] = earliest[layout.pickups] + ride
    time_to_finish = to_farthest_depot + service
    time_to_finish[layout.pickups] = time_to_finish[layout.deliveries] + ride

    break_time = 2 * spacing if rules.has_breaks else 0.0
    route_duration = (0.6 + calls_per_route * (service + spacing)) * rng.uniform(1, 1.7)
    longest_single_task = float((earliest + time_to_finish).max())
    horizon = max(route_duration, longest_single_task * 1.05) + break_time
    return _Timing(service, break_time, horizon, earliest, time_to_finish, ride)


def _draw_windows(rng: np.random.Generator, layout: _Layout, timing: _Timing) -> list[Windows]:
    """For each call, one window around a time at which it can be served, or none."""
    num_calls = len(layout.points)
    pickups = layout.pickups
    deliveries = layout.deliveries
    earliest = timing.earliest + timing.break_time
    latest = np.maximum(timing.horizon - timing.time_to_finish - timing.break_time, earliest)

    time_of_day = rng.random(num_calls)  # From 0 at `earliest` to 1 at `latest`.
    if rng.random() < 0.3:  # Neighbours have like times, as where routes came first.
        waves = np.sin(layout.points @ rng.normal(0, 14, (2, 2)) + rng.uniform(0, 7, 2)).sum(1)
        ranks = (waves + rng.normal(0, 0.3, num_calls)).argsort().argsort()
        time_of_day = ranks / num_calls
    time_of_day[pickups] *= rng.uniform(0.5, 1, layout.num_orders)
    centre = earliest + time_of_day * (latest - earliest)
    ride = timing.ride + timing.break_time
    first_arrival = np.minimum(centre[pickups] + ride, latest[deliveries])
    delay_share = rng.random(layout.num_orders) ** 2
    centre[deliveries] = first_arrival + delay_share * (latest[deliveries] - first_arrival)

    width = np.full(num_calls, latest.max() * 10 ** rng.uniform(-1.6, -0.25))
    if rng.random() < 0.5:
        width *= rng.uniform(0.3, 1.7, num_calls)
    opens = np.maximum(centre - width / 2, 0).tolist()
    closes = (centre + width / 2).tolist()
    has_window = rng.random(num_calls) < rng.choice([0.25, 0.5, 0.75, 1, 1, 1])
    return [[(opens[i], closes[i])] if has_window[i] else [] for i in range(num_calls)]


def _draw_capacity(
    rng: np.random.Generator, layout: _Layout, calls_per_route: float, rules: Rules
) -> float:
    num_trips = rng.uniform(2, 4) if rules.has_reloads else 1
    loads_aboard = calls_per_route / num_trips
    if not layout.num_stops:  # A route's orders are not all aboard at once.
        loads_aboard *= rng.uniform(0.2, 1)
    headroom = rng.uniform(1, 2) if rules.has_windows else 1.1
    mean_size = MAX_SIZE / 2
    return max(float(MAX_SIZE), round(mean_size * loads_aboard * headroom))


def _draw_skills(rng: np.random.Generator, num_tasks: int, rules: Rules) -> list[tuple[str, ...]]:
    needs_skill = rng.random(num_tasks) < 0.25
    return [(SKILL,) if rules.has_skills and needed else () for needed in needs_skill]


def _draw_releases(
    rng: np.random.Generator, num_stops: int, timing: _Timing, windows: list[Windows], rules: Rules
) -> F64:
    """Each stop's release, which uses up a part of its slack."""
    slack_share = rng.uniform(-0.3, 0.8, num_stops).clip(0)
    if not rules.has_releases:
        return np.zeros(num_stops)
    closes = np.array([spans[0][1] if spans else timing.horizon for spans in windows[:num_stops]])
    latest = np.minimum(closes, timing.horizon - timing.time_to_finish[:num_stops])
    slack = latest - timing.earliest[:num_stops] - timing.break_time
    return np.maximum(slack, 0) * slack_share


def _draw_collections(rng: np.random.Generator, num_stops: int, rules: Rules) -> Ints:
    """The load that each stop hands back."""
    amounts = rng.integers(0, MAX_SIZE, num_stops)
    collects = rng.random(num_stops) < 0.5
    return np.where(collects & rules.has_collections, amounts, 0)


def _draw_vehicle(
    rng: np.random.Generator, capacity: float, timing: _Timing, rules: Rules
) -> Vehicle:
    """What all vehicles of the fleet have in common."""
    horizon = timing.horizon
    # With any limit at all, a fleet is not taken for one of the paper's two kinds.
    vehicle = Vehicle(capacity=capacity, max_tasks=None if rules.objective == "cost" else 10_000)
    if rules.has_windows or rules.has_max_duration or rules.has_breaks:
        vehicle = replace(vehicle, shift=(0.0, horizon))
    if rules.has_max_duration:
        max_duration = max(horizon * rng.uniform(0.5, 0.9), 3 + 3 * timing.service)
        vehicle = replace(vehicle, max_duration=max_duration)
    if rules.has_breaks:
        lunch = Break(service=timing.break_time, windows=[(horizon / 4, horizon * 0.7)])
        vehicle = replace(vehicle, breaks=[lunch])
    if rules.has_prices:
        fixed_cost = rng.uniform(0, 2)
        time_cost = rng.uniform(0, 0.5)
        vehicle = replace(vehicle, fixed_cost=fixed_cost, distance_cost=1, time_cost=time_cost)
    return vehicle


def _fleet_size(num_vehicles: int, num_calls: int, rules: Rules) -> int:
    """The number asked for, plus spares where rules may need them, and one at least a depot."""
    if rules.objective == "cost":
        num_vehicles = min(num_calls, 3 * num_vehicles + 4)
    elif rules.has_windows or rules.has_max_duration or rules.has_skills:
        num_vehicles += 1 + num_vehicles // 2
    return max(num_vehicles, rules.num_depots)


def _copy_to_depots(template: Vehicle, num_vehicles: int, rules: Rules) -> list[Vehicle]:
    """Share copies of a vehicle out among the depots. Every other one of a depot has the skill."""
    vehicles = []
    for index in range(num_vehicles):
        rank_at_depot, depot_index = divmod(index, rules.num_depots)
        depot = 1 + depot_index  # Depots are numbered from 1.
        is_skilled = rules.has_skills and rank_at_depot % 2 == 0
        vehicle = replace(
            template,
            start=depot,
            reload=[depot] if rules.has_reloads else [],
            skills=[SKILL] if is_skilled else [],
        )
        if rules.has_open_routes:
            vehicle = replace(vehicle, end=None)
        vehicles.append(vehicle)
    return vehicles
