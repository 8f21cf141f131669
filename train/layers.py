"""Layers that every problem's networks share.

D is the network's width and H its number of heads. The names of layers are keys in stored weights.
"""

import torch
from torch import Tensor, nn

from train.config import Network
from train.tensor_ops import softmax


def mlp(num_inputs: int, num_hidden: int, num_outputs: int) -> nn.Sequential:
    """Build a perceptron with one hidden layer."""
    first = nn.Linear(num_inputs, num_hidden)
    nn.init.kaiming_normal_(first.weight)
    return nn.Sequential(first, nn.ReLU(), nn.Linear(num_hidden, num_outputs))


def split_heads(x: Tensor, num_heads: int) -> Tensor:
    """Reshape x [..., N, D] to [..., H, N, D / H]."""
    return x.unflatten(-1, (num_heads, x.shape[-1] // num_heads)).transpose(-3, -2)


def attend(query: Tensor, key: Tensor, value: Tensor, bias: Tensor | None) -> Tensor:
    """Compute the multi-head attention [..., Q, D] of Q queries over N keys and values.

    The three come from `split_heads`, and `bias` is [..., H, Q, N].
    """
    scores = query @ key.mT * query.shape[-1] ** -0.5
    if bias is not None:
        scores = scores + bias
    attended = softmax(scores) @ value
    return attended.transpose(-3, -2).flatten(-2)


class FeedForward(nn.Module):
    """A transformer's feed-forward block, with pre-normalisation and a residual connection."""

    def __init__(self, network: Network, norm: type[nn.Module] = nn.LayerNorm) -> None:
        super().__init__()
        self.norm = norm(network.width)
        self.net = nn.Sequential(
            nn.Linear(network.width, network.hidden),
            nn.ReLU(),
            nn.Linear(network.hidden, network.width),
        )

    def forward(self, x: Tensor) -> Tensor:
        """Transform each item of x [..., D] on its own."""
        return x + self.net(self.norm(x))


class SelfAttention(nn.Module):
    """A transformer's self-attention block, with pre-normalisation and a residual connection."""

    def __init__(self, network: Network, norm: type[nn.Module] = nn.LayerNorm) -> None:
        super().__init__()
        self.num_heads = network.heads
        self.norm = norm(network.width)
        self.project = nn.Linear(network.width, 3 * network.width)  # To queries, keys and values.
        self.out = nn.Linear(network.width, network.width)

    def forward(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """Let the items of x [..., N, D] attend to each other, with `bias` [..., H, N, N]."""
        stacked = split_heads(self.project(self.norm(x)), 3 * self.num_heads)
        query, key, value = stacked.split(self.num_heads, -3)
        return x + self.out(attend(query, key, value, bias))


class Communication(nn.Module):
    """The communication layer, in which agents attend to each other before they choose.

    It is the paper's equations 6 and 7, or the parts of them that its Figure 3a compares.
    """

    slopes: Tensor  # [H, 1, 1] each head's attention bias for a unit of distance

    def __init__(self, network: Network, norm: type[nn.Module] = nn.LayerNorm) -> None:
        super().__init__()
        kind = network.communication
        self.attention = SelfAttention(network, norm) if kind in ("attention", "full") else None
        self.feed_forward = FeedForward(network, norm) if kind in ("mlp", "full") else None
        # The first head attends to every agent alike, the last mostly to those nearby.
        slopes = -(torch.linspace(0, 3, network.heads) ** 2)
        self.register_buffer("slopes", slopes[:, None, None], persistent=False)

    def forward(self, agents: Tensor, distances: Tensor | None = None) -> Tensor:
        """Update the agents' embeddings [B, K, M, D], given their `distances` [B, K, M, M]."""
        if self.attention is not None:
            bias = None if distances is None else distances[:, :, None] * self.slopes
            agents = self.attention(agents, bias)
        if self.feed_forward is not None:
            agents = self.feed_forward(agents)
        return agents
