"""The first stage: plans from the policy, greedy or the best of several samples."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from runtime.arrays import F32, Array, ArrayTuple, Random, stack
from runtime.model.plan import Plan
from runtime.policy.backends import Backend
from runtime.policy.decode import Step, draw_noise, moves, no_noise, only_if_needed
from runtime.policy.manifest import Manifest
from runtime.problems import PROBLEMS
from runtime.problems.environment import WAIT, Scaled, tasks_taken

MIN_TEMPERATURE = 0.5
MAX_TEMPERATURE = 3.5


class Rollout(NamedTuple):
    """What one run of the policy made of an instance."""

    # Each agent's tasks, as the environment numbers them. None if the policy was not used.
    plan: Plan | None
    steps: int = 0  # Those in which an agent moved.
    cost: float = math.inf  # In scaled units. Infinite if the rollout was cut short.


class _LazyRandom:
    """A greedy rollout draws nothing, and loading NumPy's generators takes as long as it does."""

    def __init__(self, *seed: int) -> None:
        self._seed = seed
        self._rng: Random | None = None

    def random(self, size: tuple[int, ...], dtype: Any = np.float64) -> Array:
        if self._rng is None:
            self._rng = np.random.default_rng(self._seed)
        return self._rng.random(size, dtype)


class _Sampling(NamedTuple):
    """How to draw the rollouts of each instance that run side by side."""

    num_samples: int
    num_greedy: int  # 1 if the first of them is greedy, else 0.
    temperature: float
    rng: Random


def rollout_memory(shape: tuple[int, ...]) -> int:
    """The memory of one rollout of an instance, in the unit of `Backend.pair_budget`."""
    num_agents, num_tasks = shape[:2]
    return (num_agents + 16) * (num_tasks + 16) + num_agents * num_agents // 4


def temperature(problem: str, num_samples: int, num_tasks: int) -> float:
    """How boldly to sample: many rollouts can afford long shots, and a long plan cannot."""
    unbounded = math.sqrt(PROBLEMS[problem].sampling_heat * math.log(num_samples) / num_tasks)
    return min(MAX_TEMPERATURE, max(MIN_TEMPERATURE, unbounded))


def best_rollouts(
    backend: Backend,
    instances: Sequence[Scaled],
    shape: tuple[int, ...],
    samples: int = 1,
    seed: int = 0,
    *,
    enough: Callable[[], bool] = lambda: False,
    give_up_at: float = math.inf,
) -> list[Rollout]:
    """The best of `samples` rollouts for each of some instances of one `shape`.

    The first rollout is greedy. The samples are spread over the symmetric copies, and run in
    chunks that fit the back end. Sampling ends early once there is `enough`. A rollout that is
    still going at `give_up_at`, on `time.perf_counter`, ends there.
    """
    manifest = backend.manifest
    num_copies = min(manifest.symmetric_copies, samples)
    chunk_size = max(1, min(backend.pair_budget // rollout_memory(shape), backend.most("samples")))
    sampling_temperature = temperature(manifest.problem, samples, shape[1])
    best = [Rollout(None)] * len(instances)
    for copy in range(num_copies):
        batch = _symmetric_batch(instances, copy, num_copies)
        samples_of_copy = len(range(copy, samples, num_copies))
        with backend.encoded(batch) as step:
            for first in range(0, samples_of_copy, chunk_size):
                sampling = _Sampling(
                    num_samples=min(chunk_size, samples_of_copy - first),
                    num_greedy=1 if copy == first == 0 else 0,
                    temperature=sampling_temperature,
                    rng=_LazyRandom(seed, copy, first),
                )
                rollouts = _roll_out(manifest, step, batch, sampling, give_up_at)
                for index, rollout in enumerate(rollouts):
                    if best[index].plan is None or rollout.cost < best[index].cost:
                        best[index] = rollout
                if enough():
                    return best
    return best


def _symmetric_batch(instances: Sequence[Scaled], copy: int, num_copies: int) -> Scaled:
    """A batch of one symmetric copy of each instance. Copy 0 is the original."""
    if copy == 0:
        return stack(instances)
    return stack([instance.symmetric_copy(copy, num_copies) for instance in instances])


def _roll_out(
    manifest: Manifest, step: Step, batch: ArrayTuple, sampling: _Sampling, give_up_at: float
) -> Iterator[Rollout]:
    """Run one chunk of rollouts, and give the best of each instance."""
    env = PROBLEMS[manifest.problem].environment(batch, sampling.num_samples)
    noise = no_noise(env.clock.shape)
    num_drawn = sampling.num_samples - sampling.num_greedy
    num_agents = env.clock.shape[-1]

    def next_noise() -> F32:
        # All instances get the same draws, so a plan does not depend on the rest of its batch.
        if num_drawn > 0:
            draws = draw_noise(sampling.rng, (num_drawn, num_agents), sampling.temperature)
            noise[:, sampling.num_greedy :] = draws
        return noise

    history = [np.full(env.clock.shape, WAIT)]  # So that there is an array even with no step.
    for move in moves(env, only_if_needed(env, step), next_noise, sampling.rng, manifest.priority):
        history.append(move.taken)
        if time.perf_counter() > give_up_at:
            break
    actions = np.array(history)  # [steps, B, K, M]
    costs = np.where(env.done, env.cost(), math.inf)  # [B, K]
    for instance, sample in enumerate(costs.argmin(1)):
        best_actions = actions[:, instance, sample]  # [steps, M]
        num_steps = int((best_actions != WAIT).any(1).sum())
        yield Rollout(tasks_taken(best_actions), num_steps, float(costs[instance, sample]))
