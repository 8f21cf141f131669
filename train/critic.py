"""The compact network's critic, or value function. It is used in training only."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from train.config import Network
from train.layers import mlp
from train.tensor_ops import weighted_sum


class CriticInput(NamedTuple):
    """The decoder's activations at one step, from which the critic estimates the cost to go."""

    agents: Tensor  # [B, K, M, D] after the communication layer
    attention: Tensor  # [B, K, M, C] over each agent's shortlist
    pair_embeddings: Tensor  # [B, K, M, C, *] of each agent and its shortlisted tasks
    keys: Tensor  # [B, K, T, F]
    is_open: Tensor  # [B, K, T] 1 for tasks still to do


class Critic(nn.Module):
    """Estimates the cost to go as the sum of a term for the agents and one for the open tasks."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.net = mlp(network.width + network.pair_width, network.width, 1 + network.key_width)
        nn.init.zeros_(self.net[-1].weight)  # type: ignore[arg-type]
        nn.init.zeros_(self.net[-1].bias)  # type: ignore[arg-type]

    def forward(self, inputs: CriticInput) -> Tensor:
        """Return the value [B, K] of each rollout's state."""
        num_agents = inputs.agents.shape[2]
        open_keys = (inputs.is_open[:, :, None] @ inputs.keys).squeeze(2) / num_agents  # [B, K, F]
        likely_move = weighted_sum(inputs.attention, inputs.pair_embeddings).squeeze(3)
        output = self.net(torch.cat([inputs.agents, likely_move], -1)).mean(2)  # [B, K, 1 + F]
        agents_term = output[..., 0]
        tasks_term = (output[..., 1:] * open_keys).sum(-1) * 0.1
        return agents_term + tasks_term
