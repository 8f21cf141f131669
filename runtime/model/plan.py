"""The one form of a plan that the policy, the search and the final check exchange."""

from typing import NamedTuple

from runtime.model.result import Operation, Route

Plan = list[list[int]]  # Each vehicle's sites, or each machine's jobs, in order.


class EarlierPlan(NamedTuple):
    """An earlier plan, and what it costs to give one of its tasks to another agent."""

    earlier: Plan
    price: float  # In the objective's unit.


class Evaluation(NamedTuple):
    """A plan worked out in float64 from the user's own numbers."""

    cost: float
    tie_break_cost: float  # Total distance or machine time: it decides between plans of equal cost.
    routes: list[Route] | None = None
    schedule: list[Operation] | None = None
    unassigned_tasks: tuple[int, ...] = ()  # Tasks.
    unassigned_priority: float = 0.0  # Their priorities.


class InfeasiblePlanError(AssertionError):
    """A plan breaks a rule. This is a bug in the solver, never the user's fault."""


def require(condition: object, rule: str) -> None:
    if not condition:
        raise InfeasiblePlanError(rule)


def fits(load: float, capacity: float) -> bool:
    """Whether a load fits, allowing for rounding in its sum."""
    return load <= capacity + max(1e-9, capacity * 1e-13)
