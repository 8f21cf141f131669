"""The paper's embeddings for fleet routing (its appendix B.1.3)."""

import torch
from torch import Tensor, nn

from runtime.problems.hcvrp.environment import HcvrpState
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from train.config import Network
from train.layers import rows
from train.paper import Context, Memory, PaperPolicy, Transformer


class PaperHcvrp(PaperPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        self.depot, self.stop = nn.Linear(2, width), nn.Linear(4, width)
        self.vehicle, self.status = nn.Linear(4, width), nn.Linear(4, width)
        self.encoder = Transformer(network)
        self.query = nn.Linear(3 * width, width, bias=False)

    def embed(self, batch: ScaledHcvrp[Tensor]) -> tuple[Tensor, ...]:
        depot = batch.xy[:, :1]
        stops = torch.cat([batch.xy, torch.stack([batch.demand, batch.service], -1)], -1)
        is_depot = torch.arange(stops.shape[1], device=stops.device)[:, None] == 0
        fleet = torch.stack([batch.capacity, batch.speed], -1)
        fleet = torch.cat([depot.expand_as(fleet), fleet], -1)
        nodes = torch.where(is_depot, self.depot(depot), self.stop(stops))
        return self.encoder(self.vehicle(fleet), nodes)

    def context(
        self, batch: ScaledHcvrp[Tensor], memory: Memory, state: HcvrpState[Tensor]
    ) -> Context:
        way_home = rows(batch.distance[:, :, :1], state.position)[..., 0] / batch.speed[:, None]
        visited = 1 - state.open.float().mean(-1, keepdim=True).expand_as(way_home)
        room = batch.capacity[:, None] - state.load
        status = self.status(torch.stack([state.clock, room, way_home, visited], -1))
        depot = memory.nodes[:, None, :1].expand_as(status)
        context = torch.cat([rows(memory.nodes, state.position), depot, status], -1)
        return Context(memory.agents[:, None] + self.query(context), state.mask)
