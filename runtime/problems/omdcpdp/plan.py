"""Check a pickup and delivery plan and work out its times, apart from policy and search."""

import numpy as np

from runtime.problems.omdcpdp.instance import OmdcpdpInstance
from runtime.problems.plan import Evaluation, Plan, fits, require
from runtime.result import Route, Visit


def evaluate(instance: OmdcpdpInstance, plan: Plan) -> Evaluation:
    vehicles, orders = instance.shape
    require(len(plan) == vehicles, "each vehicle has a route")
    ends = [_ends(tasks, orders) for tasks in plan]
    visited = sorted(end for route in ends for end in route)
    require(visited == list(range(2 * orders)), "each order is picked up and delivered once")
    paths = [[start - vehicles, *route] for start, route in enumerate(ends)]
    origins = np.array([place for path in paths for place in path[:-1]], np.int64)
    targets = np.array([place for path in paths for place in path[1:]], np.int64)
    legs = iter(instance.places.legs(origins + vehicles, targets + vehicles).tolist())
    size, service = instance.load.tolist(), instance.service.tolist()
    ids, factor = instance.order_ids, instance.places.time_factor

    routes, total = [], 0.0
    for vehicle, capacity, speed, route in zip(
        instance.vehicle_ids, instance.capacity.tolist(), instance.speed.tolist(), ends, strict=True
    ):
        visits, clock, distance = [], 0.0, 0.0
        aboard: dict[int, float] = {}
        for end in route:
            leg = next(legs)
            distance += leg
            clock += leg / speed * factor
            if end < orders:
                aboard[end] = size[end]
                load = sum(aboard.values())
                require(fits(load, capacity), "the load fits its vehicle")
                visits.append(Visit(kind="pickup", id=ids[end], arrival=clock, load=load))
            else:
                del aboard[end - orders]
                total += clock
                load = sum(aboard.values(), 0.0)
                visits.append(
                    Visit(kind="delivery", id=ids[end - orders], arrival=clock, load=load)
                )
            clock += service[end]
        routes.append(Route(vehicle=vehicle, stops=visits, distance=distance))
    return Evaluation(total, sum(route.distance for route in routes), routes=routes)


def _ends(tasks: list[int], orders: int) -> list[int]:
    """An order's first mention is its pickup, numbered as the order; its second the delivery."""
    seen: set[int] = set()
    ends = []
    for order in tasks:
        ends.append(order + orders if order in seen else order)
        seen.add(order)
    return ends
