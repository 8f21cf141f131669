"""The loss of imitation (behaviour cloning): the search is the expert whose moves are learned.

The agents replay the search's plan in the environment, and all L steps are then scored in one call,
as if they were the rollouts of one instance. A plan costs several times as much as learning from
it, so each is used in several updates, replayed in another order each time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from runtime.arrays import stack
from runtime.model.instance import Instance
from runtime.problems.environment import Environment, Scaled
from runtime.search.anneal import anneal
from runtime.solving.improve import choose_search, load_search
from train.demonstration import Demonstration, replay
from train.loss import COARSE_LOSS_WEIGHT, BatchResult
from train.policy import Policy, Scores, log_prob_of_moving, log_prob_of_waiting, move_logit_of
from train.problems.spec import ProblemSpec
from train.rollout import TorchStep
from train.tensor_ops import MASK_VALUE

EXPERT_BUDGET = 0.15  # As a share of the search's default.


class ImitationBatch(NamedTuple):
    """A batch of instances with the search's plans."""

    instances: Sequence[Scaled]
    demonstrations: list[Demonstration]


def demonstrate(spec: ProblemSpec, instance: Instance) -> Demonstration:
    """Solve an instance by search alone, and return the plan as a demonstration."""
    assert spec.to_demonstration is not None
    search_class = load_search(choose_search(instance))
    search = search_class(search_class.prepare(instance, None), None, (0,))
    search.default_work = int(search.default_work * EXPERT_BUDGET)
    return spec.to_demonstration(instance, anneal(search, None))


def imitation_loss(
    policy: Policy, env: Environment, batch: ImitationBatch, rng: np.random.Generator
) -> BatchResult:
    """Compute the cross-entropy of the expert's moves. `env` has one rollout of each instance."""
    trajectories = replay(env, batch.demonstrations, rng)
    decoder = TorchStep(policy, stack(batch.instances))
    scores = decoder.score(trajectories.states)
    target_tasks = torch.from_numpy(trajectories.target_tasks).to(decoder.device)
    should_move = torch.from_numpy(trajectories.should_move).to(decoder.device)
    total = _task_loss(scores, target_tasks) + _move_or_wait_loss(scores, should_move)
    return BatchResult(
        loss=total / len(target_tasks),
        cost=float(env.cost().mean()),
        num_steps=float(trajectories.should_move.any(-1).sum(1).mean()),
        entropy=0.0,
    )


def _task_loss(scores: Scores, target_tasks: Tensor) -> Tensor:
    if scores.tasks is None or scores.all_coarse_logits is None:
        return _cross_entropy(scores.logits, target_tasks)
    shortlist_loss = _cross_entropy(scores.logits, target_tasks.gather(-1, scores.tasks))
    coarse_loss = _cross_entropy(scores.all_coarse_logits(), target_tasks)
    return shortlist_loss + COARSE_LOSS_WEIGHT * coarse_loss


def _cross_entropy(logits: Tensor, targets: Tensor) -> Tensor:
    """Summed over the agents that have a target among these tasks. Any one target will do."""
    targets = targets & (logits > -MASK_VALUE / 2)
    log_prob = torch.where(targets, logits.float().log_softmax(-1), -MASK_VALUE).logsumexp(-1)
    return -(log_prob * targets.any(-1)).sum()


def _move_or_wait_loss(scores: Scores, should_move: Tensor) -> Tensor:
    move_logit = move_logit_of(scores)[..., 0]  # [B, L, M]
    has_choice = (move_logit > -MASK_VALUE) & should_move.any(-1, keepdim=True)
    moving = log_prob_of_moving(move_logit)
    # The probability of waiting falls doubly exponentially, and one step must not dominate.
    waiting = -torch.log1p(-log_prob_of_waiting(move_logit))
    return -(torch.where(should_move, moving, waiting) * has_choice).sum()
