"""The loss that keeps what a policy knows while it learns something else.

Reinforcement is too noisy to hold a well-trained policy in place. So a frozen copy of the first
weights, the anchor, plays plain instances, and the policy is held to its probabilities. All L steps
are scored in one call, as if they were the rollouts of one instance.
"""

import numpy as np
import torch
from torch import Tensor

from runtime.arrays import ArrayTuple
from runtime.policy.decode import draw_noise, moves
from runtime.problems.environment import Environment
from train.imitation import ROUGH_WEIGHT
from train.layers import FAR
from train.policy import Policy, Scores, log_move, log_wait, move_logit
from train.rollout import TorchStep, side_by_side


def drift(
    policy: Policy, anchor: Policy, batch: ArrayTuple, env: Environment, rng: np.random.Generator
) -> Tensor:
    """The policy's KL divergence from the anchor, summed over one rollout of each instance."""
    seen = [env.state()]
    with torch.no_grad():
        step, priority = TorchStep(anchor, batch), anchor.network.priority
        for _ in moves(env, step, lambda: draw_noise(rng, env.clock.shape), rng, priority):
            seen.append(env.state())
        states = side_by_side(seen[:-1])
        then = step.score(states)
    now = TorchStep(policy, batch).score(states)
    total = _among_tasks(then, now, env.mask.shape[-1]) + _in_waiting(then, now)
    if then.ranking is not None and now.ranking is not None:
        total = total + ROUGH_WEIGHT * _divergence(then.ranking(), now.ranking())
    return total / len(env.done)


def _divergence(then: Tensor, now: Tensor) -> Tensor:
    """Summed over rows of logits [..., N], on the tasks that both allow."""
    both = (then > -FAR / 2) & (now > -FAR / 2)
    old, new = (torch.where(both, each.float(), -FAR).log_softmax(-1) for each in (then, now))
    return (old.exp() * (old - new) * both).sum()


def _among_tasks(then: Scores, now: Scores, tasks: int) -> Tensor:
    """The two shortlists may differ, so the anchor's logits go by way of all tasks [B, L, M, T]."""
    if then.tasks is None or now.tasks is None:
        return _divergence(then.logits, now.logits)
    every = then.logits.new_full((*then.logits.shape[:-1], tasks), -FAR)
    every.scatter_reduce_(-1, then.tasks, then.logits, "amax")
    return _divergence(every.gather(-1, now.tasks), now.logits)


def _in_waiting(then: Scores, now: Scores) -> Tensor:
    """The chance to wait falls doubly exponentially, so it is floored: no one step may rule."""
    old, new = move_logit(then), move_logit(now)
    sides = [torch.cat([log_move(e), (log_wait(e).exp() + 1e-3).log()], -1) for e in (old, new)]
    return _divergence(torch.where((old > -FAR) & (new > -FAR), sides[0], -FAR), sides[1])
