"""From instances to checked results: policy, then search, with the models kept loaded."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, evaluate, make_result
from runtime.model.plan import Evaluation, Plan
from runtime.model.reasons import explain_unassigned
from runtime.model.result import Result
from runtime.policy.construct import Rollout, best_rollouts, rollout_memory
from runtime.problems import PROBLEMS, scale
from runtime.problems.environment import Scaled
from runtime.problems.hcvrp import sectors
from runtime.solving.control import Control
from runtime.solving.initial_plan import (
    complete_plan,
    estimate_rollout_seconds,
    is_complete,
    plan_from_rollout,
    sector_count,
)
from runtime.solving.model_cache import ModelCache
from runtime.solving.options import SolveOptions

# Shares of a time limit where a search follows. A greedy rollout is begun if it should fit the
# first, and cut at the second. Samples, which the user asked for, go on until the third.
FORESEEN_SHARE, GREEDY_SHARE, SAMPLING_SHARE = 0.1, 0.25, 0.6
CHECK_SECONDS = 3e-6  # About what the check of a plan takes for each task.


class Started(NamedTuple):
    """An instance after the policy."""

    instance: Instance
    scaled: Scaled | None  # None unless the policy saw it whole.
    draft: Rollout
    seconds: float


class Pipeline:
    """Threads may share one."""

    def __init__(
        self, artifacts: Path | None = None, gpu: int | None = None, engine: str | None = None
    ) -> None:
        self.cache = ModelCache(artifacts, gpu, engine)
        self._pace = dict.fromkeys(PROBLEMS, 1.0)  # True times of rollouts over foreseen ones.

    def load(self, instance: Instance, options: SolveOptions) -> None:
        """Do now what would otherwise count against the first time limit."""
        if options.runs_policy:
            self.cache.backend(instance.network)
        if options.search and not options.checks:
            from runtime.solving.improve import choose_search, load_search

            load_search(choose_search(instance, options.plans is not None))

    def prepare(self, cores: int, report: Callable[[float], None] = lambda share: None) -> None:
        """Load every model and every search, and compile what is not in the cache."""
        from runtime.solving import warmup
        from runtime.solving.improve import load_search

        for problem in PROBLEMS:
            if self.cache.artifacts is None or (self.cache.artifacts / problem).is_dir():
                self.cache.backend(problem)
        if not self.cache.backends:
            self.cache.backend("hcvrp")  # It says what is wrong with the folder.
        warmup.compile_searches(warmup.SECONDS, cores, report)
        for name in warmup.SECONDS:
            load_search(name)

    def run_policy(
        self, instances: Sequence[Instance], options: SolveOptions, control: Control
    ) -> list[Started]:
        """Run the policy, on instances of equal shape together."""
        groups: dict[tuple[str, tuple[int, ...]], list[int]] = {}
        for index, instance in enumerate(instances):
            shape = PROBLEMS[instance.network].shape(instance)
            groups.setdefault((instance.network, shape), []).append(index)
        started: dict[int, Started] = {}
        for (problem, shape), indices in groups.items():
            self.load(instances[indices[0]], options)
            size = 1
            large = problem == "hcvrp" and shape[1] >= sectors.MIN_STOPS  # A batch of its own.
            if options.runs_policy and options.time_limit is None and not large:
                backend = self.cache.backend(problem)
                size = backend.pair_budget // (rollout_memory(shape) * options.samples)
                size = max(1, min(size, backend.most("batch")))
            for first in range(0, len(indices), size):
                part = indices[first : first + size]
                batch = [instances[index] for index in part]
                started.update(zip(part, self._start(batch, options, control), strict=True))
        return [started[index] for index in range(len(instances))]

    def _start(
        self, batch: list[Instance], options: SolveOptions, control: Control
    ) -> list[Started]:
        began, network = time.perf_counter(), batch[0].network
        if batch[0].shape[1] == 0:
            return [Started(e, None, Rollout([[] for _ in range(e.shape[0])]), 0.0) for e in batch]
        if not options.runs_policy or self._is_too_slow(batch[0], options):
            return [Started(each, None, Rollout(None), 0.0) for each in batch]
        parts = sectors.split_into_sectors(batch[0]) if sector_count(batch[0]) > 1 else None  # type: ignore[arg-type]
        scaled: Sequence[Scaled] = parts.scaled if parts else [scale(each) for each in batch]
        share = GREEDY_SHARE * PROBLEMS[network].leeway if options.samples == 1 else SAMPLING_SHARE
        due = began + (options.time_limit or math.inf) * (share if options.search else 1)
        marks = [time.perf_counter()]

        def enough() -> bool:
            """Whether another chunk of samples, as long as the last, would end too late."""
            marks.append(time.perf_counter())
            return control.stop.is_set() or 2 * marks[-1] - marks[-2] > due

        drafts = best_rollouts(
            self.cache.backend(network),
            scaled,
            parts.shape if parts else PROBLEMS[network].shape(batch[0]),
            options.samples,
            options.seed,
            enough=enough,
            give_up_at=due if options.search else math.inf,
        )
        seconds = (time.perf_counter() - began) / len(batch)
        if options.samples == len(batch) == 1:
            self._pace[network] *= (
                seconds / estimate_rollout_seconds(batch[0]) / self._pace[network]
            ) ** 0.3
        if parts:
            plan = parts.join([draft.plan or [] for draft in drafts])
            steps, cost = max(d.steps for d in drafts), max(d.cost for d in drafts)
            return [Started(batch[0], None, Rollout(plan, steps, cost), seconds)]
        return [Started(*each, seconds) for each in zip(batch, scaled, drafts, strict=True)]

    def _is_too_slow(self, instance: Instance, options: SolveOptions) -> bool:
        """Whether the search would make better use of the time that a rollout takes."""
        if options.time_limit is None or not options.search or options.samples > 1:
            return False
        seconds = estimate_rollout_seconds(instance) * self._pace[instance.network]
        allowed = options.time_limit * FORESEEN_SHARE * PROBLEMS[instance.network].leeway
        if self.cache.gpu is not None or seconds <= allowed:
            return False
        self._pace[instance.network] **= 0.95  # One slow moment must not bar the policy for good.
        logging.getLogger("runtime").warning(
            "The time limit is too short for the policy at this size; "
            "the search starts from a plain construction."
        )
        return True

    def finish(
        self, started: Started, options: SolveOptions, control: Control, cores: int = 1
    ) -> Result:
        """Search, and check whatever plan is to be shown."""
        instance, scaled, draft, seconds = started
        if options.plans is not None:
            from runtime.solving import replanning

            given = replanning.plan_for(instance, options.plans)
            if options.checks:
                return replanning.checked(instance, given)
            revised = replanning.replanned(instance, given, options, cores, control)
            return structs.replace(revised, interrupted=control.stop.is_set())
        began = time.perf_counter() - seconds
        first = draft.plan
        if first is not None and instance.shape[1]:
            first = plan_from_rollout(instance, first, finished=draft.cost < math.inf)
            first = first if options.search else complete_plan(instance, first)

        def judged(plan: Plan) -> tuple[Plan, Evaluation]:
            return plan, evaluate(instance, plan)

        def result(plans: list[tuple[Plan, Evaluation]], interrupted: bool) -> Result:
            plan, best = _best(plans)
            left_out = (
                explain_unassigned(instance, plan, best.unassigned_tasks)
                if isinstance(instance, Fleet)
                else []
            )
            seconds = time.perf_counter() - began
            made = make_result(instance, best, left_out, plans[0][1].cost, seconds)
            return structs.replace(made, steps=draft.steps, interrupted=interrupted)

        whole = first is not None and (not options.search or is_complete(instance, first))
        plans = [judged(first)] if first is not None and whole else []
        if options.search and instance.shape[1]:
            from runtime.solving.improve import improve

            deadline = None
            if options.time_limit is None:
                cores = 1  # More would make the plan depend on the machine.
            else:
                checking = time.perf_counter() - began - seconds
                if not plans:
                    checking = 2 * CHECK_SECONDS * instance.shape[1]
                deadline = began + options.time_limit - checking * (cores + 1)

            def carry_on(progress: float, best: Callable[[], Plan]) -> bool:
                return control.carry_on(progress, lambda: result([*plans, judged(best())], True))

            start, found = improve(instance, scaled, first, options.seed, deadline, cores, carry_on)
            plans += map(judged, found if plans else [start, *found])
        return result(plans, control.stop.is_set() and (options.search or options.samples > 1))

    def solve(
        self, instances: Sequence[Instance], options: SolveOptions, control: Control, cores: int = 1
    ) -> list[Result]:
        started = self.run_policy(instances, options, control)
        return [self.finish(each, options, control, cores) for each in started]


def _best(plans: list[tuple[Plan, Evaluation]]) -> tuple[Plan, Evaluation]:
    """Of those that serve most, those of least cost up to rounding; of these, the least effort."""
    missing = min((each.unassigned_priority, len(each.unassigned_tasks)) for _, each in plans)
    plans = [
        (plan, each)
        for plan, each in plans
        if (each.unassigned_priority, len(each.unassigned_tasks)) == missing
    ]
    least = min(each.cost for _, each in plans)
    tied = (pair for pair in plans if pair[1].cost <= least * (1 + 1e-12))
    plan, best = min(tied, key=lambda pair: pair[1].tie_break_cost)
    return plan, best._replace(cost=least)  # Rounding must not make it look dearer than the first.
