"""The one form of a plan that the policy, the search and the final check exchange."""

from typing import NamedTuple

from runtime.arrays import Ints
from runtime.model.result import Operation, Route
from runtime.problems.environment import WAIT

Plan = list[list[int]]  # Each agent's tasks in order, as its environment numbers them.


class Evaluation(NamedTuple):
    """A plan worked out in float64 from the user's own numbers."""

    cost: float
    effort: float  # Total distance or machine time: it decides between plans of equal cost.
    routes: list[Route] | None = None
    schedule: list[Operation] | None = None


class InfeasiblePlanError(AssertionError):
    """A plan breaks a rule. This is a bug in the solver, never the user's fault."""


def require(condition: object, rule: str) -> None:
    if not condition:
        raise InfeasiblePlanError(rule)


def plan_of(actions: Ints) -> Plan:
    """The plan of one rollout's actions [steps, M]."""
    return [[task for task in tasks if task != WAIT] for tasks in actions.T.tolist()]


def fits(load: float, capacity: float) -> bool:
    """Whether a load fits, allowing for rounding in its sum."""
    return load <= capacity + max(1e-9, capacity * 1e-13)
