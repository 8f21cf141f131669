"""Random fleets with real rules, in a unit square. Each task could be served on its own."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from runtime.arrays import F64
from runtime.model.fleet import Fleet, Objective
from runtime.model.items import Break, Call, Depot, Order, Stop, Vehicle
from train.problems.geography import clustered, on_the_edge


class Rules(NamedTuple):
    """Which rules the fleets of one batch have. These settle the shapes of its arrays."""

    objective: Objective = "cost"
    windows: bool = False
    order_share: float = 0.0  # Of the calls.
    depots: int = 1
    reloads: bool = False
    releases: bool = False
    capped: bool = False  # In duration.
    skills: bool = False
    collects: bool = False
    breaks: bool = False
    open_routes: bool = False
    priced: bool = False  # With fixed costs, and costs of time.


def generate(
    rng: np.random.Generator, count: int, calls: int, vehicles: int, varied: bool = False
) -> list[Fleet]:
    """Stops or orders from one depot for the least distance or, if `varied`, any mix of rules.

    For that objective there are spare vehicles beside the number asked for.
    """
    rules = _rules(rng, varied)
    return [fleet(rng, calls, vehicles, rules) for _ in range(count)]


def with_agents(rng: np.random.Generator, count: int, tasks: int, agents: int) -> list[Fleet]:
    """Fleets with many rules, whose environments have just so many agents and at least 3 tasks."""
    rules = Rules("makespan", windows=True, order_share=0.4, reloads=True, releases=True)
    fleets = (fleet(rng, max(1, tasks - 2), agents, rules) for _ in range(count))
    return [dataclasses.replace(each, vehicles=each.vehicles[:agents]) for each in fleets]


def _rules(rng: np.random.Generator, varied: bool) -> Rules:
    def chance(share: float) -> bool:
        return bool(rng.random() < share)

    if not varied:
        return Rules(windows=chance(0.88), order_share=float(chance(0.33)))
    objectives: list[Objective] = ["cost", "cost", "makespan", "latency", "balance"]
    reloads = chance(0.35)
    return Rules(
        objective=objectives[rng.integers(len(objectives))],
        windows=chance(0.6),
        order_share=float(rng.choice([0, 0, 0.4, 1])),
        depots=int(rng.choice([1, 1, 2, 3])),
        reloads=reloads,
        releases=reloads and chance(0.4),
        capped=chance(0.2),
        skills=chance(0.25),
        collects=chance(0.2),
        breaks=chance(0.1),
        open_routes=chance(0.2),
        priced=chance(0.3),
    )


def fleet(rng: np.random.Generator, calls: int, vehicles: int, rules: Rules) -> Fleet:
    """One fleet, in which a route has room and time for about `calls / vehicles` calls."""
    orders = int(calls * rules.order_share / 2)
    stops, per_route = calls - 2 * orders, max(3.0, calls / vehicles)
    points = _points(rng, stops, orders)
    homes = rng.uniform(0.15, 0.85, (rules.depots, 2))
    if rules.depots == 1:
        homes[0] = on_the_edge(rng) if rng.random() < 0.15 else rng.uniform(0.4, 0.6, 2)
    spacing = 1 / math.sqrt(calls)
    service = spacing * 10 ** rng.uniform(-0.5, 1.1)
    way = np.linalg.norm(points[:, None] - homes, axis=-1).max(1)  # [calls]
    earliest, needed = way.copy(), way + service  # Before a call starts, and from then on.
    ride = (
        np.linalg.norm(points[stops : stops + orders] - points[stops + orders :], axis=1) + service
    )
    earliest[stops + orders :] = earliest[stops : stops + orders] + ride
    needed[stops : stops + orders] = needed[stops + orders :] + ride
    rest = 2 * spacing * rules.breaks
    horizon = (0.6 + per_route * (service + spacing)) * rng.uniform(1, 1.7)
    horizon = max(horizon, float((earliest + needed).max()) * 1.05) + rest
    windows = _windows(rng, points, earliest + rest, horizon - needed - rest, stops, ride + rest)

    size = rng.integers(1, 40, stops + orders).astype(float)
    trips = rng.uniform(2, 4) if rules.reloads else 1
    room = per_route / trips * (rng.uniform(0.2, 1) if not stops else 1)
    capacity = max(40.0, round(20 * room * (rng.uniform(1, 2) if rules.windows else 1.1)))
    made = [
        Call(x=x, y=y, service=service, windows=own if rules.windows else ())
        for (x, y), own in zip(points.tolist(), windows, strict=True)
    ]
    needs = [
        ("cold",) * (rules.skills and each < 0.25) for each in rng.random(stops + orders).tolist()
    ]
    latest = np.array([own[0][1] if own else horizon for own in windows[:stops]])
    slack = np.minimum(latest, horizon - needed[:stops]) - earliest[:stops] - rest
    release = np.maximum(slack, 0) * rng.uniform(-0.3, 0.8, stops).clip(0) * rules.releases
    collect = rng.integers(0, 40, stops) * (rng.random(stops) < 0.5) * rules.collects
    # With any limit at all, a fleet is not taken for one of the paper's two kinds.
    vehicle = Vehicle(capacity=capacity, max_tasks=None if rules.objective == "cost" else 10_000)
    if rules.windows or rules.capped or rules.breaks:
        vehicle = replace(vehicle, shift=(0.0, horizon))
    if rules.capped:
        vehicle = replace(
            vehicle, max_duration=max(horizon * rng.uniform(0.5, 0.9), 3 + 3 * service)
        )
    if rules.breaks:
        vehicle = replace(
            vehicle, breaks=[Break(service=rest, windows=[(horizon / 4, horizon * 0.7)])]
        )
    if rules.priced:
        vehicle = replace(
            vehicle, fixed_cost=rng.uniform(0, 2), distance_cost=1, time_cost=rng.uniform(0, 0.5)
        )
    return Fleet(
        name="generated",
        objective=rules.objective,
        depots=[Depot(x=x, y=y) for x, y in homes.tolist()],
        vehicles=_vehicles(vehicle, vehicles, calls, rules),
        stops=[
            Stop(
                x=call.x,
                y=call.y,
                service=service,
                windows=call.windows,
                demand=size[index],
                collect=collect[index],
                release=release[index],
                skills=needs[index],
            )
            for index, call in enumerate(made[:stops])
        ],
        orders=[
            Order(pickup=made[i], delivery=made[i + orders], load=size[i], skills=needs[i])
            for i in range(stops, stops + orders)
        ],
    )


def _points(rng: np.random.Generator, stops: int, orders: int) -> F64:
    """[stops + 2 orders, 2]. In most fleets, an order's two ends are not far apart."""
    count = stops + 2 * orders
    points = clustered(rng, count) if rng.random() < 0.55 else rng.random((count, 2))
    if orders and rng.random() < 0.8:
        reach, ends = 10 ** rng.uniform(-1.3, -0.3), points[stops:]
        apart = np.linalg.norm(ends[:orders, None] - ends[orders:], axis=-1)
        apart += rng.gumbel(size=apart.shape) * -reach / 2
        partners = []
        for row in apart:
            partners.append(int(row.argmin()))
            apart[:, partners[-1]] = np.inf
        ends[orders:] = ends[orders:][partners]
    return points


