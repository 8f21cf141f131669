"""The compact network for fleets with real rules: the layers that embed their features."""

from functools import partial

import torch
from torch import Tensor, nn

from runtime.problems.vrp.environment import VrpState
from runtime.problems.vrp.scaled import ScaledVrp
from train.compact import CompactPolicy, Observation
from train.config import Network
from train.problems.vrp.instance_features import (
    CALL_FEATURES,
    EDGE_FEATURES,
    LANE_FEATURES,
    Memory,
    call_features,
    find_neighbourhoods,
    lane_features,
    static_data,
)
from train.problems.vrp.step_features import (
    HEURISTIC_WEIGHTS,
    LANE_STATE_FEATURES,
    NUM_RELATIONS,
    PAIR_FEATURES,
    estimate_moves,
    heuristics,
    lane_state_features,
    pair_features,
    present_task,
)
from train.routing_encoder import RoutingEncoder, dynamic_keys
from train.tensor_ops import MASK_VALUE, gather_rows


class CompactVrp(CompactPolicy[ScaledVrp[Tensor], Memory, VrpState[Tensor]]):
    """The compact network for fleets with real rules. Its agents are lanes."""

    nearest: Tensor  # [C, C] the proximity of two calls in one place; a call has none to itself

    def __init__(self, network: Network) -> None:
        weights = tuple(HEURISTIC_WEIGHTS.values())
        super().__init__(network, weights, len(PAIR_FEATURES), NUM_RELATIONS)
        width = network.width
        key_width = network.key_width
        self.encoder = RoutingEncoder(network, len(CALL_FEATURES), len(EDGE_FEATURES))
        self.place = nn.Linear(width, width)  # To `Memory.places`.
        self.summary = nn.Linear(width, key_width)  # To the learned part of `Memory.totals`.
        self.lane = nn.Linear(len(LANE_FEATURES), width)
        self.own = nn.Linear(len(LANE_STATE_FEATURES) + 2 * key_width, width, bias=False)
        self.context = nn.Linear(width, width)
        nn.init.normal_(self.lane.weight, std=0.2)
        nn.init.normal_(self.own.weight, std=0.2)
        nn.init.normal_(self.place.weight, std=0.03)
        max_proximity = 1 - MASK_VALUE * torch.eye(network.shortlist)
        self.register_buffer("nearest", max_proximity, persistent=False)

    def encode(self, batch: ScaledVrp[Tensor]) -> Memory:
        """Embed the tasks and the lanes."""
        static = static_data(batch)
        neighbourhoods = find_neighbourhoods(batch, static, self.network.neighbours)
        service = batch.service[..., None]
        size = batch.size[..., None]
        role = batch.role[..., None]
        features = call_features(batch, static, neighbourhoods, service, size, role)
        calls, keys, messages = self.encoder(features, neighbourhoods.graph)
        totals = torch.cat([torch.ones_like(size), size * (role == 0), self.summary(calls)], -1)
        lanes = self.lane(lane_features(batch, neighbourhoods.density, static.horizon))[:, None]
        shortlist_bonus = static.is_not_call.mT * MASK_VALUE
        return Memory(
            places=self.place(calls),
            keys=keys,
            messages=messages,
            neighbours=neighbourhoods.graph.neighbours,
            facts=static.call_table,
            totals=totals,
            fleet=lanes,
            homes=static.to_lane_end[:, None],
            closeness=neighbourhoods.density[:, None],
            day=static.horizon[:, None],
            shared=shortlist_bonus[:, None],
        )

    def observe(
        self, batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor]
    ) -> Observation:
        """Describe the lanes and their possible moves at this step."""
        is_open = state.open.float()
        keys = dynamic_keys(memory.keys, memory.messages, memory.neighbours, is_open)
        moves = estimate_moves(batch, memory, state)
        here = present_task(state)  # [B, K, M]

        lane_state, mean_open_call = lane_state_features(batch, memory, state, moves)
        key_here = gather_rows(keys, here, batch_dims=2)
        hidden = self.own(torch.cat([lane_state, mean_open_call, key_here], -1)) + memory.fleet
        agents = self.context(torch.relu(hidden)) + gather_rows(memory.places, here)

        move_heuristics = heuristics(batch, memory, state, moves)
        all_positions = here[:, :, None].expand(-1, -1, here.shape[-1], -1)
        return Observation(
            agents=agents,
            agent_distances=moves.leg.gather(-1, all_positions),
            keys=keys,
            is_open=is_open,
            heuristics=move_heuristics,
            pair_features=partial(pair_features, batch, memory, state, moves, self.nearest),
            shortlist_bonus=memory.shared,
        )
