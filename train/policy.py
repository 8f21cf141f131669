"""What every policy is: an encoder run once, a decoder run each step, and a way to choose.

Two things about a policy's code are stored formats. The attribute names of its layers are the keys
of its weights, and the fields of the tuple that `encode` returns are the exported graphs'
`memory_*` ports.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import torch
from torch import Tensor, nn

from runtime.problems.environment import WAIT
from train.config import Network
from train.critic import CriticInput
from train.tensor_ops import MASK_VALUE, softmax

MAX_MOVE_LOGIT = 6  # The bound of the tanh on an agent's logit for moving.


class State(Protocol):
    """What the states of all environments have in common."""

    @property
    def mask(self) -> Tensor:
        """The tasks [B, K, M, T] that each agent may take."""


BatchT = TypeVar("BatchT")
MemoryT = TypeVar("MemoryT")
StateT = TypeVar("StateT", bound=State)


class Scores(NamedTuple):
    """The decoder's output at one step: logits of C candidate tasks for each agent."""

    logits: Tensor  # [B, K, M, C] -MASK_VALUE where not allowed
    tasks: Tensor | None  # [B, K, M, C] which tasks the candidates are; None for all, in order
    move_bias: Tensor  # [B, K, M, 1] for moving at all, beside what the tasks offer
    # The rest is for training the compact network.
    coarse_logits: Tensor | None = None  # [B, K, M, C] the logits that made the shortlist
    critic_input: CriticInput | None = None
    all_coarse_logits: Callable[[], Tensor] | None = None  # Computes those of all T tasks.
    overdue: Tensor | None = None  # [B, K, M, 1] bool: agents that training urges to move


class Choice(NamedTuple):
    """What each agent chose at one step, and the distribution that it chose from."""

    action: Tensor  # [B, K, M] a task or WAIT
    log_prob: Tensor  # [B, K, M] of moving to that task
    slot: Tensor  # [B, K, M, 1] the task's index among the C candidates
    task_log_probs: Tensor  # [B, K, M, C]
    move_logit: Tensor  # [B, K, M, 1] the agent waits with probability 2 ** -exp(move_logit)


class Policy(nn.Module, ABC):
    """The base class of all networks.

    `batch`, `memory` and `state` are named tuples of tensors whose types depend on the problem:
    its scaled instances, the encoder's output, and its environment's state.
    """

    updates: Tensor  # How many the weights have had, over all runs.

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
        self.register_buffer("updates", torch.zeros((), dtype=torch.int64))

    @abstractmethod
    def encode(self, batch: Any) -> Any:
        """Compute the memory: tensors [B, ...] that all samples and steps of an instance share."""

    @abstractmethod
    def decode(self, batch: Any, memory: Any, state: Any) -> Scores:
        """Score the tasks for every agent."""

    def value(self, scores: Scores) -> Tensor:
        """Estimate the cost to go [B, K], up to a constant for each instance and step."""
        raise NotImplementedError

    def clip_and_mask(self, logits: Tensor, allowed: Tensor) -> Tensor:
        """Bound the logits with a tanh, and mask those that are not allowed.

        The paper's equation 5 is C tanh(z). The compact network has C tanh(z / C), which leaves
        small logits as they are, so that its heuristics' initial weights mean what they say.
        """
        clip = self.network.clip
        logits = logits.float()
        as_published = self.network.architecture == "paper" and self.network.revision > 1
        if not as_published:
            logits = logits / clip
        return torch.where(allowed, clip * torch.tanh(logits), -MASK_VALUE)


def choose(scores: Scores, noise: Tensor) -> Choice:
    """Draw each agent's action, given noise [B, K, M, 3] from `draw_noise` or `no_noise`.

    An agent moves if its move logit plus noise is positive. If none is, the highest one moves,
    so that no step is wasted and no agent is forced by a rule that the policy cannot learn.
    """
    quantile, gumbel, inverse_temperature = noise.split(1, -1)
    logits = scores.logits
    task_log_probs = logits.log_softmax(-1)
    max_logit = logits.amax(-1, keepdim=True)
    move_logit = _move_logit(scores, max_logit, task_log_probs)
    with torch.no_grad():
        # The maximum is subtracted first: it must stay exactly 0, however cold a greedy step is.
        cumulative = softmax((logits - max_logit) * inverse_temperature).cumsum(-1)
        # Counting, unlike ArgMax, does not depend on which of equal values a back end gives.
        num_below = (cumulative < quantile).float().sum(-1, keepdim=True).long()
        slot = num_below.clamp(max=logits.shape[-1] - 1)
        task = slot if scores.tasks is None else scores.tasks.gather(-1, slot)

        noisy_logit = move_logit + gumbel
        threshold = noisy_logit.amax(-2, keepdim=True).clamp(-MASK_VALUE / 2, 0.0)
        is_moving = noisy_logit >= threshold
        log_prob = task_log_probs.gather(-1, slot) + log_prob_of_moving(move_logit)
        action = torch.where(is_moving, task, WAIT)
    return Choice(action.squeeze(-1), log_prob.squeeze(-1), slot, task_log_probs, move_logit)


def move_logit_of(scores: Scores) -> Tensor:
    """Compute `Choice.move_logit` [B, K, M, 1] without making a choice."""
    return _move_logit(scores, scores.logits.amax(-1, keepdim=True), scores.logits.log_softmax(-1))


def _move_logit(scores: Scores, max_logit: Tensor, task_log_probs: Tensor) -> Tensor:
    log_sum_exp = max_logit - task_log_probs.amax(-1, keepdim=True)
    can_move = max_logit > -MASK_VALUE
    clipped = MAX_MOVE_LOGIT * torch.tanh((log_sum_exp + scores.move_bias) / MAX_MOVE_LOGIT)
    return torch.where(can_move, clipped, -MASK_VALUE)


def log_prob_of_waiting(move_logit: Tensor) -> Tensor:
    """Return the log-probability that an agent prefers to wait."""
    return move_logit.exp() * -math.log(2)


def log_prob_of_moving(move_logit: Tensor) -> Tensor:
    """Return the log-probability that an agent prefers to move. It is always finite."""
    return torch.log((1 + 1e-6) - log_prob_of_waiting(move_logit).exp())
