"""The part `speed`: the policy against PyTorch, against one agent a step, and in batches."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import torch

from benchmarks import sets
from benchmarks.tables import print_header, print_row
from export.verify import in_torch
from runtime import Control, Instance, Solver
from runtime.arrays import F32, ArrayTuple, Ints, stack
from runtime.policy.backends import Backend
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.decode import Step, moves, no_noise, only_if_needed
from runtime.policy.manifest import Model
from runtime.problems import PROBLEMS, scale
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline
from train.checkpoint import load_policy

GREEDY = SolveOptions(search=False)
NUM_ROUNDS = 5
SEOUL_SET = "omdcpdp/seoul_n1000_m100"


class TorchBackend(Backend):
    """Runs a model's weights in eager PyTorch."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.manifest)
        policy, _ = load_policy(model.folder / model.manifest.weights.name)
        self._encode = in_torch(policy)

    def encoded(self, batch: ArrayTuple) -> AbstractContextManager[Step]:
        """Encode a batch in PyTorch, and give its decoding step."""
        return self._encode(batch)


class TimedBackend(CpuBackend):
    """Adds up the time spent in ONNX Runtime. The rest of a solve is the NumPy side."""

    seconds = 0.0

    @contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        """Encode a batch and give its decoding step, with the time of both added to `seconds`."""
        began = time.perf_counter()
        with super().encoded(batch) as step:
            self.seconds += time.perf_counter() - began

            def timed_step(state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
                began = time.perf_counter()
                outputs = step(state, noise)
                self.seconds += time.perf_counter() - began
                return outputs

            yield timed_step


class GreedyRun:
    """Solves instances of one problem greedily and one by one, through the whole pipeline."""

    def __init__(
        self, instances: Sequence[Instance], make_backend: Callable[[Model], Backend]
    ) -> None:
        self._instances = instances
        self._pipeline = Pipeline()
        problem = instances[0].problem
        self.backend = make_backend(self._pipeline.cache.model(problem))
        self._pipeline.cache.backends[problem] = self.backend

    def __call__(self) -> None:
        for instance in self._instances:
            self._pipeline.solve([instance], GREEDY, Control())


def time_in_turns(*functions: Callable[[], object], num_rounds: int = NUM_ROUNDS) -> list[float]:
    """Each function's median seconds. They take turns, so that a busy moment hits all alike."""
    seconds = np.zeros((num_rounds, len(functions)))
    for round_ in range(num_rounds):
        for index, function in enumerate(functions):
            began = time.perf_counter()
            function()
            seconds[round_, index] = time.perf_counter() - began
    return np.median(seconds, axis=0).tolist()


def run(data_folder: Path | None) -> None:
    """Print the three tables. The large pickup set is Seoul's if `data_folder` has it."""
    torch.set_num_threads(1)
    print_header(
        "One greedy solve", "set", "ours, ms", "NumPy side", "PyTorch eager, ms", "faster by"
    )
    for name in ("hcvrp/n100_m5", "omdcpdp/n100_m20", "ffsp/j50_m12"):
        _print_against_pytorch(name, sets.load(name, 24, data_folder))
    if data_folder is not None and (data_folder / f"{SEOUL_SET}.npz").is_file():
        large_label = SEOUL_SET
        large_instances = sets.load(SEOUL_SET, 8, data_folder)
    else:
        large_label = "omdcpdp, 1,000 clustered places, 100 vehicles"
        large_instances = sets.load("omdcpdp/city_n1000_m100", 8)
    _print_against_pytorch(large_label, large_instances)

    print_header(
        "All agents at once, against one a step",
        "1,000 places, 100 vehicles",
        "steps",
        "ms",
        "steps, one a step",
        "ms, one a step",
        "faster by",
    )
    _print_against_one_agent_a_step(large_instances[:2])
    _print_against_one_agent_a_step(sets.load("hcvrp/n1000_m100", 2))

    print_header(
        "Small instances in batches",
        "set",
        "one by one, a second",
        "batched, a second",
        "faster by",
    )
    solver = Solver(workers=1)
    for name in ("hcvrp/n60_m5", "omdcpdp/n50_m10", "ffsp/j20_m12"):
        _print_batched(name, sets.load(name, 128, data_folder), solver)


def _print_against_pytorch(label: str, instances: Sequence[Instance]) -> None:
    our_seconds, eager_seconds = time_in_turns(
        GreedyRun(instances, CpuBackend), GreedyRun(instances, TorchBackend)
    )
    timed_run = GreedyRun(instances, TimedBackend)
    (total_seconds,) = time_in_turns(timed_run, num_rounds=1)
    assert isinstance(timed_run.backend, TimedBackend)
    numpy_share = 1 - timed_run.backend.seconds / total_seconds
    print_row(
        label,
        f"{1000 * our_seconds / len(instances):.1f}",
        f"{numpy_share:.0%}",
        f"{1000 * eager_seconds / len(instances):.1f}",
        f"{eager_seconds / our_seconds:.1f}x",
    )


def _print_against_one_agent_a_step(instances: Sequence[Instance]) -> None:
    problem = instances[0].problem
    backend = Pipeline().cache.backend(problem)
    parallel_steps: list[int] = []
    sequential_steps: list[int] = []

    def decode_all(step_counts: list[int], one_at_a_time: bool) -> None:
        for instance in instances:
            step_counts.append(_count_greedy_steps(backend, instance, one_at_a_time))

    parallel_seconds, sequential_seconds = time_in_turns(
        partial(decode_all, parallel_steps, one_at_a_time=False),
        partial(decode_all, sequential_steps, one_at_a_time=True),
        num_rounds=1,
    )
    print_row(
        problem,
        round(statistics.fmean(parallel_steps)),
        round(1000 * parallel_seconds / len(instances)),
        round(statistics.fmean(sequential_steps)),
        round(1000 * sequential_seconds / len(instances)),
        f"{sequential_seconds / parallel_seconds:.0f}x",
    )


def _count_greedy_steps(backend: Backend, instance: Instance, one_at_a_time: bool) -> int:
    """Run one greedy rollout, and return its number of decoding steps."""
    batch = stack([scale(instance)])
    environment = PROBLEMS[instance.problem].environment(batch, 1)
    rng = np.random.default_rng(0)
    noise = no_noise(environment.clock.shape)
    with backend.encoded(batch) as step:
        decide = only_if_needed(environment, step)
        rollout = moves(environment, decide, noise.view, rng, one_at_a_time=one_at_a_time)
        return sum(1 for _ in rollout)


def _print_batched(name: str, instances: Sequence[Instance], solver: Solver) -> None:
    single_seconds, batched_seconds = time_in_turns(
        GreedyRun(instances, CpuBackend), lambda: list(solver.solve_many(instances, search=False))
    )
    print_row(
        name,
        round(len(instances) / single_seconds),
        round(len(instances) / batched_seconds),
        f"{single_seconds / batched_seconds:.1f}x",
    )
