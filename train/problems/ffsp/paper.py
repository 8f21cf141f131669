"""The paper's embeddings for the flexible flow shop (its appendix B.3.3)."""

import torch
from torch import Tensor, nn

from runtime.problems.ffsp.environment import FfspState
from runtime.problems.ffsp.scaled import ScaledFfsp
from train.config import Network
from train.matnet import MatrixEncoder
from train.paper import Context, InstanceNorm, Memory, PaperPolicy, RolloutNorm


class PaperFfsp(PaperPolicy[ScaledFfsp[Tensor], FfspState[Tensor]]):
    """The paper's network for flow shops. Machines are the agents, and jobs the nodes."""

    def __init__(self, network: Network) -> None:
        super().__init__(network, InstanceNorm if network.revision > 1 else RolloutNorm)
        width = network.width
        self.machine = nn.Linear(2, width)
        self.job = nn.Linear(1, width)
        self.encoder = MatrixEncoder(network, num_entry_features=3, norm=InstanceNorm)
        self.idle_from = nn.Linear(1, width, bias=False)  # Of when a machine is free.
        self.ready_from = nn.Linear(1, 3 * width, bias=False)  # Of when a job is free.

    def embed(self, batch: ScaledFfsp[Tensor]) -> tuple[Tensor, ...]:
        """Encode the machines and the jobs by the matrix of processing times."""
        time = batch.time  # [B, M, T]
        stage = batch.stage.float()[..., None]
        is_eligible = (time > 0).float()
        entries = torch.stack([time, is_eligible, stage.expand_as(time)], -1)
        machines = self.machine(torch.cat([stage, time.mean(2, keepdim=True)], -1))
        jobs = self.job(time.mean(1)[..., None])
        return self.encoder(machines, jobs, entries)

    def context(
        self, batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor]
    ) -> Context:
        """Add to machines and jobs when they are free, counted from the machines' mean clock."""
        now = state.clock.mean(-1, keepdim=True)
        queries = memory.agents[:, None] + self.idle_from((state.clock - now)[..., None])
        dynamic = self.ready_from((state.ready - now)[..., None])
        return Context(queries, state.mask, dynamic)
