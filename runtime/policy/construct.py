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
from runtime.problems import PROBLEMS
from runtime.problems.environment import WAIT, Scaled, tasks_taken


class Rollout(NamedTuple):
    # Tasks as the environment numbers them. None if the policy was not used.
    plan: Plan | None
    steps: int = 0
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


def rollout_memory(shape: tuple[int, ...]) -> int:
    """The memory of one rollout of an instance, in the unit of `Backend.pair_budget`."""
    agents, tasks = shape[:2]
    return (agents + 16) * (tasks + 16) + agents * agents // 4


def temperature(problem: str, samples: int, tasks: int) -> float:
    """How boldly to sample: many rollouts can afford long shots, and a long plan cannot."""
    return min(
        3.5, max(0.5, math.sqrt(PROBLEMS[problem].sampling_heat * math.log(samples) / tasks))
    )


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
    """The best draft of each of some instances of one `shape`.

    Sampling ends early once there is `enough`. A rollout that is still going at `give_up_at`, on
    `time.perf_counter`, ends there.
    """
    best = [Rollout(None)] * len(instances)
    copies = min(backend.manifest.symmetric_copies, samples)
    chunk = max(1, min(backend.pair_budget // rollout_memory(shape), backend.most("samples")))
    heat = temperature(backend.manifest.problem, samples, shape[1])
    for copy in range(copies):
        batch = stack([each.turned(copy, copies) if copy else each for each in instances])
        share = len(range(copy, samples, copies))
        with backend.encoded(batch) as step:
            for first in range(0, share, chunk):
                rng = _LazyRandom(seed, copy, first)
                count, greedy = min(chunk, share - first), copy == first == 0
                drafts = _roll_out(backend, step, batch, count, greedy, heat, rng, give_up_at)
                for index, draft in enumerate(drafts):
                    if best[index].plan is None or draft.cost < best[index].cost:
                        best[index] = draft
                if enough():
                    return best
    return best


def _roll_out(
    backend: Backend,
    step: Step,
    batch: ArrayTuple,
    samples: int,
    greedy: bool,
    heat: float,
    rng: Random,
    give_up_at: float,
) -> Iterator[Rollout]:
    """Each instance's best of `samples` rollouts. If `greedy`, the first of them is."""
    env = PROBLEMS[backend.manifest.problem].environment(batch, samples)
    noise = no_noise(env.clock.shape)

    def next_noise() -> F32:
        # All instances get the same draws, so a plan does not depend on the rest of its batch.
        if samples > greedy:
            noise[:, int(greedy) :] = draw_noise(rng, (samples - greedy, noise.shape[2]), heat)
        return noise

    history = [np.full(env.clock.shape, WAIT)]
    for move in moves(env, only_if_needed(env, step), next_noise, rng, backend.manifest.priority):
        history.append(move.taken)
        if time.perf_counter() > give_up_at:
            break
    actions = np.array(history)  # [steps, B, K, M]
    costs = np.where(env.done, env.cost(), math.inf)  # [B, K]
    for index, sample in enumerate(costs.argmin(1)):
        own = actions[:, index, sample]
        yield Rollout(
            tasks_taken(own), int((own != WAIT).any(1).sum()), float(costs[index, sample])
        )
