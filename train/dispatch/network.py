"""The pricing network: what will each open stop cost if it waits for a later wave?

Each stop first sums up the stops that past days lead it to expect nearby. Then the open stops
confer with their neighbours, as the agents of a policy do, since those that wait together share
their trips. D is the network's width, and K a number of partners.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from runtime.dispatch.view import NUM_PAIR_FEATURES, NUM_STOP_FEATURES, WaveView
from train.config import Network
from train.layers import FeedForward, mlp
from train.tensor_ops import gather_rows

FIRST_PRICE = 0.8  # In the view's unit, before any training.
_SUM_SCALE = 0.2  # On a sum over partners, to bring it to about the size of one.


class PricingNetwork(nn.Module):
    """Gives the prices [B, T] of a batch of views, in each view's own unit."""

    updates: Tensor  # How many the weights have had, over all runs.

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network
        self.register_buffer("updates", torch.zeros((), dtype=torch.long))
        self.embed = mlp(NUM_STOP_FEATURES, network.hidden, network.width)
        self.expect = PairMessages(network, has_senders=False)
        self.digest = FeedForward(network)
        self.layers = nn.ModuleList(NeighbourLayer(network) for _ in range(network.layers))
        self.norm = nn.LayerNorm(network.width)
        self.price = nn.Linear(network.width, 1)
        nn.init.zeros_(self.price.weight)
        nn.init.constant_(self.price.bias, FIRST_PRICE)

    def forward(self, view: WaveView[Tensor]) -> Tensor:
        """Price every open stop. The price of one that cannot wait means nothing."""
        stops = self.embed(view.stops - 0.7)  # [B, T, D]
        stops = self.digest(stops + self.expect(stops, view.expected_pairs))
        for layer in self.layers:
            stops = layer(stops, view)
        return self.price(self.norm(stops))[..., 0]


class PairMessages(nn.Module):
    """What each stop hears from its partners: the sum and the maximum of their messages."""

    def __init__(self, network: Network, has_senders: bool) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(network.width)
        self.of_pair = nn.Linear(NUM_PAIR_FEATURES, network.pair_width)
        self.of_receiver = nn.Linear(network.width, network.pair_width, bias=False)
        self.of_sender = nn.Linear(network.width, network.pair_width) if has_senders else None
        self.out = nn.Linear(2 * network.pair_width, network.width)

    def forward(self, stops: Tensor, pairs: Tensor, partners: Tensor | None = None) -> Tensor:
        """From stops [B, T, D], pairs [B, T, K, F] and partners [B, T, K], an update [B, T, D]."""
        stops = self.norm(stops)
        messages = self.of_pair(pairs) + self.of_receiver(stops)[:, :, None]
        if self.of_sender is not None and partners is not None:
            messages = messages + gather_rows(self.of_sender(stops), partners)
        messages = functional.relu(messages) * pairs[..., :1]  # Padding says nothing.
        return self.out(torch.cat([_SUM_SCALE * messages.sum(2), messages.amax(2)], -1))


class NeighbourLayer(nn.Module):
    """One round in which each open stop hears its neighbours."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.messages = PairMessages(network, has_senders=True)
        self.feed_forward = FeedForward(network)

    def forward(self, stops: Tensor, view: WaveView[Tensor]) -> Tensor:
        """Update the stops' embeddings [B, T, D]."""
        heard = self.messages(stops, view.neighbour_pairs, view.neighbours)
        return self.feed_forward(stops + heard)
