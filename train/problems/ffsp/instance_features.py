"""What the compact network sees of a flow shop before the first step.

Time 1 is a typical operation. A job's head and tail, at a machine, are its least time in the
stages before and after that machine's.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.ffsp.scaled import ScaledFfsp
from train.features import Features
from train.tensor_ops import MASK_VALUE, MAX_LENGTH

MACHINE_FEATURES = Features(
    relative_stage=2.0,
    stage=2.0,
    stages_left=2.0,
    log_stage_size=1.0,
    relative_load=3.0,
    mean_excess=1.0,
)
JOB_FEATURES = Features(total_time=1.0, head_minus_tail=1.5, eligible_share=2.0)
OPERATION_FEATURES = Features(
    time=0.7, excess=1.5, assignment_prob=1.5, head=1.0, tail=1.0, relative_stage=2.0
)


class Memory(NamedTuple):
    """The encoder's output. The field names are those of the exported graphs' ports."""

    machines: Tensor  # [B, 1, M, D]
    jobs: Tensor  # [B, 1, T, F]
    time: Tensor  # [B, 1, M, T]
    excess: Tensor  # [B, 1, M, T] as in `StaticData`
    share: Tensor  # [B, 1, M, T] `StaticData.assignment_prob`
    tail: Tensor  # [B, 1, M, T]
    peers: Tensor  # [B, 1, M, M] each row averages over the machines of one stage
    apart: Tensor  # [B, 1, M, M] how many stages lie between two machines
    weight: Tensor  # [B, 1, M, 1] of each machine in a mean over all


class StaticData(NamedTuple):
    """The quantities of a batch that the features below are made of."""

    # Each [B, M, T].
    time: Tensor
    fastest: Tensor  # The job's least time in the machine's stage.
    is_eligible: Tensor  # 1 if the machine can do the job.
    stage_time_share: Tensor  # Summed over machines, this counts `fastest` once for each stage.
    head: Tensor
    tail: Tensor
    excess: Tensor  # `time` over `fastest`; MASK_VALUE if the machine is not eligible.
    assignment_prob: Tensor  # How likely the machine is to get the job, of those in its stage.
    # Each [B, M, 1].
    stage: Tensor
    stage_size: Tensor  # The number of machines in it.
    # Each [B, M, M].
    stage_offset: Tensor  # From the row's stage to the column's.
    same_stage: Tensor


def static_data(batch: ScaledFfsp[Tensor]) -> StaticData:
    """Work out each operation's head and tail, and how well its machine suits it."""
    time = batch.time.clamp(max=MAX_LENGTH)
    fastest = batch.fastest.clamp(max=MAX_LENGTH)
    is_eligible = (time > 0).float()
    stage = batch.stage.float()[..., None]
    stage_offset = stage.transpose(1, 2) - stage
    same_stage = (stage_offset == 0).float()
    stage_size = same_stage.sum(2, keepdim=True)
    stage_time_share = fastest / stage_size
    head = (stage_offset < 0).float() @ stage_time_share
    tail = (stage_offset > 0).float() @ stage_time_share
    excess = (time - fastest) * is_eligible + (1 - is_eligible) * MASK_VALUE
    affinity = torch.exp(excess * -3)
    return StaticData(
        time=time,
        fastest=fastest,
        is_eligible=is_eligible,
        stage_time_share=stage_time_share,
        head=head,
        tail=tail,
        excess=excess,
        assignment_prob=affinity / (same_stage @ affinity + 1e-6),
        stage=stage,
        stage_size=stage_size,
        stage_offset=stage_offset,
        same_stage=same_stage,
    )


def encoder_input(static: StaticData) -> tuple[Tensor, Tensor, Tensor]:
    """Compute the features of machines [B, M, *], jobs [B, T, *] and operations [B, M, T, *]."""
    load = (static.assignment_prob * static.time).sum(2, keepdim=True)  # [B, M, 1]
    total_time = static.stage_time_share.sum(1)[..., None]  # [B, T, 1]
    last_stage = static.stage.amax(1, keepdim=True)
    relative_stage = static.stage / last_stage.clamp(min=1) - 0.5
    machines = MACHINE_FEATURES(
        relative_stage=relative_stage,
        stage=static.stage,
        stages_left=last_stage - static.stage,
        log_stage_size=static.stage_size.log() - 1.4,  # 0 at the paper's four machines.
        relative_load=load / (load.mean(1, keepdim=True) + 1e-3) - 1,
        mean_excess=(static.excess * static.is_eligible).mean(2, keepdim=True),
    )
    jobs = JOB_FEATURES(
        total_time=total_time - total_time.mean(1, keepdim=True),
        head_minus_tail=(static.head - static.tail).mean(1)[..., None],
        eligible_share=static.is_eligible.mean(1)[..., None] - 1,
    )
    operations = OPERATION_FEATURES(
        time=static.time[..., None] - 1,
        excess=static.excess[..., None],
        assignment_prob=static.assignment_prob[..., None],
        head=(static.head - static.head.mean(2, keepdim=True))[..., None],
        tail=(static.tail - static.tail.mean(2, keepdim=True))[..., None],
        relative_stage=relative_stage.expand_as(static.time)[..., None],
    )
    return machines, jobs, operations


def averaging_weights(static: StaticData, revision: int) -> tuple[Tensor, Tensor]:
    """Return the machines' weights in a mean over a stage [B, M, M], and over all [B, M, 1]."""
    usefulness = torch.ones_like(static.stage_size)
    if revision > 1:
        # A machine that is far too slow stands idle, and must not make the others look ahead.
        speed = (static.fastest * static.is_eligible / (static.time + 1e-6)).sum(2, keepdim=True)
        mean_speed = speed / (static.is_eligible.sum(2, keepdim=True) + 1e-6)
        usefulness = (mean_speed * 2.5).clamp(1e-2, 1.0) ** 2
    in_stage = static.same_stage * usefulness.mT / (static.same_stage @ usefulness)
    overall = usefulness / usefulness.sum(1, keepdim=True)
    return in_stage, overall
