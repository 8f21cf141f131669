"""The compact network for min-max fleets: the layers that embed their features."""

from functools import partial

import torch
from torch import Tensor, nn

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.compact import CompactPolicy, Observation
from train.config import Network
from train.problems.hcvrp.estimates import (
    FleetStatus,
    MoveEstimates,
    estimate_moves,
    fleet_status,
    overdue_vehicles,
    pruned_moves,
)
from train.problems.hcvrp.instance_features import (
    EDGE_FEATURES,
    STOP_FEATURES,
    VEHICLE_FEATURES,
    Memory,
    encoder_input,
    static_data,
    stop_work,
    vehicle_features,
)
from train.problems.hcvrp.step_features import (
    HEURISTIC_WEIGHTS,
    NUM_RELATIONS,
    PAIR_FEATURES,
    PROGRESS_FEATURES,
    SIZE_FEATURES,
    VEHICLE_STATE_FEATURES,
    heuristics,
    pair_features,
    progress_features,
    size_features,
    vehicle_state_features,
)
from train.routing_encoder import RoutingEncoder, dynamic_keys
from train.tensor_ops import MASK_VALUE, gather_rows


class CompactHcvrp(CompactPolicy[ScaledHcvrp[Tensor], Memory, HcvrpState[Tensor]]):
    """The compact network for min-max fleets."""

    nearest: Tensor  # [C, C] the proximity of two stops in one place; a stop has none to itself

    def __init__(self, network: Network) -> None:
        weights = tuple(HEURISTIC_WEIGHTS.values())
        super().__init__(network, weights, len(PAIR_FEATURES), NUM_RELATIONS)
        width = network.width
        key_width = network.key_width
        self.encoder = RoutingEncoder(network, len(STOP_FEATURES), len(EDGE_FEATURES))
        self.place = nn.Linear(width, width)  # To `Memory.places`.
        self.summary = nn.Linear(width, key_width)  # To the learned part of `Memory.totals`.
        self.vehicle = nn.Linear(len(VEHICLE_FEATURES), width)
        self.progress = nn.Linear(len(PROGRESS_FEATURES) + key_width, width, bias=False)
        self.own = nn.Linear(len(VEHICLE_STATE_FEATURES) + key_width, width, bias=False)
        self.context = nn.Linear(width, width)
        for layer in (self.vehicle, self.progress, self.own):
            nn.init.normal_(layer.weight, std=0.25)
        nn.init.normal_(self.place.weight, std=0.03)
        if network.revision > 1:
            self.extent = nn.Linear(len(SIZE_FEATURES), width, bias=False)
            nn.init.zeros_(self.extent.weight)
        max_proximity = 1 - MASK_VALUE * torch.eye(network.shortlist)
        self.register_buffer("nearest", max_proximity, persistent=False)

    def encode(self, batch: ScaledHcvrp[Tensor]) -> Memory:
        """Embed the stops and the vehicles."""
        static = static_data(batch, self.network)
        stops, keys, messages = self.encoder(*encoder_input(static))
        work = stop_work(static)
        totals = torch.cat([work, static.demand, torch.ones_like(work), self.summary(stops)], -1)
        vehicles = self.vehicle(vehicle_features(static))
        depot_bonus = static.is_depot.mT * MASK_VALUE
        return Memory(
            places=self.place(stops),
            keys=keys,
            messages=messages,
            neighbours=static.neighbours,
            facts=static.stop_table,
            totals=totals,
            fleet=vehicles[:, None],
            closeness=static.density[:, None],
            depot=depot_bonus[:, None],
            outbound=static.from_depot[:, None],
            useful=static.vehicle_weight[:, None],
        )

    def observe(
        self, batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor]
    ) -> Observation:
        """Describe the vehicles and their possible moves at this step."""
        is_open = state.open.float()
        num_vehicles = state.clock.shape[-1]
        keys = dynamic_keys(memory.keys, memory.messages, memory.neighbours, is_open)
        fleet = fleet_status(batch, memory, state, is_open)
        moves = estimate_moves(batch, memory, state, fleet, is_open)
        farthest_open = (is_open[:, :, None] * memory.outbound).amax(-1, keepdim=True)
        agents = self._embed_vehicles(batch, memory, state, keys, fleet, moves, farthest_open)
        move_heuristics = heuristics(memory, fleet, moves)
        all_positions = state.position[:, :, None].expand(-1, -1, num_vehicles, -1)
        return Observation(
            agents=agents,
            agent_distances=moves.leg.gather(-1, all_positions),
            keys=keys,
            is_open=is_open,
            heuristics=move_heuristics,
            pair_features=partial(pair_features, batch, memory, fleet, moves, self.nearest),
            shortlist_bonus=memory.depot,
            overdue=overdue_vehicles(batch, fleet, farthest_open),
            pruned=pruned_moves(memory, fleet, moves) if self.network.revision > 1 else None,
        )

    def _embed_vehicles(
        self,
        batch: ScaledHcvrp[Tensor],
        memory: Memory,
        state: HcvrpState[Tensor],
        keys: Tensor,
        fleet: FleetStatus,
        moves: MoveEstimates,
        farthest_open: Tensor,
    ) -> Tensor:
        """Each vehicle's context embedding [B, K, M, D]."""
        vehicle_state = vehicle_state_features(batch, memory, state, fleet, moves)
        key_here = gather_rows(keys, state.position, batch_dims=2)
        vehicle_state = torch.cat([vehicle_state, key_here], -1)

        progress = progress_features(fleet, moves, farthest_open)
        mean_open_stop = fleet.open_embedding / (fleet.num_open + 1)
        progress = torch.cat([progress, mean_open_stop], -1)

        hidden = memory.fleet + self.own(vehicle_state) + self.progress(progress)
        if self.network.revision > 1:
            hidden = hidden + self.extent(size_features(memory, fleet))
        return self.context(torch.relu(hidden)) + gather_rows(memory.places, state.position)
