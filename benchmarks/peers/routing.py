"""OR-Tools routing and PyVRP. Both get integer matrices, so no Python runs in their loops."""

import math
from typing import Any

import numpy as np

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems import plan_from_actions, scale

RESOLUTION = 10_000  # Integer steps to the unit of a scaled distance.
HORIZON = 10**9


def _whole(values: Array) -> Any:
    return np.rint(values * RESOLUTION).astype(np.int64).tolist()


def _solve(manager: Any, model: Any, seconds: float, start: Plan) -> list[list[int]] | None:
    """Guided local search from `start`. Gives each vehicle's nodes without its start and end."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.FromMilliseconds(round(seconds * 1000))
    model.CloseModelWithParameters(settings)
    indices = [list(map(manager.NodeToIndex, nodes)) for nodes in start]
    first = model.ReadAssignmentFromRoutes(indices, True)
    solution = model.SolveFromAssignmentWithParameters(first, settings)
    if solution is None:
        return None
    routes: list[list[int]] = []
    for vehicle in range(model.vehicles()):
        routes.append([])
        index = solution.Value(model.NextVar(model.Start(vehicle)))
        while not model.IsEnd(index):
            routes[-1].append(manager.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
    return routes


def _sweep(instance: Fleet) -> Plan:
    """Fill trips by angle around the depot, each for the vehicle that is back first.

    OR-Tools' own constructions handle optional reloads badly, so it starts from this.
    """
    scaled = scale(instance)
    left = (np.argsort(np.arctan2(*(scaled.xy[1:] - scaled.xy[0]).T)) + 1).tolist()
    plan: Plan = [[] for _ in scaled.speed]
    clock = np.zeros(len(plan))
    while left:
        able = scaled.exact_limit >= scaled.exact_demand[left[0]]
        vehicle = int(np.where(able, clock, np.inf).argmin())
        size = int((scaled.exact_demand[left].cumsum() <= scaled.exact_limit[vehicle]).sum())
        trip, left = left[:size], left[size:]
        clock[vehicle] += scaled.distance[[0, *trip], [*trip, 0]].sum() / scaled.speed[vehicle]
        plan[vehicle] += [*trip, 0]
    return plan


def ortools_hcvrp(instance: Fleet, seconds: float) -> Plan | None:
    """Reloads are optional copies of the depot that empty the load; the makespan is a span cost."""
    from ortools.constraint_solver import pywrapcp

    scaled, (vehicles, stops), start = scale(instance), instance.shape, _sweep(instance)
    reloads = sum(nodes.count(0) for nodes in start) + 1
    place = np.append(np.arange(stops + 1), np.zeros(reloads, int))
    distance = scaled.distance[np.ix_(place, place)]
    manager = pywrapcp.RoutingIndexManager(len(place), vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(_whole(distance)))
    times = [model.RegisterTransitMatrix(_whole(distance / speed)) for speed in scaled.speed]
    model.AddDimensionWithVehicleTransits(times, 0, HORIZON, True, "time")
    # The makespan weighs as much as the total distance, which keeps the search informed.
    model.GetDimensionOrDie("time").SetGlobalSpanCostCoefficient(vehicles)

    capacity = instance.data.capacity[:, 0].astype(int).tolist()
    change = [0, *instance.data.demand[:, 0].astype(int).tolist(), *[-max(capacity)] * reloads]
    model.AddDimensionWithVehicleCapacity(
        model.RegisterUnaryTransitVector(change), max(capacity), capacity, True, "load"
    )
    for node in range(1, len(place)):
        if place[node]:
            model.GetDimensionOrDie("load").SlackVar(manager.NodeToIndex(node)).SetValue(0)
        else:
            model.AddDisjunction([manager.NodeToIndex(node)], 0)
    copies = iter(range(stops + 1, len(place)))
    routes = _solve(
        manager, model, seconds, [[n or next(copies) for n in nodes[:-1]] for nodes in start]
    )
    return (
        None
        if routes is None
        else plan_from_actions(instance, [place[route].tolist() for route in routes])
    )


def _earliest_delivery(distance: Array, vehicles: int, orders: int) -> Plan:
    """Routes of places that always add the order delivered soonest.

    OR-Tools' own constructions go by arc cost, and so load a few vehicles with everything.
    """
    routes: Plan = [[] for _ in range(vehicles)]
    at, clock, left = np.arange(vehicles), np.zeros(vehicles), vehicles + np.arange(orders)
    while left.size:
        arrival = clock[:, None] + distance[np.ix_(at, left)] + distance[left, left + orders]
        vehicle, index = divmod(int(arrival.argmin()), left.size)
        routes[vehicle] += [int(left[index]), int(left[index]) + orders]
        at[vehicle], clock[vehicle] = left[index] + orders, arrival.min()
        left = np.delete(left, index)
    return routes


def ortools_omdcpdp(instance: Fleet, seconds: float) -> Plan | None:
    """Routes end at a free dummy node, and a soft bound of 0 charges each delivery its arrival."""
    from ortools.constraint_solver import pywrapcp

    (vehicles, orders), distance = instance.shape, np.pad(scale(instance).distance, (0, 1))
    manager = pywrapcp.RoutingIndexManager(
        len(distance), vehicles, list(range(vehicles)), [len(distance) - 1] * vehicles
    )
    model = pywrapcp.RoutingModel(manager)
    travel = model.RegisterTransitMatrix(_whole(distance))
    model.SetArcCostEvaluatorOfAllVehicles(travel)  # Guided local search penalises by arc cost.
    model.AddDimension(travel, 0, HORIZON, True, "time")
    loads = instance.data.load[:, 0].astype(int)
    change = model.RegisterUnaryTransitVector(
        [0] * vehicles + [*loads.tolist(), *(-loads).tolist(), 0]
    )
    model.AddDimensionWithVehicleCapacity(
        change, 0, instance.data.capacity[:, 0].astype(int).tolist(), True, "load"
    )
    time = model.GetDimensionOrDie("time")
    for order in range(orders):
        pickup, delivery = (manager.NodeToIndex(vehicles + order + n) for n in (0, orders))
        model.AddPickupAndDelivery(pickup, delivery)
        model.solver().Add(model.VehicleVar(pickup) == model.VehicleVar(delivery))
        model.solver().Add(time.CumulVar(pickup) <= time.CumulVar(delivery))
        time.SetCumulVarSoftUpperBound(delivery, 0, 10)
    routes = _solve(manager, model, seconds, _earliest_delivery(distance, vehicles, orders))
    return None if routes is None else [[node - vehicles for node in route] for route in routes]


def pyvrp_hcvrp(instance: Fleet, seconds: float) -> Plan | None:
    """With one vehicle the makespan is the total distance, and each of PyVRP's routes is a trip."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    scaled, demand = scale(instance), instance.data.demand[:, 0].astype(int).tolist()
    distance = np.array(_whole(scaled.distance))
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in scaled.xy.tolist()],
        clients=[pyvrp.Client(stop, delivery=[load]) for stop, load in enumerate(demand, 1)],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(len(demand), capacity=[math.floor(instance.data.capacity[0, 0])])
        ],
        distance_matrices=[distance],
        duration_matrices=[np.zeros_like(distance)],
    )
    found = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False, display=False)
    if not found.is_feasible():
        return None
    calls = (call for route in found.best.routes() for call in route.schedule())
    return plan_from_actions(
        instance, [[call.idx + 1 if call.is_client() else 0 for call in calls]]
    )
