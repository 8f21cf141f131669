"""The agents of a fleet with real rules.

For the least cost, nobody knows beforehand how many vehicles are needed, and most of a large fleet
would only wait. So an agent is a lane: it drives several like vehicles, one after another. For the
other objectives all vehicles work at once, and each is a lane.
"""

import math

from runtime.model.fleet import Fleet

CALLS_A_LANE, MOST_LANES = 25, 16  # Unless there are more kinds of vehicle.


def lanes(fleet: Fleet) -> list[list[int]]:
    """Each lane's vehicles, in the order of their use."""
    if fleet.objective != "cost":
        return [[vehicle] for vehicle in range(len(fleet.vehicles))]
    kinds: dict[int, list[int]] = {}
    for vehicle, kind in enumerate(fleet.data.vehicle_classes().tolist()):
        kinds.setdefault(kind, []).append(vehicle)
    wanted = min(MOST_LANES, max(2, fleet.data.num_calls / CALLS_A_LANE))
    each = math.ceil(wanted / len(kinds))
    return [own[first::each] for own in kinds.values() for first in range(min(each, len(own)))]
