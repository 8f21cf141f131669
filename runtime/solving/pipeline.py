"""From instances to checked results: policy, then search, with the models kept loaded."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from runtime.errors import InputError
from runtime.limits import check_whole
from runtime.model.plan import Evaluation
from runtime.model.result import Result
from runtime.policy.backends import Backend, open_backend
from runtime.policy.construct import Draft, construct, footprint
from runtime.policy.manifest import Model, load_model
from runtime.problems import PROBLEMS, Instance
from runtime.problems.environment import Scaled
from runtime.solving.options import Options

POLICY_SHARE = 0.6  # Of a time limit, at most, where a search follows.


@dataclass
class Control:
    """Lets a caller watch a solve, and cut it short for the best plans so far."""

    stop: threading.Event = field(default_factory=threading.Event)
    report: Callable[[float], None] = lambda progress: None  # Of one search, from 0 to 1.

    def carry_on(self, progress: float) -> bool:
        self.report(progress)
        return not self.stop.is_set()


class Started(NamedTuple):
    """An instance after the policy."""

    instance: Instance
    scaled: Scaled | None  # None if there is nothing to plan.
    draft: Draft
    seconds: float


class Pipeline:
    """Threads may share one."""

    def __init__(
        self, artifacts: Path | None = None, gpu: int | None = None, engine: str | None = None
    ) -> None:
        if engine not in (None, "onnx", "trt"):
            raise InputError(f"the engine must be 'onnx' or 'trt', found {engine!r}")
        if gpu is not None:
            check_whole("the GPU's number", gpu, 0)
        self.artifacts, self.engine = artifacts, engine
        # Engines run on nothing but a GPU, so asking for them asks for the first one.
        self.gpu = 0 if gpu is None and engine == "trt" else gpu
        self.models: dict[str, Model] = {}
        self.backends: dict[str, Backend] = {}
        self._lock = threading.RLock()

    def model(self, problem: str) -> Model:
        with self._lock:
            if problem not in self.models:
                self.models[problem] = load_model(problem, self.artifacts)
            return self.models[problem]

    def backend(self, problem: str) -> Backend:
        with self._lock:
            if problem not in self.backends:
                self.backends[problem] = open_backend(self.model(problem), self.gpu, self.engine)
            return self.backends[problem]

    def load(self, problem: str, options: Options) -> None:
        """Do now what would otherwise count against the first time limit."""
        if options.policy:
            self.backend(problem)
        if options.search:
            from runtime.solving.improve import load_search

            load_search(problem)

    def start(
        self, instances: Sequence[Instance], options: Options, control: Control
    ) -> list[Started]:
        """Run the policy, on instances of equal shape together."""
        groups: dict[tuple[str, tuple[int, ...]], list[int]] = {}
        for index, instance in enumerate(instances):
            groups.setdefault((instance.problem, instance.shape), []).append(index)
        started: dict[int, Started] = {}
        for (problem, shape), indices in groups.items():
            self.load(problem, options)
            size = 1
            if options.policy and options.time_limit is None:
                backend = self.backend(problem)
                size = backend.pair_budget // (footprint(shape) * options.samples)
                size = max(1, min(size, backend.most("batch")))
            for first in range(0, len(indices), size):
                part = indices[first : first + size]
                batch = [instances[index] for index in part]
                started.update(zip(part, self._start(batch, options, control), strict=True))
        return [started[index] for index in range(len(instances))]

    def _start(self, batch: list[Instance], options: Options, control: Control) -> list[Started]:
        began, shape = time.perf_counter(), batch[0].shape
        if shape[1] == 0:
            return [
                Started(each, None, Draft([[] for _ in range(shape[0])]), 0.0) for each in batch
            ]
        scaled: list[Scaled] = [instance.scaled() for instance in batch]
        drafts = [Draft(None)] * len(batch)
        if options.policy:
            due = began + (options.time_limit or math.inf) * (POLICY_SHARE if options.search else 1)
            marks = [time.perf_counter()]

            def enough() -> bool:
                """Whether another chunk of samples, as long as the last, would end too late."""
                marks.append(time.perf_counter())
                return control.stop.is_set() or 2 * marks[-1] - marks[-2] > due

            drafts = construct(
                self.backend(batch[0].problem),
                scaled,
                shape,
                options.samples,
                options.seed,
                enough=enough,
                give_up_at=due if options.search else math.inf,
            )
            if drafts[0].plan is None:
                logging.getLogger("runtime").warning(
                    "The time limit is too short for the policy at this size; "
                    "the search starts from a plain construction."
                )
        seconds = (time.perf_counter() - began) / len(batch)
        return [Started(*each, seconds) for each in zip(batch, scaled, drafts, strict=True)]

    def finish(
        self, started: Started, options: Options, control: Control, cores: int = 1
    ) -> Result:
        """Search, and check whatever plan is to be shown."""
        instance, scaled, draft, seconds = started
        began, evaluate = time.perf_counter() - seconds, PROBLEMS[instance.problem].evaluate
        plans = [] if draft.plan is None else [evaluate(instance, draft.plan)]
        if options.search and scaled is not None:
            from runtime.solving.improve import improve, load_search

            deadline = None
            if options.time_limit is None:
                cores = 1  # More would make the plan depend on the machine.
            else:
                checking = time.perf_counter() - began - seconds
                deadline = began + options.time_limit - checking * (cores + 1)
            kind = load_search(instance.problem)
            start, found = improve(
                kind, scaled, draft.plan, options.seed, deadline, cores, control.carry_on
            )
            plans += [evaluate(instance, plan) for plan in (found if plans else [start, *found])]
        best = _best(plans)
        return Result(
            name=instance.name,
            problem=instance.problem,
            cost=best.cost,
            policy_cost=plans[0].cost,
            steps=draft.steps,
            seconds=time.perf_counter() - began,
            routes=best.routes,
            schedule=best.schedule,
            interrupted=control.stop.is_set() and (options.search or options.samples > 1),
        )

    def solve(
        self, instances: Sequence[Instance], options: Options, control: Control, cores: int = 1
    ) -> list[Result]:
        started = self.start(instances, options, control)
        return [self.finish(each, options, control, cores) for each in started]


def _best(plans: list[Evaluation]) -> Evaluation:
    """Of the plans of least cost, up to rounding, the one of least effort."""
    least = min(plan.cost for plan in plans)
    tied = (plan for plan in plans if plan.cost <= least * (1 + 1e-12))
    # Rounding must not make it look dearer than the policy's plan.
    return min(tied, key=lambda plan: plan.effort)._replace(cost=least)
