"""The paper's network: a dense transformer, one communication layer, a glimpse and a pointer."""

from abc import abstractmethod
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from train.config import Network
from train.layers import FAR, Communication, FeedForward, SelfAttention, attend, by_head
from train.policy import Policy, Scores


class Memory(NamedTuple):
    agents: Tensor  # [B, M, D]
    nodes: Tensor  # [B, N, D]
    projected: Tensor  # [B, N, 3D] the glimpse's keys and values, and the pointer's keys


class Context(NamedTuple):
    queries: Tensor  # [B, K, M, D]
    allowed: Tensor  # [B, K, M, N]
    dynamic: Tensor | None = None  # [B, K, N, 3D] added to `projected` (equation 4)


class InstanceNorm(nn.Module):
    """Normalises each channel of [..., N, D] over the N items. Unlike PyTorch's, N may be 1."""

    axis = -2

    def __init__(self, width: int) -> None:
        super().__init__()
        self.weight, self.bias = nn.Parameter(torch.ones(width)), nn.Parameter(torch.zeros(width))

    def forward(self, x: Tensor) -> Tensor:
        x = x - x.mean(self.axis, keepdim=True)
        spread = (x * x).mean(self.axis, keepdim=True)
        return x * torch.rsqrt(spread + 1e-5) * self.weight + self.bias


class RolloutNorm(InstanceNorm):
    """Over the K rollouts of [B, K, M, D]: the fault with which revision 1 was trained."""

    axis = 1


class Transformer(nn.Module):
    """Encodes agents [B, M, D] and nodes [B, N, D] together."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        for _ in range(network.layers):
            self.layers.append(SelfAttention(network, nn.RMSNorm))
            self.layers.append(FeedForward(network, nn.RMSNorm))
        self.layers.append(nn.RMSNorm(network.width))

    def forward(self, agents: Tensor, nodes: Tensor) -> tuple[Tensor, ...]:
        x = self.layers(torch.cat([agents, nodes], 1))
        return x.split([agents.shape[1], nodes.shape[1]], 1)


class PaperPolicy(Policy):
    def __init__(self, network: Network, norm: type[nn.Module] = nn.RMSNorm) -> None:
        super().__init__(network)
        width = network.width
        self.project = nn.Linear(width, 3 * width, bias=False)
        self.communication = Communication(network, norm)
        self.glimpse_out = nn.Linear(width, width, bias=False)
        self.skip = nn.Linear(width, 1)  # The key of the paper's dummy task.

    @abstractmethod
    def embed(self, batch: Any) -> tuple[Tensor, ...]:
        """Agents [B, M, D] and nodes [B, N, D] after the encoder."""

    @abstractmethod
    def context(self, batch: Any, memory: Memory, state: Any) -> Context:
        """This step's queries."""

    def per_task(self, logits: Tensor, state: Any) -> Tensor:
        """Logits over nodes [B, K, M, N] as logits over tasks [B, K, M, T]."""
        return logits

    def encode(self, batch: Any) -> Memory:
        agents, nodes = self.embed(batch)
        return Memory(agents, nodes, self.project(nodes))

    def decode(self, batch: Any, memory: Memory, state: Any) -> Scores:
        queries, allowed, dynamic = self.context(batch, memory, state)
        agents = self.communication(queries)
        # Samples join the query axis if they share their keys, and the batch axis if not.
        axes, projected = (1, 2), memory.projected
        if dynamic is not None:
            axes, projected = (0, 1), (projected[:, None] + dynamic).flatten(0, 1)
        keys, values, pointers = projected.split(self.network.width, -1)
        query = agents.flatten(*axes)
        if self.network.glimpse:
            bias = (allowed.flatten(*axes)[:, None].float() - 1) * FAR
            query, keys, values = (by_head(x, self.network.heads) for x in (query, keys, values))
            query = self.glimpse_out(attend(query, keys, values, bias))
        logits = (query @ pointers.transpose(1, 2) * self.network.width**-0.5).view(allowed.shape)
        logits = self.clipped(self.per_task(logits, state), state.mask)
        return Scores(logits, None, -self.skip(query).view(*allowed.shape[:3], 1))
