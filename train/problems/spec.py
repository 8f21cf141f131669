"""What the trainer and the exporter need to know about a problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from runtime.arrays import Array
from runtime.model.instance import Instance
from runtime.model.plan import Plan
from train.config import Network, Preset, Recipe
from train.policy import Policy


class Size(NamedTuple):
    tasks: int
    agents: int
    varied: bool = False


class Script(NamedTuple):
    """A plan as agents can play it. Those of one kind may take each other's routes."""

    kinds: list[int]  # [M]
    routes: dict[int, list[list[int]]]  # By kind, as the environment's tasks.
    finish: int | None  # The task by which an agent becomes free for another route.
    lead: float  # An agent waits while its clock is further ahead than this.


@dataclass(frozen=True)
class Spec:
    # From a generator, a count, and the fields of `Size`.
    generate: Callable[[np.random.Generator, int, int, int, bool], Sequence[Instance]]
    policies: dict[str, Callable[[Network], Policy]]  # By architecture.
    presets: dict[str, Preset]
    validation: tuple[Size, ...]
    # From a scaled batch and its environment: a cost [B, K] to which every agent adds. Before the
    # end it includes a rough guess at the rest, which the critic then corrects.
    shaped_cost: Callable[[Any, Any], Array]
    # Like `generate`, but with just so many agents, where that chooses their number itself.
    generate_exactly: Callable[[np.random.Generator, int, int, int], Sequence[Instance]] | None = (
        None
    )
    script: Callable[[Any, Plan], Script] | None = None  # None if there is no imitation.

    def examples(
        self, rng: np.random.Generator, count: int, tasks: int, agents: int
    ) -> Sequence[Instance]:
        """Instances to trace and check a network with."""
        if self.generate_exactly is not None:
            return self.generate_exactly(rng, count, tasks, agents)
        return self.generate(rng, count, tasks, agents, False)

    def policy(self, network: Network) -> Policy:
        return self.policies[network.architecture](network)


COMPACT_NETWORK = Network(revision=2)
PAPER_NETWORK = Network("paper", width=128, heads=8, layers=3, hidden=512, clip=10.0, revision=2)
# Plain REINFORCE on the paper's routing schedule: 100 epochs, the rate cut after 80 and 95.
PAPER_RECIPE = Recipe(
    steps=78_125,
    tasks=(1, 1),
    agents=(1, 1),
    variety=0.0,
    samples=1,
    optimiser="adam",
    learning_rate=1e-4,
    schedule="steps",
    warmup=0,
    beta2=0.999,
    entropy=(0.0, 0.0),
    standardise=False,
    critic=0.0,
    averaging=0.0,
)


def presets(paper: Preset, cpu: Recipe, compact: Network = COMPACT_NETWORK) -> dict[str, Preset]:
    """The three presets of a problem. `smoke` is `cpu` cut down to seconds."""
    smoke = replace(
        cpu,
        steps=20,
        tasks=(6, 10),
        agents=(3, 4),
        tasks_per_agent=(0.0, 0.0),
        large=0.0,
        imitation=(0.0, 0.0),
        batch=4,
        warmup=3,
        averaging=0.0,
        validate_every=10,
        validation_size=4,
    )
    return {"paper": paper, "cpu": Preset(compact, cpu), "smoke": Preset(compact, smoke)}
