"""The paper's embeddings for the flexible flow shop (its appendix B.3.3)."""

import torch
from torch import Tensor, nn

from runtime.problems.ffsp.environment import FfspState
from runtime.problems.ffsp.scaled import ScaledFfsp
from train.config import Network
from train.matnet import MatrixEncoder
from train.paper import Context, InstanceNorm, Memory, PaperPolicy, RolloutNorm


class PaperFfsp(PaperPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network, InstanceNorm if network.revision > 1 else RolloutNorm)
        width = network.width
        self.machine, self.job = nn.Linear(2, width), nn.Linear(1, width)
        self.encoder = MatrixEncoder(network, entry_features=3, norm=InstanceNorm)
        self.idle_from = nn.Linear(1, width, bias=False)
        self.ready_from = nn.Linear(1, 3 * width, bias=False)

    def embed(self, batch: ScaledFfsp[Tensor]) -> tuple[Tensor, ...]:
        time, stage = batch.time, batch.stage.float()[..., None]
        entries = torch.stack([time, (time > 0).float(), stage.expand_as(time)], -1)
        machines = self.machine(torch.cat([stage, time.mean(2, keepdim=True)], -1))
        return self.encoder(machines, self.job(time.mean(1)[..., None]), entries)

    def context(
        self, batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor]
    ) -> Context:
        now = state.clock.mean(-1, keepdim=True)
        queries = memory.agents[:, None] + self.idle_from((state.clock - now)[..., None])
        return Context(queries, state.mask, self.ready_from((state.ready - now)[..., None]))
