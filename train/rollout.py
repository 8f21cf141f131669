"""Run a PyTorch policy through the runtime's own decode loop."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from runtime.arrays import F32, ArrayTuple, Ints
from runtime.policy.decode import Move, draw_noise, moves
from runtime.problems.environment import Environment
from train.policy import Choice, Policy, Scores, choose


def tensors(record: ArrayTuple, device: torch.device) -> Any:
    """Return the same named tuple with tensors in place of arrays."""
    record_type: Callable[..., object] = type(record)
    fields = (torch.from_numpy(np.ascontiguousarray(field)).to(device) for field in record)
    return record_type(*fields)


def steps_as_rollouts(states: Sequence[ArrayTuple]) -> ArrayTuple:
    """Join the L states [B, 1, ...] of one rollout into one state [B, L, ...] of L rollouts.

    The decoder can then score all steps in one call.
    """
    state_type: Callable[..., ArrayTuple] = type(states[0])
    return state_type(*(np.concatenate(field, 1) for field in zip(*states, strict=True)))


class TorchStep:
    """The decoder as the `Step` that `runtime.policy.decode` calls. It keeps its latest outputs."""

    noise: Tensor  # [B, K, M, 3]
    scores: Scores
    choice: Choice

    def __init__(self, policy: Policy, batch: ArrayTuple) -> None:
        self.policy = policy
        self.device = next(policy.parameters()).device
        self._batch = tensors(batch, self.device)
        self._memory = policy.encode(self._batch)

    def score(self, state: ArrayTuple) -> Scores:
        """Run the decoder on a state of this batch, without making a choice."""
        return self.policy.decode(self._batch, self._memory, tensors(state, self.device))

    def __call__(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        self.noise = torch.from_numpy(noise).to(self.device)
        self.scores = self.score(state)
        self.choice = choose(self.scores, self.noise)
        return self.choice.action.cpu().numpy(), self.choice.log_prob.cpu().numpy()


def sample_moves(env: Environment, decoder: TorchStep, rng: np.random.Generator) -> Iterator[Move]:
    """Run the rollouts of `env` to their end by sampling from the policy, and yield each move."""
    priority = decoder.policy.network.priority
    return moves(env, decoder, lambda: draw_noise(rng, env.clock.shape), rng, priority)
