"""The paper's embeddings for pickup and delivery (its appendix B.2.3)."""

import torch
from torch import Tensor, nn

from runtime.problems.omdcpdp.environment import DELIVERED, WAITING, OmdcpdpState
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp
from train.config import Network
from train.paper import Context, Memory, PaperPolicy, Transformer
from train.tensor_ops import gather_rows


class PaperOmdcpdp(PaperPolicy[ScaledOmdcpdp[Tensor], OmdcpdpState[Tensor]]):
    """The paper's network for pickup and delivery. Its nodes are the pickups, then deliveries."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        self.pickup = nn.Linear(7, width)
        self.delivery = nn.Linear(7, width)
        self.vehicle = nn.Linear(4, width)
        self.status = nn.Linear(3, width)  # Of a vehicle's state at one step.
        self.encoder = Transformer(network)
        self.query = nn.Linear(2 * width, width, bias=False)

    def embed(self, batch: ScaledOmdcpdp[Tensor]) -> tuple[Tensor, ...]:
        """Encode the vehicles and the orders' ends. Each end knows the whole order."""
        sections = [batch.speed.shape[1], batch.size.shape[1], batch.size.shape[1]]
        starts, _, _ = batch.xy.split(sections, 1)
        places = torch.cat([batch.xy, batch.service[..., None]], -1)
        _, pickups, deliveries = places.split(sections, 1)
        orders = torch.cat([pickups, deliveries, batch.size[..., None]], -1)
        vehicles = torch.cat([starts, torch.stack([batch.capacity, batch.speed], -1)], -1)
        nodes = torch.cat([self.pickup(orders), self.delivery(orders)], 1)
        return self.encoder(self.vehicle(vehicles), nodes)

    def context(
        self, batch: ScaledOmdcpdp[Tensor], memory: Memory, state: OmdcpdpState[Tensor]
    ) -> Context:
        """Build each vehicle's query from its present place and its status."""
        is_waiting = state.carrier == WAITING  # [B, K, T]
        ends_visited = (~is_waiting).float() + (state.carrier == DELIVERED).float()
        visited_share = ends_visited.mean(-1, keepdim=True).expand_as(state.clock) / 2
        free_capacity = batch.capacity[:, None] - state.load
        status = self.status(torch.stack([state.clock, free_capacity, visited_share], -1))
        here = gather_rows(torch.cat([memory.agents, memory.nodes], 1), state.position)
        queries = memory.agents[:, None] + self.query(torch.cat([here, status], -1))
        is_waiting = is_waiting[:, :, None]
        may_pick_up = state.mask & is_waiting
        may_deliver = state.mask & ~is_waiting
        return Context(queries, torch.cat([may_pick_up, may_deliver], -1))

    def task_logits(self, node_logits: Tensor, state: OmdcpdpState[Tensor]) -> Tensor:
        """Give each order the logit of its end that comes next."""
        pickups, deliveries = node_logits.split([state.carrier.shape[-1]] * 2, -1)
        return torch.where(state.carrier[:, :, None] == WAITING, pickups, deliveries)
