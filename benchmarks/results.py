"""Make results of other solvers' plans, and summarise results."""

import statistics
import time
from collections.abc import Callable, Iterable

from runtime import Fleet, Instance, Result
from runtime.model.instance import evaluate
from runtime.model.plan import InfeasiblePlanError, Plan
from runtime.model.reasons import explain_unassigned


def check_plan(instance: Instance, plan: Plan, steps: int = 0, seconds: float = 0.0) -> Result:
    """Check and cost a plan that did not come from `Solver`, and return it as a result."""
    evaluation = evaluate(instance, plan)
    unassigned = None
    if isinstance(instance, Fleet):
        unassigned = explain_unassigned(instance, plan, evaluation.unassigned_tasks)
    return Result(
        name=instance.name,
        problem=instance.problem,
        cost=evaluation.cost,
        policy_cost=evaluation.cost,
        steps=steps,
        seconds=seconds,
        routes=evaluation.routes,
        schedule=evaluation.schedule,
        unassigned=unassigned,
    )


def run_peer(instance: Instance, solve: Callable[[], Plan | None]) -> Result | None:
    """Time a peer's solve of `instance`, and check its plan. None unless that keeps the rules."""
    began = time.perf_counter()
    plan = solve()
    seconds = time.perf_counter() - began
    if plan is None:
        return None
    try:
        return check_plan(instance, plan, seconds=seconds)
    except InfeasiblePlanError:  # Such as where VROOM takes a break in the middle of a drive.
        return None


def shortfall(fleet: Fleet, result: Result) -> tuple[float, int]:
    """The priority and the number of the required tasks that a result leaves out."""
    data = fleet.data
    left_out = {(task.kind, task.id) for task in result.unassigned or ()}
    tasks = [
        task
        for task in range(data.num_tasks)
        if (data.task_kind(task), data.task_id(task)) in left_out and not data.is_optional[task]
    ]
    return float(data.priority[tasks].sum()), len(tasks)


def mean_cost(results: Iterable[Result]) -> float:
    """The mean cost of the final plans."""
    return statistics.fmean(result.cost for result in results)


def mean_first_cost(results: Iterable[Result]) -> float:
    """The mean cost of the plans that the search started from."""
    return statistics.fmean(result.policy_cost for result in results)


def mean_steps(results: Iterable[Result]) -> float:
    """The mean number of decoding steps that the policy took."""
    return statistics.fmean(result.steps for result in results)


def median_seconds(results: Iterable[Result]) -> float:
    """The median time of a solve."""
    return statistics.median(result.seconds for result in results)
