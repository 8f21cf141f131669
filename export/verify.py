"""Compare two ways of running one policy, on whole rollouts of sizes that were not traced."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

import numpy as np
import torch

from runtime.arrays import F32, ArrayTuple, Ints, record_like, stack
from runtime.errors import BackendError
from runtime.policy.backends.base import Backend
from runtime.policy.backends.probe import Probe, RecordedStep, Tolerance
from runtime.policy.decode import Step, draw_noise, moves, no_noise
from runtime.policy.manifest import AXES
from runtime.problems import PROBLEMS, scale
from train.policy import Policy
from train.problems import SPECS
from train.rollout import TorchStep

# A way of running a policy, such as a back end's `encoded`: from a batch to its step.
Encode = Callable[[ArrayTuple], AbstractContextManager[Step]]


class Sizes(NamedTuple):
    """A size for each of `AXES`."""

    batch: int
    samples: int
    agents: int
    tasks: int


SIZES = [
    Sizes(batch=1, samples=1, agents=1, tasks=1),
    Sizes(batch=1, samples=2, agents=1, tasks=14),
    Sizes(batch=4, samples=1, agents=6, tasks=1),
    Sizes(batch=3, samples=4, agents=3, tasks=7),
    Sizes(batch=1, samples=1, agents=12, tasks=60),
]
# So small that no task falls off a shortlist by rounding.
PROBE_SIZES = Sizes(batch=1, samples=1, agents=3, tasks=10)
_TEMPERATURE = 1.5  # Of the sampled steps.


def in_torch(policy: Policy) -> Encode:
    """Run a policy in PyTorch, in the way that a back end runs its graphs."""

    @contextmanager
    def encode(batch: ArrayTuple) -> Iterator[Step]:
        with torch.inference_mode():
            yield TorchStep(policy, batch)

    return encode


def example_batch(problem: str, sizes: Sizes, rng: np.random.Generator) -> ArrayTuple:
    """Generate a scaled batch to trace or check a network with."""
    instances = SPECS[problem].examples(rng, sizes.batch, sizes.tasks, sizes.agents)
    return stack([scale(instance) for instance in instances])


def record_probe(encode: Encode, problem: str, sizes: Sizes) -> Probe:
    """Record one rollout of generated instances, with greedy and sampled steps in turn."""
    rng = np.random.default_rng(sizes)
    batch = _break_ties(example_batch(problem, sizes, rng), rng)
    env = PROBLEMS[problem].environment(batch, sizes.samples)
    recorded: list[RecordedStep] = []

    def next_noise() -> F32:
        if len(recorded) % 2 == 0:
            return no_noise(env.clock.shape)
        return draw_noise(rng, env.clock.shape, _TEMPERATURE)

    with encode(batch) as step:

        def recording_step(state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
            actions, log_prob = step(state, noise)
            recorded.append(RecordedStep(state, noise, actions, log_prob))
            return actions, log_prob

        for _ in moves(env, recording_step, next_noise, rng):
            pass
    return Probe(batch, recorded)


def compare(
    reference: Encode,
    backend: Backend,
    tolerance: Tolerance,
    complaint: str,
    all_sizes: Iterable[Sizes] = SIZES,
) -> None:
    """Raise an error with the `complaint` unless `backend` answers as `reference` does."""
    problem = backend.manifest.problem
    for sizes in all_sizes:
        probe = record_probe(reference, problem, sizes)
        if fault := probe.disagreement(backend, tolerance):
            where = ", ".join(f"{axis} {size}" for axis, size in zip(AXES, sizes, strict=True))
            raise BackendError(f"{problem}: {complaint} at {where}: {fault}. Nothing was written")


def _break_ties(batch: ArrayTuple, rng: np.random.Generator) -> ArrayTuple:
    """Nudge every number, since two back ends may rightly order equal tasks differently."""
    fields = []
    for array in batch:
        if array.dtype == np.float32:
            fields.append(array * rng.uniform(0.95, 1.05, array.shape).astype(np.float32))
        else:
            fields.append(array)
    return record_like(batch, fields)
