"""OR-Tools routing, with guided local search, on the paper's two routing problems.

It gets integer matrices and no callbacks, so no Python runs in its loops. A *node* is a row of
such a matrix. OR-Tools numbers its variables by another *index*, which the manager translates.
"""

import numpy as np
from ortools.constraint_solver import routing_enums_pb2
from ortools.constraint_solver.pywrapcp import (
    DefaultRoutingSearchParameters,
    RoutingIndexManager,
    RoutingModel,
)

from benchmarks.peers.scaled_matrix import to_steps
from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems import plan_from_actions, scale

DEPOT = 0  # Its node in `hcvrp`, where the stops follow it.
HORIZON = 10**9
NO_SLACK = 0
START_AT_ZERO = True
LATENCY_WEIGHT = 10  # Of a delivery's arrival, where a step of distance weighs 1.

NodeRoutes = list[list[int]]  # Each vehicle's nodes, without its start and end.


def solve_hcvrp(fleet: Fleet, seconds: float) -> Plan | None:
    """Minimise the makespan of an `hcvrp` fleet. None without a plan.

    Reloads are optional copies of the depot that empty the load, and the makespan is a span cost.
    The nodes are the depot, the stops, and those copies.
    """
    scaled = scale(fleet)
    num_vehicles, num_stops = fleet.shape
    trips_by_vehicle = _sweep(fleet)
    num_reloads = sum(len(trips) for trips in trips_by_vehicle) + 1
    stop_nodes = range(1, 1 + num_stops)
    reload_nodes = range(1 + num_stops, 1 + num_stops + num_reloads)
    place_of_node = np.array([DEPOT, *stop_nodes, *[DEPOT] * num_reloads])
    distance = scaled.distance[np.ix_(place_of_node, place_of_node)]

    manager = RoutingIndexManager(len(place_of_node), num_vehicles, DEPOT)
    model = RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(_register_matrix(model, distance))
    travel_times = [_register_matrix(model, distance / speed) for speed in scaled.speed]
    model.AddDimensionWithVehicleTransits(travel_times, NO_SLACK, HORIZON, START_AT_ZERO, "time")
    # The makespan weighs as much as the total distance, which keeps the search informed.
    model.GetDimensionOrDie("time").SetGlobalSpanCostCoefficient(num_vehicles)

    # A reload takes off the largest capacity, and its slack puts back what that was too much.
    capacities = _capacities(fleet)
    max_capacity = max(capacities)
    demands = fleet.data.demand[:, 0].astype(int).tolist()
    load_change = model.RegisterUnaryTransitVector([0, *demands, *[-max_capacity] * num_reloads])
    model.AddDimensionWithVehicleCapacity(
        load_change, max_capacity, capacities, START_AT_ZERO, "load"
    )
    for node in stop_nodes:
        model.GetDimensionOrDie("load").SlackVar(manager.NodeToIndex(node)).SetValue(0)
    for node in reload_nodes:
        model.AddDisjunction([manager.NodeToIndex(node)], 0)  # Leaving it out costs nothing.

    routes = _improve(manager, model, _join_trips(trips_by_vehicle, reload_nodes), seconds)
    if routes is None:
        return None
    return plan_from_actions(fleet, [place_of_node[route].tolist() for route in routes])


def _sweep(fleet: Fleet) -> list[list[list[int]]]:
    """Each vehicle's trips: filled by angle around the depot, each for the vehicle back first.

    OR-Tools' own constructions handle optional reloads badly, so it starts from this.
    """
    scaled = scale(fleet)
    x, y = (scaled.xy[1:] - scaled.xy[DEPOT]).T
    unserved = (np.argsort(np.arctan2(x, y)) + 1).tolist()
    trips_by_vehicle: list[list[list[int]]] = [[] for _ in scaled.speed]
    back_at = np.zeros(len(trips_by_vehicle))
    while unserved:
        fits_next_stop = scaled.exact_limit >= scaled.exact_demand[unserved[0]]
        vehicle = int(np.where(fits_next_stop, back_at, np.inf).argmin())
        running_load = scaled.exact_demand[unserved].cumsum()
        trip_size = int((running_load <= scaled.exact_limit[vehicle]).sum())
        trip = unserved[:trip_size]
        unserved = unserved[trip_size:]
        trip_distance = scaled.distance[[DEPOT, *trip], [*trip, DEPOT]].sum()
        back_at[vehicle] += trip_distance / scaled.speed[vehicle]
        trips_by_vehicle[vehicle].append(trip)
    return trips_by_vehicle


def _join_trips(trips_by_vehicle: list[list[list[int]]], reload_nodes: range) -> NodeRoutes:
    """Make each vehicle's trips a route, with a reload node of its own between any two."""
    unused_reloads = iter(reload_nodes)
    routes = []
    for trips in trips_by_vehicle:
        route: list[int] = []
        for trip in trips:
            if route:
                route.append(next(unused_reloads))
            route += trip
        routes.append(route)
    return routes


