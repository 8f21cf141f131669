"""What training learns from beside the makespan: a shaped cost, and the search's plans."""

import numba
import numpy as np

from runtime.arrays import F32, F64, Array, Bools, Ints
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.problems.spec import Script

LONGEST_WAY = 3.0  # A vehicle does not take a closed road home, but goes round.
SOFTNESS = 5  # The power in a soft maximum.
TOUR_PER_TREE = 1.1  # About how much longer routes are than a tree through the same stops.


def shaped_cost(batch: ScaledHcvrp[Array], env: HcvrpEnvironment) -> Array:
    """Chiefly the speed-weighted mean finish time, which is total distance in disguise."""
    home = np.minimum(batch.distance[:, :, 0], LONGEST_WAY)  # [B, T]
    way = np.take_along_axis(home[:, None], env.position, -1)  # [B, K, M]
    driven = (env.clock * batch.speed[:, None]).sum(-1)
    if batch.demand.any():
        return (driven + _trips_ahead(batch, env, home, way)) / way.shape[-1]
    mean = (driven + _routes_ahead(batch, env, home, way)) / way.shape[-1]
    # Salesmen are often held up by the farthest stop alone. This is a soft maximum of the two.
    bound = _earliest_end(batch, env, home, way)
    return (mean**SOFTNESS + bound**SOFTNESS) ** (1 / SOFTNESS)


def _trips_ahead(
    batch: ScaledHcvrp[Array], env: HcvrpEnvironment, home: Array, way: Array
) -> Array:
    """A stop owes its share of a trip out and back; room in a vehicle already out there pays."""
    work = 2 * home * batch.demand + batch.service + 0.4 / np.sqrt(home.shape[1])
    owed = (env.open * work[:, None]).sum(-1)
    paid = ((batch.capacity[:, None] - env.state().load) * way).sum(-1) * 1.5
    return way.sum(-1) + np.maximum(owed - paid, owed * 0.3)


def _routes_ahead(
    batch: ScaledHcvrp[Array], env: HcvrpEnvironment, home: Array, way: Array
) -> Array:
    """Without loads, a spanning tree tells at once what it costs to leave a stop behind.

    The critic alone would learn that only hundreds of steps later.
    """
    between = TOUR_PER_TREE * _spanning_trees(batch.distance, env.open, env.position)
    # The vehicles, the farthest out first, must still reach the outer half of the open stops.
    inward = -np.sort(-home[:, None] * env.open)  # [B, K, T]
    ranks = env.open.sum(-1, keepdims=True) * np.arange(way.shape[-1]) // (2 * way.shape[-1])
    further = np.maximum(np.take_along_axis(inward, ranks, -1) + np.sort(-way), 0)  # [B, K, M]
    radial, service = (way + 2 * further).sum(-1), (env.open * batch.service[:, None]).sum(-1)
    # Many stops lie on the ways out and home, so the two do not simply add up.
    return np.sqrt(between**2 + radial**2 + 0.3 * between * radial) + service


def _earliest_end(
    batch: ScaledHcvrp[Array], env: HcvrpEnvironment, home: Array, way: Array
) -> Array:
    """No plan ends sooner [B, K]: all must drive home, and one of them by way of each stop."""
    clock, speed = env.clock[..., None], batch.speed[:, None, :, None]
    legs = batch.distance[np.arange(len(home))[:, None, None], env.position]  # [B, K, M, T]
    by_stop = (clock + (np.minimum(legs, LONGEST_WAY) + home[:, None, None]) / speed).min(2)
    back = env.clock + way / batch.speed[:, None]
    return np.maximum(back.max(-1), (by_stop * env.open).max(-1)).astype(np.float64)


@numba.njit(fastmath=True)
def _spanning_trees(distance: F32, open_: Bools, position: Ints) -> F64:
    """The length [B, K] of the least forest that ties each open stop to a vehicle or the depot."""
    lengths = np.zeros(open_.shape[:2])
    for b, k in np.ndindex(lengths.shape):
        stops = np.flatnonzero(open_[b, k])
        gap = distance[b, 0][stops]  # From each stop that is still loose to the forest.
        for place in position[b, k]:
            gap = np.minimum(gap, distance[b, place][stops])
        for last in range(len(stops) - 1, -1, -1):  # Prim's method.
            closest = gap[: last + 1].argmin()
            lengths[b, k] += min(gap[closest], LONGEST_WAY)
            onward = distance[b, stops[closest]]
            stops[closest], gap[closest] = stops[last], gap[last]
            for loose in range(last):
                gap[loose] = min(gap[loose], onward[stops[loose]])
    return lengths


def script(fleet: Fleet, plan: Plan) -> Script:
    """Like vehicles may drive each other's routes."""
    kinds, stops = fleet.data.vehicle_classes().tolist(), fleet.data.num_stops
    routes: dict[int, list[list[int]]] = {}
    for kind, route in zip(kinds, plan, strict=True):
        tasks = [site + 1 if site < stops else 0 for site in route]
        routes.setdefault(kind, []).extend([tasks] * bool(route))
    return Script(kinds, routes, None, lead=0.5)
