"""The speed of the policy: against PyTorch, against one agent a step, and in batches."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np
import torch

from benchmarks import report, sets
from export.verify import in_torch
from runtime import Instance, Solver
from runtime.arrays import F32, ArrayTuple, Ints, stack
from runtime.policy.backends import Backend
from runtime.policy.backends.onnx import CpuBackend
from runtime.policy.decode import Step, moves, no_noise, only_if_needed
from runtime.policy.manifest import Model
from runtime.problems import PROBLEMS, scale
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Control, Pipeline
from train.checkpoint import load_policy

GREEDY = SolveOptions(search=False)
ROUNDS = 5


class TorchBackend(Backend):
    def __init__(self, model: Model) -> None:
        super().__init__(model.manifest)
        self._encoded = in_torch(load_policy(model.folder / model.manifest.weights.name)[0])

    def encoded(self, batch: ArrayTuple) -> AbstractContextManager[Step]:
        return self._encoded(batch)


class TimedBackend(CpuBackend):
    """Adds up the time spent in ONNX Runtime. The rest of a solve is the NumPy side."""

    seconds = 0.0

    @contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        began = time.perf_counter()
        with super().encoded(batch) as step:
            self.seconds += time.perf_counter() - began

            def timed(state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
                began = time.perf_counter()
                answer = step(state, noise)
                self.seconds += time.perf_counter() - began
                return answer

            yield timed


def one_by_one(
    instances: Sequence[Instance], kind: Callable[[Model], Backend]
) -> tuple[Callable[[], object], Backend]:
    """A call that solves each instance greedily, through the whole pipeline on this back end."""
    pipeline, problem = Pipeline(), instances[0].problem
    backend = pipeline.cache.backends[problem] = kind(pipeline.cache.model(problem))
    return lambda: [pipeline.solve([each], GREEDY, Control()) for each in instances], backend


def race(*calls: Callable[[], object], rounds: int = ROUNDS) -> list[float]:
    """Each call's median seconds. They take turns, so that a busy moment hits all alike."""
    times = np.zeros((rounds, len(calls)))
    for round_, (index, call) in ((r, each) for r in range(rounds) for each in enumerate(calls)):
        began = time.perf_counter()
        call()
        times[round_, index] = time.perf_counter() - began
    return np.median(times, 0).tolist()


def run(data: Path | None) -> None:
    torch.set_num_threads(1)
    report.header(
        "One greedy solve", "set", "ours, ms", "NumPy side", "PyTorch eager, ms", "faster by"
    )
    seoul = "omdcpdp/seoul_n1000_m100"
    large = sets.load("omdcpdp/city_n1000_m100", 8)
    named = {
        name: sets.load(name, 24, data)
        for name in ("hcvrp/n100_m5", "omdcpdp/n100_m20", "ffsp/j50_m12")
    }
    if data is not None and (data / f"{seoul}.npz").is_file():
        large = named[seoul] = sets.load(seoul, 8, data)
    else:
        named["omdcpdp, 1,000 clustered places, 100 vehicles"] = large
    for name, instances in named.items():
        ours, eager = race(*(one_by_one(instances, kind)[0] for kind in (CpuBackend, TorchBackend)))
        call, timed = one_by_one(instances, TimedBackend)
        (total,) = race(call, rounds=1)
        assert isinstance(timed, TimedBackend)
        ms = 1000 / len(instances)
        report.row(
            name,
            f"{ours * ms:.1f}",
            f"{1 - timed.seconds / total:.0%}",
            f"{eager * ms:.1f}",
            f"{eager / ours:.1f}x",
        )

    report.header(
        "All agents at once, against one a step",
        "1,000 places, 100 vehicles",
        "steps",
        "ms",
        "steps, one a step",
        "ms, one a step",
        "faster by",
    )
    for instances in (large[:2], sets.load("hcvrp/n1000_m100", 2)):
        _parallel_row(instances)

    report.header(
        "Small instances in batches",
        "set",
        "one by one, a second",
        "batched, a second",
        "faster by",
    )
    solver = Solver(workers=1)
    for name in ("hcvrp/n60_m5", "omdcpdp/n50_m10", "ffsp/j20_m12"):
        batch = sets.load(name, 128, data)
        single, batched = race(
            one_by_one(batch, CpuBackend)[0],
            lambda batch=batch: list(solver.solve_many(batch, search=False)),  # type: ignore[misc]
        )
        report.row(
            name,
            round(len(batch) / single),
            round(len(batch) / batched),
            f"{single / batched:.1f}x",
        )


def _parallel_row(instances: Sequence[Instance]) -> None:
    problem = instances[0].problem
    backend, steps = Pipeline().cache.backend(problem), dict[bool, list[int]]()

    def decode(one_at_a_time: bool) -> None:
        for instance in instances:
            batch = stack([scale(instance)])
            env, rng = PROBLEMS[problem].environment(batch, 1), np.random.default_rng(0)
            noise = no_noise(env.clock.shape)
            with backend.encoded(batch) as step:
                decide = only_if_needed(env, step)
                rollout = moves(env, decide, noise.view, rng, one_at_a_time=one_at_a_time)
                steps.setdefault(one_at_a_time, []).append(sum(1 for _ in rollout))

    together, singly = race(lambda: decode(False), lambda: decode(True), rounds=1)
    counts, ms = (
        [round(statistics.fmean(steps[kind])) for kind in (False, True)],
        1000 / len(instances),
    )
    report.row(
        problem,
        counts[0],
        round(together * ms),
        counts[1],
        round(singly * ms),
        f"{singly / together:.0f}x",
    )
