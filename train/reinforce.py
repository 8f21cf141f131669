"""The loss of reinforcement: REINFORCE with a baseline that an instance's rollouts share.

That is the paper's equation 9. With a critic, each step is credited with what followed soon after
it, which leaves less noise than crediting it with the whole plan. Everything here is a cost, so a
positive advantage is bad. L is the number of steps, and R that of an instance's rollouts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from runtime.arrays import Array
from runtime.problems.environment import WAIT, Environment
from train.config import Recipe, ramp
from train.loss import BatchResult
from train.policy import log_prob_of_moving, log_prob_of_waiting
from train.rollout import TorchStep, sample_moves
from train.tensor_ops import MASK_VALUE

DISTILLATION_WEIGHT = 0.01  # See `_LossTerms` for these two.
URGING_WEIGHT = 0.03
CRITIC_WARMUP_UPDATES = 150


class _Decision(NamedTuple):
    """What the loss needs of one step. Stacked over the steps, each has a first axis L."""

    # These four are as in `Choice`.
    action: Tensor
    slot: Tensor
    task_log_probs: Tensor
    move_logit: Tensor
    gumbel: Tensor  # [B, K, M, 1] the noise on `move_logit`
    coarse_logits: Tensor  # [B, K, M, C]
    overdue: Tensor  # [B, K, M, 1]


class _Episodes(NamedTuple):
    """What happened in each step of the rollouts."""

    decisions: _Decision  # [L, B, K, M, ...]
    values: list[Tensor]  # The critic's, each [B, K].
    running: Array  # [L, B, K] bool
    shaped_costs: Array  # [L + 1, B, K] before each step, and at the end
    penalties: Array  # [L + 1, B, K] for idle agents and lost conflicts so far


class _LossTerms(NamedTuple):
    """Sums over the agents, each [L, B, K]."""

    log_prob: Tensor  # Of what was drawn.
    entropy: Tensor
    # The cross-entropy of the coarse logits against the final ones, since the shortlist is only as
    # good as they are.
    distillation: Tensor
    # How unwilling the overdue agents are to move. The costs cannot teach that: an agent that
    # moves one time in three hardly delays a sampled rollout, but never moves in a greedy one.
    urging: Tensor


def reinforce_loss(
    decoder: TorchStep,
    env: Environment,
    shaped_cost: Callable[[], Array],
    recipe: Recipe,
    rng: np.random.Generator,
    fraction_done: float,
) -> BatchResult:
    """Sample the rollouts of `env`, and compute the policy gradient's loss on them.

    In the batch, the `recipe.copies` symmetric copies of an instance follow one another.
    """
    episodes = _sample_episodes(decoder, env, shaped_cost, recipe, rng)
    shaping_weight = ramp(recipe.shaping, fraction_done)
    num_instances = len(env.done) // recipe.copies

    def by_instance(array: Array | Tensor) -> Tensor:
        """Reshape [..., B, K] to [..., instances, R]."""
        tensor = torch.as_tensor(array, dtype=torch.float32, device=decoder.device)
        return tensor.reshape(*tensor.shape[:-2], num_instances, -1)

    terms = _LossTerms(*map(by_instance, _loss_terms(episodes.decisions)))
    final_cost = by_instance(
        env.cost() + shaping_weight * episodes.shaped_costs[-1] + episodes.penalties[-1]
    )
    if recipe.standardise:
        scale = _advantage_scale(final_cost)
    else:
        scale = torch.ones_like(final_cost[:, :1])

    if recipe.critic:
        # A critic that has learned nothing yet is not trusted.
        trust = min(1.0, int(decoder.policy.updates) / CRITIC_WARMUP_UPDATES)
        gae_lambda = 1 - (1 - recipe.trace) * trust
        running = by_instance(episodes.running) > 0
        cost_so_far = episodes.shaped_costs * (1 + shaping_weight) + episodes.penalties
        forecast = by_instance(cost_so_far[:-1]) + by_instance(torch.stack(episodes.values))
        forecast = torch.where(running, forecast, final_cost)
        advantage, error = _generalised_advantage(forecast, final_cost, running, gae_lambda)
        critic_loss = 2 * nn.functional.smooth_l1_loss(error / scale, torch.zeros_like(error))
    else:
        advantage = final_cost - final_cost.mean(-1, keepdim=True)
        critic_loss = final_cost.new_zeros(())

    policy_loss = (advantage / scale * terms.log_prob).sum(0).mean()
    distillation_loss = terms.distillation.sum(0).mean()
    entropy = terms.entropy.sum(0).mean()
    loss = policy_loss + recipe.critic * critic_loss + DISTILLATION_WEIGHT * distillation_loss
    loss = loss + URGING_WEIGHT * terms.urging.sum(0).mean()
    loss = loss - ramp(recipe.entropy, fraction_done) * entropy
    return BatchResult(
        loss=loss,
        cost=float(env.cost().mean()),
        num_steps=float(episodes.running.sum(0).mean()),
        entropy=entropy.item(),
    )


def _sample_episodes(
    decoder: TorchStep,
    env: Environment,
    shaped_cost: Callable[[], Array],
    recipe: Recipe,
    rng: np.random.Generator,
) -> _Episodes:
    decisions: list[_Decision] = []
    values: list[Tensor] = []
    running = [~env.done]
    shaped_costs = [shaped_cost()]
    penalties = [np.zeros(env.done.shape)]
    for move in sample_moves(env, decoder, rng):
        decisions.append(_latest_decision(decoder))
        if recipe.critic:
            values.append(decoder.policy.value(decoder.scores).float())
        # All plans have about as many moves, so charging for the idle is charging for steps,
        # and it tells at once who is to blame.
        idle_share = (move.taken == WAIT).mean(-1) * running[-1]
        conflict_share = (move.chosen != move.taken).mean(-1)
        penalties.append(
            penalties[-1] + recipe.step_cost * idle_share + recipe.conflict_cost * conflict_share
        )
        running.append(~env.done)
        shaped_costs.append(shaped_cost())
    return _Episodes(
        decisions=_Decision(*map(torch.stack, zip(*decisions, strict=True))),
        values=values,
        running=np.stack(running[:-1]),
        shaped_costs=np.stack(shaped_costs),
        penalties=np.stack(penalties),
    )


def _latest_decision(decoder: TorchStep) -> _Decision:
    scores = decoder.scores
    choice = decoder.choice
    coarse_logits = choice.task_log_probs if scores.coarse_logits is None else scores.coarse_logits
    overdue = torch.zeros_like(choice.slot) if scores.overdue is None else scores.overdue
    return _Decision(
        action=choice.action,
        slot=choice.slot,
        task_log_probs=choice.task_log_probs,
        move_logit=choice.move_logit,
        gumbel=decoder.noise[..., 1:2],
        coarse_logits=coarse_logits,
        overdue=overdue,
    )


def _loss_terms(decisions: _Decision) -> _LossTerms:
    move_logit = decisions.move_logit
    task_log_probs = decisions.task_log_probs
    can_move = move_logit > -MASK_VALUE
    moved = (decisions.action != WAIT)[..., None]
    wanted_to_move = move_logit + decisions.gumbel >= 0
    log_wait = log_prob_of_waiting(move_logit)
    log_move = log_prob_of_moving(move_logit)

    # A Gumbel race: given that nobody wanted to move, the winner follows the softmax of logits.
    log_forced = (moved & ~wanted_to_move) * move_logit.log_softmax(-2)
    log_prob = torch.where(wanted_to_move, log_move, log_wait) + log_forced
    log_prob = log_prob + moved * task_log_probs.gather(-1, decisions.slot)

    task_probs = task_log_probs.exp()
    task_entropy = -(task_probs * task_log_probs).sum(-1, keepdim=True)
    entropy = log_move.exp() * (task_entropy - log_move) - log_wait.exp() * log_wait

    coarse_log_probs = decisions.coarse_logits.float().log_softmax(-1)
    distillation = -(task_probs.detach() * coarse_log_probs).sum(-1, keepdim=True) * moved
    urging = -log_move * decisions.overdue

    by_agent = (log_prob, entropy, distillation, urging)
    return _LossTerms(*((term * can_move).sum((-1, -2)) for term in by_agent))


def _advantage_scale(final_cost: Tensor) -> Tensor:
    """The spread [instances, 1] of each instance's costs, with a floor in case they all agree."""
    deviation = final_cost.std(-1, keepdim=True)
    return deviation + 0.2 * deviation.median() + 1e-4


def _generalised_advantage(
    forecast: Tensor, final_cost: Tensor, running: Tensor, gae_lambda: float
) -> tuple[Tensor, Tensor]:
    """Each step's advantage [L, instances, R] (GAE, Schulman et al.), and the critic's error.

    `forecast` is the final cost as estimated before each step. Only its differences between the
    rollouts of one instance matter, so the critic need not learn how hard an instance is.
    """
    weight = running.float()

    def centre(values: Tensor) -> Tensor:
        """Subtract the mean over an instance's running rollouts. The others become 0."""
        mean = (values * weight).sum(-1, keepdim=True) / weight.sum(-1, keepdim=True).clamp(min=1)
        return (values - mean) * weight

    # Shift each step's forecasts to be right on average, so that they compare with final costs.
    forecast = final_cost - centre(final_cost - forecast)
    with torch.no_grad():
        target = torch.empty_like(forecast)
        lambda_return = final_cost
        for step in reversed(range(len(forecast))):
            target[step] = lambda_return
            lambda_return = gae_lambda * lambda_return + (1 - gae_lambda) * forecast[step]
    error = centre(target - forecast)
    return error.detach(), error
