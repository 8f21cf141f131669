"""The paper's network for a problem that the paper lacks: plain embeddings, as for its fleets."""

import torch
from torch import Tensor, nn

from runtime.problems.vrp.environment import VrpState
from runtime.problems.vrp.scaled import FINISH, FIRST_CALL, RELOAD, ScaledVrp
from train.config import Network
from train.features import Features
from train.paper import Context, Memory, PaperPolicy, Transformer
from train.problems.vrp.step_features import present_task
from train.tensor_ops import gather_rows

CALL_FEATURES = Features(
    opens=0.1, closes=0.1, service=1.0, size=1.0, role=1.0, is_finish=1.0, is_reload=1.0
)
LANE_FEATURES = Features(speed=1.0, shift_end=0.1, fixed_cost=0.5, time_cost=1.0)
STATUS_FEATURES = Features(
    clock=0.1, free_capacity=1.0, load=1.0, to_end=1.0, orders_aboard=0.3, spare_vehicles=0.3
)


class PaperVrp(PaperPolicy[ScaledVrp[Tensor], VrpState[Tensor]]):
    """The paper's network for fleets with real rules."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        self.call = nn.Linear(len(CALL_FEATURES), width)
        self.place = nn.Linear(4, width, bias=False)  # Of a call's coordinates and its partner's.
        self.lane = nn.Linear(len(LANE_FEATURES), width)
        self.objective = nn.Linear(4, width, bias=False)
        self.status = nn.Linear(len(STATUS_FEATURES), width)
        self.encoder = Transformer(network)
        self.query = nn.Linear(2 * width, width, bias=False)

    def embed(self, batch: ScaledVrp[Tensor]) -> tuple[Tensor, ...]:
        """Encode the lanes and the tasks."""
        task = torch.arange(batch.opens.shape[1], device=batch.opens.device)
        task = task[None, :, None].expand_as(batch.opens[..., None])  # [B, T, 1]
        calls = CALL_FEATURES(
            opens=batch.opens[..., None],
            closes=batch.closes[..., None],
            service=batch.service[..., None],
            size=batch.size[..., None],
            role=batch.role[..., None],
            is_finish=(task == FINISH).float(),
            is_reload=(task == RELOAD).float(),
        )
        partner_xy = gather_rows(batch.xy, batch.partner)
        coordinates = torch.cat([batch.xy, partner_xy], -1) * (task >= FIRST_CALL)
        lanes = LANE_FEATURES(
            speed=batch.speed[..., None],
            shift_end=batch.shift[..., 1:],
            fixed_cost=batch.prices[..., :1],
            time_cost=batch.prices[..., 2:],
        )
        agents = self.lane(lanes) + self.objective(batch.objective)[:, None]
        return self.encoder(agents, self.call(calls) + self.place(coordinates))

    def context(self, batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor]) -> Context:
        """Build each lane's query from its present call and its status."""
        features = STATUS_FEATURES(
            clock=state.clock[..., None],
            free_capacity=state.room[..., None],
            load=state.load[..., None],
            to_end=state.home[..., None],
            orders_aboard=state.aboard[..., None],
            spare_vehicles=state.spare[..., None],
        )
        status = self.status(features)
        context = torch.cat([gather_rows(memory.nodes, present_task(state)), status], -1)
        return Context(memory.agents[:, None] + self.query(context), state.mask)
