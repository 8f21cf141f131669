"""The compact network's decoder for pickup and delivery.

Fleets are large here, so it has a pointer of its own that does little for each vehicle and order.
A vehicle's query scores its deliveries directly, and the shortlist holds pickups alone.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from runtime.problems.omdcpdp.environment import OmdcpdpState
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.compact import INITIAL_MOVE_BIAS
from train.config import Network
from train.critic import Critic, CriticInput
from train.layers import Communication
from train.policy import Policy, Scores
from train.problems.omdcpdp.encoder import NUM_ATTRIBUTES, Memory, OrderEncoder
from train.problems.omdcpdp.step_features import (
    FIRST_DROP_TO_DELIVERY,
    HERE_TO_PICKUP,
    NUM_DROPS,
    NUM_LEGS,
    VEHICLE_STATE_FEATURES,
    Observation,
    observe,
)
from train.tensor_ops import MASK_VALUE, dot_rows, gather_rows, softmax, top_k, weighted_sum

# A pair's features are its legs at a fine scale, its legs at that of the whole map, and how likely
# the rivals and the vehicle are to ask for the order. Each is scaled by the density times its local
# scale, plus its fixed scale. Legs to pickups and to deliveries alternate.
LOCAL_PAIR_SCALES = [0.4, 0.0] * (NUM_LEGS // 2) + [0.0] * NUM_LEGS + [0.0, 0.0]
FIXED_PAIR_SCALES = [0.0, 3.0] * (NUM_LEGS // 2) + [0.7] * NUM_LEGS + [1.0, 1.0]


class _QueryParts(NamedTuple):
    """What the `query` layer gives each vehicle: [B, K, M, *]."""

    query: Tensor
    drop_logits: Tensor
    pickup_bias: Tensor  # For guessing whether the vehicle will pick up at all.
    move_bias: Tensor
    leg_weights: Tensor  # In the coarse logit.
    pair_bias: Tensor
    output_weights: Tensor  # Of the pair network.


class PairNetwork(nn.Module):
    """Embeds each vehicle with each pickup of its shortlist.

    Pairs are the last axis of the features, since ONNX Runtime pays for each row of a table.
    """

    def __init__(self, network: Network, key_width: int) -> None:
        super().__init__()
        width = network.pair_width
        # `features` and `keys` together are the first layer, and `deeper` is the second.
        self.features = nn.Linear(len(FIXED_PAIR_SCALES), width, bias=False)
        self.keys = nn.Linear(key_width, width, bias=False)
        self.deeper = nn.Linear(width, width, bias=False)
        self.glimpse = nn.Linear(width, width, bias=False) if network.glimpse else None
        nn.init.kaiming_normal_(self.features.weight)
        nn.init.kaiming_normal_(self.deeper.weight)

    def forward(
        self,
        memory: Memory,
        observation: Observation,
        bias: Tensor,
        shortlist: Tensor,
        intent: Tensor,
        pickup_prob: Tensor,
    ) -> Tensor:
        """Return the embeddings [B, K, M, C, *] of the `shortlist`, with `bias` [B, K, M, *].

        How likely a vehicle is to ask for an order is its `intent` [B, K, M, T] times its
        probability [B, K, M, 1] of picking up any.
        """
        request_prob = intent.gather(-1, shortlist) * pickup_prob  # [B, K, M, C]
        flat_shape = (*shortlist.shape[:2], 1, -1)  # [B, K, 1, M * C]
        flat_request_prob = request_prob.reshape(flat_shape)
        flat_shortlist = shortlist.reshape(flat_shape)
        rival_requests = (pickup_prob.mT @ intent).gather(-1, flat_shortlist) - flat_request_prob
        legs = observation.legs.gather(-1, shortlist[..., None, :].expand(-1, -1, -1, NUM_LEGS, -1))
        legs = legs.transpose(2, 3).flatten(3)  # [B, K, NUM_LEGS, M * C]

        local_scales = request_prob.new_tensor(LOCAL_PAIR_SCALES)[:, None]
        fixed_scales = request_prob.new_tensor(FIXED_PAIR_SCALES)[:, None]
        features = torch.cat([legs, legs, rival_requests, flat_request_prob], 2)
        features = features * (memory.closeness * local_scales + fixed_scales)
        key_index = flat_shortlist.expand(-1, -1, observation.keys.shape[2], -1)
        keys = observation.keys.gather(-1, key_index)
        features = torch.cat([features.tanh(), keys], 2)

        # The factors make up for features that vary little.
        first_layer = features.mT @ torch.cat([self.features.weight * 3, self.keys.weight], 1).T
        first_layer = (first_layer.unflatten(2, shortlist.shape[2:]) + bias[..., None, :]).relu_()
        second_layer = first_layer @ (self.deeper.weight.T * 2)
        if self.glimpse is not None:
            second_layer = second_layer + self.glimpse(weighted_sum(request_prob, first_layer))
        return second_layer.relu()


class CompactOmdcpdp(Policy):
    """The compact network for pickup and delivery."""

    gains: Tensor  # A factor on each output of `query`.

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        pair_width = network.pair_width
        key_width = network.key_width + NUM_ATTRIBUTES + 1  # Of `Observation.keys`.
        num_state_features = VEHICLE_STATE_FEATURES.width(
            has_drop=NUM_DROPS,
            to_drop=NUM_DROPS,
            from_first_drop=NUM_DROPS,
            keys_aboard=network.key_width,
        )
        self.encoder = OrderEncoder(network)
        self.own = nn.Linear(num_state_features, width, bias=False)  # Of a vehicle's state.
        self.context = nn.Linear(width, width, bias=False)
        self.communication = Communication(network)
        self.norm = nn.LayerNorm(width)
        # In the order of `_QueryParts`.
        self.query_widths = [key_width, NUM_DROPS, 1, 1, NUM_LEGS, pair_width, pair_width]
        self.query = nn.Linear(width, sum(self.query_widths))
        self.pairs = PairNetwork(network, key_width)
        self.critic = Critic(network)

        nn.init.normal_(self.own.weight, std=0.25)
        nn.init.normal_(self.query.weight, std=0.01)
        gains = torch.ones(sum(self.query_widths))
        # The deliveries' logits and the legs' weights end up large, and would be slow to get there.
        self._split_query(gains).drop_logits.fill_(3)
        self._split_query(gains).leg_weights.fill_(5)
        self.register_buffer("gains", gains, persistent=False)
        with torch.no_grad():  # A sound rule of thumb to start from: near, and on the way.
            biases = self._split_query(self.query.bias.zero_())
            biases.move_bias.fill_(INITIAL_MOVE_BIAS)
            biases.leg_weights[HERE_TO_PICKUP] = -2.0
            biases.leg_weights[FIRST_DROP_TO_DELIVERY] = -0.3

    def encode(self, batch: ScaledOmdcpdp[Tensor]) -> Memory:
        """Embed the orders and the vehicles."""
        return self.encoder(batch)

    def decode(
        self, batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]
    ) -> Scores:
        """Score each vehicle's candidates: its nearest deliveries, then a shortlist of pickups."""
        observation = observe(batch, memory, state)
        agents = self.context(torch.relu(self.own(observation.vehicle_features) + memory.fleet))
        agents = self.norm(self.communication(agents))
        weight = self.query.weight * self.gains[:, None]
        bias = self.query.bias * self.gains
        parts = self._split_query(functional.linear(agents, weight, bias))

        all_coarse = self._coarse_pickup_logits(observation, parts, state.mask)
        coarse, shortlist, valid = top_k(all_coarse, self.network.shortlist)  # [B, K, M, C]

        # Knowing what the others are likely to ask for lets a vehicle avoid a conflict.
        intent = all_coarse.detach().softmax(-1)
        pickup_prob = torch.sigmoid(coarse[..., :1].detach() + parts.pickup_bias)
        pairs = self.pairs(memory, observation, parts.pair_bias, shortlist, intent, pickup_prob)
        pickup_logits = coarse + dot_rows(pairs, parts.output_weights)
        logits = torch.cat([parts.drop_logits, pickup_logits], -1)  # [B, K, M, NUM_DROPS + C]
        allowed = torch.cat([observation.has_drop, valid], -1)
        tasks = torch.cat([observation.drops, shortlist], -1)
        move_bias = torch.where(_must_move(observation, shortlist), MASK_VALUE, parts.move_bias)

        # For training alone.
        coarse_logits = torch.cat([parts.drop_logits.detach(), coarse], -1)
        coarse_logits = torch.where(allowed, coarse_logits, -MASK_VALUE)
        critic_input = CriticInput(
            agents=agents,
            attention=softmax(coarse_logits.detach() * 0.5)[..., NUM_DROPS:] * valid,
            pair_embeddings=pairs,
            keys=observation.keys[:, :, : self.network.key_width].mT,
            is_open=observation.is_waiting[:, :, 0].float(),
        )
        logits = self.clip_and_mask(logits, allowed)
        return Scores(logits, tasks, move_bias, coarse_logits, critic_input)

    def value(self, scores: Scores) -> Tensor:
        """Estimate the cost to go [B, K] with the critic."""
        return self.critic(scores.critic_input)

    def _split_query(self, outputs: Tensor) -> _QueryParts:
        return _QueryParts(*outputs.split(self.query_widths, -1))

    def _coarse_pickup_logits(
        self, observation: Observation, parts: _QueryParts, mask: Tensor
    ) -> Tensor:
        """Logits [B, K, M, T] of picking up each order, masked where that is out of question."""
        by_key = parts.query @ observation.keys
        logits = by_key + weighted_sum(parts.leg_weights, observation.legs).squeeze(3)
        candidates = observation.is_waiting
        if self.network.revision > 1:
            candidates = candidates & ~observation.is_too_slow
        return torch.where(mask & candidates, logits.float(), -2 * MASK_VALUE)


def _must_move(observation: Observation, shortlist: Tensor) -> Tensor:
    """The idle vehicles [B, K, M, 1] that have the strongest claim on their favourite pickup.

    Hundreds of idle vehicles would otherwise each leave the last orders to the others.
    """
    favourite = shortlist[..., :1]
    strongest_claims = observation.claims.amax(2, keepdim=True).mT  # [B, K, T, 1]
    claim_to_match = gather_rows(strongest_claims, favourite.squeeze(-1), batch_dims=2)
    return observation.is_idle & (observation.claims.gather(-1, favourite) >= claim_to_match)
