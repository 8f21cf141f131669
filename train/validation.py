"""Greedy costs on generated instances whose seeds training never draws."""

import statistics
from collections.abc import Sequence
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

TRAINING_STREAM, VALIDATION_STREAM = 0, 1  # The first word of a seed.
CHUNK = 32  # Instances decoded together, which bounds the memory.


class Measure(NamedTuple):
    cost: float
    steps: float


def validation_set(problem: str, size: Size, count: int) -> Sequence[Instance]:
    rng = np.random.default_rng([VALIDATION_STREAM, *map(int, size)])
    generate = SPECS[problem].generate
    if problem == "vrp" or size.varied:  # The instances of one call have the same rules.
        return [each for _ in range(count) for each in generate(rng, 1, *size)]
    return generate(rng, count, *size)


def greedy_plans(policy: Policy, instances: Sequence[Instance]) -> list[tuple[Plan, int]]:
    """Each instance's plan and number of steps."""
    alike = (
        list(run) for _, run in groupby(instances, lambda e: PROBLEMS[network_name(e)].shape(e))
    )
    chunks = (run[start : start + CHUNK] for run in alike for start in range(0, len(run), CHUNK))
    return [plan for chunk in chunks for plan in _decode(policy, chunk)]


@torch.inference_mode()
def _decode(policy: Policy, instances: Sequence[Instance]) -> list[tuple[Plan, int]]:
    batch = stack([scale(instance) for instance in instances])
    env = PROBLEMS[network_name(instances[0])].environment(batch, 1)
    zeros = no_noise(env.clock.shape)
    rng, priority = np.random.default_rng(0), policy.network.priority
    step = only_if_needed(env, TorchStep(policy, batch))
    rollout = moves(env, step, lambda: zeros, rng, priority)
    waiting = np.full(env.clock[:, 0].shape, WAIT)
    actions = np.stack([waiting, *(move.taken[:, 0] for move in rollout)], 1)  # [B, steps, M]
    return [
        (plan_from_rollout(instance, tasks_taken(own)), int((own >= 0).any(-1).sum()))
        for instance, own in zip(instances, actions, strict=True)
    ]


def measure(policy: Policy, instances: Sequence[Instance], varied: bool = False) -> Measure:
    """Means. If the instances are `varied`, that of the costs is geometric, so that none rules."""
    plans, steps = zip(*greedy_plans(policy, instances), strict=True)
    costs = (
        evaluate(i, complete_plan(i, plan)).cost for i, plan in zip(instances, plans, strict=True)
    )
    mean = statistics.geometric_mean(c or 1 for c in costs) if varied else statistics.fmean(costs)
    return Measure(mean, statistics.fmean(steps))


class OnDays(NamedTuple):
    """The greedy policy on a user's own days."""

    costs: list[float]
    left_out: int  # Tasks, over all days.


def on_days(policy: Policy, days: Sequence[Instance]) -> OnDays:
    """What `runtime-solve --no-search` would give with these weights."""
    plans = (greedy_plans(policy, [day])[0][0] for day in days)
    found = [evaluate(day, complete_plan(day, plan)) for day, plan in zip(days, plans, strict=True)]
    return OnDays([each.cost for each in found], sum(len(each.unassigned_tasks) for each in found))


def comparison(before: OnDays, after: OnDays) -> str:
    """The two in words."""
    old, new = statistics.fmean(before.costs), statistics.fmean(after.costs)
    better = sum(b < a for a, b in zip(before.costs, after.costs, strict=True))
    text = (
        f"The policy alone on the {len(before.costs)} day(s) kept aside: mean cost {old:.5g} "
        "before, "
        f"{new:.5g} after ({new / old - 1 if old else 0:+.1%}); lower on {better} of them."
    )
    if before.left_out or after.left_out:
        text += f" Tasks left out: {before.left_out} before, {after.left_out} after."
    return text
