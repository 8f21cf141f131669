"""Draw an update's instances, and compute its loss by reinforcement or by imitation."""

import copy
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from msgspec.structs import replace
from torch import Tensor, nn

from runtime.arrays import stack
from runtime.model.instance import Instance
from runtime.problems import PROBLEMS, largest_batch, scale
from train.anchor import kl_from_anchor
from train.config import Recipe, ramp
from train.distributed import DistributedContext
from train.imitation import ImitationBatch, demonstrate, imitation_loss
from train.loss import BatchResult
from train.policy import Policy
from train.problems import SPECS
from train.problems.spec import Size
from train.reinforce import reinforce_loss
from train.rollout import TorchStep
from train.user_dataset import UserDataset
from train.validation import (
    TRAINING_STREAM,
    GreedyMetrics,
    generated_validation_sets,
    greedy_metrics,
    resampled_validation_set,
)

LARGE_FACTOR_RANGE = (1.5, 8.0)  # On the number of tasks, in a large batch.
# An imitation batch is used about so many times, while it is in the replay buffer of the latest.
IMITATION_BATCH_USES = 5
REPLAY_BUFFER_SIZE = 300
# The last words of seeds, which keep apart the random streams of one update.
LOSS_CHOICE_STREAM = (0, 1)
ANCHOR_STREAM = (0, 2)
IMITATION_STREAM = (2,)


