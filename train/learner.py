"""Draw an update's instances, and learn from them by reinforcement or by imitation."""

import copy
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from msgspec.structs import replace
from torch import Tensor, nn

from runtime.arrays import stack
from runtime.model.instance import Instance
from runtime.problems import PROBLEMS, scale
from train.anchor import drift
from train.config import Recipe, ramp
from train.imitation import Lesson, imitate, script_of
from train.policy import Outcome, Policy
from train.problems import SPECS
from train.problems.spec import Size
from train.reinforce import reinforce
from train.rollout import TorchStep
from train.team import Team
from train.validation import TRAINING_STREAM

LARGER = (1.5, 8.0)  # Factors on the tasks of a large batch.
LESSON_USES, RECENT_LESSONS = 5, 300  # Each is used about so often, while it is one of the latest.

Generate = Callable[[np.random.Generator, int, int, int, bool], Sequence[Instance]]


class Learner(nn.Module):
    """A whole update as one forward pass, which DistributedDataParallel can wrap.

    Every update draws from a seed of its own, so a checkpoint needs no generator state.
    """

    def __init__(
        self, policy: Policy, problem: str, recipe: Recipe, team: Team, generate: Generate
    ) -> None:
        super().__init__()
        self.policy, self._problem, self._recipe, self._team = policy, problem, recipe, team
        self._generate, self._lesson = generate, lru_cache(RECENT_LESSONS)(self._new_lesson)
        self.anchor = copy.deepcopy(policy).requires_grad_(False) if recipe.anchor else None

    def draw(
        self, *number: int, varied: bool = False
    ) -> tuple[Sequence[Instance], np.random.Generator]:
        """This process's part of a batch, and the generator to sample its rollouts with."""
        seed = [TRAINING_STREAM, self._recipe.seed, *number]
        # One size for the team, so that nobody waits for a process with larger instances.
        size, count = _draw_size(np.random.default_rng(seed), self._recipe)
        size = size._replace(varied=size.varied or varied)
        rng = np.random.default_rng([*seed, 1 + self._team.rank])
        return self._generate(rng, max(1, count // self._team.size), *size), rng

    def forward(self, step: int, progress: float) -> Outcome:
        """`step` counts the updates of this run, and `progress` is its share that is done."""
        outcome = self._learn(step, progress)
        if self.anchor is None:
            return outcome
        drifted = self._drift(self.anchor)
        loss = outcome.loss + self._recipe.anchor * drifted
        return outcome._replace(loss=loss, drift=drifted.item())

    def _drift(self, anchor: Policy) -> Tensor:
        """On plain instances of the presets' sizes, whatever those of this run are."""
        spec, updates = SPECS[self._problem], int(self.policy.updates)
        seed = [TRAINING_STREAM, self._recipe.seed, updates, 0, 2]
        sizes = replace(spec.presets["paper" if updates % 2 else "cpu"].recipe, large=0.0)
        size, _ = _draw_size(np.random.default_rng(seed), sizes)
        rng = np.random.default_rng([*seed, 1 + self._team.rank])
        count = max(1, self._recipe.batch // self._team.size // 2)
        batch = stack(list(map(scale, spec.generate(rng, count, size.tasks, size.agents, False))))
        return drift(self.policy, anchor, batch, PROBLEMS[self._problem].environment(batch, 1), rng)

    def _learn(self, step: int, progress: float) -> Outcome:
        recipe, updates = self._recipe, int(self.policy.updates)
        environment = PROBLEMS[self._problem].environment
        rng = np.random.default_rng([TRAINING_STREAM, recipe.seed, updates, 0, 1])
        if rng.random() < ramp(recipe.imitation, progress):
            latest = int(step * max(recipe.imitation) / LESSON_USES)
            back = int(min(latest + 1, RECENT_LESSONS) * rng.random() ** 2)
            lesson = self._lesson(updates - step, latest - back)
            return imitate(self.policy, environment(stack(lesson.instances), 1), lesson, rng)
        instances, rng = self.draw(updates)
        copies = range(recipe.copies)
        batch = stack(
            [each.turned(c, recipe.copies) for each in map(scale, instances) for c in copies]
        )
        env, decoder = environment(batch, recipe.samples), TorchStep(self.policy, batch)
        shaped_cost = partial(SPECS[self._problem].shaped_cost, batch, env)
        return reinforce(self.policy, env, decoder, shaped_cost, recipe, rng, progress)

    def _new_lesson(self, run: int, number: int) -> Lesson:
        # Reinforcement beats imitation on the plain instances, so in a mix it keeps those.
        instances, _ = self.draw(run, number, 2, varied=max(self._recipe.imitation) < 1)
        scripts = [script_of(SPECS[self._problem], each) for each in instances]
        return Lesson(list(map(scale, instances)), scripts)


def _draw_size(rng: np.random.Generator, recipe: Recipe) -> tuple[Size, int]:
    """The size of a batch's instances, and their number."""
    tasks = int(rng.integers(*recipe.tasks, endpoint=True))
    agents = int(rng.integers(*recipe.agents, endpoint=True))
    if min(recipe.tasks_per_agent) > 0:
        ratio = np.exp(rng.uniform(*np.log(recipe.tasks_per_agent)))
        agents = int(np.clip(round(tasks / ratio), *recipe.agents))
    varied = bool(rng.random() < recipe.variety)
    if rng.random() >= recipe.large:
        return Size(tasks, agents, varied), recipe.batch
    # These teach long routes and large fleets. They are dear, so they teach variety too.
    factor = float(np.exp(rng.uniform(*np.log(LARGER))))
    size = Size(round(tasks * factor), round(agents * factor ** rng.random()), recipe.variety > 0)
    return size, max(1, round(recipe.batch / factor))
