"""What the trainer and the exporter need to know about a problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from runtime.arrays import Array
from runtime.model.instance import Instance
from runtime.model.plan import Plan
from train.config import Network, Preset
from train.demonstration import Demonstration
from train.policy import Policy


class Size(NamedTuple):
    """What instances to generate."""

    num_tasks: int
    num_agents: int
    varied: bool = False  # A mix of what users bring, in place of the plain distribution.


# From a random generator, a number of instances, and the fields of `Size`.
InstanceGenerator = Callable[[np.random.Generator, int, int, int, bool], Sequence[Instance]]
# From a random generator and the numbers of instances, tasks and agents.
ExactSizeGenerator = Callable[[np.random.Generator, int, int, int], Sequence[Instance]]


@dataclass(frozen=True)
class ProblemSpec:
    """One problem's generator, networks, presets and training signals."""

    generate: InstanceGenerator
    policies: dict[str, Callable[[Network], Policy]]  # By architecture.
    presets: dict[str, Preset]
    validation_sizes: tuple[Size, ...]
    # From a scaled batch and its environment: a cost [B, K] to which every agent adds. Before the
    # end it includes a rough guess at the rest, which the critic then corrects.
    shaped_cost: Callable[[Any, Any], Array]
    # For a problem whose `generate` chooses the number of agents itself.
    generate_exact_size: ExactSizeGenerator | None = None
    # From an instance and the search's plan. None if the problem has no imitation.
    to_demonstration: Callable[[Any, Plan], Demonstration] | None = None
    # Whether `generate` draws rules for each batch even if it is not asked for varied ones.
    plain_batches_differ: bool = False

    def examples(
        self, rng: np.random.Generator, num_instances: int, num_tasks: int, num_agents: int
    ) -> Sequence[Instance]:
        """Generate instances to trace and check a network with."""
        if self.generate_exact_size is not None:
            return self.generate_exact_size(rng, num_instances, num_tasks, num_agents)
        return self.generate(rng, num_instances, num_tasks, num_agents, False)

    def policy(self, network: Network) -> Policy:
        """Build a network for this problem, with random weights."""
        return self.policies[network.architecture](network)
