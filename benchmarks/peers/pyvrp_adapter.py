"""PyVRP, with its default settings."""

import math

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from benchmarks.peers.integer_data import MAX_LEG, IntegerData, can_state
from benchmarks.peers.scaled_matrix import to_steps
from runtime.arrays import Ints
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.problem_data import ProblemData
from runtime.problems import plan_from_actions, scale

MISSING_RULES = ("breaks", "max_travel_time", "max_tasks", "aboard", "under_way")
PRIORITY_PRIZE = 2000  # In the fleet's unit of cost, for each unit of priority.


def solve_fleet(fleet: Fleet, resolution: int, seconds: float) -> Plan | None:
    """Minimise a fleet's cost. None if PyVRP cannot state the fleet, or finds no feasible plan."""
    data = fleet.data
    has_several_windows = any(len(windows) > 1 for windows in data.windows[data.num_stops :])
    if not can_state(fleet, MISSING_RULES) or has_several_windows:
        return None
    integers = IntegerData(fleet, resolution)
    classes = data.vehicle_classes()
    vehicles_by_type = [np.flatnonzero(classes == c).tolist() for c in range(classes.max() + 1)]
    stops, clients, groups = _clients(data, integers)
    # Skills become profiles, in which the way to a call that is not allowed is very long.
    profiles = [vehicles[0] for vehicles in vehicles_by_type] if data.restricts_vehicles else [0]
    problem = pyvrp.ProblemData(
        locations=_locations(data),
        clients=clients,
        groups=groups,
        shipments=[
            _shipment(data, integers, task) for task in range(data.num_stops, data.num_tasks)
        ],
        depots=[
            pyvrp.Depot(location, service_duration=integers.service(location))
            for location in range(data.num_calls, data.num_locations)
        ],
        vehicle_types=[
            _vehicle_type(data, integers, vehicles, profile=index % len(profiles))
            for index, vehicles in enumerate(vehicles_by_type)
        ],
        distance_matrices=[_barred(data, integers.distances, vehicle) for vehicle in profiles],
        duration_matrices=[_barred(data, integers.times, vehicle) for vehicle in profiles],
    )
    solution = _solve(problem, seconds)
    if solution is None:
        return None
    plan: Plan = [[] for _ in data.vehicles]
    for route in solution.routes():
        vehicle = vehicles_by_type[route.vehicle_type()].pop()
        activities = route.schedule()[1:-1]  # Our routes leave out their start and end.
        plan[vehicle] = [_location_of(data, stops, activity) for activity in activities]
    return plan


def solve_one_vehicle_hcvrp(fleet: Fleet, seconds: float) -> Plan | None:
    """Solve an `hcvrp` fleet of one vehicle as a plain CVRP. None without a plan.

    With one vehicle the makespan is the total distance, and each of PyVRP's routes is a trip.
    """
    scaled = scale(fleet)  # Node 0 is the depot, and the stops follow.
    demands = fleet.data.demand[:, 0].astype(int).tolist()
    capacity = math.floor(fleet.data.capacity[0, 0])
    distances = to_steps(scaled.distance)
    problem = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in scaled.xy.tolist()],
        clients=[pyvrp.Client(node, delivery=[demand]) for node, demand in enumerate(demands, 1)],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(len(demands), capacity=[capacity])],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )
    solution = _solve(problem, seconds)
    if solution is None:
        return None
    nodes = []
    for route in solution.routes():
        for activity in route.schedule():
            nodes.append(activity.idx + 1 if activity.is_client() else 0)
    return plan_from_actions(fleet, [nodes])


def _solve(problem: pyvrp.ProblemData, seconds: float) -> pyvrp.Solution | None:
    """The best solution, if it is feasible."""
    result = pyvrp.solve(problem, MaxRuntime(seconds), collect_stats=False, display=False)
    return result.best if result.is_feasible() else None


