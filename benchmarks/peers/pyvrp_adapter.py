"""PyVRP, with its default settings."""

import math

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from benchmarks.peers.integer_data import IntegerData
from benchmarks.peers.scaled_matrix import to_steps
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.problem_data import ProblemData, VehicleData
from runtime.problems import plan_from_actions, scale


def solve_fleet(fleet: Fleet, resolution: int, seconds: float) -> Plan | None:
    """Minimise the total distance of a fleet that `IntegerData` takes. None without a plan."""
    data = fleet.data
    integers = IntegerData(fleet, resolution)
    vehicles_by_type = _group_vehicles(data, integers)
    problem = pyvrp.ProblemData(
        locations=_locations(data),
        clients=[_client(data, integers, stop) for stop in range(data.num_stops)],
        shipments=[
            _shipment(data, integers, task) for task in range(data.num_stops, data.num_tasks)
        ],
        depots=[pyvrp.Depot(location) for location in range(data.num_calls, data.num_locations)],
        vehicle_types=[_vehicle_type(data, integers, vehicles) for vehicles in vehicles_by_type],
        distance_matrices=[integers.matrix],
        duration_matrices=[integers.matrix],
    )
    solution = _solve(problem, seconds)
    if solution is None:
        return None
    plan: Plan = [[] for _ in data.vehicles]
    for route in solution.routes():
        vehicle = vehicles_by_type[route.vehicle_type()].pop()
        activities = route.schedule()[1:-1]  # Our routes leave out their start and end.
        plan[vehicle] = [_location_of(data, activity) for activity in activities]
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


def _group_vehicles(data: ProblemData, integers: IntegerData) -> list[list[int]]:
    """The vehicles of each of PyVRP's vehicle types: those with equal rules and capacity."""
    groups: dict[tuple[VehicleData, int], list[int]] = {}
    for index, vehicle in enumerate(data.vehicles):
        groups.setdefault((vehicle, integers.capacities[index]), []).append(index)
    return list(groups.values())


def _locations(data: ProblemData) -> list[pyvrp.Location]:
    points = data.places.points
    if points is None:  # PyVRP wants coordinates even beside a matrix.
        points = np.zeros((data.num_locations, 2))
    return [pyvrp.Location(x, y) for x, y in points.tolist()]


def _client(data: ProblemData, integers: IntegerData, stop: int) -> pyvrp.Client:
    opens, closes = integers.window(stop)
    return pyvrp.Client(
        location=stop,
        delivery=[integers.loads[stop]],
        service_duration=integers.service(stop),
        tw_early=opens,
        tw_late=closes,
        release_time=integers.time(data.release[stop]),
    )


def _shipment(data: ProblemData, integers: IntegerData, task: int) -> pyvrp.Shipment:
    pickup, delivery = data.calls_of(task)
    pickup_opens, pickup_closes = integers.window(pickup)
    delivery_opens, delivery_closes = integers.window(delivery)
    return pyvrp.Shipment(
        pickup_location=pickup,
        pickup_service_duration=integers.service(pickup),
        pickup_tw_early=pickup_opens,
        pickup_tw_late=pickup_closes,
        delivery_location=delivery,
        delivery_service_duration=integers.service(delivery),
        delivery_tw_early=delivery_opens,
        delivery_tw_late=delivery_closes,
        amount=[integers.loads[task]],
    )


def _vehicle_type(
    data: ProblemData, integers: IntegerData, equal_vehicles: list[int]
) -> pyvrp.VehicleType:
    index = equal_vehicles[0]
    vehicle = data.vehicles[index]
    return pyvrp.VehicleType(
        len(equal_vehicles),
        capacity=[integers.capacities[index]],
        start_depot=_depot_index(data, vehicle.start),
        end_depot=_depot_index(data, vehicle.end),
        tw_early=integers.time(vehicle.shift_start),
        tw_late=integers.time(vehicle.shift_end),
        shift_duration=integers.time(vehicle.max_duration),
        reload_depots=[_depot_index(data, location) for location in vehicle.reloads],
    )


def _depot_index(data: ProblemData, location: int) -> int:
    return location - data.num_calls


def _location_of(data: ProblemData, activity: pyvrp.ScheduledActivity) -> int:
    """Our location of an activity. PyVRP numbers clients, shipments and depots each from 0."""
    if activity.is_pickup():
        return data.num_stops + activity.idx
    if activity.is_delivery():
        return data.num_tasks + activity.idx
    if activity.is_depot():
        return data.num_calls + activity.idx
    return activity.idx
