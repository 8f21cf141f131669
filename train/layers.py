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
    top, index = functional.pad(scores, (0, count), value=-FAR).topk(count)
    real = top > -FAR / 2
    return top, torch.where(real, index, 0), real


def squash(*features: tuple[Tensor, float], axis: int = -1) -> Tensor:
    """Join (feature, scale) pairs along `axis`, bounded so that no size is unseen."""
    joined = torch.cat([feature for feature, _ in features], axis)
    scales = joined.new_tensor([scale for _, scale in features])
    return torch.tanh(joined * (scales if axis == -1 else scales.view(-1, *[1] * (-1 - axis))))


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    first = nn.Linear(inputs, hidden)
    nn.init.kaiming_normal_(first.weight)
    return nn.Sequential(first, nn.ReLU(), nn.Linear(hidden, outputs))


def attend(query: Tensor, key: Tensor, value: Tensor, heads: int, bias: Tensor | None) -> Tensor:
    """Attention of query [B, Q, D] over key and value [B, N, D], with bias [B, H, Q, N]."""
    size = query.shape[-1] // heads
    query = query.unflatten(-1, (heads, size)).transpose(1, 2)
    key = key.unflatten(-1, (heads, size)).permute(0, 2, 3, 1)
    value = value.unflatten(-1, (heads, size)).transpose(1, 2)
    scores = query @ key * size**-0.5
    return (softmax(scores if bias is None else scores + bias) @ value).transpose(1, 2).flatten(2)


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
        """x [B, N, D], bias [B, H, N, N]."""
        query, key, value = self.project(self.norm(x)).split(x.shape[-1], -1)
        return x + self.out(attend(query, key, value, self.heads, bias))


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
        x = agents.flatten(0, 1)
        if self.attention is not None:
            bias = None if apart is None else apart.flatten(0, 1)[:, None] * self.slopes
            x = self.attention(x, bias)
        if self.feed_forward is not None:
            x = self.feed_forward(x)
        return x.view(agents.shape)
