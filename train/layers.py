"""Layers and tensor helpers that every problem shares.

They keep to what TensorRT builds: finite masks, constant k in top-k, and gathers on flat tables.
D is the network's width and H its number of heads.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from train.config import Network

FAR = 1e4  # Stands for infinity in masks, and fits FP16.
LONGEST = 50.0  # Longer scaled legs and times, such as closed roads, all look alike.


def rows(table: Tensor, index: Tensor, shared: int = 1) -> Tensor:
    """Look up index [B, ...] in each instance's own table [B, N, F], giving [B, ..., F].

    With `shared` = 2 the table is each rollout's own: [B, K, N, F].
    """
    if torch.onnx.is_in_onnx_export():  # One operation, where the lines below would trace to six.
        shape = (*index.shape, table.shape[-1])
        return torch.onnx.ops.symbolic(
            "GatherND",
            (table, index[..., None]),
            {"batch_dims": shared},
            dtype=table.dtype,
            shape=shape,
        )
    owners = table.shape[:shared]
    first = torch.arange(owners.numel(), device=index.device) * table.shape[shared]
    first = first.view(*owners, *[1] * (index.dim() - shared))
    return functional.embedding(index + first, table.flatten(0, shared))


def cells(table: Tensor, index: Tensor) -> Tensor:
    """The entries of table [B, R, C] at index [B, ...], which counts row by row."""
    return table.flatten(1).gather(1, index.flatten(1)).view(index.shape)


def best(scores: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """The `count` highest scores [..., N], their indices, and which of them are real.

    Masked scores are not, nor are those that fill up where N is less than `count`.
    """
    filler = torch.minimum(scores[..., :1], scores.new_full((count,), -FAR))  # Pad is slower.
    top, index = torch.cat([scores, filler], -1).topk(count)
    real = top > -FAR / 2
    return top, torch.where(real, index, 0), real


def nearest(distances: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """`best` for the lowest values, where FAR is the mask. It saves negating a large table."""
    filler = torch.maximum(distances[..., :1], distances.new_full((count,), FAR))
    low, index = torch.cat([distances, filler], -1).topk(count, largest=False)
    real = low < FAR / 2
    return low, torch.where(real, index, 0), real


def others(values: Tensor) -> Tensor:
    """For each agent of values [B, K, M, ...], the sum over the other agents."""
    return values.sum(2, keepdim=True) - values


def blend(weights: Tensor, table: Tensor) -> Tensor:
    """The rows of table [..., N, F] summed with weights [..., N], as [..., 1, F]."""
    if torch.onnx.is_in_onnx_export():  # Thin matrices are fast there, and slow in PyTorch.
        return weights[..., None, :] @ table
    return (weights[..., None] * table).sum(-2, keepdim=True)


def project(table: Tensor, weights: Tensor) -> Tensor:
    """Each row of table [..., N, F] times weights [..., F], as [..., N]."""
    if torch.onnx.is_in_onnx_export():
        return (table @ weights[..., None]).squeeze(-1)
    return (table * weights[..., None, :]).sum(-1)


def by_item(joined: Tensor, count: int) -> Tensor:
    """Features [..., F * count] that lie one after another, as [..., count, F].

    Features of a few items are worked out in this long form: ONNX Runtime is slow where the last
    axis is short.
    """
    return joined.unflatten(-1, (joined.shape[-1] // count, count)).transpose(-1, -2)


def columns(table: Tensor, index: Tensor) -> tuple[Tensor, ...]:
    """Each column of table [B, N, F] at index [B, ...], in the shape of the index."""
    return rows(table, index).transpose(-1, -2).flatten(-2).split(index.shape[-1], -1)


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    first = nn.Linear(inputs, hidden)
    nn.init.kaiming_normal_(first.weight)
    return nn.Sequential(first, nn.ReLU(), nn.Linear(hidden, outputs))


def by_head(x: Tensor, heads: int) -> Tensor:
    """x [..., N, D] as [..., H, N, D / H]."""
    return x.unflatten(-1, (heads, x.shape[-1] // heads)).transpose(-3, -2)


def attend(query: Tensor, key: Tensor, value: Tensor, bias: Tensor | None) -> Tensor:
    """Attention [..., Q, D] of Q queries over N keys and values `by_head`; bias [..., H, Q, N]."""
    scores = query @ key.mT * query.shape[-1] ** -0.5
    heard = softmax(scores if bias is None else scores + bias) @ value
    return heard.transpose(-3, -2).flatten(-2)


def softmax(scores: Tensor) -> Tensor:
    """Softmax over the last axis. PyTorch's own is several times slower on short rows on a CPU."""
    if torch.compiler.is_compiling() or scores.shape[-1] >= 16 or scores.numel() < 2048:
        return scores.softmax(-1)
    return scores.movedim(-1, 0).contiguous().softmax(0).movedim(0, -1)


class FeedForward(nn.Module):
    def __init__(self, network: Network, norm: type[nn.Module] = nn.LayerNorm) -> None:
        super().__init__()
        width, hidden = network.width, network.hidden
        self.norm = norm(width)
        self.net = nn.Sequential(nn.Linear(width, hidden), nn.ReLU(), nn.Linear(hidden, width))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.net(self.norm(x))


class SelfAttention(nn.Module):
    def __init__(self, network: Network, norm: type[nn.Module] = nn.LayerNorm) -> None:
        super().__init__()
        self.heads = network.heads
        self.norm = norm(network.width)
        self.project = nn.Linear(network.width, 3 * network.width)
        self.out = nn.Linear(network.width, network.width)

    def forward(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """x [..., N, D], bias [..., H, N, N]."""
        stacked = by_head(self.project(self.norm(x)), 3 * self.heads)
        query, key, value = stacked.split(self.heads, -3)
        return x + self.out(attend(query, key, value, bias))


class Communication(nn.Module):
    """The paper's equations 6 and 7, or the parts of them that its Figure 3a compares."""

    slopes: Tensor

    def __init__(self, network: Network, norm: type[nn.Module] = nn.LayerNorm) -> None:
        super().__init__()
        kind = network.communication
        self.attention = SelfAttention(network, norm) if kind in ("attention", "full") else None
        self.feed_forward = FeedForward(network, norm) if kind in ("mlp", "full") else None
        # The first head hears every agent alike, the last mostly those nearby.
        slopes = -(torch.linspace(0, 3, network.heads) ** 2)
        self.register_buffer("slopes", slopes[:, None, None], persistent=False)

    def forward(self, agents: Tensor, apart: Tensor | None = None) -> Tensor:
        """agents [B, K, M, D]; apart [B, K, M, M] is how far they are from each other."""
        if self.attention is not None:
            bias = None if apart is None else apart[:, :, None] * self.slopes
            agents = self.attention(agents, bias)
        return agents if self.feed_forward is None else self.feed_forward(agents)
