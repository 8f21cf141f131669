"""Draw an update's examples and compute its loss, and measure a network by playing whole days."""

import statistics
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np
import torch
from torch import nn

from runtime.arrays import F32, Array
from runtime.dispatch.view import WaveView
from runtime.files import make_folder, write_atomically
from runtime.formats.writer import to_json
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.result import Result
from runtime.notices import silenced
from runtime.policy.manifest import checksum
from runtime.solving.control import Control
from runtime.solving.dispatching import Networks
from runtime.solving.options import SolveOptions
from runtime.solving.replay import play_day
from train.config import Recipe
from train.dispatch.days import Days, PlayableDay
from train.dispatch.examples import Example, examples_of
from train.dispatch.hindsight import plan_with_hindsight
from train.dispatch.loss import fenchel_young_loss, network_outputs
from train.dispatch.network import PricingNetwork
from train.distributed import DistributedContext
from train.loss import BatchResult
from train.validation import TRAINING_STREAM, GreedyMetrics

PLANS = "hindsight"  # The folder of a run that keeps its days' plans.
ALL_DAYS_FROM = 0.3  # Of the schedule. Days come in gradually, since each must first be planned.


class PricingLearner(nn.Module):
    """A whole update's loss as one forward pass, which DistributedDataParallel can wrap."""

    anchor = None

    def __init__(
        self,
        network: PricingNetwork,
        recipe: Recipe,
        distributed: DistributedContext,
        days: Days,
        out: Path,
    ) -> None:
        super().__init__()
        self.network = network
        self._recipe = recipe
        self._distributed = distributed
        self._days = days
        self._plans = out / PLANS
        self._examples: dict[int, list[Example]] = {}  # By day.

    def forward(self, step: int, fraction_done: float) -> BatchResult:
        """Compute the loss of the next update. Its `cost` is the share of wrong decisions."""
        recipe, distributed = self._recipe, self._distributed
        seed = [TRAINING_STREAM, recipe.seed, int(self.network.updates), distributed.rank]
        rng = np.random.default_rng(seed)
        share = min(1.0, fraction_done / ALL_DAYS_FROM)
        num_days = min(len(self._days), recipe.batch + int(share * len(self._days)))
        losses = []
        for number in rng.integers(num_days, size=max(1, recipe.batch // distributed.world_size)):
            if examples := self._examples_of(int(number)):
                example = examples[rng.integers(len(examples))]
                losses.append(fenchel_young_loss(self.network, example, recipe.noise, rng))
        if not losses:
            nothing = sum(0 * weight.sum() for weight in self.network.parameters())
            return BatchResult(torch.as_tensor(nothing), cost=0.0, num_steps=0.0, entropy=0.0)
        loss = torch.stack([example.loss for example in losses]).mean()
        share_wrong = statistics.fmean(example.share_wrong for example in losses)
        return BatchResult(loss, cost=share_wrong, num_steps=1.0, entropy=0.0)

    def measure(self, network: PricingNetwork) -> dict[str, GreedyMetrics]:
        """Play the validation days, and give their geometric mean cost and mean number of waves."""
        days = self._days.validation_days(self._recipe.validation_size)
        cost = statistics.geometric_mean(result.cost or 1 for result in play(network, days))
        num_waves = statistics.fmean(len(day.waves) for day in days)
        return {"played days": GreedyMetrics(cost, num_waves)}

    def _examples_of(self, number: int) -> list[Example]:
        if number not in self._examples:
            day = self._days.training_day(number)
            plan = self._hindsight(day.fleet)
            self._examples[number] = list(examples_of(day.fleet, plan, day.waves, day.forecast()))
        return self._examples[number]

    def _hindsight(self, day: Fleet) -> Plan:
        """A day's plan, which is kept so that a resumed run need not make it again."""
        if not day.stops:
            return []
        path = self._plans / f"{checksum(to_json(day))[:24]}.json"
        if path.is_file():
            return msgspec.json.decode(path.read_bytes(), type=Plan)
        plan = plan_with_hindsight(day)
        make_folder(self._plans)
        write_atomically(path, msgspec.json.encode(plan))
        return plan


def play(network: PricingNetwork, days: Sequence[PlayableDay]) -> list[Result]:
    """Play days wave by wave as the runtime would, at its default effort and without the policy."""

    @torch.inference_mode()
    def price(view: WaveView[Array]) -> F32:
        return network_outputs(network, view).cpu().numpy()

    networks = Networks(price, first_plan=lambda _: (None, 0))
    results = []
    for day in days:
        waves = tuple(day.waves.tolist())
        options = SolveOptions(waves=waves, now=waves[0], history=tuple(day.history))
        with silenced():
            results.append(play_day(day.fleet, options, networks, Control()))
    return results
