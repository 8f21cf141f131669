"""Features of the flexible flow shop for the compact network. Time 1 is a typical operation."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.ffsp.environment import FfspState
from runtime.problems.ffsp.scaled import ScaledFfsp
from train.compact import CompactPolicy, Pairs, View
from train.config import Network
from train.layers import FAR, LONGEST, by_item, mlp, squash
from train.matnet import MatrixEncoder

HOPELESS = 2.0  # Typical operations.


class Memory(NamedTuple):
    machines: Tensor  # [B, 1, M, D]
    jobs: Tensor  # [B, 1, T, F]
    time: Tensor  # [B, 1, M, T]
    excess: Tensor  # [B, 1, M, T] over the job's fastest machine in the stage; FAR if unable
    share: Tensor  # [B, 1, M, T] how likely the machine is to get the job
    tail: Tensor  # [B, 1, M, T] the job's least time in the later stages
    peers: Tensor  # [B, 1, M, M] rows average over the machines of one stage
    apart: Tensor  # [B, 1, M, M] difference of stages
    weight: Tensor  # [B, 1, M, 1] in a mean over all machines


class CompactFfsp(CompactPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network, cue_priors=(-4.0, -3.0, -2.0, 0.0), pair_features=11)
        width, keys = network.width, network.key_width
        self.machine = mlp(6, width, width)
        self.job = mlp(3, width, width)
        self.encoder = MatrixEncoder(network, entry_features=6)
        self.machine_out = nn.Linear(width, width)
        self.key = nn.Linear(width, keys)
        self.dynamic = nn.Linear(7, keys, bias=False)
        self.own = nn.Linear(15, width, bias=False)
        self.context = nn.Linear(width, width)
        nn.init.normal_(self.own.weight, std=0.3)
        nn.init.normal_(self.dynamic.weight, std=0.4)
        nn.init.normal_(self.key.weight, std=0.03)
        nn.init.normal_(self.machine_out.weight, std=0.05)

    def encode(self, batch: ScaledFfsp[Tensor]) -> Memory:
        time, fastest = batch.time.clamp(max=LONGEST), batch.fastest.clamp(max=LONGEST)  # [B, M, T]
        able, stage = (time > 0).float(), batch.stage.float()[..., None]
        ahead = stage.transpose(1, 2) - stage  # [B, M, M] from the row's stage to the column's
        same = (ahead == 0).float()
        width = same.sum(2, keepdim=True)  # [B, M, 1] machines in the stage
        once = fastest / width  # Summed over machines, this counts each stage once.
        head, tail = (ahead < 0).float() @ once, (ahead > 0).float() @ once
        excess = (time - fastest) * able + (1 - able) * FAR
        liking = torch.exp(excess * -3)
        share = liking / (same @ liking + 1e-6)
        load = (share * time).sum(2, keepdim=True)  # [B, M, 1]
        total = once.sum(1)[..., None]  # [B, T, 1]
        last = stage.amax(1, keepdim=True)

        machines = squash(
            (stage / last.clamp(min=1) - 0.5, 2.0),
            (stage, 2.0),
            (last - stage, 2.0),
            (width.log() - 1.4, 1.0),
            (load / (load.mean(1, keepdim=True) + 1e-3) - 1, 3.0),
            ((excess * able).mean(2, keepdim=True), 1.0),
        )
        jobs = squash(
            (total - total.mean(1, keepdim=True), 1.0),
            ((head - tail).mean(1)[..., None], 1.5),
            (able.mean(1)[..., None] - 1, 2.0),
        )
        entries = squash(
            (time[..., None] - 1, 0.7),
            (excess[..., None], 1.5),
            (share[..., None], 1.5),
            ((head - head.mean(2, keepdim=True))[..., None], 1.0),
            ((tail - tail.mean(2, keepdim=True))[..., None], 1.0),
            ((stage / last.clamp(min=1) - 0.5).expand_as(time)[..., None], 2.0),
        )
        machines, jobs = self.encoder(self.machine(machines), self.job(jobs), entries)
        tables = (self.machine_out(machines), self.key(jobs), time, excess, share, tail)
        # A machine that is far too slow stands idle, and must not make the others look ahead.
        useful = torch.ones_like(width)
        if self.network.revision > 1:
            pace = (fastest * able / (time + 1e-6)).sum(2, keepdim=True)
            useful = (pace / (able.sum(2, keepdim=True) + 1e-6) * 2.5).clamp(1e-2, 1) ** 2
        peers, weight = same * useful.mT / (same @ useful), useful / useful.sum(1, keepdim=True)
        return Memory(*(table[:, None] for table in (*tables, peers, ahead.abs(), weight)))

    def observe(self, batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor]) -> View:
        clock, ready = state.clock[..., None], state.ready[:, :, None]  # [B, K, M, 1], [B, K, 1, T]
        # [B, K, M, T] how many stages the job is from the machine; negative once it has passed.
        to_come = batch.stage.float()[:, None, :, None] - state.job_stage.float()[:, :, None]
        allowed, pending = state.mask.float(), (to_come >= 0).float()
        barred = (1 - allowed) * FAR
        open_ = allowed.amax(2)  # [B, K, T]

        start = torch.maximum(clock, ready)
        idle, end = start - clock, start + memory.time
        soonest = (end + barred).amin(2, keepdim=True) * open_[:, :, None]  # [B, K, 1, T]
        regret = (end - soonest).clamp(0.0, 4.0)

        # When each machine would finish if the jobs left went to those that suit them.
        claims = memory.share * pending
        queue = (claims * memory.time).sum(-1, keepdim=True)
        finish = clock + queue
        stage_finish, stage_clock = memory.peers @ finish, memory.peers @ clock
        pressure = finish - stage_finish

        present = memory.share * allowed  # Sums to 1 over machines for each open job.
        following = memory.share * (to_come == 1).float()
        least = (present * memory.time).sum(2, keepdim=True)
        tail = (present * memory.tail).sum(2, keepdim=True)
        onward = (following * (clock - soonest)).sum(2, keepdim=True)  # Its wait in the next stage.
        jobs = squash(
            (least.transpose(2, 3) - 1, 1.0),
            (tail.transpose(2, 3), 0.5),
            (onward.transpose(2, 3), 0.7),
            ((following * memory.time).sum(2)[..., None], 0.7),
            ((following * pressure).sum(2)[..., None], 0.7),
            ((present * pressure).sum(2)[..., None], 0.7),
            ((present * (soonest - stage_clock)).sum(2)[..., None] - 1, 0.7),
        )
        keys = torch.tanh(memory.jobs + self.dynamic(jobs))

        # Is it worth waiting for a job that is still upstream?
        arrival = (soonest + tail) - (memory.tail + memory.time - memory.excess)
        upstream = pending - allowed
        waste = torch.relu(arrival - clock) + memory.excess
        loss = idle + memory.excess

        def mean(values: Tensor) -> Tensor:
            return (values * memory.weight).sum(2, keepdim=True)

        own = squash(
            (clock - stage_clock, 1.0),
            (clock - mean(clock), 0.4),
            (clock - clock.amax(2, keepdim=True), 0.6),
            (clock, 0.7),
            (pressure, 1.0),
            (pressure, 0.3),
            (queue, 0.7),
            (queue, 0.15),
            (stage_finish - stage_clock, 0.3),
            (stage_finish - mean(stage_finish), 0.4),
            (finish - finish.amax(2, keepdim=True), 0.5),
            (present.sum(-1, keepdim=True), 0.6),
            ((claims * upstream).sum(-1, keepdim=True), 0.5),
            ((waste + (1 - upstream) * FAR).amin(-1, keepdim=True), 1.0),
            ((loss + barred).amin(-1, keepdim=True), 1.0),
        )
        agents = self.context(torch.relu(memory.machines + self.own(own)))
        cues = (memory.excess.clamp(max=4).expand_as(idle), idle.clamp(max=4), regret, end - start)

        def pairs(tasks: Tensor) -> Pairs:
            def at(table: Tensor) -> Tensor:
                return table.expand_as(idle).gather(-1, tasks)

            excess, time, rest = at(memory.excess), at(memory.time), at(memory.tail)
            slack, lateness = at(clock - ready), at(regret)
            horizon = finish.amax(2, keepdim=True) - clock
            features = squash(
                (excess, 2.5),
                (excess, 0.7),
                (time - 1, 0.8),
                (rest, 0.4),
                (slack, 2.0),
                (slack, 0.5),
                (lateness, 2.0),
                (lateness, 0.6),
                (at(memory.share), 1.5),
                (torch.relu(-slack) + time + rest - horizon, 0.6),
                (torch.relu(-slack) + time - (stage_finish - clock), 0.8),
            )
            return Pairs(by_item(features, tasks.shape[-1]))

        apart = memory.apart.expand(-1, clock.shape[1], -1, -1) * 0.5
        hopeless = None
        if self.network.revision > 1:  # It would end long after the stage could have done all.
            hopeless = end > torch.maximum(stage_finish, soonest) + HOPELESS
        return View(agents, apart, keys, open_, cues, None, pairs, hopeless=hopeless)
