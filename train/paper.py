"""The paper's network: a dense transformer, one communication layer, a glimpse and a pointer.

N is the number of nodes, which are the tasks or, for pickup and delivery, their two ends.
"""

from abc import abstractmethod
from typing import Generic, NamedTuple

import torch
from torch import Tensor, nn

from train.config import Network
from train.layers import Communication, FeedForward, SelfAttention, attend, split_heads
from train.policy import BatchT, Policy, Scores, StateT
from train.tensor_ops import MASK_VALUE


class Memory(NamedTuple):
    """The encoder's output. The field names are those of the exported graphs' ports."""

    agents: Tensor  # [B, M, D]
    nodes: Tensor  # [B, N, D]
    projected: Tensor  # [B, N, 3D] the glimpse's keys and values, and the pointer's keys


class Context(NamedTuple):
    """One step's state, as a problem describes it to the decoder."""

    queries: Tensor  # [B, K, M, D]
    allowed: Tensor  # [B, K, M, N] bool
    dynamic: Tensor | None = None  # [B, K, N, 3D] added to `Memory.projected` (equation 4)


class InstanceNorm(nn.Module):
    """Normalises each channel of [..., N, D] over the N items. Unlike PyTorch's, N may be 1."""

    axis = -2

    def __init__(self, width: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.ones(width))
        self.bias = nn.Parameter(torch.zeros(width))

    def forward(self, x: Tensor) -> Tensor:
        """Normalise x along `axis`, then scale and shift it."""
        centred = x - x.mean(self.axis, keepdim=True)
        variance = (centred * centred).mean(self.axis, keepdim=True)
        return centred * torch.rsqrt(variance + 1e-5) * self.weight + self.bias


class RolloutNorm(InstanceNorm):
    """Normalises over the K rollouts of [B, K, M, D]: a fault that revision 1 was trained with."""

    axis = 1


class Transformer(nn.Module):
    """The encoder of the routing problems."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.layers = nn.Sequential()
        for _ in range(network.layers):
            self.layers.append(SelfAttention(network, nn.RMSNorm))
            self.layers.append(FeedForward(network, nn.RMSNorm))
        self.layers.append(nn.RMSNorm(network.width))

    def forward(self, agents: Tensor, nodes: Tensor) -> tuple[Tensor, ...]:
        """Encode agents [B, M, D] and nodes [B, N, D] as one sequence, and return both."""
        x = self.layers(torch.cat([agents, nodes], 1))
        return x.split([agents.shape[1], nodes.shape[1]], 1)


class PaperPolicy(Policy, Generic[BatchT, StateT]):
    """The paper's decoder. A subclass adds a problem's `embed` and `context`."""

    def __init__(self, network: Network, norm: type[nn.Module] = nn.RMSNorm) -> None:
        super().__init__(network)
        width = network.width
        self.project = nn.Linear(width, 3 * width, bias=False)  # To `Memory.projected`.
        self.communication = Communication(network, norm)
        self.glimpse_out = nn.Linear(width, width, bias=False)
        self.skip = nn.Linear(width, 1)  # The key of the paper's dummy task.

    @abstractmethod
    def embed(self, batch: BatchT) -> tuple[Tensor, ...]:
        """Return the agents [B, M, D] and nodes [B, N, D] after the encoder."""

    @abstractmethod
    def context(self, batch: BatchT, memory: Memory, state: StateT) -> Context:
        """Build this step's queries from the raw state."""

    def task_logits(self, node_logits: Tensor, state: StateT) -> Tensor:
        """Turn logits over nodes [B, K, M, N] into logits over tasks [B, K, M, T]."""
        return node_logits

    def encode(self, batch: BatchT) -> Memory:
        """Embed the instances, and project the nodes once for all steps."""
        agents, nodes = self.embed(batch)
        return Memory(agents, nodes, self.project(nodes))

    def decode(self, batch: BatchT, memory: Memory, state: StateT) -> Scores:
        """Let the agents communicate, glimpse at the nodes, and point at them."""
        queries, allowed, dynamic = self.context(batch, memory, state)
        agents = self.communication(queries)

        # Samples join the query axis if they share their keys, and the batch axis if not.
        if dynamic is None:
            merged_axes = (1, 2)
            projected = memory.projected
        else:
            merged_axes = (0, 1)
            projected = (memory.projected[:, None] + dynamic).flatten(0, 1)
        keys, values, pointer_keys = projected.split(self.network.width, -1)
        query = agents.flatten(*merged_axes)

        if self.network.glimpse:
            bias = (allowed.flatten(*merged_axes)[:, None].float() - 1) * MASK_VALUE
            query, keys, values = (
                split_heads(x, self.network.heads) for x in (query, keys, values)
            )
            query = self.glimpse_out(attend(query, keys, values, bias))

        node_logits = query @ pointer_keys.transpose(1, 2) * self.network.width**-0.5
        logits = self.task_logits(node_logits.view(allowed.shape), state)
        logits = self.clip_and_mask(logits, state.mask)
        move_bias = -self.skip(query).view(*allowed.shape[:3], 1)
        return Scores(logits, None, move_bias)
