"""One training run: its state, one update, validation, and saving."""

import copy
import math
import statistics
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np
import torch
from torch import Tensor

from runtime.files import write_atomically
from runtime.model.instance import Instance
from runtime.problems import PROBLEMS, scale
from train import checkpoint
from train.checkpoint import CHECKPOINT, WEIGHTS, Card, Progress
from train.config import Recipe
from train.policy import Policy
from train.problems import SPECS
from train.problems.spec import Size
from train.reinforce import Outcome, Reinforce
from train.soap import Soap
from train.team import Team
from train.validation import TRAINING_STREAM, Measure, measure, validation_set

METRICS = "metrics.jsonl"
LARGER = (2.0, 8.0)  # Factors on the tasks of a large batch.


class Trainer:
    """Every update draws from a seed of its own, so a checkpoint needs no generator state."""

    def __init__(self, policy: Policy, progress: Progress, out: Path, team: Team) -> None:
        self.policy, self.progress, self.out, self.team = policy, progress, out, team
        self.recipe = progress.runs[-1].recipe
        self.mixed_precision = team.device.type == "cuda" and torch.cuda.is_bf16_supported()
        policy.to(team.device).train()
        self.average = copy.deepcopy(policy).eval()
        self._spec = SPECS[progress.problem]
        environment = PROBLEMS[progress.problem].environment
        self._loss = team.wrap(Reinforce(policy, environment, self.recipe))
        betas = (0.9, self.recipe.beta2)
        optimiser = Soap if self.recipe.optimiser == "soap" else torch.optim.Adam
        self._optimiser = optimiser(policy.parameters(), betas=betas)

    def draw(self) -> tuple[Sequence[Instance], np.random.Generator]:
        """This process's part of the next batch, and the generator to sample its rollouts with."""
        seed = [TRAINING_STREAM, self.recipe.seed, int(self.policy.updates)]
        # One size for the team, so that nobody waits for a process with larger instances.
        size, count = _draw_size(np.random.default_rng(seed), self.recipe)
        rng = np.random.default_rng([*seed, 1 + self.team.rank])
        return self._spec.generate(rng, max(1, count // self.team.size), *size), rng

    def update(self) -> Outcome:
        instances, rng = self.draw()
        scaled = [scale(instance) for instance in instances]
        with torch.autocast(self.team.device.type, torch.bfloat16, enabled=self.mixed_precision):
            outcome: Outcome = self._loss(scaled, rng, self.progress.fraction)
        self._optimiser.zero_grad()
        outcome.loss.backward()
        self._optimiser.param_groups[0]["lr"] = learning_rate(self.recipe, self.progress)
        if torch.nn.utils.clip_grad_norm_(self.policy.parameters(), 1.0).isfinite():
            self._optimiser.step()
        self.policy.updates += 1
        self.progress.step += 1
        self.progress.runs[-1].steps += 1
        decay = min(self.recipe.averaging, self.progress.step / (self.progress.step + 9))
        with torch.no_grad():
            for mean, weight in zip(
                self.average.parameters(), self.policy.parameters(), strict=True
            ):
                mean.lerp_(weight, 1 - decay)
            self.average.updates.copy_(self.policy.updates)
        return outcome

    def validate(self, recent: Sequence[Outcome]) -> dict[str, Measure]:
        """Measure the averaged weights, keep them if they are the best yet, and log it."""
        progress, measures = self.progress, {}
        for size in self._spec.validation:
            name = f"{size.tasks}/{size.agents}{' varied' if size.varied else ''}"
            count = self.recipe.validation_size * 100 // max(100, size.tasks**2 // 100)
            instances = validation_set(progress.problem, size, max(1, count))
            measures[name] = measure(self.average, instances)
        score = statistics.geometric_mean(each.cost for each in measures.values())
        if progress.best_score is None or score <= progress.best_score:
            progress.best_score = score
            card = Card(progress.problem, progress.network, progress.runs)
            checkpoint.write(self.out / WEIGHTS, card, self.average.state_dict())
        line = {
            "step": progress.step,
            "score": score,
            "validation": {name: each._asdict() for name, each in measures.items()},
            "train_cost": statistics.fmean(each.cost for each in recent),
            "train_steps": statistics.fmean(each.steps for each in recent),
            "entropy": statistics.fmean(each.entropy for each in recent),
            "learning_rate": learning_rate(self.recipe, progress),
        }
        log = self.out / METRICS
        earlier = log.read_bytes() if log.exists() else b""
        write_atomically(log, earlier + msgspec.json.encode(line) + b"\n")
        return measures

    def save(self) -> None:
        tensors = self.policy.state_dict(prefix="policy/")
        tensors |= self.average.state_dict(prefix="average/")
        for index, moments in self._optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser/{index}/{name}": value for name, value in moments.items()}
        checkpoint.write(self.out / CHECKPOINT, self.progress, tensors)

    def restore(self, tensors: dict[str, Tensor]) -> None:
        def under(prefix: str) -> dict[str, Tensor]:
            return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

        self.policy.load_state_dict(under("policy/"))
        self.average.load_state_dict(under("average/"))
        state = self._optimiser.state_dict()
        indices = {int(name.partition("/")[0]) for name in under("optimiser/")}
        state["state"] = {index: under(f"optimiser/{index}/") for index in indices}
        self._optimiser.load_state_dict(state)


def learning_rate(recipe: Recipe, progress: Progress) -> float:
    done = progress.fraction
    decay = {
        "linear": 1 - 0.98 * done,
        "cosine": (1 + math.cos(math.pi * done)) / 2,
        "steps": 0.1 ** ((done >= 0.8) + (done >= 0.95)),
    }[recipe.schedule]
    return recipe.learning_rate * decay * min(1, (progress.step + 1) / (recipe.warmup + 1))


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
    # Without a few of these, agents that meet a large instance wait for each other.
    factor = rng.uniform(*LARGER)
    size = Size(round(tasks * factor), round(agents * factor ** rng.uniform(0.4, 1)), varied)
    return size, max(1, round(recipe.batch / factor))