def _barred(data: ProblemData, matrix: Ints, vehicle: int) -> Ints:
    """A matrix in which the legs to the tasks that a vehicle may not serve are closed roads."""
    barred = matrix.copy()
    barred[:, np.flatnonzero(~data.eligibility[data.eligibility_row, vehicle])] = MAX_LEG
    np.fill_diagonal(barred, 0)
    return barred


def _locations(data: ProblemData) -> list[pyvrp.Location]:
    points = data.places.points
    if points is None:  # PyVRP wants coordinates even beside a matrix.
        points = np.zeros((data.num_locations, 2))
    return [pyvrp.Location(x, y) for x, y in points.tolist()]


def _clients(
    data: ProblemData, integers: IntegerData
) -> tuple[list[int], list[pyvrp.Client], list[pyvrp.ClientGroup]]:
    """A client for each window of each stop, with that stop. Those of one stop form a group."""
    stops: list[int] = []
    clients = []
    groups: list[pyvrp.ClientGroup] = []
    for stop in range(data.num_stops):
        windows = integers.windows(data.windows[stop])
        prize = data.prize[stop] + PRIORITY_PRIZE * data.priority[stop]
        is_required = not (data.is_optional[stop] or data.priority[stop])
        group = None
        if len(windows) > 1:
            group = len(groups)
            members = list(range(len(stops), len(stops) + len(windows)))
            groups.append(pyvrp.ClientGroup(members, required=is_required))
        for opens, closes in windows:
            stops.append(stop)
            client = pyvrp.Client(
                location=stop,
                delivery=integers.amounts(data.demand[stop]),
                pickup=integers.amounts(data.collect[stop]),
                service_duration=integers.service(stop),
                tw_early=opens,
                tw_late=closes,
                release_time=integers.time(data.release[stop]),
                prize=integers.cost(prize),
                required=is_required and group is None,
                group=group,
            )
            clients.append(client)
    return stops, clients, groups


def _shipment(data: ProblemData, integers: IntegerData, task: int) -> pyvrp.Shipment:
    pickup, delivery = data.calls_of(task)
    ((pickup_opens, pickup_closes),) = integers.windows(data.windows[pickup])
    ((delivery_opens, delivery_closes),) = integers.windows(data.windows[delivery])
    return pyvrp.Shipment(
        pickup_location=pickup,
        pickup_service_duration=integers.service(pickup),
        pickup_tw_early=pickup_opens,
        pickup_tw_late=pickup_closes,
        delivery_location=delivery,
        delivery_service_duration=integers.service(delivery),
        delivery_tw_early=delivery_opens,
        delivery_tw_late=delivery_closes,
        amount=integers.amounts(data.load[task - data.num_stops]),
    )


def _vehicle_type(
    data: ProblemData, integers: IntegerData, equal_vehicles: list[int], profile: int
) -> pyvrp.VehicleType:
    index = equal_vehicles[0]
    vehicle = data.vehicles[index]
    return pyvrp.VehicleType(
        len(equal_vehicles),
        capacity=integers.amounts(data.capacity[index]),
        profile=profile,
        fixed_cost=integers.cost(vehicle.fixed_cost),
        unit_distance_cost=integers.price_of_length(index),
        unit_duration_cost=round(vehicle.time_cost * integers.price_scale),
        max_distance=integers.time(vehicle.max_distance),
        start_depot=_depot_index(data, vehicle.start),
        end_depot=_depot_index(data, vehicle.end),
        tw_early=integers.time(vehicle.shift_start),
        tw_late=integers.time(vehicle.shift_end),
        shift_duration=integers.time(vehicle.max_duration),
        reload_depots=[_depot_index(data, location) for location in vehicle.reloads],
    )


def _depot_index(data: ProblemData, location: int) -> int:
    return location - data.num_calls


def _location_of(data: ProblemData, stops: list[int], activity: pyvrp.ScheduledActivity) -> int:
    """Our location of an activity. PyVRP numbers clients, shipments and depots each from 0."""
    if activity.is_pickup():
        return data.num_stops + activity.idx
    if activity.is_delivery():
        return data.num_tasks + activity.idx
    if activity.is_depot():
        return data.num_calls + activity.idx
    return stops[activity.idx]
