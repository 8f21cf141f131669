"""Greedy costs on instances that training never draws: generated ones, or a user's own."""

import math
import statistics
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch

from runtime.arrays import stack
from runtime.model.instance import Instance, evaluate
from runtime.model.plan import Plan
from runtime.policy.decode import moves, no_noise, only_if_needed
from runtime.problems import PROBLEMS, network_name, scale
from runtime.problems.environment import WAIT, tasks_taken
from runtime.solving.initial_plan import complete_plan, plan_from_rollout
from train.policy import Policy
from train.problems import SPECS
from train.problems.spec import Size
from train.rollout import TorchStep
from train.user_dataset import UserDataset

# The first word of a seed, which keeps training and validation apart.
TRAINING_STREAM = 0
VALIDATION_STREAM = 1
DECODE_BATCH_SIZE = 32  # Instances decoded together, which bounds the memory.
VARIANTS_PER_DAY = 4  # In a validation set that is resampled from a user's days.


class ValidationSet(NamedTuple):
    """Instances to measure a policy on, under the name that the log gives them."""

    name: str
    instances: Sequence[Instance]
    varied: bool  # Whether their costs differ widely.


class GreedyMetrics(NamedTuple):
    """Means over a validation set. The field names are keys in metrics.jsonl."""

    cost: float
    steps: float


class HeldOutResult(NamedTuple):
    """How the greedy policy does on a user's held-out days."""

    costs: list[float]
    num_unassigned: int  # Tasks, over all days.


def generated_validation_sets(problem: str, validation_size: int) -> Iterator[ValidationSet]:
    """Yield a set for each of the problem's validation sizes."""
    for size in SPECS[problem].validation_sizes:
        name = f"{size.num_tasks}/{size.num_agents}"
        if size.varied:
            name += " varied"
        # Above 100 tasks, the number of instances falls with the square of their size.
        percent_work = max(100, size.num_tasks**2 // 100)
        num_instances = max(1, validation_size * 100 // percent_work)
        yield ValidationSet(name, validation_instances(problem, size, num_instances), size.varied)


def validation_instances(problem: str, size: Size, num_instances: int) -> Sequence[Instance]:
    """Generate instances from a seed that depends on their size alone."""
    rng = np.random.default_rng([VALIDATION_STREAM, *map(int, size)])
    spec = SPECS[problem]
    if not (size.varied or spec.plain_batches_differ):
        return spec.generate(rng, num_instances, *size)
    # The instances of one call have the same rules, so each gets a call of its own.
    instances: list[Instance] = []
    for _ in range(num_instances):
        instances += spec.generate(rng, 1, *size)
    return instances


def resampled_validation_set(
    dataset: UserDataset, validation_size: int, max_tasks: int
) -> ValidationSet:
    """Draw about `validation_size` instances from a user's training days, the same each time."""
    rng = np.random.default_rng([VALIDATION_STREAM])
    instances: list[Instance] = []
    for _ in range(math.ceil(validation_size / VARIANTS_PER_DAY)):
        instances += dataset.resample(rng, VARIANTS_PER_DAY, max_tasks)
    return ValidationSet("remixed days", instances, varied=True)


def greedy_plans(policy: Policy, instances: Sequence[Instance]) -> list[tuple[Plan, int]]:
    """Decode greedily, and return each instance's plan and number of steps."""
    plans = []
    for _, group in groupby(instances, _batch_shape):
        same_shape = list(group)
        for start in range(0, len(same_shape), DECODE_BATCH_SIZE):
            plans += _decode_greedily(policy, same_shape[start : start + DECODE_BATCH_SIZE])
    return plans


def _batch_shape(instance: Instance) -> tuple[int, ...]:
    return PROBLEMS[network_name(instance)].shape(instance)


@torch.inference_mode()
def _decode_greedily(policy: Policy, instances: Sequence[Instance]) -> list[tuple[Plan, int]]:
    batch = stack([scale(instance) for instance in instances])
    env = PROBLEMS[network_name(instances[0])].environment(batch, 1)
    noise = no_noise(env.clock.shape)
    step = only_if_needed(env, TorchStep(policy, batch))
    all_wait = np.full(env.clock[:, 0].shape, WAIT)  # So that there is a step to stack.
    actions_by_step = [all_wait]
    for move in moves(env, step, lambda: noise, np.random.default_rng(0), policy.network.priority):
        actions_by_step.append(move.taken[:, 0])
    batch_actions = np.stack(actions_by_step, 1)  # [B, steps, M]

    plans = []
    for instance, actions in zip(instances, batch_actions, strict=True):
        num_steps = int((actions >= 0).any(-1).sum())
        plans.append((plan_from_rollout(instance, tasks_taken(actions)), num_steps))
    return plans


def greedy_metrics(
    policy: Policy, instances: Sequence[Instance], varied: bool = False
) -> GreedyMetrics:
    """Measure the greedy policy. The mean of `varied` costs is geometric, so none dominates."""
    plans, step_counts = zip(*greedy_plans(policy, instances), strict=True)
    costs = [
        evaluate(instance, complete_plan(instance, plan)).cost
        for instance, plan in zip(instances, plans, strict=True)
    ]
    if varied:
        mean_cost = statistics.geometric_mean(cost or 1 for cost in costs)
    else:
        mean_cost = statistics.fmean(costs)
    return GreedyMetrics(mean_cost, statistics.fmean(step_counts))


def evaluate_held_out(policy: Policy, days: Sequence[Instance]) -> HeldOutResult:
    """Find what `runtime-solve --no-search` would give on these days with these weights."""
    costs = []
    num_unassigned = 0
    for day in days:
        ((plan, _),) = greedy_plans(policy, [day])
        evaluation = evaluate(day, complete_plan(day, plan))
        costs.append(evaluation.cost)
        num_unassigned += len(evaluation.unassigned_tasks)
    return HeldOutResult(costs, num_unassigned)


def describe_change(
    before: HeldOutResult, after: HeldOutResult, subject: str = "The policy alone"
) -> str:
    """Tell the user what training gained on the held-out days."""
    old_mean = statistics.fmean(before.costs)
    new_mean = statistics.fmean(after.costs)
    change = new_mean / old_mean - 1 if old_mean else 0
    num_improved = sum(new < old for old, new in zip(before.costs, after.costs, strict=True))
    text = (
        f"{subject} on the {len(before.costs)} day(s) kept aside: "
        f"mean cost {old_mean:.5g} before, {new_mean:.5g} after ({change:+.1%}); "
        f"lower on {num_improved} of them."
    )
    if before.num_unassigned or after.num_unassigned:
        text += f" Tasks left out: {before.num_unassigned} before, {after.num_unassigned} after."
    return text
