"""The search's plan for a fleet with real rules, as a demonstration to imitate."""

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems.vrp.lanes import lanes
from runtime.problems.vrp.scaled import FINISH, FIRST_CALL, RELOAD
from train.demonstration import Demonstration


def to_demonstration(fleet: Fleet, plan: Plan) -> Demonstration:
    """Number a plan's visits as tasks.

    For the least cost, any lane of the right class may drive any of the routes, at any time. For
    the other objectives, each vehicle drives its own, and all keep about the same clock.
    """
    data = fleet.data
    if fleet.objective == "cost":
        vehicle_classes = data.vehicle_classes().tolist()
        max_lead = np.inf
    else:
        vehicle_classes = list(range(len(plan)))
        max_lead = 0.5
    routes: dict[int, list[list[int]]] = {vehicle_class: [] for vehicle_class in vehicle_classes}
    for vehicle_class, route in zip(vehicle_classes, plan, strict=True):
        tasks = [FIRST_CALL + location if data.is_call(location) else RELOAD for location in route]
        if tasks:
            routes[vehicle_class].append(tasks)
    lane_classes = [vehicle_classes[lane[0]] for lane in lanes(fleet)]
    return Demonstration(lane_classes, routes, FINISH, max_lead)
