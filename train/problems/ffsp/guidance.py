"""What training learns from beside the makespan."""

import numpy as np

from runtime.arrays import Array
from runtime.problems.ffsp.environment import FfspEnvironment
from runtime.problems.ffsp.scaled import ScaledFfsp


def shaped_cost(batch: ScaledFfsp[Array], env: FfspEnvironment) -> Array:
    """For the makespan, the machines' mean finish time: an unused one lowers it, so weigh it
    lightly. For a sum, each job is taken to wait for half of the work that is left."""
    stage = batch.stage
    peers = (stage[:, :, None] == stage[:, None]).sum(-1, keepdims=True, dtype=np.float32)
    pending = env.job_stage[:, :, None] <= stage[:, None, :, None]  # [B, K, M, T]
    left = (pending * (batch.fastest / peers)[:, None]).sum(-1)
    own = (pending * (batch.fastest / peers)[:, None]).sum(2)  # [B, K, T]
    queue = (env.clock + 0.5 * left).mean(-1, keepdims=True)
    ends = np.where(own > 0, np.maximum(env.ready, queue) + own, env.ready)
    return env.objective((env.clock + 1.15 * left).mean(-1), ends)