def solve_omdcpdp(fleet: Fleet, seconds: float) -> Plan | None:
    """Minimise the latency of an `omdcpdp` fleet. None without a plan.

    The nodes are the vehicles' starts, the pickups, the deliveries, and a dummy end that is no
    distance from any other. A soft upper bound of 0 charges each delivery its arrival.
    """
    num_vehicles, num_orders = fleet.shape
    distance = np.pad(scale(fleet).distance, (0, 1))
    start_nodes = list(range(num_vehicles))
    end_node = len(distance) - 1

    manager = RoutingIndexManager(
        len(distance), num_vehicles, start_nodes, [end_node] * num_vehicles
    )
    model = RoutingModel(manager)
    travel = _register_matrix(model, distance)
    model.SetArcCostEvaluatorOfAllVehicles(travel)  # Guided local search penalises by arc cost.
    model.AddDimension(travel, NO_SLACK, HORIZON, START_AT_ZERO, "time")

    loads = fleet.data.load[:, 0].astype(int)
    load_changes = [*[0] * num_vehicles, *loads.tolist(), *(-loads).tolist(), 0]
    load_change = model.RegisterUnaryTransitVector(load_changes)
    model.AddDimensionWithVehicleCapacity(
        load_change, NO_SLACK, _capacities(fleet), START_AT_ZERO, "load"
    )

    time = model.GetDimensionOrDie("time")
    for pickup_node in range(num_vehicles, num_vehicles + num_orders):
        pickup = manager.NodeToIndex(pickup_node)
        delivery = manager.NodeToIndex(pickup_node + num_orders)
        model.AddPickupAndDelivery(pickup, delivery)
        model.solver().Add(model.VehicleVar(pickup) == model.VehicleVar(delivery))
        model.solver().Add(time.CumulVar(pickup) <= time.CumulVar(delivery))
        time.SetCumulVarSoftUpperBound(delivery, 0, LATENCY_WEIGHT)

    first_routes = _earliest_delivery_first(distance, num_vehicles, num_orders)
    routes = _improve(manager, model, first_routes, seconds)
    if routes is None:
        return None
    # Our locations begin with the pickups.
    return [[node - num_vehicles for node in route] for route in routes]


def _earliest_delivery_first(distance: Array, num_vehicles: int, num_orders: int) -> NodeRoutes:
    """Routes made by appending, again and again, the order that can be delivered soonest.

    OR-Tools' own constructions go by arc cost, and so load a few vehicles with everything.
    """
    routes: NodeRoutes = [[] for _ in range(num_vehicles)]
    last_node = np.arange(num_vehicles)  # [M]
    free_at = np.zeros(num_vehicles)  # [M]
    pickups = num_vehicles + np.arange(num_orders)  # Of the unserved orders.
    while pickups.size:
        deliveries = pickups + num_orders
        at_pickup = free_at[:, None] + distance[np.ix_(last_node, pickups)]  # [M, unserved]
        at_delivery = at_pickup + distance[pickups, deliveries]
        vehicle, order = divmod(int(at_delivery.argmin()), pickups.size)
        routes[vehicle] += [int(pickups[order]), int(deliveries[order])]
        last_node[vehicle] = deliveries[order]
        free_at[vehicle] = at_delivery[vehicle, order]
        pickups = np.delete(pickups, order)
    return routes


def _capacities(fleet: Fleet) -> list[int]:
    return fleet.data.capacity[:, 0].astype(int).tolist()


def _register_matrix(model: RoutingModel, scaled_matrix: Array) -> int:
    """Give the model a matrix, and return its number for it."""
    return model.RegisterTransitMatrix(to_steps(scaled_matrix).tolist())


def _improve(
    manager: RoutingIndexManager, model: RoutingModel, first_routes: NodeRoutes, seconds: float
) -> NodeRoutes | None:
    """Run guided local search from `first_routes`. None if it ends without a solution."""
    parameters = DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    parameters.time_limit.FromMilliseconds(round(seconds * 1000))
    model.CloseModelWithParameters(parameters)
    index_routes = [[manager.NodeToIndex(node) for node in route] for route in first_routes]
    ignore_inactive_indices = True
    first_solution = model.ReadAssignmentFromRoutes(index_routes, ignore_inactive_indices)
    solution = model.SolveFromAssignmentWithParameters(first_solution, parameters)
    if solution is None:
        return None
    routes = []
    for vehicle in range(model.vehicles()):
        route = []
        index = solution.Value(model.NextVar(model.Start(vehicle)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
        routes.append(route)
    return routes