class Learner(nn.Module):
    """A whole update's loss as one forward pass, which DistributedDataParallel can wrap.

    Every update draws from a seed of its own, so a checkpoint needs no generator state.
    """

    def __init__(
        self,
        policy: Policy,
        problem: str,
        recipe: Recipe,
        distributed: DistributedContext,
        dataset: UserDataset | None = None,
    ) -> None:
        super().__init__()
        self.policy = policy
        self.anchor = copy.deepcopy(policy).requires_grad_(False) if recipe.anchor else None
        self._spec = SPECS[problem]
        self._make_environment = PROBLEMS[problem].environment
        self._recipe = recipe
        self._distributed = distributed
        self._problem = problem
        self._dataset = dataset
        self._imitation_batch = lru_cache(REPLAY_BUFFER_SIZE)(self._new_imitation_batch)

    def forward(self, step: int, fraction_done: float) -> BatchResult:
        """Compute the loss of this run's update number `step`, at that point of the schedule."""
        rng = np.random.default_rng(self._seed(int(self.policy.updates), *LOSS_CHOICE_STREAM))
        if rng.random() < ramp(self._recipe.imitation, fraction_done):
            result = self._imitate(step, rng)
        else:
            result = self._reinforce(fraction_done)
        if self.anchor is None:
            return result
        drift = self._kl_penalty(self.anchor)
        return result._replace(loss=result.loss + self._recipe.anchor * drift, drift=drift.item())

    def draw_instances(
        self, *seed_words: int, force_varied: bool = False
    ) -> tuple[Sequence[Instance], np.random.Generator]:
        """Draw this process's part of a batch. Also return the generator for its rollouts."""
        seed = self._seed(*seed_words)
        # One size for all processes, so that none waits for another with larger instances.
        size, batch_size = _draw_size(np.random.default_rng(seed), self._recipe)
        if force_varied:
            size = size._replace(varied=True)
        rng = self._process_rng(seed)
        num_instances = max(1, batch_size // self._distributed.world_size)
        # Like rules can give unlike shapes: a skill that no task needs merges two vehicle classes.
        return largest_batch(self._generate(rng, num_instances, size)), rng

    def measure(self, policy: Policy) -> dict[str, GreedyMetrics]:
        """Decode each validation set greedily. The answer is by the sets' names."""
        size = self._recipe.validation_size
        if self._dataset is None:
            sets = list(generated_validation_sets(self._problem, size))
        else:
            sets = [resampled_validation_set(self._dataset, size, self._recipe.tasks[1])]
        return {name: greedy_metrics(policy, instances, varied) for name, instances, varied in sets}

    def _generate(self, rng: np.random.Generator, count: int, size: Size) -> Sequence[Instance]:
        """Draw instances. A user's days decide their own size."""
        if self._dataset is None:
            return self._spec.generate(rng, count, *size)
        return self._dataset.resample(rng, count, max_tasks=self._recipe.tasks[1])

    def _seed(self, *words: int) -> list[int]:
        return [TRAINING_STREAM, self._recipe.seed, *words]

    def _process_rng(self, seed: list[int]) -> np.random.Generator:
        """A generator that differs from process to process."""
        return np.random.default_rng([*seed, 1 + self._distributed.rank])

    def _reinforce(self, fraction_done: float) -> BatchResult:
        recipe = self._recipe
        instances, rng = self.draw_instances(int(self.policy.updates))
        symmetric_copies = []
        for scaled in map(scale, instances):
            symmetric_copies += [
                scaled.symmetric_copy(i, recipe.copies) for i in range(recipe.copies)
            ]
        batch = stack(symmetric_copies)
        env = self._make_environment(batch, recipe.samples)
        decoder = TorchStep(self.policy, batch)
        shaped_cost = partial(self._spec.shaped_cost, batch, env)
        return reinforce_loss(decoder, env, shaped_cost, recipe, rng, fraction_done)

    def _imitate(self, step: int, rng: np.random.Generator) -> BatchResult:
        """Learn from a batch of the replay buffer, more likely a recent one."""
        newest = int(step * max(self._recipe.imitation) / IMITATION_BATCH_USES)
        age = int(min(newest + 1, REPLAY_BUFFER_SIZE) * rng.random() ** 2)
        updates_before_run = int(self.policy.updates) - step
        batch = self._imitation_batch(updates_before_run, newest - age)
        env = self._make_environment(stack(batch.instances), 1)
        return imitation_loss(self.policy, env, batch, rng)

    def _new_imitation_batch(self, updates_before_run: int, index: int) -> ImitationBatch:
        # Reinforcement beats imitation on the plain instances, so in a mix it keeps those.
        is_mixed = max(self._recipe.imitation) < 1
        instances, _ = self.draw_instances(
            updates_before_run, index, *IMITATION_STREAM, force_varied=is_mixed
        )
        demonstrations = [demonstrate(self._spec, instance) for instance in instances]
        return ImitationBatch([scale(instance) for instance in instances], demonstrations)

    def _kl_penalty(self, anchor: Policy) -> Tensor:
        """The KL divergence on plain instances of the presets' sizes, whatever this run's are."""
        num_updates = int(self.policy.updates)
        seed = self._seed(num_updates, *ANCHOR_STREAM)
        preset = self._spec.presets["paper" if num_updates % 2 else "cpu"]
        size, _ = _draw_size(np.random.default_rng(seed), replace(preset.recipe, large=0.0))
        rng = self._process_rng(seed)
        num_instances = max(1, self._recipe.batch // self._distributed.world_size // 2)
        instances = self._spec.generate(rng, num_instances, size.num_tasks, size.num_agents, False)
        batch = stack([scale(instance) for instance in largest_batch(instances)])
        return kl_from_anchor(self.policy, anchor, batch, self._make_environment(batch, 1), rng)


def _draw_size(rng: np.random.Generator, recipe: Recipe) -> tuple[Size, int]:
    """The size of a batch's instances, and their number."""
    num_tasks = int(rng.integers(*recipe.tasks, endpoint=True))
    num_agents = int(rng.integers(*recipe.agents, endpoint=True))
    if min(recipe.tasks_per_agent) > 0:
        tasks_per_agent = _log_uniform(rng, recipe.tasks_per_agent)
        num_agents = int(np.clip(round(num_tasks / tasks_per_agent), *recipe.agents))
    varied = bool(rng.random() < recipe.variety)
    if rng.random() >= recipe.large:
        return Size(num_tasks, num_agents, varied), recipe.batch

    # Large batches teach long routes and large fleets. They are dear, so they teach variety too.
    factor = _log_uniform(rng, LARGE_FACTOR_RANGE)
    agent_factor = factor ** rng.random()
    size = Size(round(num_tasks * factor), round(num_agents * agent_factor), recipe.variety > 0)
    return size, max(1, round(recipe.batch / factor))


def _log_uniform(rng: np.random.Generator, bounds: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))
