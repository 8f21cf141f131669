"""The Fenchel-Young loss, which teaches prices through the search that uses them.

Search a wave at the network's prices, slightly shaken. A stop that this sends and hindsight held
was priced too high, and one that it holds and hindsight sent too low. That difference is the
gradient of a convex loss, which is least where the search does what hindsight did.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from runtime.arrays import F64, Bools, stack
from runtime.dispatch.view import WaveView
from runtime.search.routes import Search
from train.dispatch.examples import Example
from train.dispatch.network import PricingNetwork

WORK_PER_STOP = 10_000
TEMPERATURES = np.geomspace(0.5, 0.04, 4)  # In typical legs. It starts from a good plan.
STOPS_PER_LOSS = 100  # Scales the loss, so that its gradient is seldom clipped.


class ExampleLoss(NamedTuple):
    """The loss on one example, and the share of its decisions that differ from hindsight's."""

    loss: Tensor
    share_wrong: float


def network_outputs(network: PricingNetwork, view: WaveView[np.ndarray]) -> Tensor:
    """Run the network on one view, and give its outputs [T]."""
    device = network.updates.device
    batch = WaveView(*(torch.from_numpy(field).to(device) for field in stack([view])))
    outputs: Tensor = network(batch)[0]
    return outputs.float()


def fenchel_young_loss(
    network: PricingNetwork, example: Example, noise: float, rng: np.random.Generator
) -> ExampleLoss:
    """Search one example. Only the gradient of the loss has a meaning, and not its value."""
    outputs = network_outputs(network, example.observation.view)
    shaken = outputs.detach().cpu().numpy() + noise * rng.standard_normal(len(outputs))
    is_sent = _search(example, example.observation.prices(shaken), int(rng.integers(1 << 30)))
    error = (is_sent.astype(np.float32) - example.is_sent) * example.can_wait  # [T]
    loss = outputs @ torch.from_numpy(error).to(outputs.device) / STOPS_PER_LOSS
    return ExampleLoss(loss, float(np.abs(error).sum() / example.can_wait.sum()))


def _search(example: Example, prices: F64, seed: int) -> Bools:
    """Which stops [T] a short search sends at these prices. Its plan is kept for the next."""
    may_wait = np.flatnonzero(example.can_wait)
    example.prepared.problem.tasks["price"][may_wait] = prices[may_wait]
    search = Search(example.prepared, example.plan, (seed,))
    for temperature in TEMPERATURES:
        search.run(WORK_PER_STOP * len(prices) // len(TEMPERATURES), float(temperature))
    example.plan = search.best()
    served = [location for route in example.plan for location in route]
    return np.isin(np.arange(len(prices)), served)
