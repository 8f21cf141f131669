"""The agents of a fleet with real rules.

For the least cost, nobody knows beforehand how many vehicles are needed, and most of a large fleet
would only wait. So an agent is a *lane*: it drives several vehicles of one class, one after
another. For the other objectives all vehicles work at once, and each is a lane.
"""

import math

from runtime.model.fleet import Fleet

CALLS_PER_LANE = 25
MIN_LANES = 2
MAX_LANES = 16  # Unless there are more vehicle classes.


def lanes(fleet: Fleet) -> list[list[int]]:
    """Each lane's vehicles, in the order of their use."""
    if fleet.objective != "cost":
        return [[vehicle] for vehicle in range(len(fleet.vehicles))]
    vehicles_by_class: dict[int, list[int]] = {}
    for vehicle, vehicle_class in enumerate(fleet.data.vehicle_classes().tolist()):
        vehicles_by_class.setdefault(vehicle_class, []).append(vehicle)
    num_wanted = min(MAX_LANES, max(MIN_LANES, fleet.data.num_calls / CALLS_PER_LANE))
    lanes_per_class = math.ceil(num_wanted / len(vehicles_by_class))

    all_lanes = []
    for vehicles in vehicles_by_class.values():
        for first in range(min(lanes_per_class, len(vehicles))):
            all_lanes.append(vehicles[first::lanes_per_class])
    return all_lanes
