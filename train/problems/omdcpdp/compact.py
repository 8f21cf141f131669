"""The compact network's step for pickup and delivery.

Fleets are large here, so it has a pointer of its own that does little for each vehicle and order.
A vehicle's query scores its deliveries directly, and the shortlist holds pickups alone.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from runtime.problems.omdcpdp.environment import OmdcpdpState
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.config import Network
from train.layers import FAR, Communication, best, blend, project, rows, softmax
from train.policy import Critic, Outlook, Policy, Scores
from train.problems.omdcpdp.orders import FACTS, Memory, OrderEncoder
from train.problems.omdcpdp.view import CARGO, DIRECT, LEGS, ONWARD, OWN, View, observe


class PairNetwork(nn.Module):
    """A close look at the shortlists.

    Pairs are the last axis of the features, since ONNX Runtime pays for each row of a table.
    """

    def __init__(self, network: Network, keys: int) -> None:
        super().__init__()
        width = network.pair_width
        self.features = nn.Linear(2 * LEGS + 2, width, bias=False)
        self.keys = nn.Linear(keys, width, bias=False)
        self.deeper = nn.Linear(width, width, bias=False)
        self.glimpse = nn.Linear(width, width, bias=False) if network.glimpse else None
        nn.init.kaiming_normal_(self.features.weight)
        nn.init.kaiming_normal_(self.deeper.weight)

    def forward(
        self,
        memory: Memory,
        view: View,
        bias: Tensor,
        picks: Tensor,
        intent: Tensor,
        picks_any: Tensor,
    ) -> Tensor:
        """What it makes [B, K, M, C, *] of the `picks` [B, K, M, C], with `bias` [B, K, M, *].

        How likely a vehicle is to ask for an order is its intent [B, K, M, T] times its chance
        [B, K, M, 1] of picking up any.
        """
        wishes = intent.gather(-1, picks) * picks_any  # [B, K, M, C]
        row = (*picks.shape[:2], 1, -1)
        wish, flat = wishes.reshape(row), picks.reshape(row)  # [B, K, 1, M * C]
        rivals = (picks_any.mT @ intent).gather(-1, flat) - wish
        legs = view.legs.gather(-1, picks[..., None, :].expand(-1, -1, -1, LEGS, -1))
        legs = legs.transpose(2, 3).flatten(3)  # [B, K, LEGS, M * C]
        # Legs come twice: at a fine scale, and at that of the whole map.
        fine = wish.new_tensor([0.4, 0.0] * (LEGS // 2) + [0.0] * (LEGS + 2))[:, None]
        fixed = wish.new_tensor([0.0, 3.0] * (LEGS // 2) + [0.7] * LEGS + [1.0] * 2)[:, None]
        features = torch.cat([legs, legs, rivals, wish], 2) * (memory.closeness * fine + fixed)
        keys = view.keys.gather(-1, flat.expand(-1, -1, view.keys.shape[2], -1))
        features = torch.cat([features.tanh(), keys], 2)

        # The factors make up for features that vary little.
        hidden = features.mT @ torch.cat([self.features.weight * 3, self.keys.weight], 1).T
        hidden = (hidden.unflatten(2, picks.shape[2:]) + bias[..., None, :]).relu_()
        deeper = hidden @ (self.deeper.weight.T * 2)  # [B, K, M, C, *]
        if self.glimpse is not None:
            deeper = deeper + self.glimpse(blend(wishes, hidden))
        return deeper.relu()


class CompactOmdcpdp(Policy):
    gains: Tensor

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width, keys = network.width, network.key_width + FACTS + 1
        self.encoder = OrderEncoder(network)
        self.own = nn.Linear(
            OWN.width(held=CARGO, to_go=CARGO, stray=CARGO, cargo=network.key_width),
            width,
            bias=False,
        )
        self.context = nn.Linear(width, width, bias=False)
        self.communication = Communication(network)
        self.norm = nn.LayerNorm(width)
        self.parts = [keys, CARGO, 1, 1, LEGS, network.pair_width, network.pair_width]
        self.query = nn.Linear(width, sum(self.parts))
        self.pairs = PairNetwork(network, keys)
        self.critic = Critic(network)
        nn.init.normal_(self.own.weight, std=0.25)
        nn.init.normal_(self.query.weight, std=0.01)
        # The deliveries' logits and the legs' weights end up large, and would be slow to get there.
        gains = torch.tensor([1.0, 3, 1, 1, 5, 1, 1]).repeat_interleave(torch.tensor(self.parts))
        self.register_buffer("gains", gains, persistent=False)
        with torch.no_grad():  # A sound rule of thumb to start from: near, and on the way.
            _, _, _, move_bias, legs, _, _ = self.query.bias.zero_().split(self.parts)
            move_bias.fill_(1.5)
            legs[DIRECT], legs[ONWARD] = -2.0, -0.3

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
        query, deliveries, pickup_bias, move_bias, by_leg, pair_bias, by_option = answers
        rough = query @ view.keys + blend(by_leg, view.legs).squeeze(3)  # [B, K, M, T]
        wanted = view.waiting & ~view.too_slow if self.network.revision > 1 else view.waiting
        masked = torch.where(state.mask & wanted, rough.float(), -2 * FAR)
        top, picks, allowed = best(masked, self.network.shortlist)  # [B, K, M, C]

        # What the others are likely to ask for: it lets a vehicle avoid a conflict.
        intent = masked.detach().softmax(-1)
        picks_any = torch.sigmoid(top[..., :1].detach() + pickup_bias)
        options = self.pairs(memory, view, pair_bias, picks, intent, picks_any)
        close = project(options, by_option)
        logits = torch.cat([deliveries, top + close], -1)  # [B, K, M, CARGO + C]
        possible = torch.cat([view.held, allowed], -1)
        tasks = torch.cat([view.cargo, picks], -1)

        # Hundreds of idle vehicles would each leave the last orders to the others.
        favourite = picks[..., :1]
        strongest = rows(view.claims.amax(2, keepdim=True).mT, favourite.squeeze(-1), 2)
        overdue = view.idle & (view.claims.gather(-1, favourite) >= strongest)
        move_bias = torch.where(overdue, FAR, move_bias)

        # For training alone.
        shown = torch.where(possible, torch.cat([deliveries.detach(), top], -1), -FAR)
        attention = softmax(shown.detach() * 0.5)[..., CARGO:] * allowed
        learned, open_ = view.keys[:, :, : self.network.key_width].mT, view.waiting[:, :, 0].float()
        outlook = Outlook(agents, attention, options, learned, open_)
        return Scores(self.clipped(logits, possible), tasks, move_bias, shown, outlook)

    def value(self, scores: Scores) -> Tensor:
        return self.critic(scores.outlook)
