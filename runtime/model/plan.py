"""The one form of a plan that the policy, the search and the final check exchange."""

from typing import NamedTuple

from runtime.model.result import Operation, Route

Plan = list[list[int]]  # Each vehicle's locations, or each machine's jobs, in order.


class EarlierPlan(NamedTuple):
    """A plan to stay close to, and what it costs to give one of its tasks to another agent."""

    earlier: Plan
    price: float  # In the objective's unit.


class Evaluation(NamedTuple):
    """A plan worked out in float64 from the user's own numbers."""

    cost: float
    tie_break_cost: float  # Such as total distance or machine time. It decides among equal costs.
    routes: list[Route] | None = None
    schedule: list[Operation] | None = None
    unassigned_tasks: tuple[int, ...] = ()
    unassigned_priority: float = 0.0  # Summed over those tasks.
    unassigned_count: int = 0  # Likewise. Optional ones count 0, and their prizes are in the cost.

    @property
    def shortfall(self) -> tuple[float, int]:
        """What a plan minimises before its cost: the priority and the required tasks left out."""
        return self.unassigned_priority, self.unassigned_count


class InfeasiblePlanError(AssertionError):
    """A plan breaks a rule. This is a bug in the solver, never the user's fault."""


def require(condition: object, rule: str) -> None:
    """Raise `InfeasiblePlanError` with the words of the `rule` unless the condition holds."""
    if not condition:
        raise InfeasiblePlanError(rule)
