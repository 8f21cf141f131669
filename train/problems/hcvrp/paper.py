"""The paper's embeddings for fleet routing (its appendix B.1.3)."""

import torch
from torch import Tensor, nn

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.config import Network
from train.paper import Context, Memory, PaperPolicy, Transformer
from train.tensor_ops import gather_rows


class PaperHcvrp(PaperPolicy[ScaledHcvrp[Tensor], HcvrpState[Tensor]]):
    """The paper's network for min-max fleets."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        self.depot = nn.Linear(2, width)
        self.stop = nn.Linear(4, width)
        self.vehicle = nn.Linear(4, width)
        self.status = nn.Linear(4, width)  # Of a vehicle's state at one step.
        self.encoder = Transformer(network)
        self.query = nn.Linear(3 * width, width, bias=False)

    def embed(self, batch: ScaledHcvrp[Tensor]) -> tuple[Tensor, ...]:
        """Encode the vehicles, the depot and the stops."""
        depot_xy = batch.xy[:, :1]
        stops = torch.cat([batch.xy, torch.stack([batch.demand, batch.service], -1)], -1)
        is_depot = torch.arange(stops.shape[1], device=stops.device)[:, None] == 0
        vehicles = torch.stack([batch.capacity, batch.speed], -1)
        vehicles = torch.cat([depot_xy.expand_as(vehicles), vehicles], -1)
        nodes = torch.where(is_depot, self.depot(depot_xy), self.stop(stops))
        return self.encoder(self.vehicle(vehicles), nodes)

    def context(
        self, batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor]
    ) -> Context:
        """Build each vehicle's query from its present node, the depot and its status."""
        to_depot = gather_rows(batch.distance[:, :, :1], state.position)[..., 0]  # [B, K, M]
        time_to_depot = to_depot / batch.speed[:, None]
        visited_share = 1 - state.open.float().mean(-1, keepdim=True).expand_as(time_to_depot)
        free_capacity = batch.capacity[:, None] - state.load
        status = torch.stack([state.clock, free_capacity, time_to_depot, visited_share], -1)
        status = self.status(status)
        depot = memory.nodes[:, None, :1].expand_as(status)
        context = torch.cat([gather_rows(memory.nodes, state.position), depot, status], -1)
        return Context(memory.agents[:, None] + self.query(context), state.mask)
