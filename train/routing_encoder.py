"""The compact network's encoder for routing: a graph network over each task's nearest neighbours.

E is the number of neighbours, F the width of a key, and H the number of heads.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from train.config import Network
from train.layers import FeedForward, mlp
from train.tensor_ops import MASK_VALUE, gather_rows


class NeighbourGraph(NamedTuple):
    """The edges from each task to its E nearest neighbours."""

    neighbours: Tensor  # [B, T, E] task indices
    valid: Tensor  # [B, T, E] bool: false where an instance has too few tasks
    distance: Tensor  # [B, T, E] in typical distances between neighbours
    features: Tensor  # [B, T, * times E] one feature of all neighbours, then the next


class LocalAttention(nn.Module):
    """Attention over a task's neighbours, so that cost and behaviour do not depend on size."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        value_width = network.width // 2
        self.norm = nn.LayerNorm(network.width)
        self.value = nn.Linear(network.width, value_width)
        self.appeal = nn.Linear(network.width, network.heads)  # A neighbour's attention logits.
        self.out = nn.Linear(network.heads * value_width, network.width)
        self.overall = nn.Linear(network.width, network.width, bias=False)  # Of the mean task.
        self.feed_forward = FeedForward(network)

    def forward(self, x: Tensor, neighbours: Tensor, bias: Tensor) -> Tensor:
        """Update embeddings x [B, T, D], given `neighbours` [B, T, E] and `bias` [B, T, H, E]."""
        normed = self.norm(x)
        weights = (bias + gather_rows(self.appeal(normed), neighbours).mT).softmax(-1)
        attended = (weights @ gather_rows(self.value(normed), neighbours)).flatten(2)
        x = x + self.out(attended) + self.overall(normed.mean(1, keepdim=True))
        return self.feed_forward(x)


class RoutingEncoder(nn.Module):
    """Embeds tasks, and prepares the messages from which `dynamic_keys` builds each step's keys."""

    fading: Tensor  # [F] the negative rate at which each channel's messages decay with distance

    def __init__(self, network: Network, num_task_features: int, num_edge_features: int) -> None:
        super().__init__()
        # `edges` gives each edge a message, and an attention bias for each layer.
        self.edge_widths = [network.key_width] + [network.heads] * network.layers
        self.embed = mlp(num_task_features, network.width, network.width)
        self.edges = mlp(num_edge_features, network.pair_width, sum(self.edge_widths))
        self.layers = nn.ModuleList(LocalAttention(network) for _ in range(network.layers))
        self.norm = nn.LayerNorm(network.width)
        self.key = nn.Linear(network.width, network.key_width)
        radius = torch.logspace(0, 0.8, network.key_width)  # Each channel has another.
        self.register_buffer("fading", -1 / radius, persistent=False)

    def forward(
        self, task_features: Tensor, graph: NeighbourGraph
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Return embeddings [B, T, D], static keys [B, T, F] and messages [B, F, E, T]."""
        num_neighbours = graph.neighbours.shape[2]
        messages, *biases = self._embed_edges(graph)
        distance = torch.where(graph.valid, graph.distance, 2 * MASK_VALUE)
        distance = distance.mT[:, None]  # [B, 1, E, T]

        x = self.embed(task_features)
        for layer, edge_bias in zip(self.layers, biases, strict=True):
            bias = edge_bias - distance * 0.5  # [B, H, E, T]
            bias = bias.flatten(1, 2).mT.unflatten(2, (-1, num_neighbours))  # [B, T, H, E]
            x = layer(x, graph.neighbours, bias)
        x = self.norm(x)

        decay = self.fading[:, None, None]
        messages = messages * torch.exp(distance * decay) * (-decay).sqrt()
        if not torch.onnx.is_in_onnx_export():  # The order in which PyTorch's steps read them.
            messages = messages.transpose(1, 3).contiguous().transpose(1, 3)
        return x, self.key(x), messages

    def _embed_edges(self, graph: NeighbourGraph) -> tuple[Tensor, ...]:
        """The messages [B, F, E, T], then each layer's attention bias [B, H, E, T]."""
        batch_size, _, num_neighbours = graph.neighbours.shape
        num_features = graph.features.shape[-1] // num_neighbours
        # Edges are the last axis, since ONNX Runtime pays for each row that it broadcasts to.
        features = graph.features.mT.reshape(batch_size, num_features, -1)  # [B, *, E * T]
        first_layer, _, second_layer = self.edges
        hidden = _apply_to_columns(first_layer, features).relu_()
        edges = _apply_to_columns(second_layer, hidden).unflatten(2, (num_neighbours, -1))
        if not self.layers:
            return (edges,)
        return edges.split(self.edge_widths, 1)


def _apply_to_columns(layer: nn.Module, x: Tensor) -> Tensor:
    """Apply a linear layer to each column of x [B, *, N]."""
    assert isinstance(layer, nn.Linear)
    return layer.weight @ x + layer.bias[:, None]


def dynamic_keys(keys: Tensor, messages: Tensor, neighbours: Tensor, is_open: Tensor) -> Tensor:
    """Add to each task's static key the messages of its open neighbours, giving [B, K, T, F].

    `is_open` is [B, K, T]. The other three come from the encoder.
    """
    if torch.onnx.is_in_onnx_export():  # Long rows suit ONNX Runtime, small matrices PyTorch.
        index = neighbours.mT.flatten(1)[:, None, None].expand(-1, is_open.shape[1], -1, -1)
        open_neighbours = is_open[:, :, None].gather(3, index)
        open_neighbours = open_neighbours.unflatten(3, (neighbours.shape[2], -1))
        received = (open_neighbours * messages[:, None]).sum(3)  # [B, K, F, T]
        return (received + keys.transpose(1, 2)[:, None]).tanh().transpose(2, 3)
    open_neighbours = gather_rows(is_open.transpose(1, 2), neighbours).transpose(-1, -2)
    received = open_neighbours @ messages.transpose(1, 3)  # [B, T, K, F]
    return (received + keys[:, :, None]).transpose(1, 2).contiguous().tanh_()
