"""The loss of reinforcement: REINFORCE with a baseline that an instance's rollouts share.

That is the paper's equation 9. With a critic, each step is credited with what followed soon after
it, which leaves less noise than crediting it with the whole plan. L is the number of steps, R the
rollouts of an instance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from runtime.arrays import Array
from runtime.policy.decode import draw_noise, moves
from runtime.problems.environment import WAIT, Environment
from train.config import Recipe, ramp
from train.layers import FAR
from train.policy import Outcome, Policy, log_move, log_wait
from train.rollout import TorchStep

SHORTLIST_WEIGHT = 0.01
URGING_WEIGHT = 0.03
CRITIC_WARMUP = 150


class _Episodes(NamedTuple):
    """What happened in each step of the rollouts."""

    decisions: list[tuple[Tensor, ...]]  # The arguments of `_judge`.
    values: list[Tensor]  # The critic's, each [B, K].
    running: Array  # [L, B, K] bool
    shaped: Array  # [L + 1, B, K] the shaped cost before each step, and at the end
    fees: Array  # [L + 1, B, K] for idle agents and lost conflicts so far


def reinforce(
    policy: Policy,
    env: Environment,
    step: TorchStep,
    shaped_cost: Callable[[], Array],
    recipe: Recipe,
    rng: np.random.Generator,
    progress: float,
) -> Outcome:
    """Sample the rollouts of `env`, in which each instance's `recipe.copies` follow one another."""
    episodes, shaping = (
        _sample(policy, env, step, shaped_cost, recipe, rng),
        ramp(recipe.shaping, progress),
    )

    def grouped(array: Array | Tensor) -> Tensor:
        """[..., B, K] as [..., instances, R]."""
        tensor = torch.as_tensor(array, dtype=torch.float32, device=step.noise.device)
        return tensor.reshape(*tensor.shape[:-2], len(env.done) // recipe.copies, -1)

    decisions = map(torch.stack, zip(*episodes.decisions, strict=True))
    log_prob, entropy, mismatch, dawdling = map(grouped, _judge(*decisions))
    final = grouped(env.cost() + shaping * episodes.shaped[-1] + episodes.fees[-1])
    scale = _spread(final) if recipe.standardise else torch.ones_like(final[:, :1])
    advantage, critic_loss = final - final.mean(-1, keepdim=True), final.new_zeros(())
    if recipe.critic:
        # A critic that has learned nothing yet is not trusted.
        trace = 1 - (1 - recipe.trace) * min(1.0, int(policy.updates) / CRITIC_WARMUP)
        running, so_far = (
            grouped(episodes.running) > 0,
            episodes.shaped * (1 + shaping) + episodes.fees,
        )
        forecast = grouped(so_far[:-1]) + grouped(torch.stack(episodes.values))
        advantage, error = _credit(torch.where(running, forecast, final), final, running, trace)
        critic_loss = 2 * nn.functional.smooth_l1_loss(error / scale, torch.zeros_like(error))
    policy_loss = (advantage / scale * log_prob).sum(0).mean()
    shortlist_loss, mean_entropy = mismatch.sum(0).mean(), entropy.sum(0).mean()
    loss = policy_loss + recipe.critic * critic_loss + SHORTLIST_WEIGHT * shortlist_loss
    loss = loss + URGING_WEIGHT * dawdling.sum(0).mean()
    loss = loss - ramp(recipe.entropy, progress) * mean_entropy
    steps = float(episodes.running.sum(0).mean())
    return Outcome(loss, float(env.cost().mean()), steps, mean_entropy.item())


def _sample(
    policy: Policy,
    env: Environment,
    step: TorchStep,
    shaped_cost: Callable[[], Array],
    recipe: Recipe,
    rng: np.random.Generator,
) -> _Episodes:
    running, shaped, fees = [~env.done], [shaped_cost()], [np.zeros(env.done.shape)]
    decisions, values = list[tuple[Tensor, ...]](), list[Tensor]()
    priority = policy.network.priority
    for move in moves(env, step, lambda: draw_noise(rng, env.clock.shape), rng, priority):
        scores, choice = step.scores, step.choice
        rough = choice.task_log_probs if scores.rough is None else scores.rough
        overdue = torch.zeros_like(choice.slot) if scores.overdue is None else scores.overdue
        decisions.append((*choice, step.noise[..., 1:2], rough, overdue))
        if recipe.critic:
            values.append(policy.value(scores).float())
        # All plans have about as many moves, so charging for the idle is charging for steps,
        # and it tells at once who is to blame.
        idle = (move.taken == WAIT).mean(-1) * running[-1]
        lost = (move.chosen != move.taken).mean(-1)
        fees.append(fees[-1] + recipe.step_cost * idle + recipe.conflict_cost * lost)
        running.append(~env.done)
        shaped.append(shaped_cost())
    return _Episodes(decisions, values, np.stack(running[:-1]), np.stack(shaped), np.stack(fees))


def _spread(final: Tensor) -> Tensor:
    """Of each instance's costs [instances, 1], with a floor for those whose rollouts agree."""
    own = final.std(-1, keepdim=True)
    return own + 0.2 * own.median() + 1e-4


def _credit(
    forecast: Tensor, final: Tensor, running: Tensor, trace: float
) -> tuple[Tensor, Tensor]:
    """Each step's advantage [L, instances, R] (GAE, Schulman et al.), and the critic's error.

    `forecast` is the final cost as foreseen before each step. Only its differences between the
    rollouts of one instance matter, so the critic need not learn how hard an instance is.
    """
    weight = running.float()

    def among_running(values: Tensor) -> Tensor:
        mean = (values * weight).sum(-1, keepdim=True) / weight.sum(-1, keepdim=True).clamp(min=1)
        return (values - mean) * weight

    # Shift each step's forecasts to be right on average, so that they compare with final costs.
    forecast = final - among_running(final - forecast)
    with torch.no_grad():
        target = torch.empty_like(forecast)
        later = final
        for index in reversed(range(len(forecast))):
            target[index] = later
            later = trace * later + (1 - trace) * forecast[index]
    error = among_running(target - forecast)
    return error.detach(), error


def _judge(
    action: Tensor,
    _priority: Tensor,
    slot: Tensor,
    log_probs: Tensor,
    logit: Tensor,
    jitter: Tensor,
    rough: Tensor,
    overdue: Tensor,
) -> tuple[Tensor, ...]:
    """From all steps' choices [L, B, K, M, ...], four sums over the agents [L, B, K].

    - The log-probability of what was drawn.
    - The entropy.
    - How far the rough scores are from the final ones: the shortlist is only as good as they are.
    - How unwilling the overdue agents are to move. The costs cannot teach that: an agent that
      moves one time in three hardly delays a sampled rollout, but never moves in a greedy one.
    """
    able, moved = logit > -FAR, (action != WAIT)[..., None]
    willing = logit + jitter >= 0
    waits, goes = log_wait(logit), log_move(logit)
    # A Gumbel race: given that nobody wanted to move, the winner follows the softmax of logits.
    drafted = (moved & ~willing) * logit.log_softmax(-2)
    log_prob = torch.where(willing, goes, waits) + drafted + moved * log_probs.gather(-1, slot)
    probs = log_probs.exp()
    among_tasks = -(probs * log_probs).sum(-1, keepdim=True)
    entropy = goes.exp() * (among_tasks - goes) - waits.exp() * waits
    mismatch = -(probs.detach() * rough.float().log_softmax(-1)).sum(-1, keepdim=True) * moved
    terms = (log_prob, entropy, mismatch, -goes * overdue)
    return tuple((term * able).sum((-1, -2)) for term in terms)
