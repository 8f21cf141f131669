"""The priority-based conflict handler (the paper's Algorithm 1) and its five priority rules."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from runtime.arrays import F32, Array, Ints, Random
from runtime.problems.environment import WAIT, Environment

FEW = 12  # So few claims seldom clash, and plain Python sees that faster than a sort.

# From the environment, actions [B, K, M] and their log-probabilities to priorities [B, K, M].
Priority = Callable[[Environment, Ints, F32, Random], Array]

PRIORITIES: dict[str, Priority] = {
    "probability": lambda env, actions, log_prob, rng: log_prob,
    "closest": lambda env, actions, log_prob, rng: -env.effort(actions),
    "smallest": lambda env, actions, log_prob, rng: -env.clock,
    "first": lambda env, actions, log_prob, rng: np.zeros_like(log_prob),
    # One draw serves every instance, so a plan does not depend on the rest of its batch.
    "random": lambda env, actions, log_prob, rng: np.broadcast_to(
        rng.random(actions.shape[1:]), actions.shape
    ),
}


def resolve(actions: Ints, priorities: Array, shared_tasks: int = 0) -> Ints:
    """Give each contested task to the agent of highest priority; the others wait.

    `actions` and `priorities` are [..., M]. Ties go to the lower index, NaN ranks last, and
    tasks below `shared_tasks` are never contested.
    """
    if actions.size <= FEW:
        wanted = [task for task in actions.ravel().tolist() if task >= shared_tasks]
        if len(set(wanted)) == len(wanted):
            return actions
    flat = actions.flatten()
    claims = flat + _rollout_keys(flat.size, actions.shape[-1])
    order = np.lexsort((-priorities.ravel(), claims))
    ranked = claims.take(order)
    losers = order[1:][ranked[1:] == ranked[:-1]]
    if losers.size:
        flat[losers[flat[losers] >= shared_tasks]] = WAIT
    return flat.reshape(actions.shape)


@lru_cache(maxsize=16)
def _rollout_keys(size: int, agents: int) -> Ints:
    """Added to actions, these leave equal only the claims on one task in one rollout."""
    return (np.arange(size) // agents) << 32
