"""What every policy is: an encoder run once, a decoder run each step, and a way to choose."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.environment import WAIT
from train.config import Network
from train.layers import FAR, blend, mlp, softmax


class Outlook(NamedTuple):
    """What the critic sees of a step."""

    agents: Tensor  # [B, K, M, D]
    attention: Tensor  # [B, K, M, C] over each agent's shortlist
    options: Tensor  # [B, K, M, C, *] what the pointer made of it
    keys: Tensor  # [B, K, T, F]
    open: Tensor  # [B, K, T] 1 for tasks still to do


class Scores(NamedTuple):
    """The decoder's opinion of C tasks for each agent."""

    logits: Tensor  # [B, K, M, C] -FAR where not allowed
    tasks: Tensor | None  # [B, K, M, C] which tasks they are; None for all, in order
    move_bias: Tensor  # [B, K, M, 1] for moving at all, beside what the tasks offer
    rough: Tensor | None = None  # [B, K, M, C] the logits that made the shortlist
    outlook: Outlook | None = None
    ranking: Callable[[], Tensor] | None = None  # The rough logits of all tasks [B, K, M, T].
    overdue: Tensor | None = None  # [B, K, M, 1] bool: agents that training urges to move


class Outcome(NamedTuple):
    """Of one batch in training."""

    loss: Tensor
    cost: float
    steps: float
    entropy: float
    drift: float = 0.0  # From the anchor, if there is one.


class Choice(NamedTuple):
    action: Tensor  # [B, K, M] a task or WAIT
    log_prob: Tensor  # [B, K, M] of moving to that task
    slot: Tensor  # [B, K, M, 1] the task's place among the C
    task_log_probs: Tensor  # [B, K, M, C]
    move_logit: Tensor  # [B, K, M, 1] the agent waits with probability 2 ** -exp(move_logit)


class Policy(nn.Module, ABC):
    """`batch` is a problem's scaled record and `state` its state record, both of tensors."""

    updates: Tensor  # How many the weights have had, over all runs.

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
        self.register_buffer("updates", torch.zeros((), dtype=torch.int64))

    @abstractmethod
    def encode(self, batch: Any) -> Any:
        """A named tuple of tensors [B, ...] that all samples and steps of an instance share."""

    @abstractmethod
    def decode(self, batch: Any, memory: Any, state: Any) -> Scores:
        """Score the tasks for every agent."""

    def value(self, scores: Scores) -> Tensor:
        """The cost still to come [B, K], up to a constant for each instance and step."""
        raise NotImplementedError

    def clipped(self, logits: Tensor, allowed: Tensor) -> Tensor:
        """Bounded logits, and the mask.

        The paper's equation 5 is C tanh(z). The compact network has C tanh(z / C), which leaves
        small logits as they are, so that its cues' first weights mean what they say.
        """
        clip, logits = self.network.clip, logits.float()
        as_published = self.network.architecture == "paper" and self.network.revision > 1
        return torch.where(
            allowed, clip * torch.tanh(logits if as_published else logits / clip), -FAR
        )


def choose(scores: Scores, noise: Tensor) -> Choice:
    """Each agent's action, given noise [B, K, M, 3] from `draw_noise` or `no_noise`.

    An agent moves if its move logit plus noise is positive. If none is, the highest one moves,
    so that no step is wasted and no agent is forced by a rule that the policy cannot learn.
    """
    quantile, jitter, sharpness = noise.split(1, -1)
    logits = scores.logits
    log_probs = logits.log_softmax(-1)
    peak = logits.amax(-1, keepdim=True)
    logit = _move_logit(scores, peak, log_probs)
    with torch.no_grad():
        # The peak goes first: it must stay exactly 0, however cold a greedy step is.
        # Counting, unlike ArgMax, does not depend on which of equal values a back end gives.
        short = softmax((logits - peak) * sharpness).cumsum(-1) < quantile
        slot = short.float().sum(-1, keepdim=True).long().clamp(max=logits.shape[-1] - 1)
        task = slot if scores.tasks is None else scores.tasks.gather(-1, slot)
        drawn = logit + jitter
        moves = drawn >= drawn.amax(-2, keepdim=True).clamp(-FAR / 2, 0.0)
        log_prob = log_probs.gather(-1, slot) + log_move(logit)
        action = torch.where(moves, task, WAIT)
    return Choice(action.squeeze(-1), log_prob.squeeze(-1), slot, log_probs, logit)


def move_logit(scores: Scores) -> Tensor:
    """`Choice.move_logit`."""
    return _move_logit(scores, scores.logits.amax(-1, keepdim=True), scores.logits.log_softmax(-1))


def _move_logit(scores: Scores, peak: Tensor, log_probs: Tensor) -> Tensor:
    offer = peak - log_probs.amax(-1, keepdim=True)  # logsumexp
    return torch.where(peak > -FAR, 6 * torch.tanh((offer + scores.move_bias) / 6), -FAR)


def log_wait(logit: Tensor) -> Tensor:
    return logit.exp() * -math.log(2)


def log_move(logit: Tensor) -> Tensor:
    return torch.log((1 + 1e-6) - log_wait(logit).exp())


class Critic(nn.Module):
    """Sums what the agents and the open tasks will still cost. It is used in training only."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.net = mlp(network.width + network.pair_width, network.width, 1 + network.key_width)
        nn.init.zeros_(self.net[-1].weight)  # type: ignore[arg-type]
        nn.init.zeros_(self.net[-1].bias)  # type: ignore[arg-type]

    def forward(self, seen: Outlook) -> Tensor:
        work = (seen.open[:, :, None] @ seen.keys).squeeze(2) / seen.agents.shape[2]
        prospects = blend(seen.attention, seen.options).squeeze(3)  # [B, K, M, *]
        out = self.net(torch.cat([seen.agents, prospects], -1)).mean(2)  # [B, K, 1 + F]
        return out[..., 0] + (out[..., 1:] * work).sum(-1) * 0.1
