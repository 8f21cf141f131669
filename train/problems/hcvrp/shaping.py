"""Reward shaping for min-max fleets: a cost to which every vehicle adds, unlike the makespan.

`to_depot` [B, T] is each stop's distance to the depot, and `way_home` [B, K, M] each vehicle's.
"""

import numba
import numpy as np

from runtime.arrays import F32, F64, Array, Bools, Ints
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from runtime.problems.hcvrp.scaled import ScaledHcvrp

MAX_LEG = 3.0  # A vehicle does not take a closed road home, but goes round.
SOFT_MAX_POWER = 5
TOUR_PER_TREE = 1.1  # About how much longer routes are than a tree through the same stops.


def shaped_cost(batch: ScaledHcvrp[Array], env: HcvrpEnvironment) -> Array:
    """Estimate the speed-weighted mean finish time [B, K], which is total distance in disguise."""
    to_depot = np.minimum(batch.distance[:, :, 0], MAX_LEG)
    way_home = np.take_along_axis(to_depot[:, None], env.position, -1)
    num_vehicles = way_home.shape[-1]
    driven = (env.clock * batch.speed[:, None]).sum(-1)
    if batch.demand.any():
        return (driven + _work_left_with_loads(batch, env, to_depot, way_home)) / num_vehicles
    mean_finish = (driven + _work_left_without_loads(batch, env, to_depot, way_home)) / num_vehicles
    # Salesmen are often held up by the farthest stop alone. This is a soft maximum of the two.
    bound = _makespan_lower_bound(batch, env, to_depot, way_home)
    return (mean_finish**SOFT_MAX_POWER + bound**SOFT_MAX_POWER) ** (1 / SOFT_MAX_POWER)


def _work_left_with_loads(
    batch: ScaledHcvrp[Array], env: HcvrpEnvironment, to_depot: Array, way_home: Array
) -> Array:
    """Each open stop costs its share of a trip out and back, less what vehicles out there carry."""
    hop_to_neighbour = 0.4 / np.sqrt(to_depot.shape[1])
    stop_work = 2 * to_depot * batch.demand + batch.service + hop_to_neighbour  # [B, T]
    open_work = (env.open * stop_work[:, None]).sum(-1)
    free_capacity = batch.capacity[:, None] - env.state().load
    saving = (free_capacity * way_home).sum(-1) * 1.5
    return way_home.sum(-1) + np.maximum(open_work - saving, open_work * 0.3)


def _work_left_without_loads(
    batch: ScaledHcvrp[Array], env: HcvrpEnvironment, to_depot: Array, way_home: Array
) -> Array:
    """A spanning tree tells at once what it costs to leave a stop behind.

    The critic alone would learn that only hundreds of steps later.
    """
    between_stops = TOUR_PER_TREE * _spanning_forests(batch.distance, env.open, env.position)

    # The vehicles, the farthest out first, must still reach the outer half of the open stops.
    num_vehicles = way_home.shape[-1]
    stops_outermost_first = -np.sort(-to_depot[:, None] * env.open)  # [B, K, T]
    vehicles_outermost_first = -np.sort(-way_home)  # [B, K, M]
    ranks = env.open.sum(-1, keepdims=True) * np.arange(num_vehicles) // (2 * num_vehicles)
    must_reach = np.take_along_axis(stops_outermost_first, ranks, -1)  # [B, K, M]
    further_out = np.maximum(must_reach - vehicles_outermost_first, 0)
    radial = (way_home + 2 * further_out).sum(-1)

    service = (env.open * batch.service[:, None]).sum(-1)
    # Many stops lie on the ways out and home, so the two do not simply add up.
    return np.sqrt(between_stops**2 + radial**2 + 0.3 * between_stops * radial) + service


def _makespan_lower_bound(
    batch: ScaledHcvrp[Array], env: HcvrpEnvironment, to_depot: Array, way_home: Array
) -> Array:
    """No plan ends sooner [B, K]: all must drive home, and one of them by way of each stop."""
    instance = np.arange(len(to_depot))[:, None, None]
    legs = np.minimum(batch.distance[instance, env.position], MAX_LEG)  # [B, K, M, T]
    time_via_stop = (legs + to_depot[:, None, None]) / batch.speed[:, None, :, None]
    earliest_via_stop = (env.clock[..., None] + time_via_stop).min(2)  # [B, K, T]
    return_time = env.clock + way_home / batch.speed[:, None]
    bound = np.maximum(return_time.max(-1), (earliest_via_stop * env.open).max(-1))
    return bound.astype(np.float64)


@numba.njit(fastmath=True)
def _spanning_forests(distance: F32, is_open: Bools, position: Ints) -> F64:
    """The length [B, K] of the least forest that ties each open stop to a vehicle or the depot."""
    lengths = np.zeros(is_open.shape[:2])
    for instance, rollout in np.ndindex(lengths.shape):
        stops = np.flatnonzero(is_open[instance, rollout])
        to_forest = distance[instance, 0][stops]
        for place in position[instance, rollout]:
            to_forest = np.minimum(to_forest, distance[instance, place][stops])
        # Prim's method. The stops up to `last` are not yet in the forest.
        for last in range(len(stops) - 1, -1, -1):
            closest = to_forest[: last + 1].argmin()
            lengths[instance, rollout] += min(to_forest[closest], MAX_LEG)
            from_closest = distance[instance, stops[closest]]
            stops[closest] = stops[last]
            to_forest[closest] = to_forest[last]
            for i in range(last):
                to_forest[i] = min(to_forest[i], from_closest[stops[i]])
    return lengths
