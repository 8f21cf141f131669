"""Greedy costs on generated instances whose seeds training never draws."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from runtime.arrays import stack
from runtime.model.instance import Instance, evaluate
from runtime.model.plan import Plan
from runtime.policy.decode import moves, no_noise, only_if_needed
from runtime.problems import PROBLEMS, plan_of, scale
from runtime.problems.environment import tasks_taken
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
    return SPECS[problem].generate(rng, count, *size)


def greedy_plans(policy: Policy, instances: Sequence[Instance]) -> list[tuple[Plan, int]]:
    """Each instance's plan and number of steps. The instances share one shape."""
    chunks = (instances[start : start + CHUNK] for start in range(0, len(instances), CHUNK))
    return [plan for chunk in chunks for plan in _decode(policy, chunk)]


@torch.inference_mode()
def _decode(policy: Policy, instances: Sequence[Instance]) -> list[tuple[Plan, int]]:
    batch = stack([scale(instance) for instance in instances])
    env = PROBLEMS[instances[0].network].environment(batch, 1)
    zeros = no_noise(env.clock.shape)
    rng, priority = np.random.default_rng(0), policy.network.priority
    step = only_if_needed(env, TorchStep(policy, batch))
    rollout = moves(env, step, lambda: zeros, rng, priority)
    actions = np.stack([move.taken[:, 0] for move in rollout], 1)  # [B, steps, M]
    return [
        (plan_of(instance, tasks_taken(own)), int((own >= 0).any(-1).sum()))
        for instance, own in zip(instances, actions, strict=True)
    ]


def measure(policy: Policy, instances: Sequence[Instance]) -> Measure:
    plans, steps = zip(*greedy_plans(policy, instances), strict=True)
    costs = (evaluate(*each).cost for each in zip(instances, plans, strict=True))
    return Measure(statistics.fmean(costs), statistics.fmean(steps))
