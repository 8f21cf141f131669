"""Reward shaping for fleets with real rules: the cost, with a guess at what is still to come."""

import numpy as np

from runtime.arrays import Array
from runtime.problems.vrp.environment import VrpEnvironment
from runtime.problems.vrp.scaled import ScaledVrp


def shaped_cost(batch: ScaledVrp[Array], env: VrpEnvironment) -> Array:
    """Add to the cost so far [B, K], for each open call, a hop and its share of the way home."""
    num_tasks = batch.size.shape[1]
    hop_to_neighbour = 1.2 / np.sqrt(num_tasks)
    to_nearest_end = batch.to_end[..., :num_tasks].min(1)  # [B, T]
    call_work = hop_to_neighbour + to_nearest_end * batch.size
    return env.objective() + env.late + (env.open * call_work[:, None]).sum(-1)
