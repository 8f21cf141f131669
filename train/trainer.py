"""One training run: its state, one update, validation, and saving."""

import copy
import math
import statistics
from collections.abc import Sequence
from pathlib import Path

import msgspec
import torch
from torch import Tensor

from runtime.files import write_atomically
from train import checkpoint
from train.checkpoint import CHECKPOINT, WEIGHTS, Card, Progress
from train.config import Recipe
from train.dispatch.days import OwnDays, TownDays
from train.dispatch.learner import PricingLearner
from train.dispatch.network import PricingNetwork
from train.distributed import DistributedContext
from train.learner import Learner
from train.loss import BatchResult
from train.policy import Policy
from train.soap import Soap
from train.user_dataset import UserDataset
from train.validation import GreedyMetrics

METRICS = "metrics.jsonl"
BETA1 = 0.9  # The decay of the optimiser's first moments.
MAX_GRADIENT_NORM = 1.0


class Trainer:
    """Holds the policy, its exponential moving `average`, the optimiser and the run's folder."""

    def __init__(
        self,
        policy: Policy | PricingNetwork,
        progress: Progress,
        out: Path,
        distributed: DistributedContext,
        dataset: UserDataset | OwnDays | None = None,
    ) -> None:
        self.policy = policy
        self.progress = progress
        self.out = out
        self.distributed = distributed
        self.dataset = dataset
        self.recipe = progress.runs[-1].recipe
        self.mixed_precision = distributed.device.type == "cuda" and torch.cuda.is_bf16_supported()
        policy.to(distributed.device).train()
        self.average = copy.deepcopy(policy).eval()

        self.learner = self._new_learner()
        self._compute_loss = distributed.wrap(self.learner)
        optimiser_class = Soap if self.recipe.optimiser == "soap" else torch.optim.Adam
        self._optimiser = optimiser_class(policy.parameters(), betas=(BETA1, self.recipe.beta2))

    def _new_learner(self) -> Learner | PricingLearner:
        recipe, dataset = self.recipe, self.dataset
        if isinstance(self.policy, PricingNetwork):
            days = dataset if isinstance(dataset, OwnDays) else TownDays(recipe.towns, recipe.tasks)
            return PricingLearner(self.policy, recipe, self.distributed, days, self.out)
        assert not isinstance(dataset, OwnDays)
        return Learner(self.policy, self.progress.problem, recipe, self.distributed, dataset)

    def update(self) -> BatchResult:
        """Train on one batch. A gradient that is not finite is skipped."""
        device_type = self.distributed.device.type
        with torch.autocast(device_type, torch.bfloat16, enabled=self.mixed_precision):
            result: BatchResult = self._compute_loss(self.progress.step, self.progress.fraction)
        self._optimiser.zero_grad()
        result.loss.backward()
        self._optimiser.param_groups[0]["lr"] = learning_rate(self.recipe, self.progress)
        gradient_norm = torch.nn.utils.clip_grad_norm_(self.policy.parameters(), MAX_GRADIENT_NORM)
        if gradient_norm.isfinite():
            self._optimiser.step()
        self.policy.updates += 1
        self.progress.step += 1
        self.progress.runs[-1].steps += 1
        self._update_average()
        return result

    def validate(self, recent: Sequence[BatchResult]) -> dict[str, GreedyMetrics]:
        """Measure the averaged weights, write them if they are the best yet, and log the result.

        `recent` holds the training batches since the last validation.
        """
        progress = self.progress
        metrics_by_set = self.learner.measure(self.average)  # type: ignore[arg-type]
        score = statistics.geometric_mean(metrics.cost for metrics in metrics_by_set.values())
        if progress.best_score is None or score <= progress.best_score:
            progress.best_score = score
            card = Card(progress.problem, progress.network, progress.runs)
            checkpoint.write(self.out / WEIGHTS, card, self.average.state_dict())
        self._log_metrics(score, metrics_by_set, recent)
        return metrics_by_set

    def save(self) -> None:
        """Write the checkpoint from which this run can be resumed."""
        tensors = self.policy.state_dict(prefix="policy/")
        tensors |= self.average.state_dict(prefix="average/")
        if self.learner.anchor is not None:
            tensors |= self.learner.anchor.state_dict(prefix="anchor/")
        for index, moments in self._optimiser.state_dict()["state"].items():
            tensors |= {f"optimiser/{index}/{name}": value for name, value in moments.items()}
        checkpoint.write(self.out / CHECKPOINT, self.progress, tensors)

    def restore(self, tensors: dict[str, Tensor]) -> None:
        """Load the tensors of a checkpoint that `save` wrote."""
        self.policy.load_state_dict(_under_prefix(tensors, "policy/"))
        self.average.load_state_dict(_under_prefix(tensors, "average/"))
        if self.learner.anchor is not None:
            self.learner.anchor.load_state_dict(_under_prefix(tensors, "anchor/"))
        moments = _under_prefix(tensors, "optimiser/")
        indices = {int(name.partition("/")[0]) for name in moments}
        state = self._optimiser.state_dict()
        state["state"] = {index: _under_prefix(moments, f"{index}/") for index in indices}
        self._optimiser.load_state_dict(state)

    @torch.no_grad()
    def _update_average(self) -> None:
        # Early in a run the decay is lower, so that the initial weights are soon forgotten.
        decay = min(self.recipe.averaging, self.progress.step / (self.progress.step + 9))
        for mean, weight in zip(self.average.parameters(), self.policy.parameters(), strict=True):
            mean.lerp_(weight, 1 - decay)
        self.average.updates.copy_(self.policy.updates)

    def _log_metrics(
        self, score: float, metrics_by_set: dict[str, GreedyMetrics], recent: Sequence[BatchResult]
    ) -> None:
        line = {
            "step": self.progress.step,
            "score": score,
            "validation": {name: metrics._asdict() for name, metrics in metrics_by_set.items()},
            "train_cost": statistics.fmean(result.cost for result in recent),
            "train_steps": statistics.fmean(result.num_steps for result in recent),
            "entropy": statistics.fmean(result.entropy for result in recent),
            "drift": statistics.fmean(result.drift for result in recent),
            "learning_rate": learning_rate(self.recipe, self.progress),
        }
        log = self.out / METRICS
        earlier_lines = log.read_bytes() if log.exists() else b""
        write_atomically(log, earlier_lines + msgspec.json.encode(line) + b"\n")


def _under_prefix(tensors: dict[str, Tensor], prefix: str) -> dict[str, Tensor]:
    """The tensors whose names begin with `prefix`, with that taken off."""
    return {
        name.removeprefix(prefix): tensor
        for name, tensor in tensors.items()
        if name.startswith(prefix)
    }


def learning_rate(recipe: Recipe, progress: Progress) -> float:
    """Return the learning rate at this point of the run: the peak, times decay and warm-up."""
    if recipe.schedule == "linear":
        decay = 1 - 0.98 * progress.fraction
    elif recipe.schedule == "cosine":
        decay = (1 + math.cos(math.pi * progress.fraction)) / 2
    else:
        num_cuts = sum(progress.fraction >= milestone for milestone in (0.8, 0.95))
        decay = 0.1**num_cuts
    warmup = min(1, (progress.step + 1) / (recipe.warmup + 1))
    return recipe.learning_rate * decay * warmup
