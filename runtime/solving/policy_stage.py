"""The first stage of a solve: run the policy, on instances of one shape together."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from runtime.limits import MAX_DENSE_CALLS
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.notices import notice
from runtime.policy.construct import Rollout, best_rollouts, rollout_memory
from runtime.problems import PROBLEMS, network_name, problem_of, scale
from runtime.problems.environment import Scaled
from runtime.solving.control import Control
from runtime.solving.model_cache import ModelCache
from runtime.solving.options import SolveOptions
from runtime.solving.policy_budget import PolicyBudget, policy_seconds


class PolicyOutput(NamedTuple):
    """An instance after the first stage."""

    instance: Instance
    scaled: Scaled | None  # None unless the policy saw it whole.
    rollout: Rollout  # It has no plan if the policy did not run.
    seconds: float


def group_by_shape(instances: Sequence[Instance]) -> list[list[int]]:
    """Group the positions of the instances that one network can decode together."""
    groups: dict[tuple[str, tuple[int, ...]], list[int]] = {}
    for position, instance in enumerate(instances):
        key = network_name(instance), problem_of(instance).shape(instance)
        groups.setdefault(key, []).append(position)
    return list(groups.values())


class PolicyStage:
    """Makes first plans with the models of a cache. Threads may share one stage."""

    def __init__(self, cache: ModelCache) -> None:
        self._cache = cache
        self._budget = PolicyBudget()

    def run(
        self, instances: Sequence[Instance], options: SolveOptions, control: Control
    ) -> list[PolicyOutput]:
        """Run the policy on instances of one shape, as many at a time as memory allows."""
        size = self._batch_size(instances[0], options)
        outputs = []
        for first in range(0, len(instances), size):
            outputs += self._run_batch(instances[first : first + size], options, control)
        return outputs

    def _batch_size(self, instance: Instance, options: SolveOptions) -> int:
        """How many instances like this one to decode together."""
        problem = problem_of(instance)
        shape = problem.shape(instance)
        # A time limit is for each instance, and the parts of a large one are a batch already.
        if not options.runs_policy or options.time_limit is not None or problem.may_split(shape):
            return 1
        backend = self._cache.backend(network_name(instance))
        fitting = backend.pair_budget // (rollout_memory(shape) * options.samples)
        return max(1, min(fitting, backend.most("batch")))

    def _run_batch(
        self, batch: Sequence[Instance], options: SolveOptions, control: Control
    ) -> list[PolicyOutput]:
        num_agents, num_tasks, *_ = batch[0].shape
        if num_tasks == 0:
            return [
                PolicyOutput(instance, None, Rollout([[] for _ in range(num_agents)]), 0.0)
                for instance in batch
            ]
        if self._skips_policy(batch[0], options):
            return [PolicyOutput(instance, None, Rollout(None), 0.0) for instance in batch]
        outputs = self._roll_out(batch, options, control)
        if options.samples == 1 and len(batch) == 1:
            self._budget.record(batch[0], outputs[0].seconds)
        return outputs

    def _skips_policy(self, instance: Instance, options: SolveOptions) -> bool:
        """Whether the policy is turned off, or too slow for this size or this time limit."""
        if not options.runs_policy:
            return True
        if isinstance(instance, Fleet) and instance.data.num_calls > MAX_DENSE_CALLS:
            notice(
                f"The policy takes up to {MAX_DENSE_CALLS:,} calls; a plain construction is used."
            )
            return True
        # The estimates are for a CPU, and whoever asks for a GPU wants it used.
        if self._cache.gpu is not None or not self._budget.should_skip(instance, options):
            return False
        notice(
            "The time limit is too short for the policy at this size; "
            "the search starts from a plain construction."
        )
        return True

    def _roll_out(
        self, batch: Sequence[Instance], options: SolveOptions, control: Control
    ) -> list[PolicyOutput]:
        began = time.perf_counter()
        deadline = began + policy_seconds(batch[0], options)
        network = network_name(batch[0])
        parts = PROBLEMS[network].split(batch[0])
        scaled: Sequence[Scaled] = parts.scaled if parts else list(map(scale, batch))
        rollouts = best_rollouts(
            self._cache.backend(network),
            scaled,
            parts.shape if parts else PROBLEMS[network].shape(batch[0]),
            options.samples,
            options.seed,
            enough=_SamplingClock(deadline, control).is_over,
            give_up_at=deadline if options.search else math.inf,
        )
        seconds = (time.perf_counter() - began) / len(batch)
        if parts:
            joined = Rollout(
                plan=parts.join([rollout.plan or [] for rollout in rollouts]),
                steps=max(rollout.steps for rollout in rollouts),
                cost=max(rollout.cost for rollout in rollouts),
            )
            return [PolicyOutput(batch[0], None, joined, seconds)]
        return [
            PolicyOutput(instance, arrays, rollout, seconds)
            for instance, arrays, rollout in zip(batch, scaled, rollouts, strict=True)
        ]


class _SamplingClock:
    """Is asked after each chunk of samples whether to stop."""

    def __init__(self, deadline: float, control: Control) -> None:
        self._deadline = deadline
        self._control = control
        self._chunk_began = time.perf_counter()

    def is_over(self) -> bool:
        """Whether the solve was stopped, or a chunk as long as the last would end too late."""
        now = time.perf_counter()
        chunk_seconds = now - self._chunk_began
        self._chunk_began = now
        return self._control.stop.is_set() or now + chunk_seconds > self._deadline
