"""What training learns from beside the cost: a shaped cost, and the search's plans."""

import numpy as np

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.problems.vrp.environment import VrpEnvironment
from runtime.problems.vrp.lanes import lanes
from runtime.problems.vrp.scaled import FINISH, FIRST_CALL, RELOAD, ScaledVrp
from train.problems.spec import Script


def shaped_cost(batch: ScaledVrp[Array], env: VrpEnvironment) -> Array:
    """The cost so far, and for each open call a hop and its share of a trip out and back."""
    tasks = batch.size.shape[1]
    work = 1.2 / np.sqrt(tasks) + batch.to_end[..., :tasks].min(1) * batch.size  # [B, T]
    return env.objective() + env.late + (env.open * work[:, None]).sum(-1)


def script(fleet: Fleet, plan: Plan) -> Script:
    """For the least cost, any lane of the right kind may drive any of the routes."""
    by_cost, calls = fleet.objective == "cost", fleet.data.num_calls
    kinds = fleet.data.vehicle_classes().tolist() if by_cost else range(len(plan))
    routes: dict[int, list[list[int]]] = {}
    for kind, route in zip(kinds, plan, strict=True):
        tasks = [FIRST_CALL + site if site < calls else RELOAD for site in route]
        routes.setdefault(kind, []).extend([tasks] * bool(route))
    lead = np.inf if by_cost else 0.5
    return Script([kinds[lane[0]] for lane in lanes(fleet)], routes, FINISH, lead)
