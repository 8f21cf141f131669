"""What the compact network sees of a flow shop at each step. Time 1 is a typical operation.

A machine's overload is how much later it would finish than the mean of its stage.
"""

import torch
from torch import Tensor

from runtime.problems.ffsp.scaled import ScaledFfsp
from train.compact import PairFeatures
from train.features import Features
from train.problems.ffsp.estimates import Timing
from train.problems.ffsp.instance_features import Memory
from train.tensor_ops import MASK_VALUE, MAX_LENGTH, features_by_item

# `next_...` is expected over the machines of the job's next stage.
JOB_STATE_FEATURES = Features(
    time=1.0,
    tail=0.5,
    next_wait=0.7,
    next_time=0.7,
    next_overload=0.7,
    overload=0.7,
    end_minus_stage_clock=0.7,
)
MACHINE_STATE_FEATURES = Features(
    clock_minus_stage=1.0,
    clock_minus_mean=0.4,
    clock_minus_latest=0.6,
    clock=0.7,
    overload=(1.0, 0.3),
    work_left=(0.7, 0.15),
    stage_work_left=0.3,
    stage_finish_minus_mean=0.4,  # High at the bottleneck.
    finish_minus_latest=0.5,
    jobs_here=0.6,
    jobs_upstream=0.5,
    least_waste_upstream=1.0,  # Waste is idle time plus excess processing time.
    least_waste_here=1.0,
)
PAIR_FEATURES = Features(
    excess=(2.5, 0.7),
    time=0.8,
    tail=0.4,
    job_wait=(2.0, 0.5),  # Negative if it is the machine that waits.
    regret=(2.0, 0.6),
    assignment_prob=1.5,
    end_minus_makespan=0.6,
    end_minus_stage_finish=0.8,
)
# All are 0 if the objective is the makespan.
DUE_DATE_FEATURES = Features(
    slack=(0.6, 0.1),
    log_modified_due=0.3,
    work_left=0.5,
    log_weight=1.0,
    is_tardiness=2.0,
    is_flowtime=2.0,
)
# The initial weights of what `heuristics` returns, in its order.
HEURISTIC_WEIGHTS = {"excess": -4.0, "idle": -3.0, "regret": -2.0, "time": 0.0}


def job_state_features(memory: Memory, timing: Timing) -> Tensor:
    """Compute each job's features [B, K, T, *] at this step."""
    present_prob = timing.assignment_prob
    next_prob = memory.share * (timing.stages_away == 1).float()
    overload = timing.finish - timing.stage_finish

    def expected(machine_prob: Tensor, values: Tensor) -> Tensor:
        return (machine_prob * values).sum(2)[..., None]

    return JOB_STATE_FEATURES(
        time=timing.likely_time.mT - 1,
        tail=timing.tail.mT,
        next_wait=expected(next_prob, timing.clock - timing.earliest_end),
        next_time=expected(next_prob, memory.time),
        next_overload=expected(next_prob, overload),
        overload=expected(present_prob, overload),
        end_minus_stage_clock=expected(present_prob, timing.earliest_end - timing.stage_clock) - 1,
    )


def machine_state_features(memory: Memory, timing: Timing, allowed: Tensor) -> Tensor:
    """Compute each machine's features [B, K, M, *] at this step. `allowed` is the mask, 1 or 0."""
    clock = timing.clock
    is_upstream = (timing.stages_away >= 0).float() - allowed
    arrival = timing.earliest_end + timing.tail - timing.time_from_stage

    def mean(values: Tensor) -> Tensor:
        return (values * memory.weight).sum(2, keepdim=True)

    def least_waste(idle: Tensor, candidates: Tensor) -> Tensor:
        return (idle + memory.excess + (1 - candidates) * MASK_VALUE).amin(-1, keepdim=True)

    return MACHINE_STATE_FEATURES(
        clock_minus_stage=clock - timing.stage_clock,
        clock_minus_mean=clock - mean(clock),
        clock_minus_latest=clock - clock.amax(2, keepdim=True),
        clock=clock,
        overload=timing.finish - timing.stage_finish,
        work_left=timing.finish - clock,
        stage_work_left=timing.stage_finish - timing.stage_clock,
        stage_finish_minus_mean=timing.stage_finish - mean(timing.stage_finish),
        finish_minus_latest=timing.finish - timing.finish.amax(2, keepdim=True),
        jobs_here=timing.assignment_prob.sum(-1, keepdim=True),
        jobs_upstream=(memory.share * is_upstream).sum(-1, keepdim=True),
        least_waste_upstream=least_waste(torch.relu(arrival - clock), is_upstream),
        least_waste_here=least_waste(timing.start - clock, allowed),
    )


