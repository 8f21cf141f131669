"""The loss: REINFORCE with a baseline shared by all rollouts of an instance (equation 9).

With a critic, each step is credited with what followed soon after it, which leaves less noise
than crediting it with the whole plan. L is the number of steps, R the rollouts of an instance.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from runtime.arrays import stack
from runtime.policy.decode import draw_noise, moves
from runtime.problems.environment import WAIT, Environment, Scaled
from train.config import Recipe
from train.layers import FAR
from train.policy import Policy, log_move, log_wait
from train.rollout import TorchStep

SHORTLIST_WEIGHT = 0.01
CRITIC_WARMUP = 150


class Outcome(NamedTuple):
    loss: Tensor
    cost: float
    steps: float
    entropy: float


class Reinforce(nn.Module):
    """A whole batch of rollouts as one forward pass, which DistributedDataParallel can wrap."""

    def __init__(
        self, policy: Policy, environment: Callable[[Any, int], Environment], recipe: Recipe
    ) -> None:
        super().__init__()
        self.policy, self.environment, self.recipe = policy, environment, recipe

    def forward(
        self, instances: Sequence[Scaled], rng: np.random.Generator, progress: float
    ) -> Outcome:
        recipe = self.recipe
        shaping, bonus = _ramp(recipe.shaping, progress), _ramp(recipe.entropy, progress)
        # A critic that has learned nothing yet is not trusted.
        trace = 1 - (1 - recipe.trace) * min(1.0, int(self.policy.updates) / CRITIC_WARMUP)
        copies = range(recipe.copies)
        batch = stack([each.turned(copy, recipe.copies) for each in instances for copy in copies])
        env, step = self.environment(batch, recipe.samples), TorchStep(self.policy, batch)

        steps, fees = np.zeros(env.done.shape), np.zeros(env.done.shape)  # [B, K]
        active, paid, values, decisions = [~env.done], [env.smooth_cost() * (1 + shaping)], [], []
        for move in moves(
            env, step, lambda: draw_noise(rng, env.clock.shape), rng, self.policy.network.priority
        ):
            scores, choice = step.scores, step.choice
            rough = choice.task_log_probs if scores.rough is None else scores.rough
            decisions.append((*choice, step.noise[..., 1:2], rough))
            if recipe.critic:
                values.append(self.policy.value(scores).float())
            steps += active[-1]
            lost = (move.chosen != move.taken).mean(-1)
            # All plans have about as many moves, so charging for the idle is charging for steps,
            # and it tells at once who is to blame.
            idle = (move.taken == WAIT).mean(-1) * active[-1]
            fees = fees + recipe.step_cost * idle + recipe.conflict_cost * lost
            active.append(~env.done)
            paid.append(env.smooth_cost() * (1 + shaping) + fees)

        def grouped(array: Any) -> Tensor:
            """[..., B, K] as [..., instances, R]."""
            tensor = torch.as_tensor(array, dtype=torch.float32, device=step.noise.device)
            return tensor.reshape(*tensor.shape[:-2], len(instances), -1)

        log_prob, entropy, mismatch = map(
            grouped, _judge(*map(torch.stack, zip(*decisions, strict=True)))
        )
        final = grouped(env.cost() + shaping * env.smooth_cost() + fees)
        scale = final.std(-1, keepdim=True) if recipe.standardise else torch.ones_like(final[:, :1])
        scale = scale + 0.2 * scale.mean() + 1e-4 if recipe.standardise else scale
        loss = SHORTLIST_WEIGHT * mismatch.sum(0).mean() - bonus * entropy.sum(0).mean()
        if recipe.critic:
            running = grouped(np.stack(active[:-1])) > 0
            outlook = grouped(np.stack(paid[:-1])) + grouped(torch.stack(values))
            excess, error = _credit(torch.where(running, outlook, final), final, running, trace)
            loss = (
                loss
                + recipe.critic
                * nn.functional.smooth_l1_loss(error / scale, torch.zeros_like(error))
                * 2
            )
        else:
            excess = _centred(final)
        loss = loss + (excess / scale * log_prob).sum(0).mean()
        return Outcome(
            loss, float(env.cost().mean()), float(steps.mean()), entropy.sum(0).mean().item()
        )


def _ramp(ends: tuple[float, float], progress: float) -> float:
    return ends[0] + (ends[1] - ends[0]) * progress


def _centred(values: Tensor) -> Tensor:
    return values - values.mean(-1, keepdim=True)


def _credit(outlook: Tensor, final: Tensor, running: Tensor, trace: float) -> tuple[Tensor, Tensor]:
    """Each step's excess cost [L, instances, R] (GAE, Schulman et al.), and the critic's error.

    `outlook` is the final cost as foreseen before each step. Only its differences between the
    rollouts of one instance matter, so the critic need not learn how hard an instance is.
    """
    weight = running.float()

    def among_running(values: Tensor) -> Tensor:
        mean = (values * weight).sum(-1, keepdim=True) / weight.sum(-1, keepdim=True).clamp(min=1)
        return (values - mean) * weight

    # Shift each step's forecasts to be right on average, so that they compare with final costs.
    outlook = final - among_running(final - outlook)
    with torch.no_grad():
        target = torch.empty_like(outlook)
        later = final
        for index in reversed(range(len(outlook))):
            target[index] = later
            later = trace * later + (1 - trace) * outlook[index]
    error = among_running(target - outlook)
    return error.detach(), error


def _judge(
    action: Tensor,
    _priority: Tensor,
    slot: Tensor,
    log_probs: Tensor,
    urge: Tensor,
    jitter: Tensor,
    rough: Tensor,
) -> tuple[Tensor, Tensor, Tensor]:
    """From all steps' choices [L, B, K, M, ...], three sums over the agents [L, B, K].

    They are the log-probability of what was drawn, the entropy, and how far the rough scores
    are from the final ones: the shortlist is only as good as the rough scores that pick it.
    """
    able, moved = urge > -FAR, (action != WAIT)[..., None]
    willing = urge + jitter >= 0
    waits, goes = log_wait(urge), log_move(urge)
    # A Gumbel race: given that nobody wanted to move, the winner follows the softmax of urges.
    drafted = (moved & ~willing) * urge.log_softmax(-2)
    log_prob = torch.where(willing, goes, waits) + drafted + moved * log_probs.gather(-1, slot)
    probs = log_probs.exp()
    among_tasks = -(probs * log_probs).sum(-1, keepdim=True)
    entropy = goes.exp() * (among_tasks - goes) - waits.exp() * waits
    mismatch = -(probs.detach() * rough.float().log_softmax(-1)).sum(-1, keepdim=True) * moved
    sums = [(term * able).sum((-1, -2)) for term in (log_prob, entropy, mismatch)]
    return sums[0], sums[1], sums[2]