def _windows(
    rng: np.random.Generator, points: F64, earliest: F64, latest: F64, stops: int, ride: F64
) -> list[list[tuple[float, float]]]:
    """For each call, one window around a time [calls] between the two given, or none."""
    count, orders = len(points), len(ride)
    latest, share = np.maximum(latest, earliest), rng.random(count)
    if rng.random() < 0.3:  # Neighbours have like times, as where routes came first.
        waves = np.sin(points @ rng.normal(0, 14, (2, 2)) + rng.uniform(0, 7, 2)).sum(1)
        share = (waves + rng.normal(0, 0.3, count)).argsort().argsort() / count
    pickups, deliveries = slice(stops, stops + orders), slice(stops + orders, None)
    share[pickups] *= rng.uniform(0.5, 1, orders)
    centre = earliest + share * (latest - earliest)
    soonest = np.minimum(centre[pickups] + ride, latest[deliveries])
    centre[deliveries] = soonest + rng.random(orders) ** 2 * (latest[deliveries] - soonest)
    width = latest.max() * 10 ** rng.uniform(-1.6, -0.25) * np.ones(count)
    if rng.random() < 0.5:
        width *= rng.uniform(0.3, 1.7, count)
    opens, closes = np.maximum(centre - width / 2, 0), centre + width / 2
    timed = rng.random(count) < rng.choice([0.25, 0.5, 0.75, 1, 1, 1])
    spans = zip(opens.tolist(), closes.tolist(), strict=True)
    return [[span] * has for span, has in zip(spans, timed.tolist(), strict=True)]


def _vehicles(usual: Vehicle, count: int, calls: int, rules: Rules) -> list[Vehicle]:
    """Copies of a vehicle, shared out among the depots."""
    if rules.objective == "cost":
        count = min(calls, 3 * count + 4)
    elif rules.windows or rules.capped or rules.skills:
        count += 1 + count // 2
    vehicles = []
    for index in range(max(count, rules.depots)):
        home, skilled = 1 + index % rules.depots, rules.skills and index // rules.depots % 2 == 0
        own = replace(usual, start=home, reload=[home] * rules.reloads, skills=["cold"] * skilled)
        vehicles.append(replace(own, end=None) if rules.open_routes else own)
    return vehicles
