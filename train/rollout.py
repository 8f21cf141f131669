"""Run a PyTorch policy through the runtime's own decode loop."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from runtime.arrays import F32, ArrayTuple, Ints, R
from train.policy import Choice, Policy, Scores, choose


def tensors(record: R, device: torch.device) -> Any:
    """The same record with tensors in place of arrays."""
    kind: Any = type(record)
    return kind(*(torch.from_numpy(np.ascontiguousarray(field)).to(device) for field in record))


def side_by_side(states: Sequence[ArrayTuple]) -> ArrayTuple:
    """The L states [B, 1, ...] of one rollout, as one state [B, L, ...] of L rollouts."""
    kind: Any = type(states[0])
    return kind(*(np.concatenate(field, 1) for field in zip(*states, strict=True)))


class TorchStep:
    """The decoder as the `Step` that `runtime.policy.decode` calls. It keeps its latest outputs."""

    scores: Scores
    choice: Choice

    def __init__(self, policy: Policy, batch: ArrayTuple) -> None:
        self._policy = policy
        self._device = next(policy.parameters()).device
        self._batch = tensors(batch, self._device)
        self._memory = policy.encode(self._batch)

    def score(self, state: ArrayTuple) -> Scores:
        """What the policy makes of a state of this batch, with no choice made."""
        return self._policy.decode(self._batch, self._memory, tensors(state, self._device))

    def __call__(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        self.noise = torch.from_numpy(noise).to(self._device)  # [B, K, M, 3]
        self.scores = self.score(state)
        self.choice = choose(self.scores, self.noise)
        return self.choice.action.cpu().numpy(), self.choice.log_prob.cpu().numpy()
