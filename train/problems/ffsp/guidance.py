"""What training learns from beside the makespan."""

import numpy as np

from runtime.arrays import Array
from runtime.problems.ffsp.environment import FfspEnvironment
from runtime.problems.ffsp.scaled import ScaledFfsp


def shaped_cost(batch: ScaledFfsp[Array], env: FfspEnvironment) -> Array:
    """The machines' mean finish time. An unused machine lowers it, so weigh it lightly."""
    stage = batch.stage
    peers = (stage[:, :, None] == stage[:, None]).sum(-1, keepdims=True, dtype=np.float32)
    pending = env.job_stage[:, :, None] <= stage[:, None, :, None]  # [B, K, M, T]
    left = (pending * (batch.fastest / peers)[:, None]).sum(-1)
    return (env.clock + 1.15 * left).mean(-1)
