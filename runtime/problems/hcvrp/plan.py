"""Check a fleet's plan and work out its times. Shares no code with the policy or the search."""

from itertools import chain, groupby

import numpy as np

from runtime.model.plan import Evaluation, Plan, fits, require
from runtime.model.result import Route, Visit
from runtime.problems.hcvrp.instance import HcvrpInstance


def evaluate(instance: HcvrpInstance, plan: Plan) -> Evaluation:
    served = sorted(filter(None, chain.from_iterable(plan)))
    require(served == list(range(1, len(instance.stop_ids) + 1)), "each stop is served once")
    fleet = [[list(trip) for out, trip in groupby(nodes, bool) if out] for nodes in plan]
    path = np.array([0, *chain.from_iterable([*trip, 0] for trips in fleet for trip in trips)])
    legs = iter(instance.places.legs(path[:-1], path[1:]).tolist())
    demand, service = [0.0, *instance.demand.tolist()], [0.0, *instance.service.tolist()]
    ids, factor = [None, *instance.stop_ids], instance.places.time_factor

    routes, makespan = [], 0.0
    for vehicle, capacity, speed, trips in zip(
        instance.vehicle_ids,
        instance.capacity.tolist(),
        instance.speed.tolist(),
        fleet,
        strict=True,
    ):
        loads = [sum(map(demand.__getitem__, trip)) for trip in trips]
        require(fits(max(loads, default=0), capacity), "a trip fits its vehicle")
        visits, clock, distance = [], 0.0, 0.0
        for trip, load, reload in zip(trips, loads, [*loads[1:], 0.0], strict=False):
            aboard, last = load, trip[-1]
            for node in (*trip, 0):
                leg = next(legs)
                distance += leg
                clock += leg / speed * factor
                if node:
                    # The last stop empties the vehicle exactly, whatever rounding left.
                    aboard = 0.0 if node == last else aboard - demand[node]
                    visits.append(Visit(kind="stop", id=ids[node], arrival=clock, load=aboard))
                    clock += service[node]
                else:
                    visits.append(Visit(kind="depot", arrival=clock, load=reload))
        routes.append(Route(vehicle=vehicle, stops=visits, distance=distance))
        makespan = max(makespan, clock)
    return Evaluation(makespan, sum(route.distance for route in routes), routes=routes)