def due_date_features(
    batch: ScaledFfsp[Tensor], timing: Timing, allowed: Tensor, rule_weights: Tensor
) -> tuple[Tensor, Tensor]:
    """Compute the jobs' features [B, K, T, *] for a sum objective, and a prior [B, K, 1, T].

    The prior is a dispatching rule to start from: for tardiness the earliest modified due date, for
    flow time the least work left. `rule_weights` [3] weigh those two, and the job's own weight.
    """
    _, is_tardiness, is_flowtime = batch.objective[:, None, None].split(1, -1)
    work_left = timing.likely_time + timing.tail  # [B, K, 1, T]
    log_weight = torch.log(batch.weight[:, None, None] + 0.05)
    slack = batch.due[:, None, None] - timing.earliest_end - timing.tail
    slack = slack.clamp(-MAX_LENGTH, MAX_LENGTH)
    log_modified_due = torch.log(work_left + slack.clamp(min=0) + 1)
    is_open = allowed.amax(2, keepdim=True)
    counts_in_sum = (is_tardiness + is_flowtime) * is_open
    features = DUE_DATE_FEATURES(
        slack=(slack * is_tardiness).mT,
        log_modified_due=(log_modified_due * is_tardiness).mT,
        work_left=(work_left * counts_in_sum).mT,
        log_weight=(log_weight * counts_in_sum).mT,
        is_tardiness=(is_tardiness * is_open).mT,
        is_flowtime=(is_flowtime * is_open).mT,
    )

    by_due_date, by_work, by_weight = rule_weights.split(1)
    priority = log_weight * by_weight
    priority = priority - log_modified_due * by_due_date * is_tardiness
    priority = priority - (work_left + 1).log() * by_work * is_flowtime
    total_priority = (priority * is_open).sum(-1, keepdim=True)
    mean_priority = total_priority / (is_open.sum(-1, keepdim=True) + 1e-3)
    return features, (priority - mean_priority) * counts_in_sum


def heuristics(memory: Memory, timing: Timing) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Compute the features of the coarse logit, each [B, K, M, T]."""
    idle = timing.start - timing.clock
    regret = (timing.end - timing.earliest_end).clamp(0.0, 4.0)
    excess = memory.excess.clamp(max=4).expand_as(idle)
    return excess, idle.clamp(max=4), regret, timing.end - timing.start


def pair_features(memory: Memory, timing: Timing, regret: Tensor, tasks: Tensor) -> PairFeatures:
    """Describe each machine's shortlisted jobs, `tasks` [B, K, M, C]."""

    def shortlisted(table: Tensor) -> Tensor:
        return table.expand_as(regret).gather(-1, tasks)

    time = shortlisted(memory.time)
    tail = shortlisted(memory.tail)
    end = shortlisted(timing.end)
    features = PAIR_FEATURES(
        excess=shortlisted(memory.excess),
        time=time - 1,
        tail=tail,
        job_wait=shortlisted(_job_wait(timing)),
        regret=shortlisted(regret),
        assignment_prob=shortlisted(memory.share),
        end_minus_makespan=end + tail - timing.finish.amax(2, keepdim=True),
        end_minus_stage_finish=end - timing.stage_finish,
    )
    return PairFeatures(features_by_item(features, tasks.shape[-1]))


def _job_wait(timing: Timing) -> Tensor:
    machine_waits = timing.start > timing.clock
    return torch.where(machine_waits, timing.clock - timing.start, timing.clock - timing.ready)
