"""An encoder of a matrix between two kinds of item, after MatNet (Kwon et al., 2021).

Entries enter as a learned bias on attention and as values, so no one-hot code caps either side.
The matrix has R rows and C columns.
"""

import torch
from torch import Tensor, nn

from train.config import Network
from train.layers import FeedForward


class CrossAttention(nn.Module):
    """A block in which the items of the rows attend to those of the columns."""

    def __init__(self, network: Network, num_entry_features: int, norm: type[nn.Module]) -> None:
        super().__init__()
        width = network.width
        self.num_heads = network.heads
        self.own_norm = norm(width)  # Of the rows.
        self.other_norm = norm(width)  # Of the columns.
        self.query = nn.Linear(width, width)
        self.key_value = nn.Linear(width, 2 * width)
        self.bias = nn.Linear(num_entry_features, self.num_heads)
        self.out = nn.Linear(width + self.num_heads * num_entry_features, width)
        self.feed_forward = FeedForward(network, norm)
        nn.init.normal_(self.bias.weight)

    def forward(self, rows: Tensor, columns: Tensor, entries: Tensor) -> Tensor:
        """Update `rows` [B, R, D] from `columns` [B, C, D] and `entries` [B, R, C, *]."""
        query = self.query(self.own_norm(rows))
        key, value = self.key_value(self.other_norm(columns)).split(rows.shape[-1], -1)
        query, key, value = (
            x.unflatten(-1, (self.num_heads, -1)).transpose(1, 2) for x in (query, key, value)
        )
        scores = query @ key.transpose(-1, -2) * query.shape[-1] ** -0.5
        weights = (scores + self.bias(entries).permute(0, 3, 1, 2)).softmax(-1)  # [B, H, R, C]
        from_columns = (weights @ value).transpose(1, 2).flatten(2)
        from_entries = (weights.transpose(1, 2) @ entries).flatten(2)
        return self.feed_forward(rows + self.out(torch.cat([from_columns, from_entries], -1)))


class MatrixEncoder(nn.Module):
    """A stack of layers, in each of which rows and columns attend to each other."""

    def __init__(
        self, network: Network, num_entry_features: int, norm: type[nn.Module] = nn.LayerNorm
    ) -> None:
        super().__init__()
        self.row_layers = nn.ModuleList(
            CrossAttention(network, num_entry_features, norm) for _ in range(network.layers)
        )
        self.column_layers = nn.ModuleList(
            CrossAttention(network, num_entry_features, norm) for _ in range(network.layers)
        )
        self.row_norm = norm(network.width)
        self.column_norm = norm(network.width)

    def forward(self, rows: Tensor, columns: Tensor, entries: Tensor) -> tuple[Tensor, Tensor]:
        """Encode `rows` [B, R, D] and `columns` [B, C, D], given `entries` [B, R, C, *]."""
        transposed = entries.transpose(1, 2)
        for row_layer, column_layer in zip(self.row_layers, self.column_layers, strict=True):
            new_rows = row_layer(rows, columns, entries)
            columns = column_layer(columns, rows, transposed)
            rows = new_rows
        return self.row_norm(rows), self.column_norm(columns)
