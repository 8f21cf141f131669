"""The paper's network for a problem that the paper lacks: plain embeddings, as for its fleets."""

import torch
from torch import Tensor, nn

from runtime.problems.vrp.environment import VrpState
from runtime.problems.vrp.scaled import FINISH, FIRST_CALL, RELOAD, ScaledVrp
from train.config import Network
from train.features import Features
from train.layers import rows
from train.paper import Context, Memory, PaperPolicy, Transformer

CALL = Features(opens=0.1, closes=0.1, service=1.0, size=1.0, role=1.0, finishes=1.0, reloads=1.0)
LANE = Features(speed=1.0, closes=0.1, fixed_cost=0.5, time_cost=1.0)
STATUS = Features(clock=0.1, room=1.0, load=1.0, home=1.0, aboard=0.3, spare=0.3)


class PaperVrp(PaperPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        width = network.width
        self.call, self.place = nn.Linear(len(CALL), width), nn.Linear(4, width, bias=False)
        self.lane, self.objective = nn.Linear(len(LANE), width), nn.Linear(4, width, bias=False)
        self.status = nn.Linear(len(STATUS), width)
        self.encoder = Transformer(network)
        self.query = nn.Linear(2 * width, width, bias=False)

    def embed(self, batch: ScaledVrp[Tensor]) -> tuple[Tensor, ...]:
        index = torch.arange(batch.opens.shape[1], device=batch.opens.device)
        index = index[None, :, None].expand_as(batch.opens[..., None])
        stated = {
            n: getattr(batch, n)[..., None] for n in ("opens", "closes", "service", "size", "role")
        }
        calls = CALL(
            **stated, finishes=(index == FINISH).float(), reloads=(index == RELOAD).float()
        )
        places = torch.cat([batch.xy, rows(batch.xy, batch.partner)], -1) * (index >= FIRST_CALL)
        lanes = LANE(
            speed=batch.speed[..., None],
            closes=batch.shift[..., 1:],
            fixed_cost=batch.prices[..., :1],
            time_cost=batch.prices[..., 2:],
        )
        agents = self.lane(lanes) + self.objective(batch.objective)[:, None]
        return self.encoder(agents, self.call(calls) + self.place(places))

    def context(self, batch: ScaledVrp[Tensor], memory: Memory, state: VrpState[Tensor]) -> Context:
        names = ("clock", "room", "load", "home", "aboard", "spare")
        status = self.status(STATUS(**{name: getattr(state, name)[..., None] for name in names}))
        at_call = torch.where(state.position < state.open.shape[-1], state.position, FINISH)
        context = torch.cat([rows(memory.nodes, at_call), status], -1)
        return Context(memory.agents[:, None] + self.query(context), state.mask)
