"""What training learns from beside the makespan: a shaped cost, and the search's plans."""

import numpy as np

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.problems.spec import Script


def shaped_cost(batch: ScaledHcvrp[Array], env: HcvrpEnvironment) -> Array:
    """The speed-weighted mean finish time, which is total distance in disguise."""
    home = batch.distance[:, :, 0]  # [B, T]
    # A stop owes its share of a trip out and back; room in a vehicle already out there pays.
    work = 2 * home * batch.demand + batch.service + 0.4 / np.sqrt(home.shape[1])
    owed = (env.open * work[:, None]).sum(-1)
    way = np.take_along_axis(home[:, None], env.position, -1)  # [B, K, M]
    paid = ((batch.capacity[:, None] - env.state().load) * way).sum(-1) * 1.5
    driven = (env.clock * batch.speed[:, None] + way).sum(-1)
    return (driven + np.maximum(owed - paid, owed * 0.3)) / way.shape[-1]


def script(fleet: Fleet, plan: Plan) -> Script:
    """Like vehicles may drive each other's routes."""
    kinds, stops = fleet.sites.kinds().tolist(), fleet.sites.stops
    routes: dict[int, list[list[int]]] = {}
    for kind, route in zip(kinds, plan, strict=True):
        tasks = [site + 1 if site < stops else 0 for site in route]
        routes.setdefault(kind, []).extend([tasks] * bool(route))
    return Script(kinds, routes, None, lead=0.5)
