"""Features of the flexible flow shop for the compact network. Time 1 is a typical operation."""

from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn

from runtime.problems.ffsp.environment import FfspState
from runtime.problems.ffsp.scaled import ScaledFfsp
from train.compact import CompactPolicy, Pairs, View
from train.config import Network
from train.features import Features
from train.layers import FAR, LONGEST, by_item, mlp
from train.matnet import MatrixEncoder

HOPELESS, SHOWN_WAIT, HORIZON = 2.0, 1.0, 0.25  # In typical operations.
SHORT_LINE = 3  # Stages.

MACHINE = Features(depth=2.0, stage=2.0, stages_left=2.0, peers=1.0, load=3.0, excess=1.0)
JOB = Features(total=1.0, front_heavy=1.5, choice=2.0)
ENTRY = Features(time=0.7, excess=1.5, share=1.5, head=1.0, tail=1.0, depth=2.0)
WAITING_JOB = Features(
    time=1.0, tail=0.5, next_wait=0.7, next_time=0.7, next_pressure=0.7, pressure=0.7, done=0.7
)
OWN = Features(
    ahead_in_stage=1.0,
    ahead=0.4,
    behind_last=0.6,
    clock=0.7,
    pressure=(1.0, 0.3),
    queue=(0.7, 0.15),
    stage_queue=0.3,
    bottleneck=0.4,
    finish_before_last=0.5,
    jobs_here=0.6,
    jobs_upstream=0.5,
    least_waste_upstream=1.0,
    least_waste_here=1.0,
)
PAIR = Features(
    excess=(2.5, 0.7),
    time=0.8,
    tail=0.4,
    waited=(2.0, 0.5),
    regret=(2.0, 0.6),
    share=1.5,
    past_makespan=0.6,
    past_stage=0.8,
)
DEADLINE = Features(slack=(0.6, 0.1), rank=0.3, work=0.5, weight=1.0, tardiness=2.0, flowtime=2.0)
CUES = {"excess": -4.0, "idle": -3.0, "regret": -2.0, "time": 0.0}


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


class _Step(NamedTuple):
    """Machines [B, K, M, 1], jobs [B, K, 1, T] and their pairs [B, K, M, T] at one step."""

    clock: Tensor
    ready: Tensor
    to_come: Tensor  # Stages from the job to the machine; negative once it has passed.
    present: Tensor  # `share`, for the machines that may take the job now.
    least: Tensor  # The job's likely time in its present stage.
    tail: Tensor  # And its least time after that.
    from_here: Tensor  # Its least time from the machine's stage to its end.
    start: Tensor
    end: Tensor
    soonest: Tensor  # The job's earliest end in its present stage.
    finish: Tensor  # When the machine would be done if the jobs left went to those that suit them.
    stage_finish: Tensor
    stage_clock: Tensor


