"""The loss that keeps what a policy knows while it learns something else.

Reinforcement is too noisy to hold a well-trained policy in place. So a frozen copy of the initial
weights, the anchor (or reference policy), solves plain instances, and a KL penalty holds the policy
to its probabilities. All L steps are scored in one call, as if they were rollouts of one instance.
"""

import numpy as np
import torch
from torch import Tensor

from runtime.arrays import ArrayTuple
from runtime.problems.environment import Environment
from train.loss import COARSE_LOSS_WEIGHT
from train.policy import Policy, Scores, log_prob_of_moving, log_prob_of_waiting, move_logit_of
from train.rollout import TorchStep, sample_moves, steps_as_rollouts
from train.tensor_ops import MASK_VALUE

# The probability of waiting falls doubly exponentially. This floor keeps one step from dominating.
MIN_WAIT_PROBABILITY = 1e-3


def kl_from_anchor(
    policy: Policy, anchor: Policy, batch: ArrayTuple, env: Environment, rng: np.random.Generator
) -> Tensor:
    """Compute the policy's KL divergence from the anchor, summed over one rollout an instance."""
    visited = [env.state()]
    with torch.no_grad():
        anchor_decoder = TorchStep(anchor, batch)
        for _ in sample_moves(env, anchor_decoder, rng):
            visited.append(env.state())
        states = steps_as_rollouts(visited[:-1])
        anchor_scores = anchor_decoder.score(states)
    scores = TorchStep(policy, batch).score(states)

    num_tasks = env.mask.shape[-1]
    total = _task_kl(anchor_scores, scores, num_tasks) + _move_or_wait_kl(anchor_scores, scores)
    if anchor_scores.all_coarse_logits is not None and scores.all_coarse_logits is not None:
        coarse_kl = _kl(anchor_scores.all_coarse_logits(), scores.all_coarse_logits())
        total = total + COARSE_LOSS_WEIGHT * coarse_kl
    return total / len(env.done)


def _kl(anchor_logits: Tensor, logits: Tensor) -> Tensor:
    """The KL divergence, summed over rows of logits [..., N], on the entries that both allow."""
    both_allow = (anchor_logits > -MASK_VALUE / 2) & (logits > -MASK_VALUE / 2)
    anchor_log_probs = torch.where(both_allow, anchor_logits.float(), -MASK_VALUE).log_softmax(-1)
    log_probs = torch.where(both_allow, logits.float(), -MASK_VALUE).log_softmax(-1)
    return (anchor_log_probs.exp() * (anchor_log_probs - log_probs) * both_allow).sum()


def _task_kl(anchor_scores: Scores, scores: Scores, num_tasks: int) -> Tensor:
    """The KL divergence in the choice of a task."""
    anchor_logits = anchor_scores.logits
    if anchor_scores.tasks is None or scores.tasks is None:
        return _kl(anchor_logits, scores.logits)
    # The two shortlists may differ, so the anchor's logits go by way of all tasks [B, L, M, T].
    by_task = anchor_logits.new_full((*anchor_logits.shape[:-1], num_tasks), -MASK_VALUE)
    by_task.scatter_reduce_(-1, anchor_scores.tasks, anchor_logits, "amax")
    return _kl(by_task.gather(-1, scores.tasks), scores.logits)


def _move_or_wait_kl(anchor_scores: Scores, scores: Scores) -> Tensor:
    """The KL divergence in the choice between moving and waiting."""
    anchor_move_logit = move_logit_of(anchor_scores)
    move_logit = move_logit_of(scores)
    anchor_log_probs = _move_and_wait_log_probs(anchor_move_logit)
    log_probs = _move_and_wait_log_probs(move_logit)
    both_can_move = (anchor_move_logit > -MASK_VALUE) & (move_logit > -MASK_VALUE)
    return _kl(torch.where(both_can_move, anchor_log_probs, -MASK_VALUE), log_probs)


def _move_and_wait_log_probs(move_logit: Tensor) -> Tensor:
    moving = log_prob_of_moving(move_logit)
    waiting = (log_prob_of_waiting(move_logit).exp() + MIN_WAIT_PROBABILITY).log()
    return torch.cat([moving, waiting], -1)  # [B, L, M, 2]
