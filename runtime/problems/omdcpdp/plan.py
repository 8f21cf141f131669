"""Check a pickup and delivery plan and work out its times, apart from policy and search."""

import numpy as np

from runtime.model.plan import Evaluation, Plan, fits, require
from runtime.model.result import Route, Visit
from runtime.problems.omdcpdp.instance import OmdcpdpInstance


def evaluate(instance: OmdcpdpInstance, plan: Plan) -> Evaluation:
    vehicles, orders = instance.shape
    require(len(plan) == vehicles, "each vehicle has a route")
    origins, targets = _legs(plan, orders)
    ends = list(range(vehicles, vehicles + 2 * orders))
    require(sorted(targets) == ends, "each order is picked up and delivered once")
    legs = iter(instance.places.legs(*np.array([origins, targets], np.int64)).tolist())
    size, service = instance.load.tolist(), instance.service.tolist()
    ids, factor = instance.order_ids, instance.places.time_factor

    routes, total = [], 0.0
    for vehicle, capacity, speed, tasks in zip(
        instance.vehicle_ids, instance.capacity.tolist(), instance.speed.tolist(), plan, strict=True
    ):
        visits, clock, distance, heaviest = [], 0.0, 0.0, 0.0
        aboard: dict[int, float] = {}
        for order in tasks:
            leg = next(legs)
            distance += leg
            clock += leg / speed * factor
            if order in aboard:
                del aboard[order]
                total += clock
                load = sum(aboard.values(), 0.0)
                visits.append(Visit(kind="delivery", id=ids[order], arrival=clock, load=load))
                clock += service[order + orders]
            else:
                aboard[order] = size[order]
                load = sum(aboard.values())
                if load > heaviest:
                    heaviest = load
                visits.append(Visit(kind="pickup", id=ids[order], arrival=clock, load=load))
                clock += service[order]
        require(fits(heaviest, capacity), "the load fits its vehicle")
        routes.append(Route(vehicle=vehicle, stops=visits, distance=distance))
    return Evaluation(total, sum(route.distance for route in routes), routes=routes)


def _legs(plan: Plan, orders: int) -> tuple[list[int], list[int]]:
    """Where each leg starts and ends. An order's first mention in a route is its pickup."""
    origins, targets, first_pickup = [], [], len(plan)
    for place, tasks in enumerate(plan):
        seen: set[int] = set()
        for order in tasks:
            origins.append(place)
            place = first_pickup + (order + orders if order in seen else order)
            targets.append(place)
            seen.add(order)
    return origins, targets
