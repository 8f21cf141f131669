"""The compact network's step for pickup and delivery.

Fleets are large here, so it has a pointer of its own that does little for each vehicle and order.
A vehicle's query scores its deliveries directly, and the shortlist holds pickups alone.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from runtime.problems.omdcpdp.environment import OmdcpdpState
from runtime.problems.omdcpdp.instance import ScaledOmdcpdp
from train.config import Network
from train.layers import FAR, Communication, best, cells, rows, softmax
from train.policy import Critic, Outlook, Policy, Scores
from train.problems.omdcpdp.orders import FACTS, Memory, OrderEncoder
from train.problems.omdcpdp.view import CARGO, CUES, STOPS, View, observe


class PairNetwork(nn.Module):
    """A close look at the shortlists.

    Vehicles are the last axis, since ONNX Runtime pays for each row that it broadcasts to.
    """

    def __init__(self, network: Network, keys: int) -> None:
        super().__init__()
        width = network.pair_width
        self.vehicle = nn.Linear(network.width, 2 * width, bias=False)
        self.features = nn.Linear(4 * STOPS + 2, width, bias=False)
        self.keys = nn.Linear(keys, width, bias=False)
        self.deeper = nn.Linear(width, width, bias=False)
        self.glimpse = nn.Linear(width, width, bias=False) if network.glimpse else None
        nn.init.kaiming_normal_(self.features.weight)
        nn.init.kaiming_normal_(self.deeper.weight)
        nn.init.normal_(self.vehicle.weight, std=0.01)

    def forward(
        self,
        memory: Memory,
        view: View,
        agents: Tensor,
        picks: Tensor,
        intent: Tensor,
        keen: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """Scores [B, K, M, C] of the `picks`, and the last layer [B, K, *, C, M].

        From agents [B, K, M, D] and picks [B, K, M, C]. How likely a vehicle is to ask for an order
        is its intent [B, K, M, T] times how keen [B, K, M, 1] it is on any.
        """
        wishes = (intent.gather(-1, picks) * keen).mT[:, :, None]  # [B, K, 1, C, M]
        picks, grid = picks.mT[:, :, None], wishes.shape[-2:]
        wish, flat = wishes.flatten(3), picks.flatten(3)  # [B, K, 1, C * M]
        rivals = (keen.mT @ intent).gather(-1, flat) - wish
        entries = ((view.stops * memory.orders).mT[..., None, :] + picks).flatten(3)
        # From each stop, [B, K, STOPS, C * M].
        there, onward = cells(memory.to_pickup, entries), cells(memory.to_delivery, entries)
        # Distances come twice: at a fine scale, and at that of the whole map.
        fine = wish.new_tensor([0.4] * STOPS + [0.0] * (3 * STOPS + 2))[:, None]
        fixed = wish.new_tensor([0.0] * STOPS + [3.0] * STOPS + [0.7] * 2 * STOPS + [1.0] * 2)
        features = torch.cat([there, onward, there, onward, rivals, wish], 2)
        features = torch.tanh(features * (memory.closeness * fine + fixed[:, None]))
        keys = rows(view.keys.mT, flat.squeeze(2), 2)  # [B, K, C * M, *]

        own = (self.vehicle.weight @ agents.mT)[..., None, :]  # [B, K, *, 1, M]
        bias, weights = own.split(self.deeper.in_features, 2)
        # The factors make up for features that vary little.
        hidden = self.features.weight * 3 @ features + self.keys.weight @ keys.mT
        hidden = (hidden.unflatten(-1, grid) + bias).relu_()  # [B, K, *, C, M]
        deeper = (self.deeper.weight * 2 @ hidden.flatten(3)).unflatten(-1, grid)
        if self.glimpse is not None:
            deeper = deeper + (self.glimpse.weight @ (hidden * wishes).sum(3))[..., None, :]
        deeper = deeper.relu()
        return (deeper * weights).sum(2).mT, deeper


class CompactOmdcpdp(Policy):
    gains: Tensor

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width, keys = network.width, network.key_width + FACTS + 1
        self.encoder = OrderEncoder(network)
        self.own = nn.Linear(8 + 4 * CARGO + network.key_width, width, bias=False)
        self.context = nn.Linear(width, width, bias=False)
        self.communication = Communication(network)
        self.norm = nn.LayerNorm(width)
        self.parts = [keys, CARGO, 1, 1, *[1] * CUES]
        self.query = nn.Linear(width, sum(self.parts))
        self.pairs = PairNetwork(network, keys)
        self.critic = Critic(network)
        nn.init.normal_(self.own.weight, std=0.25)
        nn.init.normal_(self.query.weight, std=0.01)
        # The deliveries' logits and the cues' weights end up large, and would be slow to get there.
        gains = torch.tensor([1.0] * keys + [3.0] * CARGO + [1.0] * 2 + [5.0] * CUES)
        self.register_buffer("gains", gains, persistent=False)
        with torch.no_grad():  # A sound rule of thumb to start from: near, and on the way.
            _, _, _, eagerness, near, _, stray, _ = self.query.bias.zero_().split(self.parts)
            eagerness.fill_(1.5)
            near.fill_(-2.0)
            stray.fill_(-0.3)

    def encode(self, batch: ScaledOmdcpdp[Tensor]) -> Memory:
        return self.encoder(batch)

    def decode(
        self, batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]
    ) -> Scores:
        view = observe(batch, memory, state)
        agents = self.context(torch.relu(self.own(view.own) + memory.fleet))
        agents = self.norm(self.communication(agents))
        weight, bias = self.query.weight * self.gains[:, None], self.query.bias * self.gains
        answers = functional.linear(agents, weight, bias).split(self.parts, -1)
        query, deliveries, keenness, eagerness, *cue_weights = answers
        rough = query @ view.keys  # [B, K, M, T]
        for cue, cue_weight in zip(view.cues, cue_weights, strict=True):
            rough = rough + cue * cue_weight
        masked = torch.where(state.mask & view.waiting, rough.float(), -2 * FAR)
        top, picks, allowed = best(masked, self.network.shortlist)  # [B, K, M, C]

        # What the others are likely to ask for: it lets a vehicle avoid a conflict.
        intent = masked.detach().softmax(-1)
        keen = torch.sigmoid(top[..., :1].detach() + keenness)
        close, options = self.pairs(memory, view, agents, picks, intent, keen)
        logits = torch.cat([deliveries, top + close], -1)  # [B, K, M, CARGO + C]
        possible = torch.cat([view.held, allowed], -1)
        tasks = torch.cat([view.cargo, picks], -1)

        # Hundreds of idle vehicles would each leave the last orders to the others.
        favourite = picks[..., :1]
        strongest = view.claims.amax(2, keepdim=True).gather(-1, favourite.mT).mT
        overdue = view.idle & (view.claims.gather(-1, favourite) >= strongest)
        eagerness = torch.where(overdue, FAR, eagerness)

        # For training alone.
        shown = torch.where(possible, torch.cat([deliveries.detach(), top], -1), -FAR)
        attention = softmax(shown.detach() * 0.5)[..., CARGO:] * allowed
        learned, open_ = view.keys[:, :, : self.network.key_width].mT, view.waiting[:, :, 0].float()
        outlook = Outlook(agents, attention, options.permute(0, 1, 4, 3, 2), learned, open_)
        return Scores(self.clipped(logits, possible), tasks, eagerness, shown, outlook)

    def value(self, scores: Scores) -> Tensor:
        return self.critic(scores.outlook)
