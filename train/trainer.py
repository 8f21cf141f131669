"""One training run: its state, one update, validation, and saving."""

import copy
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np
import torch
from torch import Tensor

from runtime.files import write_atomically
from runtime.model.instance import Instance
from train import checkpoint
from train.checkpoint import CHECKPOINT, WEIGHTS, Card, Progress
from train.config import Recipe
from train.days import Days
from train.learner import Learner
from train.policy import Outcome, Policy
from train.problems import SPECS
from train.soap import Soap
from train.team import Team
from train.validation import VALIDATION_STREAM, Measure, measure, validation_set

METRICS = "metrics.jsonl"


class Trainer:
    """The weights, their running mean and the optimiser, with the run's folder."""

    def __init__(
        self, policy: Policy, progress: Progress, out: Path, team: Team, days: Days | None = None
    ) -> None:
        self.policy, self.progress, self.out, self.team = policy, progress, out, team
        self.recipe = progress.runs[-1].recipe
        self.mixed_precision = team.device.type == "cuda" and torch.cuda.is_bf16_supported()
        policy.to(team.device).train()
        self.average = copy.deepcopy(policy).eval()
        self._spec = SPECS[progress.problem]
        self.days, generate = days, self._spec.generate if days is None else self._own_days
        self.learner = Learner(policy, progress.problem, self.recipe, team, generate)
        self._loss = team.wrap(self.learner)
        betas = (0.9, self.recipe.beta2)
        optimiser = Soap if self.recipe.optimiser == "soap" else torch.optim.Adam
        self._optimiser = optimiser(policy.parameters(), betas=betas)

    def _own_days(self, rng: np.random.Generator, count: int, *_: int) -> Sequence[Instance]:
        assert self.days is not None
        return self.days.remix(rng, count, self.recipe.tasks[1])

    def _validation_sets(self) -> Iterator[tuple[str, Sequence[Instance], bool]]:
        """Each a name, its instances, and whether their costs differ widely."""
        wanted = self.recipe.validation_size
        if self.days is not None:
            rng = np.random.default_rng([VALIDATION_STREAM])
            yield (
                "remixed days",
                [e for _ in range(-(-wanted // 4)) for e in self._own_days(rng, 4)],
                True,
            )
            return
        for size in self._spec.validation:
            name = f"{size.tasks}/{size.agents}{' varied' if size.varied else ''}"
            count = max(1, wanted * 100 // max(100, size.tasks**2 // 100))
            yield name, validation_set(self.progress.problem, size, count), size.varied

    def update(self) -> Outcome:
        with torch.autocast(self.team.device.type, torch.bfloat16, enabled=self.mixed_precision):
            outcome: Outcome = self._loss(self.progress.step, self.progress.fraction)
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
        progress, sets = self.progress, self._validation_sets()
        measures = {name: measure(self.average, own, varied) for name, own, varied in sets}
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
            "drift": statistics.fmean(each.drift for each in recent),
            "learning_rate": learning_rate(self.recipe, progress),
        }
        log = self.out / METRICS
        earlier = log.read_bytes() if log.exists() else b""
        write_atomically(log, earlier + msgspec.json.encode(line) + b"\n")
        return measures

    def save(self) -> None:
        tensors = self.policy.state_dict(prefix="policy/")
        tensors |= self.average.state_dict(prefix="average/")
        if self.learner.anchor is not None:
            tensors |= self.learner.anchor.state_dict(prefix="anchor/")
        for index, moments in self._optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser/{index}/{name}": value for name, value in moments.items()}
        checkpoint.write(self.out / CHECKPOINT, self.progress, tensors)

    def restore(self, tensors: dict[str, Tensor]) -> None:
        def under(prefix: str) -> dict[str, Tensor]:
            return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

        self.policy.load_state_dict(under("policy/"))
        self.average.load_state_dict(under("average/"))
        if self.learner.anchor is not None:
            self.learner.anchor.load_state_dict(under("anchor/"))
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
