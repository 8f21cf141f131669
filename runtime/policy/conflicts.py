"""The priority-based conflict handler (the paper's Algorithm 1) and its five priority rules."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from runtime.arrays import F32, Array, Ints, Random
from runtime.problems.environment import WAIT, Environment

FEW_CLAIMS = 12  # So few claims seldom clash, and plain Python sees that faster than a sort.

# From the environment, actions [B, K, M] and their log-probabilities to priorities [B, K, M].
Priority = Callable[[Environment, Ints, F32, Random], Array]

PRIORITIES: dict[str, Priority] = {
    "probability": lambda env, actions, log_prob, rng: log_prob,
    "closest": lambda env, actions, log_prob, rng: -env.move_length(actions),
    "smallest": lambda env, actions, log_prob, rng: -env.clock,
    "first": lambda env, actions, log_prob, rng: np.zeros_like(log_prob),
    # One draw serves every instance, so a plan does not depend on the rest of its batch.
    "random": lambda env, actions, log_prob, rng: np.broadcast_to(
        rng.random(actions.shape[1:]), actions.shape
    ),
}


def resolve(actions: Ints, priorities: Array, num_shared_tasks: int = 0) -> Ints:
    """Give each contested task to the agent of highest priority; the others wait.

    `actions` and `priorities` are [..., M]. Ties go to the lower index, NaN ranks last, and
    tasks below `num_shared_tasks` are never contested.
    """
    if actions.size <= FEW_CLAIMS:
        wanted = [task for task in actions.ravel().tolist() if task >= num_shared_tasks]
        if len(set(wanted)) == len(wanted):
            return actions
    resolved = actions.flatten()
    claims = resolved + _rollout_keys(resolved.size, actions.shape[-1])
    # Equal claims come together, the highest priority first. So whoever follows an equal one loses.
    ranking = np.lexsort((-priorities.ravel(), claims))
    ranked_claims = claims.take(ranking)
    losers = ranking[1:][ranked_claims[1:] == ranked_claims[:-1]]
    if losers.size:
        is_contested = resolved[losers] >= num_shared_tasks
        resolved[losers[is_contested]] = WAIT
    return resolved.reshape(actions.shape)


@lru_cache(maxsize=16)
def _rollout_keys(num_actions: int, num_agents: int) -> Ints:
    """Added to actions, these leave equal only the claims on one task in one rollout."""
    return (np.arange(num_actions) // num_agents) << 32
