"""An encoder of a matrix between two kinds of item, after MatNet (Kwon et al., 2021).

Entries enter as a learned bias on attention and as values, so no one-hot code caps either side.
"""

import torch
from torch import Tensor, nn

from train.config import Network
from train.layers import FeedForward


class CrossAttention(nn.Module):
    def __init__(self, network: Network, entry_features: int, norm: type[nn.Module]) -> None:
        super().__init__()
        width, self.heads = network.width, network.heads
        self.own_norm, self.other_norm = norm(width), norm(width)
        self.query = nn.Linear(width, width)
        self.key_value = nn.Linear(width, 2 * width)
        self.bias = nn.Linear(entry_features, self.heads)
        self.out = nn.Linear(width + self.heads * entry_features, width)
        self.feed_forward = FeedForward(network, norm)
        nn.init.normal_(self.bias.weight)

    def forward(self, own: Tensor, other: Tensor, entries: Tensor) -> Tensor:
        """own [B, R, D] attends to other [B, C, D], given entries [B, R, C, *]."""
        query = self.query(self.own_norm(own))
        key, value = self.key_value(self.other_norm(other)).split(own.shape[-1], -1)
        query, key, value = (
            x.unflatten(-1, (self.heads, -1)).transpose(1, 2) for x in (query, key, value)
        )
        scores = query @ key.transpose(-1, -2) * query.shape[-1] ** -0.5
        weights = (scores + self.bias(entries).permute(0, 3, 1, 2)).softmax(-1)  # [B, H, R, C]
        heard = (weights @ value).transpose(1, 2).flatten(2)
        read = (weights.transpose(1, 2) @ entries).flatten(2)
        return self.feed_forward(own + self.out(torch.cat([heard, read], -1)))


class MatrixEncoder(nn.Module):
    def __init__(
        self, network: Network, entry_features: int, norm: type[nn.Module] = nn.LayerNorm
    ) -> None:
        super().__init__()
        self.row_layers, self.column_layers = (
            nn.ModuleList(
                CrossAttention(network, entry_features, norm) for _ in range(network.layers)
            )
            for _ in range(2)
        )
        self.row_norm, self.column_norm = norm(network.width), norm(network.width)

    def forward(self, row: Tensor, column: Tensor, entries: Tensor) -> tuple[Tensor, Tensor]:
        """row [B, R, D], column [B, C, D], entries [B, R, C, *]."""
        flipped = entries.transpose(1, 2)
        for rows, columns in zip(self.row_layers, self.column_layers, strict=True):
            row, column = rows(row, column, entries), columns(column, row, flipped)
        return self.row_norm(row), self.column_norm(column)
