"""The paper's embeddings for pickup and delivery (its appendix B.2.3)."""

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.environment import DELIVERED, WAITING, OmdcpdpState
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.config import Network
from train.layers import rows
from train.paper import Context, Memory, PaperPolicy, Transformer


class PaperOmdcpdp(PaperPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        self.pickup, self.delivery = nn.Linear(7, width), nn.Linear(7, width)
        self.vehicle, self.status = nn.Linear(4, width), nn.Linear(3, width)
        self.encoder = Transformer(network)
        self.query = nn.Linear(2 * width, width, bias=False)

    def embed(self, batch: ScaledOmdcpdp[Tensor]) -> tuple[Tensor, ...]:
        sizes = [batch.speed.shape[1], batch.size.shape[1], batch.size.shape[1]]
        starts, _, _ = batch.xy.split(sizes, 1)
        _, pickups, deliveries = torch.cat([batch.xy, batch.service[..., None]], -1).split(sizes, 1)
        orders = torch.cat([pickups, deliveries, batch.size[..., None]], -1)
        fleet = torch.cat([starts, torch.stack([batch.capacity, batch.speed], -1)], -1)
        nodes = torch.cat([self.pickup(orders), self.delivery(orders)], 1)
        return self.encoder(self.vehicle(fleet), nodes)

    def context(
        self, batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]
    ) -> Context:
        waiting = state.carrier == WAITING
        visited = (~waiting).float() + (state.carrier == DELIVERED).float()
        visited = visited.mean(-1, keepdim=True).expand_as(state.clock) / 2
        room = batch.capacity[:, None] - state.load
        status = self.status(torch.stack([state.clock, room, visited], -1))
        here = rows(torch.cat([memory.agents, memory.nodes], 1), state.position)
        queries = memory.agents[:, None] + self.query(torch.cat([here, status], -1))
        waiting = waiting[:, :, None]
        return Context(queries, torch.cat([state.mask & waiting, state.mask & ~waiting], -1))

    def per_task(self, logits: Tensor, state: OmdcpdpState[Tensor]) -> Tensor:
        pickups, deliveries = logits.split([state.carrier.shape[-1]] * 2, -1)
        return torch.where(state.carrier[:, :, None] == WAITING, pickups, deliveries)
