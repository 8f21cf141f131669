"""Compare two ways of running one policy, on whole rollouts of sizes that were not traced."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
import torch

from runtime.arrays import F32, ArrayTuple, Ints, R, stack
from runtime.errors import BackendError
from runtime.policy.backends.base import Backend
from runtime.policy.backends.probe import Probe, Question, Tolerance
from runtime.policy.decode import Step, draw_noise, moves, no_noise
from runtime.policy.manifest import AXES
from runtime.problems import PROBLEMS, scale
from train.policy import Policy
from train.problems import SPECS
from train.rollout import TorchStep

Encoded = Callable[[ArrayTuple], AbstractContextManager[Step]]
Sizes = tuple[int, int, int, int]  # By `AXES`.

SIZES: list[Sizes] = [(1, 1, 1, 1), (1, 2, 1, 14), (4, 1, 6, 1), (3, 4, 3, 7), (1, 1, 12, 60)]
PROBE_SIZES: Sizes = (1, 1, 3, 10)  # So small that no task falls off a shortlist by rounding.


def in_torch(policy: Policy) -> Encoded:
    @contextmanager
    def encoded(batch: ArrayTuple) -> Iterator[Step]:
        with torch.inference_mode():
            yield TorchStep(policy, batch)

    return encoded


def record(encoded: Encoded, problem: str, sizes: Sizes) -> Probe:
    """The questions and answers of one rollout: greedy and sampled steps in turn."""
    count, samples, agents, tasks = sizes
    rng = np.random.default_rng(sizes)
    instances = SPECS[problem].examples(rng, count, tasks, agents)
    batch = _without_ties(stack([scale(instance) for instance in instances]), rng)
    env = PROBLEMS[problem].environment(batch, samples)
    questions: list[Question] = []
    with encoded(batch) as step:

        def recording(state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
            actions, log_prob = step(state, noise)
            questions.append(Question(state, noise, actions, log_prob))
            return actions, log_prob

        def noise() -> F32:
            shape = env.clock.shape
            return draw_noise(rng, shape, 1.5) if len(questions) % 2 else no_noise(shape)

        for _ in moves(env, recording, noise, rng):
            pass
    return Probe(batch, questions)


def _without_ties(batch: R, rng: np.random.Generator) -> R:
    """Nudge every number, since two back ends may rightly order equal tasks differently."""
    kind: Any = type(batch)
    return kind(
        *(
            array * rng.uniform(0.95, 1.05, array.shape).astype(np.float32)
            if array.dtype == np.float32
            else array
            for array in batch
        )
    )


def compare(
    reference: Encoded,
    backend: Backend,
    tolerance: Tolerance,
    what: str,
    sizes: Iterable[Sizes] = SIZES,
) -> None:
    problem = backend.manifest.problem
    for size in sizes:
        if fault := record(reference, problem, size).disagreement(backend, tolerance):
            where = ", ".join(f"{axis} {n}" for axis, n in zip(AXES, size, strict=True))
            raise BackendError(f"{problem}: {what} at {where}: {fault}. Nothing was written")