class CompactFfsp(CompactPolicy):
    def __init__(self, network: Network) -> None:
        super().__init__(network, tuple(CUES.values()), len(PAIR))
        width, keys = network.width, network.key_width
        self.machine = mlp(len(MACHINE), width, width)
        self.job = mlp(len(JOB), width, width)
        self.encoder = MatrixEncoder(network, len(ENTRY))
        self.machine_out = nn.Linear(width, width)
        self.key = nn.Linear(width, keys)
        self.dynamic = nn.Linear(len(WAITING_JOB), keys, bias=False)
        self.own = nn.Linear(len(OWN), width, bias=False)
        self.context = nn.Linear(width, width)
        if network.revision > 1:
            self.deadline = nn.Linear(len(DEADLINE), keys, bias=False)
            self.objective = nn.Linear(2, width, bias=False)
            self.urgency = nn.Parameter(torch.tensor([3.0, 3.0, 1.5]))  # See `_deadlines`.
            nn.init.normal_(self.deadline.weight, std=0.05)
            nn.init.zeros_(self.objective.weight)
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

        depth = stage / last.clamp(min=1) - 0.5
        machines = MACHINE(
            depth=depth,
            stage=stage,
            stages_left=last - stage,
            peers=width.log() - 1.4,
            load=load / (load.mean(1, keepdim=True) + 1e-3) - 1,
            excess=(excess * able).mean(2, keepdim=True),
        )
        jobs = JOB(
            total=total - total.mean(1, keepdim=True),
            front_heavy=(head - tail).mean(1)[..., None],
            choice=able.mean(1)[..., None] - 1,
        )
        entries = ENTRY(
            time=time[..., None] - 1,
            excess=excess[..., None],
            share=share[..., None],
            head=(head - head.mean(2, keepdim=True))[..., None],
            tail=(tail - tail.mean(2, keepdim=True))[..., None],
            depth=depth.expand_as(time)[..., None],
        )
        machines, jobs = self.encoder(self.machine(machines), self.job(jobs), entries)
        tables = (self.machine_out(machines), self.key(jobs), time, excess, share, tail)
        # A machine that is far too slow stands idle, and must not make the others look ahead.
        useful = torch.ones_like(width)
        if self.network.revision > 1:
            pace = (fastest * able / (time + 1e-6)).sum(2, keepdim=True)
            useful = (pace / (able.sum(2, keepdim=True) + 1e-6) * 2.5).clamp(1e-2, 1.0) ** 2
        peers, weight = same * useful.mT / (same @ useful), useful / useful.sum(1, keepdim=True)
        return Memory(*(table[:, None] for table in (*tables, peers, ahead.abs(), weight)))

    def observe(self, batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor]) -> View:
        step, allowed = self._step(batch, memory, state), state.mask.float()
        jobs = memory.jobs + self.dynamic(_waiting_jobs(memory, step))
        machines = memory.machines + self.own(_own(memory, step, allowed))
        hopeless = prior = None
        if self.network.revision > 1:
            deadlines, prior = self._deadlines(batch, step, allowed)
            jobs = jobs + self.deadline(deadlines)
            machines = machines + self.objective(batch.objective[:, None, None, 1:])
            # It would end long after the stage could have done all.
            hopeless = step.end > torch.maximum(step.stage_finish, step.soonest) + HOPELESS
            hopeless = hopeless | _is_premature(batch, step, state.mask & ~hopeless)
        keys, agents = torch.tanh(jobs), self.context(torch.relu(machines))
        idle, regret = step.start - step.clock, (step.end - step.soonest).clamp(0.0, 4.0)
        excess = memory.excess.clamp(max=4).expand_as(idle)
        cues = (excess, idle.clamp(max=4), regret, step.end - step.start)
        apart = memory.apart.expand(-1, idle.shape[1], -1, -1) * 0.5
        pairs = partial(_pairs, memory, step, regret)
        return View(agents, apart, keys, allowed.amax(2), cues, None, pairs, None, hopeless, prior)

    def _deadlines(
        self, batch: ScaledFfsp[Tensor], step: _Step, allowed: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Features [B, K, T, *] that are 0 for the makespan, and a dispatching rule to start from.

        For tardiness that is the earliest modified due date, for flow time the least work left.
        """
        _, tardiness, flowtime = batch.objective[:, None, None].split(1, -1)
        work, weight = step.least + step.tail, torch.log(batch.weight[:, None, None] + 0.05)
        slack = (batch.due[:, None, None] - step.soonest - step.tail).clamp(-LONGEST, LONGEST)
        rank = torch.log(work + slack.clamp(min=0) + 1)  # [B, K, 1, T]
        open_ = allowed.amax(2, keepdim=True)
        is_sum = (tardiness + flowtime) * open_
        features = DEADLINE(
            slack=(slack * tardiness).mT,
            rank=(rank * tardiness).mT,
            work=(work * is_sum).mT,
            weight=(weight * is_sum).mT,
            tardiness=(tardiness * open_).mT,
            flowtime=(flowtime * open_).mT,
        )
        by_due, by_work, by_weight = self.urgency.split(1)
        rule = (
            weight * by_weight - rank * by_due * tardiness - (work + 1).log() * by_work * flowtime
        )
        typical = (rule * open_).sum(-1, keepdim=True) / (open_.sum(-1, keepdim=True) + 1e-3)
        return features, (rule - typical) * is_sum

    def _step(self, batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor]) -> _Step:
        clock, ready = state.clock[..., None], state.ready[:, :, None]
        to_come = batch.stage.float()[:, None, :, None] - state.job_stage.float()[:, :, None]
        allowed, pending = state.mask.float(), (to_come >= 0).float()
        present = memory.share * allowed  # Sums to 1 over machines for each open job.
        least = (present * memory.time).sum(2, keepdim=True)
        tail = (present * memory.tail).sum(2, keepdim=True)
        from_here = memory.tail + memory.time - memory.excess
        if self.network.revision > 1:
            # Far down a line every job would mean a long wait, and so all would look alike.
            first = (ready + least + tail - from_here + (1 - pending) * FAR).amin(-1, keepdim=True)
            clock = torch.where(first < FAR / 2, torch.maximum(clock, first - SHOWN_WAIT), clock)
        start = torch.maximum(clock, ready)
        if self.network.revision > 1:
            start = start + state.delay
        end = start + memory.time
        soonest = (end + (1 - allowed) * FAR).amin(2, keepdim=True) * allowed.amax(2, keepdim=True)
        finish = clock + (memory.share * pending * memory.time).sum(-1, keepdim=True)
        jobs = to_come, present, least, tail, from_here, start, end, soonest
        return _Step(clock, ready, *jobs, finish, memory.peers @ finish, memory.peers @ clock)


def _is_premature(batch: ScaledFfsp[Tensor], step: _Step, offered: Tensor) -> Tensor:
    """On a long line, the operations [B, K, M, T] that start long after the earliest one can.

    Time only moves on for a machine. One that took such a job would be lost to all that are still
    upstream, and with many stages the gaps add up.
    """
    earliest = torch.where(offered, step.start, FAR).amin((2, 3), keepdim=True)
    is_long = batch.stage.float().amax(1)[:, None, None, None] > SHORT_LINE - 0.5
    return (step.start > earliest + HORIZON) & is_long


def _waiting_jobs(memory: Memory, step: _Step) -> Tensor:
    following = memory.share * (step.to_come == 1).float()
    pressure = step.finish - step.stage_finish

    def expected(chance: Tensor, values: Tensor) -> Tensor:
        return (chance * values).sum(2)[..., None]

    return WAITING_JOB(
        time=step.least.mT - 1,
        tail=step.tail.mT,
        next_wait=expected(following, step.clock - step.soonest),
        next_time=expected(following, memory.time),
        next_pressure=expected(following, pressure),
        pressure=expected(step.present, pressure),
        done=expected(step.present, step.soonest - step.stage_clock) - 1,
    )


def _own(memory: Memory, step: _Step, allowed: Tensor) -> Tensor:
    clock, upstream = step.clock, (step.to_come >= 0).float() - allowed

    def mean(values: Tensor) -> Tensor:
        return (values * memory.weight).sum(2, keepdim=True)

    def least_waste(idle: Tensor, among: Tensor) -> Tensor:
        return (idle + memory.excess + (1 - among) * FAR).amin(-1, keepdim=True)

    arrival = step.soonest + step.tail - step.from_here
    return OWN(
        ahead_in_stage=clock - step.stage_clock,
        ahead=clock - mean(clock),
        behind_last=clock - clock.amax(2, keepdim=True),
        clock=clock,
        pressure=step.finish - step.stage_finish,
        queue=step.finish - clock,
        stage_queue=step.stage_finish - step.stage_clock,
        bottleneck=step.stage_finish - mean(step.stage_finish),
        finish_before_last=step.finish - step.finish.amax(2, keepdim=True),
        jobs_here=step.present.sum(-1, keepdim=True),
        jobs_upstream=(memory.share * upstream).sum(-1, keepdim=True),
        least_waste_upstream=least_waste(torch.relu(arrival - clock), upstream),
        least_waste_here=least_waste(step.start - clock, allowed),
    )


def _pairs(memory: Memory, step: _Step, regret: Tensor, tasks: Tensor) -> Pairs:
    def at(table: Tensor) -> Tensor:
        return table.expand_as(regret).gather(-1, tasks)

    time, tail, end = at(memory.time), at(memory.tail), at(step.end)
    features = PAIR(
        excess=at(memory.excess),
        time=time - 1,
        tail=tail,
        waited=at(
            torch.where(step.start > step.clock, step.clock - step.start, step.clock - step.ready)
        ),
        regret=at(regret),
        share=at(memory.share),
        past_makespan=end + tail - step.finish.amax(2, keepdim=True),
        past_stage=end - step.stage_finish,
    )
    return Pairs(by_item(features, tasks.shape[-1]))
