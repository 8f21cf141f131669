"""Estimates of a flow shop's timing at one step, and the rules that follow from them.

Time 1 is a typical operation.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from runtime.problems.ffsp.environment import FfspState
from runtime.problems.ffsp.scaled import ScaledFfsp
from train.problems.ffsp.instance_features import Memory
from train.tensor_ops import MASK_VALUE

MAX_SHOWN_WAIT = 1.0  # For a machine's first job to arrive.
PRUNING_MARGIN = 2.0  # An operation is pruned if it ends so long after its stage could.
# On a line of more than SHORT_LINE stages, an operation is also pruned if it starts over
# MAX_START_DELAY after the earliest one.
SHORT_LINE = 3
MAX_START_DELAY = 0.25


class Timing(NamedTuple):
    """When machines, jobs and their possible operations would start and end."""

    # Of machines: [B, K, M, 1].
    clock: Tensor
    finish: Tensor  # When it would be done if the jobs left went to the machines that suit them.
    stage_clock: Tensor  # This and the next are means over the machine's stage.
    stage_finish: Tensor
    # Of jobs: [B, K, 1, T].
    ready: Tensor
    likely_time: Tensor  # In its present stage.
    earliest_end: Tensor  # In its present stage.
    tail: Tensor  # Its least time after that.
    # Of operations: [B, K, M, T].
    stages_away: Tensor  # From the job to the machine; negative once the job has passed it.
    assignment_prob: Tensor  # Of the machines that may take the job now. It sums to 1 over them.
    time_from_stage: Tensor  # The job's least time from the machine's stage to its end.
    start: Tensor
    end: Tensor


def estimate_timing(
    batch: ScaledFfsp[Tensor], memory: Memory, state: FfspState[Tensor], revision: int
) -> Timing:
    """Estimate the timing of every operation that a machine could take next."""
    clock = state.clock[..., None]
    ready = state.ready[:, :, None]
    stages_away = batch.stage.float()[:, None, :, None] - state.job_stage.float()[:, :, None]
    allowed = state.mask.float()
    is_pending = (stages_away >= 0).float()
    assignment_prob = memory.share * allowed
    likely_time = (assignment_prob * memory.time).sum(2, keepdim=True)
    tail = (assignment_prob * memory.tail).sum(2, keepdim=True)
    time_from_stage = memory.tail + memory.time - memory.excess
    if revision > 1:
        # Far down a line every job would mean a long wait, and so all would look alike.
        arrival = ready + likely_time + tail - time_from_stage
        first_arrival = (arrival + (1 - is_pending) * MASK_VALUE).amin(-1, keepdim=True)
        expects_job = first_arrival < MASK_VALUE / 2
        advanced_clock = torch.maximum(clock, first_arrival - MAX_SHOWN_WAIT)
        clock = torch.where(expects_job, advanced_clock, clock)

    start = torch.maximum(clock, ready)
    if revision > 1:
        start = start + state.delay
    end = start + memory.time
    earliest_end = (end + (1 - allowed) * MASK_VALUE).amin(2, keepdim=True)
    earliest_end = earliest_end * allowed.amax(2, keepdim=True)  # 0 for a finished job.
    finish = clock + (memory.share * is_pending * memory.time).sum(-1, keepdim=True)
    return Timing(
        clock=clock,
        finish=finish,
        stage_finish=memory.peers @ finish,
        stage_clock=memory.peers @ clock,
        ready=ready,
        likely_time=likely_time,
        earliest_end=earliest_end,
        tail=tail,
        stages_away=stages_away,
        assignment_prob=assignment_prob,
        time_from_stage=time_from_stage,
        start=start,
        end=end,
    )


def pruned_operations(batch: ScaledFfsp[Tensor], timing: Timing, mask: Tensor) -> Tensor:
    """Find the operations [B, K, M, T] that end far too late, or that it is too early to fix."""
    acceptable_end = torch.maximum(timing.stage_finish, timing.earliest_end) + PRUNING_MARGIN
    ends_too_late = timing.end > acceptable_end
    return ends_too_late | _is_premature(batch, timing, mask & ~ends_too_late)


def _is_premature(batch: ScaledFfsp[Tensor], timing: Timing, candidates: Tensor) -> Tensor:
    """On a long line, the operations [B, K, M, T] that start long after the earliest one can.

    Time only moves on for a machine. One that took such a job would be lost to all that are still
    upstream, and with many stages the gaps add up.
    """
    earliest_start = torch.where(candidates, timing.start, MASK_VALUE).amin((2, 3), keepdim=True)
    last_stage = batch.stage.float().amax(1)[:, None, None, None]  # Counted from 0.
    is_long_line = last_stage > SHORT_LINE - 0.5
    return (timing.start > earliest_start + MAX_START_DELAY) & is_long_line
