"""The second stage of a solve: improve the first plan, check the plans, and give the best."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec import structs

from runtime.model.fleet import Fleet
from runtime.model.instance import evaluate, make_result
from runtime.model.plan import Evaluation, Plan
from runtime.model.reasons import explain_unassigned
from runtime.model.result import Result
from runtime.solving.control import Control
from runtime.solving.initial_plan import (
    complete_plan,
    feasible_starting_plan,
    is_complete,
    plan_from_rollout,
)
from runtime.solving.options import SolveOptions
from runtime.solving.policy_stage import PolicyOutput

CHECK_SECONDS = 3e-6  # About what the check of a plan takes for each task.


class CheckedPlan(NamedTuple):
    """A plan that has passed the check."""

    plan: Plan
    evaluation: Evaluation


def best_plan(candidates: Sequence[CheckedPlan]) -> CheckedPlan:
    """Choose by what is left out, then by cost up to rounding, and then by tie-break cost."""
    least_shortfall = min(plan.evaluation.shortfall for plan in candidates)
    fullest = [plan for plan in candidates if plan.evaluation.shortfall == least_shortfall]
    least_cost = min(plan.evaluation.cost for plan in fullest)
    cheapest = [plan for plan in fullest if plan.evaluation.cost <= least_cost * (1 + 1e-12)]
    shortest = min(plan.evaluation.tie_break_cost for plan in cheapest)
    # The last of equal plans is a search's, which has also made the rides short.
    *_, best = (
        plan for plan in cheapest if plan.evaluation.tie_break_cost <= shortest * (1 + 1e-12)
    )
    # Rounding must not make it look dearer than the first plan.
    return CheckedPlan(best.plan, best.evaluation._replace(cost=least_cost))


class SearchStage:
    """Takes one instance from the policy's output to its result."""

    def __init__(self, output: PolicyOutput, options: SolveOptions, control: Control) -> None:
        self._output = output
        self._instance = output.instance
        self._options = options
        self._control = control
        self._began = time.perf_counter() - output.seconds  # As if the policy had just run.
        self._candidates: list[CheckedPlan] = []  # The first is the plan before search.

    def run(self, num_cores: int) -> Result:
        """Search if the options ask for it. Every plan that may be shown is checked first."""
        options = self._options
        plan = self._policy_plan()
        if plan is not None and (not options.search or is_complete(self._instance, plan)):
            self._candidates.append(self._check(plan))
        if options.search and self._has_tasks:
            self._search(plan, num_cores)
        could_be_cut_short = options.search or options.samples > 1
        return self._result(self._candidates, could_be_cut_short and self._control.stop.is_set())

    @property
    def _has_tasks(self) -> bool:
        return self._instance.shape[1] > 0

    def _policy_plan(self) -> Plan | None:
        """The file's plan or the rollout's, if any. Where a search follows, it may lack tasks."""
        rollout = self._output.rollout
        if not self._has_tasks:
            return rollout.plan
        if isinstance(self._instance, Fleet) and self._instance.starting_plan is not None:
            plan = feasible_starting_plan(self._instance)
            return plan if self._options.search else complete_plan(self._instance, plan)
        if rollout.plan is None:
            return None if self._options.search else complete_plan(self._instance, [])
        plan = plan_from_rollout(self._instance, rollout.plan, finished=rollout.cost < math.inf)
        return plan if self._options.search else complete_plan(self._instance, plan)

    def _search(self, plan: Plan | None, num_cores: int) -> None:
        """Add the plans of the search to the candidates."""
        from runtime.solving.improve import improve  # Only now is Numba needed.

        if self._options.time_limit is None:
            num_cores = 1  # More would make the plan depend on the machine.
        improvement = improve(
            self._instance,
            plan,
            seed=self._options.seed,
            deadline=self._deadline(num_cores),
            num_cores=num_cores,
            on_progress=self._on_progress,
            scaled=self._output.scaled,
        )
        if not self._candidates:
            self._candidates.append(self._check(improvement.initial_plan))
        self._candidates += map(self._check, improvement.best_plans)

    def _deadline(self, num_cores: int) -> float | None:
        """When the search must end, to leave time for checking each core's plan."""
        if self._options.time_limit is None:
            return None
        if self._candidates:  # One plan has been checked, so the time that it takes is known.
            check_seconds = time.perf_counter() - self._began - self._output.seconds
        else:
            check_seconds = 2 * CHECK_SECONDS * self._instance.shape[1]
        return self._began + self._options.time_limit - check_seconds * (num_cores + 1)

    def _on_progress(self, progress: float, best_so_far: Callable[[], Plan]) -> bool:
        def result_so_far() -> Result:
            return self._result([*self._candidates, self._check(best_so_far())], interrupted=True)

        return self._control.carry_on(progress, result_so_far)

    def _check(self, plan: Plan) -> CheckedPlan:
        return CheckedPlan(plan, evaluate(self._instance, plan))

    def _result(self, candidates: Sequence[CheckedPlan], interrupted: bool) -> Result:
        plan, evaluation = best_plan(candidates)
        unassigned = []
        if isinstance(self._instance, Fleet):
            unassigned = explain_unassigned(self._instance, plan, evaluation.unassigned_tasks)
        first_cost = candidates[0].evaluation.cost
        seconds = time.perf_counter() - self._began
        result = make_result(self._instance, evaluation, unassigned, first_cost, seconds)
        return structs.replace(result, steps=self._output.rollout.steps, interrupted=interrupted)
