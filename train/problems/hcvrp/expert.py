"""The search's plan for a min-max fleet, as a demonstration to imitate."""

from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from train.demonstration import Demonstration

DEPOT_TASK = 0
FIRST_STOP_TASK = 1


def to_demonstration(fleet: Fleet, plan: Plan) -> Demonstration:
    """Number a plan's visits as tasks. Vehicles of one class may drive each other's routes."""
    data = fleet.data
    vehicle_classes = data.vehicle_classes().tolist()
    routes: dict[int, list[list[int]]] = {vehicle_class: [] for vehicle_class in vehicle_classes}
    for vehicle_class, route in zip(vehicle_classes, plan, strict=True):
        tasks = [
            FIRST_STOP_TASK + location if data.is_stop(location) else DEPOT_TASK
            for location in route
        ]
        if tasks:
            routes[vehicle_class].append(tasks)
    return Demonstration(vehicle_classes, routes, finish_task=None, max_lead=0.5)
