"""Reward shaping for flow shops: a cost to which every machine adds, unlike the makespan."""

import numpy as np

from runtime.arrays import Array
from runtime.problems.ffsp.environment import FfspEnvironment
from runtime.problems.ffsp.scaled import ScaledFfsp


def shaped_cost(batch: ScaledFfsp[Array], env: FfspEnvironment) -> Array:
    """Estimate the cost [B, K] from the work that is left.

    For the makespan it is the machines' mean finish time. An unused machine lowers that, so weigh
    it lightly. For a sum over jobs, each is taken to wait for half of the work that is left.
    """
    stage = batch.stage  # [B, M]
    stage_size = (stage[:, :, None] == stage[:, None]).sum(-1, keepdims=True, dtype=np.float32)
    is_pending = env.job_stage[:, :, None] <= stage[:, None, :, None]  # [B, K, M, T]
    # The machines of a stage share each operation equally.
    pending_work = is_pending * (batch.fastest / stage_size)[:, None]
    machine_work = pending_work.sum(-1)  # [B, K, M]
    job_work = pending_work.sum(2)  # [B, K, T]
    typical_start = (env.clock + 0.5 * machine_work).mean(-1, keepdims=True)
    job_ends = np.where(job_work > 0, np.maximum(env.ready, typical_start) + job_work, env.ready)
    mean_finish = (env.clock + 1.15 * machine_work).mean(-1)
    return env.objective(mean_finish, job_ends)
